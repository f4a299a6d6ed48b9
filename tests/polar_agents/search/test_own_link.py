"""`design` on a user's channel and under a user's decoder."""

import contextlib
import json
from collections import Counter

import numpy as np
import pytest

import polar_agents as pa
import polar_gym as pg
from polar_agents.search import permutations
from polar_agents.search.measuring.counting import Counting
from polar_agents.search.measuring.level import Level
from polar_agents.search.measuring.plugins import ByChain
from polar_agents.search.objective import Objective
from polar_agents.search.symmetric_sets import symmetric_codes
from polar_gym.channel.models.recording import Recording
from polar_gym.codes.constructions.standards import standard_code

GAINS = np.abs(np.fft.fft([1, 0.8j, -0.4], 32)) / np.sqrt(1.8)
PROFILE = pg.Profile(GAINS)
SMALL = {"n": 32, "k": 16, "list_size": 4, "frames": 20_000, "workers": 1}
PLUGGED = {"n": 32, "k": 16, "ebn0_db": 2.0, "frames": 10_000, "workers": 1}


def multipath(bits, esn0_db, rng):
    variance = 10 ** (-esn0_db / 10) / 2
    noise = variance**0.5 * rng.standard_normal(bits.shape)
    return 2 * GAINS * (GAINS * (1 - 2.0 * bits) + noise) / variance


def recorded(frames):
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (frames, 32), np.uint8)
    return pg.Recorded(multipath(sent, 0.0, rng), sent)


class PlainOnly:
    decoded = 0

    def __init__(self, code):
        if code.precoder:
            raise ValueError("no precoders")
        self._decoder = pg.ListDecoder(code, 4)

    def decode(self, llr):
        PlainOnly.decoded += len(llr)
        return self._decoder.decode(llr)


def report_of(result):
    return json.dumps(result.to_dict() | {"seconds_used": 0})


def test_the_interleaver_is_chosen_and_the_gain_is_divided(tmp_path):
    request = SMALL | {"channel": PROFILE, "ebn0_db": 5.0, "crc": "CRC6", "frames": 80_000}
    result = pa.design(**request, out=tmp_path)
    assert result.code.interleaver == result.scenario.interleaver
    assert pg.load_code(tmp_path / "code.json") == result.code
    assert result.test.codes["random interleaver"].interleaver.startswith("random:")
    assert result.test.codes["no interleaver"].interleaver is None

    gains = result.to_dict()["gains"]
    whole = result.ratio("searched", "random interleaver")
    parts = gains["interleaver_over_random"]["ratio"] * gains["set_and_precoder"]["ratio"]
    assert parts == pytest.approx(whole.ratio)
    assert f"{result.gains['interleaver_over_random']} compared with a random" in result.verdict

    codes = {"ours": result.code, "random": result.test.codes["random interleaver"]}
    fresh = pg.compare(codes, list_size=4, channel=PROFILE, ebn0_db=5.0, min_errors=1500, seed=9)
    assert fresh.ratio("ours", "random").is_better
    assert report_of(pa.design(**request | {"workers": 2})) == report_of(result)
    assert report_of(pa.design(**request, out=tmp_path)) == report_of(result)
    with pytest.raises(pg.InputError, match="another run"):
        pa.design(**request, interleaver="none", out=tmp_path)


@pytest.mark.parametrize(("given", "kept"), [("none", None), ("random:77", "random:77")])
def test_a_given_interleaver_stays(given, kept):
    result = pa.design(**SMALL | {"frames": 5000}, channel=PROFILE, ebn0_db=3.0, interleaver=given)
    assert result.code.interleaver == kept
    assert "random interleaver" in result.excluded


def test_a_start_with_another_interleaver_than_the_given_one_is_refused():
    start = pg.construct("5g", 32, 16, interleaver="5g")
    with pytest.raises(pg.InputError, match="5G's interleaver, but the design fixes another"):
        pa.design(payload=16, ebn0_db=3.0, start=start, interleaver="none")


@pytest.mark.parametrize("matching", [None, "5g-puncture", "5g-shorten"])
def test_interleavers_made_for_the_gains_beat_a_random_one_under_sc(matching):
    length = 48 if matching else 64
    profile = pg.Profile(np.abs(np.fft.fft([0.75, 0.66], length)))
    link = {"list_size": 1, "channel": profile, "ebn0_db": 5.0}
    size = {"n": 64, "k": 24, "length": length, "rate_matching": matching}
    made = permutations.for_gains(pg.Scenario(**size, **link), np.random.default_rng(0))
    codes = {
        name: standard_code("gaussian", pg.Scenario(**size, **link, interleaver=interleaver))
        for name, interleaver in {"made": made[1], "random": "random:0"}.items()
    }
    assert pg.compare(codes, **link).ratio("made", "random").interval[1] < 0.9


def test_a_target_is_found_on_block_fading():
    link = {"list_size": 4, "channel": pg.BlockFading(4)}
    result = pa.design(32, 12, **link, target_fer=0.02, frames=100_000, workers=1)
    fresh = pg.simulate(result.code, **link, ebn0_db=result.ebn0_db)
    assert fresh.fer == pytest.approx(0.02, rel=0.25)
    assert "normal approximation" not in result.verdict


def test_a_target_is_found_behind_a_path_loss():
    def far_away(bits, esn0_db, rng):
        return multipath(bits, esn0_db - 12, rng)

    result = pa.design(**SMALL, channel=far_away, target_fer=0.05)
    fresh = pg.simulate(result.code, 4, result.ebn0_db - 12, channel=PROFILE)
    assert fresh.fer == pytest.approx(0.05, rel=0.3)


