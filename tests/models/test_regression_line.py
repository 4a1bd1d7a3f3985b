"""What a fitted regression says beside its estimates, on simulated bills of uneven length."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdcal import Regression
from pdcal.patterns.base import as_pattern
from tests import dense
from tests.expect import refused

RNG = np.random.default_rng(5)
CUTS = np.append(0, RNG.integers(24, 38, 20).cumsum())
DAYS = pd.date_range("2022-01-10", periods=CUTS[-1])
COLD = pd.Series(np.maximum(9 * np.cos(DAYS.day_of_year / 58) + RNG.normal(2, 2, len(DAYS)), 0), DAYS, name="cold")
SUMS = dense.sum_operator(list(pairwise(CUTS)), len(DAYS))
USE = SUMS @ (20 + 3 * COLD.to_numpy() + RNG.normal(0, 6, len(DAYS)))
BILLS = pd.DataFrame({"start": DAYS[CUTS[:-1]], "end": DAYS[CUTS[1:] - 1], "use": USE})
LAGS = np.abs(np.subtract.outer(np.arange(len(DAYS)), np.arange(len(DAYS))))
# The dense solutions invert a well-conditioned matrix of 20 rows, so only rounding sets them apart.
ROUNDING = 1e-8


def fit(method, bills=BILLS):
    return bills.calendarize(start="start", end="end").fit("M", method=method)


def whitened_regression(rho):
    """The misses of generalised least squares, as they are and whitened."""
    root, design = np.linalg.cholesky(SUMS @ rho**LAGS @ SUMS.T), SUMS @ np.column_stack([np.ones(len(DAYS)), COLD])
    misses = USE - design @ np.linalg.lstsq(np.linalg.solve(root, design), np.linalg.solve(root, USE), rcond=None)[0]
    return misses, np.linalg.solve(root, misses)


@pytest.mark.parametrize("unit", [1, -1, 1e200])
def test_r2_and_cv_rmse_follow_their_definitions_in_any_units(unit):
    misses, _ = whitened_regression(0.9)
    params = fit(Regression(COLD, rho=0.9), BILLS.assign(use=USE * unit)).params.iloc[0]
    assert params["r2"] == pytest.approx(1 - misses @ misses / (20 * USE.var()), rel=ROUNDING)
    assert params["cv_rmse"] == pytest.approx(np.sqrt(misses @ misses / 18) / USE.mean(), rel=ROUNDING)


def test_bills_of_zero_have_no_r2_or_cv_rmse():
    assert fit(Regression(COLD), BILLS.assign(use=0.0)).params[["r2", "cv_rmse"]].isna().all(axis=None)


def test_an_indicator_called_r2_keeps_its_column():
    assert fit(Regression({"r2": COLD})).params["r2"].item() == fit(Regression(COLD)).params["cold"].item()


def test_diagnostics_hold_the_whitened_misses_by_each_bills_last_day():
    _, white = whitened_regression(0.9)
    checks = fit(Regression(COLD, rho=0.9)).diagnostics(lags=6)
    assert_allclose(checks.residuals, white / np.sqrt(white @ white / 18), atol=ROUNDING)
    assert list(checks.residuals.index.to_timestamp()) == list(BILLS["end"])
    assert list(checks.ljung_box["df"]) == [1, 2, 3, 4, 5, 6]
    assert list(fit(Regression(COLD)).diagnostics(lags=2).ljung_box["df"]) == [0, 1]
    assert len(checks.plot()[1].containers[0]) == 6


@pytest.mark.parametrize(("days", "count", "lags"), [(30, 60, 24), (91, 40, 8), (30, 12, 6)])
def test_lags_count_spans(days, count, lags, rng):
    dates = pd.date_range("2010-01-01", periods=days * count)
    bills = pd.DataFrame({"start": dates[::days], "end": dates[days - 1 :: days], "use": rng.normal(100, 1, count)})
    method = Regression(pd.Series(rng.random(len(dates)), dates), rho=0.5)
    assert len(fit(method, bills).diagnostics().ljung_box) == lags


@pytest.mark.parametrize(("unit", "pattern_unit", "error"), [(1, 1, 0), (1e200, 1, 0), (1, 1e-200, 0), (1, 1, 0.01)])
def test_the_prediction_is_the_pattern_times_the_regression(unit, pattern_unit, error):
    pattern = pd.Series(np.resize([1.0, 0, 2], len(DAYS)), DAYS)
    bills = BILLS.assign(use=SUMS @ (pattern * (20 + 3 * COLD)).to_numpy() * unit)
    described = bills.calendarize(relative_error=error or None)
    fitted = described.fit("D", method=Regression(COLD, rho=0.5), pattern=pattern * pattern_unit)
    assert_allclose(fitted.predict(pd.Series([0, 5, 10], DAYS[:3]))["use"] / unit, [20, 0, 100], rtol=ROUNDING)


def read(fitted, given):
    return pickle.loads(pickle.dumps(Regression(fitted))).plan().other_regressors(given)


A, B = (COLD + 1).rename("a"), (COLD + 2).rename("b")


def test_one_series_stands_for_a_lone_indicator_and_named_effects_stay():
    found = read([COLD, "easter"], A)
    assert list(found) == ["intercept", "cold", "easter"]
    assert found["cold"] == as_pattern(A)


@pytest.mark.parametrize("given", [[A, B], {"hot": B, "cold": A}, pd.DataFrame({"hot": B, "cold": A})])
def test_other_indicators_go_by_name_or_in_a_list_by_position(given):
    found = read({"cold": COLD, "hot": -COLD}, given)
    assert list(found) == ["intercept", "cold", "hot"]
    assert found["cold"] in (as_pattern(A), as_pattern(A.rename("cold")))
    assert found["hot"] in (as_pattern(B), as_pattern(B.rename("hot")))


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (A, ("argument", "'cold'", "'hot'")),
        ({"cold": A}, ("argument", "'hot'")),
        ({"cold": A, "hot": B, "wind": B}, ("argument", "'wind'")),
        (pd.concat([A, A, B], axis=1, keys=["cold", "cold", "hot"]), ("argument", "'cold'")),
        ([A, B.to_numpy()], ("argument", "'hot'")),
    ],
)
def test_other_indicators_that_do_not_match_are_refused(given, problem):
    with refused(*problem):
        read({"cold": COLD, "hot": -COLD}, given)
