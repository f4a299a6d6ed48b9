"""The maze with a modulation: how close its return is to a code's FER, and what learners reach."""

import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import RUNS, hardware, link_of, report, run_parts
from polar_agents.output.tables import table
from polar_gym.codes.constructions.standards import standard_code, top_code

FRAMES_PER_EPISODE, EPISODES = 1000, 200
FRAMES = FRAMES_PER_EPISODE * EPISODES
SIZE = {"symbols": 32, "crc": "CRC6", "list_size": 8, "scheme": "multilevel"}
TASKS = ["16qam-crc4", "64qam-shaped"]
LEARNERS = ["evolution", "paired", "sarsa"]
RULES = ["gaussian", "rank-weight"]


def _without_top_level(scenario: pg.Scenario) -> pg.PolarCode:
    is_below = np.arange(scenario.n) < scenario.n - scenario.level_size
    return top_code(scenario, np.where(is_below, scenario.bit_distances(), -1))


def _without_lowest_level(scenario: pg.Scenario) -> pg.PolarCode:
    is_above = np.arange(scenario.n) >= scenario.level_size
    return top_code(scenario, np.where(is_above, scenario.bit_distances(), -1))


def _gaussian(scenario: pg.Scenario) -> pg.PolarCode:
    return standard_code("gaussian", scenario)


def scrambler() -> None:
    """Each row has FRAMES of scrambled words in the maze, and as many of random payloads."""
    qam16 = SIZE | {"modulation": "16qam"}
    qam64 = SIZE | {"modulation": "64qam"}
    bicm = {"scheme": "bicm"}
    cases = [
        ("Gaussian", _gaussian, qam16 | {"payload": 64, "esn0_db": 7}),
        ("Gaussian", _gaussian, qam64 | {"payload": 128, "esn0_db": 14}),
        ("Gaussian", _gaussian, qam64 | {"payload": 112, "esn0_db": 12, "shaping": 24}),
        ("Gaussian", _gaussian, qam16 | bicm | {"payload": 64, "esn0_db": 7.5}),
        (
            "Gaussian",
            _gaussian,
            qam16 | bicm | {"payload": 64, "esn0_db": 7.5, "interleaver": "random:0"},
        ),
        ("Gaussian", _gaussian, qam16 | {"payload": 16, "esn0_db": 0}),
        ("Gaussian", _gaussian, qam16 | bicm | {"payload": 16, "esn0_db": 0}),
        ("no lowest level", _without_lowest_level, qam16 | {"payload": 40, "esn0_db": 5}),
        ("no top level", _without_top_level, qam16 | {"payload": 32, "esn0_db": 9}),
    ]
    rows = []
    for name, construct, arguments in cases:
        scenario = pg.Scenario(**arguments)
        code = construct(scenario)
        maze = pg.PolarMazeEnv(**scenario.to_dict(), frames_per_episode=FRAMES_PER_EPISODE)
        returns, _ = maze.play([code.info_mask] * EPISODES, range(EPISODES))
        lost = round(-returns.sum() * FRAMES_PER_EPISODE)
        errors = pg.simulate(code, **link_of(scenario), min_errors=None, max_frames=FRAMES).errors
        link = scenario.modulation_title + (", interleaved" if scenario.interleaver else "")
        counts = [f"{lost:,}", f"{errors:,}", f"{lost / errors:.2f}"]
        rows.append([link, scenario.payload_bits, f"{scenario.esn0_db:.3g}", name, *counts])
    header = ["code", "payload", "Es/N0, dB", "set", "lost in the maze", "by the code", "ratio"]
    report("maze-scrambler", table(header, rows))


def learners() -> None:
    folder = RUNS / "modulated-tasks"
    boards = [
        pa.bench(LEARNERS, TASKS, out=folder / "learners"),
        pa.bench(RULES, TASKS, seeds=1, out=folder / "rules"),
    ]
    cells = {(row["agent"], row["task"]): _cell(row) for each in boards for row in each.summary()}
    rows = [[agent, *(cells[agent, task] for task in TASKS)] for agent in LEARNERS + RULES]
    standards = [boards[0].finished(task)[0]["standards"] for task in TASKS]
    rows.append(["5G's uplink code", *map(_uplink_cell, standards)])
    rows.append(
        ["FER of the best standard set", *(_fer_cell(*each.values()) for each in standards)]
    )
    report("modulated-tasks", f"{table(['', *TASKS], rows)}\n\n{hardware()}.")


def _cell(row: dict) -> str:
    text = "{ratio:.2f} [{ratio_low:.2f}, {ratio_high:.2f}]".format(**row)
    return text + (f", {row['seconds']:.0f} s" if row["frames"] else "")


def _uplink_cell(standards: dict[str, dict]) -> str:
    """The baselines begin with the best standard set, and end with 5G's code."""
    (_, best), *_, (name, uplink) = standards.items()
    return f"{uplink['errors'] / best['errors']:.1f}, {name.removeprefix('5g-uplink ')}"


def _fer_cell(best: dict, *_: dict) -> str:
    return f"{best['errors'] / best['frames']:.3f}, from {best['errors']:,} errors"


if __name__ == "__main__":
    run_parts(__doc__, scrambler, learners)
