"""Code files as the commands read them: several at once, with one set of options."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from polar_gym import PolarCode, checks
from polar_gym.codes.formats import CodeFile
from polar_gym.codes.formats.conventions import PARTS, Conventions
from polar_gym.codes.rate_matching import NR5G

_DECODING = {"list_size": "L = {}", "decoder": "the {} decoder", "channel": "the {} channel"}
logger = logging.getLogger("polar_gym")


class CodeReader:
    """Our JSON keeps its own size. For other files, `size` and `options` fill in what is open."""

    def __init__(self, size: dict[str, Any], options: dict[str, Any] | None) -> None:
        self.size, self.options = size, options or {}
        self._unused = {name for name, value in (size | self.options).items() if value is not None}

    def read(self, file: CodeFile) -> PolarCode:
        if file.native:
            lacking = [name for name in ("crc", "precoder") if not getattr(file.native, name)]
            code, _ = file.read(**{name: self.size.get(name) for name in lacking})
            self.use(fitting(code, self.size))
            return code
        code, unused = file.read(**self.size | self.options)
        self._unused &= set(unused)
        return code

    def use(self, names: Iterable[str]) -> None:
        self._unused -= set(names)

    def warn_of_unused(self) -> None:
        for name in sorted(self._unused):
            checks.warn(f"{checks.option(name)} has no effect on any of these codes.")


def fitting(code: PolarCode, size: dict[str, Any]) -> set[str]:
    """The options among `size` that say what is true of `code`."""
    own = replace(Conventions.of(code), length=code.length)
    asked = Conventions.checked(**{name: size.get(name) for name in PARTS})
    is_5g = asked.rate_matching == NR5G and str(own.rate_matching).startswith(NR5G)
    same = {name for name in PARTS if getattr(asked, name) == getattr(own, name)}
    return same | ({"rate_matching"} if is_5g else set())


def note_other_use(file: CodeFile, uses: dict[str, list[Any]]) -> None:
    """Say so if the file's code was made for none of the list sizes, decoders or channels."""
    made_by: Any = file.made_by
    for nested in ("source_made_by", "scenario"):
        made_by = made_by[nested] if isinstance(made_by.get(nested), dict) else made_by
    for name, form in _DECODING.items():
        if name in made_by and name in uses and made_by[name] not in uses[name]:
            made, used = form.format(made_by[name]), form.format(", ".join(map(str, uses[name])))
            logger.warning(f"{file.path} was made for {made}; this run uses {used}.")
