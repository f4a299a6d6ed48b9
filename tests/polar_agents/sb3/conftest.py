import pytest


@pytest.fixture
def blank_figures(monkeypatch):
    """Leaves the figures' files empty, since rendering them takes longer than a short run."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
