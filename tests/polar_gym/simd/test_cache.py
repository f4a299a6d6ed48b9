import os
import shutil

import numba
import pytest

from helpers import ROOT, run_python
from polar_gym.decoding import tree
from polar_gym.simd import jit
from polar_gym.simd.notices import watch_compiling

DECODE = "import polar_gym as pg; print(pg.ListDecoder(pg.PolarCode(2, [1]), 1).decode([-1, -1]))"
TINY_KERNEL = (
    "from polar_gym.decoding import tree; from polar_gym.simd.jit import kernel; "
    "print(kernel(tree.trunk_start)(8, 2))"
)


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    first, second = (run_python(DECODE, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "Compiling" in first.stderr
    assert (second.stdout, second.stderr) == ("[1]\n", "")


def test_runs_where_no_cache_can_be_written():
    # The only locator left needs NUMBA_CACHE_DIR, so numba fails as in a read-only install.
    only = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": ""}
    run = run_python(TINY_KERNEL, **only)
    assert run.stdout == "12\n"
    assert "No folder is writable" in run.stderr


def compiles_when_run():
    """Run the tiny kernel as a new process would, and return whether that had to compile it."""
    notices = []
    with watch_compiling(notices.append):
        assert jit._kernel.__wrapped__(tree.trunk_start, None)(8, 2) == 12
    return bool(notices)


@pytest.mark.parametrize(("pattern", "kept"), [("*.nbi", 0), ("*.nbi", 0.9), ("*.nbc", 0.5)])
def test_a_damaged_cache_file_is_replaced(tmp_path, monkeypatch, caplog, pattern, kept):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiles_when_run()
    (file,) = tmp_path.rglob(pattern)
    os.truncate(file, int(file.stat().st_size * kept))
    assert compiles_when_run()
    caplog.clear()
    assert not compiles_when_run() and not caplog.records


def test_a_failed_cache_write_stops_nothing(tmp_path):
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    run = run_python(f"{full_disk}; {TINY_KERNEL}", NUMBA_CACHE_DIR=str(tmp_path))
    assert run.stdout == "12\n"
    assert "next run compiles again" in run.stderr


def test_an_edit_to_any_source_file_compiles_again(tmp_path):
    package = tmp_path / "polar_gym"
    shutil.copytree(ROOT / "polar_gym", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "channel" / "probe.py").write_text(
        "from polar_gym.channel.levels import MAX_DB\ndef highest():\n    return MAX_DB\n"
    )
    script = f"""
import sys; sys.path.insert(0, {str(tmp_path)!r})
from polar_gym.channel import probe; from polar_gym.simd.jit import kernel
print(kernel(probe.highest)())
"""
    assert run_python(script).stdout == "100.0\n"
    levels = package / "channel" / "levels.py"
    levels.write_text(levels.read_text().replace("MAX_DB = 100.0", "MAX_DB = 90.0"))
    assert run_python(script).stdout == "90.0\n"


def test_two_kinds_of_cpu_share_no_cache_file(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiles_when_run()
    run_python(TINY_KERNEL, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_CPU_NAME="generic")
    assert len([*tmp_path.rglob("*.nbi")]) == 2
