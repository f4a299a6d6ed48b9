"""What a code's encoder makes of some payloads, stage by stage."""

from typing import NamedTuple

import numpy as np

from polar_gym import PolarCode
from polar_gym.codes.encoder import with_crc
from polar_gym.codes.gf2 import transform


class Stages(NamedTuple):
    """Each is uint8, with a row for each frame."""

    messages: np.ndarray  # of each block: any filler bits, the payload and its CRC
    inputs: np.ndarray  # u after any precoder, and before any shaping
    shaping_bits: np.ndarray
    mother_words: np.ndarray  # x, one level after the other
    codewords: np.ndarray  # the sent bits

    @classmethod
    def of(cls, code: PolarCode, payloads: np.ndarray) -> "Stages":
        """Encode uint8 payloads of the shape (frames, payload bits)."""
        messages = []
        for block in code.block_layout:
            message = with_crc(block.code, payloads[:, block.payload], code.crc_mask)
            messages.append(np.pad(message, [(0, 0), (code.k - block.code.k, 0)]))
        unshaped = code.mother_codewords(payloads)
        codewords = code.encode(payloads)
        added = np.zeros_like(unshaped)
        if code.shaping:  # its choice shows in the sent bits, since none depends on an unsent one
            added[:, code.sent_positions] = codewords ^ code.unshaped_words(payloads)
            added = _transformed(code, added) * np.isin(np.arange(code.n), code.shaping)
        return cls(
            np.hstack(messages),
            inputs=_transformed(code, unshaped),
            shaping_bits=added[:, list(code.shaping)],
            mother_words=unshaped ^ _transformed(code, added),
            codewords=codewords,
        )


def _transformed(code: PolarCode, bits: np.ndarray) -> np.ndarray:
    """Return the polar transform of each level, which is its own inverse."""
    return transform(bits.reshape(-1, code.level_size).copy()).reshape(bits.shape)
