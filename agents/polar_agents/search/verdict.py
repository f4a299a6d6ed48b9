"""Puts the outcome of a final test into words."""

import math

from polar_agents.evaluation.curve_fit import has_limit
from polar_agents.evaluation.layout import with_interval_named
from polar_agents.search.names import titled, which_construction
from polar_agents.search.outcome import Outcome
from polar_agents.search.qam.verdict import modulated_lines
from polar_agents.search.requirement import MET, UNCONFIRMED, is_measured
from polar_agents.search.thresholds import usual_undetected_fraction
from polar_agents.search.trial import BEST_PLAIN, RESOLVING_ERRORS, SEARCHED
from polar_gym import Estimate, FerResult
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.simulation.intervals import Ratio

_WEAK_DETECTION = 1.5  # a CRC is named if it passes this many times the usual wrong frames
_PROMISING_RATIO = 0.98  # a lower ratio of FERs is worth a larger budget to confirm
_CLOSE_RATIO = 0.9  # a higher one is shown with a third digit
_UNKNOWN_FACTOR = "an unknown factor"

# These are for the advice on how many times the budget would settle the question.
_LEAST_GROWTH = 2
_GROWTH_MARGIN = 2  # over the budget whose interval would just exclude a ratio of 1
_GROWTH_FOR_A_DOUBT = 4  # where an estimate is not trusted
_ERRORS_FOR_NONE = 0.3  # stands in for a count of no errors
_FRAMES_PER_TARGET = 400  # over the target FER, this is a budget that can count errors at it


def verdict_on(outcome: Outcome) -> str:
    """Return four lines: the chosen code, how it performs, what it gains and what it detects.

    On a user's link, more lines say what the interleaver gains, how a recording was used, and which
    baselines the decoder refused. With a modulation, they give the gain in dB and its costs.
    """
    lines = [
        _choice(outcome),
        with_interval_named(_performance(outcome)),
        _gain(outcome),
        _parts_of_the_gain(outcome),
        *modulated_lines(outcome),
        _detection(outcome),
        _use_of_the_recording(outcome),
        _left_out(outcome),
    ]
    return "\n".join(line for line in lines if line)


def rate_text(rate: FerResult | Estimate | None) -> str:
    """Return a rate with its interval, or only its upper bound if it is a doubtful estimate."""
    if rate is None:
        return "unknown"
    if isinstance(rate, Estimate) and rate.doubt:
        return f"< {rate.interval[1]:.3g}"
    return rate.estimate


# --- The first two lines -------------------------------------------------------------------------


def _choice(outcome: Outcome) -> str:
    """Return the line that says which code was chosen, with its parts and any threshold."""
    name, scenario = outcome.chosen, outcome.scenario
    text = (
        f"Result: {titled(name)}{which_construction(outcome, name)}. It sends "
        f"{scenario.payload_bits} payload bits as {scenario.length} bits: {scenario.parts_name}"
    )
    if shaping := outcome.code.shaping:
        text += f", with {len(shaping)} shaping bits"
    if threshold := outcome.receiver.min_confidence:
        text += f". Its receiver rejects frames with a confidence below {threshold}"
    return f"{text}."


def _performance(outcome: Outcome) -> str:
    """Return the line with the SNR that the code needs for a target, or else with its FER."""
    target = outcome.requirement.target_fer
    if target and outcome.needed.get(outcome.chosen):
        return _needed_for_the_target(outcome, target)
    rates = [
        f"{rate_text(trial.result(outcome.chosen))} at {level.level_name}"
        for level, trial in outcome.ends
    ]
    text = f"Its frame error rate (FER) is {' and '.join(rates)}."
    if target:
        text += (
            f" The budget was too small to find the noise level at which its FER is {target:g}; "
            "raise it."
        )
    if target and outcome.scenario.modulation:
        frames = float(f"{_FRAMES_PER_TARGET / target:.1g}")
        text += f" On QAM, rare errors must be counted, which takes {frames:,.0f} frames or more."
    return text


