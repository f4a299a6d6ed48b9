"""`ListDecoder`: whole frames of any codeword."""

from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.decoding import confidence, output, scl
from polar_gym.decoding.arithmetic import MAGNITUDE
from polar_gym.decoding.packed import DecoderSettings, PackedCode, pack_code
from polar_gym.decoding.selection import NO_PATH
from polar_gym.decoding.transfer import as_rows, load, pack_payloads
from polar_gym.decoding.tree import WORD_BITS, allocate, open_tree
from polar_gym.receiver import DEFAULT_LIST_SIZE, Receiver
from polar_gym.simd.jit import kernel
from polar_gym.simd.lanes import word_at
from polar_gym.simd.vectors import Layout

LLR_LIMIT = np.float32(KNOWN_LLR)
_LLRS_AT_ONCE = 2**19  # few enough for the cache, and for Ctrl-C


class DecodedList(NamedTuple):
    """Each frame's last list: the paths that pass the CRC first, each group by rising metric.

    A metric is the sum of the |LLR|s that the path's codeword goes against, or in fixed point the
    steps above the best. An empty place has an infinite metric, and never passes.
    """

    payloads: np.ndarray  # uint8, (frames, list size, payload bits)
    metrics: np.ndarray  # float32: the sum of the |LLR|s that the path's codeword goes against
    passed: np.ndarray  # whether the path passes the CRC, as all do without one


class _Outputs(NamedTuple):
    """A row for each frame, of its best path or of all the lanes of its list."""

    words: np.ndarray  # [frame][path][word]: the payload, packed
    ranks: np.ndarray  # [frame][path], as `output.rank_of` gives them
    accepted: np.ndarray
    confidences: np.ndarray


