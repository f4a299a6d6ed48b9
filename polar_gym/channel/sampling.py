"""BPSK over AWGN, or over Rayleigh fading with known gains, for arrays of any symbols."""

from typing import Any

import numpy as np


def draw_llrs(symbols: np.ndarray, sigma: float, channel: str, rng: np.random.Generator) -> Any:
    """Float32 LLRs of ±1 `symbols`. Each fading gain is drawn anew, with mean square 1."""
    gain: Any = np.float32(1)
    if channel == "rayleigh":
        gain = np.sqrt(rng.standard_exponential(symbols.shape, np.float32))
    noise = rng.standard_normal(symbols.shape, np.float32)
    return (gain * symbols + sigma * noise) * gain * (2 / sigma**2)
