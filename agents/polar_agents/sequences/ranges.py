"""Turns ranges of payloads and lengths into a family, with each size at its target FER."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from polar_agents.search.budget import Budget
from polar_agents.sequences.lines import baseline_code
from polar_agents.sweeping.required import required_level
from polar_agents.sweeping.sizes import parse_sizes
from polar_agents.sweeping.target import Target
from polar_gym import InputError, Receiver, Scenario, checks
from polar_gym.channel.models import Channel
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.rate_matching import mother_length
from polar_gym.codes.size import Size
from polar_gym.envs.family import Family, member_of

USUAL_N = 1024
_SHORTEST_USUAL_LENGTH = 32
_LEAST_USUAL_PAYLOAD = 12  # 5G uses no polar code below it
_HIGHEST_RATE = 15 / 16  # of k to the length; above it, hardly any choice is left
_MOST_SIZES = 50_000
_TARGET_FERS = 1e-4, 0.3  # the search counts errors, and would see too few below that

# The SNR is measured on a coarse grid, and interpolated for the other sizes.
_GRID_LENGTHS = 8
_GRID_PAYLOADS = 8
_GRID_TOLERANCE_DB = 0.1
logger = logging.getLogger("polar_gym")

Curve = tuple[np.ndarray, list[float]]  # rates, and the level in dB at each


@dataclass(frozen=True)
class Ranges:
    """The sizes of each length, by rising payload, before their levels are known."""

    by_length: dict[int, list[Scenario]]
    target_fer: float

    def settings(self) -> list[Any]:
        """Return what tells these ranges from any others."""
        lengths = [
            [sizes[0].to_dict(), sizes[-1].to_dict(), [size.k for size in sizes]]
            for sizes in self.by_length.values()
        ]
        return [self.target_fer, lengths]

    def family(self, budget: Budget) -> Family:
        """Return each size at about the level where the baseline has the target FER.

        Finding those comes on top of the budget.
        """
        grid = _picked(list(self.by_length), np.linspace(0, 1, _GRID_LENGTHS))
        curves = [self._curve(self.by_length[length], budget) for length in grid]
        members = []
        for length, sizes in self.by_length.items():
            for size in sizes:
                by_length = [np.interp(size.rate, *curve) for curve in curves]
                level_db = np.interp(np.log(length), np.log(grid), by_length)
                members.append(member_of(size.at(round(float(level_db), 2))))
        return tuple(members)

    def _curve(self, sizes: list[Scenario], budget: Budget) -> Curve:
        """Measure the level at some sizes of one length: more at the ends, where it is steep."""
        shares = (1 - np.cos(np.linspace(0, np.pi, _GRID_PAYLOADS))) / 2
        chosen = _picked(sizes, shares)
        levels = [
            budget.remember(["level", size.length, size.k], partial(self._level, size, budget))
            for size in chosen
        ]
        return np.array([size.rate for size in chosen]), levels

    def _level(self, size: Scenario, budget: Budget) -> float:
        target = Target(self.target_fer, _GRID_TOLERANCE_DB, seed=budget.seed)
        with budget.paused():
            code = baseline_code(size)
            found = required_level(code, size, target, budget.pool, after_batch=budget.report)
        if found.level is None:
            raise InputError(
                f"No SNR gives {size.parts_name} a FER of {self.target_fer:g}. {found.reason} "
                f"Leave out that size, or raise {checks.option('target_fer')}."
            )
        return found.level.value


def _picked(items: list[Any], shares: np.ndarray) -> list[Any]:
    """Return the distinct items at these shares of the way from the first to the last."""
    return [items[place] for place in np.unique((shares * (len(items) - 1)).round().astype(int))]


def checked_ranges(
    asked: Size, n: int | None, receiver: Receiver, channel: Channel, target_fer: Any
) -> Ranges:
    """Return the sizes for `asked`, whose payload and length may be ranges, and its parts."""
    target_fer = checks.number("target_fer", target_fer, *_TARGET_FERS)
    channel.check_level_can_change()
    lengths = _usual_lengths(n) if asked.length is None else parse_sizes("length", asked.length)
    payloads = {length: _payloads(asked, length, n) for length in lengths}
    count = sum(map(len, payloads.values()))
    if not count:
        raise InputError(
            f"No payload fits any of the lengths, of which the longest is {lengths[-1]}, with its "
            f"CRC and at a rate of at most {_HIGHEST_RATE:.2f}; use fewer bits, or a longer length."
        )
    if count > _MOST_SIZES:
        raise InputError(
            f"The ranges have {count:,} sizes; use larger steps, for at most {_MOST_SIZES:,}."
        )
    if asked.payload is not None:
        _say_what_is_left_out(payloads, parse_sizes("payload", asked.payload))

    link: dict[str, Any] = {"receiver": receiver, "channel": channel, **channel.any_level()}
    by_length = {
        length: [Scenario(**vars(_size(asked, length, each, n)), **link) for each in fitting]
        for length, fitting in payloads.items()
        if fitting
    }
    return Ranges(by_length, target_fer)


def _usual_lengths(n: int | None) -> list[int]:
    """Return the powers of two up to n, and between them lengths that need rate matching."""
    longest = n or USUAL_N
    powers = [2**digits for digits in range(longest.bit_length())]
    lengths = {*powers, *(3 * power // 4 for power in powers)}
    return sorted(each for each in lengths if each >= min(_SHORTEST_USUAL_LENGTH, longest))


def _payloads(asked: Size, length: int, n: int | None) -> list[int]:
    """Return those of the payloads that fit this length."""
    most = int(_HIGHEST_RATE * min(length, n or length)) - crc_bits(asked.crc)
    if asked.payload is None:
        return list(range(min(_LEAST_USUAL_PAYLOAD, max(1, length // 4)), most + 1))
    return [payload for payload in parse_sizes("payload", asked.payload) if payload <= most]


def _say_what_is_left_out(fitting: dict[int, list[int]], payloads: list[int]) -> None:
    left_out = sum(len(payloads) - len(each) for each in fitting.values())
    if left_out:
        logger.warning(
            f"{left_out:,} pairs of a payload and a length are left out, since their rate with the "
            f"CRC is above {_HIGHEST_RATE:.2f}."
        )


def _size(asked: Size, length: int, payload: int, n: int | None) -> Size:
    """Return one size. A length beyond the sequence's n repeats bits of the longest code."""
    mother = min(mother_length(length, asked.rate_matching), n or checks.MAX_LENGTH)
    pattern = asked.rate_matching if length != mother else None
    return replace(asked, n=mother, payload=payload, length=length, rate_matching=pattern)
