"""A quick first attempt in fixed point, for callers that want only the output of each list.

Once LLRs saturate, the rules fill the list with paths that lie a saturated LLR behind the best, and
replace those at nearly every leaf. They hardly ever win. So a hasty decoder does not follow them
exactly, and keeps a *ceiling*: the lowest metric that any path it got wrong could have. No metric
ever falls below that, so the paths beneath it are just those of the exact decoder, in the same
order. If the output is one of them and passes the CRC, it stands. Otherwise the frame is decoded
again without haste. Where `limits` is None, all this compiles to nothing.
"""

from typing import Any

from polar_gym.decoding import arithmetic as op
from polar_gym.decoding.packed import Limits, PackedCode
from polar_gym.decoding.selection import NO_PATH, is_unsorted
from polar_gym.decoding.tree import METRIC, WORD_BITS, Tree
from polar_gym.simd.jit import inlined, optional
from polar_gym.simd.lanes import count_ones, lanewise, word_at
from polar_gym.simd.vectors import Floats, Ints

CEILING, FIRST_LEAF = range(2)  # the rows of `Tree.pruned`, which the confidence takes otherwise
# Frozen leaves raise the best metric. With many more ahead, it would often pass the ceiling.
_MOST_FROZEN_AHEAD = 64


@lanewise
def _far_behind(metric: Floats, most_llr: Floats, most_metric: Floats) -> Floats:
    """The metric from which a path counts as far behind the best of its list."""
    return metric.over_list(Floats.min) + most_llr.min(most_metric)


@lanewise
def _any_below(metric: Floats, bound: Floats) -> bool:
    return (metric < bound).any()


@lanewise
def _is_in_doubt(rank: Ints, ceiling: Ints, checks_crc: Ints) -> bool:
    first = rank.over_list(Ints.min)
    fails_crc = (checks_crc >= 1) & (first >= 0)
    return ((ceiling < NO_PATH) & (fails_crc | (ceiling <= first & op.MAGNITUDE))).any()


@lanewise
def _is_lowered(ceiling: Ints) -> bool:
    return (ceiling < NO_PATH).any()


@inlined
def _applies(tree: Tree, limits: Limits | None) -> bool:
    if limits is None:
        return False
    return tree.layout.paths > 1 and tree.decoder.integer_weighing is None


@optional
def start(tree: Tree, limits: Limits) -> None:
    """Begin a list without haste."""
    if _applies(tree, limits):
        tree.pruned[CEILING] = op.fill(tree.layout, NO_PATH)
        tree.pruned[FIRST_LEAF] = op.fill(tree.layout, tree.n)


@optional
def allow(tree: Tree, limits: Limits, code: PackedCode) -> None:
    """Let the decoder be hasty in the code's last words."""
    if _applies(tree, limits):
        word, frozen = code.info_words.size, 0
        while word > 0:
            frozen += WORD_BITS - count_ones(code.info_words[word - 1])
            if frozen > _MOST_FROZEN_AHEAD:
                break
            word -= 1
        tree.pruned[FIRST_LEAF] = op.fill(tree.layout, word * WORD_BITS)


@inlined
def _is_hasty(tree: Tree, limits: Limits, leaf: int) -> bool:
    return _applies(tree, limits) and leaf >= word_at(tree.pruned, FIRST_LEAF * tree.layout.width)


@inlined
def neglects_far_paths(tree: Tree, limits: Limits, leaf: int) -> bool:
    """Whether the decoder is hasty. If so, it now gives up on the paths that are far behind."""
    if not _is_hasty(tree, limits, leaf):
        return False
    bound = _far_behind(tree.paths[METRIC], limits.internal, limits.metric)
    tree.pruned[CEILING] = op.lower(tree.pruned[CEILING], bound)
    return True


@inlined
def neglects_flips(tree: Tree, limits: Limits, leaf: int, flipped: Any) -> bool:
    """Likewise, if the list is in order, and children with the metrics `flipped` are far behind."""
    metric = tree.paths[METRIC]
    if not _is_hasty(tree, limits, leaf) or is_unsorted(metric):
        return False
    are_near = _any_below(flipped, _far_behind(metric, limits.internal, limits.metric))
    return not are_near and neglects_far_paths(tree, limits, leaf)


@optional
def lower(tree: Tree, limits: Limits, amount: Any) -> None:
    """Lower the ceiling by `amount`, by which all path metrics have just fallen.

    A ceiling below 0 is as bad as one of 0, so `cost_of_one`, which is max(x, 0), stops it there.
    """
    if _applies(tree, limits):
        tree.pruned[CEILING] = op.cost_of_one(op.subtract(tree.pruned[CEILING], amount))


@inlined
def must_repeat(tree: Tree, limits: Limits | None, has_output: bool, crc_bits: int) -> bool:
    """Once the paths are ranked, or the decoder has given up: whether haste may have mattered."""
    if not _applies(tree, limits):
        return False
    if not has_output:
        return _is_lowered(tree.pruned[CEILING])
    return _is_in_doubt(tree.paths[METRIC], tree.pruned[CEILING], crc_bits)
