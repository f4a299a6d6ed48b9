"""What `design` returns: its final test, and the code that this test chose."""

import math
from dataclasses import dataclass, field
from typing import Any

from polar_agents.evaluation.curves import Decibels
from polar_agents.search import verdict
from polar_agents.search.requirement import Requirement
from polar_agents.search.trial import BEST_STANDARD, RESOLVING_ERRORS, SEARCHED, UPLINK, Trial
from polar_gym import Comparison, Estimate, FerResult, PolarCode, Receiver, Scenario
from polar_gym.simulation.intervals import Ratio


@dataclass(frozen=True)
class MeanRatio(Ratio):
    """The geometric mean of two independent ratios."""

    ends: tuple[Ratio, Ratio]
    same_code: bool

    @property
    def ratio(self) -> float | None:
        first, second = (each.ratio for each in self.ends)
        return None if first is None or second is None else math.sqrt(first * second)

    @property
    def interval(self) -> tuple[float, float]:
        (low, high), (other_low, other_high) = (each.interval for each in self.ends)
        if not (self.ratio and low and other_low):
            return math.sqrt(low * other_low), math.sqrt(high * other_high)
        width = math.hypot(math.log(high / low), math.log(other_high / other_low)) / 4
        return self.ratio * math.exp(-width), self.ratio * math.exp(width)


@dataclass(frozen=True)
class DesignResult:
    """The code that `design` found, and its test beside its rivals."""

    scenario: Scenario  # of the result, at the level of the test; for a range, its quiet end
    test: Comparison  # the searched code and the standard ones, on noise that no search saw
    standard_name: str  # the construction behind "best standard"
    seed: int
    frames_used: int
    seconds_used: float
    estimates: dict[str, Estimate] | None = None  # where `test` is too short, these decide
    excluded: tuple[str, ...] | None = None  # for a payload: rivals that lack a part that was fixed
    requirement: Requirement = field(default_factory=Requirement)
    receivers: dict[str, Receiver] = field(default_factory=dict)  # each code's, with its threshold
    needed: dict[str, Decibels | None] = field(default_factory=dict)  # levels that meet the target
    noisy_end: tuple[Scenario, Trial] | None = None  # of a range
    least_growth: float | None = None  # of the budget, for a test by estimates
    recorded: dict[str, Any] = field(default_factory=dict)  # what an earlier release concluded

    @property
    def trial(self) -> Trial:
        return Trial(self.test, self.estimates)

    @property
    def ends(self) -> list[tuple[Scenario, Trial]]:
        """The test at each level, the noisiest first."""
        return [*filter(None, [self.noisy_end]), (self.scenario, self.trial)]

    def result(self, name: str) -> FerResult | Estimate:
        """One code's FER in the final test."""
        return self.trial.result(name)

    def ratio(self, name: str, baseline: str) -> Ratio:
        """One code's FER over another's. For a range, it is the geometric mean of both ends'."""
        ratio = self.trial.ratio(name, baseline)
        if self.noisy_end:
            return MeanRatio((self.noisy_end[1].ratio(name, baseline), ratio), ratio.same_code)
        return ratio

    @property
    def ratios(self) -> dict[str, Ratio]:
        """The searched code's FER over each standard code's."""
        return {name: self.ratio(SEARCHED, name) for name in self.test.codes if name != SEARCHED}

    def undetected(self, name: str) -> FerResult | Estimate | None:
        """The rate of wrong frames that are accepted. For a range, it is that at the noisy end."""
        return self.ends[0][1].undetected(name)

    def keeps_limit(self, name: str) -> bool:
        """Whether a code keeps to `max_undetected`. For a target, the level mends a near miss."""
        if not (self.requirement.max_undetected and (missed := self.undetected(name))):
            return True
        rate = missed.interval[0] if self.requirement.target_fer else missed.fer
        return rate <= self.requirement.most_undetected(self.result(name).fer)

    @property
    def contenders(self) -> list[str]:
        """The codes that could be returned, were tested, and keep to any limit or come closest."""
        names = [name for name in self.test.codes if name not in (self.excluded or ())]
        names = [name for name in names if name in (self.estimates or names)]
        closest = min(names, key=lambda name: getattr(self.undetected(name), "fer", 0))
        return [name for name in names if self.keeps_limit(name)] or [closest]

    @property
    def has_gain(self) -> bool:
        """Whether the searched code is significantly better than every other that fits."""
        others = [name for name in self.contenders if name != SEARCHED]
        return SEARCHED in self.contenders and all(self.ratios[name].is_better for name in others)

    @property
    def is_resolved(self) -> bool:
        if self.estimates:
            return all(each.is_trusted for each in list(self.estimates.values())[:2])
        return self.has_gain or self.test.result(BEST_STANDARD).errors >= RESOLVING_ERRORS

    @property
    def chosen(self) -> str:
        """The name in `test` of the returned code.

        Without a gain it is the safest rival that nothing beats: that with the lowest bound on its
        FER, or among equals 5G's own.
        """
        if self.recorded or self.has_gain:
            return self.recorded.get("chosen", SEARCHED)
        names = self.contenders
        unbeaten = [a for a in names if not any(self.ratio(b, a).is_better for b in names)]
        return min(
            [name for name in unbeaten if name != SEARCHED] or unbeaten or names,
            key=lambda name: (self.result(name).interval[1], name != UPLINK),
        )

    @property
    def standard_rival(self) -> str:
        """5G's own code if there is one, or else its set, or else the best standard one."""
        return next(name for name in (UPLINK, "5g", BEST_STANDARD) if name in self.test.codes)

    @property
    def code(self) -> PolarCode:
        """The searched code, or a rival if the test showed no gain over it."""
        return self.test.codes[self.chosen]

    @property
    def receiver(self) -> Receiver:
        """That for `code`, with any threshold that the design chose."""
        return self.scenario.receiver

    @property
    def ebn0_db(self) -> float | None:
        """The level at which `code` meets the target, if that was found; or else the test's."""
        if not self.requirement.target_fer:
            return self.scenario.ebn0_db
        level = self.needed.get(self.chosen)
        return self.scenario.at(level.value).ebn0_db if level else None

    @property
    def fer(self) -> FerResult | Estimate:
        """That of `code` in the final test."""
        return self.result(self.chosen)

    @property
    def verdict(self) -> str:
        """What you got, what it gains and what it costs, a line for each."""
        return self.recorded.get("verdict") or "\n".join(verdict.lines(self))

    def table(self) -> str:
        return verdict.tables(self)

    def to_dict(self) -> dict[str, Any]:
        noisy = self.noisy_end and self.noisy_end[0].level | self.noisy_end[1].to_dict()
        return {
            "scenario": self.scenario.to_dict(),
            "seed": self.seed,
            "code": self.code.to_dict(),
            "receiver": self.receiver.to_dict(),
            "chosen": self.chosen,
            "has_gain": self.has_gain,
            "is_resolved": self.is_resolved,
            "verdict": self.verdict,
            "best_standard": self.standard_name,
            **self.trial.to_dict(),
            "ratios": {name: ratio.to_dict() for name, ratio in self.ratios.items()},
            "frames_used": self.frames_used,
            "seconds_used": round(self.seconds_used, 1),
            "requirement": self.requirement.to_dict(),
            "keeps_limit": self.keeps_limit(self.chosen)
            if self.requirement.max_undetected
            else None,
            "thresholds": {name: each.min_confidence for name, each in self.receivers.items()},
            "needed": {n: verdict.level_record(self.scenario, x) for n, x in self.needed.items()},
            "noisy_end": noisy,
        }
