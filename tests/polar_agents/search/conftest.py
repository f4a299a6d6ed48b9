import time

import pytest

from polar_agents.output.runs import Run
from polar_agents.search.budget import Budget, BudgetLimit
from polar_gym.simulation.workers import open_pool


@pytest.fixture
def new_budget():
    """Makes budgets on one worker. A timed one expects 1,000 decodes in each second."""
    with open_pool(1) as pool:

        def make(amount, unit="frames", run=None, clock=time.monotonic):
            return Budget(
                BudgetLimit(amount, unit),
                seed=0,
                pool=pool,
                run=run or Run(None),
                operations_per_decode=4e6,
                clock=clock,
                report=lambda: None,
            )

        yield make
