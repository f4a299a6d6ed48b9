"""How time grows with L N log N, and memory with the number of frames."""

import subprocess
import sys
import tempfile
import time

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


def start_up() -> None:
    def seconds(cache: str, *command: str) -> str:
        script = (
            f"import os; os.environ['NUMBA_CACHE_DIR'] = {cache!r}; import polar_agents.__main__"
        )
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-c", script, *command], cwd=cache, check=True, capture_output=True
        )
        return f"{time.perf_counter() - started:.1f}"

    rows = []
    for line in ("train --overwrite", "baseline 5g --n 128 --ebn0 2"):
        with tempfile.TemporaryDirectory() as cache:
            rows.append(
                [f"`polar-maze {line}`", *(seconds(cache, *line.split()) for _ in range(2))]
            )
    started = time.perf_counter()
    pg.construct("tal-vardy", 1024, 512, 2.0)
    tal_vardy = f"Tal–Vardy at N = 1,024 takes {time.perf_counter() - started:.1f} s."
    report(
        "start-up", f"{table(['whole command', 'first run, s', 'later, s'], rows)}\n\n{tal_vardy}"
    )


if __name__ == "__main__":
    run_parts(__doc__, time_per_frame, memory, start_up)
