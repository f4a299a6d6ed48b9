"""Rate matching: sending `length` bits of a mother code that has n.

Every pattern here leaves out a set of code bits that matches a set of inputs, index for index.
Those inputs must be 0. Under shortening, they are all that feed the missing bits, which the decoder
then knows. Under puncturing, the decoder could learn nothing of them.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import KNOWN, KNOWN_LLR
from polar_gym.checks import InputError, option

NR5G = "5g"  # one of 5G's three patterns, by the standard's rule
PATTERNS = (
    "5g-shorten",
    "5g-puncture",
    "5g-repeat",
    "shorten",
    "puncture",
    "repeat",
    "shorten-reversed",
    "puncture-reversed",
)
# 3GPP TS 38.212, table 5.4.1.1-1
_SUB_BLOCKS = (
    *(0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19),
    *(12, 20, 13, 21, 14, 22, 15, 23, 24, 25, 26, 28, 27, 29, 30, 31),
)
_HIGHEST_PUNCTURED_RATE = 7 / 16
MULTILEVEL_PATTERN = "shorten"  # the default for a multilevel code: it is seldom far from the best


def bit_reversal(n: int) -> np.ndarray:
    return np.arange(n).reshape([2] * (n.bit_length() - 1)).T.ravel()


@dataclass(frozen=True)
class RateMatching:
    """Which bits of the mother code are sent. `PolarCode` makes it from `length` and a pattern."""

    pattern: str
    n: int
    length: int
    levels: int = 1  # of a multilevel code, which all have the pattern, and share n and length

    @property
    def of_one_level(self) -> "RateMatching":
        return RateMatching(self.pattern, self.n // self.levels, self.length // self.levels)

    @property
    def sent(self) -> np.ndarray:
        """The mother code's position of each sent bit."""
        if self.levels > 1:
            level = self.of_one_level
            return (level.sent + level.n * np.arange(self.levels)[:, None]).ravel()
        order = np.arange(self.n)
        if self.pattern.startswith(NR5G):
            order = order.reshape(len(_SUB_BLOCKS), -1)[list(_SUB_BLOCKS)].ravel()
        elif self.pattern.endswith("reversed"):
            order = bit_reversal(self.n)
        kept = (
            order[-self.length :] if "puncture" in self.pattern else np.resize(order, self.length)
        )
        return np.sort(kept) if self.pattern.endswith("reversed") else kept

    @property
    def copies(self) -> np.ndarray:
        """How often each code bit is sent, or `KNOWN` if it is shortened."""
        counts = np.bincount(self.sent, minlength=self.n).astype(np.int32)
        return np.where(counts, counts, np.int32(KNOWN * ("shorten" in self.pattern)))

    def gather(self, llr: np.ndarray) -> np.ndarray:
        """The LLRs of sent bits, (frames, length), as those of the mother code, (frames, n)."""
        padded = np.empty((len(llr), self.length + 2), np.float32)
        padded[:, :-2], padded[:, -2:] = llr, (0, KNOWN_LLR)
        return padded.take(_sources(self), axis=1).sum(axis=1)

    def __str__(self) -> str:
        return self.pattern


@functools.lru_cache(maxsize=64)
def _sources(matching: RateMatching) -> np.ndarray:
    """[copy][bit]: a column of the padded LLRs."""
    columns = np.arange(matching.length)
    sources = np.full((-(-matching.length // matching.n), matching.n), matching.length)
    sources[0, matching.copies == KNOWN] += 1
    sources[columns // matching.n, matching.sent] = columns
    return sources


@functools.lru_cache(maxsize=64)
def unsent(matching: RateMatching | None) -> frozenset[int]:
    """The code bits that are left out, and so the inputs that stay 0."""
    return frozenset(np.flatnonzero(matching.copies <= 0).tolist() if matching else ())


def unsent_llrs(matching: RateMatching | None) -> tuple[np.ndarray, float]:
    """Return the code bits that are left out, and the LLR that a decoder takes for each."""
    is_shortened = matching is not None and KNOWN in matching.copies
    return np.array(sorted(unsent(matching)), np.int64), KNOWN_LLR if is_shortened else 0.0


def usable(n: int, matching: RateMatching | None) -> np.ndarray:
    """True at the inputs that may carry information or a parity."""
    return matching.copies > 0 if matching else np.ones(n, np.bool_)


def check_length(length: Any) -> int:
    return checks.integer("length", length, 1, checks.MAX_LENGTH)


def check_pattern(pattern: Any) -> str:
    return checks.choice("rate_matching", pattern, (NR5G, *PATTERNS))


def mother_length(length: Any, pattern: Any = None) -> int:
    """The power of two next above `length`, or next below for a `pattern` that repeats."""
    length = max(2, check_length(length))
    return 1 << (length.bit_length() - 1 if "repeat" in str(pattern) else (length - 1).bit_length())


def patterns_for(n: int, length: int) -> list[str]:
    return [
        pattern
        for pattern in PATTERNS
        if ("repeat" in pattern) == (length >= n)
        and (n >= len(_SUB_BLOCKS) or not pattern.startswith(NR5G))
    ]


def check_rate_matching(
    n: int, k: int, length: Any, pattern: Any, levels: int = 1
) -> RateMatching | None:
    """For checked n and k. Without a pattern it is 5G's, or below n = 32 the simple one."""
    if isinstance(pattern, RateMatching):
        length, pattern = pattern.length if length is None else length, pattern.pattern
    if length is None and pattern is not None:
        raise InputError(f"The rate matching {check_pattern(pattern)} needs {option('length')}.")
    length = n if length is None else check_length(length)
    pattern = None if pattern is None else check_pattern(pattern)
    if length == n and not (pattern or "").startswith(NR5G):  # 5G's still reorders the bits
        return None
    if k > length:
        raise InputError(f"k is {k}, but only {length} bits are sent; use a length of k or more.")
    if levels > 1:
        return _within_levels(n, k, length, pattern or MULTILEVEL_PATTERN, levels)
    allowed = patterns_for(n, length)
    if pattern in (None, NR5G):
        fewer = "puncture" if k <= _HIGHEST_PUNCTURED_RATE * length else "shorten"
        kind = "repeat" if length >= n else fewer
        pattern = f"{NR5G}-{kind}" if pattern or allowed[0].startswith(NR5G) else kind
    if pattern not in allowed:
        raise InputError(
            f"The rate matching {pattern} cannot make {length} bits of n = {n}; use one of "
            f"{', '.join(allowed)}."
        )
    return RateMatching(pattern, n, length)


def _within_levels(n: int, k: int, length: int, pattern: str, levels: int) -> RateMatching | None:
    if length > n:
        raise InputError(
            f"length is {length}, but a multilevel code repeats no bit, and n is {n}; use a larger "
            "n, or leave it out."
        )
    level = check_rate_matching(n // levels, k // levels, length // levels, pattern)
    return level and replace(level, n=n, length=length, levels=levels)


def check_unused(matching: RateMatching | None, bits: Any, what: str) -> None:
    if clash := unsent(matching).intersection(bits):
        raise InputError(
            f"Bit {min(clash)} {what}, but under {matching} that input must stay 0, since code bit "
            f"{min(clash)} is not sent. Use another bit, or construct the code for its length."
        )


def stored(matching: RateMatching | None) -> dict[str, Any]:
    """The entries for a record, if there is rate matching."""
    return {"length": matching.length, "rate_matching": matching.pattern} if matching else {}
