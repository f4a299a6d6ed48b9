"""`sweep`: its agreement with published levels, its speed, its intervals, and a chart.

Every part but `two_cores` uses one thread. Run that one on an idle machine.
"""

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, hardware, report, run_parts
from polar_agents.output.style import save_figure
from polar_agents.output.tables import table

UPLINK = {"modulation": "qpsk", "list_size": 8, "target_fer": 1e-3}

# The path of a CSV file with the columns link, payload, length and qpsk_esn0_db, for the settings
# above, from results/ of github.com/robmaunder/polar-3gpp-matlab at ca94103.
TABLE_VARIABLE = "REQUIRED_SNR_CSV"
OFFSET_DB = 0.1  # its script reported each level one step too high, until its commit 44b4953
AGREEMENT_TOLERANCE_DB = 0.02

# 25 payloads at each of four lengths, up to a rate of about 0.8 with the CRC
TIMED_SIZES = {108: "12:3:84", 216: "12:6:156", 324: "12:10:252", 432: "12:14:348"}
TIMED_SWEEP = f"""
import sys
import polar_agents as pa
settings = {UPLINK} | dict(workers=int(sys.argv[1]))
for length, payloads in {TIMED_SIZES}.items():
    result = pa.sweep("5g-uplink", payload=payloads, length=length, **settings)
    assert all(point.level().reach <= 0.05 for point in result.points) and len(result.points) == 25
"""

SEEDS = 400
TRUTH_ERRORS = 100_000  # at each of two levels
TRUTH_STEP_DB = 0.04
COVERAGE_CASES: dict[str, tuple[pg.PolarCode, dict[str, Any], dict[str, Any]]] = {
    "5G's uplink, 20 in 64, L = 8, FER 0.01": (
        pg.nr_code("uplink", 20, 64),
        {"list_size": 8},
        {"target_fer": 0.01},
    ),
    "(32,16), SC, FER 0.001": (pg.construct("5g", 32, 16), {"list_size": 1}, {"target_fer": 1e-3}),
    "(32,16), SC, 4 fading blocks, FER 0.01": (
        pg.construct("5g", 32, 16),
        {"list_size": 1, "channel": pg.BlockFading(4)},
        {"target_fer": 0.01},
    ),
    "(32,16), SC, FER 0.001, by estimates": (
        pg.construct("5g", 32, 16),
        {"list_size": 1},
        {"target_fer": 1e-3, "rare": True},
    ),
}


def agreement() -> None:
    if TABLE_VARIABLE not in os.environ:
        print(f"Skipping the agreement; set {TABLE_VARIABLE} to the published table's path.")
        return
    published = np.genfromtxt(
        os.environ[TABLE_VARIABLE], delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    differences: dict[int, dict[int, float]] = {}
    for link, payload, length, theirs in published[["link", "payload", "length", "qpsk_esn0_db"]]:
        size = {"payload": payload, "length": length, "tolerance_db": AGREEMENT_TOLERANCE_DB}
        (row,) = pa.sweep(f"5g-{link}", **size, **UPLINK, workers=1).rows()
        if not row["gap"]:
            differences.setdefault(length, {})[payload] = row["esn0_db"] - (theirs - OFFSET_DB)
    rows = [
        [length, ", ".join(f"{payload}: {each:+.2f}" for payload, each in by_payload.items())]
        for length, by_payload in differences.items()
    ]
    every = [each for by_payload in differences.values() for each in by_payload.values()]
    summary = (
        f"Over these {len(every)} sizes the mean difference is {statistics.fmean(every):+.3f} dB, "
        f"and the largest is {max(map(abs, every)):.3f} dB."
    )
    if gaps := len(published) - len(every):
        summary += f" The table's other {gaps} sizes are gaps."
    header = ["length", "payload: our Es/N0 minus theirs after the offset, dB"]
    report("sweep-agreement", f"{table(header, rows)}\n\n{summary}")


def one_core() -> None:
    cold, warm = (cpu for _, cpu in timed_runs(workers=1))
    text = f"On one thread they take {warm:.0f} s of CPU time, or {cold:.0f} s on the first run."
    report("sweep-one-core", f"{text}\n{hardware()}.")


def two_cores() -> None:
    cold, warm = (wall for wall, _ in timed_runs(workers=2))
    text = f"On two cores they take {warm:.0f} s by the clock, or {cold:.0f} s on the first run."
    report("sweep-two-cores", f"{text}\n{hardware()}.")


def timed_runs(workers: int) -> list[tuple[float, float]]:
    """Return the seconds by the clock and of CPU time: with no compiled kernel, and then again."""
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            started, before = time.perf_counter(), os.times()
            command = [sys.executable, "-c", TIMED_SWEEP, str(workers)]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            after = os.times()
            cpu = after.children_user + after.children_system
            cpu -= before.children_user + before.children_system
            seconds.append((time.perf_counter() - started, cpu))
    return seconds


def coverage() -> None:
    rows = []
    for name, (code, link, target) in COVERAGE_CASES.items():
        runs = (pa.sweep([code], **link, **target, seed=seed, workers=1) for seed in range(SEEDS))
        levels = [run.points[0].level() for run in runs]
        mean = statistics.fmean(each.value for each in levels)
        truth = true_level(code, link, target["target_fer"], near_db=mean)
        covered = sum(each.low <= truth <= each.high for each in levels)
        spread = statistics.stdev(each.value for each in levels)
        rows.append([name, f"{covered / SEEDS:.1%}", f"{mean - truth:+.3f}", f"{spread:.3f}"])
        print(*rows[-1], flush=True)
    header = ["case", f"intervals that cover, of {SEEDS}", "bias, dB", "standard deviation, dB"]
    report("sweep-coverage", table(header, rows))


def true_level(code: pg.PolarCode, link: dict[str, Any], fer: float, near_db: float) -> float:
    """Return the level by two long counts on either side of it, without the sweep's fit."""
    stop = {"min_errors": TRUTH_ERRORS, "max_frames": 10**9, "workers": 1}
    low, high = near_db - TRUTH_STEP_DB, near_db + TRUTH_STEP_DB
    noisy, quiet = (
        pg.simulate(code, ebn0_db=level, **link, **stop, seed=SEEDS).fer for level in (low, high)
    )
    return low + (high - low) * math.log(noisy / fer) / math.log(noisy / quiet)


def picture() -> None:
    sizes = {"payload": [12, 16, 20, 28, 40, 56, 80, 112, 160], "length": [108, 216, 432]}
    parts = {"crc": "CRC11", "precoder": "pac:1011011", "tolerance_db": 0.03}
    result = pa.sweep(["5g-uplink", "learned"], **sizes, **parts, **UPLINK, workers=1)
    print(result)
    RESULTS.mkdir(parents=True, exist_ok=True)
    save_figure(result.figure(), RESULTS / "sweep.png")


if __name__ == "__main__":
    run_parts(__doc__, agreement, one_core, two_cores, coverage, picture)
