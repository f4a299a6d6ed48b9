"""`required_level`: the SNR that one code needs for a target FER, in one scenario."""

import functools
import threading
import warnings
from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import NamedTuple

from polar_agents.evaluation.curve_fit import LOWEST_DB, has_limit
from polar_agents.evaluation.curves import Decibels
from polar_agents.evaluation.goal import Goal
from polar_agents.evaluation.sources import Source
from polar_agents.sweeping.narrowing import HIGHEST_DB, PILOT_FER, Narrowing, SearchEnded
from polar_agents.sweeping.probing import Prober, Saved
from polar_agents.sweeping.target import Target
from polar_gym import InputError, InputWarning, PluginError, PolarCode, Scenario, checks
from polar_gym.abilities import Ability
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.simulation.binary_equivalent import binary_equivalent, modulated_like
from polar_gym.simulation.rare.result import UNSEEN
from polar_gym.simulation.workers import Pool

_USUAL_GAP_DB = 0.7  # from the normal approximation to a real code
_LOWEST_LIMIT_DB = -2.0  # for a few bits the approximation fails, and its search ends here
_ROUGH_DB = 0.15  # the tolerance to which a level is found before a code is made for it
_DESIGN_SLACK_DB = 0.15  # a code that was made this near to its rough level is kept
_MOST_DESIGNS = 4
_FEWEST_COUNTED_ERRORS = 50  # that a search needs at the target FER, at any tolerance
_DESIGNING = threading.Lock()  # catching warnings is not safe in several threads at once


@dataclass(frozen=True)
class RequiredLevel:
    """The outcome of one search. Levels are Eb/N0 in dB, or what `Scenario.at` takes for that."""

    scenario: Scenario  # at any level
    level: Decibels | None  # None if the target was not reached
    code: PolarCode | None = None  # the one that was measured
    reason: str | None = None  # why there is no level, or why it is less precise than was asked
    design_db: float | None = None  # the level that the code was made for, if the search chose it
    caveat: str | None = None  # a warning that its construction gave
    method: str = "counted"  # or "estimated"
    errors: int = 0  # of that code, in the counts; or the worth in errors of the estimates
    frames: int = 0  # that the whole search decoded

    def on_axis(self, axis: str) -> Decibels | None:
        """Return the level as "ebn0_db", "esn0_db" or "probability", if it has that measure."""
        if self.level is None or self.scenario.noise.is_discrete != (axis == "probability"):
            return None
        value, *ends = (level_on_axis(self.scenario, db, axis) for db in astuple(self.level))
        return Decibels(value, *sorted(ends))


def level_on_axis(scenario: Scenario, level_db: float, axis: str) -> float:
    """Return a level of the scenario as "ebn0_db", "esn0_db" or "probability"."""
    if axis == "probability":
        return scenario.noise.at(level_db, scenario.rate).level
    return level_db + (scenario.esn0_db - scenario.level_db if axis == "esn0_db" else 0.0)


def limit_level(scenario: Scenario, fer: float) -> float | None:
    """Return the level at which the normal approximation has that FER, if there is one."""
    if not has_limit(scenario):
        return None
    level_db = ebn0_at_limit(binary_equivalent(scenario), fer)
    return level_db if level_db > _LOWEST_LIMIT_DB else None


def required_level(
    code: PolarCode | Source,
    scenario: Scenario,
    target: Target,
    pool: Pool,
    saved: Saved | None = None,
    after_batch: Callable[[], None] = lambda: None,
) -> RequiredLevel:
    """Return the level at which a code has the target FER, or the reason why it has none.

    Args:
        code: A source that designs its code does so at about the level that is found.
        scenario: The code's, with the receiver and the channel. Its level does not matter.
        saved: Is up to date at each call of `after_batch`. A search that is given it again
            resumes.
    """
    scenario.noise.check_level_can_change()
    source = code if isinstance(code, Source) else Source("code", code)
    prober = Prober(target, pool, {} if saved is None else saved, after_batch)
    return _Search(source, scenario, prober).run()


class _Design(NamedTuple):
    """A source's code, with the level that it was asked for and any warning that it gave."""

    code: PolarCode
    level_db: float
    caveat: str | None


