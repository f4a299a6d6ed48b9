"""`polar-maze train`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from typer import Option

import polar_agents as pa
import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text, progress_bar
from polar_agents.cli.head_start import head_start
from polar_agents.cli.settings import one_agents_settings
from polar_agents.cli.values import count_option, parse_number_or_range
from polar_agents.evaluation.inputs import warn_of_idle_demapper
from polar_agents.learners.base import Learner
from polar_agents.learners.plugins import calls_python
from polar_agents.learners.result import LEARNED
from polar_agents.output.tables import comparison_table
from polar_gym.channel.models import channel_model
from polar_gym.envs import rendering, rules
from polar_gym.envs.config import DEFAULT_N, DEFAULT_RECEIVER, default_level, with_maze_defaults

_LONGEST_PRINTED_MAZE = 64
_LEVEL_TEXTS = {"ebn0_db": "{} dB", "esn0_db": "Es/N0 {} dB", "probability": "probability {}"}


@dataclass(frozen=True)
class MazeReceiverOptions(o.ReceiverOptions):
    """A receiver with the maze's defaults."""

    list_size: o.ListSize = DEFAULT_RECEIVER.list_size
    decoder: o.Decoder = DEFAULT_RECEIVER.algorithm.name


def train(
    size: o.SizeOptions,
    receiver: MazeReceiverOptions,
    channel: o.ChannelOptions,
    level: o.LevelOptions,
    run: o.RunOptions,
    output: o.OutputOptions,
    agent: Annotated[str, Option(help=f"One of {', '.join(pa.LEARNERS)}.")] = "sarsa",
    episodes: Annotated[int | None, count_option("By default, what suits the agent.")] = None,
    train_ebn0: Annotated[
        str | None, Option(metavar="DB", help="Train at another Eb/N0, or over a range low:high.")
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="An agent's setting: lam=0.5.")
    ] = None,
) -> None:
    """Learn a code on the maze, and test it beside the standard ones.

    By default n is 16, the rate is a half and Eb/N0 is 0 dB. A recording has its own level.
    A modulation gets a multilevel code, 16 symbols and an SNR that suits it.
    """
    chosen_channel = channel_model(channel.checked())
    arguments = vars(with_maze_defaults(size.asked, DEFAULT_N)) | level.arguments()
    arguments |= {"receiver": receiver.checked(), "channel": chosen_channel}
    scenario = pg.Scenario(**arguments | default_level(**arguments))
    warn_of_idle_demapper([scenario], [scenario.receiver])
    tiny_job = partial(_tiny_test, scenario) if not calls_python(scenario) else None
    with head_start(tiny_job, run.workers), progress_bar() as progress:
        result = pa.train(
            scenario,
            agent,
            episodes=episodes,
            train_ebn0_db=parse_number_or_range("--train-ebn0", train_ebn0),
            settings=one_agents_settings(settings or []),
            progress=progress,
            **run.arguments(),
            **output.arguments(),
        )
    paragraphs = [f"{scenario}: {agent}, {_training_text(result.agent)}"]
    if scenario.n <= _LONGEST_PRINTED_MAZE:
        paragraphs.append(_maze_text(result.code))
    paragraphs += [code_text(result.code), comparison_table(result.test, LEARNED)]
    output.show(result.to_dict(), *paragraphs)


def _tiny_test(scenario: pg.Scenario) -> None:
    """Simulate some code for a moment, as the test after the training will."""
    code = scenario.code(np.flatnonzero(scenario.usable)[-scenario.k :])
    link = {"receiver": scenario.receiver, "channel": scenario.channel, **scenario.level}
    pg.simulate(code, **link, min_errors=1, max_frames=1000, workers=1)


def _training_text(agent: Learner) -> str:
    """Return in words for how long and at what noise level the agent has trained."""
    config = agent.config
    text = f"{agent.episodes:,} episodes"
    if config.frames_per_episode > 1:
        text += f" of {config.frames_per_episode:,} frames"

    (name,) = ["esn0_db"] if config.scenario.modulation else config.level_argument()
    level = " to ".join(f"{end:.3g}" for end in np.atleast_1d(config.setting(name)))
    text += f" at {_LEVEL_TEXTS[name].format(level)}"
    if agent.curriculum:
        text += ", reached by a curriculum"
    if rise := agent.settings.get("race_db"):
        text += f", and in the race {rise:g} dB above that"
    return text


def _maze_text(code: pg.PolarCode) -> str:
    picture = rendering.as_text(code.n, code.k, code.info_mask, rules.DECODED, code.levels)
    *rows, _outcome = picture.splitlines()
    key = "down: frozen, right: information" + (", /: a level begins" if code.levels > 1 else "")
    return "\n".join([f"The path ({key})", *rows])
