"""`report`: a benchmark's results in the forms that a paper takes."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polar_agents.harness.board.aggregates import interquartile_mean
from polar_agents.harness.board.loading import AnyBoard, load_board
from polar_agents.harness.board.run_table import Row
from polar_agents.harness.paper.latex import latex_table
from polar_agents.harness.paper.series import Series, series_of
from polar_agents.output.manifest import MANIFEST
from polar_agents.output.tables import write_csv
from polar_gym import InputError, checks
from polar_gym.checks import shown
from polar_gym.files import PathLike, write_text

FORMATS = ("pdf", "svg", "png")
logger = logging.getLogger("polar_gym")


@dataclass(frozen=True)
class Report:
    """The figures and the table that `report` made.

    Attributes:
        board: The leaderboard that they show.
        rows: The rows of results.csv: a dict for each agent, task, seed and budget.
        figures: The matplotlib figures "curves", "profiles" and "tasks". You may change them before
            you call `save`.
        latex: The table, as LaTeX source.
    """

    board: AnyBoard
    rows: list[Row]
    figures: dict[str, Any]
    latex: str

    def save(self, out: PathLike, formats: Any = FORMATS) -> list[Path]:
        """Write the figures, table.tex and results.csv into a folder, and return their paths."""
        from polar_agents.output.style import save_figure

        kinds = _checked_formats(formats)
        folder = _checked_folder(out)
        written = [folder / "results.csv", folder / "table.tex"]
        write_csv(written[0], self.rows)
        write_text(written[1], self.latex)
        for name, figure in self.figures.items():
            for kind in kinds:
                written.append(folder / f"{name}.{kind}")
                save_figure(figure, written[-1])
        return written


def report(
    *sources: Any,
    out: PathLike | None = None,
    agents: Any = None,
    labels: Mapping[str, str] | None = None,
    formats: Any = FORMATS,
) -> Report:
    """Make a paper's figures and LaTeX table from finished benchmarks. No agent is run.

    The figures show learning curves over all tasks, performance profiles, and learning curves for
    each task.

    Args:
        *sources: Output folders or leaderboards, as for `load_board`.
        out: A folder for the files, which replace those of any earlier report there. Without one,
            nothing is written.
        agents: The names of the agents to show, in their order. By default all are shown, the best
            first.
        labels: What the figures and the table call an agent, by the agent's name.
        formats: The file formats of the figures: any of "pdf", "svg" and "png".
    """
    from polar_agents.harness.paper import figures

    _checked_formats(formats)
    board = load_board(*sources)
    rows = board.rows()
    names = _labels_by_agent(list(dict.fromkeys(row["agent"] for row in rows)), agents, labels)
    all_series = _complete_series(rows, names)
    if agents is None:
        all_series.sort(key=lambda series: -interquartile_mean(series.curves[-1]))
    made = Report(
        board=board,
        rows=[row | {"label": names[row["agent"]]} for row in rows if row["agent"] in names],
        figures={
            "curves": figures.curves_figure(all_series),
            "profiles": figures.profiles_figure(all_series),
            "tasks": figures.tasks_figure(all_series),
        },
        latex=latex_table(all_series, board.scale),
    )
    if out is not None:
        made.save(out, formats)
    return made


def _labels_by_agent(known: list[str], agents: Any, labels: Any) -> dict[str, str]:
    """Return the label of each agent that is to be shown."""
    if not known:
        raise InputError("No run of these benchmarks has finished, so there is nothing to report.")
    asked = known if agents is None else checks.one_or_many("agents", agents)
    names = {checks.keyword("The agent", name, known): name for name in asked}
    if not isinstance(labels, Mapping | None):
        raise InputError(f'labels is {shown(labels)}; use a dict such as {{"paired": "Ours"}}.')
    for name, label in (labels or {}).items():
        names[checks.keyword("A label's agent", name, list(names))] = str(label)
    return names


def _complete_series(rows: list[Row], labels: dict[str, str]) -> list[Series]:
    """Return the series of the agents that can be compared, and say which cannot."""
    all_series = series_of(rows, labels)
    if not all_series or not all_series[0].grid.is_scored.any():
        raise InputError(
            "None of these agents has a score on every task with one seed, so they cannot be "
            "compared; run the missing tasks, or choose other agents."
        )
    if left_out := labels.keys() - {series.agent for series in all_series}:
        logger.warning(
            f"The figures and the table leave out {', '.join(sorted(left_out))}, since they "
            "need a seed that has finished every task. results.csv has all the runs."
        )
    return all_series


def _checked_formats(formats: Any) -> list[str]:
    listed = checks.one_or_many("formats", formats)
    return list(dict.fromkeys(checks.choice("format", kind, FORMATS) for kind in listed))


def _checked_folder(out: PathLike) -> Path:
    """Return the folder for a report's files, unless they would replace those of a run."""
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder for the report.")
    if (folder / MANIFEST).exists():
        raise InputError(f"{folder} holds a run's own results; give the report another folder.")
    return folder
