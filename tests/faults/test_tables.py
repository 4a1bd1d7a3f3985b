"""Layouts, names, dates and labels that are easily misread: each is read rightly or refused, beside one of its kind."""

import datetime as dt
import warnings
from contextlib import suppress
from decimal import Decimal

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import pdcal
import pdcal.dask
from tests.cures.cases import BILLS, NAN, TEN_A_DAY, dated, second, series
from tests.expect import refused

APPLE = pdcal.FiscalCalendar.weekly("SEP", "SAT", "last", (5, 4, 4), extra_week_in=3)
QUARTER_ENDS = pd.date_range("2023-03-31", periods=5, freq="QE")
PRORATA = {"method": "prorata"}


def days(described):
    return described.spans[["start", "end"]].astype(str).to_numpy().tolist()


@pytest.mark.parametrize(
    ("headings", "description", "target"),
    [
        (QUARTER_ENDS, {}, "Q"),
        (QUARTER_ENDS[::-1], {}, "Q"),
        (QUARTER_ENDS.strftime("%b-%y"), {"year_end": "DEC"}, "Q"),
        (QUARTER_ENDS + pd.offsets.MonthEnd(1), {}, "Q-JAN"),
        (pd.date_range("2024-01-31", periods=5, freq="ME"), {}, "M"),
        (APPLE.quarters(2024, 2025).right[:5], {}, APPLE.quarters(2024, 2025)[:5]),
    ],
)
@pytest.mark.parametrize("sparse", [[-30, NAN, -30, NAN, -30], [-30, NAN, NAN, -30, -30], [NAN, NAN, -30, NAN, NAN]])
def test_headings_give_every_rows_length_and_a_blank_is_a_gap(headings, description, target, sparse):
    statement = pd.DataFrame([[100, 110, 120, 130, 140], sparse], ["revenue", "dividends"], headings)
    found, layout = statement.calendarize(**description).to(target).unstack(), "%b-%y" if description else None
    assert_allclose(found.loc[statement.index], statement.iloc[:, pd.to_datetime(headings, format=layout).argsort()])


def test_a_column_that_is_all_blank_is_a_gap():
    statement = pd.DataFrame([[100, 110, NAN, NAN, 140]], ["revenue"], QUARTER_ENDS)
    assert_allclose(statement.calendarize.to("Q"), statement.iloc[0])


@pytest.mark.parametrize("keys", [["ticker", "item"], ["item", "ticker"]])
def test_a_whole_company_that_is_blank_in_alternate_columns_is_refused(keys):
    half = [NAN, 60, NAN, 60, NAN]
    table = pd.DataFrame([[30] * 5, half, half, half], columns=QUARTER_ENDS).assign(
        ticker=list("AABB"), item=list("xyxy")
    )
    with refused("blank_columns", "ticker='B'", "months="):
        table.calendarize(by=keys).to("Q")
    assert table[:2].calendarize(by=keys).to("Q").dropna().sum() == 150 + 120
    with refused("blank_columns"):
        table[1:2].calendarize(by=keys).to("Q")


def test_companies_with_different_year_ends_each_keep_their_years():
    table = pd.DataFrame(
        {month: dated([120, 240], f"2023-{month}", f"2024-{month}") for month in ("03-31", "06-30", "12-31")}
    ).T
    assert table.calendarize.to("Y", **PRORATA).xs("2023", level="period").tolist() == [210, 180, 120]


@pytest.mark.parametrize(
    ("name", "value", "cure"),
    [
        ("gross_margin_pct", 30, "per={'gross_margin_pct': 'revenue'}"),
        ("Operating Margin", 12.5, "per={'Operating Margin': 'revenue'}"),
        ("cost per kWh", 0.2, "kind={'cost per kWh': 'mean'}"),
        ("Tax Rate For Calcs", 0.21, "name that in per="),
        ("Opening Balance", 500, "kind={'Opening Balance': 'opening'}"),
        ("Deferred Revenue", 500, "kind={'Deferred Revenue': 'stock'}"),
        ("sales_ytd", 500, "kind={'sales_ytd': 'cumulative'} and year_end="),
        ("Net Income TTM", 500, "months=12"),
        ("inventory", 500, "kind={'inventory': 'stock'}"),
        ("Total Assets", 500, "kind={'Total Assets': 'stock'}"),
        ("AccountsReceivableNetCurrent", 500, "kind={'AccountsReceivableNetCurrent': 'stock'}"),
        ("Cash and cash equivalents", 500, "kind={'Cash and cash equivalents': 'stock'}"),
        ("Average Temperature", 11, "kind={'Average Temperature': 'mean'}"),
        ("Meter Read", 98_700, "kind={'Meter Read': 'cumulative'}"),
        ("Demand (kW)", 50, "kind={'Demand (kW)': 'peak'}"),
    ],
)
def test_a_name_that_is_no_flows_is_refused_with_the_argument_to_paste(name, value, cure):
    table = pd.DataFrame({"revenue": 100, name: value}, QUARTER_ENDS[:4])
    for layout in table, table.T, table.rename_axis(columns="item").stack():
        with refused("not_a_flow", cure):
            layout.calendarize.to("Y")
        for kind in "flow", {name: "flow"}:
            assert layout.calendarize(kind=kind).to("Y").to_numpy().sum() == pytest.approx(400 + 4 * value)


