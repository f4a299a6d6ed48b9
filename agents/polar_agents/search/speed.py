"""Times a user's decoder or channel, whose speed a budget in seconds cannot know beforehand."""

from polar_agents.search import shares
from polar_agents.search.budget import Budget
from polar_agents.search.measuring.level import counting_for
from polar_gym import Scenario
from polar_gym.channel import meter
from polar_gym.channel.noise import Stream
from polar_gym.codes.constructions.standards import standard_code

_ENOUGH_SECONDS = 0.1  # a longer batch would tell no more
_GROWTH = 4  # of a batch that was too short
_MOST_FRAMES = 2**14  # in a batch


def time_decoding(scenario: Scenario, budget: Budget) -> None:
    """Tell a timed budget how many decodes to expect, from growing batches on all the workers."""
    code = standard_code("beta", scenario)  # which a user's decoder is known to take
    method = counting_for(scenario)
    prepared = [method.prepare(code)]
    key = budget.new_key(Stream.SEARCH)
    workers = budget.pool.size()
    enough_seconds = min(_ENOUGH_SECONDS, shares.TIMING * budget.limit.amount)

    def seconds_for(frames: int) -> float:
        started = budget.seconds_used
        tasks = [(scenario, prepared, key, range(frames), False)] * workers
        for sample in budget.pool.map(method.sample_frames, tasks):
            budget.spend(sample.decodes)
            meter.report_decodes(sample.decodes, code.n)
        return budget.seconds_used - started

    def decodes_per_second() -> float:
        frames = 1
        with budget.paused():  # the first call may compile
            seconds_for(frames)
        seconds = seconds_for(frames)
        while seconds < enough_seconds and frames < _MOST_FRAMES:
            frames *= _GROWTH
            seconds = seconds_for(frames)
        return workers * frames / max(seconds, enough_seconds / _MOST_FRAMES)

    budget.decodes = budget.limit.amount * budget.remember("speed", decodes_per_second)
