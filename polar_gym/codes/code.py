"""`PolarCode` and its encoder."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.checks import InputError, shown
from polar_gym.codes import interleavers, links, precoders
from polar_gym.codes import rate_matching as matched
from polar_gym.codes.crc import Crc, crc_bits
from polar_gym.codes.gf2 import null_space, transform
from polar_gym.codes.interleavers import Interleaver
from polar_gym.codes.modulation import check_constellation
from polar_gym.codes.precoders import ParityTable, Precoder
from polar_gym.codes.rate_matching import RateMatching, unsent
from polar_gym.codes.shape import HasShape, Shape, check_indices, check_mother_length
from polar_gym.files import PathLike, check_version, write_json

if TYPE_CHECKING:
    from polar_gym.decoding.modem import Modem

# A code is stored in the first version that can hold it. Each has the keys that it adds.
_KEYS_BY_VERSION = {
    1: ("n", "info_set", "crc"),
    2: ("precoder",),
    3: ("length", "rate_matching"),
    4: ("interleaver",),
    5: ("modulation", "scheme", "shaping"),
}
FORMAT_VERSION = max(_KEYS_BY_VERSION)
_ARGUMENTS = (
    "n",
    "info_set",
    "crc",
    "precoder",
    "length",
    "rate_matching",
    "link",
    "rnti",
    "interleaver",
    "modulation",
    "scheme",
    "shaping",
)
RECORD_KEYS = ("format_version", *_ARGUMENTS, "dynamic_frozen", "made_by")
MAX_MATRIX_LENGTH = 8192


def _keys_up_to(version: int) -> list[str]:
    return [key for each in range(1, version + 1) for key in _KEYS_BY_VERSION[each]]


@dataclass(frozen=True, init=False)
class PolarCode(HasShape):
    """An immutable polar code x = u G^(⊗m), without bit reversal.

    Args:
        info_set: The positions, from 0, that carry the payload and then its CRC.
        link, rnti: Set by `nr_code`.
        shaping: The inputs of the top level that the encoder chooses for low energy.

    >>> code = pg.PolarCode(n=4, info_set=[3, 1])
    >>> code.k, code.info_set, code.frozen_set
    (2, (1, 3), (0, 2))
    >>> code.encode([[1, 0], [0, 1]]).tolist()
    [[1, 1, 0, 0], [1, 1, 1, 1]]
    """

    n: int
    info_set: tuple[int, ...]
    crc: str | None
    precoder: Precoder | None
    rate_matching: RateMatching | None
    link: str | None
    rnti: int
    interleaver: Interleaver | None
    modulation: str | None
    scheme: str | None
    shaping: tuple[int, ...]

    def __init__(
        self,
        n: int,
        info_set: Iterable[int],
        crc: str | None = None,
        precoder: Any = None,
        length: int | None = None,
        rate_matching: Any = None,
        link: str | None = None,
        rnti: int = 0,
        interleaver: Any = None,
        modulation: str | None = None,
        scheme: str | None = None,
        shaping: Iterable[int] | None = None,
    ) -> None:
        n = check_mother_length(n, check_constellation(modulation, scheme, shaping))
        indices = check_indices("info_set", info_set, n)
        shape = Shape.checked(
            n,
            len(indices),
            crc,
            precoder=precoder,
            length=length,
            rate_matching=rate_matching,
            interleaver=interleaver,
            modulation=modulation,
            scheme=scheme,
            shaping=shaping,
        )
        matched.check_unused(shape.rate_matching, indices, "is in info_set")
        link, rnti = links.check_link(link, rnti, shape)
        vars(self).update(shape.code_fields(), info_set=tuple(sorted(indices)))
        vars(self).update(link=link, rnti=rnti)
        vars(self).update(interleaver=links.interleaver_on(link, shape.interleaver))
        if both := set(self.shaping).intersection(indices):
            raise InputError(
                f"Bit {min(both)} is in info_set, but also a shaping bit; take it out of one."
            )
        if isinstance(self.precoder, ParityTable) and (both := self.precoder.keys() & indices):
            raise InputError(
                f"Bit {min(both)} is in info_set, but the precoder gives it a parity; take it out "
                "of one of them."
            )

    @classmethod
    def of(cls, shape: HasShape, info_set: Iterable[int], **changes: Any) -> "PolarCode":
        """Return the code with this information set, and the shape of a code or a scenario."""
        return cls(info_set=info_set, **Shape.of(shape).code_fields() | changes)

    @property
    def k(self) -> int:
        """The number of information bits, CRC included."""
        return len(self.info_set)

    @property
    def info_mask(self) -> np.ndarray:
        """True at the information bits. It is also the code's path through the maze."""
        mask = np.zeros(self.n, np.bool_)
        mask[list(self.info_set)] = True
        return mask

    @property
    def frozen_set(self) -> tuple[int, ...]:
        """The inputs that are neither information bits nor shaping bits."""
        return tuple(sorted(set(range(self.n)).difference(self.info_set, self.shaping)))

    @property
    def message_positions(self) -> np.ndarray:
        """The inputs that carry the payload's bits, and then the CRC's."""
        positions = np.array(self.info_set)
        if self.link == links.DOWNLINK:
            return positions[np.argsort(links.message_order(self.payload_bits))]
        return positions

    def encode(self, payloads: Any) -> np.ndarray:
        """Payload bits (frames, payload_bits) to uint8 codewords (frames, length)."""
        payloads = checks.bits("payloads", payloads, self.payload_bits)
        words = self.unshaped_words(payloads)
        return self._modem.shaped_words(words) if self.shaping else words

    def modulate(self, payloads: Any) -> np.ndarray:
        """Payload bits (frames, payload_bits) to complex64 symbols (frames, symbols).

        Their mean energy is 1. Without a modulation they are BPSK, with +1 for the bit 0.

        >>> code = pg.PolarCode(n=4, info_set=[1, 3], modulation="qpsk")
        >>> (code.modulate([1, 0]) * 2**0.5).round().tolist()
        [(-1-1j), (1+1j)]
        """
        words = self.encode(payloads)
        if not self.modulation:
            return 1 - 2 * words.astype(np.complex64)
        return self._modem.symbols_of(words)

    @property
    def _modem(self) -> "Modem":
        # Shaping runs the list decoder, which is built on this module.
        from polar_gym.decoding.modem import modem_of

        return modem_of(self)

    def unshaped_words(self, payloads: np.ndarray) -> np.ndarray:
        """The sent bits of uint8 payloads, with any shaping bits at 0."""
        words = self.mother_words(payloads, self.crc_mask)
        if self.levels > 1:
            return words.take(self.sent_positions, axis=-1) ^ self.scrambling_bits
        is_sent_as_it_is = not (self.rate_matching or self.interleaver)
        return words if is_sent_as_it_is else words.take(self.sent_positions, axis=-1)

    @property
    def crc_mask(self) -> np.ndarray:
        """What is added to the CRC's bits. Only 5G's downlink adds anything."""
        if self.link == links.DOWNLINK:
            return links.crc_mask(self.payload_bits, self.rnti)
        return np.zeros(crc_bits(self.crc), np.uint8)

    def with_interleaver(self, interleaver: Any) -> "PolarCode":
        """Return the same code behind another interleaver, or behind none."""
        link = (
            None if self.link == links.UPLINK else self.link
        )  # all that the uplink adds is its own
        return replace(self, link=link, interleaver=interleaver)

    def mother_llrs(self, llr: np.ndarray) -> np.ndarray:
        """Return float32 LLRs (frames, length) as those of the mother code, (frames, n).

        This undoes the interleaver and the rate matching.
        """
        if self.levels > 1:
            raise InputError("A multilevel code has no LLR for each bit; use ListDecoder.demap.")
        if self.interleaver:
            llr = llr.take(interleavers.receiving_order(self.interleaver, self.length), axis=1)
        if not self.rate_matching:
            return llr
        return self.rate_matching.gather(llr.clip(-KNOWN_LLR, KNOWN_LLR))

    def mother_words(self, payloads: np.ndarray, crc_mask: Any = 0) -> np.ndarray:
        """The n code bits of payloads, before rate matching, scrambling and shaping.

        Each bit of the array's integers is encoded by itself, so they may hold several frames.
        """
        message = payloads
        if self.crc:
            checked = Crc.parse(self.crc).remainder(payloads) ^ crc_mask
            message = np.concatenate([payloads, checked], axis=-1)
        words = np.zeros((*message.shape[:-1], self.n), payloads.dtype)
        words[..., self.message_positions] = message
        if self.precoder:
            words = precoders.precode(self.precoder, words, unsent(self.rate_matching))
        return transform(words.reshape(-1, self.level_size)).reshape(words.shape)

    @property
    def offset(self) -> np.ndarray:
        """The word of the zero payload: 0, but for 5G's downlink and for a multilevel code."""
        return self.encode(np.zeros(self.payload_bits, np.uint8))

    def generator_matrix(self) -> np.ndarray:
        """uint8 (payload_bits, length): `encode(payloads)` is `payloads @ matrix % 2 ^ offset`."""
        self._check_has_matrices()
        return self.encode(np.eye(self.payload_bits, dtype=np.uint8)) ^ self.offset

    def parity_check_matrix(self) -> np.ndarray:
        """uint8 (length - payload_bits, length), orthogonal to the generator matrix.

        Without rate matching or levels, it has a row for each frozen bit, and then for each CRC
        bit.
        """
        if self.rate_matching or self.levels > 1:
            return null_space(self.generator_matrix())
        self._check_has_matrices()
        rows = np.zeros((self.n - self.payload_bits, self.n), np.uint8)
        frozen, (bits, parities) = self.frozen_set, self.parities()
        rows[range(len(frozen)), frozen] = 1
        places = {bit: row for row, bit in enumerate(frozen + self.info_set[self.payload_bits :])}
        rows[[places[bit] for bit in bits]] = parities
        of_mother = transform(rows[:, ::-1].copy())[:, ::-1]  # by the transposed transform
        return of_mother.take(self.sent_positions, axis=1)

    def _check_is_linear(self) -> None:
        if self.shaping:
            raise InputError(
                "A shaped code is not linear, so no matrix or parity describes it; use encode, or "
                "the same code without shaping."
            )

    def _check_has_matrices(self) -> None:
        self._check_is_linear()
        if (size := max(self.n, self.length)) > MAX_MATRIX_LENGTH:
            raise InputError(
                f"The code has {size:,} bits; matrices end at {MAX_MATRIX_LENGTH:,}, so use encode."
            )

    def parities(self) -> tuple[list[int], np.ndarray]:
        """The inputs that depend on earlier ones, and for each a mask of inputs that sum to 0.

        They are the dynamic frozen bits, and then the CRC's.
        """
        self._check_is_linear()
        payload, checked = np.split(self.message_positions, [self.payload_bits])
        masks = np.zeros((len(checked), self.n), np.uint8)
        if self.crc:
            masks[:, payload] = Crc.parse(self.crc).checks_of_each_bit(len(payload)).T
            masks[range(len(checked)), checked] = 1
        if not self.precoder:
            return checked.tolist(), masks
        columns = precoders.syndromes(self.precoder, self.n, unsent(self.rate_matching))
        sums = precoders.as_bits(columns, self.n)
        dynamic = [bit for bit in self.frozen_set if sums[bit, :bit].any()]
        for_crc = [np.bitwise_xor.reduce(sums[mask == 1]) for mask in masks]
        return dynamic + checked.tolist(), np.vstack([sums[dynamic], *for_crc])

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

    def parts(self) -> dict[str, Any]:
        """The record's entries beyond those of a plain code."""
        link = {"link": self.link, "rnti": self.rnti} if self.link else {}
        parts = self.stored_parts()
        if self.link == links.UPLINK:
            del parts["interleaver"]
        return parts | link

    def to_dict(self) -> dict[str, Any]:
        """Return the record of a code file, in the first version of the format that can hold it."""
        entries = {"n": self.n, "info_set": list(self.info_set), "crc": self.crc} | self.parts()
        version = max(each for each, keys in _KEYS_BY_VERSION.items() if entries.keys() & keys)
        return {"format_version": version} | dict.fromkeys(_keys_up_to(version)) | entries

    @classmethod
    def from_dict(cls, record: Any, source: PathLike = "The code") -> "PolarCode":
        check_version(record, FORMAT_VERSION, source)
        if table := record.get("dynamic_frozen"):  # as tables are published
            if record.get("precoder"):
                raise InputError(f'{source} has both "dynamic_frozen" and "precoder"; keep one.')
            record = record | {"precoder": table}
        if unknown := [key for key in record if key not in RECORD_KEYS]:
            checks.warn(f"{source} has the keys {shown(unknown)}, which it was read without.")
        needed = _keys_up_to(record["format_version"])
        needed += ["rnti"] * (record.get("link") == links.DOWNLINK)
        for key in (each for each in needed if each not in record):
            raise InputError(
                f'{source} has no "{key}"; a code of its version needs {", ".join(needed)}. Use '
                "null for a part that it lacks."
            )
        try:
            return cls(**{key: record[key] for key in _ARGUMENTS if key in record})
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    def save(self, path: PathLike, made_by: dict[str, Any] | None = None) -> None:
        """Write the code as JSON, with a record of how it was made. See also `save_code`."""
        write_json(path, self.to_dict() | {"made_by": made_by or {}})


def check_code(code: Any) -> PolarCode:
    if not isinstance(code, PolarCode):
        raise InputError(f"code is {shown(code)}; make a PolarCode with construct or load_code.")
    return code
