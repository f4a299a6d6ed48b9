"""Reads and writes NumPy's .npy files, such as Sionna's `frozen_pos`, and MATLAB's .mat files."""

import io
import itertools
import math
import re
import struct
import warnings
from typing import Any

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError
from polar_gym.codes.code import MAX_MATRIX_LENGTH
from polar_gym.codes.formats.conventions import Content, Conventions
from polar_gym.codes.formats.variables import as_value, pick, usual_keys, with_settings

NPY_MAGIC = b"\x93NUMPY"
_MAT_MAGIC = b"MATLAB "
_MAT_HEADER_BYTES = 128
_V4_HEADER_BYTES = 20  # five 32-bit numbers
_V4_HIGHEST_TYPE = 1052  # its decimal digits give the byte order, the precision and the layout
_LONGEST_NAME = 64  # bytes of a variable's name, with the closing 0
_LONGEST_TEXT = 100  # characters that are kept of a variable which is not numbers
_MOST_NUMBERS = MAX_MATRIX_LENGTH**2
_OUR_MARK = "polar_gym_code"  # a variable that only our own files have
_SETTINGS = set(Conventions.__dataclass_fields__)
_VARIABLE_NAMES = {"info": "info_set", "frozen": "frozen_set", "mask": "mask", "order": "order"}
_NOT_ARRAYS = ("cell", "struct", "object", "function", "opaque", "unknown")


def parse_npy(content: bytes) -> np.ndarray:
    """Return the array in an .npy file, without running any pickled code."""
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header can raise nearly anything
        raise InputError(
            f"It is not a plain array of numbers ({error}); write it with numpy.save."
        ) from None


def format_npy(numbers: np.ndarray, rules: Conventions) -> bytes:
    file = io.BytesIO()
    np.save(file, numbers)
    return file.getvalue()


def mat_variables(content: bytes, keeps_complex: bool = False) -> dict[str, Any]:
    """Return a .mat file's variables by name. One that is not read maps to a description of it.

    Sizes are read first, and only the smallest arrays are loaded, since a small file can unpack
    to a huge array. Complex arrays are among those not read, unless `keeps_complex` is set.
    """
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings(action="error"):
            content, objects = _without_objects(content)
            listed = whosmat(io.BytesIO(content), chars_as_strings=False)
            sizes = {
                name: math.prod(shape) for name, shape, kind in listed if kind not in _NOT_ARRAYS
            }
            names = sorted(sizes, key=sizes.__getitem__)
            totals = itertools.accumulate(sizes[name] for name in names)
            names = names[: sum(total <= _MOST_NUMBERS for total in totals)]
            loaded = loadmat(io.BytesIO(content), variable_names=names)
            unread = {name: f"a {kind}" for name, _, kind in listed}
            unread |= {f"object {number + 1}": "a string or an object" for number in range(objects)}
            kinds = "biufc" if keeps_complex else "biuf"
            return unread | {name: _plain_value(name, loaded[name], kinds) for name in names}
    except Exception as error:  # a damaged file can raise nearly anything
        raise InputError(
            f"It cannot be read as a .mat file ({error}); in MATLAB, use save(..., '-v7')."
        ) from None


def _without_objects(content: bytes) -> tuple[bytes, int]:
    """Return the file without MATLAB's objects and strings, and how many it had.

    SciPy cannot list a file that holds one. It knows no name for them, and an empty one for the
    variable in which MATLAB keeps their data.
    """
    from scipy.io.matlab import varmats_from_mat

    if not content.startswith(_MAT_MAGIC):
        return content, 0
    variables = varmats_from_mat(io.BytesIO(content))
    kept = [
        file.getvalue()[_MAT_HEADER_BYTES:] for name, file in variables if name not in ("None", "")
    ]
    objects = sum(name == "None" for name, _ in variables)
    return b"".join([content[:_MAT_HEADER_BYTES], *kept]), objects


def _plain_value(name: str, array: Any, kinds: str) -> Any:
    """Return a variable that SciPy loaded as a dense array, a string or a single number.

    `kinds` has NumPy's letters for the types that count as numbers.
    """
    if not isinstance(array, np.ndarray):  # sparse
        columns = array.tocsc()
        columns.check_format()  # or a damaged index would write outside the array
        return columns.toarray()
    if array.dtype.kind not in kinds:
        return "".join(map(str, array.ravel()[:_LONGEST_TEXT]))
    if array.size == 1 and name not in _VARIABLE_NAMES.values():
        return as_value(array.item())
    return array


def is_mat(content: bytes) -> bool:
    """Return whether a file starts as a .mat file of any version."""
    if content.startswith(_MAT_MAGIC) and b"MAT-file" in content[:_MAT_HEADER_BYTES]:
        return True
    return _is_version_4(content)


def _is_version_4(content: bytes) -> bool:
    """Return whether a file starts with a type, a shape, a flag and a variable's name.

    Version 4 of the .mat format has no magic bytes, so that is all there is to know it by.
    """
    if len(content) <= _V4_HEADER_BYTES:
        return False
    header = content[:_V4_HEADER_BYTES]
    for byte_order in "<>":
        kind, _, _, is_complex, name_length = struct.unpack(f"{byte_order}5I", header)
        if kind <= _V4_HIGHEST_TYPE and is_complex < 2 and 1 < name_length <= _LONGEST_NAME:
            name = content[_V4_HEADER_BYTES : _V4_HEADER_BYTES + name_length]
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", name))
    return False


def parse_mat(content: bytes, given: Conventions, variable: str | None) -> Content:
    """Return the code's array, with the conventions that its name and the file's scalars state."""
    record = mat_variables(content)
    is_ours = record.pop(_OUR_MARK, None) is not None
    if isinstance(record.get(variable or ""), int):  # a list of one index
        record[str(variable)] = np.array([record[str(variable)]])
    arrays = [name for name, value in record.items() if isinstance(value, np.ndarray)]
    may_be_empty = (*_VARIABLE_NAMES.values(), "H")
    filled = [name for name in arrays if record[name].size or name in may_be_empty]
    small = [name for name in filled if record[name].size <= MAX_LENGTH]
    found = pick(record, small or filled, given, variable)
    if is_ours:
        return with_settings(found, given, {name: name for name in _SETTINGS}).as_ours()
    # In other tools' files n is often log2 N, and K often omits the CRC, so neither is used.
    return with_settings(found, given, usual_keys(record))


def format_mat(numbers: np.ndarray, rules: Conventions) -> bytes:
    """Return a .mat file with the numbers as one vector, and a variable for each convention."""
    from scipy.io import savemat

    settings = {k: v if isinstance(v, str) else float(v) for k, v in rules.stated().items()}
    vector = {_VARIABLE_NAMES[rules.lists or str(rules.kind)]: numbers.astype(np.float64)}
    file = io.BytesIO()
    savemat(file, vector | settings | {_OUR_MARK: 1.0})
    return file.getvalue()
