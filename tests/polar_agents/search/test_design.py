import contextlib
import json

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from helpers import BEST_GENIE_2, BEST_SC, stop_at
from polar_agents.output.runs import fingerprint
from polar_agents.search.measuring import counting
from polar_gym.simulation import trials

SMALL = {"n": 64, "k": 32, "list_size": 4, "ebn0_db": 2.0, "frames": 50_000}


def without_time(result):
    return result.to_dict() | {"seconds_used": 0}


@pytest.fixture(scope="module")
def uninterrupted():
    return without_time(pa.design(**SMALL, workers=1))


def test_finds_a_best_short_code_and_proves_it():
    result = pa.design(16, 8, list_size=2, ebn0_db=0, decoder="genie", frames=1.5e6)
    assert result.code.info_set in BEST_GENIE_2
    assert result.ratios["5g"].is_better
    assert result.ratios["tal-vardy"].is_better


def test_beats_every_standard_code_in_the_papers_case():
    result = pa.design(128, 64, "CRC4", 8, 2.5, frames=1.5e6)
    assert result.has_gain
    assert "significantly better" in result.verdict
    codes = {"ours": result.code, "5g": pg.construct("5g", 128, 64, crc="CRC4")}
    assert pg.compare(codes, ebn0_db=2.5, min_errors=1000).ratio("ours", "5g").interval[1] < 0.65


def test_without_a_gain_it_says_so_and_returns_the_standard_code():
    result = pa.design(16, 8, list_size=1, ebn0_db=0, frames=100_000)
    assert result.code.info_set == BEST_SC
    assert result.verdict.count("No significant gain from the search was shown") == 1
    assert result.is_resolved


def test_says_when_the_fer_is_too_low_to_resolve():
    result = pa.design(**SMALL | {"ebn0_db": 9})
    assert not result.is_resolved
    assert "too short to tell the codes apart" in result.verdict
    assert "times the budget" in result.verdict
    assert result.code == pg.construct("5g", 64, 32)


def test_a_frame_budget_is_kept_and_the_test_has_its_own_noise(monkeypatch):
    search = []
    test = []

    def watch(module, name, calls):
        real = getattr(module, name)

        def counted(scenario, codes, key, frames, *rest):
            count = len(codes) if isinstance(codes, list) else 1
            calls.append((key, count * len(frames)))
            return real(scenario, codes, key, frames, *rest)

        monkeypatch.setattr(module, name, counted)

    watch(counting, "failed_frames", search)
    watch(counting, "failures_of_each", search)
    watch(trials, "failures_of_each", test)  # the search has its own reference to it
    result = pa.design(**SMALL, workers=1)
    assert sum(frames for _, frames in search + test) == result.frames_used <= SMALL["frames"]
    assert not {key for key, _ in search} & {key for key, _ in test}


def test_the_test_gets_its_share_when_the_machine_stalls(monkeypatch):
    now, frames = [0.0], []

    def stall(state):
        now[0] += 0.01 if len(frames) < 40 else 30
        frames.append(state.frames_used)

    clock = contextlib.nullcontext(lambda: now[0])
    monkeypatch.setattr("polar_agents.search.design.stopwatch", lambda: clock)
    result = pa.design(**SMALL | {"frames": None}, seconds=1, progress=stall, workers=1)
    tested = result.test.frames * len(set(result.test.codes.values()))
    assert tested > 0.06 * result.frames_used > 5000
    assert result.is_resolved


@pytest.mark.parametrize(
    ("errors", "chosen"),
    [
        ([500, 1000, 900], "searched"),
        ([890, 1000, 900], "5g"),
        ([1000, 900, 1200], "best standard"),
        ([0, 0, 0], "best standard"),
        ([3, 9, 5], "5g"),
    ],
)
def test_the_result_is_the_safest_code_that_no_baseline_beats(errors, chosen):
    names = ["searched", "best standard", "5g"]
    codes = {name: pg.PolarCode(4, [bit]) for bit, name in enumerate(names)}
    test = pg.Comparison(codes, np.diag(errors).tolist(), 100_000)
    result = pa.DesignResult(pg.Scenario(4, 1, ebn0_db=0), test, "beta", 0, 1, 1.0)
    assert result.chosen == chosen
    assert len(result.verdict.splitlines()) == 4


