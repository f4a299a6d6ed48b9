"""Gives each baseline the same tuning: eight settings, with one seed, on the same tasks.

No published run uses those tasks. The winners go into polar_agents/harness/builtin/tuning.py.
"""

import itertools
import statistics
from collections.abc import Callable
from typing import Any

import polar_agents as pa
import polar_gym as pg
from common import RUNS, parser, report
from polar_agents.harness.scoring import scoring_count
from polar_agents.harness.suites import Suite, Target
from polar_agents.harness.tasks import AnyTask, FamilyTask
from polar_agents.output.tables import table
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.simulation.sampler import StopRule
from polar_gym.simulation.workers import open_pool

Grid = dict[str, list[Any]]
FROM_A_RULE: Grid = {"start_db": [-4]}  # about where the best rule without frames lies
GRIDS: dict[str, dict[str, Grid]] = {
    "hidden": {
        "evolution": FROM_A_RULE
        | {"window": [0.5, 1], "learning_rate": [0.1, 0.2], "generations": [40, 120]},
        "cross-entropy": FROM_A_RULE
        | {"window": [0.5, 1], "learning_rate": [0.3, 0.6], "generations": [15, 40]},
        "paired": FROM_A_RULE
        | {"window": [0.3, 0.6], "learning_rate": [0.15, 0.3], "retries": [8, 24]},
        "sarsa": {
            "curriculum": [True],
            "lam": [0.65, 0.9],
            "spread": [0.65, 0.9],
            "race": [0.5, 0.8],
        },
    },
    "blind": {
        "evolution": {
            "population": [32, 128],
            "learning_rate": [0.1, 0.25],
            "generations": [200, 600],
        }
    },
    "informed": {
        "evolution": {"window": [0.5, 1.5], "learning_rate": [0.1, 0.25], "generations": [100, 400]}
    },
    "family": {
        "evolution": {"noise": [0.03, 0.1], "learning_rate": [0.1, 0.3], "population": [8, 16]}
    },
}
HIDDEN_TASKS = {1: ["128-a", "256-b", "512"], 2: ["128-b", "256-a"]}  # by draw
FLAT_SCENARIOS = [
    pg.Scenario(64, 26, precoder="pac:1011011", ebn0_db=2.5),
    pg.Scenario(128, 80, "CRC4", ebn0_db=3.0),
]
FLAT_FRAMES = 1_000_000
FAMILY_FRAMES = 2_000_000
HELD_OUT = 64  # every so-manyth member of the train family is tested, and not trained on
TEST = StopRule(1500, 200_000)


def _target(name: str, scenario: pg.Scenario) -> Target:
    """Return a target whose standard is the Gaussian construction."""
    with open_pool() as pool:
        test = scoring_count(scenario, standard_code("gaussian", scenario), TEST, pool)
    return Target(name, scenario, test.frames, "gaussian", None, test.errors)


def _suite(tasks: list[AnyTask]) -> Suite:
    targets = {
        task: tuple(_target(f"{task.name}-{i}", each) for i, each in enumerate(task.scenarios))
        for task in tasks
    }
    return Suite("tuning", "", targets)


def _runner(kind: str) -> Callable[[str, list[dict[str, Any]]], Any]:
    """Return a function that runs an agent's settings on the tuning tasks of this kind."""
    if kind == "hidden":
        parts = [
            {"suite": "hidden", "draw": draw, "tasks": names}
            for draw, names in HIDDEN_TASKS.items()
        ]
    elif kind == "family":
        members = pg.load_family("train")
        trained = [member for place, member in enumerate(members) if place % HELD_OUT]
        tested = [
            scenario.at(low + (high - low) / 3) for scenario, (low, high) in members[::HELD_OUT]
        ]
        parts = [{"suite": _suite([FamilyTask("family", trained, tested, FAMILY_FRAMES)])}]
    else:
        tasks = [
            pa.Task(s.size_name, s, FLAT_FRAMES, blind=kind == "blind") for s in FLAT_SCENARIOS
        ]
        parts = [{"suite": _suite(tasks)}]

    def run(agent: str, settings: list[dict[str, Any]]) -> Any:
        boards = []
        for number, part in enumerate(parts):
            out = RUNS / "tuning" / kind / agent / str(number)
            boards.append(
                pa.bench_suite(**part, agents=agent, seeds=1, settings={agent: settings}, out=out)
            )
        return pa.load_board(*boards)

    return run


def tune(kind: str, agent: str) -> None:
    """Report the agent's best setting by the geometric mean of its FER ratios, and the spread."""
    grid = GRIDS[kind][agent]
    settings = [
        dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())
    ]
    board = _runner(kind)(agent, settings)
    if board.crashes:
        raise SystemExit(str(board))
    ratios = {row["agent"]: row["ratio"] for row in board.summary() if row["agent"] in board.agents}
    print(table(["setting", "FER ratio"], [[name, f"{r:.3f}"] for name, r in ratios.items()]))
    best = min(ratios, key=ratios.__getitem__)
    report(
        f"tuning-{kind}-{agent}",
        f"The best setting is `{best}`, with a ratio of {ratios[best]:.2f}. The median setting "
        f"has {statistics.median(ratios.values()):.2f}, and the worst {max(ratios.values()):.2f}.",
    )


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--kinds", nargs="+", choices=GRIDS, default=list(GRIDS))
    arguments.add_argument("--agents", nargs="+", choices=GRIDS["hidden"], default=GRIDS["hidden"])
    asked = arguments.parse_args()
    for each_kind in asked.kinds:
        for each_agent in GRIDS[each_kind]:
            if each_agent in asked.agents:
                tune(each_kind, each_agent)
