"""Series that are far from what the structural model expects still get their totals, and no wild swings."""

import numpy as np
import pandas as pd
import pytest

import pdcal
from tests.models.structural.dense import regular, simulated, spans_of, totals


def convert(bounds, values, freq="M", **options):
    grid = pd.period_range("2001-01-01", periods=np.max(bounds), freq=freq)
    described = spans_of(grid, bounds, values).calendarize(values="value")
    fit = described.fit(grid, **{"method": "structural", "incomplete": "estimate", **options})
    assert np.isfinite(fit.table()[["estimate", "std_error", "lower"]]).all(axis=None)
    cells = fit.estimates.to_numpy()
    # Without logarithms, small totals carry the rounding of those a million times their size.
    assert [cells[start:stop].sum() for start, stop in bounds] == pytest.approx(values, rel=1e-7, abs=0)
    return fit


@pytest.mark.filterwarnings("ignore:.*unlike the rows beside it")
@pytest.mark.parametrize("factor", [1e-5, 100, 1e5])
@pytest.mark.parametrize("changed", [slice(4, 5), slice(8, 9), slice(5, 9)], ids=["middle", "last", "shift"])
@pytest.mark.parametrize("length", [3, 12])
def test_a_spike_or_a_shift_leaves_the_other_months_alone(length, changed, factor):
    values = simulated(9, 12 / length)
    values[changed] *= factor
    fit = convert(regular(9, length), values)
    assert fit.estimates.min() >= 0
    others = np.delete(fit.estimates.to_numpy().reshape(9, -1), changed, axis=0)
    assert others.std() < others.mean() / 3  # the simulated season is 15%


@pytest.mark.parametrize("factor", [1e-30, 1e30])
@pytest.mark.parametrize("changed", [slice(4, 5), slice(8, 9), slice(5, 9)], ids=["middle", "last", "shift"])
def test_values_that_are_as_good_as_zero_beside_the_others(changed, factor):
    values = simulated(9, 4)
    values[changed] *= factor
    quarters = pd.Series(values, pd.period_range("2001Q1", periods=9, freq="Q"))
    months = quarters.calendarize.to("M", method="structural").to_numpy()
    assert months.min() >= 0
    assert months.reshape(-1, 3).sum(axis=1) == pytest.approx(values, abs=1e-12 * values.max())


def rolling(count):
    return [(start, start + 12) for start in range(count)]


@pytest.mark.parametrize("count", [30, 90, 300])
@pytest.mark.parametrize(
    ("changed", "factor"), [(slice(0), 1), (slice(20, 21), 50), (slice(20, 21), 1e6), (slice(20, None), 100)]
)
def test_rolling_years(count, changed, factor):
    months = simulated(count + 11)
    months[changed] *= factor
    fit = convert(rolling(count), totals(months, rolling(count)))
    assert not fit.params["log"].item()  # the difference of two may be a loss
    # Rolling years hide a fixed season, which is 15% here, and fix all the rest.
    assert np.abs(fit.estimates - months).max() < 0.25 * months.max()


def test_positive_rolling_years_that_imply_losses():
    months = 10 + np.random.default_rng(0).normal(0, 6, 200)
    values = totals(months, rolling(189))
    assert values.min() > 0 > months.min()
    fit = convert(rolling(189), values, nonnegative=False)
    assert np.abs(fit.estimates - months).max() < 6  # they hide only the mean noise of each month of the year


def test_logarithms_meet_overlapping_spans_too():
    months = np.where(np.arange(41) < 20, 1.0, 100.0)
    fit = convert(rolling(30), totals(months, rolling(30)), method=pdcal.Structural(log=True))
    assert fit.estimates.min() >= 0


@pytest.mark.parametrize(
    "bounds", [regular(60, 1) + regular(5, 365, 60), regular(3, 365) + regular(200, 1, 1095)], ids=["before", "after"]
)
def test_single_days_beside_years(bounds):
    days = 10 + np.random.default_rng(0).normal(size=np.max(bounds))
    found = convert(bounds, totals(days, bounds), "D").estimates
    assert found.between(days.min() - 1e-9, days.max() + 1e-9).all()  # a reported day comes back but for rounding


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")  # of dates that look mistaken
def test_spans_that_are_almost_the_same():
    bounds = [(0, 5)] + [(80_000 + day, 80_365 + day) for day in range(90)]
    days = 10 + np.random.default_rng(0).normal(size=np.max(bounds))
    values = np.array([days[start:stop].sum() for start, stop in bounds])
    grid = pd.period_range("2001-01-01", periods=len(days), freq="D")
    found = (
        spans_of(grid, bounds, values)
        .calendarize(values="value", accept="far_date", overlap="same")
        .to(grid[80_000:], method="structural")
    )
    assert found.rolling(365).sum().dropna().to_numpy() == pytest.approx(values[1:], rel=1e-9)  # rounding
    assert found.between(0, 20).all()


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")  # of values that are almost repeated
def test_spans_that_differ_by_almost_closed_months():
    grid = pd.period_range("2001-01", periods=59, freq="M")
    pattern = pd.Series(np.where(grid.month == 1, 1e-12, 1.0), grid)
    values = totals(pattern.to_numpy() * simulated(59), rolling(48))
    found = (
        spans_of(grid, rolling(48), values).calendarize(values="value").to("M", method="structural", pattern=pattern)
    )
    # Weights 1e12 apart leave about four of the sixteen digits.
    assert totals(found.to_numpy(), rolling(48)) == pytest.approx(values, rel=1e-3)
