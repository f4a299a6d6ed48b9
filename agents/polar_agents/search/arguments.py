"""Checks the arguments of `design`, and resolves them into the parts of a `DesignRequest`."""

import bisect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from polar_agents.search.budget import BudgetLimit
from polar_agents.search.requirement import Requirement
from polar_agents.search.shapes import CRCS, Shapes
from polar_gym import InputError, PolarCode, Receiver, Scenario, checks
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.channel.models import Channel
from polar_gym.checks import option
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.interleavers import random_interleaver
from polar_gym.codes.size import Size
from polar_gym.decoding.decoder import frame_decoder
from polar_gym.envs.config import level_range
from polar_gym.receiver.decoders.plugin import BlockwiseDecoder

DEFAULT_SECONDS = 50.0
_FEWEST_FRAMES = 1000
_FEWEST_SECONDS = 0.1
_MOST_SECONDS = 1e9
_LOWEST_RATE = 1e-20  # of a target or a limit
_HIGHEST_RATE = 0.5
_USUAL_GAP_DB = 0.6  # by which a good code misses the normal approximation
_GUESSED_LEVELS_DB = [tenths / 10 for tenths in range(-200, 400)]

_CRCS_FOR_ADAPTIVE_LISTS = ("CRC6", "CRC8", "CRC11", "CRC16")  # a shorter one stops at wrong words
# Under a limit on undetected errors, a threshold makes up for a short CRC.
_CRCS_BESIDE_A_THRESHOLD = (None, "CRC6", "CRC11")
_CRCS_WITHOUT_A_THRESHOLD = (None, "CRC4", "CRC6", "CRC8", "CRC11", "CRC16", "CRC24C")


def resolve_size(asked: Size, starts: list[PolarCode]) -> tuple[Size, tuple[str, ...]]:
    """Return the size to begin with, and the names of its parts that the search may change.

    The first start code fills in what was left open. Only a design for a payload has free parts.
    """
    first = starts[0] if starts else None
    is_for_payload = asked.payload is not None
    if first and not is_for_payload:
        asked = asked.around(first)
    size = asked.like(first)
    parts = ["crc", "precoder"]
    if size.length is not None:
        size = replace(size, n=asked.n)  # a design for a payload is not bound to the start's n
        if not isinstance(size.precoder, Mapping):  # a table is for one mother code
            parts += ["n", "rate_matching"]
    if not is_for_payload:
        return size, ()
    return size, tuple(part for part in parts if getattr(asked, part) is None)


def resolve_shapes(
    asked: Size, free_parts: tuple[str, ...], requirement: Requirement, seed: int
) -> Shapes:
    """Return the shapes that the search may choose among, for the size as it was `asked` for.

    The interleaver is free where it matters, and is a random one to begin with. A plug-in decoder
    gets only a precoder that was given.
    """
    scenario = requirement.for_the_search().levels[-1]
    if not scenario.receiver.algorithm.runs_on_list_kernel:
        free_parts = tuple(part for part in free_parts if part != "precoder")
    if scenario.noise.is_positional and asked.interleaver is None:
        free_parts += ("interleaver",)
        scenario = replace(scenario, interleaver=random_interleaver(0))
    return Shapes(
        scenario,
        free_parts,
        is_for_payload=asked.payload is not None,
        crc_choices=crc_choices(scenario.receiver, requirement),
        seed=seed,
        has_fixed_interleaver=asked.interleaver is not None,
        model=scenario.modelled().channel,
    )


def check_client(client: Any, channel: Channel) -> None:
    """Refuse a cluster for a recording."""
    if client is not None and channel.most_frames < checks.MAX_FRAMES:
        raise InputError(
            f"A design on {channel.label} cannot use a Dask client, since each task would carry "
            f"all its frames; leave out --scheduler (client=), and use {option('workers')}."
        )


def rules_out_threshold(receiver: Any) -> bool:
    """Return whether the caller's `receiver` is a dict with a `min_confidence` of 0."""
    return isinstance(receiver, Mapping) and receiver.get("min_confidence") == 0


def resolve_requirement(
    size: Size,
    receiver: Receiver,
    channel: Channel,
    level: dict[str, Any],
    *,
    target_fer: Any,
    max_undetected: Any,
    may_add_threshold: bool,
) -> Requirement:
    """Return what the code must do. `level` has each argument that can give one, or None."""
    target = _check_rate("target_fer", target_fer)
    limit = _check_rate("max_undetected", max_undetected)
    if limit and receiver.algorithm.has_genie:
        raise InputError(
            "The genie decoder is told the sent codeword, so it has no undetected errors to limit; "
            f"with {option('max_undetected')}, use scl as the decoder."
        )
    level = {name: value for name, value in level.items() if value is not None}
    if channel.has_one_level:
        _check_one_level(channel, level, target)
    else:
        _check_one_goal(level, target)
    link = vars(with_needed_crc(size, receiver)) | {"receiver": receiver, "channel": channel}
    has_confidence = receiver.algorithm.runs_on_list_kernel
    is_threshold_open = has_confidence and may_add_threshold and not receiver.min_confidence
    chooses_threshold = bool(limit) and is_threshold_open
    scenarios = _scenarios(link, level, target)
    if limit and not has_confidence:
        _check_can_reject(scenarios[0])
    return Requirement(scenarios, target, limit, chooses_threshold)


