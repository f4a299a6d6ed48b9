"""The budget and its journal, with measurements that only count what they spend."""

import itertools

import pytest

from polar_agents.output.runs import Run
from polar_agents.search.budget import StaleJournal
from polar_gym.channel.noise import Stream


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def spend(budget, frames, question="work"):
    def measure():
        budget.spend(frames)
        return frames

    return budget.remember(question, measure)


def never():
    raise AssertionError("a replay must not measure")


def test_a_part_is_of_what_is_left_so_that_savings_go_to_later_steps(new_budget):
    budget = new_budget(1000)
    search = budget.allow_all_but(0.2)
    assert search.part(0.25).decodes() == pytest.approx(200)
    spend(budget, 100)
    assert search.part(0.5).decodes() == pytest.approx(350)
    assert search.equal_part(7).decodes() == pytest.approx(100)
    assert search.take(5000).decodes() == pytest.approx(700)


def test_a_grant_passes_the_end_of_a_step_but_not_the_hard_end(new_budget):
    budget = new_budget(1000)
    step = budget.allow(0.5).part(0.2)
    spend(budget, 150)
    assert step.decodes() == 0
    assert step.at_least(40).decodes() == pytest.approx(40)
    assert step.grant(5000).decodes() == pytest.approx(350)


def test_after_an_overrun_seconds_are_still_granted_but_frames_are_not(new_budget):
    counted = new_budget(1000)
    spend(counted, 950)
    assert counted.allow_the_rest(at_least=0.2).decodes() == pytest.approx(50)

    clock = Clock()
    timed = new_budget(10, "seconds", clock=clock)
    clock.now = 30
    test = timed.allow_the_rest(at_least=0.2)
    assert test.decodes() == pytest.approx(2000)
    assert test.seconds_each(4) == pytest.approx(0.5)
    assert not test.is_late
    clock.now = 32.1
    assert test.is_late


def test_endless_tasks_are_paid_for_and_stop_at_the_hard_end(new_budget):
    budget = new_budget(1000)
    results = budget.allow(0.5).results(abs, itertools.repeat((-120,)), cost=lambda frames: frames)
    assert budget.remember("work", lambda: list(results)) == [120] * 5
    assert budget.frames_used == 600


def test_paused_work_takes_no_seconds(new_budget):
    clock = Clock()
    budget = new_budget(10, "seconds", clock=clock)
    clock.now = 1
    with budget.paused():
        clock.now = 100
    clock.now = 101
    assert budget.position() == pytest.approx(0.2)


def test_a_resumed_budget_replays_its_answers_and_then_measures(new_budget):
    run = Run(None)
    spend(new_budget(1000, run=run), 300)
    resumed = new_budget(1000, run=run)
    assert resumed.is_replaying
    assert resumed.remember("work", never) == 300
    assert not resumed.is_replaying
    spend(resumed, 50)
    assert resumed.frames_used == 350


def test_a_resumed_timed_budget_plans_by_the_first_runs_clock(new_budget):
    run = Run(None)
    clock = Clock()
    step = new_budget(10, "seconds", run, clock).allow(1)
    clock.now = 4
    assert step.decodes() == pytest.approx(6000)

    clock.now = 500
    resumed = new_budget(10, "seconds", run, clock)
    assert resumed.allow(1).decodes() == pytest.approx(6000)
    assert resumed.seconds_used == 4


def test_a_journal_of_other_questions_is_refused(new_budget):
    run = Run(None)
    spend(new_budget(1000, run=run), 300, question="old")
    with pytest.raises(StaleJournal):
        new_budget(1000, run=run).remember("new", never)


def test_noise_repeats_for_a_seed_but_not_after_a_restart(new_budget):
    def keys(run):
        budget = new_budget(1000, run=run)
        return {budget.new_key(Stream.SEARCH) for _ in range(3)}

    restarted = Run(None)
    restarted.state["restarts"] = 1
    assert keys(Run(None)) == keys(Run(None))
    assert len(keys(Run(None)) | keys(restarted)) == 6
