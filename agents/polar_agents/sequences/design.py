"""`design_sequence`: resolves its arguments into a request, and runs the plan in a folder."""

import statistics
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from polar_agents.output.execution import Execution, Progress
from polar_agents.output.records import WAY_OUT
from polar_agents.output.runs import Out, Run
from polar_agents.policy.learned import find_policy
from polar_agents.search.arguments import resolve_limit
from polar_agents.search.budget import Budget, StaleJournal
from polar_agents.sequences import folder
from polar_agents.sequences.plan import carry_out
from polar_agents.sequences.ranges import Ranges, checked_ranges
from polar_agents.sequences.request import LONGEST, SequenceRequest, checked_n, scenarios_of
from polar_agents.sequences.result import SequenceResult
from polar_gym import InputError, Receiver, ReliabilitySequence, checks, load_family
from polar_gym.channel.models import DEFAULT_CHANNEL, channel_model
from polar_gym.codes.scenario import warn_of_idle_demapper
from polar_gym.codes.size import Size
from polar_gym.envs.family import Family
from polar_gym.simd.jit import stopwatch
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool

DEFAULT_SECONDS = 300
DEFAULT_TARGET_FER = 0.01


def design_sequence(
    family: Any = None,
    *,
    payload: int | Iterable[int] | str | None = None,
    length: int | Iterable[int] | str | None = None,
    n: int | None = None,
    target_fer: float | None = None,
    crc: str | None = None,
    precoder: Any = None,
    rate_matching: str | None = None,
    interleaver: Any = None,
    modulation: str | None = None,
    list_size: int | None = None,
    decoder: Any = None,
    receiver: Any = None,
    channel: Any = None,
    policy: Any = None,
    seconds: float | None = None,
    frames: int | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> SequenceResult:
    """Design one reliability sequence for many code sizes, as 5G has, and test it.

    A reliability sequence ranks the bit positions. A code of any size takes the most reliable of
    its positions as its information set, so one table serves all sizes. The search begins with an
    order that is fitted to the learned policy's codes, and improves it by simulation. A final test
    compares it with 5G's sequence, on noise that the search never saw.

    Args:
        family: The scenarios to design for, as for `PolarMazeFamilyEnv`. Each has its own size,
            receiver, channel and SNR, so leave out those arguments if you give a family.
        payload, length: The sizes to design for, as numbers or as text such as "12:4:200", which
            is start:step:stop. Each payload is combined with each length that it fits. By default
            the payloads are all from 12 up, and the lengths are the powers of two from 32 to `n`
            and three quarters of each.
        n: The number of positions in the sequence. By default it is the length of the longest
            mother code, or 1,024 without `length`. A longer code is made by repeating bits.
        target_fer: Sets the SNR for each payload and length, as the one at which 5G's sequence has
            this frame error rate. The default is 0.01.
        policy: The learned policy whose codes give the first order, as for `learned_code`.
        seconds, frames: The budget for the search and the final test together, in seconds or in
            decoded frames. The default is 300 seconds. Only a budget in frames gives the same
            result on every run. Finding the SNRs for `target_fer` takes some seconds more.
        progress: A function that is called with the name of the phase, and the fraction of the
            budget that is spent.

    Returns:
        A `SequenceResult`. Its `order` is the sequence, and its `verdict` explains the test.

    >>> family = [{"n": 32, "k": k, "ebn0_db": 2.5} for k in (8, 16, 24)]
    >>> order = pa.design_sequence(family, frames=300_000).order
    >>> len(order), pg.construct(order, length=24, k=12).k
    (32, 12)
    """
    n = None if n is None else checks.length(checks.integer("n", n, 2, LONGEST))
    parts = Size(None, None, crc, precoder, None, rate_matching, None, interleaver, modulation)
    asked = replace(parts, payload=payload, length=length)  # type: ignore[arg-type]
    sizes: Family | Ranges
    if family is None:
        model = channel_model(DEFAULT_CHANNEL if channel is None else channel)
        target_fer = DEFAULT_TARGET_FER if target_fer is None else target_fer
        settled = Receiver.of(receiver, list_size=list_size, decoder=decoder)
        sizes = checked_ranges(asked, n, settled, model, target_fer)
        warn_of_idle_demapper(scenarios_of(sizes), [settled])
    else:
        others = {"list_size": list_size, "decoder": decoder, "receiver": receiver}
        others |= {"channel": channel, "target_fer": target_fer}
        refuse_beside_family(asked.stated() | others)
        sizes = load_family(family)
    if frames is None and seconds is None:
        seconds = DEFAULT_SECONDS
    request = SequenceRequest(
        sizes,
        checked_n(n, scenarios_of(sizes)),
        find_policy(policy),
        resolve_limit(frames, seconds),
        checks.seed(seed),
    )
    execution = Execution(workers, client, out, overwrite)
    with execution.open("sequence", request.settings(), folder.outputs(request.n)) as (pool, run):
        try:
            return _Attempt(request, run, progress).result(execution, pool)
        except StaleJournal:
            raise InputError(
                f"Another version of the search, or another machine, began {run.folder}. {WAY_OUT}"
            ) from None
        finally:
            run.save()


def refuse_beside_family(arguments: dict[str, Any]) -> None:
    """Refuse the first of these arguments that is given, since a family settles them all."""
    for name, value in arguments.items():
        if value is not None:
            raise InputError(
                "A family's scenarios have their own sizes, receivers, channels and SNRs; leave "
                f"out {checks.option(name)}, or the family."
            )


class _Attempt:
    """One pass through the plan, which keeps the caller and the folder up to date."""

    def __init__(self, request: SequenceRequest, run: Run, progress: Progress | None) -> None:
        self._request = request
        self._settings = request.settings()
        self._run = run
        self._progress = progress
        self._phase = ""

    def result(self, execution: Execution, pool: Pool) -> SequenceResult:
        request = self._request
        with stopwatch() as clock:
            self._budget = Budget(
                request.limit,
                request.seed,
                pool,
                self._run,
                operations_per_decode=statistics.mean(map(frame_cost, scenarios_of(request.sizes))),
                clock=clock,
                report=self._report,
            )
            result = carry_out(request, execution, self._budget, self._begin, self._keep)
        folder.write_result(self._run, result, self._settings)
        return result

    def _begin(self, phase: str) -> None:
        self._phase = phase

    def _keep(self, sequence: ReliabilitySequence) -> None:
        if not self._budget.is_replaying:  # during a replay, the folder holds a later order
            folder.write_untested(self._run, sequence, self._settings)

    def _report(self) -> None:
        if self._progress:
            self._progress(self._phase, min(1.0, self._budget.fraction))
