"""Draws the tasks of the hidden suite. Each follows from the draw's number and its own name.

A task is drawn again until knowing its profile is worth something, since otherwise there would be
little to learn. Nothing here may change within a version of the suite.
"""

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from polar_agents.harness.tasks import Task
from polar_gym import PolarCode, Profile, Scenario
from polar_gym.channel.models.hidden import HiddenProfile
from polar_gym.channel.multipath import multipath_gains
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.precoders import USUAL_PAC
from polar_gym.hashing import random_shares
from polar_gym.simulation.counting import count_errors
from polar_gym.simulation.sampler import Sampler, StopRule
from polar_gym.simulation.workers import Pool

Option = TypeVar("Option")

# Every draw has these mother lengths, so that draws take about equally long.
LENGTHS = {"128-a": 128, "128-b": 128, "256-a": 256, "256-b": 256, "512": 512, "1024": 1024}
# By mother length. With several times as many, the best learners would all end at the same codes.
_BUDGET_FRAMES = {128: 12_000, 256: 32_000, 512: 96_000, 1024: 256_000}

_LOWEST_RATE = 0.4  # of the information bits over the sent ones
_HIGHEST_RATE = 0.7
_LIST_SIZES = (4, 8)
_CRCS_AND_PRECODERS = ((None, USUAL_PAC), ("CRC6", None), ("CRC11", None), ("CRC6", USUAL_PAC))
_SENT_SHARES = (1, 1, 1, 7 / 8)  # of the mother code, by 5G's rate matching
_TAPS = range(3, 9)

# The level is the lowest at which one of a few sets for a flat channel has this FER or less.
_WANTED_FER = 0.04
_LEVELS_DB = [step / 8 for step in range(128)]
_DESIGN_LEVELS_DB = (0.0, 1.5, 3.0)  # of the Gaussian sets among those; the other is 5G's
_LEVEL_FRAMES = 1000
# The Gaussian set that knows the profile has to lose this share of the frames that the best of
# those loses. With less, a good code's errors would be too few to count.
_LEAST_SHARE = 0.05
_MOST_SHARE = 0.45
_SHARE_FRAMES = 5000


class _Attempt(NamedTuple):
    """One try at a task. All its random numbers follow from these three."""

    draw: int
    name: str
    number: int

    def key(self, purpose: str) -> int:
        """Return the key for the "code", the "profile" or the "noise"."""
        parts = list(LENGTHS).index(self.name), ("code", "profile", "noise").index(purpose)
        return noise_key(self.draw, Stream.TASKS, self.number, *parts)

    def scenario(self) -> Scenario:
        """Return its scenario, with the `Profile` in the open, and not yet at its level."""
        for_rate, for_list, for_parts, for_length, for_taps = random_shares(self.key("code"), 5)
        n = LENGTHS[self.name]
        length = round(n * _pick(_SENT_SHARES, for_length))
        rate = _LOWEST_RATE + for_rate * (_HIGHEST_RATE - _LOWEST_RATE)
        crc, precoder = _pick(_CRCS_AND_PRECODERS, for_parts)
        return Scenario(
            n,
            round(rate * length),
            crc,
            list_size=_pick(_LIST_SIZES, for_list),
            precoder=precoder,
            length=length,
            channel=Profile(multipath_gains(length, _pick(_TAPS, for_taps), self.key("profile"))),
            ebn0_db=0.0,
        )


def drawn_scenario(draw: int, name: str, pool: Pool) -> Scenario:
    """Return the scenario of the first attempt at a task that leaves room for learning."""
    for number in itertools.count():
        attempt = _Attempt(draw, name, number)
        key = attempt.key("noise")
        scenario = attempt.scenario()
        flat_codes = _flat_codes(scenario)
        scenario = scenario.at(_countable_level(scenario, flat_codes, key, pool))
        if _leaves_room(scenario, flat_codes, key, pool):
            break
    return scenario


def hidden_task(name: str, scenario: Scenario) -> Task:
    """Return the task that hides the profile of a drawn scenario."""
    assert isinstance(scenario.channel, Profile)
    hidden = replace(scenario, channel=HiddenProfile.around(scenario.channel))
    return Task(name, hidden, _BUDGET_FRAMES[scenario.n])


def _flat_codes(scenario: Scenario) -> set[PolarCode]:
    """Return a few standard codes that know nothing of the profile."""
    flat = replace(scenario, channel="awgn")
    codes = {standard_code("gaussian", flat.at(level)) for level in _DESIGN_LEVELS_DB}
    return codes | {standard_code("5g", flat)}


def _countable_level(scenario: Scenario, codes: set[PolarCode], key: int, pool: Pool) -> float:
    """Return the Eb/N0 at which the best of the codes has the wanted FER, by bisection."""
    too_many = round(_WANTED_FER * _LEVEL_FRAMES) + 1
    sampler = Sampler(StopRule(too_many, _LEVEL_FRAMES), pool)

    def is_enough(level: float) -> bool:
        there = scenario.at(level)
        return any(count_errors(sampler, code, there, key).errors < too_many for code in codes)

    return _LEVELS_DB[bisect.bisect_left(_LEVELS_DB[:-1], True, key=is_enough)]


def _leaves_room(scenario: Scenario, flat_codes: set[PolarCode], key: int, pool: Pool) -> bool:
    """Return whether knowing the profile gains neither too little nor too much."""
    sampler = Sampler(StopRule(None, _SHARE_FRAMES), pool)
    flat = min(count_errors(sampler, code, scenario, key).errors for code in flat_codes)
    knowing = count_errors(sampler, standard_code("gaussian", scenario), scenario, key).errors
    return _LEAST_SHARE * flat < knowing < _MOST_SHARE * flat


def _pick(options: Sequence[Option], share: float) -> Option:
    """Return the option that lies so far along the list. Each is equally likely."""
    return options[int(share * len(options))]
