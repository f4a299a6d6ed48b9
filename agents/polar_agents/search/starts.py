"""Checks the codes that a caller gives to start from against the shapes of the design."""

import logging
from dataclasses import replace

from polar_agents.search.shapes import Shapes
from polar_gym import InputError, PolarCode, Scenario, checks
from polar_gym.codes.code import CONVENTIONS
from polar_gym.codes.interleavers import interleaver_name

logger = logging.getLogger("polar_gym")


def fit_starts(shapes: Shapes, codes: list[PolarCode]) -> tuple[PolarCode, ...]:
    """Return the codes as the search can use them: whole for a payload, or else only their sets.

    A set keeps its interleaver if the search is to choose one.
    """
    codes = [_as_searched(code) for code in codes]
    for code in codes:
        _check_is_sent_alike(shapes.scenario, code)
    if shapes.is_for_payload:
        for code in codes:
            _check_whole_code(shapes, code)
        return tuple(codes)
    for code in codes:
        _check_set(shapes.scenario, code)
    return tuple(_set_of(shapes, code) for code in codes)


def _as_searched(code: PolarCode) -> PolarCode:
    """Return the code without its conventions, and warn of those. Refuse one of several blocks."""
    if code.segmentation:
        raise InputError(
            "A start code has several blocks, but design makes codes of one block; leave it out. "
            "5G's code is among the baselines anyway."
        )
    for name in code.conventions:
        checks.warn(
            f"A start code's {CONVENTIONS[name]} will not be part of the designed code; "
            "`polar-maze convert` can add --systematic and --frozen-values afterwards."
        )
    return replace(code, systematic=False, mapping=None, frozen_values=None)


def _check_is_sent_alike(scenario: Scenario, code: PolarCode) -> None:
    """Refuse a code on BPSK in a design for QAM, and the reverse."""
    if bool(code.modulation) != bool(scenario.modulation):
        wanted = "symbols of QAM" if scenario.modulation else "BPSK"
        raise InputError(
            f"A start code is sent on {code.modulation_title}, but the design is for {wanted}; "
            "use a code for that, or leave it out."
        )


def _set_of(shapes: Shapes, code: PolarCode) -> PolarCode:
    """Return the design's code with this one's set, and warn if that loses an interleaver."""
    fitted = shapes.scenario.code(code.info_set)
    if "interleaver" in shapes.free and code.length == fitted.length:
        return fitted.with_interleaver(code.interleaver)
    if code.interleaver not in (None, fitted.interleaver) and not code.link:
        checks.warn(
            "A start code has another interleaver than the design; only its frozen set is used."
        )
    return fitted


def _check_whole_code(shapes: Shapes, code: PolarCode) -> None:
    """Refuse a code with another length or payload than the design, or without a fixed part."""
    scenario = shapes.scenario
    if (code.symbols, code.payload_bits) != (scenario.symbols, scenario.payload_bits):
        unit = "symbols" if code.modulation else "bits"
        raise InputError(
            f"A start code sends {code.symbols} {unit} for a payload of {code.payload_bits}; "
            f"use one that sends {scenario.symbols} for {scenario.payload_bits}."
        )
    if shapes.has_fixed_interleaver and code.interleaver != scenario.interleaver:
        raise InputError(
            f"A start code has {interleaver_name(code.interleaver)}, but the design fixes another; "
            f"leave out {checks.option('interleaver')}, or use code.with_interleaver."
        )
    if not shapes.allows(code):
        parts = "modulation, scheme, shaping, " if code.modulation else ""
        raise InputError(
            f"A start code has another {parts}CRC, precoder, n or rate matching than the design "
            "fixes; leave out that option, or the code."
        )


def _check_set(scenario: Scenario, code: PolarCode) -> None:
    """Refuse a code whose set has another size, and warn of each other part that is dropped."""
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
            f"A start code has no CRC; with {scenario.crc}, its information set carries "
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
