"""`Arima(intervals="full")`, against the integral over both coefficients in dense matrices."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special, stats

from pdcal import Arima
from tests.adjustment.test_signals import BEYOND, SHORT, filter_matrices, mixed_sums, projected
from tests.expect import refused
from tests.models.test_arima import TRUTH, as_flow

FULL = Arima()
SURVEY = as_flow(TRUTH)


def test_errors_are_mean_squares_over_the_coefficients_that_the_values_allow():
    fit, plain = (SURVEY.calendarize.fit("M", method=method) for method in (FULL, Arima(intervals="model")))
    assert_frame_equal(fit.params.drop(columns="method"), plain.params.drop(columns="method"))
    assert fit.estimates.equals(plain.estimates)
    assert "intervals='model'" in plain.params["method"].item()

    sums, values = mixed_sums(), mixed_sums(beyond=0) @ TRUTH
    ma1, error, seasonal_ma1 = plain.params[["ma1", "ma1_std_error", "seasonal_ma1"]].iloc[0]
    estimate = projected(sums, values, (ma1, seasonal_ma1))[1]
    # The midpoint rule, over all but a thousandth of the mass.
    grid = list(product(ma1 + 1.7 * error * np.arange(-2, 3), np.arange(0.05, 1, 0.1)))
    likelihoods, projections, covariances = zip(*(projected(sums, values, point) for point in grid), strict=True)
    log_prior = np.log([1 - seasonal for _, seasonal in grid])
    weights, gaps = special.softmax(log_prior + np.array(likelihoods) / 2), np.array(projections) - estimate
    # There are 63 differenced values, and 61 once the two coefficients are estimated.
    expected = np.average(covariances, axis=0, weights=weights) * 63 / 61 + gaps.T * weights @ gaps

    # pdcal's rule has six nodes and takes the two terms one at a time, so it is allowed 3% in a standard error.
    hidden, table = slice(BEYOND, BEYOND + 48), fit.table()[:48]
    assert_allclose(table["std_error"], np.sqrt(np.diag(expected)[hidden]), rtol=0.03)
    assert (table["std_error"] / plain.table()["std_error"][:48]).mean() > 1.06  # so that is no match for the default
    assert_allclose(
        fit.covariance().iloc[:48, :48], expected[hidden, hidden], atol=0.06 * expected[hidden, hidden].max()
    )
    assert_allclose(np.diag(fit.covariance())[:48], table["std_error"] ** 2, rtol=1e-8)  # rounding
    assert_allclose(table["upper"] - table["estimate"], stats.t.ppf(0.975, 61) * table["std_error"], rtol=1e-8)

    adjustment, matrices = SURVEY.calendarize.seasonal_adjust(FULL, **SHORT), filter_matrices(12)
    for found, matrix in [
        (adjustment.table()["std_error"], matrices["adjusted"]),
        (adjustment.table()["trend_std_error"], matrices["trend"]),
        (adjustment.changes()["std_error"][1:], np.diff(matrices["adjusted"], axis=0)),
    ]:
        assert_allclose(found, np.sqrt(np.diag(matrix @ expected @ matrix.T)), rtol=0.03, atol=1e-6)


def test_a_walk_has_no_coefficient_to_doubt():
    stock = pd.Series([10.0, None, 30.0, 50.0], pd.period_range("2024-01", periods=4, freq="M"))
    walk = Arima((0, 1, 0), (0, 0, 0), intervals="full")
    table = stock.calendarize(kind="stock").fit("M", method=walk, incomplete="estimate").table()
    # sigma**2 is (20**2 / 2 + 20**2) / 2, and the middle of two steps has half of that.
    assert table["std_error"].tolist() == pytest.approx([0, 150**0.5, 0, 0])


def test_an_autoregression_near_a_unit_root_keeps_its_rivals_stationary():
    ahead = pd.period_range("2013-01", periods=3, freq="M")
    model, full = (
        TRUTH[:36].calendarize.fit(ahead, method=Arima((1, 0, 0), (0, 1, 0), intervals=x), incomplete="estimate")
        for x in ("model", "full")
    )
    ratio = full.table()["std_error"] / model.table()["std_error"]
    assert ratio.between(1, 1.5).all()  # doubt about one coefficient of 24 values adds a fraction, and no multiple


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({"intervals": "wide"}, ("argument", "intervals='wide'")),
        ({"intervals": "full", "params": (0.4, 0.6)}, ("argument", "intervals='full'")),
    ],
)
def test_wrong_arguments_are_refused(arguments, problem):
    with refused(*problem):
        Arima(**arguments)
