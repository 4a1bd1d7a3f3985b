"""Assignment by a cut-off month (Cholette and Baldwin 1989, section 5). Tolerances are for rounding."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.cases import table, years
from tests.expect import refused

MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
MARCH = pdcal.Nearest(cutoff="MAR")


@pytest.mark.parametrize(("cutoff", "moved_back"), [("MAR", 3), (5, 5), ("November", 11), ("DEC", 0)])
def test_years_that_end_by_the_cutoff_go_to_the_calendar_year_before(cutoff, moved_back):
    named_by_end = [years([2020.0, 2021, 2022, 2023], "2020", f"Y-{month}") for month in MONTHS]
    found = [own.calendarize.to("Y", method=pdcal.Nearest(cutoff))["2021"] for own in named_by_end]
    assert_allclose(found, [2022] * moved_back + [2021] * (12 - moved_back))


def test_a_stock_follows_the_pattern_back_to_december_as_in_equation_5_2():
    pattern = pd.Series(np.arange(48.0) + 10, pd.period_range("2020-01", periods=48, freq="M"))
    found = years([100.0, 200, 300], "2021").calendarize(kind="stock").to("Y", method=MARCH, pattern=pattern)
    assert found["2021"] == pytest.approx(200 * pattern["2021-12"] / pattern["2022-03"])


def test_a_year_of_weeks_that_runs_into_april_counts_as_ending_in_march():
    rows = table(
        ("2020-03-29", "2021-03-27", 364.0), ("2021-03-28", "2022-04-02", 742), ("2022-04-03", "2023-04-01", 1092)
    )
    found = rows.calendarize(values="value").to("Y", method=MARCH)
    assert_allclose(found, [2 * 365, 3 * 365])  # each year's rate a day, for the calendar year's days


def test_a_year_with_no_row_takes_the_nearest_that_has_one():
    found = years([1.0, np.nan, np.nan, 4.0], "2021").calendarize.to("Y", method=MARCH, incomplete="estimate")
    assert_allclose(found, [1, 1, 4, 4, 4])


def test_each_series_of_a_panel_has_its_own_years():
    panel = pd.concat({"a": years([1.0, 2.0], "2021"), "b": years([10.0, 20.0], "2022")}, names=["id"])
    assert_allclose(panel.calendarize.to("Y", method=MARCH, incomplete="estimate"), [1, 2, 2, 10, 20, 20])


def test_weights_name_the_assigned_row():
    fit = years([100.0, 200, 300], "2021", "Y-MAY").calendarize.fit("Y", method=MARCH)
    assert_allclose(fit.weights(), [[1, 0, 0], [0, 1, 0]], atol=1e-12)
    assert_allclose(fit.interpolated["2021"], 100 / 12)


def test_what_cannot_work_says_why():
    with refused("argument", "cutoff=13"):
        pdcal.Nearest(13)
    with refused("argument", "'Y'"):
        years([1.0, 2.0]).calendarize.to("Q", method=MARCH)
    with refused("method_refuses_kind", "kind='opening'"):
        years([1.0, 2.0]).calendarize(kind="opening").to("Y", method=MARCH)
    with refused("two_rows_for_a_year", "2021"):
        years([1.0, 2.0, 3.0, 4.0], "2021Q1", "Q").calendarize.to("Y", method=MARCH)


@pytest.mark.parametrize("kind", ["flow", "mean"])
def test_a_leap_day_changes_no_whole_year(kind):
    rows = table(*((f"{year}-04-06", f"{year + 1}-04-05", year - 2000.0) for year in range(2022, 2026)))
    found = rows.calendarize(values="value", kind=kind).to("Y", method=pdcal.Nearest("APR"))
    assert_allclose(found["2023":"2025"], [23, 24, 25])
