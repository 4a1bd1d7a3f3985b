"""`described.spans` and its `repr`, and the calendars and targets that came with them."""

import dask.dataframe as dd
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
import pdcal.dask
from tests.cures.cases import series
from tests.expect import refused

TABLE = pd.DataFrame(
    {
        "ticker": ["A", "A", "<b>$B$"],
        "fye": ["JUN", "JUN", "MAR"],
        "period": ["FY24", "1Q25E", "FY24"],
        "sales": [4, 1, 8],
        "debt": 2,
    }
)
LAYOUT = {"by": "ticker", "year_end": "fye"}


def test_the_repr_says_how_the_table_was_read():
    assert repr(TABLE.calendarize(kind={"debt": "stock"}, **LAYOUT)).splitlines() == [
        "Described data",
        "Values     sales, debt",
        "Keys       ticker (2)",
        "Kind       flow for 2 (<b>$B$ sales, A sales); stock for 2 (<b>$B$ debt, A debt)",
        "Rows       3, from 2023-04-01 to 2024-09-30",
        "First      row 0 (ticker='A', 2023-07-01 to 2024-06-30)",
        "Lengths    12 months (2), 3 months (1)",
        "Year ends  March, June",
        "Estimates  1 of the rows",
    ]


@pytest.mark.parametrize(
    ("described", "words"), [(TABLE.calendarize(**LAYOUT), "kind={'debt': 'stock'}"), (TABLE.calendarize, "year_end=")]
)
def test_the_repr_shows_a_refusal_and_does_not_raise_it(described, words):
    assert words in repr(described).partition("Refused")[2]


def test_in_a_notebook_the_users_text_stays_text():
    shown = TABLE.calendarize(kind={"debt": "stock"}, **LAYOUT)._repr_html_()
    assert "&lt;b&gt;<span>$</span>B" in shown
    assert "<b>" not in shown


def test_spans_are_those_of_a_fit_with_kinds_and_marks():
    described = TABLE.calendarize(kind={"debt": "stock"}, **LAYOUT)
    assert described.spans.iloc[:, :-2].equals(described.fit("Q").spans.iloc[:, :-1])
    assert described.spans["kind"].tolist() == ["flow", "stock"] * 3
    assert described.spans["estimated"].tolist() == [False, False, True, True, False, False]


@pytest.mark.parametrize(
    ("target", "first", "halves"), [("HY", "2023-01-01", [30, 70]), ("HY-MAR", "2023-04-01", [50])]
)
def test_half_years(target, first, halves):
    sales = series([10, 20, 30, 40], "2023Q1", "Q").rename("sales")
    fit = sales.calendarize.fit(target)
    assert (fit.estimates.index[0].left, fit.estimates.tolist()) == (pd.Timestamp(first), halves)
    assert fit.table()["status"].eq("exact").all()
    assert fit.explain().groupby("period")["amount"].sum().tolist() == halves
    assert_allclose(fit.estimates.calendarize.to(target), halves)
    lazy = dd.from_pandas(sales.rename_axis("period").reset_index()).calendarize.to(target)
    assert lazy.compute()[["start", "sales"]].iloc[0].tolist() == [pd.Timestamp(first), halves[0]]
    with refused("argument", "'HY'"):
        sales.calendarize.to("HY-XYZ")


def test_the_restated_retail_calendar_drops_the_first_week_of_a_long_year():
    """The National Retail Federation's restated 2023 runs from 5 February 2023 to 3 February 2024."""
    restated, plain = pdcal.FiscalCalendar.nrf(restated=True), pdcal.FiscalCalendar.nrf()
    assert restated.years(2023)[0] == pd.Interval(pd.Timestamp("2023-02-05"), pd.Timestamp("2024-02-03"), "both")
    assert restated.weeks(2022, 2024).equals(plain.weeks(2022, 2024).delete(52))
    assert ((restated.periods(2023).length.days + 1) // 7).tolist() == [4, 5, 4] * 4
    assert restated.label(restated.weeks(2023)[:1]).tolist() == ["FY23 W01"]
    assert eval(f"pdcal.{restated!r}") == restated != plain


def test_a_ratio_is_shown_as_one():
    table = pd.DataFrame({"revenue": [100, 120], "margin": [10, 12]}, pd.period_range("2023", periods=2, freq="Y"))
    assert "ratio for 1 (margin)" in repr(table.calendarize(per={"margin": "revenue"}))
