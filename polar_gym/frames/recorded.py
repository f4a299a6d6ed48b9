"""`Recorded`: a user's capture, checked and made into a channel."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import fitting
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.channel.models.recording import Recording
from polar_gym.checks import InputError
from polar_gym.frames.capture import CaptureLayout

_ENOUGH_TO_JUDGE = 2**10  # LLRs


class Recorded(Recording):
    """A channel that replays frames captured on a real link.

    It serves any code that sends as many bits as a captured frame has. Its SNR cannot be changed,
    and a simulation ends when the frames run out. `design` and `train` use the first half of the
    frames, and test on the second.

    Args:
        llr: The received LLRs, log p(0)/p(1), in the shape (frames, length). It may also be any
            file of LLRs that `polar-maze decode` reads.
        sent: The bits that were sent, in the same shape, or one row if all frames had the same
            bits. It may also be any file that `polar-maze encode` reads. Leave it out if `llr` is
            an .npz or a .mat file that has both arrays, named `llr` and `sent`.
        esn0_db: The Es/N0 with which results are labelled. It changes no LLR. By default it is
            estimated from the LLRs.
        length: The number of LLRs in a frame, if neither `llr` nor `sent` has a row for each frame.
        scale: A factor for the LLRs. Give the size of a quantisation step, or -1 if a positive
            value means the bit 1.
        signed_bits: Read each LLR as a word of this many bits in two's complement.
        in_columns: Whether each frame is a column, in both `llr` and `sent`.
        variable, sent_variable: The name of the array to read from a .mat or an .npz file.
        llr_format, sent_format: The format of each file, if its suffix does not tell.
        bit_order: Whether a frame's first bit is the "high" or the "low" one, where `sent` is a
            file of hex or packed bits.

    >>> channel = pg.Recorded([[2.0, -1.0], [-3.0, -0.5]], sent=[[0, 1], [0, 0]], esn0_db=0)
    >>> print(pg.simulate(pg.PolarCode(2, [1]), 1, channel=channel).fer)
    0.5
    """

    def __init__(
        self,
        llr: Any,
        sent: Any = None,
        *,
        esn0_db: float | None = None,
        length: int | None = None,
        scale: float | None = None,
        signed_bits: int | None = None,
        in_columns: bool = False,
        variable: str | None = None,
        sent_variable: str | None = None,
        llr_format: str | None = None,
        sent_format: str | None = None,
        bit_order: str | None = None,
    ) -> None:
        layout = CaptureLayout(
            length=length,
            scale=scale,
            signed_bits=signed_bits,
            in_columns=in_columns,
            variable=variable,
            sent_variable=sent_variable,
            llr_format=llr_format,
            sent_format=sent_format,
            bit_order=bit_order,
        )
        super().__init__(_as_zero_word(*layout.read(llr, sent)), esn0_db)


def _as_zero_word(llr: Any, sent: Any) -> np.ndarray:
    """Check a capture, and return its LLRs with their signs flipped where a 1 was sent."""
    try:
        shape = np.shape(llr)
    except ValueError:
        shape = ()
    if len(shape) != 2 or not all(shape):
        raise InputError(f"llr is {checks.shown(llr)}; use numbers in the shape (frames, length).")
    received = checks.frames_of("llr", llr, shape[1])
    bits = checks.bits("sent", sent, shape[1])
    if bits.size != shape[1] and bits.shape != shape:
        raise InputError(
            f"llr has {shape[0]:,} frames, but sent has {len(bits):,}; give the bits of each frame."
        )
    with np.errstate(over="ignore"):
        flipped = received.astype(np.float32, order="C").clip(-KNOWN_LLR, KNOWN_LLR)
    if np.isnan(flipped).any():
        frame, bit = np.argwhere(np.isnan(flipped))[0]
        raise InputError(f"llr is NaN at frame {frame}, bit {bit}; use 0 for unknown bits.")
    if flipped.min() >= 0 and bits.any():
        raise InputError(
            "llr has no negative value, though ones were sent; use log p(0)/p(1), and neither "
            "bits, probabilities nor unsigned words."
        )
    flipped *= 1 - 2 * bits.view(np.int8)
    if fitting.has_wrong_sign(flipped):
        raise InputError(
            "llr has the wrong sign: most LLRs are positive where a 1 was sent. Use log p(0)/p(1), "
            f"so negate them, or give {checks.option('scale')} a minus sign."
        )
    if flipped.size >= _ENOUGH_TO_JUDGE and fitting.says_nothing(flipped):
        raise InputError(
            "llr says nothing of the bits in sent; check that both have the same frames in the "
            "same order, and that sent holds the bits on the channel, after any interleaving."
        )
    return flipped
