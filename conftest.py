import os
import sys

import pytest

# The tests run in a process for each core, so more threads in each would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _headless_plots(monkeypatch):
    """Tests and docstring examples draw without a screen, and leave no figure open."""
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
