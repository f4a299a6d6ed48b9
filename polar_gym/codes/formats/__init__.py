"""Reads and writes codes: our JSON, and the files of AFF3CT, Sionna, MATLAB and spreadsheets."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError
from polar_gym.codes.code import PolarCode, check_code
from polar_gym.codes.formats import binary, conventions, text
from polar_gym.codes.formats.conventions import Conventions, option
from polar_gym.files import PathLike, atomic_file, read_bytes

_MOST_MEGABYTES = 16
_SUFFIXES = {
    ".json": "json",
    ".pc": "aff3ct",
    ".npy": "sionna",
    ".mat": "matlab",
    ".txt": "text",
    ".csv": "text",
}
FORMATS = tuple(dict.fromkeys(_SUFFIXES.values()))
_NATIVE = Conventions(kind="indices", lists="info", base=0, bit_reversed=False)
_WRITERS: dict[str, Callable[[np.ndarray, Conventions], bytes]] = {
    "aff3ct": text.format_aff3ct,
    "sionna": binary.format_npy,
    "matlab": binary.format_mat,
    "text": text.format_plain,
}


def load_code(path: PathLike, *, variable: str | None = None, **options: Any) -> PolarCode:
    """Read a code. The content tells the format; an option that is needed is named in the error.

    Args:
        n, k, crc: The code's size, where the file does not hold it.
        kind: "indices", "mask" or "order" (all n bits, ranked). Usually evident.
        lists: Whether indices name the "info" or the "frozen" bits.
        one_means: Whether a mask's 1 marks an "info" or a "frozen" bit.
        first: Whether an order starts with the "best" or the "worst" bit.
        base: Whether indices count from 0 or from 1.
        bit_reversed: True if the file's indices are in bit-reversed order.
        variable: Which vector of a .mat file to read.
    """
    return CodeFile(path).code(variable=variable, **options)


class CodeFile:
    """A file that is read once. `native` is its code if it is our JSON, which needs no options."""

    def __init__(self, path: PathLike) -> None:
        self.path, self._content = path, _read(path)
        record = _json_record(self._content, path)
        self.native = None if record is None else PolarCode.from_dict(record, path)

    def code(self, *, variable: str | None = None, **options: Any) -> PolarCode:
        """The options are those of `load_code`."""
        given = Conventions.checked(**options)
        try:
            if own := self.native:
                stated = replace(_NATIVE, n=own.n, k=own.k, crc=own.crc)
                return PolarCode(own.n, own.info_set, given.joined(stated).crc)
            numbers, stated = _parse(self._content, given, variable)
            code = conventions.read_numbers(numbers, given.joined(stated))
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        conventions.warn_if_suspicious(code, self.path)
        return code


def read_text(path: PathLike) -> str:
    """A small text file in any common encoding."""
    return text.decode(_read(path))


def _read(path: PathLike) -> bytes:
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {Path(path) / 'code.json'}.")
    return read_bytes(path, _MOST_MEGABYTES, "code")


def _json_record(content: bytes, path: PathLike) -> Any:
    start = content[:4096].translate(None, b"\0\xff\xfe\xef\xbb\xbf \t\r\n")
    if not start.startswith(b'{"'):
        return None
    try:
        return json.loads(text.decode(content))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged JSON ({error}); mend it or export it again.") from None


def _parse(content: bytes, given: Conventions, variable: str | None) -> tuple[Any, Conventions]:
    if content.startswith(binary.MAT_MAGIC) and b"MAT-file" in content[:128]:
        return binary.parse_mat(content, variable)
    if not content.startswith(binary.NPY_MAGIC):
        return text.parse(text.decode(content))
    # An .npy file is Sionna's frozen_pos unless the options say otherwise.
    base = 0 if given.base is None else given.base
    return binary.parse_npy(content), Conventions(lists=given.lists or "frozen", base=base)


def save_code(
    code: PolarCode,
    path: PathLike,
    *,
    format: str | None = None,
    made_by: dict[str, Any] | None = None,
    **options: Any,
) -> None:
    """Write a code in one of `FORMATS`, by default that of the file's suffix.

    The options are the conventions of `load_code`. Text and .mat files record theirs, and JSON
    records `made_by`.
    """
    check_code(code)
    format = format or _SUFFIXES.get(Path(path).suffix.lower())
    if format is None:
        raise InputError(
            f"The suffix of {path} names no format; use one of {', '.join(_SUFFIXES)}, or give "
            f"{option('format')}."
        )
    checks.choice("format", format, FORMATS)
    try:
        rules = _complete(Conventions.checked(**options), format)
        rules = rules.joined(Conventions(n=code.n, k=code.k, crc=code.crc))
    except InputError as error:
        raise InputError(f"Cannot write {path} as {format}. {error}") from None
    if format == "json":
        code.save(path, made_by)
        return
    with atomic_file(path) as file:
        file.write(_WRITERS[format](conventions.write_numbers(code, rules), rules))


def _complete(given: Conventions, format: str) -> Conventions:
    """The conventions to write by: the format's fixed ones, the given ones, then the usual."""
    if format == "json":
        given = given.joined(_NATIVE)
    if format == "aff3ct":
        given = given.joined(Conventions(kind="order", first="best", base=0))
    kind = given.kind or ("mask" if given.one_means else "order" if given.first else "indices")
    base = int(format == "matlab")
    kinds: dict[str, dict[str, Any]] = {
        "indices": {"lists": "frozen" if format == "sionna" else "info", "base": base},
        "mask": {"one_means": "info"},
        "order": {"first": "best", "base": base},
    }
    for name in ("lists", "one_means", "first", "base"):
        if name in given.stated() and name not in kinds[kind]:
            raise InputError(f"{option(name)} does not apply to the kind {kind}; leave it out.")
    return replace(Conventions(kind=kind, bit_reversed=False), **kinds[kind] | given.stated())
