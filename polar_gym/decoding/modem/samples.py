"""A caller's received samples, checked and demapped."""

from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import KNOWN_LLR
from polar_gym.checks import InputError, shown
from polar_gym.codes.code import PolarCode
from polar_gym.codes.modulation import DIMENSIONS_PER_SYMBOL
from polar_gym.decoding.modem import modem_of
from polar_gym.decoding.modem.demapper import Dimensions

_LARGEST_PRODUCT = KNOWN_LLR / 1e3  # of samples, gains and 1 / N0, so that no metric overflows
_FEWEST_FOR_A_DOUBT, _MOST_FOR_A_DOUBT = 64, 4096  # real dimensions
_DOUBTED_NOISE_RATIO = 3.0  # the nearest point is never further off than the sent one


def llrs_of_samples(
    code: PolarCode, received: Any, noise_variance: Any, gains: Any, is_exact: bool
) -> np.ndarray:
    """Return the LLRs of complex samples, of one frame or of several. See `ListDecoder.demap`."""
    samples = checked_samples("received", received, code.symbols)
    variances = _checked_factor("noise_variance", noise_variance, samples.shape)
    if variances.dtype.kind == "c" or not (variances > 0).all():
        raise InputError(
            f"noise_variance is {shown(noise_variance)}; use N0, the variance of a complex "
            "sample's noise, which is above 0. It is 10 ** (-esn0_db / 10)."
        )
    factors = _checked_factor("gains", 1.0 if gains is None else gains, samples.shape)
    dimensions = Dimensions.of(samples, variances, factors)
    if not all((np.abs(each) <= _LARGEST_PRODUCT).all() for each in dimensions):
        raise InputError(
            f"noise_variance is as low as {variances.min():g}, so the LLRs of these samples "
            "overflow; use a larger one, such as 1e-6 for samples without noise."
        )
    if not code.modulation:
        return 2 * dimensions.matched[:, ::DIMENSIONS_PER_SYMBOL].reshape(samples.shape)
    if samples.dtype.kind != "c" and samples.size:
        raise InputError(
            f"received is real, but {code.modulation_title} has complex symbols. If real and "
            "imaginary parts alternate, pass received[..., ::2] + 1j * received[..., 1::2]."
        )
    _warn_if_off_the_constellation(code, dimensions)
    llr = modem_of(code).demap(dimensions, is_exact)
    return llr.reshape(*samples.shape[:-1], llr.shape[1])


def checked_samples(name: str, values: Any, symbols: int) -> np.ndarray:
    """Return a caller's samples, of one frame or of several."""
    remedy = f"pass complex samples in the shape (frames, {symbols})"
    samples = _finite_numbers(name, values, remedy)
    if samples.ndim not in (1, 2) or samples.shape[-1] != symbols:
        raise InputError(f"{name} has the shape {samples.shape}; {remedy}.")
    return samples


def _checked_factor(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return one number, or an array that numpy can spread over the samples."""
    remedy = f"pass one number, one for each of the {shape[-1]} symbols, or the shape {shape}"
    if len(shape) == 2:
        remedy += f". One for each frame has the shape ({shape[0]}, 1)"
    array = _finite_numbers(name, values, remedy)
    sizes = zip(array.shape[::-1], shape[::-1], strict=False)
    if array.ndim > len(shape) or any(size not in (1, wanted) for size, wanted in sizes):
        raise InputError(f"{name} has the shape {array.shape}; {remedy}.")
    return array


def _finite_numbers(name: str, values: Any, remedy: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; {remedy}.") from None
    if array.dtype.kind not in "ifc":
        what = f"has the type {array.dtype}" if array.ndim else f"is {shown(values)}"
        raise InputError(f"{name} {what}; {remedy}.")
    if not np.isfinite(array).all():
        raise InputError(
            f"{name} holds {array[~np.isfinite(array)].flat[0]}; use finite numbers, and a gain of "
            "0 for a symbol that was lost."
        )
    return array


def _warn_if_off_the_constellation(code: PolarCode, received: Dimensions) -> None:
    """Warn if the samples are much further from the nearest points than their noise explains."""
    matched, power = (each.ravel()[:_MOST_FOR_A_DOUBT].astype(float) for each in received)
    is_heard = power > 0
    if np.count_nonzero(is_heard) < _FEWEST_FOR_A_DOUBT:
        return
    equalised = matched[is_heard] / (2 * power[is_heard])
    misses = np.abs(equalised[:, None] - modem_of(code).points.amplitudes).min(axis=1)
    ratio = float(np.mean(2 * power[is_heard] * misses**2))
    if ratio > _DOUBTED_NOISE_RATIO:
        checks.warn(
            f"The samples miss the nearest points of {code.modulation_title} by {ratio:.3g} times "
            "the noise variance that was given. Check that it is N0, that the symbols were sent "
            "with a mean energy of 1, and that the gains hold any other scale or rotation."
        )
