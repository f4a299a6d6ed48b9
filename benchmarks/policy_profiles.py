"""The shipped policy on gain profiles that it never saw, and where its gain comes from."""

import math
import statistics
from typing import Any

import numpy as np
from scipy import stats

import polar_agents as pa
import polar_gym as pg
from baselines import RACING_SEED, best_standard
from common import RESULTS, compare, link_of, report, run_parts
from polar_agents.output.tables import table, write_csv
from polar_agents.policy.learned import shipped_policy
from polar_agents.policy.network import OUTPUT_GAIN, SHAPES_WITH_GAINS, Weights, with_gain_inputs
from polar_agents.policy.planning import Planner
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.precoders import USUAL_PAC as PAC
from policy import name_of

ERRORS, RACE_ERRORS = 600, 300
GAUSSIAN, LEARNED = "Gaussian construction", "The package's policy"
# The fixed rule divides the SC errors by this power of the list size. It was the best of
# 0, 1, 1.5, 1.75, 2 and 3 on 36 sizes of the training family, with profiles of neither family.
LIST_POWER = 1.75

OTHER_SIZES = [
    {"n": 128, "k": 64, "precoder": PAC},
    {"n": 256, "k": 96},
    {"n": 256, "k": 128, "crc": "CRC11"},
]
OTHER_GAINS = {  # from each symbol's place in the word, which runs from 0 to 1
    "All gains equal": np.ones_like,
    "A slope of 12 dB": lambda places: 2 ** (1 - 2 * places),
    "Every second symbol 6 dB down": lambda places: np.resize([1, 0.5], len(places)),
    "A tenth of the band dead": lambda places: 1.0 * (np.abs(places - 0.4) > 0.05),
    "Independent Rayleigh gains": lambda places: np.random.default_rng(0).rayleigh(
        0.5**0.5, len(places)
    ),
}
HIGHEST_FER, STEP_DB = 0.02, 0.25  # the SNR rises until the Gaussian construction's FER is this low


def planned(weights: Weights, scenario: pg.Scenario) -> pg.PolarCode:
    planner = Planner(weights, scenario)
    return planner.window.code(planner.plan())


def fixed_rule(scenario: pg.Scenario, list_power: float = LIST_POWER) -> pg.PolarCode:
    """The plan by the two rough terms that the networks would correct, with no network."""
    weights = {name: np.zeros(shape, np.float32) for name, shape in SHAPES_WITH_GAINS.items()}
    weights["last_bias"][:, 0] = -list_power * math.log(scenario.list_size) / OUTPUT_GAIN
    return planned(weights, scenario)


def baselines_of(scenario: pg.Scenario) -> dict[str, pg.PolarCode]:
    """Codes that all know the profile, and that no training on profiles has shaped."""
    for_flat = shipped_policy().part(on_profile=False).weights
    return {
        GAUSSIAN: standard_code("gaussian", scenario),
        "Best standard construction": best_standard(scenario, RACE_ERRORS)[0],
        "A fixed formula on the codewords' energies": fixed_rule(scenario),
        "The networks for flat channels": planned(for_flat, scenario),
        "Those networks on the codewords' energies": planned(with_gain_inputs(for_flat), scenario),
    }


def mean_with_interval(ratios: list[float]) -> str:
    """The geometric mean, and Student's 95% interval with the scenarios as the samples."""
    logs = np.log(ratios)
    low, high = np.exp(stats.t.interval(0.95, len(logs) - 1, logs.mean(), stats.sem(logs)))
    return f"{statistics.geometric_mean(ratios):.2f} [{low:.2f}, {high:.2f}]"


def family() -> None:
    scenarios = [member.scenario for member in pg.load_family("test-profiles")]
    tests = [
        compare(each, baselines_of(each) | {LEARNED: pa.learned_code(each)}, ERRORS)
        for each in scenarios
    ]
    counts = [
        {"scenario": str(scenario), "frames": test.frames}
        | {name: test.result(name).errors for name in test.codes}
        for scenario, test in zip(scenarios, tests, strict=True)
    ]
    write_csv(RESULTS / "policy-profiles.csv", counts)

    rows = []
    for name in tests[0].codes:
        row: list[Any] = [name, "1", "", "", ""]
        if name != GAUSSIAN:
            row[1] = mean_with_interval([test.ratio(name, GAUSSIAN).ratio for test in tests])
        if name != LEARNED:
            ratios = [test.ratio(LEARNED, name) for test in tests]
            row[2] = mean_with_interval([each.ratio for each in ratios])
            row[3] = sum(each.is_better for each in ratios)
            row[4] = sum(each.interval[0] > 1 for each in ratios)
        rows.append(row)
    header = [
        "Code",
        "FER / Gaussian construction's",
        "Policy's FER / this code's",
        "Policy better",
        "Policy worse",
    ]
    report("policy-profiles", table(header, rows))


def at_countable_level(scenario: pg.Scenario) -> pg.Scenario:
    while True:
        code = standard_code("gaussian", scenario)
        pilot = pg.simulate(code, **link_of(scenario), min_errors=100, seed=RACING_SEED)
        if pilot.fer <= HIGHEST_FER:
            return scenario
        scenario = scenario.at(scenario.level_db + STEP_DB)


def shapes() -> None:
    rows = []
    for shape, gains_at in OTHER_GAINS.items():
        row = [shape]
        for size in OTHER_SIZES:
            profile = pg.Profile(gains_at(np.linspace(0, 1, size["n"])))
            scenario = at_countable_level(pg.Scenario(**size, channel=profile, ebn0_db=0))
            codes = {LEARNED: pa.learned_code(scenario)}
            codes[GAUSSIAN] = standard_code("gaussian", scenario)
            ratio = compare(scenario, codes, ERRORS).ratio(LEARNED, GAUSSIAN)
            row.append(f"{ratio} at {scenario.level_db:g} dB")
        rows.append(row)
    names = [name_of(pg.Scenario(**size, ebn0_db=0)) for size in OTHER_SIZES]
    report("policy-profile-shapes", table(["Profile", *names], rows))


if __name__ == "__main__":
    run_parts(__doc__, family, shapes)
