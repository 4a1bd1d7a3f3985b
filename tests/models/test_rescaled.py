"""Values and patterns far from 1. Each expectation is an identity between two calls, so tolerances are for rounding."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from pdcal import Arima, Denton, Regression
from tests.expect import refused

MONTHS = pd.period_range("2014-01", periods=120, freq="M")
RANDOM = np.random.default_rng(0)
PATTERN, COLD = (pd.Series(RANDOM.uniform(1, 2, 120), MONTHS) for _ in range(2))
YEARS = pd.Series([100.0, 130, 3, 150, 170, 160], pd.period_range("2017", periods=6, freq="Y-JUN"))
SCALE_FREE = {
    **{name: name for name in ("proportional", "prorata", "nearest", "log", "growth")},
    "order 2": Denton(order=2),
    "window": Denton(window=3),
    "regression": Regression({"cold": COLD}, rho=0.5),
    "arima": Arima((0, 1, 1), (0, 0, 0), params=[0.3]),
    "log arima": Arima((0, 1, 1), (0, 0, 0), params=[0.3], log=True),
}
FIGURES = ["estimate", "std_error", "lower", "upper"]


@cache
def in_ordinary_units(name):
    fit = YEARS.calendarize.fit("Q", method=SCALE_FREE[name], pattern=PATTERN)
    return fit.table()[FIGURES], fit.params["sigma"]


@pytest.mark.parametrize("name", SCALE_FREE)
@pytest.mark.parametrize(("values", "pattern"), [(1, 1e160), (1, 1e-160), (1e300, 1e290), (1e-250, 1), (1e200, 1e-60)])
def test_the_result_scales_with_the_values_and_not_with_the_pattern(name, values, pattern):
    figures, sigma = in_ordinary_units(name)
    scaled = (YEARS * values).calendarize.fit("Q", method=SCALE_FREE[name], pattern=PATTERN * pattern)
    np.testing.assert_allclose(scaled.table()[FIGURES] / values, figures, rtol=1e-7, atol=1e-7)
    unit = {"log arima": 1, "log": 1, "growth": 1}.get(name, values / pattern)
    np.testing.assert_allclose(scaled.params["sigma"] / unit, sigma, rtol=1e-7)


def test_each_series_has_its_own_units():
    scales = {"huge": 1e200, "plain": 1.0, "tiny": 1e-200}
    panel = pd.concat({key: YEARS * scale for key, scale in scales.items()}, names=["id"])
    patterns = pd.concat({key: PATTERN * scale**0.9 for key, scale in scales.items()}, names=["id"])
    result = panel.calendarize.to("Y", pattern=patterns, forecast="trend")
    expected = YEARS.calendarize.to("Y", pattern=PATTERN, forecast="trend")
    for key, scale in scales.items():
        np.testing.assert_allclose(result.loc[key] / scale, expected, rtol=1e-9)


def test_what_floats_cannot_hold_is_refused():
    with refused("too_extreme"):
        YEARS.calendarize.to("Q", method="additive", pattern=PATTERN * 1e160)
    with refused("too_extreme"):
        (COLD * 1e160).calendarize.seasonal_adjust()
