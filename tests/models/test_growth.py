"""`method="growth"` where neighbouring values differ many times over."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import pdcal  # noqa: F401

ROUGH = [[600, 580, 7, 500, 610], [100, 5000, 100, 5000], [1, 1e6, 3, 40, 2e5], [900, 0.01, 0.02, 700]]


def quarters(values):
    return pd.Series(values, pd.period_range("2020Q1", periods=len(values), freq="Q"), dtype=float)


@cache
def months_alone(*values):
    return quarters(list(values)).calendarize.to("M", method="growth")


def dense_minimum(sums, values, pattern, variance=None, start=None):
    """SLSQP on the dense problem, by default from a flat path. With a variance, the values join the objective."""

    def misses(z):
        return np.log(sums @ (pattern * np.exp(z)) / values)

    def objective(z):
        return (np.diff(z) ** 2).sum() + (0 if variance is None else (misses(z) ** 2 * values**2 / variance).sum())

    def slopes_of_misses(z):
        parts = sums * pattern * np.exp(z)
        return parts / parts.sum(axis=1, keepdims=True)

    def gradient(z):
        of_steps = -2 * np.diff(np.diff(z), prepend=0, append=0)
        return of_steps + (0 if variance is None else 2 * misses(z) * values**2 / variance @ slopes_of_misses(z))

    found = minimize(
        objective,
        np.zeros(len(pattern)) if start is None else np.log(start / pattern),
        method="SLSQP",
        jac=gradient,
        bounds=[(-40, 40)] * len(pattern),
        constraints=[{"type": "eq", "fun": misses, "jac": slopes_of_misses}] if variance is None else [],
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return pattern * np.exp(found.x)


@pytest.mark.parametrize("values", ROUGH)
def test_months_are_the_minimum_that_scipy_finds(values):
    sums = np.kron(np.eye(len(values)), np.ones(3))
    expected = dense_minimum(sums, np.array(values), np.ones(3 * len(values)))
    # SLSQP stops on the objective, which is flat at its minimum.
    np.testing.assert_allclose(months_alone(*values), expected, rtol=1e-4)


@pytest.mark.parametrize("values", ROUGH)
@pytest.mark.parametrize("alterability", [0, 0.5])
def test_with_a_pattern_scipy_comes_back_from_a_nudge(values, alterability):
    """An uneven pattern can give several local minima."""
    values, season = np.array(values), np.resize([1.0, 1, 2, 3, 1, 1, 2, 1, 1, 4, 1, 2], 3 * len(values))
    pattern = pd.Series(season, pd.period_range("2020-01", periods=len(season), freq="M"))
    months = quarters(values).calendarize(alterability=alterability).to("M", method="growth", pattern=pattern)
    nudged = months.to_numpy() * np.random.default_rng(0).uniform(0.9, 1.1, len(months))
    sums, variance = np.kron(np.eye(len(values)), np.ones(3)), alterability * values if alterability else None
    np.testing.assert_allclose(months, dense_minimum(sums, values, season, variance, nudged), rtol=1e-4)  # as above


def test_spans_that_cross():
    first, stop, values = np.array([0, 3, 5, 9]), np.array([3, 6, 9, 12]), np.array([5000.0, 9, 4000, 20])
    edges = pd.date_range("2020-01-01", periods=13, freq="MS")
    frame = pd.DataFrame({"start": edges[first], "end": edges[stop] - pd.Timedelta(days=1), "v": values})
    months = frame.calendarize(values="v", by=[], overlap="same").to("M", method="growth")
    sums = (np.arange(12) >= first[:, None]) & (np.arange(12) < stop[:, None])
    np.testing.assert_allclose(months, dense_minimum(sums, values, np.ones(12)), rtol=1e-4)  # as above


@pytest.mark.parametrize("values", ROUGH)
def test_days_meet_the_conditions_for_a_minimum(values):
    days = quarters(values).calendarize.to("D", method="growth")
    quarter = days.index.asfreq("Q")
    np.testing.assert_allclose(days.groupby(quarter).sum(), values, rtol=1e-12)  # rounding only
    # The objective's gradient is a multiple of the result within each quarter.
    gradient = pd.Series(-np.diff(np.diff(np.log(days)), prepend=0, append=0), days.index)
    multiple = gradient.groupby(quarter).transform("sum") / days.groupby(quarter).transform("sum")
    np.testing.assert_allclose(gradient, multiple * days, atol=1e-8)  # where the iteration stops
    by_log = quarters(values).calendarize.to("D", method="log")
    assert (np.diff(np.log(days)) ** 2).sum() < (np.diff(np.log(by_log)) ** 2).sum()


def test_a_series_is_the_same_alone_and_beside_others():
    series = [*ROUGH, [100, 120, 90, 110], [100, 300, 80, 200]]
    together = pd.concat(dict(enumerate(map(quarters, series))), names=["id"]).calendarize.to("M", method="growth")
    for number, values in enumerate(series):
        np.testing.assert_allclose(together.loc[number], months_alone(*values), rtol=1e-11)
