"""Runs the list decoder on whole frames, each of which may hold several blocks."""

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.decoding.block import BlockDecoder, HasNan, Outputs
from polar_gym.decoding.selection import NO_PATH
from polar_gym.receiver import Receiver


class BatchDecoder:
    """The decoder behind `ListDecoder`, for callers that have checked their LLRs themselves.

    It takes the arguments of `BlockDecoder`. A frame of several blocks is accepted if each of them
    is, and has the confidence of the least sure one.
    """

    def __init__(
        self, code: PolarCode, receiver: Receiver, is_mother: bool, open_crc_bits: int = 0
    ) -> None:
        self.code, self.receiver = code, receiver
        self.blocks = [
            BlockDecoder(block, receiver, is_mother, open_crc_bits) for block in code.blocks
        ]
        self.width = self.blocks[0].width
        self.columns = [slice(None)]  # of a frame's LLRs, for each block
        if code.segmentation:
            self.width = len(self.blocks) * code.n if is_mother else code.length
            self.columns = [each.mother if is_mother else each.sent for each in code.block_layout]

    def decode(
        self,
        frames: np.ndarray,
        wants_lists: bool = False,
        with_confidence: bool = False,
        frozen_values: np.ndarray | None = None,
    ) -> Outputs:
        """Decode an array of the shape (frames, width), and keep each output or its list.

        Only a code of one block has a list of whole frames.
        """
        by_block = self._by_block(frames, wants_lists, with_confidence, frozen_values)
        if len(by_block) == 1:
            return by_block[0]
        payloads, ranks, accepted, confidences, margins = zip(*by_block, strict=True)
        return Outputs(
            np.concatenate(payloads, axis=-1),
            np.max(ranks, axis=0),
            *(np.min(each, axis=0) for each in (accepted, confidences, margins)),
        )

    def decode_with_crc(self, llr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the payloads for LLRs of the shape (frames, width), and which are accepted."""
        out = self.decode(llr)
        return out.payloads[:, 0], out.accepted

    def lists_hold(self, llr: np.ndarray, payloads: np.ndarray) -> np.ndarray:
        """Return whether each frame's last lists hold the word of its payload, as a genie sees."""
        by_block = self._by_block(llr, wants_lists=True, with_confidence=False, frozen_values=None)
        is_held = np.ones(len(llr), np.bool_)
        for block, out in zip(self.code.block_layout, by_block, strict=True):
            is_codeword = out.ranks < (0 if self.code.crc else NO_PATH)
            is_sent = (out.payloads == payloads[:, None, block.payload]).all(axis=2)
            is_held &= (is_codeword & is_sent).any(axis=1)
        return is_held

    def _by_block(
        self,
        frames: np.ndarray,
        wants_lists: bool,
        with_confidence: bool,
        frozen_values: np.ndarray | None,
    ) -> list[Outputs]:
        try:
            return [
                block.decode(frames[:, columns], wants_lists, with_confidence, frozen_values)
                for block, columns in zip(self.blocks, self.columns, strict=True)
            ]
        except HasNan:
            frame, bit = np.argwhere(np.isnan(frames))[0]
            raise InputError(
                f"llr is NaN at frame {frame}, bit {bit}; use 0 for unknown bits."
            ) from None
