"""`ListDecoder`: whole frames of any codeword."""

import functools
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.checks import InputError
from polar_gym.codes import links
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.decoding import scl
from polar_gym.decoding.arithmetic import MAGNITUDE
from polar_gym.decoding.packed import DecoderSettings, PackedCode, pack_code
from polar_gym.decoding.selection import NO_PATH
from polar_gym.decoding.tree import WORD_BITS, WORD_LAYER, allocate, load, open_tree
from polar_gym.simd.jit import kernel
from polar_gym.simd.lanes import word_at
from polar_gym.simd.vectors import Layout

LLR_LIMIT = np.float32(KNOWN_LLR)


class DecodedList(NamedTuple):
    """Each frame's last list, in the decoder's order: entry 0 is what `decode` returns.

    Paths that pass the CRC come first, each group by rising metric. A code with fewer words than
    the list has places leaves entries with an infinite metric, which never pass.
    """

    payloads: np.ndarray  # uint8, (frames, list size, payload bits)
    metrics: np.ndarray  # float32: the sum of the |LLR|s that the path's codeword goes against
    passed: np.ndarray  # whether the path passes the CRC, as all do without one


class _Outputs(NamedTuple):
    """The best path of each frame, or all the lanes of its list."""

    positions: np.ndarray  # the input bits that make up a payload
    payloads: np.ndarray  # [frame][path][bit]
    ranks: np.ndarray  # [frame][path], as `scl.rank_of` gives them


class ListDecoder:
    """Min-sum successive-cancellation list decoding; `list_size=1` is SC.

    The output is the best path that passes the code's CRC, or the best path if none does.
    Ties mostly favour the zero word, so measure quantised or erased LLRs on random payloads.
    Threads may share a decoder.

    >>> code = PolarCode(n=4, info_set=[1, 3])
    >>> ListDecoder(code, list_size=2).decode([[-3.0, 0.5, 2.0, 1.0]]).tolist()
    [[1, 0]]
    >>> ListDecoder(code, list_size=2).decode_list([-3.0, 0.5, 2.0, 1.0]).metrics.tolist()
    [0.5, 3.0]
    """

    def __init__(self, code: PolarCode, list_size: int = 8) -> None:
        self.code = check_code(code)
        self.list_size = checks.list_size(list_size)
        self._packed, self._settings = pack_code(code), DecoderSettings(self.list_size)
        self._positions = code.message_positions[: code.payload_bits].astype(np.uint32)
        self._width = code.length

    def decode(self, llr: Any) -> np.ndarray:
        """LLRs log p(0)/p(1) of shape (frames, length) to uint8 payloads.

        Pass 0 for an erased bit and ±inf for a known one. Magnitudes are capped at 1e30.
        """
        return self.decode_with_crc(llr)[0]

    def decode_with_crc(self, llr: Any) -> tuple[np.ndarray, np.ndarray]:
        """The payloads, and whether each passed the CRC (always, for a code without one)."""
        payloads, ranks = self._paths(llr, 1)
        return payloads[..., 0, :], np.asarray(self._passed(ranks[..., 0]))

    def decode_list(self, llr: Any) -> DecodedList:
        """All `list_size` paths that each frame ends with, and their metrics."""
        payloads, ranks = self._paths(llr, Layout.single(self.list_size).paths)
        order = np.argsort(ranks, kind="stable")[..., : self.list_size]
        ranks = np.take_along_axis(ranks, order, -1)
        metrics = (ranks & MAGNITUDE).view(np.float32)
        payloads = np.take_along_axis(payloads, order[..., None], -2)
        payloads[np.isinf(metrics)] = 0
        return DecodedList(payloads, metrics, self._passed(ranks))

    def _passed(self, ranks: np.ndarray) -> np.ndarray:
        return ranks < (0 if self.code.crc else NO_PATH)

    @functools.cached_property
    def _signs(self) -> np.ndarray:
        return 1 - 2 * self.code.offset.astype(np.float32)

    @functools.cached_property
    def _before_interleaving(self) -> np.ndarray:
        return np.argsort(links.channel_order(self.code.length))

    def _to_mother(self, llr: np.ndarray) -> np.ndarray:
        """Undo the link and the rate matching."""
        if self.code.link == links.DOWNLINK:
            llr = llr * self._signs
        if self.code.link == links.UPLINK:
            llr = llr[:, self._before_interleaving]
        return self.code.rate_matching.gather(llr) if self.code.rate_matching else llr

    def _paths(self, llr: Any, paths: int) -> tuple[np.ndarray, np.ndarray]:
        n, bits = self.code.n, len(self._positions)
        llr = checks.frames_of("llr", llr, self._width)
        frames = llr.reshape(-1, self._width)
        _warn_if_unsigned(frames)
        payloads = np.empty((len(frames), paths, bits), np.uint8)
        ranks = np.empty((len(frames), paths), np.int32)
        layout = Layout.packed(self.list_size)
        decode, memory = kernel(_decode, layout), allocate(layout, n)[0]
        widest = max(n, self._width)
        block = max(layout.frames, 2**17 // widest >> layout.paths // 32)  # cache-sized, and brief
        for first in range(0, len(frames), block):
            part = slice(first, first + block)
            out = _Outputs(self._positions, payloads[part], ranks[part])
            checked = self._to_mother(_checked(frames[part], first))
            decode(self._packed, self._settings, memory, checked.view(np.int32), out)
        return payloads.reshape(*llr.shape[:-1], paths, bits), ranks.reshape(*llr.shape[:-1], paths)


class MotherDecoder(ListDecoder):
    """Takes the n LLRs of the linear mother code, as simulations make them."""

    def __init__(self, code: PolarCode, list_size: int) -> None:
        super().__init__(code, list_size)
        self._width = code.n

    def _to_mother(self, llr: np.ndarray) -> np.ndarray:
        return llr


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


def _checked(frames: np.ndarray, first: int) -> np.ndarray:
    with np.errstate(over="ignore"):
        limited = np.clip(frames.astype(np.float32, copy=False), -LLR_LIMIT, LLR_LIMIT, order="C")
    if np.isnan(limited.min()):
        frame, bit = np.argwhere(np.isnan(limited))[0]
        raise InputError(f"llr is NaN at frame {first + frame}, bit {bit}; use 0 for unknown bits.")
    return limited


def _decode(
    layout: Layout,
    code: PackedCode,
    decoder: DecoderSettings,
    memory: np.ndarray,
    llr: np.ndarray,
    out: _Outputs,
) -> None:
    tree, positions, paths = (
        open_tree(layout, memory, code.n),
        out.positions,
        out.ranks.shape[1],
    )
    for first in range(0, len(llr), layout.frames):
        load(layout, memory, llr, first)
        scl.start(tree, memory, decoder.list_size)
        scl.decode(tree, code, 0, code.n, False)
        scl.recover_inputs(tree, code)
        if code.crc_columns.size:
            scl.rank_by_crc(tree, code)
        for frame in range(min(layout.frames, len(llr) - first)):
            lowest = scl.best_lane(tree, frame) if paths == 1 else frame * layout.paths
            for path in range(paths if layout.paths > 1 else 1):
                lane, payload = lowest + path, out.payloads[first + frame, path]
                out.ranks[first + frame, path] = scl.rank_of(tree, lane)
                for i in range(positions.size):
                    row = positions[i] >> WORD_LAYER
                    word = word_at(tree.sums, row * layout.width + lane)
                    payload[i] = word >> (31 - positions[i] % WORD_BITS) & 1
