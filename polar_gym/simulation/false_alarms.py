"""How often a receiver accepts a word when none was sent."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.batch import BatchDecoder
from polar_gym.receiver import DEFAULT_LIST_SIZE
from polar_gym.simulation.counting import StopRule
from polar_gym.simulation.intervals import FerResult
from polar_gym.simulation.workers import Pool, open_pool

_LLRS_PER_BLOCK = 2**18


def false_alarms(
    code: PolarCode,
    list_size: int = DEFAULT_LIST_SIZE,
    ebn0_db: float | None = None,
    *,
    min_errors: int | None = 500,
    max_frames: int = 10**7,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    **settings: Any,
) -> FerResult:
    """The share of frames of pure noise that the receiver accepts, as `.fer` of the result.

    On the "bsc" and the "bec", random bits are sent.

    Args:
        **settings: As for `simulate`. The level is the one that the receiver assumes.

    >>> code = pg.PolarCode(16, range(8, 16), "CRC4")
    >>> round(16 * pg.false_alarms(code, 1, 2.0, min_errors=5000).fer, 1)
    1.0
    """
    scenario = Scenario.of(code, list_size=list_size, ebn0_db=ebn0_db, **settings)
    if scenario.receiver.is_genie:
        raise InputError("The genie decoder accepts no word, so it has no false alarms; use scl.")
    stop, seed = StopRule(min_errors, max_frames), checks.seed(seed)
    with open_pool(workers, client) as pool:
        return count_false_alarms(scenario, code, seed, stop, pool)


def count_false_alarms(
    scenario: Scenario, code: PolarCode, seed: int, stop: StopRule, pool: Pool
) -> FerResult:
    size, key = _LLRS_PER_BLOCK // max(code.n, code.length), noise_key(seed, Stream.SILENCE) % 2**64
    starts, alarms, end = range(0, stop.max_frames, size), 0, 0
    tasks = ((scenario, code, [key, first], size) for first in starts)
    for first, accepted in zip(starts, pool.map(_accepted, tasks), strict=True):
        end = min(first + size, stop.max_frames)
        accepted = accepted[accepted < end - first]
        if stop.min_errors and alarms + len(accepted) >= stop.min_errors:
            accepted = accepted[: stop.min_errors - alarms]
            end = first + int(accepted[-1]) + 1
        meter.report_decodes(end - first, code.n)
        if (alarms := alarms + len(accepted)) == stop.min_errors:
            break
    return FerResult(alarms, end)


def _accepted(scenario: Scenario, code: PolarCode, seed: list[int], frames: int) -> np.ndarray:
    rng, symbols = np.random.default_rng(seed), np.zeros((frames, code.length), np.float32)
    if scenario.noise.is_discrete:
        symbols += 1 - 2 * rng.integers(0, 2, symbols.shape, np.int8)
    decoder = BatchDecoder(code, scenario.receiver, is_mother=True)
    llr = code.mother_llrs(scenario.noise.llrs(symbols, rng))
    # The noise is symmetric. With the offset's signs on it, all masks meet the same frames.
    llr = np.where(decoder.offset, -llr, llr)
    return np.flatnonzero(decoder.decode(llr).accepted)