class ListDecoder:
    """Min-sum successive-cancellation list decoding. Threads may share a decoder.

    Ties favour the zero word, so measure quantised or erased LLRs on random payloads.

    Args:
        mother: Take the n LLRs of the mother code, after rate recovery.

    >>> decoder = pg.ListDecoder(pg.PolarCode(n=4, info_set=[1, 3]), list_size=2)
    >>> decoder.decode([[-3.0, 0.5, 2.0, 1.0]]).tolist()
    [[1, 0]]
    >>> decoder.decode_list([-3.0, 0.5, 2.0, 1.0]).metrics.tolist()
    [0.5, 3.0]
    """

    def __init__(
        self,
        code: PolarCode,
        list_size: int = DEFAULT_LIST_SIZE,
        *,
        receiver: Any = None,
        mother: bool = False,
    ) -> None:
        self.code, self.receiver = check_code(code), Receiver.of(receiver, list_size=list_size)
        self.list_size, self._is_mother = self.receiver.list_size, checks.flag("mother", mother)
        if self.receiver.is_genie:
            raise InputError(
                "The genie decoder needs the sent word; use scl, and decode_list for its paths."
            )
        self.receiver.check_fit(code.crc)
        self._packed = pack_code(code)
        self._positions = code.message_positions[: code.payload_bits].astype(np.uint32)
        # The kernel decodes a linear code, so the word that the CRC's mask adds is taken off first.
        self._signs = None
        if (mask := code.crc_mask).any():
            offset = code.mother_words(np.zeros(code.payload_bits, np.uint8), mask)
            self._signs = 1 - 2 * offset.astype(np.float32)

    def decode(self, llr: Any) -> np.ndarray:
        """LLRs log p(0)/p(1) of shape (frames, length) to uint8 payloads.

        Pass 0 for an erased bit and ±inf for a known one. Magnitudes are capped at 1e30.
        """
        return self.decode_with_crc(llr)[0]

    def decode_with_crc(self, llr: Any) -> tuple[np.ndarray, np.ndarray]:
        """The payloads, and whether each is accepted: by the CRC, and by any `min_confidence`."""
        out = self._outputs(llr, 1)
        return self._unpacked(out.words[..., 0, :]), out.accepted

    def decode_with_confidence(self, llr: Any) -> tuple[np.ndarray, np.ndarray]:
        """The payloads, and a confidence from 0 to 1 in each. LLRs must have their true scale.

        It is 0 where no path passes the CRC.
        """
        out = self._outputs(llr, 1, with_confidence=True)
        return self._unpacked(out.words[..., 0, :]), out.confidences

    def decode_list(self, llr: Any) -> DecodedList:
        """All `list_size` paths that each frame ends with, and their metrics."""
        out = self._outputs(llr, Layout.single(self.list_size).paths)
        order = np.argsort(out.ranks, kind="stable")[..., : self.list_size]
        ranks = np.take_along_axis(out.ranks, order, -1)
        metrics = (ranks & MAGNITUDE).view(np.float32)
        payloads = self._unpacked(np.take_along_axis(out.words, order[..., None], -2))
        payloads[np.isinf(metrics)] = 0
        return DecodedList(payloads, metrics, ranks < (0 if self.code.crc else NO_PATH))

    def _unpacked(self, words: np.ndarray) -> np.ndarray:
        packed = words.astype(">u4", order="C").view(np.uint8)
        return np.unpackbits(packed, axis=-1, count=len(self._positions))

    def _outputs(self, llr: Any, paths: int, with_confidence: bool = False) -> _Outputs:
        width = self.code.n if self._is_mother else self.code.length
        llr = checks.frames_of("llr", llr, width)
        frames = llr.reshape(-1, width)
        _warn_if_unsigned(frames)
        out = _Outputs(
            np.zeros((len(frames), paths, -(-len(self._positions) // WORD_BITS)), np.uint32),
            np.full((len(frames), paths), NO_PATH, np.int32),
            np.zeros(len(frames), np.bool_),
            np.zeros(len(frames)),
        )
        for decoder in DecoderSettings.passes(self.receiver, with_confidence):
            self._decode_rows(decoder, frames, np.flatnonzero(~out.accepted), out)
        return _Outputs(*(part.reshape(llr.shape[:-1] + part.shape[1:]) for part in out))

    def _decode_rows(
        self, decoder: DecoderSettings, frames: np.ndarray, rows: np.ndarray, out: _Outputs
    ) -> None:
        layout = Layout.packed(decoder.list_size)
        decode, memory = kernel(_decode, layout), allocate(layout, self.code.n)[0]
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


def _warn_if_unsigned(frames: np.ndarray) -> None:
    """Without a negative LLR every frame decodes to the zero word, which passes any CRC."""
    if any((part < 0).any() for part in (frames[:1], frames)) or not frames.any():
        return
    if ((frames == 0) | (frames == 1)).all() and not frames.all():
        checks.warn(
            "llr holds only 0s and 1s. If these are bits, pass 1 - 2 * bits as floats: as LLRs "
            "they all decode to the zero word."
        )
    elif frames.dtype.kind == "u" or _is_too_spread(frames):
        checks.warn(
            f"llr ({frames.dtype}) holds no negative value, so every frame decodes to the zero "
            "word. From offset binary subtract the middle value, as in llr - 128.0; from "
            "probabilities take log(p0 / p1)."
        )


def _is_too_spread(frames: np.ndarray) -> bool:
    """Whether these are unlike the zero word's own LLRs, which are all positive only if close."""
    sample = frames.ravel()[:4096]
    sample = sample[(sample > 0) & (sample < LLR_LIMIT)].astype(float)
    is_quantised = (sample % 1 == 0).all()
    return len(sample) >= 64 and sample.std() > (0.1 if is_quantised else 0.4) * sample.mean()


def _decode(
    layout: Layout,
    code: PackedCode,
    decoder: DecoderSettings,
    memory: np.ndarray,
    llr: np.ndarray,
    positions: np.ndarray,
    rows: np.ndarray,
    out: _Outputs,
) -> bool:
    """Writes the `rows` of `out`, with the inputs at `positions` as payloads. False at a NaN."""
    tree, paths = open_tree(layout, decoder, memory, code.n), out.ranks.shape[1]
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
