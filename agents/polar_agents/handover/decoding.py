"""Decodes a file of LLRs block by block, and sums up which frames were rejected."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from polar_agents.handover.reading import Frames
from polar_gym import checks
from polar_gym.decoding import plausibility
from polar_gym.decoding.batch import BatchDecoder

_MOST_LISTED = 10  # rejected frames that the verdict names
_HOPELESS_SHARE = 0.9  # if more frames are rejected, the LLRs are more likely wrong than noisy


class Decoded(NamedTuple):
    """The decoder's outputs for a block of frames."""

    first: int  # the number of the block's first frame in the file
    payloads: np.ndarray
    accepted: np.ndarray
    confidences: np.ndarray


@dataclass
class FileDecoder:
    """Decodes the blocks of a file, and counts the frames that are rejected or silent.

    A silent frame was accepted as the zero payload, on too few nonzero LLRs to carry a payload.
    """

    decoder: BatchDecoder
    scale: float | None  # turns the file's numbers into LLRs
    with_confidence: bool
    frames: int = 0
    rejected: int = 0
    first_rejected: list[int] = field(default_factory=list)
    silent: int = 0
    first_silent: int = 0

    def decode(self, frames: Frames) -> Iterator[Decoded]:
        """Yield the outputs for each block in turn, and then warn of any silent frames."""
        for block in frames.blocks():
            with np.errstate(over="ignore"):
                llr = block if self.scale is None else block * np.float64(self.scale)
            output = self.decoder.decode(llr, with_confidence=self.with_confidence)
            payloads = self.decoder.payloads(output.words[:, 0])
            yield Decoded(self.frames, payloads, output.accepted, output.confidences)
            silent_rows = plausibility.accepted_in_silence(self.decoder, llr, output)
            self._count(output.accepted, silent_rows)
        if self.silent:
            checks.warn(plausibility.silence_warning(self.silent, self.first_silent))

    def _count(self, accepted: np.ndarray, silent_rows: np.ndarray) -> None:
        """Add a block's frames to the counts."""
        rejected = self.frames + np.flatnonzero(~accepted)
        self.first_rejected += rejected[: _MOST_LISTED - len(self.first_rejected)].tolist()
        if len(silent_rows) and not self.silent:
            self.first_silent = self.frames + int(silent_rows[0])
        self.rejected += len(rejected)
        self.silent += len(silent_rows)
        self.frames += len(accepted)

    def verdict(self) -> str:
        """Return a message that says which frames were rejected."""
        if not self.decoder.receiver.detects_errors(self.decoder.code.crc):
            return "Without a CRC or --min-confidence, wrong ones cannot be told."
        if not self.rejected:
            return "All were accepted."
        listed = ", ".join(map(str, self.first_rejected))
        if self.rejected > _MOST_LISTED:
            listed += ", …"
        verdict = f"{self.rejected:,} rejected, counting from 0: {listed}."
        if self.rejected > _HOPELESS_SHARE * self.frames:
            return f"{verdict} Check the code, and the LLRs' order and sign (--scale -1)."
        return verdict
