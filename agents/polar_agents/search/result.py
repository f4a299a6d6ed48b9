"""What `design` returns: its final test, and the code that this test chose."""

import math
from dataclasses import dataclass, field
from typing import Any

from polar_agents.evaluation.curves import Decibels
from polar_agents.search import verdict
from polar_agents.search.requirement import MET, MISSED, UNCONFIRMED, Requirement, is_measured
from polar_agents.search.trial import (
    BEST_STANDARD,
    RESOLVING_ERRORS,
    SEARCHED,
    UPLINK,
    Trial,
    as_estimate,
)
from polar_gym import Comparison, Estimate, FerResult, PolarCode, Receiver, Scenario
from polar_gym.simulation.intervals import Ratio
from polar_gym.simulation.rare.result import EstimatedRatio

_SAME_DB = 1e-3  # levels that differ by less are one level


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
    recorded: dict[str, Any] = field(default_factory=dict)  # the report of an earlier release
    confirmation: tuple[Scenario, Trial] | None = None  # of `code`, at the level that it needs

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

    def limit_evidence(self, name: str) -> tuple[Scenario, FerResult | Estimate] | None:
        """The level and the undetected rate on which the verdict on a code's limit rests.

        With a target, the returned code is judged at the level that it needs.
        """
        scenario, trial = self.ends[0]
        if self.confirmation and name in self.confirmation[1].test.codes:
            scenario, trial = self.confirmation
        rate = trial.undetected(name)
        return (scenario, rate) if rate else None

    def limit(self, name: str) -> str | None:
        """The verdict on a code's limit: "met", "missed" or "unconfirmed".

        It is None without `max_undetected`.
        """
        evidence = self.limit_evidence(name)
        if not (self.requirement.max_undetected and evidence):
            return None
        (scenario, rate), needed = evidence, self.needed.get(name)
        status = self.requirement.judge(rate)
        quieter_db = needed.value - scenario.level_db if needed else 0.0
        # A test at another level than the needed one can prove only one of the two.
        if status == MET and quieter_db < -_SAME_DB:
            return UNCONFIRMED
        if status == MISSED and quieter_db > _SAME_DB:
            return UNCONFIRMED
        return status

    def keeps_limit(self, name: str) -> bool | None:
        """True if a code meets any limit, False if it misses it, or None if unconfirmed."""
        return {None: True, MET: True, MISSED: False}.get(self.limit(name))

    def is_over_limit(self, name: str) -> bool:
        """Whether a code's undetected rate came out above the limit at a level that was given.

        With a target there is no such level, since a quieter one lowers both rates.
        """
        limit, missed = self.requirement.max_undetected, self.undetected(name)
        return bool(limit and missed and not self.requirement.target_fer and missed.fer > limit)

    @property
    def contenders(self) -> list[str]:
        """The codes that could be returned, were tested, and keep to any limit or come closest."""
        names = [name for name in self.test.codes if name not in (self.excluded or ())]
        names = [name for name in names if name in (self.estimates or names)]
        within = [name for name in names if not self.is_over_limit(name)]
        if within:
            return within
        closest = min(names, key=lambda name: getattr(self.undetected(name), "fer", 0))
        return [closest]

    def _shortfall(self, name: str) -> Estimate:
        """A code's FER, or its undetected rate on that scale if this is further from the goal."""
        fer, missed = as_estimate(self.result(name)), self.undetected(name)
        target, limit = self.requirement.target_fer, self.requirement.max_undetected
        if not (target and limit and missed and is_measured(missed)):
            return fer
        rate, low, high = (each * target / limit for each in (missed.fer, *missed.interval))
        return Estimate(rate, (low, high), 0, 0) if rate > fer.fer else fer

    def _beats(self, name: str, other: str) -> bool:
        """Whether one code is significantly better than another at what was asked."""
        own, theirs = self._shortfall(name), self._shortfall(other)
        if (own.fer, theirs.fer) == (self.result(name).fer, self.result(other).fer):
            return self.ratio(name, other).is_better
        has_lower_fer = self.ratio(name, other).is_better and own.fer <= theirs.fer
        return has_lower_fer or EstimatedRatio(own, theirs).is_better

    @property
    def has_gain(self) -> bool:
        """Whether the searched code is significantly better than every other that fits."""
        others = [name for name in self.contenders if name != SEARCHED]
        return SEARCHED in self.contenders and all(self._beats(SEARCHED, name) for name in others)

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
        unbeaten = [a for a in names if not any(self._beats(b, a) for b in names)]
        return min(
            [name for name in unbeaten if name != SEARCHED] or unbeaten or names,
            key=lambda name: (self._shortfall(name).interval[1], name != UPLINK),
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
            "limit": self._limit_record(),
        } | self.recorded

    def _limit_record(self) -> dict[str, Any] | None:
        """An earlier release's result has none, since its verdict followed other rules."""
        status, evidence = self.limit(self.chosen), self.limit_evidence(self.chosen)
        if self.recorded or not (status and evidence):
            return None
        scenario, rate = evidence
        measured = (
            rate.as_undetected() if isinstance(rate, Estimate) else rate.entries("undetected")
        )
        return {"status": status} | scenario.level | measured
