"""Lets numba leave the parts of a kernel as LLVM source.

By itself it optimises each jitted function and makes machine code of it, and does so again within
each caller. Parts are only ever called from a kernel, which is optimised as a whole.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _SourceOnly(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # a part uses no Python objects

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _SourceOnly(target.codegen(), "part"), *others)
