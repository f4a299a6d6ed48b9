"""The lines that a verdict has only with a modulation: the baseline, the gain in dB, the costs."""

from polar_agents.evaluation.curves import Decibels
from polar_agents.search.names import titled
from polar_agents.search.outcome import Outcome
from polar_agents.search.qam.breakdown import REST, STANDARD_BICM, TOTAL, Breakdown
from polar_agents.search.qam.costs import Costs
from polar_agents.search.trial import UPLINK

_CAUSES = {"multilevel": "multilevel coding", "shaping": "shaping", REST: "other changes"}
_PARTS = {
    "info_set": "information set",
    "precoder": "precoder",
    "crc": "CRC",
    "interleaver": "interleaver",
    "rate_matching": "rate matching",
    "shaping": "choice of shaping bits",
    "modulation": "constellation",
}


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
    text = f"The main baseline is {titled(name)} on {modulation}"
    if name == UPLINK:
        return f"{text}, the modulation that suits it best."
    if name == STANDARD_BICM:
        return f"{text}, which suits it best. 5G has no uplink code for this size and modulation."
    return f"{text}, since the decoder refuses 5G's code."


def _gain_in_db(outcome: Outcome, breakdown: Breakdown) -> str:
    """Return the line with the whole gain and its parts."""
    gains = breakdown.gains
    total = gains.pop(TOTAL)
    if total is None:
        return "The budget was too small to measure the gain over that baseline in dB; raise it."
    text = f"At a FER of {breakdown.fer:g}"
    if outcome.requirement.target_fer not in (None, breakdown.fer):
        text += " (errors at the target FER are too rare for this budget)"
    text += f", the result gains {_in_db(total)} of SNR over that baseline"
    if total.high < 0:
        text += ", which is a loss"
    if len(gains) == 1:
        return f"{text}. It uses neither multilevel coding nor shaping."
    parts = [f"{_in_db(gain)} from {_CAUSES[part]}" for part, gain in gains.items()]
    return f"{text}: {_listed(parts)}{_in_the_rest(outcome, breakdown)}."


def _in_the_rest(outcome: Outcome, breakdown: Breakdown) -> str:
    """Return a clause with the parts in which the code differs from the last step before it."""
    before = outcome.test.codes[breakdown.steps[-2]]
    changed = [
        name
        for part, name in _PARTS.items()
        if getattr(before, part) != getattr(outcome.code, part)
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
        "Cost at the transmitter: the symbols' peak-to-average power ratio is "
        f"{ours.peak_to_average_db:.1f} dB (baseline: {theirs.peak_to_average_db:.1f} dB)."
    )
    if not ours.shaper_updates:
        return text
    return (
        f"{text} Shaping also makes the transmitter run a list decoder, with "
        f"{ours.shaper_updates:,} updates of log-likelihood ratios (LLRs) per frame."
    )


def _at_the_receiver(outcome: Outcome, ours: Costs, theirs: Costs) -> str:
    text = (
        f"Cost at the receiver, per frame: the demapper computes {ours.demapped_llrs:,} LLRs "
        f"(baseline: {theirs.demapped_llrs:,})"
    )
    if outcome.code.levels > 1:
        text += ", from which each path of the list decoder picks its own"
    text += (
        f". The decoder decides {ours.unfrozen_bits:,} unfrozen bits "
        f"(baseline: {theirs.unfrozen_bits:,})"
    )
    if ours.decoder_updates and theirs.decoder_updates:
        text += f" with {ours.decoder_updates:,} LLR updates (baseline: {theirs.decoder_updates:,})"
    return f"{text}."
