"""The values that define a code and its receiver for an implementer. The guides explain each."""

from dataclasses import asdict
from typing import Any

import numpy as np

from polar_gym import PolarCode, Receiver
from polar_gym.codes import precoders
from polar_gym.codes.crc import Crc
from polar_gym.codes.encoder import words_of_v
from polar_gym.codes.gf2 import transform
from polar_gym.codes.interleavers import sending_order
from polar_gym.codes.rate_matching import unsent
from polar_gym.decoding import integer_confidence
from polar_gym.decoding.modem import modem_of
from polar_gym.decoding.modem.shaper import SHAPER_LIST_SIZE
from polar_gym.decoding.packed import IntegerWeighing

# A kit has the first version whose reader would build the right thing. Version 1 states none.
MODULATED_VERSION = 2
EXTENDED_VERSION = 3  # for blocks, a code's conventions, and the confidence in integers


def specification_of(code: PolarCode, receiver: Receiver) -> dict[str, Any]:
    """Return all that it takes to build the code's encoder and that receiver, as plain data."""
    properties = asdict(receiver) | {"list_sizes": list(receiver.list_sizes)}
    del properties["demapper"]
    values, version = _binary_code(code), {}
    if code.modulation:
        values |= _modulation(code)
        properties["demaps_exactly"] = receiver.demaps_exactly
        version = {"format_version": MODULATED_VERSION}
    if extensions := _blocks(code) | _conventions(code) | _integer_confidence(receiver):
        version = {"format_version": EXTENDED_VERSION}
    return version | values | extensions | {"receiver": properties}


def _blocks(code: PolarCode) -> dict[str, Any]:
    """Return the values that split a frame into blocks, if it has several."""
    if not (frame := code.segmentation):
        return {}
    return {
        "blocks": frame.blocks,
        "block_payload_bits": frame.block_payload,
        "block_length": frame.block_length,
        "filler_bits": frame.filler_bits,
        "spare_bits": frame.spare_bits,
    }


def _conventions(code: PolarCode) -> dict[str, Any]:
    """Return the values of those conventions that the code has."""
    values: dict[str, Any] = {}
    if code.systematic:
        values["systematic"] = True
    if code.mapping:
        values["mapping"] = [np.flatnonzero(row).tolist() for row in code.mapping.matrix]
    if code.frozen_values:
        v = np.zeros(code.n, np.uint8)
        v[list(code.frozen_set)] = code.frozen_values
        inputs = transform(words_of_v(code, v))
        values["frozen_values"] = list(code.frozen_values)
        values["inverted_inputs"] = np.flatnonzero(inputs).tolist()
    return values


def _integer_confidence(receiver: Receiver) -> dict[str, Any]:
    """Return the constants of the confidence, if the receiver works it out in fixed point."""
    if not (receiver.fixed_point and receiver.min_confidence):
        return {}
    weighing = IntegerWeighing.of(receiver.fixed_point, receiver.min_confidence)
    return {
        "least_margin": weighing.least_margin,
        "halving_cost": integer_confidence.HALVING,
        "most_cost": integer_confidence.MOST_COST,
        "table_step": integer_confidence.TABLE_STEP,
        "confidence_table": integer_confidence.TABLE.tolist(),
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
        "offset_positions": np.flatnonzero(code.mother_offset).tolist(),
    }


def _interleaver(code: PolarCode) -> list[int]:
    """Return the order in which each level's word is sent, or an empty list if that is its own."""
    if not code.interleaver:
        return []
    return sending_order(code.interleaver, code.block_length // code.levels).tolist()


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
