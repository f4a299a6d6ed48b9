"""`design` for a payload, where it also chooses the CRC and the precoder."""

import json
from dataclasses import replace

import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import stop_at
from polar_agents.search import moves, tuning
from polar_agents.search.floors import Floors
from polar_agents.search.parities import bch_bits
from polar_agents.search.shapes import Shapes

SMALL = {"n": 32, "payload": 16, "list_size": 8, "ebn0_db": 3.0, "frames": 30_000}


def test_a_precoded_code_beats_the_best_plain_one_at_equal_payload():
    result = pa.design(64, payload=32, list_size=8, ebn0_db=3.0, frames=2e6)
    assert result.code.precoder
    assert {code.payload_bits for code in result.test.codes.values()} == {32}
    assert {"best plain", "usual PAC", "best standard", "5g"} <= {*result.ratios}
    assert result.ratios["best plain"].is_better
    assert ("detects no errors" in result.verdict) == (result.code.crc is None)
    assert pg.simulate(result.code, 8, 3.0, min_errors=1000).fer < 0.006


@pytest.mark.parametrize(
    ("fixed", "part", "value"),
    [
        ({"crc": "CRC6"}, "crc", "CRC6"),
        ({"crc": "none"}, "crc", None),
        ({"precoder": "none"}, "precoder", None),
        ({"precoder": "pac:111"}, "precoder", "pac:111"),
    ],
)
def test_a_part_that_is_given_is_kept(fixed, part, value):
    seen = []
    result = pa.design(**SMALL | fixed, progress=seen.append)
    codes = {result.code, *(state.code for state in seen)}
    assert {(getattr(code, part), code.payload_bits) for code in codes} == {(value, 16)}
    assert result.frames_used <= SMALL["frames"]
    assert result.scenario.code(result.code.info_set) == result.code.with_interleaver(None)


def test_it_resumes_on_any_workers(tmp_path):
    with pytest.raises(pa.DesignInterrupted):
        pa.design(**SMALL, out=tmp_path, workers=1, progress=stop_at(60))
    resumed, whole = pa.design(**SMALL, out=tmp_path, workers=3), pa.design(**SMALL)
    assert resumed.test == whole.test
    assert pg.load_code(tmp_path / "code.json") == whole.code


def floors_up_to(max_weight, code):
    floors = Floors.at([pg.Scenario.of(code, ebn0_db=3)])
    return replace(floors, listed_weight=max_weight, most_work=1e9)


def tuned(code, max_weight, work):
    floors = floors_up_to(max_weight, code)
    changed, _ = tuning.tune(code, floors, [], [0], work)
    return replace(code, precoder=dict(code.precoder) | changed)


def test_parities_are_chosen_to_remove_low_weight_codewords():
    code = pg.construct("reed-muller", 128, 64, precoder="pac:1101101")
    better = tuned(replace(code, precoder=code.dynamic_frozen()), 16, 1e9)
    assert better.info_set == code.info_set
    assert pg.low_weights(better).counts[16] < 2500  # the usual polynomial leaves 3,120


def test_tuning_ends_when_its_time_is_up():
    code = pg.construct("reed-muller", 64, 22, precoder="pac:1101101")
    code = replace(code, precoder=code.dynamic_frozen())
    floors = floors_up_to(16, code)
    late, one_step = (tuning.tune(code, floors, [], [0], *most) for most in ((1e9, -1), (1,)))
    assert late == one_step


def test_mother_codes_that_send_the_same_bits_are_tried_once_and_without_a_crc():
    free = ("crc", "precoder", "rate_matching")
    shapes = Shapes(pg.Scenario(length=200, payload=100, ebn0_db=3), free, is_for_payload=True)
    found = moves.mothers(shapes, *shapes.guesses())
    patterns = {str(code.rate_matching) for code in found}
    assert {"5g-shorten", "shorten", "shorten-reversed"} - patterns == {"shorten"}
    assert {code.crc for code in found} == {None}


def test_subcodes_keep_reed_mullers_gaps_among_the_weights_or_a_bch_codes_distance():
    shapes = Shapes(pg.Scenario(64, 32, ebn0_db=3), ("precoder",))
    starts = moves.other_tables(
        shapes, shapes.with_random_table(pg.construct("rm-polar", 64, 32, 3.0))
    )
    free, within, bch = (pg.low_weights(tuned(code, 12, 1e8), 12) for code in starts)
    assert (10 in free.counts, 10 in within.counts, list(bch.counts)) == (True, False, [12])
    assert not bch_bits(moves.other_tables(shapes, starts[-1])[-1])


@pytest.mark.parametrize("size", [{"n": 128}, {"length": 100}])
def test_moves_keep_the_length_and_the_payload(size):
    free = ("crc", "precoder", "n", "rate_matching")
    shapes = Shapes(pg.Scenario(**size, payload=50, ebn0_db=3), free, is_for_payload=True)
    (code,) = shapes.guesses()
    for move in (moves.mothers, moves.crcs, moves.standard_sets, moves.other_tables):
        found = move(shapes, code)
        assert len(set(found)) > 1 or (move is moves.mothers and "n" in size)
        assert {(each.length, each.payload_bits) for each in found} <= {(code.length, 50)}


@pytest.mark.parametrize(("n", "payload"), [(2, 1), (8, 8), (16, 1)])
def test_edge_sizes_work_on_the_least_budget(n, payload):
    result = pa.design(n, payload=payload, ebn0_db=0.0, frames=1000)
    assert (result.code.payload_bits, result.frames_used <= 1000) == (payload, True)


def test_the_command_takes_a_start_and_refuses_what_does_not_fit(cli, tmp_path):
    pg.construct("5g", 32, 20, crc="CRC4").save(tmp_path / "start.json")
    line = "design --payload 16 --ebn0 3 --frames 1e4 --start start.json"
    assert json.loads(cli(line, "--json").out)["scenario"]["n"] == 32
    assert "another CRC" in cli(line, "--crc", "none").err
    assert "give only one" in cli(line, "--k", 20).err


def test_where_errors_are_rare_it_tests_by_estimates():
    result = pa.design(32, payload=16, list_size=8, ebn0_db=8.0, frames=3e6)
    assert result.ratio(result.chosen, "5g").interval[0] <= 1
    assert (result.fer.is_trusted, result.fer.fer < 1e-7) == (True, True)
    assert all(
        result.undetected(n).interval[1] <= result.result(n).interval[1] for n in result.ratios
    )
    assert '"usual PAC" is the textbook PAC code: (32,16) with pac:1011011' in result.table()
