"""Refusals of a table's layout, numbers, dates and labels, each with its cures."""

import pandas as pd

import pdcal
from tests.cures.cases import BILLS, FEB, JAN, MAR, NAN, TEN_A_DAY, case, dated, rows, second, series, to

NRF, ISO = pdcal.FiscalCalendar.nrf(), pdcal.FiscalCalendar.iso()
PARTIAL = {"incomplete": "partial"}
GAP = [310, NAN, 310]
MONTHS = pd.period_range("2024-01", periods=3, freq="M")
CLEAN = to("M", BILLS)

unnamed = BILLS.set_axis(["a", "b", "kwh"], axis=1)
twice = pd.Series(
    TEN_A_DAY, pd.MultiIndex.from_arrays([MONTHS.start_time, MONTHS.end_time.normalize()], names=["a", "b"])
)
cased = BILLS.assign(id=["a", "A", "a"])
merged = BILLS.assign(id=["a", None, None])
with_total = pd.concat({"a": twice, "b": 2 * twice, "Total": 3 * twice}, names=["shop"]).rename_axis(
    ["shop", "start", "end"]
)
coded = BILLS.assign(account=["0012", "0013", "0014"])
saved = BILLS.reset_index(names="Unnamed: 0")
wide = pd.DataFrame({"ticker": ["A", "B"], "name": ["a", "b"], "FY23": [1, 3], "FY24": [2, 4]})
two_levels = pd.DataFrame([[1, 2]], columns=pd.MultiIndex.from_arrays([["FY23", "FY24"], ["2024-02-01", "2025-02-01"]]))
same_firm = wide.assign(ticker="A", filed=[1, 2])
DECEMBER = {"year_end": "DEC"}
LAYOUT = [
    case(
        "no_time",
        to("M", unnamed),
        TEN_A_DAY,
        to("M", unnamed, start="a", end="b"),
        to("M", unnamed.assign(month=MONTHS), period="month"),
        to("M", unnamed.set_axis(MONTHS)),
    ),
    case(
        "several_times",
        to("M", twice),
        TEN_A_DAY,
        to("M", twice, period="b", by=[]),
        to("M", twice, start="a", end="b"),
    ),
    case(
        "keys_alike",
        to("M", cased, by="id"),
        TEN_A_DAY,
        to("M", cased.assign(id=cased["id"].astype(str).str.upper()), by="id"),
        (to("M", cased.astype({"id": "category"}), by="id"), [290, *GAP]),
    ),
    case(
        "merged_keys",
        to("M", merged, by="id"),
        TEN_A_DAY,
        to("M", merged.ffill(), by="id"),
        to("M", merged.fillna({"id": "other"}), by="id"),
    ),
    case(
        "total_among_parts",
        lambda: with_total.calendarize().fit("M").total(),
        [3 * own for own in TEN_A_DAY],
        lambda: with_total.calendarize().fit("M", totals={"shop": "Total"}).total()["estimate"],
        lambda: with_total.drop("Total").calendarize().fit("M").total()["estimate"],
    ),
    case(
        "unsortable_keys",
        to("M", BILLS.assign(id=[[1]] * 3), by="id"),
        TEN_A_DAY,
        to("M", BILLS.assign(id=[[1]] * 3).astype({"id": str}), by="id"),
    ),
    case(
        "no_figures",
        to("M", BILLS.astype({"kwh": "category"})),
        TEN_A_DAY,
        to("M", BILLS.astype({"kwh": "category"}), values="kwh"),
    ),
    case("figures_or_labels", to("M", coded), TEN_A_DAY, to("M", coded, values="kwh")),
    case(
        "saved_index", to("M", saved), TEN_A_DAY, to("M", saved.set_index("Unnamed: 0")), to("M", saved, values="kwh")
    ),
    case(
        "no_periods_across",
        to("M", pd.DataFrame({"24/1": [310]}), period="columns"),
        [310],
        to("M", pd.DataFrame({"24/1": [310]}), period="columns", date_format="%y/%m"),
        to("M", pd.DataFrame({"2024-01": [310]}), period="columns"),
    ),
    case(
        "not_a_period",
        to("Y", wide.assign(LTM=[5, 6]), by="ticker", **DECEMBER),
        [1, 2, 3, 4],
        to("Y", wide, by="ticker", **DECEMBER),
        to("Y", wide.assign(LTM=[5, 6]), by=["ticker", "LTM"], **DECEMBER),
        to("Y", wide.assign(LTM=[5, 6]), by="ticker", values=["FY23", "FY24"], **DECEMBER),
    ),
    case(
        "periods_in_two_levels",
        to("Y", two_levels, **DECEMBER),
        [1, 2],
        to("Y", two_levels.droplevel(1, axis=1), **DECEMBER),
        to("Y", two_levels.rename_axis(columns=[None, "filed"]), vintage="filed", **DECEMBER),
    ),
    case("keys_needed", to("Y", wide, **DECEMBER), [1, 2, 3, 4], to("Y", wide, by="ticker", **DECEMBER)),
    case(
        "repeated_keys",
        to("Y", same_firm.drop(columns="filed"), by="ticker", **DECEMBER),
        [3, 4],
        (to("Y", same_firm.drop(columns="filed"), by=["ticker", "name"], **DECEMBER), [1, 2, 3, 4]),
        to("Y", same_firm, by="ticker", vintage="filed", **DECEMBER),
        to("Y", same_firm.drop(columns="filed"), by="ticker", estimated=[True, False], **DECEMBER),
        to("Y", same_firm.drop(columns="filed"), by="ticker", prefer={"name": ["b", "a"]}, **DECEMBER),
        (to("Y", same_firm.drop(columns="filed"), by="ticker", overlap="add", **DECEMBER), [4, 6]),
    ),
]

