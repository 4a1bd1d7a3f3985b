"""`read_companyfacts`: the SEC's JSON of all that a company has filed, as a described table."""

from __future__ import annotations

import gzip
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendarizer import Calendarizer
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.sources.table import described

OneFile: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any]"

ITEMS = {
    "revenue": "Revenues RevenueFromContractWithCustomerExcludingAssessedTax SalesRevenueNet SalesRevenueGoodsNet "
    "SalesRevenueServicesNet RevenuesNetOfInterestExpense RegulatedAndUnregulatedOperatingRevenue "
    "RevenueFromContractWithCustomerIncludingAssessedTax Revenue RevenueFromContractsWithCustomers",
    "cost_of_revenue": "CostOfRevenue CostOfGoodsAndServicesSold CostOfGoodsSold CostOfSales",
    "gross_profit": "GrossProfit",
    "operating_income": "OperatingIncomeLoss ProfitLossFromOperatingActivities",
    "pretax_income": "IncomeLossFromContinuingOperationsBeforeIncomeTaxesExtraordinaryItemsNoncontrollingInterest "
    "IncomeLossFromContinuingOperationsBeforeIncomeTaxesMinorityInterestAndIncomeLossFromEquityMethodInvestments "
    "ProfitLossBeforeTax",
    "income_tax": "IncomeTaxExpenseBenefit IncomeTaxExpenseContinuingOperations",
    "net_income": "NetIncomeLoss ProfitLossAttributableToOwnersOfParent ProfitLoss",
    "eps_basic": "EarningsPerShareBasic EarningsPerShareBasicAndDiluted BasicEarningsLossPerShare",
    "eps_diluted": "EarningsPerShareDiluted EarningsPerShareBasicAndDiluted DilutedEarningsLossPerShare",
    "shares_basic": "WeightedAverageNumberOfSharesOutstandingBasic "
    "WeightedAverageNumberOfShareOutstandingBasicAndDiluted WeightedAverageShares",
    "shares_diluted": "WeightedAverageNumberOfDilutedSharesOutstanding "
    "WeightedAverageNumberOfShareOutstandingBasicAndDiluted AdjustedWeightedAverageShares",
    "operating_cash_flow": "NetCashProvidedByUsedInOperatingActivities "
    "NetCashProvidedByUsedInOperatingActivitiesContinuingOperations CashFlowsFromUsedInOperatingActivities",
    "investing_cash_flow": "NetCashProvidedByUsedInInvestingActivities "
    "NetCashProvidedByUsedInInvestingActivitiesContinuingOperations CashFlowsFromUsedInInvestingActivities",
    "financing_cash_flow": "NetCashProvidedByUsedInFinancingActivities "
    "NetCashProvidedByUsedInFinancingActivitiesContinuingOperations CashFlowsFromUsedInFinancingActivities",
    "depreciation_and_amortization": "DepreciationDepletionAndAmortization DepreciationAmortizationAndAccretionNet "
    "DepreciationAndAmortization DepreciationAndAmortisationExpense",
    "capital_expenditure": "PaymentsToAcquirePropertyPlantAndEquipment PaymentsToAcquireProductiveAssets "
    "PurchaseOfPropertyPlantAndEquipmentClassifiedAsInvestingActivities",
    "dividends_paid": "PaymentsOfDividends PaymentsOfDividendsCommonStock DividendsPaidClassifiedAsFinancingActivities",
    "cash": "CashAndCashEquivalentsAtCarryingValue CashAndCashEquivalents",
    "inventory": "InventoryNet InventoryFinishedGoodsNetOfReserves Inventories",
    "current_assets": "AssetsCurrent CurrentAssets",
    "total_assets": "Assets",
    "current_liabilities": "LiabilitiesCurrent CurrentLiabilities",
    "long_term_debt": "LongTermDebtNoncurrent LongTermDebtAndCapitalLeaseObligations LongtermBorrowings",
    "total_liabilities": "Liabilities",
    "equity": "StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest StockholdersEquity Equity",
}
"""Each item's concepts in `us-gaap` and then in `ifrs-full`, best first."""

