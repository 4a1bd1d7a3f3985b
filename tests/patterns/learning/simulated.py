"""Monthly history whose true season is known."""

import numpy as np
import pandas as pd

SEASON = np.array([70, 65, 80, 90, 100, 105, 100, 100, 95, 105, 125, 165]) / 100
MONTHS = pd.period_range("2010-01", periods=72, freq="M")


def monthly(season=SEASON, growth=1.01, noise=0.005, seed=0):
    wobble = np.random.default_rng(seed).lognormal(0, noise, 72)
    return pd.Series(np.tile(season, 6) * 500 * growth ** np.arange(72) * wobble, MONTHS)
