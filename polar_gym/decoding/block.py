"""Runs the list decoder on rows of one block's LLRs, which may come from any codeword."""

from typing import NamedTuple

import numpy as np

from polar_gym.codes import encoder
from polar_gym.codes.code import PolarCode
from polar_gym.decoding import confidence, integer_confidence, output, scl
from polar_gym.decoding.packed import DecoderSettings, PackedCode, as_words, pack_code
from polar_gym.decoding.selection import NO_PATH
from polar_gym.decoding.transfer import (
    as_rows,
    as_runs,
    load,
    load_coins,
    pack_payloads,
    store_payload,
)
from polar_gym.decoding.tree import WORD_BITS, allocate, open_tree, received_llrs, span_of
from polar_gym.receiver import Receiver
from polar_gym.simd.jit import kernel
from polar_gym.simd.vectors import Layout

_LLRS_AT_ONCE = 2**19  # few enough for the cache, and for Ctrl-C


class Outputs(NamedTuple):
    """A row for each frame, of its best path or of all the lanes of its list."""

    payloads: np.ndarray  # uint8, [frame][path][bit]
    ranks: np.ndarray  # [frame][path], as `output.rank_of` gives them; for whole lists only
    accepted: np.ndarray
    confidences: np.ndarray
    margins: np.ndarray  # in fixed point, the integers from which the confidences follow


class HasNan(Exception):
    """Some LLR is not a number."""


class Offset(NamedTuple):
    """The word that frozen values or a CRC's mask add to every codeword, in one row or in many.

    The kernel decodes a linear code, so this is taken off the LLRs first. Ties must still go to the
    bits that are 0 before that. Otherwise a frame of silence would decode to the offset itself,
    which passes the CRC.
    """

    v: np.ndarray
    words: np.ndarray

    @classmethod
    def of(cls, code: PolarCode, frozen_values: np.ndarray | None = None) -> "Offset | None":
        v = np.atleast_2d(encoder.v_of_zero_payload(code, frozen_values))
        return cls(v, encoder.words_of_v(code, v.copy())) if v.any() else None

    def taken_off(self, llr: np.ndarray) -> np.ndarray:
        return llr * (1 - 2 * self.words.astype(np.float32))


class BlockDecoder:
    """Decodes the frames of a code of one block.

    Args:
        is_mother: It takes the n LLRs of the mother code.
        open_crc_bits: So many of the CRC's last bits are not checked. If there are any, the whole
            CRC is output after the payload, less the code's mask.
    """

    def __init__(
        self, code: PolarCode, receiver: Receiver, is_mother: bool, open_crc_bits: int = 0
    ) -> None:
        self.code, self.receiver, self._is_mother = code, receiver, is_mother or code.levels > 1
        packed = pack_code(code)
        self.packed = packed._replace(
            crc_columns=packed.crc_columns >> open_crc_bits,
            crc_bits=packed.crc_bits - open_crc_bits,
        )
        self.width = received_llrs(packed) if self._is_mother else code.length
        self.offset = Offset.of(code)
        self._no_coins = np.zeros((1, packed.info_words.size), np.int32)
        self._output_bits = code.k if open_crc_bits else code.payload_bits
        self._runs = as_runs(code.message_positions[: self._output_bits])

    def decode(
        self,
        frames: np.ndarray,
        wants_lists: bool,
        with_confidence: bool,
        frozen_values: np.ndarray | None = None,
    ) -> Outputs:
        """Decode an array of the shape (frames, width), and keep each output or its list."""
        paths = Layout.single(self.receiver.list_size).paths if wants_lists else 1
        count, bits = len(frames), self._output_bits
        out = Outputs(
            np.empty((count, paths, -(-bits // WORD_BITS) * WORD_BITS), np.uint8),
            np.full((count, paths), NO_PATH, np.int32),
            np.zeros(count, np.bool_),
            np.zeros(count),
            np.zeros(count, np.int32),
        )
        if wants_lists:  # an adaptive decoder's first lists fill only some of them
            out.payloads.fill(0)
        for decoder in DecoderSettings.passes(self.receiver, with_confidence):
            rows = np.flatnonzero(~out.accepted).view(np.uint64)  # kernels index faster by these
            self._decode_rows(
                decoder._replace(wants_lists=wants_lists), frames, frozen_values, rows, out
            )
        return out._replace(payloads=np.ascontiguousarray(out.payloads[..., :bits]))

    def _decode_rows(
        self,
        decoder: DecoderSettings,
        frames: np.ndarray,
        frozen_values: np.ndarray | None,
        rows: np.ndarray,
        out: Outputs,
    ) -> None:
        layout = Layout.packed(decoder.list_size)
        decode, memory = kernel(_decode, layout), allocate(layout, span_of(self.packed))[0]
        widest = max(self.code.n, frames.shape[1])
        step = max(layout.frames, _LLRS_AT_ONCE // widest >> layout.paths // 16)
        for first in range(0, len(rows), step):
            some = rows[first : first + step]
            received = frames[first : first + step] if len(rows) == len(frames) else frames[some]
            offset = self.offset
            if frozen_values is not None:
                values = frozen_values[some] if frozen_values.ndim > 1 else frozen_values
                offset = Offset.of(self.code, values)
            llr, coins = self.kernel_inputs(received, offset)
            if not decode(self.packed, decoder, memory, llr, coins, self._runs, some, out):
                raise HasNan

    def kernel_inputs(
        self, llr: np.ndarray, offset: Offset | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the linear mother code's LLRs, and the bits that its leaves prefer at a tie."""
        if llr.dtype != np.float32:
            with np.errstate(over="ignore"):
                llr = llr.astype(np.float32)
        if not self._is_mother:
            llr = self.code.mother_llrs(llr)
        if offset is None:
            return as_rows(llr), self._no_coins
        return as_rows(offset.taken_off(llr)), as_words(offset.v).view(np.int32)


def _decode(
    layout: Layout,
    code: PackedCode,
    decoder: DecoderSettings,
    memory: np.ndarray,
    llr: np.ndarray,
    coins: np.ndarray,
    runs: np.ndarray,
    rows: np.ndarray,
    out: Outputs,
) -> bool:
    """Writes the `rows` of `out`, with the `runs` of inputs as payloads. False at a NaN."""
    tree, paths = open_tree(layout, decoder, memory, code), out.ranks.shape[1]
    for first in range(0, len(llr), layout.frames):
        if not load(tree, memory, llr, first):
            return False
        if first < len(coins):  # a single row stays for all the frames
            load_coins(tree, memory, coins, first)
        scl.start(tree, memory)
        output.decode_frames(tree, code, False, True)
        pack_payloads(tree, runs)
        for frame in range(min(layout.frames, len(llr) - first)):
            row, (best, _, is_rejected) = rows[first + frame], output.verdict(tree, code, frame)
            out.accepted[row] = not is_rejected
            if decoder.weighing is not None:
                out.confidences[row] = confidence.of_frame(tree, frame)
            if decoder.integer_weighing is not None:
                out.margins[row] = integer_confidence.margin_of(tree, frame)
                out.confidences[row] = integer_confidence.as_confidence(out.margins[row])
            for path in range(min(paths, layout.paths)):
                lane = best if paths == 1 else frame * layout.paths + path
                out.ranks[row, path] = output.rank_of(tree, lane)
                store_payload(tree, lane, out.payloads, np.intp(row) * paths + path)
    return True
