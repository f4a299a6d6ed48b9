"""`ReliabilitySequence`: one stored order of the inputs, which serves every size up to its own."""

import functools
import hashlib
import json
from importlib import resources
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.constructions.fixed import (
    NR5G_MAX_LENGTH,
    as_5g_uses,
    beta_expansion,
    consistent,
)
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.rate_matching import RateMatching
from polar_gym.files import PathLike, check_version

SEQUENCE_FILE = "sequence.json"  # in the folder of the run that designed it
SEQUENCE_KEY = "reliability_sequence"  # tells such a file from a code's
NAMED_SEQUENCES = {"5g": NR5G_MAX_LENGTH, "learned-sequence": 2048}  # constructions, and their n
_FORMAT_VERSION = 1
_DIGEST_LENGTH = 12


class ReliabilitySequence:
    """One ranking of the inputs that gives a code for every size up to its own, as 5G's does.

    Pass it wherever the name of a construction is accepted. A code keeps the entries below its n,
    and takes the last k of those that rate matching leaves usable. Under 5G's puncturing, the
    further inputs that the standard freezes stay frozen.

    Args:
        order: Each input from 0 to n - 1 once, least reliable first.

    >>> sequence = pg.ReliabilitySequence([0, 1, 2, 4, 3, 5, 6, 7])
    >>> pg.construct(sequence, n=4, k=2).info_set
    (2, 3)
    """

    def __init__(self, order: Any) -> None:
        listed = checks.one_or_many("order", order, checks.MAX_LENGTH)
        n = len(listed)
        if n < 2 or n & (n - 1):
            raise InputError(
                f"The order {shown(order)} has {n} entries; list all the inputs of a mother code, "
                "whose number is a power of two."
            )
        entries = checks.integers("An entry of the order", listed, 0, n - 1)
        if missing := set(range(n)) - set(entries):
            raise InputError(f"The order lacks {min(missing)}; list each of 0 to {n - 1} once.")
        self._entries = tuple(entries)

    @property
    def order(self) -> np.ndarray:
        """The inputs, counted from 0, with the least reliable first."""
        return np.array(self._entries, np.int64)

    @property
    def n(self) -> int:
        """The length of the longest mother code that it serves."""
        return len(self._entries)

    @property
    def digest(self) -> str:
        """A short hash that identifies the order."""
        return hashlib.sha256(self.order.astype("<u4").tobytes()).hexdigest()[:_DIGEST_LENGTH]

    def up_to(self, n: int) -> "ReliabilitySequence":
        """Return the shorter sequence that has only the entries below `n`."""
        return ReliabilitySequence(self.ranking(checks.length(n)).tolist())

    def ranking(self, n: int, matching: RateMatching | None = None) -> np.ndarray:
        """Return the order of a mother code's inputs, as a construction does."""
        if n > self.n:
            raise InputError(
                f"n is {n:,}, but the sequence ends at {self.n:,}; use a shorter code, or design a "
                f"sequence with {checks.option('n')} as {n}."
            )
        return as_5g_uses(self.order, n, matching)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of its JSON file."""
        return {"format_version": _FORMAT_VERSION, SEQUENCE_KEY: list(self._entries)}

    @classmethod
    def from_dict(cls, record: Any, source: PathLike = "The record") -> "ReliabilitySequence":
        """Return the sequence that `to_dict` describes. `source` names the record in errors."""
        check_version(record, _FORMAT_VERSION, source)
        try:
            return cls(record.get(SEQUENCE_KEY))
        except InputError as error:
            raise InputError(f"{source} is damaged. {error}") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ReliabilitySequence) and self._entries == other._entries

    def __hash__(self) -> int:
        return hash(self._entries)

    def __repr__(self) -> str:
        return f"<ReliabilitySequence {self.digest} of {self.n:,} inputs>"


def extended(order: np.ndarray, n: int) -> np.ndarray:
    """Return an order of at least n inputs, in which those that `order` has keep their sequence.

    They take each other's places in β-expansion, which ranks the rest.
    """
    known = len(order)
    if n <= known:
        return order
    places = np.argsort(beta_expansion(n))
    places[order] = np.sort(places[:known])
    places[known:] = consistent(places)[known:]
    return np.argsort(places, kind="stable")


def learned_sequence(n: int, matching: RateMatching | None = None) -> np.ndarray:
    """The package's own sequence, for list decoding with a CRC. β-expansion extends it."""
    use_prior("The learned sequence")
    return as_5g_uses(extended(_shipped().order, n), n, matching)


@functools.cache
def _shipped() -> ReliabilitySequence:
    text = resources.files(__package__).joinpath("learned_sequence.json").read_text()
    return ReliabilitySequence.from_dict(json.loads(text))
