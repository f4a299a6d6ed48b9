"""`ListDecoder`: whole frames of any codeword."""

import functools
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.codes.frozen_values import check_values_by_frame
from polar_gym.decoding import plausibility
from polar_gym.decoding.arithmetic import MAGNITUDE
from polar_gym.decoding.batch import BatchDecoder
from polar_gym.decoding.block import Outputs
from polar_gym.decoding.modem.samples import llrs_of_samples
from polar_gym.decoding.rnti import RntiSearch
from polar_gym.decoding.selection import NO_PATH
from polar_gym.receiver import Receiver
from polar_gym.receiver.decoders.base import FrameDecoder


class DecodedList(NamedTuple):
    """The candidates that the list decoder ends with, from `ListDecoder.decode_list`.

    In each frame, the candidates that pass the CRC come first. Within each group, the most likely
    comes first. An empty place in the list has an infinite metric, and never passes.

    Attributes:
        payloads: The candidates as uint8, in the shape (frames, list size, payload bits).
        metrics: Each candidate's path metric as float32, where lower is more likely. It is the sum
            of the magnitudes of the LLRs that its codeword contradicts. In fixed point, it is the
            number of steps above the best metric.
        passed: Whether each candidate passes the CRC. Without a CRC, all do.
    """

    payloads: np.ndarray
    metrics: np.ndarray
    passed: np.ndarray


