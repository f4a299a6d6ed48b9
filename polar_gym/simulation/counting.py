"""Monte Carlo frame error rates: of one code, and of several on the same noise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.codes.scenario import Scenario
from polar_gym.decoding.packed import PackedCode, pack_code
from polar_gym.receiver import DEFAULT_DECODER, DEFAULT_LIST_SIZE
from polar_gym.simulation.error_kinds import ErrorRates, kinds_of
from polar_gym.simulation.intervals import FerResult, PairedRatio
from polar_gym.simulation.trials import (
    TASK_OPERATIONS,
    batches,
    failed_frames,
    failures_of_each,
    frame_cost,
)
from polar_gym.simulation.workers import Pool, open_pool

NOTHING_YET = FerResult(0, 0)
FEW_ERRORS = 100  # with fewer, a count is too rough for most uses


@dataclass(frozen=True)
class StopRule:
    """Stop at the frame that brings `min_errors` errors, or after `max_frames`."""

    min_errors: int | None
    max_frames: int

    def __post_init__(self) -> None:
        vars(self)["max_frames"] = checks.count("max_frames", self.max_frames, 1, checks.MAX_FRAMES)
        if self.min_errors is not None:
            vars(self)["min_errors"] = checks.count("min_errors", self.min_errors)

    def fraction(self, count: FerResult) -> float:
        """How far along a run is. It ends at 1."""
        by_errors = count.errors / self.min_errors if self.min_errors else 0.0
        return min(1.0, max(by_errors, count.frames / self.max_frames))


def simulate(
    code: PolarCode,
    list_size: int = DEFAULT_LIST_SIZE,
    ebn0_db: float | None = None,
    *,
    esn0_db: float | None = None,
    decoder: str = DEFAULT_DECODER,
    channel: str = "awgn",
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
    stop, key = StopRule(min_errors, max_frames), noise_key(checks.seed(seed), Stream.SIMULATION)
    start = ErrorRates.start(scenario) if checks.flag("ber", ber) else NOTHING_YET
    with open_pool(workers, client) as pool:
        return count_errors(scenario, code, key, stop, pool, start, progress)


def count_errors(
    scenario: Scenario,
    code: PolarCode,
    key: int,
    stop: StopRule,
    pool: Pool,
    count: FerResult = NOTHING_YET,
    progress: Callable[[FerResult], None] | None = None,
) -> FerResult:
    """Go on from `count` until `stop`. Any count that `progress` got is a valid start."""
    if stop.fraction(count) == 1:
        return count
    spans = batches(scenario, range(count.frames, stop.max_frames), pool, ramp=True)
    packed, for_kinds = pack_code(code), code if isinstance(count, ErrorRates) else None
    tasks = ((scenario, packed, key, span, for_kinds) for span in spans)
    for failed, kinds, end in pool.map(_failures, tasks):
        if stop.min_errors and count.errors + len(failed) >= stop.min_errors:
            failed = failed[: stop.min_errors - count.errors]
            end = int(failed[-1]) + 1
        meter.report_decodes(end - count.frames, scenario.n)
        if isinstance(count, ErrorRates):
            count = count.plus(kinds[: len(failed)], end)
        else:
            count = FerResult(count.errors + len(failed), end)
        if progress:
            progress(count)
        if stop.fraction(count) == 1:
            break
    return count


def _failures(
    scenario: Scenario, code: PackedCode, key: int, span: range, for_kinds: PolarCode | None
) -> tuple[Any, Any, int]:
    failed = failed_frames(scenario, code, key, span, _is_under_way(scenario, span))
    return failed, for_kinds and kinds_of(scenario, for_kinds, key, failed), span.stop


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
        codes: By name, of one length and payload. Each gets `min_errors`.
        undetected: Count those errors too.
        **settings: The receiver, channel and level, as for `simulate`.

    >>> codes = {name: pg.construct(name, 64, 32) for name in ("5g", "reed-muller")}
    >>> test = pg.compare(codes, list_size=1, ebn0_db=3.0)
    >>> test.ratio("5g", "reed-muller").is_better
    True
    """
    if not isinstance(codes, Mapping) or not codes:
        raise InputError(f"codes is {checks.shown(codes)}; use a dict from names to codes.")
    if len(sizes := {(check_code(code).length, code.payload_bits) for code in codes.values()}) > 1:
        raise InputError(
            f"The codes differ in (length, payload bits): {sizes}; simulate each instead."
        )
    scenario = Scenario.of(next(iter(codes.values())), **settings)
    stop, key = StopRule(min_errors, max_frames), noise_key(checks.seed(seed), Stream.SIMULATION)
    for code in codes.values():
        scenario.receiver.check_fit(code.crc)
    if checks.flag("undetected", undetected):
        ErrorRates.start(scenario)  # refuses the genie
    with open_pool(workers, client) as pool:
        return count_shared_errors(scenario, codes, key, stop, pool, None, undetected)


