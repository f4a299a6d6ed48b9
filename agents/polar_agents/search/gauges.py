"""Two ways to find how often some codes fail on the same noise. Each is a worker's task.

Most frames are easy for all the codes, so a sieve goes first: the code that thaws every bit that
any of them does. A frame that it decodes is taken as decoded by all. That is nearly always so, and
the final test does not rely on it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polar_gym import Scenario
from polar_gym.codes.crc import crc_bits
from polar_gym.decoding.packed import PackedCode, widest, without_crc
from polar_gym.simulation.error_kinds import is_undetected
from polar_gym.simulation.rare.ladder import Ladder
from polar_gym.simulation.trials import failed_frames, failures_of_each, verdicts_on_frames

_PILOT_SHARE = 0.1
_PILOT_FRAMES, _START_SHARE, _FEWEST_FRAMES, _MOVES = 32, 0.15, 32, 6  # of a ladder


class Reading(NamedTuple):
    """Each trial stands for `weight` frames in one, and decides whether each code fails."""

    failed: np.ndarray  # [code][trial], for the trials that passed the sieve
    undetected: int  # of the first code's failures, if that was asked for
    trials: int
    weight: float
    decodes: int


Gauge = Callable[[Scenario, list[PackedCode], int, int, bool], Reading]


def by_counting(
    scenario: Scenario, codes: list[PackedCode], key: int, decodes: int, looks_closer: bool
) -> Reading:
    frames = spent = decodes // len(codes)
    hard = np.arange(frames)
    if is_sieved := len(codes) > 2:
        hard, frames, spent = _sieved(scenario, codes, key, decodes)
    failures = failures_of_each(scenario, codes, key, hard)
    any_failed, missed = np.unique(np.concatenate(failures)), 0
    if looks_closer:
        verdicts = verdicts_on_frames(scenario, codes[0], key, failures[0], codes[0].info_words)
        missed = int(is_undetected(verdicts).sum())
    failed = np.array([np.isin(any_failed, each, assume_unique=True) for each in failures])
    return Reading(failed, missed, frames, 1.0, spent * is_sieved + len(codes) * len(hard))


def _sieved(
    scenario: Scenario, codes: list[PackedCode], key: int, decodes: int
) -> tuple[np.ndarray, int, int]:
    """As many hard frames as the codes can afford, the frames behind them, and those sieved."""
    is_choice_sure = scenario.list_size / 2 ** crc_bits(scenario.crc) < 0.005  # by the CRC
    if is_choice_sure and not scenario.receiver.min_confidence:
        scenario = scenario.with_genie()
    else:  # without its CRC, an adaptive decoder's list would never grow
        scenario = replace(scenario, receiver=scenario.receiver.without_retries())
    sieve = without_crc(widest(codes))  # which would fall on other bits
    pilot = max(1, int(_PILOT_SHARE * decodes / len(codes)))
    hard = failed_frames(scenario, sieve, key, range(pilot))
    frames = max(pilot, int(decodes / (1 + len(codes) * min(1, (len(hard) + 1) / pilot))))
    hard = np.append(hard, failed_frames(scenario, sieve, key, range(pilot, frames)))
    affordable = (decodes - frames) // len(codes)
    return hard[:affordable], int(hard[affordable]) if len(hard) > affordable else frames, frames


def by_ladder(
    scenario: Scenario, codes: list[PackedCode], key: int, decodes: int, looks_closer: bool
) -> Reading:
    """For rare errors. A ladder carries the sieve's failures here from a noisy level."""
    ladder, amplitude = Ladder(scenario, widest(codes), None, key, bool), 1 / scenario.sigma
    start = min(amplitude, ladder.highest_start(_PILOT_FRAMES, _START_SHARE))
    climb = 1 / _START_SHARE + _MOVES * (ladder.rung_below(amplitude) - ladder.rung_below(start))
    look = len(codes) + _MOVES + looks_closer
    looks = max(1, round(climb / 2 / look))
    count = max(_FEWEST_FRAMES, int(decodes / (climb + looks * look)))
    hard = ladder.climb(ladder.collect(start, count), amplitude, count, _MOVES)
    hard = hard.at(amplitude, count, np.random.default_rng(key % 2**64))
    failed, missed = [np.zeros((len(codes), 0), bool)], 0
    for _ in range(looks if hard.mass else 0):
        ladder.stir(hard, _MOVES)
        failed.append(np.array([ladder.verdicts(hard.frames, code) != 0 for code in codes]))
        if looks_closer:
            missed += int(is_undetected(ladder.verdicts(hard.frames, codes[0], True)).sum())
    return Reading(np.hstack(failed), missed, looks * count, hard.mass, ladder.decodes)
