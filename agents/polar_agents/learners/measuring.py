"""Measures what an agent has learned, on noise that its training never saw."""

import functools

from polar_agents.learners.plugins import frame_operations
from polar_agents.learners.request import TrainRequest
from polar_agents.learners.result import LEARNED
from polar_agents.output.execution import Progress
from polar_gym import Comparison, FerResult, PolarCode, Scenario
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.counting import count_errors, count_shared_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.workers import Pool

_TEST_ERRORS = 10_000
_TEST_OPERATIONS = 2**35  # for each code, which takes some seconds
_FEWEST_TEST_FRAMES = 1000
_CURVE_ERRORS = 2_000
_TEST_FRAMES_PER_CURVE_FRAME = 10  # a curve has many points, so each gets fewer frames


def compare_with_baselines(
    request: TrainRequest,
    code: PolarCode,
    baselines: dict[str, PolarCode],
    pool: Pool,
    progress: Progress,
) -> Comparison:
    """Return the errors of the learned `code` and of the `baselines`, on the same frames."""
    progress("testing", 0.0)
    scenario = request.test_scenario
    stop = StopRule(_TEST_ERRORS, _most_test_frames(scenario))
    return count_shared_errors(
        Sampler(stop, pool),
        {LEARNED: code} | baselines,
        scenario,
        noise_key(request.seed, Stream.TEST),
        lambda counts: progress("testing", stop.fraction(counts)),
    )


def learning_curve(
    request: TrainRequest, snapshots: dict[int, PolarCode], pool: Pool, progress: Progress
) -> dict[int, FerResult]:
    """Return the FER of each code in `snapshots`, by the episodes after which it was taken."""
    scenario = request.test_scenario
    most_frames = _most_test_frames(scenario) // _TEST_FRAMES_PER_CURVE_FRAME
    sampler = Sampler(StopRule(_CURVE_ERRORS, most_frames), pool)
    key = noise_key(request.seed, Stream.CURVE)

    @functools.cache  # late snapshots are often the same code
    def measure(code: PolarCode) -> FerResult:
        return count_errors(sampler, code, scenario, key)

    curve = {}
    for episodes, code in snapshots.items():
        curve[episodes] = measure(code)
        progress("measuring the learning curve", len(curve) / len(snapshots))
    return curve


def _most_test_frames(scenario: Scenario) -> int:
    """Return the number of frames at which the test ends, even if it has too few errors."""
    return max(_FEWEST_TEST_FRAMES, _TEST_OPERATIONS // frame_operations(scenario))
