"""`true_up=`, and estimated bills in ledgers and registers."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.analyst import dated
from tests.expect import refused, warned

JANUARY, FEBRUARY, MARCH = ("2024-01-01", "2024-01-31"), ("2024-02-01", "2024-02-29"), ("2024-03-01", "2024-03-31")
APRIL = "2024-04-01", "2024-04-30"
BY_DAYS = {"method": "prorata", "grid": "D"}


def fit(rows, **description):
    table = dated(*rows, columns=("start", "end", "kwh", "read", "posted"))
    return table.calendarize(values="kwh", estimated="read", **description).fit("M", **BY_DAYS)


def test_an_estimate_and_its_correction_count_as_one_span():
    rows = [(*JANUARY, 310, "A"), (*FEBRUARY, 700, "E"), (*MARCH, -100, "A"), (*APRIL, 333, "E")]
    found = fit(rows, true_up=True)
    assert_allclose(found.estimates, [310, 290, 310, 333])
    assert found.table()["status"].tolist() == ["exact", "interpolated", "interpolated", "estimated"]
    assert found.table()["estimated_share"].tolist() == [0, 0, 0, 1]
    assert found.problems[["row", "action"]].to_numpy().tolist() == [[1, "changed"]]
    assert fit(rows, accept="needs_true_up").estimates.tolist() == [310, 700, -100, 333]


def test_a_run_of_estimates_and_one_that_a_gap_follows():
    rows = [(*JANUARY, 1, "E"), (*FEBRUARY, 2, "E"), (*MARCH, 907, "A")]
    assert_allclose(fit(rows, true_up=True).estimates, [310, 290, 310])
    found = fit([(*JANUARY, 5, "E"), (*MARCH, 7, "A")], true_up=True)
    assert found.estimates.dropna().tolist() == [5, 7]


def test_each_meter_and_column_on_its_own():
    table = dated((*JANUARY, 100.0), (*FEBRUARY, 500.0), (*MARCH, 310.0)).assign(
        meter=["a", "a", "b"], cost=[10, None, 31]
    )
    described = table.calendarize(by="meter", estimated=[True, False, False], true_up=True)
    found = described.to("M", **BY_DAYS)
    assert_allclose(found["value"], [310, 290, 310])
    assert found["cost"].dropna().tolist() == [10, 31]


def test_in_a_ledger_a_reversed_estimate_is_none():
    rows = [
        (*JANUARY, 900, "E"),
        (*JANUARY, -900, "A"),
        (*JANUARY, 400, "A"),
        (*FEBRUARY, 100, "E"),
        (*MARCH, 500, "A"),
    ]
    found = fit(rows, overlap="add", true_up=True)
    assert_allclose(found.estimates, [400, 290, 310])
    assert found.table()["status"].iloc[0] == "exact"


def test_a_restated_estimate_counts_once():
    rows = [(*JANUARY, 900, "E", 1), (*JANUARY, 100, "E", 2), (*FEBRUARY, 500, "A", 3)]
    assert_allclose(fit(rows, vintage="posted", true_up=True).estimates, [310, 290])


def test_an_estimated_read_of_a_register():
    days = pd.to_datetime(["2023-12-31", "2024-01-31", "2024-02-29", "2024-03-31"])
    too_high = pd.Series([0, 700, 600, 910], days).calendarize(kind="cumulative", estimated=[0, 1, 0, 0], true_up=True)
    assert_allclose(too_high.to("M", **BY_DAYS), [310, 290, 310])
    as_read = pd.Series([0, 400, 600, 910], days).calendarize(kind="cumulative", estimated=[0, 1, 0, 0]).fit("M")
    assert as_read.table()["status"].tolist() == ["estimated", "estimated", "exact"]


def test_refusals():
    table = dated((*JANUARY, 1.0), (*FEBRUARY, 2.0))
    with refused("argument", "estimated="):
        table.calendarize(true_up=True)
    with refused("argument", "true_up='read'", "estimated="):
        table.calendarize(true_up="read")


def test_an_estimate_and_its_true_up_have_the_same_weights():
    weights = fit([(*JANUARY, 700, "E"), (*FEBRUARY, -100, "A")], true_up=True).weights()
    assert weights.to_numpy().ravel() == pytest.approx([31 / 60] * 2 + [29 / 60] * 2)


def test_the_explanation_shows_the_joined_span():
    lines = fit([(*JANUARY, 700, "E"), (*FEBRUARY, -100, "A")], true_up=True).explain()
    assert lines[["row", "value", "days_inside"]].to_numpy().tolist() == [[1, 600, 31], [1, 600, 29]]
    assert lines["note"].str.contains("estimated bills before it").all()


PRICED = [(*JANUARY, 310, 62, "A"), (*FEBRUARY, 500, 100, "E"), (*MARCH, 100, 20, "A"), (*APRIL, 300, 60, "A")]


def fit_ledger(rows):
    table = dated(*rows, columns=("start", "end", "kwh", "cost", "read"))
    return table.calendarize(overlap="add", estimated="read", true_up=True).fit("M", grid="D")


@pytest.mark.parametrize("no_use", [0, None])
@pytest.mark.parametrize(
    ("days", "amount", "by_month"),
    [
        (("2024-03-20", "2024-03-20"), 5, [0, 0, 5, 0]),
        (("2024-02-29", "2024-03-01"), 6, [0, 3, 3, 0]),
        ((JANUARY[0], APRIL[1]), -12.1, [-3.1, -2.9, -3.1, -3]),
    ],
)
def test_a_fee_or_a_credit_does_not_stop_a_true_up(no_use, days, amount, by_month):
    found = fit_ledger([*PRICED, (*days, no_use, amount, "A")]).estimates
    assert_allclose(found["kwh"], [310, 290, 310, 300])
    assert_allclose(found["cost"] - by_month, [62, 58, 62, 60])


@pytest.mark.parametrize("rebill", [(*FEBRUARY, 290, 58, "A"), (FEBRUARY[0], MARCH[1], 600, 120, "A")])
def test_a_rebill_over_an_estimate_that_stands_is_flagged_and_a_reversal_cures_it(rebill):
    rows = [*PRICED[:2], rebill]
    if rebill[:2] == FEBRUARY:
        with warned("estimate_rebilled", "row 1"):
            assert_allclose(fit_ledger(rows).estimates["kwh"][:2], [310, 290])
    else:
        with refused("estimate_overlaps_actual", "row 1"):
            fit_ledger(rows)
    cured = fit_ledger([*rows, (*FEBRUARY, -500, -100, "A")])
    assert_allclose(cured.estimates["kwh"][:2], [310, 290])


@pytest.mark.parametrize("correction", [-210, 40])
def test_a_correction_to_an_estimate_is_no_rebill(correction):
    found = fit_ledger([*PRICED, (*FEBRUARY, correction, correction / 5, "A")])
    assert found.estimates["kwh"].sum() == pytest.approx(1210 + correction)


def test_a_bill_marked_f_may_be_final():
    rows = [(*JANUARY, 310, "A"), (*FEBRUARY, 500, "E"), (*MARCH, 100, "F")]
    with refused("bad_estimate_mark", "row 2"):
        fit(rows, true_up=True)
    assert fit(rows).table()["status"].tolist() == ["exact", "estimated", "estimated"]


@pytest.mark.parametrize("fee", [("2024-03-15", "2024-03-15", 0, 5), (*MARCH, 0, -5), (JANUARY[0], APRIL[1], None, 5)])
def test_a_negative_bill_under_a_fee_still_corrects_its_estimate(fee):
    rows = [PRICED[0], (*FEBRUARY, 700, 140, "E"), (*MARCH, -100, -20, "A"), PRICED[3], (*fee, "A")]
    found = fit_ledger(rows).estimates
    assert_allclose(found["kwh"], [310, 290, 310, 300])
    assert found["cost"].sum() == pytest.approx(242 + fee[3])
