"""Tables that `rake` cannot read, or cannot make add up."""

import numpy as np
import pandas as pd
import pytest

import pdcal

QUARTERS = pd.period_range("2020Q1", periods=4, freq="Q", name="period")
WIDE = pd.DataFrame({"a": [100, 200, 300, 400], "b": 100, "total": [210, 290, 410, 490]}, QUARTERS)
LONG = WIDE.rename_axis(columns="part").unstack().rename("sales")
SUM, TOTALS = {"identities": "total = a + b"}, {"totals": {"part": "total"}}
OVERLAPPING = pd.IntervalIndex.from_arrays(QUARTERS.start_time, (QUARTERS + 2).start_time, closed="left")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([1, 2], SUM, "not a list"),
        (WIDE, {}, "needs to know what must add up"),
        (WIDE.astype(str), SUM, "no column of figures"),
        (WIDE.astype({"a": object}).rename_axis(columns="part"), TOTALS, "'a' holds numbers as objects"),
        (WIDE.replace(200, np.nan), SUM, r"'a' in row 1 \(period=2020Q2\) is missing"),
        (LONG.replace(200, np.inf), TOTALS, r"^row 1 \(part='a', period=2020Q2\) is infinite"),
        (WIDE, {"identities": "totl = a + b"}, "Did you mean 'total'"),
        (LONG, {"totals": {"part": "Total"}}, "Did you mean 'total'"),
        (LONG.reset_index(), TOTALS, "'part', which is not a key.*set_index"),
        (LONG.reset_index("period"), TOTALS, r"row 1 \(part='a'\) repeats.*such as 'period'"),
        (LONG.to_frame().rename_axis(columns="part"), TOTALS, "two levels are called that"),
        (LONG.reset_index().set_index("part", append=True), TOTALS, "finds no total with parts"),
        (WIDE.set_axis(pd.Index(["a", "a", "total"], name="part"), axis=1), TOTALS, "two columns are called 'a'"),
        (pd.concat({"x": WIDE, "y": WIDE[["a"]]}, axis=1), {"identities": "x = y"}, "figures for 'b' under 'y'"),
        (WIDE, {**SUM, "alterability": -1}, "alterability is -1 for 'a' in row 0"),
        (WIDE, {**SUM, "alterability": "a"}, "not a str"),
        (WIDE, {**SUM, "alterability": {"totl": 1}}, "Did you mean 'total'"),
        (WIDE, {**SUM, "alterability": {"a": [1, 0]}}, "one number for each column"),
        (WIDE, {**SUM, "alterability": WIDE.assign(a="x")}, "not a number"),
        (WIDE, {**SUM, "alterability": WIDE.reset_index(drop=True)}, "label 0, which is not among the table's rows"),
        (WIDE, {**SUM, "alterability": WIDE.iloc[[0, 0]]}, "period=2020Q1 twice"),
        (WIDE, {**SUM, "keep": "decade"}, "keep='decade' is not a frequency"),
        (WIDE, {**SUM, "keep": "M"}, r"row 0 \(period=2020Q1\) does not lie within"),
        (WIDE.reset_index(), {**SUM, "keep": "Y"}, "keep= needs time.*set_index"),
        (WIDE.set_axis(QUARTERS.astype(str)), {**SUM, "keep": "Y"}, "'2020Q1' do not say.*PeriodIndex"),
        (WIDE.iloc[[0, 0]], {**SUM, "keep": "Y"}, "keep= needs distinct row labels"),
        (WIDE.set_axis(OVERLAPPING), {**SUM, "keep": "Y"}, "rows that do not overlap"),
        (WIDE, {**SUM, "alterability": 0}, "row 0 .* misses by 10,.* 4 sums do.* all fixed or 0"),
        (WIDE.assign(total=[210, -7, 410, 490]), SUM, "2020Q2.* misses by 7,.*'a' in row 1 .* change sign"),
        (WIDE.assign(total=WIDE.total + 9), {**SUM, "keep": "Y"}, "misses by 9,.*keep= holds for 2020 disagree"),
        (WIDE, {"identities": ["a + b = 300", "a + b = 310"]}, "misses by 5,.*fixed figures disagree"),
    ],
)
def test_errors_name_the_place_and_the_cure(table, options, message):
    with pytest.raises(pdcal.CalendarizeError, match=message):
        pdcal.rake(table, **options)


def margins(gap):
    """Unrounded parts, and whole margins of which the rows' add to `gap` more than the columns'."""
    rows = [[100 / 3, 200 / 3, 101 + gap], [400 / 3, 500 / 3, 302], [171, 232, np.nan]]
    table = pd.DataFrame(rows, pd.Index(["x", "y", "All"], name="row"), pd.Index(["a", "b", "All"], name="column"))
    return table.unstack().dropna()


def test_margins_may_disagree_by_their_rounding_and_no_more():
    totals = {"row": "All", "column": "All"}
    with pytest.warns(pdcal.CalendarizeWarning, match="still misses by 0.25"):
        raked = pdcal.rake(margins(1), totals=totals)
    assert raked["a"][["x", "y"]].sum() == pytest.approx(171.25)  # four sums share the gap
    with pytest.raises(pdcal.CalendarizeError, match=r"totals: the sum over .* misses by 0\.75"):
        pdcal.rake(margins(3), totals=totals)  # four whole numbers can be out by 2 at most


def test_kept_totals_hold_where_rounding_leaves_a_miss():
    with pytest.warns(pdcal.CalendarizeWarning, match="still misses by 0.25"):
        raked = pdcal.rake(WIDE.assign(total=[211, 290, 410, 490]), **SUM, keep="Y")
    assert raked.sum().tolist() == pytest.approx([1000, 400, 1401], rel=1e-12)


def test_the_advice_for_a_key_in_a_column_works_on_row_numbers():
    table = pd.DataFrame({"region": ["East", "West", "All"], "sales": [10, 10, 30]})
    with pytest.raises(pdcal.CalendarizeError, match="with set_index, together"):
        pdcal.rake(table, totals={"region": "All"})
    assert pdcal.rake(table.set_index("region"), totals={"region": "All"})["sales"].tolist() == pytest.approx(
        [15, 15, 30]
    )


def test_a_column_of_years_is_not_raked_in_silence():
    table = pd.DataFrame({"year": 2024, "sales": [10, 10, 30]}, pd.Index(["East", "West", "All"], name="region"))
    with pytest.warns(pdcal.CalendarizeWarning, match="'year' is the same in each total"):
        pdcal.rake(table, totals={"region": "All"})
    raked = pdcal.rake(table.set_index("year", append=True), totals={"region": "All"})
    assert raked["sales"].tolist() == pytest.approx([15, 15, 30])
