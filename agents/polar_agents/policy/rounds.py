"""Trains a policy in rounds: play its paths in scenarios of a family, then fit its model again."""

import copy
import functools
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from polar_agents.output.execution import Progress
from polar_agents.output.runs import Run
from polar_agents.policy.coverage import Coverage, coverage_of, has_met
from polar_agents.policy.fitting import Example, fitted
from polar_agents.policy.learned import LearnedPolicy
from polar_agents.policy.network import follows_gains, initial_weights, with_gain_inputs
from polar_agents.policy.playing import PlayedGroup, play
from polar_agents.policy.request import PolicyRequest
from polar_agents.policy.schedule import draw_groups, plan_rounds
from polar_gym import __version__
from polar_gym.channel.noise import Stream, noise_key
from polar_gym.simulation.workers import Pool

_FITTING_SHARE = 0.2  # of the time, roughly


class TrainingRounds:
    """The training that a request asks for, from where the checkpoint of `run` left it.

    All that it draws follows from the seed, so a run that resumes ends as an unbroken one does.
    """

    def __init__(self, request: PolicyRequest, run: Run) -> None:
        self._request = request
        self._run = run
        self._start = request.start.part(request.has_profiles) if request.start else None
        key = noise_key(request.seed, Stream.TRAINING) % 2**64
        if self._start:  # with the seed alone, it might replay the groups that it was fitted to
            key += int(self._start.digest, 16)
        rng = np.random.default_rng(key)
        self._groups = draw_groups(request.env.family, request.frames, rng)
        self._rounds = plan_rounds(len(self._groups), is_continued=bool(self._start))
        self._weights = copy.deepcopy(self._start.weights) if self._start else initial_weights(rng)
        if request.has_profiles:
            self._weights = with_gain_inputs(self._weights)
        for name, values in run.state.get("weights", {}).items():
            self._weights[name][...] = values
        self._played = [PlayedGroup(*stored) for stored in run.state.get("played", ())]
        run.state["played"] = self._played  # the same list, so that each checkpoint is up to date

    def finish(self, pool: Pool, progress: Progress | None = None) -> None:
        """Take the rounds that are left."""
        examples: list[Example] = []
        with threadpool_limits(1, "blas"):  # more would take the pool's cores, and change the sums
            for number in range(self._run.state.get("rounds", 0), len(self._rounds)):
                self._play(number, pool, progress)
                for group in self._played[len(examples) :]:
                    examples.append(group.example(self._request.env, follows_gains(self._weights)))
                self._fit(number, examples, pool, progress)

    def policy(self) -> LearnedPolicy:
        """Return the policy with the weights of the latest fit."""
        request = self._request
        provenance: dict[str, Any] = {
            "polar_gym": __version__,
            "numpy": np.__version__,
            "family": request.family_name,
            "family_sha256": request.family_digest,
            "seed": request.seed,
            "frames": request.frames,
            "frames_used": sum(group.frames * len(group.lost) for group in self._played),
            "episodes": sum(len(group.lost) for group in self._played),
        }
        if self._start:
            provenance["start"] = {"policy": self._start.digest} | self._start.provenance
        members = {group.member for group in self._played}
        scenarios = (request.env.family[member].scenario for member in members)
        coverage = coverage_of(scenarios)
        return LearnedPolicy(self._weights, provenance, coverage, _kept(request.start, coverage))

    def _play(self, number: int, pool: Pool, progress: Progress | None) -> None:
        """Play those groups of the round with this number that have not been played yet."""
        self._report(progress, number, "simulating codes")
        groups = self._groups[len(self._played) : self._rounds[number].end]
        tasks = ((self._request.env, self._weights, group) for group in groups)
        for played in pool.map(play, tasks):
            self._played.append(played)
            self._run.save_if_due()
            self._report(progress, number, "simulating codes")
        self._run.save()

    def _fit(
        self, number: int, examples: list[Example], pool: Pool, progress: Progress | None
    ) -> None:
        """End the round with this number: fit the weights to the examples, and save them."""
        rng = np.random.default_rng([self._request.seed, number])
        report = functools.partial(self._report, progress, number, "fitting the model")
        _, steps, step_size = self._rounds[number]
        self._weights = fitted(self._weights, examples, steps, step_size, rng, pool, report)
        weights = {name: array.tolist() for name, array in self._weights.items()}
        self._run.state.update(rounds=number + 1, weights=weights)
        self._run.save()

    def _report(
        self, progress: Progress | None, number: int, phase: str, share_of_fit: float = 0
    ) -> None:
        """Tell `progress` how far the whole training is, in the round with this number."""
        if not progress:
            return
        steps = [each.fit_steps for each in self._rounds]
        fitting = (sum(steps[:number]) + share_of_fit * steps[number]) / sum(steps)
        playing = len(self._played) / len(self._groups)
        done = playing + _FITTING_SHARE * (fitting - playing)
        progress(f"round {number + 1} of {len(self._rounds)}, {phase}", done)


def _kept(start: LearnedPolicy | None, coverage: Coverage) -> LearnedPolicy | None:
    """Return the part of the start that knows a kind of channel which this coverage lacks."""
    if not start:
        return None
    for on_profile in (False, True):
        part = start.part(on_profile)
        if has_met(part.coverage, on_profile) and not has_met(coverage, on_profile):
            return part
    return None
