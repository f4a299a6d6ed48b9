"""How often the benchmark's 95% intervals hold the true value, with five seeds.

A made-up agent's score on a target is the sum of the target's own level, the luck of the run, and
some luck on that target alone. The true values come from very many seeds.
"""

import functools
from collections.abc import Callable

import numpy as np

from common import report, run_parts
from polar_agents.harness.board.aggregates import (
    FEWEST_SEEDS,
    chance_to_beat,
    chance_with_interval,
    interquartile_mean,
    ratio_interval,
    with_interval,
)
from polar_agents.output.tables import table

Luck = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]
LUCKS: dict[str, Luck] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "skewed": lambda rng, shape: -rng.gamma(4, 0.5, shape),
    "one run in ten fails": lambda rng, shape: rng.normal(-6 * (rng.random(shape) < 0.1)),
}
# For each shape of suite, the number of each target's task
SHAPES = {"1 task, 23 targets": np.zeros(23, int), "3 tasks": np.arange(3), "5 tasks": np.arange(5)}
TRIALS, MANY_SEEDS, LEAD = 2000, 1000, 1.5


def scores(luck: Luck, tasks: np.ndarray, rng: np.random.Generator, seeds: int) -> np.ndarray:
    of_runs = luck(rng, (seeds, tasks.max() + 1))[:, tasks]
    return np.linspace(0, 2, len(tasks)) + of_runs + 0.5 * rng.normal(size=of_runs.shape)


def suite_coverage(luck: Luck, tasks: np.ndarray, trials: int) -> tuple[float, float]:
    """Return the share of intervals that contain it the true score, and the true chance to beat."""
    draw = functools.partial(scores, luck, tasks, np.random.default_rng(0))
    true_score = interquartile_mean(draw(100 * MANY_SEEDS))
    pairs = ((draw(MANY_SEEDS // 4) + LEAD, draw(MANY_SEEDS // 4)) for _ in range(100))
    true_chance = np.mean([chance_to_beat(*pair) for pair in pairs])
    held = []
    for _ in range(trials):
        first, second = draw(FEWEST_SEEDS), draw(FEWEST_SEEDS)
        _, low, high = with_interval(interquartile_mean, tasks, first)
        _, least, most = chance_with_interval(tasks, first + LEAD, second)
        held.append([low <= true_score <= high, least <= true_chance <= most])
    of_scores, of_chances = np.mean(held, axis=0)
    return of_scores, of_chances


def median_coverage(luck: Luck, trials: int) -> float:
    """Return the share of a single task's intervals that contain it the median, with exact FERs."""
    rng = np.random.default_rng(0)
    median = np.exp(np.median(luck(rng, (100 * MANY_SEEDS,))))
    runs = np.exp(luck(rng, (trials, FEWEST_SEEDS))).tolist()
    intervals = (ratio_interval(ratios, ratios) for ratios in runs)
    return float(np.mean([low <= median <= high for low, high in intervals]))


def coverage() -> None:
    rows = []
    for name, luck in LUCKS.items():
        by_shape = (suite_coverage(luck, tasks, TRIALS) for tasks in SHAPES.values())
        cells = [f"{score:.1%}, {chance:.1%}" for score, chance in by_shape]
        rows.append([name, *cells, f"{median_coverage(luck, 10 * TRIALS):.1%}"])
    header = ["a run's luck", *SHAPES, "a single task's median"]
    method = f"A suite's cell has the score and the chance to beat, from {TRIALS:,} trials each."
    report("coverage", f"{table(header, rows)}\n\n{method}")


if __name__ == "__main__":
    run_parts(__doc__, coverage)
