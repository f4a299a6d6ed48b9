"""The values that define a code and its receiver for an implementer. `guide.md` explains each."""

from dataclasses import asdict
from typing import Any

import numpy as np

from polar_gym import PolarCode, Receiver
from polar_gym.codes import precoders
from polar_gym.codes.crc import Crc
from polar_gym.codes.interleavers import sending_order
from polar_gym.codes.rate_matching import unsent


def receiver_specification(receiver: Receiver) -> dict[str, Any]:
    """Return the receiver's properties as plain data, with the list sizes that it tries."""
    return asdict(receiver) | {"list_sizes": list(receiver.list_sizes)}


def code_specification(code: PolarCode) -> dict[str, Any]:
    """Return all that an encoder of the code needs, as plain data."""
    crc = Crc.parse(code.crc) if code.crc else None
    matching = code.rate_matching
    offset = code.mother_words(np.zeros(code.payload_bits, np.uint8), code.crc_mask)
    return {
        "n": code.n,
        "length": code.length,
        "payload_bits": code.payload_bits,
        "crc_bits": crc.bits if crc else 0,
        "crc_polynomial": crc.polynomial if crc else 0,
        "crc_mask": code.crc_mask.tolist(),
        "info_set": list(code.info_set),
        "message_positions": code.message_positions.tolist(),
        "pac_taps": _pac_taps(code),
        "parities": _parities(code),
        "matched_positions": matching.sent.tolist() if matching else list(range(code.n)),
        "interleaver": _interleaver(code),
        "sent_positions": code.sent_positions.tolist(),
        "unsent_positions": sorted(unsent(matching)),
        "is_shortened": "shorten" in str(matching),
        "offset_positions": np.flatnonzero(offset).tolist(),
    }


def _interleaver(code: PolarCode) -> list[int]:
    """Return each sent bit's index before the interleaver, or an empty list if there is none."""
    return sending_order(code.interleaver, code.length).tolist() if code.interleaver else []


def _pac_taps(code: PolarCode) -> list[int]:
    """Return the taps of a PAC code's convolution, or an empty list for any other code."""
    if not isinstance(code.precoder, str):
        return []
    return [int(digit) for digit in code.precoder.removeprefix("pac:")]


def _parities(code: PolarCode) -> dict[str, list[int]]:
    """Return, for each input that the precoder changes, the information bits added to it."""
    if not code.precoder:
        return {}
    effects = precoders.effects(code.precoder, code.n, unsent(code.rate_matching))
    # Each information bit has a row, with a 1 at every other input that it flips.
    flips = precoders.as_bits([effects[bit] for bit in code.info_set], code.n)
    flips[range(code.k), code.info_set] = 0
    info_set = np.array(code.info_set)
    changed = np.flatnonzero(flips.any(axis=0))
    return {str(bit): info_set[flips[:, bit] == 1].tolist() for bit in changed}
