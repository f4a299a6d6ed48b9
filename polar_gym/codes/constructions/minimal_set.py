"""Codes given by a minimal information set: the least reliable bits, which imply the rest."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.codes.constructions.fixed import dominating


def code_from_minimal_set(
    n: int, minimal_set: Iterable[int], crc: str | None = None, **parts: Any
) -> PolarCode:
    """Return the code whose information set is `minimal_set` and every more reliable input.

    On any channel, an input becomes more reliable when a binary digit of its index turns to 1, or
    when a 1 moves up a place. Papers on automorphism ensembles give their codes in this way. k
    follows from the set.

    Args:
        minimal_set: Indices of inputs, counted from 0. One that another implies adds nothing.
        **parts: Further arguments of `PolarCode`, such as `length` or `precoder`.

    >>> pg.code_from_minimal_set(8, [3]).info_set
    (3, 5, 6, 7)
    >>> pg.code_from_minimal_set(128, [27]).k
    60
    """
    n = checks.length(n)
    try:
        listed = checks.at_most("minimal_set", minimal_set, checks.MAX_LENGTH)
    except TypeError:
        raise InputError(f"minimal_set is {shown(minimal_set)}; use a list of indices.") from None
    if not listed:
        raise InputError("minimal_set is empty; give at least one index.")
    mask = np.zeros(n, np.bool_)
    mask[checks.integers("An index in minimal_set", listed, 0, n - 1)] = True
    code = PolarCode(n, np.flatnonzero(dominating(mask)).tolist(), crc, **parts)
    _check_has_one_level(code)
    return code


def minimal_info_set(code: PolarCode) -> tuple[int, ...]:
    """Return the fewest inputs from which `code_from_minimal_set` makes this information set.

    Raises:
        InputError: If there are none, because the code freezes an input that is provably more
            reliable than one of its information bits.

    >>> pg.minimal_info_set(pg.PolarCode(8, [3, 4, 5, 6, 7]))
    (3, 4)
    """
    _check_has_one_level(check_code(code))
    mask = code.info_mask
    implied = _one_step_better(mask)
    if (frozen := np.flatnonzero(implied & ~mask)).size:
        raise InputError(
            f"The code has no minimal information set, because bit {frozen[0]} is frozen although "
            "it is provably more reliable than an information bit; give this code by its info_set."
        )
    return tuple(np.flatnonzero(mask & ~implied).tolist())


def _check_has_one_level(code: PolarCode) -> None:
    if code.levels > 1:
        raise InputError(
            f"A minimal information set describes one polar transform, and {code.modulation_title} "
            f"has {code.levels}; give this code by its info_set, or use the scheme bicm."
        )


def _one_step_better(mask: np.ndarray) -> np.ndarray:
    """Return a mask of the bits that lie one step above a bit of `mask` in the partial order.

    A step turns the lowest digit to 1, or moves a 1 up by one place.
    """
    better = np.zeros_like(mask)
    better[1::2] = mask[::2]
    for digit in range(len(mask).bit_length() - 2):
        quarters = (-1, 4, 1 << digit)
        better.reshape(quarters)[:, 2] |= mask.reshape(quarters)[:, 1]
    return better
