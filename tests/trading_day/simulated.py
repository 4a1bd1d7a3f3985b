"""Simulated monthly flows, summed from days whose weekday weights are known."""

import numpy as np
import pandas as pd

TRUTH = np.array([-0.2, -0.1, 0.0, 0.1, 0.4, 0.5, -0.7])


def flow(years=12, noise=0.0, seed=0, last=TRUTH):
    """A trend, a season and weights that go in a straight line from TRUTH to `last`."""
    days = pd.date_range("2000-01-01", f"{1999 + years}-12-31")
    weights = 1 + np.linspace(TRUTH, last, len(days))[np.arange(len(days)), days.day_of_week]
    months = pd.Series(weights, days.to_period("M")).groupby(level=0).sum()
    t = np.arange(len(months))
    season = 0.1 * np.sin(t * np.pi / 6) + 0.3 * (t % 12 == 11)
    return (months * 100 * np.exp(0.004 * t + season + np.random.default_rng(seed).normal(0, noise, len(t)))).rename(
        "x"
    )
