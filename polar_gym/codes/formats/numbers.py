"""Turns a file's numbers into a code, and a code into numbers.

A convention that is neither stated nor evident is never guessed: an error asks for it.
"""

import functools
import logging
import re
from dataclasses import replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions.fixed import as_5g_uses, beta_expansion, demoted, is_5g_order
from polar_gym.codes.constructions.modulated import shape_of
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.formats import matrices
from polar_gym.codes.formats.conventions import CYCLIC, MATRICES, Content, Conventions
from polar_gym.codes.formats.kinds import AS_SCORES, could_be_indices, infer_kind, is_mask
from polar_gym.codes.rate_matching import bit_reversal, check_rate_matching, usable
from polar_gym.codes.shape import check_mother_length

_OPTIONS_OF_KIND = {
    "indices": ("lists", "base"),
    "mask": ("one_means", "bit_order"),
    "hex": ("one_means", "bit_order"),
    **dict.fromkeys(MATRICES, ("bit_order",)),
    "order": ("first", "base"),
    "scores": ("best",),
}
_SETS = ("indices", "mask", "hex")  # the kinds that name the information bits outright
_PARTS = (
    "crc",
    "precoder",
    "length",
    "rate_matching",
    "interleaver",
    "modulation",
    "scheme",
    "shaping",
)
logger = logging.getLogger("polar_gym")


def read_numbers(content: Content, rules: Conventions) -> tuple[PolarCode, Conventions]:
    """Return the code that the numbers name, and the `rules` with their kind filled in."""
    k = rules.k if rules.payload is None else rules.payload + crc_bits(rules.crc)
    rules = replace(rules, length=rules.sent_bits())
    if rules.n is not None:
        check_mother_length(rules.n, rules.constellation())
    if rules.kind in MATRICES:
        check_holds_levels(rules)
        code = matrices.read_matrix(content.numbers, rules)
        code = replace(code, crc=rules.crc, modulation=rules.modulation)
        _check_k(code.k, k, rules)
        return code, rules
    asked = rules
    values = _vector(content.numbers, rules)
    kind = rules.kind or infer_kind(values, content.name, rules)
    rules = replace(rules, kind=kind, k=k, payload=None)
    check_holds_levels(rules)
    if kind in ("mask", "hex") and rules.bit_order == CYCLIC:
        raise InputError(
            f"Only a matrix has a cyclic order; give {option('bit_order')} as high or low."
        )
    if kind in ("mask", "hex") and rules.bit_order == "low":
        values = values.reshape(-1, content.word_bits or len(values))[:, ::-1].ravel()
    readers: dict[str, Any] = {"indices": _from_indices, "scores": _from_scores}
    readers["order"] = functools.partial(_from_order, is_sequence=content.is_sequence)
    mask = readers.get(kind, _from_mask)(values, rules)
    _check_k(mask.sum(), k, asked)
    # Orders and scores are reversed by their readers, before the best k bits are taken.
    if rules.bit_reversed and kind in _SETS:
        mask = mask[bit_reversal(len(mask))]
    if content.parities:
        rules = replace(rules, precoder=_parity_table(content, len(mask), kind, rules))
    parts = {name: getattr(rules, name) for name in _PARTS}
    if isinstance(rules.shaping, int):
        parts["shaping"] = shape_of(replace(rules, n=len(mask), k=int(mask.sum()))).shaping
    return PolarCode(len(mask), np.flatnonzero(mask).tolist(), **parts), rules


def check_holds_levels(rules: Conventions) -> None:
    """Refuse a multilevel code under conventions that describe a single polar transform."""
    if not rules.is_multilevel:
        return
    if rules.kind not in _SETS:
        raise InputError(
            f"The kind {rules.kind} describes one polar transform, and a multilevel code has "
            "several; use indices or a mask, with the inputs of one level after the other."
        )
    if rules.bit_reversed:
        raise InputError(
            "Bit reversal is that of one polar transform, and a multilevel code has several; use "
            "each level's natural order, and leave out --bit-reversed."
        )


