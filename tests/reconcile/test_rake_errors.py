"""Tables that `rake` cannot read, or cannot make add up."""

import numpy as np
import pandas as pd
import pytest

import pdcal
from tests.expect import refused, warned

QUARTERS = pd.period_range("2020Q1", periods=4, freq="Q", name="period")
WIDE = pd.DataFrame({"a": [100, 200, 300, 400], "b": 100, "total": [210, 290, 410, 490]}, QUARTERS)
LONG = WIDE.rename_axis(columns="part").unstack().rename("sales")
SUM, TOTALS = {"identities": "total = a + b"}, {"totals": {"part": "total"}}
OVERLAPPING = pd.IntervalIndex.from_arrays(QUARTERS.start_time, (QUARTERS + 2).start_time, closed="left")


@pytest.mark.parametrize(
    ("table", "options", "problem"),
    [
        ([1, 2], SUM, ("argument", "not a list")),
        (WIDE, {}, ("argument", "identities=")),
        (WIDE.astype(str), SUM, ("argument", "no column of figures")),
        (WIDE.astype({"a": object}).rename_axis(columns="part"), TOTALS, ("argument", "'a'")),
        (WIDE.replace(200, np.nan), SUM, ("argument", "'a'", "row 1", "period=2020Q2")),
        (LONG.replace(200, np.inf), TOTALS, ("argument", "row 1", "part='a'", "period=2020Q2")),
        (WIDE, {"identities": "totl = a + b"}, ("argument", "'total'")),
        (LONG, {"totals": {"part": "Total"}}, ("argument", "'total'")),
        (LONG.reset_index(), TOTALS, ("argument", "'part'")),
        (LONG.reset_index("period"), TOTALS, ("argument", "row 1", "part='a'", "'period'")),
        (LONG.to_frame().rename_axis(columns="part"), TOTALS, ("argument", "'part'")),
        (LONG.reset_index().set_index("part", append=True), TOTALS, ("argument", "'part'")),
        (WIDE.set_axis(pd.Index(["a", "a", "total"], name="part"), axis=1), TOTALS, ("argument", "'a'")),
        (pd.concat({"x": WIDE, "y": WIDE[["a"]]}, axis=1), {"identities": "x = y"}, ("argument", "'b'", "'y'")),
        (WIDE, {**SUM, "alterability": -1}, ("argument", "'a'", "row 0")),
        (WIDE, {**SUM, "alterability": "a"}, ("argument", "alterability=")),
        (WIDE, {**SUM, "alterability": {"totl": 1}}, ("argument", "'total'")),
        (WIDE, {**SUM, "alterability": {"a": [1, 0]}}, ("argument", "alterability=")),
        (WIDE, {**SUM, "alterability": WIDE.assign(a="x")}, ("argument", "not a number")),
        (
            WIDE,
            {**SUM, "alterability": WIDE.reset_index(drop=True)},
            ("argument", "label 0, which is not among the table's rows"),
        ),
        (WIDE, {**SUM, "alterability": WIDE.iloc[[0, 0]]}, ("argument", "period=2020Q1")),
        (WIDE, {**SUM, "keep": "decade"}, ("argument", "keep='decade'")),
        (WIDE, {**SUM, "keep": "M"}, ("argument", "row 0", "period=2020Q1")),
        (WIDE.reset_index(), {**SUM, "keep": "Y"}, ("argument", "keep=")),
        (WIDE.set_axis(QUARTERS.astype(str)), {**SUM, "keep": "Y"}, ("argument", "'2020Q1'")),
        (WIDE.iloc[[0, 0]], {**SUM, "keep": "Y"}, ("argument", "keep=")),
        (WIDE.set_axis(OVERLAPPING), {**SUM, "keep": "Y"}, ("argument", "keep=")),
        (WIDE, {**SUM, "alterability": 0}, ("argument", "row 0", "10")),
        (WIDE.assign(total=[210, -7, 410, 490]), SUM, ("argument", "'a'", "row 1")),
        (WIDE.assign(total=WIDE.total + 9), {**SUM, "keep": "Y"}, ("argument", "keep=", "2020")),
        (WIDE, {"identities": ["a + b = 300", "a + b = 310"]}, ("argument", "'a + b = 300'")),
    ],
)
def test_errors_name_the_place_and_the_cure(table, options, problem):
    with refused(*problem):
        pdcal.rake(table, **options)


def margins(gap):
    """Unrounded parts, and whole margins of which the rows' add to `gap` more than the columns'."""
    rows = [[100 / 3, 200 / 3, 101 + gap], [400 / 3, 500 / 3, 302], [171, 232, np.nan]]
    table = pd.DataFrame(rows, pd.Index(["x", "y", "All"], name="row"), pd.Index(["a", "b", "All"], name="column"))
    return table.unstack().dropna()


def test_margins_may_disagree_by_their_rounding_and_no_more():
    totals = {"row": "All", "column": "All"}
    with warned("rake_still_misses", "0.25"):
        raked = pdcal.rake(margins(1), totals=totals)
    assert raked["a"][["x", "y"]].sum() == pytest.approx(171.25)  # four sums share the gap
    with refused("argument", "0.75"):
        pdcal.rake(margins(3), totals=totals)  # four whole numbers can be out by 2 at most


def test_kept_totals_hold_where_rounding_leaves_a_miss():
    with warned("rake_still_misses", "0.25"):
        raked = pdcal.rake(WIDE.assign(total=[211, 290, 410, 490]), **SUM, keep="Y")
    assert raked.sum().tolist() == pytest.approx([1000, 400, 1401], rel=1e-12)


def test_the_advice_for_a_key_in_a_column_works_on_row_numbers():
    table = pd.DataFrame({"region": ["East", "West", "All"], "sales": [10, 10, 30]})
    with refused("argument", "'region'"):
        pdcal.rake(table, totals={"region": "All"})
    assert pdcal.rake(table.set_index("region"), totals={"region": "All"})["sales"].tolist() == pytest.approx(
        [15, 15, 30]
    )


def test_a_column_of_years_is_not_raked_in_silence():
    table = pd.DataFrame({"year": 2024, "sales": [10, 10, 30]}, pd.Index(["East", "West", "All"], name="region"))
    with refused("label_raked", "'year'"):
        pdcal.rake(table, totals={"region": "All"})
    raked = pdcal.rake(table.set_index("year", append=True), totals={"region": "All"})
    assert raked["sales"].tolist() == pytest.approx([15, 15, 30])
