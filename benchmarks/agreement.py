"""Our error rates, 5G codes and Tal-Vardy sets beside those of other tools."""

from pathlib import Path

import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import compare, parser, report
from polar_agents.evaluation.curves import Decibels
from polar_agents.output.tables import table
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.constructions.tal_vardy import bit_channels

# The first two rows are from aff3ct/error_rate_references, and the rest from AFF3CT 3.0.2's naive
# decoder. Each figure rests on 100 errors or more.
PUBLISHED = [
    ("5g", 1024, 512, None, 1, {2.0: 0.102, 2.5: 0.0157, 3.0: 0.00154}),
    ("gaussian", 128, 96, None, 1, {2.0: 0.447, 3.0: 0.143, 4.0: 0.0182}),
    ("5g", 128, 64, None, 1, {1.0: 0.430, 2.0: 0.144}),
    ("5g", 32, 16, None, 4, {1.0: 0.159, 2.0: 0.0582}),
    ("5g", 128, 64, None, 8, {1.0: 0.241, 2.0: 0.0584}),
    ("5g", 128, 64, "CRC11", 8, {1.0: 0.324, 2.0: 0.0685}),
]
# From the same repository, on 500 errors each
WITH_TIES = [
    ("bhattacharyya", 1024, 512, {"channel": "bec", "probability": p}, fer)
    for p, fer in {0.4: 0.289, 0.35: 0.0229, 0.3: 0.000672}.items()
] + [
    ("gaussian", 128, 96, {"receiver": {"fixed_point": "6,7,8,1"}, "ebn0_db": level}, fer)
    for level, fer in {2: 0.476, 4: 0.0184, 6: 2.45e-5}.items()
]
# QPSK Es/N0 for a FER of 0.001 with min-sum and L = 8, by link, length and payload. From
# github.com/robmaunder/polar-3gpp-matlab, on 100 errors a point in steps of 0.5 dB.
NR_LEVELS = {
    ("uplink", 108, 32): 1.60,
    ("uplink", 108, 64): 4.91,
    ("uplink", 216, 32): -1.94,
    ("uplink", 216, 64): 0.72,
    ("downlink", 108, 32): 3.09,
    ("downlink", 108, 64): 6.19,
    ("downlink", 432, 32): -4.08,
    ("downlink", 432, 64): -2.14,
}
# The same tool's PBCH, by list size and QPSK Es/N0, on 1,000 errors a point
PBCH_FERS = {
    1: {-9.0: 0.5882, -7.0: 0.0735, -5.2: 0.001117},
    8: {-10.0: 0.4272, -8.5: 0.0469, -7.3: 0.001337},
}
# The BER of (128,96) under SC, from aff3ct/error_rate_references, on 500 frame errors a point
BERS = {
    (True, None): {2: 3.86e-2, 4: 1.19e-3, 6: 1.56e-6},
    (True, "6,7,8,1"): {2: 3.81e-2, 4: 1.14e-3, 6: 1.64e-6},
    (False, None): {2: 0.133, 4: 4.26e-3, 6: 6.34e-6},
}
QPSK_DB = 3.01  # a QPSK symbol has the energy of two of ours


def nr_levels() -> None:
    rows = []
    for (link, length, payload), theirs in NR_LEVELS.items():
        levels = [theirs - QPSK_DB + step for step in (-0.5, -0.25, 0, 0.25)]
        result = pa.evaluate([pg.nr_code(link, payload, length)], esn0_db=levels, min_errors=1000)
        ours = result.curves[0].level_at(1e-3) - Decibels(*[-QPSK_DB] * 3)
        rows.append([link, length, payload, ours, f"{theirs:.2f}", f"{ours.value - theirs:+.2f}"])
    report(
        "nr-levels", table(["link", "sent", "payload", "ours, dB", "theirs", "difference"], rows)
    )


