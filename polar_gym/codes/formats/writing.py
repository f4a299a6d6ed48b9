"""`save_code`: write a code in any format, unless the format has no place for a part of it."""

import io
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.codes.code import CONVENTIONS, PolarCode, check_code
from polar_gym.codes.formats import alist, binary, numbers, orders, text
from polar_gym.codes.formats.conventions import GENERATOR, NATIVE, PARITY_CHECK, Conventions
from polar_gym.codes.links import DOWNLINK, UPLINK
from polar_gym.codes.precoders import ParityTable, precoder_name, stored
from polar_gym.files import PathLike, atomic_file, json_text

_SUFFIXES = {
    ".json": "json",
    ".pc": "aff3ct",
    ".npy": "sionna",
    ".mat": "matlab",
    ".txt": "text",
    ".csv": "text",
    ".alist": "alist",
}
FORMATS = (*dict.fromkeys(_SUFFIXES.values()), "table")
_WRITERS: dict[str, Callable[[np.ndarray, Conventions], bytes]] = {
    "aff3ct": orders.format_aff3ct,
    "sionna": binary.format_npy,
    "matlab": binary.format_mat,
    "text": text.format_plain,
}
_MATRICES = {GENERATOR: PolarCode.generator_matrix, PARITY_CHECK: PolarCode.parity_check_matrix}
_BARE_FORMATS = ("aff3ct", "sionna")  # these hold an information set and nothing else


def save_code(
    code: PolarCode,
    path: PathLike,
    *,
    format: str | None = None,
    made_by: dict[str, Any] | None = None,
    **options: Any,
) -> None:
    """Write a code to a file, for polar-gym or for another tool.

    Only JSON can hold every code. If another format has no place for a part of the code, this warns
    or raises an error. Text and .mat files record the conventions that they were written with. See
    docs/reference/code-files.md.

    Args:
        path: The file.
        format: "json", "aff3ct", "sionna", "matlab", "text", "alist" or "table". By default the
            suffix decides.
        made_by: A dict to store in a JSON file, to record how the code was made.
        **options: The conventions to write with, as for `load_code`.

    >>> pg.save_code(pg.PolarCode(4, [2, 3]), "frozen_pos.npy")
    >>> pg.load_code("frozen_pos.npy", n=4, lists="frozen").info_set
    (2, 3)
    """
    check_code(code)
    format = checks.choice("format", format or format_of(path, _SUFFIXES, "code"), FORMATS)
    usual_kind = PARITY_CHECK if format == "alist" else ""
    kind = str(options.get("kind") or usual_kind).lower()
    try:
        if kind in _MATRICES or format == "alist":
            is_csv = Path(path).suffix.lower() == ".csv"
            content = _matrix_bytes(code, kind, format, options, is_csv)
        else:
            rules = _conventions_to_write(Conventions.checked(**options), format)
            rules = rules.without(rules.true_of(code))
            if rules.interleaver:
                raise InputError("The code has another interleaver; use code.with_interleaver.")
            if rules.modulation or rules.symbols or rules.scheme or rules.shaping:
                raise InputError(
                    f"The code is on {code.modulation_title}, in {code.symbols} symbols; leave out "
                    "the options that say otherwise, or make the code with them."
                )
            rules = rules.joined(Conventions.of(code))
            numbers.check_holds_levels(rules)
            rules.info_bits()  # refuses another payload
            content = _code_bytes(code, format, rules, made_by)
    except InputError as error:
        raise InputError(f"Cannot write {path} as {format}. {error}") from None
    with atomic_file(path) as file:
        file.write(content)
    _warn_of_losses(code, path, format, is_matrix=kind in _MATRICES)
    if format != "json":
        _warn_of_lost_conventions(code, path, kind)


