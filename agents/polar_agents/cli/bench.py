"""`polar-maze bench`."""

import functools
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar, show
from polar_agents.cli.settings import sweeps
from polar_agents.harness.builtin import BUILT_INS
from polar_agents.harness.runner import USUAL_AGENTS, USUAL_TASK
from polar_agents.output.runs import AutoFolder
from polar_agents.output.tables import table
from polar_gym import InputError
from polar_gym.files import json_text

_CUSTOM_FRAMES = 500_000
_OF_A_CODE = ("k", "crc", "precoder", "payload", "rate_matching")
_OF_A_TASK = (*_OF_A_CODE, *o.RECEIVER_OPTIONS, "channel", *o.LEVEL_OPTIONS)


def bench(
    context: typer.Context,
    agent: Annotated[
        list[str] | None,
        Option(help=f"{', '.join(BUILT_INS)} or module:attribute. Repeat it, or use commas."),
    ] = None,
    task: Annotated[
        list[str] | None, Option(help="A name (see --list) or a JSON file; repeatable too.")
    ] = None,
    suite: Annotated[
        str | None, Option(help=f"{', '.join(pa.SUITES)}: your agents beside the published ones.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="AGENT.NAME=V1,V2", help="A setting; several values make a sweep."),
    ] = None,
    list_tasks: Annotated[bool, Option("--list", help="Show the tasks and suites.")] = False,
    seeds: Annotated[int, Option(help="Runs for each agent and task.")] = 5,
    frames: Annotated[int | None, o.count_option("Replaces the task's budget of frames.")] = None,
    steps: Annotated[int | None, o.count_option("Adds a budget of env steps.")] = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    length: o.Length = None,
    rate_matching: o.RateMatching = None,
    list_size: Annotated[int | None, Option(help="For a task given by --n; 8 by default.")] = None,
    ebn0: o.Ebn0 = None,
    esn0: o.Esn0 = None,
    decoder: Annotated[str, Option(help="genie or scl.")] = "genie",
    fixed_point: o.FixedPoint = None,
    min_confidence: o.MinConfidence = None,
    channel: o.Channel = "awgn",
    probability: o.Probability = None,
    seed: Annotated[int, Option(help="The first seed.")] = 0,
    workers: Annotated[
        int | None, Option(help="Runs at a time; one for each core by default.")
    ] = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Score agents on equal budgets and the same fresh noise.

    By default random and sarsa run on 16-sc. --n or --length defines a task, with the options
    beside it. --suite alone shows the published runs.
    """
    if list_tasks:
        idle = o.given(context, context.params.keys() - {"list_tasks", "as_json", "suite"})
        o.warn_of_no_effect(sorted(idle), "beside --list")
        print(_listing(as_json, suite))
        return
    tasks: list[str | pa.Task] = [*_split(task)]
    if n is not None or length is not None:
        own = o.scenario_of(context, list_size=8 if list_size is None else list_size)
        tasks.append(pa.Task("custom", own, _CUSTOM_FRAMES))
    elif o.given(context, _OF_A_TASK):
        raise InputError(
            "A named task fixes its code, decoder and noise; add --n to define another."
        )
    if suite is not None and tasks:
        raise InputError("A suite has its own tasks; give --suite, or --task or --n, not both.")
    folder, agents = out or AutoFolder(), _split(agent)
    if suite is None:
        agents = agents or [*USUAL_AGENTS]
        run: Any = functools.partial(pa.bench, agents, tasks or USUAL_TASK)
    else:
        run = functools.partial(pa.bench_suite, suite, agents or None)
    if not agents:
        idle = o.given(context, ["settings", "seeds", "seed", "workers", "scheduler"])
        o.warn_of_no_effect(
            ["set" if name == "settings" else name for name in idle], "without --agent"
        )
    with progress_bar() as progress:
        board = run(
            seeds=seeds,
            seed=seed,
            frames=frames,
            steps=steps,
            workers=workers,
            client=scheduler,
            out=folder,
            overwrite=overwrite,
            progress=progress,
            settings=sweeps(settings or [], agents),
        )
    show(as_json, board.to_dict(), folder, board)
    if board.crashes:
        raise typer.Exit(2 if all("refused" in run for run in board.crashes) else 1)


def _listing(as_json: bool, name: str | None) -> str:
    """Of all tasks and suites, or of one suite's targets."""
    if name is not None:
        targets = pa.load_suite(name).all_targets
        if as_json:
            return json_text({"targets": [target.to_dict() for target in targets]})
        rows = [[t.name, t.scenario, t.standard_name, f"{1 / t.headroom:.2f}"] for t in targets]
        return table(["target", "scenario", "best standard set", "best known / it"], rows)
    suites = {name: pa.load_suite(name).about for name in pa.SUITES}
    if as_json:
        return json_text(
            {"tasks": [each.to_dict() for each in pa.TASKS.values()], "suites": suites}
        )
    rows = [[each.name, each.scenario, f"{each.frames:,}"] for each in pa.TASKS.values()]
    tables = table(["task", "scenario", "frames"], rows), table(["suite", ""], suites.items())
    return "\n\n".join(tables)


def _split(values: list[str] | None) -> list[str]:
    groups = ([value] if Path(value).is_file() else value.split(",") for value in values or ())
    return [part.strip() for group in groups for part in group]
