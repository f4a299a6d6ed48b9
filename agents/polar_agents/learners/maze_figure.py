"""Draws the maze with a code's path, and the move that an agent prefers in each cell."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator

from polar_agents.learners.baselines import baseline_title
from polar_agents.learners.result import LEARNED, TrainResult
from polar_agents.output.style import COLOURS, literal, new_figure, wrapped
from polar_gym import PolarCode, PolarMazeEnv
from polar_gym.codes.shape import Shape
from polar_gym.envs.rendering import cells_of_bit, level_starts, path_cells
from polar_gym.envs.rules import open_moves

_MOST_CELLS_WITH_TEXT = 20  # along a side
_MOST_CELLS_DRAWN = 1024  # along a side; a larger maze is sampled
_TITLE_WIDTH = 90  # characters
_ARROW_LENGTH = 0.3  # in cells
_INDEX_OFFSET = 0.22  # in cells, from a cell's arrow to its bit's index
_DOWN_COLOUR = "#fbe3c8"
_UNDECIDED_COLOUR = "#ffffff"
_RIGHT_COLOUR = "#cfe6f5"


def policy_figure(result: TrainResult) -> Figure:
    """Return the maze with the agent's preferences, its path and that of the first baseline."""
    scenario = result.scenario
    baseline = next(iter(result.ratios))
    titles = {LEARNED: "learned code", baseline: baseline_title(baseline).removeprefix("the ")}
    codes = {}
    for name, title in titles.items():
        percent = 100 * result.test.result(name).fer
        codes[f"{title}: {percent:.3g}% of frames lost"] = result.test.codes[name]
    figure = new_figure(6.8, 7.2)
    axes = figure.add_subplot()
    draw_maze(axes, codes, result.agent.preferences())
    figure.suptitle(
        f"Each path is a polar code: it chooses which {scenario.k:,} of {scenario.n:,} bits "
        "carry data"
    )
    axes.set_title(wrapped(f"Learned by {result.agent.name} on {scenario}", _TITLE_WIDTH), size=9)
    return figure


def draw_maze(axes: Axes, codes: dict[str, PolarCode], preferences: np.ndarray | None) -> None:
    """Draw the paths of the `codes`, of which the first is the agent's, over its preferences.

    `preferences` is what `Learner.preferences` returns.
    """
    own = next(iter(codes.values()))
    rows, cols = _maze_shape(own)
    has_text = max(rows, cols) <= _MOST_CELLS_WITH_TEXT
    handles: list[Artist] = []
    for number, (name, code) in enumerate(codes.items()):
        down, right = path_cells(code.info_mask).T
        style = _path_style(number, has_text)
        handles += axes.plot(right, down, label=literal(name), solid_capstyle="round", **style)
    handles += _draw_ends(axes, rows, cols)
    if preferences is not None:
        handles += _draw_preferences(axes, own, preferences, has_text)
    handles += _draw_levels(axes, own)
    if has_text:
        handles += _write_bit_indices(axes, own)
    axes.set(xlim=(-0.5, cols - 0.5), ylim=(rows - 0.5, -0.5), aspect="auto")
    axes.set_xlabel("Information bits so far (a step right: this bit carries data)")
    axes.set_ylabel("Frozen bits so far (a step down: this bit carries no data)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 8]))
    legend = axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.1),
        ncols=2,
        frameon=False,
        fontsize=9,
        labelspacing=0.7,
        markerscale=0.8,
    )
    legend.get_lines()[0].set_linewidth(4)


def moves_taken(code: PolarCode, preferences: np.ndarray, stride: int = 1) -> np.ndarray:
    """Return the move in every `stride`-th cell of the code's maze: 1 for right, -1 for down.

    A wall overrules a preference. A cell has 0 if the agent is undecided, or no path leads there.
    """
    parts = {name: part for name, part in vars(Shape.of(code)).items() if part}
    maze = PolarMazeEnv(**parts).config.rules()
    row_count, col_count = _maze_shape(code)
    rows, cols = np.ogrid[:row_count:stride, :col_count:stride]
    can_go_down, can_go_right = open_moves(maze, rows, cols)
    preferred = np.sign(preferences[::stride, ::stride])
    forced = np.where(can_go_right, 1, -1)
    moves = np.where(can_go_down & can_go_right, preferred, forced)
    usable_left = maze.room[rows + cols]
    is_on_a_path = (usable_left >= code.k - cols) & (maze.room[0] - usable_left >= cols)
    return np.where(is_on_a_path & (rows + cols < code.n), moves, 0)


