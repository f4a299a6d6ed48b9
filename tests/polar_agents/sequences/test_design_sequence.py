import csv
import json
import math

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.output.runs import Run
from polar_agents.search.budget import Budget, BudgetLimit
from polar_agents.sequences import alone, final_test, improving
from polar_agents.sequences.lines import Line, evenly, lines_of
from polar_agents.sequences.summary import mean_ratio
from polar_agents.sequences.visits import Limit, visit
from polar_gym.simulation.workers import open_pool

SIZES = [(32, 8), (32, 16), (32, 20), (64, 16), (64, 24), (64, 40)]
FAMILY = [{"n": n, "k": k, "ebn0_db": 2.0} for n, k in SIZES]
MULTILEVEL = {"symbols": 64, "modulation": "16qam", "scheme": "multilevel", "ebn0_db": 5}
FRAMES = 400_000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sequence")


@pytest.fixture(scope="module")
def result(folder):
    return pa.design_sequence(FAMILY, frames=FRAMES, workers=1, out=folder)


def improved(order, family, frames):
    with open_pool(1) as pool:
        limit = BudgetLimit(frames, "frames")
        budget = Budget(
            limit, 0, pool, Run(None), operations_per_decode=1, clock=float, report=lambda: None
        )
        lines = lines_of(pg.load_family(family))
        return improving.improved(order, lines, budget.allow(1)).order


def test_the_order_beats_5gs_where_that_is_weak(result):
    assert sorted(result.order) == list(range(64))
    # Without a CRC, a list decoder wants heavier rows than 5G's sequence has at (64,40).
    codes = {"ours": pg.construct(result, 64, 40), "5g": pg.construct("5g", 64, 40)}
    assert pg.compare(codes, ebn0_db=2.0, min_errors=2000).ratio("ours", "5g").is_better
    assert 0.7 * FRAMES < result.frames_used < 1.05 * FRAMES


def test_the_search_mends_a_poor_order():
    poor = np.arange(64)  # which unfreezes weak inputs, such as 36 and 40, early
    family = [{"n": 64, "k": k, "ebn0_db": 2.0} for k in range(24, 41, 4)]
    order = improved(poor, family, 800_000)
    for k in (28, 30):  # a member, and a size between two
        codes = {"after": pg.construct(order, 64, k), "before": pg.construct(poor, 64, k)}
        assert pg.compare(codes, ebn0_db=2.0).ratio(*codes).interval[1] < 0.8


def test_a_visit_blames_the_misplaced_input_and_finds_the_size_behind():
    scenario = pg.Scenario(32, 16, list_size=1, ebn0_db=3.0)
    good = pg.reliability_order("5g", 32)
    poor = np.insert(good[good != 3], 16, 3)
    found = visit(scenario, poor, 0, Limit(10**5, math.inf))
    assert found.is_behind
    assert found.slopes.argmax() == 3
    assert not visit(scenario, good, 0, Limit(10**5, math.inf)).is_behind


def test_a_size_that_is_behind_is_visited_more(monkeypatch):
    visited = []

    def behind_at_20(scenario, *arguments):
        visited.append(scenario.k)
        return visit(scenario, *arguments)._replace(is_behind=scenario.k == 20)

    monkeypatch.setattr(improving, "visit", behind_at_20)
    monkeypatch.setattr(improving, "_STAGES", 1)
    family = [{"n": 32, "k": k, "ebn0_db": 0.0} for k in range(12, 21)]
    improved(pg.reliability_order("5g", 32), family, 800_000)
    assert visited.count(20) > 2 * visited.count(12)


def test_unfitted_sizes_are_met_by_no_line():
    other_crc = [{"n": 64, "k": k, "crc": "CRC4", "ebn0_db": 2.0} for k in (12, 30, 44)]
    lines = lines_of(pg.load_family(FAMILY + other_crc))
    met = {(size.length, size.k) for line in lines for size in line.fitted_sizes()}
    unfitted = {(size.length, size.k) for line in lines for size in line.unfitted}
    assert len(lines) == 3
    assert not met & unfitted
    assert {length for length, _ in unfitted} == {28, 32, 56, 64}


def test_a_profile_is_tested_at_other_k_of_its_own_length():
    profile = pg.Profile(np.linspace(0.5, 1.5, 32))
    family = [{"n": 32, "k": k, "channel": profile, "ebn0_db": 2.0} for k in (15, 16)]
    (line,) = lines_of(pg.load_family(family))
    assert line.unfitted
    assert all(size.length == 32 and size.k not in (15, 16) for size in line.unfitted)


def test_a_size_between_two_has_a_level_between_theirs():
    family = pg.load_family([{"n": 32, "k": 8, "ebn0_db": 1}, {"n": 32, "k": 24, "ebn0_db": 5}])
    assert Line(family).scenario_with(12) == pg.Scenario(32, 12, ebn0_db=2)


@pytest.mark.parametrize("count", [1, 2, 7, 100])
def test_any_first_few_are_spread(count):
    spread = evenly(range(count))
    assert sorted(spread) == list(range(count))
    assert np.diff([-1, *sorted(spread[:8]), count]).max() <= max(1, count / 4)


def test_each_line_counts_equally_in_a_mean():
    codes = {"a": pg.construct("5g", 8, 4), "b": pg.PolarCode(8, [4, 5, 6, 7])}

    def tested(line, errors):
        case = final_test.Case(pg.Scenario(8, 4, ebn0_db=0), line, True)
        return final_test.Measured(case, pg.Comparison(codes, [[errors, 0], [0, 4000]], 10**6))

    mean = mean_ratio([tested(0, 1000), *[tested(1, 4000)] * 9], "a", "b")
    assert mean.ratio == pytest.approx(0.5, rel=1e-3)
    variance = (1 / 1000 + 1 / 4000 + 2 / 4000 / 9) / 4
    assert mean.interval[1] == pytest.approx(0.5 * math.exp(1.96 * variance**0.5), rel=1e-3)


