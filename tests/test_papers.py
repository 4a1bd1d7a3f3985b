"""The papers' tables and formulas. Each tolerance is the table's own rounding, with a little to spare."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal import datasets
from tests import dense


@pytest.mark.parametrize("name", [name for name in datasets.__all__ if name != "trading_day_irregulars"])
def test_bundled_tables_are_the_checked_ones(shared, name):
    checked = pd.read_csv(shared / "reference" / "papers" / f"{name}.csv")
    assert getattr(datasets, name)().to_csv(index=False) == checked.to_csv(index=False)


def test_bundled_irregulars_are_the_checked_ones(shared):
    checked = pd.read_csv(shared / "reference" / "trading_day" / "td_input.csv")
    bundled = datasets.trading_day_irregulars().rename(index=str).unstack()
    assert bundled.to_dict() == checked.set_index(["series", "month"])["y"].to_dict()


@pytest.mark.parametrize("year_end", ["MAR", "JUN"])
def test_fiscal_year_weights(year_end):
    sales = pd.Series([508.0, 452, 493, 529], pd.period_range("1981", periods=4, freq=f"Y-{year_end}"))
    weights = sales.calendarize.fit("Y", method="additive", incomplete="estimate").weights()
    printed = datasets.fiscal_year_weights().query("year_end == @year_end").filter(like="fy")
    assert_allclose(weights, printed, rtol=0, atol=0.0006)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_fiscal_quarter_weights(count):
    printed = datasets.fiscal_quarter_weights().query("quarters == @count")
    sales = pd.Series(100.0, pd.period_range("1987Q1", periods=count, freq="Q-JAN"))
    months = pd.PeriodIndex(printed["month"], freq="M")
    weights = sales.calendarize.fit(months, method="additive", incomplete="estimate").weights()
    assert_allclose(weights, printed.filter(like="fq").iloc[:, :count], rtol=0, atol=0.000006)


@pytest.mark.parametrize(
    ("first_quarter_ends", "printed"),
    [
        ("1986-05", [0.40351, 0.40351, 0.40351, 0.35088, 0.24561, 0.08772, -0.01754, -0.07018, -0.07018]),
        ("1986-03", [0.40351, 0.35088, 0.24561, 0.08772, -0.01754, -0.07018, -0.07018, -0.07018, -0.07018]),
    ],
)
def test_the_other_phases_of_table_1b(first_quarter_ends, printed):
    """Columns (b) and (c): the first of two quarters' weights, in January to September."""
    end = pd.Period(first_quarter_ends)
    quarters = pd.DataFrame({"start": [end - 2, end + 1], "end": [end, end + 3], "sales": 100.0})
    months = pd.period_range("1986-01", "1986-09", freq="M")
    weights = quarters.calendarize.fit(months, method="additive", incomplete="estimate").weights()
    assert_allclose(weights, np.column_stack([printed, 1 / 3 - np.array(printed)]), rtol=0, atol=0.000006)


def test_the_moving_window_of_fiscal_quarters_applies_table_1d_as_section_5_2_says():
    printed = datasets.fiscal_quarter_weights().query("quarters == 4").filter(like="fq").to_numpy()
    values = np.array([105.0, 91, 82, 81, 113, 98, 90])
    windows = [printed @ values[first : first + 4] for first in range(4)]
    expected = np.concatenate([windows[0][:9], windows[1][6:9], windows[2][6:9], windows[3][6:]])
    sales = pd.Series(values, pd.period_range("1987Q1", periods=7, freq="Q-JAN"))
    options = {"method": pdcal.Denton(power=0, linked=False), "incomplete": "estimate"}
    # Each month has four weights, rounded to 0.000005, on values of about 100.
    assert_allclose(
        sales.calendarize.to(pd.period_range("1986-01", "1987-12", freq="M"), **options), expected, atol=0.002
    )
    assert sales[:5].calendarize.to("Q", **options)["1986Q4"] == pytest.approx(77.76, abs=0.005)


