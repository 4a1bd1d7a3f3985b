"""A series with no positive value stays at or below 0. Its mirror image under the bound from below is the reference."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal

QUARTERS = pd.period_range("2023Q1", periods=6, freq="Q")
MONTHS = pd.period_range("2023-01", periods=18, freq="M")
GAINS = pd.Series([100.0, 0, 2000, 500, 20, 900], QUARTERS)
PATTERN = pd.Series(150 + 100 * np.sin(np.arange(18)), MONTHS, name="x")
METHODS = {
    "proportional": "proportional",
    "structural": "structural",
    "second differences": pdcal.Denton(order=2),
    "window": pdcal.Denton(window=3),
    "bias": pdcal.Denton(rho=0.9, bias="estimate"),
    "regression": pdcal.Regression(PATTERN, rho=0.5),
}


@pytest.mark.parametrize("method", METHODS)
def test_losses_give_the_mirror_image_of_gains(method):
    gains, losses = (values.calendarize.fit("M", method=METHODS[method]) for values in (GAINS, -GAINS))
    assert losses.params["bounded"].item()
    assert losses.estimates.max() == 0
    assert not np.signbit(losses.estimates[losses.estimates == 0]).any()
    # The same arithmetic with other signs, but for the quantiles' search, which stops at 1e-7 of an error.
    assert_allclose(losses.table()[["estimate", "upper"]], -gains.table()[["estimate", "lower"]], atol=1e-3)
    assert (-GAINS).calendarize.to("M", method=METHODS[method], nonnegative=False).max() > 0


@pytest.mark.parametrize("bias", [None, "estimate", 40])
def test_a_pattern_that_is_added_keeps_its_own_sign(bias):
    turned = -bias if bias == 40 else bias
    losses = (-GAINS).calendarize.to("M", method=pdcal.Denton(power=0, rho=0.8, bias=bias), pattern=PATTERN)
    gains = GAINS.calendarize.to("M", method=pdcal.Denton(power=0, rho=0.8, bias=turned), pattern=-PATTERN)
    assert_allclose(losses, -gains, atol=1e-8)  # rounding


def test_each_column_has_its_own_bound():
    frame = pd.DataFrame({"gains": GAINS, "losses": -GAINS, "free": -GAINS, "both": GAINS - 10, "held": GAINS})
    found = frame.calendarize.to("M", method="proportional", nonnegative={"free": False, "held": True})
    assert_allclose(found["losses"], -found["gains"], atol=1e-9)
    assert_allclose(found["held"], found["gains"], atol=1e-9)
    assert found["gains"].min() == 0 < found["free"].max()
    assert_allclose(found["both"], -found["free"] - 10 / 3, atol=1e-9)


def test_weights_still_add_up_to_the_estimates():
    fit = (-GAINS).calendarize.fit("M", method="proportional")
    assert_allclose(fit.weights() @ -GAINS, fit.estimates, atol=1e-3)  # derivatives, by small steps


def test_losses_that_imply_a_profit_are_left_as_they_are():
    rows = pd.DataFrame({"start": "2023-01-01", "end": ["2023-09-30", "2023-12-31"], "profit": [-30.0, -20]})
    fit = rows.calendarize(values="profit").fit("Q", method="proportional")
    assert fit.estimates["2023Q4"] == 10
    assert fit.problems.empty
    assert fit.table()["upper"].iloc[-1] == 10


def test_costs_with_a_minus_sign_are_modelled_like_costs_without():
    both = pd.DataFrame({"plus": GAINS + 300, "minus": -GAINS - 300}).calendarize.fit("M", method="structural")
    assert both.params["log"].all()
    table = both.table()
    assert_allclose(table.loc["minus", ["estimate", "upper"]], -table.loc["plus", ["estimate", "lower"]], rtol=1e-5)
