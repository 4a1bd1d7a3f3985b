"""Regressors, a pattern and a model of the residuals compose, and take forecasts. All the data are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tsa.arima_process import arma_acovf

import pdcal
from pdcal import Arima, Regression
from tests import dense
from tests.expect import refused, warned
from tests.models.test_regression import textbook

MONTHS = pd.period_range("2015-01", periods=96, freq="M")
INDICATOR = pd.Series(np.random.default_rng(1).uniform(5, 15, 96), MONTHS, name="x")
PATTERN = pd.Series(np.random.default_rng(2).uniform(0.5, 2, 96), MONTHS)
TRUTH = PATTERN * (50 + 3 * INDICATOR + np.random.default_rng(3).normal(size=96).cumsum())
QUARTERS = TRUTH.groupby(MONTHS.asfreq("Q")).sum()
SUMS = dense.sum_operator([(i, i + 3) for i in range(0, 96, 3)], 96)
DESIGN = np.column_stack([np.ones(96), INDICATOR])
MIXED = pd.concat([QUARTERS[:12], TRUTH[36:]])
WITH_PARAMETERS = [Regression(INDICATOR), Arima((0, 1, 1), (0, 0, 0), regressors=INDICATOR), Arima(log=True)]


@pytest.mark.parametrize(("residuals", "rho"), [("ar1", 0.8), ("random_walk", None), ("litterman", 0.4)])
def test_with_a_pattern_a_regression_is_the_textbooks_on_the_ratio_to_it(residuals, rho):
    weights = PATTERN.to_numpy()
    ratio, errors, likelihood = textbook(SUMS * weights, QUARTERS.to_numpy(), DESIGN, residuals, rho or 0)
    fit = QUARTERS.calendarize.fit(
        "M", method=Regression(INDICATOR, residuals, rho, intervals="model"), pattern=PATTERN
    )
    # The textbook inverts a random walk's covariance twice, which costs it about half its digits.
    assert_allclose(fit.estimates, weights * ratio, rtol=1e-7)
    assert_allclose(fit.table()["std_error"] ** 2, weights**2 * np.diag(errors), rtol=1e-6)
    assert fit.params["log_likelihood"].item() == pytest.approx(likelihood, rel=1e-7)
    assert_allclose(fit.weights() @ QUARTERS, fit.estimates, rtol=1e-9)


def test_closed_days_get_nothing_from_a_regression():
    days = pd.date_range("2023-01-01", periods=360)
    cold = pd.Series(10 + 8 * np.cos(np.arange(360) / 58), days, name="cold")
    use = (2 + 0.5 * cold) * (days.day_of_week < 5)
    options = {"method": Regression(cold, rho=0.5), "pattern": pdcal.DailyPattern.business_days()}
    fit = use.resample("30D").sum().calendarize.fit("D", **options)
    assert_allclose(fit.estimates, use, rtol=1e-9, atol=0)
    assert fit.params[["intercept", "cold"]].iloc[0].tolist() == pytest.approx([2, 0.5])


def test_with_a_pattern_arima_projects_the_ratio_to_it():
    bounds = [(i, i + 1) for i in range(36, 96)] + [(i, i + 3) for i in range(0, 36, 3)]
    sums, weights = dense.sum_operator(bounds, 96), PATTERN.to_numpy()
    means = sums * weights * (sums.sum(axis=1) / (sums @ weights))[:, np.newaxis]
    likelihood, ratio, covariance = dense.arima(
        means, means @ (TRUTH / PATTERN).to_numpy(), np.array([1.0, -1.0]), arma_acovf([1], [1, -0.4], 96)
    )
    fit = MIXED.calendarize.fit("M", method=Arima((0, 1, 1), (0, 0, 0), params=[0.4]), pattern=PATTERN)
    # The dense formulas invert the differencing, and keep about ten digits.
    assert_allclose(fit.estimates, weights * ratio, rtol=1e-9)
    assert_allclose(fit.covariance(), np.outer(weights, weights) * covariance, rtol=0, atol=1e-7)
    assert fit.params["log_likelihood"].item() == pytest.approx(likelihood, rel=1e-9)


@pytest.mark.parametrize("log", [False, True])
def test_for_a_stock_a_pattern_is_a_prior_adjustment(log):
    known, method = TRUTH.where((MONTHS.month % 3 == 0) | (MONTHS.year > 2017)), Arima(log=log, params=(0.4, 0.6))
    fit = known.calendarize(kind="stock").fit(MONTHS, method=method, pattern=PATTERN, incomplete="estimate")
    adjusted = (known / PATTERN).calendarize(kind="stock").fit(MONTHS, method=method, incomplete="estimate")
    columns = ["estimate", "std_error"]
    assert_allclose(fit.table()[columns], adjusted.table()[columns].mul(PATTERN, axis=0), rtol=1e-9)
    assert_allclose(fit.diagnostics().residuals, adjusted.diagnostics().residuals, atol=1e-9)


@pytest.mark.parametrize("method", WITH_PARAMETERS, ids=repr)
def test_the_patterns_units_change_neither_the_result_nor_the_aic(method):
    small, large = (MIXED.calendarize.fit("M", method=method, pattern=PATTERN * unit) for unit in (1, 1000))
    # A search finds the top of a likelihood to about the root of its precision.
    assert_allclose(large.table()[["estimate", "std_error"]], small.table()[["estimate", "std_error"]], rtol=1e-4)
    measure = "aic" if isinstance(method, Arima) else "log_likelihood"
    assert large.params[measure].item() == pytest.approx(small.params[measure].item(), rel=1e-7)
    assert_allclose(SUMS @ large.estimates, QUARTERS, rtol=1e-10)


def test_a_forecast_moves_a_regressions_residuals_and_not_its_coefficients():
    reported, guess = QUARTERS[:-1], QUARTERS[-1:] * 1.3
    covariance = 0.8 ** np.abs(np.subtract.outer(np.arange(96), np.arange(96)))
    low, inverse = SUMS[:-1] @ DESIGN, np.linalg.inv(SUMS[:-1] @ covariance @ SUMS[:-1].T)
    beta = np.linalg.solve(low.T @ inverse @ low, low.T @ inverse @ reported)
    misses = np.append(reported, guess) - SUMS @ DESIGN @ beta
    expected = DESIGN @ beta + covariance @ SUMS.T @ np.linalg.solve(SUMS @ covariance @ SUMS.T, misses)
    fit = reported.calendarize.fit(MONTHS, method=Regression(INDICATOR, rho=0.8), forecast=guess, incomplete="estimate")
    assert_allclose(fit.estimates, expected, rtol=1e-9)
    assert_allclose(fit.params[["intercept", "x"]].iloc[0], beta, rtol=1e-9)


@pytest.mark.parametrize("forecast", ["auto", "trend", QUARTERS[-1:] * 1.3], ids=["auto", "trend", "own"])
@pytest.mark.parametrize("method", WITH_PARAMETERS, ids=repr)
def test_a_forecast_changes_the_end_but_no_total_parameter_or_error(method, forecast):
    described, options = MIXED[1:-3].calendarize, {"method": method, "pattern": PATTERN, "incomplete": "estimate"}
    plain, steadied = described.fit(MONTHS, **options), described.fit(MONTHS, forecast=forecast, **options)
    assert_allclose((SUMS @ steadied.estimates)[1:-1], QUARTERS[1:-1], rtol=1e-10)
    assert steadied.estimates.iloc[-3] != pytest.approx(plain.estimates.iloc[-3], rel=1e-4)
    # The pattern is laid out further, which moves its sums' last digits, and so a search by the root of that.
    assert_frame_equal(steadied.params, plain.params, rtol=1e-4)
    assert_allclose(steadied.table()["std_error"], plain.table()["std_error"], rtol=1e-5)
    if isinstance(forecast, pd.Series):
        assert steadied.estimates[-3:].sum() == pytest.approx(forecast.item(), rel=1e-10)


def test_a_forecast_past_an_indicators_end_is_left_out_and_reported():
    with warned("forecast_past_indicator"):
        found = QUARTERS.calendarize.to("M", method=Regression(INDICATOR), forecast="trend")
    assert found.equals(QUARTERS.calendarize.to("M", method=Regression(INDICATOR)))
    quiet = QUARTERS.calendarize.fit("M", method=Regression(INDICATOR), forecast="auto")
    assert "indicator" in quiet.problems["reason"].item()


@pytest.mark.parametrize("method", WITH_PARAMETERS, ids=repr)
def test_a_seasonal_term_is_refused(method):
    with refused("argument", "forecast=SeasonalTerm"):
        MIXED.calendarize.to("M", method=method, forecast=pdcal.SeasonalTerm([1] * 12))
