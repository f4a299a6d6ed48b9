"""`export`: all that it takes to build a code's encoder and decoder, with test vectors."""

import os
import textwrap
from dataclasses import asdict
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import code_and_receiver
from polar_agents.handover.vectors import Vectors, where_some_fail
from polar_agents.output.runs import Out, holds_run, open_run
from polar_gym import InputError, PolarCode, Scenario, checks
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.channel.models import channel_model
from polar_gym.codes import precoders
from polar_gym.codes.code import check_code
from polar_gym.codes.crc import Crc
from polar_gym.codes.rate_matching import unsent
from polar_gym.codes.size import Size
from polar_gym.decoding.decoder import checked_decoder
from polar_gym.files import PathLike, json_text, write_text
from polar_gym.receiver import Receiver

GUIDE, SPECIFICATION, HEADER = "README.md", "specification.json", "code.h"
_EARLIER_LIMIT_FER = 0.02  # older kits are at the level where the normal approximation has this
_MOST_NUMBERS = 10**7


def export(
    code: PolarCode | PathLike,
    out: Out,
    *,
    list_size: int | None = None,
    decoder: str | None = None,
    receiver: Any = None,
    channel: str = "awgn",
    ebn0_db: float | None = None,
    esn0_db: float | None = None,
    probability: float | None = None,
    frames: int = 100,
    seed: int | None = 0,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write the folder `out` for an implementer, and return its specification.

    Args:
        code: A code, its file, or a design's folder. A folder brings its receiver, where the other
            arguments leave that open.
        frames: How many test vectors. Without a level, about one in ten of them fails.

    >>> specification = pa.export(pg.nr_code("uplink", payload=32, length=108), "kit")
    """
    shorthand: dict[str, Any] = {"list_size": list_size, "decoder": decoder}
    if isinstance(code, str | os.PathLike):
        reader = CodeReader(Size(), None)
        code, receiver = code_and_receiver(os.fspath(code), reader, receiver, **shorthand)
    code, receiver = check_code(code), Receiver.of(receiver, **shorthand)
    decoding, seed = checked_decoder(code, receiver, is_mother=False), checks.seed(seed)
    frames = checks.count("frames", frames, 1, _MOST_NUMBERS // max(code.n, code.length))
    if out is None:
        raise InputError("out is None; give a folder for the export.")

    def link_of(scenario: Scenario) -> dict[str, Any]:
        return {"channel": scenario.channel, **scenario.level, "seed": seed}

    request = {"code": code.to_dict(), "receiver": receiver.to_dict(), "frames": frames}
    level: dict[str, Any] = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "probability": probability}
    if any(value is not None for value in level.values()):
        scenario = Scenario.of(code, receiver=receiver, channel=channel, **level)
    else:
        level = channel_model(channel).any_level()
        scenario = Scenario.of(code, receiver=receiver, channel=channel, **level)
        scenario = scenario.at(ebn0_at_limit(scenario, _EARLIER_LIMIT_FER))
        if overwrite or not holds_run(out, "export", request | link_of(scenario)):
            scenario = where_some_fail(decoding, scenario, seed)
    vectors = Vectors.of(decoding, scenario, frames, seed)
    described = _specification(code) | {
        "receiver": asdict(receiver) | {"list_sizes": [*receiver.list_sizes]},
        "vectors": link_of(scenario) | {"frames": frames, "failures": vectors.failures},
    }
    files = {
        GUIDE: resources.files(__package__).joinpath("guide.md").read_text("utf-8"),
        SPECIFICATION: f"{json_text(described)}\n",
        HEADER: _header(described),
    } | vectors.files(decoding)
    with open_run(out, "export", request | link_of(scenario), [*files], overwrite) as run:
        for name, text in files.items():
            write_text(Path(run.folder or "", name), text)
    return described


def _specification(code: PolarCode) -> dict[str, Any]:
    crc, matching = code.crc and Crc.parse(code.crc), code.rate_matching
    offset = code.mother_words(np.zeros(code.payload_bits, np.uint8), code.crc_mask)
    return {
        "n": code.n,
        "length": code.length,
        "payload_bits": code.payload_bits,
        "crc_bits": crc.bits if crc else 0,
        "crc_polynomial": crc.polynomial if crc else 0,
        "crc_mask": code.crc_mask.tolist(),
        "info_set": [*code.info_set],
        "message_positions": code.message_positions.tolist(),
        "pac_taps": [*map(int, code.precoder[4:])] if isinstance(code.precoder, str) else [],
        "parities": _parities(code),
        "sent_positions": code.sent_positions.tolist(),
        "unsent_positions": sorted(unsent(matching)),
        "is_shortened": "shorten" in str(matching),
        "offset_positions": np.flatnonzero(offset).tolist(),
    }


def _parities(code: PolarCode) -> dict[str, list[int]]:
    """For each input, the earlier information bits that are added to it."""
    if not code.precoder:
        return {}
    effects = precoders.effects(code.precoder, code.n, unsent(code.rate_matching))
    flips = precoders.as_bits([effects[bit] for bit in code.info_set], code.n)
    flips[range(code.k), code.info_set] = 0
    sources = np.array(code.info_set)
    return {str(bit): sources[flips[:, bit] == 1].tolist() for bit in np.flatnonzero(flips.any(0))}


def _header(described: dict[str, Any]) -> str:
    """C has no empty arrays, so those hold one 0."""
    pairs = [(int(bit), each) for bit, sources in described["parities"].items() for each in sources]
    receiver = {k: v for k, v in described["receiver"].items() if v is not None}
    fixed = receiver.pop("fixed_point", {})
    values = described | receiver | {f"{name}_bits": bits for name, bits in fixed.items()}
    values |= {"parity_inputs": [bit for bit, _ in pairs], "parity_sources": [j for _, j in pairs]}
    lines = [f"/* {GUIDE} explains these values. */", "#pragma once", "#include <stdint.h>", ""]
    for name, value in values.items():
        if isinstance(value, list):
            numbers = textwrap.indent(textwrap.fill(", ".join(map(str, value or [0])), 92), "    ")
            lines += [f"#define POLAR_{name.upper()}_COUNT {len(value)}"]
            lines += [f"static const uint16_t polar_{name}[] = {{\n{numbers}\n}};"]
        elif isinstance(value, int | float):
            lines += [f"#define POLAR_{name.upper()} {value + 0}"]
    return "\n".join([*lines, ""])
