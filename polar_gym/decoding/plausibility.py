"""Recognises numbers that are no LLRs, and frames that hold no signal.

Both decode to the zero word, which passes any CRC that has no mask. So the verdict of the CRC
cannot be relied on to reveal them.
"""

from typing import NamedTuple

import numpy as np

from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.decoding.batch import BatchDecoder
from polar_gym.decoding.block import Outputs

SAMPLE_SIZE = 4096
_SMALLEST_WORD = 100  # 10 and 11 are likely LLRs, but 100 and 101 are likelier binary words
_FEWEST_DISTINCT_WORDS = 3
# The zero word's own LLRs are all positive only if they lie close together. These rules give the
# size of a sample, and the standard deviation over the mean from which it is too spread for that.
_SPREAD_OF_FLOATS = [(64, 0.4)]
_SPREAD_OF_INTEGERS = [(64, 0.1), (16, 0.5)]

NO_NEGATIVE = "holds no negative value, so every frame decodes to the all-zero codeword."


class Doubt(NamedTuple):
    """What the numbers seem to be. The `text` follows the name of their array or file."""

    text: str
    is_certain: bool


def doubt_about(values: np.ndarray) -> Doubt | None:
    """Say what `values` look like, if they have no negative one and are unlike a zero word's."""
    if (values[:1] < 0).any() or (values < 0).any() or not values.any():
        return None
    if ((values == 0) | (values == 1)).all() and not values.all():
        return Doubt(
            "holds only 0s and 1s. If these are bits, pass 1 - 2 * bits as floats: as LLRs they "
            "all decode to the all-zero codeword.",
            is_certain=False,
        )
    sample = values.ravel()[:SAMPLE_SIZE].astype(float)
    sample = sample[(sample > 0) & (sample < KNOWN_LLR)]
    if _are_binary_words(sample):
        return Doubt(
            f"holds no negative value, and numbers such as {sample[0]:.0f} that look like binary "
            "words. Read them as two's complement; `polar-maze decode` does that with "
            "--signed-bits.",
            is_certain=True,
        )
    if values.dtype.kind == "u" or _is_too_spread(sample):
        return Doubt(
            f"{NO_NEGATIVE} These may be unsigned words or probabilities. Read two's complement "
            "with its sign (--signed-bits); from offset binary subtract the middle value, as in "
            "llr - 128.0; and from probabilities take log(p0 / p1).",
            is_certain=False,
        )
    return None


def _are_binary_words(sample: np.ndarray) -> bool:
    distinct = np.unique(sample)
    if len(distinct) < _FEWEST_DISTINCT_WORDS or distinct[-1] < _SMALLEST_WORD:
        return False
    return all(set(f"{value:.15g}") <= {"0", "1"} for value in distinct)


def _is_too_spread(sample: np.ndarray) -> bool:
    rules = _SPREAD_OF_INTEGERS if (sample % 1 == 0).all() else _SPREAD_OF_FLOATS
    return any(
        len(sample) >= fewest and sample.std() > spread * sample.mean() for fewest, spread in rules
    )


def accepted_in_silence(decoder: BatchDecoder, frames: np.ndarray, out: Outputs) -> np.ndarray:
    """Return the frames that are accepted as the zero payload on too few LLRs to carry one."""
    code, fixed = decoder.code, decoder.receiver.fixed_point
    if not decoder.receiver.detects_errors(code.crc):
        return np.zeros(0, int)
    has_zero_payload = ~out.payloads[:, 0].any(axis=1)
    zero_payloads = np.flatnonzero(out.accepted & has_zero_payload)
    llr = frames[zero_payloads]
    is_heard = np.abs(llr.astype(float)) >= 0.5 / 2.0**fixed.fraction if fixed else llr != 0
    return zero_payloads[is_heard.sum(axis=1) < code.payload_bits]


def silence_warning(count: int, first: int) -> str:
    return (
        f"{count:,} of the accepted frames, from frame {first:,} on, hold silence: fewer of their "
        "LLRs differ from 0 than the payload has bits. Such a frame decodes to the all-zero "
        "payload, which neither a CRC nor the confidence rejects. Discard these frames."
    )
