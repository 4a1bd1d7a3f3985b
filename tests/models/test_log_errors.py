"""Standard errors under "log" and "growth". The iteration stops at about 1e-9, which sets the tolerances."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import null_space

import pdcal
from tests import dense
from tests.cases import years

MONTHS = pd.period_range("1986-01", periods=18, freq="M")
PATTERN = pd.Series(np.random.default_rng(0).uniform(0.7, 1.4, 18), MONTHS)
SALES = years([105.0, 91, 82, 81, 113], "1987Q1", "Q-JAN")
FISCAL = dense.sum_operator([(start, start + 3) for start in range(1, 16, 3)], 18)
CALENDAR = dense.sum_operator([(start, start + 3) for start in range(0, 18, 3)], 18)
STEPS = dense.difference_matrix(18)


def fitted(described, method):
    return described.fit("Q", method=method, pattern=PATTERN, incomplete="estimate")


@pytest.mark.parametrize("method", ["log", "growth"])
def test_errors_are_those_of_a_random_walk_in_logarithms_by_the_delta_method(method):
    fit = fitted(SALES.calendarize, method)
    # The months themselves are checked against the paper's iteration, and against a general minimiser, elsewhere.
    months = fit.interpolated.to_numpy()
    noise = np.sum((STEPS @ np.log(months / PATTERN.to_numpy())) ** 2) / 4
    free = null_space(FISCAL * months)
    root = (CALENDAR * months) @ free @ np.linalg.pinv(STEPS @ free)
    assert_allclose(fit.covariance(), noise * root @ root.T, rtol=1e-7)
    assert fit.params["sigma"].item() == pytest.approx(noise**0.5, rel=1e-7)

    found = fit.table(level=0.9)
    assert_allclose(found["std_error"] ** 2, noise * np.diag(root @ root.T), rtol=1e-7)
    factor = np.exp(stats.t.ppf(0.95, 4) * found["std_error"] / found["estimate"])
    assert_allclose(found["lower"], found["estimate"] / factor, rtol=1e-7)
    assert_allclose(found["upper"], found["estimate"] * factor, rtol=1e-7)


def test_values_that_may_be_altered_add_their_own_errors():
    fit = fitted(SALES.calendarize(alterability=0.05), "growth")
    months, relative = fit.interpolated.to_numpy(), 0.05 / SALES.to_numpy()
    totals = FISCAL @ months
    objective = np.sum((STEPS @ np.log(months / PATTERN.to_numpy())) ** 2) + np.sum(
        np.log(SALES / totals) ** 2 / relative
    )
    shares = FISCAL * months / totals[:, None]
    of_logarithms = np.linalg.inv(STEPS.T @ STEPS + shares.T @ (shares / relative[:, None])) * objective / 4
    assert_allclose(fit.covariance(), (CALENDAR * months) @ of_logarithms @ (CALENDAR * months).T, rtol=1e-7)


def test_a_stock_between_two_levels_has_the_error_of_a_brownian_bridge():
    stock = years([100.0, 400.0], "2021", "Y-JUN").calendarize(kind="stock")
    # The objective is 12 steps of log(4) / 12, and the middle of a bridge of 12 steps has 3 steps' variance.
    expected = 200 * np.sqrt(3 * np.log(4) ** 2 / 12)
    assert stock.fit("Y", method="log").table()["std_error"].item() == pytest.approx(expected, rel=1e-7)


@pytest.mark.filterwarnings("ignore:.*its ratio to the indicator")
def test_each_series_and_column_has_its_own_errors():
    frame = pd.DataFrame({"a": SALES, "b": SALES.to_numpy()[::-1] ** 2})
    together = fitted(pd.concat({"long": frame, "short": frame[1:4]}, names=["id"]).calendarize, "log").table()
    alone = fitted(frame["b"][1:4].calendarize, "log").table()
    assert_allclose(together.loc["short"].xs("b", level="column")["upper"], alone["upper"], rtol=1e-7)


def test_errors_are_unknown_where_only_the_windows_have_a_solution(monkeypatch):
    def only_windows(model, problem, solve=pdcal.LogDenton._solve):
        z, converged = solve(model, problem)
        return z, converged & (len(problem.data.reported) < len(SALES))

    monkeypatch.setattr(pdcal.LogDenton, "_solve", only_windows)
    fit = fitted(SALES.calendarize, pdcal.LogDenton(window=3))
    assert fit.table()["std_error"].isna().all()
