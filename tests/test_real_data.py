"""Real tables, as pd.read_csv gives them."""

import pandas as pd
from numpy.testing import assert_allclose

from tests import dense


def test_the_us_federal_budget_converts_across_its_transition_quarter(shared):
    budget = pd.read_csv(shared / "data" / "spans_us_federal_budget.csv")
    result = budget.calendarize.to_calendar_year()
    assert list(result) == ["outlays_kusd", "receipts_kusd"]
    assert result.index.equals(pd.period_range("1962", "2014", freq="Y"))
    months = pd.period_range("1961-01", "2015-12", freq="M")
    first, last = (months.get_indexer(pd.PeriodIndex(budget[side], freq="M")) for side in ("start", "end"))
    sums = dense.sum_operator(zip(first, last + 1, strict=True), len(months))
    expected = dense.denton(sums, budget["outlays_kusd"], sums[0] * 0 + 1).reshape(-1, 12).sum(axis=1)
    assert_allclose(result["outlays_kusd"], expected[1:-1], rtol=1e-9)  # the dense solution's accuracy


def test_costco_and_microsoft_convert_with_their_year_to_date_rows(shared):
    facts = pd.read_csv(shared / "data" / "spans_sec_costco_microsoft.csv")
    result = facts.calendarize(values="val", by=["ticker", "concept"]).to_calendar_year()
    assert result["MSFT", "SalesRevenueNet", "2014"] == (20_403 + 23_382 + 23_201 + 26_470) * 1e6
    costco = facts.query("ticker == 'COST' and concept == 'Revenues'")
    days = pd.period_range("2021-08-30", "2024-09-01", freq="D")
    first, last = (days.get_indexer(pd.PeriodIndex(costco[side], freq="D")) for side in ("start", "end"))
    sums = dense.sum_operator(zip(first, last + 1, strict=True), len(days))
    expected = pd.Series(dense.denton(sums, costco["val"], sums[0] * 0 + 1), days).groupby(days.year).sum()
    assert_allclose(result["COST", "Revenues"], expected[[2022, 2023]], rtol=1e-9)
