import pytest

import polar_gym as pg


@pytest.fixture
def load(tmp_path):
    def from_content(content, **options):
        (tmp_path / "code.txt").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return pg.load_code(tmp_path / "code.txt", **options)

    return from_content
