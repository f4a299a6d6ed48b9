"""Measures a code's FER where its search asks: by a count, or by an estimate of rare errors."""

import math
from collections.abc import Callable, MutableMapping
from dataclasses import dataclass, field
from typing import Any

from polar_agents.evaluation.curve_fit import Reading
from polar_agents.output.runs import fingerprint
from polar_agents.sweeping.narrowing import Probe, SearchEnded
from polar_agents.sweeping.target import Target
from polar_gym import Estimate, FerResult, PolarCode, Scenario, checks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.experiments import decoding_errors
from polar_gym.simulation.rare import EFFORTS, Estimator
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.workers import Pool

Saved = MutableMapping[str, Any]  # counts and estimates by name, as a checkpoint holds them

_ERROR_MARGIN = 2  # a count ends early at this multiple of the errors that it expects
_ERRORS_AT_EFFORT_1 = 600  # an estimate is usually at least as precise as such a count
_MOST_USEFUL_EFFORT = 4  # beyond it, the estimates' own bias sets their precision
_EFFORT_AFTER_DOUBT = 4  # the factor by which the effort rises after an estimate is not trusted
_OVERSHOOT = 100  # an estimate this far below the target need not be trusted: the search turns back


@dataclass
class Prober:
    """Makes the measurements of one search, each on fresh noise, and keeps their account.

    They go into `saved`, so a search that is run again meets them at no cost.
    """

    target: Target
    pool: Pool
    saved: Saved
    after_batch: Callable[[], None]
    results: list[FerResult | Estimate] = field(default_factory=list)
    _least_effort: float = EFFORTS[0]

    @property
    def frames(self) -> int:
        """The frames that the search has decoded."""
        return sum(result.frames for result in self.results)

    def measure(self, code: PolarCode, scenario: Scenario, probe: Probe) -> Reading:
        """Return the reading that the probe asks for, or end the search if it is out of reach."""
        scenario = scenario.at(probe.level_db)
        if self.target.is_estimated(scenario, probe.expected_fer):
            return self._estimated(code, scenario, probe)
        frames = min(math.ceil(probe.errors / probe.expected_fer), self._frames_left())
        stop = StopRule(math.ceil(_ERROR_MARGIN * probe.errors), frames)
        experiment = decoding_errors({code: scenario}, self._key(Stream.SIMULATION, code))
        name = self._entry_name(code, scenario, vars(stop))
        sampler = Sampler(stop, self.pool, self.saved)
        result = sampler.count(experiment, lambda _: self.after_batch(), name).result()
        self.results.append(result)
        return Reading.of(probe.level_db, result)

    def _estimated(self, code: PolarCode, scenario: Scenario, probe: Probe) -> Reading:
        useful_effort = min(probe.errors / _ERRORS_AT_EFFORT_1, _MOST_USEFUL_EFFORT)
        effort = max(useful_effort, self._least_effort)
        estimator = Estimator(scenario, code, self._key(Stream.RARE, code), effort)
        if estimator.usual_decodes() > self._frames_left():
            raise self._out_of_frames()
        runs = self.saved.setdefault(self._entry_name(code, scenario, effort), {})
        (result,) = estimator.at([scenario], self.pool, runs, lambda _: self.after_batch())
        self.results.append(result)
        if result.is_trusted:
            return Reading.of(probe.level_db, result)
        if result.fer > self.target.fer / _OVERSHOOT:
            self._least_effort = _EFFORT_AFTER_DOUBT * effort
            if self._least_effort > EFFORTS[1]:
                raise SearchEnded(
                    "Errors are too rare to count here, and no estimate of them could be trusted; "
                    "use a higher target FER."
                )
            return self._estimated(code, scenario, probe)
        # Such an estimate says only that the FER is low, so it must not steer the fit's slope.
        return Reading.at_rate(probe.level_db, 1, max(result.fer, self.target.fer / _OVERSHOOT**2))

    def _frames_left(self) -> int:
        if self.frames >= self.target.max_frames:
            raise self._out_of_frames()
        return self.target.max_frames - self.frames

    def _out_of_frames(self) -> SearchEnded:
        return SearchEnded(
            f"The search needs more than {self.target.max_frames:,} frames; raise "
            f"{checks.option('max_frames')}."
        )

    def _key(self, stream: Stream, code: PolarCode) -> int:
        """Return the noise of the next measurement. Sizes differ in it, so their errors average."""
        size = code.payload_bits, code.length
        return noise_key(self.target.seed, stream, *size, len(self.results))

    def _entry_name(self, code: PolarCode, scenario: Scenario, method: Any) -> str:
        """Return the key under which `saved` keeps the next measurement."""
        which = [self.target.seed, len(self.results), method, *code.stored_conventions().items()]
        return fingerprint([scenario.to_dict(), code.info_set, code.link, *which])[:16]
