"""The design of a sequence, from top to bottom."""

from collections.abc import Callable

import numpy as np

from polar_agents.output.execution import Execution
from polar_agents.search.budget import Budget
from polar_agents.sequences.alone import codes_alone
from polar_agents.sequences.final_test import Examiner, cases_of, errors_to_count
from polar_agents.sequences.improving import improved
from polar_agents.sequences.lines import lines_of
from polar_agents.sequences.ranges import Ranges
from polar_agents.sequences.request import SequenceRequest
from polar_agents.sequences.result import SequenceResult
from polar_agents.sequences.start import fitted_order
from polar_agents.sequences.summary import highest_ratios
from polar_gym import ReliabilitySequence
from polar_gym.codes.constructions.sequence import extended

# Shares of the budget. The search has the rest.
_START = 0.06  # the policy's sets matter most when there is little time to improve on them
_ALONE = 0.07  # designs for single sizes, which show what nesting costs
_TEST = 0.17
_RETEST = 0.04  # the highest of many noisy ratios is too high, so the worst sizes are tested again

_RETESTED = 3
_RETEST_FACTOR = 4  # of the errors


def carry_out(
    request: SequenceRequest,
    execution: Execution,
    budget: Budget,
    begin: Callable[[str], None],
    keep: Callable[[ReliabilitySequence], None],
) -> SequenceResult:
    """Design and test the sequence. `begin` is told each phase, and `keep` each new order."""
    begin("finding each size's SNR")
    sizes = request.sizes
    family = sizes.family(budget) if isinstance(sizes, Ranges) else sizes
    lines = lines_of(family)
    longest = max(member.scenario.n for member in family)

    def whole(order: np.ndarray) -> ReliabilitySequence:
        return ReliabilitySequence(extended(order, request.n).tolist())

    begin("fitting a first order to the learned policy")
    for_start = budget.allow(_START)
    first = np.array(
        budget.remember("start", lambda: fitted_order(lines, longest, request.policy, for_start))
    )
    keep(whole(first))

    begin("improving the order")
    position, decodes = budget.position(), budget.frames_used
    for_search = budget.allow_all_but(_ALONE + _TEST + _RETEST)
    order, usual_fer = improved(first, lines, for_search)
    if budget.is_timed and budget.frames_used > decodes:  # now the real speed is known
        budget.decodes = (budget.frames_used - decodes) / (budget.position() - position)
    sequence = whole(order)
    keep(sequence)

    begin("designing for single sizes")
    cases = cases_of(lines)
    alone = codes_alone(sequence, cases, budget.allow(_ALONE), execution)
    examiner = Examiner(sequence, request.policy, alone)

    begin("testing")
    for_test = budget.allow(max(_TEST, 1 - _RETEST - budget.position()))
    errors = errors_to_count(for_test.decodes(), usual_fer, len(cases))
    tested = examiner.run(cases, errors, for_test)
    worst = [each.case for each in highest_ratios(tested)[:_RETESTED]]
    retested = examiner.run(worst, _RETEST_FACTOR * errors, budget.allow(_RETEST))
    return SequenceResult(
        sequence=sequence,
        start=whole(first),
        family=family,
        tested=tested,
        retested=retested,
        seed=request.seed,
        frames_used=budget.frames_used,
        seconds_used=budget.seconds_used,
    )
