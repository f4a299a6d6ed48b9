import contextlib

import pytest

import polar_agents as pa
import polar_gym as pg
from own_links import links, scenario


@pytest.mark.parametrize("link", links().values(), ids=links())
def test_the_policy_plans_on_the_modelled_channel_and_warns_unless_on_a_profile(link):
    own = scenario(**link, crc="CRC4")
    is_tested = isinstance(own.channel, pg.Profile)
    warns = pytest.warns(UserWarning, match="untested.*(channel|decoder) is")
    with contextlib.nullcontext() if is_tested else warns:
        code = pa.learned_code(own)
    assert code == pa.policy.learned.shipped_policy().plan(own.modelled())
    assert code.interleaver == own.interleaver


@pytest.mark.parametrize("name", links())
def test_a_family_plays_a_link_or_refuses_it(name):
    family = [scenario(**links()[name])]
    if name in ("function", "recording"):
        with pytest.raises(pg.InputError, match="modelled"):
            pg.PolarMazeFamilyEnv(family)
        return
    env = pg.PolarMazeFamilyEnv(family, frames_per_episode=20)
    env.reset(seed=0)
    is_over = False
    while not is_over:
        _, _, is_over, _, info = env.step(1)
    assert info["frames_lost"] > 5  # the first bits are the worst
