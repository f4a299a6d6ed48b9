"""The sampler, on an experiment whose errors are known beforehand."""

import numpy as np
import pytest

import polar_gym as pg
from polar_gym.simulation.counts import CodeFailures, Counts, Failures
from polar_gym.simulation.sampler import Sampler, StopRule, Work
from polar_gym.simulation.workers import open_pool


class Periodic:
    """Each code fails once in its period."""

    work = Work(decodes=2, n=8)
    most_frames = 10**6

    def __init__(self, *periods):
        self.periods = periods
        self.first_frames = []

    def nothing_yet(self):
        return Counts.nothing_yet(len(self.periods), None)

    def batches(self, frames, pool):
        return (frames[start : start + 64] for start in range(0, len(frames), 64))

    def failures(self, frames):
        self.first_frames.append(frames.start)
        numbers = np.array(frames)
        failed = [CodeFailures(numbers[(numbers + 1) % period == 0]) for period in self.periods]
        return Failures.of(failed, frames.stop)


def count(stop, workers=1, saved=None, experiment=None, progress=None):
    with open_pool(workers, None) as pool:
        sampler = Sampler(stop, pool, {} if saved is None else saved)
        counts = sampler.count(experiment or Periodic(7, 10), progress, experiment and "periodic")
    return counts.frames, counts.errors_by_code.tolist()


@pytest.mark.parametrize("workers", [1, 3])
def test_it_stops_at_the_frame_that_brings_the_last_error(workers):
    assert count(StopRule(25, 10**4), workers) == (250, [35, 25])


@pytest.mark.parametrize("min_errors", [None, 1000])
def test_it_stops_at_the_last_frame(min_errors):
    assert count(StopRule(min_errors, 100)) == (100, [14, 10])


def test_it_resumes_where_it_was_stopped():
    saved, later = {}, Periodic(10)
    stop = StopRule(25, 10**4)
    assert count(stop, 1, saved, Periodic(10), lambda so_far: so_far.frames > 100) == (128, [12])
    assert count(stop, saved=saved, experiment=later) == (250, [25])
    assert min(later.first_frames) == 128


def test_a_caller_can_add_up_error_rates_of_their_own():
    rates = pg.ErrorRates.start(pg.Scenario(16, 8, ebn0_db=0)).plus(np.array([[3, 1], [1, 0]]), 10)
    assert (rates.fer, rates.ber, rates.undetected.errors) == (0.2, 0.05, 1)
