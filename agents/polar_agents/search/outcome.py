"""What the final test measured, and which code it chooses."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from polar_agents.evaluation.curves import Decibels
from polar_agents.search.qam.breakdown import MULTILEVEL, SHAPED, STANDARD_BICM, Breakdown
from polar_agents.search.qam.costs import Costs
from polar_agents.search.requirement import MET, MISSED, UNCONFIRMED, Requirement, is_measured
from polar_agents.search.trial import (
    BEST_STANDARD,
    NO_INTERLEAVER,
    RANDOM_INTERLEAVER,
    RESOLVING_ERRORS,
    SEARCHED,
    UPLINK,
    Trial,
    as_estimate,
)
from polar_gym import Comparison, Estimate, FerResult, PolarCode, Receiver, Scenario
from polar_gym.simulation.intervals import Ratio
from polar_gym.simulation.rare.result import EstimatedRatio

_PREFERENCE = {SHAPED: 3, MULTILEVEL: 2, UPLINK: 1}  # among baselines with equal errors
_SAME_DB = 1e-3  # levels that differ by less are one level
_DECISIVE_ESTIMATES = 2  # those of the searched code and its closest baseline


@dataclass(frozen=True)
class RangeRatio(Ratio):
    """The geometric mean of two independent ratios, one from each end of a range of SNRs."""

    ends: tuple[Ratio, Ratio]
    same_code: bool

    @property
    def ratio(self) -> float | None:
        first, second = (each.ratio for each in self.ends)
        if first is None or second is None:
            return None
        return math.sqrt(first * second)

    @property
    def interval(self) -> tuple[float, float]:
        low, high = self.ends[0].interval
        other_low, other_high = self.ends[1].interval
        if not (self.ratio and low and other_low):
            return math.sqrt(low * other_low), math.sqrt(high * other_high)
        # The mean has half of the combined width in logs, and half of that lies on each side.
        margin = math.hypot(math.log(high / low), math.log(other_high / other_low)) / 4
        return self.ratio * math.exp(-margin), self.ratio * math.exp(margin)


class RecordingUse(NamedTuple):
    """How a design divided a recording."""

    search_frames: int  # in its first half
    test_frames: int  # in its second half, of which a small budget decodes only some
    searched_on_profile: bool  # whether the first half had so few errors that its profile stood in


@dataclass(frozen=True)
class Outcome:
    """The measurements of a final test, and all that follows from them."""

    scenario: Scenario  # of the result, at the level of the test; for a range, at its high SNR
    test: Comparison  # the searched code and the baselines, on noise that no search saw
    standard_name: str  # the construction behind "best standard"
    seed: int
    frames_used: int
    seconds_used: float
    estimates: dict[str, Estimate] | None = None  # where `test` is too short, these decide
    excluded: tuple[str, ...] | None = None  # baselines that lack a fixed part, if shapes differ
    requirement: Requirement = field(default_factory=Requirement)
    receivers: dict[str, Receiver] = field(default_factory=dict)  # each code's, with its threshold
    needed: dict[str, Decibels | None] = field(default_factory=dict)  # levels that meet the target
    noisy_end: tuple[Scenario, Trial] | None = None  # of a range
    least_growth: float | None = None  # by which the budget must grow for a test by estimates
    recorded: dict[str, Any] = field(default_factory=dict)  # the report of an earlier release
    confirmation: tuple[Scenario, Trial] | None = None  # of `code`, at the level that it needs
    left_out: dict[str, str] = field(default_factory=dict)  # why the decoder refused some baselines
    recording: RecordingUse | None = None
    breakdown: Breakdown | None = None  # of the gain in dB, with a modulation

    # --- The measurements ------------------------------------------------------------------------

    @property
    def trial(self) -> Trial:
        """The trial at the level of `scenario`."""
        return Trial(self.test, self.estimates)

    @property
    def ends(self) -> list[tuple[Scenario, Trial]]:
        """The scenario and the trial at each level, the noisiest first."""
        last = self.scenario, self.trial
        return [self.noisy_end, last] if self.noisy_end else [last]

    def result(self, name: str) -> FerResult | Estimate:
        """Return one code's FER in the final test."""
        return self.trial.result(name)

    def ratio(self, name: str, baseline: str) -> Ratio:
        """Return one code's FER over another's. For a range, it is both ends' geometric mean."""
        ratio = self.trial.ratio(name, baseline)
        if not self.noisy_end:
            return ratio
        _, noisy_trial = self.noisy_end
        return RangeRatio((noisy_trial.ratio(name, baseline), ratio), ratio.same_code)

    @property
    def ratios(self) -> dict[str, Ratio]:
        """The searched code's FER divided by each baseline's, by the baseline's name.

        Each has a `ratio` and its 95% `interval`. Below 1, the searched code is the better one.
        """
        return {name: self.ratio(SEARCHED, name) for name in self.test.codes if name != SEARCHED}

    @property
    def gains(self) -> dict[str, Ratio]:
        """The searched code's gain in parts, as ratios of FERs. Empty if no interleaver matters.

        The interleaver's part compares the best standard set behind it with the best behind a
        random one, and behind none. The other part is the searched code's over that first code's.
        With a modulation it is empty too, and `breakdown` has the parts in dB.
        """
        if self.scenario.modulation or not self.scenario.noise.is_positional:
            return {}
        pairs = {
            "interleaver_over_random": (BEST_STANDARD, RANDOM_INTERLEAVER),
            "interleaver_over_none": (BEST_STANDARD, NO_INTERLEAVER),
            "set_and_precoder": (SEARCHED, BEST_STANDARD),
        }
        tested = self.test.codes.keys()
        return {part: self.ratio(*pair) for part, pair in pairs.items() if tested >= set(pair)}

    def undetected(self, name: str) -> FerResult | Estimate | None:
        """Return the rate of wrong frames that are accepted. For a range, it is the low SNR's."""
        _, trial = self.ends[0]
        return trial.undetected(name)

    # --- The limit on undetected errors ----------------------------------------------------------

    def limit_evidence(self, name: str) -> tuple[Scenario, FerResult | Estimate] | None:
        """Return the level and the undetected rate on which the verdict on a code's limit rests.

        With a target, the returned code is judged at the level that it needs.
        """
        scenario, trial = self.ends[0]
        if self.confirmation and name in self.confirmation[1].test.codes:
            scenario, trial = self.confirmation
        rate = trial.undetected(name)
        return (scenario, rate) if rate else None

    def limit(self, name: str) -> str | None:
        """Return the verdict on a code's limit: "met", "missed" or "unconfirmed".

        It is None without `max_undetected`.
        """
        evidence = self.limit_evidence(name)
        if not (self.requirement.max_undetected and evidence):
            return None
        scenario, rate = evidence
        status = self.requirement.judge(rate)
        needed = self.needed.get(name)
        needed_above_test_db = needed.value - scenario.level_db if needed else 0.0
        # A test at another level than the needed one can prove only one of the two.
        if status == MET and needed_above_test_db < -_SAME_DB:
            return UNCONFIRMED
        if status == MISSED and needed_above_test_db > _SAME_DB:
            return UNCONFIRMED
        return status

    def keeps_limit(self, name: str) -> bool | None:
        """Return True if a code meets any limit, False if it misses it, or None if unconfirmed."""
        status = self.limit(name)
        if status == UNCONFIRMED:
            return None
        return status != MISSED

    def is_over_limit(self, name: str) -> bool:
        """Return whether a code's undetected rate came out above the limit at a given level.

        With a target no level is given, and a higher SNR lowers both rates.
        """
        limit = self.requirement.max_undetected
        if not limit or self.requirement.target_fer:
            return False
        return self._undetected_rate(name) > limit

    def _undetected_rate(self, name: str) -> float:
        """Return a code's undetected rate as a number, which is 0 if it was not measured."""
        undetected = self.undetected(name)
        return undetected.fer if undetected else 0

    # --- The choice ------------------------------------------------------------------------------

    @property
    def contenders(self) -> list[str]:
        """The codes that could be returned, were tested, and keep to any limit or come closest."""
        names = [name for name in self.test.codes if name not in (self.excluded or ())]
        if self.estimates:
            names = [name for name in names if name in self.estimates]
        within_limit = [name for name in names if not self.is_over_limit(name)]
        return within_limit or [min(names, key=self._undetected_rate)]

    def _deciding_rate(self, name: str) -> Estimate:
        """Return a code's FER, or its undetected rate if that is further from its goal.

        The undetected rate is scaled so that the limit corresponds to the target FER.
        """
        fer = as_estimate(self.result(name))
        undetected = self.undetected(name)
        target = self.requirement.target_fer
        limit = self.requirement.max_undetected
        if not (target and limit and undetected and is_measured(undetected)):
            return fer
        rate, low, high = (each * target / limit for each in (undetected.fer, *undetected.interval))
        return Estimate(rate, (low, high), 0, 0) if rate > fer.fer else fer

    def _beats(self, name: str, other: str) -> bool:
        """Return whether one code is significantly better than another at what was asked."""
        own = self._deciding_rate(name)
        theirs = self._deciding_rate(other)
        has_lower_fer = self.ratio(name, other).is_better
        if own.fer == self.result(name).fer and theirs.fer == self.result(other).fer:
            return has_lower_fer
        return (has_lower_fer and own.fer <= theirs.fer) or EstimatedRatio(own, theirs).is_better

    @property
    def has_gain(self) -> bool:
        """Whether the searched code is significantly better than every eligible baseline.

        A baseline is eligible if it has the parts that you fixed, and keeps to `max_undetected`.
        """
        others = [name for name in self.contenders if name != SEARCHED]
        return SEARCHED in self.contenders and all(self._beats(SEARCHED, name) for name in others)

    @property
    def is_resolved(self) -> bool:
        """Whether the test was precise enough to show a gain of the usual size."""
        if self.estimates:
            decisive = list(self.estimates.values())[:_DECISIVE_ESTIMATES]
            return all(each.is_trusted for each in decisive)
        return self.has_gain or self.standard_errors >= RESOLVING_ERRORS

    @property
    def standard_errors(self) -> int:
        """The errors that were counted for the best standard code, unless it was left out."""
        return self.test.result(
            SEARCHED if BEST_STANDARD in self.left_out else BEST_STANDARD
        ).errors

    @property
    def chosen(self) -> str:
        """The name in `test` of the returned code.

        Without a gain it is the safest baseline that nothing beats: that with the lowest upper
        bound on its FER, or among equals 5G's own. With a modulation, the plain codes that have
        5G's CRC come before that.
        """
        if self.recorded or self.has_gain:
            return self.recorded.get("chosen", SEARCHED)
        names = self.contenders
        unbeaten = [name for name in names if not any(self._beats(each, name) for each in names)]
        unbeaten_baselines = [name for name in unbeaten if name != SEARCHED]
        return min(
            unbeaten_baselines or unbeaten or names,
            key=lambda name: (self._deciding_rate(name).interval[1], -_PREFERENCE.get(name, 0)),
        )

    @property
    def standard_rival(self) -> str:
        """The baseline that a verdict always names: 5G's code, its set, or a standard set."""
        names = (UPLINK, STANDARD_BICM, "5g", RANDOM_INTERLEAVER, BEST_STANDARD)
        return next((name for name in names if name in self.test.codes), SEARCHED)

    # --- The chosen code -------------------------------------------------------------------------

    @property
    def code(self) -> PolarCode:
        """The code to use, which is the searched one unless the test showed no gain from it."""
        return self.test.codes[self.chosen]

    @property
    def receiver(self) -> Receiver:
        """The receiver for `code`, with any threshold that the design chose."""
        return self.scenario.receiver

    @property
    def ebn0_db(self) -> float | None:
        """The test's Eb/N0. With a target it is the one that `code` needs, or None if not found."""
        if not self.requirement.target_fer:
            return self.scenario.ebn0_db
        level = self.needed.get(self.chosen)
        return self.scenario.at(level.value).ebn0_db if level else None

    @property
    def esn0_db(self) -> float | None:
        """`ebn0_db` for a symbol of the modulation, or without one for a sent bit."""
        return None if self.ebn0_db is None else self.scenario.at(self.ebn0_db).esn0_db

    @property
    def costs(self) -> dict[str, Costs]:
        """The peak power and the work of `code` and of the baseline, if they have a modulation."""
        names = (self.chosen, self.standard_rival) if self.scenario.modulation else ()
        return {name: Costs.of(self.test.codes[name], self.receiver) for name in names}

    @property
    def fer(self) -> FerResult | Estimate:
        """The frame error rate of `code` in the final test, as a `FerResult` or an `Estimate`."""
        return self.result(self.chosen)

    def needed_record(self, name: str) -> dict[str, Any] | None:
        """Return the level that a code needs and its interval, in the channel's own unit.

        It is None if that level was not found.
        """
        level = self.needed[name]
        if not level:
            return None
        (unit,) = self.scenario.level
        ends = sorted(self.scenario.at(db).level[unit] for db in (level.low, level.high))
        return self.scenario.at(level.value).level | {"interval": ends}
