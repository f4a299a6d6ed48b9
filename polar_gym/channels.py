"""BPSK over AWGN, or over Rayleigh fading with known gains, and the Eb/N0 convention."""

import math
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.code import PolarCode, check_code

CHANNELS = ("awgn", "rayleigh")
MAX_DB = 100.0


def noise_sigma(ebn0_db: float, rate: float) -> float:
    """The noise's standard deviation, for symbols of unit energy and `rate` payload bits."""
    return math.sqrt(1 / (2 * rate * 10 ** (ebn0_db / 10)))


def to_ebn0(ebn0_db: Any, esn0_db: Any, rate: float) -> float:
    """Eb/N0 in dB from whichever of the two was given."""
    if ebn0_db is not None and esn0_db is not None:
        raise InputError(f"Got Eb/N0 {shown(ebn0_db)} and Es/N0 {shown(esn0_db)}; give only one.")
    if esn0_db is not None:
        esn0_db = checks.number("esn0_db", esn0_db, -MAX_DB, MAX_DB / 2)
        return esn0_db - 10 * math.log10(rate)
    if ebn0_db is None:
        raise InputError("The noise level is missing; give ebn0_db (--ebn0) or esn0_db (--esn0).")
    return checks.number("ebn0_db", ebn0_db, -MAX_DB, MAX_DB)


def draw_llrs(symbols: np.ndarray, sigma: float, channel: str, rng: np.random.Generator) -> Any:
    """Float32 LLRs of ±1 `symbols`. Each fading gain is drawn anew, with mean square 1."""
    gain: Any = np.float32(1)
    if channel == "rayleigh":
        gain = np.sqrt(rng.standard_exponential(symbols.shape, np.float32))
    noise = rng.standard_normal(symbols.shape, np.float32)
    return (gain * symbols + sigma * noise) * gain * (2 / sigma**2)


def transmit(
    code: PolarCode,
    words: Any,
    *,
    ebn0_db: float | None = None,
    esn0_db: float | None = None,
    channel: str = "awgn",
    seed: int | None = None,
) -> np.ndarray:
    """Send codewords (frames, n) of `code`, and return the received LLRs, log p(0)/p(1)."""
    symbols = 1 - 2 * checks.bits("words", words, check_code(code).n).astype(np.float32)
    sigma = noise_sigma(to_ebn0(ebn0_db, esn0_db, code.rate), code.rate)
    rng = np.random.default_rng(checks.seed(seed))
    return draw_llrs(symbols, sigma, checks.choice("channel", channel, CHANNELS), rng)
