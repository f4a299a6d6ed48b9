"""What `design_sequence` returns: the sequence, and its test as rows, a table and a verdict."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from polar_agents.evaluation.layout import with_interval_named
from polar_agents.output.tables import table
from polar_agents.policy.learned import LEARNED
from polar_agents.sequences.final_test import ALONE, BASELINE, PLAIN, SEQUENCE, Measured
from polar_agents.sequences.lines import baseline_name
from polar_agents.sequences.summary import MeanRatio, highest_ratios, is_resolved, mean_ratio
from polar_gym import ReliabilitySequence, checks
from polar_gym.codes.precoders import precoder_name
from polar_gym.envs.family import Family

_TITLES = {"5g": "5G's sequence", "beta": "β-expansion"}
_RATIOS = {  # by their names in reports: the code, and the one that its FER is divided by
    "order": (SEQUENCE, BASELINE),
    "precoder": (BASELINE, PLAIN),
    "total": (SEQUENCE, PLAIN),
    "policy": (SEQUENCE, LEARNED),
    "nesting": (SEQUENCE, ALONE),
}
_HEADINGS = {
    "order": "FER / baseline's",
    "total": "FER / baseline's without precoder",
    "policy": "FER / learned policy's",
}
_CAPTION = (
    "The frame error rate (FER) of the sequence's codes, divided by that of other codes. Below 1, "
    "the sequence is better. Each cell is a geometric mean over sizes, with its 95% interval."
)


@dataclass(frozen=True)
class SequenceResult:
    """The reliability sequence that `design_sequence` returns, with its final test.

    It can be given to `construct`, `evaluate` and `sweep` in place of a construction's name.

    Attributes:
        sequence: The designed `ReliabilitySequence`.
        start: The sequence that the search began with. It was fitted to the learned policy's
            codes, without any simulation.
        family: The sizes that the sequence was designed for, each with its SNR. You can join them
            with others for a further design.
        tested: The errors of the codes at each tested size. `rows()` gives them as plain data.
        retested: The same for the sizes at which the sequence did worst, from a second test.
        seed: The seed of the run.
        frames_used: The frames that the search and the test decoded.
        seconds_used: The time that they took.
    """

    sequence: ReliabilitySequence
    start: ReliabilitySequence = field(repr=False)
    family: Family = field(repr=False)
    tested: list[Measured] = field(repr=False)
    retested: list[Measured] = field(repr=False)
    seed: int
    frames_used: int
    seconds_used: float

    @property
    def order(self) -> np.ndarray:
        """The bit positions, counted from 0, from the least reliable to the most reliable."""
        return self.sequence.order

    def ratio(self, kind: str = "order", fitted: bool = True) -> MeanRatio | None:
        """Return one code's frame error rate divided by another's, averaged over tested sizes.

        The baseline is 5G's sequence with the same CRC and precoder. Above n = 1,024, where that
        ends, it is β-expansion.

        Args:
            kind: Which two codes to compare. "order" is the sequence over the baseline. "precoder"
                is the baseline over itself without the precoder, and "total" is the product of
                those two. "policy" is the sequence over the learned policy's code for each size,
                and "nesting" is the sequence over the code that `design` makes for each size.
            fitted: True for the sizes that you asked for, and False for other sizes, which the
                search never saw.

        Returns:
            An object with the geometric mean as `ratio`, its 95% `interval`, and the number of
            `sizes` behind it. It is None if no size had enough errors of both codes.
        """
        pair = _RATIOS[checks.choice("kind", kind, _RATIOS)]
        return mean_ratio((each for each in self.tested if each.case.is_fitted == fitted), *pair)

    def rows(self) -> list[dict[str, Any]]:
        """Return a dict for each tested size, with the columns of `sizes.csv`."""
        in_order = sorted(self.tested, key=_place)
        return [_row(each) for each in in_order]

    def table(self) -> str:
        """Return the sequence's mean FER ratios for each mother length as text."""
        groups: dict[tuple[bool, int], list[Measured]] = {}
        for each in sorted(self.tested, key=lambda each: (not each.case.is_fitted, _place(each))):
            groups.setdefault((each.case.is_fitted, each.case.scenario.n), []).append(each)
        kinds = [kind for kind in _HEADINGS if mean_ratio(self.tested, *_RATIOS[kind])]
        rows = []
        for (is_fitted, n), group in groups.items():
            means = [mean_ratio(group, *_RATIOS[kind]) or "" for kind in kinds]
            rows.append([n, "yours" if is_fitted else "unseen", len(group), *means])
        header = ["mother code n", "sizes", "tested", *(_HEADINGS[kind] for kind in kinds)]
        return f"{_CAPTION}\n\n{table(header, rows)}"

    @property
    def verdict(self) -> str:
        """A few lines of text on what the sequence gains, and what sharing one order costs."""
        result = (
            f"Result: a reliability sequence, which ranks {self.sequence.n:,} bit positions. A "
            "code of any size takes the most reliable of its positions as its information set."
        )
        lines = [result, *self._gains(), *self._worst_size(), *self._nesting()]
        if unresolved := sum(not is_resolved(each) for each in self.tested):
            lines.append(
                f"{unresolved} of the {len(self.tested)} tested sizes had too few errors to count "
                "in these figures; use a larger budget, or a lower SNR."
            )
        return with_interval_named("\n".join(lines))

    def to_dict(self) -> dict[str, Any]:
        """Return the report that `report.json` holds."""

        def means(fitted: bool) -> dict[str, Any]:
            found = {kind: self.ratio(kind, fitted) for kind in _RATIOS}
            return {kind: mean and mean.to_dict() for kind, mean in found.items()}

        return {
            "n": self.sequence.n,
            "order": self.order.tolist(),
            "verdict": self.verdict,
            "fitted": means(True),
            "unfitted": means(False),
            "sizes": self.rows(),
            "worst": [_row(each) for each in highest_ratios(self.retested)],
            "seed": self.seed,
            "frames_used": self.frames_used,
            "seconds_used": round(self.seconds_used, 1),
        }

    @property
    def baseline_title(self) -> str:
        """The standard orders that the sequence was compared with, in words."""
        names = sorted({baseline_name(each.case.scenario) for each in self.tested})
        return " or, above n = 1,024, ".join(_TITLES[name] for name in names)

    def _gains(self) -> list[str]:
        lines = [f"The baseline is {self.baseline_title}, with the same CRC and precoder."]
        if order := self.ratio("order"):
            lines.append(
                f"In a test of {order.sizes:,} of your {len(self.family):,} sizes, the new "
                f"sequence's frame error rate (FER) is on average {order} times the baseline's, "
                f"{_judgement(order)}."
            )
        precoder, total = self.ratio("precoder"), self.ratio("total")
        if precoder and total:
            lines.append(
                f"Its FER is {total} times that of the baseline without a precoder. The precoder "
                f"alone gives a factor of {precoder}, and the new order gives the rest."
            )
        if unfitted := self.ratio("order", fitted=False):
            lines.append(
                f"At {unfitted.sizes:,} of the unseen sizes, which the search never tried, its FER "
                f"is {unfitted} times the baseline's, {_judgement(unfitted)}."
            )
        return lines

    def _worst_size(self) -> list[str]:
        if not (worst := highest_ratios(self.retested)):
            return []
        scenario = worst[0].case.scenario
        ratio = worst[0].test.ratio(SEQUENCE, BASELINE)
        kind = "size" if worst[0].case.is_fitted else "unseen size"
        text = (
            f"Of the tested sizes, it does worst at the {kind} {scenario.size_name}, which sends "
            f"{scenario.payload_bits} payload bits as {scenario.length} bits."
        )
        if ratio.same_code:
            return [f"{text} There it gives the same code as the baseline."]
        return [f"{text} In a second test there, its FER is {ratio} times the baseline's."]

    def _nesting(self) -> list[str]:
        lines = []
        if policy := self.ratio("policy"):
            lines.append(
                f"Its FER is {policy} times that of the codes which the learned policy builds for "
                "each size separately."
            )
        cost = "The cost of nesting, that is, of one order for all sizes"
        if nesting := self.ratio("nesting"):
            lines.append(
                f"{cost}: at {nesting.sizes} of your sizes, its FER is {nesting} times that of the "
                "code which `design` makes for that size alone."
            )
        else:
            lines.append(f"{cost}, was not measured; that takes a larger budget.")
        return lines


