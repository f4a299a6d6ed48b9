"""`polar-maze report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import polar_agents as pa
from polar_agents.cli import options as o
from polar_agents.harness.paper.report import FORMATS
from polar_agents.output.tables import printable
from polar_gym import InputError
from polar_gym.checks import shown
from polar_gym.files import json_text

_FILES = """\
  curves       Each agent's score over all tasks, against the share of its budget of frames
  profiles     The share of each agent's runs that end above any given score
  tasks        For each task, the frame error rate over the baseline's, against the frames
  table.tex    Each agent's final score, efficiency and FER ratio
  results.csv  The numbers behind them all, for each agent, task, seed and budget"""


def report(
    folders: Annotated[
        list[Path], Argument(help="Output folders of bench. Several are merged into one ranking.")
    ],
    agent: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="An agent to show. Repeat it for several, in the order that you want. By "
            "default all are shown, the best first.",
        ),
    ] = None,
    label: Annotated[
        list[str] | None,
        Option(
            metavar="AGENT=LABEL",
            help="The name that the figures and the table give an agent, as in paired=Ours. "
            "Repeat it for several.",
        ),
    ] = None,
    formats: Annotated[
        str, Option("--format", help="The file formats of the figures, separated by commas.")
    ] = ",".join(FORMATS),
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the figures and the table.")
    ] = Path("report"),
    as_json: o.Json = False,
) -> None:
    """Make a paper's figures and LaTeX table from the results of bench.

    It writes learning curves, performance profiles, a LaTeX table and a CSV file with every run's
    results. It only reads finished benchmarks, and runs no agent.
    """
    board = pa.load_board(*folders)
    known = list(dict.fromkeys(row["agent"] for row in board.rows()))
    shown_agents = [name for value in agent or () for name in _names_in(value, known)]
    labels = dict(_agent_and_label(text, known) for text in label or ())
    kinds = formats.split(",")
    made = pa.report(board, agents=shown_agents or None, labels=labels, formats=kinds)
    files = [str(path) for path in made.save(out, kinds)]
    if as_json:
        print(json_text({"summary": board.summary(), "files": files, "out": str(out)}))
    else:
        print(board, f"The figures and the table are in {printable(out)}:\n{_FILES}", sep="\n\n")


def _names_in(value: str, known: list[str]) -> list[str]:
    """Return the names in one value of --agent. A name with settings may itself hold a comma."""
    return [value] if value in known else [name.strip() for name in value.split(",")]


def _agent_and_label(text: str, known: list[str]) -> tuple[str, str]:
    """Return the two parts of AGENT=LABEL. A name with settings holds that sign too."""
    agents = [name for name in known if text.startswith(f"{name}=")]
    if not agents:
        raise InputError(
            f"--label is {shown(text)}; use AGENT=LABEL, with one of {', '.join(known)}."
        )
    agent = max(agents, key=len)
    return agent, text.removeprefix(f"{agent}=")
