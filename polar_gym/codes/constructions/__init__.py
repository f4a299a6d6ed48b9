"""The standard constructions. Each ranks the n input bits; a code takes the best k."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.levels import stated_level
from polar_gym.channel.models import channel_model
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.constructions import estimates, fixed
from polar_gym.codes.constructions.priors import use_prior
from polar_gym.codes.constructions.tal_vardy import tal_vardy
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.interleavers import check_interleaver, sending_order
from polar_gym.codes.rate_matching import check_rate_matching, usable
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
}
CONSTRUCTIONS = tuple(_METHODS)
_COMMON = ("n", "k", "channel", "matching")


def _parameters(method: str) -> list[str]:
    return list(inspect.signature(_METHODS[checks.choice("method", method, _METHODS)]).parameters)


def needs_noise_level(method: str) -> bool:
    return "channel" in _parameters(method)


def reliability_order(
    method: str,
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
    **options: Any,
) -> np.ndarray:
    """All n input bits, least reliable first, beginning with those that rate matching keeps at 0.

    Args:
        method, **options: As for `construct`.
        k: Needed only by rm-polar, a `length` or an Eb/N0.

    >>> pg.reliability_order("5g", 8).tolist()
    [0, 1, 2, 4, 3, 5, 6, 7]
    """
    method = checks.choice("method", method, _METHODS)
    use_prior(f"The construction {method}")
    parameters, size = _parameters(method), Size(n, k, crc, None, length, rate_matching, payload)
    k = size.info_bits()
    model = channel_model(channel)
    needs_rate = "channel" in parameters and esn0_db is None and model.takes_level_in_db
    if k is None and ("k" in parameters or needs_rate):
        instead = "" if "k" in parameters else ", or esn0_db in place of ebn0_db"
        raise InputError(f"The order of {method} depends on the rate; give k{instead}.")
    if k is None and length is not None:
        raise InputError("Rate matching depends on the rate; give k.")
    n, k, crc = (replace(size, k=n) if k is None else size).dimensions()
    matching = check_rate_matching(n, k, length, rate_matching)
    given: dict[str, Any] = {"n": n, "k": k, "matching": matching}
    level = stated_level(ebn0_db, esn0_db, probability)
    sent_bits = matching.length if matching else n
    order = sending_order(check_interleaver(interleaver, sent_bits), sent_bits)
    if "channel" in parameters or level:
        noise = model.of((k - crc_bits(crc)) / sent_bits, **level).checked_for(sent_bits)
        if "channel" in parameters:
            given["channel"] = noise.stand_in(sent_bits).before_interleaving(order)
    own = [name for name in parameters if name not in _COMMON]
    for name, value in options.items():
        if name not in own:
            raise InputError(f"{method} has no option {name}; it takes {', '.join(own) or 'none'}.")
        checks.number(name, value, 0)
    used = {name: value for name, value in given.items() if name in parameters}
    # An order for each k would flood the cache, and one that draws frames must pay for them.
    rank = _order.__wrapped__ if {"k", "frames"} & {*parameters} else _order
    return fixed.demoted(rank(method, **used, **options), ~usable(n, matching))


@functools.lru_cache(maxsize=128, typed=True)
def _order(method: str, **arguments: Any) -> np.ndarray:
    return _METHODS[method](**arguments)


def construct(
    method: str,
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
    **options: Any,
) -> PolarCode:
    """A standard code. A `precoder` is added to it, and does not change its set.

    On a `Profile`, gaussian, bhattacharyya, rm-polar and monte-carlo follow each bit's gain through
    the `interleaver`. For a function or a recording they use the profile that fits its frames.

    Args:
        method: One of `CONSTRUCTIONS`. All but beta, 5g and reed-muller need a level.
        **options: `fidelity` for tal-vardy, `beta` for beta, `min_weight` for rm-polar, and
            `frames` and `seed` for monte-carlo.

    >>> pg.construct("tal-vardy", n=16, k=8, ebn0_db=0.0).info_set
    (7, 9, 10, 11, 12, 13, 14, 15)
    """
    n, k, crc = Size(n, k, crc, precoder, length, rate_matching, payload).dimensions()
    options |= {"length": length, "rate_matching": rate_matching, "probability": probability}
    options["interleaver"] = interleaver
    order = reliability_order(
        method, n, k, ebn0_db=ebn0_db, esn0_db=esn0_db, crc=crc, channel=channel, **options
    )
    return PolarCode(
        n, order[n - k :].tolist(), crc, precoder, length, rate_matching, interleaver=interleaver
    )
