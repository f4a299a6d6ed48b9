"""The codes that a user gives to start from: whole for a payload, and otherwise only their sets."""

import logging

from polar_agents.search.shapes import Shapes
from polar_gym import InputError, PolarCode, checks

logger = logging.getLogger("polar_gym")


def as_codes(shapes: Shapes, codes: list[PolarCode]) -> list[PolarCode]:
    wanted = shapes.scenario.length, shapes.scenario.payload_bits
    for code in codes:
        if (code.length, code.payload_bits) != wanted:
            raise InputError(
                f"A start code sends {code.length} bits for a payload of {code.payload_bits}; "
                f"use one that sends {wanted[0]} for {wanted[1]}."
            )
        if not shapes.allows(code):
            raise InputError(
                "A start code has another CRC, precoder, n or rate matching than the design "
                "fixes; leave out that option, or the code."
            )
    return codes


def as_sets(shapes: Shapes, codes: list[PolarCode]) -> list[PolarCode]:
    scenario = shapes.scenario
    for code in codes:
        if (code.n, code.k) != (scenario.n, scenario.k):
            raise InputError(
                f"A start code has n = {code.n} and k = {code.k}; use one with n = {scenario.n} "
                f"and k = {scenario.k}."
            )
        if code.crc not in (None, scenario.crc):
            checks.warn(
                f"A start code has {code.crc}, but the design has {scenario.crc or 'no CRC'}; only "
                f"its frozen set is used. To keep it, give {checks.option('crc')}."
            )
        if scenario.crc and not code.crc:
            logger.warning(
                f"A start code has no CRC; with {scenario.crc}, its set carries "
                f"{scenario.payload_bits} payload bits in place of {code.payload_bits}."
            )
        if code.link or code.rate_matching not in (None, scenario.rate_matching):
            checks.warn(
                "A start code has another rate matching or link than the design; only its frozen "
                "set is used."
            )
        if code.precoder not in (None, scenario.code(code.info_set).precoder):
            checks.warn(
                "A start code has another precoder than the design; only its frozen set is used. "
                f"To keep it, give {checks.option('precoder')}."
            )
    return [scenario.code(code.info_set) for code in codes]
