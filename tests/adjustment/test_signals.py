"""Errors of components and changes, and quarters from months, against Theorem 2 in dense matrices."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.linalg import convolution_matrix
from statsmodels.tsa.arima_process import arma_acovf

from pdcal import Arima
from pdcal.adjustment.x11 import x11_filters
from tests import dense
from tests.dense import log_of_mean_factor
from tests.expect import refused
from tests.models.test_arima import MONTHS, TRUTH, as_flow, as_stock, seasonal, x13

FIXED = Arima(params=(0.4, 0.6))
SHORT = {"henderson": 5, "seasonal": (1, 1)}  # short filters keep the dense matrices small
BEYOND = 54  # months, which is as far as the quarterly filters reach
DELTA = seasonal(1, 1)
QUARTERS = pd.period_range("2010Q1", periods=36, freq="Q")


def mixed_sums(stock=False, beyond=BEYOND):
    bounds = [(i, i + 1) for i in range(48, 108)] + [(i + 2 * stock, i + 3) for i in range(0, 48, 3)]
    return np.pad(dense.sum_operator(bounds, 108), ((0, 0), (beyond, beyond)))


def projected(sums, values, coefficients=(0.4, 0.6)):
    return dense.arima(sums, values, DELTA, arma_acovf([1], seasonal(*coefficients), sums.shape[1]))


def filter_matrices(period):
    """The paper's Psi for each component, with a row for each step of the nine years."""
    beyond = BEYOND * period // 12
    steps = 9 * period
    return {
        name: convolution_matrix(weights, steps + 2 * beyond, "same")[beyond : beyond + steps]
        for name, weights in x11_filters(period, 5, (1, 1))._asdict().items()
    }


def assert_follows_theorem_2(table, matrices, projection, covariance):
    """The dense formulas invert the differencing, and keep about nine digits of a series near 200.

    Far from any projection a variance is about 1e-11, and its last digits are rounding.
    """
    for name in {"seasonal", "adjusted", "trend"} & set(table):
        error, matrix = "std_error" if name == "adjusted" else f"{name}_std_error", matrices[name]
        assert_allclose(table[name], matrix @ projection, rtol=0, atol=1e-6)
        assert_allclose(table[error] ** 2, np.diag(matrix @ covariance @ matrix.T), rtol=1e-6, atol=1e-12)


def test_each_component_and_each_change_has_its_own_error():
    _, projection, covariance = projected(mixed_sums(), mixed_sums(beyond=0) @ TRUTH)
    adjustment, matrices = as_flow(TRUTH).calendarize.seasonal_adjust(FIXED, **SHORT), filter_matrices(12)
    assert_follows_theorem_2(adjustment.table(), matrices, projection, covariance)
    for lag in (1, 12):
        changes = pickle.loads(pickle.dumps(adjustment)).changes(lag)
        assert changes[:lag].isna().all(axis=None)
        differenced = {name: matrix[lag:] - matrix[:-lag] for name, matrix in matrices.items()}
        assert_follows_theorem_2(changes[lag:], differenced, projection, covariance)
    assert adjustment.changes(108).isna().all(axis=None)


def test_a_series_taken_in_batches_has_the_same_errors(monkeypatch):
    def results():
        adjustment = TRUTH[:48].calendarize.seasonal_adjust(FIXED, **SHORT)
        return pd.concat({"table": adjustment.table(), "changes": adjustment.changes(46)}, axis=1)

    whole = results()
    monkeypatch.setattr("pdcal.adjustment.signals._WEIGHTS_AT_ONCE", 4000)  # more batches than there are changes
    assert_frame_equal(results(), whole, rtol=1e-9)  # rounding


def test_with_logarithms_changes_are_rates_of_growth_and_errors_are_in_proportion():
    logs = as_stock(np.log(TRUTH)).calendarize(kind="stock").seasonal_adjust(FIXED, **SHORT)
    ours = as_stock(TRUTH).calendarize(kind="stock").seasonal_adjust(Arima(log=True, params=(0.4, 0.6)), **SHORT)
    table, changes = ours.table(), ours.changes(3)
    # The two runs differ by rounding alone.
    assert_allclose(changes[["adjusted", "trend"]], table[["adjusted", "trend"]].pct_change(3), atol=1e-12)
    assert_allclose(changes["std_error"] / (1 + changes["adjusted"]), logs.changes(3)["std_error"], rtol=1e-8)
    for name in ("seasonal", "trend"):
        assert_allclose(table[f"{name}_std_error"] / table[name], logs.table()[f"{name}_std_error"], rtol=1e-8)


