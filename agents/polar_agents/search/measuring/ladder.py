"""Measures codes whose errors are too rare to count. It needs `Ability.ESTIMATES`.

A ladder, which is sequential Monte Carlo, carries the sieve's failures from a low SNR to the wanted
one. There the codes decode those frames in several *passes*, between which the frames are moved.
"""

import numpy as np

from polar_agents.search import shares
from polar_agents.search.measuring.method import Method, Sample
from polar_gym import PolarCode, Scenario
from polar_gym.decoding.packed import PackedCode, pack_code, widest
from polar_gym.simulation.error_kinds import is_undetected
from polar_gym.simulation.rare.ladder import Ladder

_DECODES_PER_FAILURE = 300  # for a failure that is unlike the earlier ones
_PILOT_FRAMES = 32  # at each SNR that is tried for a start
_FER_AT_START = 0.15  # the ladder starts at the highest SNR where the sieve fails so often
_FEWEST_FRAMES = 32  # that a ladder carries
_MOVES = 6  # of each frame, on each rung and before each pass


class ByLadder(Method):
    """Sequential Monte Carlo on the sieve's failures."""

    fewest_decodes = 2**13
    has_independent_frames = False  # they descend from a few ancestors
    most_extra_bits = 16  # a wider sieve fails far more often than any of its codes

    def decodes_per_failure(self, fer: float) -> float:
        return _DECODES_PER_FAILURE

    def prepare(self, code: PolarCode) -> PackedCode:
        return pack_code(code)

    def sample(
        self,
        scenario: Scenario,
        codes: list[PackedCode],
        key: int,
        decodes: int,
        with_undetected: bool,
    ) -> Sample:
        ladder = Ladder(scenario, widest(codes), None, key, is_cancelled=lambda: False)
        amplitude = 1 / scenario.sigma
        start = min(amplitude, ladder.highest_start(_PILOT_FRAMES, _FER_AT_START))
        rungs = ladder.rung_below(amplitude) - ladder.rung_below(start)
        count, passes = _frames_and_passes(decodes, rungs, len(codes), with_undetected)
        hard = ladder.climb(ladder.collect(start, count), amplitude, count, _MOVES)
        hard = hard.at(amplitude, count, np.random.default_rng(key % 2**64))

        failed = [np.zeros((len(codes), 0), bool)]
        undetected = 0
        for _ in range(passes if hard.mass else 0):
            ladder.stir(hard, _MOVES)
            failed.append(np.array([ladder.verdicts(hard, code) != 0 for code in codes]))
            if with_undetected:
                verdicts = ladder.verdicts(hard, codes[0], whole=True)
                undetected += int(is_undetected(verdicts).sum())
        return Sample(np.hstack(failed), undetected, passes * count, hard.mass, ladder.decodes)


def _frames_and_passes(
    decodes: int, rungs: int, codes: int, with_undetected: bool
) -> tuple[int, int]:
    """Return how many frames the decodes can carry, and how many passes to make over them."""
    to_carry_a_frame = 1 / _FER_AT_START + _MOVES * rungs
    per_pass = codes + _MOVES
    if with_undetected:
        per_pass += 1
    passes = max(1, round(shares.LADDER_PASSES * to_carry_a_frame / per_pass))
    frames = int(decodes / (to_carry_a_frame + passes * per_pass))
    return max(_FEWEST_FRAMES, frames), passes
