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
from polar_gym import PolarCode

_STARTS = 3  # the climb begins from so many of the best codes
_DECODES_TO_CHOOSE_SHAPING_BITS = 200_000  # a smaller budget takes less time than that choice
_FEWEST_ERRORS = 3000  # that the whole budget would count at the level of the search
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
    best = _with_shaping_bits(shapes, ranked[0], budget)
    observer.keep(best)
    surveying = allowance.part(shares.MODULATED_SURVEY)
    asked = survey(requirement, [best], surveying, earlier=asked).objective
    near_db = objective.high_snr.scenario.level_db
    objective = _where_codes_differ(asked, best, near_db, allowance)

    observer.begin("search")
    ranked = _rank_sets(shapes, best, request.starts, objective, allowance)
    observer.keep(ranked[0])
    climbing = allowance.part(shares.MODULATED_CLIMB)
    best = climb(CodeTerrain(shapes, objective), ranked[:_STARTS], climbing, observer.keep)[0]
    observer.keep(best)

    observer.begin("baselines")
    test = test.comparing_at(asked.high_snr.fer)
    near = objective.high_snr.scenario
    level = level_with_fer(test.fer, near, best, allowance.part(shares.OWN_LEVEL))
    ours = Placed(best, level.scenario.level_db)
    if requirement.target_fer:  # the trial's level is then ours to choose
        if test.deciding_fer > test.fer:
            level = level_with_fer(test.deciding_fer, near, best, allowance.part(shares.OWN_LEVEL))
        asked = replace(asked, levels=(level,))
    baselines = Baselines(replace(shapes, fer=test.fer), ours)
    placed, standard_name = baselines.chosen(allowance)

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
        moves.shaping_counts: shares.SHAPING_COUNTS,
        moves.other_precoders: shares.MODULATED_PRECODERS,
    }
    return explore(shapes, steps, objective, allowance, guesses, shapes_followed=1)


def _with_shaping_bits(shapes: ModulatedShapes, code: PolarCode, budget: Budget) -> PolarCode:
    """Return the code with the shaping bits that send the least energy, unless those are fixed."""
    if shapes.has_fixed_shaping_inputs or budget.decodes < _DECODES_TO_CHOOSE_SHAPING_BITS:
        return code
    with budget.paused():
        return with_best_shaping_bits(code, shapes.seed)


def _rank_sets(
    shapes: ModulatedShapes,
    best: PolarCode,
    starts: tuple[PolarCode, ...],
    objective: Objective,
    allowance: Allowance,
) -> list[PolarCode]:
    """Race many sets in the best shape, and rank the best of those with the caller's codes."""
    with allowance.budget.paused():
        codes = [best, *moves.tailored_sets(shapes, best)]
    codes = objective.race(codes, allowance.part(shares.TAILORED_SETS), _STARTS).codes
    if not starts:
        return codes
    entrants = [*starts, *codes[:_STARTS]]
    return objective.race(entrants, allowance.part(shares.MODULATED_STARTS)).codes
