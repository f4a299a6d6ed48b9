"""`export`: all that it takes to build a code's encoder and decoder, with test vectors."""

import textwrap
from dataclasses import asdict
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from polar_agents.handover.text_frames import format_bits, format_numbers
from polar_agents.output.runs import Out, open_run
from polar_gym import InputError, ListDecoder, PolarCode, Scenario, checks, transmit
from polar_gym.channel.limits import ebn0_at_limit
from polar_gym.channel.models import channel_model
from polar_gym.codes import precoders
from polar_gym.codes.crc import Crc
from polar_gym.codes.rate_matching import unsent
from polar_gym.decoding.fixed_point import quantised
from polar_gym.files import json_text, write_text
from polar_gym.receiver import DEFAULT_DECODER, DEFAULT_LIST_SIZE, Receiver

GUIDE, SPECIFICATION, HEADER = "README.md", "specification.json", "code.h"
_VECTORS = (
    "payloads",
    "mother_words",
    "codewords",
    "llrs",
    "decoder_inputs",
    "decoded",
    "verdicts",
)
_LIMIT_FER = 0.02  # the normal approximation's, at a level where vectors hold some failures
_MOST_NUMBERS = 10**7


def export(
    code: PolarCode,
    out: Out,
    *,
    list_size: int = DEFAULT_LIST_SIZE,
    decoder: str = DEFAULT_DECODER,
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
        frames: How many test vectors. Without a level, they are at one where some frames fail.

    >>> specification = pa.export(pg.nr_code("uplink", payload=32, length=108), "kit")
    """
    receiver = Receiver.of(receiver, list_size=list_size, decoder=decoder)
    decoding, seed = ListDecoder(code, receiver=receiver), checks.seed(seed)
    frames = checks.count("frames", frames, 1, _MOST_NUMBERS // max(code.n, code.length))
    if out is None:
        raise InputError("out is None; give a folder for the export.")
    level: dict[str, Any] = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "probability": probability}
    if channel_model(channel).is_discrete or ebn0_db is not None or esn0_db is not None:
        scenario = Scenario.of(code, receiver=receiver, channel=channel, **level)
    else:
        scenario = Scenario.of(code, receiver=receiver, channel=channel, **level | {"ebn0_db": 0})
        scenario = scenario.at(ebn0_at_limit(scenario, _LIMIT_FER))
    link = {"channel": scenario.channel, **scenario.level, "seed": seed}
    vectors, failures = _vectors(decoding, frames, link)
    described = _specification(code) | {
        "receiver": asdict(receiver) | {"list_sizes": [*receiver.list_sizes]},
        "vectors": link | {"frames": frames, "failures": failures},
    }
    files = {
        GUIDE: resources.files(__package__).joinpath("guide.md").read_text("utf-8"),
        SPECIFICATION: f"{json_text(described)}\n",
        HEADER: _header(described),
    } | {f"{name}.txt": text for name, text in zip(_VECTORS, vectors, strict=True)}
    settings = {"code": code.to_dict(), "receiver": receiver.to_dict(), "frames": frames} | link
    with open_run(out, "export", settings, [*files], overwrite) as run:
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


def _vectors(decoder: ListDecoder, frames: int, link: dict[str, Any]) -> tuple[list[str], int]:
    """The text of each of `_VECTORS`, and how many of the frames fail."""
    code, fixed = decoder.code, decoder.receiver.fixed_point
    rng = np.random.default_rng([link["seed"], 1])  # another stream than the noise
    payloads = rng.integers(0, 2, (frames, code.payload_bits), np.uint8)
    llr = transmit(code, words := code.encode(payloads), **link)
    inputs, (decoded, accepted) = code.mother_llrs(llr), decoder.decode_with_crc(llr)
    is_right = (decoded == payloads).all(axis=1)
    verdicts = [accepted, is_right]
    if decoder.receiver.min_confidence:
        verdicts.append(decoder.decode_with_confidence(llr)[1])
    return [
        *(format_bits(x) for x in (payloads, code.mother_words(payloads, code.crc_mask), words)),
        *(format_numbers(x, " ") for x in (llr, quantised(inputs, fixed) if fixed else inputs)),
        format_bits(decoded),
        format_numbers(np.column_stack(verdicts).astype(float), " "),
    ], int(frames - (accepted & is_right).sum())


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
