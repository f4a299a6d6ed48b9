"""Trains a policy in rounds: play its paths in scenarios of a family, then fit its model again."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from polar_agents.learners.agent_file import POLICY
from polar_agents.output.runs import Out, Run, fingerprint, open_run
from polar_agents.policy.coverage import coverage_of
from polar_agents.policy.fitting import Example, fitted
from polar_agents.policy.learned import POLICY_FILE, LearnedPolicy
from polar_agents.policy.network import first_weights
from polar_agents.policy.playing import PATHS, Draw, Played, play
from polar_gym import PolarMazeFamilyEnv, __version__, checks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.envs.family import FAMILIES, Family
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool, open_pool

Progress = Callable[[str, float], None]
_ROUND_ENDS = (1 / 128, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 0.25, 0.4, 0.55, 0.7, 0.85, 1)
_USUAL_OPERATIONS, _MOST_GROUPS = 2e13, 6500  # lane operations, and groups of paths
_USUAL_FRAMES = 2.4e6  # of a path, over the root of a frame's cost: long codes get fewer
_LEAST_FRAMES = 10_000
_FIT_STEPS, _LAST_FIT_STEPS = 1.0, 3.0  # for each group
_FITTING_SHARE = 0.2  # of the time, roughly


def train_policy(
    family: Any = "train",
    *,
    frames: int | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> LearnedPolicy:
    """Train a policy for `learned_code` from nothing. The defaults made the package's own.

    Args:
        family: As for `PolarMazeFamilyEnv`.
        frames: By default, as many as take about half an hour on two cores.
    """
    env, seed = PolarMazeFamilyEnv(family), checks.seed(seed)
    frames = _usual_budget(env.family)[0] if frames is None else check_frames(frames)
    name = family if isinstance(family, str) and family in FAMILIES else "own"
    identity = {"family": _digest(env.family), "frames": frames, "seed": seed}
    with (
        open_pool(workers) as pool,
        open_run(out, f"train-{POLICY}", identity, [POLICY_FILE], overwrite) as run,
    ):
        trainer = Trainer(env, frames, seed, run)
        trainer.finish(pool, progress)
        policy = trainer.policy(name)
        if run.folder:
            policy.save(run.folder / POLICY_FILE)
        return policy


def check_frames(frames: Any) -> int:
    return checks.count("frames", frames, _LEAST_FRAMES, checks.MAX_FRAMES)


class Trainer:
    """All that it draws follows from the seed, so a run that resumes ends as an unbroken one."""

    def __init__(
        self, env: PolarMazeFamilyEnv, frames: int, seed: int, run: Run | None = None
    ) -> None:
        self._env, self._budget, self._seed, self._run = env, frames, seed, run or Run(None)
        rng = np.random.default_rng(noise_key(seed, Stream.TRAINING) % 2**64)  # keys have a sign
        self._draws, self._weights = _schedule(env.family, frames, rng), first_weights(rng)
        self._family_digest, state = _digest(env.family), self._run.state
        self._played = state["played"] = [Played(*each) for each in state.get("played", ())]
        for name, values in state.get("weights", {}).items():
            self._weights[name][...] = values

    def finish(self, pool: Pool, progress: Progress | None = None) -> None:
        with threadpool_limits(1, "blas"):  # more would take the pool's cores, and change the sums
            self._take_rounds(pool, progress)

    def _take_rounds(self, pool: Pool, progress: Progress | None) -> None:
        ends = sorted({math.ceil(share * len(self._draws)) for share in _ROUND_ENDS})
        shares = [_FIT_STEPS] * (len(ends) - 1) + [_LAST_FIT_STEPS]
        steps = [min(300, 20 * end) + round(s * end) for s, end in zip(shares, ends, strict=True)]
        state, examples = self._run.state, list[Example]()

        def report(phase: str, fit: float = 0) -> None:
            fitting = (sum(steps[:number]) + fit * steps[number]) / sum(steps)
            playing = len(self._played) / len(self._draws)
            if progress:
                done = playing + _FITTING_SHARE * (fitting - playing)
                progress(f"round {number + 1} of {len(ends)}, {phase}", done)

        for number in range(state.get("rounds", 0), len(ends)):
            report("playing")
            draws = self._draws[len(self._played) : ends[number]]
            for played in pool.map(play, ((self._env, self._weights, draw) for draw in draws)):
                self._played.append(played)
                self._run.save_if_due()
                report("playing")
            self._run.save()
            examples += [played.example(self._env) for played in self._played[len(examples) :]]
            rng = np.random.default_rng([self._seed, number])
            watch = functools.partial(report, "fitting")
            self._weights = fitted(self._weights, examples, steps[number], rng, pool, watch)
            weights = {name: array.tolist() for name, array in self._weights.items()}
            state.update(rounds=number + 1, weights=weights)
            self._run.save()

    def policy(self, family_name: str = "own") -> LearnedPolicy:
        """As of the last fit."""
        family = self._env.family
        provenance = {
            "polar_gym": __version__,
            "numpy": np.__version__,
            "family": family_name,
            "family_sha256": self._family_digest,
            "seed": self._seed,
            "frames": self._budget,
            "frames_used": sum(played.frames * len(played.lost) for played in self._played),
            "episodes": sum(len(played.lost) for played in self._played),
        }
        met = (family[place].scenario for place in {played.place for played in self._played})
        return LearnedPolicy(self._weights, provenance, coverage_of(met))


def _digest(family: Family) -> str:
    return fingerprint([member.to_dict() for member in family])[:12]


def _roots(family: Family) -> np.ndarray:
    return np.sqrt([frame_cost(member.scenario) for member in family])


def _usual_budget(family: Family) -> tuple[int, float]:
    """The frames, to two digits, and the groups that they are spread over."""
    roots, each = _roots(family), PATHS * _USUAL_FRAMES
    groups = min(_MOST_GROUPS, _USUAL_OPERATIONS / (each * roots.mean()))
    return int(float(f"{groups * each * np.mean(1 / roots):.2g}")), groups


def _schedule(family: Family, frames: int, rng: np.random.Generator) -> list[Draw]:
    """Another budget changes both the number of groups and their frames. Quiet levels get more."""
    usual_frames, usual_groups = _usual_budget(family)
    count = math.ceil(usual_groups * (frames / usual_frames) ** 0.6)
    count = min(count, 3 * _MOST_GROUPS, frames // (100 * PATHS))
    places = np.resize(rng.permutation(len(family)), count)
    shares = rng.random(count)
    parts = (1 + 2 * shares) / _roots(family)[places]
    each = 1 + (frames // PATHS - count) * parts // parts.sum()
    lows, highs = np.array([member.ebn0_range for member in family])[places].T
    levels, seeds = lows + shares * (highs - lows), rng.integers(2**62, size=count)
    columns = (places, levels.round(3), each.astype(np.int64), seeds)
    return [Draw(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
