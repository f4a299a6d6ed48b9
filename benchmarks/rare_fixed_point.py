"""Estimates of rare errors in fixed point, against counts where saturation sets a floor."""

import itertools

import numpy as np
from scipy.stats import multinomial, norm

import polar_gym as pg
from common import in_threads, report, run_parts
from polar_agents.output.tables import table

SEEDS, ERRORS = 10, 200
# The 5G construction's n, k and CRC; the list size and the word lengths; and Eb/N0
COUNTED = [
    (64, 32, None, 1, "3,3,4,0", 9.0),
    (64, 32, None, 4, "3,3,3,1", 9.0),
    (64, 38, "CRC6", 4, "4,5,6,0", 6.5),
    (128, 75, "CRC11", 8, "5,6,8,1", 4.75),
]
# With two bits, an LLR is right, 0 or wrong. Then counts for each number of those give any level.
TERNARY = [
    (64, 32, None, 1, "2,4,4,-2", (9.0, 11.0)),
    (64, 38, "CRC6", 4, "2,3,4,-2", (9.0, 11.0)),
]
FRAMES_OF_A_KIND, MOST_WRONG, MOST_ZEROS = 200_000, 6, 10


def row(code: pg.PolarCode, receiver: pg.Receiver, level: float, counted: str) -> list:
    def estimate(seed: int) -> pg.Estimate:
        return pg.estimate(code, receiver=receiver, ebn0_db=level, seed=seed, workers=1)

    trusted = [each for each in in_threads(estimate, range(SEEDS)) if each.is_trusted]
    fers = sorted(each.fer for each in trusted)
    cells = [
        pg.Scenario.of(code, receiver=receiver, ebn0_db=level),
        f"{pg.estimate(code, receiver.list_size, level, effort=0.25).fer:.0e}",
        counted,
        f"{fers[0]:.2g} to {fers[-1]:.2g}" if fers else "",
        f"{len(trusted)} of {SEEDS}",
    ]
    print(*cells, sep=" | ", flush=True)
    return cells


def failing_shares(code: pg.PolarCode, receiver: pg.Receiver) -> dict[tuple[int, int], float]:
    """Return the share of frames that fail, by their numbers of wrong LLRs and of zeros."""
    rng, decoder = np.random.default_rng(0), pg.ListDecoder(code, receiver=receiver)
    payloads = rng.integers(0, 2, (FRAMES_OF_A_KIND, code.payload_bits))
    symbols = 100 - 200 * code.encode(payloads).astype(np.float32)
    ranks = rng.permuted(np.tile(np.arange(code.n, dtype=np.uint8), (len(symbols), 1)), axis=1)

    def share(kind: tuple[int, int]) -> float:
        wrong, zeros = kind
        signs = (ranks >= wrong + zeros).astype(np.int8) - (ranks < wrong)
        decoded, accepted = decoder.decode_with_crc(symbols * signs)
        return float(np.mean((decoded != payloads).any(axis=1) | ~accepted))

    kinds = list(itertools.product(range(MOST_WRONG + 1), range(MOST_ZEROS + 1)))
    return dict(zip(kinds, in_threads(share, kinds), strict=True))


def ternary_fer(shares: dict[tuple[int, int], float], scenario: pg.Scenario) -> float:
    half_step, sigma = 0.5 / 2.0**scenario.receiver.fixed_point.fraction, scenario.sigma
    below, above = norm.cdf([-half_step, half_step], 2 / sigma**2, 2 / sigma)
    kinds = multinomial(scenario.n, [below, above - below, 1 - above])
    return sum(share * kinds.pmf([*kind, scenario.n - sum(kind)]) for kind, share in shares.items())


def floors() -> None:
    rows = []
    for n, k, crc, list_size, words, levels in TERNARY:
        code, receiver = pg.construct("5g", n, k, crc=crc), pg.Receiver(list_size, "scl", words)
        shares = failing_shares(code, receiver)
        for level in levels:
            fer = ternary_fer(shares, pg.Scenario.of(code, receiver=receiver, ebn0_db=level))
            rows.append(row(code, receiver, level, f"{fer:.2g}, by kinds of frame"))
    for n, k, crc, list_size, words, level in COUNTED:
        code, receiver = pg.construct("5g", n, k, crc=crc), pg.Receiver(list_size, "scl", words)
        limits = {"min_errors": ERRORS, "max_frames": 10**8}
        counted = pg.simulate(code, receiver=receiver, ebn0_db=level, **limits)
        rows.append(row(code, receiver, level, counted.estimate))
    header = ["the 5G construction", "in floats", "counted", "trusted estimates", "trusted"]
    report("rare-fixed-point", table(header, rows))


if __name__ == "__main__":
    run_parts(__doc__, floors)