@pytest.mark.parametrize("name", ["cik", "Account No", "fy"])
def test_a_column_of_numbers_that_are_labels_is_refused(name):
    table = BILLS.assign(**{name: 2024})
    with refused("not_a_flow", "values=['kwh']"):
        table.calendarize.to("M")
    assert table.calendarize(by=name).to("M")["kwh"].tolist() == TEN_A_DAY


@pytest.mark.parametrize(
    "name",
    [
        "Change In Inventory", "inventory_purchases", "sale_of_assets", "Gross Margin", "IncreaseDecreaseInInventories",
        "Free Cash Flow", "Cash from operations", "Effect Of Exchange Rate Changes", "EarningsPerShareDiluted",
        "Stock Based Compensation", "Repayment Of Debt", "trade balance", "peak_kwh", "restock", "operating_income",
    ],
)  # fmt: skip
def test_flows_with_such_words_in_their_names_stay_flows(name):
    assert pd.DataFrame({name: 4200}, QUARTER_ENDS[:4]).calendarize.to("Y")[name].item() == 16_800


@pytest.mark.parametrize(
    ("name", "labels"), [("currency", ["USD", "EUR", "USD"]), ("Usage Units", ["therms", "therms", "ccf"])]
)
def test_a_unit_that_changes_within_a_series_is_refused(name, labels):
    with refused("unit_changes", name, *labels):
        BILLS.assign(**{name: labels}).calendarize(values="kwh").to("M")
    alike = BILLS.assign(**{name: [labels[0], None, labels[0].title()]})
    assert alike.calendarize(values="kwh").to("M").tolist() == TEN_A_DAY


@pytest.mark.parametrize(
    ("years", "months"), [("calendar_year", ["Jun", "Jul"]), ("year", ["June", "July"]), ("year", [6, 7])]
)
def test_months_beside_a_year_that_may_be_a_calendar_one_are_refused(years, months):
    table = pd.DataFrame({years: 2024, "month": months, "v": [300, 310]})
    with refused("calendar_or_fiscal_months"):
        table.calendarize(period=[years, "month"], year_end="JUN").to("M")
    assert days(table.calendarize(period=[years, "month"])) == [
        ["2024-06-01", "2024-06-30"],
        ["2024-07-01", "2024-07-31"],
    ]


@pytest.mark.parametrize("calendar", [APPLE, pdcal.FiscalCalendar.nrf()])
def test_months_written_as_such_are_no_periods_of_a_calendar_of_weeks(calendar):
    with refused("calendar_or_fiscal_months"):
        pd.Series(1, ["2016-10", "2016-11", "2016-12", "2017-01"]).calendarize(calendar=calendar).to("M")


@pytest.mark.parametrize(("moved", "months"), [("Mar", 15), ("Feb", 14)])
def test_a_changed_year_end_among_months_labels(moved, months):
    headings = ["Dec 2013", "Dec 2014", *(f"{moved} {year}" for year in (2016, 2017, 2018))]
    table = pd.DataFrame([[1200, 1200, 100 * months, 1200, 1200]], ["sales"], headings)
    with refused("spaced_months", "months="):
        table.calendarize.to("Y", incomplete="estimate")
    written = table.rename(columns={headings[2]: f"{headings[2]} {months}m"})
    for described in (
        written.calendarize(),
        written.calendarize(year_end=moved),
        table.calendarize(months=[12, 12, months, 12, 12]),
    ):
        assert_allclose(described.to("Y", **PRORATA), [1200] * 5)


