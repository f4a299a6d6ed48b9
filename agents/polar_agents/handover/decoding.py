"""Decodes a file's LLRs block by block, and sums up which frames were rejected."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from polar_gym import InputError, PolarCode, Receiver, checks
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.codes.links import RNTI_BITS
from polar_gym.decoding import plausibility
from polar_gym.decoding.decoder import checked_decoder
from polar_gym.decoding.rnti import CHECKED_BITS, RntiSearch, chance_to_pass
from polar_gym.receiver.decoders.plugin import BlockwiseDecoder

_MOST_LISTED = 10  # rejected frames that the verdict names
_HOPELESS_SHARE = 0.9  # if more frames are rejected, the LLRs are more likely wrong than noisy
_PLUGIN_LLRS_AT_ONCE = 2**17  # a user's decoder may need many times the memory of its input


class Decoded(NamedTuple):
    """The decoder's outputs for a block of frames."""

    payloads: np.ndarray
    accepted: np.ndarray
    confidences: np.ndarray | None  # only the list decoder has any
    silent_rows: np.ndarray  # accepted as the zero payload, on too few nonzero LLRs to carry one
    rntis: np.ndarray | None = None  # if they are searched for


class Options(NamedTuple):
    """What `decode` asks of a decoder, beyond the payloads."""

    is_mother: bool  # it takes the mother code's LLRs
    reports: bool  # each frame needs a verdict
    finds_rnti: bool
    frozen_values: np.ndarray | None  # a row for each frame of the file


class ListBlocks:
    """Decodes blocks of frames with the list decoder."""

    has_confidence = True
    frames_at_once = None

    def __init__(self, code: PolarCode, receiver: Receiver, options: Options) -> None:
        self._decoder = checked_decoder(code, receiver, options.is_mother)
        self._search = RntiSearch(code, receiver, options.is_mother) if options.finds_rnti else None
        self._options = options
        self.width = self._decoder.width
        self.why_no_verdicts: str | None = None
        if not receiver.detects_errors(code.crc):
            self.why_no_verdicts = "Errors cannot be detected without a CRC or --min-confidence."

    def decode(self, llr: np.ndarray, first: int) -> Decoded:
        """Return the outputs for LLRs of the shape (frames, width), from the frame `first` on."""
        reports, values, rntis = self._options.reports, self._options.frozen_values, None
        if self._search:
            out, rntis = self._search.decode(llr, reports)
        else:
            own_values = None if values is None else values[first : first + len(llr)]
            out = self._decoder.decode(llr, with_confidence=reports, frozen_values=own_values)
        silent_rows = plausibility.accepted_in_silence(self._decoder, llr, out)
        return Decoded(out.payloads[:, 0], out.accepted, out.confidences, silent_rows, rntis)


class PluginBlocks:
    """Decodes blocks of frames with a decoder that has only the shape of `ListDecoder`."""

    has_confidence = False

    def __init__(self, code: PolarCode, receiver: Receiver, options: Options) -> None:
        name = receiver.algorithm.name
        if options.is_mother:
            raise InputError(
                f"--mother belongs to our list decoder, and {name} takes the LLRs as they were "
                "sent; leave it out, or use the decoder scl."
            )
        if options.finds_rnti or options.frozen_values is not None:
            what = "find an RNTI" if options.finds_rnti else "take frozen values for each frame"
            raise InputError(f"Only our list decoder can {what}, and not {name}; use scl.")
        receiver.check_fit(code.crc, code.levels)
        decoder = receiver.checked_on(lambda: code).algorithm.build(code, receiver)
        assert isinstance(decoder, BlockwiseDecoder)
        self._decoder = decoder
        self.width = code.length
        self.frames_at_once = _PLUGIN_LLRS_AT_ONCE // code.length
        self.why_no_verdicts: str | None = None
        if not decoder.gives_verdicts:
            if options.reports:
                raise InputError(
                    f"--report needs a verdict on each frame, but {name} has no decode_with_crc; "
                    "add that method, or leave out --report."
                )
            self.why_no_verdicts = f"{name} has no decode_with_crc, so errors cannot be detected."
        elif not code.crc:
            self.why_no_verdicts = "Errors cannot be detected without a CRC."

    def decode(self, llr: np.ndarray, first: int) -> Decoded:
        """Return the outputs for LLRs of the shape (frames, width), from the frame `first` on."""
        capped = llr.astype(np.float64).clip(-KNOWN_LLR, KNOWN_LLR).astype(np.float32, order="C")
        payloads, accepted = self._decoder.decode_with_crc(capped)
        is_silent = np.count_nonzero(capped, axis=1) < payloads.shape[1]
        silent_rows = np.flatnonzero(is_silent & accepted & ~payloads.any(axis=1))
        return Decoded(payloads, accepted, None, silent_rows)


def block_decoder(
    code: PolarCode, receiver: Receiver, options: Options
) -> ListBlocks | PluginBlocks:
    """Return the receiver's decoder, or refuse it if it cannot do what is asked."""
    kind = ListBlocks if receiver.algorithm.runs_on_list_kernel else PluginBlocks
    return kind(code, receiver, options)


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
    rntis: Counter[int] = field(default_factory=Counter)  # of the accepted frames

    def decode(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[int, Decoded]]:
        """Yield the number of each block's first frame and its outputs. Then warn of silence."""
        for llr in blocks:
            decoded = self.decoder.decode(llr, self.frames)
            yield self.frames, decoded
            self._count(decoded.accepted, decoded.silent_rows)
            if decoded.rntis is not None:
                self.rntis.update(decoded.rntis[decoded.accepted].tolist())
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
        verdict = f"Rejected {self.rejected:,} of them. Their numbers, counting from 0: {listed}."
        if self.rejected > _HOPELESS_SHARE * self.frames:
            return f"{verdict} {self.advice}"
        return verdict


def rnti_verdict(rntis: Counter[int], receiver: Receiver) -> str:
    """Return a message that names the RNTIs of the accepted frames, and what the search costs."""
    listed = [
        f"{rnti:#06x} in {count:,} frame{'s' * (count > 1)}"
        for rnti, count in rntis.most_common(_MOST_LISTED)
    ]
    if len(rntis) > _MOST_LISTED:
        listed.append(f"and {len(rntis) - _MOST_LISTED:,} more, which --report lists")
    whole_crc = CHECKED_BITS + RNTI_BITS
    searching, knowing = (chance_to_pass(receiver, bits) for bits in (CHECKED_BITS, whole_crc))
    return (
        f"RNTIs that make a frame pass: {', '.join(listed) or 'none'}. "
        f"While the RNTI is unknown, only {CHECKED_BITS} of the CRC's {whole_crc} bits check a "
        f"frame. So about 1 in {1 / searching:,.0f} frames of pure noise passes, instead of 1 in "
        f"{1 / knowing:,.0f}. Trust only an RNTI that appears in several frames, and then "
        "decode with --rnti."
    )
