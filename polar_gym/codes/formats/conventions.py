"""How another tool's numbers name a code. What is not stated or evident is asked for."""

import warnings
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions.fixed import beta_expansion, bit_reversal
from polar_gym.codes.crc import crc_name

_CHOICES = {
    "kind": ("indices", "mask", "order"),
    "lists": ("info", "frozen"),
    "one_means": ("info", "frozen"),
    "first": ("best", "worst"),
}


class SuspiciousCodeWarning(UserWarning):
    """A file was read as asked, but its code looks like the result of a wrong convention."""


def option(name: str) -> str:
    """An option as the command line and as Python spell it."""
    return f"--{name.replace('_', '-')} ({name}=)"


@dataclass(frozen=True)
class Conventions:
    """None stands for "not stated"."""

    n: int | None = None
    k: int | None = None
    crc: str | None = None
    kind: str | None = None
    lists: str | None = None
    one_means: str | None = None
    first: str | None = None
    base: int | None = None
    bit_reversed: bool | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Conventions":
        stated = {name: value for name, value in given.items() if value is not None}
        for name, value in stated.items():
            checks.choice("An option", name, [field.name for field in fields(cls)])
            stated[name] = _checked(name, value)
        return cls(**stated)

    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def joined(self, by_file: "Conventions") -> "Conventions":
        """These options with what the file says of itself. The two must agree."""
        for name, value in by_file.stated().items():
            if getattr(self, name) not in (None, value):
                raise InputError(
                    f"It has {name} = {value}, not {getattr(self, name)}; leave out {option(name)}."
                )
        return replace(self, **by_file.stated())


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        return checks.choice(name, value, _CHOICES[name])
    if name == "n":
        return checks.length(value)
    if name == "k":
        return checks.integer(name, value, 1, checks.MAX_LENGTH)
    if name == "crc":
        return crc_name(value)
    flag = checks.integer(name, int(value) if isinstance(value, bool) else value, 0, 1)
    return flag if name == "base" else bool(flag)


def read_numbers(numbers: np.ndarray, rules: Conventions) -> PolarCode:
    """The code that `numbers` name."""
    values = _whole(numbers)
    reader = {"indices": _from_indices, "mask": _from_mask, "order": _from_order}
    mask = reader[rules.kind or _kind(values, rules)](values, rules)
    if rules.k not in (None, mask.sum()):
        raise InputError(
            f"It has {mask.sum()} information bits, not {rules.k}; check {option('k')}."
        )
    if rules.bit_reversed:
        mask = mask[bit_reversal(len(mask))]
    return PolarCode(len(mask), np.flatnonzero(mask).tolist(), rules.crc)


def _whole(numbers: np.ndarray) -> np.ndarray:
    if numbers.dtype.kind not in "biuf" or sum(size > 1 for size in numbers.shape) > 1:
        raise InputError(
            f"It holds an array of {numbers.dtype} with the shape {numbers.shape}; save one row or "
            "column of numbers."
        )
    values = numbers.ravel().astype(np.float64)
    fits = (values == np.floor(values)) & (values >= 0) & (values <= checks.MAX_LENGTH)
    if not fits.all():
        raise InputError(
            f"It holds {shown(numbers.ravel()[fits.argmin()])}; indices and masks are whole "
            f"numbers from 0 to {checks.MAX_LENGTH:,}."
        )
    return values.astype(np.int64)


def _kind(values: np.ndarray, rules: Conventions) -> str:
    size = len(values)
    if size > 2 and values.max() <= 1:
        return "mask"
    if size == 2 and values.max() <= 1 and rules.n in (None, 2):
        raise InputError(f"Two bits may be a mask or indices; say which with {option('kind')}.")
    names_every_bit = size > 1 and size & (size - 1) == 0 and rules.n in (None, size)
    names_every_bit = names_every_bit and values.min() <= 1 and np.ptp(values) == size - 1
    return "order" if rules.first or (names_every_bit and not rules.lists) else "indices"


def _length_of(values: np.ndarray, rules: Conventions, what: str) -> int:
    n = len(values)
    if n < 2 or n & (n - 1) or rules.n not in (None, n):
        raise InputError(f"Its {what} has {n} entries; it needs {rules.n or 'a power of two'}.")
    return n