def pbch() -> None:
    code, rows = pg.nr_code("pbch", 32, 864), []
    for list_size, points in PBCH_FERS.items():
        for level, theirs in points.items():
            ours = pg.simulate(code, list_size, esn0_db=level - QPSK_DB, min_errors=5000)
            rows.append([list_size, level, ours.estimate, f"{theirs:.3g}"])
    report("pbch", table(["L", "QPSK Es/N0, dB", "our FER, 5,000 errors", "theirs"], rows))


def bit_errors() -> None:
    rows = []
    for (systematic, fixed_point), points in BERS.items():
        receiver = pg.Receiver(1, fixed_point=fixed_point)
        for level, theirs in points.items():
            code = pg.construct("gaussian", 128, 96, level, systematic=systematic)
            ours = pg.simulate(code, ebn0_db=level, receiver=receiver, ber=True, min_errors=2000)
            encoding = "systematic" if systematic else "non-systematic"
            case = [encoding, receiver.phrase("fixed_point"), level]
            rows.append([*case, ours.ber_estimate, f"{theirs:.3g}"])
    header = ["encoding", "arithmetic", "Eb/N0, dB", "our BER, 2,000 frame errors", "AFF3CT"]
    report("systematic", table(header, rows))


def rate_pairs(errors: int) -> list[tuple[str, pg.FerResult, float]]:
    """Each case, our result, and their FER."""
    return [
        (
            f"{method}, {pg.Scenario(n, k, crc, list_size, ebn0_db=level)}",
            pg.simulate(
                pg.construct(method, n, k, level, crc), list_size, level, min_errors=errors
            ),
            fer,
        )
        for method, n, k, crc, list_size, points in PUBLISHED
        for level, fer in points.items()
    ]


def pairs_with_ties(errors: int) -> list[tuple[str, pg.FerResult, float]]:
    """As `rate_pairs`, for the BEC and for 8 bits."""
    pairs = []
    for method, n, k, link, fer in WITH_TIES:
        case = pg.Scenario(n, k, list_size=1, **link)
        ours = pg.simulate(standard_code(method, case), 1, **link, min_errors=errors)
        pairs.append((f"{method}, {case}", ours, fer))
    return pairs


def tal_vardy(folder: Path) -> None:
    """Where sets differ, compare their SC error bounds, and simulate where errors do occur."""
    files, rows = sorted(folder.glob("*.pc")), []
    for file in files:
        n, _, sigma = file.read_text().split()[:3]
        for k in (int(n) * quarters // 4 for quarters in (1, 2, 3)):
            design = pg.Scenario(int(n), k, None, 1, esn0_db=-10 * np.log10(2 * float(sigma) ** 2))
            codes = {
                "ours": pg.construct("tal-vardy", design.n, k, design.ebn0_db),
                "theirs": pg.load_code(file, k=k),
            }
            if differing := sorted({*codes["ours"].info_set} ^ {*codes["theirs"].info_set}):
                bounds = np.exp(bit_channels(design.n, design.noise, 256)[0])
                sums = " and ".join(f"{bounds[c.info_mask].sum():.4g}" for c in codes.values())
                noisier = design.at(min(design.ebn0_db, 2.5))
                ratio = compare(noisier, codes, 5000).ratio("ours", "theirs")
                rows.append([design, differing, sums, f"{ratio} at {noisier.ebn0_db:g} dB"])
    text = f"{3 * len(files) - len(rows)} of {3 * len(files)} information sets are identical."
    header = ["design point", "bits that differ", "FER bounds, ours and theirs", "simulated ratio"]
    report("tal-vardy", f"{text}\n\n{table(header, rows)}" if rows else text)


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--tables", type=Path, help="a folder of AFF3CT's Tal-Vardy .pc files")
    tables = arguments.parse_args().tables
    measured = rate_pairs(5000) + pairs_with_ties(5000)
    pairs = [[case, ours.estimate, f"{theirs:g}"] for case, ours, theirs in measured]
    report("agreement", table(["case", "ours, 5,000 errors", "AFF3CT"], pairs))
    nr_levels()
    pbch()
    bit_errors()
    if tables:
        tal_vardy(tables)
