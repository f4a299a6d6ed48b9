"""Measures what the manual says of the hidden suite, beyond its published ranking."""

import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np

import polar_agents as pa
from common import RESULTS, ROOT, RUNS, hardware, report, run_parts
from polar_agents.harness.scoring import scoring_count
from polar_agents.harness.suites.generator import drawn_scenario
from polar_agents.output.tables import table
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.simulation.sampler import StopRule
from polar_gym.simulation.workers import open_pool

FRESH_DRAWS = (11, 12, 13)  # nothing was developed or tuned on these
LEARNERS = ("paired", "evolution")
SEEDS = 3
SHARES = (1 / 16, 1 / 4, 1 / 2, 1)


def geometric_mean(ratios: list[float]) -> float:
    return float(np.exp(np.log(ratios).mean()))


def fresh_draws() -> None:
    boards = [
        pa.bench_suite("hidden", LEARNERS, seeds=SEEDS, draw=draw, out=RUNS / f"hidden-{draw}")
        for draw in FRESH_DRAWS
    ]
    board = pa.load_board(*boards)
    if board.crashes:
        raise SystemExit(str(board))
    rows = []
    for agent in (row["agent"] for row in board.summary()):
        points = [point for point in board.rows() if point["agent"] == agent]
        along = [geometric_mean([p["ratio"] for p in points if p["share"] == s]) for s in SHARES]
        by_draw = [row["ratio"] for b in boards for row in b.summary() if row["agent"] == agent]
        seconds = sum(run["seconds"] for run in board.runs if run["agent"] == agent)
        rows.append(
            [
                agent,
                *(f"{ratio:.3f}" for ratio in along),
                ", ".join(f"{ratio:.2f}" for ratio in by_draw),
                f"{seconds / SEEDS / len(FRESH_DRAWS):.0f}",
            ]
        )
    header = ["agent", "1/16 of the budget", "1/4", "1/2", "all", "each draw", "seconds a seed"]
    report("hidden-fresh", f"{table(header, rows)}\n\n{hardware()}.")


def interleaved() -> None:
    """What a rule without frames would have, if it could choose a random interleaver."""
    ratios = []
    with open_pool() as pool:
        for target in pa.bench_suite("hidden").suite.all_targets:
            told = drawn_scenario(0, target.name, pool)
            scenario = replace(told, interleaver="random:0")
            code = standard_code("5g", scenario)
            test = scoring_count(scenario, code, StopRule(None, target.frames), pool)
            ratios.append(test.errors / target.standard_errors)
    report(
        "hidden-interleaved",
        f"On draw 0, the 5G set behind a random interleaver has {geometric_mean(ratios):.2f} of "
        f"the best rule's FER, from {min(ratios):.2f} to {max(ratios):.2f} by task.",
    )


def example() -> None:
    out = RUNS / "cleanrl-hidden"
    subprocess.run([sys.executable, ROOT / "examples/cleanrl_hidden.py", "--out", out], check=True)
    RESULTS.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(out / "paper/curves.png", RESULTS / "example-curves.png")
    (row,) = (row for row in pa.load_board(out).summary() if row["agent"] == "my-ppo")
    report(
        "hidden-example",
        "Over five seeds it scores {score:.2f} [{score_low:.2f}, {score_high:.2f}], with "
        "{ratio:.2f} of the best rule's FER.".format(**row),
    )


if __name__ == "__main__":
    run_parts(__doc__, fresh_draws, interleaved, example)
