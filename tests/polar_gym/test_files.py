import pytest

from polar_gym import InputError, files
from polar_gym.files import atomic_file


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(tmp_path / "kept") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_that_is_too_large_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(10**9)
    monkeypatch.setattr(files, "limited_blocks", None)
    with pytest.raises(InputError, match="over 900 MB"):
        files.read_bytes(tmp_path / "huge", 900, "table")
