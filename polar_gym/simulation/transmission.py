"""`transmit`: the channel for a user's own codewords."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.levels import CHANNELS, noise_sigma, to_ebn0
from polar_gym.channel.sampling import draw_llrs
from polar_gym.codes.code import PolarCode, check_code


def transmit(
    code: PolarCode,
    words: Any,
    *,
    ebn0_db: float | None = None,
    esn0_db: float | None = None,
    channel: str = "awgn",
    seed: int | None = None,
) -> np.ndarray:
    """Send codewords (frames, length) of `code`, and return the received LLRs, log p(0)/p(1)."""
    symbols = 1 - 2 * checks.bits("words", words, check_code(code).length).astype(np.float32)
    sigma = noise_sigma(to_ebn0(ebn0_db, esn0_db, code.rate), code.rate)
    meter.report_decodes(symbols.size // code.length, code.n)
    rng = np.random.default_rng(checks.seed(seed))
    return draw_llrs(symbols, sigma, checks.choice("channel", channel, CHANNELS), rng)