def test_ranges_are_fitted_at_the_target_and_split_the_gain(caplog):
    found = pa.design_sequence(
        payload="10:8:58", length=[48, 64], n=128, crc="CRC6", precoder="pac:133",
        target_fer=0.05, frames=FRAMES,
    )  # fmt: skip
    assert "4 pairs of a payload and a length are left out" in caplog.text
    assert found.sequence.n == 128
    rows = [row for row in found.rows() if row["fitted"]]
    assert all(0.03 < row["baseline_errors"] / row["frames"] < 0.08 for row in rows)
    order, precoder, total = (found.ratio(kind).ratio for kind in ("order", "precoder", "total"))
    assert order * precoder == pytest.approx(total)
    assert "The precoder alone gives" in found.verdict


@pytest.mark.parametrize("size", [{"n": 32, "k": 12}, {"length": 28, "k": 12, "crc": "CRC4"}])
def test_nesting_is_compared_with_a_design_for_one_size(monkeypatch, size):
    monkeypatch.setitem(alone._LEAST_BUDGET, "frames", 10_000)
    found = pa.design_sequence([size | {"ebn0_db": 1.0}], frames=200_000)
    assert found.ratio("nesting").sizes == 1
    assert "The cost of nesting" in found.verdict


def test_the_folder_has_every_form_and_the_test(result, folder):
    assert pg.load_sequence(folder) == result.sequence
    for name in ("sequence.mat", "sequence.txt", "sequence-64.pc"):
        assert pg.load_sequence(folder / name) == result.sequence
    assert pg.load_sequence(folder / "sequence-32.pc") == result.sequence.up_to(32)
    assert (folder / "sequence.png").stat().st_size > 10_000
    assert json.loads((folder / "report.json").read_text())["verdict"] == result.verdict
    with (folder / "sizes.csv").open() as file:
        assert {row["fitted"] for row in csv.DictReader(file)} == {"True", "False"}


def test_an_interrupted_design_resumes_to_the_same_result_on_more_workers(result, tmp_path):
    def interrupt(phase, fraction):
        if fraction > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pa.design_sequence(FAMILY, frames=FRAMES, workers=1, out=tmp_path, progress=interrupt)
    assert "untested" in (tmp_path / "sequence.json").read_text()
    fractions = []
    resumed = pa.design_sequence(
        FAMILY, frames=FRAMES, workers=2, out=tmp_path, progress=lambda _, x: fractions.append(x)
    )
    assert min(fractions) > 0.3
    assert (resumed.sequence, resumed.rows()) == (result.sequence, result.rows())
    assert "untested" not in (tmp_path / "sequence.json").read_text()


def test_sizes_without_errors_give_no_figure():
    found = pa.design_sequence([{"n": 32, "k": 8, "ebn0_db": 15}], frames=10_000)
    assert found.ratio() is None
    assert "too few errors" in found.verdict


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"family": FAMILY, "list_size": 4}, "leave out --list-size"),
        ({"family": FAMILY, "payload": [8]}, "leave out --payload"),
        ({"family": FAMILY, "n": 32}, "has a code with n = 64"),
        ({"payload": 200, "length": 64}, "No payload fits"),
        ({"length": 64, "target_fer": 1e-6}, "target_fer is 1e-06"),
        ({"n": 100}, "power of two"),
        ({"length": 64, "seconds": 1, "frames": 10**6}, "give only one"),
        ({"family": MULTILEVEL}, "one polar transform"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(pg.InputError, match=message):
        pa.design_sequence(**arguments)


def test_a_sequence_stands_for_a_construction_in_the_library(result, folder):
    size = {"length": 50, "payload": 20, "crc": "CRC6"}
    expected = pg.construct(result.order, **size)
    forms = {"result": result, "order": result.order, "folder": folder}
    forms["mat"] = folder / "sequence.mat"
    measured = pa.evaluate(forms, **size, ebn0_db=0.0, min_errors=10)
    assert [curve.points[0].code for curve in measured.curves] == [expected] * len(forms)
    swept = pa.sweep(result.order, payload=20, length=[50, 100], crc="CRC6", target_fer=0.2)
    assert swept.point("code 1", 20, 50).code == expected
    assert "the sequence ends at 64" in swept.point("code 1", 20, 100).gap


def test_the_commands_design_use_and_convert_a_sequence(cli):
    made = cli("sequence --length 32 --payload 8:4:20 --target-fer 0.1 --frames 5e4 --out own")
    assert made.status == 0
    assert "5G's sequence" in made.out
    expected = pg.construct("own", length=24, k=12)
    assert cli("baseline own --length 24 --k 12 --out one").status == 0
    assert pg.load_code("one/code.json") == expected
    assert str(expected.info_set[0]) in cli("inspect own --length 24 --k 12").out
    assert cli("convert own short.pc --n 16").status == 0
    assert cli("convert short.pc back.json --sequence").status == 0
    assert pg.load_sequence("back.json") == pg.load_sequence("own").up_to(16)
    assert cli("convert learned-sequence table.mat").status == 0
    assert pg.construct("table.mat", 256, 99) == pg.construct("learned-sequence", 256, 99)
    refused = cli("sequence --family test --list-size 4")
    assert (refused.status, "leave out --list-size" in refused.err) == (2, True)
