"""What 5G's links do around a polar code, by 3GPP TS 38.212.

None changes the code's distances. The uplink reorders the sent bits. The downlink and the broadcast
channel, PBCH, spread the CRC among the payload, and the downlink also adds a mask to it.
"""

import functools
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, shown
from polar_gym.codes.crc import Crc
from polar_gym.codes.interleavers import TRIANGULAR, Interleaver
from polar_gym.codes.rate_matching import NR5G
from polar_gym.codes.shape import Shape

UPLINK, DOWNLINK, PBCH = LINKS = ("uplink", "downlink", "pbch")
WITH_DISTRIBUTED_CRC = (DOWNLINK, PBCH)
DOWNLINK_CRC, MOST_DOWNLINK_PAYLOAD = "CRC24C", 140
RNTI_BITS = 16


def check_link(link: Any, rnti: Any, shape: Shape) -> tuple[str | None, int]:
    link = None if link is None else checks.choice("link", link, LINKS)
    rnti = checks.integer("rnti", rnti, 0, 2**RNTI_BITS - 1)
    if rnti and link != DOWNLINK:
        raise InputError(f"rnti is {shown(rnti)}, but only the downlink has one; leave it out.")
    has_its_crc = shape.crc == DOWNLINK_CRC and shape.payload_bits <= MOST_DOWNLINK_PAYLOAD
    has_its_crc = has_its_crc and not shape.segmentation
    has_its_word = str(shape.rate_matching).startswith(NR5G) and shape.levels == 1
    if link and not (has_its_word and (link == UPLINK or has_its_crc)):
        raise InputError(f"The code lacks the parts of 5G's {link}; make it with nr_code.")
    return link, rnti


def interleaver_on(link: str | None, given: Interleaver | None) -> Interleaver | None:
    """Return the interleaver of a code on that link. The uplink has its own, and takes no other."""
    if link != UPLINK:
        return given
    if given not in (None, TRIANGULAR):
        raise InputError(
            f"interleaver is {shown(given)}, but 5G's uplink has its own; leave out one of them."
        )
    return TRIANGULAR


@functools.lru_cache(maxsize=MOST_DOWNLINK_PAYLOAD)
def message_order(payload_bits: int) -> tuple[int, ...]:
    """Table 5.3.1.1-1, by its rule: each CRC bit follows the payload bits that it first checks."""
    feeds = Crc.parse(DOWNLINK_CRC).checks_of_each_bit(payload_bits)
    turns = np.concatenate([feeds.argmax(axis=1), np.arange(feeds.shape[1])])
    return tuple(np.argsort(turns, kind="stable").tolist())


def crc_mask(payload_bits: int, rnti: int) -> np.ndarray:
    """Clause 7.3.2: the share of 24 ones before the payload, and the RNTI on the last bits."""
    crc = Crc.parse(DOWNLINK_CRC)
    of_ones = crc.remainder(np.repeat(np.array([1, 0], np.uint8), [crc.bits, payload_bits]))
    return of_ones ^ (rnti >> np.arange(crc.bits)[::-1] & 1).astype(np.uint8)
