"""Uses numba's internals where they are as we know them, and its stock parts where they are not.

`pipeline.py` and `cache.py` subclass private classes of numba, and only this module imports them.
Without them the kernels give the same bits, but take longer to compile.
"""

import pkgutil
from typing import Any

import numba

NEWEST_TESTED_NUMBA = (0, 68)  # a later compiler may keep its names and change their meaning

_COMPILER_NEEDS = (
    "numba.core.compiler:Compiler.define_pipelines",
    "numba.core.codegen:JITCodeLibrary.finalize",
    "numba.core.codegen:JITCodeLibrary.enable_object_caching",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary._optimize_functions",
    "numba.core.codegen:JITCPUCodegen._module_pass_manager",
    "numba.core.codegen:JITCPUCodegen._function_pass_manager",
)
_CACHE_NEEDS = (
    "numba.core.caching:FunctionCache.load_overload",
    "numba.core.caching:FunctionCache.save_overload",
    "numba.core.caching:FunctionCache.flush",
    "numba.core.caching:FunctionCache.cache_path",
)
_REFERENCE_COUNT_SWITCH = "numba.core.cpu:CPUTargetOptions._nrt"


def _exist(*names: str) -> bool:
    try:
        for name in names:
            pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def compiler_options() -> tuple[dict[str, Any], dict[str, Any]]:
    """Return numba's options for a whole kernel, and those for a part of one."""
    for_kernel: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    if _exist(_REFERENCE_COUNT_SWITCH):
        # Kernels never allocate or raise, and counting references costs a quarter of their time.
        for_kernel["_nrt"] = False
    for_part = for_kernel | {"no_cpython_wrapper": True}

    if numba.version_info.short <= NEWEST_TESTED_NUMBA and _exist(*_COMPILER_NEEDS):
        from polar_gym.simd import pipeline

        for_kernel["pipeline_class"] = pipeline.KernelCompiler
        for_part["pipeline_class"] = pipeline.PartCompiler
    return for_kernel, for_part


def cache_on_disk(compiled: Any) -> None:
    """Let a jitted function keep its machine code. Numba raises if no folder is writable."""
    if hasattr(compiled, "_cache") and _exist(*_CACHE_NEEDS):
        from polar_gym.simd.cache import ForgivingCache

        compiled._cache = ForgivingCache(compiled.py_func)
    else:
        compiled.enable_caching()