def count_shared_errors(
    scenario: Scenario | Mapping[PolarCode, Scenario],
    codes: Mapping[str, PolarCode],
    key: int,
    stop: StopRule,
    pool: Pool,
    progress: Callable[[float], bool | None] | None = None,
    undetected: bool = False,
) -> Comparison:
    """`progress` gets the fraction done, and ends the run early by returning True.

    With a `scenario` for each code, they may have receivers of their own.
    """
    distinct = list(dict.fromkeys(codes.values()))
    each = [scenario if isinstance(scenario, Scenario) else scenario[code] for code in distinct]
    packed = [pack_code(code) for code in distinct]
    shared, frames = np.zeros((len(packed), len(packed)), np.int64), 0
    before, passed = 0, np.zeros(len(packed), np.int64)
    spans = batches(each[0], range(stop.max_frames), pool, len(packed), ramp=True)
    tasks = ((each, packed, key, span, distinct if undetected else []) for span in spans)
    for numbers, failed, passes, frames in pool.map(_table, tasks):
        if stop.min_errors:
            enough = (shared.diagonal() + failed.cumsum(axis=0)).min(axis=1) >= stop.min_errors
            if enough.any():
                failed, frames = failed[: enough.argmax() + 1], int(numbers[enough.argmax()]) + 1
        meter.report_decodes((frames - before) * len(packed), each[0].n)
        before = frames
        shared += failed.T.astype(np.int64) @ failed
        passed += passes[: len(failed)].sum(axis=0)
        fraction = stop.fraction(FerResult(int(shared.diagonal().min()), frames))
        if (progress and progress(fraction)) or fraction == 1:
            break
    slots = [distinct.index(code) for code in codes.values()]
    missed = passed[slots].tolist() if undetected else None
    return Comparison(dict(codes), shared[np.ix_(slots, slots)].tolist(), frames, missed)


def _is_under_way(scenario: Scenario, span: range) -> bool:
    """A count that ends within milliseconds should not wait for the screen to compile."""
    return span.stop * frame_cost(scenario) > TASK_OPERATIONS // 2


def _table(
    scenarios: list[Scenario],
    codes: list[PackedCode],
    key: int,
    span: range,
    for_kinds: list[PolarCode],
) -> tuple[Any, Any, Any, int]:
    """The frames on which any code failed; for each, which codes did, and which did unnoticed."""
    screen = _is_under_way(scenarios[0], span)
    if len({scenario.receiver for scenario in scenarios}) == 1:
        failures = failures_of_each(scenarios[0], codes, key, span, screen)
    else:
        pairs = zip(scenarios, codes, strict=True)
        failures = [failed_frames(*pair, key, span, screen) for pair in pairs]
    numbers = np.unique(np.concatenate(failures))
    failed = np.column_stack([np.isin(numbers, each) for each in failures])
    passed = failed.copy()
    for column, code in enumerate(for_kinds):
        if scenarios[column].receiver.detects_errors(code.crc):
            kinds = kinds_of(scenarios[column], code, key, failures[column])
            passed[failed[:, column], column] = kinds[:, 1]
    return numbers, failed, passed, span.stop
