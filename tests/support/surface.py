"""Describes what programs can rely on: names, arguments, flags, output keys and seeded results.

Run as a script on a release, it prints the record that `test_released.py` holds later ones to.
"""

import contextlib
import csv
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer

import polar_agents as pa
import polar_gym as pg
from polar_agents import cli

PACKAGES = ("polar_gym", "polar_agents", "polar_agents.sb3")
COMMAND_LINES = {
    "train": "train --list-size 1 --episodes 500",
    "design": "design --n 16 --list-size 2 --ebn0 0 --frames 2e4",
    "baseline": "baseline gaussian --n 16 --list-size 2 --ebn0 0",
    "evaluate": "evaluate 5g gaussian --n 16 --k 8 --list-size 2 --ebn0 0,3 --target-fer 0.1",
    "bench": "bench --agent sarsa --frames 1000 --seeds 1",
    "convert": "convert baseline/code.json",
    "train-matched": "train --length 12 --k 6 --precoder pac:1011 --episodes 500",
    "design-payload": "design --length 24 --payload 12 --crc CRC4 --ebn0 2 --frames 2e4",
    "baseline-nr": "baseline 5g-downlink --length 108 --payload 32 --rnti 7 --ebn0 2",
    "evaluate-rare": "evaluate 5g --n 16 --k 8 --crc CRC4 --ebn0 2,12 --rare --ber --union-bound",
    "bench-sweep": "bench --agent sarsa --set lam=0.5 --n 16 --ebn0 0 --frames 1000 --seeds 1",
    "convert-table": "convert train-matched/code.json table.json --format table",
    "inspect": "inspect 5g-uplink --length 32 --payload 12",
    "design-requirement": "design --n 16 --payload 6 --crc CRC4 --precoder none --target-fer 0.05 "
    "--max-undetected 2e-3 --frames 2e5",
    "design-range": "design --n 16 --list-size 2 --ebn0 0:2 --frames 2e4",
    "evaluate-receivers": "evaluate 5g --n 16 --k 8 --ebn0 1,3 --fixed-point 5,6,8,1 "
    "--min-confidence 0,0.9 --false-alarms --min-errors 50",
    "evaluate-bec": "evaluate 5g beta --n 16 --channel bec --probability 0.2,0.4 --target-fer 0.1",
    "bench-suite": "bench --suite quick --agent rank --seeds 1",
    "baseline-learned": "baseline learned --n 16 --list-size 1 --ebn0 2",
    "train-policy": "train-policy --family family.json --frames 1e4",
    "export": "export 5g-uplink --length 32 --payload 12 --fixed-point 5,6,8,1 "
    "--min-confidence 0.9 --frames 5",
}
FAMILY = [{"n": 16, "k": 8, "list_size": 2, "ebn0_db": [0, 2]}, {"n": 32, "k": 12, "ebn0_db": 1}]


def arguments(function):
    """[name, kind, default] for each. A default that is not plain data counts as "set"."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "set"

    parameters = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each.default)] for each in parameters]


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("polar_")]
    found = {name for base in ours for name in vars(base) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        found |= {field.name for field in dataclasses.fields(kind)}
    return sorted(found)


def names():
    """Each exported name and public member, with its arguments if it is our function."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            parts = {path: value}
            if isinstance(value, type):
                parts = {path: value.__init__}
                parts |= {f"{path}.{m}": getattr(value, m, None) for m in _members(value)}
            for where, part in parts.items():
                is_ours = inspect.isroutine(part) and "polar_" in getattr(part, "__module__", "")
                found[where] = arguments(part) if is_ours else None
    return found


def flags():
    """For each command: its flags, and whether each takes a value."""
    commands = typer.main.get_command(cli.make_app()).commands
    return {
        name: {
            flag: not getattr(each, "is_flag", False)
            for each in command.params
            for flag in each.opts
        }
        for name, command in commands.items()
    }


def _key_paths(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in _key_paths(item, f"{path}[]")}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in _key_paths(item, f"{path}/{name}")}
    return {path.removesuffix("[]")}


