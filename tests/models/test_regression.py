import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import pdcal
from pdcal import Regression
from tests import dense
from tests.cases import cases
from tests.expect import refused

MONTHS = pd.period_range("2015-04", periods=96, freq="M")


def simulate():
    rng = np.random.default_rng(3)
    indicators = pd.DataFrame({"a": rng.uniform(5, 15, 96), "b": rng.normal(0, 2, 96)}, MONTHS)
    return indicators, 20 + 3 * indicators["a"] - indicators["b"] + rng.normal(size=96).cumsum()


X, TRUTH = simulate()
QUARTERS = TRUTH.groupby(MONTHS.asfreq("Q")).sum()


def textbook(sums, values, design, residuals, rho):
    """Chow and Lin's formulas with dense covariances: the estimate, its covariance, and the log-likelihood."""
    size, count = sums.shape[1], len(values)
    steps = np.eye(size) - np.eye(size, k=-1)
    root = (
        dense.difference_matrix(size, rho) if residuals == "ar1" else (np.eye(size) - rho * np.eye(size, k=-1)) @ steps
    )
    covariance = np.linalg.inv(root.T @ root)
    inverse, low = np.linalg.inv(sums @ covariance @ sums.T), sums @ design
    spread, of_beta = covariance @ sums.T @ inverse, np.linalg.inv(low.T @ inverse @ low)
    beta = of_beta @ low.T @ inverse @ values
    misses, left = values - low @ beta, design - spread @ low
    squares = misses @ inverse @ misses
    errors = (covariance - spread @ sums @ covariance + left @ of_beta @ left.T) * squares / (count - len(beta))
    likelihood = -(count * (np.log(2 * np.pi * squares / count) + 1) - np.linalg.slogdet(inverse)[1]) / 2
    return design @ beta + spread @ misses, errors, likelihood


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@given(cases(overlaps=False, least=5), st.sampled_from([("ar1", 0.7), ("random_walk", None), ("litterman", 0.4)]))
def test_estimates_and_errors_agree_with_the_textbook_on_any_spans(case, model):
    indicators = pd.DataFrame({"p": case.pattern, "q": np.cos(np.arange(len(case.grid)) * 0.7)}, case.grid)
    design = np.column_stack([np.ones(len(case.grid)), indicators])
    estimate, errors, _ = textbook(case.sums, case.values, design, model[0], model[1] or 0)
    found = (
        case.described()
        .fit(
            case.grid,
            method=Regression(indicators, *model, intervals="model"),
            incomplete="estimate",
            nonnegative=False,
        )
        .table()
    )
    # The textbook inverts a random walk's covariance twice, which costs it about half its digits.
    assert_allclose(found["estimate"], estimate, rtol=0, atol=1e-7 * np.abs(estimate).max())
    assert_allclose(found["std_error"] ** 2, np.diag(errors), rtol=0, atol=1e-6 * np.diag(errors).max() + 1e-6)


def dynamic_textbook(rho):
    """The indicators, and the unknown value before the first, through the inverse of the lag."""
    design = np.column_stack([np.ones(96), X, rho * np.eye(96)[0]])[:, : 3 + bool(rho)]
    lagged = np.linalg.solve(np.eye(96) - rho * np.eye(96, k=-1), design)
    return textbook(np.kron(np.eye(32), np.ones(3)), DELAYED.to_numpy(), lagged, "ar1", rho)


DELAYED = (
    (20 + 3 * X["a"] + np.random.default_rng(4).normal(size=96)).ewm(alpha=0.4).mean().groupby(MONTHS.asfreq("Q")).sum()
)


@pytest.mark.parametrize("rho", [0, 0.3, 0.95, -0.5])
def test_the_dynamic_model_agrees_with_the_textbook(rho):
    fit = DELAYED.calendarize.fit("M", method=Regression(X, rho=rho, dynamic=True, intervals="model"))
    estimate, errors, likelihood = dynamic_textbook(rho)
    assert_allclose(fit.estimates, estimate, rtol=1e-9)
    assert_allclose(fit.table()["std_error"] ** 2, np.diag(errors), rtol=1e-7)
    assert fit.params["log_likelihood"].item() == pytest.approx(likelihood)


