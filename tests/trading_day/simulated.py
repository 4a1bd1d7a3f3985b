"""Simulated monthly flows, summed from days whose weekday weights are known."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

TRUTH = np.array([-0.2, -0.1, 0.0, 0.1, 0.4, 0.5, -0.7])


X13 = Path(__file__).parent / "x13"


@cache
def _weekday_totals(years, last):
    days = pd.date_range("2000-01-01", f"{1999 + years}-12-31")
    weights = 1 + np.linspace(TRUTH, last, len(days))[np.arange(len(days)), days.day_of_week]
    return pd.Series(weights, days.to_period("M"), name="x").groupby(level=0).sum()


def flow(years=12, noise=0.0, seed=0, last=TRUTH):
    """A trend, a season and weights that go in a straight line from TRUTH to `last`."""
    t = np.arange(12 * years)
    season = 0.1 * np.sin(t * np.pi / 6) + 0.3 * (t % 12 == 11)
    errors = np.random.default_rng(seed).normal(0, noise, len(t))
    return _weekday_totals(years, tuple(last)) * 100 * np.exp(0.004 * t + season + errors)


@cache
def x13_months():
    """Simulated series, with X-13's tables and regressors for them. `x13/make.py` says how they were made."""
    table = pd.read_csv(X13 / "months.csv", index_col="month")
    return table.set_axis(pd.PeriodIndex(table.index, freq="M"))


def x13_regressors(series):
    """Monday to Saturday, and Easter's for 8 days, which pdcal counts in days and X-13 as a share."""
    return x13_months().filter(regex=f"^{series}_").to_numpy() * [1, 1, 1, 1, 1, 1, 8]
