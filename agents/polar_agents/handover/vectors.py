"""Makes an export's test vectors, and finds a noise level at which they test the most."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from polar_agents.handover.debugging import debug_files
from polar_agents.handover.export_request import ExportRequest
from polar_agents.handover.memories import memory_of_bits, memory_of_integers
from polar_agents.handover.stages import Stages
from polar_gym import PolarCode, ReceivedSymbols, transmit, transmit_symbols
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.decoding.fixed_point import quantised
from polar_gym.decoding.integer_confidence import TABLE
from polar_gym.decoding.modem import modem_of
from polar_gym.decoding.modem.samples import llrs_of_samples
from polar_gym.frames.text_writing import format_bits, format_numbers

_FAILING_SHARE = 0.1  # enough to exercise the failures, while most frames still decode
_SEARCHED_DB = (-2.0, 14.0)  # around the level at which the best code would lose that share
_BISECTIONS = 10
_SEARCHED_DB_WITHOUT_LIMIT = (-40.0, 56.0)  # wide, since a channel's gains may have any scale
_BISECTIONS_WITHOUT_LIMIT = 13
_MOST_PILOT_FRAMES = 400  # that are decoded at each level of the search
_MOST_PILOT_LLRS = 2**19  # which makes fewer frames of a long code
_PAYLOAD_STREAM = 1  # keeps the random payloads independent of the noise
_MARGIN_BITS, _TABLE_BITS = 32, 11  # of their signed words in a test bench


class Vectors(NamedTuple):
    """Random payloads, the LLRs that were received for them, and the decoder's outputs."""

    payloads: np.ndarray
    heard: ReceivedSymbols | None  # of a code with a modulation
    llr: np.ndarray
    decoded: np.ndarray
    accepted: np.ndarray
    confidences: np.ndarray
    margins: np.ndarray

    @classmethod
    def of(cls, request: ExportRequest) -> "Vectors":
        """Encode, send and decode as many random payloads as the request asks for."""
        code = request.code
        rng = np.random.default_rng([request.seed, _PAYLOAD_STREAM])
        payloads = rng.integers(0, 2, (request.frames, code.payload_bits), np.uint8)
        heard = None
        if code.modulation:
            heard = transmit_symbols(code, code.modulate(payloads), **request.link())
            llr = llrs_of_samples(code, *heard, request.scenario.receiver.demaps_exactly)
        else:
            llr = transmit(code, code.encode(payloads), **request.link())
        out = request.decoder.decode(llr)
        return cls(
            payloads, heard, llr, out.payloads[:, 0], out.accepted, out.confidences, out.margins
        )

    @property
    def is_right(self) -> np.ndarray:
        """For each frame, whether the decoded payload is the sent one."""
        return np.all(self.decoded == self.payloads, axis=1)

    @property
    def failures(self) -> int:
        """The number of frames that were rejected or decoded wrongly."""
        return int(np.count_nonzero(~(self.accepted & self.is_right)))

    def description(self, request: ExportRequest) -> dict[str, Any]:
        """Return how they were made and how many fail, as the specification states it."""
        link = request.link()
        if self.heard:
            link |= {
                "esn0_db": request.scenario.esn0_db,
                "noise_variance": self.heard.noise_variance,
            }
        return link | {"frames": request.frames, "failures": self.failures}

    def files(self, request: ExportRequest) -> dict[str, str]:
        """Return the text of each file of test vectors, by its name."""
        code = request.code
        receiver = request.scenario.receiver
        stages = Stages.of(code, self.payloads)
        inputs = self.llr if code.levels > 1 else code.mother_llrs(self.llr)
        if fixed := receiver.fixed_point:
            inputs = quantised(inputs, fixed)
        verdicts = [self.accepted, self.is_right]
        if receiver.min_confidence:
            verdicts.append(self.confidences)
        files = {
            "payloads.txt": format_bits(self.payloads),
            "mother_words.txt": format_bits(stages.mother_words),
            "codewords.txt": format_bits(stages.codewords),
            "llrs.txt": format_numbers(self.llr, " "),
            "decoder_inputs.txt": format_numbers(inputs, " "),
            "decoded.txt": format_bits(self.decoded),
            "verdicts.txt": format_numbers(np.column_stack(verdicts).astype(float), " "),
        }
        if self.heard:
            files |= _files_of_symbols(code, stages, self.heard)
        if fixed:
            files |= self._memories(code, stages, memory_of_integers(inputs, fixed.channel))
        if fixed and receiver.min_confidence:
            files["margins.txt"] = format_numbers(self.margins[:, None], " ")
            files["margins.mem"] = memory_of_integers(self.margins, _MARGIN_BITS)
            files["confidence_table.mem"] = memory_of_integers(TABLE, _TABLE_BITS)
        return files | debug_files(request.decoder, self.llr, request.debug_frames)

    def _memories(self, code: PolarCode, stages: Stages, inputs: str) -> dict[str, str]:
        """Return the files for a test bench, by name, given the text of the decoder's inputs."""
        bits = {
            "info_mask": np.array([block.info_mask for block in code.blocks]),
            "payloads": self.payloads,
            "mother_words": stages.mother_words,
            "codewords": stages.codewords,
            "decoded": self.decoded,
            "accepted": self.accepted[:, None],
        }
        files = {f"{name}.mem": memory_of_bits(rows) for name, rows in bits.items()}
        return files | {"decoder_inputs.mem": inputs}


def _files_of_symbols(code: PolarCode, stages: Stages, heard: ReceivedSymbols) -> dict[str, str]:
    """Return the text of each file that only the kit of a modulated code has, by its name."""
    modem = modem_of(code)
    labels = modem.constellation.labels(stages.codewords)
    bits = {"messages": stages.messages, "inputs": stages.inputs}
    numbers = {
        "labels": labels,
        "amplitudes": modem.constellation.amplitudes[labels],
        "symbols": modem.symbols_of(stages.codewords).view(np.float32),
        "received": heard.received.view(np.float32),
    }
    if code.shaping:
        bits["shaping_bits"] = stages.shaping_bits
    if heard.gains is not None:
        numbers["gains"] = heard.gains
    files = {f"{name}.txt": format_bits(rows) for name, rows in bits.items()}
    return files | {f"{name}.txt": format_numbers(rows, " ") for name, rows in numbers.items()}


def level_where_some_fail(request: ExportRequest) -> float:
    """Return a level in dB at which the request's decoder loses about one frame in ten."""
    llrs_per_frame = max(request.code.n, request.code.length)
    frames = min(_MOST_PILOT_FRAMES, max(1, _MOST_PILOT_LLRS // llrs_per_frame))
    pilot = replace(request, frames=frames)
    if request.has_usual_limit:
        at_limit = ebn0_at_limit(request.scenario, _FAILING_SHARE)
        low, high = (at_limit + offset for offset in _SEARCHED_DB)
        bisections = _BISECTIONS
    else:
        low, high = _SEARCHED_DB_WITHOUT_LIMIT
        bisections = _BISECTIONS_WITHOUT_LIMIT
    for _ in range(bisections):
        middle = (low + high) / 2
        if Vectors.of(pilot.at(middle)).failures > _FAILING_SHARE * frames:
            low = middle
        else:
            high = middle
    return round(low, 2)