def with_needed_crc(size: Size, receiver: Receiver) -> Size:
    """Return the size with a CRC to begin with, if that is free and the receiver needs one."""
    if receiver.needs_crc and size.payload is not None and not size.crc:
        return replace(size, crc=_CRCS_FOR_ADAPTIVE_LISTS[0])
    return size


def _check_can_reject(scenario: Scenario) -> None:
    """Refuse a limit on undetected errors for a plug-in decoder that accepts every word."""
    decoder = frame_decoder(standard_code("beta", scenario), scenario.receiver)
    if isinstance(decoder, BlockwiseDecoder) and not decoder.gives_verdicts:
        name = scenario.receiver.algorithm.name
        raise InputError(
            f"The decoder {name} never rejects a frame, so no CRC can keep it within "
            f"{option('max_undetected')}; give it a method decode_with_crc, or leave out the limit."
        )


def _check_rate(name: str, rate: Any) -> float | None:
    return None if rate is None else checks.number(name, rate, _LOWEST_RATE, _HIGHEST_RATE)


def _check_one_level(channel: Channel, level: dict[str, Any], target: float | None) -> None:
    """Refuse a target FER or a range of levels, for a channel whose level cannot change."""
    is_range = any(np.iterable(each) and not isinstance(each, str) for each in level.values())
    if target or is_range:
        goal = option("target_fer") if target else f"the range {checks.shown(level)}"
        raise InputError(
            f"Got {goal}, but {channel.label} has one fixed SNR; leave that out, or design on its "
            "profile(), whose SNR can change."
        )


def _check_one_goal(level: dict[str, Any], target: float | None) -> None:
    """Refuse a request that has both a level and a target FER, or neither."""
    if target and level:
        raise InputError(
            f"Got a target_fer of {target:g} and the noise level {checks.shown(level)}; the target "
            "decides the noise level, so give only one."
        )
    if not (target or level):
        raise InputError(
            f"The design needs {option('target_fer')}, or an SNR such as --ebn0 (ebn0_db=). On the "
            f"bsc and the bec, {option('probability')} takes the place of the SNR."
        )


def _scenarios(
    link: dict[str, Any], level: dict[str, Any], target: float | None
) -> tuple[Scenario, ...]:
    """Return the scenario at the level, at both ends of a range, or at a guess for a target."""
    if target:
        level = link["channel"].any_level()
    middle, (low_db, high_db) = level_range(**link, **level)
    if target:
        return (middle.at(_guessed_level(middle, target)),)
    if low_db == high_db:
        return (middle,)
    return middle.at(low_db), middle.at(high_db)


def _guessed_level(scenario: Scenario, target: float) -> float:
    """Return the level at which a good code might have the target FER.

    On a channel without a limit, that is where it is as reliable as AWGN is at such a level. With
    a modulation it is only a placeholder, since the plan asks a model.
    """
    if scenario.modulation:
        return scenario.level_db
    if not scenario.noise.is_positional:
        return ebn0_at_limit(scenario, target) + _USUAL_GAP_DB
    awgn = replace(scenario, channel="awgn")
    awgn = awgn.at(_guessed_level(awgn, target))
    model = scenario.at(awgn.level_db).modelled().noise

    def is_enough(level_db: float) -> bool:
        return model.at(level_db, scenario.rate).log_bhattacharyya <= awgn.noise.log_bhattacharyya

    last = len(_GUESSED_LEVELS_DB) - 1
    return _GUESSED_LEVELS_DB[bisect.bisect(_GUESSED_LEVELS_DB, False, hi=last, key=is_enough)]


def crc_choices(receiver: Receiver, requirement: Requirement) -> tuple[str | None, ...]:
    """Return the CRCs that are worth trying if the CRC is free. None stands for no CRC."""
    if requirement.chooses_threshold:
        return _CRCS_BESIDE_A_THRESHOLD
    if requirement.max_undetected:
        return _CRCS_WITHOUT_A_THRESHOLD
    if receiver.needs_crc:
        return _CRCS_FOR_ADAPTIVE_LISTS
    return CRCS if receiver.chooses_a_word else (None,)


def check_budget(frames: Any, seconds: Any) -> tuple[int | None, float | None]:
    """Return the checked frames and seconds, one of which is None. The default is in seconds."""
    if frames is not None and seconds is not None:
        raise InputError(f"Got a budget of {frames} frames and of {seconds} s; give only one.")
    if frames is not None:
        return checks.count("frames", frames, _FEWEST_FRAMES, checks.MAX_FRAMES), None
    if seconds is None:
        seconds = DEFAULT_SECONDS
    return None, checks.number("seconds", seconds, _FEWEST_SECONDS, _MOST_SECONDS)


def resolve_limit(frames: Any, seconds: Any) -> BudgetLimit:
    """Return the size of the budget that these two arguments give."""
    frames, seconds = check_budget(frames, seconds)
    if seconds is None:
        return BudgetLimit(frames, "frames")
    return BudgetLimit(seconds, "seconds")
