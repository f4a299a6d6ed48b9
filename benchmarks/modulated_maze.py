"""The maze with a modulation: how close its return is to a code's FER, and what learners reach."""

import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import RUNS, link_of, report, run_parts
from polar_agents.learners.baselines import BEST_STANDARD
from polar_agents.output.tables import table
from polar_gym.codes.constructions.standards import top_code

FRAMES_PER_EPISODE, EPISODES = 1000, 400
FRAMES = FRAMES_PER_EPISODE * EPISODES
SIZE = {"symbols": 32, "crc": "CRC6", "list_size": 8, "scheme": "multilevel"}
# Each case has the levels that its set may use, or None for all, and then its scenario.
CASES = [
    (None, {"modulation": "16qam", "payload": 64, "esn0_db": 7.5, "scheme": "bicm"}),
    (None, {"modulation": "16qam", "payload": 64, "esn0_db": 7}),
    (None, {"modulation": "64qam", "payload": 128, "esn0_db": 14}),
    (None, {"modulation": "64qam", "payload": 112, "esn0_db": 12, "shaping": 24}),
    (None, {"modulation": "64qam", "payload": 48, "esn0_db": 5, "shaping": 24}),
    ([0, 1], {"modulation": "64qam", "payload": 48, "esn0_db": 12.5}),
    ([2], {"modulation": "64qam", "payload": 32, "esn0_db": 4}),
]
TASKS = ["16qam-crc4", "64qam-shaped"]
LEARNERS = ["evolution", "paired", "sarsa"]
OUR_SARSA = {"spread": 0.65, "race": 0.7}  # two of our additions to the paper's algorithm
RULES = ["gaussian", "rank-weight"]


def scrambler() -> None:
    """Frames lost among scrambled words in the maze, and among the code's own random payloads."""
    rows = []
    for levels, arguments in CASES:
        scenario = pg.Scenario(**SIZE | arguments)
        level_of_bit = np.arange(scenario.n) // scenario.level_size
        may_use = np.isin(level_of_bit, levels or level_of_bit)
        code = top_code(scenario, np.where(may_use, scenario.bit_distances(), -1))
        maze = pg.PolarMazeEnv(**scenario.to_dict(), frames_per_episode=FRAMES_PER_EPISODE)
        returns, _ = maze.play([code.info_mask] * EPISODES, range(EPISODES))
        lost = round(-returns.sum() * FRAMES_PER_EPISODE)
        errors = pg.simulate(code, **link_of(scenario), min_errors=None, max_frames=FRAMES).errors
        by_level = ", ".join(map(str, code.info_mask.reshape(scenario.levels, -1).sum(axis=1)))
        link = [scenario.modulation_title, f"{scenario.esn0_db:.3g} dB"]
        chosen = ["forced" if levels else "Gaussian", by_level]
        rows.append([*link, *chosen, f"{lost:,}", f"{errors:,}", f"{lost / errors:.2f}"])
    header = [
        "code",
        "Es/N0",
        "information set",
        "bits by level",
        "lost in the maze",
        "by the code",
        "ratio",
    ]
    report("maze-scrambler", table(header, rows))


def learners() -> None:
    folder = RUNS / "modulated-tasks"
    boards = [
        pa.bench(LEARNERS, TASKS, settings={"sarsa": [{}, OUR_SARSA]}, out=folder / "learners"),
        pa.bench(RULES, TASKS, seeds=1, out=folder / "rules"),
    ]
    cells = {(row["agent"], row["task"]): _cell(row) for each in boards for row in each.summary()}
    agents = [agent for each in boards for agent in each.agents]
    rows = [[agent, *(cells[agent, task] for task in TASKS)] for agent in agents]
    standards = [boards[0].finished(task)[0]["standards"] for task in TASKS]
    rows.append(["5G's uplink code", *map(_uplink_cell, standards)])
    rows.append(["FER of the best standard construction", *map(_fer_cell, standards)])
    report("modulated-tasks", table(["", *TASKS], rows))


def _cell(row: dict) -> str:
    return "{ratio:.2f} [{ratio_low:.2f}, {ratio_high:.2f}]".format(**row)


def _uplink_cell(standards: dict[str, dict]) -> str:
    *_, (name, uplink) = standards.items()
    ratio = uplink["errors"] / standards[BEST_STANDARD]["errors"]
    return f"{ratio:.1f}, {name.removeprefix('5g-uplink ')}"


def _fer_cell(standards: dict[str, dict]) -> str:
    best = standards[BEST_STANDARD]
    return f"{best['errors'] / best['frames']:.3f}, from {best['errors']:,} errors"


if __name__ == "__main__":
    run_parts(__doc__, scrambler, learners)
