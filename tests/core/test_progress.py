"""One bar serves every long run."""

import sys

import numpy as np
import pandas as pd
import pytest

import pdcal
from pdcal.core import progress
from tests.expect import refused

QUARTERS = pd.period_range("2015Q1", periods=24, freq="Q-JAN")
SIMULATED = pd.DataFrame(100 + np.random.default_rng(0).normal(size=(24, 2)), QUARTERS).assign(filed=QUARTERS.end_time)
DAYS = pd.date_range("2014", "2021")
RUNS = {
    "the model": {"method": "structural"},
    "DegreeDays": {"method": pdcal.DegreeDays(pd.Series(11 - 9 * np.cos(np.arange(len(DAYS)) / 58), DAYS))},
    "Arima": {"method": pdcal.Arima(params=(0.4, 0.6))},
    "as_of": {"as_of": ["2019-12-31"]},
}


def fit(**options):
    return SIMULATED.calendarize(vintage="filed").fit("Y-JAN", **options)


@pytest.fixture
def long_run_in_a_notebook(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr(progress, "_SECONDS_UNTIL_SHOWN", 0)


@pytest.mark.parametrize("run", RUNS)
def test_the_bar_counts_series(run, capsys):
    fit(**RUNS[run], progress=True)
    assert "2/2" in capsys.readouterr().err


def test_a_script_that_writes_to_a_file_gets_no_bar(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(progress, "_SECONDS_UNTIL_SHOWN", 0)
    fit().table()
    assert not capsys.readouterr().err


def test_a_short_run_gets_no_bar(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr(progress, "_SECONDS_UNTIL_SHOWN", 1e6)
    fit().table()
    assert not capsys.readouterr().err


@pytest.mark.usefixtures("long_run_in_a_notebook")
def test_a_long_run_gets_one_unless_it_is_turned_off(capsys):
    fitted = fit()
    assert "0/2" in capsys.readouterr().err
    fitted.table()
    assert "0/2" in capsys.readouterr().err
    fit(progress=False).table()
    assert not capsys.readouterr().err


@pytest.mark.usefixtures("long_run_in_a_notebook")
def test_only_a_bar_that_was_asked_for_needs_tqdm(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    assert len(fit().estimates) == 6
    with refused("missing_extra", "pdcal[progress]"):
        fit(progress=True)
