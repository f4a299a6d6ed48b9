"""What `design` gains over 5G's uplink code on QAM: at two FERs, and in Rayleigh fading.

The budgets are in frames, so the figures do not depend on the machine. Each returned code is
measured again, on noise that had no say in choosing it. 5G's code has the modulation and the
demapper that are best for it, and ours has max-log.
"""

import contextlib
import itertools
import shutil
from pathlib import Path
from typing import NamedTuple

import polar_agents as pa
import polar_gym as pg
from common import RESULTS, RUNS, link_of, report, run_parts
from polar_agents.evaluation.curve_fit import Reading, crossing, has_limit
from polar_agents.evaluation.curves import Decibels
from polar_agents.output.tables import table
from polar_agents.search.folder import FIGURE
from polar_gym.codes.modulation import MODULATIONS

CRC, LIST_SIZE = "CRC11", 8
DEMAPPERS = ("max-log", "exact")
FIRST_FRESH_SEED = 100
ROUNDS = (0.15, 0.4, 0.45)  # of the errors; each round is at the level that the earlier ones give
SLOPE_STEP_DB = 0.7  # in fading a curve's slope is unknown, so the first round is this much lower

# Payloads and symbols
MAIN_SIZES = [(128, 64), (192, 64), (256, 64), (320, 64), (512, 128)]
OTHER_SIZES = [(90, 20), (150, 50), (350, 100)]
PICTURED = (256, 64)


class Setting(NamedTuple):
    """What is asked of some designs, and how closely they are measured."""

    channel: str
    fer: float
    frames: int  # the budget of a design
    errors: int  # that are counted for a level
    seeds: int


USUAL = Setting("awgn", 1e-2, frames=3_000_000, errors=2500, seeds=3)
LOW_FER = Setting("awgn", 1e-4, frames=6_000_000, errors=200, seeds=1)
FADING = Setting("rayleigh", 1e-2, frames=2_000_000, errors=2000, seeds=1)


