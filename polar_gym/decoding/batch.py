"""Runs the list decoder on rows of LLRs that may come from any codeword."""

from typing import NamedTuple

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.gf2 import transform
from polar_gym.decoding import confidence, output, scl
from polar_gym.decoding.packed import DecoderSettings, PackedCode, as_words, pack_code
from polar_gym.decoding.selection import NO_PATH
from polar_gym.decoding.transfer import as_rows, load, pack_payloads
from polar_gym.decoding.tree import (
    WORD_BITS,
    allocate,
    open_tree,
    received_llrs,
    set_coins,
    span_of,
)
from polar_gym.receiver import Receiver
from polar_gym.simd.jit import kernel
from polar_gym.simd.lanes import word_at
from polar_gym.simd.vectors import Layout

_LLRS_AT_ONCE = 2**19  # few enough for the cache, and for Ctrl-C


class Outputs(NamedTuple):
    """A row for each frame, of its best path or of all the lanes of its list."""

    words: np.ndarray  # [frame][path][word]: the payload, packed
    ranks: np.ndarray  # [frame][path], as `output.rank_of` gives them
    accepted: np.ndarray
    confidences: np.ndarray


class BatchDecoder:
    """The decoder behind `ListDecoder`, for callers that have checked their LLRs themselves.

    The kernel decodes a linear code, so the `offset` that a CRC's mask adds to every codeword is
    taken off the LLRs first. Ties must still go to the bits that are 0 before that. Otherwise a
    frame of silence would decode to the offset itself, which passes the CRC.
    """

    def __init__(self, code: PolarCode, receiver: Receiver, is_mother: bool) -> None:
        self.code, self.receiver, self._is_mother = code, receiver, is_mother or code.levels > 1
        self._packed = pack_code(code)
        self.width = received_llrs(self._packed) if self._is_mother else code.length
        self.offset = code.mother_words(np.zeros(code.payload_bits, np.uint8), code.crc_mask)
        self._signs = 1 - 2 * self.offset.astype(np.float32) if self.offset.any() else None
        self._coins = as_words(transform(self.offset.copy())) if self.offset.any() else None
        self._positions = code.message_positions[: code.payload_bits].astype(np.uint32)

    def decode(self, frames: np.ndarray, paths: int = 1, with_confidence: bool = False) -> Outputs:
        """Decode an array of the shape (frames, width), and keep so many `paths` of each list."""
        out = Outputs(
            np.zeros((len(frames), paths, -(-len(self._positions) // WORD_BITS)), np.uint32),
            np.full((len(frames), paths), NO_PATH, np.int32),
            np.zeros(len(frames), np.bool_),
            np.zeros(len(frames)),
        )
        for decoder in DecoderSettings.passes(self.receiver, with_confidence):
            self._decode_rows(decoder, frames, np.flatnonzero(~out.accepted), out)
        return out

    def decode_with_crc(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the payloads for LLRs of the shape (frames, width), and which are accepted."""
        out = self.decode(llr)
        return self.payloads(out.words[:, 0]), out.accepted

    def lists_hold(self, llr: np.ndarray, payloads: np.ndarray) -> np.ndarray:
        """Return whether each frame's last list holds the word of its payload, as a genie sees."""
        out = self.decode(llr, Layout.single(self.receiver.list_size).paths)
        is_codeword = out.ranks < (0 if self.code.crc else NO_PATH)
        return (is_codeword & (self.payloads(out.words) == payloads[:, None]).all(2)).any(axis=1)

    def payloads(self, words: np.ndarray) -> np.ndarray:
        """Unpack `Outputs.words`, or a part of them, into uint8 bits."""
        packed = words.astype(">u4", order="C").view(np.uint8)
        return np.unpackbits(packed, axis=-1, count=len(self._positions))

    def _decode_rows(
        self, decoder: DecoderSettings, frames: np.ndarray, rows: np.ndarray, out: Outputs
    ) -> None:
        layout = Layout.packed(decoder.list_size)
        decode, memory = kernel(_decode, layout), allocate(layout, span_of(self._packed))[0]
        if self._coins is not None:
            set_coins(layout, memory, self.code.n, self._coins)
        widest = max(self.code.n, frames.shape[1])
        block = max(layout.frames, _LLRS_AT_ONCE // widest >> layout.paths // 16)
        for first in range(0, len(rows), block):
            some = rows[first : first + block]
            received = frames[first : first + block] if len(rows) == len(frames) else frames[some]
            llr = as_rows(self._for_mother(received))
            if not decode(self._packed, decoder, memory, llr, self._positions, some, out):
                frame, bit = np.argwhere(np.isnan(received))[0]
                raise InputError(
                    f"llr is NaN at frame {some[frame]}, bit {bit}; use 0 for unknown bits."
                )

    def _for_mother(self, llr: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            llr = llr.astype(np.float32, copy=False)
        llr = llr if self._is_mother else self.code.mother_llrs(llr)
        return llr if self._signs is None else llr * self._signs


def _decode(
    layout: Layout,
    code: PackedCode,
    decoder: DecoderSettings,
    memory: np.ndarray,
    llr: np.ndarray,
    positions: np.ndarray,
    rows: np.ndarray,
    out: Outputs,
) -> bool:
    """Writes the `rows` of `out`, with the inputs at `positions` as payloads. False at a NaN."""
    tree, paths = open_tree(layout, decoder, memory, code), out.ranks.shape[1]
    for first in range(0, len(llr), layout.frames):
        if not load(tree, memory, llr, first):
            return False
        scl.start(tree, memory)
        scl.decode(tree, code, 0, code.n, False)
        output.conclude(tree, code, True)
        pack_payloads(tree, positions)
        for frame in range(min(layout.frames, len(llr) - first)):
            row, (best, _, is_rejected) = rows[first + frame], output.verdict(tree, code, frame)
            out.accepted[row] = not is_rejected
            if decoder.weighing is not None:
                out.confidences[row] = confidence.of_frame(tree, frame)
            for path in range(min(paths, layout.paths)):
                lane = best if paths == 1 else frame * layout.paths + path
                out.ranks[row, path] = output.rank_of(tree, lane)
                for word in range(out.words.shape[2]):
                    out.words[row, path, word] = word_at(tree.llrs, word * layout.width + lane)
    return True
