"""How another tool's numbers name a code: the options, and what a file says of itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.codes import precoders
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import crc_name
from polar_gym.codes.precoders import check_precoder
from polar_gym.codes.rate_matching import NR5G, check_length, check_pattern, stored
from polar_gym.codes.size import Size
from polar_gym.text.passed_lines import PassedLines

GENERATOR, PARITY_CHECK = MATRICES = ("generator", "parity-check")
CYCLIC = "cyclic"  # the order of an extended BCH code's columns in textbooks
_CHOICES = {
    "kind": ("indices", "mask", "order", "scores", "hex", *MATRICES),
    "lists": ("info", "frozen"),
    "one_means": ("info", "frozen"),
    "first": ("best", "worst"),
    "best": ("high", "low"),
    "bit_order": ("high", "low", CYCLIC),
}


@dataclass(frozen=True)
class Conventions(Size):
    """None stands for "not stated"."""

    kind: str | None = None
    lists: str | None = None
    one_means: str | None = None
    first: str | None = None
    base: int | None = None
    bit_reversed: bool | None = None
    bit_order: str | None = None
    best: str | None = None
    row: int | None = None
    column: int | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Conventions":
        stated = {name: value for name, value in given.items() if value is not None}
        for name, value in stated.items():
            checks.keyword("An option", name, [field.name for field in fields(cls)])
            stated[name] = _checked(name, value)
        Size(k=stated.get("k"), payload=stated.get("payload")).info_bits()  # refuses both
        return cls(**stated)

    @classmethod
    def of(cls, code: PolarCode) -> "Conventions":
        """Its size and parts."""
        return cls(code.n, code.k, code.crc, code.precoder, **stored(code.rate_matching))

    def true_of(self, code: PolarCode) -> set[str]:
        """The options that say what is so of the code's size and parts."""
        own = {"crc": "none", "precoder": "none", "length": code.length}
        own |= self.of(code).stated() | {"payload": code.payload_bits}
        if self.rate_matching == NR5G and str(code.rate_matching).startswith(NR5G):
            own["rate_matching"] = NR5G
        return {name for name, value in self.stated().items() if own.get(name) == value}

    def without(self, names: Iterable[str]) -> "Conventions":
        return replace(self, **dict.fromkeys(names))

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
    word_bits: int = 0  # of a mask that is written in words
    leftovers: Mapping[str, Any] = {}  # the named values that the parser had no use for
    is_complete: bool = False  # its format would hold any part that the code has
    is_ours: bool = False
    passed: PassedLines | None = None  # the lines of a text that were not read as data

    def as_ours(self) -> "Content":
        return self._replace(is_complete=True, is_ours=True)


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        return checks.choice(name, value, _CHOICES[name])
    if name == "n":
        return checks.length(value)
    if name in ("k", "payload", "row", "column"):
        return checks.integer(name, value, 1, checks.MAX_LENGTH)
    if name == "precoder":
        return check_precoder(value, precoders.MAX_LENGTH) or "none"
    if name == "length":
        return check_length(value)
    if name == "rate_matching":
        return check_pattern(value)
    if name == "crc":
        return crc_name(value) or "none"
    flag = checks.integer(name, int(value) if isinstance(value, bool) else value, 0, 1)
    return flag if name == "base" else bool(flag)
