"""Reads and writes codes: our JSON, and the files of AFF3CT, Sionna, MATLAB and spreadsheets."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.codes.code import PolarCode
from polar_gym.codes.formats import binary, numbers, text, variables
from polar_gym.codes.formats.conventions import NATIVE, PARTS, Content, Conventions
from polar_gym.codes.formats.encoding import decode, parse_json, plain_json
from polar_gym.codes.formats.writing import FORMATS, save_code
from polar_gym.files import PathLike, read_bytes

_MOST_MEGABYTES = 16
_LONGEST_PREAMBLE = 100_000  # characters of comments before a JSON object

__all__ = ["FORMATS", "CodeFile", "load_code", "read_text", "save_code"]


def load_code(path: PathLike, *, variable: str | None = None, **options: Any) -> PolarCode:
    """Read a code. The content tells the format; an option that is needed is named in the error.

    Args:
        n, k, crc, precoder, length, rate_matching: The code's size and parts, where the file does
            not hold them.
        kind: "indices", "mask", "hex" (a mask), "order" (all the bits, ranked) or "scores" (one
            for each bit). Usually evident.
        lists: Whether indices name the "info" or the "frozen" bits.
        one_means: Whether a mask's 1 marks an "info" or a "frozen" bit.
        first: Whether an order starts with the "best" or the "worst" bit.
        base: Whether indices count from 0 or from 1.
        bit_reversed: True if the file's indices are in bit-reversed order.
        best: Whether a "high" or a "low" score is the better.
        variable: Which array of a .mat or JSON file to read.
        row, column: Which part of a matrix to read, counting from 1.
    """
    code, unused = CodeFile(path).read(variable=variable, **options)
    for name in unused:
        checks.warn(f"{option(name)} has no effect on reading {path}.")
    return code


class CodeFile:
    """A file that is read once. `native` is its code if it is our JSON, which needs no options."""

    def __init__(self, path: PathLike) -> None:
        self.path, self._content = path, _read(path)
        self._record = record = _json_record(self._content, path)
        is_ours = record is not None and "format_version" in record
        self.native = PolarCode.from_dict(record, path) if is_ours else None
        made_by = (record or {}).get("made_by")
        self.made_by: dict[str, Any] = made_by if is_ours and isinstance(made_by, dict) else {}

    def read(self, *, variable: str | None = None, **options: Any) -> tuple[PolarCode, list[str]]:
        """The code, and those of `load_code`'s options that were given but had no effect."""
        given = Conventions.checked(**options)
        given = replace(given, kind=given.kind or ("scores" if given.best else None))
        try:
            variables.refuse_richer_codes(self._record or {})
            content = self._parse(given, variable)
            code, kind = numbers.read_numbers(content, given.joined(content.stated))
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        if self.native:
            code = replace(code, link=self.native.link, rnti=self.native.rnti)
        else:
            numbers.warn_if_suspicious(code, self.path)
            variables.warn_of_other_length(self._record or {}, code, self.path)
        used = {*PARTS, "kind", "bit_reversed", *numbers.OPTIONS_OF_KIND[kind]}
        if content.parities:
            used |= {"base"}
        if content.is_picked or numbers.is_matrix(content.numbers):
            used |= {"row", "column"}
        unused = [name for name in given.stated() if name not in used]
        return code, unused + ["variable"] * bool(variable and not content.is_variable)

    def _parse(self, given: Conventions, variable: str | None) -> Content:
        if own := self.native:
            return Content(np.array(own.info_set), NATIVE.joined(Conventions.of(own)))
        if self._record is not None:
            return variables.from_json(self._record, given, variable)
        if binary.is_mat(self._content):
            return binary.parse_mat(self._content, variable)
        if not self._content.startswith(binary.NPY_MAGIC):
            return text.parse(decode(self._content), given)
        # An .npy file is Sionna's frozen_pos unless the options say otherwise.
        usual = Conventions(lists=given.lists or "frozen", base=given.base or 0)
        return Content(binary.parse_npy(self._content), usual)


def read_text(path: PathLike) -> str:
    """A small text file in any common encoding."""
    content = _read(path)
    try:
        return decode(content)
    except InputError:
        raise InputError(f"{path} is not text; save it as UTF-8.") from None


def _read(path: PathLike) -> bytes:
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {Path(path) / 'code.json'}.")
    return read_bytes(path, _MOST_MEGABYTES, "code")


def _json_record(content: bytes, path: PathLike) -> dict[str, Any] | None:
    try:
        written = decode(content)
    except InputError:
        return None
    if not re.match(r'\s*\{\s*"', plain_json(written[:_LONGEST_PREAMBLE])):
        return None
    try:
        return parse_json(written)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged JSON ({error}); mend it or export it again.") from None
