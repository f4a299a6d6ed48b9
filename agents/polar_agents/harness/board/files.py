"""Writes a leaderboard into its output folder."""

from polar_agents.harness.board.board import Board
from polar_agents.output.runs import Run
from polar_agents.output.tables import write_csv
from polar_gym.files import write_text

REPORT = "bench.json"
_TEXT = "leaderboard.txt"
_FIGURE = "leaderboard.png"


def file_names(kind: type[Board]) -> list[str]:
    """Return the names of the files that `write_board` writes for this kind of board."""
    extra = [f"{name}.csv" for name in kind.extra_tables]
    return [REPORT, "leaderboard.csv", "curves.csv", "results.csv", _TEXT, _FIGURE, *extra]


def write_board(board: Board, run: Run) -> None:
    """Write the board as JSON, text, CSV files and a figure, if the run has a folder."""
    if run.folder is None:
        return
    from polar_agents.harness.board.figures import board_figure
    from polar_agents.output.style import save_figure

    run.write_report(REPORT, board.to_dict())
    write_text(run.folder / _TEXT, f"{board}\n")
    for name, rows in board.tables().items():
        write_csv(run.folder / f"{name}.csv", rows)
    save_figure(board_figure(board), run.folder / _FIGURE)
