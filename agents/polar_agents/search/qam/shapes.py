"""The shapes that a design for symbols may choose among, and codes of those shapes to begin with.

Here a shape also has a constellation, a scheme and shaping bits. All shapes have the same payload
and symbols, and so at one Eb/N0 the same mean energy.
"""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from polar_agents.search.qam import sets
from polar_agents.search.qam.model import predicted_level
from polar_agents.search.shapes import Shapes
from polar_gym import InputError, PolarCode, Scenario
from polar_gym.codes import precoders
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.interleavers import TRIANGULAR, Interleaver, random_interleaver
from polar_gym.codes.modulation import DIMENSIONS_PER_SYMBOL
from polar_gym.codes.rate_matching import patterns_for
from polar_gym.codes.shape import HasShape, Shape

_SHAPED_SHARES = (1 / 8, 1 / 4, 3 / 8, 1 / 2, 5 / 8)  # of the top level's bits, in a first look
_USUAL_FER = 0.01
# The model errs by some tenths of a dB, so shapes within this of its favourite are raced.
_MODEL_MARGIN_DB = 0.7
_GUESSES_PER_CONSTELLATION = 3


@dataclass(frozen=True)
class ModulatedShapes(Shapes):
    """`free` may also hold "modulation", "scheme" and "shaping". A free precoder is a PAC's."""

    # One for each constellation that is allowed, with the fixed parts. The first is `scenario`.
    families: tuple[Scenario, ...] = ()
    fixed_shaping: int | tuple[int, ...] = 0  # a count or the inputs, unless shaping is free
    fer: float = _USUAL_FER  # that codes are constructed for

    @property
    def has_tables(self) -> bool:
        return False

    @property
    def has_fixed_shaping_inputs(self) -> bool:
        """Whether the caller has listed the shaping bits, and not only counted them."""
        return "shaping" not in self.free and isinstance(self.fixed_shaping, tuple)

    def standard_shaping(self, shape: HasShape) -> int | tuple[int, ...]:
        """Return the `shaping` for so many bits in their standard places, or in the fixed ones."""
        return shape.shaping if self.has_fixed_shaping_inputs else len(shape.shaping)

    def allows(self, code: PolarCode) -> bool:
        family = self._family_of(code)
        if not (family and Shapes.allows(replace(self, scenario=family), code)):
            return False
        return "shaping" in self.free or self.fixed_shaping in (code.shaping, len(code.shaping))

    def excluded(self, codes: Mapping[str, PolarCode]) -> tuple[str, ...]:
        return tuple(name for name, code in codes.items() if not self.allows(code))

    def _family_of(self, shape: HasShape) -> Scenario | None:
        alike = (each for each in self.families if each.constellation == shape.constellation)
        return next(alike, None)

    # --- Shapes ----------------------------------------------------------------------------------

    def shape_of(self, code: PolarCode | Scenario, **changed: Any) -> Scenario:
        """Return the code's shape with some parts changed, at the level that it should need."""
        parts = vars(Shape.of(code)) | changed
        parts["k"] = self.scenario.payload_bits + crc_bits(parts["crc"])
        shape = self.modelled(self.scenario, **parts)
        return shape.at(predicted_level(shape, self.fer))

    def variants(
        self, code: PolarCode | Scenario, changes: Iterable[dict[str, Any]]
    ) -> list[Scenario]:
        """Return the code's shape under each of the changes, less those whose parts do not fit."""
        shapes = []
        for changed in changes:
            with contextlib.suppress(InputError):
                shapes.append(self.shape_of(code, **changed))
        return list(dict.fromkeys(shapes))

    def crcs(self, code: PolarCode | Scenario) -> list[str | None]:
        if "crc" not in self.free:
            return [self.scenario.crc]
        room = code.usable.sum() - self.scenario.payload_bits
        return [crc for crc in self.crc_choices if crc_bits(crc) <= room] or [code.crc]

    def mothers(self, code: PolarCode | Scenario) -> list[Scenario]:
        """Return the code's shape under each rate matching that is allowed, the likeliest first."""
        matching = code.rate_matching
        if not matching or code.length == code.n or "rate_matching" not in self.free:
            return []
        may_repeat = "n" in self.free and code.levels == 1
        lengths = [code.n]
        if may_repeat:
            lengths.append(code.n // 2 if code.length < code.n else 2 * code.n)
        shaping = self.standard_shaping(code)
        by_sent_bits: dict[bytes, dict[str, Any]] = {}
        for n in lengths:
            for pattern in patterns_for(n // code.levels, code.length // code.levels):
                other = replace(matching, n=n, pattern=pattern)
                changed = {"n": n, "rate_matching": other, "shaping": shaping}
                by_sent_bits.setdefault(other.copies.tobytes(), changed)
        return by_prediction(self.variants(code, by_sent_bits.values()))

    def usual_interleaver(self, shape: HasShape) -> Interleaver | None:
        """Return a random one where gains differ, 5G's where only digits do, and otherwise none."""
        noise = self.scenario.noise
        if noise.is_positional or noise.has_fading:
            return random_interleaver(0)
        has_unequal_bits = (
            shape.levels == 1 and shape.length > DIMENSIONS_PER_SYMBOL * shape.symbols
        )
        return TRIANGULAR if has_unequal_bits else None

    def usual_shape(self, family: Scenario) -> Scenario:
        """Return the family's shape with a usual choice for each free part, and no free shaping."""
        changed: dict[str, Any] = {}
        crcs = self.crcs(family)
        changed["crc"] = crcs[len(crcs) // 2]
        if "precoder" in self.free and family.n <= precoders.MAX_LENGTH:
            changed["precoder"] = precoders.USUAL_PAC
        if "interleaver" in self.free:
            changed["interleaver"] = self.usual_interleaver(family)
        shape = self.shape_of(family, **changed)
        return [*self.mothers(shape), shape][0]

    def _with_each_shaping(self, shape: Scenario) -> list[Scenario]:
        if shape.levels == 1 or "shaping" not in self.free:
            return [shape]
        top_level = shape.length // shape.levels
        counts = [{"shaping": round(share * top_level)} for share in _SHAPED_SHARES]
        return list(dict.fromkeys([shape, *self.variants(shape, counts)]))

    # --- Codes -----------------------------------------------------------------------------------

    def guess(self, shape: Scenario) -> PolarCode:
        """Return the code of the usual recipe for the shape."""
        return sets.usual_set(shape)

    def guesses(self, each_crc: bool = False) -> list[PolarCode]:
        """Return a code for each of the shapes that the model favours, its favourite first.

        A code whose lowest level is all frozen only imitates a smaller constellation, at more cost.
        """
        shapes = []
        for family in self.families:
            ranked = by_prediction(self._with_each_shaping(self.usual_shape(family)))
            shapes += ranked[:_GUESSES_PER_CONSTELLATION]
        codes = [self.guess(shape) for shape in near_the_best(shapes)]
        return [code for code in codes if code.info_set[0] < code.level_size] or codes

    def toggled(self, code: PolarCode, bits: Iterable[int], **changed: Any) -> PolarCode:
        info_set = set(code.info_set).symmetric_difference(bits)
        precoder = code.precoder if "precoder" in self.free else self.scenario.precoder
        precoder = precoders.for_set(precoder, info_set)
        return replace(code, info_set=tuple(info_set), precoder=precoder, **changed)


def by_prediction(shapes: Iterable[Scenario]) -> list[Scenario]:
    """Return shapes from `shape_of` in the order of the levels that they should need."""
    return sorted(shapes, key=lambda shape: shape.level_db)


def near_the_best(shapes: Iterable[Scenario]) -> list[Scenario]:
    """Return those of the shapes that the model cannot rule out, its favourite first."""
    ranked = by_prediction(shapes)
    return [each for each in ranked if each.level_db <= ranked[0].level_db + _MODEL_MARGIN_DB]
