"""`PolarCode`: a shape, an information set, and the conventions by which it is encoded."""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.checks import InputError, option, shown
from polar_gym.codes import encoder, interleavers, links, parities, records
from polar_gym.codes import rate_matching as matched
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.frozen_values import check_own_values, check_values_by_frame
from polar_gym.codes.gf2 import null_space
from polar_gym.codes.interleavers import Interleaver
from polar_gym.codes.mapping import MessageMapping, check_mapping
from polar_gym.codes.modulation import check_constellation
from polar_gym.codes.precoders import ParityTable, Precoder
from polar_gym.codes.rate_matching import RateMatching
from polar_gym.codes.segmentation import Segmentation
from polar_gym.codes.shape import HasShape, Shape, check_indices, check_mother_length
from polar_gym.files import PathLike, write_json

if TYPE_CHECKING:
    from polar_gym.decoding.modem import Modem

MAX_MATRIX_LENGTH = 8192
# These say which word a payload gets, and are no part of a shape. Each has its name in messages.
CONVENTIONS = {
    "systematic": "systematic encoding",
    "mapping": "own mapping of payloads",
    "frozen_values": "frozen values",
}


class Block(NamedTuple):
    """One block of a frame: its code, and its part of the frame's arrays."""

    code: "PolarCode"
    payload: slice
    sent: slice
    mother: slice


