"""Nested sequences against 5G's and β-expansion, what nesting costs, and the package's own.

Each designed sequence has three seeds, and is measured again on noise that its design never saw.
`--only shipping` designs the package's sequence anew, and with --publish it replaces that file.
"""

import math
import statistics
from typing import Any

import numpy as np

import polar_agents as pa
import polar_gym as pg
from common import PUBLISH, RESULTS, ROOT, RUNS, hardware, in_threads, link_of, report, run_parts
from polar_agents.output import style
from polar_agents.output.tables import table
from polar_agents.sequences.lines import baseline_code, baseline_name
from polar_gym.codes.precoders import USUAL_PAC

SEEDS = range(3)
FER, NOISE_SEED = 0.01, 100
LENGTHS = [64, 128, 256, 512, 1024]
GENIE: dict[str, Any] = {"decoder": "genie"}
CRC: dict[str, Any] = {"crc": "CRC11"}
PAC: dict[str, Any] = CRC | {"precoder": USUAL_PAC}
UPLINK_PAYLOADS = range(20, 1013)  # those that 5G's uplink sends with CRC11
SHIPPED = "learned-sequence"
SHIPPED_FILE = ROOT / "polar_gym/codes/constructions/learned_sequence.json"

GENIE_SECONDS, PAC_SECONDS, RECEIVER_SECONDS, SHIPPED_SECONDS = 240, 240, 40, 1200
DESIGN_SECONDS = 15
MATCHED_LENGTHS = [108, 144, 216, 288, 432, 864]
RECEIVERS: dict[str, dict[str, Any]] = {
    "SC, no CRC": {"list_size": 1},
    "List of 32, CRC11": CRC | {"list_size": 32},
    "List of 8 in fixed point 4,5,6,0, CRC11": CRC | {"receiver": {"fixed_point": "4,5,6,0"}},
}

GAIN_RATES = np.linspace(0.1, 0.9, 17)
LOW_RATES = np.array([16, 24, 32, 48, 64, 96, 128, 160]) / 2048
TOLERANCE_DB = 0.025
FIRST_FRAMES, MOST_FRAMES = 8_000, 4_000_000  # of the test of every size
LIMIT = 1.05  # a size is tested further until it is clearly below this ratio


def designed(name: str, **request: Any) -> list[pa.SequenceResult]:
    """One for each seed. Those that this source has finished are reused."""
    results = []
    for seed in SEEDS:
        out = RUNS / "sequences" / f"{name}-seed{seed}"
        results.append(pa.design_sequence(**request, seed=seed, out=out))
        print(f"{name}, seed {seed}\n{results[-1].verdict}\n", flush=True)
    return results


def pac_designs() -> list[pa.SequenceResult]:
    return designed("pac", length=LENGTHS, payload=UPLINK_PAYLOADS, **PAC, seconds=PAC_SECONDS)


def over_seeds(values: list[float], form: str = ".2f") -> str:
    """The median, and the range."""
    low, middle, high = min(values), statistics.median(values), max(values)
    return f"{middle:{form}} ({low:{form}} to {high:{form}})"


# --- Gains in dB ---------------------------------------------------------------------------------


def gains_db(
    orders: dict[str, Any], length: int, baseline: str, rates: Any = GAIN_RATES, **link: Any
) -> np.ndarray:
    """Return each order's gain over the baseline, in a row with a column for each rate."""
    payloads = sorted({max(12, round(rate * length)) for rate in rates})
    payloads = [each for each in payloads if each + 11 * ("crc" in link) < 0.92 * length]
    found = pa.sweep(
        {baseline: baseline} | orders,
        payload=payloads,
        length=length,
        target_fer=FER,
        tolerance_db=TOLERANCE_DB,
        seed=NOISE_SEED,
        **link,
    )
    gains = [[found.gain(name, each, length).value for each in payloads] for name in orders]
    return np.array([np.array(payloads) / length, *gains])


def genie() -> None:
    lengths = [*LENGTHS, 2048]
    results = designed("genie", length=lengths, **GENIE, seconds=GENIE_SECONDS)
    orders = {f"seed {each.seed}": each for each in results} | {SHIPPED: SHIPPED}
    figure = style.new_figure(7, 4.2)
    axes = figure.subplots()
    rows = []
    for index, length in enumerate(lengths):
        baseline = baseline_name(pg.Scenario(length, ebn0_db=0))
        rates, *seeds, shipped = gains_db(orders, length, baseline, **GENIE)
        cells = [over_seeds([summary(each) for each in seeds]) for summary in (np.mean, min, max)]
        rows.append([length, baseline, *cells, f"{shipped.mean():.2f}"])
        label = f"n = {length:,}, over {baseline}"
        axes.plot(rates, np.mean(seeds, axis=0), label=label, **style.series_style(index))
    axes.axhline(0, color="0.25", linewidth=1)
    axes.set(xlabel="Rate", ylabel="Gain in dB at a FER of 0.01, mean of three seeds")
    axes.grid(True, color="0.9")
    figure.legend(loc="outside right center")
    style.save_figure(figure, RESULTS / "sequence-genie.png")
    header = ["n", "Baseline", "Mean gain, dB", "Lowest", "Highest", f"Mean of {SHIPPED}"]
    _, *seeds, _ = gains_db(orders, lengths[-1], "beta", LOW_RATES, **GENIE)
    mean, highest = (over_seeds([summary(each) for each in seeds]) for summary in (np.mean, max))
    notes = f"At n = 2,048 and eight payloads from 16 to 160 bits, the mean gain is {mean} dB, and "
    notes += (
        f"the highest {highest}. Each design took {GENIE_SECONDS // 60} minutes on {hardware()}."
    )
    report("sequence-genie", f"{table(header, rows)}\n\n{notes}")


