"""What `design` returns, and the verdict of its final test."""

from dataclasses import dataclass
from typing import Any

from polar_agents.output.tables import comparison_table, table
from polar_gym import Comparison, Estimate, FerResult, PolarCode, Scenario
from polar_gym.simulation.intervals import Ratio
from polar_gym.simulation.rare.result import EstimatedRatio

SEARCHED, BEST_STANDARD = "searched", "best standard"
# Rivals in a design for a payload
BEST_PLAIN, USUAL, UPLINK = "best plain", "usual PAC", "5g-uplink"
RESOLVING_ERRORS = 100  # with fewer, a test cannot see gains of the usual size


@dataclass(frozen=True)
class DesignResult:
    """The code that `design` found, and its test beside its rivals."""

    scenario: Scenario
    test: Comparison  # the searched code and the standard ones, on noise that no search saw
    standard_name: str  # the construction behind "best standard"
    seed: int
    frames_used: int
    seconds_used: float
    estimates: dict[str, Estimate] | None = None  # where `test` is too short, these decide
    excluded: tuple[str, ...] | None = None  # for a payload: rivals that lack a part that was fixed

    def result(self, name: str) -> FerResult | Estimate:
        return self.estimates[name] if self.estimates else self.test.result(name)

    def ratio(self, name: str, baseline: str) -> Ratio:
        counted = self.test.ratio(name, baseline)
        if not self.estimates:
            return counted
        return EstimatedRatio(self.estimates[name], self.estimates[baseline], counted.same_code)

    @property
    def ratios(self) -> dict[str, Ratio]:
        """The searched code's FER over each standard code's."""
        return {name: self.ratio(SEARCHED, name) for name in self.test.codes if name != SEARCHED}

    @property
    def has_gain(self) -> bool:
        """Whether the searched code is significantly better than every standard one."""
        return all(self.ratios[name].is_better for name in self._rivals)

    @property
    def _rivals(self) -> list[str]:
        """Those that could be returned."""
        return [name for name in self.ratios if name not in (self.excluded or ())]

    @property
    def is_resolved(self) -> bool:
        if self.estimates:
            return all(self.estimates[name].is_trusted for name in (SEARCHED, BEST_STANDARD))
        return self.has_gain or self.test.result(BEST_STANDARD).errors >= RESOLVING_ERRORS

    @property
    def chosen(self) -> str:
        """The name in `test` of the returned code."""
        if self.has_gain:
            return SEARCHED
        usual, names = self._rivals[0], self._rivals + [SEARCHED] * (self.excluded is not None)
        better = [name for name in names if self.ratio(name, usual).is_better]
        return min(better, key=lambda name: self.result(name).fer, default=usual)

    @property
    def code(self) -> PolarCode:
        """The searched code, or a rival if the test showed no gain over it."""
        return self.test.codes[self.chosen]

    @property
    def fer(self) -> FerResult | Estimate:
        """That of `code` in the final test."""
        return self.result(self.chosen)

    @property
    def verdict(self) -> str:
        """What the test showed, in a few sentences."""
        if self.excluded is None:
            return self._verdict_on_the_set()
        rivals = sorted(self._rivals, key=lambda name: self.result(name).fer)
        if self.has_gain:
            sentences = [
                "The searched code is significantly better than every code that fits the request."
            ]
        elif self.is_resolved:
            sentences = ["No significant gain over the best of the other codes."]
        else:
            sentences = ["No significant gain: the FER is too low for this budget to resolve."]
        sentences += [
            f"Its FER over the best one's ({name}) is {self.ratios[name]}." for name in rivals[:1]
        ]
        is_said = self.chosen == SEARCHED and rivals[:1] == [UPLINK]
        if UPLINK in self.ratios and self.chosen != UPLINK and not is_said:
            sentences.append(
                f"The result's FER over the 5G uplink's is {self.ratio(self.chosen, UPLINK)}."
            )
        parts = self.scenario.shaped_like(self.code).parts_name
        sentences.append(f'The result is "{self.chosen}": {parts}.')
        detects = self.scenario.receiver.detects_errors(self.code.crc)
        if detects and (missed := self.test.undetected(self.chosen)):
            check = "are accepted" if self.scenario.receiver.min_confidence else "pass its CRC"
            sentences.append(f"Wrong frames {check} at the rate {missed.estimate}.")
        if not (detects or self.code.crc):
            sentences.append(
                "It has no CRC, so it detects no errors: every wrong frame is delivered as if it "
                "were right. For error detection, fix a CRC with --crc."
            )
        return " ".join(sentences)

    def _verdict_on_the_set(self) -> str:
        if self.has_gain:
            return (
                "The searched code is significantly better than every standard code. Its FER over "
                f"the best one's ({self.standard_name}) is {self.ratios[BEST_STANDARD]}."
            )
        name = self.standard_name if self.chosen == BEST_STANDARD else self.chosen
        returned = f"The result is the standard code: {name}."
        if self.is_resolved:
            return f"No significant gain over the standard codes. {returned}"
        if self.estimates:
            doubt = self.estimates[SEARCHED].doubt or self.estimates[BEST_STANDARD].doubt
            return f"No significant gain: an estimate is not trusted, since {doubt}. {returned}"
        return (
            "No significant gain: the FER is too low for this budget to resolve, with "
            f"{self.test.result(BEST_STANDARD).errors} errors in {self.test.frames:,} test frames. "
            f"Use a noisier level or raise the budget. {returned}"
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.to_dict(),
            "seed": self.seed,
            "code": self.code.to_dict(),
            "chosen": self.chosen,
            "has_gain": self.has_gain,
            "is_resolved": self.is_resolved,
            "verdict": self.verdict,
            "best_standard": self.standard_name,
            "test": self.test.to_dict(),
            "estimates": self.estimates and {n: e.to_dict() for n, e in self.estimates.items()},
            "ratios": {name: ratio.to_dict() for name, ratio in self.ratios.items()},
            "frames_used": self.frames_used,
            "seconds_used": round(self.seconds_used, 1),
        }

    def table(self) -> str:
        if self.excluded is None:
            return self._figures()
        names: dict[str, list[str]] = {}
        for name, code in self.test.codes.items():
            names.setdefault(self.scenario.shaped_like(code).parts_name, []).append(name)
        key = "\n".join(f"{', '.join(alike)}: {parts}" for parts, alike in names.items())
        return f"{self._figures()}\n{key}"

    def _figures(self) -> str:
        if not self.estimates:
            return comparison_table(self.test, SEARCHED)
        rows = [
            [name, each.estimate, self.test.result(name).errors, self.ratios.get(name, "")]
            for name, each in self.estimates.items()
        ]
        header = ["code", "estimated FER [95% interval]", "errors", f"{SEARCHED} / this code"]
        note = f"Estimated on fresh noise. The errors are of {self.test.frames:,} counted frames."
        return f"{table(header, rows)}\n{note}"
