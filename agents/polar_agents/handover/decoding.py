"""Decodes a file's LLRs block by block, and sums up which frames were rejected."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from polar_gym import InputError, PolarCode, Receiver, checks
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.decoding import plausibility
from polar_gym.decoding.decoder import checked_decoder
from polar_gym.receiver.decoders.plugin import CheckedDecoder

_MOST_LISTED = 10  # rejected frames that the verdict names
_HOPELESS_SHARE = 0.9  # if more frames are rejected, the LLRs are more likely wrong than noisy
_PLUGIN_LLRS_AT_ONCE = 2**17  # a user's decoder may need many times the memory of its input


class Decoded(NamedTuple):
    """The decoder's outputs for a block of frames."""

    payloads: np.ndarray
    accepted: np.ndarray
    confidences: np.ndarray | None  # only the list decoder has any
    silent_rows: np.ndarray  # accepted as the zero payload, on too few nonzero LLRs to carry one


class ListBlocks:
    """Decodes blocks of frames with the list decoder."""

    has_confidence = True
    frames_at_once = None

    def __init__(self, code: PolarCode, receiver: Receiver, is_mother: bool, reports: bool) -> None:
        self._decoder = checked_decoder(code, receiver, is_mother)
        self._reports = reports
        self.width = self._decoder.width
        self.why_no_verdicts: str | None = None
        if not receiver.detects_errors(code.crc):
            self.why_no_verdicts = "Without a CRC or --min-confidence, wrong ones cannot be told."

    def decode(self, llr: np.ndarray) -> Decoded:
        """Return the outputs for LLRs of the shape (frames, width)."""
        output = self._decoder.decode(llr, with_confidence=self._reports)
        payloads = self._decoder.payloads(output.words[:, 0])
        silent_rows = plausibility.accepted_in_silence(self._decoder, llr, output)
        return Decoded(payloads, output.accepted, output.confidences, silent_rows)


class PluginBlocks:
    """Decodes blocks of frames with a decoder that has only the shape of `ListDecoder`."""

    has_confidence = False

    def __init__(self, code: PolarCode, receiver: Receiver, is_mother: bool, reports: bool) -> None:
        name = receiver.algorithm.name
        if is_mother:
            raise InputError(
                f"--mother belongs to our list decoder, and {name} takes the LLRs as they were "
                "sent; leave it out, or use the decoder scl."
            )
        receiver.check_fit(code.crc, code.levels)
        decoder = receiver.checked_on(lambda: code).algorithm.build(code, receiver)
        assert isinstance(decoder, CheckedDecoder)
        self._decoder = decoder
        self.width = code.length
        self.frames_at_once = _PLUGIN_LLRS_AT_ONCE // code.length
        self.why_no_verdicts: str | None = None
        if not hasattr(decoder.instance, "decode_with_crc"):
            if reports:
                raise InputError(
                    f"--report needs a verdict on each frame, but {name} has no decode_with_crc; "
                    "add that method, or leave out --report."
                )
            self.why_no_verdicts = f"{name} has no decode_with_crc, so wrong ones cannot be told."
        elif not code.crc:
            self.why_no_verdicts = "Without a CRC, wrong ones cannot be told."

    def decode(self, llr: np.ndarray) -> Decoded:
        """Return the outputs for LLRs of the shape (frames, width)."""
        capped = llr.astype(np.float64).clip(-KNOWN_LLR, KNOWN_LLR).astype(np.float32, order="C")
        payloads, accepted = self._decoder.decode_with_crc(capped)
        is_silent = np.count_nonzero(capped, axis=1) < payloads.shape[1]
        silent_rows = np.flatnonzero(is_silent & accepted & ~payloads.any(axis=1))
        return Decoded(payloads, accepted, None, silent_rows)


def block_decoder(
    code: PolarCode, receiver: Receiver, is_mother: bool, reports: bool
) -> ListBlocks | PluginBlocks:
    """Return the receiver's decoder, or refuse it if it cannot do what is asked.

    With `is_mother` it takes the mother code's LLRs. If it `reports`, each frame needs a verdict.
    """
    kind = ListBlocks if receiver.algorithm.runs_on_list_kernel else PluginBlocks
    return kind(code, receiver, is_mother, reports)


@dataclass
class FileDecoder:
    """Decodes the blocks of a file, and counts the frames that are rejected or silent."""

    decoder: ListBlocks | PluginBlocks
    advice: str  # on what to check if nearly all frames are rejected
    frames: int = 0
    rejected: int = 0
    first_rejected: list[int] = field(default_factory=list)
    silent: int = 0
    first_silent: int = 0

    def decode(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[int, Decoded]]:
        """Yield the number of each block's first frame and its outputs. Then warn of silence."""
        for llr in blocks:
            decoded = self.decoder.decode(llr)
            yield self.frames, decoded
            self._count(decoded.accepted, decoded.silent_rows)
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
        if not self.rejected:
            return self.decoder.why_no_verdicts or "All were accepted."
        listed = ", ".join(map(str, self.first_rejected))
        if self.rejected > _MOST_LISTED:
            listed += ", …"
        verdict = f"{self.rejected:,} rejected, counting from 0: {listed}."
        if self.rejected > _HOPELESS_SHARE * self.frames:
            return f"{verdict} {self.advice}"
        return verdict
