"""Records the list decoder's work on one frame, leaf by leaf, to debug another decoder against."""

from typing import NamedTuple

import numpy as np

from polar_gym.codes.gf2 import transform
from polar_gym.decoding import arithmetic as op
from polar_gym.decoding import output, scl
from polar_gym.decoding.block import BlockDecoder, Offset
from polar_gym.decoding.packed import DecoderSettings, PackedCode
from polar_gym.decoding.transfer import load, load_coins
from polar_gym.decoding.tree import (
    METRIC,
    WORD_BITS,
    WORD_LAYER,
    allocate,
    open_tree,
    span_of,
    trunk_start,
)
from polar_gym.simd.jit import kernel
from polar_gym.simd.lanes import rows, trailing_zeros
from polar_gym.simd.vectors import Layout


class Trace(NamedTuple):
    """One pass over one block. Each array's last axis has the places in the list."""

    # [stage][position]: a node of stage s has 2**s LLRs, at the positions of its leaves. The list
    # is as it was before the node's first leaf. A leaf's LLR is negated where its parity is 1.
    llrs: np.ndarray
    metrics: np.ndarray  # [leaf], after it; infinite at an empty place
    parents: np.ndarray  # [leaf]: each path's place before it
    inputs: np.ndarray  # [leaf]: each path's bit of u


def traces_of(decoder: BlockDecoder, llr: np.ndarray) -> dict[int, Trace]:
    """Return the trace of each list size that the decoder tries on one frame's LLRs."""
    code, packed = decoder.code, decoder.packed
    mother, coins = decoder.kernel_inputs(llr[None], decoder.offset)
    traces = {}
    for settings in DecoderSettings.passes(decoder.receiver):
        layout = Layout.single(settings.list_size)
        by_leaf = code.n, layout.paths
        found = Trace(
            np.zeros((code.level_size.bit_length(), *by_leaf), np.float32),
            np.zeros(by_leaf, np.float32),
            np.zeros(by_leaf, np.int32),
            np.zeros(by_leaf, np.int32),
        )
        memory = allocate(layout, span_of(packed))[0]
        is_rejected = kernel(_trace, layout)(packed, settings, memory, mother, coins, found)
        found = found._replace(inputs=found.inputs & 1)
        if decoder.offset:
            _add_offset(found, decoder.offset, code.info_mask)
        traces[settings.list_size] = found
        if not is_rejected:
            break
    return traces


def _add_offset(trace: Trace, offset: Offset, info_mask: np.ndarray) -> None:
    """Turn the trace of the linear code, which the kernel decodes, into that of the code itself."""
    inputs = transform(offset.words[0].copy())
    trace.inputs[inputs == 1] ^= 1
    trace.llrs[0, (offset.v[0] == 1) & info_mask] *= -1
    for stage in range(1, len(trace.llrs)):
        code_bits = transform(inputs.reshape(-1, 1 << stage).copy()).ravel()
        trace.llrs[stage, code_bits == 1] *= -1


def _trace(
    layout: Layout,
    code: PackedCode,
    decoder: DecoderSettings,
    memory: np.ndarray,
    llr: np.ndarray,
    coins: np.ndarray,
    trace: Trace,
) -> bool:
    """Fills the trace, and returns whether the frame is rejected."""
    tree = open_tree(layout, decoder, memory, code)
    llrs, metrics = rows(layout, trace.llrs, 0), rows(layout, trace.metrics, 0)
    parents, inputs = rows(layout, trace.parents, 0), rows(layout, trace.inputs, 0)
    load(tree, memory, llr, 0)
    load_coins(tree, memory, coins, 0)
    scl.start(tree, memory)
    for leaf in range(code.n):
        scl.decode(tree, code, leaf, leaf + 1, False)
        for stage in range(trailing_zeros(leaf | tree.root) + 1):  # the nodes that start here
            size = 1 << stage
            for i in range(size):
                if leaf == 0 and stage > 0:
                    llrs[stage * code.n + i] = tree.trunk[trunk_start(tree.span, size) + i]
                else:
                    llrs[stage * code.n + leaf + i] = tree.llrs[size + i]
        metrics[leaf], parents[leaf] = tree.paths[METRIC], tree.ancestors[0]
        inputs[leaf] = op.spread_first(op.shift_up(tree.sums[leaf >> WORD_LAYER], leaf % WORD_BITS))
    output.conclude(tree, code, False)
    return output.verdict(tree, code, 0)[2]
