"""The standard constructions. Each ranks the n input bits; a code takes the best k."""

import functools
import inspect
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import stated_level
from polar_gym.channel.models import Channel, channel_model
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions import estimates, fixed, modulated
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.constructions.sequence import ReliabilitySequence, learned_sequence
from polar_gym.codes.constructions.tal_vardy import tal_vardy
from polar_gym.codes.shape import Shape
from polar_gym.codes.size import Size

# A method takes what it needs of n, k, channel and matching, and then its own options.
_METHODS: dict[str, Callable[..., np.ndarray]] = {
    "tal-vardy": tal_vardy,
    "gaussian": estimates.gaussian,
    "bhattacharyya": estimates.bhattacharyya,
    "beta": fixed.beta_expansion,
    "5g": fixed.nr5g,
    "reed-muller": fixed.reed_muller,
    "rm-polar": estimates.rm_polar,
    "monte-carlo": estimates.monte_carlo,
    "learned-sequence": learned_sequence,
}
CONSTRUCTIONS = tuple(_METHODS)
_COMMON = ("n", "k", "channel", "matching")


class _Method(NamedTuple):
    """A construction: its name in messages, and the function that ranks the inputs."""

    name: str
    rank: Callable[..., np.ndarray]

    @property
    def parameters(self) -> list[str]:
        return list(inspect.signature(self.rank).parameters)


def as_sequence(method: Any) -> ReliabilitySequence | None:
    """Return the sequence that a caller gives in place of a construction's name, if it is one.

    That may be a list of the inputs, the result of a sequence's design, or its file or folder.
    """
    from polar_gym.codes.formats import load_sequence  # the readers of files use constructions

    if isinstance(method, str) and method.lower() in _METHODS:
        return None
    if isinstance(method, str | os.PathLike):
        return load_sequence(method) if method and Path(method).exists() else None
    method = getattr(method, "sequence", method)
    if isinstance(method, list | tuple | np.ndarray):
        return ReliabilitySequence(method)
    return method if isinstance(method, ReliabilitySequence) else None


def _find(method: Any) -> _Method:
    if isinstance(method, _Method):
        return method
    if sequence := as_sequence(method):
        return _Method(f"sequence {sequence.digest}", sequence.ranking)
    name = checks.choice("method", method, _METHODS, ", or a reliability sequence or its file")
    return _Method(name, _METHODS[name])


def needs_noise_level(method: Any) -> bool:
    return "channel" in _find(method).parameters


def reliability_order(
    method: Any,
    n: int | None = None,
    k: int | None = None,
    *,
    ebn0_db: float | None = None,
    esn0_db: float | None = None,
    crc: str | None = None,
    channel: Any = "awgn",
    length: int | None = None,
    rate_matching: Any = None,
    payload: int | None = None,
    probability: float | None = None,
    interleaver: Any = None,
    modulation: str | None = None,
    symbols: int | None = None,
    scheme: str | None = None,
    shaping: Any = None,
    **options: Any,
) -> np.ndarray:
    """Rank all n inputs of a polar code by a standard construction.

    Args:
        method: As for `construct`.
        k: The number of information bits. It is only needed where the order depends on the rate,
            which is for "rm-polar", with a `length`, for a multilevel code, and if the SNR is given
            as Eb/N0.
        **options: As for `construct`.

    Returns:
        The indices of the inputs, least reliable first, so that the last k are the information set.
        Inputs that cannot carry information come first of all.

    >>> pg.reliability_order("5g", 8).tolist()
    [0, 1, 2, 4, 3, 5, 6, 7]
    """
    size = Size(n, k, crc, None, length, rate_matching, payload, interleaver)
    size = replace(size, modulation=modulation, symbols=symbols, scheme=scheme, shaping=shaping)
    method, model = _find(method), channel_model(channel)
    if size.info_bits() is None:
        needs_rate = needs_noise_level(method) and esn0_db is None and model.takes_level_in_db
        _check_needs_no_k(method, size, needs_rate)
        size = replace(size, k=size.mother_length())
    level = stated_level(ebn0_db, esn0_db, probability)
    return order_for(method, modulated.shape_of(size), model, level, options)


def _check_needs_no_k(method: _Method, size: Size, needs_rate: bool) -> None:
    needs_k = "k" in method.parameters
    if needs_k or needs_rate:
        instead = "" if needs_k else ", or esn0_db in place of ebn0_db"
        raise InputError(f"The order of {method.name} depends on the rate; give k{instead}.")
    if size.sent_bits() is not None:
        raise InputError("Rate matching depends on the rate; give k.")
    if (constellation := size.constellation()) and constellation.levels > 1:
        raise InputError("The reliability order of a multilevel code depends on the rate; give k.")


