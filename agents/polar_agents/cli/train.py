"""`polar-maze train`."""

from typing import Annotated, Any

import numpy as np
from typer import Context, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text, progress_bar, show
from polar_agents.cli.head_start import counting, head_start
from polar_agents.cli.settings import one_agents_settings
from polar_agents.learners.result import LEARNED
from polar_agents.output.runs import AutoFolder
from polar_agents.output.tables import comparison_table
from polar_gym import InputError
from polar_gym.checks import shown
from polar_gym.envs import rendering, rules

_LONGEST_PRINTED_MAZE = 64


def train(
    context: Context,
    n: o.N = None,
    k: o.K = None,
    crc: o.Crc = None,
    precoder: o.Precoder = None,
    payload: o.Payload = None,
    length: o.Length = None,
    rate_matching: o.RateMatching = None,
    list_size: o.ListSize = 2,
    ebn0: o.Ebn0 = None,
    esn0: o.Esn0 = None,
    decoder: o.Decoder = "genie",
    fixed_point: o.FixedPoint = None,
    min_confidence: o.MinConfidence = None,
    channel: o.Channel = "awgn",
    probability: o.Probability = None,
    agent: Annotated[str, Option(help=f"One of {', '.join(pa.LEARNERS)}.")] = "sarsa",
    episodes: Annotated[int | None, o.count_option("By default, what suits the agent.")] = None,
    train_ebn0: Annotated[
        str | None, Option(metavar="DB", help="Train at another Eb/N0, or over a range low:high.")
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="An agent's setting: lam=0.5.")
    ] = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Learn a code on the maze, and test it beside the standard ones.

    By default n is 16, the rate is a half and Eb/N0 is 0 dB.
    """
    n = 16 if n is None and length is None else n
    scenario = o.scenario_of(context, n=n, **o.zero_db_unless_given(context))
    folder = out or AutoFolder()
    later_kernels = head_start(counting, scenario.receiver, workers, scenario.precoder)
    with later_kernels, progress_bar() as progress:
        result = pa.train(
            scenario,
            agent,
            episodes=episodes,
            train_ebn0_db=_level_or_range(train_ebn0),
            settings=one_agents_settings(settings or []),
            seed=seed,
            workers=workers,
            out=folder,
            overwrite=overwrite,
            progress=progress,
        )
    (ends,) = result.agent.config.level_argument().values()
    level = " to ".join(f"{end:.3g}" for end in np.atleast_1d(ends))
    level = f"probability {level}" if scenario.noise.is_discrete else f"{level} dB"
    frames = result.agent.config.frames_per_episode
    effort = f"{result.agent.episodes:,} episodes" + (
        f" of {frames:,} frames" if frames > 1 else ""
    )
    approach = ", reached by a curriculum" if result.agent.curriculum else ""
    if rise := result.agent.settings.get("race_db"):
        approach += f", and in the race {rise:g} dB above that"
    paragraphs = [f"{scenario}: {agent}, {effort} at {level}{approach}"]
    if scenario.n <= _LONGEST_PRINTED_MAZE:
        maze = rendering.as_text(scenario.n, scenario.k, result.code.info_mask, rules.DECODED)
        paragraphs.append(
            "\n".join(["The path (down: frozen, right: information)", *maze.splitlines()[:-1]])
        )
    paragraphs += [code_text(result.code), comparison_table(result.test, LEARNED)]
    show(as_json, result.to_dict(), folder, *paragraphs)


def _level_or_range(text: str | None) -> Any:
    try:
        levels = [] if text is None else [float(part) for part in text.split(":")]
    except ValueError:
        raise InputError(f"--train-ebn0 is {shown(text)}; use 1.5, or a range like 0:2.") from None
    return levels[0] if len(levels) == 1 else levels or None
