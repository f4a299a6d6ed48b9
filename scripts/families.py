"""Makes the families that are named as arguments. Once released, they are fixed.

In the families for training, every k is odd, n ends at 512, and no list has 16 paths or more than
32. No two members of the families with profiles have the same key, and so the same profile.
"""

import math
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import polar_gym as pg
from polar_agents.output.tables import write_csv
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.interleavers import TRIANGULAR, random_interleaver
from polar_gym.codes.precoders import USUAL_PAC
from polar_gym.codes.rate_matching import patterns_for
from polar_gym.envs.family import multipath_profile
from polar_gym.simulation.workers import Pool, open_pool

FOLDER = Path(__file__).parents[1] / "polar_gym/envs/families"
SCENARIOS, PROFILE_SCENARIOS = 2048, 1024
WEIGHTS = {
    "n": {16: 3, 32: 9, 64: 22, 128: 26, 256: 22, 512: 18},
    "list_size": {1: 4, 2: 10, 4: 20, 8: 40, 32: 26},
    "crc": {None: 54, "CRC4": 10, "CRC6": 13, "CRC8": 5, "CRC11": 11, "CRC16": 4, "CRC24C": 3},
    "precoder": {None: 62, USUAL_PAC: 32, "pac:1101": 2, "pac:11001110111": 4},
    "decoder": {"scl": 90, "genie": 10},
    "channel": {"awgn": 88, "rayleigh": 12},
}
TAP_WEIGHTS = {2: 16, 3: 16, 4: 16, 5: 12, 6: 12, 8: 16, 12: 6, 16: 6}
INTERLEAVER_WEIGHTS = {None: 72, "random": 16, TRIANGULAR: 12}
MATCHED_SHARE, MEASURED_FER = 0.3, 0.03
TRAIN_FERS, TEST_FERS = (0.1, 4e-4), (0.015, 0.015)  # at the two ends of a member's levels
STEP_FRAMES = (300, 300, 600, 600, 1500, 1500)  # in each step of the search for a level
PROFILE_STRETCH = 1.6  # a profile takes about so many times AWGN's dB for the same fall in FER
FIRST_TRAIN_KEY, FIRST_TEST_KEY = 10_000, 20_000
PAC, FADING = {"precoder": USUAL_PAC}, {"channel": "rayleigh"}
TEST = [  # the length, k, the list size, and the rest
    (64, 26, 8, {}),
    (64, 30, 64, PAC),
    (64, 38, 16, {"crc": "CRC4"}),
    (64, 44, 16, PAC),
    (100, 44, 16, {}),
    (108, 50, 8, {"crc": "CRC11"}),
    (128, 52, 64, PAC),
    (128, 60, 8, PAC | FADING),
    (128, 76, 8, {}),
    (128, 88, 16, {"crc": "CRC6"}),
    (200, 120, 16, PAC),
    (256, 60, 16, {}),
    (256, 116, 64, PAC),
    (256, 136, 64, {"crc": "CRC6"}),
    (256, 150, 16, FADING),
    (256, 200, 4, PAC),
    (300, 90, 8, {"n": 256}),
    (400, 140, 8, PAC),
    (432, 300, 8, {"crc": "CRC4"}),
    (512, 128, 64, {"crc": "CRC11"}),
    (512, 220, 16, {}),
    (512, 330, 16, PAC),
    (864, 400, 16, PAC),
    (1024, 256, 16, PAC),
    (1024, 400, 8, PAC | FADING),
    (1024, 480, 8, {}),
    (1024, 600, 8, {"crc": "CRC16"}),
    (1024, 840, 4, PAC),
    (1500, 900, 8, PAC),
    (2048, 600, 4, {}),
    (2048, 1024, 8, PAC),
    (2048, 1500, 8, {"crc": "CRC11"}),
]
TEST_PROFILES = [  # the length, k, the list size, the taps, and the rest
    (64, 22, 8, 3, {}),
    (64, 32, 64, 5, PAC),
    (64, 36, 16, 2, {"crc": "CRC4"}),
    (64, 42, 8, 4, PAC | {"interleaver": "random:1"}),
    (100, 46, 16, 6, {}),
    (108, 54, 8, 4, {"crc": "CRC11", "interleaver": TRIANGULAR}),
    (128, 40, 16, 7, PAC),
    (128, 56, 64, 3, {"crc": "CRC6"}),
    (128, 64, 8, 4, PAC),
    (128, 72, 8, 8, {"interleaver": "random:2"}),
    (128, 80, 4, 2, {}),
    (128, 92, 16, 5, {"crc": "CRC6"}),
    (200, 110, 16, 3, PAC),
    (216, 76, 8, 6, {"crc": "CRC11"}),
    (256, 64, 16, 4, {}),
    (256, 100, 16, 5, PAC | {"interleaver": TRIANGULAR}),
    (256, 128, 8, 6, PAC),
    (256, 140, 8, 3, {"crc": "CRC11", "interleaver": "random:3"}),
    (256, 156, 16, 8, {"crc": "CRC4"}),
    (256, 192, 4, 7, PAC),
    (300, 96, 8, 2, PAC | {"n": 256}),
    (400, 150, 8, 7, PAC | {"interleaver": "random:4"}),
    (432, 280, 8, 5, {"crc": "CRC4"}),
    (512, 160, 16, 8, {"crc": "CRC11"}),
    (512, 230, 8, 6, {"interleaver": TRIANGULAR}),
    (512, 256, 8, 3, PAC),
    (512, 340, 4, 4, {}),
    (864, 380, 8, 8, PAC),
    (1024, 300, 8, 2, {"crc": "CRC6", "interleaver": "random:5"}),
    (1024, 512, 8, 5, {"crc": "CRC16"}),
    (1024, 720, 4, 6, PAC),
    (2048, 800, 4, 7, {}),
]

