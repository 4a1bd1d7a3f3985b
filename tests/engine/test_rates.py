"""`multiply_by=`, against sums over days that are made with pandas. The rates are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused, warned

DAYS = pd.date_range("2022-12-01", "2025-01-31")
EVERY_DAY = pd.Series(1 + 0.3 * np.sin(np.arange(len(DAYS)) / 50), DAYS)
FIXINGS = EVERY_DAY[(DAYS.day_of_week < 5) & ~DAYS.strftime("%m-%d").isin(["01-01", "12-25", "12-26"])]
FILLED = FIXINGS.reindex(DAYS).ffill()
BOUNDS = pd.date_range("2022-12-10", periods=9, freq="13W-SAT")
WEEKS = pd.DataFrame({"start": BOUNDS[:-1] + pd.Timedelta(days=1), "end": BOUNDS[1:], "sales": 100.0 + np.arange(8)})
YEARS = pd.Series([120.0, 240], pd.period_range("2023", periods=2, freq="Y"))


@pytest.mark.parametrize("kind", ["flow", "mean", "stock"])
def test_each_day_has_its_rate(kind):
    described = WEEKS.calendarize(values="sales", kind=kind)
    days = described.fit("Q").interpolated.to_timestamp()
    expected = (days * FILLED).resample("QE").agg({"flow": "sum", "mean": "mean", "stock": "last"}[kind]).to_period()
    fit = described.fit("Q", multiply_by=FIXINGS)
    assert len(fit.estimates) > 5
    assert_allclose(fit.estimates, expected[fit.estimates.index])
    assert_allclose(fit.weights() @ WEEKS["sales"], fit.estimates)
    assert_allclose(fit.explain().groupby("period")["amount"].sum(), fit.estimates)


def test_a_month_takes_the_mean_of_its_days_and_a_balance_the_last():
    table = pd.DataFrame({"sales": YEARS, "cash": YEARS})
    found = table.calendarize(kind={"cash": "stock"}).to("Y", method="prorata", multiply_by=FIXINGS)
    assert_allclose(found["sales"], FILLED["2023":"2024"].resample("ME").mean().resample("YE").mean() * [120, 240])
    assert_allclose(found["cash"], [120 * FIXINGS["2023-12-29"], 240 * FIXINGS["2024-12-31"]])


@pytest.mark.parametrize("index", [YEARS.index, YEARS.index.start_time, YEARS.index.end_time.normalize()])
def test_a_factor_for_each_year(index):
    fit = YEARS.calendarize.fit("Y", multiply_by=pd.Series([2, 3], index))
    assert_allclose(fit.estimates, [240, 720])
    assert fit.table()["status"].eq("exact").all()


def test_errors_are_multiplied_and_allow_for_when_the_amounts_fell():
    described = WEEKS.calendarize(values="sales")
    columns = ["estimate", "std_error", "lower", "upper"]
    assert_allclose(described.fit("Q", multiply_by=2).table()[columns], 2 * described.fit("Q").table()[columns])
    table = YEARS.calendarize.fit("Y", multiply_by=FIXINGS).table()
    assert table["status"].eq("interpolated").all()
    assert table["std_error"].div(table["estimate"]).between(1e-3, 0.3).all()


def test_a_download_with_one_column_serves_all():
    assert_allclose(*(YEARS.calendarize.to("Y", multiply_by=own) for own in (FIXINGS, FIXINGS.to_frame("EURUSD=X"))))


def test_a_missing_rate_is_named_but_only_where_it_is_needed():
    with refused("no_rate", "2023-03-01 to 2023-04-02"):
        YEARS.calendarize.to("Y", multiply_by=FIXINGS.drop(FIXINGS["2023-03":"2023-03"].index))
    with refused("no_rate", "2024-12-21 to 2024-12-31"):
        YEARS.calendarize.to("Y", multiply_by=FIXINGS[:"2024-12-16"])
    assert_allclose(
        YEARS.calendarize.to(YEARS.index[:1], multiply_by=FIXINGS.loc["2023"]),
        YEARS.calendarize.to("Y", multiply_by=FIXINGS)[:1],
        1e-3,
    )


def test_rates_by_key_and_by_column():
    table = pd.concat({name: pd.DataFrame({"sales": YEARS, "margin": 0.1}) for name in "AB"}, names=["firm"])
    described = table.calendarize(per={"margin": "sales"})
    rates = pd.Series([2.0, 3], YEARS.index)
    for given in {"A": rates, "B": 1}, pd.concat({"A": rates, "B": rates**0}, names=["firm"]):
        found = described.to("Y", multiply_by=given)
        assert_allclose(found, np.column_stack([[240, 720, 120, 240], [0.1] * 4]))
    with warned("left_out_of_rates", "'B'"):
        assert_allclose(described.to("Y", multiply_by={"A": rates}), found)
    assert_allclose(described.to("Y", multiply_by={"margin": 2}), table * [1, 2])
    with refused("no_rate", "'B'"):
        described.to("Y", multiply_by=pd.concat({"A": rates}, names=["firm"]))
    for wrong in {"C": rates}, "EUR", {"A": [1, 2]}:
        with refused("argument", "multiply_by"):
            described.to("Y", multiply_by=wrong)


def test_a_total_of_series_with_other_rates_is_refused():
    table = pd.DataFrame({"a": YEARS, "b": YEARS, "sum": 2 * YEARS})
    with refused("argument", "different rates"):
        table.calendarize.to("Q", identities="sum = a + b", multiply_by={"a": FIXINGS})
    found = table.calendarize.to("Q", identities="sum = a + b", multiply_by=dict.fromkeys(table, FIXINGS))
    assert_allclose(found["sum"], found["a"] + found["b"])


def test_a_prediction_is_multiplied():
    months = EVERY_DAY.resample("ME").sum().to_period()
    method = pdcal.Regression(months, rho=0.5)
    quarters = 3 * months["2023":"2024"].to_timestamp().resample("QE").sum().to_period() + np.arange(8) % 2
    plain, doubled = (
        quarters.calendarize.fit("Y", method=method, multiply_by=own).predict(months) for own in (None, 2)
    )
    assert_allclose(doubled, 2 * plain)
