"""The whole chain of encoder, channel and decoder, on random payloads."""

import numpy as np

from polar_gym.channel.models import Channel
from polar_gym.codes.code import PolarCode
from polar_gym.decoding.decoder import frame_decoder
from polar_gym.receiver import Receiver
from polar_gym.simulation import symbols
from polar_gym.simulation.counts import CodeFailures
from polar_gym.simulation.reception import block_frames, random_frames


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
        if self._code.modulation:
            return symbols.random_frames(channel, self._code, self._receiver, key, frames)
        return random_frames(channel, self._code, key, frames, block)
