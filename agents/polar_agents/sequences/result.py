"""What `design_sequence` returns: the sequence, and its test as rows, a table and a verdict."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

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
    "order": "over the baseline",
    "total": "over it without the precoder",
    "policy": "over the policy's sets",
}


@dataclass(frozen=True)
class SequenceResult:
    """A designed `sequence`, with its test on fresh noise.

    `start` is the fit to the policy's sets, before any simulation. `family` holds the sizes at
    their levels, and may be joined with others for a further design.
    """

    sequence: ReliabilitySequence
    start: ReliabilitySequence = field(repr=False)
    family: Family = field(repr=False)
    tested: list[Measured] = field(repr=False)
    retested: list[Measured] = field(repr=False)  # the worst of those, once more
    seed: int
    frames_used: int
    seconds_used: float

    @property
    def order(self) -> np.ndarray:
        """All the inputs, counted from 0, with the least reliable first."""
        return self.sequence.order

    def ratio(self, kind: str = "order", fitted: bool = True) -> MeanRatio | None:
        """Return a geometric mean of FER ratios, with `ratio`, `interval` and `sizes`, or None.

        Args:
            kind: "order" is the sequence over the baseline, which is 5G's sequence with the same
                CRC and precoder, or β-expansion above n = 1,024. "precoder" is the baseline over
                itself without the precoder, and "total" the two together. "policy" and "nesting"
                are the sequence over the policy's set, and over `design`'s for each size.
            fitted: Whether to take the family's sizes, or those that the search never met.
        """
        pair = _RATIOS[checks.choice("kind", kind, _RATIOS)]
        return mean_ratio((each for each in self.tested if each.case.is_fitted == fitted), *pair)

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each tested size, as `sizes.csv` has them."""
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
            rows.append([n, "yes" if is_fitted else "no", len(group), *means])
        return table(["n", "fitted", "sizes", *(f"FER {_HEADINGS[kind]}" for kind in kinds)], rows)

    @property
    def verdict(self) -> str:
        """What the sequence gains, where that comes from, and what nesting costs."""
        lines = [*self._gains(), *self._worst_size(), *self._nesting()]
        if unresolved := sum(not is_resolved(each) for each in self.tested):
            lines.append(
                f"{unresolved} of the {len(self.tested)} tested sizes had too few errors to count "
                "in these figures; use a larger budget, or a lower SNR."
            )
        return "\n".join(lines)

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
        lines = []
        if order := self.ratio("order"):
            lines.append(
                f"The baseline is {self.baseline_title}, with the same CRC and precoder. At "
                f"{order.sizes:,} of your {len(self.family):,} sizes, the sequence has {order} of "
                f"its FER in the geometric mean, {_judgement(order)}."
            )
        precoder, total = self.ratio("precoder"), self.ratio("total")
        if precoder and total:
            lines.append(
                f"Without the precoder in the baseline that is {total}. The precoder alone gives "
                f"{precoder}, and the rest is the order's."
            )
        if unfitted := self.ratio("order", fitted=False):
            lines.append(
                f"At {unfitted.sizes:,} of the sizes that the search never met, it has {unfitted} "
                f"of the baseline's FER, {_judgement(unfitted)}."
            )
        return lines

    def _worst_size(self) -> list[str]:
        if not (worst := highest_ratios(self.retested)):
            return []
        case, test = worst[0].case, worst[0].test
        kind = "tested size" if case.is_fitted else "tested size, which the search never met,"
        return [
            f"The worst {kind} is {case.scenario.size_name}. In a second test it has "
            f"{test.ratio(SEQUENCE, BASELINE)} of the baseline's FER."
        ]

    def _nesting(self) -> list[str]:
        lines = []
        if policy := self.ratio("policy"):
            lines.append(f"It has {policy} of the FER of the learned policy's set for each size.")
        if nesting := self.ratio("nesting"):
            lines.append(
                f"The cost of nesting: at {nesting.sizes} of your sizes, it has {nesting} times "
                "the FER of the code that `design` makes for that size alone."
            )
        else:
            lines.append("The budget was too small to compare it with `design` at single sizes.")
        return lines


def _judgement(mean: MeanRatio) -> str:
    low, high = mean.interval
    if high < 1:
        return "which is a gain"
    return "so the baseline is better" if low > 1 else "which shows no difference"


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
