"""The structural model beside a dense solution of its definition."""

import numpy as np
import pandas as pd
import pytest

import pdcal
from tests.models.structural.dense import Dense, on_months, parts, regular, simulated, smoothest, spans_of, totals

MONTHS = pd.period_range("2015-01", periods=72, freq="M")
DAYS = MONTHS.days_in_month.to_numpy(float)
QUARTERS = pd.period_range("2015Q1", periods=24, freq="Q")
LAYOUTS = {
    "one span": [(31, 43)],
    "two spans": regular(2, 12, 19),
    "years": regular(5, 12, 5),
    "quarters": regular(20, 3, 4),
    "quarters, then years": regular(9, 3, 1) + regular(3, 12, 28),
    "gaps": regular(6, 3, 1) + regular(7, 3, 35),
    "crossing": [(start, start + 12) for start in range(1, 57, 7)],
    "nested": [*regular(5, 12, 1), (4, 7), (31, 34)],
}
CLOSE = 1e-7
"""The dense systems have condition numbers of up to about 1e8, and quantiles are found to 1e-7 of a standard error."""


def assert_same(fit, dense, periods):
    table, covariance = fit.table(level=0.9), dense.covariance(periods)
    assert table["estimate"].to_numpy() == pytest.approx(totals(dense.steps, periods), rel=CLOSE)
    assert table["std_error"].to_numpy() == pytest.approx(np.sqrt(covariance.diagonal()), rel=CLOSE)
    assert table["lower"].to_numpy() == pytest.approx(dense.quantiles(periods, 0.05), rel=10 * CLOSE)
    assert table["upper"].to_numpy() == pytest.approx(dense.quantiles(periods, 0.95), rel=10 * CLOSE)
    assert fit.covariance().to_numpy() == pytest.approx(covariance, abs=CLOSE * covariance.max())


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("with_pattern", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_on_months(layout, with_pattern, log):
    bounds = LAYOUTS[layout]
    values = totals(simulated(72), bounds)
    pattern = pd.Series(np.random.default_rng(1).uniform(0.7, 1.3, 72), MONTHS) if with_pattern else None
    options = {"method": pdcal.Structural(log), "pattern": pattern, "incomplete": "estimate", "nonnegative": False}
    fit = spans_of(MONTHS, bounds, values).calendarize(values="value").fit(QUARTERS, **options)
    weights = pattern.to_numpy() if with_pattern else DAYS
    assert_same(fit, on_months(bounds, values, weights, log), regular(24, 3))


def test_losses_are_modelled_without_logarithms():
    bounds = LAYOUTS["quarters, then years"]
    values = totals(simulated(72) - 110, bounds)
    fit = spans_of(MONTHS, bounds, values).calendarize(values="value")
    fit = fit.fit(QUARTERS, method="structural", incomplete="estimate")
    assert_same(fit, on_months(bounds, values, DAYS, log=False), regular(24, 3))


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("with_pattern", [False, True])
def test_on_days(with_pattern, log):
    days, months = (
        pd.period_range("2021-01-01", "2022-12-31", freq="D"),
        pd.period_range("2021-01", "2022-12", freq="M"),
    )
    edges = 10 + np.append(0, np.random.default_rng(2).integers(50, 70, 11).cumsum())
    bounds = np.column_stack([edges[:-1], edges[1:]])
    values = totals(simulated(730, 365), bounds)
    weights = np.where(days.day_of_week > 4, 0.4, 1.0) if with_pattern else np.ones(730)
    options = {"pattern": pd.Series(weights, days) if with_pattern else None, "incomplete": "estimate"}
    described = spans_of(days, bounds, values).calendarize(values="value")

    month_edges = np.append(0, np.cumsum(months.days_in_month))
    cuts = np.union1d(edges, month_edges)
    steps = np.column_stack([cuts[:-1], cuts[1:]])
    covariances = parts((steps.mean(axis=1) - edges[0]) / 365.25, np.diff(cuts) * 12 / 365.25, on_days=True)
    dense = Dense(covariances, cuts.searchsorted(bounds), values, totals(weights, steps), log)
    periods = cuts.searchsorted(np.column_stack([month_edges[:-1], month_edges[1:]]))
    assert_same(described.fit(months, method=pdcal.Structural(log), nonnegative=False, **options), dense, periods)

    each_day = smoothest(weights, totals(np.eye(730), steps), dense.steps)
    assert described.to(days, method=pdcal.Structural(log), **options).to_numpy() == pytest.approx(each_day, rel=CLOSE)


@pytest.mark.parametrize("log", [True, False])
def test_windows_meet_the_spans_and_stay_near_the_whole_solution(log):
    months, bounds = pd.period_range("1980-02", periods=450, freq="M"), regular(150, 3)
    values = totals(simulated(450), bounds)
    fit = (
        spans_of(months, bounds, values)
        .calendarize(values="value")
        .fit("M", pattern=pdcal.SeasonalPattern([1] * 12), method=pdcal.Structural(log))
    )
    dense = on_months(bounds, values, np.ones(450), log)
    errors = np.sqrt(dense.covariance(regular(450, 1)).diagonal())
    assert totals(fit.estimates.to_numpy(), bounds) == pytest.approx(values, rel=1e-12)
    # A window learns the season and the variances from fewer spans. That should matter much less than the error does.
    assert (np.abs(fit.estimates - dense.steps) / errors).max() < 0.5

    first_window = on_months(bounds[:96], values[:96], np.ones(288), log, dense.size)
    errors = np.sqrt(first_window.covariance(regular(60, 1)).diagonal())
    assert fit.table()["std_error"].to_numpy()[:60] == pytest.approx(errors, rel=CLOSE)
