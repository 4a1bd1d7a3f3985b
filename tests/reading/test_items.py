"""`item=`: items in rows give what the same items give in columns. The figures are made up."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
import pdcal.dask
from tests.expect import refused, warned

COLUMNS = pd.DataFrame(
    {
        "ticker": np.repeat(["A", "B"], 6),
        "label": [f"FY{year}" for year in range(19, 25)] * 2,
        "revenue": [100.0, 100, 100, 200, 200, 200, 50, 60, 55, 70, 30, 80],
        "cost": [60.0, 90, 50, 120, 210, 100, 30, 35, 36, 40, 38, 41],
        "debt": [10.0, 20, 30, 20, 10, 5] * 2,
    }
).eval("profit = revenue - cost")
ROWS = COLUMNS.melt(["ticker", "label"], var_name="line")
LAYOUT = {"period": "label", "year_end": "JUN", "kind": {"debt": "stock"}}


def in_rows(table=ROWS, by="ticker"):
    return table.calendarize(values="value", by=by, item="line", **LAYOUT)


OPTIONS = [
    {},
    {"identities": "profit = revenue - cost", "method": {"revenue": "prorata"}},
    {"round_to": {"revenue": 10}, "nonnegative": {"cost": False}},
    {"pattern": {"cost": "revenue", "profit": pdcal.SeasonalPattern([1, 1, 1, 2])}},
    {"multiply_by": {"cost": 2}},
]


@pytest.mark.parametrize("options", OPTIONS)
def test_items_act_as_columns(options):
    expected = COLUMNS.calendarize(by="ticker", **LAYOUT).to("Y", **options)
    wide = ROWS.pivot(index=["ticker", "line"], columns="label", values="value")
    for described in (
        in_rows(),
        in_rows(by=["line", "ticker"]),
        wide.calendarize(item="line", **LAYOUT | {"period": None}),
    ):
        assert_allclose(described.to("Y", **options).unstack("line").reindex_like(expected), expected, 1e-7)


@pytest.mark.parametrize("options", OPTIONS)
def test_dask_keeps_a_company_together(options):
    table = ROWS[(ROWS["ticker"] == "A") | (ROWS["line"] != "debt")]
    found = in_rows(dd.from_pandas(table, npartitions=4)).to("Y", **options).compute(scheduler="synchronous")
    assert_allclose(found.sort_values(["ticker", "line", "period"])["value"], in_rows(table).to("Y", **options), 1e-7)


def test_sums_are_found():
    found = in_rows().to("Q").unstack("line")
    assert_allclose(found["profit"], found["revenue"] - found["cost"], atol=1e-7)


def test_a_late_item_shares_the_twelve_months():
    found = in_rows(ROWS.drop(ROWS.query("line == 'cost' and label == 'FY24'").index)).to("LTM")
    assert len(found.index.unique("period")) == 1
    assert_allclose(found["A"], [np.nan, 5, 100, 200])


def test_a_company_that_lacks_an_item_is_named():
    described = in_rows(ROWS.query("ticker == 'A' or line != 'revenue'"))
    with warned("item_lacking", "'B'"):
        found = described.to("Y", identities="profit = revenue - cost")["A"]
    assert_allclose(found["profit"], found["revenue"] - found["cost"])
    with refused("pattern_column_too_short", "'B'", "'revenue'"):
        described.to("Y", pattern={"cost": "revenue"})


@pytest.mark.parametrize("options", [{"method": {"revnue": "prorata"}}, {"identities": "profit = revnue - cost"}])
def test_a_mistyped_item_is_refused(options):
    with refused("argument", "'revnue'", "'revenue'"):
        in_rows().to("Y", **options)
    with refused("argument", "'revnue'", "'revenue'"):
        in_rows(dd.from_pandas(ROWS, npartitions=2)).to("Y", **options).compute(scheduler="synchronous")


def test_a_wrong_description_is_refused():
    with refused("argument", "'det'", "'debt'"):
        ROWS.calendarize(by="ticker", item="line", **LAYOUT | {"kind": {"det": "stock"}})
    with refused("argument", "item='lin'", "'line'"):
        ROWS.calendarize(by="ticker", item="lin", **LAYOUT)
    with refused("argument", "one column of figures"):
        ROWS.assign(budget=1.0).calendarize(by="ticker", item="line", **LAYOUT)


def test_next_twelve_months_from_a_date_need_no_vintage():
    described = pd.Series({"FY24A": 120.0, "FY25E": 240, "FY26E": 360}).calendarize(year_end="JUN")
    assert described.to("NTM", as_of="2024-09-30", method="prorata").tolist() == [180 + 90]
    found = described.to("NTM", as_of=["2023-12-31", "2024-09-30"], method="prorata")
    assert found.droplevel("period").to_dict() == {pd.Timestamp("2023-12-31"): 180, pd.Timestamp("2024-09-30"): 270}