def _needed_for_the_target(outcome: Outcome, target: float) -> str:
    """Return what the chosen code needs for the target, beside 5G's code and the best possible."""
    scenario = outcome.scenario
    standard = outcome.standard_rival
    if scenario.noise.is_discrete:
        verb, quantity = "tolerates", "a flip or erasure probability"
    else:
        verb, quantity = "needs", "an Es/N0" if scenario.modulation else "an Eb/N0"
    text = (
        f"To reach a frame error rate (FER) of {target:g}, it {verb} {quantity} of "
        f"{_needed_level_text(outcome, outcome.chosen)}"
    )
    if outcome.requirement.max_undetected:
        text += ", allowing for the limit on undetected errors"
    text += "."
    if outcome.test.codes[standard] != outcome.code:
        theirs = _needed_level_text(outcome, standard)
        text += f" For comparison, {titled(standard)} {verb} {theirs}."
    if has_limit(scenario):
        _, limit = scenario.at(ebn0_at_limit(scenario, target)).level_name.split(" ", 1)
        text += f" The best possible for this size is about {limit}, by the normal approximation."
    return text


def _needed_level_text(outcome: Outcome, name: str) -> str:
    """Return the SNR or the probability at which the named code has the target FER."""
    record = outcome.needed_record(name)
    if not record:
        return "an amount that the budget was too small to find"
    value, (low, high) = record.values()
    if outcome.scenario.noise.is_discrete:
        return f"{value:.4g} [{low:.4g}, {high:.4g}]"
    if outcome.scenario.modulation:
        value, low, high = (outcome.scenario.at(each).esn0_db for each in (value, low, high))
    return f"{value:.2f} dB [{low:.2f}, {high:.2f}]"


# --- The gain ------------------------------------------------------------------------------------


def _gain(outcome: Outcome) -> str:
    """Return the line with the searched code's gain, or with the reason why none was shown."""
    if outcome.has_gain:
        return _significant_gain(outcome)
    ratio = outcome.ratio(SEARCHED, outcome.chosen)
    if outcome.requirement.max_undetected and ratio.is_better:
        noisiest, _ = outcome.ends[0]
        reason = (
            f"The searched code's FER is {_ratio_text(ratio)} times the result's, but it was "
            "passed over because it has more undetected errors: "
            f"{rate_text(outcome.undetected(SEARCHED))} per frame at {noisiest.level_name}."
        )
    else:
        reason = _no_gain(outcome, ratio) if outcome.is_resolved else _unresolved(outcome)
    return f"{_gain_over_the_standard(outcome)}{reason}"


def _significant_gain(outcome: Outcome) -> str:
    """Return the claim of a gain, with the ratios to the best baseline and to 5G's."""
    beaten = [name for name in outcome.contenders if name != SEARCHED]
    shown = []
    claim = "It is the only tested code that fits the request."
    if beaten:
        shown.append(min(beaten, key=lambda name: (outcome.result(name).fer, name)))
        claim = f"It is significantly better than {_compared_baselines(outcome)}."
    standard = outcome.standard_rival
    is_new = standard not in (SEARCHED, *shown)
    if is_new and (standard in beaten or outcome.ratios[standard].ratio):
        shown.append(standard)
    return f"{claim} {_fer_against(outcome, shown)}" if shown else claim


def _gain_over_the_standard(outcome: Outcome) -> str:
    """Return a sentence and a space if the result beats 5G's code, or else nothing."""
    standard = outcome.standard_rival
    if standard == SEARCHED or not outcome.ratio(outcome.chosen, standard).is_better:
        return ""
    return f"{_fer_against(outcome, [standard])} "


def _fer_against(outcome: Outcome, names: list[str]) -> str:
    """Return a sentence with the result's FER as a multiple of each named baseline's."""
    ratios = ", and ".join(
        f"{_ratio_text(outcome.ratio(outcome.chosen, name))} times that of {titled(name)}"
        for name in names
    )
    subject = "Averaged over both ends of the range, its FER" if outcome.noisy_end else "Its FER"
    return f"{subject} is {ratios}."


