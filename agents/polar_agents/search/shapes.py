"""The mother codes, CRCs and precoders that a design for a payload may choose among."""

import contextlib
from dataclasses import dataclass, replace

from polar_gym import InputError, PolarCode, Scenario, nr_code
from polar_gym.codes import precoders
from polar_gym.codes.constructions.standards import standard_code, tuned_standards
from polar_gym.codes.crc import crc_bits
from polar_gym.codes.precoders import USUAL_PAC, check_precoder
from polar_gym.codes.rate_matching import patterns_for

_CRCS = (None, "2:0x3", "3:0x3", "CRC4", "CRC6", "CRC8", "CRC11", "CRC16")
_BESIDE_A_PRECODER = (None, "3:0x3", "CRC6")  # its parities do most of a CRC's work
FOR_ADAPTIVE_LISTS = ("CRC6", "CRC8", "CRC11", "CRC16")  # a short one stops at wrong words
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
        if own.receiver.needs_crc:
            choices = FOR_ADAPTIVE_LISTS
        elif own.decoder == "genie" or own.list_size == 1:  # no CRC helps these to choose a word
            return [None]
        return [crc for crc in choices if own.payload_bits + crc_bits(crc) <= own.usable.sum()]

    def mothers(self) -> list["Shapes"]:
        """The same choices, on each mother length and pattern that may send the scenario's bits."""
        own, found = self.scenario, []
        if not own.rate_matching or "rate_matching" not in self.free:
            return [self]
        for n in [own.n, own.n // 2][: 1 + ("n" in self.free and own.n // 2 >= max(2, own.k))]:
            for pattern in patterns_for(n, own.length):
                matching = replace(own.rate_matching, n=n, pattern=pattern)
                found.append(replace(self, scenario=replace(own, n=n, rate_matching=matching)))
        return found

    def plain(self) -> list[Scenario]:
        return [self._shape(crc, None) for crc in self._crcs(_CRCS)]

    def precoded(self) -> list[Scenario]:
        may_choose = "precoder" in self.free and self.scenario.n <= precoders.MAX_LENGTH
        precoder = USUAL_PAC if may_choose else self.scenario.precoder
        crcs = _BESIDE_A_PRECODER if self.scenario.n > _LONGEST_WITHOUT else (None,)
        return [self._shape(crc, precoder) for crc in self._crcs(crcs) if precoder]

    def usual_pac(self) -> PolarCode | None:
        """Reed-Muller's set under the usual polynomial, with a CRC only if that is a must."""
        if self.scenario.n > precoders.MAX_LENGTH or self.scenario.rate_matching:
            return None
        return standard_code("reed-muller", self._shape(self.scenario.crc, USUAL_PAC))

    def uplink(self) -> PolarCode | None:
        """5G's code for this length and payload, if the standard has one of a single block."""
        with contextlib.suppress(InputError):
            return nr_code("uplink", self.scenario.payload_bits, self.scenario.length)
        return None

    def allows(self, code: PolarCode) -> bool:
        own = self.scenario
        fits = {
            "n": code.n == own.n,
            "crc": code.crc == own.crc,
            "rate_matching": not own.rate_matching
            or str(code.rate_matching) == str(own.rate_matching),
            "precoder": code.precoder
            == check_precoder(precoders.for_set(own.precoder, code.info_set), own.n),
        }
        return all(is_fit or part in self.free for part, is_fit in fits.items())

    def check_starts(self, codes: list[PolarCode]) -> list[PolarCode]:
        wanted = self.scenario.length, self.scenario.payload_bits
        for code in codes:
            if (code.length, code.payload_bits) != wanted:
                raise InputError(
                    f"A start code sends {code.length} bits for a payload of {code.payload_bits}; "
                    f"use one that sends {wanted[0]} for {wanted[1]}."
                )
            if not self.allows(code):
                raise InputError(
                    "A start code has another CRC, precoder, n or rate matching than the design "
                    "fixes; leave out that option, or the code."
                )
        return codes


def probes_of(shape: Scenario) -> list[PolarCode]:
    """A few standard codes that show what a mother code and its pattern are worth."""
    codes = [standard_code("gaussian", shape, offset_db) for offset_db in (0.5, 2.5)]
    return list(dict.fromkeys([*codes, standard_code("rm-polar", shape)]))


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