@pytest.mark.parametrize(
    ("text", "date_format", "first", "last"),
    [
        ("2021-W10-1", "%Y-W%W-%w", "2021-03-08", "2021-03-08"),
        ("2021-067", "%Y-%j", "2021-03-08", "2021-03-08"),
        ("2021-W10", "%Y-W%W", "2021-03-08", "2021-03-14"),
        ("2021-10", "%Y-%U", "2021-03-07", "2021-03-13"),
        ("2020-W53", "%G-W%V", "2020-12-28", "2021-01-03"),
    ],
)
def test_every_format_of_strptime_works(text, date_format, first, last):
    assert days(pd.DataFrame({"start": [text], "end": [text], "v": 1}).calendarize(date_format=date_format)) == [
        [first, last]
    ]


@pytest.mark.parametrize(("year", "week"), [(2021, "%U"), (2021, "%W"), (2022, "%U"), (2023, "%W")])
def test_weeks_that_are_cut_at_new_year(year, week):
    every_day = pd.Series(10, pd.date_range(str(year), f"{year}-12-31"))
    weeks = every_day.groupby(every_day.index.strftime(f"%Y-{week}")).sum()
    assert_allclose(weeks.calendarize(date_format=f"%Y-{week}").to("Q"), [900, 910, 920, 920])


@pytest.mark.parametrize(
    ("table", "description", "code", "start"),
    [
        (pd.DataFrame({"start": [23376], "v": 1}), {"days": 1}, "early_serial", "1963-12-31"),
        (pd.DataFrame({"start": ["19723"], "v": 1}), {"days": 1}, "early_serial", "1953-12-30"),
        (pd.Series({"FY2566": 1}), {"year_end": "SEP"}, "other_era", "2565-10-01"),
        (pd.DataFrame({"start": ["2566-10-01"], "v": 1}), {"days": 1}, "other_era", "2566-10-01"),
    ],
)
def test_dates_that_count_from_another_day_are_refused_unless_accepted(table, description, code, start):
    with refused(code):
        table.calendarize(**description).to("D")
    assert str(table.calendarize(accept=code, **description).to("D").index[0]) == start


@pytest.mark.parametrize(
    ("ends", "months"),
    [
        (["2020-12-31", "2021-12-31", "2023-03-31", "2024-03-31"], 12),
        (["2020-06-30", "2021-06-30", "2022-12-31", "2023-12-31"], 12),
    ],
)
def test_a_missing_transition_period_is_not_taken_into_the_next_year(ends, months):
    years = dated([1200] * 4, *ends)
    for description, code in ({}, "irregular_dates"), ({"end": years.index}, "missing_row"):
        with refused(code, "months=12"):
            years.calendarize(**description).to("Y")
        assert set(years.calendarize(months=months, **description).to("M", **PRORATA).dropna()) == {100}


@pytest.mark.parametrize(
    "headings", [["2015-09", "2016-09", "2017-09"], ["09/2015", "09/2016", "09/2017"], ["FY9/15", "FY9/16", "FY9/17"]]
)
def test_years_that_are_headed_by_their_last_month(headings):
    table = pd.DataFrame([[1200, 2400, 3600]], ["sales"], headings)
    assert table.calendarize(year_end="SEP").to("Y", **PRORATA).tolist() == [1500, 2700]


@pytest.mark.parametrize(
    "names", [("START DATE", "END DATE"), ("start_date", "end_date"), ("periodStart", "period_end"), ("From", "To")]
)
def test_the_usual_names_of_first_and_last_days(names):
    table = BILLS.rename(columns=dict(zip(["start", "end"], names, strict=True)))
    assert table.calendarize.to("M")["kwh"].tolist() == TEN_A_DAY
    assert table.calendarize(end=names[1]).to("M")["kwh"].tolist() == TEN_A_DAY


def test_part_of_a_word_says_nothing():
    with refused("no_time"):
        BILLS.rename(columns={"start": "restart", "end": "spend"}).calendarize.to("M")
    with refused("first_or_last_day"):
        dated([7, 7], "2024-01-07", "2024-01-14").rename_axis("restart").calendarize.to("D")


@pytest.mark.parametrize("word", ["Not Available", "no data", ".."])
def test_words_for_a_gap(word):
    assert_allclose(second("kwh", word).calendarize.to("M")["kwh"], [310, NAN, 310])


@pytest.mark.parametrize(("use", "cost"), [("1,930", 386.25), ("1,930", "386.25"), ("1.930", "386,25")])
def test_another_column_shows_the_decimal_mark(use, cost):
    assert second("kwh", use).assign(cost=cost).calendarize(values="kwh").to("M").tolist() == [310, 1930, 310]