german = BILLS.assign(kwh=["1.310", "1.290", "1.310"], cost=["3,1", "2,9", "3,1"])
currencies = BILLS.assign(currency=["USD", "EUR", "USD"])
NUMBERS = [
    case("not_a_number", to("M", second("kwh", "290*")), TEN_A_DAY, CLEAN, (to("M", second("kwh", NAN)), GAP)),
    case(
        "dash",
        to("M", second("kwh", "-")),
        GAP,
        to("M", second("kwh", "-").replace("-", "NA")),
        (to("M", second("kwh", "-").replace("-", "0")), [310, 0, 310]),
    ),
    case(
        "decimal_mark",
        to("M", second("kwh", "1,290")),
        [310, 1290, 310],
        to("M", second("kwh", "1,290"), decimal="."),
        (to("M", second("kwh", "1,290"), decimal=","), [310, 1.29, 310]),
    ),
    case(
        "other_decimal_mark",
        to("M", second("kwh", "290,0"), decimal="."),
        TEN_A_DAY,
        to("M", second("kwh", "290,0"), decimal=","),
    ),
    case(
        "mixed_units",
        to("M", BILLS.assign(kwh=["$310", "€290", "$310"])),
        TEN_A_DAY,
        to("M", BILLS.assign(kwh=["$310", "$290", "$310"])),
    ),
    case(
        "unit_changes",
        to("M", currencies),
        TEN_A_DAY,
        to("M", BILLS.assign(currency="USD")),
        (to("M", currencies, by="currency"), [290, *GAP]),
    ),
    case(
        "thousands_or_decimals",
        to("M", german.astype({"kwh": float})),
        [1310, 3.1, 1290, 2.9, 1310, 3.1],
        to("M", german, decimal=","),
    ),
    case("infinite_value", to("M", second("kwh", float("inf"))), TEN_A_DAY, CLEAN, (to("M", second("kwh", NAN)), GAP)),
]

