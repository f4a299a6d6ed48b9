"""The CRCs and precoders that a design for a payload may choose among."""

from dataclasses import dataclass, replace

from polar_gym import InputError, PolarCode, Scenario
from polar_gym.codes import precoders
from polar_gym.codes.constructions.standards import standard_code, tuned_standards
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import USUAL_PAC

_CRCS = (None, "2:0x3", "3:0x3", "CRC4", "CRC6", "CRC8", "CRC11", "CRC16")
_BESIDE_A_PRECODER = (None, "3:0x3", "CRC6")  # its parities do most of a CRC's work
_LONGEST_WITHOUT = 256  # up to here, a CRC that helps the standard sets only hinders the search
_MOST_SETS = {False: 8, True: 16}  # for a shape, without and with a precoder


@dataclass(frozen=True)
class Shapes:
    """All have the scenario's length, payload and energy, and those parts that are not `free`."""

    scenario: Scenario
    free: list[str]

    def _shape(self, crc: str | None, precoder: precoders.Precoder | None) -> Scenario:
        k = self.scenario.payload_bits + crc_bits(crc)
        return replace(self.scenario, k=k, crc=crc, precoder=precoder)

    def _crcs(self, choices: tuple[str | None, ...]) -> list[str | None]:
        own = self.scenario
        if "crc" not in self.free:
            return [own.crc]
        if own.decoder == "genie" or own.list_size == 1:  # no CRC helps these to choose a word
            return [None]
        return [crc for crc in choices if own.payload_bits + crc_bits(crc) <= own.n]

    def plain(self) -> list[Scenario]:
        return [self._shape(crc, None) for crc in self._crcs(_CRCS)]

    def precoded(self) -> list[Scenario]:
        may_choose = "precoder" in self.free and self.scenario.n <= precoders.MAX_LENGTH
        precoder = USUAL_PAC if may_choose else self.scenario.precoder
        crcs = _BESIDE_A_PRECODER if self.scenario.n > _LONGEST_WITHOUT else (None,)
        return [self._shape(crc, precoder) for crc in self._crcs(crcs) if precoder]

    def usual_pac(self) -> PolarCode | None:
        """Reed-Muller's set under the usual polynomial, with a CRC only if that is fixed."""
        if self.scenario.n > precoders.MAX_LENGTH:
            return None
        return standard_code("reed-muller", self._shape(self.scenario.crc, USUAL_PAC))

    def allows(self, code: PolarCode) -> bool:
        own = self.scenario
        has_crc = "crc" in self.free or code.crc == own.crc
        fixed = replace(own, k=code.k, crc=code.crc).code(code.info_set).precoder
        return has_crc and ("precoder" in self.free or code.precoder == fixed)

    def check_starts(self, codes: list[PolarCode]) -> list[PolarCode]:
        wanted = self.scenario.n, self.scenario.payload_bits
        for code in codes:
            if (code.n, code.payload_bits) != wanted:
                raise InputError(
                    f"A start code sends {code.n} bits for a payload of {code.payload_bits}; use "
                    f"one that sends {wanted[0]} for {wanted[1]}."
                )
            if not self.allows(code):
                raise InputError(
                    "A start code has another CRC or precoder than the design fixes; leave out "
                    "that option, or the code."
                )
        return codes


def standards_of(shapes: list[Scenario]) -> dict[PolarCode, str]:
    """Some standard codes for each shape, by name: evenly from the most to the least reliable."""
    named = {}
    for shape in shapes:
        codes = tuned_standards(shape)
        ordered = sorted(codes, key=lambda code: sum(bit.bit_count() for bit in code.info_set))
        step = -(-len(ordered) // _MOST_SETS[bool(shape.precoder)])
        for code in [next(iter(codes)), *ordered[::-step]]:
            named[code] = f"{codes[code]}, {shape.parts_name}"
    return named
