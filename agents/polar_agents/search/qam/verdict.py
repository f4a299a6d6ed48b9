"""The lines that a verdict has only with a modulation: the baseline, the gain in dB, the costs."""

from polar_agents.evaluation.curves import Decibels
from polar_agents.search.outcome import Outcome
from polar_agents.search.qam.breakdown import REST, STANDARD_BICM, TOTAL, Breakdown
from polar_agents.search.qam.costs import Costs
from polar_agents.search.trial import UPLINK

_CAUSES = {"multilevel": "multilevel coding", "shaping": "shaping", REST: "the rest"}


def modulated_lines(outcome: Outcome) -> list[str]:
    """Return those lines, or none for a design without a modulation."""
    if not outcome.breakdown:
        return []
    if outcome.code == outcome.test.codes[outcome.standard_rival]:
        return [_baseline(outcome)]
    return [_baseline(outcome), _gain_in_db(outcome, outcome.breakdown), *_costs(outcome)]


def _baseline(outcome: Outcome) -> str:
    name = outcome.standard_rival
    modulation = outcome.test.codes[name].modulation_title
    if name == UPLINK:
        return f"The baseline is 5G's uplink code on {modulation}, which is its best modulation."
    if name != STANDARD_BICM:
        return f'The baseline is "{name}" on {modulation}, since the decoder refuses 5G\'s code.'
    return (
        f'The baseline is "{name}" on {modulation}: a standard set under 5G\'s labelling, on its '
        "best modulation. 5G has no uplink code there."
    )


def _gain_in_db(outcome: Outcome, breakdown: Breakdown) -> str:
    """Return the line with the whole gain and its parts."""
    gains = breakdown.gains
    total = gains.pop(TOTAL)
    at_fer = f"At a FER of {breakdown.fer:g}"
    if outcome.requirement.target_fer not in (None, breakdown.fer):
        at_fer += ", since the target is too rare for this budget,"
    if total is None:
        return "The gain in dB was not found; raise the budget."
    text = f"{at_fer} it gains {_in_db(total)} over the baseline"
    if total.high < 0:
        text += ", which is a loss"
    if len(gains) == 1:
        return f"{text}, with neither multilevel coding nor shaping."
    parts = [f"{_in_db(gain)} from {_CAUSES[part]}" for part, gain in gains.items()]
    return f"{text}: {_listed(parts)}{_in_the_rest(outcome, breakdown)}."


def _in_the_rest(outcome: Outcome, breakdown: Breakdown) -> str:
    """Return a clause with the parts in which the code differs from the last step before it."""
    before = outcome.test.codes[breakdown.steps[-2]]
    parts = {"info_set": "set", "precoder": "precoder", "crc": "CRC", "interleaver": "interleaver"}
    parts |= {"rate_matching": "rate matching", "shaping": "choice of shaping bits"}
    parts["modulation"] = "constellation"
    changed = [
        name for part, name in parts.items() if getattr(before, part) != getattr(outcome.code, part)
    ]
    return f" (its {_listed(changed)})" if changed else ""


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _in_db(gain: Decibels | None) -> str:
    if gain is None:
        return "an unknown amount"
    return f"{gain.value:.2f} dB [{gain.low:.2f}, {gain.high:.2f}]"


def _costs(outcome: Outcome) -> list[str]:
    """Return a line for the transmitter and one for the receiver."""
    ours, theirs = outcome.costs[outcome.chosen], outcome.costs[outcome.standard_rival]
    return [_at_the_transmitter(ours, theirs), _at_the_receiver(outcome, ours, theirs)]


def _at_the_transmitter(ours: Costs, theirs: Costs) -> str:
    text = (
        f"Its symbols' peak-to-average power is {ours.peak_to_average_db:.1f} dB, against the "
        f"baseline's {theirs.peak_to_average_db:.1f} dB."
    )
    if not ours.shaper_updates:
        return f"{text} Its transmitter needs no decoder."
    return (
        f"{text} To shape them, its transmitter runs a list decoder, with {ours.shaper_updates:,} "
        "LLR updates a frame."
    )


def _at_the_receiver(outcome: Outcome, ours: Costs, theirs: Costs) -> str:
    text = f"Its receiver demaps {ours.demapped_llrs:,} LLRs a frame"
    if outcome.code.levels > 1:
        text += ", from which each path picks its own,"
    text += f" and decides {ours.unfrozen_bits:,} unfrozen bits"
    baseline = f"{theirs.demapped_llrs:,} and {theirs.unfrozen_bits:,}"
    if ours.decoder_updates and theirs.decoder_updates:
        text += f" in {ours.decoder_updates:,} LLR updates"
        baseline += f" in {theirs.decoder_updates:,}"
    return f"{text}; the baseline's, {baseline}."
