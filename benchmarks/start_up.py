"""The wait for a first result, with an empty cache and later. Run it on an idle machine."""

import compileall
import itertools
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from common import ROOT, hardware, parser, report
from polar_agents.output.tables import table

FIRST_EPISODE = """
import time, gymnasium as gym, polar_gym
started = time.perf_counter()
env, ended = gym.make("PolarMaze-v0"), False
env.reset(seed=0)
while not ended:
    ended = env.step(0)[2]
print(time.perf_counter() - started)
"""
DESIGN = "design --length 200 --payload 100 --crc CRC11 --list-size 8 --ebn0 2.65"
BUDGET, ROUNDS = 50, 3

Python = Callable[..., tuple[float, str]]  # given its arguments: the seconds, and the output


def python_on(source: Path, folder: str) -> Python:
    """With the packages in `source`, and the cache in `folder`."""
    paths = os.pathsep.join([str(source), str(source / "agents")])
    env = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": folder}

    def run(*arguments: str) -> tuple[float, str]:
        started, command = time.perf_counter(), [sys.executable, *arguments]
        done = subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        return time.perf_counter() - started, done.stdout.decode()

    return run


def train(python: Python) -> float:
    return python("-m", "polar_agents", "train", "--overwrite")[0]


def first_episode(python: Python) -> float:
    return float(python("-c", FIRST_EPISODE)[1])


def design(python: Python) -> float:
    seconds, printed = python("-m", "polar_agents", *DESIGN.split(), "--overwrite", "--json")
    return seconds - min(BUDGET, json.loads(printed)["seconds_used"])


JOBS = {
    "`polar-maze train`": train,
    "`gym.make` to the end of an episode": first_episode,
    "The README's `design`, outside its budget": design,
}


def measure(job: Callable[[Python], float], sources: list[Path]) -> tuple[list[float], float]:
    """The median first run of each source, which take turns; and a later run of the last."""
    rounds = []
    for number in range(ROUNDS):
        rounds.append([])
        for source in sources:
            with tempfile.TemporaryDirectory() as folder:
                rounds[-1].append(job(python_on(source, folder)))
                if (number, source) == (0, sources[-1]):
                    later = job(python_on(source, folder))
    return [sorted(each)[ROUNDS // 2] for each in zip(*rounds, strict=True)], later


def checked_out(revision: str, folder: Path) -> Path:
    subprocess.run(["git", "archive", "-o", folder / "source.tar", revision], cwd=ROOT, check=True)
    with tarfile.open(folder / "source.tar") as archive:
        archive.extractall(folder, filter="data")
    return folder


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--against", metavar="REVISION", help="also time this git revision")
    revision, rows = arguments.parse_args().against, []
    with tempfile.TemporaryDirectory() as other:
        sources = [checked_out(revision, Path(other)), ROOT] if revision else [ROOT]
        for source, packages in itertools.product(sources, ["polar_gym", "agents"]):
            compileall.compile_dir(source / packages, quiet=1)  # as pip does on installing
        for name, job in JOBS.items():
            (*theirs, ours), later = measure(job, sources)
            compared = (f"{each:.1f} ({ours / each:.2f})" for each in theirs)
            rows.append([name, f"{ours:.1f}", f"{later:.1f}", *compared])
            print(*rows[-1], file=sys.stderr, flush=True)
    header = [
        "seconds",
        "first run",
        "later",
        *[f"first run at {revision} (ratio)"] * bool(revision),
    ]
    report("start-up", f"{table(header, rows)}\n\n{hardware()}.")