short_years = BILLS.assign(start=["1/1/24", "1/2/24", "1/3/24"], end=["31/1/24", "29/2/24", "31/3/24"])
firsts = pd.DataFrame({"start": ["01/01/2024", "01/02/2024", "01/03/2024"], "kwh": TEN_A_DAY})
sas = BILLS.assign(start=[23376, 23407, 23436], end=[23406, 23435, 23466])
hours = pd.Series(10 / 24, pd.date_range("2024-01-01", "2024-03-31 23:00", freq="h"))
hourly = hours.to_period("h")
no_start = second("start", None)
mixed = pd.Series([310, 290], pd.Index([MONTHS[0], "FY24 P02"]))
years = dated([1200, 1200, 1500, 1200], "2020-12-31", "2021-12-31", "2023-03-31", "2024-03-31")
sundays = dated([70, 70], "2024-01-28", "2024-02-04")
quarters = dated([90, 90, 90], "2024-03-01", "2024-06-01", "2024-09-01")
late = pd.Series(
    [310, 290, 310], pd.to_datetime(["2024-01-31 15:00", "2024-02-29 15:00", "2024-03-31 15:00"], utc=True)
)
next_firsts = pd.DataFrame({"end": pd.to_datetime(["2024-02-01", "2024-03-01", "2024-04-01"]), "kwh": TEN_A_DAY})
marches = pd.Series({"Mar 2023": 1200, "Mar 2024": 2400})
reads = pd.DataFrame({"end": pd.date_range("2024-01-10", periods=7, freq="30D").delete(3), "kwh": 300})
halves = pd.DataFrame(
    [[10, 10, 10, 10], [NAN, 60, NAN, 60]],
    pd.Index(["A", "B"], name="ticker"),
    pd.date_range("2024-03-31", periods=4, freq="QE"),
)
DATES = [
    case("bad_date", to("M", short_years), TEN_A_DAY, CLEAN, to("M", short_years, date_format="%d/%m/%y")),
    case(
        "date_not_in_format",
        to("M", short_years, date_format="%d/%m/%Y"),
        TEN_A_DAY,
        to("M", short_years, date_format="%d/%m/%y"),
    ),
    case(
        "day_or_month_first",
        to("M", firsts),
        TEN_A_DAY,
        to("M", firsts, date_format="%d/%m/%Y"),
        (to("D", firsts, date_format="%m/%d/%Y"), TEN_A_DAY),
    ),
    case("placeholder_date", to("M", second("end", "9999-12-31")), TEN_A_DAY, CLEAN, (to("M", BILLS.drop(1)), GAP)),
    case(
        "early_serial",
        to("M", sas),
        TEN_A_DAY,
        to(
            "M",
            sas.assign(**{side: pd.to_datetime(sas[side], unit="D", origin="1960-01-01") for side in ("start", "end")}),
        ),
    ),
    case(
        "other_era",
        to("Y", pd.Series({"FY2566": 5}), **DECEMBER),
        [5],
        to(pd.Period("2023"), pd.Series({f"FY{2566 - 543}": 5}), **DECEMBER),
    ),
    case("no_date", to("M", pd.concat([BILLS, rows((None, None, 910))])), TEN_A_DAY, CLEAN),
    case("no_days", to("M", second("end", "2024-01-29")), TEN_A_DAY, CLEAN),
    case("too_long", to("M", second("end", "2999-12-31")), TEN_A_DAY, CLEAN),
    case(
        "bad_length",
        to("M", BILLS, end="end", days=[31, -29, 31]),
        TEN_A_DAY,
        to("M", BILLS, end="end", days=[31, 29, 31]),
    ),
    case("missing_side", to("M", no_start), TEN_A_DAY, CLEAN, to("M", no_start, kind="stock")),
    case(
        "lengths_unknown",
        to("M", second("end", "soon").drop(columns="start"), {"errors": "skip_rows"}),
        TEN_A_DAY,
        to("M", BILLS.drop(columns="start")),
    ),
    case("shorter_than_a_day", to("M", hours), TEN_A_DAY, to("M", hours.resample("D").sum())),
    case("periods_within_days", to("M", hourly), TEN_A_DAY, to("M", hourly.groupby(hourly.index.asfreq("D")).sum())),
    case(
        "time_of_day",
        lambda: pdcal.last_twelve_months(pd.Timestamp("2021-12-31 09:00")),
        [5],
        to(pdcal.last_twelve_months(pd.Timestamp("2021-12-31 09:00").normalize()), series([5])),
    ),
    case(
        "mixed_periods",
        to("M", pd.Series([310, 290], pd.Index([MONTHS[0], "2024-02-29"]))),
        [310, 290],
        to("M", BILLS[:2]),
        to("M", mixed, **DECEMBER),
    ),
    case("snapped_too_far", to("M", BILLS, snap=40), TEN_A_DAY, to("M", BILLS, snap=3)),
    case(
        "irregular_dates",
        to("Y", years),
        [1200, 1200, 1125, 1275, 300],
        to("Y", years, PARTIAL, months=12),
        to("Y", years, PARTIAL, start=years.index - pd.offsets.MonthBegin(12), end=years.index),
        (to("Y", years.to_period("D"), PARTIAL), [1200, 1200, NAN, 1500, 1200]),
        (to("Y", years, PARTIAL, months=[12, 12, 15, 12]), [1200, 1200, 1200, 1200, 300]),
    ),
    case(
        "first_or_last_day",
        to("M", sundays, PARTIAL),
        [40, 100],
        to("M", sundays, PARTIAL, start=sundays.index),
        to("M", sundays.rename_axis("start"), PARTIAL),
        (to("M", sundays, PARTIAL, end=sundays.index), [100, 40]),
        (to("M", sundays.rename_axis("end"), PARTIAL), [100, 40]),
        (to("M", sundays.to_period("M")), [70, 70]),
    ),
    case(
        "first_or_last_month",
        to("Q", quarters),
        [90, 90, 90],
        to("Q", quarters, end=quarters.index.to_period("M")),
        to("Q", quarters.rename_axis("end")),
        (to("Q", quarters, PARTIAL, start=quarters.index), [30, 90, 90, 60]),
        (to("Q", quarters.rename_axis("start"), PARTIAL), [30, 90, 90, 60]),
    ),
    case(
        "late_in_months",
        to("Q", late),
        [910],
        to("Q", late.set_axis(late.index.normalize())),
        (to("Q", late.tz_convert("Asia/Tokyo"), PARTIAL), [600, 310]),
    ),
    case(
        "ends_on_firsts",
        to("Q", next_firsts),
        [910],
        to("Q", next_firsts, closed="left"),
        (to("Q", next_firsts, PARTIAL, closed="right"), [900, 10]),
        (to("Q", next_firsts, PARTIAL, end=next_firsts["end"].dt.to_period("M")), [600, 310]),
    ),
    case(
        "spaced_months",
        to("Y", marches),
        [2100],
        to("Y", marches, months=12),
        to("Y", marches.rename({"Mar 2024": "Mar 2024 12m"})),
        (to("Y", marches, PARTIAL, months=1), [1200, 2400]),
    ),
    case(
        "missing_row",
        to("Y", reads, PARTIAL),
        [200, 1600],
        to("Y", reads, PARTIAL, days=30),
        to("Y", reads, PARTIAL, start=reads["end"] - pd.Timedelta(days=29)),
        (to("Y", years, PARTIAL, end=years.index, months=12), [1200, 1200, 1125, 1275, 300]),
    ),
    case(
        "blank_columns",
        to("Q", halves),
        [10] * 4 + [60, NAN, 60],
        to("Q", halves, months=3),
        (to("Q", halves, accept="blank_columns"), [10] * 4 + [30] * 4),
    ),
]