def receivers() -> None:
    rows = []
    for number, (title, link) in enumerate(RECEIVERS.items()):
        lengths = LENGTHS[:-1]
        results = designed(f"receiver{number}", length=lengths, **link, seconds=RECEIVER_SECONDS)
        orders = {f"seed {each.seed}": each for each in results} | {SHIPPED: SHIPPED}
        measured = [128] if "receiver" in link else [128, 512]  # where 5G's code has no floor
        by_length = [gains_db(orders, length, "5g", **link)[1:] for length in measured]
        *seeds, shipped = np.mean([each.mean(axis=1) for each in by_length], axis=0)
        ratios = [each.ratio("order").ratio for each in results]
        rows.append([title, over_seeds(ratios), over_seeds(seeds), f"{shipped:.2f}"])
    header = ["Receiver", "FER over 5G's sequence", "Gain, dB", f"Gain of {SHIPPED}"]
    report("sequence-receivers", table(header, rows))


# --- Every size, against 5G's own code -----------------------------------------------------------


def _codes_at(scenario: pg.Scenario, orders: dict[str, Any]) -> dict[str, pg.PolarCode]:
    size = {"n": scenario.n, "k": scenario.k} | PAC
    codes = {name: pg.construct(order, **size) for name, order in orders.items()}
    uplink = pg.nr_code("uplink", scenario.payload_bits, scenario.length)
    return codes | {"5g": pg.construct("5g", **size), "uplink": uplink}


def _tested(scenario: pg.Scenario, orders: dict[str, Any]) -> tuple[pg.Comparison, dict]:
    """Return a short test of all the codes, and each order's ratio once it is surely low."""
    codes = _codes_at(scenario, orders)

    def test(names: list[str], frames: int) -> pg.Comparison:
        chosen = {name: codes[name] for name in names}
        seed = NOISE_SEED + frames + scenario.k
        limits = {"min_errors": None, "max_frames": frames}
        return pg.compare(chosen, **link_of(scenario), **limits, seed=seed, workers=1)

    frames = FIRST_FRAMES * LENGTHS[-1] // scenario.n
    first = latest = test(list(codes), frames)
    ratios = {name: first.ratio(name, "uplink") for name in orders}
    while frames < MOST_FRAMES:
        unsure = [name for name in orders if ratios[name].interval[1] > LIMIT]
        if not unsure:
            break
        frames *= 4
        latest = test([*unsure, "uplink"], frames)
        ratios |= {name: latest.ratio(name, "uplink") for name in unsure}
    return first, ratios


def _mean(tests: list[pg.Comparison], name: str, other: str) -> float:
    """The geometric mean over the sizes of each n, and then over the n."""
    by_n: dict[int, list[float]] = {}
    for test in tests:
        errors = [test.result(each).errors + 0.5 for each in (name, other)]
        by_n.setdefault(test.codes[name].n, []).append(math.log(errors[0] / errors[1]))
    return math.exp(statistics.mean(map(statistics.mean, by_n.values())))


def pac() -> None:
    results = pac_designs()
    seeds = [f"seed {each.seed}" for each in results]
    orders = dict(zip(seeds, results, strict=True)) | {SHIPPED: SHIPPED}
    sizes = [member.scenario for member in results[0].family]
    found = dict(zip(sizes, in_threads(lambda each: _tested(each, orders), sizes), strict=True))
    rows = []
    for length in [*LENGTHS, None]:
        own = [found[size] for size in sizes if length in (None, size.length)]
        tests = [test for test, _ in own]

        def highest(name: str, own: list = own) -> float:
            return max(ratios[name].ratio for _, ratios in own)

        rows.append(
            [
                length or "All",
                f"{len(own):,}",
                over_seeds([_mean(tests, name, "uplink") for name in seeds]),
                over_seeds([highest(name) for name in seeds]),
                f"{_mean(tests, '5g', 'uplink'):.2f}",
                over_seeds([_mean(tests, name, "5g") for name in seeds]),
                f"{_mean(tests, SHIPPED, 'uplink'):.2f}; {highest(SHIPPED):.2f}",
            ]
        )
    header = ["Length", "Sizes", "FER over 5G's code", "At the worst size", "The precoder's part"]
    header += ["The order's part", f"{SHIPPED}: mean; worst"]
    fewest = min(test.result("uplink").errors for test, _ in found.values())
    not_shown = {
        name: [size.size_name for size in sizes if found[size][1][name].interval[1] > LIMIT]
        for name in orders
    }
    notes = f"5G's code made at least {fewest} errors at each size. "
    notes += f"Sizes whose 95% interval reaches above {LIMIT}: "
    notes += "; ".join(f"{name}, {', '.join(each) or 'none'}" for name, each in not_shown.items())
    report("sequence-pac", f"{table(header, rows)}\n\n{notes}.")


