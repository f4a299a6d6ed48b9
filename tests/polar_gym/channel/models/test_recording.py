"""A capture as the channel."""

import json

import gymnasium as gym
import numpy as np
import pytest

import polar_gym as pg
from helpers import ListOfTwo, agree

CODE = pg.construct("5g", length=44, k=22, crc="CRC4", interleaver="random:1")
GAINS = np.abs(np.fft.fft([0.8, 0.6j], 44))
PAYLOADS = np.random.default_rng(0).integers(0, 2, (6000, CODE.payload_bits))
SENT = CODE.encode(PAYLOADS)
LLR = pg.transmit(CODE, SENT, esn0_db=0.5, channel=pg.Profile(GAINS), seed=0)
CAPTURE = pg.Recorded(LLR, SENT)


@pytest.mark.parametrize("receiver", [{"list_size": 2}, {"decoder": ListOfTwo}])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_count_takes_each_frame_once(receiver, seed):
    wrong = pg.ListDecoder(CODE, 2).decode_with_crc(LLR)
    lost = (wrong[0] != PAYLOADS).any(axis=1) | (~wrong[1] if "list_size" in receiver else False)
    result = pg.simulate(CODE, **receiver, channel=CAPTURE, min_errors=None, seed=seed)
    assert (result.errors, result.frames) == (lost.sum(), 6000)


def test_it_serves_another_code_of_its_length():
    other = pg.construct("5g", 32, 20, length=44)
    modelled = pg.simulate(other, 2, esn0_db=0.5, channel=pg.Profile(GAINS), min_errors=5000)
    assert agree(pg.simulate(other, 2, channel=CAPTURE, min_errors=None), modelled)


def test_erasures_are_not_all_won_by_the_zero_word():
    erased = pg.Recorded(np.zeros((500, 2)), [0, 0], esn0_db=0)
    result = pg.simulate(pg.PolarCode(2, [1]), 1, channel=erased)
    assert result.fer == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("scale", [1, 0.1, 20])
def test_its_level_and_its_profile_are_found_at_any_scale(scale):
    capture = pg.Recorded(scale * LLR, SENT)
    assert capture.esn0_db == pytest.approx(0.5, abs=0.25)
    assert capture.profile().amplitudes == pytest.approx(GAINS, abs=0.1)


def test_its_halves_share_no_frame():
    halves = pg.Scenario.of(CODE, channel=CAPTURE).split()
    counts = [pg.simulate(CODE, 2, channel=each.channel, min_errors=None) for each in halves]
    assert [count.frames for count in counts] == [3000, 3000]
    assert (
        sum(count.errors for count in counts)
        == pg.simulate(CODE, 2, channel=CAPTURE, min_errors=None).errors
    )


def test_it_has_one_level():
    with pytest.warns(pg.InputWarning, match="changes none of a recording's LLRs"):
        pg.Scenario.of(CODE, channel=CAPTURE, esn0_db=3)
    with pytest.raises(pg.InputError, match="has only its own SNR"):
        pg.Scenario.of(CODE, channel=pg.Recorded(LLR, SENT, esn0_db=0.5), esn0_db=0.6)
    env = gym.make(pg.ENV_ID, length=44, k=22, channel=CAPTURE)
    with pytest.raises(pg.InputError, match="has only its own SNR"):
        env.reset(options={"ebn0_db": 9})


def test_the_maze_says_when_it_begins_to_reuse_frames():
    env = gym.make(pg.ENV_ID, **pg.Scenario.of(CODE, list_size=8, channel=CAPTURE).to_dict())
    returns, _ = env.unwrapped.play([CODE.info_mask] * 6000, range(6000))
    assert -returns.sum() == pg.simulate(CODE, 8, channel=CAPTURE, min_errors=None).errors
    env.unwrapped.play([CODE.info_mask] * 2, seeds=7)  # which asks for the same frame
    with pytest.warns(pg.InputWarning, match="begun to reuse the 6,000 frames"):
        env.unwrapped.play([CODE.info_mask] * 6001, range(6001))


def test_a_stored_scenario_only_names_it():
    record = json.loads(json.dumps(pg.Scenario.of(CODE, channel=CAPTURE).to_dict()))
    stored = pg.Scenario(**record)
    assert stored.to_dict() == record
    with pytest.raises(pg.InputError, match="only names its recording"):
        pg.simulate(CODE, channel=stored.channel)


@pytest.mark.parametrize(
    ("llr", "sent", "message"),
    [
        (-LLR, SENT, "wrong sign"),
        (LLR, SENT[::-1], "says nothing"),
        (LLR, SENT[:-1], "sent has 5,999"),
        (LLR, PAYLOADS, "sent has the shape"),
        (LLR, 2 * SENT, "only the bits 0 and 1"),
        (np.abs(LLR), SENT, "no negative value"),
        (np.where(LLR > 20, np.nan, LLR), SENT, "NaN at frame"),
        (LLR[0], SENT[0], r"shape \(frames, length\)"),
        (LLR[:, :32], SENT[:, :32], "the code sends 44"),
    ],
)
def test_a_bad_capture_is_refused(llr, sent, message):
    with pytest.raises(pg.InputError, match=message):
        pg.simulate(CODE, channel=pg.Recorded(llr, sent))
