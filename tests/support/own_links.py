"""A user's channels and decoders, for the tests of the long jobs."""

import numpy as np

import polar_gym as pg

GAINS = np.linspace(0.2, 1.5, 16)


def sloped(scale=1.0):
    """Return a channel function whose first positions are weak."""
    gains = scale * GAINS

    def slope(bits, esn0_db, rng):
        variance = 0.5 * 10 ** (-esn0_db / 10)
        received = gains * (1 - 2.0 * bits) + variance**0.5 * rng.standard_normal(bits.shape)
        return 2 * gains * received / variance

    return slope


def capture(esn0_db=-1.0, frames=2000, seed=0):
    rng = np.random.default_rng(seed)
    sent = rng.integers(0, 2, (frames, len(GAINS)), np.uint8)
    return pg.Recorded(sloped()(sent, esn0_db, rng), sent, esn0_db=esn0_db)


def list_decoder(refused=None):
    """Return a decoder's class, which rejects the information set `refused`."""

    class Mine:
        def __init__(self, code, list_size=1):
            if code.info_set == refused:
                raise ValueError("not this set")
            self.decode = pg.ListDecoder(code, list_size).decode

    return Mine


def scenario(**settings):
    level = {} if isinstance(settings.get("channel"), pg.Recorded) else {"esn0_db": -1.0}
    return pg.Scenario(16, 8, **{"list_size": 1} | level | settings)


def links():
    """Return the settings of each new kind of link, by name."""
    return {
        "function": {"channel": sloped()},
        "profile": {"channel": pg.Profile(GAINS), "interleaver": "random:1"},
        "blocks": {"channel": pg.BlockFading(2), "interleaver": list(range(15, -1, -1))},
        "recording": {"channel": capture()},
        "class": {"decoder": list_decoder()},
        "bp": {"decoder": "bp:5"},
    }
