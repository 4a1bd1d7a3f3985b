import sys

import pytest


@pytest.fixture(autouse=True)
def _headless_plots(monkeypatch):
    """Tests and docstring examples draw without a screen, and leave no figure open."""
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
