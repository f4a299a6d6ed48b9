"""An export's test vectors, and the level at which they are made."""

from typing import Any, NamedTuple

import numpy as np

from polar_agents.handover.text_frames import format_bits, format_numbers
from polar_gym import Scenario, transmit
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.decoding.batch import BatchDecoder
from polar_gym.decoding.fixed_point import quantised

_FAILING_SHARE = 0.1  # enough to exercise the failures, where most frames still decode
_SEARCHED_DB = (-2.0, 14.0)  # around the level at which the best code would lose that share
_HALVINGS = 10
_PILOT_FRAMES, _PILOT_LLRS = 400, 2**19  # at most, at each level


class Vectors(NamedTuple):
    """Random payloads at each stage of the link."""

    payloads: np.ndarray
    llr: np.ndarray
    decoded: np.ndarray
    accepted: np.ndarray
    confidences: np.ndarray

    @classmethod
    def of(cls, decoder: BatchDecoder, scenario: Scenario, frames: int, seed: int) -> "Vectors":
        code = decoder.code
        rng = np.random.default_rng([seed, 1])  # another stream than the noise
        payloads = rng.integers(0, 2, (frames, code.payload_bits), np.uint8)
        link: dict[str, Any] = {"channel": scenario.channel, **scenario.level}
        llr = transmit(code, code.encode(payloads), **link, seed=seed)
        out = decoder.decode(llr)
        return cls(payloads, llr, decoder.payloads(out.words[:, 0]), out.accepted, out.confidences)

    @property
    def is_right(self) -> np.ndarray:
        return np.all(self.decoded == self.payloads, axis=1)

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(~(self.accepted & self.is_right)))

    def files(self, decoder: BatchDecoder) -> dict[str, str]:
        """Return the text of each file, by its name."""
        code, fixed = decoder.code, decoder.receiver.fixed_point
        inputs, verdicts = code.mother_llrs(self.llr), [self.accepted, self.is_right]
        if decoder.receiver.min_confidence:
            verdicts.append(self.confidences)
        return {
            "payloads.txt": format_bits(self.payloads),
            "mother_words.txt": format_bits(code.mother_words(self.payloads, code.crc_mask)),
            "codewords.txt": format_bits(code.encode(self.payloads)),
            "llrs.txt": format_numbers(self.llr, " "),
            "decoder_inputs.txt": format_numbers(
                quantised(inputs, fixed) if fixed else inputs, " "
            ),
            "decoded.txt": format_bits(self.decoded),
            "verdicts.txt": format_numbers(np.column_stack(verdicts).astype(float), " "),
        }


def where_some_fail(decoder: BatchDecoder, scenario: Scenario, seed: int) -> Scenario:
    """Return the scenario at a level where this decoder loses about one frame in ten."""
    frames = min(_PILOT_FRAMES, max(1, _PILOT_LLRS // max(scenario.n, scenario.length)))
    at_limit = ebn0_at_limit(scenario, _FAILING_SHARE)
    low, high = (at_limit + offset for offset in _SEARCHED_DB)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        pilot = Vectors.of(decoder, scenario.at(middle), frames, seed)
        low, high = (middle, high) if pilot.failures > _FAILING_SHARE * frames else (low, middle)
    return scenario.at(round(low, 2))
