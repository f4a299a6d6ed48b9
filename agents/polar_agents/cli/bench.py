"""`polar-maze bench`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar, show
from polar_agents.cli.settings import sweeps
from polar_agents.harness.builtin import BUILT_INS
from polar_agents.output.runs import AutoFolder
from polar_agents.output.tables import table
from polar_gym import InputError
from polar_gym.files import json_text

_CUSTOM_FRAMES = 500_000
_OF_A_CODE = ("k", "crc", "precoder", "payload", "rate_matching")
_OF_A_TASK = (*_OF_A_CODE, "list_size", "ebn0", "esn0", "decoder", "channel")


def bench(
    context: typer.Context,
    agent: Annotated[
        list[str] | None,
        Option(help=f"{', '.join(BUILT_INS)} or module:attribute. Repeat it, or use commas."),
    ] = None,
    task: Annotated[
        list[str] | None, Option(help="A name (see --list) or a JSON file; repeatable too.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="AGENT.NAME=V1,V2", help="A setting; several values make a sweep."),
    ] = None,
    list_tasks: Annotated[bool, Option("--list", help="Show the named tasks.")] = False,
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
    decoder: Annotated[str | None, Option(help="genie (the default) or scl.")] = None,
    channel: Annotated[str | None, Option(help="awgn (the default) or rayleigh.")] = None,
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
    beside it.
    """
    if list_tasks:
        idle = o.given(context, context.params.keys() - {"list_tasks", "as_json"})
        o.warn_of_no_effect(sorted(idle), "beside --list")
    if list_tasks and as_json:
        print(json_text({"tasks": [each.to_dict() for each in pa.TASKS.values()]}))
        return
    if list_tasks:
        rows = [[each.name, each.scenario, f"{each.frames:,}"] for each in pa.TASKS.values()]
        print(table(["task", "scenario", "frames"], rows))
        return
    tasks: list[str | pa.Task] = [*_split(task)]
    if n is not None or length is not None:
        link = {"decoder": decoder or "genie", "channel": channel or "awgn"}
        own = o.scenario_of(context, list_size=8 if list_size is None else list_size, **link)
        tasks.append(pa.Task("custom", own, _CUSTOM_FRAMES))
    elif o.given(context, _OF_A_TASK):
        raise InputError(
            "A named task fixes its code, decoder and noise; add --n to define another."
        )
    folder, agents = out or AutoFolder(), _split(agent) or ["random", "sarsa"]
    with progress_bar() as progress:
        board = pa.bench(
            agents,
            tasks or "16-sc",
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


def _split(values: list[str] | None) -> list[str]:
    groups = ([value] if Path(value).is_file() else value.split(",") for value in values or ())
    return [part.strip() for group in groups for part in group]
