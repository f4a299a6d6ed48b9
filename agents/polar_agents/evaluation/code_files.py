"""Code files as the commands read them: several at once, with one set of options."""

import logging
from collections.abc import Iterable
from typing import Any

from polar_gym import PolarCode, checks
from polar_gym.codes.formats import CodeFile
from polar_gym.codes.size import Size
from polar_gym.files import PathLike

_DECODING = {"list_size": "L = {}", "decoder": "the {} decoder", "channel": "the {} channel"}
logger = logging.getLogger("polar_gym")


class CodeReader:
    """A complete code stays as it is. For others, `size` and `options` fill in what is open."""

    def __init__(self, size: Size, options: dict[str, Any] | None) -> None:
        self.size, self.options = size, options or {}
        self._unused = {*size.stated()} | {k for k, v in self.options.items() if v is not None}

    def open(self, path: PathLike) -> CodeFile:
        return CodeFile(path, self.options.get("kind"))

    def read(self, file: CodeFile) -> PolarCode:
        code, unused = file.read_among_others(**self.size.stated() | self.options)
        self._unused &= set(unused)
        return code

    def use(self, names: Iterable[str]) -> None:
        self._unused -= set(names)

    def warn_of_unused(self) -> None:
        for name in sorted(self._unused):
            checks.warn(f"{checks.option(name)} has no effect on any of these codes.")


def note_other_use(file: CodeFile, uses: dict[str, list[Any]]) -> None:
    """Say so if the file's code was made for none of the list sizes, decoders or channels."""
    made_by: Any = file.made_by
    for nested in ("source_made_by", "scenario"):
        made_by = made_by[nested] if isinstance(made_by.get(nested), dict) else made_by
    for name, form in _DECODING.items():
        if name in made_by and name in uses and made_by[name] not in uses[name]:
            made, used = form.format(made_by[name]), form.format(", ".join(map(str, uses[name])))
            logger.warning(f"{file.path} was made for {made}; this run uses {used}.")
    receiver = made_by.get("receiver")
    least = receiver.get("min_confidence") if isinstance(receiver, dict) else None
    if least and not any(uses.get("min_confidence", [least])):
        logger.warning(
            f"{file.path} was made to flag frames below a confidence of {checks.shown(least)}; to "
            f"do that here, give {checks.option('min_confidence')}."
        )
