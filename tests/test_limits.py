"""Requests that could never end, or never fit, are refused at once."""

import itertools

import gymnasium as gym
import pytest

import polar_agents as pa
import polar_gym as pg

HUGE, CODE = range(10**10), pg.PolarCode(4, [3])
REQUESTS = {
    "ebn0_db is range": lambda: pa.evaluate([CODE], HUGE),
    "ebn0_db is count": lambda: pa.evaluate([CODE], itertools.count()),
    "codes is": lambda: pa.evaluate(itertools.repeat(CODE), 1),
    "agents is": lambda: pa.bench(itertools.repeat("random")),
    "tasks is": lambda: pa.bench("random", itertools.repeat("16-sc")),
    "start is": lambda: pa.design(4, 1, ebn0_db=0, start=itertools.repeat(CODE)),
    "seconds is": lambda: pa.design(4, 1, ebn0_db=0, seconds=1e308),
    "info_set is": lambda: pg.PolarCode(4, HUGE),
    "llr is": lambda: pg.ListDecoder(CODE).decode(HUGE),
    "frames is": lambda: pg.construct("monte-carlo", 4, 1, 0, frames=1e30),
    "beta is": lambda: pg.construct("beta", 4, 1, beta=10**400),
    "episodes is 1.00e": lambda: pa.SarsaLambda(gym.make(pg.ENV_ID)).learn(1e30),
    "seeds is": lambda: pg.PolarMazeEnv().play([[0] * 16], HUGE),
    "seed is": lambda: gym.make_vec(pg.ENV_ID, 2).reset(seed=HUGE),
    "over 270 MB": lambda: pa.load_agent("/dev/zero"),
    "over 16 MB": lambda: pg.load_code("/dev/zero"),
}


@pytest.mark.parametrize("message", REQUESTS)
def test_from_python(message):
    with pytest.raises(pg.InputError, match=message):
        REQUESTS[message]()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--episodes 1e30", "episodes is 1.00e+30"),
        ("--set lam=" + "[" * 100_000, "--set is"),
        ("--agent ppo --set net_arch=" + "[" * 900 + "]" * 900, "--set is"),
        ("--agent ppo --set ent_coef=1e999", "--set is"),
    ],
    ids=["episodes", "unclosed", "nested", "infinite"],
)
def test_from_the_command(cli, arguments, message):
    run = cli(f"train {arguments}")
    assert (run.status, message in run.err) == (2, True)