fiscal = pd.Series({"FY23": 120, "FY24": 240})
codes = pd.Series([10, 20], pd.Index([202405, 202406], name="period"))
numbered = pd.DataFrame({"fy": 2024, "n": [1, 2], "v": [90, 91]})
marks = pd.DataFrame({"y0": [2020], "p0": [4], "y1": [2021], "p1": [3], "v": [120]})
SIDES = {"start": ["y0", "p0"], "end": ["y1", "p1"]}
compustat = pd.DataFrame({"fyear": [2020], "fyr": [3], "v": [120]})
MOVED = {"period": "label", "year_end": ["JUN", "JUN", "DEC"]}
moved = pd.DataFrame({"label": ["3Q24", "4Q24", "FY24"], "v": [100, 100, 210]})
thirteen = pd.Series([100] * 12 + [30], [f"FY24 P{number}" for number in range(1, 14)])
so_far = pd.DataFrame({"end": NRF.quarters(2023).right, "v": [10, 20, 30, 40]})
LABELS = [
    case(
        "labels_without_calendar",
        to("Y", fiscal),
        [120, 240],
        to("Y", fiscal, **DECEMBER),
        (to("Y", fiscal, year_end="MAR"), [210]),
        (to(ISO.years(2023, 2024), fiscal, calendar=ISO), [120, 240]),
    ),
    case(
        "calendar_for_dates",
        to("M", BILLS, year_end="FEB"),
        TEN_A_DAY,
        CLEAN,
        (to("Y-FEB", BILLS, PARTIAL), [600, 310]),
    ),
    case("no_calendar", to("Y", fiscal, year_end=["12-31", None]), [120, 240], to("Y", fiscal, year_end=["DEC", 12])),
    case("bad_label", to("Y", fiscal.rename({"FY24": "FY24!"}), **DECEMBER), [120, 240], to("Y", fiscal, **DECEMBER)),
    case(
        "no_such_period",
        to("D", pd.Series({"2024-W05": 70}), **DECEMBER),
        [10] * 7,
        to("D", pd.Series({"2024-W05": 70}), calendar=ISO),
    ),
    case(
        "thirteenth_period",
        to("Y", thirteen, **DECEMBER),
        [1230],
        to("Y", thirteen, overlap="add", **DECEMBER),
        to("Y", thirteen, calendar=pdcal.FiscalCalendar.weekly("DEC", rule="fixed", weeks=4)),
    ),
    case(
        "calendar_or_fiscal_month",
        to("M", pd.Series({"Q2 FY14": 90, "2014-01": 20}), year_end="JUN"),
        [30, 30, 30, 20],
        to("M", pd.Series({"Q2 FY14": 90, "CY2014M01": 20}), year_end="JUN"),
        to("M", pd.Series({"Q2 FY14": 90, pd.Period("2014-01"): 20}), year_end="JUN"),
        (to("M", pd.Series({"Q2 FY14": 90, "FY2014 P01": 20}), year_end="JUN"), [20, NAN, NAN, 30, 30, 30]),
    ),
    case(
        "calendar_or_fiscal_months",
        to("Y", codes, year_end="MAR"),
        [30],
        to(pd.Period("2024Q2"), codes, PARTIAL),
        to(pd.Period("2023Q3"), codes.rename_axis("fiscal_period"), PARTIAL, year_end="MAR"),
    ),
    case(
        "unclear_numbers",
        to("Q", numbered, period=["fy", "n"], **DECEMBER),
        [90, 91],
        to("Q", numbered.rename(columns={"n": "quarter"}), period=["fy", "quarter"], **DECEMBER),
        to("M", numbered.rename(columns={"n": "fiscal_period"}), period=["fy", "fiscal_period"], **DECEMBER),
        to("Q", numbered.assign(n=["Q1", "Q2"]), period=["fy", "n"], **DECEMBER),
    ),
    case(
        "unclear_periods_per_year",
        to("Y", marks, **SIDES),
        [90, 30],
        to("Y", marks, PARTIAL, date_format="%Y-%m", **SIDES),
        (to("Y", marks, PARTIAL, date_format="%Y-%q", **SIDES), [30, 90]),
    ),
    case(
        "month_ends_nothing",
        to("Y", pd.Series({"Jun-23A": 120, "Jun-24A": 240}), **DECEMBER),
        [180],
        to("Y", pd.Series({"Jun-23A": 120, "Jun-24A": 240}), year_end="JUN"),
    ),
    case(
        "month_label_length",
        to("M", pd.Series({"Jun-24A": 120}), year_end="JUN"),
        [10] * 12,
        to("M", pd.Series({"FY24": 120}), year_end="JUN"),
        (to("M", pd.Series({"H2 FY24": 120}), year_end="JUN"), [20] * 6),
        (to("M", pd.Series({"Q4 FY24": 120}), year_end="JUN"), [40] * 3),
        (to("M", pd.Series({"Jun FY24": 120}), year_end="JUN"), [120]),
    ),
    case(
        "year_naming",
        to("Y", compustat, period="fyear", year_end="fyr"),
        [90],
        to(pd.Period("2020"), compustat, PARTIAL, period="fyear", year_end="fyr", named_by="majority"),
        to(pd.Period("2019"), compustat, PARTIAL, period="fyear", year_end="fyr", named_by="end"),
    ),
    case(
        "transition_label",
        to("Y", moved.replace("FY24", "TP24"), **MOVED),
        [410],
        to("Y", moved.replace("FY24", "2H24"), **MOVED),
    ),
    case(
        "transition_period",
        to("Y", moved, **MOVED),
        [410],
        to("Y", moved.replace("FY24", "2H24"), **MOVED),
        (to("Y", moved.replace("FY24", "12M24"), **MOVED), [210]),
    ),
    case(
        "just_past_year_end",
        to("Q", so_far, kind="cumulative", year_end="JAN"),
        [10] * 4,
        to(NRF.quarters(2023), so_far, kind="cumulative", calendar=NRF),
    ),
]

