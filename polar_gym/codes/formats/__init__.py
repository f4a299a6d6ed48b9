"""Reads and writes codes: our JSON, and the files of AFF3CT, Sionna, MATLAB and spreadsheets."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.codes.code import RECORD_KEYS, PolarCode
from polar_gym.codes.formats import binary, leftovers, numbers, text, variables
from polar_gym.codes.formats.conventions import MATRICES, NATIVE, Content, Conventions
from polar_gym.codes.formats.loose_json import parse_json, plain_json
from polar_gym.codes.formats.suspicion import warn_if_suspicious
from polar_gym.codes.formats.writing import FORMATS, save_code
from polar_gym.codes.size import SIZE_OPTIONS
from polar_gym.files import PathLike, read_bytes
from polar_gym.text.encoding import decode

_MOST_MEGABYTES, _MOST_FOR_A_MATRIX = 16, 140
_LONGEST_PREAMBLE = 100_000  # characters of comments before a JSON object
_PARTS = ("crc", "precoder", "length")  # the options that can make another code of a file's
logger = logging.getLogger("polar_gym")

__all__ = ["FORMATS", "CodeFile", "load_code", "read_text", "save_code"]


def load_code(path: PathLike, *, variable: str | None = None, **options: Any) -> PolarCode:
    """Read a code. The content tells the format; an option that is needed is named in the error.

    Args:
        path: The file.
        variable: Which array of a .mat or JSON file to read.
        **options: The size and the parts, where the file lacks them, and its conventions: `kind`,
            `lists`, `one_means`, `first`, `best`, `base`, `bit_reversed`, `bit_order`, `row` and
            `column`. docs/files.md defines them.
    """
    code, unused = CodeFile(path, options.get("kind")).read(variable=variable, **options)
    for name in unused:
        checks.warn(f"{option(name)} has no effect on reading {path}.")
    return code


class CodeFile:
    """A file that is read once. `native` is its code if it is our JSON, which needs no options."""

    def __init__(self, path: PathLike, kind: Any = None) -> None:
        is_matrix = str(kind).lower() in MATRICES or Path(path).suffix.lower() == ".alist"
        self.path = path
        if is_matrix:
            self._content = _read(path, _MOST_FOR_A_MATRIX, "matrix")
        else:
            self._content = _read(path, _MOST_MEGABYTES, f"code (a matrix needs {option('kind')})")
        self._record = record = _json_record(self._content, path)
        self.native, self.made_by = None, dict[str, Any]()
        if record is not None and "format_version" in record:
            known = {key: record[key] for key in RECORD_KEYS if key in record}
            self.native = PolarCode.from_dict(known, path)
            self.made_by = made_by if isinstance(made_by := record.get("made_by"), dict) else {}

    def read(self, **options: Any) -> tuple[PolarCode, list[str]]:
        """The code, and those of `load_code`'s options that were given but had no effect."""
        return self._read(options, is_shared=False)

    def read_among_others(self, **options: Any) -> tuple[PolarCode, list[str]]:
        """The same, for options that may be meant for other codes. They change no complete one."""
        return self._read(options, is_shared=True)

    def _read(self, options: dict[str, Any], is_shared: bool) -> tuple[PolarCode, list[str]]:
        variable = options.pop("variable", None)
        asked = Conventions.checked(**options)
        asked = replace(asked, kind=asked.kind or ("scores" if asked.best else None))
        try:
            content = self._parse(asked, variable)
            is_complete = content.is_complete or (content.stated.kind or asked.kind) in MATRICES
            given = asked.without(_overruled(asked, content, is_shared and is_complete))
            code, rules = numbers.read_numbers(content, given.joined(content.stated))
            if self.native:
                code = replace(code, link=self.native.link, rnti=self.native.rnti)
            leftovers.account_for(content, code, rules, self.path)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        if not content.is_ours:
            if content.passed:
                content.passed.report(self.path)
            warn_if_suspicious(code, rules, self.path)
        if is_shared or is_complete:
            self._tell_of_parts(asked, given, content, code)
        used = {*SIZE_OPTIONS, "kind", *numbers.options_used(content, rules)} & {*given.stated()}
        unused = [name for name in asked.stated() if name not in used | asked.true_of(code)]
        return code, unused + ["variable"] * bool(variable and not content.is_variable)

    def _tell_of_parts(
        self, asked: Conventions, given: Conventions, content: Content, code: PolarCode
    ) -> None:
        for name in (name for name in _PARTS if getattr(asked, name) not in (None, "none")):
            is_applied, is_true = name in given.stated(), name in asked.true_of(code)
            if not is_applied and not is_true:
                logger.warning(
                    f"{self.path} is a complete code, so {option(name)} does not apply to it; "
                    "`polar-maze convert` changes a file's code."
                )
            elif (
                is_applied
                and name in Conventions.of(code).without(content.stated.stated()).stated()
            ):
                logger.warning(
                    f"{option(name)} is added to the code in {self.path}, which then sends "
                    f"{code.payload_bits} payload bits as {code.length}."
                )

    def _parse(self, given: Conventions, variable: str | None) -> Content:
        record = self._record
        if record and (own := self.native):
            others = {k: variables.as_value(v) for k, v in record.items() if k not in RECORD_KEYS}
            stated = NATIVE.joined(Conventions.of(own))
            return Content(np.array(own.info_set), stated, leftovers=others).as_ours()
        if record is not None:
            return variables.from_json(record, given, variable)
        if binary.is_mat(self._content):
            return binary.parse_mat(self._content, given, variable)
        if not self._content.startswith(binary.NPY_MAGIC):
            return text.parse(decode(self._content), given)
        # An .npy file is Sionna's frozen_pos unless the options say otherwise.
        usual = Conventions(lists=given.lists or "frozen", base=given.base or 0)
        return Content(binary.parse_npy(self._content), usual)


def _overruled(asked: Conventions, content: Content, is_kept_whole: bool) -> set[str]:
    """The options that give way to the file."""
    stated = content.stated.stated()
    differing = {name for name, value in stated.items() if getattr(asked, name) != value}
    if not is_kept_whole:
        return {name for name in differing if getattr(asked, name) == "none"}
    may_lack_n = (content.stated.kind or asked.kind) not in MATRICES
    return differing | {name for name in SIZE_OPTIONS if not (name == "n" and may_lack_n)}


def read_text(path: PathLike) -> str:
    """A small text file in any common encoding."""
    content = _read(path, _MOST_MEGABYTES, "table")
    try:
        return decode(content)
    except InputError:
        raise InputError(f"{path} is not text; save it as UTF-8.") from None


def _read(path: PathLike, megabytes: int, what: str) -> bytes:
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {Path(path) / 'code.json'}.")
    return read_bytes(path, megabytes, what)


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
