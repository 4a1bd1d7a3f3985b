"""Real tables, as pd.read_csv gives them."""

from functools import partial

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests import dense
from tests.expect import refused, warned


def test_the_us_federal_budget_converts_across_its_transition_quarter(shared):
    budget = pd.read_csv(shared / "data" / "spans_us_federal_budget.csv")
    result = budget.calendarize.to_calendar_year(method="proportional")
    assert list(result) == ["outlays_kusd", "receipts_kusd"]
    assert result.index.equals(pd.period_range("1962", "2014", freq="Y"))
    months = pd.period_range("1961-01", "2015-12", freq="M")
    first, last = (months.get_indexer(pd.PeriodIndex(budget[side], freq="M")) for side in ("start", "end"))
    sums = dense.sum_operator(zip(first, last + 1, strict=True), len(months))
    expected = dense.denton(sums, budget["outlays_kusd"], sums[0] * 0 + 1).reshape(-1, 12).sum(axis=1)
    assert_allclose(result["outlays_kusd"], expected[1:-1], rtol=1e-9)  # the dense solution's accuracy


def test_costco_and_microsoft_convert_with_their_year_to_date_rows(shared):
    facts = pd.read_csv(shared / "data" / "spans_sec_costco_microsoft.csv")
    result = facts.calendarize(values="val", by=["ticker", "concept"]).to_calendar_year(method="proportional")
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
def test_household_bills_convert_as_they_are_with_their_faults_named(shared):
    bills = pd.read_csv(shared / "data" / "spans_bills_household.csv")
    description = {"values": ["kwh", "ccf"], "end": ["year", "month", "day"], "days": "billing_days"}
    described = bills.calendarize(**description, estimated=bills["notes"].notna(), true_up=True)
    with refused("bad_date", "row 116", "2010", "36", "errors='skip_rows'"):
        described.to_calendar_month()
    with warned("bad_date", "2010", "36"):
        fit = described.fit("M", errors="skip_rows")
    # The bad and the estimated read, four overlaps from day counts that are off, and the impossible date.
    faults = fit.problems[~fit.problems["reason"].str.contains("one-off|new level")]
    assert sorted(set(faults["row"])) == [3, 78, 80, 83, 107, 111, 116]
    assert fit.estimates["2001-01":"2001-06"].isna().all(axis=None)
    assert fit.estimates["kwh"].min() > 150
    gaps = fit.table().loc["kwh", "coverage"] < 0.9
    assert (gaps & ~gaps.shift(fill_value=False)).sum() == 5


@pytest.fixture(scope="module", params=[0, 3], ids=["no snap", "snap"])
def revenue(request, shared):
    facts = pd.read_csv(shared / "data" / "spans_sec_revenue.csv")
    return facts, facts.calendarize(values="val", by=["ticker", "concept"], vintage="filed", snap=request.param)


def quietly(convert, *arguments):
    with pytest.warns(pdcal.CalendarizeWarning) as caught:
        result = convert(*arguments)
    assert len(caught) == 1
    return result


def test_raw_sec_revenue_gives_the_true_calendar_2023(revenue):
    result = quietly(revenue[1].to_calendar_year).xs("2023", level="period").dropna().droplevel("concept") / 1e6
    assert (result["PG"], result["V"]) == (83_933, 33_351)
    # Apple's quarters run to 30 December, and a day of its December quarter is worth 1,000 to 1,400 million.
    assert 1000 < result["AAPL"] - 385_706 < 1400


@pytest.mark.parametrize(
    ("series", "day"),
    [
        (("HD", "SalesRevenueNet"), "2012-04-30"),
        (("NVDA", "Revenues"), "2008-01-26"),
        (("NVDA", "Revenues"), "2009-01-25"),
        (("NVDA", "Revenues"), "2010-08-01"),
        (("V", "Revenues"), "2009-10-01"),
    ],
)
def test_no_spike_at_a_mistyped_date(revenue, series, day):
    around = slice(pd.Period(day) - 10, pd.Period(day) + 10)
    smooth = quietly(partial(revenue[1].to, method="proportional"), "D")[series][around]
    assert (smooth / smooth.shift()).dropna().between(0.97, 1.03).all()
    plain = quietly(revenue[1].to, "D")[series][around]  # which may step from one quarter to the next
    assert plain.between(0.97 * plain.iloc[[0, -1]].min(), 1.03 * plain.iloc[[0, -1]].max()).all()


def test_no_quarter_mixes_restated_with_older_figures(revenue):
    """Each quarter is its newest reported figure or, if it has none, near what the first filings implied."""
    facts, described = revenue
    facts = facts.assign(start=pd.to_datetime(facts["start"]), end=pd.to_datetime(facts["end"])).sort_values("filed")
    spans = facts.groupby(["ticker", "concept", "start", "end"])["val"]
    first, newest = spans.first().reset_index(), spans.last()
    pairs = first.merge(first, on=["ticker", "concept", "start"], suffixes=("", "_later"))
    pairs = pairs[(pairs["end_later"] - pairs["end"]).dt.days.between(80, 100)]
    days = quietly(partial(described.to, conflicts="shortest"), "D")
    assert len(pairs) > 400
    for row in pairs.itertuples():
        quarter = (row.ticker, row.concept, row.end + pd.Timedelta(1, "D"), row.end_later)
        found = days[quarter[:2]][pd.Period(quarter[2], "D") : pd.Period(quarter[3], "D")].sum()
        if quarter in newest.index:
            assert found == pytest.approx(newest[quarter], rel=1e-9)
        else:  # a year's restatement of 2% that landed in one quarter would move it by 8%
            assert found == pytest.approx(row.val_later - row.val, rel=0.05)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
def test_cash_flows_losses_inventories_and_a_change_of_year_end(shared):
    facts = pd.read_csv(shared / "data" / "spans_sec_other.csv")
    description = {"values": "val", "by": ["ticker", "concept"], "vintage": "filed"}
    with refused("missing_side", "kind='stock'"):
        facts.calendarize(kind="flow", **description).to_calendar_year()
    flows = facts.dropna(subset="start").calendarize(**description).to_calendar_quarter()
    newest = facts.sort_values("filed").groupby(["ticker", "concept", "end"])["val"].last()
    # Under Armour reported January to March 2022 on its own, between December years and March years.
    assert flows["UAA", "NetIncomeLoss", "2022Q1"] == newest["UAA", "NetIncomeLoss", "2022-03-31"] < 0
    assert flows["UAA", "NetCashProvidedByUsedInOperatingActivities"]["2020Q1":"2024Q4"].notna().all()
    assert (flows["SNOW", "NetIncomeLoss"].dropna() < 0).all()
    stocks = facts[facts["start"].isna()].calendarize(kind="stock", **description).to_calendar_year()
    assert stocks["UAA", "InventoryNet", "2022"] == newest["UAA", "InventoryNet", "2022-12-31"]
    october, january = (newest["WMT", "InventoryNet", end] for end in ("2022-10-31", "2023-01-31"))
    assert stocks["WMT", "InventoryNet", "2022"] == pytest.approx((october + 2 * january) / 3)