_LEAST_SHARE = {"revenue": 1.0, "equity": 0.5}
_SPLIT_EVIDENCE = ["shares_basic", "shares_diluted", "eps_basic", "eps_diluted", "net_income"]
_BALANCE_SHEET = "liabilities and equity"
_FILING = ["company", "filed"]
_FIGURE = [*_FILING, "item", "start", "end"]


def read_companyfacts(
    source: OneFile | Sequence[OneFile] | Mapping[Any, OneFile],
    items: Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
) -> Calendarizer[pd.Series[float]]:
    """Read the SEC's companyfacts, ready to convert. It downloads nothing.

    Each fact's vintage is the day that it was filed. Figures per share and share counts are put on the basis of the
    latest split or, with `as_of`, on that date's.

    Parameters
    ----------
    source : path, dict, or a list or a dict by company of those
        A JSON file, which may be gzipped, or its loaded contents. Unless a dict names the companies, each has the
        `entityName` in its file.
    items : list or dict, optional
        Some of the standard items, or the names of concepts; or a dict from names of your own to concepts, best first.
        By default the main lines of the three statements. Those that a company does not file are left out.

    Returns
    -------
    Calendarizer
        By `company` and `item`.

    Notes
    -----
    These are the standard items, from us-gaap or ifrs-full:

    - Income: revenue, cost_of_revenue, gross_profit, operating_income, pretax_income, income_tax, net_income,
      eps_basic, eps_diluted, shares_basic, shares_diluted.
    - Cash flow: operating_cash_flow, investing_cash_flow, financing_cash_flow, depreciation_and_amortization,
      capital_expenditure, dividends_paid.
    - Balance: cash, inventory, current_assets, total_assets, current_liabilities, long_term_debt, total_liabilities,
      equity.

    Each filing's best concept is taken, and of several revenues the largest. Equity includes minority interests.
    Total liabilities that are not filed are assets less equity, and so hold any redeemable interests. Only figures in
    the latest filing's currency are kept. The files have none by class of share, so Visa has no earnings per share.

    A split is found from the restatements that it causes, and counts from the first filing after it. A figure that is
    filed again at a power of 1,000, or with the other sign, is corrected. Each item shares out its own restatements,
    so sums among restated items may miss.

    Examples
    --------
    >>> import pdcal
    >>> years = [{"start": "2022-07-01", "end": "2023-06-30", "val": 100, "filed": "2023-08-01"},
    ...          {"start": "2023-07-01", "end": "2024-06-30", "val": 120, "filed": "2024-08-01"}]
    >>> made_up = {"entityName": "Acme", "facts": {"us-gaap": {"Revenues": {"units": {"USD": years}}}}}
    >>> pdcal.read_companyfacts(made_up).to_calendar_year()
    company  item     period
    Acme     revenue  2023      110.0
    Name: value, dtype: float64
    """
    standard = {item: concepts.split() for item, concepts in ITEMS.items()}
    listed: Any = standard if items is None else items
    if not isinstance(listed, Mapping):
        listed = {name: standard.get(name, name) for name in np.ravel(listed).tolist()}
    wanted = {name: np.ravel(own).tolist() for name, own in listed.items()}
    concepts = standard | {_BALANCE_SHEET: ["LiabilitiesAndStockholdersEquity", "EquityAndLiabilities"]} | wanted
    companies = list[Any]()
    known = set[str]()
    found = list[dict[str, Any]]()
    for company, filed in _companies(source):
        found += _facts_of(len(companies), filed, concepts)
        companies.append(company)
        known.update(filed)
    for name, own in wanted.items():
        if own != standard.get(name) and known.isdisjoint(own):
            raise CalendarizeError(
                f"items names {' and '.join(map(repr, own))}, which is no standard item, and no concept in the files. "
                + near_matches(own[0] if own else name, [*standard, *sorted(own for own in known if ":" not in own)])
            )
    columns = ["company", "item", "rank", "concept", "unit", "start", "end", "val", "filed", "form"]
    facts = _one_concept(
        _usable(pd.DataFrame(found, columns=columns)), [item for item in standard if concepts[item] == standard[item]]
    )
    facts = _with_liabilities(facts).sort_values("filed", kind="stable")
    facts = facts.assign(basis=_basis_of(facts))[facts["item"].isin(wanted)].copy()
    if facts.empty:
        raise CalendarizeError("the files in source, if any, have none of the items. Name their concepts in items=.")
    facts["company"] = facts["company"].map(dict(enumerate(companies)))
    if lacking := set(companies) - set(facts["company"]):
        warn("no_items_filed", companies=lacking)
    return _described(facts)