class Compared(NamedTuple):
    """The designs for one size, beside 5G's code. Levels are Es/N0."""

    median: pa.DesignResult
    levels: list[Decibels]  # of each seed's code, the lowest first
    standard: str  # 5G's modulation and demapper
    standard_level: Decibels

    def row(self) -> list[object]:
        """Return its cells in a table of gains."""
        code, level = self.median.code, self.levels[len(self.levels) // 2]
        shaping = f", S = {len(code.shaping)}" if code.shaping else ""
        name = f"{code.constellation.title}{shaping}"
        seeds = f"{self.levels[0].value:.2f}–{self.levels[-1].value:.2f}" if self.levels[1:] else ""
        size = f"{code.payload_bits}, {code.symbols}"
        standard = self.standard_level
        return [size, self.standard, standard, name, level, seeds, standard - level]


def usual() -> None:
    """Design for a FER of 0.01, and show the gains' parts and their costs."""
    compared = {size: _compared(size, USUAL) for size in MAIN_SIZES + OTHER_SIZES}
    _report_gains("qam-design-gains", list(compared.values()))
    designs = [each.median for each in compared.values()]
    header = ["bits, symbols", "multilevel coding", "shaping", "the rest"]
    report("qam-design-parts", table(header, map(_parts_row, designs)))
    header = ["bits, symbols", "peak-to-average, dB", "shaper's LLR updates", "demapped LLRs"]
    header += ["decoder's LLR updates", "unfrozen bits"]
    report("qam-design-costs", table(header, map(_costs_row, designs)))
    RESULTS.mkdir(parents=True, exist_ok=True)
    folder = _folder(PICTURED, USUAL, compared[PICTURED].median.seed)
    shutil.copyfile(folder / FIGURE, RESULTS / "qam-design.png")


def low_fer() -> None:
    """Design for a FER of 1e-4."""
    sizes = [(128, 64), (256, 64), (512, 128)]
    _report_gains("qam-design-low-fer", [_compared(size, LOW_FER) for size in sizes])


def fading() -> None:
    """Design for a Rayleigh gain on each symbol."""
    _report_gains("qam-design-fading", [_compared(size, FADING) for size in MAIN_SIZES])


def _report_gains(block: str, compared: list[Compared]) -> None:
    header = ["bits, symbols", "5G's best", "its Es/N0", "designed", "its Es/N0", "seeds", "gain"]
    rows = [each.row() for each in compared]
    columns = [number for number in range(len(header)) if any(row[number] for row in rows)]
    header, *rows = ([row[number] for number in columns] for row in [header, *rows])
    report(block, table(header, rows))


def _parts_row(result: pa.DesignResult) -> list[object]:
    gains = result.breakdown.gains
    parts = [gains.get(part, "none") for part in ("multilevel", "shaping", "rest")]
    return [f"{result.code.payload_bits}, {result.code.symbols}", *parts]


def _costs_row(result: pa.DesignResult) -> list[object]:
    pairs = zip(result.costs[result.chosen], result.costs[result.standard_rival], strict=True)
    (our_peak, their_peak), *counts = pairs
    cells = [f"{our_peak:.1f} / {their_peak:.1f}", *(f"{a:,} / {b:,}" for a, b in counts)]
    return [f"{result.code.payload_bits}, {result.code.symbols}", *cells]


def _compared(size: tuple[int, int], setting: Setting) -> Compared:
    """Design with each seed, and measure those codes and 5G's best."""
    measured = []
    for seed in range(setting.seeds):
        result = _design(size, setting, seed)
        near_db = result.esn0_db or result.scenario.esn0_db
        measured.append((_needed(result.code, DEMAPPERS[0], near_db, setting), result))
        print(size, seed, result.chosen, measured[-1][0], flush=True)
    measured.sort(key=lambda pair: pair[0].value)
    _, median = measured[len(measured) // 2]
    breakdown = median.breakdown
    baseline = median.needed.get(median.standard_rival)
    near_db = breakdown.esn0_db[median.standard_rival].value
    if baseline:
        near_db = median.scenario.at(baseline.value).esn0_db
    code, demapper = _best_standard(size, near_db, setting)
    standard_level = _needed(code, demapper, near_db, setting)
    levels = [level for level, _ in measured]
    compared = Compared(median, levels, f"{code.modulation_title}, {demapper}", standard_level)
    print(*compared.row(), flush=True)
    return compared


def _design(size: tuple[int, int], setting: Setting, seed: int) -> pa.DesignResult:
    """Return a design. One that this source has finished is reused."""
    payload, symbols = size
    return pa.design(
        payload=payload,
        symbols=symbols,
        crc=CRC,
        list_size=LIST_SIZE,
        channel=setting.channel,
        target_fer=setting.fer,
        frames=setting.frames,
        seed=seed,
        out=_folder(size, setting, seed),
    )


def _folder(size: tuple[int, int], setting: Setting, seed: int) -> Path:
    return RUNS / "designs" / f"qam-{size[0]}-{size[1]}-{setting.channel}-{setting.fer:g}-{seed}"


def _best_standard(
    size: tuple[int, int], esn0_db: float, setting: Setting
) -> tuple[pg.PolarCode, str]:
    """Return 5G's code on the modulation, and the demapper, with the lowest FER at that level."""
    payload, symbols = size
    codes = []
    for modulation in MODULATIONS:
        with contextlib.suppress(pg.InputError):  # the payload does not fit
            codes.append(pg.nr_code("uplink", payload, modulation=modulation, symbols=symbols))

    def fer(pair: tuple[pg.PolarCode, str]) -> float:
        scenario = _scenario(*pair, esn0_db, setting)
        return _count(pair[0], scenario, setting.errors // 2, FIRST_FRESH_SEED - 1).fer

    return min(itertools.product(codes, DEMAPPERS), key=fer)


def _needed(code: pg.PolarCode, demapper: str, near_db: float, setting: Setting) -> Decibels:
    """Return the Es/N0 at which the code has the setting's FER."""
    scenario = _scenario(code, demapper, near_db, setting)
    if not has_limit(scenario):
        scenario = scenario.at(scenario.level_db - SLOPE_STEP_DB)
    readings = []
    for seed, share in enumerate(ROUNDS, FIRST_FRESH_SEED):
        count = _count(code, scenario, round(share * setting.errors), seed)
        readings.append(Reading.of(scenario.level_db, count))
        level = crossing(scenario, readings, setting.fer)
        scenario = scenario.at(level.value)
    return Decibels(*(scenario.at(db).esn0_db for db in (level.value, level.low, level.high)))


def _scenario(code: pg.PolarCode, demapper: str, esn0_db: float, setting: Setting) -> pg.Scenario:
    receiver = pg.Receiver(LIST_SIZE, demapper=demapper)
    return pg.Scenario.of(code, receiver=receiver, channel=setting.channel, esn0_db=esn0_db)


def _count(code: pg.PolarCode, scenario: pg.Scenario, errors: int, seed: int) -> pg.FerResult:
    return pg.simulate(code, **link_of(scenario), min_errors=errors, seed=seed)


if __name__ == "__main__":
    run_parts(__doc__, usual, low_fer, fading)