def _maze_shape(code: PolarCode) -> tuple[int, int]:
    """Return the numbers of rows and of columns in the maze for codes of this size."""
    return code.n - code.k + 1, code.k + 1


def _path_style(number: int, has_text: bool) -> dict[str, Any]:
    """Return the line style of the path with this number. The agent's, number 0, stands out."""
    if number > 0:
        return {
            "color": COLOURS[number],
            "linewidth": 1.3,
            "linestyle": "--" if number % 2 else ":",
        }
    if has_text:
        return {"color": COLOURS[0], "linewidth": 15, "alpha": 0.35}
    return {"color": COLOURS[0], "linewidth": 2.5, "alpha": 1}


def _draw_ends(axes: Axes, rows: int, cols: int) -> list[Artist]:
    """Mark the start and the goal, and return the legend's entries."""
    style: dict[str, Any] = {"color": COLOURS[2], "markersize": 14, "clip_on": False}
    return [
        *axes.plot(0, 0, "o", fillstyle="none", markeredgewidth=2, label="start", **style),
        *axes.plot(cols - 1, rows - 1, "*", label="goal: all bits are decided", **style),
    ]


def _draw_preferences(
    axes: Axes, code: PolarCode, preferences: np.ndarray, has_text: bool
) -> list[Artist]:
    """Colour each cell by the move that is taken there, and return the legend's entries."""
    rows, cols = _maze_shape(code)
    moves = moves_taken(code, preferences, math.ceil(max(rows, cols) / _MOST_CELLS_DRAWN))
    colours = ListedColormap([_DOWN_COLOUR, _UNDECIDED_COLOUR, _RIGHT_COLOUR])
    extent = (-0.5, cols - 0.5, rows - 0.5, -0.5)
    axes.imshow(moves, colours, vmin=-1, vmax=1, extent=extent, interpolation="nearest")
    if has_text:
        _draw_arrows(axes, moves)
    return [
        Patch(color=_DOWN_COLOUR, label="the policy freezes the bit (↓)"),
        Patch(color=_RIGHT_COLOUR, label="the policy uses the bit for data (→)"),
    ]


def _draw_arrows(axes: Axes, moves: np.ndarray) -> None:
    """Draw an arrow in each cell that has a move. One artist is far faster than a text for each."""
    rows, cols = np.nonzero(moves)
    goes_right = moves[rows, cols] > 0
    right, down = _ARROW_LENGTH * goes_right, _ARROW_LENGTH * ~goes_right
    in_cells: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
    axes.quiver(
        cols, rows, right, down, pivot="mid", color="0.2", width=0.0035, **in_cells, zorder=3
    )


def _draw_levels(axes: Axes, code: PolarCode) -> list[Artist]:
    """Draw a line where each further level of a multilevel code begins, and return one of them."""
    lines: list[Artist] = []
    for first_bit in level_starts(code.n, code.levels):
        down, right = cells_of_bit(code.n, code.k, first_bit).T
        lines += axes.plot(
            right, down, color="0.45", linewidth=0.8, label="a level of the code begins"
        )
    return lines[:1]


def _write_bit_indices(axes: Axes, code: PolarCode) -> list[Artist]:
    """Write in each cell of the path which bit is decided there, and return the legend's entry."""
    for bit, (row, col) in enumerate(path_cells(code.info_mask)[:-1]):
        x = col + _INDEX_OFFSET
        y = row - _INDEX_OFFSET
        axes.text(x, y, str(bit), fontsize=8, color=COLOURS[0], weight="bold")
    digit = TextPath((-3, -4), "7", size=10)  # as a "$7$", it would load the slow parser of maths
    label = "the number of the bit decided there"
    return [
        Line2D([], [], marker=digit, markersize=11, linestyle="none", color=COLOURS[0], label=label)
    ]
