"""Pictures of a path through the maze: text, pixels and a window."""

from typing import Any

import numpy as np

from polar_gym.envs import rules

_LARGEST_SIDE = 1024  # pixels; a larger maze is sampled
_LARGEST_TEXT_CELLS = 2**20
EMPTY, TRAIL, GOAL, HERE, FAILED, NEW_LEVEL = range(6)
_SYMBOLS = np.array([".", "o", "G", "@", "X", "/"])
_COLOURS = np.array(
    [(245, 245, 245), (86, 180, 233), (0, 158, 115), (0, 70, 140), (213, 94, 0), (150, 150, 150)],
    np.uint8,
)
_GRID_COLOUR = 200


def path_cells(moves: np.ndarray) -> np.ndarray:
    """Return the (row, col) at the start and after each move."""
    cols = np.concatenate([[0], np.cumsum(moves, dtype=np.int64)])
    return np.column_stack([np.arange(len(cols)) - cols, cols])


def level_starts(n: int, levels: int) -> range:
    """Return the first bit of each level of a multilevel code, but for the lowest."""
    return range(n // levels, n, n // levels)


def cells_of_bit(n: int, k: int, bit: int) -> np.ndarray:
    """Return each (row, col) in which that bit is next. They lie on a diagonal."""
    cols = np.arange(max(0, bit - (n - k)), min(bit, k) + 1)
    return np.column_stack([bit - cols, cols])


def _board(
    n: int, k: int, moves: np.ndarray, outcome: int, levels: int, stride: int = 1
) -> np.ndarray:
    """Return what each cell shows. With a `stride`, so many cells along each side become one."""
    board = np.full(((n - k) // stride + 1, k // stride + 1), EMPTY, np.uint8)
    for first_bit in level_starts(n, levels):
        rows, cols = cells_of_bit(n, k, first_bit).T // stride
        board[rows, cols] = NEW_LEVEL
    rows, cols = path_cells(moves).T // stride
    board[-1, -1] = GOAL
    board[rows, cols] = TRAIL
    board[rows[-1], cols[-1]] = FAILED if outcome in (rules.DROPPED, rules.MISDECODED) else HERE
    return board


def as_text(n: int, k: int, moves: np.ndarray, outcome: int, levels: int = 1) -> str:
    """Return the maze in characters, above a line on the episode. A huge maze has only that."""
    status = f"bit {len(moves)} of {n}, {rules.Outcome(outcome).name.lower()}\n"
    if (n - k + 1) * (k + 1) > _LARGEST_TEXT_CELLS:
        return status
    board = _SYMBOLS[_board(n, k, moves, outcome, levels)]
    return "".join(" ".join(row) + "\n" for row in board) + status


def _scale_and_stride(n: int, k: int) -> tuple[int, int]:
    """Return the pixels along a drawn cell's side, and the maze's cells along it."""
    side = max(n - k, k) + 1
    scale = 2 * int(np.clip(256 // side, 1, 24))  # even, as video encoders want
    return scale, -(-side * scale // _LARGEST_SIDE)


def pixel_shape(n: int, k: int) -> tuple[int, int]:
    """Return the height and the width of `as_pixels`."""
    scale, stride = _scale_and_stride(n, k)
    return ((n - k) // stride + 1) * scale, (k // stride + 1) * scale


def on_canvas(pixels: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Return the picture in the top left corner of a white one, since a video has one size."""
    canvas = np.full((*shape, 3), 255, np.uint8)
    canvas[: pixels.shape[0], : pixels.shape[1]] = pixels
    return canvas


def as_pixels(n: int, k: int, moves: np.ndarray, outcome: int, levels: int = 1) -> np.ndarray:
    """Return the maze as an RGB picture."""
    scale, stride = _scale_and_stride(n, k)
    board = _board(n, k, moves, outcome, levels, stride)
    pixels = _COLOURS[board].repeat(scale, axis=0).repeat(scale, axis=1)
    if scale > 4:
        pixels[::scale] = pixels[:, ::scale] = _GRID_COLOUR
    return pixels


class Window:
    """Shows frames with matplotlib, or prints them where there is no screen."""

    def __init__(self, frames_per_second: float) -> None:
        self._pause = 1 / frames_per_second
        self._image: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_image": None}

    def show(self, n: int, k: int, moves: np.ndarray, outcome: int, levels: int = 1) -> None:
        """Draw the maze, and open the window first if it is not yet open."""
        from matplotlib import pyplot

        pixels = as_pixels(n, k, moves, outcome, levels)
        if self._image is None:
            axes = pyplot.figure().add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._image = axes.imshow(pixels)
            if axes.figure.canvas.required_interactive_framework:
                pyplot.show(block=False)
        canvas = self._image.figure.canvas
        if canvas.required_interactive_framework:
            self._image.set_data(pixels)
            canvas.draw_idle()
            canvas.start_event_loop(self._pause)
        else:
            print(as_text(n, k, moves, outcome, levels))

    def close(self) -> None:
        if self._image is not None:
            from matplotlib import pyplot

            pyplot.close(self._image.figure)
            self._image = None
