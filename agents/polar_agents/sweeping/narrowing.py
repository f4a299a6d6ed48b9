"""Chooses the levels at which to measure a code, until the one with the target FER is known.

A short count at a noisy level comes first. The search then descends the fitted curve until a FER
is clearly below the target. Last, it measures in turn just below and just above the fitted level.
It ends when the interval is narrow enough and those two sides do enclose the target, so a curve
that flattens near the target cannot pass for one that crosses it.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from polar_agents.evaluation.curve_fit import LOWEST_DB, Reading
from polar_agents.evaluation.curves import Z_95, Decibels
from polar_agents.evaluation.goal import Goal

HIGHEST_DB = 80.0  # of Eb/N0; a FER that is still too high there has a floor
PILOT_FER = 0.03  # at which the first count aims, unless the target is near or above it

_ROUGH_ERRORS = 25  # that a measurement aims at while the search descends
_CLEAR_ERRORS = 8  # with fewer, a reading says only that its FER is low
_FIRST_STEP_BACK_DB = 0.5  # from a first count with fewer. It doubles with each such count.
_DESCENT = 15  # the factor by which the FER should fall from one reading to the next
_SIDE = 2  # the two sides aim at most at this factor above and below the target
_MISS = 1.5  # a FER that is this many times the one aimed at shows that the curve flattens
_LEAST_STEP_DB = 0.05  # after a miss. It doubles with each miss in a row.
_FAR = 4  # beyond the first readings at this factor from the target, the fit leaves out the rest

_SURE_Z = 3.0  # by which a single reading must differ from the target to bound the level
_NARROWING = 2.5  # a measurement aims at dividing the interval's width by at most this
_SIDE_TOLERANCES = 2.5  # the sides lie at most so many tolerances from the fitted level
_SIDE_REACH = 2.5  # readings belong to a side up to this multiple of its distance
_SIDE_SHARE = 0.55  # of the errors that the tolerance takes; the excess spares a further round
_LEAST_SHARE = 0.125  # of those errors and of the ones spent, for one measurement
_FEWEST_ERRORS = 15  # that a side's measurement would see at the target FER
_SHORTEST_HALVING_DB = 0.01  # keeps a fitted slope finite
_USUAL_SIDE_PROBES = 6  # after so many the fit may be creeping, so every second one bisects
_MOST_READINGS = 60


class Probe(NamedTuple):
    """A measurement that is wanted: as precise as so many `errors`, if the FER is as expected."""

    level_db: float
    expected_fer: float
    errors: float


class SearchEnded(Exception):
    """The search cannot go on. The message says why, and what might help."""


class Narrowing:
    """The search for one code's level. `measure` may end it by raising `SearchEnded`.

    `bias` is the share by which all the measurements may be off together. No interval is narrower
    than that allows, whatever the tolerance.
    """

    def __init__(
        self, goal: Goal, start_db: float, measure: Callable[[Probe], Reading], bias: float = 0
    ) -> None:
        self.goal = goal
        self._start_db = start_db
        self._measure = measure
        self._bias = bias
        self._misses = 0

    def narrow_to(self, tolerance_db: float) -> Decibels:
        """Measure until both ends of the level's interval are within the tolerance of it."""
        if not self.goal.readings:
            self._find_errors()
        while not self._has_passed_target():
            self._descend()
        for number in itertools.count():
            nearby, level = self._local_fit(tolerance_db)
            probe = self._side_probe(nearby, level, tolerance_db)
            if probe is None:
                break
            is_slow = number >= _USUAL_SIDE_PROBES and number % 2 == 0
            self._take(self._bisection(probe) if is_slow or self._has_strayed(level) else probe)
        return self._with_bias(level, _slope(nearby, level.value))

    def level_so_far(self) -> Decibels | None:
        """Return the level of a search that has ended early, if its readings enclose the target."""
        if not self._has_passed_target():
            return None
        nearby = self._nearby()
        level = nearby.level()
        level = self._with_bias(level, _slope(nearby, level.value))
        reach_db = _SIDE_REACH * (level.high - level.low)
        if self._enclose_target(*self._sides(level.value, reach_db)):
            return level
        low, high = self._bounds(self.goal.rate, self.goal.rate)
        if not math.isfinite(high - low):
            return None
        return Decibels(level.value, min(level.low, low), max(level.high, high))

    def _with_bias(self, level: Decibels, slope: float) -> Decibels:
        """Return the level with an interval that reaches at least as far as the bias could."""
        value, reach_db = level.value, self._bias / slope
        return Decibels(value, min(level.low, value - reach_db), max(level.high, value + reach_db))

    def _take(self, probe: Probe) -> Reading:
        if len(self.goal.readings) == _MOST_READINGS:
            raise SearchEnded(
                f"The search has not converged after {_MOST_READINGS} measurements, so the FER "
                "curve may be flat near the target; look at it with evaluate."
            )
        level_db = round(min(max(probe.level_db, LOWEST_DB), HIGHEST_DB), 3)
        reading = self._measure(probe._replace(level_db=level_db))
        self.goal.readings.append(reading)
        return reading

    def _excess(self, readings: Sequence[Reading], fer: float | None = None) -> float:
        """Return by how many standard deviations their errors exceed a FER, or else the target."""
        expected = (fer or self.goal.rate) * sum(each.frames for each in readings)
        errors = sum(each.errors for each in readings)
        return 2 * (math.sqrt(errors) - math.sqrt(expected))  # a count's root has the spread 1/2

    def _bounds(self, high_fer: float, low_fer: float) -> tuple[float, float]:
        """Return the closest levels whose FERs are surely above and below these, or inf."""
        readings = self.goal.readings
        below = [each for each in readings if self._excess([each], low_fer) < -_SURE_Z]
        high = min((each.level_db for each in below), default=math.inf)
        above = [each for each in readings if self._excess([each], high_fer) > _SURE_Z]
        low = max((each.level_db for each in above if each.level_db < high), default=-math.inf)
        return low, high

    # --- The descent -----------------------------------------------------------------------------

    def _find_errors(self) -> None:
        """Count briefly at the first guess, and at ever noisier levels until errors are common."""
        probe = Probe(self._start_db, max(PILOT_FER, _SIDE * self.goal.rate), _ROUGH_ERRORS)
        step_db = _FIRST_STEP_BACK_DB
        while self._take(probe).errors < _CLEAR_ERRORS:
            if probe.level_db <= LOWEST_DB:
                last = self._take(probe._replace(expected_fer=self.goal.rate))
                if self._excess([last]) < Z_95:
                    raise SearchEnded(
                        "The FER is not above the target even in the strongest noise; check that "
                        "the channel's noise depends on the SNR it is given, or use a lower target."
                    )
                return
            probe = probe._replace(level_db=probe.level_db - step_db)
            step_db *= 2

    def _has_passed_target(self) -> bool:
        return any(self._excess([each]) < -Z_95 for each in self.goal.readings)

    def _descend(self) -> None:
        """Measure further down the curve. Where it falls too slowly, the steps grow."""
        clear_fers = [each.fer for each in self.goal.readings if each.errors >= _CLEAR_ERRORS]
        aim = max(min(clear_fers) / _DESCENT, self.goal.rate / _SIDE)
        level_db = self.goal.level_of(aim)
        low, high = self._bounds(aim, aim)
        if math.isfinite(high - low):  # an earlier step went too far
            if self._misses or not low < level_db < high:
                level_db = (low + high) / 2
            self._misses = 0
        elif self._misses:
            last_db = self.goal.readings[-1].level_db
            level_db = max(level_db, last_db + _LEAST_STEP_DB * 2**self._misses)
        reading = self._take(Probe(level_db, aim, _ROUGH_ERRORS))
        self._misses = self._misses + 1 if reading.fer > _MISS * aim else 0
        if self._misses and reading.level_db == HIGHEST_DB and not self._has_passed_target():
            raise SearchEnded(
                f"The FER has a floor: with almost no noise it is still about {reading.fer:.2g}."
            )

    # --- The two sides ---------------------------------------------------------------------------

    def _nearby(self) -> Goal:
        """Return the goal without the far readings, where the curve may have another slope."""
        target = self.goal.rate
        low, high = self._bounds(target, target)
        margin_db = high - low
        far_low, far_high = self._bounds(_FAR * target, target / _FAR)
        first_db = max(far_low, low - margin_db)
        last_db = min(far_high, high + margin_db)
        kept = [each for each in self.goal.readings if first_db <= each.level_db <= last_db]
        return replace(self.goal, readings=kept or self.goal.readings, may_flatten=True)

    def _local_fit(self, tolerance_db: float) -> tuple[Goal, Decibels]:
        """Return the nearby readings and their level. Once the sides suffice, those are all."""
        nearby = self._nearby()
        level = nearby.level()
        reach_db = _SIDE_REACH * _SIDE_TOLERANCES * tolerance_db
        close = [each for each in nearby.readings if abs(each.level_db - level.value) <= reach_db]
        sides = self._sides(level.value, reach_db)
        if close == nearby.readings or not self._enclose_target(*sides):
            return nearby, level
        nearby = replace(nearby, readings=close or nearby.readings)
        return nearby, nearby.level()

    def _has_strayed(self, level: Decibels) -> bool:
        """Return whether the fit contradicts a reading that is surely on one side of the target."""
        low, high = self._bounds(self.goal.rate, self.goal.rate)
        return level.high < low or level.low > high

    def _bisection(self, probe: Probe) -> Probe:
        """Return a probe midway between the bounds, in place of one that relies on the fit."""
        low, high = self._bounds(self.goal.rate, self.goal.rate)
        if not math.isfinite(high - low):
            return probe
        return Probe((low + high) / 2, self.goal.rate, max(probe.errors, _SIDE * _ROUGH_ERRORS))

    def _sides(self, level_db: float, reach_db: float) -> tuple[list[Reading], list[Reading]]:
        """Return the readings within reach of a level: those at a lower SNR, and the others."""
        close = [each for each in self.goal.readings if abs(each.level_db - level_db) <= reach_db]
        noisier = [each for each in close if each.level_db < level_db]
        return noisier, [each for each in close if each.level_db >= level_db]

    def _enclose_target(self, noisier: list[Reading], cleaner: list[Reading]) -> bool:
        return self._excess(noisier) > Z_95 and self._excess(cleaner) < -Z_95

    def _side_probe(self, nearby: Goal, level: Decibels, tolerance_db: float) -> Probe | None:
        """Return a probe on the side that is less well known, or None if the search is over."""
        target = self.goal.rate
        error_db = level.reach
        slope = _slope(nearby, level.value)
        tolerance_db = max(tolerance_db, self._bias / slope)
        aim_db = max(tolerance_db, error_db / _NARROWING)
        distance_db = min(_SIDE_TOLERANCES * aim_db, math.log(_SIDE) / slope)
        noisier, cleaner = self._sides(level.value, _SIDE_REACH * distance_db)
        if error_db <= tolerance_db and self._enclose_target(noisier, cleaner):
            return None

        # Both are in errors at the target FER, so that they stand for numbers of frames.
        needed = (Z_95 / (slope * aim_db)) ** 2
        is_noisier = self._excess(noisier) < -self._excess(cleaner)
        spent = target * sum(each.frames for each in (noisier if is_noisier else cleaner))
        wanted = max(_SIDE_SHARE * needed - spent, _LEAST_SHARE * (needed + spent), _FEWEST_ERRORS)
        offset_db = -distance_db if is_noisier else distance_db
        factor = math.exp(-slope * offset_db)
        return Probe(level.value + offset_db, factor * target, factor * wanted)


def _slope(goal: Goal, level_db: float) -> float:
    """Return how fast the logarithm of the FER falls with the level in dB, at the goal's level."""
    halving_db = goal.level_of(goal.rate / 2) - level_db
    return math.log(2) / max(halving_db, _SHORTEST_HALVING_DB)
