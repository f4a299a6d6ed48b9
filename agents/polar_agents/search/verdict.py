"""Puts the outcome of a final test into words."""

import math

from polar_agents.evaluation.curve_fit import has_limit
from polar_agents.search.outcome import Outcome
from polar_agents.search.qam.verdict import modulated_lines
from polar_agents.search.requirement import MET, UNCONFIRMED, is_measured
from polar_agents.search.thresholds import usual_undetected_fraction
from polar_agents.search.trial import BEST_STANDARD, RESOLVING_ERRORS, SEARCHED
from polar_gym import Estimate, FerResult
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.simulation.intervals import Ratio

_WEAK_DETECTION = 1.5  # a CRC is named if it passes this many times the usual wrong frames
_PROMISING_RATIO = 0.98  # a lower ratio of FERs is worth a larger budget to confirm
_CLOSE_RATIO = 0.9  # a higher one is shown with a third digit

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
        _performance(outcome),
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
    """Return the line with the chosen code's name, its shape and any threshold."""
    name = outcome.chosen
    is_for_a_set = outcome.excluded is None
    if name == BEST_STANDARD and is_for_a_set:
        name = outcome.standard_name
    text = f'Result: "{name}", {outcome.scenario.parts_name}'
    if shaping := outcome.code.shaping:
        text += f", with {len(shaping)} shaping bits"
    if threshold := outcome.receiver.min_confidence:
        text += f"; confidence ≥ {threshold}"
    return f"{text}."


def _performance(outcome: Outcome) -> str:
    """Return the line with the level that the code needs for a target, or else with its FER."""
    scenario = outcome.scenario
    target = outcome.requirement.target_fer
    if target and outcome.needed.get(outcome.chosen):
        standard = outcome.standard_rival
        ours = _needed_level_text(outcome, outcome.chosen)
        theirs = _needed_level_text(outcome, standard)
        if scenario.modulation:
            ours = f"Es/N0 {ours}"
        if not has_limit(scenario):
            return f"It needs {ours}; {standard} {theirs}."
        limit = scenario.at(ebn0_at_limit(scenario, target)).level_name
        limit = limit.removeprefix("Eb/N0 ").removeprefix("Es/N0 ")
        return f"It needs {ours}; {standard} {theirs}; the normal approximation {limit}."
    rates = [
        f"{rate_text(trial.result(outcome.chosen))} at {level.level_name}"
        for level, trial in outcome.ends
    ]
    text = f"Its FER is {' and '.join(rates)}."
    if target:
        text += f" The level for {target:g} was not found; raise the budget."
    if target and scenario.modulation:
        frames = float(f"{_FRAMES_PER_TARGET / target:.1g}")
        text += f" Rare errors are not estimated on QAM, so it takes {frames:,.0f} frames or more."
    return text


def _needed_level_text(outcome: Outcome, name: str) -> str:
    """Return the level that the named code needs, with its interval."""
    record = outcome.needed_record(name)
    if not record:
        return "an unknown level"
    value, (low, high) = record.values()
    if outcome.scenario.ebn0_db is None:
        return f"a probability of at most {value:.4g} [{low:.4g}, {high:.4g}]"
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
        return (
            f"The searched code has {_ratio_text(ratio)} of its FER, but more undetected errors: "
            f"{rate_text(outcome.undetected(SEARCHED))} at {noisiest.level_name}."
        )
    if outcome.is_resolved:
        return _no_gain(outcome, ratio)
    return _unresolved(outcome)


def _significant_gain(outcome: Outcome) -> str:
    """Return the claim of a gain, with the ratios to the best baseline and to 5G's."""
    beaten = [name for name in outcome.contenders if name != SEARCHED]
    shown = []
    claim = "the only code that fits"
    if beaten:
        shown.append(min(beaten, key=lambda name: (outcome.result(name).fer, name)))
        claim = f"significantly better than {_compared_baselines(outcome)}"
    standard = outcome.standard_rival
    is_new = standard not in (SEARCHED, *shown)
    if is_new and (standard in beaten or outcome.ratios[standard].ratio):
        shown.append(standard)
    if not shown:
        return f"It is {claim}."
    ratios = " and ".join(f"{_ratio_text(outcome.ratios[name])} of {name}'s" for name in shown)
    return f"It is {claim}, with {ratios} FER."


def _compared_baselines(outcome: Outcome) -> str:
    """Return a phrase for the baselines that a claim covers, which says if some were left out."""
    names = [name for name in outcome.test.codes if name != SEARCHED]
    conditions = []
    if outcome.excluded:
        conditions.append("have the fixed parts")
    if outcome.estimates and any(name not in outcome.estimates for name in names):
        conditions.append("were estimated")
    if any(outcome.is_over_limit(name) for name in names):
        conditions.append("keep to the limit")
    return f"the rivals that {' and '.join(conditions)}" if conditions else "its rivals"


def _no_gain(outcome: Outcome, ratio: Ratio) -> str:
    """Return the line for a precise test without a gain. `ratio` is that to the chosen code."""
    others = "standard" if outcome.excluded is None else "other"
    text = f"No significant gain over the {others} codes"
    if not ratio.ratio or ratio.ratio >= _PROMISING_RATIO or ratio.is_better:
        return f"{text}."
    margin_over_gain = math.log(ratio.interval[1] / ratio.ratio) / math.log(ratio.ratio)
    advice = _advice(outcome, _GROWTH_MARGIN * margin_over_gain**2)
    return f"{text}, at {ratio} of this FER. {advice}"


