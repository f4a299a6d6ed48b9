"""`ListDecoder`: whole frames of any codeword."""

from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.decoding import scl
from polar_gym.decoding.packed import DecoderSettings, PackedCode, pack_code
from polar_gym.simd.jit import kernel
from polar_gym.simd.lanes import word_at
from polar_gym.simd.vectors import Layout

LLR_LIMIT = np.float32(1e30)  # 65,536 of these still add up to a finite float32


class _Outputs(NamedTuple):
    positions: np.ndarray  # the input bits that make up a payload
    payloads: np.ndarray
    passed: np.ndarray


class ListDecoder:
    """Min-sum successive-cancellation list decoding; `list_size=1` is SC.

    The output is the best path that passes the code's CRC, or the best path if none does.
    Threads may share a decoder.

    >>> code = PolarCode(n=4, info_set=[1, 3])
    >>> ListDecoder(code, list_size=2).decode([[-3.0, 0.5, 2.0, 1.0]]).tolist()
    [[1, 0]]
    """

    def __init__(self, code: PolarCode, list_size: int = 8) -> None:
        self.code = check_code(code)
        self.list_size = checks.list_size(list_size)
        self._packed, self._settings = pack_code(code), DecoderSettings(self.list_size)
        self._positions = np.array(code.info_set[: code.payload_bits], np.uint32)

    def decode(self, llr: Any) -> np.ndarray:
        """LLRs log p(0)/p(1) of shape (frames, n) to uint8 payloads (frames, k - crc bits).

        Pass 0 for a punctured bit and ±inf for a known one. Magnitudes are capped at 1e30.
        """
        return self.decode_with_crc(llr)[0]

    def decode_with_crc(self, llr: Any) -> tuple[np.ndarray, np.ndarray]:
        """The payloads, and whether each passed the CRC (always, for a code without one)."""
        n = self.code.n
        llr = checks.frames_of("llr", llr, n)
        frames = llr.reshape(-1, n)
        payloads = np.empty((len(frames), self.code.payload_bits), np.uint8)
        passed = np.empty(len(frames), np.bool_)
        layout = Layout.packed(self.list_size)
        decode, memory = kernel(_decode, layout), scl.allocate(layout, n)[0]
        channel = memory.view(np.float32)
        block = max(layout.frames, 2**17 // n >> layout.paths // 32)  # cache-sized, and brief
        for first in range(0, len(frames), block):
            part = slice(first, first + block)
            out = _Outputs(self._positions, payloads[part], passed[part])
            decode(
                self._packed, self._settings, memory, channel, _checked(frames[part], first), out
            )
        return payloads.reshape(*llr.shape[:-1], payloads.shape[1]), passed.reshape(llr.shape[:-1])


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
    channel: np.ndarray,
    llr: np.ndarray,
    out: _Outputs,
) -> None:
    tree, positions = scl.open_tree(layout, memory, code.n), out.positions
    for first in range(0, len(llr), layout.frames):
        for frame in range(layout.frames):
            received = llr[min(first + frame, len(llr) - 1)]
            for i in range(llr.shape[1]):
                channel[i * layout.frames + frame] = received[i]
        scl.start(tree, memory, decoder.list_size)
        scl.decode(tree, code, 0, code.n, False)
        scl.recover_inputs(tree)
        if code.crc_polynomial:
            scl.rank_by_crc(tree, code)
        for frame in range(min(layout.frames, len(llr) - first)):
            lane, payload = scl.best_lane(tree, frame), out.payloads[first + frame]
            out.passed[first + frame] = not code.crc_polynomial or scl.passes_crc(tree, lane)
            for i in range(positions.size):
                word = word_at(tree.sums, (positions[i] >> scl.WORD_LAYER) * layout.width + lane)
                payload[i] = word >> (31 - positions[i] % scl.WORD_BITS) & 1