def order_for(
    method: Any, shape: Shape, channel: Channel, level: dict[str, Any], options: dict[str, Any]
) -> np.ndarray:
    """Return `reliability_order` for a checked shape.

    The Gaussian approximation decides how the levels of a multilevel code take turns in the order,
    and the method ranks the inputs within each level.
    """
    method = _find(method)
    use_prior(f"The construction {method.name}")
    own = [name for name in method.parameters if name not in _COMMON]
    for name, value in options.items():
        if name not in own:
            takes = ", ".join(own) or "none"
            raise InputError(f"{method.name} has no option {name}; it takes {takes}.")
        checks.number(name, value, 0)
    if needs_noise_level(method) or level:
        channel = modulated.channel_for(shape, channel, level)
    if shape.modulation and method.rank is estimates.monte_carlo:
        return modulated.sampled_order(shape, channel, **options)
    noise = channel if needs_noise_level(method) else None
    channels = modulated.binary_channels(shape, noise) if noise else [None] * shape.levels
    size, usable = shape.level_size, shape.usable

    def order_within(place: int, k: int) -> np.ndarray:
        given = {"n": size, "k": k, "matching": shape.level_matching, "channel": channels[place]}
        return fixed.demoted(_ranked(method, given, options), ~usable[place * size :][:size])

    if shape.levels == 1:
        return order_within(0, shape.k)
    order = modulated.merged_order(shape, noise)
    places = order // size
    for place in range(shape.levels):
        unfrozen = np.count_nonzero(places[-shape.k :] == place)
        unfrozen += len(shape.shaping) if place == shape.levels - 1 else 0
        order[places == place] = place * size + order_within(place, max(1, int(unfrozen)))
    return order


def _ranked(method: _Method, given: dict[str, Any], options: dict[str, Any]) -> np.ndarray:
    """Return the method's order of one polar transform, from those of `given` that it takes."""
    parameters = method.parameters
    used = {name: value for name, value in given.items() if name in parameters}
    # An order for each k would flood the cache, and one that draws frames must pay for them.
    rank = _order.__wrapped__ if {"k", "frames"} & {*parameters} else _order
    return rank(method, **used, **options)


@functools.lru_cache(maxsize=128, typed=True)
def _order(method: _Method, **arguments: Any) -> np.ndarray:
    return method.rank(**arguments)


def construct(
    method: Any,
    n: int | None = None,
    k: int | None = None,
    ebn0_db: float | None = None,
    crc: str | None = None,
    *,
    esn0_db: float | None = None,
    channel: Any = "awgn",
    precoder: Any = None,
    length: int | None = None,
    rate_matching: Any = None,
    payload: int | None = None,
    probability: float | None = None,
    interleaver: Any = None,
    modulation: str | None = None,
    symbols: int | None = None,
    scheme: str | None = None,
    shaping: Any = None,
    systematic: bool = False,
    frozen_values: Any = None,
    bit_reversed: bool = False,
    **options: Any,
) -> PolarCode:
    """Make a polar code by a standard construction. These codes are the baselines to beat.

    Each construction ranks the n inputs by reliability, and takes the best k as the information
    set. These need no noise level:

    - "5g" uses the reliability sequence of the 5G standard, up to n = 1,024.
    - "beta" ranks each input by a formula on its index (β-expansion).
    - "reed-muller" ranks the inputs by the weight of their rows in the generator matrix.
    - "learned-sequence" is this package's own sequence. It is made for a list decoder with a CRC,
      and is poor without them.

    These fit the code to the channel, so they need `ebn0_db`, `esn0_db` or `probability`:

    - "tal-vardy" computes each input's error rate almost exactly, by Tal and Vardy's method.
    - "gaussian" estimates that by the Gaussian approximation.
    - "bhattacharyya" uses Arıkan's bounds on it.
    - "monte-carlo" measures it by simulation.
    - "rm-polar" is "gaussian" with the low-weight rows left out.

    On a `Profile`, the last four follow each bit's gain through the `interleaver`. On a function or
    a recording, they use the profile that fits its frames. With a modulation, "monte-carlo"
    simulates the symbols, and the others treat each bit of a symbol's label as BPSK with the same
    capacity. A `precoder` is added to the code, and does not change its information set.

    Args:
        method: One of the names above, which `CONSTRUCTIONS` lists. It may also be a
            `ReliabilitySequence`, its order as a list, or its file.
        systematic, frozen_values, bit_reversed: As for `PolarCode`.
        **options: The method's own settings. They are `fidelity` for "tal-vardy", `beta` for
            "beta", `min_weight` for "rm-polar", and `frames` and `seed` for "monte-carlo".

    >>> pg.construct("tal-vardy", n=16, k=8, ebn0_db=0.0).info_set
    (7, 9, 10, 11, 12, 13, 14, 15)
    """
    size = Size(n, k, crc, precoder, length, rate_matching, payload, interleaver)
    size = replace(size, modulation=modulation, symbols=symbols, scheme=scheme, shaping=shaping)
    shape, level = modulated.shape_of(size), stated_level(ebn0_db, esn0_db, probability)
    if checks.flag("bit_reversed", bit_reversed):
        shape = shape.in_bit_reversed_order()
    info_set = order_for(method, shape, channel_model(channel), level, options)[-shape.k :].tolist()
    return PolarCode.of(shape, info_set, systematic=systematic, frozen_values=frozen_values)
