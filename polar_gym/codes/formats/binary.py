"""NumPy's .npy, as Sionna's `frozen_pos` is saved, and MATLAB's .mat."""

import io
import math
import warnings
from typing import Any

import numpy as np

from polar_gym.checks import MAX_LENGTH, InputError, shown
from polar_gym.codes.formats.conventions import Conventions, option

NPY_MAGIC, MAT_MAGIC = b"\x93NUMPY", b"MATLAB "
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
            names = [
                name
                for name, shape, kind in whosmat(io.BytesIO(content), chars_as_strings=False)
                if math.prod(shape) <= MAX_LENGTH and kind not in _NOT_ARRAYS
            ]
            variables = loadmat(io.BytesIO(content), variable_names=names)
            return {name: variables[name] for name in names}
    except Exception as error:  # as above
        raise InputError(
            f"It cannot be read as a .mat file ({error}); in MATLAB, use save(..., '-v7')."
        ) from None


def parse_mat(content: bytes, variable: str | None) -> tuple[np.ndarray, Conventions]:
    """One vector, and the conventions that its name and the scalars beside it state."""
    variables = _small_variables(content)
    is_ours = "polar_gym_code" in variables
    settings = _SETTINGS if is_ours else {"N"}  # elsewhere, n is often log2 N and K omits the CRC
    stated = {
        name.lower(): _plain(value.item())
        for name, value in variables.items()
        if value.size == 1 and name in settings
    }
    vectors = [
        name
        for name, value in variables.items()
        if value.dtype.kind in "biuf" and (value.size > 1 or name in _NAMES.values())
    ]
    if variable not in variables and (variable is not None or len(vectors) != 1):
        raise InputError(
            f"It holds the vectors {shown(vectors)}; name the code's with {option('variable')}."
        )
    name = variable or vectors[0]
    numbers = variables[name]
    sides = [side for side in ("info", "frozen") if name.lower().startswith(side)]
    if sides and numbers.dtype.kind in "iuf" and (numbers > 1).any():
        stated["lists"] = sides[0]
    return numbers, Conventions.checked(**stated)


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def format_mat(numbers: np.ndarray, rules: Conventions) -> bytes:
    from scipy.io import savemat

    settings = {k: v if isinstance(v, str) else float(v) for k, v in rules.stated().items()}
    vector = {_NAMES[rules.lists or str(rules.kind)]: numbers.astype(np.float64)}
    file = io.BytesIO()
    savemat(file, vector | settings | {"polar_gym_code": 1.0})
    return file.getvalue()