def _companies(source: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each company's name, and its concepts both with and without their taxonomy, as in "us-gaap:Assets"."""
    is_named = isinstance(source, Mapping) and "facts" not in source
    is_one = isinstance(source, str | Mapping) or not pd.api.types.is_list_like(source)
    seen = set()
    for name, own in source.items() if is_named else enumerate([source] if is_one else source):
        subject = f"entry {name!r} of source"
        try:
            content = own
            if not isinstance(own, Mapping):
                subject, path = f"the file {os.fsdecode(own)[:200]!r}", os.path.expanduser(os.fsdecode(own))
                with (gzip.open if path.endswith(".gz") else open)(path, "rb") as file:
                    content = json.load(file)
            name = name if is_named else content.get("entityName") or subject
            filed = {
                prefix + concept: facts["units"]
                for taxonomy, concepts in content["facts"].items()
                for concept, facts in concepts.items()
                for prefix in ("", f"{taxonomy}:")
            }
        except (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError) as cause:
            raise CalendarizeError(
                f"{subject} cannot be read as the SEC's companyfacts ({cause!r}). Pass the path of a JSON file that "
                "has 'facts' by taxonomy and concept, as EDGAR serves it under api/xbrl/companyfacts."
            ) from cause
        if name in seen:
            raise CalendarizeError(f"source has {name!r} twice. Leave one out, or name the files in a dict.")
        seen.add(name)
        yield name, filed


def _facts_of(company: int, filed: dict[str, Any], concepts: dict[str, list[str]]) -> Iterator[dict[str, Any]]:
    for item, names in concepts.items():
        for rank, concept in enumerate(names):
            if item == "revenue" and "FromContract" in concept and "NoninterestIncome" in filed:
                continue  # a bank's is only its fees
            for unit, facts in filed.get(concept, {}).items():
                labels = {"company": company, "item": item, "rank": rank, "concept": concept, "unit": unit}
                yield from (fact | labels for fact in facts)


def _is_usual(facts: pd.DataFrame, column: str, among: list[str]) -> pd.Series[bool]:
    """Which facts have the value that is commonest in their group."""
    counts = facts.groupby([*among, column])["val"].transform("size")
    return facts[column] == facts.loc[counts.sort_values().index].groupby(among)[column].transform("last").sort_index()


def _usable(facts: pd.DataFrame) -> pd.DataFrame:
    """The facts in each company's present currency, and in each item's usual unit and form of dates.

    A proxy statement's are left out, since it repeats net income with less care.
    """
    for name in ("start", "end", "filed"):
        facts[name] = pd.to_datetime(facts[name], format="ISO8601", errors="coerce")
    facts["val"] = pd.to_numeric(facts["val"], errors="coerce")
    facts = facts[~(facts["start"] > facts["end"]) & ~facts["form"].isin(["DEF 14A", "PRE 14A", "DEFR14A", "DEFC14A"])]
    facts = facts.assign(is_level=facts["start"].isna()).dropna(subset=["end", "val", "filed"])
    currency = facts["unit"].map({unit: unit[:3] for unit in facts["unit"].unique() if unit[:3].isupper()})
    money = facts.assign(currency=currency)[currency.notna()]
    latest = money[money["filed"] == money.groupby("company")["filed"].transform("max")]
    present = latest[_is_usual(latest, "currency", ["company"])].groupby("company")["currency"].first()
    facts = facts[currency.isna() | (currency == facts["company"].map(present))]
    facts = facts[_is_usual(facts, "unit", ["company", "item"]) & _is_usual(facts, "is_level", ["company", "item"])]
    return facts.drop_duplicates([*_FIGURE, "concept"], keep="last")


def _one_concept(facts: pd.DataFrame, standard: list[str]) -> pd.DataFrame:
    """In each filing, leave out the concepts that disagree with a better one. Between filings, the newer wins later on.

    Quarters are subtracted from years, so a concept of a flow is better if the filing before had it too. And companies
    give parts of revenue under any of its names, so it is the largest; so is equity, beside less than half of it.
    """
    filing = facts.groupby(["company", "item"])["filed"].rank("dense")
    uses, before = (facts.set_index(["company", "item", "rank", own]).index for own in (filing, filing - 1))  # type: ignore[arg-type]
    figure = facts.groupby(_FIGURE, dropna=False).ngroup()
    least = facts["item"].map({item: _LEAST_SHARE.get(item) for item in standard}).astype(float)
    facts = facts.assign(
        is_new=~before.isin(uses) & ~facts["is_level"],
        is_a_part=facts["val"] < least * facts["val"].groupby(figure).transform("max").where(lambda most: most > 0),
    ).sort_values(["is_new", "is_a_part", "rank"])
    best = facts["val"].groupby(figure).transform("first")
    disagrees = (
        facts.assign(differs=facts["val"] != best).groupby([*_FILING, "item", "rank"])["differs"].transform("any")
    )
    return facts[~disagrees]


def _with_liabilities(facts: pd.DataFrame) -> pd.DataFrame:
    """Whole balance sheets, with liabilities where they have no total.

    A filing gives equity and cash for more dates than its balance sheet has. Those would restate one side alone.
    """
    is_total = facts["item"] == _BALANCE_SHEET
    in_filing, on_date = (
        is_total.groupby([facts[name] for name in own]).transform("any") for own in (_FILING, [*_FILING, "end"])
    )
    facts = facts[on_date | ~in_filing | ~facts["is_level"] | ~facts["item"].isin(ITEMS)]
    facts = facts.drop_duplicates(_FIGURE)
    assets, equity = (facts[facts["item"] == item].set_index([*_FILING, "end"]) for item in ("total_assets", "equity"))
    derived = assets.assign(item="total_liabilities", concept="Assets less equity", val=assets["val"] - equity["val"])
    facts = pd.concat([facts, derived.dropna(subset="val").reset_index()], ignore_index=True)
    return facts.drop_duplicates(_FIGURE)


def _rounded(ratio: Floats, tolerance: Floats | float) -> Floats:
    """To a usual split, such as 5 for 4, 7 for 1 or 1 for 10. NaN where none is near."""
    size = np.maximum(ratio, 1 / ratio)
    step = np.select([size < 1.6, size < 3], [0.25, 0.5], 1)
    usual = np.rint(size / step) * step
    return np.where(np.abs(size / usual - 1) <= tolerance, usual ** np.sign(ratio - 1), np.nan)


def _restatements(facts: pd.DataFrame) -> pd.DataFrame:
    """For each filing of a period: its `count` of shares, the filing `before`, and the `ratio` of their counts.

    Net income over earnings per share is a second count, which is good only to the cent. It stands in where the first
    is absent, or has changed without it.
    """
    own = facts[facts["item"].isin(_SPLIT_EVIDENCE)].set_index(["company", "start", "end", "filed", "item"])["val"]
    new = own.unstack().reindex(columns=_SPLIT_EVIDENCE).astype(float).replace(0, np.nan).abs().reset_index()
    new["shares"], new["eps"] = (
        new["shares_basic"].fillna(new["shares_diluted"]),
        new["eps_diluted"].fillna(new["eps_basic"]),
    )
    new = new.dropna(subset=["shares", "eps"], how="all")
    old, counted = (own.groupby(["company", "start", "end"]).shift() for own in (new, new.dropna(subset="shares")))
    old.update(counted)  # a year's filing may repeat a quarter's earnings without its shares
    ratio: Any = new["shares"] / old["shares"]
    by_eps = (new["net_income"] / old["net_income"]).fillna(1) * old["eps"] / new["eps"]
    cents = 0.006 / new["eps"] + 0.006 / old["eps"]
    is_trusted = np.where(by_eps.isna(), np.abs(np.log10(ratio)) < 2.5, np.abs(ratio / by_eps - 1) < cents + 0.1)
    ratio = np.where(is_trusted, ratio, _rounded(by_eps.where(cents < 0.1).to_numpy(), cents.to_numpy() + 0.005))
    return new.assign(count=new["shares"].fillna(new["net_income"] / new["eps"]), before=old["filed"], ratio=ratio)


def _basis_of(facts: pd.DataFrame) -> Floats:
    """For each fact: how many shares one of its company's first had become when it was filed.

    Restatements show the stock splits: a filing after one repeats earlier periods with more shares.
    """
    found = _restatements(facts)
    counts = found.groupby(_FILING)["count"].median().to_dict()
    evidence: dict[Any, list[Any]] = {}
    for company, filed, before, ratio in found[["company", "filed", "before", "ratio"]].dropna().to_numpy():
        evidence.setdefault((company, filed), []).append((before, ratio))
    basis, filings = dict[Any, float](), facts.groupby(_FILING)
    for company, dates in filings.size().reset_index().groupby("company")["filed"]:
        level, unsure = 1.0, list[Any]()
        for filed in dates:
            if pairs := evidence.get((company, filed)):
                step = _split(np.median([basis[company, before] * ratio for before, ratio in pairs]) / level)
                level *= step
                for own in unsure:  # the split may have come before a filing that repeats nothing
                    if abs(np.log(counts[company, filed] / counts.get(own, np.nan))) < abs(np.log(step)) / 2:
                        basis[own] = level
                unsure = []
            else:
                unsure.append((company, filed))
            basis[company, filed] = level
    return np.array(list(basis.values()))[filings.ngroup()]


def _split(ratio: float) -> float:
    """A small change counts only as a stock dividend of some whole percent. Otherwise it is a plain restatement."""
    if abs(np.log(ratio)) > 0.18:
        return float(np.nan_to_num(_rounded(np.array(ratio), 0.005), nan=ratio))
    return round(ratio, 2) if ratio > 1.015 and abs(ratio - round(ratio, 2)) < 0.0005 else 1.0


def _described(facts: pd.DataFrame) -> Calendarizer[pd.Series[float]]:
    unit, concept = facts["unit"].astype(str), facts["concept"].astype(str)
    measure = np.select(
        [unit == "shares", unit.str.endswith("/shares"), unit.str[:3].str.isupper()],
        ["shares", "per share", "money"],
        "rate",
    )
    is_mean = (unit == "pure") | concept.str.contains(
        "^(?:ifrs-full:|us-gaap:|Adjusted)*WeightedAverage|Average.*Price"
    )
    table = facts.assign(
        value=facts["val"], measure=measure, kind=np.select([facts["is_level"], is_mean], ["stock", "mean"], "flow")
    )
    table.index = pd.Index(concept + ", filed " + facts["filed"].astype(str))
    return described(table, by="company", vintage="filed")
