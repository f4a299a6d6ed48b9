"""The kernels give the same results on a numba whose internals have changed."""

import json

import pytest
from numba.core.registry import cpu_target

import polar_gym as pg
from helpers import run_python
from polar_gym.simd.cpu import cpu_features

# Numba itself has imported these by then, so it goes on working as a later release would.
WITHOUT_INTERNALS = """
import numba.core.caching, numba.core.codegen, numba.core.ccallback, numba.np.ufunc
del numba.core.caching.FunctionCache, numba.core.codegen.JITCodeLibrary
"""
LATER_RELEASE = "import numba; numba.version_info = numba.version_info._replace(short=(0, 99))"
REPORT_MODULES = """
import json, sys
parts = ("pipeline", "cache")
print(json.dumps([part for part in parts if f"polar_gym.simd.{part}" in sys.modules]))
"""
SIMULATE = """
import polar_gym as pg
code = pg.construct("5g", 64, 32, crc="CRC6", precoder="pac:133")
print(pg.simulate(code, 8, 2.0, min_errors=100, max_frames=10**4, seed=1).frames)
"""


def test_the_stock_compiler_and_cache_give_the_same_count(tmp_path):
    code = pg.construct("5g", 64, 32, crc="CRC6", precoder="pac:133")
    frames = pg.simulate(code, 8, 2.0, min_errors=100, max_frames=10**4, seed=1).frames
    script = WITHOUT_INTERNALS + SIMULATE + REPORT_MODULES
    first, second = (run_python(script, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stdout == second.stdout == f"{frames}\n[]\n"
    assert ("Compiling" in first.stderr, second.stderr) == (True, "")


@pytest.mark.parametrize(("change", "used"), [("", ["pipeline"]), (LATER_RELEASE, [])])
def test_the_lean_compiler_serves_only_releases_that_it_was_tested_on(change, used):
    pretend = "import numba; numba.version_info = numba.version_info._replace(short=(0, 62))"
    script = f"{pretend}\n{change}\nimport polar_gym{REPORT_MODULES}"
    assert json.loads(run_python(script).stdout) == used


def test_the_cpus_features_are_those_that_numba_compiles_for():
    flags = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    assert set(cpu_features()) == {flag[1:] for flag in flags if flag.startswith("+")}


@pytest.mark.parametrize("setting", [{"NUMBA_CPU_NAME": "generic"}, {"NUMBA_ENABLE_AVX": "0"}])
def test_numbas_settings_narrow_the_registers(setting):
    script = "from polar_gym.simd.cpu import register_lanes; print(register_lanes())"
    assert run_python(script, **setting).stdout == "4\n"
