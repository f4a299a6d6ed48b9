"""How often a receiver accepts a word when none was sent."""

from typing import Any

from polar_gym import checks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode
from polar_gym.codes.scenario import Scenario
from polar_gym.simulation.experiments import FalseAlarms
from polar_gym.simulation.intervals import FerResult
from polar_gym.simulation.sampler import StopRule, open_sampler


def false_alarms(
    code: PolarCode,
    list_size: int | None = None,
    ebn0_db: float | None = None,
    *,
    min_errors: int | None = 500,
    max_frames: int = 10**7,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    **settings: Any,
) -> FerResult:
    """Measure how often the receiver accepts a frame when nothing was sent.

    The frames are pure noise. On "bsc" and "bec", they are random bits.

    Args:
        **settings: As for `simulate`. The noise level is also the one that the receiver assumes.

    Returns:
        A `FerResult` that counts the accepted frames as errors, so its `fer` is the false alarm
        rate.

    >>> code = pg.PolarCode(16, range(8, 16), "CRC4")
    >>> round(16 * pg.false_alarms(code, 1, 2.0, min_errors=5000).fer, 1)
    1.0
    """
    scenario = Scenario.of(code, list_size=list_size, ebn0_db=ebn0_db, **settings)
    if scenario.receiver.is_genie:
        raise InputError(
            "The genie decoder needs a sent codeword, so it has no false alarms; use the decoder "
            "scl."
        )
    stop = StopRule(min_errors, max_frames)
    experiment = FalseAlarms({code: scenario}, noise_key(checks.seed(seed), Stream.SILENCE))
    with open_sampler(stop, workers, client) as sampler:
        return sampler.count(experiment).result()
