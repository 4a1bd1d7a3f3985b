"""`read_companyfacts`, on made-up files and on the SEC's own. The real figures are from the companies' reports."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused, warned

SHARES, EPS = "WeightedAverageNumberOfSharesOutstandingBasic", "EarningsPerShareDiluted"


def year(number, value, filed):
    return {"start": f"{number}-01-01", "end": f"{number}-12-31", "val": value, "filed": f"{filed}-02-15"}


def level(number, value, filed):
    return {"end": f"{number}-12-31", "val": value, "filed": f"{filed}-02-15"}


def made_up(taxonomy="us-gaap", name="Acme", currency="USD", **concepts):
    units = {SHARES: "shares", EPS: f"{currency}/shares"}
    facts = {
        concept: {"units": own if isinstance(own, dict) else {units.get(concept, currency): own}}
        for concept, own in concepts.items()
    }
    return {"cik": 1, "entityName": name, "facts": {taxonomy: facts}}


def years(file, item, items=None, **options):
    return pdcal.read_companyfacts(file, items).to("Y", **options).xs(item, level="item").tolist()


def reports(by_filing):
    """Each year's report has that year and the one before, on the basis of its own time."""
    return [year(filed - back, value, filed) for filed, value in by_filing.items() for back in (2, 1)]


SALES = made_up(Revenues=[year(2022, 100, 2023), year(2023, 120, 2024)])


def test_every_form_of_source_gives_the_same(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(SALES), "utf-8-sig")
    (tmp_path / "b.json.gz").write_bytes(gzip.compress(json.dumps(SALES | {"entityName": "Bolt"}).encode()))
    for source in SALES, tmp_path / "a.json", str(tmp_path / "a.json"), [SALES], {"Acme": tmp_path / "b.json.gz"}:
        assert pdcal.read_companyfacts(source).to("Y")["Acme", "revenue"].tolist() == [100, 120]
    found = pdcal.read_companyfacts(tmp_path.iterdir()).to("Y")
    assert found.index.names == ["company", "item", "period"]
    assert found.index.unique("company").tolist() == ["Acme", "Bolt"]


@pytest.mark.parametrize("text", ["", "<html>", "[1]", '{"filings": {}}', '{"facts": {"us-gaap": {"Assets": 1}}}'])
def test_another_file_is_refused(tmp_path, text):
    (tmp_path / "other.json").write_text(text)
    with refused("argument", "other.json", "companyfacts"):
        pdcal.read_companyfacts(tmp_path / "other.json")


@pytest.mark.parametrize(
    "source", ["absent.json", 3, None, [], {}, {"cik": 1}, [SALES, SALES], pd.DataFrame({"a": [1]})]
)
def test_another_source_is_refused(source):
    with refused("argument"):
        pdcal.read_companyfacts(source)


def test_unknown_items_get_the_nearest_names():
    with refused("argument", "'revenu'", "'revenue'"):
        pdcal.read_companyfacts(SALES, ["revenu"])
    with refused("argument", "'Revenuez'", "'Revenues'"):
        pdcal.read_companyfacts(SALES, {"sales": ["Revenuez"]})
    assert years(SALES, "Revenues", "Revenues") == years(SALES, "sales", {"sales": "us-gaap:Revenues"}) == [100, 120]


def test_a_company_with_none_of_the_items_is_named():
    with warned("no_items_filed", "Shell"):
        described = pdcal.read_companyfacts([SALES, made_up(name="Shell", Goodwill=[level(2023, 5, 2024)])])
    assert len(described.to("Y")) == 2
    with refused("argument", "items="):
        pdcal.read_companyfacts(SALES, ["cash"])


def test_a_foreign_filer_keeps_its_own_currency():
    facts = {"EUR": [year(2022, 100, 2024), year(2023, 120, 2024)], "USD": [year(2023, 130, 2024)]}
    file = made_up("ifrs-full", Revenue=facts, InterestExpense=facts)
    assert years(file, "revenue") == years(file, "cost", {"cost": ["ifrs-full:InterestExpense"]}) == [100, 120]
    assert set(pdcal.read_companyfacts(file).spans["unit"]) == {"EUR"}


def test_a_new_concept_restates_the_old_and_a_part_of_revenue_is_passed_over():
    file = made_up(
        SalesRevenueNet=[year(2021, 90, 2023), year(2022, 100, 2023)],
        RevenueFromContractWithCustomerExcludingAssessedTax=[year(2022, 101, 2024), year(2023, 120, 2024)],
        Revenues=[year(2023, 30, 2024)],
    )
    assert years(file, "revenue") == [90, 101, 120]
    assert years(file, "revenue", as_of="2023-12-31") == [90, 100]


