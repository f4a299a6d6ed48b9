"""`nr_code`: the polar codes of 5G NR's control channels, by 3GPP TS 38.212."""

from typing import Any

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions.fixed import avoided_by_5g, nr5g, row_weights
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.links import DOWNLINK, DOWNLINK_CRC, LINKS, MOST_DOWNLINK_PAYLOAD, PBCH, UPLINK
from polar_gym.codes.rate_matching import NR5G, check_length, check_rate_matching, unsent
from polar_gym.codes.segmentation import Segmentation
from polar_gym.codes.size import Size

NR_CODES = {f"5g-{link}": link for link in LINKS}  # by their names in commands
_LEAST_PAYLOAD, _LEAST_FOR_CRC11, _MOST_LENGTH = 12, 20, 8192
_PARITY_BITS, _REGISTER, _ROOM_FOR_A_LIGHT_ROW = 3, 5, 192
_MOST_UPLINK_PAYLOAD = 1706
_MOST_UPLINK_N, _MOST_DOWNLINK_N = 1024, 512  # the longest mother codes; PBCH has the downlink's
# Clause 6.3.1.2.1: the uplink sends two blocks from this payload on, or from this size on.
_SEGMENTED_PAYLOAD, _SEGMENTED_SIZE = 1013, (360, 1088)
_BELOW_12_BITS = {
    UPLINK: "the uplink sends them by repetition, a simplex code or a Reed-Muller code",
    DOWNLINK: "the downlink first pads them with zeros to 12 bits",
    PBCH: "PBCH carries 32 bits",
}


def nr_code(
    link: str,
    payload: int,
    length: int | None = None,
    rnti: int = 0,
    *,
    modulation: str | None = None,
    symbols: int | None = None,
) -> PolarCode:
    """Return the polar code of a 5G NR control channel, bit for bit as in 3GPP TS 38.212.

    It has the standard's mother code, CRC, rate matching and interleavers. `construct("5g")` uses
    only the standard's reliability sequence.

    Args:
        link: "uplink" is the code for uplink control information (UCI), which splits a long payload
            into two blocks. "downlink" is that for downlink control information (DCI). "pbch" is
            the downlink's code with an unmasked CRC24C. The broadcast channel itself sends 32 bits
            as 864, and interleaves and scrambles them before this code.
        rnti: The 16-bit identifier of the receiving device, which masks the downlink's CRC.
        modulation: The codeword is mapped to symbols directly, without the scrambler that 5G puts
            before the mapper.

    >>> code = pg.nr_code("uplink", payload=100, length=200)
    >>> code.n, code.crc, code.rate_matching.pattern
    (256, 'CRC11', '5g-shorten')
    """
    link = checks.choice("link", link, LINKS)
    length = check_length(Size(length=length, modulation=modulation, symbols=symbols).sent_bits())
    payload = _checked_payload(link, payload)
    has_parities = link == UPLINK and payload < _LEAST_FOR_CRC11
    crc, frame = _crc(link, payload), Segmentation(_blocks(payload, length), payload, length)
    k = frame.block_payload + crc_bits(crc)
    needed, length = k + _PARITY_BITS * has_parities, frame.block_length
    if not needed <= length <= _MOST_LENGTH:
        raise InputError(
            f"length is {frame.length}, but 5G's {link} sends this payload as "
            f"{_lengths(payload, needed, frame.blocks)} bits; use one of those."
        )
    n = _mother_length(k, length, _MOST_UPLINK_N if link == UPLINK else _MOST_DOWNLINK_N)
    matching = check_rate_matching(n, k, length, NR5G)
    barred = unsent(matching) | {*range(avoided_by_5g(matching))}
    chosen = [bit for bit in nr5g(n).tolist() if bit not in barred][-needed:]
    parity_bits = _parity_bits(chosen, n, length - k) if has_parities else []
    info_set = [bit for bit in chosen if bit not in parity_bits]
    table = {
        bit: [i for i in info_set if i < bit and (bit - i) % _REGISTER == 0] for bit in parity_bits
    }
    return PolarCode(
        n,
        info_set,
        crc,
        table,
        rate_matching=matching,
        link=link,
        rnti=rnti,
        modulation=modulation,
        segmentation=frame if frame.blocks > 1 else None,
    )


def nr_payload(link: str, k: Any) -> int:
    """The payload that has k bits with the link's CRC."""
    k = checks.integer("k", k, 1, checks.MAX_LENGTH)
    least = max(_LEAST_PAYLOAD, k - crc_bits(DOWNLINK_CRC))  # that is the longest CRC
    fitting = [p for p in range(least, k) if p + crc_bits(_crc(link, p)) == k]
    if not fitting:
        sizes = "18 to 25, or 31 and more" if link == UPLINK else "36 and more"
        raise InputError(
            f"k is {k}, but with its CRC 5G's {link} has a k of {sizes}; use such a k, or give the "
            "payload instead."
        )
    return fitting[0]


def _crc(link: str, payload: int) -> str:
    if link != UPLINK:
        return DOWNLINK_CRC
    return "CRC6" if payload < _LEAST_FOR_CRC11 else "CRC11"


def _checked_payload(link: str, payload: Any) -> int:
    payload = checks.integer("payload", payload, 1, checks.MAX_LENGTH)
    if payload < _LEAST_PAYLOAD:
        raise InputError(
            f"payload is {payload}, but 5G uses no polar code for under {_LEAST_PAYLOAD} bits: "
            f"{_BELOW_12_BITS[link]}. Use {_LEAST_PAYLOAD} or more."
        )
    most = _MOST_UPLINK_PAYLOAD if link == UPLINK else MOST_DOWNLINK_PAYLOAD
    if payload > most:
        raise InputError(
            f"payload is {payload}, but 5G's {link} ends at {most:,} payload bits; use fewer."
        )
    return payload


def _blocks(payload: int, length: int) -> int:
    least_payload, least_length = _SEGMENTED_SIZE
    is_long = payload >= least_payload and length >= least_length
    return 2 if is_long or payload >= _SEGMENTED_PAYLOAD else 1


def _lengths(payload: int, needed_by_a_block: int, blocks: int) -> str:
    """Return the range of lengths that a payload can be sent in, for a message."""
    return f"{blocks * needed_by_a_block:,} to {_blocks(payload, _MOST_LENGTH) * _MOST_LENGTH:,}"


def _mother_length(k: int, length: int, most: int) -> int:
    """Clause 5.3.1."""
    above = 1 << (length - 1).bit_length()
    may_repeat = 16 * length <= 9 * above and 16 * k < 9 * length
    return max(32, min(above >> may_repeat, 1 << (8 * k - 1).bit_length(), most))


def _parity_bits(chosen: list[int], n: int, spare: int) -> list[int]:
    """Clause 5.3.1.2: the least reliable, but with room one is the best row of least weight."""
    if spare + _PARITY_BITS <= _ROOM_FOR_A_LIGHT_ROW:
        return chosen[:_PARITY_BITS]
    lightest = min(reversed(chosen[_PARITY_BITS:]), key=row_weights(n).__getitem__)
    return [*chosen[: _PARITY_BITS - 1], lightest]