def format_of(path: PathLike, formats_by_suffix: dict[str, str], what: str) -> str:
    """Return the format that a file's suffix names. `what` is to be written to the file."""
    suffix = Path(path).suffix.lower()
    if suffix not in formats_by_suffix:
        raise InputError(
            f"The suffix of {path} names no format of a {what}; use one of "
            f"{', '.join(formats_by_suffix)}, or give {option('format')}."
        )
    return formats_by_suffix[suffix]


def _warn_of_losses(code: PolarCode, path: PathLike, format: str, is_matrix: bool) -> None:
    """Warn of whatever the written file does not say about the code."""
    if format == "table" and isinstance(code.precoder, str):
        checks.warn(
            f"{path} has the codewords of the PAC code, but assigns them to other payloads: it "
            "puts the payload after the precoder (in u), and not before it (in v)."
        )
    if is_matrix and code.link == DOWNLINK:
        checks.warn(
            f"{path} has no place for the downlink's mask; add code.offset to each codeword."
        )
    if is_matrix and code.segmentation:
        checks.warn(f"{path} has no place for the code's blocks, and reads back as a single one.")
    is_found_again = code.link == UPLINK  # a reader tries the uplink's interleaver
    if is_matrix and code.interleaver and code.levels == 1 and not is_found_again:
        checks.warn(
            f"The columns of {path} are in the order of sending, but it has no place to name the "
            f"interleaver. Give {option('interleaver')} to read the file back as this code."
        )
    if is_matrix and code.levels > 1:
        checks.warn(
            f"{path} has the sent bits of {code.modulation_title}, but no place for the levels, so "
            "it cannot be read back as this code. Keep the JSON too."
        )
    elif code.modulation and (is_matrix or format in _BARE_FORMATS):
        checks.warn(
            f"{path} has no place for the code's modulation, {code.modulation}. Pass that on "
            f"separately, and give {option('modulation')} to read the file back."
        )
    if code.crc and format in _BARE_FORMATS and not is_matrix:
        checks.warn(
            f"{path} has no place for the code's CRC, {code.crc}. Pass that on separately, and "
            f"give {option('crc')} to read the file back."
        )


def _warn_of_lost_conventions(code: PolarCode, path: PathLike, kind: str) -> None:
    """Warn of each of the code's conventions that only our JSON holds."""
    in_its_rows = ("systematic", "mapping") if kind == GENERATOR else ()
    for name in code.conventions:
        if name not in in_its_rows:
            checks.warn(
                f"{path} has no place for the code's {CONVENTIONS[name]}, so its reader will give "
                "the payloads different codewords. Pass that on separately, or use json."
            )


def _code_bytes(code: PolarCode, format: str, rules: Conventions, made_by: Any) -> bytes:
    """Return the file that holds the code as an information set and its parts."""
    if format == "json":
        return f"{json_text(code.to_dict() | {'made_by': made_by or {}})}\n".encode()
    if code.levels > 1 and format in _BARE_FORMATS:
        raise InputError(
            f"It has no place for the levels of {code.modulation_title}; use json or table."
        )
    if code.shaping and format != "table":
        raise InputError("It has no place for the shaping bits; use json or table.")
    if code.segmentation:
        raise InputError("It has no place for several blocks; use json.")
    if code.link or (code.rate_matching and format in _BARE_FORMATS):
        part = f"interleaver of 5G's {code.link}" if code.link else "rate matching"
        raise InputError(
            f"It has no place for the {part}; use json, or write a matrix with {option('kind')} as "
            "generator."
        )
    if format == "table":
        return f"{json_text(_as_table(code))}\n".encode()
    if code.interleaver and (isinstance(code.interleaver, tuple) or format in _BARE_FORMATS):
        name = code.interleaver if isinstance(code.interleaver, str) else "a permutation"
        raise InputError(
            f"It has no place for the interleaver ({name}); use json or table, or write a matrix "
            f"with {option('kind')} as generator. `convert --interleaver none` leaves it out."
        )
    is_table = isinstance(code.precoder, ParityTable)
    if code.precoder and (is_table or format in _BARE_FORMATS):
        raise InputError(
            f"It has no place for the precoder ({precoder_name(code.precoder)}); use json or "
            f"table, or write a matrix with {option('kind')} as generator."
        )
    if rules.kind == "hex" and (format != "text" or code.n < 4):
        raise InputError("Hex needs a text file, and n of 4 or more; write a mask instead.")
    return _WRITERS[format](numbers.write_numbers(code, rules), rules)


