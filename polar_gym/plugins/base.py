"""What the plug-in decoders share: checks of their input, rate recovery and the CRC."""

import abc
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.encoder import messages_of_v, v_of_zero_payload
from polar_gym.codes.gf2 import transform

_MAX_LLR = np.float32(1e30)  # 65,536 of these still add up to a finite float32
_LLRS_AT_ONCE = 2**19  # bounds the memory, and the wait for Ctrl-C
_MIN_FRAMES_AT_ONCE = 64  # enough to fill a kernel's lanes, however long the code is


class MotherCodeDecoder(abc.ABC):
    """A decoder with the shape of `ListDecoder`. A subclass decodes only the mother code."""

    def __init__(self, code: PolarCode) -> None:
        if not isinstance(code, PolarCode):
            raise InputError(
                f"code is {shown(code)}; make a PolarCode with construct or load_code."
            )
        if code.levels > 1:
            raise InputError(
                "A multilevel code's LLRs depend on the decisions in its lower levels, which "
                f"{type(self).__name__} cannot follow; use ListDecoder, or the scheme bicm."
            )
        code.check_is_one_block()
        if code.precoder:
            raise InputError(
                f"The code has a precoder, but {type(self).__name__} needs frozen bits that are "
                "constant; use a code without a precoder, or the list decoder."
            )
        self.code = code
        self._info_mask = code.info_mask
        self._frozen_inputs = np.zeros(code.n, np.uint8)
        self._frozen_inputs[list(code.frozen_set)] = code.frozen_values or 0
        self._signs = 1 - 2 * transform(self._frozen_inputs.copy()).astype(np.float32)
        self._syndromes, self._valid_syndrome = _crc_syndromes(code)

    def decode(self, llr: Any) -> np.ndarray:
        """Decode LLRs, log p(0)/p(1), in the shape (frames, length) or (length,).

        Pass 0 for an erased bit and ±inf for a known one.

        Returns:
            The payloads as uint8, with a row for each frame.
        """
        return self.decode_with_crc(llr)[0]

    def decode_with_crc(self, llr: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the payloads, and whether each passed the CRC. Without a CRC, all pass."""
        code = self.code
        llr = checks.frames_of("llr", llr, code.length)
        frames = llr.reshape(-1, code.length)
        payloads = np.empty((len(frames), code.payload_bits), np.uint8)
        accepted = np.empty(len(frames), np.bool_)
        step = max(_MIN_FRAMES_AT_ONCE, _LLRS_AT_ONCE // max(code.n, code.length))
        for first in range(0, len(frames), step):
            block = slice(first, first + step)
            mother = code.mother_llrs(_finite_copy(frames[block], first))
            if code.frozen_values:  # a subclass takes each frozen bit as 0
                mother *= self._signs
            inputs = self._decode_mother(np.ascontiguousarray(mother, np.float32))
            payloads[block] = self._payloads(inputs)
            accepted[block] = self._passes_crc(inputs)
        shape = llr.shape[:-1]
        return payloads.reshape(*shape, code.payload_bits), accepted.reshape(shape)

    @abc.abstractmethod
    def _decode_mother(self, llr: np.ndarray) -> np.ndarray:
        """Return the uint8 inputs u, (frames, n), for finite float32 LLRs of the same shape."""

    def _payloads(self, inputs: np.ndarray) -> np.ndarray:
        v = np.where(self._info_mask, inputs, self._frozen_inputs)
        return messages_of_v(self.code, v)[:, : self.code.payload_bits]

    def _passes_crc(self, inputs: np.ndarray) -> np.ndarray:
        if not self.code.crc:
            return np.ones(len(inputs), np.bool_)
        return np.bitwise_xor.reduce(inputs * self._syndromes, axis=1) == self._valid_syndrome


def _crc_syndromes(code: PolarCode) -> tuple[np.ndarray, np.uint32]:
    """Return a syndrome for each input, and what those of a valid word's ones XOR to.

    Bit j of a syndrome says whether the input takes part in the CRC's check j.
    """
    if not code.crc:
        return np.zeros(code.n, np.uint32), np.uint32(0)
    _, parity_checks = code.parities()
    place_values = (2 ** np.arange(len(parity_checks), dtype=np.int64)).astype(np.uint32)
    syndromes = place_values @ parity_checks
    return syndromes, np.bitwise_xor.reduce(syndromes * v_of_zero_payload(code))


def _finite_copy(llr: np.ndarray, first_frame: int) -> np.ndarray:
    """Return the LLRs as float32 with capped magnitudes, or refuse them if one is NaN."""
    with np.errstate(over="ignore"):
        copy = llr.astype(np.float32, order="C")
    if np.isnan(copy).any():
        frame, bit = np.argwhere(np.isnan(copy))[0]
        raise InputError(
            f"llr is NaN at frame {first_frame + frame}, bit {bit}; use 0 for unknown bits."
        )
    return copy.clip(-_MAX_LLR, _MAX_LLR, out=copy)
