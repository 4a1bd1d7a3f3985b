from collections import UserDict
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.cases import years
from tests.expect import refused

FACTORS = np.array([70, 65, 80, 90, 100, 105, 100, 100, 95, 105, 125, 165.0])


@pytest.mark.parametrize("factors", [FACTORS, [1, 1, 1, 40.0], [5, 5, 4, 1, 0, 0, 0, 0, 1, 2, 3, 4.0]])
def test_daily_seasonal_factors_keep_each_months_total(factors):
    days = pdcal.SeasonalPattern(factors).to_series("2023-01-01", "2024-12-31")
    assert_allclose(days.resample("ME" if len(factors) == 12 else "QE").sum(), np.tile(factors, 2), rtol=1e-12)


def test_factors_per_day_keep_each_months_mean():
    pattern = pdcal.SeasonalPattern(FACTORS, per_day=True)
    assert_allclose(pattern.to_series("2023", "2024").resample("ME").mean(), np.tile(FACTORS, 2), rtol=1e-12)
    months = years([1.0], "2023", "Y").calendarize.to("M", pattern=pattern)
    assert months.iloc[1] / months.iloc[0] == pytest.approx(65 * 28 / (70 * 31))


@pytest.mark.parametrize("factors", [[1] * 11, [1, 1, -1, 1], [0] * 4, [1, np.nan, 1, 1], "abcd", 12])
def test_seasonal_factors_are_checked(factors):
    with refused("argument", "factors"):
        pdcal.SeasonalPattern(factors)


@pytest.mark.parametrize("mapping", [dict, MappingProxyType, UserDict, pd.Series])
@pytest.mark.parametrize("labels", [["Q2", "Q1", "Q4", "Q3"], ["q2", "q1", "q4", "q3"], [2, 1, 4, 3]])
def test_any_mapping_of_quarters_is_read_by_its_labels(mapping, labels):
    assert pdcal.SeasonalPattern(mapping(dict(zip(labels, [20, 10, 40, 30], strict=True)))).factors == (10, 20, 30, 40)


def test_any_mapping_of_weekdays_gives_its_values():
    week = [5, 5, 5, 5, 9, 9, 0]
    assert pdcal.DailyPattern(MappingProxyType(dict(enumerate(week)))) == pdcal.DailyPattern(week)


@pytest.mark.parametrize(
    ("factors", "problem"),
    [
        ({"Jan": 1, "Feb": 2, "Mar": 3, "Apr": 4}, ("argument", "'Q1'", "'Q4'")),
        (pd.Series([1, 2, 3, 4], ["February", "March", "April", "May"]), ("argument", "12")),
        ({"Jan": 1, 1: 2, 2: 3, 3: 4}, ("argument", "'Jan'")),
        ({1, 2, 3, 4}, ("argument", "is a set")),
        (pd.DataFrame([[9, 9, 9, 9]]), ("argument", "Give 12 or 4")),
    ],
)
def test_factors_that_are_not_plainly_months_or_quarters_are_refused(factors, problem):
    with refused(*problem):
        pdcal.SeasonalPattern(factors)
