"""The files in the folder of `evaluate`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from polar_agents.evaluation.result import Evaluation
from polar_agents.output.runs import Run
from polar_agents.output.tables import write_csv
from polar_gym import checks
from polar_gym.files import write_text

PLOT_FORMATS = ("png", "pdf", "svg")
_REPORT = "results.json"
_CSV = "results.csv"
_TABLE = "table.txt"
_LONGEST_SLUG = 40  # characters of a curve's name in its file's


@dataclass(frozen=True)
class ReportFiles:
    """Names and writes the reports, the tables and the plots."""

    plot_format: str
    draws_limit: bool  # the normal approximation

    def __post_init__(self) -> None:
        vars(self)["plot_format"] = checks.choice("plot", self.plot_format, PLOT_FORMATS)

    def names(self, curve_names: Iterable[str]) -> list[str]:
        """Return all the files that a run with these curves may write."""
        plots = [self._waterfall_plot, self._undetected_plot]
        return [_REPORT, _CSV, _TABLE, *plots, *_curve_files(curve_names)]

    def write(self, evaluation: Evaluation, run: Run) -> None:
        """Write the files into the run's folder, if it has one."""
        if run.folder is None:
            return
        # matplotlib takes long to import, so only a run that draws pays for it.
        from polar_agents.evaluation.figure import waterfall_figure
        from polar_agents.evaluation.undetected_figure import undetected_figure
        from polar_agents.output.style import save_figure

        curves = evaluation.curves
        for file, curve in zip(_curve_files(each.name for each in curves), curves, strict=True):
            run.write_report(file, evaluation.curve_dict(curve))
        run.write_report(_REPORT, evaluation.to_dict())
        write_csv(run.folder / _CSV, evaluation.rows())
        write_text(run.folder / _TABLE, f"{evaluation}\n")
        waterfall = waterfall_figure(evaluation, self.draws_limit)
        save_figure(waterfall, run.folder / self._waterfall_plot)
        if any(point.detects_errors and point.fer for point in evaluation.points):
            save_figure(undetected_figure(evaluation), run.folder / self._undetected_plot)

    @property
    def _waterfall_plot(self) -> str:
        return f"waterfall.{self.plot_format}"

    @property
    def _undetected_plot(self) -> str:
        return f"undetected.{self.plot_format}"


def _curve_files(curve_names: Iterable[str]) -> list[str]:
    """Return a file name for each curve, with its number and the end of its name."""
    files = []
    for number, name in enumerate(curve_names, 1):
        slug = re.sub(r"[^A-Za-z0-9]+", "-", name.removesuffix(".json"))
        files.append(f"curve-{number}-{slug[-_LONGEST_SLUG:].strip('-')}.json")
    return files
