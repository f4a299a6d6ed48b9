import json

import pytest

import polar_agents as pa
import polar_gym as pg
from own_links import GAINS, capture, links, list_decoder, scenario, sloped
from polar_agents.evaluation.figure import waterfall_figure

SIZE = {"n": 16, "k": 8, "list_size": 1, "min_errors": 50, "workers": 1}


@pytest.mark.parametrize("link", links().values(), ids=links())
def test_points_equal_simulate_and_are_plain_data(link):
    result = pa.evaluate(["5g"], esn0_db=-1, **SIZE, **link)
    settings = dict(link)
    code = pg.construct("5g", 16, 8, interleaver=settings.pop("interleaver", None))
    assert result.points[0].result == pg.simulate(code, 1, esn0_db=-1, min_errors=50, **settings)
    json.dumps(result.to_dict())
    assert not any(isinstance(cell, dict | list) for cell in result.rows()[0].values())


def test_constructions_follow_the_profile_through_the_interleaver():
    link = {"channel": pg.Profile(GAINS), "interleaver": "random:2"}
    result = pa.evaluate(["gaussian", "gaussian@1"], 1, **SIZE, **link)
    assert {point.code for point in result.points} == {pg.construct("gaussian", 16, 8, 1, **link)}


def test_captures_make_a_curve_and_fitted_codes_get_the_second_half(caplog):
    captures = [capture(1.0), capture(-2.0)]
    size = SIZE | {"min_errors": None}
    whole = pa.evaluate(["5g"], channel=captures, **size)
    assert [(row["esn0_db"], row["frames"]) for row in whole.rows()] == [(-2, 2000), (1, 2000)]
    halved = pa.evaluate(["5g", "gaussian"], channel=captures, **size)
    first, second = captures[0].split()
    code = pg.construct("gaussian", 16, 8, channel=first)
    assert halved.points[-1].result == pg.simulate(code, 1, channel=second, min_errors=None)
    assert {row["frames"] for row in halved.rows()} == {1000}
    assert "second half" in caplog.text
    assert "second half" in str(halved)


def test_a_stored_code_is_not_measured_on_its_own_frames(tmp_path, caplog):
    made_by = {"command": "train", "scenario": scenario(channel=capture()).to_dict()}
    pg.construct("5g", 16, 8).save(tmp_path / "code.json", made_by)
    for channel, frames in ((capture(), 1000), (capture(seed=1), 2000)):
        result = pa.evaluate([tmp_path, "beta"], channel=channel, min_errors=None)
        assert {row["frames"] for row in result.rows()} == {frames}
    assert caplog.text.count("made for a recording; this run uses a different one") == 1


def test_a_folder_only_names_its_decoder(tmp_path):
    made_by = {"scenario": scenario(decoder=list_decoder(), list_size=2).to_dict()}
    pg.construct("5g", 16, 8).save(tmp_path / "code.json", made_by)
    with pytest.raises(pg.InputError, match="--decoder"):
        pa.evaluate([tmp_path], 1, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert pa.evaluate([tmp_path], 1, decoder=list_decoder()).rows()[0]["list_size"] == 2


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"channel": sloped(), "rare": True}, "--rare"),
        ({"decoder": "bp", "rare": True}, "--rare"),
        ({"channel": pg.Profile(GAINS), "union_bound": True}, "union bound"),
        ({"channel": pg.BlockFading(2), "normal_approximation": True}, "normal approximation"),
        ({"channel": capture(), "false_alarms": True}, "False alarms"),
        ({"channel": capture(), "esn0_db": "1,2"}, "only its own SNR"),
        ({"channel": [capture(), capture(seed=1)], "esn0_db": None}, "Two recordings"),
        ({"channel": ["awgn", "rayleigh"]}, "must hold recordings"),
        ({"decoder": "bp", "precoder": "PAC"}, "precoder"),
    ],
)
def test_refusals_leave_no_folder(arguments, reason, tmp_path):
    with pytest.raises(pg.InputError, match=reason):
        pa.evaluate(["5g"], **SIZE | {"esn0_db": -1} | arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_run_grows_unless_its_function_has_changed(tmp_path, caplog):
    pa.evaluate(["5g"], 2, channel=sloped(), out=tmp_path, **SIZE)
    pa.evaluate(["5g"], [1, 2], channel=sloped(), out=tmp_path, **SIZE)
    assert "Reusing" in caplog.text
    with pytest.raises(pg.InputError, match="'slope' has changed"):
        pa.evaluate(["5g"], [1, 2], channel=sloped(0.9), out=tmp_path, **SIZE)


def test_the_plot_names_the_link_as_text():
    channel = sloped()
    channel.__name__ = "$x^$"
    code = pg.construct("5g", 16, 8, interleaver="5g")
    figure = waterfall_figure(pa.evaluate({"a": code, "b": "5g"}, 1, channel=channel, **SIZE))
    (axes,) = figure.axes
    assert axes.get_title() == r"(16,8), SC, channel \$x^\$"
    labels = [text.get_text() for text in axes.get_legend().texts]
    assert labels == ["a, 5G's interleaver", "b, no interleaver"]
    figure.draw_without_rendering()