def test_quarters_are_subtracted_from_a_year_of_their_own_concept():
    nine_months = {"start": "2023-01-01", "end": "2023-09-30", "val": 75, "filed": "2023-11-01"}
    file = made_up(CostOfGoodsSold=[nine_months, year(2023, 100, 2024)], CostOfRevenue=[year(2023, 140, 2024)])
    assert pdcal.read_companyfacts(file).to("Q").iloc[-1] == 25


def test_liabilities_are_derived_and_only_whole_balance_sheets_count():
    assets = [level(2022, 100, 2023), level(2023, 130, 2024)]
    equity = [level(2022, 40, 2023), level(2023, 50, 2024), level(2022, 45, 2024)]
    file = made_up(Assets=assets, LiabilitiesAndStockholdersEquity=assets, StockholdersEquity=equity)
    assert years(file, "total_liabilities") == years(file, "total_liabilities", ["total_liabilities"]) == [60, 80]
    assert years(file, "equity") == [40, 50]


@pytest.mark.parametrize("ratio", [2, 1.5, 50, 0.1, 1 / 3, 1.05])
def test_a_split_leaves_no_break(ratio):
    basis = {2020: 1, 2021: 1, 2022: ratio, 2023: ratio}
    eps = reports({filed: round(150 / own, 2) for filed, own in basis.items()})
    file = made_up(**{EPS: eps, SHARES: reports({filed: 6e6 * own for filed, own in basis.items()})})
    assert_allclose(years(file, "eps_diluted", ["eps_diluted"]), [150 / ratio] * 5, 1e-3)
    assert_allclose(years(file, "shares_basic"), [6e6 * ratio] * 5)
    assert_allclose(years(file, "eps_diluted", as_of=["2021-12-31", "2022-12-31"]), [150] * 3 + [150 / ratio] * 4, 1e-3)
    if ratio != 1.05:
        assert_allclose(years(made_up(**{EPS: eps}), "eps_diluted"), [150 / ratio] * 5, 1e-3)


def test_restated_earnings_are_no_split():
    file = made_up(**{EPS: reports({2021: 2.0, 2022: 4.0})}, NetIncomeLoss=reports({2021: 200, 2022: 400}))
    assert years(file, "eps_diluted") == [2, 4, 4]


def test_a_split_before_a_filing_that_repeats_nothing_is_dated_by_its_shares():
    shares = [year(2019, 100, 2020), year(2020, 202, 2021), year(2019, 200, 2022), year(2021, 204, 2022)]
    assert years(made_up(**{SHARES: shares}), "shares_basic") == [200, 202, 204]


@pytest.mark.parametrize("faulty", [2021, 2022, 2023])
def test_a_filing_in_thousands_is_corrected(faulty):
    file = made_up(**{SHARES: reports({filed: 5e4 if filed == faulty else 5e7 for filed in (2021, 2022, 2023)})})
    fit = pdcal.read_companyfacts(file).fit("Y")
    assert fit.estimates.tolist() == [5e7] * 4
    assert fit.problems["code"].tolist().count("corrected") == 2


def test_a_sign_that_is_filed_again_is_corrected():
    nine_months = {"start": "2022-01-01", "end": "2022-09-30", "val": 75, "filed": "2022-11-01"}
    taxes = [nine_months, year(2021, -90, 2023), year(2022, -100, 2023), year(2022, 100, 2024), year(2023, 110, 2024)]
    file = made_up(IncomeTaxExpenseBenefit=taxes)
    assert years(file, "income_tax") == [90, 100, 110]
    assert pdcal.read_companyfacts(file).to("Q")["Acme", "income_tax", "2022Q4"] == 25


def test_years_without_a_balance_are_a_gap():
    file = made_up(LongTermDebtNoncurrent=[level(number, number, number + 1) for number in (2018, 2019, 2022)])
    assert_allclose(years(file, "long_term_debt"), [2018, 2019, np.nan, np.nan, 2022])


def test_a_banks_fees_are_not_its_revenue():
    fees = [year(2023, 80, 2024)]
    file = made_up(RevenueFromContractWithCustomerExcludingAssessedTax=fees, NoninterestIncome=fees, NetIncomeLoss=fees)
    assert pdcal.read_companyfacts(file).to("Y").index.unique("item").tolist() == ["net_income"]


