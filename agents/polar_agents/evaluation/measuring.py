"""The points of one curve: counted, or estimated where errors are too rare for that."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any

from polar_agents.output.runs import Run, fingerprint
from polar_gym import ErrorRates, Estimate, FerResult, PolarCode, Scenario
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.counting import NOTHING_YET, StopRule, count_errors
from polar_gym.simulation.rare import Estimator
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool

_ESTIMATES = "estimates"  # in a checkpoint, whose other entries are counts
_COUNTING_OPERATIONS = 2**32  # a point that needs more is left as an estimate
_USUAL_ERRORS = 500

Report = Callable[[float], None]


@dataclass(frozen=True)
class Measurer:
    """Goes on from where the checkpoint left each point. Equal codes share their results."""

    seed: int
    stop: StopRule
    wants_kinds: Callable[[Scenario], bool]  # of errors: wrong bits, and undetected ones
    effort: float
    pool: Pool
    run: Run

    def frames_counted(self) -> int:
        return sum(count[1] for name, count in self.run.state.items() if name != _ESTIMATES)

    def count(self, scenario: Scenario, code: PolarCode, report: Report) -> FerResult:
        kinds = self.wants_kinds(scenario)
        name = fingerprint([scenario.to_dict(), *_identity(code)] + ["ber"] * kinds)[:16]

        def note(count: FerResult) -> None:
            self.run.state[name] = list(astuple(count))
            self.run.save_if_due()
            report(self.stop.fraction(count))

        start = ErrorRates.start(scenario) if kinds else NOTHING_YET
        start = type(start)(*self.run.state.get(name, astuple(start)))
        key = noise_key(self.seed, Stream.SIMULATION)
        return count_errors(scenario, code, key, self.stop, self.pool, start, note)

    def estimates(self, levels: list[Scenario], code: PolarCode, report: Report) -> list[Estimate]:
        name = fingerprint(
            [levels[0].at(0).to_dict(), *_identity(code), self.effort, "undetected"]
        )[:16]
        saved = self.run.state.setdefault(_ESTIMATES, {}).setdefault(name, {})

        def note(fraction: float) -> None:
            self.run.save_if_due()
            report(fraction)

        key = noise_key(self.seed, Stream.RARE)
        estimator = Estimator(levels[0], code, key, self.effort, with_undetected=True)
        return estimator.at(levels, self.pool, saved, note)

    def is_countable(self, scenario: Scenario, estimate: Estimate) -> bool:
        """The estimate decides, so that a count's luck has no say in whether it is shown."""
        frames = min(self.stop.max_frames, _COUNTING_OPERATIONS / frame_cost(scenario))
        return estimate.fer * frames >= (self.stop.min_errors or _USUAL_ERRORS)


def _identity(code: PolarCode) -> list[Any]:
    """What a scenario leaves open."""
    return [code.info_set, code.link] if code.link else [code.info_set]
