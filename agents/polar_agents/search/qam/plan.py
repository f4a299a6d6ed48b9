"""The plan of a design for symbols of QAM. What each step may spend is in `shares.py`."""

from dataclasses import replace

from polar_agents.search import shares
from polar_agents.search.budget import Allowance, Budget
from polar_agents.search.climbing import climb
from polar_agents.search.exploring import Steps, explore
from polar_agents.search.objective import Objective
from polar_agents.search.plan import Observer
from polar_agents.search.qam import moves
from polar_agents.search.qam.baselines import Baselines, Placed
from polar_agents.search.qam.final_test import ModulatedTest
from polar_agents.search.qam.shapes import ModulatedShapes
from polar_agents.search.qam.shaping import with_best_shaping_bits
from polar_agents.search.request import DesignRequest
from polar_agents.search.requirement import Requirement
from polar_agents.search.result import DesignResult
from polar_agents.search.speed import time_decoding
from polar_agents.search.survey import level_with_fer, survey
from polar_agents.search.terrain import CodeTerrain
from polar_agents.search.trial import SEARCHED
from polar_gym import PolarCode, Scenario

_SHAPES_REFINED = 3  # so many of the best shapes get their own shaping bits and many sets...
_AMPLE_DECODES = 300_000  # ...unless the budget is smaller, and quicker than constructing those
_FEWEST_ERRORS = 10_000  # that the whole budget would count at the level of the search
_HIGHEST_FER = 0.5  # above it, good and bad codes fail alike
_NOISIER = 3  # the search runs at this multiple of the FER that was asked for...
_HIGHEST_CHOSEN_FER = 0.08  # ...but not above this


def carry_out(request: DesignRequest, budget: Budget, observer: Observer) -> DesignResult:
    """Search for the best code that the request allows, and test it beside the baselines."""
    shapes = request.shapes
    assert isinstance(shapes, ModulatedShapes)
    requirement = request.requirement

    observer.begin("constellation")
    with budget.paused():
        shapes = replace(shapes, fer=requirement.target_fer or shapes.fer)
        guesses = shapes.guesses()
        favourite = shapes.shape_of(guesses[0])
    observer.keep([*request.starts, *guesses][0])
    first_levels = _first_levels(requirement, guesses[0], favourite.level_db)
    if budget.is_timed:
        time_decoding(first_levels.levels[-1], budget)
    surveying = budget.allow(shares.MODULATED_SURVEY)
    asked = survey(first_levels, guesses[:1], surveying).objective
    test = ModulatedTest.planned(requirement, asked, guesses[0], budget)
    allowance = budget.allow_all_but(test.share)
    objective = _where_codes_differ(asked, guesses[0], favourite.level_db, allowance)

    if not requirement.target_fer:
        shapes = replace(shapes, fer=objective.high_snr.fer / _NOISIER)
    ranked = _rank_shapes(shapes, guesses, objective, allowance.part(shares.MODULATED_SHAPES))
    observer.keep(ranked[0])
    surveying = allowance.part(shares.MODULATED_SURVEY)
    asked = survey(requirement, ranked[:1], surveying, earlier=asked).objective
    near_db = objective.high_snr.scenario.level_db
    objective = _where_codes_differ(asked, ranked[0], near_db, allowance)

    observer.begin("search")
    ranking = allowance.part(shares.MODULATED_SETS)
    ranked = _rank_sets(shapes, ranked, request.starts, objective, ranking)
    observer.keep(ranked[0])
    climbing = allowance.part(shares.MODULATED_CLIMB)
    best = climb(CodeTerrain(shapes, objective), ranked[:1], climbing, observer.keep)[0]
    observer.keep(best)

    observer.begin("baselines")
    test = test.comparing_at(asked.high_snr.fer)
    ours, asked = _placed_for_the_test(best, test, asked, objective.high_snr.scenario, allowance)
    placed, standard_name = Baselines(replace(shapes, fer=test.fer), ours).chosen(allowance)

    observer.begin("test")
    placed = {SEARCHED: ours} | placed
    test = replace(test, first_levels={name: each.level_db for name, each in placed.items()})
    codes = {name: each.code for name, each in placed.items()}
    return test.result(shapes, codes, standard_name, asked)


