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
    """Measure the FER of `code` by counting. A frame that the receiver flags is an error.

    Args:
        ber: Return an `ErrorRates` in place of a `FerResult`.
        progress: Is called with the count so far.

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
    """Named codes decoded on the same frames."""

    codes: dict[str, PolarCode]
    shared_errors: list[list[int]]  # [i][j]: the frames on which codes i and j both failed
    frames: int
    undetected_errors: list[int] | None = None  # for each code, if they were counted

    def _shared(self, first: str, second: str) -> int:
        names = list(self.codes)
        return self.shared_errors[names.index(first)][names.index(second)]

    def result(self, name: str) -> FerResult:
        """One code's errors."""
        return FerResult(self._shared(name, name), self.frames)

    def undetected(self, name: str) -> FerResult | None:
        """The wrong frames that the receiver accepted, if they were counted."""
        counts = self.undetected_errors
        return FerResult(counts[list(self.codes).index(name)], self.frames) if counts else None

    def ratio(self, name: str, baseline: str) -> PairedRatio:
        """One code's FER over another's."""
        return PairedRatio(
            self._shared(name, name),
            self._shared(baseline, baseline),
            self._shared(name, baseline),
            same_code=self.codes[name] == self.codes[baseline],
        )

    def ratios(self, name: str) -> dict[str, PairedRatio]:
        """The FER of `name` over each other code's."""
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
    """Decode codes on the same noise, which makes their ratios far more precise.

    Args:
        codes: By name, of one payload and length, or with modulations one number of symbols.
            Each gets `min_errors`.
        undetected: Count those errors too.
        **settings: The receiver, channel and level, as for `simulate`.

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
