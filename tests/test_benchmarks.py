"""What the benchmark scripts rely on to publish true figures."""

import pytest

import common
import intervals
import polar_gym as pg


def test_a_link_keeps_the_whole_receiver_and_any_level():
    receiver = pg.Receiver(4, fixed_point="5,6,8,1", min_confidence=0.9)
    scenario = pg.Scenario(16, 8, receiver=receiver, channel="bec", probability=0.2)
    assert pg.Scenario(16, 8, **common.link_of(scenario)) == scenario


def test_kept_work_belongs_to_one_version_of_the_source(tmp_path):
    (tmp_path / "agents").mkdir()
    digests = []
    for name in ("search.py", "policy.npz", "blind-v1.runs.json"):
        (tmp_path / "agents" / name).write_text(name)
        digests.append(common.source_digest(tmp_path))
    assert digests[0] != digests[1] == digests[2]


@pytest.mark.parametrize("shape", ["1 task, 23 targets", "3 tasks"])
def test_a_suites_intervals_cover_at_five_seeds(shape):
    """With 200 trials, a true coverage of 95% gives 91% or more, and one of 83% does not."""
    shares = intervals.suite_coverage(intervals.LUCKS["normal"], intervals.SHAPES[shape], 200)
    assert min(shares) >= 0.91


@pytest.mark.parametrize("luck", intervals.LUCKS)
def test_a_single_tasks_interval_covers_at_five_seeds(luck):
    assert intervals.median_coverage(intervals.LUCKS[luck], 10_000) >= 0.95
