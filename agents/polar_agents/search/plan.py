"""The plan of a design, from the first guess to the final test.

`carry_out` is the whole of it, and the steps follow in the order in which they run. What each step
may spend is in `shares.py`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from polar_agents.search import moves, shares
from polar_agents.search.budget import Allowance, Budget
from polar_agents.search.climbing import climb
from polar_agents.search.exploring import Steps, best_of_each_mother, best_of_each_shape, explore
from polar_agents.search.final_test import FinalTest
from polar_agents.search.floors import Floors
from polar_agents.search.interleaving import (
    best_interleaver,
    best_random_interleaver,
    with_enough_errors,
)
from polar_agents.search.measuring.level import has_known_speed
from polar_agents.search.objective import Objective
from polar_agents.search.recordings import SmallRecording, is_small_recording
from polar_agents.search.request import DesignRequest
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.shapes import Shapes, in_turns
from polar_agents.search.speed import time_decoding
from polar_agents.search.survey import survey
from polar_agents.search.symmetric_sets import symmetric_codes
from polar_agents.search.terrain import CodeTerrain
from polar_agents.search.trial import (
    BEST_PLAIN,
    BEST_STANDARD,
    NO_INTERLEAVER,
    RANDOM_INTERLEAVER,
    SEARCHED,
)
from polar_agents.search.tuning import with_tuned_tables
from polar_gym import PolarCode
from polar_gym.codes.interleavers import Interleaver

_STARTS = 3  # a climb begins from so many of the best codes
_MOTHERS_KEPT = 4  # and from the best code on each of so many mother codes
_STANDARD_SHAPES = 5  # the standard sets are raced in so many of the best shapes
_GUESSES_KEPT = 2  # so many of the learned policy's codes are ranked with the best standard ones
_RUNNERS_UP = 2  # of a climb; their tables are tuned beside the winner's
_TUNED_FINALISTS = 4  # so many codes get the last, long tuning
_FAILURES_PER_MOTHER = 1000  # of a usual code; it takes about so many to rank a mother code
_FAILURES_FOR_A_JOINT_CLIMB = 10_000  # of a usual code; a smaller budget cannot afford one
_FLOOR_FOR_A_JOINT_CLIMB = 0.45  # low-weight codewords must cause this fraction of the errors

# A journal holds this question, which changes whenever the survey's rules do. Without it, a journal
# from other rules would replay, since it asks the same questions at other levels.
_SURVEY_RULES = "levels by a fitted line"


class Observer(Protocol):
    """Is told how a design goes."""

    def begin(self, phase: str) -> None:
        """Take note that the named phase begins."""

    def keep(self, code: PolarCode) -> None:
        """Take note of the best code so far."""


def carry_out(request: DesignRequest, budget: Budget, observer: Observer) -> DesignResult:
    """Search for the best code that the request allows, and test it beside the baselines."""
    requirement = request.requirement
    if requirement.to_dict():
        budget.remember(_SURVEY_RULES, lambda: None)

    guesses = _guess(request, budget)
    observer.keep([*request.starts, *guesses][0])
    if budget.is_timed and not has_known_speed(request.shapes.scenario):
        time_decoding(requirement.for_the_search().levels[-1], budget)
    objective, shapes = _survey_guesses(request, guesses, budget)
    test = FinalTest.planned(requirement, objective, guesses[0], budget)
    search = _Search(shapes, request.starts, budget.allow_all_but(test.share), observer)
    if is_small_recording(objective):
        search = search.on_fitted_profile(objective, guesses[0])
        test = replace(test, follows_a_profile=True)

    plain_guesses = search.choose_plain_shape(objective)
    if shapes.is_positional:
        observer.begin("interleaver")
        search, plain_guesses, random = search.choose_interleaver(plain_guesses, objective)
        observer.begin("standard constructions")
    plain = search.rank_plain_codes(plain_guesses, objective)
    ranked = plain.ranked
    baselines = {BEST_STANDARD: plain.best_standard}
    if shapes.is_positional:
        baselines |= search.sets_behind_other_interleavers(plain, random)
    if shapes.has_precoded_codes:
        observer.begin("codes without a precoder")
        baselines = {BEST_PLAIN: search.climb_to_best_plain_code(plain)} | baselines
        observer.begin("precoded codes")
        ranked = search.rank_precoded_codes(objective, guesses[0])
    observer.keep(ranked[0])

    objective = search.survey_again(requirement.for_the_search(), ranked[0], objective)
    observer.begin("search")
    best = search.improve_and_check(ranked, objective)
    observer.keep(best)

    observer.begin("test")
    return test.result(shapes, {SEARCHED: best} | baselines, plain.standard_name, objective)


def _guess(request: DesignRequest, budget: Budget) -> list[PolarCode]:
    """Return the learned policy's code, or one for each CRC if undetected errors are limited."""
    with budget.paused():
        return request.shapes.guesses(each_crc=bool(request.requirement.max_undetected))


