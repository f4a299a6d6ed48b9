"""`polar-maze inspect`."""

import math
from collections import Counter
from typing import Annotated, Any, NamedTuple

from typer import Context, Option

import polar_gym as pg
from polar_agents.cli import options as o
from polar_agents.cli.display import code_text
from polar_agents.cli.groups import given, warn_of_no_effect
from polar_agents.evaluation.code_files import CodeReader
from polar_agents.evaluation.inputs import one_code
from polar_agents.output.tables import printable
from polar_gym.codes.constructions.fixed import dominating, row_weights
from polar_gym.decoding.modem import modem_of
from polar_gym.files import json_text


class _Part(NamedTuple):
    """A part of a code's description, for JSON and for people."""

    entries: dict[str, Any]
    text: str


def inspect(
    context: Context,
    source: o.Code,
    size: o.SizeOptions,
    code_file: o.CodeFileOptions,
    max_weight: Annotated[
        int | None, Option(help="Count all the codewords up to this weight.")
    ] = None,
    effort: Annotated[
        float, Option(help="Multiplies the work that is spent on finding low-weight codewords.")
    ] = 1,
    as_json: o.Json = False,
) -> None:
    """Show a code's parameters and count its low-weight codewords.

    A codeword's weight is its number of 1s, and the lowest weight is the code's minimum distance.
    The low-weight codewords set the error rate at high SNR.

    For a code with a modulation, it also shows the symbols' energy. For a multilevel code, it lists
    the information bits of each level in place of the codewords.
    """
    code = one_code(source, CodeReader(size.asked, code_file.given()))
    if code.levels == 1:
        parts = [_rows(code), _weights(code, max_weight, effort)]
    else:
        reason = "on a multilevel code, whose Hamming weights do not determine its errors"
        warn_of_no_effect(given(context, ["max_weight", "effort"]), reason)
        parts = [_levels(code)]
    if code.modulation:
        parts.insert(0, _symbols(code))

    if as_json:
        sizes = {name: getattr(code, name) for name in ("k", "payload_bits", "length", "rate")}
        entries = {name: value for part in parts for name, value in part.entries.items()}
        print(json_text({"code": code.to_dict(), **sizes, **entries}))
        return
    print(
        f"{printable(source)}: n = {code.n}, k = {code.k}, {code.crc or 'no CRC'}; "
        f"{code.payload_bits} payload bits, rate {code.rate:.3g}"
    )
    print(code_text(code), *(part.text for part in parts), sep="\n")


def _rows(code: pg.PolarCode) -> _Part:
    """Describe the information rows of a code with one polar transform."""
    weights = row_weights(code.n, code.rate_matching)[code.info_mask]
    rows = dict(sorted(Counter(weights.tolist()).items()))
    counts = ", ".join(f"{count} of weight {weight}" for weight, count in rows.items())
    text = f"Rows of the polar transform that carry information: {counts}"
    better_frozen = None
    if not code.rate_matching:
        better_frozen = int(dominating(code.info_mask).sum()) - code.k
        where = "every channel that treats all bits alike" if code.modulation else "every channel"
        text += (
            f"\nFrozen bits that are more reliable than some information bit on "
            f"{where}: {better_frozen}"
        )
    return _Part({"row_weights": rows, "frozen_out_of_order": better_frozen}, text)


def _weights(code: pg.PolarCode, max_weight: int | None, effort: float) -> _Part:
    """Describe the low-weight codewords of a code with one polar transform."""
    weights = pg.low_weights(code, max_weight, effort=effort)
    note = " These are Hamming weights, before the modulation." if code.modulation else ""
    return _Part(weights.to_dict(), f"{weights}{note}")


def _levels(code: pg.PolarCode) -> _Part:
    """Describe how a multilevel code's information bits are spread over its levels."""
    counts = code.info_mask.reshape(code.levels, -1).sum(axis=1).tolist()
    text = f"Information bits in each level, from the lowest digit: {', '.join(map(str, counts))}"
    if code.shaping:
        text += f"; the top level also has {len(code.shaping)} shaping bits"
    text += (
        "\nLow-weight codewords are left out, since in a multilevel code the Hamming weight "
        "does not determine the distance between symbols."
    )
    return _Part({"info_bits_by_level": counts, "shaping_bits": len(code.shaping)}, text)


def _symbols(code: pg.PolarCode) -> _Part:
    """Describe the symbols of a code with a modulation."""
    modem = modem_of(code)
    peak_db = 10 * math.log10(modem.peak_to_average)
    entries = {
        "symbols": code.symbols,
        "spectral_efficiency": code.spectral_efficiency,
        "scale": modem.scale,
        "nu": modem.nu,
        "peak_to_average_db": peak_db,
    }
    text = (
        f"Symbols: {code.spectral_efficiency:.3g} payload bits in each, amplitudes of odd "
        f"integers times {modem.scale:.6g}, peak-to-average power {peak_db:.2f} dB"
    )
    return _Part(entries, f"{text}, prior exp(-{modem.nu:g} a^2)" if code.shaping else text)
