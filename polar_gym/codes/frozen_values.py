"""Checks the values of frozen bits that are not all 0: a code's own, or those of each frame."""

from typing import TYPE_CHECKING, Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.codes.rate_matching import check_unused

if TYPE_CHECKING:
    from polar_gym.codes.code import PolarCode


def check_own_values(code: "PolarCode", given: Any) -> tuple[int, ...] | None:
    """Return the values that a code keeps, which may be text such as "0110". Zeros are None."""
    if given is None:
        return None
    if isinstance(given, str) and set(given) <= {"0", "1"}:
        given = [int(digit) for digit in given]
    values = _checked_rows(code, given)
    if values.ndim > 1:
        raise InputError(
            f"{option('frozen_values')} has {len(values)} rows, but a code has one set of values; "
            "give those of each frame to encode and decode instead."
        )
    return tuple(values.tolist()) if values.any() else None


def check_values_by_frame(
    code: "PolarCode", given: Any, frames: tuple[int, ...]
) -> np.ndarray | None:
    """Return the values for frames of that shape: one row for all of them, or a row for each."""
    if given is None:
        return None
    values = _checked_rows(code, given)
    if values.shape[:-1] not in ((), frames):
        count = f"{frames[0]} frames" if frames else "a single frame"
        raise InputError(
            f"frozen_values has the shape {values.shape}, for {count}; give a row for each frame, "
            "or one vector for all."
        )
    return values


def _checked_rows(code: "PolarCode", given: Any) -> np.ndarray:
    if code.levels > 1 or code.segmentation:
        parts = "blocks" if code.segmentation else "levels"
        raise InputError(
            f"The code has several {parts}, and only a single polar transform takes "
            f"{option('frozen_values')}; leave them out."
        )
    frozen = np.array(code.frozen_set, np.int64)
    try:
        values = checks.bits("frozen_values", given, len(frozen))
    except InputError as error:
        raise InputError(
            f"{error} The code has {len(frozen)} frozen bits, and takes a value for each, in the "
            "order of their indices."
        ) from None
    has_a_one = np.atleast_2d(values).any(axis=0)
    check_unused(code.rate_matching, frozen[has_a_one].tolist(), "has the frozen value 1")
    return values
