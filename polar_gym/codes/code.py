"""`PolarCode` and its encoder."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.crc import Crc, crc_bits, crc_name
from polar_gym.files import PathLike, check_version, write_json

FORMAT_VERSION = 1


def check_dimensions(n: Any, k: Any, crc: Any) -> tuple[int, int, str | None]:
    """Checked n, k and CRC name."""
    n = checks.length(n)
    k = checks.integer("k", k, 1, n)
    crc = crc_name(crc)
    if crc_bits(crc) >= k:
        raise InputError(
            f"{crc} has {crc_bits(crc)} bits, which leaves no payload in k = {k}; k includes the "
            "CRC bits, so use a larger k or a shorter CRC."
        )
    return n, k, crc


@dataclass(frozen=True, init=False)
class PolarCode:
    """An immutable polar code x = u G^(⊗m), without bit reversal and with frozen bits 0.

    `info_set` holds the 0-based positions of u that carry the payload and then its CRC.

    >>> code = PolarCode(n=4, info_set=[3, 1])
    >>> code.k, code.info_set, code.frozen_set
    (2, (1, 3), (0, 2))
    >>> code.encode([[1, 0], [0, 1]]).tolist()
    [[1, 1, 0, 0], [1, 1, 1, 1]]
    """

    n: int
    info_set: tuple[int, ...]
    crc: str | None

    def __init__(self, n: int, info_set: Iterable[int], crc: str | None = None) -> None:
        n = checks.length(n)
        try:
            listed = checks.at_most("info_set", info_set, checks.MAX_LENGTH)
        except TypeError:
            raise InputError(f"info_set is {shown(info_set)}; use a list of indices.") from None
        indices = [checks.integer("An index in info_set", index, 0, n - 1) for index in listed]
        if not indices:
            raise InputError("info_set is empty; give at least one index.")
        index, times = Counter(indices).most_common(1)[0]
        if times > 1:
            raise InputError(f"info_set has the duplicate index {index}; list each one once.")
        object.__setattr__(self, "n", n)
        object.__setattr__(self, "info_set", tuple(sorted(indices)))
        object.__setattr__(self, "crc", check_dimensions(n, len(indices), crc)[2])

    @property
    def k(self) -> int:
        """The number of information bits, CRC included."""
        return len(self.info_set)

    @property
    def payload_bits(self) -> int:
        return self.k - crc_bits(self.crc)

    @property
    def rate(self) -> float:
        """Payload bits per code bit."""
        return self.payload_bits / self.n

    @property
    def info_mask(self) -> np.ndarray:
        """True at the information bits. It is also the code's path through the maze."""
        mask = np.zeros(self.n, np.bool_)
        mask[list(self.info_set)] = True
        return mask

    @property
    def frozen_set(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(~self.info_mask).tolist())

    def encode(self, payloads: Any) -> np.ndarray:
        """Payload bits (frames, k - crc bits) to uint8 codewords (frames, n)."""
        message = checks.bits("payloads", payloads, self.payload_bits)
        if self.crc:
            message = np.concatenate([message, Crc.parse(self.crc).remainder(message)], axis=-1)
        words = np.zeros((*message.shape[:-1], self.n), np.uint8)
        words[..., list(self.info_set)] = message
        for layer in range(self.n.bit_length() - 1):
            halves = words.reshape(-1, 2, 1 << layer)
            halves[:, 0] ^= halves[:, 1]
        return words

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "n": self.n,
            "info_set": list(self.info_set),
            "crc": self.crc,
        }

    @classmethod
    def from_dict(cls, record: Any, source: PathLike = "The code") -> "PolarCode":
        check_version(record, FORMAT_VERSION, source)
        for key in ("n", "info_set", "crc"):
            if key not in record:
                raise InputError(f'{source} has no "{key}"; a code needs n, info_set and crc.')
        try:
            return cls(record["n"], record["info_set"], record["crc"])
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    def save(self, path: PathLike, made_by: dict[str, Any] | None = None) -> None:
        """Write the code as JSON, with a record of how it was made. See also `save_code`."""
        write_json(path, self.to_dict() | {"made_by": made_by or {}})


def check_code(code: Any) -> PolarCode:
    if not isinstance(code, PolarCode):
        raise InputError(f"code is {shown(code)}; make a PolarCode with construct or load_code.")
    return code
