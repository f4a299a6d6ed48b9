"""What constructions need to know of a modulation: binary channels that stand for its digits.

Each digit of a label is taken as BPSK over Gaussian noise with the same capacity. A level of a
multilevel code knows the digits below it, and a digit under BICM knows none.
"""

import bisect
import functools
import math
import numbers
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.models import Awgn, Channel, Profile
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.codes.constructions import estimates
from polar_gym.codes.constructions.estimates import log_mean_llrs
from polar_gym.codes.constructions.fixed import demoted
from polar_gym.codes.interleavers import sending_order
from polar_gym.codes.modulation import BICM, DIMENSIONS_PER_SYMBOL, Constellation
from polar_gym.codes.shape import HasShape, Shape
from polar_gym.codes.size import Size
from polar_gym.receiver import Receiver

_BPSK = Constellation("qpsk", BICM)  # whose real dimensions have the amplitudes ±1
# The noise at which entropies are tabulated, against points that lie 2 apart
_LOG_SIGMAS = np.log(np.geomspace(0.11, 400, 160))
_OUTPUTS = 900  # the received amplitudes over which an entropy is integrated
_TAIL_SIGMAS = 10  # by which they reach beyond the outermost point
_LEAST_CHANCE = 1e-300  # keeps logarithms and ratios of probabilities finite
_NEARLY_CERTAIN = 1e-14  # an entropy is kept this far from 0 and 1
_NUS = np.geomspace(1e-5, 4, 400)  # the strengths of shaping that `ideal_nu` chooses among
# With S bits, our shaper does as well as a perfect one with S - 0.85 √S: a fit from S = 2 to 384.
_SHAPER_LOSS = 0.85
_USUAL_SC_FER = 0.1  # a list decoder works where SC would lose about this share of the frames
_SEARCHED_ESN0_DB = np.arange(-20, 45, 0.1).tolist()


def shape_of(size: Size, segmentation: Any = None) -> Shape:
    """Return the checked shape of a size, whose `shaping` may be a number of bits."""
    parts = {name: getattr(size, name) for name in ("precoder", "rate_matching", "interleaver")}
    parts |= {"length": size.sent_bits(), "modulation": size.modulation}
    parts["segmentation"] = segmentation
    constellation, shaping = size.constellation(), size.shaping
    parts["scheme"] = constellation and constellation.scheme
    if isinstance(shaping, numbers.Number) and shaping:
        unshaped = Shape.checked(*size.dimensions(), **parts)
        shaping = shaping_inputs(unshaped, shaping)
    return Shape.checked(*size.dimensions(), **parts, shaping=shaping)


def shaping_inputs(shape: HasShape, count: Any) -> list[int]:
    """Return the top level's `count` most reliable inputs, where the capacity is `count` bits."""
    dimensions = shape.length // shape.levels
    count = checks.integer("shaping", count, 1, dimensions)
    channel = Awgn(_bpsk_sigmas(np.array(1 - count / dimensions)).item())
    order = log_mean_llrs(shape.level_size, channel, shape.level_matching).argsort(kind="stable")
    top_level = shape.n - shape.level_size
    return (top_level + demoted(order, ~shape.usable[top_level:])[-count:]).tolist()


def channel_for(shape: HasShape, channel: Channel, level: dict[str, Any]) -> Channel:
    """Return the channel at a caller's level, once it is sure to carry this shape's symbols."""
    channel.check_carries(shape.modulation)
    unit = "symbol" if shape.modulation else "bit"
    return channel.of(shape.spectral_efficiency, **level).checked_for(shape.symbols, unit)


