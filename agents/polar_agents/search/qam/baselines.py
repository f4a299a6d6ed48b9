"""The codes that a design for symbols is compared with: 5G's, and the steps from there to ours.

Each step adds one thing to the one before, so that the gain can be divided. The steps have the
baseline's CRC, a standard set and no precoder.
"""

import contextlib
from typing import Any, NamedTuple

from polar_agents.search import shares
from polar_agents.search.budget import Allowance
from polar_agents.search.objective import Objective
from polar_agents.search.qam import sets
from polar_agents.search.qam.breakdown import MULTILEVEL, SHAPED, STANDARD_BICM
from polar_agents.search.qam.model import predicted_level
from polar_agents.search.qam.shapes import ModulatedShapes, near_the_best
from polar_agents.search.survey import level_with_fer
from polar_agents.search.trial import BEST_STANDARD, UPLINK
from polar_gym import InputError, PolarCode, Scenario, nr_code
from polar_gym.codes import links
from polar_gym.codes.constructions.fixed import NR5G_MAX_LENGTH
from polar_gym.codes.constructions.standards import standard_code
from polar_gym.codes.interleavers import TRIANGULAR
from polar_gym.codes.modulation import MODULATIONS

_USUAL_CRC = "CRC11"  # 5G's, for a payload beyond its largest
_LONG_PAYLOAD = 20  # from which 5G has that CRC
_MARGIN_DB = 2.0  # the model rules out a modulation that needs this much more than another


class Placed(NamedTuple):
    """A code, and roughly the level at which it has the FER that the codes are compared at."""

    code: PolarCode
    level_db: float


class Baselines(NamedTuple):
    """Chooses each baseline by a race at the level where it has the `shapes`' FER."""

    shapes: ModulatedShapes
    ours: Placed

    def chosen(self, allowance: Allowance) -> tuple[dict[str, Placed], str]:
        """Return the baselines by their names in the test, and the best standard set's own name.

        They are 5G's best code, the steps that lead to ours, and the best standard set in our shape
        without a free precoder. That one is often the last of the steps.
        """
        shapes, ours = self.shapes, self.ours.code
        with allowance.budget.paused():
            codes = self._bicm_codes(ours.crc)
        baseline = self._best_of(codes, allowance.part(shares.BEST_MODULATION))
        placed = {UPLINK if baseline.code.link else STANDARD_BICM: baseline}

        with allowance.budget.paused():
            precoder = None if "precoder" in shapes.free else shapes.scenario.precoder
            shaping = shapes.standard_shaping(ours)
            names = sets.standard_sets(shapes.shape_of(ours, precoder=precoder, shaping=shaping))
            entrants = {}
            if ours.levels > 1:
                entrants[MULTILEVEL] = tuple(self._multilevel_codes(baseline.code.crc))
            if ours.shaping:
                shaped = self._plain(ours, baseline.code.crc, shaping)
                entrants[SHAPED] = tuple(sets.standard_sets(shaped))
            entrants[BEST_STANDARD] = tuple(names)
        races = list(dict.fromkeys(entrants.values()))
        winners = {
            each: self._best_of(list(each), allowance.equal_part(len(races) - number))
            for number, each in enumerate(races)
        }
        placed |= {name: winners[each] for name, each in entrants.items()}
        return placed, names[placed[BEST_STANDARD].code]

    def _best_of(self, codes: list[PolarCode], allowance: Allowance) -> Placed:
        """Race the codes at the level that the first one needs."""
        shapes = self.shapes
        with allowance.budget.paused():
            behind_db = self._predicted(codes[0]) - self._predicted(self.ours.code)
        start = shapes.scenario.at(self.ours.level_db + behind_db)
        surveying = allowance.part(shares.BASELINE_SURVEY)
        level = level_with_fer(shapes.fer, start, codes[0], surveying)
        best = Objective((level,)).race(codes, allowance).codes[0] if codes[1:] else codes[0]
        return Placed(best, level.scenario.level_db)

    def _predicted(self, code: PolarCode) -> float:
        fer = self.shapes.fer
        if not code.segmentation:
            return predicted_level(self.shapes.shape_of(code), fer, code)
        # One block, rounded up to whole symbols, has nearly the frame's rate.
        bits = code.length // code.symbols
        size: dict[str, Any] = {
            "n": code.n,
            "k": code.k,
            "crc": code.crc,
            "modulation": code.modulation,
        }
        size |= {"length": -(-code.block_length // bits) * bits, "interleaver": code.interleaver}
        return predicted_level(Scenario(**size, ebn0_db=0), fer / len(code.blocks))

    def _bicm_codes(self, crc: str | None) -> list[PolarCode]:
        """Return 5G's code on each modulation that might be its best, the likeliest first.

        Where the standard has none, a similar code stands in. It does not on a modulation
        that is merely too small for 5G's CRC, if a larger one is not.
        """
        scenario = self.shapes.scenario
        codes: list[PolarCode] = []
        for modulation in reversed(MODULATIONS):
            size: dict[str, Any] = {"modulation": modulation, "symbols": scenario.symbols}
            try:
                codes.append(nr_code(links.UPLINK, scenario.payload_bits, **size))
            except InputError:
                if not any(code.link for code in codes):
                    codes += self._like_5g(modulation, crc)
        codes.sort(key=self._predicted)
        worst_db = self._predicted(codes[0]) + _MARGIN_DB
        return [code for code in codes if self._predicted(code) <= worst_db]

    def _like_5g(self, modulation: str, crc: str | None) -> list[PolarCode]:
        """Return a standard set under 5G's rate matching and interleaver, or none if none fits."""
        scenario = self.shapes.scenario
        payload = scenario.payload_bits
        size: dict[str, Any] = {"modulation": modulation, "symbols": scenario.symbols}
        for each in (_USUAL_CRC, crc) if payload >= _LONG_PAYLOAD else (crc,):
            with contextlib.suppress(InputError):
                like = Scenario(
                    **size, payload=payload, crc=each, interleaver=TRIANGULAR, ebn0_db=0
                )
                shape = self.shapes.shape_of(like)
                return [standard_code("5g" if shape.n <= NR5G_MAX_LENGTH else "gaussian", shape)]
        return []

    def _multilevel_codes(self, crc: str | None) -> list[PolarCode]:
        """Return standard multilevel codes without shaping, on the likeliest constellations."""
        shapes = self.shapes
        candidates = []
        for family in shapes.families:
            if family.levels > 1:
                plain = self._plain(family, crc, shaping=0)
                candidates.append([*shapes.mothers(plain), plain][0])
        by_shape = [list(sets.standard_sets(shape)) for shape in near_the_best(candidates)]
        return by_shape[0] if len(by_shape) == 1 else [codes[0] for codes in by_shape]

    def _plain(self, like: PolarCode | Scenario, crc: str | None, shaping: Any) -> Scenario:
        """Return the shape with no precoder, the usual interleaver and, if it fits, that CRC."""
        changed = {"precoder": None, "shaping": shaping}
        if "interleaver" in self.shapes.free:
            changed["interleaver"] = self.shapes.usual_interleaver(like)
        return self.shapes.variants(like, [changed | {"crc": crc}, changed])[0]
