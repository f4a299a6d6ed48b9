"""The leaderboard of the built-in agents, and the memory of networks beside a Q table's."""

import json
import re
import subprocess
import sys

import gymnasium as gym

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, RUNS, hardware, report, run_parts
from polar_agents.learners.names import learner_class
from polar_agents.output.tables import table, write_csv

CHEAP, NETWORKS = "design,paired,sarsa,random", "ppo,maskable-ppo,a2c,dqn"
BOARDS = {
    "short": f"--agent {CHEAP},{NETWORKS} --task 16-sc,16-genie2,16-scl4,64-genie4",
    "medium": f"--agent {CHEAP},{NETWORKS} --task 128-genie8,128-crc4,256-genie8",
    "long": f"--agent {CHEAP} --task 512-crc11,1024-crc11 --seeds 3",
}


def runs_of(name: str) -> list[dict]:
    folder = RUNS / f"leaderboard-{name}"
    command = [sys.executable, "-m", "polar_agents", "bench", *BOARDS[name].split()]
    subprocess.run([*command, "--out", folder], check=True, stdout=subprocess.DEVNULL)
    return json.loads((folder / "bench.json").read_text())["runs"]


def _cell(row: dict) -> str:
    interval = " [{ratio_low:#.3g}, {ratio_high:#.3g}]" if row["has_interval"] else ""
    text = ("{ratio:#.3g}" + interval + ", {seconds:.0f} s").format(**row)
    return re.sub(r"\.(?!\d)", "", text)


def leaderboard() -> None:
    runs = [run for name in BOARDS for run in runs_of(name)]
    tasks = [pa.TASKS[name] for name in dict.fromkeys(run["task"] for run in runs)]
    board = pa.Leaderboard(tasks, f"{CHEAP},{NETWORKS}".split(","), runs)
    rows = {(row["task"], row["agent"]): row for row in board.summary() if row["seeds"]}
    RESULTS.mkdir(parents=True, exist_ok=True)
    write_csv(RESULTS / "leaderboard.csv", list(rows.values()))

    def grid(agents: str) -> str:
        names = agents.split(",")
        tasks = [task for task in pa.TASKS if (task, names[-1]) in rows]
        lines = [[task, *(_cell(rows[task, agent]) for agent in names)] for task in tasks]
        return table(["task", *names], lines)

    commands = "\n".join(f"polar-maze bench {options}" for options in BOARDS.values())
    parts = f"```sh\n{commands}\n```", grid(CHEAP), grid(NETWORKS), f"{hardware()}."
    report("leaderboard", "\n\n".join(parts))


def rules() -> None:
    """They are the same for every seed, and meet the noise that the leaderboard's agents do."""
    names = ["rank", "rank-weight"]
    tasks = [name for name, task in pa.TASKS.items() if not task.scenario.modulation]
    board = pa.bench(names, tasks, seeds=1)
    cells = {
        (row["task"], row["agent"]): "{ratio:#.3g} [{ratio_low:#.3g}, {ratio_high:#.3g}]".format(
            **row
        )
        for row in board.summary()
    }
    rows = [[task, *(cells[task, name] for name in names)] for task in tasks]
    report("leaderboard-rules", table(["task", *names], rows))


def memory() -> None:
    rows = []
    for n in (128, 256, 1024):
        row = [n]
        for name in ("sarsa", "paired", "maskable-ppo", "dqn"):
            kind = learner_class(name)
            maze = kind.training_maze(pg.Scenario(n, n // 2, ebn0_db=2.0))
            agent = kind(gym.make(pg.ENV_ID, **maze))
            cell = f"{sum(array.nbytes for array in agent.arrays().values()) / 2**10:,.0f} KiB"
            if model := getattr(agent, "model", None):
                buffer = getattr(model, "replay_buffer", None) or model.rollout_buffer
                size = sum(getattr(value, "nbytes", 0) for value in vars(buffer).values())
                cell += f" + {size / 2**20:,.0f} MiB"
            row.append(cell)
        rows.append(row)
    report("agent-memory", table(["N", "Q table", "paired", "MaskablePPO", "DQN"], rows))


if __name__ == "__main__":
    run_parts(__doc__, memory, rules, leaderboard)
