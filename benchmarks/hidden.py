"""Measures what the manual says of the hidden suite, beyond its published ranking."""

import shutil
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from statistics import geometric_mean

import polar_agents as pa
from common import RESULTS, ROOT, RUNS, hardware, report, run_parts
from polar_agents.harness.scoring import scoring_count
from polar_agents.harness.suites.generator import drawn_scenario
from polar_agents.harness.suites.suite import KNOWING_RULE
from polar_agents.output.tables import table
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.simulation.sampler import StopRule
from polar_gym.simulation.workers import open_pool

FRESH_DRAWS = (11, 12, 13)  # nothing was developed or tuned on these
LEARNERS = ("paired", "evolution")
SEEDS = 3
MORE_FRAMES = 2  # times the budget, to see whether the best learner would still improve


def _checked(board: pa.SuiteBoard) -> pa.SuiteBoard:
    if board.crashes:
        raise SystemExit(str(board))
    return board


def _ratios(boards: list[pa.SuiteBoard], agent: str) -> list[float]:
    return [row["ratio"] for board in boards for row in board.summary() if row["agent"] == agent]


def fresh_draws() -> None:
    boards = []
    longer = []
    for draw in FRESH_DRAWS:
        run = partial(pa.bench_suite, "hidden", seeds=SEEDS, draw=draw)
        out = RUNS / f"hidden-{draw}"
        boards.append(_checked(run(LEARNERS, out=out / "all")))
        for task in boards[-1].suite.tasks:
            more = {"tasks": task.name, "frames": MORE_FRAMES * task.frames}
            longer.append(_checked(run(LEARNERS[0], **more, out=out / task.name)))
    rows = []
    for agent in (KNOWING_RULE, *LEARNERS):
        ratios = _ratios(boards, agent)
        by_draw = ", ".join(f"{ratio:.2f}" for ratio in ratios)
        rows.append([agent, f"{geometric_mean(ratios):.2f}", by_draw])
    header = ["agent", "FER / best rule", "on each draw"]
    report(
        "hidden-fresh",
        f"{table(header, rows)}\n\nWith {MORE_FRAMES} times the budget, the ratio of "
        f"`{LEARNERS[0]}` is {geometric_mean(_ratios(longer, LEARNERS[0])):.2f}.",
    )


def one_seed() -> None:
    """Time the whole command, on a draw that this process has not measured."""
    line = "bench --suite hidden --draw 14 --agent evolution --seeds 1 --overwrite --out"
    start = time.perf_counter()
    command = [sys.executable, "-m", "polar_agents", *line.split(), RUNS / "one-seed"]
    subprocess.run(command, check=True)
    report(
        "hidden-seconds",
        f"One seed of `evolution` takes {time.perf_counter() - start:.0f} s, including drawing the "
        f"tasks and scoring. {hardware()}.",
    )


def interleaved() -> None:
    """Report the FER of the 5G construction behind a random interleaver, over the best rule's."""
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
        "On draw 0, the 5G construction behind a random interleaver has "
        f"{geometric_mean(ratios):.2f} times the FER of the best rule, and {min(ratios):.2f} to "
        f"{max(ratios):.2f} times on the single tasks.",
    )


def example() -> None:
    out = RUNS / "cleanrl-hidden"
    subprocess.run([sys.executable, ROOT / "examples/cleanrl_hidden.py", "--out", out], check=True)
    RESULTS.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(out / "paper/curves.png", RESULTS / "example-curves.png")
    (row,) = (row for row in pa.load_board(out).summary() if row["agent"] == "my-ppo")
    report(
        "hidden-example",
        "Over five seeds it scores {score:.2f} [{score_low:.2f}, {score_high:.2f}], and its "
        "FER is {ratio:.2f} times that of the best rule.".format(**row),
    )


if __name__ == "__main__":
    run_parts(__doc__, fresh_draws, one_seed, interleaved, example)
