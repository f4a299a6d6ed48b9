"""Reads code files as the commands do: several at once, with one set of options."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from polar_gym import PolarCode, checks
from polar_gym.codes.formats import CodeFile
from polar_gym.codes.size import Size
from polar_gym.files import PathLike


class CodeReader:
    """Reads codes with a shared `size` and `options`, and notes which of those have no effect.

    They fill in what a file leaves open. A file that holds a complete code is read as it is, but
    for a modulation: that also reaches a code which has none, and sends it under BICM.
    """

    def __init__(self, size: Size, options: dict[str, Any] | None) -> None:
        self.size = size
        self.options = options or {}
        given = [name for name, value in self.options.items() if value is not None]
        self._unused = {*size.stated(), *given}

    def open(self, path: PathLike) -> CodeFile:
        """Return the file at `path`, loaded but not yet interpreted."""
        return CodeFile(path, self.options.get("kind"))

    def read(self, file: CodeFile) -> PolarCode:
        """Return the file's code."""
        code, unused = file.read_among_others(**self.size.stated() | self.options)
        self._unused &= set(unused)
        return code

    def modulated(self, code: PolarCode) -> PolarCode:
        """Return a caller's own code, on the shared modulation if it has none."""
        if code.modulation or self.size.modulation is None:
            return code
        self.use(["modulation"])
        return replace(code, modulation=self.size.modulation)

    def use(self, names: Iterable[str]) -> None:
        """Note that these options had an effect on a code that has no file."""
        self._unused -= set(names)

    def warn_of_unused(self) -> None:
        """Warn of each option that has had no effect on any code so far."""
        for name in sorted(self._unused):
            checks.warn(f"{checks.option(name)} has no effect on any of these codes.")
