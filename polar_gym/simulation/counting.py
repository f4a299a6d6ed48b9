"""Monte Carlo frame error rates: of one code, and of several on the same noise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.codes.scenario import Scenario
from polar_gym.simulation.counts import Counts
from polar_gym.simulation.experiments import Entrants, decoding_errors
from polar_gym.simulation.intervals import FerResult, PairedRatio
from polar_gym.simulation.sampler import Progress, Sampler, StopRule, open_sampler

FEW_ERRORS = 100  # with fewer, a count is too rough for most uses


def simulate(
    code: PolarCode,
    list_size: int | None = None,
    ebn0_db: float | None = None,
    *,
    esn0_db: float | None = None,
    decoder: Any = None,
    channel: Any = "awgn",
    min_errors: int | None = 500,
    max_frames: int = 10**8,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    progress: Callable[[FerResult], None] | None = None,
    ber: bool = False,
    receiver: Any = None,
    probability: float | None = None,
) -> FerResult:
    """Measure a code's frame error rate (FER) by Monte Carlo simulation.

    It sends frames over the channel and decodes them, until it has counted `min_errors` errors or
    sent `max_frames` frames. A frame is an error if it is decoded wrongly, or if the receiver
    rejects it. The default of 500 errors gives a 95% interval of about ±9%. For error rates that
    are too low to count, use `estimate`.

    Args:
        ber: Whether to also count bit errors and undetected errors.
        progress: A function that is called with the `FerResult` so far.

    Returns:
        A `FerResult`, whose `fer` is the error rate and whose `interval` is its 95% confidence
        interval. With `ber=True`, it is an `ErrorRates`.

    >>> code = pg.construct("5g", n=32, k=16)
    >>> pg.simulate(code, list_size=8, ebn0_db=2.0, min_errors=100).errors
    100
    """
    scenario = Scenario.of(
        code,
        list_size=list_size,
        decoder=decoder,
        channel=channel,
        ebn0_db=ebn0_db,
        esn0_db=esn0_db,
        receiver=receiver,
        probability=probability,
    )
    stop = StopRule(min_errors, max_frames)
    key = noise_key(checks.seed(seed), Stream.SIMULATION)
    experiment = decoding_errors({code: scenario}, key, with_kinds=checks.flag("ber", ber))

    def report(counts: Counts) -> None:
        if progress:
            progress(counts.result())

    with open_sampler(stop, workers, client) as sampler:
        return sampler.count(experiment, report).result()


def count_errors(sampler: Sampler, code: PolarCode, scenario: Scenario, key: int) -> FerResult:
    """Count one code's frame errors on the noise that `key` names."""
    return sampler.count(decoding_errors({code: scenario}, key)).result()


@dataclass(frozen=True)
class Comparison:
    """The errors of several codes on the same noisy frames, as `compare` returns them.

    Attributes:
        codes: The codes, by name.
        shared_errors: Entry `[i][j]` is the number of frames on which codes i and j both failed, in
            the order of `codes`.
        frames: The number of frames that each code decoded.
        undetected_errors: Each code's number of undetected errors, or None if they were not
            counted.
    """

    codes: dict[str, PolarCode]
    shared_errors: list[list[int]]
    frames: int
    undetected_errors: list[int] | None = None

    def _shared(self, first: str, second: str) -> int:
        names = list(self.codes)
        return self.shared_errors[names.index(first)][names.index(second)]

    def result(self, name: str) -> FerResult:
        """Return the frame errors of the code with this name."""
        return FerResult(self._shared(name, name), self.frames)

    def undetected(self, name: str) -> FerResult | None:
        """Return the code's wrong frames that the receiver accepted, or None if not counted."""
        counts = self.undetected_errors
        return FerResult(counts[list(self.codes).index(name)], self.frames) if counts else None

    def ratio(self, name: str, baseline: str) -> PairedRatio:
        """Return the FER of the code `name` divided by that of the code `baseline`."""
        return PairedRatio(
            self._shared(name, name),
            self._shared(baseline, baseline),
            self._shared(name, baseline),
            same_code=self.codes[name] == self.codes[baseline],
        )

    def ratios(self, name: str) -> dict[str, PairedRatio]:
        """Return the FER of the code `name` divided by that of each other code, by their names."""
        return {other: self.ratio(name, other) for other in self.codes if other != name}

    def to_dict(self) -> dict[str, Any]:
        return {
            name: {"info_set": list(code.info_set), "crc": code.crc}
            | ({"n": code.n} if code.rate_matching else {})
            | code.parts()
            | self.result(name).to_dict()
            | (passed.entries("undetected") if (passed := self.undetected(name)) else {})
            for name, code in self.codes.items()
        }


