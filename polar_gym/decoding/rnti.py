"""Decodes 5G's downlink without knowing the RNTI that masks the last 16 bits of its CRC."""

import numpy as np

from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.crc import Crc, crc_bits
from polar_gym.codes.links import DOWNLINK, DOWNLINK_CRC, RNTI_BITS
from polar_gym.decoding.batch import BatchDecoder
from polar_gym.decoding.block import Outputs
from polar_gym.receiver import Receiver

CHECKED_BITS = crc_bits(DOWNLINK_CRC) - RNTI_BITS


class RntiSearch:
    """Takes the best path that passes the CRC's first 8 bits, and reads the RNTI off the others."""

    def __init__(self, code: PolarCode, receiver: Receiver, is_mother: bool) -> None:
        if code.link != DOWNLINK:
            raise InputError(
                "Only 5G's downlink has an RNTI to find; use the code 5g-downlink, or "
                'nr_code("downlink", payload, length).'
            )
        self._code = code
        self._decoder = BatchDecoder(code, receiver, is_mother, open_crc_bits=RNTI_BITS)

    def decode(
        self, frames: np.ndarray, with_confidence: bool = False
    ) -> tuple[Outputs, np.ndarray]:
        """Return the outputs for LLRs of the shape (frames, width), and each one's RNTI."""
        out = self._decoder.decode(frames, with_confidence=with_confidence)
        payloads, checks = np.split(out.payloads, [self._code.payload_bits], axis=-1)
        differences = (Crc.parse(DOWNLINK_CRC).remainder(payloads) ^ checks)[:, 0, -RNTI_BITS:]
        rntis = differences @ (1 << np.arange(RNTI_BITS)[::-1]) ^ self._code.rnti
        return out._replace(payloads=np.ascontiguousarray(payloads)), rntis


def chance_to_pass(receiver: Receiver, checked_bits: int) -> float:
    """Return about how often a frame of noise has some path that passes so many check bits."""
    return 1 - (1 - 2.0**-checked_bits) ** sum(receiver.list_sizes)
