"""Tells from a list of numbers whether it is a mask, a list of indices or a reliability order."""

import re

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, option, shown
from polar_gym.codes.formats.conventions import Conventions

AS_SCORES = f"give {option('kind')} as scores, and {option('best')} as high or low"
_NAMES_A_SCORE = re.compile("rank|score|reliab|weight|prob|error|bhatt|capacit|llr")
_NAMES_BITS = re.compile("order|sequence|seq\\b|ind(ex|ices)|idx|sorted|ranked|position")


def infer_kind(values: np.ndarray, heading: str, rules: Conventions) -> str:
    """Return "mask", "indices" or "order", or raise `InputError` if the user has to say.

    Scores are never inferred, since they may look like any of those.
    """
    size = len(values)
    if size > 2 and is_mask(values):
        return "mask"
    if size == 2 and is_mask(values) and rules.n in (None, 2):
        raise InputError(f"Two bits may be a mask or indices; say which with {option('kind')}.")
    by_options = "order" if rules.first and not rules.lists else "indices"
    may_cover_all_bits = size >= 2 and size.bit_count() == 1 and size >= (rules.n or 0)
    if not may_cover_all_bits:
        return by_options
    are_distinct = could_be_indices(values).all() and len(np.unique(values)) == size
    is_permutation = are_distinct and values.min() <= 1 and np.ptp(values) == size - 1
    if is_permutation:
        if rules.lists and not rules.first:
            return "indices"
        _refuse_ranks(heading.lower())
        return "order"
    is_listing = (rules.lists and could_be_indices(values).all()) or are_distinct
    may_be_a_set = is_listing and rules.n != size and not rules.first
    if size > 2 and not may_be_a_set:
        raise InputError(
            f"It is not a list of bit indices, since it has {_oddity(values)}. If it has a score "
            f"for each of {size:,} bits, {AS_SCORES}; otherwise correct it."
        )
    return by_options


def is_mask(values: np.ndarray) -> bool:
    """Return whether the values are at most two of -1, 0 and 1."""
    return bool(np.isin(values, (-1, 0, 1)).all()) and len(np.unique(values)) <= 2


def could_be_indices(values: np.ndarray) -> np.ndarray:
    """Return for each value whether it is a whole number from 0 to the longest code's length."""
    return (values == np.floor(values)) & (values >= 0) & (values <= MAX_LENGTH)


def _refuse_ranks(heading: str) -> None:
    """Refuse a permutation whose heading suggests each bit's rank, and not the bits in order."""
    if _NAMES_A_SCORE.search(heading) and not _NAMES_BITS.search(heading):
        raise InputError(
            f"Its heading, {shown(heading.strip())}, names a value for each bit. If that is so, "
            f"{AS_SCORES}. If it lists the bits in order, give {option('kind')} as order."
        )


def _oddity(values: np.ndarray) -> str:
    """Describe what keeps the values from being a list of bits."""
    distinct, counts = np.unique(values, return_counts=True)
    if could_be_indices(values).all() and values.max() <= len(values) and counts.max() > 1:
        return f"the duplicate index {distinct[counts > 1][0]:g}"
    return f"values from {distinct[0]:g} to {distinct[-1]:g}"
