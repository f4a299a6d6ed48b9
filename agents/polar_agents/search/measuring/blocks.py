"""Measures a code of several blocks, as a simulation does. Only a baseline is such a code."""

import numpy as np

from polar_agents.search.measuring.counting import Counting, Failed, Sieve
from polar_gym import PolarCode, Scenario
from polar_gym.simulation.experiments import decoding_errors


class InBlocks(Counting):
    """Plain Monte Carlo without a sieve, so the frames that it is given follow one another."""

    def prepare(self, code: PolarCode) -> PolarCode:
        return code

    def _sieve(self, scenario: Scenario, codes: list[PolarCode], key: int) -> Sieve | None:
        return None

    def _failures(
        self,
        scenario: Scenario,
        codes: list[PolarCode],
        key: int,
        frames: np.ndarray,
        with_undetected: bool,
    ) -> Failed:
        if not len(frames):
            return Failed([frames] * len(codes), 0)
        experiment = decoding_errors(dict.fromkeys(codes, scenario), key, with_undetected)
        found = experiment.failures(range(frames[0], frames[-1] + 1))
        by_code = [found.frames[has_failed] for has_failed in found.failed.T]
        return Failed(by_code, int(found.is_undetected[:, 0].sum()) * with_undetected)