def compare(
    codes: Mapping[str, PolarCode],
    *,
    min_errors: int | None = 500,
    max_frames: int = 10**8,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    undetected: bool = False,
    **settings: Any,
) -> Comparison:
    """Simulate several codes on the same noise, to compare their frame error rates.

    Shared noise makes the ratio of two error rates far more precise than separate simulations
    would. The simulation runs until every code has `min_errors` errors, or for `max_frames` frames.

    Args:
        codes: A dict from names to codes. All must have the same payload and length, or with
            modulations the same payload and number of symbols.
        undetected: Whether to also count the wrong frames that the receiver accepts.
        **settings: The receiver, the channel and the noise level, as for `simulate`.

    >>> codes = {name: pg.construct(name, 64, 32) for name in ("5g", "reed-muller")}
    >>> test = pg.compare(codes, list_size=1, ebn0_db=3.0)
    >>> test.ratio("5g", "reed-muller").is_better
    True
    """
    if not isinstance(codes, Mapping) or not codes:
        raise InputError(f"codes is {checks.shown(codes)}; use a dict from names to codes.")
    _check_comparable([check_code(code) for code in codes.values()])
    scenario = Scenario.of(next(iter(codes.values())), **settings)
    stop = StopRule(min_errors, max_frames)
    key = noise_key(checks.seed(seed), Stream.SIMULATION)
    for code in codes.values():
        scenario.receiver.check_fit(code.crc, code.levels)
    undetected = checks.flag("undetected", undetected)
    with open_sampler(stop, workers, client) as sampler:
        return count_shared_errors(sampler, codes, scenario, key, undetected=undetected)


def _check_comparable(codes: list[PolarCode]) -> None:
    if len({code.modulation is None for code in codes}) > 1:
        raise InputError(
            "Only some of the codes have a modulation, so their symbols differ; give the others "
            'one too. A code without one (BPSK) is equivalent to modulation="qpsk" with half the '
            "symbols."
        )
    if len(sizes := {(code.symbols, code.payload_bits) for code in codes}) > 1:
        unit = "symbols" if codes[0].modulation else "length"
        raise InputError(
            f"The codes differ in ({unit}, payload bits): {sizes}, so they cannot share their "
            "noise; simulate each instead."
        )


def count_shared_errors(
    sampler: Sampler,
    codes: Mapping[str, PolarCode],
    scenario: Scenario | Entrants,
    key: int,
    progress: Progress | None = None,
    undetected: bool = False,
) -> Comparison:
    """Count the errors of named codes on the noise that `key` names. Equal codes are decoded once.

    With a `scenario` for each code, they may have receivers of their own.
    """
    entrants = {
        code: scenario if isinstance(scenario, Scenario) else scenario[code]
        for code in codes.values()
    }
    counts = sampler.count(decoding_errors(entrants, key, with_kinds=undetected), progress)
    columns = [list(entrants).index(code) for code in codes.values()]
    return Comparison(
        dict(codes),
        counts.shared_errors[np.ix_(columns, columns)].tolist(),
        counts.frames,
        counts.undetected_errors[columns].tolist() if undetected else None,
    )