def outputs():
    """The keys of what each command prints, and of the files that it writes."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("family.json").write_text(json.dumps(FAMILY))
        for name, line in COMMAND_LINES.items():
            with (
                contextlib.redirect_stdout(io.StringIO()) as printed,
                contextlib.suppress(SystemExit),
            ):
                cli.main([*line.split(), "--json", *["--out", name] * (name != "inspect")])
            found[name] = sorted(_key_paths(json.loads(printed.getvalue())))
            for file in sorted(Path(name).glob("[!.]*")):
                keys = []
                if file.suffix == ".csv":
                    keys = next(csv.reader(file.read_text().splitlines()))
                elif file.suffix == ".json" and file.stem not in ("run", "checkpoint"):
                    keys = sorted(_key_paths(json.loads(file.read_text())))
                found[file.as_posix()] = keys
    return found


def _digest(*arrays):
    content = b"".join(np.asarray(array, np.float64).tobytes() for array in arrays)
    return hashlib.sha256(content).hexdigest()[:16]


def _episodes(**settings):
    env, rng = gym.make(pg.ENV_ID, **settings), np.random.default_rng(0)
    path = pg.construct("5g", env.unwrapped.n, env.unwrapped.k).info_mask
    seen, ends = [env.reset(seed=7)[0]], []
    for _ in range(60):
        for steps, action in enumerate(path ^ (rng.random(len(path)) < 0.02), 1):
            observation, reward, ended, _, info = env.step(int(action))
            seen += [observation, info["action_mask"]]
            if ended:
                ends.append(f"{steps}:{reward:g}:{info['outcome']}")
                break
        seen.append(env.reset()[0])
    return [" ".join(ends), _digest(*seen)]


def _vector_steps(mode):
    envs = gym.make_vec(pg.ENV_ID, 5, n=32, k=12, list_size=4, autoreset_mode=mode)
    envs.reset(seed=11)
    steps = [envs.step(row)[:4] for row in np.random.default_rng(0).random((300, 5)) < 0.2]
    return _digest(*(part for step in steps for part in step))


def _count(n, k, crc, list_size, ebn0_db, **settings):
    code = pg.construct("5g", n, k, crc=crc)
    result = pg.simulate(code, list_size, ebn0_db, min_errors=200, seed=3, **settings)
    return [result.errors, result.frames]


def _whole_chain(code):
    payloads = np.random.default_rng(0).integers(0, 2, (50, code.payload_bits))
    llr = pg.transmit(code, code.encode(payloads), ebn0_db=1.0, seed=1)
    result = pg.simulate(code, 8, 2.0, min_errors=100, seed=3, ber=True)
    decoded = pg.ListDecoder(code, 8).decode_with_crc(llr)
    return [result.frames, result.undetected.errors, _digest(code.encode(payloads), *decoded)]


def _sticky_episodes():
    """The wrapper draws from the maze's `np_random`."""
    env = gym.wrappers.StickyAction(gym.make(pg.ENV_ID), 0.1)
    env.reset(seed=5)
    steps = []
    for action in np.random.default_rng(0).random(500) < 0.3:
        steps.append(env.step(int(action))[:3])
        if steps[-1][2]:
            env.reset()
    return _digest(*(part for step in steps for part in step))


def _session_rewards():
    session = pa.Session(pa.TASKS["16-sc"], seed=3)
    env, envs, rewards = session.make_env(), session.make_vec(3), []
    envs.reset()
    for _ in range(40):
        env.reset()
        rewards += [env.step(1)[1], *envs.step(np.ones(3, int))[1]]
    return _digest(rewards)


def _sarsa(episodes, **settings):
    agent = pa.SarsaLambda(gym.make(pg.ENV_ID, **settings), seed=2).learn(episodes)
    return [list(agent.code().info_set), agent.steps, agent.history[-1][1], round(agent.q.sum(), 6)]


