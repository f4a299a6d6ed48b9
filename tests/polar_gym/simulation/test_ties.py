"""With ties, the zero word lies. Simulations and mazes must tell what random payloads would."""

import numpy as np
import pytest

import polar_gym as pg
from helpers import agree, in_the_maze

PLAIN = pg.construct("5g", 64, 32)
CHECKED = pg.construct("5g", 64, 30, crc="CRC6", length=56, rate_matching="shorten")
PRECODED = pg.construct("5g", 64, 24, precoder="pac:1011011", length=50, rate_matching="puncture")
DOWNLINK = pg.nr_code("downlink", 20, 140, 0x4601)
THREE_BITS = {"fixed_point": "3,3,3,0"}
AWGN, FADING = {"ebn0_db": 2.0}, {"channel": "rayleigh", "ebn0_db": 4.0}
BSC, BEC = {"channel": "bsc", "probability": 0.07}, {"channel": "bec", "probability": 0.38}


def whole_chain(code, receiver, link, frames, is_random=True):
    payloads = np.random.default_rng(0).integers(0, 1 + is_random, (frames, code.payload_bits))
    llr = pg.transmit(code, code.encode(payloads), **link, seed=1)
    decoded, accepted = pg.ListDecoder(code, receiver=receiver).decode_with_crc(llr)
    wrong = (decoded != payloads).any(axis=1)
    counts = (wrong | ~accepted).sum(), (wrong & accepted).sum()
    return *(pg.FerResult(int(count), frames) for count in counts), (decoded != payloads).mean()


@pytest.mark.parametrize(
    ("code", "receiver", "link"),
    [
        *((code, {}, link) for code in (PLAIN, CHECKED, PRECODED) for link in (BSC, BEC)),
        (PLAIN, {"list_size": 1}, BSC),
        (DOWNLINK, {}, BEC | {"probability": 0.6}),
        *((code, THREE_BITS, AWGN) for code in (PLAIN, CHECKED, DOWNLINK)),
        (CHECKED, THREE_BITS, BEC),
        (PLAIN, THREE_BITS, FADING),
        (PRECODED, THREE_BITS | {"min_confidence": 0.6}, BSC),
        (PRECODED, THREE_BITS | {"min_confidence": 0.6}, AWGN),
        (CHECKED, {"decoder": "adaptive"}, BSC),
        (CHECKED, {"decoder": "adaptive"}, AWGN),
    ],
    ids=lambda part: str(part if isinstance(part, dict) else part.length),
)
def test_simulations_and_mazes_agree_with_random_payloads(code, receiver, link):
    failed, undetected, ber = whole_chain(code, receiver, link, 120_000)
    stop = {"min_errors": None, "max_frames": 120_000}
    counted = pg.simulate(code, receiver=receiver, **link, **stop, ber=True)
    assert failed.errors > 3000
    assert agree(counted, failed)
    assert agree(counted.undetected, undetected)
    assert counted.ber == pytest.approx(ber, rel=0.06)
    if "decoder" not in receiver and not code.link:
        assert agree(in_the_maze(code, 60, receiver=receiver, **link), failed)


@pytest.mark.filterwarnings("ignore::polar_gym.InputWarning")
@pytest.mark.parametrize(
    ("receiver", "link"), [({"list_size": 1}, BEC), (THREE_BITS, AWGN)], ids=str
)
def test_the_zero_word_would_not(receiver, link):
    honest, zero = (whole_chain(PLAIN, receiver, link, 20_000, each)[0] for each in (True, False))
    assert zero.fer < 0.92 * honest.fer


def test_one_frame_at_a_time_meets_the_same_coins():
    settings = pg.Scenario.of(PLAIN, **BEC).to_dict()
    one, many = pg.PolarMazeEnv(**settings), pg.PolarMazeEnv(**settings, frames_per_episode=300)
    one.reset(seed=4)
    lost = 0
    for _ in range(300):
        for move in PLAIN.info_mask:
            _, reward, ended, *_ = one.step(move)
            if ended:
                break
        lost -= reward
        one.reset()
    assert 10 < lost == round(-300 * many.play(PLAIN.info_mask, 4)[0][0])


# From github.com/aff3ct/error_rate_references at 021a9e0, as errors and frames
@pytest.mark.parametrize(("probability", "theirs"), [(0.4, (502, 1738)), (0.35, (501, 21920))])
def test_the_bec_agrees_with_aff3ct(probability, theirs):
    link = {"channel": "bec", "probability": probability}
    code = pg.construct("bhattacharyya", 1024, 512, **link)
    assert agree(pg.simulate(code, 1, **link, min_errors=3000), pg.FerResult(*theirs))


@pytest.mark.parametrize(("ebn0_db", "theirs"), [(3, (504, 3734)), (5, (500, 395843))])
def test_8_bit_sc_agrees_with_aff3ct(ebn0_db, theirs):
    code, receiver = pg.construct("gaussian", 128, 96, ebn0_db), {"fixed_point": "6,7,8,1"}
    ours = pg.simulate(code, 1, ebn0_db, receiver=receiver, min_errors=3000)
    assert agree(ours, pg.FerResult(*theirs))