def options_used(content: Content, rules: Conventions) -> set[str]:
    """Return the names of the options that bear on this content, besides its size and kind."""
    used = {"bit_reversed", *_OPTIONS_OF_KIND.get(str(rules.kind), ())}
    if content.parities:
        used |= {"base"}
    if rules.kind not in MATRICES and (content.is_picked or is_matrix(content.numbers)):
        used |= {"row", "column"}
    return used


def _check_k(found: int, k: int | None, rules: Conventions) -> None:
    """Refuse a code whose number of information bits is not the `k` that was asked for."""
    if k not in (None, found):
        name = "k" if rules.payload is None else "payload"
        raise InputError(f"It has {found} information bits, not {k}; check {option(name)}.")


def _parity_table(content: Content, n: int, kind: str, rules: Conventions) -> dict[int, list[int]]:
    """Return a file's dynamic frozen bits in our numbering. They count as its other indices do."""
    if rules.precoder not in (None, "none"):
        raise InputError(f"It has dynamic frozen bits; leave out {option('precoder')}.")
    if rules.base is None and kind not in ("indices", "order"):
        raise InputError(f"Its dynamic frozen bits may count from 0 or 1; give {option('base')}.")
    base = _base_of(content.numbers, rules.base)
    positions = (bit_reversal(n) if rules.bit_reversed else np.arange(n)).tolist()

    def position(index: Any) -> int:
        if isinstance(index, str) and re.fullmatch("[0-9]{1,9}", index):  # JSON's keys are text
            index = int(index)
        return positions[checks.count("A dynamic frozen index", index, base, n - 1 + base) - base]

    if not isinstance(content.parities, dict):
        raise InputError(
            f'Its dynamic frozen bits are {shown(content.parities)}; use {{"35": [27, 29], ...}}.'
        )
    return {
        position(bit): [*map(position, checks.one_or_many("A parity", sources, n))]
        for bit, sources in content.parities.items()
    }


def is_matrix(numbers: np.ndarray) -> bool:
    """Return whether the array has several rows and several columns."""
    return numbers.ndim == 2 and min(numbers.shape) > 1


def _vector(numbers: np.ndarray, rules: Conventions) -> np.ndarray:
    """Return the numbers as a vector of floats. Of a matrix, `rules` must pick a row or column."""
    if is_matrix(numbers):
        rows, columns = numbers.shape
        if (rules.row is None) == (rules.column is None):
            raise InputError(
                f"It is a {rows:,} × {columns:,} matrix; pick a code with {option('row')} or "
                f"{option('column')}, which count from 1. {matrices.AS_A_MATRIX} If it is one "
                f"mask, give {option('n')}."
            )
        if rules.row:
            numbers = numbers[checks.integer("row", rules.row, 1, rows) - 1]
        else:
            numbers = numbers[:, checks.integer("column", rules.column, 1, columns) - 1]
    if numbers.dtype.kind not in "biuf" or sum(size > 1 for size in numbers.shape) > 1:
        raise InputError(
            f"It holds an array of {numbers.dtype} with the shape {numbers.shape}; save one row or "
            "column of numbers."
        )
    return numbers.ravel().astype(np.float64)


def _as_integers(values: np.ndarray) -> np.ndarray:
    fits = could_be_indices(values)
    if not fits.all():
        raise InputError(
            f"It holds {values[fits.argmin()]:g}; indices and masks are whole numbers from 0 to "
            f"{checks.MAX_LENGTH:,}."
        )
    return values.astype(np.int64)


def _base_of(indices: np.ndarray, stated: int | None) -> int:
    """Return the number from which the indices count: the `stated` one, or 0 if they hold a 0."""
    if stated is not None:
        return stated
    return 0 if 0 in indices else 1


