"""Reads files with one number for each sent bit or symbol: a channel's gains, or a permutation."""

import io
import logging
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.channel.models.profile import Profile, checked_amplitudes
from polar_gym.checks import InputError, shown
from polar_gym.codes.interleavers import Interleaver, check_interleaver
from polar_gym.files import PathLike, read_bytes
from polar_gym.frames import complex_text
from polar_gym.frames.file_numbers import binary_numbers
from polar_gym.frames.frame_file import FrameFile, OptionNames, Wanted
from polar_gym.frames.reading import errors_naming
from polar_gym.text import encoding
from polar_gym.text.cells import NUMBER, TOKEN
from polar_gym.text.grid import Grid
from polar_gym.text.table import Table

_MOST_MEGABYTES = 16
_NO_AMPLITUDE = re.compile(r"(?i)(?<![a-z])db(?![a-z])|power|snr|phase")
_MOST_WORDS_IN_A_HEADING = 3
_FEWEST_COUNTED = 5  # fewer gains may count up by chance
logger = logging.getLogger("polar_gym")


class _Numbers(NamedTuple):
    """The numbers in a file, with the names that it gives them."""

    values: np.ndarray
    headings: list[str]  # of a table's columns, if it has one for each
    is_text: bool


def read_profile(path: PathLike, variable: str | None = None) -> Profile:
    """Return the channel whose gains are in a file. See `read_gains`."""
    return Profile(read_gains(path, variable))


def read_gains(path: PathLike, variable: str | None = None) -> np.ndarray:
    """Return the gains in a file, as amplitudes or as complex numbers.

    `variable` names an array of a .mat or an .npz file, or a column of a table by its heading.
    """
    names = OptionNames("a suffix that names it", "--gains-variable")
    numbers = _read_numbers(Path(path), names, variable, "gains", has_fractions=True)
    with errors_naming(path):
        if numbers.is_text and variable is not None:
            if not numbers.headings:
                raise InputError(f"Its columns have no headings; leave out {names.variable}.")
            name = checks.choice(names.variable, variable, numbers.headings)
            numbers = _Numbers(numbers.values[:, numbers.headings.index(name)], [name], True)
        gains = _gains_in(numbers)
        checked_amplitudes(gains)
        return gains


def _gains_in(numbers: _Numbers) -> np.ndarray:
    """Return a row or a column of gains, or those whose two parts are in labelled columns."""
    values, headings, _ = numbers
    real, imaginary = complex_text.columns_of_parts(headings)
    if len(real) == len(imaginary) == 1:
        return values[:, real[0]] + 1j * values[:, imaginary[0]]
    choice = f"choose among {', '.join(headings)} with --gains-variable, or " if headings else ""
    gains = _as_vector(values, f"{choice}head the two parts of complex gains with re and im")
    if len(gains) >= _FEWEST_COUNTED and gains[0] in (0, 1) and (np.diff(gains) == 1).all():
        raise InputError("Its numbers only count up; check that the gains' column is there.")
    if len(headings) == 1 and (real or imaginary):
        raise InputError(
            f"Its heading, {shown(headings[0])}, names one part of complex gains; add the other, "
            "or change the heading."
        )
    if len(headings) == 1 and _NO_AMPLITUDE.search(headings[0]):
        raise InputError(
            f"Its heading, {shown(headings[0])}, names no amplitudes. From dB take 10 ** (x / 20), "
            "and from powers their square roots; or else change the heading."
        )
    return gains


