"""Temperatures in another unit or with codes in them, and bills that are estimates, negative or beside a ratio."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused, warned

DAYS = pd.date_range("2023-01-01", "2023-12-31")
CELSIUS = pd.Series(11 - 9 * np.cos(np.arange(365) / 58), DAYS)
UNITS = {"Celsius": CELSIUS, "Fahrenheit": CELSIUS * 1.8 + 32, "kelvin": CELSIUS + 273.15}
LAST_IS_ESTIMATED = [False] * 11 + [True]
CLOSE = 1e-6  # the simulated use has no noise


def use(celsius=CELSIUS):
    return 5 + 2 * (14 - celsius).clip(lower=0)


BILLS = use().groupby(DAYS.to_period("M")).sum()
YEAR = use().sum()


def fit(bills=BILLS, temperature=CELSIUS, target="M", **description):
    return bills.calendarize(**description).fit(target, method=pdcal.DegreeDays(temperature))


@pytest.mark.parametrize("fitted", UNITS)
@pytest.mark.parametrize("given", UNITS)
@pytest.mark.parametrize("days", ["2023", "2023-01", "2023-07"])
def test_a_prediction_needs_the_fits_unit(fitted, given, days):
    own = fit(temperature=UNITS[fitted])
    if given == fitted:
        assert own.predict(UNITS[given][days]).sum() == pytest.approx(use()[days].sum(), rel=CLOSE)
    else:
        with refused("temperatures_in_other_unit", given, fitted):
            own.predict(UNITS[given][days])


@pytest.mark.parametrize(("days", "change"), [(365, -10), (365, 10), (31, -14), (3, -20)])
@pytest.mark.parametrize(("degree", "freezing"), [(1, 0), (1.8, 32)])
def test_unusual_weather_is_not_taken_for_another_unit(days, change, degree, freezing):
    other = CELSIUS[:days] + change
    found = fit(temperature=CELSIUS * degree + freezing).predict(other * degree + freezing, "D")
    assert_allclose(found, use(other), rtol=CLOSE)


def test_a_fahrenheit_winter_may_have_one_mild_day():
    winter = (CELSIUS[:59] - 3).mask(DAYS[:59] == "2023-02-10", 17)
    assert_allclose(fit(temperature=UNITS["Fahrenheit"]).predict(winter * 1.8 + 32, "D"), use(winter), rtol=CLOSE)


def test_one_station_in_another_unit_is_named():
    bills = pd.concat({"north": BILLS, "south": BILLS}, names=["station", "month"])
    own = fit(bills, {"north": CELSIUS, "south": CELSIUS})
    with refused("temperatures_in_other_unit"):
        own.predict({"north": CELSIUS, "south": UNITS["Fahrenheit"]})


@pytest.mark.parametrize(
    ("unit", "code"),
    [(unit, code) for unit in UNITS for code in (-9999, -999, -99.9, -99, 999.9, 9999)]
    + [("Celsius", 99.9), ("Celsius", 255), ("kelvin", 0)],
)
@pytest.mark.parametrize("count", [1, 60])
def test_codes_for_missing_values_are_refused(unit, code, count):
    coded = UNITS[unit].mask(DAYS.isin(DAYS[40::5][:count]), code)
    for call in pdcal.DegreeDays, fit(temperature=UNITS[unit]).predict:
        with refused("argument", "2023-02-10", code):
            call(coded)


def test_a_code_is_found_before_a_day_is_averaged():
    hours = CELSIUS.resample("h").ffill()
    hours["2023-03-05 07:00"] = 99.9
    with refused("argument", "'north'", "99.9", "2023-03-05", "07"):
        pdcal.DegreeDays({"north": hours})
    with refused("argument", "99.9", "2023-03-05", "07", "00"):
        pdcal.DegreeDays(hours.to_frame("north").assign(south=10.0))


@pytest.mark.parametrize("extremes", [[99.9, 99, 101], [-99, -95, -90]])
def test_extreme_fahrenheit_weather_is_kept(extremes):
    temperature = UNITS["Fahrenheit"].copy()
    temperature.iloc[:3] = extremes
    assert pdcal.DegreeDays(temperature).temperature.to_series(DAYS[0], DAYS[2]).tolist() == extremes


def test_an_estimate_is_met_and_leaves_the_line_alone():
    bills = BILLS * ([1] * 11 + [3])
    own = fit(bills, estimated=LAST_IS_ESTIMATED)
    assert own.predict(CELSIUS, "Y").item() == pytest.approx(YEAR, rel=CLOSE)
    assert own.problems["action"].tolist() == ["kept"]
    days = fit(bills, target="D", estimated=LAST_IS_ESTIMATED).estimates
    assert_allclose(days.groupby(DAYS.to_period("M")).sum(), bills)
    assert days.min() >= 0


def test_a_corrected_estimate_counts_with_its_true_up():
    bills = BILLS + ([0, 300, -300] + [0] * 9)
    own = fit(bills, estimated=[False, True] + [False] * 10, true_up=True)
    assert own.predict(CELSIUS, "Y").item() == pytest.approx(YEAR, rel=CLOSE)


def test_too_few_actuals_are_reported():
    with warned("only_estimates"):
        assert fit(estimated=[True] * 12).predict(CELSIUS, "Y").item() == pytest.approx(YEAR, rel=CLOSE)
    with warned("too_few_bills"):
        fit(estimated=[False] * 2 + [True] * 10)


def test_bills_with_a_minus_sign_are_mirrored():
    own = fit(-BILLS)
    assert_allclose(own.predict(CELSIUS), -BILLS, rtol=CLOSE)
    assert_allclose(own.params[["base_load", "heating", "heating_base"]].iloc[0], [-5, -2, 14], rtol=CLOSE)
    noisy = BILLS * np.random.default_rng(0).normal(1, 0.05, 12)
    plus, minus = (fit(sign * noisy, target="W") for sign in (1, -1))
    assert_allclose(minus.table()[["estimate", "lower"]], -plus.table()[["estimate", "upper"]])
    assert_allclose(minus.params["sigma"], plus.params["sigma"])


def test_negative_bills_with_a_refund_are_reported():
    with warned("mostly_negative"):
        fit(-BILLS.mask(BILLS.index == "2023-04", -10) - np.where(np.arange(12) == 6, 400, 0))


def test_a_prediction_for_the_last_and_next_twelve_months():
    assert fit().predict(CELSIUS, "LTM").item() == pytest.approx(YEAR, rel=CLOSE)
    assert fit(target="LTM").predict(CELSIUS - 1).item() == pytest.approx(use(CELSIUS - 1).sum(), rel=CLOSE)
    ahead = pd.Series(4.0, pd.date_range("2023-11-01", "2024-12-31"))
    bills = pd.concat({"early": BILLS[:10], "late": BILLS}, names=["meter", "month"])
    found = fit(bills).predict(ahead, "NTM")
    assert_allclose(found, [366 * 25] * 2, rtol=CLOSE)
    assert [period.left for _, period in found.index] == [pd.Timestamp("2023-11-01"), pd.Timestamp("2024-01-01")]


def test_an_amount_beside_a_ratio_is_predicted():
    described, model = pd.DataFrame({"k": BILLS, "p": 0.1}).calendarize(per={"p": "k"}), pdcal.DegreeDays(CELSIUS)
    found = described.fit("M", method={"k": model}).predict(CELSIUS, "Y")
    assert found.iloc[0].to_dict() == pytest.approx({"k": YEAR}, rel=CLOSE)
    with refused("prediction_of_a_ratio", "'p'", "per="):
        described.fit("M", method=model).predict(CELSIUS, "Y")
