"""What `design` finds with its default budget. Run it on an idle machine: the budget is time."""

import json

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, compare, designs, hardware, report, run_parts
from polar_agents.evaluation.figure import waterfall_figure
from polar_agents.output.style import save_figure
from polar_agents.output.tables import table
from polar_agents.search.trial import BEST_STANDARD, SEARCHED
from polar_gym.files import write_json

HEADLINE = [
    pg.Scenario(128, 64, "CRC4", 8, "scl", ebn0_db=2.5),
    pg.Scenario(128, 64, None, 8, "scl", ebn0_db=2.5),
    pg.Scenario(128, 64, None, 8, "genie", ebn0_db=2.0),
]
GRID_SECONDS, ERRORS = 20, 15_000
# n, k, CRC, list size, and an Eb/N0 at which the 5G construction's FER is near 0.01
GRID = [
    (32, 8, None, 2, 3.0),
    (32, 16, "CRC4", 8, 3.5),
    (32, 24, None, 32, 4.0),
    (64, 16, "CRC6", 32, 3.0),
    (64, 32, None, 8, 3.0),
    (64, 48, "CRC11", 2, 4.5),
    (128, 32, None, 32, 2.5),
    (128, 64, "CRC11", 8, 2.5),
    (128, 96, "CRC4", 2, 4.0),
    (256, 64, "CRC6", 8, 1.5),
    (256, 128, "CRC16", 32, 2.0),
    (256, 192, None, 8, 3.5),
    (512, 128, "CRC24C", 2, 2.5),
    (512, 256, None, 8, 2.0),
    (512, 384, "CRC6", 32, 2.75),
    (1024, 256, "CRC4", 8, 1.0),
    (1024, 512, "CRC16", 8, 1.75),
    (1024, 512, None, 32, 1.75),
    (1024, 768, "CRC11", 2, 3.25),
]


def headline() -> None:
    """The median seed's code is measured again, beside the median one that 5 s find."""
    rows, records = [], []
    for scenario in HEADLINE:
        results, brief = (_by_fer(scenario, seconds) for seconds in (None, 5))
        baselines = {name: results[1].test.codes[name] for name in ("5g", BEST_STANDARD)}
        codes = {str(rank): each.code for rank, each in enumerate(results)} | baselines
        test = compare(scenario, codes | {"brief": brief[1].code}, ERRORS)
        others = ", ".join(f"{test.result(rank).fer:.3g}" for rank in "02")
        ratios = [test.ratio("1", name) for name in baselines]
        ratios.append(test.ratio("brief", BEST_STANDARD))
        rows.append([scenario, test.result("1").estimate, others, *ratios])
        records.append(results[1].to_dict())
        print(*rows[-1], flush=True)
    write_json(RESULTS / "design-headline.json", records)
    header = [
        "case",
        "median FER",
        "other seeds",
        "/ 5G construction",
        "/ best standard",
        "after 5 s",
    ]
    report("design-headline", f"{table(header, rows)}\n\n{hardware()}.")


def _by_fer(scenario: pg.Scenario, seconds: float | None) -> list[pa.DesignResult]:
    name = f"set-{HEADLINE.index(scenario)}-{seconds}s"
    return sorted(designs(name, **scenario.to_dict(), seconds=seconds), key=lambda r: r.fer.fer)


def waterfall() -> None:
    """The first code that `headline` found, at other noise levels."""
    record = json.loads((RESULTS / "design-headline.json").read_text())[0]
    codes = {
        "the 5G construction": "5g",
        "polar-maze design": pg.PolarCode.from_dict(record["code"]),
        "Tal–Vardy": "tal-vardy",
        record["best_standard"]: pg.PolarCode(
            128, record["test"][BEST_STANDARD]["info_set"], "CRC4"
        ),
    }
    result = pa.evaluate(codes, "1.5:0.5:4", min_errors=2000, max_frames=10**8)
    figure = waterfall_figure(result, with_limit=True)
    figure.set_size_inches(6.4, 4.2)
    save_figure(figure, RESULTS / "design.png")
    report("design-gain", str(result).split("\n\n")[-1])


def grid() -> None:
    rows, records = [], []
    for n, k, crc, list_size, ebn0_db in GRID:
        result = pa.design(n, k, crc, list_size, ebn0_db, seconds=GRID_SECONDS)
        ratios = [result.test.ratio(SEARCHED, name) for name in ("5g", BEST_STANDARD)]
        verdict = "gain" if result.has_gain else "none" if result.is_resolved else "unresolved"
        rows.append([result.scenario, result.fer.estimate, *ratios, result.standard_name, verdict])
        records.append(result.to_dict())
        print(*rows[-1], flush=True)
    write_json(RESULTS / "design-grid.json", records)
    header = [
        "case",
        "FER",
        "searched / 5G construction",
        "searched / best standard",
        "best standard",
        "gain",
    ]
    report("design-grid", f"{table(header, rows)}\n\n{hardware()}.")


if __name__ == "__main__":
    run_parts(__doc__, headline, waterfall, grid)
