"""The list decoder's arithmetic, on one lane for each path.

Bits are packed 32 to a word, the first in the sign bit.
"""

import operator

from polar_gym.decoding.selection import NO_PATH, worst_in_list
from polar_gym.simd.lanes import lanewise
from polar_gym.simd.vectors import Floats, Ints

SIGN, MAGNITUDE = -(2**31), 2**31 - 1


@lanewise
def fill(layout: Ints, word: Ints) -> Ints:
    return word


@lanewise
def lane_numbers(layout: Ints) -> Ints:
    return layout.per_lane(lambda lane: lane)


@lanewise
def from_path(layout: Ints, first: Ints, word: Ints) -> Ints:
    """`word` in each list's lanes from `first` on, and 0 before."""
    return (layout.per_lane(lambda lane: lane % layout.layout.paths) >= first).where(word, 0)


@lanewise
def from_frame(layout: Ints, first: Ints, word: Ints) -> Ints:
    """`word` in the lists from `first` on, and 0 before."""
    return (layout.per_lane(lambda lane: lane // layout.layout.paths) >= first).where(word, 0)


@lanewise
def permute(values: Ints, order: Ints) -> Ints:
    return values.permute(order)


@lanewise
def xor(first: Ints, second: Ints) -> Ints:
    return first ^ second


@lanewise
def either(first: Ints, second: Ints) -> Ints:
    return first | second


@lanewise
def both(first: Ints, second: Ints) -> Ints:
    return first & second


@lanewise
def shift_up(word: Ints, places: Ints) -> Ints:
    return word << places


@lanewise
def append_first(word: Ints, bits: Ints) -> Ints:
    """`word` with the first of `bits` as its new lowest bit."""
    return word << 1 | bits >> 31


@lanewise
def with_first_bits(word: Ints, place: Ints, bits: Ints, count: Ints) -> Ints:
    """`word` with the first `count` of `bits` added from its bit `place` on."""
    rest = word.filled(32) - count
    return word | bits >> rest << rest - place


@lanewise
def where_equal(keys: Ints, wanted: Ints, chosen: Floats, otherwise: Floats) -> Floats:
    """`chosen` in the lanes whose key is the `wanted` one, and `otherwise` in the others."""
    return keys.equals(wanted).where(chosen, otherwise)


@lanewise
def any_zero(words: Ints) -> bool:
    return words.equals(0).any()


@lanewise
def lists_with_zero(words: Ints) -> int:
    """How many lists have a lane that is 0."""
    paths = words.layout.paths
    found = words.equals(0).where(words.filled(1), 0).over_list(operator.or_)
    return (found & words.per_lane(lambda lane: int(lane % paths == 0))).equals(1).count()


@lanewise
def add(first: Floats, second: Floats) -> Floats:
    return first + second


@lanewise
def subtract(first: Floats, second: Floats) -> Floats:
    return first - second


@lanewise
def lower(first: Ints, second: Ints) -> Ints:
    """Return the lower of two floats, each given by its bits as an integer.

    A negative float is lower than any that is not, but two negative ones are not put in order.
    """
    return first.min(second)


@lanewise
def f_node(top: Ints, bottom: Ints) -> Ints:
    """Min-sum: the product of the signs, with the smaller magnitude."""
    return ((top ^ bottom) & SIGN) | (top & MAGNITUDE).min(bottom & MAGNITUDE)


@lanewise
def g_node(top: Ints, bottom: Floats, left_bits: Ints) -> Floats:
    """bottom + (1 - 2 b) top, where b is the first of `left_bits`."""
    return (top ^ (left_bits & SIGN)).view(Floats) + bottom


@lanewise
def cost_of_one(llr: Ints) -> Ints:
    """The path metric grows by |llr| for a bit that goes against its LLR."""
    return llr.max(llr.filled(0))


@lanewise
def cost_of_zero(llr: Ints) -> Ints:
    return cost_of_one(llr ^ SIGN)


@lanewise
def children(
    metric: Floats, if_zero: Ints, if_one: Ints, coins: Ints
) -> tuple[Floats, Floats, Ints]:
    """The metrics of the likely and the unlikely child, and -1 where the likely bit is 1.

    Where both cost the same, the first of `coins` is the likely bit.
    """
    likely = metric + if_zero.min(if_one).view(Floats)
    unlikely = metric + if_zero.max(if_one).view(Floats)
    return likely, unlikely, (if_one < if_zero + (coins >> 31)).where(if_one.filled(-1), 0)


@lanewise
def hard_decide(bits: Ints, margin: Ints, llr: Ints) -> tuple[Ints, Ints]:
    """Append the sign of `llr` to `bits`, and keep the smallest magnitude in `margin`."""
    return (bits << 1) | (llr >> 31), margin.min(llr & MAGNITUDE)


@lanewise
def track_weakest(weakest: Ints, least: Ints, second: Ints, llr: Ints) -> tuple[Ints, Ints]:
    """Before `hard_decide`: a mask of the least sure bit, and the second least magnitude."""
    magnitude = llr & MAGNITUDE
    return (magnitude < least).where(llr.filled(1), weakest << 1), second.min(least.max(magnitude))


@lanewise
def is_tied(least: Ints, second: Ints) -> bool:
    """Whether an LLR is 0, or the two smallest magnitudes are equal."""
    return (least.equals(0) | least.equals(second)).any()


@lanewise
def has_odd_parity(bits: Ints) -> Ints:
    """-1 where the word has an odd number of ones, and 0 elsewhere."""
    for places in (16, 8, 4, 2, 1):
        bits = bits ^ bits << places
    return spread_first(bits)


@lanewise
def is_in_doubt(metric: Floats, margin: Floats, spare: Ints) -> bool:
    """Whether a path could pay `margin` to flip a bit and still earn a place in its list."""
    return ((metric + margin).bits <= worst_in_list(metric.bits, spare)).any()


@lanewise
def repeat_bits(bits: Ints, places: Ints) -> Ints:
    """A copy of `bits` at each set bit of `places`; the copies must not overlap."""
    return bits * places


@lanewise
def transform_word(word: Ints) -> Ints:
    """The polar transform of 32 packed bits, which is its own inverse."""
    for size in (1, 2, 4, 8, 16):
        second_halves = sum(1 << bit for bit in range(32) if not bit & size)
        word = word ^ ((word & second_halves) << size)
    return word


@lanewise
def rank(metric: Ints, remainder: Ints) -> Ints:
    """Lowest for the best path that passes the CRC, or the best of all if none does."""
    return (remainder.equals(0) & (metric < NO_PATH)).where(metric | SIGN, metric)


@lanewise
def flip(llr: Ints, bits: Ints) -> Ints:
    """The LLR of a bit's sum with the first of `bits`."""
    return llr ^ (bits & SIGN)


@lanewise
def spread_first(bits: Ints) -> Ints:
    """-1 where the first of `bits` is 1, and 0 elsewhere."""
    return (bits < 0).where(bits.filled(-1), 0)
