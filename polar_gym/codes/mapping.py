"""A code's own mapping from messages to information bits, such as a generator matrix implies."""

import functools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes import gf2


@dataclass(frozen=True, repr=False)
class MessageMapping:
    """An invertible k × k matrix of bits. The information bits are `message @ matrix`."""

    k: int
    packed_rows: bytes

    @functools.cached_property
    def matrix(self) -> np.ndarray:
        rows = np.frombuffer(self.packed_rows, np.uint8).reshape(self.k, -1)
        return np.unpackbits(rows, axis=1, count=self.k)

    @functools.cached_property
    def inverse(self) -> np.ndarray:
        inverse = gf2.inverse(self.matrix)
        if inverse is None:
            raise InputError(
                "The rows of mapping are dependent, so two messages would share a codeword; use "
                "an invertible matrix."
            )
        return inverse

    def stored(self) -> list[str]:
        """Return each row in hexadecimal, first bit highest, with zeros to fill its last byte."""
        return [bytes(row).hex() for row in np.packbits(self.matrix, axis=1)]

    def __repr__(self) -> str:
        return f"<a {self.k} × {self.k} matrix>"


def check_mapping(given: Any, k: int) -> MessageMapping | None:
    """Return a caller's matrix or stored rows as a mapping, or None if that changes nothing."""
    if given is None:
        return None
    if isinstance(given, MessageMapping) and given.k == k:
        return given
    if isinstance(given, MessageMapping):
        given = given.matrix
    if isinstance(given, list) and given and all(isinstance(row, str) for row in given):
        given = _from_stored(given, k)
    matrix = checks.bits("mapping", given, k)
    if matrix.shape != (k, k):
        raise InputError(f"mapping has the shape {matrix.shape}; use k × k, which is ({k}, {k}).")
    mapping = MessageMapping(k, np.packbits(matrix, axis=1).tobytes())
    is_identity = np.array_equal(mapping.inverse, np.eye(k, dtype=np.uint8))
    return None if is_identity else mapping


def _from_stored(rows: list[str], k: int) -> np.ndarray:
    digits = 2 * -(-k // 8)
    for row in rows:
        if not re.fullmatch(f"[0-9a-fA-F]{{{digits}}}", row):
            raise InputError(
                f"A row of mapping is {shown(row)}; for k = {k}, use {digits} hexadecimal digits."
            )
    packed = np.frombuffer(bytes.fromhex("".join(rows)), np.uint8).reshape(len(rows), -1)
    if np.unpackbits(packed, axis=1)[:, k:].any():
        raise InputError(f"A row of mapping has a 1 beyond its {k} bits; fill it up with zeros.")
    return np.unpackbits(packed, axis=1, count=k)
