"""Resolves the arguments of a design for symbols into the shapes that it may choose among."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from polar_agents.search.arguments import crc_choices, with_needed_crc
from polar_agents.search.qam.shapes import ModulatedShapes
from polar_agents.search.requirement import Requirement
from polar_gym import InputError, PolarCode, Receiver, Scenario, checks
from polar_gym.channel.models import Channel
from polar_gym.checks import option, shown
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.modulation import (
    BICM,
    MODULATIONS,
    MULTILEVEL,
    SCHEMES,
    asks_for_shaping,
    check_modulation,
)
from polar_gym.codes.size import Size

_OPEN_PARTS = ("modulation", "scheme", "shaping", "n", "rate_matching", "interleaver")


def is_modulated(asked: Size, starts: list[PolarCode]) -> bool:
    """Return whether the design is for symbols of QAM, by its size or else by its first start."""
    if asked.modulation is not None:
        return check_modulation(asked.modulation) is not None
    return asked.symbols is not None or bool(starts and starts[0].modulation)


def completed(asked: Size, starts: list[PolarCode]) -> Size:
    """Return the size with what the first start gives: for a payload its symbols, or else all."""
    first = starts[0] if starts and starts[0].modulation else None
    if first and asked.payload is None:
        asked = asked.around(first)
        return asked if asked.shaping is not None else replace(asked, shaping=0)
    if first and asked.symbols is None:
        if asked.n is None and asked.length is None:
            return replace(asked, symbols=first.symbols)
        return replace(asked, modulation=asked.modulation or first.modulation)
    if asked.modulation is None and asked.payload is None and asked.k is None:
        raise InputError(
            f"symbols is {shown(asked.symbols)}, but how many bits should they carry? Give "
            f"{option('payload')}."
        )
    return asked


def allowed_sizes(asked: Size, receiver: Receiver, channel: Channel) -> list[Size]:
    """Return the size on each constellation that has room for it and suits its fixed parts.

    If there is none, the error is that of the largest constellation.
    """
    asked = with_needed_crc(asked, receiver)
    modulations = _modulations(asked)
    _check_has_room(asked, modulations[-1])
    follows_levels = receiver.algorithm.runs_on_list_kernel or asks_for_shaping(asked.shaping)
    schemes = SCHEMES if follows_levels else (BICM,)
    by_constellation = {}
    refusals = []
    for modulation in modulations:
        for scheme in schemes if asked.scheme is None else (asked.scheme,):
            size = replace(asked, modulation=modulation, scheme=scheme)
            try:
                Scenario(**vars(size), receiver=receiver, channel=channel, **channel.any_level())
                by_constellation[size.constellation()] = size
            except InputError as refusal:
                refusals.append(refusal)
    if not by_constellation:
        raise refusals[-1]
    return list(by_constellation.values())


def _modulations(asked: Size) -> list[str]:
    """Return the modulations to try, the smallest first. QPSK has no levels to code."""
    if fixed := check_modulation(asked.modulation):
        return [fixed]
    smallest, *larger = MODULATIONS
    return larger if asked.scheme == MULTILEVEL else [smallest, *larger]


def _check_has_room(asked: Size, largest: str) -> None:
    """Refuse a size that gives no symbols, or too few for its bits on the `largest` modulation."""
    if asked.symbols is None and asked.length is None and asked.n is None:
        raise InputError(f"modulation is {shown(asked.modulation)}; give {option('symbols')} too.")
    if asked.symbols is None or asked.payload is None:
        return
    room = Size(modulation=largest, symbols=asked.symbols).sent_bits() or 0
    if checks.integer("payload", asked.payload, 1, checks.MAX_LENGTH) + crc_bits(asked.crc) > room:
        raise InputError(
            f"payload is {asked.payload}, but {asked.symbols} symbols of {largest} hold only "
            f"{room} bits, any CRC's included; use a smaller payload, or more symbols."
        )


def refuse_limit(max_undetected: object) -> None:
    """Refuse a limit on undetected errors, which are too rare to count on random payloads."""
    if max_undetected is not None:
        raise InputError(
            f"max_undetected is {shown(max_undetected)}, but design cannot keep to such a limit "
            f"with a modulation, where rare errors cannot be estimated. Give {option('crc')} or "
            f"{option('min_confidence')} instead; the verdict then reports the undetected errors."
        )


def resolve_shapes(
    asked: Size, sizes: list[Size], requirement: Requirement, seed: int
) -> ModulatedShapes:
    """Return the shapes of the `allowed_sizes`, for the size as it was `asked` for."""
    scenario = requirement.levels[-1]
    receiver = scenario.receiver
    parts = list(_OPEN_PARTS)
    if asked.payload is not None:
        parts += ["crc", "precoder"] if receiver.algorithm.runs_on_list_kernel else ["crc"]
    if isinstance(asked.precoder, Mapping):  # a table is for one mother code
        parts = [part for part in parts if part not in ("n", "rate_matching")]
    link: dict[str, Any] = {"receiver": receiver, "channel": scenario.channel} | scenario.level
    is_count = isinstance(asked.shaping, numbers.Number)
    return ModulatedShapes(
        scenario,
        tuple(part for part in parts if getattr(asked, part) is None),
        is_for_payload=True,  # whole codes are compared, even if k is given
        crc_choices=crc_choices(receiver, requirement),
        seed=seed,
        has_fixed_interleaver=asked.interleaver is not None,
        families=tuple(Scenario(**vars(size), **link) for size in sizes),
        fixed_shaping=len(scenario.shaping) if is_count else scenario.shaping,
    )
