"""The whole chain of encoder, channel and decoder, on random payloads."""

import numpy as np

from polar_gym.channel.models import Channel
from polar_gym.channel.models.base import as_symbols
from polar_gym.codes.code import PolarCode
from polar_gym.decoding.decoder import frame_decoder
from polar_gym.decoding.packed import pack_code
from polar_gym.receiver import Receiver
from polar_gym.simulation import trials
from polar_gym.simulation.counts import CodeFailures
from polar_gym.simulation.error_kinds import payload_words
from polar_gym.simulation.reception import block_frames, random_frames
from polar_gym.simulation.symbols import SymbolFrames


class Chain:
    """A code with its decoder. Only one thread may use it, for the sake of a user's decoder."""

    def __init__(self, code: PolarCode, receiver: Receiver) -> None:
        self._code = code
        self._receiver = receiver
        self._decoder = frame_decoder(code, receiver.without_genie())

    def failures(
        self, channel: Channel, key: int, frames: np.ndarray, block: int | None = None
    ) -> CodeFailures:
        """Return what goes wrong on the rising `frames` of the noise `key`.

        A channel that Python draws is asked for one `block` of frames at a time.
        """
        wrong_bits = np.zeros(len(frames), np.int64)
        accepted = np.ones(len(frames), np.bool_)
        step = block or block_frames(self._code.length)
        for first in range(0, len(frames), step):
            some = slice(first, first + step)
            payloads, llr = self._random_frames(channel, key, frames[some], block)
            if self._receiver.is_genie:
                accepted[some] = self._decoder.lists_hold(llr, payloads)  # type: ignore[attr-defined]
            else:
                decoded, accepted[some] = self._decoder.decode_with_crc(llr)
                wrong_bits[some] = np.count_nonzero(decoded != payloads, axis=1)
        failed = (wrong_bits > 0) | ~accepted
        return CodeFailures(frames[failed], wrong_bits[failed], accepted[failed])

    def _random_frames(
        self, channel: Channel, key: int, frames: np.ndarray, block: int | None
    ) -> tuple[np.ndarray, np.ndarray]:
        if not self._code.modulation:
            return random_frames(channel, self._code, key, frames, block)
        channel.check_shows_llrs()
        source = SymbolFrames(self._code, self._receiver, as_sent=True)
        words = source.words(key, frames)
        payloads, from_sent = source.payloads(key, words), source.llrs_of(words, channel, key)
        return payloads, as_symbols(self._code.encode(payloads)) * from_sent


class CompiledChain:
    """The same chain for a modulation and the list decoder, with the channel in the kernel."""

    def __init__(self, code: PolarCode, receiver: Receiver) -> None:
        self._code, self._receiver = code, receiver
        self._packed, self._source = pack_code(code), SymbolFrames(code, receiver)

    def failures(self, channel: Channel, key: int, frames: np.ndarray) -> CodeFailures:
        """Return what goes wrong on the `frames` of the noise `key`."""
        words = self._source.words(key, frames)
        trial = self._receiver, self._packed, self._source.link(channel), key
        failed = words.of_frames(np.flatnonzero(trials.verdicts_on_symbols(*trial, words)))
        if self._receiver.is_genie:
            nothing = np.zeros(len(failed.frames), np.int64)
            return CodeFailures(failed.frames, nothing, nothing > 0)
        # Decoded to their last bit, some may turn out to differ only in their shaping bits.
        verdicts = trials.verdicts_on_symbols(*trial, failed, payload_words(self._code))
        wrong_bits, accepted = verdicts // trials.WRONG_BIT, verdicts & trials.REJECTED == 0
        is_lost = (wrong_bits > 0) | ~accepted
        return CodeFailures(
            failed.frames[is_lost], wrong_bits[is_lost].astype(np.int64), accepted[is_lost]
        )


def chain_for(code: PolarCode, receiver: Receiver) -> Chain | CompiledChain:
    """Return the quickest chain for this code and receiver."""
    if code.modulation and receiver.algorithm.runs_on_list_kernel and not code.segmentation:
        return CompiledChain(code, receiver)
    return Chain(code, receiver)