def test_a_changed_function_is_not_resumed(tmp_path):
    def with_loss(loss_db):
        return lambda bits, esn0_db, rng: multipath(bits, esn0_db - loss_db, rng)

    request = SMALL | {"frames": 5000, "ebn0_db": 3.0, "out": tmp_path}
    first = pa.design(**request, channel=with_loss(0))
    assert report_of(pa.design(**request, channel=with_loss(0))) == report_of(first)
    with pytest.raises(pg.InputError, match="another run"):
        pa.design(**request, channel=with_loss(1))


def test_a_recording_is_searched_on_one_half_and_tested_once_on_the_other():
    recording = recorded(2001)
    result = pa.design(**SMALL, channel=recording)
    assert result.to_dict()["recording"] == {
        "search_frames": 1000,
        "test_frames": 1001,
        "searched_on_profile": True,
    }
    assert "first 1,000 frames" in result.verdict
    assert "the other 1,001." in result.verdict
    first_half, second_half = recording.split()
    again = pg.simulate(result.code, 4, channel=second_half, min_errors=None, max_frames=1001)
    assert (result.fer.errors, result.fer.frames) == (again.errors, 1001)

    other_test = np.vstack([first_half._all_frames, recorded(1001)._all_frames])
    other = pa.design(**SMALL, channel=Recording(other_test, recording.esn0_db))
    assert other.test.codes == result.test.codes


def test_a_race_counts_no_recorded_frame_twice(new_budget, monkeypatch):
    scenario = pg.Scenario(32, 16, list_size=4, channel=recorded(900))
    codes = [pg.construct("5g", 32, 16, interleaver=f"random:{seed}") for seed in range(5)]
    uses = Counter()
    real = Counting.sample_frames

    def watched(self, scenario, packed, key, frames, with_undetected):
        for frame in scenario.noise.stored_frames(key, np.array(frames)):
            uses[packed[0].places.tobytes(), frame] += 1
        return real(self, scenario, packed, key, frames, with_undetected)

    monkeypatch.setattr(Counting, "sample_frames", watched)
    Objective((Level(scenario, 0.1, False),)).race(codes, new_budget(6000).allow(1))
    assert set(uses.values()) == {1}
    assert len({frame for _, frame in uses}) == 900


@pytest.mark.parametrize(
    ("option", "named"),
    [({"target_fer": 0.01}, "target_fer"), ({"ebn0_db": (2, 3)}, "range"), ({"client": 1}, "Dask")],
)
def test_what_a_recording_cannot_do_is_refused_by_name(option, named):
    with pytest.raises(pg.InputError, match=f"{named}.* recording|recording.*{named}"):
        pa.design(32, 16, channel=recorded(10), **option)


def test_a_users_decoder_is_charged_and_its_refusals_are_reported():
    receiver = pg.Scenario(32, 16, decoder=PlainOnly, ebn0_db=2.0).receiver
    request = PLUGGED | {"k": None, "payload": 16, "receiver": receiver}
    PlainOnly.decoded = 0
    result = pa.design(**request)
    assert PlainOnly.decoded == result.frames_used <= request["frames"]
    assert result.code.precoder is None
    assert 'The test leaves out the textbook PAC code ("usual PAC"),' in result.verdict
    assert "no precoders" in result.to_dict()["left_out"]["usual PAC"]
    assert report_of(pa.design(**request | {"workers": 2})) == report_of(result)


def test_belief_propagation_gets_no_precoder_and_keeps_a_limit_by_its_crc():
    request = PLUGGED | {"k": None, "payload": 12}
    result = pa.design(**request, decoder="bp", max_undetected=0.01)
    assert list(result.left_out) == ["5g-uplink", "usual PAC"]  # both have parity bits
    assert (result.code.precoder, result.receiver.min_confidence) == (None, None)
    assert result.undetected(result.chosen).fer < 0.01


def test_a_limit_is_refused_for_a_decoder_that_rejects_nothing():
    with pytest.raises(pg.InputError, match="decode_with_crc"):
        pa.design(**PLUGGED, decoder=PlainOnly, max_undetected=1e-3)


def test_a_plugin_fails_on_the_same_frames_as_the_kernel():
    codes = [pg.construct(name, 32, 14) for name in ("5g", "reed-muller")]
    samples = []
    for method, decoder in ((Counting(), "scl"), (ByChain(), pg.ListDecoder)):
        scenario = pg.Scenario(32, 14, list_size=4, decoder=decoder, channel=multipath, ebn0_db=2)
        prepared = [method.prepare(code) for code in codes]
        samples.append(method.sample_frames(scenario, prepared, 5, range(100, 2100), True))
    assert samples[0].failed.sum() > 100
    assert np.array_equal(samples[0].failed, samples[1].failed)
    assert samples[0].undetected == samples[1].undetected


def test_a_slow_decoder_keeps_to_a_budget_in_seconds(monkeypatch):
    now = [0.0]

    class Slow(PlainOnly):
        def decode(self, llr):
            now[0] += 0.01 * len(llr)
            return super().decode(llr)

    clock = contextlib.nullcontext(lambda: now[0])
    monkeypatch.setattr("polar_agents.search.design.stopwatch", lambda: clock)
    result = pa.design(**PLUGGED | {"frames": None}, seconds=50, decoder=Slow)
    assert 40 < result.seconds_used < 56


def test_the_symmetric_sets_include_the_one_in_the_literature():
    codes = symmetric_codes(pg.Scenario(128, 60, ebn0_db=3.0))
    assert pg.code_from_minimal_set(128, [27]) in codes
    assert all(code.k == 60 and pg.minimal_info_set(code) for code in codes)
