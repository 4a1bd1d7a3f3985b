"""`estimated=` and `prefer=`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.analyst import LABELLED, dated, labelled
from tests.expect import refused, warned

YEAR_SO_FAR = labelled({"FY24A": 400, "Q1 FY25": 110, "Q2 FY25": 120, "FY25E": 500})


def test_an_estimate_is_never_exact_and_has_no_error_of_zero():
    found = labelled({"FY23A": 100, "FY24A": 120, "FY25E": 150}).calendarize(**LABELLED).fit("Y-JUN").table()
    assert found["estimate"].tolist() == [100, 120, 150]
    assert found["status"].tolist() == ["exact", "exact", "estimated"]
    assert found["estimated_share"].tolist() == [0, 0, 1]
    assert found[["std_error", "lower", "upper"]].isna().all(axis=1).tolist() == [False, False, True]


def test_an_estimate_for_a_year_fills_what_its_quarters_leave():
    described = YEAR_SO_FAR.calendarize(**LABELLED)
    quarters = described.fit("Q", method="prorata").table().iloc[4:]
    assert quarters["estimate"].tolist() == [110, 120, 135, 135]
    assert quarters["status"].tolist() == ["exact", "exact", "interpolated", "interpolated"]
    assert quarters["estimated_share"].tolist() == [0, 0, 1, 1]
    assert described.fit("Y-JUN").table()["estimated_share"].tolist() == pytest.approx([0, 270 / 500])
    assert described.fit("Y", incomplete="estimate").table()["estimated_share"].tolist() == [0, 0, 1]


@pytest.mark.parametrize(("kind", "share"), [("flow", 90 / 150), ("mean", 0.5), ("stock", 0.5)])
def test_the_share_of_a_calendar_year(kind, share):
    fit = labelled({"FY24": 120, "FY25E": 180}).calendarize(kind=kind, **LABELLED).fit("Y", method="prorata")
    assert fit.table().loc["2024", "estimated_share"] == pytest.approx(share)


@pytest.mark.parametrize("conflicts", [None, "raise", "shortest", "reconcile"])
@pytest.mark.parametrize("vintage", [None, "filed"])
def test_a_stale_or_a_later_estimate_never_moves_an_actual(conflicts, vintage):
    figures = {"Q1 FY25": 110, "Q2 FY25": 120, "Q3 FY25": 100, "FY25": 470, "Q4 FY25E": 90, "FY25E": 999, "Q1 FY25E": 1}
    table = labelled(figures, filed=[1, 2, 3, 4, 3, 9, 9])
    fit = table.calendarize(vintage=vintage, **LABELLED).fit("Q", conflicts=conflicts)
    assert fit.estimates.tolist() == [110, 120, 100, 140]
    assert (fit.table()["status"] == "exact").all()
    assert fit.spans["used"].tolist() == [True] * 4 + [False] * 3
    assert fit.problems["reason"].str.contains("actuals give the same days").all()


@pytest.mark.parametrize("conflicts", [None, "reconcile"])
def test_estimates_that_miss_an_actual_year_give_way_with_a_warning(conflicts):
    table = labelled({"FY25A": 470, "Q1 FY25E": 100, "Q2 FY25E": 100, "Q3 FY25E": 100, "Q4 FY25E": 100})
    with warned("estimate_gives_way"):
        fit = table.calendarize(**LABELLED).fit("Q", conflicts=conflicts)
    assert fit.estimates.sum() == 470
    assert (fit.table()["status"] == "estimated").all()
    assert_allclose(fit.weights() @ table["value"], fit.estimates)


def test_reconciling_actuals_leaves_the_estimates_out_of_it():
    actuals = {"H1 FY25": 200, "Q1 FY25": 100, "Q2 FY25": 130}
    with warned("reconciled"):
        found = labelled(actuals | {"FY25E": 500}).calendarize(**LABELLED).to("Q", conflicts="reconcile")
    assert_allclose(found.iloc[:2], [90, 120])  # a miss of 30, shared by three rows
    assert found.sum() == pytest.approx(500)


def test_the_newest_estimate_counts_however_old_the_actuals_are():
    table = labelled({"Q1 FY25": 110, "FY25E": 500, "2025E": 560}, filed=["2024-10-20", "2024-11-01", "2025-01-05"])
    assert table.calendarize(vintage="filed", **LABELLED).to("Q", method="prorata").tolist() == [110, 150, 150, 150]


@pytest.mark.parametrize(
    "flags", [[False, True], [0, 1], ["A", "E"], ["Actual", "Consensus"], [None, "yes"], pd.array([None, True])]
)
def test_a_column_says_which_rows_are_estimates(flags):
    table = labelled({"FY24": 1, "FY25": 2}, flag=flags)
    fit = table.calendarize(period="label", year_end="JUN", estimated="flag").fit("Y-JUN")
    assert list(fit.estimates) == ["value"]
    assert fit.table()["estimated_share"].tolist() == [0, 1]


def test_the_argument_overrules_the_labels_and_refuses_what_is_unclear():
    assert YEAR_SO_FAR.calendarize(estimated=False, **LABELLED).fit("Y-JUN").table()["status"].eq("exact").all()
    assert YEAR_SO_FAR.calendarize(estimated=True, **LABELLED).fit("Y-JUN").table()["estimated_share"].eq(1).all()
    with refused("bad_estimate_mark", "row 3", "'broker'"):
        YEAR_SO_FAR.calendarize(estimated=["A", "A", "A", "broker"], **LABELLED).to("Y")


def test_in_a_ledger_an_estimate_is_one_more_amount():
    rows = [("2024-01-01", "2024-01-31", 10.0), ("2024-02-01", "2024-02-29", 20.0), ("2024-02-01", "2024-02-29", 5.0)]
    found = dated(*rows).calendarize(overlap="add", estimated=[False, False, True]).fit("M").table()
    assert found["estimate"].tolist() == [10, 25]
    assert found["status"].tolist() == ["exact", "estimated"]


def test_a_backtest_scores_only_actuals():
    years = {f"FY{year}": 100 + year**2 for year in range(10, 16)}
    actuals, both = (labelled(each).calendarize(**LABELLED).backtest() for each in (years, years | {"FY16E": 9}))
    pd.testing.assert_frame_equal(actuals, both)


CONCEPTS = labelled(
    {"FY23": 90, "FY2023": 100, "FY24": 120, "2024": 110}, concept=["Sales", "Revenues", "Sales", "Other"]
)


def test_the_earlier_in_the_list_wins_even_over_a_newer_row():
    described = CONCEPTS.calendarize(prefer={"concept": ["Revenues", "Sales"]}, vintage=[2, 1, 1, 2], **LABELLED)
    fit = described.fit("Y-JUN")
    assert fit.estimates.tolist() == [100, 120]
    assert fit.problems["row"].tolist() == [0, 3]


def test_a_row_that_preferred_rows_imply_gives_way_too():
    table = labelled({"FY25": 400, "9M25": 290, "Q4 FY25": 90}, concept=["Revenues", "Revenues", "Sales"])
    assert table.calendarize(prefer={"concept": ["Revenues"]}, **LABELLED).to("Q").iloc[-1] == 110


def test_an_actual_beats_a_preferred_estimate_in_each_column_that_has_one():
    table = labelled({"FY25": 10, "FY25E": 12}, source=["filing", "broker"], other=[np.nan, 7])
    found = table.calendarize(period="label", year_end="JUN", prefer={"source": ["broker"]}).to("Y-JUN")
    assert found.iloc[0].tolist() == [10, 7]


def test_a_slip_in_the_list_is_noticed():
    with warned("nearly_preferred", "'Revenues'", "prefer=", "'Revenus'"):
        CONCEPTS.calendarize(prefer={"concept": ["Revenus", "Sales"]}, **LABELLED).to("Y-JUN")
    for wrong, message in (
        (["Revenues"], "takes a column and its labels"),
        ({"concpt": ["a"]}, "Did you mean 'concept'"),
    ):
        with pytest.raises(pdcal.CalendarizeError, match=message):
            CONCEPTS.calendarize(prefer=wrong, **LABELLED)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_estimate_that_leaves_less_than_nothing_is_left_out_unless_a_loss_is_meant(sign):
    described = (sign * pd.Series({"Q1 FY25": 110, "Q2 FY25": 120, "FY25E": 200})).calendarize(year_end="DEC")
    with warned("stale_estimate", "FY25E"):
        assert described.to("Q", method="prorata").tolist() == [sign * 110, sign * 120]
    assert described.to("Q", method="prorata", nonnegative=False)["2025Q4"] == pytest.approx(-15 * sign)


def test_actuals_that_leave_less_than_nothing_stand():
    described = pd.Series({"Q1 FY25": 110, "Q2 FY25": 120, "FY25": 200, "FY26E": 400}).calendarize(year_end="DEC")
    with warned("goes_negative", "nonnegative="):
        assert described.to("Q", method="prorata")["2025Q4"] == pytest.approx(-15)
    with refused("cannot_stay_above_zero", "nonnegative="):
        described.to("Q", method="prorata", nonnegative=True)
