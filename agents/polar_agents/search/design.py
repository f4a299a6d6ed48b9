"""`design`: resolves its arguments into a request, and runs the plan for it in a folder."""

import contextlib
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from polar_agents.output.execution import Execution
from polar_agents.output.runs import CODE_FILE, DESIGN_REPORT, Out
from polar_agents.search import arguments, plan
from polar_agents.search.arguments import DEFAULT_SECONDS, check_budget
from polar_agents.search.budget import Budget, StaleJournal
from polar_agents.search.folder import FIGURE, Folder
from polar_agents.search.qam import arguments as qam_arguments
from polar_agents.search.qam import plan as qam_plan
from polar_agents.search.request import DesignRequest
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import Shapes
from polar_agents.search.starts import fit_starts
from polar_gym import PolarCode, Receiver, checks
from polar_gym.channel.models import channel_model
from polar_gym.codes.code import check_code
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.size import Size
from polar_gym.simd.jit import stopwatch
from polar_gym.simulation.trials import frame_cost
from polar_gym.simulation.workers import Pool

__all__ = ["DEFAULT_SECONDS", "DesignInterrupted", "DesignProgress", "check_budget", "design"]

logger = logging.getLogger("polar_gym")

Levels = float | tuple[float, float] | None


@dataclass(frozen=True)
class DesignProgress:
    """How far a design has come, as its `progress` function is told."""

    fraction: float  # of the budget that is spent
    phase: str
    code: PolarCode  # the best so far
    frames_used: int


class DesignInterrupted(KeyboardInterrupt):
    """Raised on Ctrl-C during `design`. With `out`, the same call resumes the search.

    Attributes:
        code: The best code so far. It has not been through the final test.
    """

    def __init__(self, code: PolarCode) -> None:
        super().__init__()
        self.code = code


def design(
    n: int | None = None,
    k: int | None = None,
    crc: str | None = None,
    list_size: int | None = None,
    ebn0_db: Levels = None,
    *,
    esn0_db: Levels = None,
    decoder: Any = None,
    channel: Any = "awgn",
    start: PolarCode | Iterable[PolarCode] = (),
    frames: int | None = None,
    seconds: float | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    client: Any = None,
    out: Out = None,
    overwrite: bool = False,
    progress: Callable[[DesignProgress], None] | None = None,
    precoder: Any = None,
    payload: int | None = None,
    length: int | None = None,
    rate_matching: str | None = None,
    receiver: Any = None,
    probability: Levels = None,
    target_fer: float | None = None,
    max_undetected: float | None = None,
    interleaver: Any = None,
    modulation: str | None = None,
    symbols: int | None = None,
    scheme: str | None = None,
    shaping: Any = None,
) -> DesignResult:
    """Search for the code that loses the fewest frames with a given receiver and channel.

    The search compares candidates by simulation. A final test then measures the best one beside
    baselines, such as 5G's code, on noise that the search never saw. The searched code is returned
    only if it is significantly better than they are; otherwise the best baseline is.

    What the search chooses depends on how you give the size:

    - With `n` and `k`, it chooses the information set.
    - With `payload` in place of `k`, it also chooses the CRC and the precoder. For a `length`, it
      chooses the mother code and the rate matching too.
    - With `symbols` or a `modulation`, it also chooses the constellation, the scheme and the number
      of shaping bits. The main baseline is then 5G's uplink code on the modulation that suits it
      best.

    Any part that you give is kept. Give "none" to rule a part out, as in `crc="none"`.

    Args:
        channel: A channel's name, your own function, a `Profile`, a `BlockFading` or a `Recorded`.
            A recording needs no SNR. The search uses its first half, and the test its second.
        decoder: A decoder's name, or a class with the methods of `ListDecoder`. For a class, "bp"
            and "ensemble", the search adds no precoder of its own.
        interleaver: The interleaver to keep, or "none". By default the search chooses one where it
            matters in which position a bit is sent, and uses none elsewhere.
        shaping: The number of shaping bits, or a list of their positions. 0 or "none" rules out
            shaping.
        ebn0_db: The Eb/N0 in dB to design for, or a pair (low, high) for one code that is good
            over that whole range.
        target_fer: A frame error rate (FER) to design for, in place of an SNR. The search then
            looks for the code that reaches it at the lowest SNR.
        max_undetected: The highest allowed rate of undetected errors, which are wrong frames that
            the receiver accepts. The search then also chooses the receiver's confidence threshold,
            unless `receiver` sets `min_confidence`. To rule out a threshold, give `receiver` as a
            dict with a `min_confidence` of 0. The limit cannot be used with a modulation.
        seconds, frames: The budget for the search and the final test together, in seconds or in
            decoded frames. The default is 50 seconds. Only a budget in frames gives the same
            result on every run.
        start: One or more codes for the search to start from, beside its own. Without `k` or
            `payload`, the first one gives the size and the CRC.
        progress: A function that is called now and then with one object. Its attributes are
            `fraction` (of the budget that is spent), `phase`, `code` (the best so far) and
            `frames_used`.

    Returns:
        A `DesignResult`. Its `code` is the code to use, and its `verdict` explains the result.

    >>> result = pa.design(n=32, k=16, list_size=8, ebn0_db=3.0, frames=200_000)
    >>> result.code.k, result.fer.fer < 0.02
    (16, True)
    """
    starts = [check_code(code) for code in checks.one_or_many("start", start) if code is not None]
    asked = Size(n, k, crc, precoder, length, rate_matching, payload, interleaver)
    asked = replace(asked, modulation=modulation, symbols=symbols, scheme=scheme, shaping=shaping)
    settled_receiver = Receiver.of(receiver, list_size=list_size, decoder=decoder)
    link = channel_model(channel)
    shapes_for: Callable[[Requirement, int], Shapes]
    if qam_arguments.is_modulated(asked, starts):
        qam_arguments.refuse_limit(max_undetected)
        asked = qam_arguments.completed(asked, starts)
        sizes = qam_arguments.allowed_sizes(asked, settled_receiver, link)
        size = sizes[0]
        shapes_for = partial(qam_arguments.resolve_shapes, asked, sizes)
    else:
        size, free_parts = arguments.resolve_size(asked, starts)
        shapes_for = partial(arguments.resolve_shapes, asked, free_parts)
    arguments.check_client(client, link)
    requirement = arguments.resolve_requirement(
        size,
        settled_receiver,
        link,
        {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "probability": probability},
        target_fer=target_fer,
        max_undetected=max_undetected,
        may_add_threshold=not arguments.rules_out_threshold(receiver),
    )
    limit = arguments.resolve_limit(frames, seconds)
    seed = checks.seed(seed)
    shapes = shapes_for(requirement, seed)
    request = DesignRequest(requirement, shapes, fit_starts(shapes, starts), limit, seed)
    return _run(request, Execution(workers, client, out, overwrite), progress)


