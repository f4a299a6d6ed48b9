"""`design --payload` beside the best published codes. Run it on an idle machine, for 90 minutes.

Each design has a folder in runs/, so an interrupted run goes on from where it was.
"""

import statistics
from dataclasses import replace
from typing import NamedTuple

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, RUNS, Designed, designed, hardware, report, run_parts, spread
from polar_agents.evaluation.figure import draw_waterfall
from polar_agents.evaluation.references import Reference
from polar_agents.output.style import new_figure, save_figure
from polar_agents.output.tables import table, write_csv
from polar_agents.search.design import DEFAULT_SECONDS
from polar_agents.search.trial import BEST_PLAIN, BEST_STANDARD, USUAL


class Case(NamedTuple):
    n: int
    payload: int
    list_size: int
    ebn0_db: float
    seconds: int
    errors: int  # on which each returned code is measured again

    @property
    def name(self) -> str:
        return f"{self.n}-{self.payload}-L{self.list_size}"


CASES = [
    Case(128, 64, 8, 2.5, 50, 10_000),
    Case(256, 128, 8, 2.0, 50, 10_000),
    Case(64, 32, 32, 3.0, 100, 20_000),
    Case(128, 64, 32, 2.5, 300, 10_000),
    Case(256, 128, 32, 2.0, 300, 5000),
    Case(1024, 512, 32, 1.75, 300, 1500),
]
OTHER_RATES = [Case(256, 85, 8, 1.5, 50, 5000), Case(128, 96, 8, 3.5, 50, 5000)]
# FER by Eb/N0 of You et al.'s rate-1/2 codes at L = 32, as they publish it at
# github.com/barryu9/polar-subcode-design (commit e9a021ee)
RECORDS = {
    64: {2: 0.0303, 2.5: 0.00951, 3: 0.00277, 3.5: 5.9e-4, 4: 9.44e-5, 4.5: 1.15e-5, 5: 1.1e-6},
    128: {1.5: 0.0501, 2: 0.0126, 2.5: 0.00223, 3: 2.6e-4, 3.5: 2.35e-5, 4: 2.06e-6},
    256: {1.5: 0.039, 2: 0.00527, 2.5: 4.04e-4, 3: 1.48e-5, 3.25: 2.34e-6},
    1024: {1.5: 0.00555, 1.75: 9.37e-4, 2: 1.15e-4, 2.25: 1.26e-5, 2.5: 8.5e-7},
}
LEVELS = {64: "2:0.25:5.5", 128: "1.5:0.25:5", 256: "1.5:0.25:4.5", 1024: "1.25:0.25:3.25"}
CODES = RESULTS / "codes"


def _runs(case: Case) -> list[Designed]:
    name, size = f"{case.name}-{case.seconds}s", {"n": case.n, "payload": case.payload}
    return designed(name, case.list_size, case.ebn0_db, case.seconds, case.errors, **size)


def _rows(cases: list[Case]) -> str:
    rows = []
    for case in cases:
        runs = _runs(case)
        median, fresh = runs[1]
        made_by = {"command": "design", "seed": median.seed, **case._asdict()}
        median.code.save(CODES / f"{case.name}.json", made_by | {"test": fresh.to_dict()})
        baselines = (median.result(name).fer for name in (BEST_PLAIN, USUAL, BEST_STANDARD))
        decodes = statistics.median(run.design.frames_used for run in runs)
        rows.append(
            [
                f"[({case.n},{case.payload})](../../benchmarks/results/codes/{case.name}.json)",
                f"{case.list_size}, {case.ebn0_db:g} dB",
                f"{case.seconds} s, {decodes / 1e6:.0f}M",
                fresh.estimate,
                ", ".join(f"{run.fresh.fer:.3g}" for run in runs[::2]),
                *(f"{fer:.2g}" for fer in baselines),
                median.code.crc or "none",
            ]
        )
    header = ["code", "L, Eb/N0", "budget, frames decoded", "median FER", "other seeds"]
    header += ["best plain", "usual PAC", "best standard", "CRC"]
    return f"{table(header, rows)}\n\n{hardware()}."


def half_rate() -> None:
    report("records", _rows(CASES))


def other_rates() -> None:
    report("other-rates", _rows(OTHER_RATES))


def brief() -> None:
    """What 5 s give, where the budget above is the default one."""
    rows = []
    for case in (case for case in CASES + OTHER_RATES if case.seconds == DEFAULT_SECONDS):
        full, short = (_runs(each) for each in (case, case._replace(seconds=5)))
        standard = full[1].design.result(BEST_STANDARD).fer
        ratios = (spread([run.fresh.fer / standard for run in runs]) for runs in (short, full))
        rows.append([f"({case.n},{case.payload})", *ratios])
    report("records-brief", table(["code", "after 5 s", "after 50 s"], rows))


def curves() -> None:
    """Of the median codes that `half_rate` saved."""
    figure, rows, points = new_figure(11, 11.5), [], []
    for axes, (n, record) in zip(figure.subplots(2, 2).flat, RECORDS.items(), strict=True):
        found = []
        for case in (case for case in reversed(CASES) if case.n == n):
            name = f"ours for L = {case.list_size} at {case.ebn0_db:g} dB"
            codes = {name: pg.load_code(CODES / f"{case.name}.json")}
            settings = {"list_size": case.list_size, "rare": True, "seed": 200}
            out = RUNS / "records" / f"curve-{case.name}"
            found.append(pa.evaluate(codes, LEVELS[n], **settings, out=out))
        published = Reference("You et al., L = 32", list(record), list(record.values()))
        curves = [each.curves[0] for each in found]
        both = replace(found[0], curves=curves, references=[published])
        draw_waterfall(axes, both, with_limit=True)
        axes.set(ylim=(3e-7, 0.2), title=f"{n // 2} bits in {n}, BPSK over AWGN")
        legend = axes.get_legend()  # inside so small a panel, it would cover the curves
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((0, -0.14))
        points += both.rows()
        for point in (point for point in curves[0].points if point.level_db in record):
            theirs, limit = record[point.level_db], pg.normal_approximation(point.scenario)
            own = point.result.estimate, point.method
            ratio = f"{point.result.fer / theirs:.2f}"
            rows.append([n, f"{point.level_db:g}", *own, f"{theirs:.3g}", ratio, f"{limit:.2g}"])
    save_figure(figure, RESULTS / "records.png")
    write_csv(RESULTS / "records.csv", points)
    header = [
        "bits",
        "Eb/N0",
        "our FER",
        "method",
        "record",
        "ours / record",
        "normal approximation",
    ]
    report("record-curves", table(header, rows))


if __name__ == "__main__":
    run_parts(__doc__, half_rate, other_rates, brief, curves)
