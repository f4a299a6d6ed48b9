"""What a modulated code asks of its two ends: peak power, and operations for each frame.

Operations are counted for a plain list decoder, which skips no node of its tree.
"""

import math
from typing import NamedTuple

from polar_gym import PolarCode, Receiver
from polar_gym.codes.modulation import DIMENSIONS_PER_SYMBOL
from polar_gym.decoding.modem import modem_of
from polar_gym.decoding.modem.shaper import SHAPER_LIST_SIZE


class Costs(NamedTuple):
    """The price of one code."""

    peak_to_average_db: float  # of its symbols, before any pulse shaping or OFDM
    shaper_updates: int  # of LLRs, in the transmitter's list decoder
    demapped_llrs: int  # a multilevel code has them for each value of the digits below
    decoder_updates: int | None  # of LLRs, over all paths of the first list; None for a plug-in
    unfrozen_bits: int  # at each, the decoder's paths split and are sorted

    @classmethod
    def of(cls, code: PolarCode, receiver: Receiver) -> "Costs":
        """Return the costs of a code with a modulation, under that receiver."""
        updates_of_a_level = code.level_size * (code.level_size.bit_length() - 1)
        transforms = code.levels * len(code.blocks)
        decoder_updates = receiver.list_sizes[0] * transforms * updates_of_a_level
        llrs_of_levels = (2**code.levels - 1) * DIMENSIONS_PER_SYMBOL * code.symbols
        return cls(
            peak_to_average_db=10 * math.log10(modem_of(code).peak_to_average),
            shaper_updates=SHAPER_LIST_SIZE * updates_of_a_level if code.shaping else 0,
            demapped_llrs=llrs_of_levels if code.levels > 1 else code.length,
            decoder_updates=decoder_updates if receiver.algorithm.runs_on_list_kernel else None,
            unfrozen_bits=sum(block.k for block in code.blocks) + len(code.shaping),
        )
