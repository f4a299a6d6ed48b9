"""The CPU that numba compiles for, which is this machine's unless numba's settings name another."""

import functools

import numba
from llvmlite import binding


@functools.cache
def cpu_features() -> tuple[str, ...]:
    """Return the instruction sets that the kernels may use, by LLVM's names."""
    if numba.config.CPU_FEATURES is not None:
        flags = numba.config.CPU_FEATURES.split(",")
        return tuple(flag.removeprefix("+") for flag in flags if flag.startswith("+"))
    try:
        present = [name for name, is_there in binding.get_host_cpu_features().items() if is_there]
    except RuntimeError:  # LLVM cannot tell on some platforms
        return ()
    allowed = [name for name in present if numba.config.ENABLE_AVX or not name.startswith("avx")]
    return tuple(sorted(allowed))


def cpu_identity() -> tuple[str, ...]:
    """Return all that tells machine code for this CPU from code for another."""
    name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    return binding.get_process_triple(), name, *cpu_features()


@functools.cache
def register_lanes() -> int:
    """Return the number of 32-bit lanes in one register."""
    if "avx512f" in cpu_features():
        return 16
    return 8 if "avx2" in cpu_features() else 4
