"""The values that define a code and its receiver for an implementer. The guides explain each."""

from dataclasses import asdict
from typing import Any

import numpy as np

from polar_gym import PolarCode, Receiver
from polar_gym.codes import precoders
from polar_gym.codes.crc import Crc
from polar_gym.codes.interleavers import sending_order
from polar_gym.codes.rate_matching import unsent
from polar_gym.decoding.modem import modem_of
from polar_gym.decoding.modem.shaper import SHAPER_LIST_SIZE

MODULATED_VERSION = 2  # a kit without a modulation is of version 1, and states none


def specification_of(code: PolarCode, receiver: Receiver) -> dict[str, Any]:
    """Return all that it takes to build the code's encoder and that receiver, as plain data."""
    properties = asdict(receiver) | {"list_sizes": list(receiver.list_sizes)}
    del properties["demapper"]
    if not code.modulation:
        return _binary_code(code) | {"receiver": properties}
    return {
        "format_version": MODULATED_VERSION,
        **_binary_code(code),
        **_modulation(code),
        "receiver": properties | {"demaps_exactly": receiver.demaps_exactly},
    }


def _modulation(code: PolarCode) -> dict[str, Any]:
    """Return the values of the levels, the shaper, the mapper and the demapper."""
    modem = modem_of(code)
    return {
        "modulation": code.modulation,
        "scheme": code.scheme,
        "symbols": code.symbols,
        "digits": modem.constellation.digits,
        "levels": code.levels,
        "level_size": code.level_size,
        "scrambler": code.scrambler.tolist(),
        "amplitudes": modem.constellation.amplitudes.tolist(),
        "scale": modem.scale,
        "symbol_energy": modem.unscaled_energy,
        "nu": modem.nu,
        "prior_costs": modem.points.costs.tolist(),
        "shaping_inputs": list(code.shaping),
        "flip_costs": modem.shaper.flip_costs.astype(int).tolist() if modem.shaper else [],
        "shaper_list_size": SHAPER_LIST_SIZE if modem.shaper else 0,
    }


def _binary_code(code: PolarCode) -> dict[str, Any]:
    """Return the values that lead from a payload to the sent bits."""
    crc = Crc.parse(code.crc) if code.crc else None
    matching = code.rate_matching
    matched = code.level_matching.sent if code.level_matching else np.arange(code.level_size)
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
        "matched_positions": matched.tolist(),
        "interleaver": _interleaver(code),
        "sent_positions": code.sent_positions.tolist(),
        "unsent_positions": sorted(unsent(matching)),
        "is_shortened": "shorten" in str(matching),
        "offset_positions": np.flatnonzero(offset).tolist(),
    }


def _interleaver(code: PolarCode) -> list[int]:
    """Return the order in which each level's word is sent, or an empty list if that is its own."""
    if not code.interleaver:
        return []
    return sending_order(code.interleaver, code.length // code.levels).tolist()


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
