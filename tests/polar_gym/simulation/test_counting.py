import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import stats

import polar_gym as pg
from agreement import rate_pairs
from helpers import HEARS_CTRL_C, agree

CODE = pg.construct("5g", 128, 64)


def test_agrees_with_aff3ct():
    pairs = rate_pairs(1000)
    assert len(pairs) == 14
    for case, ours, fer in pairs:
        assert agree(ours, pg.FerResult(100, round(100 / fer))), case


@pytest.mark.parametrize(
    ("crc", "list_size", "channel"), [(None, 1, "awgn"), ("CRC4", 8, "awgn"), (None, 3, "rayleigh")]
)
def test_agrees_with_encoded_random_payloads(crc, list_size, channel):
    code = pg.construct("5g", 64, 32, crc=crc)
    payloads = np.random.default_rng(0).integers(0, 2, (60_000, code.payload_bits))
    llr = pg.transmit(code, code.encode(payloads), ebn0_db=1.5, channel=channel, seed=1)
    wrong = (pg.ListDecoder(code, list_size).decode(llr) != payloads).any(axis=1)
    ours = pg.simulate(code, list_size, 1.5, channel=channel, min_errors=10_000)
    assert agree(ours, pg.FerResult(int(wrong.sum()), len(wrong)))


def test_workers_do_not_change_the_result_and_seeds_do():
    results = [pg.simulate(CODE, 8, 2.5, workers=workers) for workers in (1, 2, 7, None)]
    assert len(set(results)) == 1
    assert results[0] != pg.simulate(CODE, 8, 2.5, seed=1)


def test_stops_exactly():
    result = pg.simulate(CODE, 8, 2.0, min_errors=77)
    assert result.errors == 77
    assert pg.simulate(CODE, 8, 2.0, max_frames=result.frames - 1) == pg.FerResult(
        76, result.frames - 1
    )
    assert str(pg.simulate(CODE, 8, 12.0, max_frames=1e3)).startswith("< 0.00368, 0 errors")


def test_esn0_is_ebn0_times_the_rate():
    assert pg.simulate(CODE, 1, esn0_db=2 - 10 * np.log10(2)) == pg.simulate(CODE, 1, 2.0)


def test_compare_counts_as_simulate_does():
    other = pg.construct("reed-muller", 128, 64)
    both = pg.compare({"a": CODE, "b": other, "c": CODE}, list_size=8, ebn0_db=3.0)
    assert both.result("a") == pg.simulate(CODE, 8, 3.0, min_errors=None, max_frames=both.frames)
    assert both.result("b").errors == 500
    assert both.ratio("b", "a").is_better
    assert both.ratio("a", "c").interval == (1, 1)


def test_fer_interval_is_clopper_pearson():
    for errors, frames in [(0, 10), (3, 1000), (10, 10)]:
        exact = stats.binomtest(errors, frames).proportion_ci()
        assert pg.FerResult(errors, frames).interval == pytest.approx(tuple(exact))


@pytest.mark.parametrize("means", [(20, 40, 100), (300, 300, 5), (5, 8, 30)])
def test_paired_interval_covers_the_true_ratio(means):
    truth = (means[0] + means[2]) / (means[1] + means[2])
    draws = np.random.default_rng(0).poisson(means, (3000, 3))
    intervals = [pg.PairedRatio(a + both, b + both, both).interval for a, b, both in draws]
    assert 0.935 < np.mean([low <= truth <= high for low, high in intervals]) < 0.98


def test_normal_approximation_is_a_half_at_capacity():
    # Rate 1/2 reaches capacity at 0.187 dB on AWGN, and at 1.83 dB on Rayleigh fading.
    for channel, limit in [("awgn", 0.187), ("rayleigh", 1.83)]:
        scenario = pg.Scenario(65536, 32768, channel=channel, ebn0_db=limit)
        assert pg.normal_approximation(scenario) == pytest.approx(0.5, abs=0.04)
    assert pg.normal_approximation(pg.Scenario(128, 64, ebn0_db=60)) == 0


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_an_endless_run(workers):
    script = (
        f"{HEARS_CTRL_C}; import polar_gym as pg; "
        "pg.simulate(pg.construct('5g', 1024, 512), 8, 9.0, "
        f"max_frames=1e12, workers={workers}, progress=lambda _: print(flush=True))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        process.stdout.readline()
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]


@pytest.mark.parametrize(
    "bad",
    [
        {"min_errors": 0},
        {"max_frames": 1.5},
        {"workers": 0},
        {"seed": -1},
        {"decoder": "ml"},
        {"channel": "qam"},
        {"client": 3},
    ],
    ids=str,
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(pg.InputError, match=f"{next(iter(bad))} is"):
        pg.simulate(CODE, 8, 2.0, **bad)
