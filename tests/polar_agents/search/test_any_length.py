"""The commands and the learners at lengths that are no power of two."""

import contextlib
import json
import time

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import agree, on_random_payloads, stop_at
from polar_agents.learners.maze_figure import moves_taken
from polar_agents.search import shapes

SMALL = {"length": 48, "payload": 24, "ebn0_db": 3.0, "frames": 20_000}


def test_design_beats_5gs_own_code_also_on_random_payloads():
    result = pa.design(**SMALL | {"frames": 3e5})
    assert result.test.codes["5g-uplink"] == pg.nr_code("uplink", 24, 48)
    assert {(code.length, code.payload_bits) for code in result.test.codes.values()} == {(48, 24)}
    assert result.ratio(result.chosen, "5g-uplink").interval[1] < 0.4
    assert agree(result.fer, on_random_payloads(result.code, 50_000, ebn0_db=3.0))


def test_with_a_crc_it_reports_the_undetected_errors():
    result = pa.design(**SMALL | {"frames": 100_000}, crc="CRC6")
    alone = pg.simulate(result.code, 8, 3.0, min_errors=3000, ber=True)
    assert agree(result.test.undetected(result.chosen), alone.undetected)
    assert result.to_dict()["test"][result.chosen]["undetected_errors"] > 0
    assert ("undetected" in result.table(), "pass its CRC" in result.verdict) == (True, True)
    assert "5g-uplink" in result.excluded


@pytest.mark.parametrize(
    ("fixed", "n", "kind"),
    [
        ({"n": 32}, 32, "repeat"),
        ({"rate_matching": "puncture"}, 64, "puncture"),
        ({"length": 32}, 32, "None"),
    ],
)
def test_a_mother_code_or_pattern_that_is_given_is_kept(fixed, n, kind):
    code = pa.design(**SMALL | {"payload": 10} | fixed).code
    assert (code.n, kind in str(code.rate_matching)) == (n, True)


@pytest.mark.parametrize(("length", "payload"), [(1, 1), (3, 3), (5, 1), (33, 32)])
def test_edge_sizes_work_on_the_least_budget(length, payload):
    result = pa.design(length=length, payload=payload, ebn0_db=0.0, frames=1000)
    assert (result.code.length, result.frames_used <= 1000) == (length, True)


def test_it_resumes(tmp_path):
    with pytest.raises(pa.DesignInterrupted):
        pa.design(**SMALL, out=tmp_path, workers=1, progress=stop_at(60))
    assert pa.design(**SMALL, out=tmp_path).test == pa.design(**SMALL).test


@pytest.mark.parametrize("agent", ["sarsa", "paired"])
def test_learners_find_a_good_shortened_code(agent, tmp_path):
    scenario = pg.Scenario(16, 6, None, 1, "genie", ebn0_db=1.0, length=12)
    result = pa.train(scenario, agent, episodes=30_000)
    assert result.code.length == 12
    assert result.ratios["tal-vardy"].ratio < 1.15
    result.agent.save(tmp_path / "agent.npz")
    assert pa.load_agent(tmp_path / "agent.npz").code() == result.code


def test_every_command_takes_a_length(cli, tmp_path):
    size = "--length 40 --payload 20 --ebn0 0"
    for line in ("baseline gaussian", "train --episodes 1e3"):
        assert "40 bits are sent" in cli(f"{line} {size} --out out --overwrite").out
    assert "(40,20" in cli(f"design --frames 1e4 {size} --out out --overwrite").out
    bench = f"bench {size} --frames 500 --seeds 1 --workers 1 --json"
    runs = json.loads(cli(bench).out)["runs"]
    assert {run["code"]["length"] for run in runs} == {40}
    run = cli("evaluate out/code.json 5g-uplink 5g --ebn0 2 --json")
    codes = [pg.PolarCode.from_dict(curve["code"]) for curve in json.loads(run.out)["curves"]]
    assert [(code.length, code.payload_bits) for code in codes] == [(40, 20)] * 3
    assert (codes[1].link, "Warning" in run.err) == ("uplink", False)
    assert json.loads(cli("inspect out/code.json --json").out)["length"] == 40
    again = json.loads(cli("design --start out/code.json --ebn0 2 --frames 1e4 --json").out)
    assert again["code"]["length"] == 40


def test_5gs_own_codes_are_baselines(cli, tmp_path):
    run = cli("baseline 5g-downlink --length 216 --payload 40 --rnti 0x4601 --crc CRC6 --out nr")
    assert "--crc has no effect" in run.err
    cli("convert nr/code.json copy.json")
    assert pg.load_code(tmp_path / "copy.json") == pg.nr_code("downlink", 40, 216, 0x4601)
    assert "ends at 1,706" in cli("evaluate 5g-uplink --length 4000 --payload 2000 --ebn0 1").err
    assert "--length and --payload" in cli("baseline 5g-uplink").err


def test_making_the_standard_codes_takes_none_of_a_timed_budget(monkeypatch):
    real_standards, delay = shapes.tuned_standards, [0]

    def slowly(shape):
        delay[0] += 1000
        return real_standards(shape)

    monkeypatch.setattr(shapes, "tuned_standards", slowly)
    clock = contextlib.nullcontext(lambda: time.monotonic() + delay[0])
    monkeypatch.setattr("polar_agents.search.design.stopwatch", lambda: clock)
    assert pa.design(**SMALL | {"frames": None}, seconds=0.2).seconds_used < 1000 < delay[0]


@pytest.mark.parametrize(
    ("size", "most"),
    [("--length 200", 200), ("--length 200 --n 64", 64), ("--n 64 --crc CRC6", 58)],
)
@pytest.mark.parametrize("command", ["design", "train", "baseline 5g"])
def test_a_payload_that_does_not_fit_is_named(cli, command, size, most):
    error = cli(f"{command} {size} --payload 300 --ebn0 2").err
    assert ("payload is 300" in error, f"at most {most}" in error) == (True, True)


def test_the_policy_picture_shows_the_walls():
    always_down = np.full((3, 3), -1)
    assert moves_taken(pg.PolarCode(4, [2, 3]), always_down).tolist()[1:] == [[-1] * 3, [1, 1, 0]]
    shortened = pg.PolarCode(4, [1, 2], length=3, rate_matching="shorten")
    assert moves_taken(shortened, always_down).tolist() == [[-1, -1, -1], [1, 1, -1], [0, 0, 0]]
