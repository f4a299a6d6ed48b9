"""An export's debug vectors: all that the decoder works out for some chosen frames."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from polar_gym import InputError, checks
from polar_gym.decoding.batch import BatchDecoder
from polar_gym.decoding.trace import Trace, traces_of

STAGES, LEAVES = "debug_stages.txt", "debug_leaves.txt"
_PASS = "frame block list_size"
_MOST_LLRS = 2 * 10**7  # in the file of stages


def check_debug_frames(given: Any, frames: int, decoder: BatchDecoder) -> tuple[int, ...]:
    """Return the distinct numbers of a caller's frames, each of which must be a test vector."""
    if given is None:
        return ()
    listed = checks.one_or_many("debug_frames", given)
    chosen = tuple(sorted(set(checks.integers("A frame of debug_frames", listed, 0, frames - 1))))
    code, paths = decoder.code, sum(decoder.receiver.list_sizes)
    most = _MOST_LLRS // (len(decoder.blocks) * code.n * code.n.bit_length() * paths)
    if len(chosen) > most:
        raise InputError(
            f"{checks.option('debug_frames')} names {len(chosen):,} frames, but for this "
            f"code and list size the debug files can hold only {most:,}; choose fewer, or a "
            "shorter list."
        )
    return chosen


def debug_files(decoder: BatchDecoder, llr: np.ndarray, frames: tuple[int, ...]) -> dict[str, str]:
    """Return the text of each file, by its name, for those rows of the received LLRs."""
    if not frames:
        return {}
    stages = [f"{_PASS} leaf stage path llrs"]
    leaves = [f"{_PASS} leaf path parent input metric"]
    for frame in frames:
        for number, (block, columns) in enumerate(
            zip(decoder.blocks, decoder.columns, strict=True)
        ):
            for list_size, trace in traces_of(block, llr[frame, columns]).items():
                prefix = f"{frame} {number} {list_size}"
                stages += (f"{prefix} {line}" for line in _stage_lines(trace))
                leaves += (f"{prefix} {line}" for line in _leaf_lines(trace))
    return {STAGES: "\n".join([*stages, ""]), LEAVES: "\n".join([*leaves, ""])}


def _stage_lines(trace: Trace) -> Iterator[str]:
    """Yield a line for each node and path, in the order of decoding."""
    paths = [0]
    for leaf, metrics in enumerate(trace.metrics):
        for stage in reversed(range(len(trace.llrs))):
            if leaf % 2**stage == 0:
                node = trace.llrs[stage, leaf : leaf + 2**stage]
                for path in paths:
                    yield f"{leaf} {stage} {path} {' '.join(map(_number, node[:, path].tolist()))}"
        paths = np.flatnonzero(np.isfinite(metrics)).tolist()


def _leaf_lines(trace: Trace) -> Iterator[str]:
    """Yield a line for each path that a leaf leaves in the list."""
    for leaf, path in np.argwhere(np.isfinite(trace.metrics)).tolist():
        at = leaf, path
        yield f"{leaf} {path} {trace.parents[at]} {trace.inputs[at]} {_number(trace.metrics[at])}"


def _number(value: float) -> str:
    return f"{value + 0.0:.9g}"  # the sum takes the sign off a zero
