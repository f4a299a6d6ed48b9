"""`design` at low error rates, along ranges and for a requirement. Run it on an idle machine.

It takes over two hours. Each design has a folder in runs/, so an interrupted run goes on.
"""

from typing import Any

import polar_gym as pg
from common import RESULTS, designs, hardware, report, run_parts
from polar_agents.output.tables import table
from records import RECORDS

LAST_EBN0_DB = {64: 5.0, 128: 4.0, 256: 3.25, 1024: 2.5}  # each record's last published point
SECONDS = {64: 300, 128: 300, 256: 300, 1024: 400}
REQUIREMENT = {"length": 120, "payload": 40, "target_fer": 1e-5, "max_undetected": 1e-7}
NOISIER_DB, FRESH_SEED = 1.0, 100


def _half_rate(name: str, n: int, level: Any) -> list[pg.PolarCode]:
    request = {"n": n, "payload": n // 2, "list_size": 32, "seconds": SECONDS[n]}
    return [result.code for result in designs(f"{n}-{name}", **request, ebn0_db=level)]


def _fresh(code: pg.PolarCode, level: float) -> pg.Estimate:
    return pg.estimate(code, 32, level, effort=1 if code.n > 256 else 2, seed=FRESH_SEED)


def _saved(code: pg.PolarCode, name: str, level: Any) -> str:
    made_by = {"command": "design", "list_size": 32, "ebn0_db": level}
    code.save(RESULTS / "codes" / f"{code.n}-{code.n // 2}-L32-{name}.json", made_by)
    return f"[{code.n}](../../benchmarks/results/codes/{code.n}-{code.n // 2}-L32-{name}.json)"


def low_rates() -> None:
    rows = []
    for n, level in LAST_EBN0_DB.items():
        found = [(_fresh(code, level), code) for code in _half_rate("quiet", n, level)]
        best, (median, code), worst = sorted(found, key=lambda pair: pair[0].fer)
        record = RECORDS[n][level]
        others = ", ".join(f"{each.fer / record:.2f}" for each, _ in (best, worst))
        link, ratio = _saved(code, "quiet", level), f"{median.fer / record:.2f}"
        rows.append([link, level, SECONDS[n], median.estimate, record, ratio, others])
    header = ["bits", "Eb/N0", "seconds", "median FER", "record", "ours / record", "other seeds"]
    report("low-rates", f"{table(header, rows)}\n\n{hardware()}.")


def ranges() -> None:
    """The median seed is that by its worst level."""
    rows = []
    for n in (128, 256):
        ends, record = (2.0, LAST_EBN0_DB[n]), {x: fer for x, fer in RECORDS[n].items() if x >= 2}
        codes = _half_rate("range", n, ends)
        curves = [(code, [_fresh(code, x).fer / record[x] for x in record]) for code in codes]
        curves.sort(key=lambda pair: max(pair[1]))
        code, ratios = curves[1]
        along = ", ".join(f"{x:g} dB: {ratio:.2f}" for x, ratio in zip(record, ratios, strict=True))
        worst = ", ".join(f"{max(each):.2f}" for _, each in curves[::2])
        rows.append([_saved(code, "range", ends), along, worst])
    header = ["bits", "FER over the record's", "other seeds, at their worst"]
    report("ranges", f"{table(header, rows)}\n\n{hardware()}.")


def requirement() -> None:
    """Each result is estimated again at its level, and also counted at a noisier one."""
    rows = []
    for result in designs("requirement", **REQUIREMENT, seconds=300):
        link = {"receiver": result.receiver, "seed": FRESH_SEED}
        there = pg.estimate(result.code, ebn0_db=result.ebn0_db, effort=4, **link)
        link["ebn0_db"] = result.ebn0_db - NOISIER_DB
        counted = pg.simulate(result.code, min_errors=None, max_frames=3e7, ber=True, **link)
        rates = there, counted, pg.estimate(result.code, **link)
        ours, theirs = result.needed[result.chosen], result.needed["5g-uplink"]
        cells = (f"{each.estimate}; {each.undetected.estimate}" for each in rates)
        rows.append([result.seed, ours, theirs - ours, *cells])
    header = ["seed", "Eb/N0", "gain over 5G, dB", "FER; undetected"]
    header += [f"{NOISIER_DB:g} dB noisier, counted", "estimated"]
    report("requirement", f"{table(header, rows)}\n\n{hardware()}.")


def seeds() -> None:
    rows = []
    for length, payload, level, seconds in [(300, 100, 2.15, 120), (72, 16, 3.0, 50)]:
        request = {"length": length, "payload": payload, "ebn0_db": level, "seconds": seconds}
        codes = {str(each.seed): each.code for each in designs(f"{length}-{payload}", **request)}
        test = pg.compare(codes, ebn0_db=level, min_errors=5000, seed=FRESH_SEED)
        fers = sorted((test.result(name) for name in codes), key=lambda each: each.fer)
        spread = f"{fers[-1].fer / fers[0].fer:.2f}"
        case = f"({length},{payload}), {level:g} dB, {seconds} s"
        rows.append([case, *(f.estimate for f in fers), spread])
    header = ["case", "best seed", "median", "worst", "worst / best"]
    report("design-seeds", f"{table(header, rows)}\n\n{hardware()}.")


if __name__ == "__main__":
    run_parts(__doc__, low_rates, ranges, requirement, seeds)
