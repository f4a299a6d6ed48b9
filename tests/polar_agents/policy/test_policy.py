import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polar_agents as pa
import polar_gym as pg
from helpers import DATA, stop_at
from polar_agents.learners.agent_file import write_agent
from polar_agents.policy import network
from polar_agents.policy.features import Features
from polar_agents.policy.gaussian_tail import log_tail
from polar_agents.policy.learned import shipped_policy
from polar_agents.policy.request import PolicyRequest
from polar_agents.policy.schedule import default_frames
from polar_agents.policy.training import Trainer
from polar_agents.policy.window import Window
from polar_gym.channel.meter import metered_by
from polar_gym.codes.constructions.standards import standard_code

PAC = "pac:1011011"
OWN = [
    {"n": 32, "k": 16, "precoder": PAC, "ebn0_db": [2, 3]},
    {"length": 28, "k": 12, "precoder": PAC, "ebn0_db": 9},  # too high to lose a frame
]


def ratio(code, other, scenario):
    link = {name: getattr(scenario, name) for name in ("list_size", "ebn0_db", "channel")}
    return pg.compare({"a": code, "b": other}, **link, min_errors=300).ratio("a", "b")


@pytest.mark.parametrize(
    ("scenario", "most"),
    [
        (pg.Scenario(128, 64, precoder=PAC, ebn0_db=2.4), 0.4),
        (pg.Scenario(128, 40, ebn0_db=2.4), 0.7),
        (pg.Scenario(length=100, k=50, precoder=PAC, ebn0_db=2.7), 0.75),
        (pg.Scenario(128, 64, precoder=PAC, channel="rayleigh", ebn0_db=4.5), 0.6),
    ],
    ids=str,
)
def test_the_shipped_policy_beats_the_5g_set_without_a_frame(scenario, most):
    used = []
    with metered_by(lambda *charge: used.append(charge)):
        code = pa.learned_code(scenario)
    assert used == [] and code == pa.learned_code(scenario.to_dict())
    assert ratio(code, standard_code("5g", scenario), scenario).interval[1] < most


def test_the_shipped_policy_is_that_of_the_documented_command():
    made = shipped_policy().part(on_profile=False).provenance
    env = pg.PolarMazeFamilyEnv("train")
    request = PolicyRequest(env, default_frames(env.family), seed=0)
    assert (made["family"], made["family_sha256"]) == ("train", request.family_digest)
    assert (made["frames"], made["seed"]) == (request.frames, request.seed)
    assert made["frames_used"] <= made["frames"]


@settings(max_examples=40)
@given(st.data())
def test_any_scenario_gets_a_code_of_its_own_shape(data):
    length = data.draw(st.integers(1, 300))
    k = data.draw(st.integers(1, length))
    parts = {
        "crc": st.sampled_from([None, *["CRC4", "CRC16", "1:0x1"] * (k > 16)]),
        "precoder": st.sampled_from([None, PAC]),
        "rate_matching": st.sampled_from([None, "puncture", "shorten-reversed"]),
        "list_size": st.integers(1, 256),
        "channel": st.sampled_from(["awgn", "rayleigh"]),
        "ebn0_db": st.floats(-30, 30),
    }
    scenario = pg.Scenario(length=length, k=k, **data.draw(st.fixed_dictionaries(parts)))
    assert scenario.shaped_like(shipped_policy().plan(scenario)) == scenario


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"n": 4096, "k": 1000, "ebn0_db": 0.8}, "n is 4,096, not 16 to 2,048"),
        ({"list_size": 128}, "list size is 128, not 1 to 64"),
        ({"precoder": {35: [27, 29]}}, "precoder is a table"),
        ({"ebn0_db": 6.5}, "FER may be below"),
        ({"ebn0_db": 25}, "gives the code for that noise level"),
        ({"ebn0_db": -15}, "gives the code for that noise level"),
    ],
)
def test_it_says_where_it_is_untested(changed, message):
    with pytest.warns(pg.InputWarning, match=message):
        pa.learned_code({"n": 64, "k": 32, "ebn0_db": 2} | changed)


def test_it_is_silent_on_the_test_family():
    with warnings.catch_warnings(action="error"):
        codes = [pa.learned_code(member.scenario) for member in pg.load_family("test")]
    assert max(code.n for code in codes) == 2048


def test_gradients_are_the_slopes_of_the_logs():
    rng, window = np.random.default_rng(0), Window(pg.Scenario(32, 16, "CRC4", ebn0_db=2))
    inputs = (*Features(window).of(paths := window.starts()), len(paths))
    weights = {name: rng.normal(0, 0.05, shape) for name, shape in network.SHAPES.items()}
    by_logs = rng.normal(size=(network.NETWORKS, len(paths)))
    for name, gradient in network.ForwardPass(weights, *inputs).gradients(by_logs):
        step = rng.normal(0, 1e-7, gradient.shape)
        above = network.ForwardPass(weights | {name: weights[name] + step}, *inputs)
        below = network.ForwardPass(weights | {name: weights[name] - step}, *inputs)
        slope = (by_logs * (above.log_rates - below.log_rates)).sum() / 2
        assert (gradient * step).sum() == pytest.approx(slope, rel=1e-3)


def test_the_tail_is_the_gaussians():
    from scipy.special import log_ndtr

    distances = np.linspace(0, 30, 200)
    assert log_tail(distances) == pytest.approx(log_ndtr(-distances), abs=0.003)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("policy")
    return folder, pa.train_policy(OWN, frames=40_000, workers=1, out=folder)