@pytest.mark.parametrize("april", ["2024 APR", "2024 April", "04/2024", "2024-04"])
def test_a_month_among_years_and_quarters(april):
    found = pd.Series({"2023": 1200, "2024 Q1": 300, april: 130}).calendarize(year_end="DEC").to("M", **PRORATA)
    assert found.tolist() == [100] * 15 + [130]


@pytest.mark.parametrize(
    ("labels", "description"),
    [(range(202201, 202214), {}), ([f"2022M{month:02}" for month in range(1, 14)], {"year_end": "DEC"})],
)
def test_a_thirteenth_month(labels, description):
    def year(thirteenth, rows=slice(None), **more):
        return pd.Series([100] * 12 + [thirteenth], labels)[rows].calendarize(**description, **more).to("Y").item()

    assert [year(1200), year(100, kind="mean"), year(1150, slice(12, 13)), year(30, overlap="add")] == [
        1200,
        100,
        1150,
        1230,
    ]
    for rows in slice(None), slice(3, 13):
        with refused("thirteenth_period"):
            year(30, rows)


@pytest.mark.parametrize("adjustments", [[30, -10], [20]])
def test_a_ledgers_adjustments_fall_on_the_years_last_day(adjustments):
    ledger = pd.DataFrame({"fy": 2024, "period": range(1, 13 + len(adjustments)), "v": [100] * 12 + adjustments})
    found = ledger.calendarize(period=["fy", "period"], year_end="MAR", overlap="add").to("Y", incomplete="partial")
    assert_allclose(found["v"], [900, 320])


@pytest.mark.parametrize(
    ("label", "first", "last", "is_estimate"),
    [
        ("Mar 2016 15m", "2015-01-01", "2016-03-31", False),
        ("Dec-16 (9 months)", "2016-04-01", "2016-12-31", False),
        ("15M16", "2015-01-01", "2016-03-31", False),
        ("18M FY2016", "2014-10-01", "2016-03-31", False),
        ("HY24", "2023-04-01", "2023-09-30", False),
        ("FY3/24", "2023-04-01", "2024-03-31", False),
        ("FY2024/3", "2023-04-01", "2024-03-31", False),
        ("2022/23R", "2022-04-01", "2023-03-31", False),
        ("2023-24 (RE)", "2023-04-01", "2024-03-31", True),
        ("2024-25(BE)", "2024-04-01", "2025-03-31", True),
    ],
)
def test_labels_of_other_countries(label, first, last, is_estimate):
    described = pd.Series({label: 1}).calendarize(year_end="MAR")
    assert (days(described), described.spans["estimated"].item()) == ([[first, last]], is_estimate)


def test_an_end_and_a_number_of_quarters():
    facts = pd.DataFrame(
        {
            "tag": ["sales", "sales", "debt"],
            "ddate": [20230930, 20231231, 20231231],
            "qtrs": [3, 4, 0],
            "value": [330, 460, 7],
        }
    )
    described = facts.calendarize(
        values="value", by="tag", end="ddate", months=3 * facts["qtrs"], kind={"debt": "stock"}
    )
    assert described.to("Q").xs("2023Q4", level="period").tolist() == [7, 130]


@pytest.mark.parametrize(("spans", "months"), [(APPLE.years(2021, 2024), 12), (APPLE.quarters(2023), 3)])
def test_months_meet_the_row_before_in_a_year_of_weeks(spans, months):
    found = pd.Series(1, spans.right).calendarize(end=spans.right, months=months).spans
    assert found["start"].tolist()[1:] == spans.left.tolist()[1:]


@pytest.mark.parametrize("firsts", [(1, 11, 21), (1, 16)])
def test_parts_of_months_keep_their_last_row(firsts):
    table = pd.DataFrame({"start": [dt.date(2024, month, day) for month in (1, 2) for day in firsts], "v": 10})
    assert table.calendarize.to("M")["v"].tolist() == [10 * len(firsts)] * 2


