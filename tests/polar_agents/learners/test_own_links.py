import json

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from own_links import capture, links, list_decoder, scenario, sloped


@pytest.mark.parametrize("name", ["function", "recording", "class"])
def test_an_agent_file_gives_its_code_and_goes_on_with_an_env(name, tmp_path):
    maze = scenario(**links()[name]).to_dict()
    agent = pa.SarsaLambda(pg.PolarMazeEnv(**maze)).learn(100)
    agent.save(tmp_path / "agent.npz")
    loaded = pa.load_agent(tmp_path / "agent.npz")
    assert loaded.code() == agent.code()
    with pytest.raises(pg.InputError, match="only names"):
        loaded.learn(10)
    resumed = pa.load_agent(tmp_path / "agent.npz", pg.PolarMazeEnv(**maze))
    assert np.array_equal(resumed.learn(50).q, agent.learn(50).q)


@pytest.mark.parametrize("agent", ["sarsa", "paired"])
def test_a_recording_is_split(agent):
    recording = capture()
    result = pa.train(scenario(channel=recording), agent, episodes=1500, workers=1)
    first, second = recording.split()
    assert result.agent.config.scenario.noise.digest == first.digest
    assert result.test.result("learned") == pg.simulate(
        result.code, 1, channel=second, min_errors=None
    )
    assert result.test.codes["gaussian"] == pg.construct("gaussian", 16, 8, channel=first)
    assert json.loads(json.dumps(result.to_dict()))["scenario"]["channel"] == recording.record()


@pytest.mark.parametrize(
    "asked",
    [
        {"train_ebn0_db": 1.0},
        {"settings": {"curriculum": True}},
        {"settings": {"race": 0.5, "race_db": 1}},
        {"agent": "paired", "settings": {"curriculum": True}},
    ],
)
def test_a_recording_has_no_other_level(asked, tmp_path):
    with pytest.raises(pg.InputError, match="another noise level"):
        pa.train(scenario(channel=capture()), out=tmp_path / "out", **asked)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("kind", [pa.SarsaLambda, pa.PairedGradient])
@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_a_batch_that_fails_leaves_no_trace(kind, error):
    calls = []
    inner = sloped()

    def fails_once(bits, esn0_db, rng):
        calls.append(None)
        if len(calls) == 505:
            raise error
        return inner(bits, esn0_db, rng)

    def new_agent(channel):
        return kind(pg.PolarMazeEnv(**scenario(channel=channel).to_dict()), curriculum=True)

    agent = new_agent(fails_once)
    with pytest.raises((KeyboardInterrupt, pg.InputError)):
        agent.learn(1600)
    unbroken = new_agent(inner).learn(1600).arrays()
    for name, array in agent.finish().arrays().items():
        assert np.array_equal(array, unbroken[name])


def test_a_plugin_decoder_gets_fewer_episodes():
    slow = scenario(decoder=list_decoder(), list_size=4)
    assert pa.SarsaLambda.default_episodes(slow) == 20_000
    assert pa.PairedGradient.default_episodes(slow) == 20_000
