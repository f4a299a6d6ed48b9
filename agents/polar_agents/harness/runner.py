"""`bench` and `bench_suite`: run each agent on each task and seed, and rank the agents."""

from typing import Any, TypeVar

from polar_agents.harness.board.files import file_names, write_board
from polar_agents.harness.board.leaderboard import Leaderboard
from polar_agents.harness.board.suite_board import SuiteBoard
from polar_agents.harness.entrants import find_entrants
from polar_agents.harness.request import BenchRequest, find_tasks, seed_range, suite_with_budget
from polar_agents.harness.running.dispatch import carry_out
from polar_agents.harness.running.resuming import MAY_GROW
from polar_agents.harness.scoring import BaselineScorer, TargetScorer
from polar_agents.harness.suites import find_suite
from polar_agents.output.execution import Execution, Progress
from polar_agents.output.runs import Out
from polar_gym import InputError
from polar_gym.channel import meter
from polar_gym.simd.jit import check_jit

USUAL_AGENTS = ("random", "sarsa")
USUAL_TASK = "16-sc"

View = TypeVar("View", Leaderboard, SuiteBoard)


def bench(
    agents: Any = USUAL_AGENTS,
    tasks: Any = USUAL_TASK,
    *,
    seeds: int = 5,
    seed: int = 0,
    frames: int | None = None,
    steps: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    isolate: bool = False,
    settings: dict[str, Any] | None = None,
) -> Leaderboard:
    """Run agents on single tasks with equal budgets, and rank them by the codes they find.

    Each agent runs on each task with each seed. All the codes are tested on the same fresh noise.

    Args:
        agents: A list of built-in agents' names, classes that follow `Agent`, or strings such as
            "module:Class" and "file.py:Class". A dict gives each agent a name of your choice.
        tasks: One task or a list of them: names in `TASKS`, JSON files or `Task` objects.
        seeds: The number of runs for each agent and task. Their seeds count up from `seed`.
        frames, steps: Budgets of frames and of env steps, in place of the tasks' own.
        settings: A dict of keyword arguments for each agent, by its name. With a list of dicts,
            each is ranked as an agent of its own.
        workers: How many runs to do at a time; by default one for each core.
        isolate: Whether an agent that is given as a class gets a new process for each run, so that
            its runs share no global state.

    Returns:
        The leaderboard, which prints as a table.

    >>> board = pa.bench(["random", "sarsa"], "16-sc", seeds=1, workers=1)
    >>> board.summary()[0]["agent"]
    'sarsa'
    """
    _check_can_start()
    found = find_tasks(tasks, frames, steps)
    request = BenchRequest(
        scorers={task: BaselineScorer(task) for task in found},
        entrants=find_entrants(agents, settings),
        seeds=seed_range(seed, seeds),
        isolates_classes=isolate or client is not None,
    )
    execution = Execution(workers, client, out, overwrite)
    return _run(request, execution, progress, Leaderboard, found)


def bench_suite(
    suite: Any,
    agents: Any = None,
    *,
    seeds: int = 5,
    seed: int = 0,
    frames: int | None = None,
    steps: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    isolate: bool = False,
    settings: dict[str, Any] | None = None,
    draw: int | None = None,
    tasks: Any = None,
) -> SuiteBoard:
    """Run agents on a suite of tasks, and rank them among the published results.

    The published results are left out if you change the budget or the draw.

    Args:
        suite: One of `SUITES`. A name without a version, such as "hidden", means the newest.
        agents: As for `bench`. By default nothing runs, and only the published results are ranked.
        draw: Which random tasks the hidden suite has. 0, the default, gives the published ones, and
            any other number gives new ones.
        tasks: The names of some of the suite's tasks, to run only those.
        seeds, frames, steps, workers, isolate, settings: As for `bench`.

    Returns:
        The leaderboard, which prints as a table.

    >>> pa.bench_suite("blind").summary()[0]["agent"]
    'paired'
    """
    if agents is None and (frames is not None or steps is not None or settings):
        raise InputError(
            "A budget or a setting applies only to runs of an agent; give an agent, or "
            "leave it out."
        )
    _check_can_start()
    entrants = () if agents is None else find_entrants(agents, settings)
    all_seeds = seed_range(seed, seeds)
    suite = find_suite(
        suite, draw, tasks, to_run=bool(entrants), workers=workers, progress=progress
    )
    suite = suite_with_budget(suite, frames, steps)
    request = BenchRequest(
        scorers={task: TargetScorer(targets) for task, targets in suite.targets.items()},
        entrants=entrants,
        seeds=all_seeds,
        isolates_classes=isolate or client is not None,
        suite=suite,
    )
    execution = Execution(workers, client, out, overwrite)
    return _run(request, execution, progress, SuiteBoard, suite)


def _check_can_start() -> None:
    if meter.active:
        raise InputError("bench cannot run inside a run of bench; use the session's envs.")
    check_jit()


def _run(
    request: BenchRequest,
    execution: Execution,
    progress: Progress | None,
    view: type[View],
    subject: Any,
) -> View:
    """Carry out the request, and return its board: a `view` of the tasks or suite in `subject`."""
    request.check_tasks(on_cluster=execution.client is not None)
    request.check_entrants()
    with execution.open("bench", request.identity(), file_names(view), MAY_GROW) as (pool, run):
        runs = carry_out(request, pool, run, execution.workers, progress)
        board = view(subject, request.agent_names, runs)
        write_board(board, run)
        return board
