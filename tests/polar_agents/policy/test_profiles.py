"""The policy on gain profiles, and trainings that go on from another policy."""

import hashlib
import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polar_agents as pa
import polar_gym as pg
from helpers import DATA, stop_at
from polar_agents.learners.agent_file import read_agent, write_agent
from polar_agents.policy.learned import shipped_policy
from polar_agents.policy.request import PolicyRequest
from polar_gym.channel.meter import metered_by
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.envs.family import multipath_profile

PAC = "pac:1011011"
VERSION_1 = DATA / "policy_1.npz"  # the package's policy as it was released
FLAT = pg.Scenario(32, 16, precoder=PAC, ebn0_db=2)
FADED = pg.Scenario(32, 16, precoder=PAC, channel=multipath_profile(32, 4, key=1), ebn0_db=3)


def version_of(path):
    with read_agent(path) as (header, _):
        return header["format_version"]


@pytest.mark.parametrize("place", [8, 16])
def test_it_beats_the_gaussian_set_on_an_unseen_profile_without_a_frame(place):
    scenario = pg.load_family("test-profiles")[place].scenario
    used = []
    with metered_by(lambda *charge: used.append(charge)):
        codes = {"learned": pa.learned_code(scenario)}
    codes["gaussian"] = standard_code("gaussian", scenario)
    link = {name: getattr(scenario, name) for name in ("list_size", "ebn0_db", "channel")}
    test = pg.compare(codes, **link, min_errors=100)
    assert used == [] and test.ratio("learned", "gaussian").interval[1] < 0.75


def test_it_is_silent_on_unseen_profiles():
    with warnings.catch_warnings(action="error"):
        codes = [pa.learned_code(each.scenario) for each in pg.load_family("test-profiles")[3::4]]
    assert max(code.n for code in codes) == 2048


def test_its_part_for_profiles_is_that_of_the_documented_command():
    made = shipped_policy().provenance
    request = PolicyRequest(pg.PolarMazeFamilyEnv("train-profiles"), 200_000_000, seed=0)
    assert (made["family"], made["family_sha256"]) == ("train-profiles", request.family_digest)
    assert (made["frames"], made["seed"]) == (request.frames, request.seed)
    assert made["start"]["policy"] == shipped_policy().kept.digest


def test_its_plans_on_flat_channels_are_the_released_ones():
    assert shipped_policy().part(on_profile=False).digest == pa.LearnedPolicy.load(VERSION_1).digest
    sets = [shipped_policy().plan(each.scenario).info_set for each in pg.load_family("test")[::4]]
    assert hashlib.sha256(json.dumps(sets).encode()).hexdigest()[:12] == "0555d0ac1424"


def test_a_folder_of_the_released_policys_curves_is_still_its_own(tmp_path):
    curve = {"n": 32, "k": 16, "precoder": PAC, "max_frames": 100, "out": tmp_path}
    released = pa.evaluate(["learned"], [2], **curve, policy=VERSION_1).curves[0]
    again = pa.evaluate(["learned"], [2], **curve).curves[0]
    assert again.points[0].code == released.points[0].code
    other = DATA / "format_1_ec6e50f" / "train-policy"
    with pytest.raises(pg.InputError):
        pa.evaluate(["learned"], [2], **curve, policy=other)


@settings(max_examples=25)
@given(st.data())
def test_any_profile_gets_a_code_of_its_own_shape(data):
    length = data.draw(st.integers(1, 100))
    k = data.draw(st.integers(1, length))
    gains = data.draw(st.lists(st.sampled_from([0, 1e-3, 0.5, 1, 1e4]), min_size=1).filter(any))
    parts = {
        "crc": st.sampled_from([None, *["CRC4"] * (k > 4)]),
        "precoder": st.sampled_from([None, PAC]),
        "rate_matching": st.sampled_from([None, "puncture", "shorten-reversed"]),
        "interleaver": st.sampled_from([None, "random:1"]),
        "ebn0_db": st.floats(-30, 30),
    }
    profile = pg.Profile(np.resize(sorted(gains, reverse=True), length))
    drawn = data.draw(st.fixed_dictionaries(parts))
    scenario = pg.Scenario(length=length, k=k, channel=profile, **drawn)
    with np.errstate(invalid="raise"):
        assert scenario.shaped_like(shipped_policy().plan(scenario)) == scenario


def test_a_policy_of_version_1_plans_on_a_profile_and_stays_in_version_1(tmp_path):
    policy = pa.LearnedPolicy.load(VERSION_1)
    with pytest.warns(pg.InputWarning, match="channel is profile, not awgn or rayleigh"):
        assert policy.code(FADED).k == 16
    policy.save(tmp_path / "again.npz")
    assert version_of(tmp_path / "again.npz") == 1


def test_a_policy_of_version_2_keeps_its_meaning():
    policy = pa.LearnedPolicy.load(DATA / "policy_2.npz")
    scenario = pg.load_family("test-profiles")[8].scenario
    assert policy.code(scenario).info_set[:12] == (30, 31, 39, 43, 45, 46, 47, 51, 52, 53, 54, 55)
    assert policy.code(FLAT) == pa.learned_code(FLAT, VERSION_1)


def test_a_damaged_or_newer_file_of_version_2_is_refused(tmp_path):
    with read_agent(DATA / "policy_2.npz") as (header, arrays):
        del header["format_version"]
    path = tmp_path / "policy.npz"
    spoilt = [
        (header | {"kept": None}, arrays),
        (header, arrays | {"kept_first": arrays["second"]}),
        (header, {name: array for name, array in arrays.items() if name != "kept_last"}),
    ]
    for each in spoilt:
        write_agent(path, *each, version=2)
        with pytest.raises(pg.InputError, match="damaged"):
            pa.LearnedPolicy.load(path)
    write_agent(path, header, arrays, version=3)
    with pytest.raises(pg.InputError, match="newer format"):
        pa.LearnedPolicy.load(path)


@pytest.mark.parametrize(
    ("family", "changes"),
    [([FLAT], [True, False]), ([FADED], [False, True]), ([FLAT, FADED], [True, True])],
    ids=["flat", "profile", "both"],
)
def test_training_goes_on_only_for_the_kinds_of_channel_that_it_meets(family, changes, tmp_path):
    pa.train_policy(family, start="learned", frames=10_000, workers=1, out=tmp_path)
    policy = pa.LearnedPolicy.load(tmp_path)
    for on_profile, is_changed in zip((False, True), changes, strict=True):
        before = shipped_policy().part(on_profile)
        assert (policy.part(on_profile).digest != before.digest) == is_changed
    start = shipped_policy().part(on_profile=FADED in family)
    assert policy.provenance["start"]["policy"] == start.digest
    assert np.abs(policy.weights["second"] - start.weights["second"]).max() < 0.2


def test_a_training_that_goes_on_resumes_only_from_the_same_start(cli, tmp_path):
    (tmp_path / "own.json").write_text(json.dumps([FADED.to_dict()]))
    run = {"family": [FADED], "start": VERSION_1, "frames": 10_000}
    with pytest.raises(KeyboardInterrupt):
        pa.train_policy(**run, out=tmp_path / "run", progress=stop_at(6))
    command = "train-policy --family own.json --frames 1e4 --json --out run --start"
    assert "start" in cli(f"{command} learned").err
    resumed = json.loads(cli(f"{command} {VERSION_1}").out)
    assert resumed["policy"] == pa.train_policy(**run).digest
    assert version_of(tmp_path / "run" / "policy.npz") == 2
    with pytest.raises(pg.InputError, match="start is 3"):
        pa.train_policy([FADED], start=3)
