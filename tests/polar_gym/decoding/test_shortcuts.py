"""The nodes that are taken whole, and haste in fixed point, change no bit."""

import numpy as np
import pytest

import polar_gym as pg
from polar_gym.decoding.block import BlockDecoder
from polar_gym.decoding.trace import traces_of


def frames_of(code, count, ebn0_db):
    payloads = np.random.default_rng(0).integers(0, 2, (count, code.payload_bits))
    return pg.transmit(code, code.encode(payloads), ebn0_db=ebn0_db, seed=0)


@pytest.mark.parametrize("words", ["5,6,8,1", "4,4,4,0", "4,5,3,0", "3,3,6,-1"])
@pytest.mark.parametrize(("n", "crc", "list_size"), [(256, "CRC11", 8), (128, None, 5)])
def test_fixed_point_is_as_if_each_leaf_were_taken_singly(n, crc, list_size, words):
    code = pg.construct("5g", n, n // 2, crc=crc)
    llr, receiver = frames_of(code, 3000, 2.0), pg.Receiver(list_size, fixed_point=words)
    decoder = pg.ListDecoder(code, receiver=receiver)
    lists = decoder.decode_list(llr)
    payloads, accepted = decoder.decode_with_crc(llr)
    assert (payloads == lists.payloads[:, 0]).all() and (accepted == lists.passed[:, 0]).all()
    # The confidence in integers needs every leaf, and so does a trace.
    assert (decoder.decode_with_confidence(llr)[0] == payloads).all()
    for frame in range(3):
        trace = traces_of(BlockDecoder(code, receiver, False), llr[frame])[list_size]
        assert sorted(trace.metrics[-1, :list_size]) == sorted(lists.metrics[frame])


@pytest.mark.parametrize("step", [2**-10, 1, 4])
def test_sc_is_as_if_each_leaf_were_taken_singly(step):
    code = pg.construct("5g", 256, 150)
    llr = (frames_of(code, 3000, 2.0) / step).round()  # sums are exact, and may tie
    whole = pg.ListDecoder(code, 1)
    singly = pg.ListDecoder(code, receiver=pg.Receiver(1, fixed_point="16,16,20,0"))
    expected = whole.decode_with_confidence(llr)[0]
    assert (whole.decode(llr) == expected).all()
    assert (whole.decode_list(llr).payloads[:, 0] == expected).all()
    if step >= 1:
        assert (singly.decode_with_confidence(llr)[0] == expected).all()