def _compared_baselines(outcome: Outcome) -> str:
    """Return a phrase for the baselines that a claim covers, which says if some were left out."""
    names = [name for name in outcome.test.codes if name != SEARCHED]
    conditions = []
    if outcome.excluded:
        conditions.append("has the parts that you fixed")
    if outcome.estimates and any(name not in outcome.estimates for name in names):
        conditions.append("could be measured within the budget")
    if any(outcome.is_over_limit(name) for name in names):
        conditions.append("keeps to the limit on undetected errors")
    return f"every baseline that {' and '.join(conditions)}" if conditions else "every baseline"


def _without_a_gain(outcome: Outcome) -> str:
    """Return the sentence that says that the search gained nothing, and what follows from that."""
    if outcome.chosen == SEARCHED:
        return "No significant gain was shown over some of the baselines."
    if outcome.chosen == BEST_PLAIN:
        return "No significant further gain from the full search was shown."
    return "No significant gain from the search was shown, so the result is a baseline."


def _no_gain(outcome: Outcome, ratio: Ratio) -> str:
    """Return the line for a precise test without a gain. `ratio` is that to the chosen code."""
    text = _without_a_gain(outcome)
    if not ratio.ratio or ratio.ratio >= _PROMISING_RATIO or ratio.is_better:
        return text
    margin_over_gain = math.log(ratio.interval[1] / ratio.ratio) / math.log(ratio.ratio)
    advice = _advice(outcome, _GROWTH_MARGIN * margin_over_gain**2)
    return (
        f"{text} The searched code's FER is {ratio} times the result's, but that may be chance. "
        f"{advice}"
    )


def _unresolved(outcome: Outcome) -> str:
    """Return the line for a test that was too short to tell."""
    growth: float
    if outcome.estimates:
        doubt = next(each.doubt for each in outcome.estimates.values() if each.doubt)
        reason = f"An estimate of the FER is not trusted, since {doubt.split(';')[0]}"
        growth = _GROWTH_FOR_A_DOUBT
    else:
        errors = outcome.standard_errors
        reason = (
            f"The test was too short to tell the codes apart, with {errors} errors in "
            f"{outcome.test.frames:,} frames"
        )
        for_counts = RESOLVING_ERRORS / max(errors, _ERRORS_FOR_NONE)
        growth = min(for_counts, outcome.least_growth or math.inf)
    return f"{_without_a_gain(outcome)} {reason}. {_advice(outcome, growth)}"


def _has_used_every_frame(outcome: Outcome) -> bool:
    """Return whether the test ended with a recording's frames, so that no budget would help."""
    return outcome.recording is not None and outcome.test.frames == outcome.recording.test_frames


def _advice(outcome: Outcome, growth: float) -> str:
    """Return the advice to multiply the budget or the recording by this, rounded to one digit."""
    times = math.ceil(float(f"{max(_LEAST_GROWTH, growth):.1g}"))
    if _has_used_every_frame(outcome):
        return f"Record {times:,} times as many frames."
    return f"Try {times:,} times the budget."


def _ratio_text(ratio: Ratio) -> str:
    """Return a ratio of FERs in a few digits, or its upper bound if it is 0 or unknown."""
    if not ratio.ratio:
        return f"less than {ratio.interval[1]:.2g}"
    digits = 3 if ratio.ratio > _CLOSE_RATIO else 2
    return f"{ratio.ratio:.{digits}g}"


# --- A user's link -------------------------------------------------------------------------------


