"""`extremes=True` against X-13's table B13, on simulated series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.trading_day.simulated import TRUTH, flow, x13_months


@pytest.mark.parametrize(
    ("case", "series", "kind"),
    [("b13_whole", "spiked", "flow"), ("b13_short", "spiked", "flow"), ("b13_stock", "stock", "stock")],
)
def test_the_irregular_is_table_b13_in_days(case, series, kind):
    b13 = x13_months()[case].dropna()
    fit = x13_months().loc[b13.index, series].calendarize(kind=kind).trading_day("fixed", extremes=True)
    days = b13.index.days_in_month.to_numpy() if kind == "flow" else 1
    # The file has ten decimals, and they are multiplied by up to 31 days.
    assert_allclose(fit.irregular, (b13 - 1) * days, rtol=0, atol=2e-9)


def test_weights_are_recovered_beside_planted_outliers():
    sales = x13_months()["spiked"]
    fit = sales.calendarize.trading_day("fixed", extremes=True, easter=8)
    assert sales.index[[1, 40, 77, 141]].isin(fit.outliers).all()
    assert (np.abs(fit.coefficients.iloc[0] - [*TRUTH, 0.25]) < 3 * fit.std_errors.iloc[0]).all()
    assert "table B13" in fit.summary()


def test_leap_years_are_in_the_irregular_and_are_no_outliers():
    fit = flow(12, 0.002).calendarize.trading_day("fixed", extremes=True)
    leap_februaries = ["2000-02", "2004-02", "2008-02"]
    # Their extra days are a Tuesday, a Sunday and a Friday. The last is worth 1.4 days, of which 0.25 is season.
    assert fit.irregular["2008-02"] > 0.75
    assert not fit.outliers.astype(str).isin(leap_februaries).any()


def test_a_constant_stock_has_no_effects():
    fit = (0 * flow(6) + 5).calendarize(kind="stock").trading_day("fixed", extremes=True)
    assert_allclose(fit.factors, 1, rtol=0, atol=1e-12)  # rounding
    assert fit.outliers.empty
