"""The Gaussian tail in closed form, which is what the policy's weights were trained on."""

import math

import numpy as np

_A = 0.339  # Börjesson and Sundberg's constants
_B = 5.51
_ONE_MINUS_A = 0.661


def log_tail(distances: np.ndarray) -> np.ndarray:
    """Return log Q(z) for each z ≥ 0, to within 0.003, by Börjesson and Sundberg's formula."""
    inverse_mills_ratio = _ONE_MINUS_A * distances + _A * np.sqrt(distances**2 + _B)
    return -(distances**2) / 2 - np.log(math.sqrt(2 * math.pi) * inverse_mills_ratio)