@pytest.mark.parametrize("zone", ["Europe/London", "America/New_York"])
def test_a_change_of_clocks(zone):
    edges = pd.date_range("2024-01-01", periods=5, freq="MS", tz=zone)
    table = pd.DataFrame({"start": edges[:-1], "kwh": [310, 290, 310, 300]})
    assert table.calendarize(days=edges[1:] - edges[:-1]).to("M")["kwh"].tolist() == table["kwh"].tolist()
    by_hours = pd.DatetimeIndex(
        [edges[0] + pd.Timedelta(days=count) for count in (0, 31, 60, 91, 121)]
    )  # 01:00 in summer
    assert (
        table.assign(start=by_hours[:-1], end=by_hours[1:]).calendarize.to("M")["kwh"].tolist() == table["kwh"].tolist()
    )


@pytest.mark.parametrize("column", ["meter", "start"])
def test_arrows_string_views(column):
    table = BILLS.assign(meter="a", note="spare")
    table = table.assign(
        **{
            name: pd.arrays.ArrowExtensionArray(pa.array(table[name].tolist(), pa.string_view()))
            for name in (column, "note")
        }
    )
    assert table.calendarize(by="meter").to("M")["kwh"].tolist() == TEN_A_DAY


@pytest.mark.parametrize(
    "cell",
    [[1], {"a": 1}, 10**400, -(10**400), np.datetime64("20000-01-01"), "20000-01-01", 1j, b"1"],
    ids=lambda own: repr(own)[:12],
)
@pytest.mark.parametrize(
    "argument",
    ["values", "start", "period", "days", "months", "by", "kind", "vintage", "estimated", "year_end", "rollover"],
)
def test_a_strange_cell_raises_only_pdcals_error(cell, argument):
    usual = {
        "values": 310,
        "start": "2024-01-01",
        "period": "FY24",
        "kind": "flow",
        "year_end": "DEC",
        "estimated": False,
        "by": "a",
    }
    table = BILLS.assign(
        label=["FY22", "FY23", "FY24"],
        odd=pd.Series([usual.get(argument, 1), cell, usual.get(argument, 1)], dtype=object),
    )
    others = {
        "days": {"end": "end"},
        "months": {"end": "end"},
        "period": {"year_end": 12},
        "year_end": {"period": "label"},
    }
    with suppress(pdcal.CalendarizeError), warnings.catch_warnings(action="ignore", category=pdcal.CalendarizeWarning):
        found = table.calendarize(**{"values": "kwh", argument: "odd", **others.get(argument, {})}).to(
            "Y", incomplete="partial"
        )
        assert argument in ("by", "vintage")  # any label will do for these
        assert found.sum() == pytest.approx(910)


def lazily(lazy, **description):
    found = lazy.calendarize(**description).to("Y", **PRORATA).compute(scheduler="synchronous")
    return found.sort_values(list(found)[:-1]).iloc[:, -1].tolist()


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(
            {
                "id": list("aabb"),
                "period": [*series([0, 0], freq="Y-MAR").index, *series([0, 0], freq="Y-JUN").index],
                "v": [120.0, 240] * 2,
            }
        ),
        pd.DataFrame(
            {
                "id": list("aabb"),
                "period": [*series([0, 0], freq="Y-MAR").index] * 2,
                "v": list(map(Decimal, ["120.125", "240.125"] * 2)),
            }
        ),
    ],
    ids=["Periods", "Decimals"],
)
def test_objects_that_dask_makes_text(table):
    description = {"by": "id", "values": "v"}
    with pytest.raises(pdcal.CalendarizeError, match=r"dataframe\.convert-string"):
        lazily(dd.from_pandas(table, npartitions=2), **description)
    with dask.config.set({"dataframe.convert-string": False}):
        assert (
            lazily(dd.from_pandas(table, npartitions=2), **description)
            == table.calendarize(**description).to("Y", **PRORATA).tolist()
        )


@pytest.mark.parametrize("types", [("M8[ns]", "M8[us]"), ("M8[s]", "M8[ns]")])
def test_a_date_key_in_two_units_is_one_series_after_a_shuffle(types):
    table = pd.DataFrame(
        {
            "opened": pd.date_range("2020", periods=8).repeat(2),
            "period": [*series([0, 0], freq="Y-MAR").index] * 8,
            "v": [120.0, 240] * 8,
        }
    )
    files = [table[at::2].astype({"opened": unit}) for at, unit in enumerate(types)]
    lazy = dd.from_map(lambda at: files[at], [0, 1], meta=files[0][:0], enforce_metadata=False).shuffle("opened")
    assert lazily(lazy, by="opened") == [210] * 8