def test_the_dynamic_model_finds_its_lag_and_starts_alike_for_any_target():
    method = Regression(X.reindex(MONTHS.union(MONTHS - 12)).bfill(), dynamic=True)
    fit = DELAYED.calendarize.fit(MONTHS.union(MONTHS - 12), method=method, incomplete="estimate")
    best = optimize.minimize_scalar(lambda rho: -dynamic_textbook(rho)[2], bounds=(0.1, 0.9))
    assert fit.params["rho"].item() == pytest.approx(best.x, abs=1e-4) == pytest.approx(0.6, abs=0.05)
    assert_allclose(fit.estimates[MONTHS], dynamic_textbook(best.x)[0], rtol=1e-4)
    assert fit.estimates[:12].between(30, 70).all()
    assert_allclose(fit.predict(0 * X + [10, 0], "M")[6:], 50, rtol=0.005)
    assert "dynamic=True" in repr(method)
    assert "dynamic=" in repr(Regression(X, dynamic=np.True_))
    with refused("too_few_spans"):  # three coefficients, the start and the lag would fit five spans exactly
        DELAYED[:5].calendarize.fit("M", method=method)
    with refused("argument", "dynamic=True"):
        Regression(X, "litterman", dynamic=True)


def test_each_series_gets_its_own_maximum_likelihood_rho():
    frame = pd.DataFrame({"walk": QUARTERS, "other": QUARTERS + 6 * np.sin(np.arange(32) * 2.0)})
    params = frame.calendarize.fit("M", method=Regression(X)).params
    sums, design = dense.sum_operator([(i, i + 3) for i in range(0, 96, 3)], 96), np.column_stack([np.ones(96), X])
    for name, values in frame.items():
        best = optimize.minimize_scalar(
            lambda rho, values=values: -textbook(sums, values.to_numpy(), design, "ar1", rho)[2],
            bounds=(0, 0.999),
            options={"xatol": 1e-8},
        )
        assert params.loc[name, "rho"] == pytest.approx(best.x, abs=1e-5)  # a maximum is flat to the root of rounding


def test_indicators_may_differ_by_series_and_be_patterns():
    panel = pd.concat({"x": QUARTERS, "y": QUARTERS * 2}, names=["firm", "quarter"])
    own = pd.concat({"y": X["a"] * 10, "x": X["a"]}, names=["firm", None])
    params = panel.calendarize.fit(
        "M", method=Regression([own, pdcal.SeasonalPattern([1, 2, 3, 1] * 3)], rho=0.5)
    ).params
    assert params.loc["y", "a"] == pytest.approx(params.loc["x", "a"] / 5)
    assert "x2_std_error" in params


def test_weights_times_values_give_a_regressions_estimates():
    fit = QUARTERS.calendarize.fit("M", method=Regression(X))
    assert_allclose(fit.weights() @ QUARTERS, fit.estimates, rtol=1e-9)


def test_a_regression_stays_at_or_above_zero_and_keeps_its_totals():
    values = (QUARTERS - QUARTERS.min()).round()
    assert values.calendarize.to("M", method=Regression(X), nonnegative=False).min() < 0
    months = values.calendarize.to("M", method=Regression(X))
    assert months.min() == 0
    assert_allclose(months.groupby(MONTHS.asfreq("Q")).sum(), values, atol=1e-8)


def test_twenty_years_of_days_take_no_dense_matrix(rng):

    days = pd.date_range("2001", "2020-12-31")
    cold = pd.Series(np.maximum(np.cos(days.day_of_year / 58) + rng.normal(0, 0.3, len(days)), 0), days)
    bills = (2 + 9 * cold + rng.normal(0, 0.1, len(days))).resample("QE").sum()
    tracemalloc.start()
    params = bills.calendarize.fit("M", method=Regression({"cold": cold})).params
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(days) ** 2 * 8 / 20
    assert params[["intercept", "cold"]].iloc[0].tolist() == pytest.approx([2, 9], abs=0.02)  # four standard errors


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        (
            lambda: QUARTERS.calendarize.to("M", method=Regression(X.assign(c=X["a"] * 2))),
            ("indicators_not_identified",),
        ),
        (lambda: QUARTERS[:3].calendarize.to("M", method=Regression(X)), ("too_few_spans",)),
        (lambda: QUARTERS.calendarize.to("M", method=Regression(X[:90])), ("pattern_too_short", "'a'", "2022-10-01")),
        (lambda: QUARTERS.calendarize.to("M", method=Regression(X), pattern=X["b"]), ("negative_pattern",)),
        (lambda: QUARTERS.calendarize.to("M", method=Regression(X.to_numpy())), ("argument", "'x1'")),
        (lambda: Regression(X, rho=1), ("argument", "rho=1")),
        (lambda: Regression(X, residuals="fernandez"), ("argument", "'random_walk'")),
    ],
)
def test_a_regression_that_cannot_work_says_why(call, problem):
    with refused(*problem):
        call()