def test_a_baseline_that_is_returned_is_explained_and_compared_with_5gs_code():
    names = ["searched", "best plain", "5g-uplink", "best standard"]
    codes = {name: pg.PolarCode(4, [bit]) for bit, name in enumerate(names)}
    test = pg.Comparison(codes, np.diag([510, 500, 2000, 900]).tolist(), 100_000)
    result = pa.DesignResult(pg.Scenario(4, 1, ebn0_db=0), test, "beta, (4,1)", 0, 1, 1.0)
    assert 'Result: the best code found without a precoder ("best plain").' in result.verdict
    assert "0.005 [95% interval: " in result.verdict
    assert "Its FER is 0.25 times that of 5G's uplink code" in result.verdict
    assert all(f'- "{name}" is ' in result.table() for name in names)
    assert "which here is beta." in result.table()


def test_workers_do_not_change_the_result(uninterrupted):
    assert without_time(pa.design(**SMALL, workers=3)) == uninterrupted


def test_a_single_information_bit_leaves_no_two_swaps_to_pair():
    assert pa.design(8, 1, list_size=1, ebn0_db=0, frames=20_000).code.info_set == (7,)


def test_a_start_code_is_raced_too():
    start, seen = pg.PolarCode(16, BEST_GENIE_2[1]), []
    pa.design(16, 8, None, 2, 0, decoder="genie", frames=5e5, start=start, progress=seen.append)
    assert next(state.code for state in seen if state.phase == "search") == start


@pytest.mark.parametrize("calls", [1, 30])
def test_ctrl_c_keeps_the_best_code_and_the_run_resumes(uninterrupted, tmp_path, calls):
    with pytest.raises(pa.DesignInterrupted) as interrupted:
        pa.design(**SMALL, out=tmp_path, progress=stop_at(calls))
    assert pg.load_code(tmp_path / "code.json") == interrupted.value.code
    assert without_time(pa.design(**SMALL, out=tmp_path)) == uninterrupted


@pytest.mark.parametrize("entry", [0, 5, -1])
def test_a_log_that_cannot_be_replayed_gives_way_to_its_best_code(tmp_path, caplog, entry):
    request = {"n": 16, "k": 8, "list_size": 2, "ebn0_db": 0, "decoder": "genie", "frames": 4e5}
    first, seen = pa.design(**request, out=tmp_path), []
    checkpoint = json.loads((tmp_path / "checkpoint.json").read_text())
    checkpoint["state"]["journal"][entry][0] = "another question"
    checkpoint["sha256"] = fingerprint(checkpoint["state"])
    (tmp_path / "checkpoint.json").write_text(json.dumps(checkpoint))
    assert pa.design(**request, out=tmp_path).test == first.test  # a finished one needs no log
    (tmp_path / "design.json").unlink()

    with pytest.raises(pa.DesignInterrupted) as interrupted:
        pa.design(**request, out=tmp_path, progress=stop_at(2))
    assert "goes on from its best code" in caplog.text
    assert interrupted.value.code == pg.load_code(tmp_path / "code.json") == first.code
    second = pa.design(**request, out=tmp_path, progress=seen.append)
    assert next(state.code for state in seen if state.phase == "search") == first.code
    assert second.code.info_set in BEST_GENIE_2
    assert second.test.result("5g") != first.test.result("5g")
    assert caplog.text.count("cannot be replayed") == 1


def test_a_finished_timed_run_is_replayed_exactly(tmp_path):
    timed = SMALL | {"frames": None, "seconds": 0.2, "out": tmp_path}
    assert pa.design(**timed).to_dict() == pa.design(**timed).to_dict()


@pytest.mark.parametrize(
    ("n", "k", "crc"), [(2, 1, None), (8, 8, None), (8, 7, "CRC6"), (2048, 1, None)]
)
def test_edge_sizes_work_on_the_least_budget(n, k, crc):
    result = pa.design(n, k, crc, 4, 0.0, frames=1000)
    assert (result.code.k, result.code.crc) == (k, crc)
    assert result.frames_used <= 1000


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"seconds": 5}, "only one"),
        ({"frames": 5}, "frames is 5"),
        ({"target_fer": 1e-3}, "give only one"),
        ({"ebn0_db": None}, "--target-fer"),
        ({"ebn0_db": (3, 2)}, "runs backwards"),
        ({"max_undetected": 0}, "max_undetected is 0"),
        ({"max_undetected": 1e-4, "decoder": "genie"}, "use scl"),
        ({"start": pg.PolarCode(4, [3])}, "n = 4"),
    ],
)
def test_bad_requests_are_refused(bad, message):
    with pytest.raises(pg.InputError, match=message):
        pa.design(**SMALL | bad)