@dataclass(frozen=True, init=False)
class PolarCode(HasShape):
    """An immutable polar code, which can encode payloads.

    The encoder puts the payload and its CRC on the inputs listed in `info_set`, and freezes the
    other inputs at 0. It then turns these n inputs u into the codeword `x = u G^(⊗m)`, where `G =
    [[1, 0], [1, 1]]` and `n = 2^m`. Most codes come from `construct`, `code_from_policy` or
    `load_code`.

    Args:
        info_set: The information set. It lists the inputs, counted from 0, that carry the payload
            and then its CRC.
        link, rnti: The 5G link that the code belongs to, and the identifier that masks the
            downlink's CRC. `nr_code` sets them.
        shaping: The inputs of a multilevel code's top level that the encoder sets so as to lower
            the energy of the symbols.
        systematic: Whether the payload and its CRC appear in the codeword x at the positions
            `info_set`, and not in u.
        mapping: An invertible k × k matrix of bits, by which the payload and its CRC are multiplied
            on their way to `info_set`. `load_code` sets it when it reads a generator matrix, so
            that the code encodes as that matrix does.
        frozen_values: The values of the frozen bits in rising order of index, if they are not all
            0.
        bit_reversed: Whether to send x in bit-reversed order. It is the same as the interleaver
            "bit-reversed".
        segmentation: Splits a frame into blocks, and is set by `nr_code` for long payloads.
            `payload_bits` and `length` are then those of the whole frame, and the other arguments
            describe each of its `blocks`.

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
    segmentation: Segmentation | None
    systematic: bool
    mapping: MessageMapping | None
    frozen_values: tuple[int, ...] | None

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
        *,
        systematic: bool = False,
        mapping: Any = None,
        frozen_values: Any = None,
        bit_reversed: bool = False,
        segmentation: Any = None,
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
            segmentation=segmentation,
        )
        if checks.flag("bit_reversed", bit_reversed):
            shape = shape.in_bit_reversed_order()
        link, rnti = links.check_link(link, rnti, shape)
        vars(self).update(shape.code_fields(), info_set=tuple(sorted(indices)))
        vars(self).update(link=link, rnti=rnti)
        vars(self).update(interleaver=links.interleaver_on(link, shape.interleaver))
        vars(self).update(
            systematic=systematic is not None and checks.flag("systematic", systematic),
            mapping=check_mapping(mapping, self.k),
            frozen_values=check_own_values(self, frozen_values),
        )
        self._check_set_fits()
        self._check_conventions_fit()

    def _check_set_fits(self) -> None:
        indices = self.info_set
        matched.check_unused(self.rate_matching, indices, "is in info_set")
        if both := set(self.shaping).intersection(indices):
            raise InputError(
                f"Bit {min(both)} is in info_set, but also a shaping bit; take it out of one."
            )
        if isinstance(self.precoder, ParityTable) and (both := self.precoder.keys() & indices):
            raise InputError(
                f"Bit {min(both)} is in info_set, but the precoder gives it a parity; take it out "
                "of one of them."
            )

    def _check_conventions_fit(self) -> None:
        if not (self.systematic or self.mapping):
            return
        obstacles = {
            "several levels": self.levels > 1,
            "several blocks": self.segmentation,
            "a CRC that 5G spreads among its payload": self.link in links.WITH_DISTRIBUTED_CRC,
            "a precoder": self.systematic and self.precoder,
            "its own mapping of payloads": self.systematic and self.mapping,
        }
        name = "systematic" if self.systematic else "mapping"
        obstacle = next((each for each, is_there in obstacles.items() if is_there), None)
        if obstacle:
            raise InputError(
                f"The code has {obstacle}, so it cannot take {option(name)}; leave out one of them."
            )

    @classmethod
    def of(cls, shape: HasShape, info_set: Iterable[int], **changes: Any) -> "PolarCode":
        """Return the code with this information set, and the shape of a code or a scenario."""
        return cls(info_set=info_set, **Shape.of(shape).code_fields() | changes)

    @property
    def k(self) -> int:
        """The number of information bits, which are the payload's bits plus the CRC's."""
        return len(self.info_set)

    @property
    def info_mask(self) -> np.ndarray:
        """An array of n booleans, true at the information bits.

        It is also the list of actions that builds this code in the maze.
        """
        mask = np.zeros(self.n, np.bool_)
        mask[list(self.info_set)] = True
        return mask

    @property
    def frozen_set(self) -> tuple[int, ...]:
        """The inputs that are neither information bits nor shaping bits."""
        return tuple(sorted(set(range(self.n)).difference(self.info_set, self.shaping)))

    @property
    def conventions(self) -> list[str]:
        """The names of those that it has among `systematic`, `mapping` and `frozen_values`."""
        return [name for name in CONVENTIONS if getattr(self, name)]

    @property
    def bit_reversed(self) -> bool:
        """Whether the code sends its bits in bit-reversed order."""
        return self.interleaver == interleavers.BIT_REVERSED

    @property
    def blocks(self) -> tuple["PolarCode", ...]:
        """The code of each block of a frame, with any filler bit frozen.

        Only 5G's long uplink codes have several. Any other code is its own only block.
        """
        return tuple(block.code for block in self.block_layout)

    @property
    def block_layout(self) -> list[Block]:
        """The blocks, each with its part of the frame."""
        codes = self._segments if self.segmentation else [self]
        ends = itertools.accumulate(code.payload_bits for code in codes)
        return [
            Block(
                code,
                payload=slice(end - code.payload_bits, end),
                sent=slice(number * code.length, (number + 1) * code.length),
                mother=slice(number * code.n, (number + 1) * code.n),
            )
            for number, (code, end) in enumerate(zip(codes, ends, strict=True))
        ]

    @functools.cached_property
    def _segments(self) -> list["PolarCode"]:
        assert self.segmentation
        block = replace(self, segmentation=None, modulation=None, scheme=None)
        first = replace(block, info_set=self.info_set[self.segmentation.filler_bits :])
        return [first] + [block] * (self.segmentation.blocks - 1)

    @property
    def message_positions(self) -> np.ndarray:
        """The inputs that carry the payload's bits in order, followed by those of the CRC.

        For a systematic code or one with a `mapping`, use `payloads_of` to get the payload.
        """
        positions = np.array(self.info_set)
        if self.link in links.WITH_DISTRIBUTED_CRC:
            return positions[np.argsort(links.message_order(self.payload_bits))]
        return positions

    def payloads_of(self, inputs: Any) -> np.ndarray:
        """Return the payloads, given a decoder's decisions on all n inputs.

        `inputs` has the shape (frames, n). For a PAC code, give the bits before the precoder.
        Unlike indexing by `message_positions`, this also works for a systematic code and for one
        with a `mapping`.
        """
        self.check_is_one_block()
        messages = encoder.messages_of_v(self, checks.bits("inputs", inputs, self.n))
        return messages[..., : self.payload_bits]

    def encode(self, payloads: Any, frozen_values: Any = None) -> np.ndarray:
        """Encode payloads into the bits that are sent.

        Args:
            payloads: Bits in the shape (frames, payload_bits), or one vector for a single frame.
            frozen_values: Values for the frozen bits in place of the code's own, in the shape
                (frames, n - k), or one vector for all frames.

        Returns:
            The codewords as uint8, in the shape (frames, length).
        """
        payloads = checks.bits("payloads", payloads, self.payload_bits)
        frozen_values = check_values_by_frame(self, frozen_values, payloads.shape[:-1])
        words = self.unshaped_words(payloads, frozen_values)
        return self._modem.shaped_words(words) if self.shaping else words

    def syndromes(self, words: Any) -> np.ndarray:
        """Return the `frozen_values` under which each row of `words` is a codeword.

        `words` may be any bits in the shape (frames, length). In key reconciliation, one side sends
        the syndromes of its key, and the other side decodes with them.

        >>> code = pg.PolarCode(n=4, info_set=[1, 3])
        >>> code.syndromes([1, 0, 1, 1]).tolist()
        [1, 0]
        >>> code.encode([1, 1], frozen_values=[1, 0]).tolist()
        [1, 0, 1, 1]
        """
        is_shortened = "shorten" in str(self.rate_matching)
        is_whole = not (self.rate_matching and self.length != self.n) or is_shortened
        if self.crc or self.levels > 1 or self.segmentation or not is_whole:
            raise InputError(
                "With a CRC, puncturing, repetition, several levels or several blocks, frozen "
                "values cannot make every bit string a codeword; use a code without those. It may "
                "be shortened."
            )
        words = checks.bits("words", words, self.length)
        mother = np.zeros((*words.shape[:-1], self.n), np.uint8)
        mother[..., self.sent_positions] = words
        return encoder.v_of_words(self, mother)[..., self.frozen_set]

    def modulate(self, payloads: Any, frozen_values: Any = None) -> np.ndarray:
        """Encode payloads as `encode` does, and map the codewords to symbols.

        Returns:
            The symbols as complex64, in the shape (frames, symbols), with a mean energy of 1.
            Without a modulation they are +1 for the bit 0 and -1 for the bit 1.

        >>> code = pg.PolarCode(n=4, info_set=[1, 3], modulation="qpsk")
        >>> (code.modulate([1, 0]) * 2**0.5).round().tolist()
        [(-1-1j), (1+1j)]
        """
        words = self.encode(payloads, frozen_values)
        if not self.modulation:
            return 1 - 2 * words.astype(np.complex64)
        return self._modem.symbols_of(words)

    @property
    def _modem(self) -> "Modem":
        # Shaping runs the list decoder, which is built on this module.
        from polar_gym.decoding.modem import modem_of

        return modem_of(self)

    def unshaped_words(
        self, payloads: np.ndarray, frozen_values: np.ndarray | None = None
    ) -> np.ndarray:
        """The sent bits of uint8 payloads, with any shaping bits at 0."""
        words = self.mother_codewords(payloads, frozen_values)
        if self.levels > 1:
            return words.take(self.sent_positions, axis=-1) ^ self.scrambling_bits
        if self.rate_matching or self.interleaver:
            words = words.take(self.sent_positions, axis=-1)
        if spare_bits := self.length - words.shape[-1]:
            words = np.pad(words, [*[(0, 0)] * (words.ndim - 1), (0, spare_bits)])
        return words

    @property
    def crc_mask(self) -> np.ndarray:
        """What is added to the CRC's bits. Only 5G's downlink adds anything."""
        if self.link == links.DOWNLINK:
            return links.crc_mask(self.payload_bits, self.rnti)
        return np.zeros(crc_bits(self.crc), np.uint8)

    def with_interleaver(self, interleaver: Any) -> "PolarCode":
        """Return the same code with another interleaver, or with none if that is None."""
        # The uplink adds only its interleaver, so with another one the code is no longer on it.
        link = None if self.link == links.UPLINK else self.link
        return replace(self, link=link, interleaver=interleaver)

    def mother_llrs(self, llr: np.ndarray) -> np.ndarray:
        """Undo the interleaver and the rate matching on received LLRs.

        Args:
            llr: LLRs as float32, in the shape (frames, length).

        Returns:
            The mother code's LLRs, in the shape (frames, n). With several blocks, each gets n
            columns.
        """
        if self.segmentation:
            by_block = [each.code.mother_llrs(llr[:, each.sent]) for each in self.block_layout]
            return np.hstack(by_block)
        if self.levels > 1:
            raise InputError("A multilevel code has no LLR for each bit; use ListDecoder.demap.")
        if self.interleaver:
            llr = llr.take(interleavers.receiving_order(self.interleaver, self.length), axis=1)
        if not self.rate_matching:
            return llr
        return self.rate_matching.gather(llr.clip(-KNOWN_LLR, KNOWN_LLR))

    def mother_words(self, payloads: np.ndarray, crc_mask: Any = 0) -> np.ndarray:
        """The words of the linear mother code, whose frozen values are 0, for each block.

        Each bit of the array's integers is encoded by itself, so they may hold several frames.
        """
        if self.segmentation:
            blocks = self.block_layout
            words = [
                each.code.mother_words(payloads[..., each.payload], crc_mask) for each in blocks
            ]
            return np.concatenate(words, axis=-1)
        v = encoder.v_of_messages(self, encoder.with_crc(self, payloads, crc_mask))
        return encoder.words_of_v(self, v)

    def mother_codewords(
        self, payloads: np.ndarray, frozen_values: np.ndarray | None = None
    ) -> np.ndarray:
        """Each block's n code bits, before rate matching, scrambling and shaping."""
        words = self.mother_words(payloads)
        if frozen_values is not None:
            words ^= encoder.words_of_v(self, encoder.v_of_zero_payload(self, frozen_values))
        elif self.frozen_values or self.link == links.DOWNLINK:
            words ^= self._own_offset
        return words

    @functools.cached_property
    def _own_offset(self) -> np.ndarray:
        return encoder.words_of_v(self, encoder.v_of_zero_payload(self))

    @property
    def mother_offset(self) -> np.ndarray:
        """What `mother_codewords` adds to the linear `mother_words`."""
        return self.mother_codewords(np.zeros(self.payload_bits, np.uint8))

    @property
    def offset(self) -> np.ndarray:
        """The codeword of the all-zero payload.

        It is all zeros, except with frozen values, in a multilevel code and on 5G's downlink.
        """
        return self.encode(np.zeros(self.payload_bits, np.uint8))

    def generator_matrix(self) -> np.ndarray:
        """Return the generator matrix, as uint8 in the shape (payload_bits, length).

        `encode(payloads)` equals `payloads @ matrix % 2 ^ offset`.
        """
        self._check_has_matrices()
        return self.encode(np.eye(self.payload_bits, dtype=np.uint8)) ^ self.offset

    def parity_check_matrix(self) -> np.ndarray:
        """Return a parity-check matrix, as uint8 in the shape (length - payload_bits, length).

        Its rows are orthogonal to those of the generator matrix. For a single polar transform
        without rate matching, it has a row for each frozen bit and then one for each CRC bit.
        """
        if self.rate_matching or self.levels > 1 or self.segmentation:
            return null_space(self.generator_matrix())
        self._check_has_matrices()
        return parities.on_sent_bits(self)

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
                f"The code has {size:,} bits; matrices are limited to {MAX_MATRIX_LENGTH:,}, so "
                "use encode instead."
            )

    def parities(self) -> tuple[list[int], np.ndarray]:
        """The inputs that depend on earlier ones, and for each a mask of inputs that sum to 0.

        They are the dynamic frozen bits, and then the CRC's.
        """
        self._check_is_linear()
        self.check_is_one_block()
        return parities.on_inputs(self)

    def dynamic_frozen(self) -> ParityTable:
        """Return the precoder as a table of dynamic frozen bits, which is empty without one.

        The table maps each such bit to the information bits of u whose XOR it is.
        """
        if not self.precoder:
            return ParityTable({})
        self._check_is_linear()
        return parities.as_table(self.blocks[-1])

    def parts(self) -> dict[str, Any]:
        """Return the record's entries other than n, the information set and the CRC."""
        parts = self.stored_parts()
        if self.link == links.UPLINK:
            del parts["interleaver"]
        if self.link:
            parts |= {"link": self.link, "rnti": self.rnti}
        return parts | self.stored_conventions()

    def stored_conventions(self) -> dict[str, Any]:
        """The record's entries for its `conventions`."""
        entries = {
            "systematic": self.systematic,
            "mapping": self.mapping and self.mapping.stored(),
            "frozen_values": list(self.frozen_values or ()),
        }
        return {name: entries[name] for name in self.conventions}

    def to_dict(self) -> dict[str, Any]:
        """Return the record of a code file, in the first version of the format that can hold it."""
        entries = {"n": self.n, "info_set": list(self.info_set), "crc": self.crc}
        return records.record_of(entries | self.parts())

    @classmethod
    def from_dict(cls, record: Any, source: PathLike = "The code") -> "PolarCode":
        arguments = records.arguments_in(record, source)
        try:
            return cls(**arguments)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    def save(self, path: PathLike, made_by: dict[str, Any] | None = None) -> None:
        """Write the code to `path` as JSON. `save_code` also writes other formats.

        `made_by` is an optional dict that is stored with it, to record how the code was made.
        """
        write_json(path, self.to_dict() | {"made_by": made_by or {}})


def check_code(code: Any) -> PolarCode:
    if not isinstance(code, PolarCode):
        raise InputError(f"code is {shown(code)}; make a PolarCode with construct or load_code.")
    return code
