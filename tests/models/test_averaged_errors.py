"""`Regression(intervals="full")`, against dense matrices and against real days."""

import pickle
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

from pdcal import Regression
from pdcal.models import regression as priors
from tests import dense
from tests.expect import refused

RNG = np.random.default_rng(8)
DAYS = pd.period_range("2022-01-01", "2022-12-31", freq="D")
CUTS = np.append(9, 9 + RNG.integers(24, 35, 11).cumsum())
RANGES = [pair for number, pair in enumerate(pairwise(CUTS)) if number != 6]  # one bill is missing
COLD = pd.Series(np.maximum(9 * np.cos(np.arange(365) / 58) + RNG.normal(2, 2, 365), 0), DAYS, name="cold")
PATTERN = pd.Series(np.where(DAYS.day_of_week == 6, 0, 1.0 + DAYS.day_of_week % 2), DAYS)
SUMS = dense.sum_operator(RANGES, 365) * PATTERN.to_numpy()
USE = SUMS @ (90 + 3 * COLD.to_numpy() + RNG.normal(0, 5, 365) + RNG.normal(0, 0.5, 365).cumsum())
START, STOP = np.transpose(RANGES)
BILLS = pd.DataFrame({"start": DAYS[START].to_timestamp(), "end": DAYS[STOP - 1].to_timestamp(), "use": USE})
MONTHS = (DAYS.month.to_numpy() == np.arange(1, 13)[:, np.newaxis]) * PATTERN.to_numpy()
BILLED_MONTHS = MONTHS[: DAYS[STOP[-1] - 1].month]
DESIGN = np.column_stack([np.ones(365), COLD])


def fit(method, bills=BILLS, **description):
    described = bills.calendarize(start="start", end="end", values="use", **description)
    return described.fit("M", method=method, pattern=PATTERN, incomplete="estimate")


def covariance_of_days(residuals, rho):
    if residuals == "ar1":
        return rho ** np.abs(np.subtract.outer(np.arange(365), np.arange(365)))
    root = np.linalg.inv((np.eye(365) - rho * np.eye(365, k=-1)) @ (np.eye(365) - np.eye(365, k=-1)))
    return root @ root.T


def universal_kriging(covariance):
    """The months' estimates, their errors' covariance, and the restricted log-likelihood."""
    inverse, low, degrees = np.linalg.inv(SUMS @ covariance @ SUMS.T), SUMS @ DESIGN, len(USE) - 2
    spread, information = covariance @ SUMS.T @ inverse, low.T @ inverse @ low
    beta = np.linalg.solve(information, low.T @ inverse @ USE)
    misses, left = USE - low @ beta, DESIGN - spread @ low
    squares = misses @ inverse @ misses
    errors = (covariance - spread @ SUMS @ covariance + left @ np.linalg.solve(information, left.T)) * squares / degrees
    likelihood = (np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(information)[1] - degrees * np.log(squares)) / 2
    return BILLED_MONTHS @ (DESIGN @ beta + spread @ misses), BILLED_MONTHS @ errors @ BILLED_MONTHS.T, likelihood


AR1_RHOS = {np.exp(-1 / days): prior for days, prior in priors._DAYS_OF_MEMORY.items()}


@pytest.mark.parametrize(
    ("residuals", "rho", "rhos"),
    [
        ("ar1", None, AR1_RHOS),
        ("ar1", 0.8, {0.8: 1}),
        ("random_walk", None, {0: 1}),
        ("litterman", None, priors._RHO_OF_STEPS),
    ],
)
def test_errors_are_the_weighted_mean_squared_errors_under_each_rival(residuals, rho, rhos):
    result = fit(Regression(COLD, residuals, rho, intervals="full"))
    reported = universal_kriging(covariance_of_days(residuals, result.params["rho"].item()))[0]
    noises = priors._NOISE_TO_DRIFT if residuals == "ar1" else priors._NOISE_TO_STEP
    products, log_weights = [], []
    for (own_rho, of_rho), (ratio, of_noise) in product(rhos.items(), noises.items()):
        noise = ratio if residuals == "ar1" else ratio / (1 - own_rho**2)
        estimates, errors, likelihood = universal_kriging(covariance_of_days(residuals, own_rho) + noise * np.eye(365))
        products.append(errors + np.outer(estimates - reported, estimates - reported))
        log_weights.append(likelihood + np.log(of_rho * of_noise))
    expected = np.average(products, axis=0, weights=special.softmax(log_weights))
    table, std = result.table(level=0.9), np.sqrt(np.diag(expected))
    # The dense solution subtracts nearly equal covariances, which costs it up to half its digits.
    assert_allclose(result.covariance(), expected, atol=1e-6 * expected.max())
    assert_allclose(table["std_error"], std, rtol=1e-6)
    assert_allclose(table["upper"] - table["estimate"], stats.t.ppf(0.95, len(USE) - 2) * std, rtol=1e-6)


