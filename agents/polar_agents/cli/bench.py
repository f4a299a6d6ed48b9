"""`polar-maze bench`."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar
from polar_agents.cli.groups import given, warn_of_no_effect
from polar_agents.cli.settings import sweeps
from polar_agents.cli.values import count_option
from polar_agents.harness.builtin import BUILT_INS
from polar_agents.harness.runner import USUAL_AGENTS, USUAL_TASK
from polar_agents.harness.suites import Suite, find_suite, published_suite
from polar_agents.output.tables import table
from polar_gym import InputError, Scenario
from polar_gym.codes.scenario import warn_of_idle_demapper
from polar_gym.envs.config import DEFAULT_RECEIVER, with_maze_defaults
from polar_gym.files import json_text

_CUSTOM_TASK_FRAMES = 500_000
_SCENARIO_KEY = (
    "A scenario names the code's size, the decoder, the channel and the signal-to-noise ratio.\n"
    "(128,60+4) sends 128 bits for 60 bits of payload and 4 of CRC. SCL-8 is a list decoder with\n"
    "8 candidates; CA-SCL uses the CRC, and Genie succeeds if the sent codeword is in its list."
)
_BASELINE_KEY = (
    "The baseline is the best construction that uses no simulation. Its frame error rate (FER)\n"
    "gets a score of 0."
)


@dataclass(frozen=True)
class TaskReceiverOptions(o.ReceiverOptions):
    """The receiver of a task that the command line defines."""

    list_size: o.ListSize = o.DEFAULT_RECEIVER.list_size
    decoder: o.MazeDecoder = DEFAULT_RECEIVER.algorithm.name


@dataclass(frozen=True)
class BenchRunOptions(o.ClusterRunOptions):
    """The options of a job that is made of many runs."""

    seed: Annotated[
        int, Option(help="The seed of the first run. Further runs count up from it.")
    ] = 0
    workers: Annotated[
        int | None, Option(help="How many runs to do at a time; by default one for each core.")
    ] = None


def bench(
    context: typer.Context,
    size: o.SizeOptions,
    receiver: TaskReceiverOptions,
    channel: o.ChannelOptions,
    level: o.LevelOptions,
    run: BenchRunOptions,
    output: o.OutputOptions,
    agent: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="An agent to run: your own class as FILE.py:NAME or MODULE:NAME, or one of "
            f"{', '.join(BUILT_INS)}. For several, repeat it or use commas.",
        ),
    ] = None,
    task: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A task to run on: a name from --list, a JSON file, or one of the tasks of "
            "--suite. For several, repeat it or use commas.",
        ),
    ] = None,
    suite: Annotated[
        str | None,
        Option(
            help=f"A set of tasks with published results: {', '.join(pa.SUITES)}. Without -v1, a "
            "name means the newest version. We recommend hidden."
        ),
    ] = None,
    draw: Annotated[
        int | None,
        Option(
            help="Which random tasks the hidden suite has. 0, the default, gives the published "
            "ones, and any other number gives new ones."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="AGENT.NAME=V1,V2",
            help="Change a hyperparameter of an agent, as in sarsa.lam=0.5. With several values, "
            "each is ranked as an agent of its own. Repeat it for several.",
        ),
    ] = None,
    list_tasks: Annotated[
        bool,
        Option(
            "--list",
            help="List the named tasks and the suites, or the tasks of --suite, and run nothing.",
        ),
    ] = False,
    seeds: Annotated[
        int, Option(help="The number of runs for each agent and task, each with its own seed.")
    ] = 5,
    frames: Annotated[
        int | None,
        count_option("The number of frames that a run may use, in place of the task's own budget."),
    ] = None,
    steps: Annotated[
        int | None, count_option("Also limit each run to this many env steps.")
    ] = None,
) -> None:
    """Rank RL agents, yours included, on equal budgets of frames.

    Each agent learns on each task with several seeds. The codes that it finds are then tested on
    the same fresh noise, and the agents are ranked by their frame error rates. The output folder
    gets the leaderboard, the learning curves and every run's results.

    By default, random and sarsa run on the task 16-sc. --suite alone prints the published ranking,
    and with --agent it adds your runs to that. To define a task of your own, give --n, --length or
    --symbols with the options of the code, the receiver and the channel.
    """
    if draw is not None and suite is None:
        raise InputError("--draw is for the hidden suite; add --suite hidden.")
    if list_tasks:
        unused = given(context, context.params.keys() - {"list_tasks", "as_json", "suite", "draw"})
        warn_of_no_effect(sorted(unused), "beside --list")
        if suite is None:
            print(_list_all(output.as_json))
        else:
            print(_list_suite(find_suite(suite, draw, to_run=False), output.as_json))
        return

    tasks: list[str | pa.Task] = [*_split_at_commas(task)]
    if any(each is not None for each in (size.n, size.length, size.symbols)):
        link = {"receiver": receiver.checked(), "channel": channel.checked(), **level.arguments()}
        scenario = Scenario(**vars(with_maze_defaults(size.asked, n=None)), **link)
        warn_of_idle_demapper([scenario], [scenario.receiver])
        tasks.append(pa.Task("custom", scenario, _CUSTOM_TASK_FRAMES))
    elif any(group.given() for group in (size, receiver, channel, level)):
        raise InputError(
            "A named task fixes its code, decoder and noise, so those options cannot change "
            "it; add --n to define a task of your own."
        )
    if suite is not None and any(isinstance(each, pa.Task) for each in tasks):
        raise InputError("A suite has its own tasks; give --suite or --n, not both.")

    agents = _split_at_commas(agent)
    if suite is None:
        agents = agents or [*USUAL_AGENTS]
        score: Any = functools.partial(pa.bench, agents, tasks or USUAL_TASK)
    else:
        score = functools.partial(
            pa.bench_suite, suite, agents or None, draw=draw, tasks=tasks or None
        )
    if not agents:
        unused = given(context, ["settings", "seeds", *run.names()])
        flags = ["set" if name == "settings" else name for name in unused]
        warn_of_no_effect(flags, "without --agent")
    with progress_bar() as progress:
        board = score(
            seeds=seeds,
            frames=frames,
            steps=steps,
            settings=sweeps(settings or [], agents),
            progress=progress,
            **run.arguments(),
            **output.arguments(),
        )
    output.show(board.to_dict(), board)
    if board.crashes:
        is_bad_input = all("refused" in crash for crash in board.crashes)
        raise typer.Exit(2 if is_bad_input else 1)


def _list_all(as_json: bool) -> str:
    """Return the listing of all named tasks and suites."""
    tasks = pa.TASKS.values()
    suites = {name: published_suite(name).about for name in pa.SUITES}
    if as_json:
        return json_text({"tasks": [each.to_dict() for each in tasks], "suites": suites})
    rows = [[each.name, each.scenario, f"{each.frames:,}"] for each in tasks]
    task_table = table(["task", "scenario", "budget of frames"], rows)
    suite_table = table(["suite", "what it asks for"], suites.items())
    return "\n\n".join([task_table, _SCENARIO_KEY, suite_table])


def _list_suite(suite: Suite, as_json: bool) -> str:
    """Return the listing of the suite's tasks, and of the scenarios on which it scores codes."""
    if as_json:
        return json_text(suite.to_dict())
    header = [
        "task",
        "budget of frames",
        "tested on",
        "scenario",
        "baseline",
        "its FER",
        "best known FER / its FER",
    ]
    rows = [
        [
            task.name,
            f"{task.frames:,}",
            target.name,
            target.scenario,
            target.standard_name,
            f"{target.standard_errors / target.frames:.2g}",
            f"{1 / target.headroom:.2f}" if target.best else "none is stored",
        ]
        for task, targets in suite.targets.items()
        for target in targets
    ]
    return f"{table(header, rows)}\n\n{_SCENARIO_KEY}\n{_BASELINE_KEY}"


def _split_at_commas(values: list[str] | None) -> list[str]:
    """Return the names in a repeatable option. The name of a file may hold a comma."""
    groups = ([value] if Path(value).is_file() else value.split(",") for value in values or ())
    return [part.strip() for group in groups for part in group]
