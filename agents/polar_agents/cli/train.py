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
from polar_agents.learners.base import Learner
from polar_agents.learners.baselines import baseline_title
from polar_agents.learners.plugins import calls_python
from polar_agents.learners.result import LEARNED
from polar_agents.output.tables import comparison_table, paragraph
from polar_gym.channel.models import channel_model
from polar_gym.codes.scenario import warn_of_idle_demapper
from polar_gym.envs import rendering, rules
from polar_gym.envs.config import DEFAULT_N, DEFAULT_RECEIVER, default_level, with_maze_defaults

_LONGEST_PRINTED_MAZE = 64
_LEVEL_TEXTS = {"ebn0_db": "Eb/N0 {} dB", "esn0_db": "Es/N0 {} dB", "probability": "probability {}"}


@dataclass(frozen=True)
class MazeReceiverOptions(o.ReceiverOptions):
    """A receiver with the maze's defaults."""

    list_size: o.ListSize = DEFAULT_RECEIVER.list_size
    decoder: o.MazeDecoder = DEFAULT_RECEIVER.algorithm.name


def train(
    size: o.SizeOptions,
    receiver: MazeReceiverOptions,
    channel: o.ChannelOptions,
    level: o.LevelOptions,
    run: o.RunOptions,
    output: o.OutputOptions,
    agent: Annotated[
        str,
        Option(
            help=f"The learning algorithm: {', '.join(pa.LEARNERS)}. All but sarsa and paired are "
            "neural networks, which need the extra polar-gym[sb3]."
        ),
    ] = "sarsa",
    episodes: Annotated[
        int | None,
        count_option(
            "How many episodes to train for. The default depends on the agent and the size "
            "of the code."
        ),
    ] = None,
    train_ebn0: Annotated[
        str | None,
        Option(
            metavar="DB",
            help="Train at this Eb/N0, or over a range such as 0:2. The test still uses --ebn0.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change one of the agent's hyperparameters, as in lam=0.5, or the env's "
            "frames_per_episode or reward. Repeat it for several.",
        ),
    ] = None,
) -> None:
    """Train an RL agent to construct a polar code, and test that code.

    The agent walks through a maze in which each step decides one bit of the code: it freezes the
    bit, or lets it carry information. It is penalised whenever the decoder loses a frame. The
    learned code is then compared with the standard constructions on fresh noise. The output folder
    gets the code, the agent, a picture of its policy and its learning curve.

    Without options, this is the maze of Liao et al.: 8 information bits among 16, at an Eb/N0 of 0
    dB. For another n, half of the bits carry information by default. With --modulation, the
    defaults are a multilevel code, 16 symbols and an SNR that suits them.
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
    paragraphs = [
        f"Scenario: {scenario}\nTraining: {agent}, {_training_text(result.agent)}",
        _task_text(scenario),
    ]
    if scenario.n <= _LONGEST_PRINTED_MAZE:
        paragraphs.append(_maze_text(result.code))
    paragraphs += [
        code_text(result.code),
        paragraph(
            f"The learned code and the standard ones then decoded the same {result.test.frames:,} "
            "fresh frames. The frame error rate (FER) is the share that a code lost, so lower is "
            "better."
        ),
        comparison_table(result.test, LEARNED),
        _verdict(result),
    ]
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
        text += ", after starting with less noise (a curriculum)"
    if rise := agent.settings.get("race_db"):
        text += f", then {rise:g} dB higher to compare its best paths"
    return text


def _task_text(scenario: pg.Scenario) -> str:
    """Return in words what the agent had to do."""
    text = f"The task is to choose which {scenario.k:,} of {scenario.n:,} bits carry information."
    if scenario.receiver.is_genie and scenario.list_size > 1:
        text += (
            f" The decoder keeps a list of {scenario.list_size} candidates, and a frame (one noisy "
            "transmission) is lost if the sent codeword drops out of that list."
        )
    else:
        text += " A frame (one noisy transmission) is lost if the decoder gets it wrong."
    return paragraph(text)


def _maze_text(code: pg.PolarCode) -> str:
    picture = rendering.as_text(code.n, code.k, code.info_mask, rules.DECODED, code.levels)
    *rows, _outcome = picture.splitlines()
    key = (
        "The agent's path (o) runs from the top left to the goal (@), and decides one bit with "
        "each step. A step down freezes that bit, and a step right makes it an information bit."
    )
    if code.levels > 1:
        key += " A / marks where a level of the multilevel code begins."
    return "\n".join([paragraph(key), "", *rows])


def _verdict(result: pa.TrainResult) -> str:
    """Return in words how the learned code compares with the baseline that did best."""
    best = min(result.ratios, key=lambda name: result.test.result(name).errors)
    ratio = result.ratios[best]
    baseline = f"the strongest baseline, {baseline_title(best)}"
    if ratio.same_code:
        return paragraph(f"The learned code is the same as {baseline}.")
    if ratio.ratio is None:
        return paragraph(f"There were too few errors to compare the learned code with {baseline}.")
    low, high = ratio.interval
    if high < 1:
        verdict = "better than"
    elif low > 1:
        verdict = "worse than"
    else:
        verdict = "not clearly different from"
    return paragraph(
        f"The learned code is {verdict} {baseline}. Its FER is {ratio.ratio:.3f} times the "
        f"baseline's (95% interval {low:.3f} to {high:.3f})."
    )