def _parts_of_the_gain(outcome: Outcome) -> str | None:
    """Return the line that divides the searched code's gain between its interleaver and its set."""
    gains = outcome.gains
    if not gains:
        return None
    has_precoder = outcome.test.codes[SEARCHED].precoder
    own_parts = "set and precoder multiply" if has_precoder else "set multiplies"
    references = {
        "interleaver_over_random": "a random interleaver",
        "interleaver_over_none": "no interleaver",
    }
    factors = [
        f"{_factor_text(gains[part])} compared with {reference}"
        for part, reference in references.items()
        if part in gains
    ]
    aside = "" if outcome.chosen == SEARCHED else ", which is not the result"
    return (
        f"In the searched code{aside}, the interleaver multiplies the FER by "
        f"{', and by '.join(factors) or _UNKNOWN_FACTOR}. Its information {own_parts} the "
        f"FER by {_factor_text(gains['set_and_precoder'])} compared with the best standard "
        "construction."
    )


def _factor_text(ratio: Ratio) -> str:
    """Return a ratio of FERs with its interval, as a sentence can hold it."""
    if ratio.same_code:
        return "1"
    return _UNKNOWN_FACTOR if ratio.ratio is None else str(ratio)


def _use_of_the_recording(outcome: Outcome) -> str | None:
    """Return the line with the frames that the search and the test had of a recording."""
    use = outcome.recording
    if not use:
        return None
    text = f"The search used the recording's first {use.search_frames:,} frames"
    if use.searched_on_profile:
        text += ". They have too few errors to compare codes on, so it simulated their gain profile"
    text += f". The test had the other {use.test_frames:,}"
    if not _has_used_every_frame(outcome):
        text += f", and the budget was enough to decode {outcome.test.frames:,} of them"
    return f"{text}."


def _left_out(outcome: Outcome) -> str | None:
    """Return the line with the baselines that the decoder refused, and its reason for the first."""
    if not outcome.left_out:
        return None
    reason = next(iter(outcome.left_out.values()))
    refused = " and ".join(map(titled, outcome.left_out))
    return f"The test leaves out {refused}, which the decoder refuses. {reason}"


# --- Undetected errors ---------------------------------------------------------------------------


def _detection(outcome: Outcome) -> str:
    """Return the line on the wrong frames that the receiver accepts."""
    receiver = outcome.receiver
    code = outcome.code
    limit = outcome.requirement.max_undetected
    if receiver.is_genie:
        return (
            "The genie decoder is told the sent codeword, which no real receiver is; check the "
            "code with --decoder scl too."
        )
    evidence = outcome.limit_evidence(outcome.chosen)
    if not (evidence and (receiver.detects_errors(code.crc) or limit)):
        remedy = "--crc" if code.modulation else "--max-undetected or --crc"
        return (
            "It detects no errors: the receiver accepts every frame, even a wrong one. If you need "
            f"detection, give {remedy}."
        )
    level, undetected = evidence
    verb = "pass its CRC" if code.crc and not receiver.min_confidence else "the receiver accepts"
    text = (
        f"The rate of undetected errors, which are wrong frames that {verb}, is "
        f"{rate_text(undetected)} at {level.level_name}."
    )
    if limit:
        return f"{text} {_on_the_limit(outcome, limit, undetected)}."
    _, noisiest = outcome.ends[0]
    usual = usual_undetected_fraction(outcome.scenario, code) * noisiest.result(outcome.chosen).fer
    is_weak = is_measured(undetected) and undetected.interval[0] > _WEAK_DETECTION * usual
    if is_weak and not receiver.min_confidence:
        excess = undetected.fer / usual
        return f"{text} That is {excess:.2g} times what one would expect of {code.crc}."
    return text


def _on_the_limit(outcome: Outcome, limit: float, undetected: FerResult | Estimate) -> str:
    """Return the words that say whether the chosen code meets the limit, without a full stop."""
    status = outcome.limit(outcome.chosen)
    text = f"The limit of {limit:g} is {status}"
    if status == MET:
        return text
    if status != outcome.requirement.judge(undetected):
        return f"{text}, since the code reaches the target FER at another noise level than that"
    if status == UNCONFIRMED:
        remedy = "longer recording" if _has_used_every_frame(outcome) else "larger budget"
        return f"{text}, since it lies within that rate's 95% interval. A {remedy} would settle it"
    if outcome.is_over_limit(outcome.chosen):
        return f"{text}: no tested code met it, and this one came closest"
    return text
