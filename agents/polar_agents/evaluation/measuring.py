"""Measures the points of a curve: by counting, or by estimates where errors are too rare."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from polar_agents.evaluation.axes import AXES
from polar_agents.evaluation.curves import Curve, Point
from polar_agents.evaluation.request import CurvePlan, EvaluationRequest
from polar_agents.output.runs import Run, fingerprint
from polar_gym import Estimate, FerResult, PolarCode, Scenario, low_weights
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.counts import Counts
from polar_gym.simulation.experiments import FalseAlarms, decoding_errors
from polar_gym.simulation.rare import Estimator
from polar_gym.simulation.sampler import Experiment, Sampler
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool

_ESTIMATES = "estimates"  # the key of the estimates in a checkpoint, whose other entries are counts
_COUNTING_OPERATIONS = 2**32  # a point that needs more is left as an estimate
_USUAL_ERRORS = 500  # that a count should reach if the caller set no `min_errors`

Report = Callable[[float], None]  # gets the fraction of a step that is done
PhaseReport = Callable[[str, float], None]  # gets a phase, and the fraction of a curve that is done


@dataclass(frozen=True)
class Measurer:
    """Goes on from where the run's checkpoint left each point. Equal codes share their results."""

    request: EvaluationRequest
    pool: Pool
    run: Run

    def frames_counted(self) -> int:
        """Return how many frames the checkpoint's counts hold."""
        counts = (count for name, count in self.run.state.items() if name != _ESTIMATES)
        return sum(frames for _, frames, *_ in counts)

    def curve(self, plan: CurvePlan, report: PhaseReport) -> Curve:
        """Measure one curve, with all that the request wants beside its FER."""
        points = self._points(plan, report)
        if self.request.wanted.union_bound:
            weights = functools.cache(low_weights)
            points = [replace(point, weights=weights(point.code)) for point in points]
        if self.request.wanted.false_alarms:
            points = [replace(point, false_alarms=self._false_alarms(point)) for point in points]
        return Curve(plan.name, points, plan.baseline)

    def _points(self, plan: CurvePlan, report: PhaseReport) -> list[Point]:
        """Return a point for each level. If estimates are wanted, they all come first."""
        is_rare = self.request.wanted.rare
        steps = len(plan.scenarios) * (2 if is_rare else 1)
        steps_done = 0

        def begin(phase: str, own_steps: int = 1) -> Report:
            nonlocal steps_done
            first = steps_done
            steps_done += own_steps
            report(phase, first / steps)
            return lambda fraction: report(phase, (first + own_steps * fraction) / steps)

        code_at = plan.code_for
        estimates: dict[Scenario, Estimate] = {}
        if is_rare:
            for code in dict.fromkeys(map(code_at, plan.scenarios)):
                scenarios = [each for each in plan.scenarios if code_at(each) == code]
                found = self._estimates(scenarios, code, begin("estimating", len(scenarios)))
                estimates.update(zip(scenarios, found, strict=True))

        points = []
        for level, scenario in zip(self.request.levels, plan.scenarios, strict=True):
            report_count = begin(AXES[self.request.axis].text(level))
            code = code_at(scenario)
            result: FerResult | Estimate
            if is_rare and not self._is_countable(scenario, estimates[scenario]):
                result = estimates[scenario]
            else:
                result = self._errors(scenario, code, report_count)
            is_held_out = scenario in plan.first_halves
            points.append(Point(level, scenario, code, result, is_held_out=is_held_out))
        return points

    def _errors(self, scenario: Scenario, code: PolarCode, report: Report) -> FerResult:
        with_kinds = self.request.wants_kinds_of_error(scenario)
        key = noise_key(self.request.seed, Stream.SIMULATION)
        name = _entry_name(scenario, code, "ber") if with_kinds else _entry_name(scenario, code)
        return self._count(decoding_errors({code: scenario}, key, with_kinds), name, report)

    def _false_alarms(self, point: Point) -> FerResult:
        key = noise_key(self.request.seed, Stream.SILENCE)
        name = _entry_name(point.scenario, point.code, "false alarms")
        return self._count(FalseAlarms({point.code: point.scenario}, key), name, lambda _: None)

    def _count(self, experiment: Experiment, name: str, report: Report) -> FerResult:
        stop = self.request.stop

        def after_batch(counts: Counts) -> None:
            self.run.save_if_due()
            report(stop.fraction(counts))

        sampler = Sampler(stop, self.pool, saved=self.run.state)
        return sampler.count(experiment, after_batch, name).result()

    def _estimates(self, levels: list[Scenario], code: PolarCode, report: Report) -> list[Estimate]:
        effort = self.request.wanted.effort
        name = _entry_name(levels[0].at(0), code, effort, "undetected")
        saved = self.run.state.setdefault(_ESTIMATES, {}).setdefault(name, {})

        def after_run(fraction: float) -> None:
            self.run.save_if_due()
            report(fraction)

        key = noise_key(self.request.seed, Stream.RARE)
        estimator = Estimator(levels[0], code, key, effort, with_undetected=True)
        return estimator.at(levels, self.pool, saved, after_run)

    def _is_countable(self, scenario: Scenario, estimate: Estimate) -> bool:
        """Return whether a count would reach its errors quickly.

        The estimate decides, so that a count's luck has no say in whether it is shown.
        """
        stop = self.request.stop
        frames = min(stop.max_frames, _COUNTING_OPERATIONS / frame_cost(scenario))
        return estimate.fer * frames >= (stop.min_errors or _USUAL_ERRORS)


def _entry_name(scenario: Scenario, code: PolarCode, *method: Any) -> str:
    """Return the key under which a checkpoint keeps this measurement."""
    left_open: list[Any] = [code.info_set, code.link] if code.link else [code.info_set]
    if code.conventions:
        left_open.append(code.stored_conventions())
    return fingerprint([scenario.to_dict(), *left_open, *method])[:16]
