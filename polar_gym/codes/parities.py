"""The parity checks of a code of one block, on its inputs and on its sent bits.

They are those of the linear code, in which the frozen values and any mask on the CRC are 0.
"""

from typing import TYPE_CHECKING

import numpy as np

from polar_gym.codes import precoders
from polar_gym.codes.crc import Crc
from polar_gym.codes.gf2 import product, reduced, transform
from polar_gym.codes.precoders import ParityTable
from polar_gym.codes.rate_matching import unsent

if TYPE_CHECKING:
    from polar_gym.codes.code import PolarCode


def crc_checks(code: "PolarCode") -> tuple[list[int], np.ndarray]:
    """Return the bits of v that the CRC determines, and for each a mask of bits that sum to 0."""
    if not code.crc:
        return [], np.zeros((0, code.n), np.uint8)
    crc = Crc.parse(code.crc)
    on_message = np.hstack(
        [crc.checks_of_each_bit(code.payload_bits).T, np.eye(crc.bits, dtype=np.uint8)]
    )
    masks = np.zeros((crc.bits, code.n), np.uint8)
    masks[:, code.message_positions] = (
        product(on_message, code.mapping.inverse.T) if code.mapping else on_message
    )
    if code.systematic:
        masks = _through_transform(masks) * code.info_mask
    if not (code.systematic or code.mapping):
        return code.message_positions[code.payload_bits :].tolist(), masks
    # The CRC is no longer among the bits of v, so add up its checks until each ends on its own bit.
    from_the_end, last_ones = reduced(masks[:, ::-1])
    return [code.n - 1 - bit for bit in last_ones], from_the_end[:, ::-1].copy()


def on_inputs(code: "PolarCode") -> tuple[list[int], np.ndarray]:
    """Compute the parity checks on the inputs, in the form that `PolarCode.parities` describes."""
    checked, masks = crc_checks(code)
    if not code.precoder:
        return checked, masks
    columns = precoders.syndromes(code.precoder, code.n, unsent(code.rate_matching))
    sums = precoders.as_bits(columns, code.n)
    dynamic = [bit for bit in code.frozen_set if sums[bit, :bit].any()]
    for_crc = [np.bitwise_xor.reduce(sums[mask == 1]) for mask in masks]
    return dynamic + checked, np.vstack([sums[dynamic], *for_crc])


def on_sent_bits(code: "PolarCode") -> np.ndarray:
    """Return a row for each frozen bit and then for each CRC bit, if all n bits are sent once."""
    frozen, (bits, masks) = code.frozen_set, on_inputs(code)
    rows = np.zeros((code.n - code.payload_bits, code.n), np.uint8)
    rows[range(len(frozen)), frozen] = 1
    of_crc = sorted(set(bits).difference(frozen))
    places = {bit: row for row, bit in enumerate([*frozen, *of_crc])}
    rows[[places[bit] for bit in bits]] = masks
    return _through_transform(rows).take(code.sent_positions, axis=1)


def as_table(code: "PolarCode") -> ParityTable:
    """Compute the table of dynamic frozen bits that `PolarCode.dynamic_frozen` describes."""
    is_info, (bits, masks) = code.info_mask, on_inputs(code)
    rows = np.diag(is_info).astype(np.uint8)
    for bit, mask in zip(bits, masks, strict=True):
        if not is_info[bit]:
            rows[bit] = np.bitwise_xor.reduce(rows[:bit][mask[:bit] == 1])
    return ParityTable({bit: np.flatnonzero(rows[bit]).tolist() for bit in code.frozen_set})


def _through_transform(checks: np.ndarray) -> np.ndarray:
    """Return checks on inputs as checks on code bits, or the reverse: the transposed transform."""
    return transform(checks[:, ::-1].copy())[:, ::-1]
