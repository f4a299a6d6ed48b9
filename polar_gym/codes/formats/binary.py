"""NumPy's .npy, as Sionna's `frozen_pos` is saved, and MATLAB's .mat."""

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

NPY_MAGIC, _MAT_MAGIC = b"\x93NUMPY", b"MATLAB "
_MAT_HEADER = 128  # bytes
_MOST_NUMBERS = MAX_MATRIX_LENGTH**2
_OUR_MARK = "polar_gym_code"
_SETTINGS = set(Conventions.__dataclass_fields__)
_NAMES = {"info": "info_set", "frozen": "frozen_set", "mask": "mask", "order": "order"}
_NOT_ARRAYS = ("cell", "struct", "object", "function", "opaque", "unknown")


def parse_npy(content: bytes) -> np.ndarray:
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


def mat_variables(content: bytes) -> dict[str, Any]:
    """Sizes are read first, since a small file can unpack to a huge array."""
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
            return unread | {name: _value(name, loaded[name]) for name in names}
    except Exception as error:  # as above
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
    kept = [file.getvalue()[_MAT_HEADER:] for name, file in variables if name not in ("None", "")]
    objects = sum(name == "None" for name, _ in variables)
    return b"".join([content[:_MAT_HEADER], *kept]), objects


def _value(name: str, array: Any) -> Any:
    if not isinstance(array, np.ndarray):  # sparse
        columns = array.tocsc()
        columns.check_format()  # or a damaged index would write outside the array
        return columns.toarray()
    if array.dtype.kind not in "biuf":
        return "".join(map(str, array.ravel()[:100]))
    return as_value(array.item()) if array.size == 1 and name not in _NAMES.values() else array


def is_mat(content: bytes) -> bool:
    """Version 4 has no mark. It starts with a type, a shape, a flag and the length of a name."""
    if content.startswith(_MAT_MAGIC) and b"MAT-file" in content[:128]:
        return True
    for order in "<>" if len(content) > 20 else ():
        kind, _, _, is_complex, length = struct.unpack(f"{order}5I", content[:20])
        if kind < 1053 and is_complex < 2 and 1 < length <= 64:
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", content[20 : 20 + length]))
    return False


def parse_mat(content: bytes, given: Conventions, variable: str | None) -> Content:
    """One array, and the conventions that its name and the scalars beside it state."""
    record = mat_variables(content)
    is_ours = record.pop(_OUR_MARK, None) is not None
    if isinstance(record.get(variable or ""), int):  # a list of one index
        record[str(variable)] = np.array([record[str(variable)]])
    arrays = [name for name, value in record.items() if isinstance(value, np.ndarray)]
    filled = [name for name in arrays if record[name].size or name in (*_NAMES.values(), "H")]
    small = [name for name in filled if record[name].size <= MAX_LENGTH]
    found = pick(record, small or filled, given, variable)
    if is_ours:
        return with_settings(found, given, {name: name for name in _SETTINGS}).as_ours()
    return with_settings(found, given, usual_keys(record))  # n is often log2 N, and K omits the CRC


def format_mat(numbers: np.ndarray, rules: Conventions) -> bytes:
    from scipy.io import savemat

    settings = {k: v if isinstance(v, str) else float(v) for k, v in rules.stated().items()}
    vector = {_NAMES[rules.lists or str(rules.kind)]: numbers.astype(np.float64)}
    file = io.BytesIO()
    savemat(file, vector | settings | {_OUR_MARK: 1.0})
    return file.getvalue()
