import csv
import json

import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.evaluation.axes import parse_levels
from polar_agents.evaluation.curves import Curve, Point
from polar_agents.evaluation.figure import waterfall_figure
from polar_agents.output.tables import table
from polar_gym.channel.meter import metered_by

CODE = pg.construct("reed-muller", 32, 16)


def test_points_are_those_of_simulate_and_each_file_can_repeat_them(tmp_path):
    CODE.save(tmp_path / "mine.json")
    codes = [tmp_path / "mine.json", "gaussian", "tal-vardy@3"]
    result = pa.evaluate(codes, "0:2:4", list_size=4, min_errors=50, seed=4, out=tmp_path / "out")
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


def test_several_list_sizes_are_several_curves():
    both = pa.evaluate([CODE, "5g"], "1:1:4", list_size="1,8", target_fer=0.05)
    for size in (1, 8):
        alone = pa.evaluate([CODE, "5g"], "1:1:4", list_size=size, target_fer=0.05)
        curve = both.curve(f"code 1, L = {size}")
        assert curve.points == alone.curve("code 1").points
        assert both.gain(curve.name) == alone.gain("code 1") is not None
        assert both.curve_dict(curve)["settings"] == alone.settings
    assert (
        pa.evaluate(CODE, "1:1:4", list_size=[1, 8], target_fer=0.05).gain("code 1, L = 8").low > 0
    )


def test_identical_curves_stay_visible():
    (axes,) = waterfall_figure(pa.evaluate([CODE, CODE], [1, 2], list_size=1)).axes
    below, above = (line for line in axes.lines if line.get_label().startswith("code"))
    assert above.get_markersize() > below.get_markersize()
    assert (above.get_fillstyle(), above.is_dashed(), below.is_dashed()) == ("none", True, False)


@pytest.mark.parametrize("folder", ["--out out", ""], ids=["named", "automatic"])
def test_a_larger_request_reuses_a_finished_runs_counts(cli, folder):
    def run(codes, settings):
        return cli(f"evaluate {codes} --n 32 --k 16 --list-size 1 --json {settings}")

    def frames(run):
        return sum(p["frames"] for c in json.loads(run.out)["curves"] for p in c["points"])

    small = run("5g", f"--ebn0 1,6 --min-errors 50 --max-frames 2000 {folder}")
    larger = "--ebn0 1,3,6 --min-errors 200 --max-frames 9000"
    drawn = []
    with metered_by(lambda count, _: drawn.append(count)):
        extended = run("5g reed-muller", f"{larger} {folder}")
    fresh = run("5g reed-muller", f"{larger} --out fresh")
    assert json.loads(extended.out)["curves"] == json.loads(fresh.out)["curves"]
    assert f"Reusing {frames(small):,} frames" in extended.err
    assert 0 < sum(drawn) <= frames(fresh) - frames(small)
    assert (
        "its min_errors was 200"
        in run("5g reed-muller", f"{larger} --min-errors 9 --out fresh").err
    )


@pytest.mark.parametrize(
    "text",
    [
        "[trace]\n# Es/N0 | Eb/N0 || FRA | FE | BER | FER || ET/RT\n# (dB) | (dB) ||\n"
        "-2.01 | 1.00 || 10 | 2 | 1e-2 | 2.00e-01 || 00h00'00\n"
        "-1.01 | 2.00 || 50 | 2 | 1e-3 | 4.00e-02 || 00h00'01",
        "EbN0 (dB);BLER\n2,0;0,04\n1,0;0,2\n3,0;0",
        "% Eb/N0 [dB]  FER\n1  0.2\n2  4e-2",
    ],
)
def test_reference_curves_are_read_and_drawn(tmp_path, text):
    (tmp_path / "theirs").write_text(text)
    result = pa.evaluate(CODE, 1, list_size=1, reference=tmp_path / "theirs")
    assert result.to_dict()["references"] == [
        {"name": "theirs", "levels": [1, 2], "fers": [0.2, 0.04]}
    ]
    assert "theirs (reference)" in waterfall_figure(result).axes[0].get_legend_handles_labels()[1]


def test_our_own_csv_is_a_reference(tmp_path):
    first = pa.evaluate({"a": CODE, "b": "5g"}, [1, 2], list_size=1, out=tmp_path)
    second = pa.evaluate(CODE, 1, list_size=1, reference=tmp_path / "results.csv")
    assert {curve.name: curve.fers for curve in second.references} == {
        f"results.csv, {c.name}": [point.result.fer for point in c.points] for c in first.curves
    }


def test_the_plot_names_the_modulation_and_what_each_code_detects():
    long_name = "runs/" + "x" * 80
    codes = {
        "checked": pg.construct("5g", 32, 22, crc="CRC6"),
        long_name: pg.construct("5g", 32, 16),
    }
    figure = waterfall_figure(pa.evaluate(codes, [0, 1], ber=True, min_errors=200))
    (axes,) = figure.axes
    labels = [text.get_text() for text in axes.get_legend().texts]
    assert axes.get_title().endswith("BPSK over AWGN")
    assert [label.startswith("runs/") for label in labels if "detects no errors" in label] == [True]
    assert len(axes.containers) == 3  # of error bars: two FERs, and the undetected errors
    figure.draw_without_rendering()
    assert axes.get_legend().get_window_extent().x1 <= figure.bbox.x1


def test_bars_and_backslashes_stay_in_their_cell():
    assert table(["name"], [[r"a|b \| c\d"]]).splitlines()[2] == r"| a\|b \\\| c\d |"
