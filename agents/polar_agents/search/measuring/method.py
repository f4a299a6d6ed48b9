"""The interface between the search and a way of finding how often codes fail.

Most frames are easy for all the codes, so a method may first decode with a *sieve*: the code that
unfreezes every bit that any of them does. A frame that the sieve decodes is taken as decoded by
all. That is nearly always so, and the final test does not rely on it.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from polar_gym import PolarCode, Scenario
from polar_gym.simulation.trials import TASK_OPERATIONS, frame_cost

_LONGEST_TASK = 4  # times a simulation's usual task; a longer one would be slow to answer Ctrl-C


class Sample(NamedTuple):
    """What one task saw. A code's FER is its failures, times `weight`, over the `frames`."""

    failed: np.ndarray  # [code][frame]; frames that all the codes decode may be left out
    undetected: int  # of the first code's failures, if that was asked for
    frames: int
    weight: float  # 1, unless the frames were drawn from a part of the noise with this probability
    decodes: int  # that it cost


class Method(ABC):
    """A way to measure codes on shared noise. It holds no state, since workers get copies of it."""

    fewest_decodes: ClassVar[int]  # a smaller task would waste most of them
    has_independent_frames: ClassVar[bool] = True
    # Codes are measured together only if their sieve has at most so many more information bits.
    most_extra_bits: ClassVar[float] = math.inf

    def most_decodes(self, scenario: Scenario) -> int:
        """Return the decodes of the longest task that should be given to a worker."""
        return _LONGEST_TASK * TASK_OPERATIONS // frame_cost(scenario)

    @abstractmethod
    def decodes_per_failure(self, fer: float) -> float:
        """Return what it costs to see one failure of a code with that FER."""

    @abstractmethod
    def prepare(self, code: PolarCode) -> Any:
        """Return the code in the form that `sample` takes. That is done once for many tasks."""

    @abstractmethod
    def sample(
        self, scenario: Scenario, codes: list[Any], key: int, decodes: int, with_undetected: bool
    ) -> Sample:
        """Spend about so many decodes on the prepared codes, with the noise that `key` names.

        The scenario gives the receiver and the channel.
        """