@pytest.mark.parametrize("written", [int, str])
def test_headings_that_a_spreadsheet_saved_as_serial_numbers(written):
    table = pd.DataFrame([[90, 95, 100]], ["sales"], [written(serial) for serial in (45382, 45473, 45565)])
    assert table.calendarize.to("Q")["sales"].to_dict() == series([90, 95, 100], "2024Q1", "Q").to_dict()
    by_code = table.T.set_axis([44111, 45382, 45211]).set_axis(["FY24"], axis=1)
    assert by_code.calendarize(year_end="DEC").to("Y").tolist() == [90, 100, 95]


@pytest.mark.parametrize(
    ("ratio", "denominator"), [("avg_price", "units"), ("cost per kWh", "kwh"), ("tax_rate", "pretax_income")]
)
def test_a_ratio_is_offered_the_denominator_that_fits_it(ratio, denominator):
    table = pd.DataFrame({"sales": 900, denominator: 100, ratio: 0.2}, QUARTER_ENDS[:4])
    with refused("not_a_flow", f"per={ {ratio: denominator} }"):
        table.calendarize.to("Y")


def test_items_in_a_level_of_the_columns_are_checked_and_firms_and_segments_are_not():
    columns = pd.MultiIndex.from_product([["A"], ["Revenue", "Total Assets"]])
    with refused("not_a_flow", "kind={('A', 'Total Assets'): 'stock'}"):
        pd.DataFrame(100, QUARTER_ENDS[:4], columns).calendarize.to("Y")
    segments = pd.DataFrame(100, QUARTER_ENDS[:4], ["Full Price", "Markdown"]).stack().rename("sales")
    assert segments.calendarize.to("Y").tolist() == [400, 400]


@pytest.mark.parametrize(("first", "second"), [("QE", "QE-JAN"), ("ME", "YE")])
def test_columns_that_were_pivoted_onto_each_others_dates(first, second):
    table = pd.DataFrame(
        {own: pd.Series(90, pd.date_range("2022-03", "2025-01-31", freq=own)) for own in (first, second)}
    )
    with refused("blank_rows", "stack"):
        table.calendarize.to("Y")
    totals = table.stack().dropna().calendarize.to("Y", incomplete="partial").groupby(level=0).sum()
    assert_allclose(totals[table.columns], table.sum())


@pytest.mark.parametrize(
    "days", [[28, 35, 28, 63, 28, 28, 35], [84, 84, 84, 112, 84, 168, 112], [30, 30, 61, 31, 59, 30]]
)
def test_a_missing_period_among_ends_of_weeks_or_reads(days):
    ends = pd.Timestamp("2023-01-28") + pd.to_timedelta(np.cumsum(days), "D")
    with refused("missing_row"):
        pd.DataFrame({"end": ends, "sales": 280}).calendarize.to("M")


def test_an_index_that_is_called_an_end_starts_no_quarters():
    firsts = pd.date_range("2023-04-01", periods=4, freq="QS", name="quarter_end")
    with refused("ends_on_firsts", "end="):
        pd.Series(90, firsts).calendarize.to("Q")
    assert pd.Series(90, firsts).calendarize(end=firsts, closed="left").to("Y")["2023"] == 360


def test_quarters_after_a_point():
    labels = [f"{year}.{quarter}" for year in (2023, 2024) for quarter in (1, 2, 3, 4)]
    assert pd.Series(100, labels).calendarize(year_end="DEC").to("Y").tolist() == [400, 400]


@pytest.mark.parametrize(("name", "cells"), [("currency", ["GBp", "GBp", "GBP"]), ("UNIT_MULT", [3, 3, 6])])
def test_pence_and_multipliers_are_units(name, cells):
    with refused("unit_changes"):
        BILLS.assign(**{name: cells}).calendarize(values="kwh").to("M")


def test_units_sold_are_figures_and_no_unit():
    table = BILLS.assign(units=["1,200.0", "1,300.0", "900.0"], business_unit=["A", "A", "B"])
    assert table.calendarize.to("Q").iloc[0].tolist() == [910, 3400]


@pytest.mark.parametrize(("name", "number"), [("MPRN", 7654321), ("supply point", 1200023456792)])
def test_a_meters_number_is_not_spread_over_months(name, number):
    bills = pd.DataFrame({name: number, "kwh": [310, 290, 311]}, pd.period_range("2024-01", periods=3, freq="M"))
    with refused("not_a_flow", "values=['kwh']"):
        bills.calendarize.to("Q")
    rent = bills.set_axis(["rent", "kwh"], axis=1).assign(rent=250_000_000)
    assert rent.calendarize.to("Q")["rent"].tolist() == [750_000_000]
