"""Silence, and numbers that are no LLRs, must not pass for a received payload."""

import numpy as np
import pytest

import polar_gym as pg

IDLE = np.rint(0.25 * np.random.default_rng(0).standard_normal((1000, 216)))
UPLINK = pg.nr_code("uplink", 40, 216)
RECEIVERS = [
    {"list_size": 1},
    {"list_size": 8},
    {"list_size": 8, "decoder": "adaptive"},
    {"list_size": 8, "fixed_point": "5,6,8,1"},
]


@pytest.mark.parametrize("receiver", RECEIVERS, ids=str)
@pytest.mark.parametrize(("payload", "rnti"), [(40, 0x4601), (40, 0), (12, 0xFFFF), (140, 1)])
def test_the_downlink_rejects_silence_and_idle_frames(payload, rnti, receiver):
    decoder = pg.ListDecoder(pg.nr_code("downlink", payload, 216, rnti), receiver=receiver)
    assert not decoder.decode_with_crc(np.concatenate([0 * IDLE[:20], IDLE]))[1].any()


def test_false_alarms_allow_for_the_mask():
    link = {"channel": "bec", "probability": 1.0, "max_frames": 2000, "min_errors": None}
    assert pg.false_alarms(pg.nr_code("downlink", 40, 216, 0x4601), **link).errors == 0
    assert pg.false_alarms(UPLINK, **link).errors == 2000


def test_silence_that_passes_a_crc_without_a_mask_is_named():
    payloads = np.random.default_rng(0).integers(0, 2, (3, 40))
    llr = pg.transmit(UPLINK, UPLINK.encode(payloads), ebn0_db=6.0, seed=0)
    llr[1] = 0
    with pytest.warns(pg.InputWarning, match="1 of the accepted frames, from frame 1 on"):
        pg.ListDecoder(UPLINK).decode(llr)
    with pytest.warns(pg.InputWarning, match="hold silence"):
        pg.ListDecoder(UPLINK, receiver={"fixed_point": "5,6,8,1"}).decode(IDLE[:1] / 8 - 0.1)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (lambda steps: [int(f"{step % 64:b}") for step in steps], "binary words"),
        (lambda steps: steps % 64, "unsigned words"),
        (lambda steps: (steps + 128).astype(np.uint8), "offset binary"),
        (lambda steps: (steps < 0).astype(int), "only 0s and 1s"),
    ],
)
def test_one_short_frame_of_words_is_named(written, message):
    code = pg.construct("5g", 32, 16, crc="CRC6")
    llr = pg.transmit(code, code.encode([1, 0, 1, 1, 0, 0, 1, 1, 1, 0]), ebn0_db=5.0, seed=0)
    with pytest.warns(pg.InputWarning, match=message):
        pg.ListDecoder(code).decode(written(np.rint(2 * llr).astype(int)))


def test_the_zero_payload_itself_draws_no_warning():
    llr = pg.transmit(UPLINK, UPLINK.encode(np.zeros((50, 40))), ebn0_db=20.0, seed=0)
    payloads, accepted = pg.ListDecoder(UPLINK).decode_with_crc(llr)
    assert (llr > 0).all() and accepted.all() and not payloads.any()