def read_permutation(path: PathLike) -> Interleaver | None:
    """Return the interleaver that a file lists, from 0 or from 1, or None if it moves no bit.

    Its i-th entry is the bit of the word that is sent as the i-th.
    """
    names = OptionNames("a suffix that names it", "the name interleaver")
    numbers = _read_numbers(Path(path), names, None, "interleaver", has_fractions=False)
    with errors_naming(path):
        values = _as_vector(numbers.values, "leave out the others")
        is_index = np.isin(values, np.arange(len(values) + 1))
        if not is_index.all():
            raise InputError(
                f"It holds {shown(values[~is_index][0])}; a permutation of {len(values):,} bits "
                f"has each whole number from 0 to {len(values) - 1:,} once."
            )
        order = values.real.astype(int)
        indices, counts = np.unique(order, return_counts=True)
        if counts.max() > 1:
            raise InputError(f"It has the index {indices[counts.argmax()]} twice; list each once.")
        if indices[0] == 1:
            logger.warning(f"The permutation in {path} has no 0, so it counts from 1.")
            order -= 1
        interleaver = check_interleaver(order, len(order))
    if interleaver is None:
        checks.warn(f"{path} only counts up, so it moves no bit; check that it is the permutation.")
    return interleaver


def _as_vector(values: np.ndarray, remedy: str) -> np.ndarray:
    """Return a single row or column as a vector. The error for a matrix ends with the `remedy`."""
    if max(values.shape, default=1) != values.size:
        shape = " × ".join(f"{size:,}" for size in values.shape)
        raise InputError(
            f"It holds {shape} numbers, where one row or column is expected; {remedy}."
        )
    return values.ravel()


def _read_numbers(
    path: Path, names: OptionNames, variable: str | None, what: str, has_fractions: bool
) -> _Numbers:
    """Return all the numbers in a file of any format. Its array may be called `what`."""
    content = read_bytes(path, _MOST_MEGABYTES, f"file of {what}")
    source = FrameFile.checked(path, names, None, None, are_bits=False)
    wanted = Wanted(None, False, variable=variable, usual_variable=what, may_be_complex=True)
    with errors_naming(path):
        if source.format == "hex":
            raise InputError("It is hexadecimal; write its numbers in decimal, or use .npy.")
        stored = binary_numbers(io.BytesIO(content), source, wanted)
        if stored is None:
            return _parse_table(encoding.decode(content), path, has_fractions)
        with stored.file:
            if stored.dtype.kind not in "iufc" or not stored.size:
                raise InputError("It holds no numbers; check the file.")
            return _Numbers(stored.whole(), [], is_text=False)


def _parse_table(text: str, path: Path, has_fractions: bool) -> _Numbers:
    """Return the numbers of a table, without any column that counts its rows."""
    text = complex_text.with_whole_cells(text)
    is_complex = complex_text.has_imaginary_cell(text)
    valid = complex_text.COMPLEX if is_complex else NUMBER
    table = Table(encoding.pieces_of(text), valid, has_fractions)
    if table.has_counter():
        table.skip_counter()
    grid = Grid(table, complex_text.as_complex)
    values = np.concatenate([*grid]).reshape(grid.shape)
    table.passed.report(path)
    headings = _headings(table, text, columns=grid.shape[1])
    return _Numbers(values if is_complex else values.real, headings, is_text=True)


def _headings(table: Table, text: str, columns: int) -> list[str]:
    """Return the heading of each of the table's last `columns`, or nothing if it lacks them."""
    above = [line for line in text.splitlines()[: table.first.lines[0] - 1] if TOKEN.search(line)]
    if not above:
        return []
    line = above[-1].lstrip("#% ")
    is_one_heading = len(table.first.cells[0]) == 1
    if is_one_heading:  # a longer line, or one with a number, is a title such as "At 3 dB"
        is_short = len(line.split()) <= _MOST_WORDS_IN_A_HEADING and not re.search("[0-9]", line)
        return [line.strip(",;\t\"' ")] if is_short else []
    cells = re.split("[,;\t]", line) if re.search("[,;\t]", line) else line.split()
    cells = [cell.strip("\"' ") for cell in cells if cell.strip("\"' ")]
    fits = len(cells) in (columns, len(table.first.cells[0]))
    return cells[-columns:] if fits else []