def _run(
    request: DesignRequest, execution: Execution, progress: Callable[[DesignProgress], None] | None
) -> DesignResult:
    """Open the folder, and begin or resume its design.

    If the folder's journal cannot be replayed, a finished design is read from its report, and an
    unfinished one starts again from its best code.
    """
    outputs = [CODE_FILE, DESIGN_REPORT]
    if request.shapes.scenario.modulation:
        outputs.append(FIGURE)
    with execution.open("design", request.settings(), outputs) as (pool, run):
        folder = Folder(run, request)
        with contextlib.suppress(StaleJournal):
            return _Attempt(folder, pool, progress).result()
        if earlier := folder.earlier_result():
            logger.warning(
                f"Another version of the search finished {run.folder}, so its verdict is shown as "
                f"it was. To design again, give {checks.option('overwrite')}."
            )
            return earlier
        folder.start_again()
        return _Attempt(folder, pool, progress).result()


class _Attempt:
    """One pass through the plan. As its observer, it keeps the caller and the folder up to date."""

    def __init__(
        self, folder: Folder, pool: Pool, progress: Callable[[DesignProgress], None] | None
    ) -> None:
        self._folder = folder
        self._pool = pool
        self._progress = progress
        self._phase = "standard constructions"
        shapes = folder.request.shapes
        self._best = standard_code("gaussian", shapes.modelled(shapes.scenario))

    def result(self) -> DesignResult:
        """Carry out the plan, and write its result. On Ctrl-C, save the journal instead."""
        request = self._folder.request
        if inherited := self._folder.inherited_code():
            request = request.with_first_start(inherited)
        try:
            with stopwatch() as clock:
                self._budget = Budget(
                    request.limit,
                    request.seed,
                    self._pool,
                    self._folder.run,
                    operations_per_decode=frame_cost(request.shapes.scenario),
                    clock=clock,
                    report=self._report,
                )
                its_plan = qam_plan if request.shapes.scenario.modulation else plan
                result = its_plan.carry_out(request, self._budget, self)
        except KeyboardInterrupt:
            self._folder.run.save()
            raise DesignInterrupted(self._best) from None
        self._folder.write_result(result)
        return result

    def begin(self, phase: str) -> None:
        self._phase = phase

    def keep(self, code: PolarCode) -> None:
        self._best = code
        if not self._budget.is_replaying:  # during a replay, the folder holds a later code
            self._folder.write_code(code, "The search has not finished; this code is untested.")

    def _report(self) -> None:
        if self._progress:
            spent = min(1.0, self._budget.fraction)
            self._progress(DesignProgress(spent, self._phase, self._best, self._budget.frames_used))