def _family_episodes():
    env, rng = gym.make(pg.FAMILY_ENV_ID, family=FAMILY), np.random.default_rng(0)
    seen = [env.reset(seed=7)[0]]
    for action in rng.random(400) < 0.3:
        observation, reward, ended, _, info = env.step(int(action))
        seen += [observation, reward, info["scenario"], info["ebn0_db"]]
        if ended:
            seen.append(env.reset()[0])
    return _digest(*(np.round(part, 2) for part in seen))


def _receiver_chain(**receiver):
    code = pg.nr_code("uplink", 24, 72)
    payloads = np.random.default_rng(0).integers(0, 2, (200, code.payload_bits))
    llr = pg.transmit(code, code.encode(payloads), ebn0_db=2.0, seed=1)
    link = {"receiver": receiver, "ebn0_db": 2.0, "min_errors": 100, "seed": 3}
    decoded = pg.ListDecoder(code, receiver=receiver).decode_with_crc(llr)
    return [
        pg.simulate(code, **link).frames,
        pg.false_alarms(code, **link).frames,
        _digest(*decoded),
    ]


def suite_digest(name):
    """Names a suite's tasks, with their budgets and the two codes that fix each score."""
    suite = pa.load_suite(name)
    record = [each.to_dict() for each in (*suite.tasks, *suite.all_targets)]
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:16]


def _suite_scores():
    return {row["agent"]: round(row["score"], 6) for row in pa.bench_suite("blind").summary()}


SEEDED = {
    "env": _episodes,
    "env, CRC": lambda: _episodes(n=64, k=32, crc="CRC4", decoder="scl", observation="index"),
    "env, range": lambda: _episodes(
        n=64, k=20, list_size=8, channel="rayleigh", ebn0_db=(0, 4), observation="features"
    ),
    "env, many frames": lambda: _episodes(frames_per_episode=9, reward="log"),
    "env, precoded": lambda: _episodes(n=32, k=12, precoder="pac:1011011", length=24),
    "env, sticky": _sticky_episodes,
    "session": _session_rewards,
    "vector env, next step": lambda: _vector_steps("NextStep"),
    "vector env, same step": lambda: _vector_steps("SameStep"),
    "simulate, SC": lambda: _count(256, 128, None, 1, 3.0),
    "simulate, SCL": lambda: _count(128, 64, None, 8, 3.5),
    "simulate, CRC": lambda: _count(128, 64, "CRC11", 32, 2.5),
    "simulate, Genie": lambda: _count(64, 32, None, 3, 4.0, decoder="genie", channel="rayleigh"),
    "PAC": lambda: _whole_chain(pg.construct("reed-muller", 64, 32, precoder="pac:1011011")),
    "uplink": lambda: _whole_chain(pg.nr_code("uplink", 16, 60)),
    "downlink": lambda: _whole_chain(pg.nr_code("downlink", 40, 108, 0x4601)),
    "sarsa": lambda: _sarsa(3000, list_size=1),
    "sarsa, long": lambda: _sarsa(5000, n=64, k=32, list_size=4, ebn0_db=1.0),
    "env, family": _family_episodes,
    "env, BSC": lambda: _episodes(channel="bsc", probability=0.05, observation="blind"),
    "simulate, BEC": lambda: _count(64, 32, None, 8, None, channel="bec", probability=0.35),
    "receiver, adaptive": lambda: _receiver_chain(decoder="adaptive"),
    "receiver, fixed point": lambda: _receiver_chain(fixed_point="5,6,8,1"),
    "receiver, threshold": lambda: _receiver_chain(min_confidence=0.5),
    "suite scores": _suite_scores,
}


if __name__ == "__main__":
    record = {"names": names(), "flags": flags(), "outputs": outputs()}
    record["seeded"] = {name: measure() for name, measure in SEEDED.items()}
    record["tasks"] = {name: task.to_dict() for name, task in pa.TASKS.items()}
    record["choices"] = {"constructions": pg.CONSTRUCTIONS, "learners": pa.LEARNERS}
    record["suites"] = {name: suite_digest(name) for name in pa.SUITES}
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        + "\n }"
        for part, items in record.items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
