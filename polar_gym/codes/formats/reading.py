"""`load_code` and `load_sequence`: find a file's format, and settle the options against it."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from polar_gym import checks
from polar_gym.checks import InputError, option
from polar_gym.codes.code import CONVENTIONS, PolarCode
from polar_gym.codes.constructions.sequence import SEQUENCE_FILE, SEQUENCE_KEY, ReliabilitySequence
from polar_gym.codes.encoding_changes import EncodingChanges
from polar_gym.codes.formats import binary, leftovers, numbers, text, variables
from polar_gym.codes.formats.conventions import MATRICES, NATIVE, SEQUENCE, Content, Conventions
from polar_gym.codes.formats.loose_json import parse_json, plain_json
from polar_gym.codes.formats.suspicion import warn_if_suspicious
from polar_gym.codes.interleavers import interleaver_name
from polar_gym.codes.links import UPLINK
from polar_gym.codes.modulation import BICM
from polar_gym.codes.records import RECORD_KEYS
from polar_gym.codes.size import SIZE_OPTIONS
from polar_gym.files import PathLike, read_bytes
from polar_gym.text.encoding import decode

_MOST_MEGABYTES = 16
_MOST_MATRIX_MEGABYTES = 140
_LONGEST_PREAMBLE = 100_000  # characters of comments before a JSON object
# These options can change a file's code.
_PARTS = ("crc", "precoder", "length", "interleaver", "modulation", "symbols", "scheme", "shaping")
logger = logging.getLogger("polar_gym")


def load_code(
    path: PathLike,
    *,
    variable: str | None = None,
    systematic: bool | None = None,
    frozen_values: Any = None,
    **options: Any,
) -> PolarCode:
    """Read a code from a file that polar-gym or another tool wrote.

    The format is recognised from the content. Nothing is guessed, so if the file leaves something
    open, the error names the option to give. See docs/reference/code-files.md.

    Args:
        path: The file.
        variable: The name of the array to read from a .mat or JSON file.
        systematic, frozen_values: As for `PolarCode`. They replace what the file has.
        **options: The code parameters that the file lacks, such as `n`, `k` and `crc`, and the
            conventions by which to read its numbers. Those are `kind`, `lists`, `one_means`,
            `first`, `best`, `base`, `bit_reversed`, `bit_order`, `row` and `column`. An
            `interleaver` replaces the file's own, and so does a `modulation` under BICM.
    """
    code, unused = CodeFile(path, options.get("kind")).read(variable=variable, **options)
    for name in unused:
        checks.warn(f"{option(name)} has no effect on reading {path}.")
    return EncodingChanges(systematic, frozen_values).applied_to(code)


def load_sequence(
    path: PathLike, *, variable: str | None = None, **options: Any
) -> ReliabilitySequence:
    """Read a reliability sequence from a file, in any format that `load_code` reads.

    Args:
        path: The file, or the folder of the run that designed the sequence.
        variable: The name of the array to read from a .mat or JSON file.
        **options: The conventions `first`, `base`, `bit_reversed`, `row` and `column`, as for
            `load_code`, where the file does not state them.
    """
    return CodeFile(_sequence_file_of(path)).read_sequence(variable, **options)


def holds_sequence(path: PathLike) -> bool:
    """Return whether polar-gym wrote a reliability sequence to that file, or to that folder."""
    if Path(path).is_dir():
        return _sequence_file_of(path).is_file()
    try:
        return Path(path).is_file() and CodeFile(path).is_sequence
    except InputError:  # reading it as a code will say why, or succeed with more options
        return False


def _sequence_file_of(path: PathLike) -> Path:
    return Path(path, SEQUENCE_FILE) if Path(path).is_dir() else Path(path)


class CodeFile:
    """A code's file, which is read from the disk once and can be interpreted with any options.

    If the file is our JSON, which needs no options, `native` is its code and `made_by` is its
    record of how the code was made.
    """

    def __init__(self, path: PathLike, kind: Any = None) -> None:
        self.path = path
        if str(kind).lower() in MATRICES or Path(path).suffix.lower() == ".alist":
            self._bytes = _read_file(path, _MOST_MATRIX_MEGABYTES, "matrix")
        else:
            what = f"code (a matrix needs {option('kind')})"
            self._bytes = _read_file(path, _MOST_MEGABYTES, what)
        self._record = record = _json_record(self._bytes, path)
        self.native: PolarCode | None = None
        self.made_by: dict[str, Any] = {}
        self._sequence: ReliabilitySequence | None = None
        if record is not None and "format_version" in record:
            if SEQUENCE_KEY in record:
                self._sequence = ReliabilitySequence.from_dict(record, path)
            else:
                known = {key: record[key] for key in RECORD_KEYS if key in record}
                self.native = PolarCode.from_dict(known, path)
            if isinstance(record.get("made_by"), dict):
                self.made_by = record["made_by"]

    @property
    def is_sequence(self) -> bool:
        """Whether polar-gym wrote it as a reliability sequence."""
        if self._record is not None:
            return self._sequence is not None
        # Parsing another tool's file here would take time, and log its notes a second time.
        may_be_ours = binary.is_mat(self._bytes) or text.has_our_header(decode(self._bytes))
        return may_be_ours and self._parse(Conventions(), None).is_sequence

    def read_sequence(self, variable: str | None = None, **options: Any) -> ReliabilitySequence:
        """Return the whole order that the file holds, given the options of `load_sequence`."""
        asked = Conventions.checked(**options)
        try:
            content = self._parse(asked, variable)
            if content.is_ours and not content.is_sequence:
                raise InputError(
                    "It holds one code, and no reliability sequence; read it as a code."
                )
            rules = asked.joined(content.stated)
            sequence = ReliabilitySequence(numbers.read_order(content, rules).tolist())
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        if not content.is_ours:
            if content.passed:
                content.passed.report(self.path)
            half_rate = PolarCode(sequence.n, sequence.order[sequence.n // 2 :].tolist())
            warn_if_suspicious(half_rate, replace(rules, kind="order"), self.path)
        used = {"kind", *numbers.options_used(content, replace(rules, kind="order"))}
        for name in asked.stated().keys() - used:
            checks.warn(f"{option(name)} has no effect on reading the sequence in {self.path}.")
        return sequence

    def read(self, **options: Any) -> tuple[PolarCode, list[str]]:
        """Return the code, and the names of the given options of `load_code` that had no effect."""
        return self._read(options, is_shared=False)

    def read_among_others(self, **options: Any) -> tuple[PolarCode, list[str]]:
        """Do as `read` does, with options that several files share.

        Such options may be meant for another file, so they never change a complete code. Only a
        modulation reaches one that has none, which is then sent under BICM.
        """
        return self._read(options, is_shared=True)

    def _read(self, options: dict[str, Any], is_shared: bool) -> tuple[PolarCode, list[str]]:
        variable = options.pop("variable", None)
        asked = Conventions.checked(**options)
        if asked.best and not asked.kind:
            asked = replace(asked, kind="scores")
        try:
            content = self._parse(asked, variable)
            is_matrix = (content.stated.kind or asked.kind) in MATRICES
            is_complete = is_matrix or (content.is_complete and not content.is_sequence)
            if asked.interleaver and not is_shared:
                content = self._without_interleaver(content, asked)
            if not is_shared:
                content = self._without_modulation(content, asked)
            applied = asked.without(_overruled(asked, content, is_shared and is_complete))
            of_the_frame = self._true_of_its_frame(asked)
            rules = applied.without(of_the_frame).joined(content.stated)
            if content.is_ours and rules.is_multilevel and not content.stated.is_multilevel:
                raise InputError(
                    "Its information set was made for one polar transform, and would be a poor one "
                    "for the several levels of a multilevel code; use the scheme bicm, or make a "
                    "new code with baseline or design."
                )
            code, rules = self._code_of(content, rules)
            leftovers.account_for(content, code, rules, self.path)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        if not content.is_ours:
            if content.passed:
                content.passed.report(self.path)
            warn_if_suspicious(code, rules, self.path)
        if is_shared or is_complete:
            self._report_parts(asked, applied, content, code)
        relevant = {*SIZE_OPTIONS, "kind", *numbers.options_used(content, rules)}
        used = (relevant & set(applied.stated())) | asked.true_of(code)
        unused = [name for name in asked.stated() if name not in used]
        if variable and not content.is_variable:
            unused.append("variable")
        return code, unused

    def _true_of_its_frame(self, asked: Conventions) -> set[str]:
        """Return the options that describe a stored frame of several blocks, and not one block."""
        if not (self.native and self.native.segmentation):
            return set()
        return asked.true_of(self.native) & {"length", "payload", "symbols"}

    def _code_of(self, content: Content, rules: Conventions) -> tuple[PolarCode, Conventions]:
        """Return the code, with all that our JSON holds beyond the reach of the options."""
        if not (stored := self.native):
            return numbers.read_numbers(content, rules)
        kept = {name: getattr(stored, name) for name in ("segmentation", *CONVENTIONS)}
        for_a_block = rules
        if stored.segmentation:  # only the whole frame need fill the modulation's symbols
            for_a_block = rules.without(["modulation", "scheme"])
            kept |= {"modulation": rules.modulation, "scheme": rules.scheme}
        code, _ = numbers.read_numbers(content, for_a_block)
        # A code stays on the uplink only if it still has the uplink's interleaver.
        if stored.link != UPLINK or code.interleaver == stored.interleaver:
            kept |= {"link": stored.link, "rnti": stored.rnti}
        return replace(code, **kept), rules

    def _without_interleaver(self, content: Content, asked: Conventions) -> Content:
        """Return the content without its own interleaver, if another one was asked for."""
        own = content.stated.interleaver
        if own in (None, "none", asked.interleaver):
            return content
        logger.warning(
            f"The code in {self.path} has {interleaver_name(own)}, which {option('interleaver')} "
            f"{'removes' if asked.interleaver == 'none' else 'replaces'}."
        )
        return content._replace(stated=replace(content.stated, interleaver=asked.interleaver))

    def _without_modulation(self, content: Content, asked: Conventions) -> Content:
        """Return the content of a code under BICM without its modulation, if another was asked."""
        own = content.stated.modulation
        if content.stated.scheme != BICM or asked.modulation in (None, own):
            return content
        logger.warning(
            f"The code in {self.path} is sent on {own}, which {option('modulation')} "
            f"{'removes' if asked.modulation == 'none' else 'replaces'}."
        )
        stated = replace(content.stated, modulation=asked.modulation, scheme=None)
        return content._replace(stated=stated)

    def _report_parts(
        self, asked: Conventions, applied: Conventions, content: Content, code: PolarCode
    ) -> None:
        """Log each part of a code that was asked for and then ignored or added."""
        not_from_file = Conventions.of(code).without(content.stated.stated()).stated()
        for name in _PARTS:
            if getattr(asked, name) in (None, "none"):
                continue
            is_applied = name in applied.stated()
            if not is_applied and name not in asked.true_of(code):
                logger.warning(
                    f"{self.path} is a complete code, so {option(name)} does not apply to it; "
                    "`polar-maze convert` changes a file's code."
                )
            elif name == "interleaver" and (content.stated.kind or asked.kind) in MATRICES:
                logger.warning(
                    f"The columns of {self.path} are taken as the bits after that interleaver. To "
                    "add one to the matrix's code instead, convert that to JSON first."
                )
            elif is_applied and name in not_from_file and name != "scheme":
                sent = f" in {code.symbols} symbols of {code.modulation_title}"
                logger.warning(
                    f"{option(name)} is added to the code in {self.path}, which then sends "
                    f"{code.payload_bits} payload bits as {code.length}"
                    f"{sent if code.modulation else ''}."
                )

    def _parse(self, given: Conventions, variable: str | None) -> Content:
        """Return what the parser of the file's format finds in it."""
        record = self._record
        if self._sequence:
            return Content(self._sequence.order, SEQUENCE).as_ours()
        if record and self.native:
            others = {k: variables.as_value(v) for k, v in record.items() if k not in RECORD_KEYS}
            stated = NATIVE.joined(Conventions.of(self.native))
            return Content(np.array(self.native.info_set), stated, leftovers=others).as_ours()
        if record is not None:
            return variables.from_json(record, given, variable)
        if binary.is_mat(self._bytes):
            return binary.parse_mat(self._bytes, given, variable)
        if not self._bytes.startswith(binary.NPY_MAGIC):
            return text.parse(decode(self._bytes), given)
        # An .npy file is Sionna's frozen_pos unless the options say otherwise.
        usual = Conventions(lists=given.lists or "frozen", base=given.base or 0)
        return Content(binary.parse_npy(self._bytes), usual)