def _survey_guesses(
    request: DesignRequest, guesses: list[PolarCode], budget: Budget
) -> tuple[Objective, Shapes]:
    """Measure the guesses to find the SNR and the thresholds at which codes should be compared.

    Return the objective that does so, and the shapes, without any CRCs that are too weak for a
    limit on undetected errors.
    """
    allowance = budget.allow(shares.SURVEY_POOL).part(shares.SURVEY_PER_CODE * len(guesses))
    objective, adequate_crcs = survey(request.requirement.for_the_search(), guesses, allowance)
    if request.requirement.max_undetected:
        return objective, replace(request.shapes, crc_choices=adequate_crcs)
    return objective, request.shapes


class _PlainCodes(NamedTuple):
    """What the first races found among the codes without a precoder."""

    ranked: list[PolarCode]  # best first
    objective: Objective  # that ranked them
    best_standard: PolarCode
    standard_name: str  # of the construction that gave `best_standard`


class _Interleaved(NamedTuple):
    """What the races of interleavers found."""

    search: "_Search"  # behind the best one
    guesses: list[PolarCode]  # behind it too, best first
    random: PolarCode  # behind the best random one


@dataclass(frozen=True)
class _Search:
    """The steps between the survey and the final test, which share one allowance."""

    shapes: Shapes
    starts: tuple[PolarCode, ...]  # the caller's
    allowance: Allowance
    observer: Observer
    small_recording: SmallRecording | None = None

    def on_fitted_profile(self, objective: Objective, code: PolarCode) -> "_Search":
        """Return the search that compares codes on a small recording's profile."""
        allowance = self.allowance.part(shares.PROFILE_SURVEY)
        small_recording = SmallRecording.of(objective, self.shapes, code, allowance)
        return replace(self, small_recording=small_recording)

    def choose_plain_shape(self, objective: Objective) -> list[PolarCode]:
        """Choose a mother code and a CRC without a precoder, and return the codes, best first."""
        steps: Steps = {moves.mothers: shares.PLAIN_MOTHERS, moves.crcs: shares.REST}
        allowance = self.allowance.part(shares.PLAIN_SHAPES)
        return explore(self.shapes.plain(), steps, self._steering(objective), allowance)

    def choose_interleaver(self, guesses: list[PolarCode], objective: Objective) -> _Interleaved:
        """Find the best random interleaver and, if the interleaver is free, the best of all.

        All later steps, and the caller's codes, stay behind that one.
        """
        plain = self.shapes.plain()
        small = self.small_recording
        judge = small.for_interleavers if small else objective
        judge = with_enough_errors(judge, guesses[0], self.allowance)
        allowance = self.allowance.part(shares.RANDOM_INTERLEAVERS)
        random = best_random_interleaver(plain, guesses[0], judge, allowance)
        if "interleaver" not in plain.free:
            return _Interleaved(self, guesses, random)

        allowance = self.allowance.part(shares.INTERLEAVERS)
        best = best_interleaver(plain, random, self.starts, judge, allowance)
        if small:
            best = small.checked(best, random, self.allowance.part(shares.RECORDED_CHECK))
        self.observer.keep(best)
        starts = tuple(code.with_interleaver(best.interleaver) for code in self.starts)
        search = replace(self, shapes=self.shapes.behind(best), starts=starts)
        plain = search.shapes.plain()
        leaders = [best, *best_of_each_shape(guesses)[:_STANDARD_SHAPES]]
        with self.allowance.budget.paused():
            shapes = [plain.shape_of(code) for code in leaders]
            guesses = [code for code in map(plain.guess, shapes) if plain.allows(code)]
        return _Interleaved(search, list(dict.fromkeys(guesses)), random)

    def rank_plain_codes(self, guesses: list[PolarCode], objective: Objective) -> _PlainCodes:
        """Race the standard sets in the shapes of the best guesses.

        The best of those are then ranked with the learned policy's codes and the caller's.
        """
        plain = self.shapes.plain()
        objective = self._steering(objective)
        climb_share = shares.PLAIN_LISTING if self.shapes.has_precoded_codes else shares.REST
        objective = objective.with_listing(guesses[0], self.allowance.part(climb_share))
        with self.allowance.budget.paused():
            leaders = best_of_each_shape(guesses)[:_STANDARD_SHAPES]
            names = plain.standard_codes(leaders, closest_first=objective.high_snr.is_rare)
        standards = self._race(objective, list(names), shares.STANDARD_SETS)

        own = [code for code in self.starts if plain.allows(code)]
        entrants = [*own, *guesses[:_GUESSES_KEPT], *standards[:_STARTS]]
        entrants += self._rank_symmetric_sets(standards[0], objective)[:_STARTS]
        ranked = self._race(objective, entrants, shares.PLAIN_STARTS)
        return _PlainCodes(ranked, objective, standards[0], names[standards[0]])

    def _rank_symmetric_sets(self, like: PolarCode, objective: Objective) -> list[PolarCode]:
        """Return codes with many automorphisms, best first, if the decoder is a plug-in."""
        if self.shapes.scenario.receiver.algorithm.runs_on_list_kernel:
            return []
        with self.allowance.budget.paused():
            codes = symmetric_codes(self.shapes.plain().shape_of(like))
        return self._race(objective, codes, shares.SYMMETRIC_SETS) if codes else []

    def sets_behind_other_interleavers(
        self, plain: _PlainCodes, random: PolarCode
    ) -> dict[str, PolarCode]:
        """Return the best standard codes behind the interleaver of `random`, and behind none."""

        def best_behind(interleaver: Interleaver | None, share: float) -> PolarCode:
            if interleaver == plain.best_standard.interleaver:
                return plain.best_standard
            like = plain.best_standard.with_interleaver(interleaver)
            with self.allowance.budget.paused():
                codes = self.shapes.plain().behind(like).standard_codes([like], closest_first=False)
            return self._race(plain.objective, list(codes), share)[0]

        return {
            RANDOM_INTERLEAVER: best_behind(random.interleaver, shares.SETS_BEHIND_RANDOM),
            NO_INTERLEAVER: best_behind(None, shares.SETS_BEHIND_NONE),
        }

    def climb_to_best_plain_code(self, plain: _PlainCodes) -> PolarCode:
        """Improve the best plain codes briefly, for a baseline that a precoder has to beat."""
        terrain = CodeTerrain(self.shapes.plain(), plain.objective)
        return climb(terrain, plain.ranked[:_STARTS], self.allowance.part(shares.PLAIN_CLIMB))[0]

    def rank_precoded_codes(self, objective: Objective, guess: PolarCode) -> list[PolarCode]:
        """Choose the mother code, the CRC, a standard set and a kind of parity table, in turn.

        Return the best of those codes, ranked with the caller's and with one code on each of the
        other good mother codes.
        """
        steps: Steps = {
            moves.mothers: shares.PRECODED_MOTHERS,
            moves.crcs: shares.PRECODED_CRCS,
            moves.standard_sets: shares.PRECODED_SETS,
            moves.other_tables: shares.REST,
        }
        objective = self._steering(objective)
        share = self._share_for_precoded_shapes(objective, guess)
        ranked = explore(self.shapes, steps, objective, self.allowance.part(share))
        on_other_mothers = [
            moves.crc_as_parities(self.shapes, code)[0]
            for code in best_of_each_mother(ranked)[1:_MOTHERS_KEPT]
        ]
        entrants = [*self.starts, *ranked[: 2 * _STARTS], *on_other_mothers]
        return self._race(objective, entrants, shares.PRECODED_STARTS)

    def _share_for_precoded_shapes(self, objective: Objective, guess: PolarCode) -> float:
        """Return the share that is enough to rank the mother codes, within its bounds."""
        failures = _FAILURES_PER_MOTHER * len(self.shapes.mothers(guess))
        wanted = failures * objective.decodes_per_failure / max(1, self.allowance.decodes())
        return min(max(shares.PRECODED_SHAPES_LEAST, wanted), shares.PRECODED_SHAPES_MOST)

    def survey_again(
        self, requirement: Requirement, best: PolarCode, objective: Objective
    ) -> Objective:
        """Return the objective with its SNR and threshold set anew, for the best code so far."""
        allowance = self.allowance.part(shares.SECOND_SURVEY)
        return survey(requirement, [best], allowance, earlier=objective).objective

    def improve_and_check(self, ranked: list[PolarCode], objective: Objective) -> PolarCode:
        """Return the result of `improve`, unless a small recording's frames speak against it."""
        small = self.small_recording
        if not small:
            return self.improve(ranked, objective)
        climb = replace(self, allowance=self.allowance.part(shares.CLIMB_ON_A_PROFILE))
        return small.checked(climb.improve(ranked, small.fitted), ranked[0], self.allowance)

    def improve(self, ranked: list[PolarCode], objective: Objective) -> PolarCode:
        """Climb from the best codes by swapping information bits, and return the best one found.

        Where parity tables can be tuned, the climb keeps them random, since that is quicker, and
        leaves part of the allowance for tuning them afterwards.
        """
        varied = in_turns([best_of_each_mother(ranked)[:_MOTHERS_KEPT], ranked[:_STARTS]])
        starts = list(dict.fromkeys(varied))
        listing = objective.with_listing(
            starts[0], self.allowance.part(shares.TUNED_LISTING), tables_of=self.shapes
        )
        # Where errors can be counted, the counts decide, and a listing only serves the tuning.
        judge = listing if objective.floors else objective
        if not (listing.floors and listing.tunes_tables):
            return self._climb(judge, starts, self.allowance)[0]

        # Where the order of the bits matters, a union bound is a rough guide, fit only for tuning.
        trusts_floors = not self.shapes.is_positional
        is_joint = trusts_floors and self._calls_for_joint_climb(
            objective, listing.floors, starts[0]
        )
        share = shares.UNTUNED_CLIMB_BEFORE_JOINT if is_joint else shares.UNTUNED_CLIMB
        peaks = self._climb(objective, starts, self.allowance.part(share))

        self.observer.begin("tuning the precoder")
        tuned = self._with_kinds_of_table(listing, peaks, starts[0])
        tuned = self._race(listing if trusts_floors else judge, tuned, shares.TUNED_STARTS)
        if is_joint:
            tuned = self._climb_with_tables(listing, tuned)
        last_tuning = self.allowance.part(shares.LAST_TUNING)
        tuned = with_tuned_tables(tuned[:_TUNED_FINALISTS], listing, last_tuning)
        return judge.race([*tuned, peaks[0]], self.allowance).codes[0]

    def _calls_for_joint_climb(self, objective: Objective, floors: Floors, code: PolarCode) -> bool:
        """Return whether sets and tables should climb together.

        They should if low-weight codewords cause many of the errors, and the budget is ample.
        """
        needed = _FAILURES_FOR_A_JOINT_CLIMB * objective.decodes_per_failure
        is_ample = self.allowance.decodes() > needed
        floor = floors.expected_at_high_snr(code)
        return is_ample and floor > _FLOOR_FOR_A_JOINT_CLIMB * objective.high_snr.fer

    def _with_kinds_of_table(
        self, listing: Objective, peaks: list[PolarCode], start: PolarCode
    ) -> list[PolarCode]:
        """Return the climb's best code and its start with each kind of table, briefly tuned."""
        codes = [
            *moves.other_tables(self.shapes, peaks[0]),
            *moves.other_tables(self.shapes, start),
            *peaks[1:][:_RUNNERS_UP],
        ]
        return with_tuned_tables(codes, listing, self.allowance.part(shares.FIRST_TUNING))

    def _climb_with_tables(self, listing: Objective, ranked: list[PolarCode]) -> list[PolarCode]:
        """Climb from the best tuned codes, tuning each neighbour's table before it is judged."""
        terrain = CodeTerrain(self.shapes, listing)
        return climb(terrain, ranked[:_STARTS], self.allowance.part(shares.JOINT_CLIMB))

    def _climb(
        self, objective: Objective, starts: list[PolarCode], allowance: Allowance
    ) -> list[PolarCode]:
        """Climb while the observer keeps the best code, and return the codes met, best first."""
        return climb(CodeTerrain(self.shapes, objective), starts, allowance, self.observer.keep)

    def _steering(self, objective: Objective) -> Objective:
        """Return the objective to compare codes by: this, or a small recording's profile's."""
        return self.small_recording.fitted if self.small_recording else objective

    def _race(self, objective: Objective, codes: list[PolarCode], share: float) -> list[PolarCode]:
        """Race the codes on that share of what is left, and return them, best first."""
        return objective.race(codes, self.allowance.part(share)).codes