def test_only_the_errors_change():
    model, full = fit(Regression(COLD, intervals="model")), fit(Regression(COLD))
    assert full.estimates.equals(model.estimates)
    assert_frame_equal(full.params.drop(columns="method"), model.params.drop(columns="method"))
    assert full.diagnostics().residuals.equals(model.diagnostics().residuals)
    assert (full.table()["std_error"] != model.table()["std_error"]).all()
    assert_frame_equal(pickle.loads(pickle.dumps(full)).table(), full.table())
    assert Regression(COLD, intervals="model") != Regression(COLD) == Regression(COLD, intervals="full")


@pytest.mark.parametrize("unit", [1e3, 1e200])
def test_each_meter_has_its_own_weights_in_any_units(unit):
    method, other = Regression(COLD, rho=0.9, intervals="full"), BILLS.assign(use=USE + 200 * np.sin(START))[2:]
    both = pd.concat([BILLS.assign(meter="a", use=USE * unit), other.assign(meter="b")], ignore_index=True)
    found = fit(method, both, by="meter").table()["std_error"]
    # Only the order of the sums differs.
    assert_allclose(found["a"] / unit, fit(method).table()["std_error"], rtol=1e-8)
    assert_allclose(found["b"], fit(method, other).table()["std_error"], rtol=1e-8)


def test_a_bills_known_error_keeps_its_size_among_the_rivals():
    months = pd.Series(
        MONTHS @ (90 + 3 * COLD.to_numpy() + np.repeat([20, -20] * 6, 31)[:365]), DAYS.asfreq("M").unique()
    )
    method = Regression(COLD, intervals="full")
    table = months.calendarize(relative_error=0.001).fit("M", method=method, pattern=PATTERN, grid="D").table()
    # The months swing 200 times as much as their errors, so the model can add next to nothing to a month's own value.
    assert_allclose(table["std_error"], 0.001 * months, rtol=0.02)


def test_periods_that_are_all_reported_have_no_error():
    months = pd.Series(MONTHS @ (90 + np.sin(np.arange(365) / 20)), DAYS.asfreq("M").unique())
    result = months.calendarize.fit("Q", method=Regression(COLD, intervals="full"))
    assert (result.table()["std_error"] == 0).all()
    assert (result.covariance() == 0).all(axis=None)


def test_intervals_hold_most_of_victorias_true_months(shared):
    days = pd.read_csv(shared / "data" / "truth_daily_victoria_electricity.csv", index_col="date", parse_dates=True)
    use, temperature = days["demand_mwh"], days["temp_mean_c"]
    weather = pd.DataFrame({"heating": 16.5 - temperature, "cooling": temperature - 18}).clip(lower=0)
    cuts = np.random.default_rng(2000).integers(27, 34, (8, 33)).cumsum(axis=1)
    start, stop = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    totals = [use.iloc[first:last].sum() for first, last in zip(start, stop, strict=True)]
    bills = pd.DataFrame(
        {"meter": np.arange(8).repeat(32), "start": use.index[start], "end": use.index[stop - 1], "use": totals}
    )
    described = bills.calendarize(start="start", end="end", by="meter", values="use")
    table = described.fit("M", method=Regression(weather, intervals="full")).table(level=0.9).query("std_error > 0")
    truth = use.groupby(use.index.to_period("M")).sum()[table.index.get_level_values(-1)].to_numpy()
    assert 0.8 <= ((table["lower"] <= truth) & (truth <= table["upper"])).mean() <= 0.97  # the goal for 90% intervals


def test_unknown_intervals_are_refused():
    with refused("argument", "'full'"):
        Regression(COLD, intervals="wide")
