"""`train`: learn a code on the maze, and test it beside the standard ones."""

import logging
from pathlib import Path
from typing import Any

from polar_agents.learners.base import Learner, check_episodes
from polar_agents.learners.baselines import decodable_baselines
from polar_agents.learners.measuring import compare_with_baselines, learning_curve
from polar_agents.learners.names import learner_class
from polar_agents.learners.older_runs import COMMAND, older_run
from polar_agents.learners.plugins import tested_on_other_frames
from polar_agents.learners.request import TrainRequest
from polar_agents.learners.result import TrainResult
from polar_agents.output.execution import Execution, Progress
from polar_agents.output.runs import CODE_FILE, Out, Run
from polar_gym import PolarCode, Scenario, checks

AGENT_FILE = "agent.npz"
REPORT_FILE = "train.json"
CURVE_PICTURE = "learning_curve.png"
POLICY_PICTURE = "policy.png"
_OUTPUTS = [CODE_FILE, AGENT_FILE, REPORT_FILE, CURVE_PICTURE, POLICY_PICTURE]
_SNAPSHOTS = 20  # of the greedy code, for the learning curve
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
    """Train an agent on the maze, and test its code against the standard constructions.

    On a recording, it learns from the first half and tests on the second. With a modulation, the
    baselines include the best standard construction with the same code parameters, and 5G's uplink
    code.

    Args:
        agent: The learning algorithm, which is one of `LEARNERS`.
        episodes: How many episodes to train for. The default depends on the agent and the scenario.
        train_ebn0_db: The Eb/N0 in dB to train at, or a range (low, high). By default the agent
            chooses it. The test always uses the scenario's SNR.
        settings: The agent's keyword arguments, and the env's `frames_per_episode` and `reward`.

    Returns:
        The trained agent, its code, and the results of the test.

    >>> pa.train(pg.Scenario(16, 8, list_size=1, ebn0_db=0.0)).code.info_set
    (7, 9, 10, 11, 12, 13, 14, 15)
    """
    agent_class = learner_class(agent)
    if episodes is None:
        episodes = agent_class.default_episodes(scenario)
    request = TrainRequest(
        scenario,
        agent_class,
        check_episodes(episodes),
        checks.seed(seed),
        train_ebn0_db,
        dict(settings or {}),
    )
    execution = Execution(workers, out=out, overwrite=overwrite)
    return _train(request, execution, progress or _ignore_progress)


def _ignore_progress(phase: str, fraction: float) -> None:
    """Do nothing, for a caller who gave no `progress`."""


def _train(request: TrainRequest, execution: Execution, progress: Progress) -> TrainResult:
    """Begin or resume the run that the request asks for, test its code, and write its files."""
    learner = request.new_learner()
    identity = request.identity(learner)
    older = None if execution.overwrite else older_run(request, identity, execution.out)
    if older:
        learner, identity = older
    baselines = decodable_baselines(request.training_scenario, execution.workers)
    if request.scenario.noise.has_one_level:
        _say_how_it_is_split(request)
    with execution.open(COMMAND, identity, _OUTPUTS) as (pool, run):
        if run.folder and (run.folder / AGENT_FILE).exists():
            learner = request.agent.load(run.folder / AGENT_FILE, learner.env)
        snapshots = _learn(learner, run, progress)
        test = compare_with_baselines(request, learner.code(), baselines, pool, progress)
        curve = learning_curve(request, snapshots, pool, progress)
        result = TrainResult(request.scenario, learner, test, curve)
        run.write_code(result.code, result.made_by())
        run.write_report(REPORT_FILE, result.to_dict())
        if run.folder:
            _save_pictures(result, run.folder)
        return result


def _say_how_it_is_split(request: TrainRequest) -> None:
    """Tell the user which frames of their recording serve for what."""
    logger.warning(
        f"Training replays the recording's first {request.training_scenario.noise.most_frames:,} "
        f"frames as often as it needs. The test uses the other "
        f"{request.test_scenario.noise.most_frames:,}."
    )


def _learn(learner: Learner, run: Run, progress: Progress) -> dict[int, PolarCode]:
    """Finish the learner's plan, and return its greedy codes along the way, by episode."""
    # The checkpoint is written before the agent, so it may be ahead but never behind.
    snapshots = [
        [episodes, info_set]
        for episodes, info_set in run.state.get("snapshots", [])
        if episodes <= learner.episodes
    ]
    run.state["snapshots"] = snapshots

    def save() -> None:
        if run.folder:
            with run.saving():
                run.save()
                learner.save(run.folder / AGENT_FILE)

    def after_batch(_: Learner) -> None:
        if learner.episodes and learner.fraction * _SNAPSHOTS >= len(snapshots) + 1:
            snapshots.append([learner.episodes, learner.code().info_set])
        if learner.resumes and run.is_due():
            save()
        progress("learning", learner.fraction)

    with tested_on_other_frames():
        learner.finish(after_batch)
    save()
    codes = {episodes: learner.config.scenario.code(info_set) for episodes, info_set in snapshots}
    return codes | {learner.episodes: learner.code()}


def _save_pictures(result: TrainResult, folder: Path) -> None:
    """Draw the learning curve and the maze, and write them into the folder."""
    # These import Matplotlib, which is slow to load and which a run without a folder does not need.
    from polar_agents.learners.curve_figure import learning_figure
    from polar_agents.learners.maze_figure import policy_figure
    from polar_agents.output.style import save_figure

    save_figure(learning_figure(result), folder / CURVE_PICTURE)
    save_figure(policy_figure(result), folder / POLICY_PICTURE)