def _length_of(values: np.ndarray, rules: Conventions, what: str) -> int:
    """Return n for a list that has an entry for each bit, or refuse a length that does not fit."""
    n = len(values)
    if rules.is_multilevel and rules.n in (None, n):
        return check_mother_length(n, rules.constellation())
    if n < 2 or n & (n - 1) or rules.n not in (None, n):
        raise InputError(f"Its {what} has {n} entries; it needs {rules.n or 'a power of two'}.")
    return n


def _info_mask(name: str, marked: np.ndarray, rules: Conventions, question: str) -> np.ndarray:
    """Return the information mask, given the bits that a file has `marked` as one of the sides.

    The option `name` says which side, or else k does. If neither does, the error asks `question`.
    """
    meaning = getattr(rules, name)
    counts = {"info": marked.sum(), "frozen": len(marked) - marked.sum()}
    fitting = [side for side, count in counts.items() if count == rules.k]
    if meaning is None and len(fitting) != 1:
        raise InputError(f"It does not say {question}; give {option(name)} as info or frozen.")
    return marked if (meaning or fitting[0]) == "info" else ~marked


def _from_mask(values: np.ndarray, rules: Conventions) -> np.ndarray:
    """Return the information mask of a list that marks either the information or frozen bits."""
    _length_of(values, rules, "mask")
    if not is_mask(values):
        stray = values[(values != 0) & (values != 1)][0]
        raise InputError(f"It holds {stray:g}, so it is not a mask; check {option('kind')}.")
    mark = 1 if 1 in values else -1  # beside 0, as some C code writes true
    return _info_mask("one_means", values == mark, rules, f"whether {mark} marks a frozen bit")


def _zero_based(values: np.ndarray, n: int, base: int | None) -> np.ndarray:
    """Return the indices counted from 0, once they are found to be distinct and in range."""
    values = _as_integers(values)
    if base is None and len(values) and values.min() > 0 and values.max() < n:
        raise InputError(
            f"It holds neither 0 nor {n}, so it may count from 0 or from 1; give {option('base')}."
        )
    base = _base_of(values, base)
    stray = values[(values < base) | (values >= n + base)]
    if stray.size:
        raise InputError(
            f"It holds the index {stray[0]}, outside {base} to {n - 1 + base}; check "
            f"{option('n')} and {option('base')}."
        )
    repeated = np.flatnonzero(np.bincount(values) > 1)
    if repeated.size:
        raise InputError(f"It has the duplicate index {repeated[0]}; list each one once.")
    return values - base


def _from_indices(values: np.ndarray, rules: Conventions) -> np.ndarray:
    """Return the information mask of a list of the information bits or of the frozen bits."""
    n = rules.mother_length()
    if n is None:
        message = f"A list of indices does not give the code's length; give {option('n')}."
        if len(values).bit_count() == 1:
            message += f" If it has a score for each bit, {AS_SCORES}."
        raise InputError(message)
    listed = np.isin(np.arange(n), _zero_based(values, n, rules.base))
    return _info_mask("lists", listed, rules, "whether it lists information or frozen bits")


def read_order(content: Content, rules: Conventions) -> np.ndarray:
    """Return the whole reliability order that the numbers are, as `_worst_first` does."""
    values = _vector(content.numbers, rules)
    kind = rules.kind or infer_kind(values, content.name, rules)
    if kind != "order":
        raise InputError(
            f"It holds {kind}, but a reliability sequence must rank all the bits; give a file with "
            "such an order."
        )
    _length_of(values, rules, "order")
    return _worst_first(values, rules)


def _worst_first(values: np.ndarray, rules: Conventions) -> np.ndarray:
    """Return an order's entries in our numbering, with the least reliable first."""
    size = len(values)
    order = _zero_based(values, size, rules.base)
    if rules.first is None:
        raise InputError(
            f"It ranks all {size} bits, but does not say which end comes first; give "
            f"{option('first')} as best or worst."
        )
    if rules.bit_reversed:
        order = bit_reversal(size)[order]
    return order[::-1] if rules.first == "best" else order