def _as_table(code: PolarCode) -> dict[str, Any]:
    """Return the code with a table of dynamic frozen bits, as polar subcodes are published."""
    if code.crc and isinstance(code.precoder, str):
        raise InputError(
            "A table cannot hold a CRC that comes before a PAC precoder; use json, or a matrix."
        )
    if code.shaping and isinstance(code.precoder, str):
        raise InputError("A table cannot hold shaping bits together with a PAC precoder; use json.")
    table = code.precoder if isinstance(code.precoder, ParityTable) else code.dynamic_frozen()
    size: dict[str, Any] = {"n": code.n, "k": code.k}
    if code.crc:
        size["crc"] = code.crc
    size |= {name: part for name, part in code.stored_parts().items() if name != "precoder"}
    parities = stored(table)["precoder"]
    return size | {"base": 0, "info_set": list(code.info_set), "dynamic_frozen": parities}


def _matrix_bytes(
    code: PolarCode, kind: str, format: str, options: dict[str, Any], is_csv: bool
) -> bytes:
    """Return the file that holds the code's generator or parity-check matrix."""
    if others := [name for name, value in options.items() if name != "kind" and value is not None]:
        raise InputError(f"{option(others[0])} does not apply to a matrix; leave it out.")
    if format not in ("text", "sionna", "matlab", "alist"):
        raise InputError("A matrix needs a .txt, .csv, .npy, .mat or .alist file.")
    matrix = _MATRICES[checks.choice("kind", kind, _MATRICES)](code)
    if not len(matrix):
        raise InputError("The code has no parity checks; write its generator matrix.")
    if format == "alist":
        return alist.format_alist(matrix)
    file = io.BytesIO()
    if format == "text":
        np.savetxt(file, matrix, "%d", "," if is_csv else " ")
    elif format == "sionna":
        np.save(file, matrix)
    else:
        from scipy.io import savemat

        name = "G" if kind == GENERATOR else "H"
        savemat(file, {name: matrix.astype(np.float64)}, do_compression=True)
    return file.getvalue()


def _conventions_to_write(given: Conventions, format: str) -> Conventions:
    """Return the `given` conventions, completed by those that the format fixes and by defaults."""
    if format in ("json", "table"):
        given = given.joined(NATIVE)
    if format == "aff3ct":
        given = given.joined(orders.AFF3CT)
    kind = given.kind or _implied_kind(given)
    base = 1 if format == "matlab" else 0
    defaults: dict[str, dict[str, Any]] = {
        "indices": {"lists": "frozen" if format == "sionna" else "info", "base": base},
        "mask": {"one_means": "info", "bit_order": None},
        "hex": {"one_means": "info", "bit_order": None},
        "order": {"first": "best", "base": base},
    }
    checks.choice("The kind to write", kind, defaults, f", {', '.join(_MATRICES)}")
    checks.choice("The bit_order to write", given.bit_order or "high", ("high", "low"))
    for name in ("lists", "one_means", "first", "base", "bit_order", "best", "row", "column"):
        if name in given.stated() and name not in defaults[kind]:
            raise InputError(f"{option(name)} does not apply to the kind {kind}; leave it out.")
    return replace(Conventions(kind=kind, bit_reversed=False), **defaults[kind] | given.stated())


def _implied_kind(given: Conventions) -> str:
    """Return the kind of list that the other options apply to."""
    if given.one_means or given.bit_order:
        return "mask"
    return "order" if given.first else "indices"