def _judgement(mean: MeanRatio) -> str:
    low, high = mean.interval
    if high < 1:
        return "which is a significant gain"
    return "so the baseline is better" if low > 1 else "which is no significant difference"


def _place(tested: Measured) -> tuple[int, int, int]:
    scenario = tested.case.scenario
    return scenario.n, scenario.length, scenario.k


def _row(tested: Measured) -> dict[str, Any]:
    """Return one size's scenario, its codes' errors, and their ratios."""
    scenario, test = tested.case.scenario, tested.test
    row: dict[str, Any] = {
        "payload": scenario.payload_bits,
        "length": scenario.length,
        "n": scenario.n,
        "k": scenario.k,
        "crc": scenario.crc,
        "precoder": precoder_name(scenario.precoder) if scenario.precoder else None,
        "receiver": scenario.decoder_name,
        "channel": scenario.channel_name,
        **scenario.level,
        "fitted": tested.case.is_fitted,
        "baseline": baseline_name(scenario),
        "fer": test.result(SEQUENCE).fer or None,
        "frames": test.frames,
    }
    row |= {f"{name}_errors": test.result(name).errors for name in test.codes}
    for kind, pair in _RATIOS.items():
        if set(pair) <= test.codes.keys():
            ratio = test.ratio(*pair).to_dict()
            row[f"{kind}_ratio"] = ratio["ratio"]
            row[f"{kind}_low"], row[f"{kind}_high"] = ratio["interval"]
    return row
