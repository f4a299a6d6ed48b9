"""How time grows with L N log N, and memory with the number of frames."""

import subprocess
import sys

import polar_gym as pg
from common import hardware, report, run_parts
from polar_agents.output.tables import table
from speed import rates, trial_work

PEAK_MEMORY = """
import resource, sys, polar_gym as pg
pg.simulate(pg.construct("5g", 128, 64), 8, 2.0, min_errors=None, max_frames=int(sys.argv[1]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def time_per_frame() -> None:
    list_sizes, rows = (1, 8, 32), []
    for depth in (6, 8, 10, 12, 14):
        n, row = 2**depth, [f"{2**depth:,}"]
        code = pg.construct("gaussian", n, n // 2, 2.0)
        measured = rates(*(trial_work(code, size) for size in list_sizes), repeats=5)
        for size, frames_per_second in zip(list_sizes, measured, strict=True):
            seconds = 1 / frames_per_second
            row.append(f"{seconds * 1e6:,.2f} µs ({seconds * 1e12 / (size * n * depth):.0f} ps)")
        rows.append(row)
    report(
        "scaling", f"{table(['N', *(f'L = {size}' for size in list_sizes)], rows)}\n\n{hardware()}."
    )


def memory() -> None:
    def peak(frames: int) -> float:
        return float(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, str(frames)]))

    peak(1)  # compiling takes memory of its own
    rows = [[f"{frames:,}", f"{peak(frames):.0f}"] for frames in (10**5, 10**6, 10**7)]
    report("memory", table(["frames", "peak memory of `simulate`, MiB"], rows))


if __name__ == "__main__":
    run_parts(__doc__, time_per_frame, memory)
