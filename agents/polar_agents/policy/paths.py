"""Operations on paths. A path is a row of booleans, true where a bit carries information.

A *place* is a position in such a row, and so the number of a bit within its window.
"""

import numpy as np


class InformationBits:
    """The information bits of some paths in one list: path by path, and in order within each."""

    def __init__(self, paths: np.ndarray) -> None:
        self._positions = np.flatnonzero(paths)
        self.path_numbers, self.places = np.divmod(self._positions, paths.shape[1])

    def pick(self, values: np.ndarray) -> np.ndarray:
        """Return the value of each information bit, from an array in the shape of the paths."""
        return values.take(self._positions)

    def pick_each(self, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return what `pick` gives for each of these arrays, under the same name."""
        return {name: self.pick(values) for name, values in arrays.items()}


def flipped(path: np.ndarray, choices: np.ndarray | list) -> np.ndarray:
    """Return a copy of the path for each choice of one or several places, inverted there."""
    paths = np.tile(path, (len(choices), 1))
    for row, places in zip(paths, choices, strict=True):
        row[places] ^= True
    return paths


def distinct(paths: np.ndarray) -> np.ndarray:
    """Return the paths without repeats, in the same order."""
    by_content = {path.tobytes(): path for path in paths}
    return np.array(list(by_content.values()))
