"""What a code's encoder makes of some payloads, stage by stage."""

from typing import NamedTuple

import numpy as np

from polar_gym import PolarCode
from polar_gym.codes.crc import Crc
from polar_gym.codes.gf2 import transform


class Stages(NamedTuple):
    """Each is uint8, with a row for each frame."""

    messages: np.ndarray  # the payload and its CRC
    inputs: np.ndarray  # u after any precoder, and before any shaping
    shaping_bits: np.ndarray
    mother_words: np.ndarray  # x, one level after the other
    codewords: np.ndarray  # the sent bits

    @classmethod
    def of(cls, code: PolarCode, payloads: np.ndarray) -> "Stages":
        """Encode uint8 payloads of the shape (frames, payload bits)."""
        messages = payloads
        if code.crc:
            messages = np.hstack(
                [payloads, Crc.parse(code.crc).remainder(payloads) ^ code.crc_mask]
            )
        unshaped = code.mother_words(payloads, code.crc_mask)
        codewords = code.encode(payloads)
        # The shaper's choice shows in the sent bits, since no shaping bit depends on an unsent one.
        flips = np.zeros_like(unshaped)
        flips[:, code.sent_positions] = codewords ^ code.unshaped_words(payloads)
        added = _transformed(code, flips) * np.isin(np.arange(code.n), code.shaping)
        return cls(
            messages,
            inputs=_transformed(code, unshaped),
            shaping_bits=added[:, list(code.shaping)],
            mother_words=unshaped ^ _transformed(code, added),
            codewords=codewords,
        )


def _transformed(code: PolarCode, bits: np.ndarray) -> np.ndarray:
    """Return the polar transform of each level, which is its own inverse."""
    return transform(bits.reshape(-1, code.level_size).copy()).reshape(bits.shape)
