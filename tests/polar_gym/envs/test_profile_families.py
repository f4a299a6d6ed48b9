"""The published families whose members have multipath profiles."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest

import polar_gym as pg
from polar_gym.channel.multipath import multipath_gains
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.interleavers import receiving_order

NAMES = pg.PolarMazeFamilyEnv.observation_names
SHOWN = [NAMES.index("reliability"), NAMES.index("margin")]


def test_they_are_fixed_and_share_no_size_and_no_profile():
    train, test = pg.load_family("train-profiles"), pg.load_family("test-profiles")
    listed = json.dumps([[member.to_dict() for member in family] for family in (train, test)])
    assert hashlib.sha256(listed.encode()).hexdigest()[:12] == "04881704caef"
    assert all(member.scenario.k % 2 for member in train)
    assert not any(member.scenario.k % 2 for member in test)
    profiles = {member.scenario.channel.gains for member in (*train, *test)}
    assert len(profiles) == len(train) + len(test)
    assert test[4].scenario.channel == pg.Profile(multipath_gains(100, taps=6, key=20004))


def shown_at_each_bit(scenario):
    """Return `reliability` and `margin` before each step of an episode in the scenario."""
    env = pg.PolarMazeFamilyEnv([scenario])
    seen = []

    def follows_the_margin(observation):
        seen.append(observation[SHOWN])
        return int(observation[NAMES.index("margin")] > 0)

    code = pg.code_from_policy(env, follows_the_margin, scenario=scenario)
    return np.array(seen[: scenario.n]), code


@pytest.mark.parametrize("place", [0, 3], ids=["no interleaver", "random interleaver"])
def test_the_observation_shows_the_profile_as_the_word_meets_it(place):
    scenario = pg.load_family("test-profiles")[place].scenario
    seen, code = shown_at_each_bit(scenario)
    on_awgn, awgn_code = shown_at_each_bit(replace(scenario, channel="awgn"))
    assert np.abs(seen - on_awgn).max(axis=0).min() > 0.1
    assert code == standard_code("gaussian", scenario) != awgn_code

    gains = scenario.channel.amplitudes[receiving_order(scenario.interleaver, scenario.length)]
    in_word_order = replace(scenario, channel=pg.Profile(gains), interleaver=None)
    assert shown_at_each_bit(in_word_order)[0] == pytest.approx(seen)