def nesting() -> None:
    """Compare the sequences with `design`, which starts from their sets, and with their start."""
    results = pac_designs()
    rows = []
    for length in LENGTHS:
        line = [each.scenario for each in results[0].family if each.scenario.length == length]
        tests = [_beside_design(line[len(line) * part // 3], results) for part in (1, 2)]
        ratios = {
            kind: over_seeds([_mean(tests, f"sequence {seed}", f"{kind} {seed}") for seed in SEEDS])
            for kind in ("start", "policy", "design")
        }
        fewest = min(test.result(name).errors for test in tests for name in test.codes)
        rows.append([length, *ratios.values(), f"{fewest:,}"])
    header = [
        "Length",
        "FER over that before the search",
        "Over the learned policy's code",
        "Over design's code",
    ]
    report("sequence-nesting", table([*header, "Fewest errors"], rows))


def _beside_design(scenario: pg.Scenario, results: list[pa.SequenceResult]) -> pg.Comparison:
    size = {"n": scenario.n, "k": scenario.k} | PAC
    own = [pg.construct(each, **size) for each in results]
    out = RUNS / "sequences" / f"design-{scenario.n}-{scenario.k}"
    best = pa.design(**size, **link_of(scenario), start=own, seconds=DESIGN_SECONDS, out=out).code
    codes = {}
    for result, code in zip(results, own, strict=True):
        beside = {"sequence": code, "start": pg.construct(result.start, **size), "design": best}
        beside["policy"] = pa.learned_code(scenario)
        codes |= {f"{kind} {result.seed}": each for kind, each in beside.items()}
    return pg.compare(codes, **link_of(scenario), min_errors=2000, seed=NOISE_SEED)


# --- The package's own sequence ------------------------------------------------------------------


def _family(**ranges: Any) -> tuple:
    """Return the sizes at their levels, which the shortest of designs finds."""
    return pa.design_sequence(**ranges, frames=10_000).family


def shipping() -> None:
    family = _family(length=[*LENGTHS, 2048], **PAC) + _family(length=[64, 256, 1024], **GENIE)
    family += _family(length=MATCHED_LENGTHS, **CRC)
    out = RUNS / "sequences" / SHIPPED
    result = pa.design_sequence(family, seconds=SHIPPED_SECONDS, out=out)
    print(result.table(), result.verdict, sep="\n\n")
    made_by = {"command": "benchmarks/sequences.py --only shipping", "seed": result.seed}
    target = SHIPPED_FILE if PUBLISH else RESULTS / SHIPPED_FILE.name
    pg.save_sequence(result, target, made_by=made_by | {"frames_used": result.frames_used})


def shipped() -> None:
    """Measure the package's sequence at lengths and on links that its design never met."""
    links: dict[str, dict[str, Any]] = {
        "CRC11, list of 8": CRC,
        "CRC11 and PAC, list of 8": PAC,
        "No CRC, list of 8": {},
        "No CRC, SC": {"list_size": 1},
        "CRC11, list of 8, Rayleigh fading": CRC | {"channel": "rayleigh"},
    }
    rows = []
    for title, link in links.items():
        sizes = [each.scenario for each in _family(length=[54, 100, 200, 300, 700], **link)]
        sample = [size for size in sizes if size.payload_bits % (size.length // 10) == 0]
        tests = in_threads(_beside_5g, sample)
        ratios = [test.ratio(SHIPPED, "5g").ratio for test in tests]
        mean = statistics.geometric_mean(ratios)
        rows.append([title, len(tests), f"{mean:.2f}", f"{min(ratios):.2f}", f"{max(ratios):.2f}"])
    header = ["Link", "Sizes", "FER over 5G's sequence", "At the best size", "At the worst"]
    report("sequence-shipped", table(header, rows))


def _beside_5g(scenario: pg.Scenario) -> pg.Comparison:
    size = {"length": scenario.length, "k": scenario.k}
    size |= {"crc": scenario.crc, "precoder": scenario.precoder}
    codes = {SHIPPED: pg.construct(SHIPPED, **size), "5g": baseline_code(scenario)}
    return pg.compare(codes, **link_of(scenario), min_errors=1000, seed=NOISE_SEED, workers=1)


if __name__ == "__main__":
    run_parts(__doc__, pac, nesting, genie, receivers, shipped, on_request=[shipping])
