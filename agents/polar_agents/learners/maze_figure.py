"""Draws the maze with a code's path, and the move that an agent prefers in each cell."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from polar_agents.output.style import COLOURS, literal, new_figure, unformatted
from polar_gym import PolarCode, PolarMazeEnv
from polar_gym.codes.shape import Shape
from polar_gym.envs.rendering import cells_of_bit, level_starts, path_cells
from polar_gym.envs.rules import open_moves

_MOST_CELLS_WITH_TEXT = 20  # along a side
_MOST_CELLS_DRAWN = 1024  # along a side; a larger maze is sampled
_INDEX_OFFSET = 0.22  # in cells, from a cell's arrow to its bit's index
_DOWN_COLOUR = "#fbe3c8"
_UNDECIDED_COLOUR = "#ffffff"
_RIGHT_COLOUR = "#cfe6f5"


def maze_figure(
    title: str, codes: dict[str, PolarCode], preferences: np.ndarray | None = None
) -> Figure:
    """Return a figure of what `draw_maze` draws."""
    figure = new_figure(6.0, 6.4)
    axes = figure.add_subplot()
    draw_maze(axes, codes, preferences)
    axes.set_title(unformatted(title), fontsize=11, wrap=True)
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
    if preferences is not None:
        handles += _draw_preferences(axes, own, preferences, has_text)
    handles += _draw_levels(axes, own)
    x_label = "Information bits so far (right)"
    if has_text:
        _write_bit_indices(axes, own)
        x_label += "; numbers are bit indices"
    axes.plot(cols - 1, rows - 1, "*", color=COLOURS[2], markersize=16, clip_on=False)
    axes.set(xlim=(-0.5, cols - 0.5), ylim=(rows - 0.5, -0.5), aspect="auto")
    axes.set_xlabel(x_label)
    axes.set_ylabel("Frozen bits so far (down)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 8]))
    legend = axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.1),
        ncols=4,
        frameon=False,
        fontsize=9,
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
        for row, col in np.argwhere(moves):
            arrow = "→" if moves[row, col] > 0 else "↓"
            axes.text(col, row, arrow, ha="center", va="center", color="0.2", fontsize=13)
    return [
        Patch(color=_DOWN_COLOUR, label="prefers down"),
        Patch(color=_RIGHT_COLOUR, label="prefers right"),
    ]


def _draw_levels(axes: Axes, code: PolarCode) -> list[Artist]:
    """Draw a line where each further level of a multilevel code begins, and return one of them."""
    lines: list[Artist] = []
    for first_bit in level_starts(code.n, code.levels):
        down, right = cells_of_bit(code.n, code.k, first_bit).T
        lines += axes.plot(right, down, color="0.45", linewidth=0.8, label="a level begins")
    return lines[:1]


def _write_bit_indices(axes: Axes, code: PolarCode) -> None:
    """Write in each cell of the code's path the index of the bit that is decided there."""
    for bit, (row, col) in enumerate(path_cells(code.info_mask)[:-1]):
        x = col + _INDEX_OFFSET
        y = row - _INDEX_OFFSET
        axes.text(x, y, str(bit), fontsize=8, color=COLOURS[0], weight="bold")