def _marks_info(name: str, marked: np.ndarray, rules: Conventions, question: str) -> np.ndarray:
    """The information mask, if the option `name` or else k tells what is `marked`."""
    meaning = getattr(rules, name)
    counts = {"info": marked.sum(), "frozen": len(marked) - marked.sum()}
    fitting = [side for side, count in counts.items() if count == rules.k]
    if meaning is None and len(fitting) != 1:
        raise InputError(f"It does not say {question}; give {option(name)} as info or frozen.")
    return marked if (meaning or fitting[0]) == "info" else ~marked


def _from_mask(values: np.ndarray, rules: Conventions) -> np.ndarray:
    _length_of(values, rules, "mask")
    if values.max() > 1:
        raise InputError(f"It holds {values.max()}, so it is no mask; check {option('kind')}.")
    return _marks_info("one_means", values == 1, rules, "whether 1 marks a frozen bit")


def _zero_based(values: np.ndarray, n: int, base: int | None) -> np.ndarray:
    if base is None and len(values) and values.min() > 0 and values.max() < n:
        raise InputError(
            f"It holds neither 0 nor {n}, so it may count from 0 or from 1; give {option('base')}."
        )
    base = int(0 not in values) if base is None else base
    if (stray := values[(values < base) | (values >= n + base)]).size:
        raise InputError(
            f"It holds the index {stray[0]}, outside {base} to {n - 1 + base}; check "
            f"{option('n')} and {option('base')}."
        )
    if (repeated := np.flatnonzero(np.bincount(values) > 1)).size:
        raise InputError(f"It has the duplicate index {repeated[0]}; list each one once.")
    return values - base


def _from_indices(values: np.ndarray, rules: Conventions) -> np.ndarray:
    if rules.n is None:
        raise InputError(f"A list of indices does not give the code's length; give {option('n')}.")
    listed = np.isin(np.arange(rules.n), _zero_based(values, rules.n, rules.base))
    return _marks_info("lists", listed, rules, "whether it lists information or frozen bits")


def _from_order(values: np.ndarray, rules: Conventions) -> np.ndarray:
    n = _length_of(values, rules, "order")
    order = _zero_based(values, n, rules.base)
    if rules.k is None:
        raise InputError(f"It ranks all {n} bits; give {option('k')} to say how many to take.")
    if rules.first is None:
        raise InputError(f"It ranks all {n} bits; give {option('first')} as best or worst.")
    best_first = order if rules.first == "best" else order[::-1]
    return np.isin(np.arange(n), best_first[: checks.integer("k", rules.k, 1, n)])


def write_numbers(code: PolarCode, rules: Conventions) -> np.ndarray:
    """The inverse of `read_numbers`, for conventions that leave nothing open."""
    positions = bit_reversal(code.n) if rules.bit_reversed else np.arange(code.n)
    mask = code.info_mask[positions]
    if rules.kind == "mask":
        return (mask == (rules.one_means == "info")).astype(np.int64)
    if rules.kind == "indices":
        return np.flatnonzero(mask == (rules.lists == "info")) + (rules.base or 0)
    # Only the split at k is the code's own. On each side of it, β-expansion gives the order.
    order = positions[beta_expansion(code.n)]
    order = order[np.argsort(mask[order], kind="stable")] + (rules.base or 0)
    return order[::-1] if rules.first == "best" else order


def warn_if_suspicious(code: PolarCode, source: Any) -> None:
    if code.k == code.n:
        return
    rank, mask = np.argsort(beta_expansion(code.n)), code.info_mask
    if rank[mask].mean() < rank[~mask].mean():
        doubt = (
            "inverted: its frozen bits are the reliable ones. Check --lists, --one-means, --first"
        )
    elif mask[0] or not mask[-1]:
        doubt = (
            "shifted: it uses the worst bit or freezes the best. Check --base, --n and any header"
        )
    elif rank[mask[bit_reversal(code.n)]].sum() > rank[mask].sum():
        doubt = "bit-reversed: its reversal is more reliable. Check --bit-reversed"
    else:
        return
    warnings.warn(f"The code in {source} looks {doubt}.", SuspiciousCodeWarning, stacklevel=4)