class _Search:
    """Makes the source's code for the level that it needs, and narrows that level down."""

    def __init__(self, source: Source, scenario: Scenario, prober: Prober) -> None:
        self._source = source
        self._asked = scenario
        self._scenario = binary_equivalent(scenario)
        self._prober = prober
        self._target = prober.target
        self._follows_level = bool(source.design) and not source.has_own_level
        self._narrowings: dict[PolarCode, Narrowing] = {}
        self._design = _Design(source.code, level_db=0.0, caveat=None)

    def run(self) -> RequiredLevel:
        if reason := self._why_out_of_reach():
            return RequiredLevel(self._asked, None, reason=reason)
        try:
            self._design = self._designed_for(self._first_guess(self._target.fer))
        except PluginError:
            raise
        except InputError as refusal:  # the construction has no code of this shape
            return RequiredLevel(self._asked, None, reason=str(refusal))
        try:
            if self._follows_level:
                self._settle_design()
            level = self._narrowing.narrow_to(self._target.tolerance_db)
        except SearchEnded as ending:
            return self._outcome(self._narrowing.level_so_far(), str(ending))
        if level.reach > self._target.tolerance_db:
            return self._outcome(level, "Estimates of rare errors are no more precise than this.")
        return self._outcome(level)

    @property
    def _narrowing(self) -> Narrowing:
        return self._narrowings[self._design.code]

    def _settle_design(self) -> None:
        """Make the code again for its rough level, until it stays there.

        Some constructions swing between codes, none of which needs its own level. Then the best
        of those is kept.
        """
        needed_db: dict[_Design, float] = {}
        for _ in range(_MOST_DESIGNS):
            rough = self._narrowing.narrow_to(max(_ROUGH_DB, self._target.tolerance_db))
            if abs(rough.value - self._design.level_db) <= _DESIGN_SLACK_DB:
                return
            needed_db[self._design] = rough.value
            self._design = self._designed_for(rough.value)
        self._design = min(reversed(needed_db), key=needed_db.__getitem__)

    def _why_out_of_reach(self) -> str | None:
        """Return why the target's errors could never be counted within `max_frames`, if so."""
        frames = _FEWEST_COUNTED_ERRORS / self._target.fer
        if frames <= self._target.max_frames or self._target.estimates_in(self._scenario):
            return None
        reason = (
            f"A FER of {self._target.fer:g} takes over {frames:,.0f} frames to count; raise "
            f"{checks.option('max_frames')} or {checks.option('target_fer')}."
        )
        obstacle = self._scenario.obstacle(Ability.ESTIMATES)
        return f"{reason} {obstacle}" if obstacle else reason

    def _first_guess(self, fer: float) -> float:
        """Return about the level with that FER. On a channel without a limit, it is AWGN's."""
        scenario = self._scenario
        if not has_limit(scenario):
            scenario = Scenario.of(self._source.code, ebn0_db=0)
        return ebn0_at_limit(scenario, fer) + _USUAL_GAP_DB

    def _designed_for(self, level_db: float) -> _Design:
        """Return the source's code for that level, and begin its search if the code is new."""
        level_db = round(min(max(level_db, LOWEST_DB), HIGHEST_DB), 2)
        with _DESIGNING, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            code = self._source.code_for(self._scenario.at(level_db))
        caveats = (str(each.message) for each in caught if issubclass(each.category, InputWarning))
        code = modulated_like(code, self._scenario)
        if code not in self._narrowings:
            scenario = self._scenario.shaped_like(code)
            measure = functools.partial(self._prober.measure, code, scenario)
            goal = Goal(scenario, self._target.fer)
            bias = UNSEEN if self._target.estimates_in(scenario) else 0
            self._narrowings[code] = Narrowing(goal, self._start_db(), measure, bias)
        return _Design(code, level_db, next(caveats, None))

    def _start_db(self) -> float:
        """Return the level of a new code's first count, by the code before it if there is one."""
        fer = max(PILOT_FER, self._target.fer)
        return self._narrowing.goal.level_of(fer) if self._narrowings else self._first_guess(fer)

    def _outcome(self, level: Decibels | None, reason: str | None = None) -> RequiredLevel:
        return RequiredLevel(
            self._asked,
            level,
            modulated_like(self._design.code, self._asked),
            reason,
            design_db=self._design.level_db if self._follows_level else None,
            caveat=self._design.caveat,
            method="estimated" if self._target.estimates_in(self._scenario) else "counted",
            errors=round(self._narrowing.goal.errors),
            frames=self._prober.frames,
        )
