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
    """Raised on Ctrl-C during `design`. `code` is the best code so far, untested."""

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
    """Search for the best code for this receiver, test it on fresh noise, and return the result.

    With `payload` in place of k, it also chooses the CRC and the precoder, and for a `length` the
    mother code and the rate matching. A part that is given stays, also as "none".

    With `symbols` or a `modulation`, it also chooses the constellation, the scheme and the number
    of shaping bits. Its baseline is then 5G's uplink code on the modulation that is best for that.

    Args:
        channel: A name, a function, a `Profile`, a `BlockFading` or a `Recorded`. A recording needs
            no level; its first half is searched on, and its second half tested on.
        decoder: A name, or a class with the shape of `ListDecoder`. A class, "bp" and "ensemble"
            get only a precoder that is given.
        interleaver: Fixes it, also as "none". By default it is chosen on a channel whose positions
            differ, and there is none on the others.
        shaping: Fixes the number of shaping bits, also as 0 or "none", or lists their inputs.
        ebn0_db: A level, or (low, high) for one code that is good all along that range.
        target_fer: In place of a level: find the code that needs the least Eb/N0 for it.
        max_undetected: Limits the rate of wrong frames that are accepted. It then chooses the
            confidence threshold too, unless the receiver's dict has a `min_confidence`, even 0.
            It is refused with a modulation.
        seconds, frames: The budget, final test included; 50 s by default. Only one in decoded
            frames is repeatable.
        start: Codes to begin from. Without k, the first gives the size and the CRC.
        progress: Gets a state with `fraction`, `phase`, `code` and `frames_used`.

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
        self._phase = "standard codes"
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
