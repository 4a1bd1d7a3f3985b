"""A column as another's pattern."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused, warned

DAYS = pd.date_range("2023-01-01", "2024-03-31")
COLD = pd.Series(np.maximum(12 * np.cos(DAYS.day_of_year / 58) + 4, 0), DAYS, name="cold")
FOLLOW = {"cost": "kwh"}


def bills(offset=0, price=0.2):
    use = (2 + 0.5 * COLD + np.sin(np.arange(len(DAYS)) / 20))[offset : offset + 420].resample("60D").sum()
    table = pd.DataFrame({"start": use.index, "end": use.index + pd.Timedelta(days=59), "kwh": use.to_numpy()})
    return table.assign(cost=price * table["kwh"])


@pytest.mark.parametrize("method", ["auto", "prorata", pdcal.Regression(COLD), {"kwh": "log"}])
def test_cost_at_one_price_follows_use(method, monkeypatch):
    monkeypatch.setattr(pdcal.engine.fit, "KEPT_SIZE", 0)
    table = pd.concat({"a": bills(), "b": bills(17)}, names=["meter", None])
    fit = pickle.loads(pickle.dumps(table.calendarize(by="meter").fit("M", method=method, pattern=FOLLOW)))
    assert_allclose(fit.estimates["cost"], 0.2 * fit.estimates["kwh"], rtol=1e-10)
    assert_allclose(fit.interpolated["cost"], 0.2 * fit.interpolated["kwh"], rtol=1e-10)
    assert "the column 'kwh'" in fit.summary()


def test_it_is_the_same_as_passing_the_converted_days_by_hand():
    table, shop = bills(price=np.linspace(0.2, 0.3, 7)), pdcal.DailyPattern([1, 1, 1, 1, 1, 0.5, 0])
    use = table.calendarize(values="kwh").fit("M", pattern=shop).interpolated
    expected = table.calendarize(values="cost").to("M", pattern=use)
    assert_allclose(table.calendarize.to("M", pattern={"kwh": shop, "cost": "kwh"})["cost"], expected, rtol=1e-10)


def test_a_standing_charge_with_no_use_is_kept():
    table = bills().assign(kwh=lambda own: own["kwh"].mask(own.index == 3, 0))
    days = table.calendarize.to("D", pattern=FOLLOW)
    assert_allclose(days["cost"].to_numpy().reshape(7, 60).sum(axis=1), table["cost"], rtol=1e-10)
    assert_allclose(days["cost"].iloc[180:240], table["cost"][3] / 60, rtol=1e-9)


def test_refusals():
    for pattern, message in (
        ({"cost": "kwhh"}, "may also name a column"),
        ({"cost": "kwh", "kwh": "cost"}, "itself follows"),
    ):
        with pytest.raises(pdcal.CalendarizeError, match=message):
            bills().calendarize.to("M", pattern=pattern)
    with refused("argument", "'cost'", "'kwh'"):
        bills().assign(unit="kwh").calendarize(by="unit").to("M", pattern=FOLLOW)
    with refused("pattern_column_too_short", "'cost'", "'kwh'"):
        bills().assign(kwh=lambda own: own["kwh"].mask(own.index == 0)).calendarize.to("M", pattern=FOLLOW)


@pytest.mark.parametrize(
    "forecast", ["auto", pdcal.TrendForecast(growth=0.1), pdcal.SeasonalTerm(range(6, 18), ends="both", beyond=2)]
)
@pytest.mark.parametrize("as_ratio", [False, True])
def test_a_forecast_of_a_follower_does_not_reach_into_the_next_series(forecast, as_ratio):
    quarters = pd.period_range("2022Q1", periods=8, freq="Q")
    small = pd.DataFrame(
        {"kwh": [90, 60, 70, 110, 95, 64, 71, 120], "cost": [9, 7, np.nan, 14, 13, 9, 11, 20]}, quarters
    )
    description, options = ({"per": {"cost": "kwh"}}, {}) if as_ratio else ({}, {"pattern": {"cost": "kwh"}})

    def months(table):
        return table.calendarize(**description).to("M", forecast=forecast, incomplete="estimate", **options)

    together = months(pd.concat({"a": small * 1000, "b": small, "c": small * 1000}))
    assert_allclose(together.loc["b"], months(small), rtol=1e-9)  # direct solves, so only rounding differs


def spring(use, standing=0.6):
    """Bills from the 15th of each month, at 0.09 a unit and a standing charge for each day."""
    reads = pd.date_range("2024-02-01", periods=len(use) + 1, freq="MS") + pd.Timedelta(days=14)
    table = pd.DataFrame({"start": reads[:-1], "end": reads[1:] - pd.Timedelta(days=1), "kwh": use})
    return table.assign(cost=0.09 * table["kwh"] + standing * (reads[1:] - reads[:-1]).days)


@pytest.mark.parametrize("method", ["auto", {"cost": "prorata"}], ids=str)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_month_costs_what_the_tariff_says(method, sign):
    use, tariffs = [11000, 9000, 5000, 600, 6], {"a": 0.6, "b": 0.0, "c": 25.0}
    table = pd.concat({meter: spring(use, standing) for meter, standing in tariffs.items()}, names=["meter", None])
    table["cost"] *= sign
    months = table.calendarize(by="meter").to("M", method=method, pattern=FOLLOW)
    for meter, standing in tariffs.items():
        own = months.loc[meter]
        assert_allclose(sign * own["cost"], 0.09 * own["kwh"] + standing * own.index.days_in_month, rtol=1e-9)


def test_a_fee_on_a_tiny_bill_hardly_moves_the_months_before_it():
    table = spring([12000, 11000, 9000, 5000, 600, 6], standing=0)
    table.loc[5, "cost"] += 50
    months = table.calendarize.to("M", pattern=FOLLOW)[:"2024-05"]
    assert_allclose(months["cost"], 0.09 * months["kwh"], rtol=0.02)


@pytest.mark.parametrize("use", [[900, 300, 0, 0], [0, 0]], ids=str)
def test_the_standing_charge_accrues_where_no_use_is_expected(use):
    options = {"method": {"kwh": "prorata"}, "pattern": FOLLOW, "incomplete": "estimate"}
    months = spring(use).calendarize.to(pd.period_range("2024-06", "2024-07", freq="M"), **options)
    assert_allclose(months, [[0, 30 * 0.6], [0, 31 * 0.6]])


def test_use_that_is_estimated_as_zero_is_reported():
    warming = pd.Series(np.arange(151.0, 0, -1), pd.date_range("2024-02-01", periods=151), name="cold")
    bills = spring([2700, 1790, 900]).calendarize(values="kwh")
    with warned("estimated_as_zero"):
        bills.to(
            pd.period_range("2024-06", periods=1, freq="M"), method=pdcal.Regression(warming), incomplete="estimate"
        )


def test_a_credit_in_one_bill_leaves_the_price_in_the_others():
    table = spring([900] * 5, standing=0).assign(cost=[80, 80, -900, 80, 80])
    days = table.calendarize.to("D", pattern=FOLLOW).drop(pd.period_range(*table.loc[2, ["start", "end"]], freq="D"))
    assert_allclose(days["cost"], days["kwh"] * 80 / 900, rtol=0.01)


def test_a_credit_after_the_last_bill_needs_no_use():
    table = spring([900, 800])
    table.loc[2] = [pd.Timestamp("2024-04-20"), pd.Timestamp("2024-04-20"), 0, -50]
    ledger = table.calendarize(overlap="add")
    assert_allclose(ledger.to("M", pattern=FOLLOW), table[:2].calendarize.to("M", pattern=FOLLOW))
    assert ledger.to("M", pattern=FOLLOW, incomplete="partial")["cost"].sum() == pytest.approx(table["cost"].sum())


def test_an_anticipation_of_a_follower_keeps_its_leaders_season():
    """Nothing changes from year to year, so neither does the price."""
    years = pd.period_range("2021", periods=3, freq="Y")
    table = pd.DataFrame({"kwh": 1700.0, "cost": 170.0}, years)
    pattern = {"kwh": pdcal.SeasonalPattern([1] * 11 + [6]), "cost": "kwh"}
    months = table.calendarize.to("M", pattern=pattern, forecast=pdcal.TrendForecast(growth=0))
    assert_allclose(months["cost"], [*[10] * 11, 60] * 3, rtol=1e-9)


AHEAD = pd.period_range("2023-03", "2024-03", freq="M")


@pytest.mark.parametrize("kept_size", [0, 100_000])
@pytest.mark.parametrize("method", ["auto", "log", pdcal.Regression(COLD)], ids=["auto", "log", "regression"])
def test_at_one_tariff_the_error_in_the_cost_is_that_in_the_use_at_its_price(method, kept_size, monkeypatch):
    monkeypatch.setattr(pdcal.engine.fit, "KEPT_SIZE", kept_size)
    prices = {"a": 0.2, "b": -0.3}  # the second is paid for what it exports
    table = pd.concat({"a": bills(0, prices["a"]), "b": bills(17, prices["b"])}, names=["meter", None])
    table.loc[["a"], "cost"] += 60  # a standing charge of 1 a day, which is certain
    fit = table.calendarize(by="meter").fit(
        AHEAD, method={"kwh": method, "cost": "proportional"}, pattern=FOLLOW, incomplete="estimate"
    )
    found = fit.table()
    for meter, price in prices.items():
        use, cost = found.loc[(meter, "kwh")], found.loc[(meter, "cost")]
        ends = np.sort(price * use[["lower", "upper"]].sub(use["estimate"], axis=0), axis=1)
        assert (use["std_error"] > 1).all()
        # The price's own error is rounding noise.
        assert_allclose(cost["std_error"], abs(price) * use["std_error"], rtol=1e-6)
        assert_allclose(cost[["lower", "upper"]].sub(cost["estimate"], axis=0), ends, rtol=1e-6)
        of_use, of_cost = (fit.covariance(series=meter, column=name) for name in ("kwh", "cost"))
        assert_allclose(of_cost, price**2 * of_use, rtol=1e-6, atol=1e-8)


def test_the_errors_in_the_use_and_in_the_price_add_as_squares():
    table = bills(price=np.linspace(0.2, 0.3, 7))
    use = table.calendarize(values="kwh").fit("M")
    by_hand = table.calendarize(values="cost").fit("M", pattern=use.interpolated, method="proportional").table()
    of_use = use.table()["std_error"] * by_hand["estimate"] / use.estimates
    found = table.calendarize.fit("M", pattern=FOLLOW, method={"cost": "proportional"}).table().loc["cost"]
    assert_allclose(found["std_error"], np.hypot(by_hand["std_error"], of_use), rtol=1e-8)
