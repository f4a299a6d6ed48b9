"""What a long job has to know of a channel or a decoder that runs outside our kernels.

Those are a function, a recording, and a plug-in decoder: a class with the shape of `ListDecoder`.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cloudpickle
import numpy as np

from polar_gym import InputError, PolarCode, Scenario
from polar_gym.channel.models.base import OUTSIDE
from polar_gym.decoding.decoder import frame_decoder
from polar_gym.envs.host import ReusedFramesWarning
from polar_gym.simulation.trials import frame_cost

# These are guesses and not timings, so that a seed gives the same result on every machine.
_PLUGIN_SLOWDOWN = 400  # over our list decoder with as many paths
_OPERATIONS_PER_OUTSIDE_LLR = 100


def has_plugin_decoder(scenario: Scenario) -> bool:
    """Return whether the scenario's decoder is a class, and not our list decoder's kernel."""
    return not scenario.receiver.algorithm.runs_on_list_kernel


def calls_python(scenario: Scenario) -> bool:
    """Return whether the scenario's frames pass through Python, where they may raise an error."""
    return _draws_in_python(scenario) or has_plugin_decoder(scenario)


def _draws_in_python(scenario: Scenario) -> bool:
    return scenario.noise.kind == OUTSIDE or bool(scenario.modulation)


def frame_operations(scenario: Scenario) -> int:
    """Return about what one frame costs, in the units of `frame_cost`."""
    operations = frame_cost(scenario)
    if has_plugin_decoder(scenario):
        operations *= _PLUGIN_SLOWDOWN
    if _draws_in_python(scenario):
        operations += _OPERATIONS_PER_OUTSIDE_LLR * scenario.length
    return operations


@contextmanager
def tested_on_other_frames() -> Iterator[None]:
    """Silence the maze's advice to test on other frames of a recording, for a job that does so."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReusedFramesWarning)
        yield


def check_can_run(scenario: Scenario, code: PolarCode | None = None) -> None:
    """Refuse a channel or a decoder that a file merely names, and a decoder that rejects `code`.

    Without a `code`, the decoder is built for a standard one. No frame is charged to a benchmark.
    """
    if scenario.noise.kind == OUTSIDE:
        scenario.noise.zero_word_llrs(scenario.length, key=0, frames=np.arange(1), block=1)
    if has_plugin_decoder(scenario):
        frame_decoder(code or scenario.some_code(), scenario.receiver)


def check_can_be_sent(value: Any) -> None:
    """Refuse a value that holds a user's function or class which no other process can be given."""
    cloudpickle.dumps(value)


def can_be_sent(value: Any) -> bool:
    """Return whether another process can be given the user's code that the value holds."""
    try:
        check_can_be_sent(value)
    except InputError:
        return False
    return True