@pytest.mark.parametrize("year_end", ["MAR", "JUN"])
def test_the_moving_window_of_fiscal_years_takes_each_final_year_from_the_middle_row_of_table_1(year_end):
    printed = datasets.fiscal_year_weights().query("year_end == @year_end").filter(like="fy").to_numpy()
    expected = np.zeros((7, 6))
    expected[:3, :4], expected[3, 1:5], expected[4:, 2:] = printed[:3], printed[2], printed[2:]
    sales = pd.Series([508.0, 452, 493, 529, 570, 540], pd.period_range("1981", periods=6, freq=f"Y-{year_end}"))
    fit = sales.calendarize.fit("Y", method=pdcal.Denton(power=0, linked=False), incomplete="estimate")
    assert_allclose(fit.weights(), expected, rtol=0, atol=0.0006)


@pytest.mark.parametrize(
    ("column", "options"),
    [("additive", {"method": "additive", "incomplete": "estimate"}), ("traditional", {"method": "prorata"})],
)
def test_retail_calendar_years(column, options):
    printed = datasets.retail_calendar_years().set_index(["series", "year"])[column].dropna().sort_index()
    result = datasets.retail_fiscal_years().calendarize(values="sales", by="series").to_calendar_year(**options)
    assert [(series, period.year) for series, period in result.index] == printed.index.tolist()
    assert_allclose(result, printed, rtol=0, atol=1)


@pytest.mark.parametrize("method", ["proportional", "prorata"])
def test_weekly_bundles_with_the_printed_daily_weights(method):
    pattern = datasets.weekly_daily_pattern().set_index("date")["weight"]
    result = datasets.weekly_bundles().calendarize(values="sales").to_calendar_month(method=method, pattern=pattern)
    assert_allclose(result, datasets.weekly_months()[method], rtol=0, atol=0.5)


@pytest.mark.parametrize("method", ["additive", "proportional"])
def test_stocks_follow_formula_5_1(method):
    months = pd.period_range("2015-01", "2019-12", freq="M")
    pattern = pd.Series(np.random.default_rng(0).uniform(80, 120, len(months)), months)
    stocks = pd.Series([118.0, 131, 122, 150], pd.period_range("2016", periods=4, freq="Y-MAR"))
    at, s = np.array([14, 26, 38, 50]), pattern.to_numpy()
    if method == "additive":
        expected = s + np.interp(np.arange(60), at, stocks - s[at])
    else:
        expected = s * np.interp(np.arange(60), at, stocks / s[at])
    result = stocks.calendarize(kind="stock").to(months, method=method, pattern=pattern, incomplete="estimate")
    assert_allclose(result, expected, rtol=1e-13)  # both are closed forms


@pytest.mark.parametrize("kind", ["flow", "stock"])
@pytest.mark.parametrize("seed", range(4))
def test_log_variant_is_the_fixed_point_of_equations_4_1_to_4_4(kind, seed):
    rng = np.random.default_rng(seed)
    months = pd.period_range("1986-01", periods=27, freq="M")
    pattern = rng.uniform(0.6, 1.8, 27)
    quarters = pd.Series(rng.uniform(1e6, 4e6, 8), pd.period_range("1987Q1", periods=8, freq="Q-JAN"))
    sums = dense.sum_operator([(start + 2 * (kind == "stock"), start + 3) for start in range(1, 25, 3)], 27)
    result = quarters.calendarize(kind=kind).to(
        months, method=pdcal.LogDenton(), pattern=pd.Series(pattern, months), incomplete="estimate"
    )
    # The plain iteration stops within 1e-13 of the totals.
    assert_allclose(result, dense.log_variant(sums, quarters.to_numpy(), pattern), rtol=1e-10)


@pytest.mark.parametrize("method", ["proportional", "prorata"])
def test_weekly_bundles_with_easter_as_an_event(method):
    easter = {-6: 70, -5: 100, -4: 130, -3: 200, -2: 0, -1: 200}
    shop = pdcal.DailyPattern([60, 80, 100, 120, 180, 160, 0], events={"Easter": easter})
    result = datasets.weekly_bundles().calendarize(values="sales").to_calendar_month(method=method, pattern=shop)
    assert_allclose(result, datasets.weekly_months()[method], rtol=0, atol=0.5)
