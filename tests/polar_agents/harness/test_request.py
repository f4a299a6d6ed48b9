"""A request says what runs, and how each task is scored."""

import polar_agents as pa
import polar_gym as pg
from polar_agents.harness.entrants import find_entrants
from polar_agents.harness.request import BenchRequest, seed_range
from polar_agents.harness.running.dispatch import carry_out
from polar_agents.output.execution import Execution

TASK = pa.Task("tiny", pg.Scenario(16, 8, list_size=1, ebn0_db=0), frames=80)


class Spender:
    """Pays for one frame after another, and always answers with the same code."""

    def learn(self, session):
        while True:
            session.charge(1, 0)

    def code(self):
        return TASK.scenario.code(range(8, 16))


class WhenAsked:
    """A scorer that only notes when the agent's codes were taken."""

    halvings = 2

    def score(self, codes, pool):
        return {"asked_at": list(codes)}


def test_a_task_is_scored_by_whatever_scorer_it_comes_with():
    request = BenchRequest({TASK: WhenAsked()}, find_entrants(Spender), seed_range(3, 2), False)
    with Execution(workers=1).open("bench", request.identity(), []) as (pool, run):
        rows = carry_out(request, pool, run, 1, None)
    assert [(row["seed"], row["asked_at"]) for row in rows] == [(s, [20, 40, 80]) for s in (3, 4)]


def test_files_always_get_their_own_processes_and_classes_on_request():
    entrants = find_entrants(["random", Spender, "somewhere:Agent"])
    for isolates, expected in [(False, [False, False, True]), (True, [False, True, True])]:
        request = BenchRequest({}, entrants, (0,), isolates)
        assert [request.needs_own_process(entrant) for entrant in entrants] == expected
