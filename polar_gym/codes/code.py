"""`PolarCode` and its encoder."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes import precoders
from polar_gym.codes.crc import Crc, crc_bits, crc_name
from polar_gym.codes.precoders import ParityTable, Precoder, check_precoder
from polar_gym.files import PathLike, check_version, write_json

FORMAT_VERSION, _PLAIN_VERSION = 2, 1  # a code without a precoder needs only the first
MAX_MATRIX_LENGTH = 8192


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


def k_for(k: int | None, payload: Any, crc: Any) -> int | None:
    """The information bits, from whichever of `k` and `payload` is given."""
    if payload is None:
        return k
    if k is not None:
        raise InputError(f"Got k = {shown(k)} and a payload of {shown(payload)}; give only one.")
    return checks.integer("payload", payload, 1, checks.MAX_LENGTH) + crc_bits(crc)


@dataclass(frozen=True, init=False)
class PolarCode:
    """An immutable polar code x = u G^(⊗m), without bit reversal.

    `info_set` holds the 0-based positions that carry the payload and then its CRC. Frozen bits are
    0, unless there is a `precoder`. With "pac:1011011", u_i = Σ c_j v_(i-j) for those taps c, c_0
    first, and the set is that of v. With a table such as {35: [27, 29]}, u_35 = u_27 + u_29, and
    the set is that of u.

    >>> code = PolarCode(n=4, info_set=[3, 1])
    >>> code.k, code.info_set, code.frozen_set
    (2, (1, 3), (0, 2))
    >>> code.encode([[1, 0], [0, 1]]).tolist()
    [[1, 1, 0, 0], [1, 1, 1, 1]]
    """

    n: int
    info_set: tuple[int, ...]
    crc: str | None
    precoder: Precoder | None

    def __init__(
        self, n: int, info_set: Iterable[int], crc: str | None = None, precoder: Any = None
    ) -> None:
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
        object.__setattr__(self, "precoder", precoder := check_precoder(precoder, n))
        if isinstance(precoder, ParityTable) and (both := precoder.keys() & indices):
            raise InputError(
                f"Bit {min(both)} is in info_set, but the precoder gives it a parity; take it out "
                "of one of them."
            )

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
        return transform(precoders.precode(self.precoder, words) if self.precoder else words)

    def generator_matrix(self) -> np.ndarray:
        """uint8 (payload bits, n), such that `encode(payloads)` is `payloads @ matrix % 2`."""
        self._check_matrix_size()
        return self.encode(np.eye(self.payload_bits, dtype=np.uint8))

    def parity_check_matrix(self) -> np.ndarray:
        """uint8 (n - payload bits, n): a row for each frozen bit, and then for each CRC bit."""
        self._check_matrix_size()
        rows = np.zeros((self.n - self.payload_bits, self.n), np.uint8)
        frozen, (bits, parities) = self.frozen_set, self.parities()
        rows[range(len(frozen)), frozen] = 1
        places = {bit: row for row, bit in enumerate(frozen + self.info_set[self.payload_bits :])}
        rows[[places[bit] for bit in bits]] = parities
        return transform(rows[:, ::-1].copy())[:, ::-1].copy()  # by the transposed transform

    def _check_matrix_size(self) -> None:
        if self.n > MAX_MATRIX_LENGTH:
            raise InputError(
                f"n is {self.n:,}, but matrices end at {MAX_MATRIX_LENGTH:,}; use encode instead."
            )

    def parities(self) -> tuple[list[int], np.ndarray]:
        """The inputs that depend on earlier ones, and for each a mask of inputs that sum to 0.

        They are the dynamic frozen bits, and then the CRC's.
        """
        payload, checked = self.info_set[: self.payload_bits], self.info_set[self.payload_bits :]
        masks = np.zeros((len(checked), self.n), np.uint8)
        if self.crc:
            masks[:, payload] = Crc.parse(self.crc).checks_of_each_bit(len(payload)).T
            masks[range(len(checked)), checked] = 1
        if not self.precoder:
            return list(checked), masks
        sums = precoders.as_bits(precoders.syndromes(self.precoder, self.n), self.n)
        dynamic = [bit for bit in self.frozen_set if sums[bit, :bit].any()]
        for_crc = [np.bitwise_xor.reduce(sums[mask == 1]) for mask in masks]
        return [*dynamic, *checked], np.vstack([sums[dynamic], *for_crc])

    def dynamic_frozen(self) -> ParityTable:
        """The precoder as a table whose parities list only information bits of u."""
        if not self.precoder:
            return ParityTable({})
        is_info, (bits, masks) = self.info_mask, self.parities()
        rows = np.diag(is_info).astype(np.uint8)
        for bit, mask in zip(bits, masks, strict=True):
            if not is_info[bit]:
                rows[bit] = np.bitwise_xor.reduce(rows[:bit][mask[:bit] == 1])
        return ParityTable({bit: np.flatnonzero(rows[bit]).tolist() for bit in self.frozen_set})

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION if self.precoder else _PLAIN_VERSION,
            "n": self.n,
            "info_set": list(self.info_set),
            "crc": self.crc,
        } | precoders.stored(self.precoder)

    @classmethod
    def from_dict(cls, record: Any, source: PathLike = "The code") -> "PolarCode":
        check_version(record, FORMAT_VERSION, source)
        for key in ("n", "info_set", "crc"):
            if key not in record:
                raise InputError(f'{source} has no "{key}"; a code needs n, info_set and crc.')
        if record["format_version"] > _PLAIN_VERSION and "precoder" not in record:
            raise InputError(
                f'{source} has no "precoder", as its version needs; use null for none.'
            )
        try:
            return cls(record["n"], record["info_set"], record["crc"], record.get("precoder"))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    def save(self, path: PathLike, made_by: dict[str, Any] | None = None) -> None:
        """Write the code as JSON, with a record of how it was made. See also `save_code`."""
        write_json(path, self.to_dict() | {"made_by": made_by or {}})


def transform(bits: np.ndarray) -> np.ndarray:
    """Multiply by G^(⊗m) along the last axis, in place. It is its own inverse."""
    for layer in range(bits.shape[-1].bit_length() - 1):
        halves = bits.reshape(-1, 2, 1 << layer)
        halves[:, 0] ^= halves[:, 1]
    return bits


def check_code(code: Any) -> PolarCode:
    if not isinstance(code, PolarCode):
        raise InputError(f"code is {shown(code)}; make a PolarCode with construct or load_code.")
    return code