def _first_levels(requirement: Requirement, guess: PolarCode, predicted_db: float) -> Requirement:
    """Return the requirement for the guess's shape. A target's level is then the model's."""
    levels = tuple(level.shaped_like(guess) for level in requirement.levels)
    if requirement.target_fer:
        levels = (levels[0].at(predicted_db),)
    return replace(requirement, levels=levels)


def _where_codes_differ(
    asked: Objective, code: PolarCode, near_db: float, allowance: Allowance
) -> Objective:
    """Return the objective at levels where errors are neither too rare nor too common.

    A range keeps those of its ends that are. Otherwise the level is a little noisier than the one
    that was asked for, since that ranks codes alike from fewer frames. It is sought from `near_db`.
    """
    lowest = _FEWEST_ERRORS / allowance.budget.decodes
    levels = [each for each in asked.levels if lowest <= each.fer <= _HIGHEST_FER]
    if len(asked.levels) == 1 or not levels:
        fer = min(max(_NOISIER * asked.high_snr.fer, lowest), _HIGHEST_CHOSEN_FER)
        start = asked.high_snr.scenario.at(near_db)
        levels = [level_with_fer(fer, start, code, allowance.part(shares.SEARCH_LEVEL))]
    return replace(asked, levels=tuple(levels))


def _rank_shapes(
    shapes: ModulatedShapes, guesses: list[PolarCode], objective: Objective, allowance: Allowance
) -> list[PolarCode]:
    """Race the model's shapes, and then vary one part at a time. Return all, best first."""
    if guesses[1:]:
        guesses = objective.race(guesses, allowance.part(shares.CONSTELLATIONS)).codes
    steps: Steps = {
        moves.mothers: shares.MODULATED_MOTHERS,
        moves.interleavers: shares.MODULATED_INTERLEAVERS,
        moves.crcs: shares.MODULATED_CRCS,
        moves.other_precoders: shares.MODULATED_PRECODERS,
        moves.shaping_counts: shares.REST,
    }
    return explore(shapes, steps, objective, allowance, guesses, shapes_followed=1)


def _rank_sets(
    shapes: ModulatedShapes,
    ranked: list[PolarCode],
    starts: tuple[PolarCode, ...],
    objective: Objective,
    allowance: Allowance,
) -> list[PolarCode]:
    """Race many sets in each of the best shapes, and rank the winners with the caller's codes.

    One set says only roughly how good its shape is, so the best shape is still open.
    """
    budget = allowance.budget
    leaders = ranked[: _SHAPES_REFINED if budget.decodes >= _AMPLE_DECODES else 1]
    winners = []
    for number, leader in enumerate(leaders):
        with budget.paused():
            if budget.decodes >= _AMPLE_DECODES and not shapes.has_fixed_shaping_inputs:
                leader = with_best_shaping_bits(leader, shapes.seed)
            codes = [leader, *moves.tailored_sets(shapes, leader)]
        racing = allowance.part(1 / (len(leaders) - number + shares.RACE_OF_WINNERS))
        winners.append(objective.race(codes, racing).codes[0])
    return objective.race([*starts, *winners], allowance).codes


def _placed_for_the_test(
    best: PolarCode, test: ModulatedTest, asked: Objective, near: Scenario, allowance: Allowance
) -> tuple[Placed, Objective]:
    """Return the code with its level for the test's FER, and the levels for the trial of all codes.

    Those are the ones that were `asked` for. A target leaves them open, so the trial goes where it
    can tell the codes apart.
    """
    level = level_with_fer(test.fer, near, best, allowance.part(shares.OWN_LEVEL))
    ours = Placed(best, level.scenario.level_db)
    if not test.requirement.target_fer:
        return ours, asked
    if test.deciding_fer > test.fer:
        level = level_with_fer(test.deciding_fer, near, best, allowance.part(shares.OWN_LEVEL))
    return ours, replace(asked, levels=(level,))