def binary_channels(shape: HasShape, channel: Channel) -> list[Channel]:
    """Return each level's channel, with formulas, as its word meets it before the interleaver."""
    order = sending_order(shape.interleaver, shape.length // shape.levels)
    channel = channel.stand_in(shape.symbols)
    if not (constellation := shape.constellation):
        return [channel.before_interleaving(order)]
    by_symbol = _bpsk_sigmas(digit_entropies(shape, channel)).T
    by_symbol = np.broadcast_to(by_symbol, (shape.symbols, constellation.digits))
    by_bit = by_symbol[..., None].repeat(DIMENSIONS_PER_SYMBOL, axis=2)
    by_level = by_bit.swapaxes(0, 1) if shape.levels > 1 else by_bit[None]
    return [_bpsk_channel(sigmas.ravel()).before_interleaving(order) for sigmas in by_level]


def digit_entropies(shape: HasShape, channel: Channel) -> np.ndarray:
    """Return each digit's entropy in bits, given what is received, as [digit][symbol].

    One column stands for all the symbols if the channel treats them alike.
    """
    constellation = shape.constellation or _BPSK
    useful_bits = len(shape.shaping) - _SHAPER_LOSS * math.sqrt(len(shape.shaping))
    nu = ideal_nu(constellation, useful_bits * shape.levels / shape.length)
    energy = DIMENSIONS_PER_SYMBOL * constellation.chances(nu) @ constellation.amplitudes**2
    gains, weights = channel.symbol_gains()
    log_sigmas = np.log(channel.sigma * math.sqrt(energy) / np.maximum(gains, _NEARLY_CERTAIN))
    logits = [np.interp(log_sigmas, _LOG_SIGMAS, row) for row in _entropy_logits(constellation, nu)]
    return np.average(1 / (1 + np.exp(-np.array(logits))), axis=1, weights=weights)


@functools.lru_cache(maxsize=256)
def ideal_nu(constellation: Constellation, shaped_share: float) -> float:
    """Return the ν that a perfect shaper reaches with this share of the top level's inputs."""
    if not shaped_share:
        return 0.0

    def is_reached(nu: float) -> bool:
        chances = constellation.chances(nu)
        entropy = -chances @ np.log2(np.maximum(chances, _LEAST_CHANCE))
        return constellation.digits - entropy >= shaped_share

    return _NUS[bisect.bisect(_NUS, False, hi=len(_NUS) - 1, key=is_reached)].item()


def merged_order(shape: HasShape, channel: Channel | None = None) -> np.ndarray:
    """Return the inputs of all levels by the Gaussian approximation, least reliable first.

    Without a `channel`, that is on AWGN at the `usual_esn0_db`.
    """
    if channel is None:
        channel = Awgn().at(usual_esn0_db(Shape.of(shape), Awgn()), rate=1)
    log_means = _log_means(shape, channel)
    return demoted(log_means.argsort(kind="stable"), ~shape.usable)


def sampled_order(shape: Shape, channel: Channel, frames: Any = None, seed: Any = 0) -> np.ndarray:
    """Return the order of `estimates.monte_carlo`, sampled on the modulation's own symbols.

    Unlike the binary channels, that shows where the digits of one symbol fail together.
    """
    from polar_gym.simulation.symbols import SymbolFrames  # which is built on this package

    frames = estimates.paid_frames(shape.n, frames)
    key = noise_key(checks.seed(seed), Stream.CONSTRUCTION)
    source, model = SymbolFrames(shape, Receiver()), channel.stand_in(shape.symbols)
    errors, step = np.zeros(shape.n), max(1, estimates.SAMPLES_AT_ONCE // shape.n)
    for first in range(0, frames, step):
        words = source.words(key, np.arange(first, min(frames, first + step)))
        levels = source.along_the_sent_word(source.llrs_of(words, model, key))
        errors += np.concatenate([estimates.sc_errors(llr.T.copy()) for llr in levels])
    order = np.lexsort([_log_means(shape, channel), -estimates.resolved(errors, frames)])
    return demoted(order, ~shape.usable)


@functools.lru_cache(maxsize=256)
def usual_esn0_db(shape: Shape, channel: Channel) -> float:
    """Return the Es/N0 at which the best set of this shape loses `_USUAL_SC_FER` under SC."""
    from scipy.special import ndtr

    def is_enough(esn0_db: float) -> bool:
        means = np.exp(_log_means(shape, channel.at(esn0_db, 1)))
        best = np.sort(means[shape.usable])[-shape.k :]
        return ndtr(-np.sqrt(best / 2)).sum() <= _USUAL_SC_FER

    last = len(_SEARCHED_ESN0_DB) - 1
    return _SEARCHED_ESN0_DB[bisect.bisect(_SEARCHED_ESN0_DB, False, hi=last, key=is_enough)]


def _log_means(shape: HasShape, channel: Channel) -> np.ndarray:
    size, matching = shape.level_size, shape.level_matching
    levels = binary_channels(shape, channel)
    return np.concatenate([log_mean_llrs(size, level, matching) for level in levels])


def _bpsk_channel(sigmas: np.ndarray) -> Channel:
    """Return the channel on which each sent bit has that noise."""
    if (sigmas == sigmas[0]).all():
        return Awgn(sigmas[0].item())
    return Profile(1 / sigmas).with_level(1.0)


def _bpsk_sigmas(entropies: np.ndarray) -> np.ndarray:
    """Return the noise that leaves BPSK's receiver with these entropies."""
    (logits,) = _entropy_logits(_BPSK, 0.0)
    return np.exp(np.interp(_logit(entropies), logits, _LOG_SIGMAS))


def _logit(entropies: np.ndarray) -> np.ndarray:
    inner = entropies.clip(_NEARLY_CERTAIN, 1 - _NEARLY_CERTAIN)
    return np.log(inner / (1 - inner))


@functools.lru_cache(maxsize=64)
def _entropy_logits(constellation: Constellation, nu: float) -> np.ndarray:
    """Return the logit of each digit's conditional entropy, [digit][one of `_LOG_SIGMAS`]."""
    amplitudes, sigmas = constellation.amplitudes[:, None, None], np.exp(_LOG_SIGMAS)[:, None]
    outputs = np.linspace(-1, 1, _OUTPUTS) * (amplitudes.max() + _TAIL_SIGMAS * sigmas)
    densities = np.exp(-(((outputs - amplitudes) / sigmas) ** 2) / 2)
    joint = constellation.chances(nu)[:, None, None] * densities  # [label][sigma][output]
    joint /= joint.sum(axis=(0, 2), keepdims=True)
    entropies = []
    for digit in range(constellation.digits):
        by_lower_digits = joint.reshape(-1, 2, 1 << digit, *outputs.shape).sum(axis=0)
        if constellation.levels == 1:
            by_lower_digits = by_lower_digits.sum(axis=1, keepdims=True)
        zero, one = by_lower_digits + _LEAST_CHANCE
        nats = zero * np.log1p(one / zero) + one * np.log1p(zero / one)
        entropies.append(nats.sum(axis=(0, 2)) / math.log(2))
    return _logit(np.array(entropies))