def _from_order(values: np.ndarray, rules: Conventions, is_sequence: bool) -> np.ndarray:
    """Return the mask of the best k usable bits of a reliability order, which may exceed n.

    5G's sequence and ours also keep frozen what the standard does under its puncturing.
    """
    size = len(values)
    wanted = rules.mother_length() or size
    is_longer = size > wanted and size & (size - 1) == 0
    n = wanted if is_longer else _length_of(values, rules, "order")
    k = _bits_to_take(n, rules)
    order = _worst_first(values, rules)
    if is_longer and not is_sequence:
        logger.warning(
            f"The order has {size:,} bits, so only its entries below n = {n:,} are used."
        )
    matching = check_rate_matching(n, k, rules.length, rules.rate_matching)
    is_unusable = ~usable(n, matching)
    as_sequence = demoted(as_5g_uses(order, n, matching), is_unusable)[n - k :]
    if is_sequence or is_5g_order(order[order < n]):
        return np.isin(np.arange(n), as_sequence)
    as_listed = demoted(order[order < n], is_unusable)[n - k :]
    if set(as_listed) != set(as_sequence):
        logger.warning(
            "The code has inputs that 5G would freeze under this puncturing. To use the order as "
            "5G uses its sequence, write it with `polar-maze convert --sequence` first."
        )
    return np.isin(np.arange(n), as_listed)


def _from_scores(values: np.ndarray, rules: Conventions) -> np.ndarray:
    """Return the mask of the k usable bits with the best scores. β-expansion breaks ties."""
    n = _length_of(values, rules, "list of scores")
    if np.isnan(values).any():
        raise InputError(f"The score of bit {np.isnan(values).argmax()} is NaN; correct it.")
    if n > 4 and (np.diff(values) == 1).all():
        raise InputError("Its scores only count the rows; check that the scores' column is there.")
    k = _bits_to_take(n, rules)
    if rules.best is None:
        raise InputError(
            f"It does not say which scores are good; give {option('best')} as high or low."
        )
    scores = values if rules.best == "high" else -values
    if rules.bit_reversed:
        scores = scores[bit_reversal(n)]
    is_usable = usable(n, check_rate_matching(n, k, rules.length, rules.rate_matching))
    scores = np.where(is_usable, scores, np.nan)  # these tie with nothing
    order = np.lexsort((np.argsort(beta_expansion(n)), scores, is_usable))
    if k < n and scores[order[n - k]] == scores[order[n - k - 1]]:
        tied = (scores == scores[order[n - k]]).sum()
        checks.warn(
            f"{tied} bits tie for the last of the {k} places; the construction beta (β-expansion) "
            "chose among them."
        )
    return np.isin(np.arange(n), order[n - k :])


def _bits_to_take(n: int, rules: Conventions) -> int:
    """Return k, which a ranking of all the bits cannot give by itself."""
    if rules.k is None:
        raise InputError(f"It ranks all {n} bits; give {option('k')} to say how many to take.")
    return checks.integer("k", rules.k, 1, n)


def write_numbers(code: PolarCode, rules: Conventions) -> np.ndarray:
    """Return the numbers that `read_numbers` reads as this code. `rules` must be complete."""
    positions = bit_reversal(code.n) if rules.bit_reversed else np.arange(code.n)
    mask = code.info_mask[positions]
    if rules.kind in ("mask", "hex"):
        marks = (mask == (rules.one_means == "info")).astype(np.int64)
        return marks[::-1] if rules.bit_order == "low" else marks
    if rules.kind == "indices":
        return np.flatnonzero(mask == (rules.lists == "info")) + (rules.base or 0)
    # Only the split at k is the code's own. On each side of it, β-expansion gives the order.
    order = positions[beta_expansion(code.n)]
    order = order[np.argsort(mask[order], kind="stable")] + (rules.base or 0)
    return order[::-1] if rules.first == "best" else order
