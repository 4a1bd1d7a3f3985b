"""Rows that are separate amounts, or that replace older ones. Expected values are day counts, worked by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pdcal
from tests.cases import table
from tests.expect import doubted, refused, warned

JANUARY, FEBRUARY = ("2024-01-01", "2024-01-31"), ("2024-02-01", "2024-02-29")
MARCH, APRIL = ("2024-03-01", "2024-03-31"), ("2024-04-01", "2024-04-30")
CONTRACTS = table(("2022-06-12", "2023-01-05", 2080.0), ("2022-09-24", "2023-05-17", 4720.0))


def posted(*rows):
    """Rows with the day on which each was posted, as a number."""
    return table(*rows, columns=("start", "end", "value", "posted"))


def shared_by_hand(frame, weights=None):
    days = pd.date_range(frame["start"].min(), frame["end"].max())
    weights, total = pd.Series(1.0, days) if weights is None else weights, pd.Series(0.0, days)
    for row in frame.itertuples():
        own = weights[row.start : row.end]
        total[row.start : row.end] += row.value * own / own.sum()
    return total.groupby(days.to_period("M")).sum()


@pytest.mark.parametrize("description", [{"by": "customer"}, {"values": "value"}], ids=["with a key", "without"])
def test_contracts_are_flagged_and_the_advice_adds_them_up(description):
    frame = CONTRACTS.assign(customer="a")
    with doubted("overlap", "overlap='add'"):
        frame.calendarize(**description).to("M", incomplete="partial")
    months = frame.calendarize(overlap="add", **description).to("M", incomplete="partial")
    assert np.ravel(months).sum() == pytest.approx(6800)
    assert_allclose(np.ravel(months), shared_by_hand(CONTRACTS), rtol=1e-12)


def test_a_contract_inside_another_is_flagged_and_same_confirms_the_reading():
    frame = table(("2023-01-10", "2023-11-20", 3150.0), ("2023-03-05", "2023-04-17", 440.0))
    with doubted("overlap", "row 1", "row 0", "overlap='same'"):
        once = frame.calendarize.to("M", incomplete="partial")
    assert frame.calendarize(overlap="same").to("M", incomplete="partial").equals(once)
    assert once["value"].sum() == pytest.approx(3150)


def test_rolling_years_and_a_middle_quarter_are_ordinary():
    quarters = pd.period_range("2022Q1", periods=8, freq="Q")
    rolling = pd.DataFrame({"start": quarters[:5], "end": quarters[3:], "value": 40.0})
    assert rolling.calendarize(values="value").to("Y").tolist() == pytest.approx([40, 40])
    parts = table(("2023-01-01", "2023-12-31", 40.0), ("2023-04-01", "2023-06-30", 10.0))
    assert parts.calendarize(values="value").fit("Q").problems.empty
    assert parts.calendarize(values="value").to("Q", method="proportional").tolist() == pytest.approx([10] * 4)


@pytest.mark.parametrize("method", ["proportional", "log", "prorata", pdcal.Denton(order=2, window=3)], ids=str)
def test_overlapping_rows_are_shared_out_by_the_pattern_under_any_method(method):
    shop = pdcal.DailyPattern([1, 1, 1, 1, 2, 3, 0])
    fit = CONTRACTS.calendarize(values="value", overlap="add").fit(
        "M", method=method, pattern=shop, incomplete="partial"
    )
    assert_allclose(fit.estimates, shared_by_hand(CONTRACTS, shop.to_series("2022", "2023")), rtol=1e-10)
    assert_allclose(fit.weights() @ CONTRACTS["value"], fit.estimates, rtol=1e-6)  # a derivative, for "log"
    assert (fit.table()["status"] != "exact").all()


def test_a_bill_its_reversal_and_the_new_bill_give_the_new_bill():
    frame = table((*JANUARY, 620.0), (*FEBRUARY, 900.0), (*FEBRUARY, -900.0), (*FEBRUARY, 580.0), (*MARCH, 620.0))
    with refused("rival_values", "overlap='add'"):
        frame.calendarize.to("M")
    fit = frame.calendarize(values="value", overlap="add").fit("M")
    assert fit.estimates.tolist() == [620, 580, 620]
    assert fit.weights().loc["2024-02"].tolist() == pytest.approx([0, 1, 1, 1, 0])


def test_a_cancelled_bill_leaves_no_boundary_and_covers_no_day():
    wrong = ("2024-02-01", "2024-03-09")
    kept = table((*JANUARY, 310.0), ("2024-02-01", "2024-03-31", 900.0), (*APRIL, 600.0))
    ledger = pd.concat([kept, table((*wrong, 0.1), (*wrong, 0.2), (*wrong, -0.3))], ignore_index=True)
    fit = ledger.calendarize(values="value", overlap="add").fit("M")
    assert fit.estimates.equals(kept.calendarize(values="value").to("M"))
    assert fit.problems[["row", "action"]].to_numpy().tolist() == [[row, "dropped"] for row in (3, 4, 5)]
    never_rebilled = table((*JANUARY, 310.0), (*FEBRUARY, 900.0), (*FEBRUARY, -900.0), (*MARCH, 0.0))
    assert_allclose(never_rebilled.calendarize(values="value", overlap="add").to("M"), [310, np.nan, 0])


def test_each_column_of_a_ledger_is_netted_alone():
    frame = table((*JANUARY, 310.0), (*JANUARY, -310.0), (*FEBRUARY, 290.0)).assign(cost=[40.0, -35, 30])
    assert_allclose(frame.calendarize(overlap="add").to("M"), [[np.nan, 5], [290, 30]])


def test_two_equal_deliveries_both_count_and_two_stocks_may_add_up_to_zero():
    assert table((*JANUARY, 5.0), (*JANUARY, 5.0)).calendarize(overlap="add").to("M")["value"].tolist() == [10]
    stocks = table((*JANUARY, 5.0), (*JANUARY, -5.0), (*FEBRUARY, 1.0))
    assert stocks.calendarize(kind="stock", overlap="add").to("M")["value"].tolist() == [0, 1]


def test_a_credit_may_take_days_below_zero_unless_that_is_forbidden():
    described = table(("2024-01-01", "2024-02-29", 60.0), (*JANUARY, -40.0)).calendarize(values="value", overlap="add")
    assert described.to("M", grid="D").tolist() == pytest.approx([31 - 40, 29])
    with refused("credit_below_zero", "row 1", "nonnegative=True"):
        described.to("M", nonnegative=True)


def test_two_months_rebilled_as_one_give_the_rebill():
    frame = posted((*FEBRUARY, 900.0, 1), (*MARCH, 900.0, 2), ("2024-02-01", "2024-03-31", 1200.0, 3))
    assert frame.calendarize(values="value", vintage="posted").to("M").tolist() == pytest.approx([600, 600])
    fit = frame.calendarize(values="value", vintage="posted", overlap="replace").fit("M")
    assert fit.estimates.sum() == pytest.approx(1200)
    assert fit.spans["used"].tolist() == [False, False, True]


@pytest.mark.parametrize("february", [900.0, 500.0])
def test_a_month_rebilled_to_another_read_date_gives_the_rebills(february):
    frame = posted(
        (*FEBRUARY, february, 1), ("2024-02-01", "2024-03-04", 660.0, 2), ("2024-03-05", "2024-03-31", 540.0, 2)
    )
    with doubted("odd_remainder", "overlap='replace'"):
        frame.calendarize(vintage="posted").to("M", nonnegative=False)
    months = frame.calendarize(values="value", vintage="posted", overlap="replace").to("M")
    assert months.tolist() == pytest.approx([580, 620])  # 20 a day


def test_a_rebill_that_leaves_days_uncovered_is_flagged():
    frame = posted(
        (*JANUARY, 310.0, 1), (*FEBRUARY, 900.0, 1), ("2024-02-01", "2024-02-10", 100.0, 2), (*MARCH, 310.0, 3)
    )
    with warned("partly_replaced", "row 1"):
        months = frame.calendarize(values="value", vintage="posted", overlap="replace").to("M")
    assert_allclose(months, [310, np.nan, 310])


@pytest.mark.parametrize("overlap", [None, "replace"])
def test_a_newer_row_that_negates_an_older_is_flagged(overlap):
    frame = posted((*JANUARY, 310.0, 1), (*FEBRUARY, 900.0, 2), (*FEBRUARY, -900.0, 3), (*MARCH, 310.0, 4))
    with doubted("restated_with_other_sign", "row 2", "row 1", "overlap='add'"):
        frame.calendarize(vintage="posted", overlap=overlap).to("M")
    assert_allclose(frame.calendarize(vintage="posted", overlap="add").to("M")["value"], [310, np.nan, 310])
    assert frame.calendarize(vintage="posted", overlap="same").to("M")["value"].tolist() == [310, -900, 310]


@pytest.mark.parametrize(
    ("description", "problem"),
    [
        ({"overlap": "sum"}, ("argument", "'same'", "'add'", "'replace'")),
        ({"overlap": "replace"}, ("argument", "vintage=")),
        ({"overlap": "add", "alterability": 1}, ("argument", "alterability=")),
        ({"overlap": "add", "kind": ("argument", "overlap='add'")}, ("argument", "overlap='add'")),
    ],
)
def test_what_cannot_work_says_why(description, problem):
    with refused(*problem):
        CONTRACTS.calendarize(**description)


@st.composite
def ledgers(draw):
    """Simulated bills of three meters, with repeats, reversals and overlaps."""
    rng, rows = np.random.default_rng(draw(st.integers(0, 2**32 - 1))), []
    for number in range(draw(st.integers(1, 14))):
        start = pd.Timestamp("2024-01-01") + pd.Timedelta(days=int(rng.integers(0, 12)) * 17)
        end = start + pd.Timedelta(days=int(rng.choice([16, 33, 45])))
        rows.append((start, end, float(rng.integers(0, 900)), 2 * number, int(rng.integers(3))))
        if rng.random() < 0.3:
            rows.append((start, end, -rows[-1][2], 2 * number + 1, rows[-1][4]))
    return table(*rows, columns=("start", "end", "value", "posted", "meter"))


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@given(ledgers(), st.sampled_from(["add", "replace"]), st.sampled_from(["proportional", "prorata"]), st.randoms())
def test_what_goes_in_equals_what_comes_out_plus_what_problems_lists(ledger, overlap, method, random):
    def convert(frame):
        described = frame.calendarize(
            values="value",
            by="meter",
            vintage="posted",
            overlap=overlap,
            closed="both",
            accept=["restated_with_other_sign", "bill_twice"],
        )
        return described.fit("M", method=method, incomplete="partial")

    before, fit = ledger.copy(), convert(ledger)
    dropped = ledger.loc[fit.problems.query("action == 'dropped'")["row"].tolist()]
    out = fit.estimates.groupby("meter").sum().add(dropped.groupby("meter")["value"].sum(), fill_value=0)
    assert_allclose(out, ledger.groupby("meter")["value"].sum(), rtol=0, atol=1e-8)  # sums of a few thousand
    shuffled = convert(ledger.sample(frac=1, random_state=random.randrange(99)))
    assert_allclose(shuffled.estimates, fit.estimates, rtol=0, atol=1e-8)
    assert ledger.equals(before)
