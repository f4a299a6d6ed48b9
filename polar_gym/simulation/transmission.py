"""`transmit`: the channel for a user's own codewords."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.levels import stated_level
from polar_gym.channel.models import channel_model
from polar_gym.codes.code import PolarCode, check_code


def transmit(
    code: PolarCode,
    words: Any,
    *,
    ebn0_db: float | None = None,
    esn0_db: float | None = None,
    channel: Any = "awgn",
    seed: int | None = None,
    probability: float | None = None,
) -> np.ndarray:
    """Send codewords, and return the received LLRs, log p(0)/p(1).

    Args:
        words: Bits of shape (frames, length).

    >>> code = pg.PolarCode(4, [1, 3])
    >>> (pg.transmit(code, code.encode([[1, 0]]), ebn0_db=20, seed=0) < 0).tolist()
    [[True, True, False, False]]
    """
    symbols = 1 - 2 * checks.bits("words", words, check_code(code).length).astype(np.float32)
    noise = channel_model(channel).of(code.rate, **stated_level(ebn0_db, esn0_db, probability))
    noise = noise.checked_for(code.length)
    meter.report_decodes(symbols.size // code.length, code.n)
    return noise.llrs(symbols, np.random.default_rng(checks.seed(seed)))
