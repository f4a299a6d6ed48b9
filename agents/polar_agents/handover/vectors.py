"""Makes an export's test vectors, and finds a noise level at which they test the most."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polar_agents.handover.export_request import ExportRequest
from polar_gym import transmit
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.decoding.fixed_point import quantised
from polar_gym.frames.text_writing import format_bits, format_numbers

_FAILING_SHARE = 0.1  # enough to exercise the failures, while most frames still decode
_SEARCHED_DB = (-2.0, 14.0)  # around the level at which the best code would lose that share
_BISECTIONS = 10
_SEARCHED_DB_WITHOUT_LIMIT = (-40.0, 56.0)  # wide, since a channel's gains may have any scale
_BISECTIONS_WITHOUT_LIMIT = 13
_MOST_PILOT_FRAMES = 400  # that are decoded at each level of the search
_MOST_PILOT_LLRS = 2**19  # which makes fewer frames of a long code
_PAYLOAD_STREAM = 1  # keeps the random payloads independent of the noise


class Vectors(NamedTuple):
    """Random payloads, the LLRs that were received for them, and the decoder's outputs."""

    payloads: np.ndarray
    llr: np.ndarray
    decoded: np.ndarray
    accepted: np.ndarray
    confidences: np.ndarray

    @classmethod
    def of(cls, request: ExportRequest) -> "Vectors":
        """Encode, send and decode as many random payloads as the request asks for."""
        code = request.code
        rng = np.random.default_rng([request.seed, _PAYLOAD_STREAM])
        payloads = rng.integers(0, 2, (request.frames, code.payload_bits), np.uint8)
        llr = transmit(code, code.encode(payloads), **request.link())
        output = request.decoder.decode(llr)
        decoded = request.decoder.payloads(output.words[:, 0])
        return cls(payloads, llr, decoded, output.accepted, output.confidences)

    @property
    def is_right(self) -> np.ndarray:
        """For each frame, whether the decoded payload is the sent one."""
        return np.all(self.decoded == self.payloads, axis=1)

    @property
    def failures(self) -> int:
        """The number of frames that were rejected or decoded wrongly."""
        return int(np.count_nonzero(~(self.accepted & self.is_right)))

    def files(self, request: ExportRequest) -> dict[str, str]:
        """Return the text of each file of test vectors, by its name."""
        code = request.code
        receiver = request.scenario.receiver
        inputs = code.mother_llrs(self.llr)
        if receiver.fixed_point:
            inputs = quantised(inputs, receiver.fixed_point)
        verdicts = [self.accepted, self.is_right]
        if receiver.min_confidence:
            verdicts.append(self.confidences)
        return {
            "payloads.txt": format_bits(self.payloads),
            "mother_words.txt": format_bits(code.mother_words(self.payloads, code.crc_mask)),
            "codewords.txt": format_bits(code.encode(self.payloads)),
            "llrs.txt": format_numbers(self.llr, " "),
            "decoder_inputs.txt": format_numbers(inputs, " "),
            "decoded.txt": format_bits(self.decoded),
            "verdicts.txt": format_numbers(np.column_stack(verdicts).astype(float), " "),
        }


def level_where_some_fail(request: ExportRequest) -> float:
    """Return a level in dB at which the request's decoder loses about one frame in ten."""
    llrs_per_frame = max(request.code.n, request.code.length)
    frames = min(_MOST_PILOT_FRAMES, max(1, _MOST_PILOT_LLRS // llrs_per_frame))
    pilot = replace(request, frames=frames)
    if request.scenario.noise.is_positional:
        low, high = _SEARCHED_DB_WITHOUT_LIMIT
        bisections = _BISECTIONS_WITHOUT_LIMIT
    else:
        at_limit = ebn0_at_limit(request.scenario, _FAILING_SHARE)
        low, high = (at_limit + offset for offset in _SEARCHED_DB)
        bisections = _BISECTIONS
    for _ in range(bisections):
        middle = (low + high) / 2
        if Vectors.of(pilot.at(middle)).failures > _FAILING_SHARE * frames:
            low = middle
        else:
            high = middle
    return round(low, 2)
