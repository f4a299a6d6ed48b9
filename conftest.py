"""The docstrings' examples run in an empty folder, with the imports of the API reference."""

import gymnasium as gym
import pytest

import polar_agents as pa
import polar_gym as pg


@pytest.fixture(autouse=True)
def _example_setting(request: pytest.FixtureRequest) -> None:
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("doctest_namespace").update(gym=gym, pa=pa, pg=pg)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
