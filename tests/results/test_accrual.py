"""`accrual()`. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused, warned
from tests.meters import TEMPERATURE, bills_of, daily_use

BILLS = pd.DataFrame(
    [
        ("a", "2024-01-01", "2024-01-30", 300, 60),
        ("a", "2024-01-31", "2024-02-29", 300, 60),
        ("a", "2024-03-01", "2024-03-20", 200, np.nan),
        ("b", "2024-01-11", "2024-02-09", 30, 9),
        ("b", "2024-03-11", "2024-04-09", 30, 9),
    ],
    columns=["meter", "start", "end", "kwh", "cost"],
)


def accrual(date, table=BILLS, description=(), **options):
    described = table.calendarize(values=["kwh", "cost"], by="meter", **dict(description))
    return described.accrual(date, **{"method": "prorata", **options})


@pytest.mark.parametrize("method", ["auto", "prorata", "proportional", "structural", "log", "nearest"])
def test_each_column_accrues_from_its_own_last_bill(method):
    found = accrual("2024-03-31", method=method)
    assert found["billed_to"].dt.strftime("%m-%d").tolist() == ["03-20", "02-29", "04-09", "04-09"]
    assert found["days"].tolist() == [11, 31, 0, 0]
    assert_allclose(found["estimate"], [110, 62, 0, 0], rtol=1e-6)


def test_dates_in_a_gap_before_the_bills_and_after_them_all():
    assert_allclose(accrual(pd.Period("2024-02"))["estimate"], [0, 0, 20, 6])
    assert_allclose(accrual("2024-01-20")[["days", "estimate", "lower", "upper"]], 0)
    with warned("no_rows"):
        assert accrual("2024-03-31", BILLS[:0]).empty
    with warned("nothing_billed", "meter='b'"):
        assert_allclose(accrual("2024-01-05")["estimate"], [0, 0, np.nan, np.nan])


def test_a_closed_meter_stops_and_a_fee_in_advance_is_not_accrued_again():
    closed = BILLS.assign(closed=["2024-03-25"] * 3 + [None] * 2)
    assert_allclose(accrual("2024-04-19", closed, {"active": (None, "closed")})["estimate"], [50, 50, 10, 3])
    fee = pd.DataFrame([("a", "2024-01-01", "2024-12-31", 0, 3660)], columns=BILLS.columns)
    found = accrual("2024-03-31", pd.concat([BILLS[:2], fee]), {"overlap": "add"}, pattern={"cost": "kwh"})
    assert_allclose(found["estimate"], [310, 62])
    renewed = pd.concat([BILLS[:2], fee.assign(start="2024-03-01", end="2025-02-28")])
    assert_allclose(accrual("2024-03-31", renewed, {"overlap": "add"})["estimate"], [310, 62])


@pytest.mark.parametrize("incomplete", ["drop", "estimate", "partial"])
def test_a_fee_that_runs_past_the_bills_keeps_its_days_where_cost_follows_use(incomplete):
    fee = pd.DataFrame([("a", "2024-01-01", "2024-12-31", 0, 3660)], columns=BILLS.columns)
    described = pd.concat([BILLS[:2], fee]).calendarize(values=["kwh", "cost"], overlap="add")
    fit = described.fit("M", pattern={"cost": "kwh"}, incomplete=incomplete)
    assert fit.estimates.loc["2024-02", "cost"] == pytest.approx(29 * (2 + 10))
    assert fit.explain(period="2024-02").query("column == 'cost'")["amount"].max() == pytest.approx(290)


def test_it_follows_the_weather_and_the_rates_and_has_the_interval_of_those_days():
    use = daily_use()["2023"]
    described = bills_of(use[:"2023-10-20"]).calendarize(values="kwh")
    options = {"method": pdcal.DegreeDays(TEMPERATURE), "multiply_by": pd.Series(range(365), use.index)[290:]}
    found = described.accrual("2023-12-31", **options)
    assert found["estimate"].item() == pytest.approx((use * np.arange(365))["2023-10-21":].sum(), rel=1e-3)
    days = pd.Interval(pd.Timestamp("2023-10-21"), pd.Timestamp("2023-12-31"), "both")
    names = ["estimate", "lower", "upper"]
    table = described.fit(days, incomplete="estimate").table(0.8)
    assert_allclose(described.accrual("2023-12-31", 0.8)[names], table[names])


def test_only_flows_accrue_and_only_to_one_date():
    assert list(accrual("2024-03-31", description={"kind": {"cost": "peak"}}).index.unique("column")) == ["kwh"]
    with refused("argument", "needs a flow"):
        accrual("2024-03-31", description={"kind": "mean"})
    with refused("argument", "date="):
        accrual(["2024-03-31", "2024-04-30"])
    with refused("argument", "incomplete="):
        accrual("2024-03-31", incomplete="partial")
