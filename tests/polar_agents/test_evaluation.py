import csv
import json

import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.evaluation.curves import Curve, Point
from polar_agents.evaluation.inputs import parse_levels

CODE = pg.construct("reed-muller", 32, 16)


def test_points_are_those_of_simulate_and_each_file_can_repeat_them(tmp_path):
    CODE.save(tmp_path / "mine.json")
    codes = [tmp_path / "mine.json", "gaussian", "tal-vardy@3"]
    result = pa.evaluate(codes, "0:2:4", list_size=2, min_errors=50, seed=4, out=tmp_path / "out")
    assert result.baseline == "gaussian"
    assert result.curve("tal-vardy@3").points[0].code == pg.construct("tal-vardy", 32, 16, 3)
    files = sorted((tmp_path / "out").glob("curve-*.json"))
    assert len(files) == 3
    for curve in (json.loads(file.read_text()) for file in files):
        for point in curve["points"]:
            code = pg.PolarCode.from_dict(curve["code"] or point["code"])
            assert (
                pg.simulate(code, ebn0_db=point["ebn0_db"], **curve["settings"]).frames
                == point["frames"]
            )


def test_gain_is_read_off_the_logarithmic_curve():
    def curve(name, shift):
        counts = [(1 + shift, pg.FerResult(1000, 10**5)), (2 + shift, pg.FerResult(1000, 10**7))]
        return Curve(name, [Point(level, None, CODE, count) for level, count in counts])

    result = pa.Evaluation([curve("a", 0), curve("b", 0.25)], {}, "ebn0_db", 1e-3, "b")
    assert result.curve("a").level_at(1e-3).value == pytest.approx(1.5)
    assert str(result.gain("a")) == "0.25 [0.23, 0.27]"
    assert result.curve("a").level_at(1e-5) is None


@pytest.mark.parametrize(
    ("plot", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_no_errors_is_a_bound_and_names_stay_text(tmp_path, plot, magic):
    codes = {"=SUM(A1)": CODE, r"_$\bad{$ [red]|": "5g", "\x1b[2J": "beta"}
    settings = {"list_size": 1, "max_frames": 1000, "normal_approximation": True}
    result = pa.evaluate(codes, [0, 15], **settings, plot=plot, out=tmp_path)
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert (rows[1]["code"], rows[1]["fer"], rows[1]["fer_high"][:7]) == (
        "'=SUM(A1)",
        "",
        "0.00368",
    )
    assert "< 0.00368" in str(result)
    assert "\x1b" not in str(result)
    assert (tmp_path / f"waterfall.{plot}").read_bytes().startswith(magic)


def test_esn0_levels_suit_codes_of_different_rates():
    result = pa.evaluate([CODE, pg.construct("5g", 32, 8)], esn0_db=0, list_size=1, max_frames=100)
    assert [round(curve.points[0].scenario.ebn0_db, 2) for curve in result.curves] == [3.01, 6.02]


def test_ranges_include_their_end():
    assert parse_levels("x", "-0.3:0.1:0") == [-0.3, -0.2, -0.1, 0]
    assert parse_levels("x", "3, 1") == [1, 3]


@pytest.mark.parametrize("text", ["1:4", "1:0:4", "4:1:1", "1:4:0.5", "a", "nan", "0:1e-9:1", ""])
def test_bad_ranges_are_refused(text):
    with pytest.raises(pg.InputError, match="ebn0_db is"):
        pa.evaluate([CODE], text)
