"""Real tables, as pd.read_csv gives them."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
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


def test_weekly_deaths_convert_to_months(shared):
    deaths = pd.read_csv(shared / "data" / "spans_cdc_weekly_deaths.csv")
    months = deaths.calendarize(end="week_ending").to_calendar_month()
    assert months.index.equals(pd.period_range("2017-02", "2021-08", freq="M"))
    assert months.equals(deaths.set_index("week_ending").calendarize.to_calendar_month())
    # 1 April 2018 was a Sunday and 30 June a Saturday, so that quarter is thirteen reported weeks.
    weeks = deaths.set_index("week_ending")["2018-04-07":"2018-06-30"]
    assert_allclose(months["2018-04":"2018-06"].sum(), weeks.sum(), rtol=1e-12)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
def test_household_bills_convert_once_their_impossible_date_is_mended(shared):
    bills = pd.read_csv(shared / "data" / "spans_bills_household.csv")
    description = {"values": ["kwh", "ccf"], "end": ["year", "month", "day"], "days": "billing_days"}
    with pytest.raises(pdcal.CalendarizeError, match="row 116.*2010-5-36"):
        bills.calendarize(**description).to_calendar_month()
    bills.loc[116, "day"] = 26
    months = bills.calendarize(**description).to_calendar_month()
    assert months["2001-01":"2001-06"].isna().all(axis=None)
    assert months["kwh"].min() > 150
