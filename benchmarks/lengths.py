"""`design --length` beside 5G's uplink code. Run it on an idle machine, for 25 minutes."""

import statistics
from typing import Any, NamedTuple

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, designed, hardware, report, run_parts
from polar_agents.evaluation.figure import waterfall_figure
from polar_agents.output.style import save_figure
from polar_agents.output.tables import table
from polar_agents.search.trial import UPLINK

LIST_SIZE, SECONDS, ERRORS = 8, 20, 2000


class Case(NamedTuple):
    length: int
    payload: int
    ebn0_db: float  # at which the uplink code's FER is near 0.01

    @property
    def uplink(self) -> pg.PolarCode:
        return pg.nr_code("uplink", self.payload, self.length)

    def designs(self, crc: str | None) -> list[pg.PolarCode]:
        """One for each seed, best first."""
        name, size = f"{self.length}-{self.payload}-{crc}", self._asdict() | {"crc": crc}
        runs = designed(name, LIST_SIZE, seconds=SECONDS, errors=ERRORS, **size)
        return [run.design.code for run in runs]

    def undetected(self, code: pg.PolarCode) -> str:
        counted = pg.simulate(code, LIST_SIZE, self.ebn0_db, min_errors=10_000, seed=102, ber=True)
        return counted.undetected.estimate


PICTURED = Case(200, 100, 2.65)
GRID = [
    Case(48, 24, 4.45),
    Case(72, 16, 3.0),
    Case(108, 32, 3.05),
    Case(140, 100, 3.8),
    PICTURED,
    Case(300, 100, 2.15),
    Case(432, 300, 2.9),
    Case(864, 432, 1.95),
]


def _grid(block: str, keeps_the_crc: bool) -> None:
    rows, medians, every = [], [], []
    for case in GRID:
        best, median, worst = case.designs(case.uplink.crc if keeps_the_crc else None)
        codes = {"best": best, "median": median, "worst": worst, UPLINK: case.uplink}
        test = pg.compare(codes, ebn0_db=case.ebn0_db, min_errors=ERRORS, seed=101)
        ratios = [test.ratio(name, UPLINK) for name in ("median", "best", "worst")]
        medians.append(ratios[0].ratio)
        every += ratios
        rows.append(
            [
                f"({case.length},{case.payload}), {case.ebn0_db:g} dB",
                f"{test.result(UPLINK).fer:.3g}",
                ratios[0],
                ", ".join(f"{each.ratio:.2f}" for each in ratios[1:]),
                f"{median.n}, {median.rate_matching}",
                median.crc or "none",
                *(case.undetected(code) for code in (median, case.uplink) if keeps_the_crc),
            ]
        )
    header = [
        "length, payload, Eb/N0",
        "5G's FER",
        "our FER / 5G's",
        "other seeds",
        "n, rate matching",
    ]
    header += ["CRC"] + ["undetected, ours", "undetected, 5G"] * keeps_the_crc
    better, worse = sum(r.is_better for r in every), sum(r.interval[0] > 1 for r in every)
    summary = (
        f"The median ratio of the FERs is {statistics.median(medians):.2f}. Of {len(every)} runs, "
        f"{better} are significantly better and {worse} significantly worse. {hardware()}."
    )
    report(block, table(header, rows))
    report(f"{block}-summary", summary)


def free_choice() -> None:
    _grid("lengths-free", keeps_the_crc=False)


def own_crc() -> None:
    _grid("lengths-crc", keeps_the_crc=True)


def waterfall() -> None:
    """The median codes of one size, at other levels."""
    codes: dict[str, Any] = {
        "5G uplink, CRC11": PICTURED.uplink,
        "design, CRC11": PICTURED.designs("CRC11")[1],
        "design, no CRC": PICTURED.designs(None)[1],
    }
    result = pa.evaluate(codes, "1.5:0.5:4", min_errors=1000, max_frames=10**8, seed=103)
    figure = waterfall_figure(result, with_limit=True)
    title = f"{PICTURED.payload} bits sent as {PICTURED.length}, L = {LIST_SIZE}, AWGN"
    figure.axes[0].set_title(title, fontsize=11)
    figure.set_size_inches(6.4, 4.6)
    save_figure(figure, RESULTS / "lengths.png")
    report("lengths-gain", str(result).split("\n\n")[-1])


if __name__ == "__main__":
    run_parts(__doc__, free_choice, own_crc, waterfall)
