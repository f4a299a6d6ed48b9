import json
import shutil

import gymnasium as gym
import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import DATA, stop_at


@pytest.mark.parametrize("kind", [pa.SarsaLambda, pa.PairedGradient])
def test_a_saved_run_finishes_as_an_unbroken_one(kind, tmp_path):
    env = gym.make(pg.ENV_ID, n=32, k=16, crc="CRC4", ebn0_db=(0, 1))
    whole, broken = kind(env, 1).learn(5000), kind(env, 1)
    with pytest.raises(KeyboardInterrupt):
        broken.learn(5000, stop_at(40))
    broken.save(tmp_path / "agent.npz")
    resumed = pa.load_agent(tmp_path / "agent.npz").finish()
    assert 0 < broken.episodes < resumed.episodes == 5000
    assert (resumed.history, resumed.steps, resumed.code()) == (
        whole.history,
        whole.steps,
        whole.code(),
    )
    for name, array in whole.arrays().items():
        assert np.array_equal(resumed.arrays()[name], array)


def test_a_damaged_agent_file_is_named(tmp_path):
    path = tmp_path / "agent.npz"
    pa.SarsaLambda(gym.make(pg.ENV_ID)).learn(10).save(path)
    with pytest.raises(pg.InputError, match=r"is for \(n, k\) = \(16, 8\)"):
        pa.SarsaLambda.load(path, gym.make(pg.ENV_ID, k=4))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(pg.InputError, match="damaged"):
        pa.load_agent(path)
    np.savez(path, header=np.array({"format_version": 1}, object))
    with pytest.raises(pg.InputError, match="allow_pickle"):
        pa.load_agent(path)
    np.savez(path, header='{"format_version": 2}')
    with pytest.raises(pg.InputError, match="newer format"):
        pa.load_agent(path)


def test_paired_gradient_matches_the_5g_code_at_128():
    env = gym.make(pg.ENV_ID, n=128, k=64, list_size=8, ebn0_db=2.0)
    codes = {f"{seed}": pa.PairedGradient(env, seed).learn(3e5).code() for seed in range(3)}
    standard = {"5g": pg.construct("5g", 128, 64)}
    test = pg.compare(codes | standard, list_size=8, ebn0_db=2.0, decoder="genie", min_errors=2000)
    assert np.median([test.ratio(name, "5g").ratio for name in codes]) <= 1


def test_the_curriculum_lets_paired_start_on_a_long_code():
    env = gym.make(pg.ENV_ID, n=256, k=128, list_size=1, ebn0_db=2.5)
    agents = {str(on): pa.PairedGradient(env, curriculum=on).learn(500_000) for on in (True, False)}
    codes = {name: agent.code() for name, agent in agents.items()}
    codes["5g"] = pg.construct("5g", 256, 128)
    test = pg.compare(codes, list_size=1, ebn0_db=2.5, min_errors=1000)
    assert test.ratio("True", "5g").ratio < 1.3 < 5 < test.ratio("False", "5g").ratio
    assert agents["True"].curriculum.ebn0_db[0] == pytest.approx(2.5, abs=0.3)


@pytest.mark.parametrize("reward", ["share", "log"])
def test_sarsa_plays_many_frames_and_a_curriculum_alike_under_a_wrapper(reward):
    env = gym.make(pg.ENV_ID, frames_per_episode=5, reward=reward)
    bare, wrapped = (pa.SarsaLambda(e, curriculum=True).learn(400) for e in (env, gym.Wrapper(env)))
    assert np.array_equal(bare.q, wrapped.q)
    assert (bare.frames, env.unwrapped.ebn0_db) == (2000, 0)
    assert -400 < bare.history[-1][1] == pytest.approx(wrapped.history[-1][1])


@pytest.mark.usefixtures("blank_figures")
def test_only_a_folder_from_before_the_curriculum_goes_on_without_it(cli, tmp_path):
    source = DATA / "format_1" / "train-paired-interrupted"
    line = (source / "command.txt").read_text() + " --json --out out"
    shutil.copytree(source, tmp_path / "out")
    assert json.loads(cli(line).out)["settings"]["curriculum"] is False
    assert json.loads(cli(line, "--overwrite").out)["settings"]["curriculum"] is True
    assert cli(line, "--overwrite", "--set", "curriculum=false").status == 0
    assert "holds another run" in cli(line).err
