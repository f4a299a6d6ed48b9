"""Numba's compiler, without the work that kernels do not need.

By itself it optimises each jitted function, makes machine code of it, and does both again within
each caller. Here a part stays LLVM source, and a kernel is optimised once, as a whole. Only the
passes on each single function remain, without which short lists decode a tenth slower.
"""

from graphlib import TopologicalSorter
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from polar_gym.simd.deep_calls import call_with_room

# For `with`, closures, `raise`, array expressions, literals and numba's own inlining and reports
_IDLE_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "Rewrite dynamic raises",
    "nopython_rewrites",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "inline_inlinables",
    "inline_overloads",
    "annotate_types",
    "ir_legalization",
    "reconstruct_ssa",
    "strip_phis",
    "dump_parfor_diagnostics",
}


class _PartLibrary(JITCodeLibrary):
    """It only notes what it calls, and the kernel links all of that once."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # a part uses no Python objects

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        """Skip the mere declarations, for each of which numba would build all the passes anew."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _KernelLibrary(JITCodeLibrary):
    def finalize(self) -> None:
        callers_first = [*TopologicalSorter(_callees(self)).static_order()][::-1]
        self._linking_libraries = callers_first[1:]  # what nothing calls yet would be dropped
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        """Leave the entry and its wrapper to the passes on the whole kernel."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Without numba's first round, which is for reference counts."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _callees(kernel: _KernelLibrary) -> dict[Any, list[Any]]:
    graph, waiting = dict[Any, list[Any]](), list[Any]([kernel])
    while waiting:
        if (library := waiting.pop()) not in graph:
            is_ours = isinstance(library, _PartLibrary | _KernelLibrary)
            graph[library] = library._linking_libraries if is_ours else []
            waiting += graph[library]
    return graph


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _IDLE_PASSES]
        return [pipeline]


class PartCompiler(_LeanCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *others)


class KernelCompiler(_LeanCompiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _KernelLibrary(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)

    def compile_extra(self, function: Any) -> Any:
        return call_with_room(super().compile_extra, function)
