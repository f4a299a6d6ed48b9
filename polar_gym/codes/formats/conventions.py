"""The conventions by which a file's numbers name a code, and what a parser finds in a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.codes import precoders
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import crc_name
from polar_gym.codes.interleavers import check_interleaver
from polar_gym.codes.modulation import SCHEMES, asks_for_shaping, check_modulation
from polar_gym.codes.precoders import check_precoder
from polar_gym.codes.rate_matching import NR5G, check_length, check_pattern, stored
from polar_gym.codes.shape import check_indices
from polar_gym.codes.size import Size
from polar_gym.text.passed_lines import PassedLines

GENERATOR = "generator"
PARITY_CHECK = "parity-check"
MATRICES = (GENERATOR, PARITY_CHECK)
CYCLIC = "cyclic"  # the order of an extended BCH code's columns in textbooks
_MAY_BE_ABSENT = ("crc", "precoder", "interleaver", "modulation", "shaping")
_CHOICES = {
    "kind": ("indices", "mask", "order", "scores", "hex", *MATRICES),
    "lists": ("info", "frozen"),
    "one_means": ("info", "frozen"),
    "first": ("best", "worst"),
    "best": ("high", "low"),
    "bit_order": ("high", "low", CYCLIC),
    "scheme": SCHEMES,
}


@dataclass(frozen=True)
class Conventions(Size):
    """A code's size and how to read its numbers, as a caller or a file states them.

    A field is None where nothing is stated.
    """

    kind: str | None = None  # what the numbers are: indices, a mask, an order and so on
    lists: str | None = None  # whether indices are those of the information or the frozen bits
    one_means: str | None = None  # which of those a mask marks
    first: str | None = None  # whether an order starts with the best bit or the worst
    base: int | None = None  # whether indices count from 0 or 1
    bit_reversed: bool | None = None
    bit_order: str | None = None  # which end of a mask's word or a matrix's row is its first bit
    best: str | None = None  # whether high or low scores are good
    row: int | None = None  # this and `column` pick one code from a table, counting from 1
    column: int | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Conventions":
        """Return the conventions of these options, or raise `InputError` for a wrong one."""
        stated = {name: value for name, value in given.items() if value is not None}
        for name, value in stated.items():
            checks.keyword("An option", name, [field.name for field in fields(cls)])
            stated[name] = _checked_option(name, value)
        Size(k=stated.get("k"), payload=stated.get("payload")).info_bits()  # refuses both
        return cls(**stated)

    @classmethod
    def of(cls, code: PolarCode) -> "Conventions":
        """Return the conventions that state the code's size and all its parts."""
        parts: dict[str, Any] = stored(code.rate_matching) | {"interleaver": code.interleaver}
        parts |= {"modulation": code.modulation, "scheme": code.scheme}
        return cls(code.n, code.k, code.crc, code.precoder, shaping=code.shaping or None, **parts)

    @property
    def is_multilevel(self) -> bool:
        """Whether they state a modulation on which a code has several levels."""
        constellation = self.constellation()
        return constellation is not None and constellation.levels > 1

    def true_of(self, code: PolarCode) -> set[str]:
        """Return the names of the stated options that match the code's size and parts."""
        own: dict[str, Any] = dict.fromkeys(_MAY_BE_ABSENT, "none") | self.of(code).stated()
        own |= {"length": code.length, "payload": code.payload_bits}
        if code.modulation:
            own["symbols"] = code.symbols
        if isinstance(self.shaping, int):
            own["shaping"] = len(code.shaping)
        if self.rate_matching == NR5G and str(code.rate_matching).startswith(NR5G):
            own["rate_matching"] = NR5G
        return {name for name, value in self.stated().items() if own.get(name) == value}

    def without(self, names: Iterable[str]) -> "Conventions":
        """Return a copy in which the named options are not stated."""
        return replace(self, **dict.fromkeys(names))

    def joined(self, by_file: "Conventions") -> "Conventions":
        """Return these options together with those that a file states. The two must agree."""
        for name, value in by_file.stated().items():
            if getattr(self, name) not in (None, value):
                raise InputError(
                    f"It has {name} = {value}, not {getattr(self, name)}; leave out {option(name)}."
                )
        return replace(self, **by_file.stated())


NATIVE = Conventions(kind="indices", lists="info", base=0, bit_reversed=False)  # of our JSON
SEQUENCE = Conventions(kind="order", first="worst", base=0, bit_reversed=False)  # as 5G's table is


class Content(NamedTuple):
    """What a parser found in a file."""

    numbers: np.ndarray
    stated: Conventions  # by the file itself
    name: str = ""  # of the column or the variable
    is_variable: bool = False  # it was chosen among named ones
    is_picked: bool = False  # the parser has already applied `row` or `column`
    parities: Any = None  # a table of dynamic frozen bits, with indices as the file has them
    word_bits: int = 0  # the width of each word, if a mask is written in words
    leftovers: Mapping[str, Any] = {}  # the named values that the parser had no use for
    is_complete: bool = False  # its format would hold any part that the code has
    is_ours: bool = False  # polar-gym wrote it
    passed: PassedLines | None = None  # the lines of a text that were not read as data

    @property
    def is_sequence(self) -> bool:
        """Whether polar-gym wrote it as a reliability sequence, and not as one code's order."""
        return self.is_ours and self.stated.kind == "order" and self.stated.n is None

    def as_ours(self) -> "Content":
        """Return a copy that is marked as written by polar-gym, and hence as complete."""
        return self._replace(is_complete=True, is_ours=True)


def _checked_option(name: str, value: Any) -> Any:
    """Return an option's value in its standard spelling, or raise `InputError`."""
    if name in _CHOICES:
        return checks.choice(name, value, _CHOICES[name])
    if name == "n":  # whether it must be a power of two depends on the modulation
        return checks.integer(name, value, 2, checks.MAX_LENGTH)
    if name in ("k", "payload", "symbols", "row", "column"):
        return checks.integer(name, value, 1, checks.MAX_LENGTH)
    if name == "modulation":
        return check_modulation(value) or "none"
    if name == "shaping":
        return _checked_shaping(value)
    if name == "precoder":
        return check_precoder(value, precoders.MAX_LENGTH) or "none"
    if name == "length":
        return check_length(value)
    if name == "rate_matching":
        return check_pattern(value)
    if name == "interleaver":
        count = len(checks.one_or_many(name, value, checks.MAX_LENGTH))
        return check_interleaver(value, count) or "none"  # the code checks its length
    if name == "crc":
        return crc_name(value) or "none"
    flag = checks.integer(name, int(value) if isinstance(value, bool) else value, 0, 1)
    return flag if name == "base" else bool(flag)


def _checked_shaping(shaping: Any) -> str | int | tuple[int, ...]:
    """Return "none", the number of shaping bits, or their inputs."""
    if not asks_for_shaping(shaping):
        return "none"
    if isinstance(shaping, str) or not isinstance(shaping, Iterable):
        return checks.integer("shaping", shaping, 1, checks.MAX_LENGTH)
    return tuple(sorted(check_indices("shaping", shaping, checks.MAX_LENGTH)))
