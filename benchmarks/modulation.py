"""Modulated codes: error rates beside another tool's, and speed beside BPSK on an idle machine."""

from functools import partial

import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import hardware, report, run_parts
from polar_agents.output.tables import table
from polar_gym.codes.modulation import MODULATIONS
from polar_gym.codes.rate_matching import bit_reversal
from speed import rates, trial_work

# Eb/N0 at the FERs below, for 512 bits in 1,024 under exact SC, and the Es/N0 of a real dimension
# that the set was made for. Read to 0.02 dB from results/monte_carlo.png in
# github.com/tavildar/Polar at 75f13c4.
FERS = (0.1, 0.01)
PUBLISHED = {
    ("16qam", "multilevel"): ((3.96, 4.61), 4.5),
    ("16qam", "bicm"): ((4.07, 4.74), 4.5),
    ("256qam", "multilevel"): ((8.18, 8.88), 12),
    ("256qam", "bicm"): ((9.66, 10.54), 13),
}
N, K = 1024, 512
TWO_DIMENSIONS_DB = 3.01
ERRORS = 2000

LIST_SIZE = 8
SPEED_CASES = [  # each at an Es/N0 where its FER is near 0.01
    ({"payload": 128, "symbols": 64, "modulation": "16qam", "scheme": "multilevel"}, 7.5),
    ({"payload": 256, "symbols": 64, "modulation": "64qam", "scheme": "multilevel"}, 14.6),
    ({"payload": 512, "symbols": 256, "modulation": "16qam", "scheme": "multilevel"}, 6.8),
    ({"payload": 128, "symbols": 64, "modulation": "16qam", "shaping": 24}, 7.2),
    ({"payload": 256, "symbols": 64, "modulation": "64qam", "shaping": 48}, 13.9),
    ({"payload": 320, "symbols": 64, "modulation": "256qam", "shaping": 64}, 17.0),
    ({"payload": 200, "symbols": 50, "modulation": "64qam", "shaping": 36}, 14.1),
    ({"payload": 128, "symbols": 64, "modulation": "16qam", "interleaver": "5g"}, 7.9),
]
CODED_BITS = 2**24  # in a timed job


def their_order(digits: int) -> list[int]:
    """Return the interleaver that gives that tool's BICM.

    Its words are bit-reversed, and consecutive bits make a dimension's label, with the sign last.
    """
    by_dimension = bit_reversal(N).reshape(-1, 2, digits)[..., ::-1]
    return by_dimension.swapaxes(1, 2).ravel().tolist()


def agreement() -> None:
    rows = []
    for (modulation, scheme), (levels, design_db) in PUBLISHED.items():
        order = their_order(MODULATIONS[modulation] // 2) if scheme == "bicm" else None
        parts = {"modulation": modulation, "scheme": scheme, "interleaver": order}
        code = pg.construct("monte-carlo", N, K, esn0_db=design_db + TWO_DIMENSIONS_DB, **parts)
        for fer, theirs in zip(FERS, levels, strict=True):
            ours = [needed(code, demapper, fer, theirs) for demapper in ("exact", "max-log")]
            cells = [f"{each} ({each.value - theirs:+.2f})" for each in ours]
            rows.append([code.modulation_title, fer, f"{theirs:.2f}", *cells])
    header = ["code", "FER", "theirs", "ours, exact demapping", "ours, max-log"]
    report("modulation-agreement", table(header, rows))


def needed(code: pg.PolarCode, demapper: str, fer: float, near_db: float) -> object:
    """Return the Eb/N0 at which SC has that FER."""
    receiver = pg.Receiver(1, demapper=demapper)
    levels = [near_db + step for step in (-0.1, 0.05, 0.2)]
    result = pa.evaluate([code], ebn0_db=levels, receiver=receiver, min_errors=ERRORS)
    return result.curves[0].level_at(fer)


def speed() -> None:
    rows = []
    for size, esn0_db in SPEED_CASES:
        code = pg.construct("gaussian", crc="CRC11", esn0_db=esn0_db, **size)
        plain = pg.construct("5g", length=code.length, k=code.k, crc="CRC11")
        plain_db = level_for_bpsk(plain)
        frames = CODED_BITS // code.length
        stop = {"min_errors": None, "max_frames": frames, "workers": 1}
        work = partial(pg.simulate, code, LIST_SIZE, esn0_db=esn0_db, **stop), frames
        ours, bpsk = rates(work, trial_work(plain, LIST_SIZE, plain_db), repeats=5)
        name = f"{code.payload_bits} in {code.symbols}, {code.modulation_title}"
        rows.append([name, code.length, f"{ours:,.0f}", f"{bpsk:,.0f}", f"{ours / bpsk:.2f}"])
    header = ["payload in symbols", "coded bits", "frames/s", "on BPSK", "ratio"]
    report("modulation-speed", f"{table(header, rows)}\n\n{hardware()}.")


def level_for_bpsk(code: pg.PolarCode) -> float:
    """Return the first Eb/N0, in steps of 0.1 dB, at which the FER is below 0.01."""
    levels = np.arange(1, 8, 0.1).tolist()
    return next(db for db in levels if pg.simulate(code, LIST_SIZE, db, min_errors=100).fer < 0.01)


if __name__ == "__main__":
    run_parts(__doc__, agreement, speed)
