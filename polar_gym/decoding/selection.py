"""Which paths survive an information bit: the best L of each path's two children.

Metrics are non-negative floats, compared here by their bit patterns. A list of L paths has
the next power of two of lanes. The extra ones are `spare`: all bits set there, none elsewhere.
"""

from polar_gym.simd.lanes import lanewise
from polar_gym.simd.vectors import Floats, Ints, Mask

NO_PATH = 0x7F800000  # infinity, the metric of a lane that holds no path
_ABOVE_ALL, _PLACE_BITS = 2**21, 9  # of a key in fixed point: a metric, then a child's place

# The survivors' metrics, their parents' lanes, -1 for those that are unlikely children, and the
# metrics of the children that are pruned
Survivors = tuple[Ints, Ints, Ints, Ints]


def _gaps(below: int) -> list[int]:
    return [1 << power for power in reversed(range(below.bit_length() - 1))]


@lanewise
def worst_in_list(metric: Ints, spare: Ints) -> Ints:
    return (metric | spare).over_list(Ints.max)


def _exchange(keys: Ints, origin: Ints, run: int, gap: int, descending: bool) -> tuple[Ints, Ints]:
    """Order the pairs of lanes `gap` apart. Runs of `run` lanes alternate in direction."""

    def takes_larger(lane: int) -> int:
        return int(bool(lane & gap) ^ bool(lane % keys.layout.paths & run) ^ descending)

    other = keys.partner(gap)
    ordered = keys.per_lane(takes_larger).equals(1).where(keys.max(other), keys.min(other))
    return ordered, ordered.equals(keys).where(origin, origin.partner(gap))


def _merge(keys: Ints, origin: Ints, run: int, descending: bool) -> tuple[Ints, Ints]:
    """Sort each run of lanes whose keys first rise and then fall, or the reverse."""
    for gap in _gaps(run):
        keys, origin = _exchange(keys, origin, run, gap, descending)
    return keys, origin


def _sort(keys: Ints, descending: bool) -> tuple[Ints, Ints]:
    """Bitonic sort of each list: the sorted keys, and the lanes that they came from."""
    origin = keys.per_lane(lambda lane: lane)
    for half_run in reversed(_gaps(keys.layout.paths)):
        keys, origin = _merge(keys, origin, 2 * half_run, descending)
    return keys, origin


@lanewise
def in_rising_order(metric: Ints) -> Ints:
    return _sort(metric, descending=False)[0]


@lanewise
def is_contested(likely: Ints, unlikely: Ints, spare: Ints) -> bool:
    """Whether some path's unlikely child beats another's likely child."""
    return (unlikely < worst_in_list(likely, spare)).any()


@lanewise
def is_crowded(likely: Ints, spare: Ints) -> bool:
    """Whether some path's children would not fit in the lanes that `all_children` gives them."""
    paths = likely.layout.paths
    second_child = spare.shuffle(lambda lane: lane - lane % paths + (2 * lane + 1) % paths)
    beyond = likely.per_lane(lambda lane: -(lane % paths >= paths // 2))
    return ((likely < NO_PATH) & ((second_child | beyond) < 0)).any()


@lanewise
def all_children(likely: Ints, unlikely: Ints) -> Survivors:
    """As `survivors` for a list that is still filling: lane i's children take 2i and 2i + 1."""

    def parent(lane: int) -> int:
        return lane - (lane % likely.layout.paths + 1) // 2

    flipped = likely.per_lane(lambda lane: -(lane % 2))
    metric = (flipped < 0).where(unlikely.shuffle(parent), likely.shuffle(parent))
    return metric, likely.per_lane(parent), flipped, likely.filled(NO_PATH)


@lanewise
def survivors(likely: Ints, unlikely: Ints, spare: Ints) -> Survivors:
    """The best unlikely child faces the worst likely one, the second best the second worst.

    Spare lanes count as -1, so they sort last and are never taken over.
    """
    paths = likely.layout.paths
    holders, holder_lanes = _sort(likely | spare, descending=True)
    rivals, rival_lanes = _sort(unlikely, descending=False)
    taken = rivals < holders
    # A list that loses nothing keeps its order, or ties would depend on the frames beside it.
    changed = taken.shuffle(lambda lane: lane - lane % paths)
    metric = (changed & spare.equals(0)).where(rivals.min(holders), likely)
    parent = changed.where(taken.where(rival_lanes, holder_lanes), likely.per_lane(lambda i: i))
    pruned = changed.where(rivals.max(holders), unlikely)
    return metric, parent, taken.where(likely.filled(-1), 0), pruned


def _follows_a_higher(metric: Ints) -> Mask:
    return metric < metric.shuffle(lambda lane: lane - (lane % metric.layout.paths > 0))


@lanewise
def is_unsorted(metric: Ints) -> bool:
    return _follows_a_higher(metric).any()


@lanewise
def could_reorder(likely: Ints, unlikely: Ints, spare: Ints) -> bool:
    """Whether a stable sort of all children might give another list than the likely ones."""
    return ((unlikely <= worst_in_list(likely, spare)) | _follows_a_higher(likely)).any()


@lanewise
def sorted_survivors(likely: Floats, unlikely: Floats, spare: Ints) -> Survivors:
    """Of whole metrics, by a stable sort. A path's likely child stands before its unlikely one."""
    paths = likely.layout.paths
    place = likely.per_lane(lambda lane: 2 * (lane % paths))

    def key(metric: Floats) -> Ints:
        return metric.min(metric.filled(_ABOVE_ALL)).to_ints() << _PLACE_BITS | place

    def metric_of(key: Ints) -> Ints:
        whole = key >> _PLACE_BITS
        return (whole < _ABOVE_ALL).where(whole.to_floats().bits, NO_PATH)

    holders, rivals = _sort(key(likely), True)[0], _sort(key(unlikely) | 1, False)[0]
    kept, dropped = (
        _merge(half, place, paths, False)[0] for half in (rivals.min(holders), rivals.max(holders))
    )
    is_spare = spare < 0
    parent = (kept >> 1 & paths - 1) + likely.per_lane(lambda lane: lane - lane % paths)
    metric = is_spare.where(kept.filled(NO_PATH), metric_of(kept))
    return metric, parent, kept.filled(0) - (kept & 1), metric_of(is_spare.where(kept, dropped))
