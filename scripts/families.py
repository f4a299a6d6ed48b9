"""Makes the families that are named as arguments, `train` or `test`. Once released, they are fixed.

In `train`, every k is odd, n ends at 512, and no list has 16 paths or more than 32.
"""

import math
import sys
from pathlib import Path

import numpy as np

import polar_gym as pg
from polar_agents.output.tables import write_csv
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import USUAL_PAC
from polar_gym.codes.rate_matching import patterns_for
from polar_gym.simulation.workers import open_pool

FOLDER = Path(__file__).parents[1] / "polar_gym/envs/families"
SCENARIOS = 2048
WEIGHTS = {
    "n": {16: 3, 32: 9, 64: 22, 128: 26, 256: 22, 512: 18},
    "list_size": {1: 4, 2: 10, 4: 20, 8: 40, 32: 26},
    "crc": {None: 54, "CRC4": 10, "CRC6": 13, "CRC8": 5, "CRC11": 11, "CRC16": 4, "CRC24C": 3},
    "precoder": {None: 62, USUAL_PAC: 32, "pac:1101": 2, "pac:11001110111": 4},
    "decoder": {"scl": 90, "genie": 10},
    "channel": {"awgn": 88, "rayleigh": 12},
}
MATCHED_SHARE, MEASURED_FER = 0.3, 0.03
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


def draw(rng: np.random.Generator) -> pg.Scenario:
    chosen = {
        name: list(weights)[rng.choice(len(weights), p=np.array([*weights.values()]) / 100)]
        for name, weights in WEIGHTS.items()
    }
    length = n = chosen["n"]
    if rng.random() < MATCHED_SHARE:
        length = chosen["length"] = int(n * rng.uniform(0.52, 1.12))
        if rng.random() < 0.4 and length != n:  # otherwise 5G's rule chooses
            chosen["rate_matching"] = str(rng.choice(patterns_for(n, length)))
    k = int(min(n, length) * (0.04 + 0.92 * rng.beta(2, 2))) | 1
    is_sensible = 3 <= k < min(n, length) - 1 and 3 * crc_bits(chosen["crc"]) <= 2 * k
    return pg.Scenario(k=k, ebn0_db=0, **chosen) if is_sensible else draw(rng)


def levels(scenario: pg.Scenario, fers: tuple[float, float]) -> tuple[float, float]:
    """Where a standard set has about these: one measured point, and the limit's slope."""
    limit = ebn0_at_limit(scenario, MEASURED_FER)
    level, settings = limit + 1, {"decoder": scenario.decoder, "channel": scenario.channel}
    for frames in (300, 300, 600, 600, 1500, 1500):
        code = standard_code("gaussian", scenario.at(level), 1)
        count = pg.simulate(
            code, scenario.list_size, level, **settings, max_frames=frames, workers=1
        )
        decades = math.log10((count.errors + 1) / count.frames / MEASURED_FER)
        level += decades * (ebn0_at_limit(scenario, MEASURED_FER / 10) - limit)
    low, high = (round(level - limit + ebn0_at_limit(scenario, fer), 1) for fer in fers)
    return low, high


def row(scenario: pg.Scenario, fers: tuple[float, float]) -> dict[str, object]:
    blank = dict.fromkeys(("n", "k", "crc", "precoder", "length", "rate_matching"))
    low, high = levels(scenario, fers)
    return blank | scenario.to_dict() | {"ebn0_db": low, "highest_ebn0_db": high}


def train() -> list[tuple[pg.Scenario, tuple[float, float]]]:
    rng = np.random.default_rng(0)
    return [(draw(rng), (0.1, 4e-4)) for _ in range(SCENARIOS)]


def test() -> list[tuple[pg.Scenario, tuple[float, float]]]:
    return [
        (pg.Scenario(length=length, k=k, list_size=paths, ebn0_db=0, **rest), (0.015, 0.015))
        for length, k, paths, rest in TEST
    ]


if __name__ == "__main__":
    with open_pool() as pool:
        for name in sys.argv[1:]:
            members = {"train": train, "test": test}[name]()
            write_csv(FOLDER / f"{name}.csv", list(pool.map(row, members)))
