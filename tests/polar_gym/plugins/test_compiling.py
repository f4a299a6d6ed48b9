import runpy

import numba
import pytest

from polar_gym.plugins.compiling import compiled

SIGNATURE = "int64(int64)"


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Compiles one function anew at each call, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "doubling.py"
    source.write_text("def double(value):\n    return 2 * value\n")
    return lambda: compiled(runpy.run_path(str(source), run_name="runpy")["double"], SIGNATURE)


def test_a_kernel_is_cached_and_a_damaged_cache_is_replaced(fresh_kernel, tmp_path):
    assert not fresh_kernel().stats.cache_hits
    assert fresh_kernel().stats.cache_hits
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"damaged")
    assert fresh_kernel()(4) == 8
    fresh_kernel()
    assert fresh_kernel().stats.cache_hits


def test_a_kernel_works_where_no_folder_is_writable(fresh_kernel, tmp_path, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # numba's test of a folder
    assert fresh_kernel()(4) == 8
    assert not list(tmp_path.rglob("*.nbi"))
