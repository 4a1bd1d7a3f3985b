"""Weights that repeat, against the same weights written out cell by cell."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.core.ranges import Ranges
from pdcal.solver.repeating import CycleTable, RepeatingWeights

WEEK = [60, 80, 100, 120, 180, 160, 0]


def test_moments_are_those_of_the_cells(rng):
    cycles = np.array([WEEK, rng.random(7)])
    series, start = rng.integers(0, 2, 300), rng.integers(-1000, 1000, 300)
    stop = start + np.append([0, 1, 399, 400, 406, 20_000], rng.integers(0, 900, 294))
    expected = []
    for own, cells in zip(series, map(np.arange, start, stop), strict=True):
        h = cycles[own, cells[::-1] % 7].cumsum()
        expected.append([h[-1:].sum(), h.sum(), (h * h).sum()])
    found = RepeatingWeights(CycleTable(cycles), np.arange(2)).moments(Ranges(series, start, stop))
    assert_allclose(np.transpose(found), expected, rtol=1e-12)  # rounding in sums of up to 20,000 terms


@pytest.mark.parametrize("unit", [1, 1e-170, 1e170])
@pytest.mark.parametrize(
    "method", ["proportional", "log", "prorata", pdcal.Denton(power=0.5, rho=0.9, bias="estimate")]
)
@pytest.mark.parametrize("target", ["M", "D"])
def test_a_weekly_pattern_gives_what_its_days_give(target, method, unit):
    start = pd.to_datetime(["1969-11-03", "1969-12-01", "1970-01-04", "1971-06-07", "1971-07-01"])
    bills = pd.DataFrame({"start": start, "end": start + pd.to_timedelta([27, 33, 26, 23, 40], "D")})
    bills["sales"] = [900, 5, 1000, 700, 1200]
    weekly = pdcal.DailyPattern(np.multiply(WEEK, unit))
    days = pd.date_range("1969", "1972")
    written_out = pd.Series(np.multiply(WEEK, unit)[days.day_of_week], days)
    found, expected = (
        bills.calendarize.fit(target, method=method, pattern=pattern, incomplete="estimate").table()
        for pattern in (weekly, written_out)
    )
    figures = ["estimate", "std_error"]
    assert_allclose(found[figures], expected[figures], rtol=1e-7, atol=1e-5)  # "log" stops at about 1e-8


def test_a_weekly_pattern_has_no_limit_on_its_days():
    years = pd.Series(1.0, pd.period_range("1000", periods=1500, freq="Y-JUN"))
    result = years.calendarize.to("Y", pattern=pdcal.DailyPattern(WEEK), incomplete="partial")
    assert result.sum() == pytest.approx(1500)
