"""Reversals, credits, fees and repeats in a ledger of several columns. Expected values are read off the rows."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import doubted, refused, warned

JANUARY, FEBRUARY, MARCH = ("2024-01-01", "2024-01-31"), ("2024-02-01", "2024-02-29"), ("2024-03-01", "2024-03-31")
QUARTER = ("2024-01-01", "2024-03-31")
GAP = np.nan


def fit(*rows, second="cost", **options):
    ledger = pd.DataFrame(rows, columns=["start", "end", "kwh", second])
    kind = {"kw": "peak"} if second == "kw" else "flow"
    return ledger.calendarize(overlap="add", kind=kind).fit("M", grid="D", **options)


@pytest.mark.parametrize(
    "lines",
    [
        [(2700, 150), (-2700, 150), (900, 50)],
        [(2700, 150), (-2700, GAP), (900, 50)],
        [(2700, 150), (-2700, 0), (900, 50)],
        [(2700, 150), (-2700, -150), (900, 50)],
        [(900, 150), (-900, 150), (900, 50)],
        [(900, 50), (-900, GAP), (900, 50)],
        [(600, 50), (300, 50)],
        [(1000, 50), (-100, 0)],
    ],
    ids=str,
)
def test_a_bills_peak_is_that_of_the_lines_that_stand(lines):
    for ordered in (lines, lines[::-1]):
        found = fit((*JANUARY, 900, 40), *((*FEBRUARY, *line) for line in ordered), second="kw")
        assert found.estimates.to_numpy().tolist() == [[900, 40], [900, 50]]


def test_a_reversed_bill_leaves_no_peak():
    rows = (*JANUARY, 900, 40), (*FEBRUARY, 900, 50), (*FEBRUARY, -900, GAP), (*MARCH, 900, 30)
    assert_allclose(fit(*rows, second="kw").estimates["kw"], [40, GAP, 30])


def test_different_peaks_for_the_same_days_are_flagged_in_any_order():
    for lines in itertools.permutations([(900, 150), (-900, GAP), (900, 50)]):
        with warned("lower_peak"):
            assert fit(*((*FEBRUARY, *line) for line in lines), second="kw").estimates["kw"].item() == 150


@pytest.mark.parametrize(("kwh", "cost"), [(0, -50), (GAP, -50), (0, 50)])
def test_a_credit_or_a_fee_does_not_hide_a_missing_bill(kwh, cost):
    rows = (*JANUARY, 900, 180), (*MARCH, 900, 180), (*QUARTER, kwh, cost)
    assert fit(*rows).estimates.loc["2024-02"].isna().all()
    found = fit(*rows, incomplete="partial").estimates
    assert_allclose(found["kwh"], [900, GAP, 900])
    assert found["cost"].sum() == pytest.approx(360 + cost)


def test_a_credit_after_the_last_bill_is_no_day_without_use():
    found = fit((*JANUARY, 310, 62), ("2024-02-01", "2024-02-01", 0, -5), method="prorata", incomplete="partial")
    assert_allclose(found.estimates, [[310, 62], [GAP, -5]])


@pytest.mark.parametrize("credit", [QUARTER, FEBRUARY, ("2024-02-10", "2024-02-10")])
def test_a_bill_with_no_use_stays_one_under_a_credit(credit):
    found = fit((*JANUARY, 900, 180), (*FEBRUARY, 0, 20), (*MARCH, 900, 180), (*credit, 0, -9), method="prorata")
    assert_allclose(found.estimates["kwh"], [900, 0, 900])
    assert found.problems["code"].tolist() == ["empty_fee"]


def test_a_credits_zero_hides_no_missing_bill_when_use_is_converted_alone():
    ledger = pd.DataFrame([(*JANUARY, 900), (*MARCH, 900), (*QUARTER, 0)], columns=["start", "end", "kwh"])
    assert_allclose(ledger.calendarize(overlap="add").to("M")["kwh"], [900, GAP, 900])


@pytest.mark.parametrize("cost", [-91, 91])
def test_an_empty_bill_fills_the_gap_as_the_warning_advises(cost):
    rows = (*JANUARY, 900, 180), (*FEBRUARY, 0, 0), (*MARCH, 900, 180), (*QUARTER, 0, cost)
    a_day = cost / 91
    assert_allclose(fit(*rows).estimates, [[900, 180 + 31 * a_day], [0, 29 * a_day], [900, 180 + 31 * a_day]])


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([(900, 180), (GAP, -180)], [900, 0]),
        ([(900, 180), (0, -180)], [900, 0]),
        ([(2700, 540), (-2700, -540), (900, 180), (0, -180)], [900, 0]),
        ([(900, 180), (-900, -180), (0, 20)], [GAP, 20]),
        ([(900, 180), (-900, -180)], [GAP, GAP]),
        ([(900, 180), (-900, -180), (0, -0.0)], [0, 0]),
        ([(900, 180), (-900, 0), (0, -180)], [GAP, GAP]),
        ([(900, 180), (-900, -180), (900, 180)], [900, 180]),
    ],
    ids=str,
)
def test_a_refund_is_zero_and_a_reversal_is_a_gap(lines, expected):
    found = fit((*JANUARY, 900, 180), *((*FEBRUARY, *line) for line in lines), (*MARCH, 900, 180), method="prorata")
    assert_allclose(found.estimates.loc["2024-02"], expected)


def test_a_bill_entered_twice_is_flagged_and_equal_deliveries_are_only_listed():
    with doubted("bill_twice", "row 2"):
        twice = fit((*JANUARY, 900, 180), (*FEBRUARY, 900, 180), (*FEBRUARY, 900, 180))
    assert twice.estimates["kwh"].tolist() == [900, 1800]
    delivery = ("2024-01-09", "2024-01-09", 500, 40)
    assert fit(delivery, delivery, incomplete="partial").problems["row"].tolist() == [1, 1]


STEADY = (*JANUARY, 310, 62), (*FEBRUARY, 290, 58), ("2024-03-01", "2024-03-15", 150, 30)


@pytest.mark.parametrize("day", ["2024-03-16", "2024-03-20"])
def test_a_fee_after_the_last_bill_is_no_day_without_use(day):
    found, without = (fit(*STEADY, *fee, incomplete="estimate") for fee in ([(day, day, 0, 15)], []))
    assert_allclose(found.estimates["cost"], without.estimates["cost"] + [0, 0, 15])
    assert_allclose(
        found.explain().groupby(["period", "column"])["amount"].sum().unstack()[["kwh", "cost"]], found.estimates
    )
    assert_allclose(found.estimates["kwh"], [310, 290, 310])


def test_one_day_without_use_between_two_bills_is_a_bill():
    found = fit((*JANUARY, 310, 62), ("2024-02-01", "2024-02-01", 0, 1), ("2024-02-02", "2024-02-29", 280, 56))
    assert found.estimates.to_numpy().tolist() == [[310, 62], [280, 57]]
    assert found.problems.empty


@pytest.mark.parametrize("bill", [1, 2])
@pytest.mark.parametrize("amount", [20, -20])
@pytest.mark.parametrize("pattern", [None, {"cost": "kwh"}])
def test_a_one_off_does_not_move_an_accrual(bill, amount, pattern):
    start, end, *_ = STEADY[bill]
    steady = fit(*STEADY, incomplete="estimate", pattern=pattern).estimates["cost"]
    for first in (start, end):
        found = fit(*STEADY, (first, end, 0, amount), incomplete="estimate", pattern=pattern).estimates["cost"]
        assert found.sum() == pytest.approx(steady.sum() + amount)


FALLING = [
    (start, start + pd.offsets.DateOffset(months=1, days=-1), kwh, kwh / 5)
    for start, kwh in zip(
        pd.date_range("2024-01", periods=5, freq="MS").shift(9, "D"), [900, 800, 500, 150, 100], strict=True
    )
]
MONTHLY_FEES = [
    (month.start_time, month.end_time.normalize(), 0, 15) for month in pd.period_range("2024-02", "2024-05", freq="M")
]


@pytest.mark.parametrize("method", ["auto", "structural", "prorata", pdcal.Denton(window=3)], ids=str)
def test_fees_with_dates_of_their_own_lie_on_top_of_the_bills(method):
    alone, with_fees = (fit(*rows, incomplete="estimate", method=method) for rows in (FALLING, FALLING + MONTHLY_FEES))
    assert_allclose(with_fees.estimates - alone.estimates, np.outer([0, 15, 15, 15, 15, 0], [0, 1]), atol=1e-9)
    assert_allclose(with_fees.table()["std_error"], alone.table()["std_error"])
    lines = with_fees.explain().query("column == 'cost'")
    assert_allclose(lines.groupby("period")["amount"].sum(), with_fees.estimates["cost"])
    assert_allclose(lines.groupby("row")["amount"].sum(), [row[3] for row in FALLING + MONTHLY_FEES])


def test_the_weights_of_bills_and_fees_give_the_estimates():
    rows = FALLING + MONTHLY_FEES
    found = fit(*rows, incomplete="estimate", nonnegative=False)
    assert_allclose(found.weights().loc["cost"] @ [row[3] for row in rows], found.estimates["cost"])


def test_a_credit_on_top_may_pass_zero_and_so_may_its_interval():
    credit = (pd.Timestamp("2024-05-20"), pd.Timestamp("2024-05-20"), 0, -500)
    may = fit(*FALLING, credit).table().loc[("cost", "2024-05")]
    assert may["lower"] < may["estimate"] < may["upper"] < 0
    with refused("credit_below_zero", "row 5", "nonnegative=True"):
        fit(*FALLING, credit, nonnegative=True)
    assert (fit(*FALLING, (*credit[:3], -0.1), nonnegative=True).interpolated >= 0).all().all()


def test_the_same_fee_on_every_bill_is_no_one_off():
    assert fit(*FALLING, *((start, end, GAP, 15) for start, end, *_ in FALLING), incomplete="estimate").problems.empty


@pytest.mark.parametrize(
    "fees",
    [
        [(*JANUARY, GAP, 20)],  # far from the estimated days
        [(*STEADY[2][:2], GAP, 1)],  # too small to matter
        [(start, end, GAP, cost / 5) for start, end, _, cost in STEADY],  # a tax on every bill
    ],
)
def test_other_fees_do_not_trouble_an_accrual(fees):
    assert fit(*STEADY, *fees, incomplete="estimate").problems.empty