class ListDecoder:
    """A successive-cancellation list (SCL) decoder for one code, with min-sum arithmetic.

    It decides the inputs one by one, and keeps the `list_size` most likely candidates. Threads may
    share a decoder. Ties favour the all-zero codeword, so use random payloads to measure error
    rates on quantised or erased LLRs. The methods that take `frozen_values` use them as
    `PolarCode.encode` does.

    Args:
        mother: Whether the input is the n LLRs of the mother code, with the rate matching already
            undone, in place of one LLR for each sent bit.

    >>> decoder = pg.ListDecoder(pg.PolarCode(n=4, info_set=[1, 3]), list_size=2)
    >>> decoder.decode([[-3.0, 0.5, 2.0, 1.0]]).tolist()
    [[1, 0]]
    >>> decoder.decode_list([-3.0, 0.5, 2.0, 1.0]).metrics.tolist()
    [0.5, 3.0]
    """

    def __init__(
        self,
        code: PolarCode,
        list_size: int | None = None,
        *,
        receiver: Any = None,
        mother: bool = False,
    ) -> None:
        self.code, self.receiver = check_code(code), Receiver.of(receiver, list_size=list_size)
        self.list_size = self.receiver.list_size
        self._is_mother = checks.flag("mother", mother)
        self._batch = checked_decoder(self.code, self.receiver, self._is_mother)

    def decode(self, llr: Any, frozen_values: Any = None) -> np.ndarray:
        """Decode LLRs, log p(0)/p(1), in the shape (frames, length) or (length,).

        Pass 0 for an erased bit and ±inf for a known one. Magnitudes are capped at 1e30. A
        multilevel code has no LLR for each sent bit, and takes the output of `demap`.

        Returns:
            The payloads as uint8, with a row for each frame.
        """
        return self.decode_with_crc(llr, frozen_values)[0]

    def decode_symbols(self, received: Any, noise_variance: Any, gains: Any = None) -> np.ndarray:
        """Decode complex samples into payloads. This is `demap` followed by `decode`.

        >>> code = pg.nr_code("uplink", payload=24, length=96, modulation="16qam")
        >>> received = code.modulate([1, 0] * 12) + 0.1j
        >>> pg.ListDecoder(code, 8).decode_symbols(received, noise_variance=0.1)[:4].tolist()
        [1, 0, 1, 0]
        """
        return self.decode(self.demap(received, noise_variance, gains))

    def demap(self, received: Any, noise_variance: Any, gains: Any = None) -> np.ndarray:
        """Turn complex samples into the float32 LLRs that the decoding methods take.

        For a multilevel code, the result has each level's LLRs for every value of the bits in the
        levels below it.

        Args:
            received: The samples, `gains * symbols + noise`, in the shape (frames, symbols).
            noise_variance: N0, the variance of a complex sample's noise, as one number or an array.
            gains: The channel's known gains, real or complex, as one number or an array.
        """
        is_exact = self.receiver.demaps_exactly
        llr = llrs_of_samples(self.code, received, noise_variance, gains, is_exact)
        if not self._is_mother or self.code.levels > 1:
            return llr
        mother = self.code.mother_llrs(llr.reshape(-1, self.code.length))
        return mother.reshape(*llr.shape[:-1], mother.shape[1])

    def decode_with_crc(self, llr: Any, frozen_values: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """Decode LLRs, and return the payloads and whether each one is accepted.

        A frame is accepted if it passes the CRC and reaches the receiver's `min_confidence`, where
        there are such.
        """
        out = self._outputs(llr, frozen_values)
        return out.payloads[..., 0, :], out.accepted

    def decode_with_confidence(
        self, llr: Any, frozen_values: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Decode LLRs, and return the payloads and a confidence from 0 to 1 for each.

        The confidence estimates the chance that the payload is right, so the LLRs must have their
        true scale. It is 0 if no candidate passes the CRC. A frame of several blocks has the
        confidence of its least certain block.
        """
        out = self._outputs(llr, frozen_values, with_confidence=True)
        return out.payloads[..., 0, :], out.confidences

    def decode_with_rnti(self, llr: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Decode 5G's downlink without knowing the identifier (RNTI) that masks its CRC.

        The code's own RNTI is ignored. That leaves only 8 of the CRC's 24 bits to check, so a list
        of 8 accepts about 3% of the frames of pure noise. Trust an RNTI only if it recurs.

        Returns:
            The payloads, the RNTI under which each passes the CRC, and whether each is accepted.

        >>> sent = pg.nr_code("downlink", payload=40, length=216, rnti=17921).encode([1, 0] * 20)
        >>> decoder = pg.ListDecoder(pg.nr_code("downlink", payload=40, length=216))
        >>> int(decoder.decode_with_rnti(1.0 - 2.0 * sent)[1])
        17921
        """
        llr = self._checked(llr)
        frames = llr.reshape(-1, self._batch.width)
        out, rntis = self._rnti_search.decode(frames)
        self._warn_if_implausible(frames, out)
        out = _shaped_like(llr, out)
        return out.payloads[..., 0, :], rntis.reshape(llr.shape[:-1]), out.accepted

    def decode_list(self, llr: Any, frozen_values: Any = None) -> DecodedList:
        """Decode LLRs, and return all `list_size` candidates of each frame with their metrics."""
        self.code.check_is_one_block()
        out = self._outputs(llr, frozen_values, wants_lists=True)
        order = np.argsort(out.ranks, kind="stable")[..., : self.list_size]
        ranks = np.take_along_axis(out.ranks, order, -1)
        metrics = (ranks & MAGNITUDE).view(np.float32)
        payloads = np.take_along_axis(out.payloads, order[..., None], -2)
        payloads[np.isinf(metrics)] = 0
        return DecodedList(payloads, metrics, ranks < (0 if self.code.crc else NO_PATH))

    @functools.cached_property
    def _rnti_search(self) -> RntiSearch:
        return RntiSearch(self.code, self.receiver, self._is_mother)

    def _outputs(
        self, llr: Any, frozen_values: Any, wants_lists: bool = False, with_confidence: bool = False
    ) -> Outputs:
        llr = self._checked(llr)
        frozen_values = check_values_by_frame(self.code, frozen_values, llr.shape[:-1])
        frames = llr.reshape(-1, self._batch.width)
        out = self._batch.decode(frames, wants_lists, with_confidence, frozen_values)
        self._warn_if_implausible(frames, out)
        return _shaped_like(llr, out)

    def _warn_if_implausible(self, frames: np.ndarray, out: Outputs) -> None:
        if doubt := plausibility.doubt_about(frames):
            checks.warn(f"llr {doubt.text}")
        elif out.ranks.shape[1] == 1:
            silent = plausibility.accepted_in_silence(self._batch, frames, out)
            if len(silent):
                checks.warn(plausibility.silence_warning(len(silent), int(silent[0])))

    def _checked(self, llr: Any) -> np.ndarray:
        if getattr(getattr(llr, "dtype", None), "kind", None) == "c":
            raise InputError("llr is complex; pass received samples to decode_symbols or demap.")
        try:
            return checks.frames_of("llr", llr, self._batch.width)
        except InputError as error:
            if self.code.levels == 1:
                raise
            raise InputError(
                f"{error} A multilevel code has no LLR for each bit, since each level is demapped "
                "from the decisions below it: use decode_symbols, or get its LLRs from demap."
            ) from None


def _shaped_like(llr: np.ndarray, out: Outputs) -> Outputs:
    """Return the outputs without an axis of frames, if the LLRs have none."""
    return Outputs(*(part.reshape(llr.shape[:-1] + part.shape[1:]) for part in out))


def checked_decoder(code: PolarCode, receiver: Receiver, is_mother: bool) -> BatchDecoder:
    """Return the list decoder, or refuse a receiver that cannot decode this code's frames."""
    if not receiver.algorithm.runs_on_list_kernel:
        raise InputError(f"The decoder {receiver.decoder} is not a list decoder; use scl.")
    if receiver.is_genie:
        raise InputError(
            "The genie decoder needs the sent word, which only a simulation knows; use the decoder "
            "scl, whose decode_list returns all the candidates."
        )
    receiver.check_fit(code.crc)
    return BatchDecoder(code, receiver, is_mother)


def frame_decoder(code: PolarCode, receiver: Receiver) -> FrameDecoder:
    """Return the receiver's decoder for frames of any codeword, whatever its kind."""
    if receiver.algorithm.runs_on_list_kernel:
        return checked_decoder(code, receiver, is_mother=False)
    receiver.check_fit(code.crc, code.levels)
    return receiver.algorithm.build(code, receiver)