Row = dict[str, Any]


def pick(weights: dict[Any, int], rng: np.random.Generator) -> Any:
    """One of the keys, whose values are their chances in percent."""
    return list(weights)[rng.choice(len(weights), p=np.array([*weights.values()]) / 100)]


def draw(rng: np.random.Generator) -> pg.Scenario:
    chosen = {name: pick(weights, rng) for name, weights in WEIGHTS.items()}
    length = n = chosen["n"]
    if rng.random() < MATCHED_SHARE:
        length = chosen["length"] = int(n * rng.uniform(0.52, 1.12))
        if rng.random() < 0.4 and length != n:  # otherwise 5G's rule chooses
            chosen["rate_matching"] = str(rng.choice(patterns_for(n, length)))
    k = int(min(n, length) * (0.04 + 0.92 * rng.beta(2, 2))) | 1
    is_sensible = 3 <= k < min(n, length) - 1 and 3 * crc_bits(chosen["crc"]) <= 2 * k
    return pg.Scenario(k=k, ebn0_db=0, **chosen) if is_sensible else draw(rng)


def levels(scenario: pg.Scenario, fers: tuple[float, float]) -> tuple[float, float]:
    """Where a standard construction has about these: one measured point, and the limit's slope.

    A profile has no limit. That of AWGN stands in, stretched, and more steps find the point.
    """
    guide, stretch, steps = scenario, 1.0, STEP_FRAMES
    if scenario.noise.is_positional:
        guide, stretch = replace(scenario, channel="awgn"), PROFILE_STRETCH
        steps = STEP_FRAMES[:2] + STEP_FRAMES
    limit = stretch * ebn0_at_limit(guide, MEASURED_FER)
    db_per_decade = stretch * ebn0_at_limit(guide, MEASURED_FER / 10) - limit
    level, settings = limit + 1, {"decoder": scenario.decoder, "channel": scenario.channel}
    for frames in steps:
        code = standard_code("gaussian", scenario.at(level), 1)
        count = pg.simulate(
            code, scenario.list_size, level, **settings, max_frames=frames, workers=1
        )
        level += db_per_decade * math.log10((count.errors + 1) / count.frames / MEASURED_FER)
    low, high = (round(level - limit + stretch * ebn0_at_limit(guide, fer), 1) for fer in fers)
    return low, high


def row(scenario: pg.Scenario, fers: tuple[float, float]) -> Row:
    blank = dict.fromkeys(("n", "k", "crc", "precoder", "length", "rate_matching"))
    low, high = levels(scenario, fers)
    return blank | scenario.to_dict() | {"ebn0_db": low, "highest_ebn0_db": high}


def profile_row(scenario: pg.Scenario, fers: tuple[float, float], taps: int, key: int) -> Row:
    """The row of the scenario on a multipath profile, with the taps and key in its gains' place."""
    cells = row(replace(scenario, channel=multipath_profile(scenario.length, taps, key)), fers)
    for name in ("channel", "interleaver"):
        cells.pop(name, None)
    return cells | {"interleaver": scenario.interleaver, "taps": taps, "key": key}


def train(pool: Pool) -> Iterable[Row]:
    rng = np.random.default_rng(0)
    return pool.map(row, [(draw(rng), TRAIN_FERS) for _ in range(SCENARIOS)])


def test(pool: Pool) -> Iterable[Row]:
    members = [
        (pg.Scenario(length=length, k=k, list_size=paths, ebn0_db=0, **rest), TEST_FERS)
        for length, k, paths, rest in TEST
    ]
    return pool.map(row, members)


def train_profiles(pool: Pool) -> Iterable[Row]:
    rng = np.random.default_rng(1)
    members = []
    for key in range(FIRST_TRAIN_KEY, FIRST_TRAIN_KEY + PROFILE_SCENARIOS):
        kind = pick(INTERLEAVER_WEIGHTS, rng)
        interleaver = random_interleaver(key) if kind == "random" else kind
        scenario = replace(draw(rng), interleaver=interleaver)
        members.append((scenario, TRAIN_FERS, pick(TAP_WEIGHTS, rng), key))
    return pool.map(profile_row, members)


def test_profiles(pool: Pool) -> Iterable[Row]:
    members = []
    for key, (length, k, paths, taps, rest) in enumerate(TEST_PROFILES, FIRST_TEST_KEY):
        scenario = pg.Scenario(length=length, k=k, list_size=paths, ebn0_db=0, **rest)
        members.append((scenario, TEST_FERS, taps, key))
    return pool.map(profile_row, members)


MAKERS = {
    "train": train,
    "test": test,
    "train-profiles": train_profiles,
    "test-profiles": test_profiles,
}

if __name__ == "__main__":
    with open_pool() as pool:
        for name in sys.argv[1:]:
            write_csv(FOLDER / f"{name}.csv", list(MAKERS[name](pool)))
