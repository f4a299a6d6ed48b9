"""Makes the suites that are named as arguments: their tasks, and the two codes that fix each score.

A suite that has been released is never made again.
"""

import sys
from dataclasses import replace
from typing import Any

import polar_agents as pa
import polar_gym as pg
from baselines import best_standard, race, searched
from common import ROOT
from polar_agents.harness.scoring import scoring_count
from polar_agents.harness.tasks import FamilyTask
from polar_gym.codes.precoders import USUAL_PAC as PAC
from polar_gym.files import write_json, write_text
from polar_gym.simulation.sampler import StopRule
from polar_gym.simulation.workers import open_pool

FOLDER = ROOT / "agents/polar_agents/harness/suites"
FULL = [
    pa.Task("64-pac8", pg.Scenario(64, 32, precoder=PAC, ebn0_db=3), 2_000_000),
    pa.Task("64-crc4", pg.Scenario(64, 32, "CRC4", ebn0_db=3), 2_000_000),
    pa.Task("100-pac8", pg.Scenario(length=100, k=50, precoder=PAC, ebn0_db=2.7), 2_000_000),
    pa.Task("128-scl8", pg.Scenario(128, 76, ebn0_db=3), 2_000_000),
    pa.TASKS["128-pac8"],
]
QUICK = [
    pa.Task("32-pac4", pg.Scenario(32, 9, list_size=4, precoder=PAC, ebn0_db=3), 250_000),
    pa.Task("32-pac8", pg.Scenario(32, 18, precoder=PAC, ebn0_db=3), 250_000),
    pa.Task("64-scl8", pg.Scenario(64, 30, ebn0_db=3), 250_000),
]
SUITES: dict[str, tuple[str, list[Any]]] = {
    "blind-v1": (
        "Five codes from rewards alone, with no prior knowledge.",
        [replace(task, blind=True) for task in FULL],
    ),
    "informed-v1": ("Five codes, with any prior knowledge.", FULL),
    "general-v1": (
        "One budget on the train family, then a code for each scenario of the test family.",
        [FamilyTask("family", "train", "test", 16_000_000)],
    ),
    "quick-v1": ("Three short codes on a small budget, with any prior knowledge.", QUICK),
}


def target(name: str, scenario: pg.Scenario, is_single: bool) -> dict[str, Any]:
    """A single task gets longer searches and a longer test than a family's scenario."""
    standard, standard_name = best_standard(scenario, 2000 if is_single else 600)
    found = (
        [searched(scenario, 20_000_000, s) for s in range(3)] if is_single else [searched(scenario)]
    )
    baselines = dict.fromkeys([standard, pa.learned_code(scenario), *found], "")
    best, _ = race(scenario, baselines, 5000 if is_single else 300)
    with open_pool() as pool:
        test = scoring_count(scenario, standard, StopRule(6000 if is_single else 1200, 10**8), pool)
        errors = scoring_count(scenario, best, StopRule(None, test.frames), pool).errors
    print(f"{scenario}: {errors / test.errors:.2f} of {standard_name}", flush=True)
    numbers = [f"{sum(1 << bit for bit in code.info_set):x}" for code in (standard, best)]
    entry = {"name": name, "frames": test.frames, "standard_name": standard_name}
    entry |= {"standard": numbers[0], "standard_errors": test.errors}
    return entry | {"best": numbers[1], "best_errors": errors}


def targets(task: Any) -> list[dict[str, Any]]:
    if isinstance(task, pa.Task):
        return [target(task.name, task.scenario, True)]
    return [target(each.size_name, each, False) for each in task.scenarios]


if __name__ == "__main__":
    for name in sys.argv[1:]:
        about, tasks = SUITES[name]
        listed = [task.to_dict() | {"targets": targets(task)} for task in tasks]
        write_json(FOLDER / f"{name}.json", {"about": about, "tasks": listed})
        write_text(FOLDER / f"{name}.runs.json", "[]\n")
