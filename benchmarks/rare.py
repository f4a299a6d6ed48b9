"""How far estimates of rare errors can be trusted, and what `design` finds with them."""

import subprocess
import sys
import time

import polar_agents as pa
import polar_gym as pg
from common import RUNS, hardware, in_threads, report, run_parts
from polar_agents.output.tables import table
from polar_agents.search.trial import BEST_STANDARD
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.rare import Estimator
from polar_gym.simulation.rare.result import EstimatedRatio
from polar_gym.simulation.workers import open_pool

SEEDS, ERRORS, MOST_FRAMES = 100, 3000, 10**9
# The 5G construction's n, k and CRC; the list size and decoder; and levels of Eb/N0
CASES = [
    (32, 16, "CRC4", 32, "scl", (6.25,)),
    (64, 32, None, 1, "scl", (6, 7)),
    (64, 38, "CRC6", 4, "scl", (5, 6)),
    (64, 32, None, 2, "genie", (5, 6)),
    (128, 64, None, 8, "scl", (5, 5.5)),
    (128, 75, "CRC11", 8, "scl", (3.75, 4.25)),
]
CURVE = "5g --n 128 --k 64 --ebn0 2:0.5:8 --rare --union-bound --target-fer 1e-9"


def coverage() -> None:
    rows = []
    for n, k, crc, list_size, decoder, levels in CASES:
        code = pg.construct("5g", n, k, crc=crc)
        cases = [pg.Scenario(n, k, crc, list_size, decoder, ebn0_db=level) for level in levels]

        def at_levels(seed: int, code: pg.PolarCode = code, cases: list = cases) -> list:
            with open_pool(1) as pool:  # as `estimate`, with one climb for all the levels
                return Estimator(cases[0], code, noise_key(seed, Stream.RARE), 1).at(cases, pool)

        runs = zip(*in_threads(at_levels, range(SEEDS)), strict=True)
        for case, estimates in zip(cases, runs, strict=True):
            stop = {"min_errors": ERRORS, "max_frames": MOST_FRAMES}
            counted = pg.simulate(code, list_size, case.ebn0_db, decoder=decoder, **stop)
            held = sum(
                e.is_trusted and e.interval[0] <= counted.fer <= e.interval[1] for e in estimates
            )
            mean = sum(each.fer for each in estimates) / SEEDS
            width = sum(each.interval[1] / each.fer - 1 for each in estimates) / SEEDS
            rows.append([case, counted.estimate, f"{mean:.3g} ± {width:.0%}", f"{held} of {SEEDS}"])
            print(*rows[-1], flush=True)
    header = [
        "the 5G construction",
        "counted",
        "mean estimate and interval",
        "intervals that contain it",
    ]
    report("rare-coverage", table(header, rows))


def curve() -> None:
    folder = RUNS / "rare-curve"
    command = [sys.executable, "-m", "polar_agents", "evaluate", *CURVE.split(), "--overwrite"]
    for _ in range(2):  # the first may compile
        started = time.monotonic()
        subprocess.run([*command, "--out", folder], check=True, stdout=subprocess.DEVNULL)
    seconds = time.monotonic() - started
    report("rare-curve", f"The whole command takes {seconds:.0f} s. {hardware()}.")


def weights() -> None:
    rows = []
    for n, k, crc in [
        (128, 75, "CRC11"),
        (128, 88, "CRC24C"),
        (1024, 523, "CRC11"),
        (1024, 536, "CRC24C"),
    ]:
        code, started = pg.construct("5g", n, k, crc=crc), time.monotonic()
        found, size = pg.low_weights(code), pg.Scenario.of(code, ebn0_db=0).size_name
        rows.append([size, found, f"{time.monotonic() - started:.1f}"])
    report("low-weights", table(["the 5G construction", "result", "seconds"], rows))


def design() -> None:
    """Every code is estimated again, on noise that no design saw."""
    lower, rows = pa.design(128, 64, "CRC4", 8, 2.5).code, []
    for level in (4.5, 6.0):
        baseline = pg.estimate(lower, 8, level, seed=99)
        for seed in range(3):
            result = pa.design(128, 64, "CRC4", 8, level, seed=seed)
            own = pg.estimate(result.code, 8, level, seed=100 + seed)
            ratios = result.ratio(result.chosen, BEST_STANDARD), EstimatedRatio(own, baseline)
            rows.append([level, seed, own.estimate, *ratios, f"{result.seconds_used:.0f}"])
            print(*rows[-1], flush=True)
    header = [
        "Eb/N0",
        "seed",
        "FER",
        "over the best standard code's",
        "over that designed for 2.5 dB",
        "seconds",
    ]
    report("design-rare", f"{table(header, rows)}\n\n{hardware()}.")


if __name__ == "__main__":
    run_parts(__doc__, curve, weights, design, coverage)