def test_training_learns_from_rewards_and_keeps_to_its_frames(trained):
    folder, policy = trained
    scenario = pg.load_family(OWN)[0].scenario
    assert ratio(policy.code(scenario), standard_code("gaussian", scenario), scenario).is_better
    assert 20_000 < policy.provenance["frames_used"] <= 40_000
    played = json.loads((folder / "checkpoint.json").read_text())["state"]["played"]
    assert all(level < 6 and sum(lost) for place, level, *_, lost in played[-4:] if place == 1)
    with pytest.warns(pg.InputWarning, match="precoder is none, not pac:1011011"):
        pa.learned_code(pg.Scenario(32, 16, ebn0_db=2), folder)


def test_training_resumes_to_the_same_weights_on_any_workers(trained, tmp_path):
    fractions = []
    for call in (9, 14):
        with pytest.raises(KeyboardInterrupt):
            pa.train_policy(OWN, frames=40_000, out=tmp_path, progress=stop_at(call))
    again = pa.train_policy(
        OWN, frames=40_000, workers=2, out=tmp_path, progress=lambda _, done: fractions.append(done)
    )
    assert again.digest == trained[1].digest == pa.LearnedPolicy.load(tmp_path).digest
    assert fractions == sorted(fractions) and fractions[0] > 0 and fractions[-1] == 1


def test_every_seed_starts_from_weights_of_its_own():
    env = pg.PolarMazeFamilyEnv(OWN)
    assert len({Trainer(env, 10_000, seed).policy().digest for seed in (*range(9), 2**70)}) == 10


def test_commands_take_the_shipped_policy_or_ones_own(cli, trained, tmp_path):
    (tmp_path / "own.json").write_text(json.dumps(OWN))
    run = cli(f"train-policy --family own.json --frames 4e4 --json --out {trained[0]}")
    assert json.loads(run.out)["policy"] == trained[1].digest
    size, scenario = f"--n 32 --k 16 --precoder {PAC} --json", pg.load_family(OWN)[0].scenario
    for option, policy in (("", shipped_policy()), (f"--policy {trained[0]}", trained[1])):
        made = json.loads(cli(f"baseline learned {size} --ebn0 2.5 {option}").out)
        assert made["policy"] == policy.digest
        assert made["code"] == policy.code(scenario).to_dict()
    assert "no effect" in cli(f"baseline 5g {size} --policy x").err
    assert "no effect" in cli(f"evaluate 5g {size} --ebn0 1 --policy x").err
    assert cli(f"baseline learned {size}").status == cli("inspect learned --n 16 --k 8").status == 2


def test_evaluate_asks_for_each_level_and_list_size():
    size = {"n": 128, "k": 64, "precoder": PAC}
    result = pa.evaluate(
        ["learned", "learned@2", "5g"], [1, 3], **size, list_size=[1, 8], max_frames=9
    )
    codes = [[point.code for point in curve.points] for curve in result.curves[:4]]
    asked = [(1, (1, 3)), (8, (1, 3)), (1, (2, 2)), (8, (2, 2))]
    assert codes == [
        [pa.learned_code(pg.Scenario(**size, list_size=paths, ebn0_db=db)) for db in levels]
        for paths, levels in asked
    ]
    assert len({*codes[0], *codes[1]}) > 2 and result.baseline == "5g"


def test_a_stored_policy_keeps_its_meaning():
    policy = pa.LearnedPolicy.load(DATA / "policy_1.npz")
    code = policy.code(pg.Scenario(128, 64, precoder=PAC, ebn0_db=2.4))
    assert code.info_set[:12] == (29, 30, 31, 43, 45, 46, 47, 51, 53, 54, 55, 56)


def test_files_of_other_kinds_are_named(tmp_path):
    policy, path = shipped_policy(), tmp_path / "policy.npz"
    header = {"agent": "policy", "provenance": {}, "coverage": policy.coverage}
    spoilt = [
        (header, policy.weights | {"last": policy.weights["last"] * np.nan}),
        (header, policy.weights | {"first": policy.weights["second"]}),
        (header, policy.weights | {"last": np.array("text")}),
        (header | {"coverage": policy.coverage | {"n": []}}, policy.weights),
        (header | {"coverage": policy.coverage | {"channel": [1]}}, policy.weights),
        (header | {"coverage": None}, policy.weights),
    ]
    for each in spoilt:
        write_agent(path, *each)
        with pytest.raises(pg.InputError, match="damaged"):
            pa.LearnedPolicy.load(path)
    with pytest.raises(pg.InputError, match="an agent for one code"):
        pa.LearnedPolicy.load(DATA / "format_1" / "sarsa.npz")
    with pytest.raises(pg.InputError, match=r"use LearnedPolicy\.load"):
        pa.load_agent(DATA / "policy_1.npz")
    with pytest.raises(pg.InputError, match="policy is 3"):
        pa.learned_code(OWN[1], 3)


@pytest.mark.parametrize(
    "scenario",
    [
        pg.Scenario(16, 12, "CRC6", 32, ebn0_db=4.93),
        pg.Scenario(32, 8, "CRC4", 8, ebn0_db=5.5),
        pg.Scenario(16, 13, "CRC6", 32, ebn0_db=5.53),
    ],
    ids=str,
)
def test_a_short_plan_with_bad_codewords_gives_way_to_a_standard_set(scenario):
    nr = standard_code("5g", scenario)
    assert ratio(shipped_policy().plan(scenario), nr, scenario).interval[0] > 1.5
    assert ratio(pa.learned_code(scenario), nr, scenario).interval[1] < 1.2
