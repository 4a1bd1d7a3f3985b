"""Patterns learned from simulated data, whose true pattern is known. Tolerances are a few times the noise left."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdcal import SeasonalPattern
from tests.expect import refused
from tests.patterns.learning.simulated import MONTHS, SEASON, monthly


def test_seasonal_factors_are_found_through_growth_outliers_and_holes():
    history = monthly()
    history.iloc[[30, 63]] *= [0.2, 3]
    history.iloc[[7, 40]] = np.nan
    assert_allclose(SeasonalPattern.fit(history).factors, SEASON, rtol=0.02)
    assert_allclose(SeasonalPattern.fit(monthly().to_timestamp()[5:29]).factors, SEASON, rtol=0.025)


def test_closed_months_quarters_and_pooled_columns():
    closed = SEASON * (np.arange(12) != 7)
    assert_allclose(SeasonalPattern.fit(monthly(closed)).factors, closed / closed.mean(), rtol=0.015)
    quarters = pd.DataFrame({i: monthly(seed=i).groupby(MONTHS.asfreq("Q")).sum() * 10**i for i in range(3)})
    assert_allclose(SeasonalPattern.fit(quarters).factors, SEASON.reshape(4, 3).mean(axis=1), rtol=0.01)


@pytest.mark.parametrize(
    ("history", "problem"),
    [
        (monthly()[:20], ("argument", "20")),
        (monthly() - 600, ("argument", "2010-01-01")),
        (monthly().set_axis(pd.period_range("2010", periods=72, freq="Q-JAN")), ("argument", "'M'")),
        ([1, 2, 3], ("argument", "indexed by time")),
    ],
)
def test_history_that_cannot_give_seasonal_factors(history, problem):
    with refused(*problem):
        SeasonalPattern.fit(history)