items = rows((*JAN, "sales", 310), (*JAN, "stock", 50), columns=("item", "v"))
named = BILLS.assign(inventory=50, margin_pct=[10, 20, 30], cik=320193).rename(columns={"kwh": "revenue"})
forecasts = series([100, 110, 120]).to_frame("v").assign(type=["A", "A", "E"])
MARKS = [
    case("bad_kind", to("M", BILLS, kind=["flow", "sum", "flow"]), TEN_A_DAY, to("M", BILLS, kind=["flow"] * 3)),
    case(
        "mixed_kinds",
        to("M", items, kind=["flow", "stock"]),
        [310, 50],
        to("M", items, kind=["flow", "stock"], by="item"),
    ),
    case(
        "not_a_flow",
        to("Q", named),
        [910, 50, 20],
        to(
            "Q",
            named,
            kind={"inventory": "stock"},
            values=["revenue", "inventory", "margin_pct"],
            per={"margin_pct": "revenue"},
        ),
        (to("Q", named, kind="flow", values="inventory"), [150]),
    ),
    case("no_vintage", to("M", BILLS, vintage=[1, None, 1]), TEN_A_DAY, to("M", BILLS, vintage=[1, 1, 1])),
    case(
        "bad_estimate_mark",
        to("M", BILLS, estimated=["A", "C", "E"]),
        TEN_A_DAY,
        to("M", BILLS, estimated=pd.Series(["A", "C", "E"]) == "E"),
    ),
    case(
        "bad_alterability", to("M", BILLS, alterability=[0, -1, 0]), TEN_A_DAY, to("M", BILLS, alterability=[0, 0, 0])
    ),
    case(
        "closes_before_opening",
        to("M", BILLS, active=(MAR[1], JAN[0])),
        TEN_A_DAY,
        to("M", BILLS, active=(JAN[0], MAR[1])),
    ),
    case(
        "outside_active_days",
        to("M", BILLS, active=(None, FEB[1])),
        TEN_A_DAY,
        to("M", BILLS, active=(None, MAR[1])),
        (to("M", BILLS[:2], active=(None, FEB[1])), [310, 290]),
    ),
    case(
        "unused_marks",
        to("LTM", forecasts),
        [110],
        to("LTM", forecasts, estimated="type"),
        (to("LTM", forecasts, estimated=False), [120]),
    ),
]

CASES = LAYOUT + NUMBERS + DATES + LABELS + MARKS
