"""A forecast of an amount, whose days the pattern does not all reach."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests import dense
from tests.expect import warned

ROUNDING = 1e-9  # the dense solutions are by least squares
MONTHS = pd.period_range("2020-01", periods=48, freq="M")
SEASON = np.array([6, 7, 8, 9, 9, 9, 9, 9, 10, 11, 13, 20])
WHOLE = pd.Series(np.outer(1.1 ** np.arange(4), SEASON).ravel(), MONTHS)
"""Each year is 10% above the last, so any two years give the others."""
YEARS = pd.Series([1200.0, 1350, 1400, 1442], pd.period_range("2020", periods=4, freq="Y"))
EXPECTED = pd.Series(
    dense.denton(dense.sum_operator([(12 * i, 12 * i + 12) for i in range(4)], 48), YEARS, WHOLE.to_numpy()), MONTHS
)


@pytest.mark.parametrize("forecast", [pdcal.TrendForecast(growth=0.03), YEARS[3:]], ids=["growth", "own"])
@pytest.mark.parametrize("last", ["2022-12", "2023-03", "2023-11"])
def test_the_pattern_goes_on_with_its_season_and_growth(forecast, last):
    fit = YEARS[:3].calendarize.fit("M", pattern=WHOLE[:last], forecast=forecast, incomplete="extrapolate")
    assert_allclose(fit.estimates, EXPECTED[:last], rtol=ROUNDING)
    assert "season and growth in the nearest year" in fit.problems["reason"].item()


def test_a_backcast_takes_the_pattern_back_in_the_same_way():
    result = YEARS[1:].calendarize.to("M", pattern=WHOLE["2020-12":], forecast=YEARS[:1])
    assert_allclose(result, EXPECTED["2021":], rtol=ROUNDING)


def test_each_series_pattern_is_carried_on_from_its_own_values():
    patterns = pd.concat({"a": WHOLE[:"2023-02"] * 1000, "b": WHOLE[:"2023-07"], "c": WHOLE})
    panel = pd.concat(dict.fromkeys("abc", YEARS[:3]))
    fit = panel.calendarize.fit("M", pattern=patterns, forecast=pdcal.TrendForecast(growth=0.03))
    assert_allclose(fit.estimates, np.tile(EXPECTED[:36], 3), rtol=ROUNDING)
    assert len(fit.problems) == 2


def test_days_keep_their_weekdays():
    days = pd.period_range("2023-01-02", periods=56 * 7, freq="D")
    pattern = pd.Series(np.tile([1.0, 1, 1, 1, 2, 5, 3], 56), days)
    weeks = pd.Series([100.0, 130], pd.period_range("2024-01-08", periods=2, freq="W"))
    result = weeks[:1].calendarize.to(days[371:380], pattern=pattern[:380], forecast=weeks[1:], incomplete="estimate")
    expected = dense.denton(dense.sum_operator([(0, 7), (7, 14)], 14), weeks, pattern.to_numpy()[:14])
    assert_allclose(result, expected[:9], rtol=ROUNDING)


def test_a_pattern_too_short_to_have_a_season_is_reported():
    quarter = pd.Series([300.0], pd.period_range("2020Q1", periods=1, freq="Q"))
    with warned("pattern_held_level"):
        quarter.calendarize.to("M", pattern=WHOLE[:4], forecast=pdcal.TrendForecast(growth=0.03))
