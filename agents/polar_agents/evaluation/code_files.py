"""Code files as the commands read them: several at once, with one set of options."""

from collections.abc import Iterable
from typing import Any

from polar_gym import PolarCode, checks
from polar_gym.codes.formats import CodeFile
from polar_gym.codes.size import Size
from polar_gym.files import PathLike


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
