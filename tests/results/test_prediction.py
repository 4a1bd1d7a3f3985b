"""`predict()`, and the plot of use against temperature."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused
from tests.meters import DAYS, TEMPERATURE, bills_of, daily_use

NORMAL = pd.Series(TEMPERATURE.groupby(DAYS.day_of_year).mean().to_numpy(), pd.date_range("2025-01-01", periods=365))
BILLS = pd.concat([bills_of(daily_use(), meter="small"), bills_of(2 * daily_use(), 61, meter="large")])


def degree_days(temperature):
    return (15 - temperature).clip(lower=0).rename("cold")


METHODS = {
    "degree days": (pdcal.DegreeDays(TEMPERATURE, heating=15, cooling=None), lambda temperature: temperature),
    "regression": (pdcal.Regression(degree_days(TEMPERATURE), rho=0.5), degree_days),
}
CLOSE = 1e-6
"""The simulated use has no noise, so both methods should find its very line."""


@pytest.mark.parametrize("name", METHODS)
def test_normal_weather_gives_what_the_simulation_would(name):
    method, indicator = METHODS[name]
    fit = pickle.loads(pickle.dumps(BILLS.calendarize(values="kwh", by="meter").fit("M", method=method)))
    expected = daily_use(NORMAL).groupby(NORMAL.index.to_period("M")).sum()
    months = fit.predict(indicator(NORMAL))
    assert months.index.names == ["meter", "period"]
    assert months["small"].index.equals(expected.index)
    assert_allclose(months, np.append(2 * expected, expected), rtol=CLOSE)
    assert_allclose(fit.predict(indicator(NORMAL), "Y"), [2 * expected.sum(), expected.sum()], rtol=CLOSE)
    listed = expected.index[[5, 1]]
    assert_allclose(fit.predict(indicator(NORMAL), listed)["small"], expected[listed], rtol=CLOSE)
    assert len(fit.predict(indicator(NORMAL["2025-01-15":"2025-04-10"]))["small"]) == 2  # only whole months


@pytest.mark.parametrize("name", METHODS)
def test_a_baseline_with_a_pattern_measures_savings(name):
    method, indicator = METHODS[name]
    open_days = pdcal.DailyPattern.business_days()
    use = daily_use() * open_days.to_series(DAYS[0], DAYS[-1])
    baseline = (
        bills_of(use[:"2022"])
        .assign(kw=9.0)
        .calendarize(kind={"kw": "peak"})
        .fit("Y", method=method, pattern=open_days)
    )
    found = baseline.predict(indicator(TEMPERATURE["2023"]))
    assert list(found) == ["kwh"]
    assert found["kwh"].item() == pytest.approx(use["2023"].sum(), rel=CLOSE)


def test_refusals():
    described = BILLS.calendarize(values="kwh", by="meter")
    with refused("argument", "method=pdcal.DegreeDays"):
        described.fit("M").predict(NORMAL)
    with refused("argument", "view='temperature'", "method=pdcal.DegreeDays"):
        described.fit("M").plot(view="temperature")
    fit = described.fit("M", method=METHODS["degree days"][0])
    with refused("indicators_cover_no_period"):
        fit.predict(NORMAL[:200], "Y")
    with refused("hole_in_temperatures", "2026-01-01", "2026-12-31"):
        fit.predict(NORMAL, pd.Period("2026"))


def test_the_plot_has_each_bill_and_the_fitted_line():
    fit = BILLS.calendarize(values="kwh", by="meter").fit("M", method=METHODS["degree days"][0])
    line, bills, fitted = fit.plot(series="small", view="temperature").lines
    own = BILLS[BILLS["meter"] == "small"]
    assert_allclose(bills.get_ydata(), own["kwh"] / 30)
    assert_allclose(bills.get_xdata(), [TEMPERATURE[row.start : row.end].mean() for row in own.itertuples()])
    assert_allclose(fitted.get_ydata(), own["kwh"] / 30, rtol=CLOSE)
    assert_allclose(line.get_ydata(), daily_use(pd.Series(line.get_xdata())), rtol=CLOSE)
    assert len(fit.plot(series="small", view="temperature", start="2023").lines[1].get_xdata()) == 13
    assert len(fit.plot(view="temperature")) == 2


@pytest.mark.parametrize(("symbol", "degree", "freezing"), [("C", 1, 0), ("F", 1.8, 32)])
def test_the_plot_names_the_units_of_both_axes(symbol, degree, freezing):
    temperature = TEMPERATURE * degree + freezing
    method = pdcal.DegreeDays(temperature, heating=15 * degree + freezing, cooling=None)
    bills = bills_of(daily_use()).rename(columns={"kwh": "$ and $"})
    ax = bills.calendarize(values="$ and $").fit("M", method=method).plot(view="temperature")
    assert ax.get_xlabel() == f"mean temperature (\N{DEGREE SIGN}{symbol})"
    assert ax.lines[1].get_xdata().mean() == pytest.approx(temperature[bills["start"][0] :].mean())
    assert (ax.get_ylabel(), ax.yaxis.label.get_parse_math()) == ("$ and $ per day", False)


@pytest.mark.parametrize("name", METHODS)
def test_only_a_meters_active_days_are_predicted(name):
    method, indicator = METHODS[name]
    bills = bills_of(daily_use()[:"2023-06-15"])
    closed = bills["end"].max()
    fit = bills.calendarize(values="kwh", active=(None, closed)).fit("M", method=method)
    expected = daily_use().where(closed >= DAYS, 0).groupby(DAYS.to_period("M")).sum()
    assert_allclose(fit.predict(indicator(TEMPERATURE)), expected, rtol=CLOSE)
    assert fit.predict(indicator(NORMAL), "Y").tolist() == [0]
