"""The learned policy beside the standard codes: on unseen sizes, at low FERs and in fading."""

import statistics
import time
from typing import Any

import polar_agents as pa
import polar_gym as pg
from baselines import RACING_SEED, best_standard, searched
from common import RESULTS, compare, hardware, link_of, report, run_parts
from polar_agents.output.style import COLOURS, log_fer_axis, new_figure, save_figure
from polar_agents.output.tables import table, write_csv
from polar_gym.codes.constructions.standards import baseline_methods, standard_code, tuned_standards
from polar_gym.codes.precoders import USUAL_PAC as PAC
from polar_gym.simulation.rare.result import EstimatedRatio

# The length, k, the list size, the CRC or the precoder, and Eb/N0. In training, every k is odd.
CASES = [
    (64, 32, 16, PAC, 3.1),
    (64, 24, 8, "CRC6", 3.1),
    (128, 64, 8, "CRC4", 2.6),
    (128, 64, 16, PAC, 2.4),
    (128, 40, 16, None, 2.4),
    (128, 96, 8, "CRC11", 3.6),
    (256, 128, 8, PAC, 2.1),
    (256, 80, 16, "CRC6", 1.7),
    (256, 190, 4, None, 3.5),
    (512, 256, 8, "CRC11", 2.1),
    (512, 150, 16, PAC, 1.3),
    (1024, 512, 8, "CRC11", 1.8),
    (1024, 300, 16, "CRC6", 1.1),
    (1024, 700, 8, PAC, 2.5),
]
HIGH_SNR_CASES = [
    (64, 32, 16, PAC, 4.7),
    (128, 40, 16, None, 4.2),
    (128, 64, 8, "CRC4", 4.2),
    (200, 100, 8, PAC, 3.8),
    (256, 128, 8, PAC, 3.4),
    (512, 256, 8, "CRC11", 2.9),
]
FADING = [
    (64, 32, 16, PAC, 6.0),
    (128, 64, 8, "CRC4", 5.2),
    (200, 100, 8, PAC, 4.6),
    (256, 190, 4, None, 8.0),
    (512, 256, 8, "CRC11", 4.0),
]


def scenario_of(length: int, k: int, paths: int, part: Any, ebn0_db: float, **more: Any) -> Any:
    more |= {"precoder" if part == PAC else "crc": part}
    return pg.Scenario(length=length, k=k, list_size=paths, ebn0_db=ebn0_db, **more)


def name_of(scenario: pg.Scenario) -> str:
    parts = [scenario.size_name, "PAC" if scenario.precoder else "", f"L = {scenario.list_size}"]
    return " ".join(filter(None, parts))


def usual_set(scenario: pg.Scenario) -> pg.PolarCode:
    return standard_code(baseline_methods(scenario.n)[0], scenario)


def counted(scenario: pg.Scenario, errors: int, search: bool) -> dict[str, Any]:
    """The policy's FER and its ratios, on noise that chose no code."""
    baselines = {
        "5G construction": usual_set(scenario),
        "best standard": best_standard(scenario)[0],
    }
    baselines |= {"design": searched(scenario)} if search else {}
    test = compare(scenario, {"learned": pa.learned_code(scenario)} | baselines, errors)
    return {"scenario": scenario, "fer": test.result("learned"), "ratios": test.ratios("learned")}


def table_of(results: list[dict[str, Any]]) -> str:
    baselines = list(results[0]["ratios"])
    rows = [
        [
            name_of(r["scenario"]),
            r["scenario"].ebn0_db,
            f"{r['fer'].fer:.2g}",
            *r["ratios"].values(),
        ]
        for r in results
    ]
    means = [statistics.geometric_mean(r["ratios"][n].ratio for r in results) for n in baselines]
    rows.append(["Geometric mean", "", "", *(f"{mean:.3f}" for mean in means)])
    return table(["Code", "Eb/N0", "FER", *(f"/ {name}" for name in baselines)], rows)


def cases() -> None:
    report("policy-cases", table_of([counted(scenario_of(*case), 2000, True) for case in CASES]))


def fading() -> None:
    scenarios = [scenario_of(*case, channel="rayleigh") for case in FADING]
    report("policy-fading", table_of([counted(each, 1000, False) for each in scenarios]))


