"""The leaderboard of the built-in agents, and the memory of networks beside a Q table's."""

import shutil
import subprocess
import sys

import gymnasium as gym

import polar_gym as pg
from common import RESULTS, ROOT, hardware, parser, report
from polar_agents.learners.names import learner_class
from polar_agents.output.tables import table

CHEAP = "random,sarsa,paired,design"
BOARDS = {
    "leaderboard": f"--agent {CHEAP},ppo,maskable-ppo,a2c,dqn --task 16-sc,16-genie2,128-genie8",
    "leaderboard-256": f"--agent {CHEAP},maskable-ppo,dqn --task 256-genie8 --seeds 3",
    "leaderboard-crc": f"--agent {CHEAP} --task 128-crc4",
}


def board(name: str, scheduler: str | None) -> None:
    folder, where = ROOT / "runs" / name, ["--scheduler", scheduler] if scheduler else []
    command = [sys.executable, "-m", "polar_agents", "bench", *BOARDS[name].split()]
    subprocess.run([*command, "--out", folder, *where], check=True, stdout=subprocess.DEVNULL)
    RESULTS.mkdir(parents=True, exist_ok=True)
    for suffix in (".png", ".csv"):
        shutil.copy(folder / f"leaderboard{suffix}", RESULTS / f"{name}{suffix}")
    tables = (folder / "leaderboard.txt").read_text()
    report(name, f"```sh\npolar-maze bench {BOARDS[name]}\n```\n\n{tables}\n{hardware()}.")


def memory() -> None:
    rows = []
    for n in (128, 256, 1024):
        row = [n]
        for name in ("sarsa", "paired", "maskable-ppo", "dqn"):
            kind = learner_class(name)
            agent = kind(gym.make(pg.ENV_ID, n=n, k=n // 2, observation=kind.observation))
            cell = f"{sum(array.nbytes for array in agent.arrays().values()) / 2**10:,.0f} KiB"
            if model := getattr(agent, "model", None):
                buffer = getattr(model, "replay_buffer", None) or model.rollout_buffer
                size = sum(getattr(value, "nbytes", 0) for value in vars(buffer).values())
                cell += f" + {size / 2**20:,.0f} MiB"
            row.append(cell)
        rows.append(row)
    report("agent-memory", table(["N", "Q table", "paired", "MaskablePPO", "DQN"], rows))


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--scheduler", help="a Dask scheduler's address")
    address = arguments.parse_args().scheduler
    memory()
    for each in BOARDS:
        board(each, address)
