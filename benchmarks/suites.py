"""Runs every built-in agent on the suites that it fits, and publishes the rows."""

import json
from dataclasses import replace

import polar_agents as pa
from common import PUBLISH, RESULTS, ROOT, RUNS, parser, report
from polar_agents.harness.board.figures import board_figure
from polar_agents.harness.builtin import BUILT_INS, RULES, misfit
from polar_agents.harness.suites.hidden import HIDDEN
from polar_agents.learners.names import NEURAL
from polar_agents.output.style import save_figure
from polar_gym.files import write_text

FOLDER = ROOT / "agents/polar_agents/harness/suites"
KEPT = ("task", "agent", "seed", "frames", "tests", "curve")  # no seconds: machines differ
# On the hidden suite's long codes, tuning and running these networks would take hours.
NOT_ON_HIDDEN = NEURAL


def runs_of(name: str, agent: str) -> list[dict]:
    seeds = 1 if agent in RULES and agent != "random" else 5  # a rule gives one code
    board = pa.bench_suite(name, agent, seeds=seeds, out=RUNS / name / agent)
    if board.crashes:
        raise SystemExit(str(board))
    for run in board.runs:
        run["curve"] = [[at, [float(f"{fer:.4g}") for fer in fers]] for at, fers in run["curve"]]
    return [{key: run[key] for key in KEPT} for run in board.runs]


def publish(name: str, agents: list[str]) -> None:
    suite = pa.load_suite(name)
    runs = suite.runs
    if name == HIDDEN:
        agents = [agent for agent in agents if agent not in NOT_ON_HIDDEN]
        if PUBLISH:
            write_text(FOLDER / f"{name}.json", json.dumps(suite.to_dict(), indent=1) + "\n")
    for agent in agents:
        if not any(misfit(agent, task) for task in suite.tasks):
            runs = [run for run in runs if run["agent"] != agent] + runs_of(name, agent)
        if PUBLISH:
            runs = sorted(runs, key=lambda run: BUILT_INS.index(run["agent"]))
            lines = ",\n".join(json.dumps(run, separators=(",", ":")) for run in runs)
            write_text(FOLDER / f"{name}.runs.json", f"[\n{lines}\n]\n")
    board = pa.SuiteBoard(replace(suite, runs=runs), [], [])
    save_figure(board_figure(board), RESULTS / f"suite-{name}.png")
    report(f"suite-{name}", board.ranking())


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--suites", nargs="+", choices=pa.SUITES, default=pa.SUITES)
    arguments.add_argument("--agents", nargs="*", choices=BUILT_INS, default=BUILT_INS)
    asked = arguments.parse_args()
    for each in asked.suites:
        publish(each, asked.agents)
