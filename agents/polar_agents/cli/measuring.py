"""The commands that compare: `evaluate` for codes and `bench` for agents."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import progress_bar, show
from polar_agents.harness.builtin import BUILT_INS
from polar_agents.runs import AutoFolder
from polar_agents.tables import table
from polar_gym import InputError

_CUSTOM_FRAMES = 500_000


def evaluate(
    codes: Annotated[
        list[str], Argument(help="Code files and constructions. gaussian@2 fixes the design level.")
    ],
    ebn0: Annotated[str | None, Option(metavar="DB", help="Eb/N0, as 1:0.5:4 or 1,2,3.")] = None,
    esn0: Annotated[str | None, Option(metavar="DB", help="Es/N0, in place of --ebn0.")] = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    list_size: o.ListSize = 8,
    decoder: o.Decoder = "scl",
    channel: o.Channel = "awgn",
    min_errors: o.MinErrors = 500,
    max_frames: o.MaxFrames = 10**7,
    target_fer: Annotated[float, Option(help="The FER at which gains are reported.")] = 1e-3,
    baseline: Annotated[
        str | None, Option(help="The code that gains are over; by default the first construction.")
    ] = None,
    normal_approximation: Annotated[
        bool, Option("--normal-approximation", help="Draw the finite-length limit too.")
    ] = False,
    plot: Annotated[str, Option(help="png, pdf or svg.")] = "png",
    seed: o.Seed = 0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Measure FER curves on shared noise, and plot them.

    Constructions take their size from --n, --k and --crc, or from the first code file.
    """
    folder = out or AutoFolder()
    with progress_bar() as progress:
        result = pa.evaluate(
            codes,
            ebn0,
            esn0_db=esn0,
            n=n,
            k=k,
            crc=crc,
            list_size=list_size,
            decoder=decoder,
            channel=channel,
            min_errors=min_errors,
            max_frames=max_frames,
            target_fer=target_fer,
            baseline=baseline,
            normal_approximation=normal_approximation,
            plot=plot,
            seed=seed,
            workers=workers,
            client=scheduler,
            out=folder,
            overwrite=overwrite,
            progress=progress,
        )
    show(as_json, result.to_dict(), folder, result)


def bench(
    agent: Annotated[
        list[str] | None,
        Option(help=f"{', '.join(BUILT_INS)} or module:attribute. Repeat it, or use commas."),
    ] = None,
    task: Annotated[
        list[str] | None, Option(help="A name (see --list) or a JSON file; repeatable too.")
    ] = None,
    list_tasks: Annotated[bool, Option("--list", help="Show the named tasks.")] = False,
    seeds: Annotated[int, Option(help="Runs for each agent and task.")] = 5,
    frames: Annotated[int | None, o.count_option("Replaces the task's budget of frames.")] = None,
    steps: Annotated[int | None, o.count_option("Adds a budget of env steps.")] = None,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    list_size: Annotated[int | None, Option(help="For a task given by --n; 8 by default.")] = None,
    ebn0: o.Ebn0 = None,
    esn0: o.Esn0 = None,
    decoder: Annotated[str | None, Option(help="genie (the default) or scl.")] = None,
    channel: Annotated[str | None, Option(help="awgn (the default) or rayleigh.")] = None,
    seed: Annotated[int, Option(help="The first seed.")] = 0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Score agents on equal budgets and the same fresh noise.

    By default random and sarsa run on 16-sc. --n and the options beside it define a task.
    """
    if list_tasks:
        rows = [[each.name, each.scenario, f"{each.frames:,}"] for each in pa.TASKS.values()]
        print(table(["task", "scenario", "frames"], rows))
        return
    tasks: list[str | pa.Task] = [*_split(task)]
    if n is not None:
        decoding = 8 if list_size is None else list_size, decoder or "genie", channel or "awgn"
        tasks.append(
            pa.Task("custom", o.scenario_of(n, k, crc, *decoding, ebn0, esn0), _CUSTOM_FRAMES)
        )
    elif any(given is not None for given in (k, crc, list_size, ebn0, esn0, decoder, channel)):
        raise InputError(
            "A named task fixes its code, decoder and noise; add --n to define another."
        )
    folder = out or AutoFolder()
    with progress_bar() as progress:
        board = pa.bench(
            _split(agent) or ["random", "sarsa"],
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
        )
    show(as_json, board.to_dict(), folder, board)
    if board.crashes:
        raise typer.Exit(1)


def _split(values: list[str] | None) -> list[str]:
    groups = ([value] if Path(value).is_file() else value.split(",") for value in values or ())
    return [part.strip() for group in groups for part in group]
