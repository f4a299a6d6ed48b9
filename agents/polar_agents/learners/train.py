"""`train`: learn a code on the maze, and test it beside the standard ones."""

import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym

from polar_agents.learners.base import MAZE_SETTINGS, Learner, split_settings
from polar_agents.learners.names import learner_class
from polar_agents.learners.result import LEARNED, TrainResult
from polar_agents.output.runs import CODE_FILE, Out, Run, holds_run, open_run, stored_settings
from polar_gym import (
    ENV_ID,
    InputError,
    PolarCode,
    Scenario,
)
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.constructions.standards import baselines
from polar_gym.envs.config import config_of
from polar_gym.simulation.counting import count_errors, count_shared_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool, open_pool

AGENT_FILE, REPORT_FILE = "agent.npz", "train.json"
CURVE_PICTURE, POLICY_PICTURE = "learning_curve.png", "policy.png"
_OUTPUTS = [CODE_FILE, AGENT_FILE, REPORT_FILE, CURVE_PICTURE, POLICY_PICTURE]
_SNAPSHOTS = 20
_TEST_ERRORS, _CURVE_ERRORS = 10_000, 2_000
_TEST_OPERATIONS = 2**35  # for each code: some seconds

Progress = Callable[[str, float], None]  # a phase, and the fraction of it that is done
Prepared = tuple[Learner, dict[str, Any]]  # with its plan, and what its folder knows it by
logger = logging.getLogger("polar_gym")


def train(
    scenario: Scenario,
    agent: str = "sarsa",
    *,
    episodes: int | None = None,
    train_ebn0_db: float | tuple[float, float] | None = None,
    settings: dict[str, Any] | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> TrainResult:
    """Learn a code on the maze, and test it beside the standard sets.

    Args:
        agent: One of `LEARNERS`.
        episodes, train_ebn0_db: How long, and at what level or range; by default what suits it.
        settings: The agent's keywords, and the env's `frames_per_episode` and `reward`.

    >>> pa.train(pg.Scenario(16, 8, list_size=1, ebn0_db=0.0)).code.info_set
    (7, 9, 10, 11, 12, 13, 14, 15)
    """
    kind, report = learner_class(agent), progress or (lambda phase, fraction: None)
    level = {} if train_ebn0_db is None else {"ebn0_db": train_ebn0_db}
    if level and scenario.noise.is_discrete:
        raise InputError(f"The {scenario.channel_name} has no Eb/N0 to train at; leave that out.")

    def prepare(settings: dict[str, Any]) -> Prepared:
        for_maze, own = split_settings(settings)
        maze: dict[str, Any] = kind.training_maze(scenario) | level | for_maze
        env = gym.make(ENV_ID, **maze)
        learner = kind(
            env, seed, **kind.training_settings(scenario, config_of(env).ebn0_range, own)
        )
        learner.set_plan(episodes)
        described = learner.describe() | {k: maze[k] for k in MAZE_SETTINGS if k in maze}
        return learner, scenario.to_dict() | {
            "agent": kind.name,
            "episodes": len(learner.plan),
            "seed": learner.seed,
            "train_ebn0_db": learner.config.ebn0_range,
            "settings": described,
        }

    learner, identity = usual = prepare(settings or {})
    if not overwrite and _may_hold_former_run(out, identity, kind.former_settings):
        learner, identity = _former_run(prepare, kind.former_settings, settings or {}, out) or usual
    with open_pool(workers) as pool, open_run(out, "train", identity, _OUTPUTS, overwrite) as run:
        if run.folder and (run.folder / AGENT_FILE).exists():
            learner = kind.load(run.folder / AGENT_FILE, learner.env)
        snapshots = _learn(learner, run, report)
        result = _test(scenario, learner, snapshots, pool, report)
        run.write_code(result.code, result.made_by())
        run.write_report(REPORT_FILE, result.to_dict())
        if run.folder:
            _draw(result, run.folder)
        return result


def _may_hold_former_run(out: Out, identity: dict[str, Any], former: dict[str, Any]) -> bool:
    """Whether `out` lacks this run, and has one of its agent without the newer settings."""
    newer = former.keys() & identity["settings"].keys()
    own = (each for each in stored_settings(out, "train") if each.get("agent") == identity["agent"])
    has_older = any(newer - {*(each.get("settings") or ())} for each in own)
    return has_older and not holds_run(out, "train", identity)


def _former_run(
    prepare: Callable[[dict[str, Any]], Prepared],
    former: dict[str, Any],
    given: dict[str, Any],
    out: Out,
) -> Prepared | None:
    """The run in `out`, if it is from before some settings existed. It ends as it began."""
    if former | given != given | former:
        return None
    try:
        learner, identity = prepare(former | given)
    except InputError:
        return None
    identity["settings"] = {k: v for k, v in identity["settings"].items() if k not in former}
    if not holds_run(out, "train", identity):
        return None
    listed = ", ".join(f"{name}={value}" for name, value in former.items())
    logger.warning(f"This run began with {listed}, and keeps that; --overwrite starts a new one.")
    return learner, identity


def _learn(learner: Learner, run: Run, report: Progress) -> dict[int, PolarCode]:
    """Finish the learner's plan. Returns its greedy codes along the way, by episode."""
    # The checkpoint is written before the agent, so it may be ahead but never behind.
    taken = [each for each in run.state.get("snapshots", []) if each[0] <= learner.episodes]
    run.state["snapshots"] = taken

    def save() -> None:
        if run.folder:
            with run.saving():
                run.save()
                learner.save(run.folder / AGENT_FILE)

    def after_batch(_: Learner) -> None:
        if learner.episodes and learner.fraction * _SNAPSHOTS >= len(taken) + 1:
            taken.append([learner.episodes, learner.code().info_set])
        if learner.resumes and run.is_due():
            save()
        report("learning", learner.fraction)

    learner.finish(after_batch)
    save()
    codes = {episodes: learner.config.scenario.code(info_set) for episodes, info_set in taken}
    return codes | {learner.episodes: learner.code()}


def _test(
    scenario: Scenario,
    agent: Learner,
    snapshots: dict[int, PolarCode],
    pool: Pool,
    report: Progress,
) -> TrainResult:
    report("testing", 0.0)
    frames = max(1000, _TEST_OPERATIONS // frame_cost(scenario))
    stop = StopRule(_TEST_ERRORS, frames)
    test = count_shared_errors(
        Sampler(stop, pool),
        {LEARNED: agent.code()} | baselines(scenario),
        scenario,
        noise_key(agent.seed, Stream.TEST),
        lambda counts: report("testing", stop.fraction(counts)),
    )
    key = noise_key(agent.seed, Stream.CURVE)
    sampler = Sampler(StopRule(_CURVE_ERRORS, frames // 10), pool)
    measure = functools.cache(lambda code: count_errors(sampler, code, scenario, key))
    curve = {}
    for episodes, code in snapshots.items():
        curve[episodes] = measure(code)
        report("learning curve", len(curve) / len(snapshots))
    return TrainResult(scenario, agent, test, curve)


def _draw(result: TrainResult, folder: Path) -> None:
    from polar_agents.learners.curve_figure import learning_figure
    from polar_agents.learners.maze_figure import maze_figure
    from polar_agents.output.style import save_figure

    save_figure(learning_figure(result), folder / CURVE_PICTURE)
    title, agent = f"{result.agent.name}: {result.scenario}", result.agent
    paths = dict(list(result.test.codes.items())[:2])
    save_figure(maze_figure(title, paths, agent.preferences()), folder / POLICY_PICTURE)
