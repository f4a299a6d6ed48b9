"""How another tool's numbers name a code: the options, and what a file says of itself."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.codes import precoders
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import crc_name
from polar_gym.codes.precoders import check_precoder
from polar_gym.codes.rate_matching import check_length, check_pattern, stored

PARTS = ("n", "k", "crc", "precoder", "length", "rate_matching")  # of a code, beside its set
_CHOICES = {
    "kind": ("indices", "mask", "order", "scores", "hex"),
    "lists": ("info", "frozen"),
    "one_means": ("info", "frozen"),
    "first": ("best", "worst"),
    "best": ("high", "low"),
}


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
    best: str | None = None
    row: int | None = None
    column: int | None = None
    precoder: Any = None
    length: int | None = None
    rate_matching: str | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Conventions":
        stated = {name: value for name, value in given.items() if value is not None}
        for name, value in stated.items():
            checks.keyword("An option", name, [field.name for field in fields(cls)])
            stated[name] = _checked(name, value)
        return cls(**stated)

    @classmethod
    def of(cls, code: PolarCode) -> "Conventions":
        """Its size and parts."""
        return cls(code.n, code.k, code.crc, precoder=code.precoder, **stored(code.rate_matching))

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


NATIVE = Conventions(kind="indices", lists="info", base=0, bit_reversed=False)  # of our JSON


class Content(NamedTuple):
    """What a parser found in a file."""

    numbers: np.ndarray
    stated: Conventions
    name: str = ""  # of the column or the variable
    is_variable: bool = False  # it was chosen among named ones
    is_picked: bool = False  # the parser has already applied `row` or `column`
    parities: Any = None  # a table of dynamic frozen bits, with indices as the file has them


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        return checks.choice(name, value, _CHOICES[name])
    if name == "n":
        return checks.length(value)
    if name in ("k", "row", "column"):
        return checks.integer(name, value, 1, checks.MAX_LENGTH)
    if name == "precoder":
        return check_precoder(value, precoders.MAX_LENGTH)
    if name == "length":
        return check_length(value)
    if name == "rate_matching":
        return check_pattern(value)
    if name == "crc":
        return crc_name(value)
    flag = checks.integer(name, int(value) if isinstance(value, bool) else value, 0, 1)
    return flag if name == "base" else bool(flag)
