"""`read_statements`, on made-up frames that are laid out as yfinance's are."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal

import pdcal
from tests.expect import refused, warned

ENDS = pd.date_range("2021-09-30", "2025-12-31", freq="QE")
CASH = 50.0 + np.arange(len(ENDS))
QUARTERS = pd.DataFrame(
    {
        "Total Revenue": 100.0 + 5 * np.arange(len(ENDS)),
        "Diluted EPS": 0.5,
        "Diluted Average Shares": 40.0,
        "Tax Rate For Calcs": 0.21,
        "Beginning Cash Position": CASH - 1,
        "End Cash Position": CASH,
        "Total Assets": 10 * CASH,
    },
    ENDS,
)
HOW = dict(zip(QUARTERS, ["sum", "sum", "mean", "mean", "first", "last", "last"], strict=True))


def as_yahoo(table, count):
    """Newest first, with a last column that is almost empty."""
    frame = table.iloc[::-1][:count].T.copy()
    frame.iloc[1:, -1] = np.nan
    return frame


ANNUAL, QUARTERLY = as_yahoo(QUARTERS[:-2].resample("YE-JUN").agg(HOW), 4), as_yahoo(QUARTERS, 7)
TRUE_2025 = QUARTERS.resample("YE").agg(HOW).iloc[-1].sort_index()


@pytest.mark.parametrize("target", ["Y", "LTM"])
@pytest.mark.parametrize(
    "frames",
    [
        [ANNUAL, QUARTERLY],
        [QUARTERLY[:4], pd.DataFrame(), ANNUAL[4:], QUARTERLY[4:], ANNUAL[:4]],
        [ANNUAL, QUARTERLY.drop(columns="2025-03-31")],
        [own.astype(object).where(own.notna(), None) for own in (ANNUAL, QUARTERLY)],
        [pd.read_csv(io.StringIO(own.to_csv(lineterminator=",\n")), index_col=0) for own in (ANNUAL, QUARTERLY)],
        QUARTERLY.iloc[:, ::-1],
    ],
    ids=["plain", "any mix", "missing quarter", "objects", "saved", "one frame"],
)
def test_each_item_has_its_kind(frames, target):
    found = pdcal.read_statements(frames).to(target).groupby("item").last()
    assert_allclose(found, TRUE_2025, 1e-3)


def test_names_without_spaces_and_companies():
    plain = [own.rename(index=lambda name: name.replace(" ", "")) for own in (ANNUAL, QUARTERLY)]
    found = pdcal.read_statements({"A": [ANNUAL, QUARTERLY], "B": plain}).to("Y")
    assert found.index.names == ["company", "item", "period"]
    assert_series_equal(found["A", "Total Revenue"], found["B", "TotalRevenue"])


def test_an_unknown_item_is_left_out():
    with warned("unknown_items", "'Widgets'"):
        described = pdcal.read_statements(QUARTERLY.rename(index={"Total Assets": "Widgets"}))
    assert "Widgets" not in described.to("LTM")


def test_earnings_that_are_out_before_the_statements_do_not_move_the_twelve_months():
    early = QUARTERLY.copy()
    early.loc["Diluted EPS", pd.Timestamp("2026-03-31")] = 0.6
    described = pdcal.read_statements([early])
    assert_allclose(described.to("LTM"), TRUE_2025, 1e-3)
    assert described.to("Q")["Diluted EPS"].iloc[-1] == 0.6


def test_quarters_win_and_only_amounts_must_add_up():
    annual = ANNUAL.copy()
    annual.loc[["Diluted EPS", "Diluted Average Shares", "Total Assets"], "2025-06-30"] *= 1.03
    assert_allclose(pdcal.read_statements([annual, QUARTERLY]).to("LTM"), TRUE_2025, 1e-3)
    annual.loc["Total Revenue", "2025-06-30"] += 30
    with warned("shorter_rows_win", "Total Revenue"):
        assert_allclose(pdcal.read_statements([annual, QUARTERLY]).to("LTM"), TRUE_2025, 1e-3)


def test_quarters_of_twelve_and_sixteen_weeks_meet():
    ends = pd.to_datetime(["2023-09-03", "2023-11-26", "2024-02-18", "2024-05-12", "2024-09-01"])
    spans = pdcal.read_statements(pd.DataFrame([[1.0] * 5], ["Total Revenue"], ends)).spans
    assert ((spans["end"] - spans["start"]).dt.days + 1).tolist()[1:] == [84, 84, 84, 112]


def test_a_changed_year_end_leaves_a_gap():
    years = pd.DataFrame([[480.0, 440, 400]], ["Revenue"], pd.to_datetime(["2024-03-31", "2023-03-31", "2021-12-31"]))
    assert_allclose(pdcal.read_statements(years).to("Y", method="prorata"), [400, np.nan, 110 + 360])


def test_later_balances_do_not_move_the_twelve_months():
    found = pdcal.read_statements([ANNUAL[:1], QUARTERLY[-1:]]).to("LTM")
    assert found.tolist() == [QUARTERLY.loc["Total Assets", "2025-06-30"], ANNUAL.iloc[0, 0]]


def test_half_years():
    halves = pd.DataFrame([[60.0, 50, 40]], ["Revenue"], pd.to_datetime(["2025-06-30", "2024-12-31", "2024-06-30"]))
    assert pdcal.read_statements(halves).to("LTM").item() == 110


@pytest.mark.parametrize(
    ("frames", "named"),
    [
        ([ANNUAL, QUARTERLY.iloc[:, :1]], "frames[1] do not show"),
        ([QUARTERLY.join(ANNUAL.iloc[:, 2:])], "frames[0] do not show"),
        ([ANNUAL, QUARTERLY.iloc[:, 1::2]], "no year end in common"),
        ([ANNUAL, QUARTERLY.iloc[:, ::4]], "no year end in common"),
        ([QUARTERLY.T], "'Total Revenue'"),
        ({"A": [QUARTERLY.reset_index()]}, "index_col=0"),
        ({"A": [pd.DataFrame()]}, "frames['A'] has no figures"),
        ([None], "list of DataFrames"),
        ({}, "no company"),
    ],
)
def test_refusals(frames, named):
    with refused("argument", named):
        pdcal.read_statements(frames)
