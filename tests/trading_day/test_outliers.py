"""The rule for the outliers of a raw series. The paper's rule is checked with its tables."""

import numpy as np
import pandas as pd
import pytest

from tests.trading_day.simulated import flow


def outliers(series):
    return series.calendarize.trading_day("fixed").outliers


def test_normal_noise_is_flagged_no_more_than_at_the_nominal_rate():
    flagged = sum(len(outliers(flow(12, 0.01, seed))) for seed in range(8))
    assert 0 < flagged <= 0.0124 * 8 * 144  # the share of a normal beyond 2.5 standard deviations


def test_noisy_years_are_judged_by_their_own_scale():
    sales = pd.concat([flow(20, 0.02)[:"2009"], flow(20, 0.002)["2010":]])
    sales["2016-06"] *= 1.02  # ten standard deviations of its own years, and one of the earlier ones
    found = outliers(sales)
    assert "2016-06" in found
    assert (found.year < 2010).sum() <= 5  # 1.5 are expected of 120, and more than 5 once in 250 samples


@pytest.mark.parametrize("years", [3, 12])
@pytest.mark.parametrize("month", [0, 17, -1])
def test_an_outlier_takes_no_other_month_with_it(years, month):
    sales = flow(years)
    sales.iloc[month] *= 1.5
    assert list(outliers(sales)) == [sales.index[month]]


def test_us_retail(shared):
    table = pd.read_csv(shared / "data" / "truth_monthly_us_retail_sales.csv", index_col="month")
    table.index = pd.PeriodIndex(table.index, freq="M")
    names = ["clothing_stores", "furniture_stores", "gasoline_stations"]
    found = [outliers(table.loc["2006":, name]) for name in names]
    assert all("2020-04" in months for months in found)  # when shops were shut
    ordinary = np.mean([(months.year < 2020).sum() / 168 for months in found])
    assert ordinary < 2 * 0.0124  # Real noise has heavier tails than the normal, so twice its rate is allowed.