def test_a_level_shifts_error_joins_the_trend_and_its_change_but_not_the_season():
    """Generalised least squares for the shift, on top of the dense projection."""
    sums, shift = mixed_sums(), np.pad((np.arange(108) >= 19) - 1.0, BEYOND)
    values = mixed_sums(beyond=0) @ TRUTH
    likelihoods = [projected(sums, values - beta * sums @ shift)[0] for beta in (-1, 0, 1)]
    # The sum of squares is a parabola in beta, and the likelihood is -63/2 times its logarithm plus a constant.
    a, b, c = np.polyfit([-1, 0, 1], np.exp(-2 * (np.array(likelihoods) - likelihoods[1]) / 63), 2)
    beta, variance = -b / (2 * a), (c - b**2 / (4 * a)) / (63 * a)
    _, cleaned, covariance = projected(sums, values - beta * sums @ shift)
    made_up = projected(sums, sums @ shift)[1]
    method = Arima(params=(0.4, 0.6), regressors="LS2011-08")
    adjustment, matrices = as_flow(TRUTH).calendarize.seasonal_adjust(method, **SHORT), filter_matrices(12)
    own, table = shift[BEYOND:-BEYOND], adjustment.table()
    for found, matrix, effect in [
        (table["seasonal_std_error"], matrices["seasonal"], 0),
        (table["trend_std_error"], matrices["trend"], own),
        (adjustment.changes()["trend_std_error"][1:], np.diff(matrices["trend"], axis=0), np.diff(own)),
    ]:
        expected = np.diag(matrix @ covariance @ matrix.T) + variance * (effect - matrix @ made_up) ** 2
        assert_allclose(found**2, expected, rtol=1e-6)  # as above
    assert_allclose(table["trend"], matrices["trend"] @ cleaned + beta * own, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "weights"), [("flow", [1, 1, 1]), ("mean", [1 / 3, 1 / 3, 1 / 3]), ("stock", [0, 0, 1])]
)
def test_quarters_are_adjusted_from_the_monthly_projection(kind, weights):
    data = as_stock(TRUTH) if kind == "stock" else as_flow(TRUTH) / np.repeat([3 if kind == "mean" else 1, 1], [16, 60])
    stock = kind == "stock"
    _, projection, covariance = projected(mixed_sums(stock), mixed_sums(stock, 0) @ TRUTH)
    to_quarters = np.kron(np.eye(36 + 2 * BEYOND // 3), weights)
    table = data.calendarize(kind=kind).seasonal_adjust(FIXED, grid="Q", **SHORT).table()
    assert table.index.equals(QUARTERS)
    assert_allclose(table["series"], TRUTH.to_numpy().reshape(-1, 3) @ weights, rtol=1e-14)
    matrices = {name: matrix @ to_quarters for name, matrix in filter_matrices(4).items()}
    assert_follows_theorem_2(table, matrices, projection, covariance)


def test_quarters_from_months_in_logarithms_match_x13s_quarterly_tables(shared):
    """X-13's extended quarters are each split unevenly, so the filters reach no projection from the middle years."""
    theirs = x13(shared, "airq_x11")
    quarters = pd.Series(np.exp(theirs["log_value"].to_numpy()), pd.PeriodIndex(theirs["period"], freq="Q"))
    months = pd.period_range(quarters.index[0].asfreq("M", "start"), periods=3 * len(quarters))
    split = pd.Series(np.outer(quarters, [0.2, 0.5, 0.3]).ravel(), months)
    mixed = pd.concat([quarters[:60], split[180:]])
    table = mixed.calendarize.seasonal_adjust(Arima(log=True, params=(0.4, 0.6)), 5, grid="Q").table()
    expected = theirs.filter(like="_h5")
    found = np.log(table[["seasonal", "adjusted", "trend", "irregular"]])[expected.notna().all(axis=1).to_numpy()]
    # The level of the factors takes in a year around each quarter, which at the edges is more than X-13's table has.
    level = log_of_mean_factor(expected.dropna().to_numpy()[:, 0], 4)
    found, expected = found[2:-2], (expected.dropna() + np.outer(level, [-1, 1, 1, 0]))[2:-2]
    assert_allclose(found, expected, rtol=0, atol=1e-9)  # the files are rounded to about 1e-11


def test_an_odd_month_stays_out_of_its_quarters_season():
    method, halved = Arima(log=True, params=(0.4, 0.6), regressors="AO2016-04"), TRUTH.copy()
    halved["2016-04"] /= 2
    plain, moved = (as_flow(x).calendarize.seasonal_adjust(method, grid="Q", **SHORT).table() for x in (TRUTH, halved))
    assert_allclose(moved[["seasonal", "trend"]], plain[["seasonal", "trend"]], rtol=1e-9)  # rounding
    assert_allclose(moved["trend"] * moved["seasonal"] * moved["irregular"], moved["series"], rtol=1e-12)


def test_in_a_panel_each_series_keeps_its_own_model_and_only_whole_quarters_get_rows():
    quarters = TRUTH.groupby(MONTHS.asfreq("Q-MAR")).sum()
    both = pd.concat([TRUTH[1:-1], quarters])
    panel = pd.DataFrame({"key": ["m"] * 106 + ["q"] * 36, "period": both.index, "v": both.to_numpy()})
    adjustment = panel.calendarize(values="v", by="key").seasonal_adjust(FIXED, grid="Q-MAR", **SHORT)
    assert adjustment.params["grid"].to_dict() == {"m": "M", "q": "Q-MAR"}
    assert adjustment.table().loc["m"].index.equals(quarters.index[1:-1])
    alone = quarters.calendarize.seasonal_adjust(FIXED, grid="Q-MAR", **SHORT)
    assert_frame_equal(adjustment.changes().loc["q"], alone.changes())


def test_quarters_with_too_few_months_get_the_cure():
    with refused("too_few_single_months", "'Q-DEC'"):
        as_flow(TRUTH)[:22].calendarize.seasonal_adjust(grid="Q")
    with refused("too_short_to_adjust"):
        TRUTH[1:5].calendarize.seasonal_adjust(Arima((0, 1, 0), (0, 0, 0)), grid="Q")


def test_changes_need_a_whole_number_of_periods():
    adjustment = TRUTH[:48].calendarize.seasonal_adjust(FIXED, **SHORT)
    for periods in (0, -1, 1.0, True, "Y"):
        with refused("argument", "periods="):
            adjustment.changes(periods)