def _overruled(asked: Conventions, content: Content, keeps_code: bool) -> set[str]:
    """Return the names of the options that give way to what the file states.

    Usually that is only a "none" for a part that the file has. With `keeps_code`, it is every
    option that could change the file's code.
    """
    stated = content.stated.stated()
    differing = {name for name, value in stated.items() if getattr(asked, name) != value}
    if not keeps_code:
        overruled = {name for name in differing if getattr(asked, name) == "none"}
        counts_its_own = asked.shaping == len(stated.get("shaping", ()))
        return overruled | {"shaping"} if counts_its_own else overruled
    sizes = set(SIZE_OPTIONS) - {"modulation"}  # which is `differing` if the file has another
    if (content.stated.kind or asked.kind) not in MATRICES:
        sizes.remove("n")  # a list of indices may still need it
    return differing | sizes


def read_text(path: PathLike) -> str:
    """Return the text of a small file, in any common encoding."""
    content = _read_file(path, _MOST_MEGABYTES, "table")
    try:
        return decode(content)
    except InputError:
        raise InputError(f"{path} is not text; save it as UTF-8.") from None


def _read_file(path: PathLike, megabytes: int, what: str) -> bytes:
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {Path(path) / 'code.json'}.")
    return read_bytes(path, megabytes, what)


def _json_record(content: bytes, path: PathLike) -> dict[str, Any] | None:
    """Return the JSON object that a file holds, or None if it does not start as one."""
    try:
        written = decode(content)
    except InputError:
        return None
    if not re.match(r'\s*\{\s*"', plain_json(written[:_LONGEST_PREAMBLE])):
        return None
    try:
        return parse_json(written)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged JSON ({error}); correct it or export it again."
        ) from None
