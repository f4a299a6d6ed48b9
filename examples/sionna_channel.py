"""Compare interleavers on a Sionna channel: QPSK over OFDM, through 3GPP's TDL-A multipath.

Run it after `pip install sionna-no-rt`. The commands take the same function, with
`--channel examples/sionna_channel.py:tdl_a`.
"""

import threading

import numpy as np
import sionna.phy
import torch
from sionna.phy.channel import AWGN, cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.mapping import Demapper, Mapper

import polar_gym as pg

BITS_PER_SYMBOL = 2
SUBCARRIER_SPACING = 30e3
ONE_AT_A_TIME = threading.Lock()  # Sionna has a single generator, which all threads would share


def tdl_a(bits: np.ndarray, esn0_db: float, rng: np.random.Generator) -> np.ndarray:
    frames, length = bits.shape
    noise_variance = 10 ** (-esn0_db / 10) / BITS_PER_SYMBOL  # our Es/N0 is per sent bit
    symbols = Mapper("qam", BITS_PER_SYMBOL)(torch.as_tensor(bits, dtype=torch.float32))
    with ONE_AT_A_TIME:
        sionna.phy.config.seed = int(rng.integers(2**31))
        paths = TDL("A", delay_spread=300e-9, carrier_frequency=3.5e9)(frames, 1, 1.0)
        frequencies = subcarrier_frequencies(length // BITS_PER_SYMBOL, SUBCARRIER_SPACING)
        gains = cir_to_ofdm_channel(frequencies, *paths).reshape(symbols.shape)
        received = AWGN()(gains * symbols, noise_variance)
    demapper = Demapper("app", "qam", BITS_PER_SYMBOL)
    logits = demapper(received / gains, noise_variance / gains.abs() ** 2)
    return -logits.numpy()  # Sionna's are log p(1)/p(0)


if __name__ == "__main__":
    uplink = pg.nr_code("uplink", payload=53, length=128)
    codes = {
        "5G's uplink": uplink,
        "no interleaver": uplink.with_interleaver(None),
        "random interleaver": uplink.with_interleaver("random:0"),
    }
    test = pg.compare(codes, list_size=8, channel=tdl_a, esn0_db=6.0, min_errors=300)
    for name in codes:
        print(f"{name}: FER {test.result(name)}")
