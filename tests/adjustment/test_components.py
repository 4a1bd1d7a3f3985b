import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdcal import Arima
from pdcal.adjustment.x11 import x11_filters
from tests.dense import log_of_mean_factor
from tests.models.test_arima import MONTHS, TRUTH, as_flow, seasonal, theorems, x13, x13_series


@pytest.mark.parametrize(("name", "henderson"), [("air", 9), ("air", 13), ("inv", 13), ("airq", 5), ("invq", 7)])
def test_the_adjustment_matches_x13s_tables_given_the_extended_series(shared, name, henderson):
    theirs = x13(shared, f"{name}_x11")
    series = pd.Series(
        theirs["log_value"].to_numpy(), pd.PeriodIndex(theirs["period"], freq="Q" if name.endswith("q") else "M")
    )
    ours = series.calendarize.seasonal_adjust(Arima(params=(0.4, 0.6)), henderson).table()[
        ["seasonal", "adjusted", "trend", "irregular"]
    ]
    expected = theirs.filter(like=f"_h{henderson}")
    assert_allclose(ours[expected.notna().all(axis=1).to_numpy()], expected.dropna(), rtol=0, atol=1e-9)


def test_the_adjustment_matches_x13_from_the_data_alone(shared):
    theirs = x13(shared, "air_x11").dropna()
    ours = x13_series(shared, "air").calendarize.seasonal_adjust(Arima(log=True)).table()
    expected = theirs["d11_h13"] + log_of_mean_factor(theirs["d10_h13"].to_numpy(), 12)
    assert_allclose(np.log(ours["adjusted"]), expected, rtol=0, atol=1e-6)  # the estimates differ by 1e-5
    assert_allclose(ours["trend"] * ours["seasonal"] * ours["irregular"], ours["series"])


def test_the_adjustments_errors_come_from_the_full_covariance():
    method, weights = Arima(params=(0.4, 0.6)), x11_filters(12, 9, (3, 3)).adjusted
    _, projection, covariance = theorems("flow", method, [1], seasonal(0.4, 0.6), len(weights) // 2)
    filters = np.array([np.roll(np.append(weights, np.zeros(107)), i) for i in range(108)])
    ours = as_flow(TRUTH).calendarize.seasonal_adjust(method, 9, seasonal=(3, 3)).table()
    assert_allclose(ours["adjusted"], filters @ projection, rtol=1e-8)
    assert_allclose(ours["std_error"] ** 2, np.diag(filters @ covariance @ filters.T), rtol=1e-6)


def test_a_constant_outliers_and_own_columns_are_estimated_and_join_their_components(rng):
    time, price = np.arange(108), pd.Series(rng.normal(size=108), MONTHS, name="price")
    effects = {
        "constant": 0.5 * time**2 / 24,
        "AO2016-03": time == 74,
        "LS2014-06": (time >= 53) - 1.0,
        "TC2017-01": (time >= 84) * 0.7 ** (time - 84.0),
        "price": price,
    }
    method = Arima(params=(0.4, 0.6), regressors=[*list(effects)[:4], price])
    plain, moved = (data.calendarize.seasonal_adjust(method) for data in (TRUTH, TRUTH + 30 * sum(effects.values())))
    assert_allclose(
        (moved.params[list(effects)] - plain.params[list(effects)]).iloc[0], [15, 30, 30, 30, 30], rtol=1e-7
    )
    change = moved.table() - plain.table()
    assert_allclose(change["seasonal"], 0, atol=1e-6)
    assert_allclose(change["trend"], 30 * (effects["constant"] + effects["LS2014-06"]), atol=1e-5)
