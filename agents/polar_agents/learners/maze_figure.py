"""The maze with a code's path, and the move that an agent prefers in each cell."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from polar_agents.output.style import COLOURS, literal, new_figure
from polar_gym import PolarCode, PolarMazeEnv
from polar_gym.envs.rendering import path_cells
from polar_gym.envs.rules import open_moves

_MOST_CELLS_WITH_ARROWS = 20  # along a side
_MOST_CELLS_DRAWN = 1024
_DOWN, _UNDECIDED, _RIGHT = "#fbe3c8", "#ffffff", "#cfe6f5"


def maze_figure(
    title: str, codes: dict[str, PolarCode], preferences: np.ndarray | None = None
) -> Figure:
    figure = new_figure(6.0, 6.4)
    axes = figure.add_subplot()
    draw_maze(axes, codes, preferences)
    axes.set_title(title, fontsize=11)
    return figure


def draw_maze(axes: Axes, codes: dict[str, PolarCode], preferences: np.ndarray | None) -> None:
    """The first of `codes` is the agent's. `preferences` is as in `Learner.preferences`."""
    own = next(iter(codes.values()))
    rows, cols = own.n - own.k + 1, own.k + 1
    is_small = max(rows, cols) <= _MOST_CELLS_WITH_ARROWS
    handles: list = []
    for index, (name, code) in enumerate(codes.items()):
        down, right = path_cells(code.info_mask).T
        if index == 0:
            style: dict = {"color": COLOURS[0], "linewidth": 15 if is_small else 2.5}
            style |= {"alpha": 0.35 if is_small else 1}
        else:
            style = {
                "color": COLOURS[index],
                "linewidth": 1.3,
                "linestyle": ("--", ":")[index % 2 - 1],
            }
        handles += axes.plot(right, down, label=literal(name), solid_capstyle="round", **style)
    if preferences is not None:
        stride = -(-max(rows, cols) // _MOST_CELLS_DRAWN)
        moves = moves_taken(own, preferences, stride)
        colours = ListedColormap([_DOWN, _UNDECIDED, _RIGHT])
        extent = (-0.5, cols - 0.5, rows - 0.5, -0.5)
        axes.imshow(moves, colours, vmin=-1, vmax=1, extent=extent, interpolation="nearest")
        handles += [
            Patch(color=_DOWN, label="prefers down"),
            Patch(color=_RIGHT, label="prefers right"),
        ]
        for row, col in np.argwhere(moves) if is_small else ():
            arrow = "→" if moves[row, col] > 0 else "↓"
            axes.text(col, row, arrow, ha="center", va="center", color="0.2", fontsize=13)
    if is_small:
        for bit, (row, col) in enumerate(path_cells(own.info_mask)[:-1]):
            axes.text(col + 0.22, row - 0.22, str(bit), fontsize=8, color=COLOURS[0], weight="bold")
    axes.plot(cols - 1, rows - 1, "*", color=COLOURS[2], markersize=16, clip_on=False)
    axes.set(xlim=(-0.5, cols - 0.5), ylim=(rows - 0.5, -0.5), aspect="auto")
    axes.set_xlabel("Information bits so far (right)" + ("; numbers are bit indices" * is_small))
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
    """1 for right and -1 for down, where a wall overrules a preference. 0 where no path can be."""
    maze = PolarMazeEnv(code.n, code.k, rate_matching=code.rate_matching).config.rules()
    rows, cols = np.ogrid[: code.n - code.k + 1 : stride, : code.k + 1 : stride]
    down, right = open_moves(maze, rows, cols)
    moves = np.where(down & right, np.sign(preferences[::stride, ::stride]), 2 * right - 1)
    room = maze.room[rows + cols]
    is_on_a_path = (room >= code.k - cols) & (maze.room[0] - room >= cols)
    return moves * (is_on_a_path & (rows + cols < code.n))
