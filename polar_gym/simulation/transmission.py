"""The channel for a user's own codewords or symbols."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.levels import stated_level
from polar_gym.channel.models import channel_model
from polar_gym.channel.models.base import ReceivedSymbols
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.codes.constructions.modulated import channel_for
from polar_gym.decoding.modem import modem_of
from polar_gym.decoding.modem.samples import checked_samples, llrs_of_samples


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
    """Send codewords over a noisy channel, and return what the receiver gets.

    A code with a modulation is mapped to symbols, and demapped by max-log as `ListDecoder.demap`
    does.

    Args:
        words: The bits to send, in the shape (frames, length), as `code.encode` returns them.

    Returns:
        The LLRs, log p(0)/p(1), which `ListDecoder.decode` takes.

    >>> code = pg.PolarCode(4, [1, 3])
    >>> (pg.transmit(code, code.encode([[1, 0]]), ebn0_db=20, seed=0) < 0).tolist()
    [[True, True, False, False]]
    """
    words = checks.bits("words", words, check_code(code).length)
    level = stated_level(ebn0_db, esn0_db, probability)
    noise = channel_for(code, channel_model(channel), level)
    if code.modulation:
        symbols = modem_of(code).symbols_of(words)
        received = transmit_symbols(code, symbols, channel=channel, seed=seed, **level)
        return llrs_of_samples(code, *received, is_exact=False)
    meter.report_decodes(words.size // code.length, code.n)
    return noise.llrs(1 - 2 * words.astype(np.float32), np.random.default_rng(checks.seed(seed)))


def transmit_symbols(
    code: PolarCode,
    symbols: Any,
    *,
    ebn0_db: float | None = None,
    esn0_db: float | None = None,
    channel: Any = "awgn",
    seed: int | None = None,
) -> ReceivedSymbols:
    """Send the symbols of a code with a modulation over a noisy channel.

    Args:
        symbols: The complex symbols to send, as `code.modulate` returns them.

    Returns:
        The noisy samples, the noise variance and the gains, which `ListDecoder.decode_symbols`
        takes.

    >>> code = pg.nr_code("uplink", payload=24, length=96, modulation="16qam")
    >>> heard = pg.transmit_symbols(code, code.modulate([1] * 24), esn0_db=10, seed=0)
    >>> int(pg.ListDecoder(code, 8).decode_symbols(*heard).sum())
    24
    """
    if not check_code(code).modulation:
        raise InputError(
            "The code has no modulation; give it one, or send its codewords with transmit."
        )
    sent = checked_samples("symbols", symbols, code.symbols)
    noise = channel_for(code, channel_model(channel), stated_level(ebn0_db, esn0_db))
    meter.report_decodes(sent.size // code.symbols, code.n)
    rng = np.random.default_rng(checks.seed(seed))
    return noise.received_symbols(sent, modem_of(code).mean_energy, rng)