def test_facts_without_their_dates_are_no_facts():
    with refused("argument", "none of the items"):
        pdcal.read_companyfacts(made_up(Revenues=[{"end": "2020-12-31", "val": 1}]))


def test_an_exchange_rate_leaves_share_counts_alone():
    file = made_up(**{SHARES: [year(2023, 50, 2024)], EPS: [year(2023, 2, 2024)]}, Revenues=[year(2023, 100, 2024)])
    assert pdcal.read_companyfacts(file).to("Y", multiply_by=3).tolist() == [6, 300, 50]


@pytest.fixture(scope="module")
def six(shared):
    return pdcal.read_companyfacts({path.name[:-8]: path for path in (shared / "data/companyfacts").iterdir()})


@pytest.fixture(scope="module")
def quarters(six):
    return six.fit("Q")


@pytest.fixture(scope="module")
def calendar_years(six):
    return six.to_calendar_year().unstack("item")


def test_visa(calendar_years):
    assert calendar_years.loc[("V", "2023"), "revenue"] == 33_351e6
    assert calendar_years.loc[("V", "2012"), "operating_cash_flow"] == 899e6


def test_earnings_per_share_times_shares_are_net_income_across_all_splits(calendar_years):
    own = calendar_years.drop("V").dropna(subset=["eps_diluted", "shares_diluted"])
    assert len(own) > 85
    assert_allclose(own["eps_diluted"], own["net_income"] / own["shares_diluted"], rtol=0.03, atol=0.01)
    growth = own["shares_diluted"].groupby("company").pct_change().dropna()
    assert growth.between(-0.1, 0.05).all()


def test_as_of_has_the_basis_of_its_date(shared):
    apple = pdcal.read_companyfacts(shared / "data/companyfacts/AAPL.json.gz", ["eps_diluted"])
    fiscal_2013 = pd.Interval(pd.Timestamp("2012-09-30"), pd.Timestamp("2013-09-28"), "both")
    found = apple.to(fiscal_2013, as_of=["2013-12-31", "2014-12-31", "2021-12-31"])
    assert_allclose(found, [39.75, 5.68, 1.42], 0.005)


def test_a_restated_year_stands_beside_quarters_that_were_restated_in_part(shared):
    apple = pdcal.read_companyfacts(shared / "data/companyfacts/AAPL.json.gz", ["revenue"])
    assert_allclose(apple.to("LTM", as_of="2010-06-30"), (42_905 - 20_964 + 29_182) * 1e6)
    nike = pdcal.read_companyfacts(shared / "data/companyfacts/NKE.json.gz", ["revenue"])
    assert_allclose(nike.to(pd.Period("2012", "Y-MAY")), 23_331e6)
    fit = apple.fit("Y")
    assert_allclose(fit.revisions().iloc[:, -1], fit.estimates)


def test_a_later_count_of_shares_does_not_move_the_twelve_months(shared):
    items = ["revenue", "EntityCommonStockSharesOutstanding"]
    assert pdcal.read_companyfacts(shared / "data/companyfacts/WMT.json.gz", items).to("LTM").iloc[-1] == 713_163e6


def test_balance_sheets_balance(quarters, calendar_years):
    for own in quarters.estimates.unstack("item"), calendar_years:
        own = own.dropna(subset="total_assets").drop(
            own.loc[["V"], :].index[own.loc["V"].index.year < 2010], errors="ignore"
        )
        assert len(own) > 95
        assert_allclose(own["total_assets"], own["total_liabilities"] + own["equity"], 1e-9)
    assert calendar_years.loc[("AAPL", "2025"), "total_assets"] == 379_297e6


def test_a_changed_year_end_loses_no_day(quarters):
    revenue = quarters.estimates["UAA", "revenue"]
    parts = [revenue["2021Q1":"2021Q4"].sum(), revenue["2022Q1"], revenue["2022Q2":"2023Q1"].sum()]
    assert_allclose(parts, [5_683e6, 1_301e6, 5_903e6], 1e-3)
    assert revenue.notna().all()


def test_each_company_has_one_last_twelve_months(six):
    found = six.to("LTM")
    assert len(found.index.droplevel("item").unique()) == 6
    assert found.notna().sum() > 130
    assert np.asarray(found["WMT", "revenue"]) == 713_163e6