def high_snr() -> None:
    results = []
    for scenario in (scenario_of(*case) for case in HIGH_SNR_CASES):
        link, learned = link_of(scenario), pa.learned_code(scenario)
        left = list(tuned_standards(scenario))
        for effort in (1 / 16, 1 / 2):  # the best standard construction, by rough estimates
            fers = {c: pg.estimate(c, **link, effort=effort, seed=RACING_SEED).fer for c in left}
            left = sorted(left, key=lambda code: fers[code] or 1)[:3]
        own, ratios = pg.estimate(learned, **link, effort=2), {}
        baselines = {"5G construction": usual_set(scenario), "best standard": left[0]}
        for name, code in baselines.items():
            theirs = pg.estimate(code, **link, effort=2, seed=1)
            ratios[name] = EstimatedRatio(own, theirs, code == learned)
        results.append({"scenario": scenario, "fer": own, "ratios": ratios})
    report("policy-high-snr", table_of(results))


def family() -> None:
    results = [counted(member.scenario, 600, True) for member in pg.load_family("test")]
    rows = [
        {"scenario": str(r["scenario"]), "errors": r["fer"].errors, "frames": r["fer"].frames}
        | {
            f"{name}{end}": round(value, 4)
            for name, ratio in r["ratios"].items()
            for end, value in zip(
                ("", " low", " high"), (ratio.ratio, *ratio.interval), strict=True
            )
        }
        for r in results
    ]
    write_csv(RESULTS / "policy-family.csv", rows)
    _draw(results)
    lines = []
    for name in results[0]["ratios"]:
        ratios = [r["ratios"][name] for r in results]
        values = [ratio.ratio for ratio in ratios]
        verdicts = sum(r.is_better for r in ratios), sum(r.interval[0] > 1 for r in ratios)
        span = f"{min(values):.2f} to {max(values):.2f}"
        lines.append([name, f"{statistics.geometric_mean(values):.2f}", span, *verdicts])
    header = ["FER over that of", "Geometric mean", "Range", "Clearly better", "Clearly worse"]
    report("policy-family", table(header, lines))


def _draw(results: list[dict[str, Any]]) -> None:
    figure = new_figure(10.5, 5)
    axes, places = figure.add_subplot(), range(len(results))
    over = [r["ratios"]["5G construction"] for r in results]
    for name, marker, colour in (("best standard", "s", COLOURS[1]), ("design", "x", COLOURS[2])):
        ratios = [own.ratio / r["ratios"][name].ratio for own, r in zip(over, results, strict=True)]
        axes.plot(places, ratios, marker, color=colour, label=name, fillstyle="none", markersize=7)
    ends = [[abs(ratio.interval[end] - ratio.ratio) for ratio in over] for end in (0, 1)]
    axes.errorbar(places, [r.ratio for r in over], ends, fmt="o", ms=4, label="learned, no frames")
    axes.axhline(1, color="0.25", linestyle="--", linewidth=1)
    scenarios = [r["scenario"] for r in results]
    names = [name_of(each) + ", fading" * (each.channel != "awgn") for each in scenarios]
    axes.set_xticks(places, names, rotation=60, ha="right", rotation_mode="anchor", fontsize=8)
    log_fer_axis(axes, "FER over the 5G set's (Tal–Vardy's at n = 2,048)")
    axes.set_title("The test family: no size in it was trained on")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, RESULTS / "policy-family.png")


def speed() -> None:
    rows = []
    for n in (64, 256, 1024):
        seconds = []
        for case in (case for case in CASES if case[0] == n):
            for step in range(5):  # a new level each time, so that no cache helps
                scenario, started = (
                    scenario_of(*case[:4], case[4] + step / 100),
                    time.perf_counter(),
                )
                pa.learned_code(scenario)
                seconds.append(time.perf_counter() - started)
        rows.append([n, f"{1e3 * statistics.median(seconds):.0f}", f"{1e3 * max(seconds):.0f}"])
    report("policy-speed", f"{table(['n', 'Median, ms', 'Most, ms'], rows)}\n\n{hardware()}.")


if __name__ == "__main__":
    run_parts(__doc__, speed, cases, fading, high_snr, family)