def _unresolved(outcome: Outcome) -> str:
    """Return the line for a test that was too short to tell."""
    growth: float
    if outcome.estimates:
        doubt = next(each.doubt for each in outcome.estimates.values() if each.doubt)
        reason = f"an estimate is not trusted, since {doubt.split(';')[0]}"
        growth = _GROWTH_FOR_A_DOUBT
    else:
        errors = outcome.standard_errors
        frames = outcome.test.frames
        limit = "recording" if _has_used_every_frame(outcome) else "budget"
        reason = f"the FER is too low for this {limit}, at {errors} in {frames:,} frames"
        for_counts = RESOLVING_ERRORS / max(errors, _ERRORS_FOR_NONE)
        growth = min(for_counts, outcome.least_growth or math.inf)
    return f"No significant gain: {reason}. {_advice(outcome, growth)}"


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
        return f"< {ratio.interval[1]:.2g}"
    digits = 3 if ratio.ratio > _CLOSE_RATIO else 2
    return f"{ratio.ratio:.{digits}g}"


# --- A user's link -------------------------------------------------------------------------------


def _parts_of_the_gain(outcome: Outcome) -> str | None:
    """Return the line that divides the searched code's gain between its interleaver and its set."""
    gains = outcome.gains
    if not gains:
        return None
    has_precoder = outcome.test.codes[SEARCHED].precoder
    own_parts = "set and precoder" if has_precoder else "set"
    references = {
        "interleaver_over_random": "a random interleaver",
        "interleaver_over_none": "no interleaver",
    }
    factors = [
        f"{_factor_text(gains[part])} against {reference}"
        for part, reference in references.items()
        if part in gains
    ]
    return (
        f"Factors in the searched code's FER: from its interleaver, "
        f"{' and '.join(factors) or 'unknown'}; from its {own_parts}, "
        f"{_factor_text(gains['set_and_precoder'])}."
    )


def _factor_text(ratio: Ratio) -> str:
    """Return a ratio of FERs with its interval, as a sentence can hold it."""
    if ratio.same_code:
        return "1"
    return "an unknown one" if ratio.ratio is None else str(ratio)


def _use_of_the_recording(outcome: Outcome) -> str | None:
    """Return the line with the frames that the search and the test had of a recording."""
    use = outcome.recording
    if not use:
        return None
    text = f"The search had the recording's first {use.search_frames:,} frames"
    if use.searched_on_profile:
        text += ", whose errors are so few that it ran on their gain profile"
    text += f". The test had the other {use.test_frames:,}"
    if not _has_used_every_frame(outcome):
        text += f", of which the budget paid for {outcome.test.frames:,}"
    return f"{text}."


def _left_out(outcome: Outcome) -> str | None:
    """Return the line with the baselines that the decoder refused, and its reason for the first."""
    if not outcome.left_out:
        return None
    reason = next(iter(outcome.left_out.values()))
    return f"Left out of the test: {', '.join(outcome.left_out)}. {reason}"


# --- Undetected errors ---------------------------------------------------------------------------


def _detection(outcome: Outcome) -> str:
    """Return the line on the wrong frames that the receiver accepts."""
    receiver = outcome.receiver
    code = outcome.code
    limit = outcome.requirement.max_undetected
    if receiver.is_genie:
        return "No real decoder has a genie, so check the code under scl."
    evidence = outcome.limit_evidence(outcome.chosen)
    if not (evidence and (receiver.detects_errors(code.crc) or limit)):
        remedy = "--crc" if code.modulation else "--max-undetected or --crc"
        return f"It detects no errors; for that, give {remedy}."
    level, undetected = evidence
    verb = "pass its CRC" if code.crc and not receiver.min_confidence else "are accepted"
    text = f"Wrong frames {verb} at the rate {rate_text(undetected)} at {level.level_name}"
    if limit:
        return f"{text}: {_on_the_limit(outcome, limit, undetected)}."
    _, noisiest = outcome.ends[0]
    usual = usual_undetected_fraction(outcome.scenario, code) * noisiest.result(outcome.chosen).fer
    is_weak = is_measured(undetected) and undetected.interval[0] > _WEAK_DETECTION * usual
    if is_weak and not receiver.min_confidence:
        return f"{text}, {undetected.fer / usual:.2g} times what one would expect of {code.crc}."
    return f"{text}."


def _on_the_limit(outcome: Outcome, limit: float, undetected: FerResult | Estimate) -> str:
    """Return the clause that says whether the chosen code meets the limit."""
    status = outcome.limit(outcome.chosen)
    text = f"the limit of {limit:g} is {status}"
    if status == MET:
        return text
    if status != outcome.requirement.judge(undetected):
        return f"{text} at the level that the code needs"
    if status == UNCONFIRMED:
        remedy = "longer recording" if _has_used_every_frame(outcome) else "larger budget"
        return f"{text}, since it lies within that interval. A {remedy} would tell"
    if outcome.is_over_limit(outcome.chosen):
        return f"{text}; nothing met {limit:g}, and this came closest"
    return text
