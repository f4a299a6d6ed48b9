"""NumPy's .npy, as Sionna's `frozen_pos` is saved, and MATLAB's .mat."""

import io
import itertools
import math
import re
import struct
import warnings

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError
from polar_gym.codes.formats.conventions import Content, Conventions
from polar_gym.codes.formats.variables import pick, whole_if_exact

NPY_MAGIC, _MAT_MAGIC = b"\x93NUMPY", b"MATLAB "
_MOST_NUMBERS = 2**24
_SETTINGS = set(Conventions.__dataclass_fields__)
_NAMES = {"info": "info_set", "frozen": "frozen_set", "mask": "mask", "order": "order"}
_NOT_ARRAYS = ("cell", "struct", "object", "sparse", "function", "opaque", "unknown")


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


def _small_variables(content: bytes) -> dict[str, np.ndarray]:
    """Sizes are read first, since a small file can unpack to a huge array."""
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings(action="error"):
            listed = whosmat(io.BytesIO(content), chars_as_strings=False)
            sizes = {
                name: math.prod(shape) for name, shape, kind in listed if kind not in _NOT_ARRAYS
            }
            names = sorted(sizes, key=sizes.__getitem__)
            totals = itertools.accumulate(sizes[name] for name in names)
            names = names[: sum(total <= _MOST_NUMBERS for total in totals)]
            variables = loadmat(io.BytesIO(content), variable_names=names)
            return {name: variables[name] for name in names}
    except Exception as error:  # as above
        raise InputError(
            f"It cannot be read as a .mat file ({error}); in MATLAB, use save(..., '-v7')."
        ) from None


def is_mat(content: bytes) -> bool:
    """Version 4 has no mark. It starts with a type, a shape, a flag and the length of a name."""
    if content.startswith(_MAT_MAGIC) and b"MAT-file" in content[:128]:
        return True
    for order in "<>" if len(content) > 20 else ():
        kind, _, _, is_complex, length = struct.unpack(f"{order}5I", content[:20])
        if kind < 1053 and is_complex < 2 and 1 < length <= 64:
            return bool(re.fullmatch(rb"[A-Za-z]\w*\0", content[20 : 20 + length]))
    return False


def parse_mat(content: bytes, variable: str | None) -> Content:
    """One array, and the conventions that its name and the scalars beside it state."""
    arrays = _small_variables(content)
    is_ours = "polar_gym_code" in arrays
    settings = _SETTINGS if is_ours else {"N"}  # elsewhere, n is often log2 N and K omits the CRC
    stated = {
        name.lower(): whole_if_exact(value.item())
        for name, value in arrays.items()
        if value.size == 1 and name in settings
    }
    numeric = [
        name
        for name, value in arrays.items()
        if value.dtype.kind in "biuf" and (value.size > 1 or name in _NAMES.values())
    ]
    small = [name for name in numeric if arrays[name].size <= MAX_LENGTH]
    return pick(arrays, small or numeric, Conventions.checked(**stated), variable)


def format_mat(numbers: np.ndarray, rules: Conventions) -> bytes:
    from scipy.io import savemat

    settings = {k: v if isinstance(v, str) else float(v) for k, v in rules.stated().items()}
    vector = {_NAMES[rules.lists or str(rules.kind)]: numbers.astype(np.float64)}
    file = io.BytesIO()
    savemat(file, vector | settings | {"polar_gym_code": 1.0})
    return file.getvalue()
