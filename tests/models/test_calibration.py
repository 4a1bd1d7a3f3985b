"""The calibrated additive variant. Both sides are direct solutions, so tolerances are for rounding."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests import dense
from tests.cases import Case, years
from tests.expect import refused

CALIBRATED = pdcal.Denton(power=0, bias="calibrate")
MONTHS = pd.period_range("1986-01", periods=18, freq="M")
PERCENT = np.random.default_rng(0).uniform(70, 140, 18)
QUARTERS = [(start, start + 3) for start in range(1, 16, 3)]


def calibrated(case):
    middles = np.array([(start + stop - 1) / 2 for start, stop in case.bounds])
    ratios, order = case.values / (case.sums @ case.pattern), middles.argsort()
    return case.pattern * np.interp(np.arange(len(case.grid)), middles[order], ratios[order])


@pytest.mark.parametrize("bounds", [QUARTERS, [(1, 4), (7, 10), (9, 16)]], ids=["quarters", "gap and overlap"])
@pytest.mark.parametrize("rho", [1, 0.8])
def test_it_is_the_additive_variant_on_the_calibrated_pattern(bounds, rho, rng):
    case = Case(MONTHS, bounds, rng.uniform(1e6, 2e6, 18), PERCENT)
    method = pdcal.Denton(power=0, rho=rho, bias="calibrate")
    fit = case.described(overlap="same").fit(MONTHS, method=method, pattern=case.indicator, incomplete="estimate")
    assert_allclose(fit.estimates, dense.denton(case.sums, case.values, calibrated(case), 0, rho), rtol=1e-9)
    assert_allclose(fit.weights() @ case.values, fit.estimates, rtol=1e-9)
    assert fit.table()["std_error"].dropna().eq(0).all()


@pytest.mark.filterwarnings("ignore:.*unlike the rows beside it")
def test_each_series_of_a_panel_is_bounded_on_its_own_side_of_zero():
    cases = {
        "plain": Case(MONTHS, QUARTERS[:3], np.arange(18.0) + 50, PERCENT),
        "steep": Case(MONTHS, QUARTERS, np.where(np.isin(np.arange(18), [7, 8, 9]), 1.0, 900), PERCENT),
    }
    frames = {key: case.frame for key, case in cases.items()}
    frames["costs"] = frames["steep"].assign(value=-cases["steep"].values)
    described = pd.concat(frames, names=["id", None]).calendarize(values="value", closed="both")
    found = described.to(MONTHS, method=CALIBRATED, pattern=pd.Series(PERCENT, MONTHS), incomplete="estimate")
    for key, case in cases.items():
        expected = dense.nonnegative(case.sums, case.values, calibrated(case), power=0)
        assert_allclose(found[key], expected, atol=1e-6)  # DAQP has a hair's room
    assert found["steep"].min() == 0
    assert_allclose(found["costs"], -found["steep"], atol=1e-9)


def test_what_cannot_work_says_why():
    with refused("argument", "power=0"):
        pdcal.Denton(bias="calibrate")
    with refused("argument", "sigma=", "bias='calibrate'"):
        pdcal.Denton(power=0, bias="calibrate", sigma=1)
    closed = pd.Series(np.where(np.arange(18) < 4, 0, PERCENT), MONTHS)
    with refused("no_calibration_factor"):
        years([1.0, 2.0], "1987Q1", "Q-JAN").calendarize.to("Q", method=CALIBRATED, pattern=closed)


@pytest.mark.parametrize("order", [1, 2])
def test_a_moving_window_may_start_from_a_closed_day(order):
    weeks = pd.Series([100.0, 120, 90, 130, 110, 140], pd.period_range("2024-01-01", periods=6, freq="W-SUN"))
    options = {
        "method": pdcal.Denton(power=0, order=order, bias="calibrate", window=3),
        "pattern": pdcal.DailyPattern([1, 1, 1, 1, 2, 2, 0]),
    }
    days = weeks.calendarize.to("D", **options).to_numpy()
    assert days.reshape(6, 7).sum(axis=1) == pytest.approx(weeks.to_numpy())
    assert weeks[:5].calendarize.to("D", **options).to_numpy()[:28] == pytest.approx(days[:28])
