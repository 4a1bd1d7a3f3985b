"""Tables whose time is a fiscal year's number, a code, a month's name or a pair of numbered periods."""

import datetime as dt
import io
import pickle

import pandas as pd
import pytest

from pdcal import CalendarizeError, FiscalCalendar
from tests.expect import doubted, refused

ISO, NRF, BROADCAST = FiscalCalendar.iso(), FiscalCalendar.nrf(), FiscalCalendar.broadcast()
SIDES = {"start": ["startYear", "startPeriod"], "end": ["endYear", "endPeriod"]}


def spans(frame, **description):
    fit = frame.assign(v=1.0).calendarize(values="v", **description).fit("D", method="prorata")
    return [f"{row.start:%Y-%m-%d} {row.end:%Y-%m-%d}" for row in fit.spans.itertuples()]


def labelled(labels, name="label", **description):
    return spans(pd.DataFrame({name: labels}), period=name, **description)


def benchmarks(*rows):
    return pd.DataFrame(rows, columns=SIDES["start"] + SIDES["end"])


def test_the_uks_tax_years():
    tax = pd.Series({"2021-22": 3650, "2022-23": 7300}).calendarize(year_end="5 April")
    assert tax.to("Y", method="prorata").to_dict() == {pd.Period("2022"): pytest.approx(95 * 10 + 270 * 20)}


@pytest.mark.parametrize(
    ("label", "description", "span"),
    [
        ("Tax year 2021 to 2022", {"year_end": "5 April"}, "2021-04-06 2022-04-05"),
        ("H2 2021/22", {"year_end": "5 April"}, "2021-10-06 2022-04-05"),
        ("2021-22 M01", {"year_end": "5 April"}, "2021-04-06 2021-05-05"),
        ("Q1 2021", {"year_end": "0715", "named_by": "start"}, "2021-07-16 2021-10-15"),
        ("F1Q24", {"year_end": "SEP"}, "2023-10-01 2023-12-31"),
        ("F2H24E", {"year_end": "SEP"}, "2024-04-01 2024-09-30"),
        ("C1Q24", {"year_end": "SEP"}, "2024-01-01 2024-03-31"),
        *[(year, {"year_end": "SEP"}, "2023-10-01 2024-09-30") for year in ("FY 2024 Est", "2024P", "2024B", "12M24")],
        ("Nov FY24", {"year_end": "SEP"}, "2023-11-01 2023-11-30"),
        ("Mar FY24", {"calendar": BROADCAST}, "2024-02-26 2024-03-31"),
        ("Feb 2024", {"calendar": BROADCAST}, "2024-01-29 2024-02-25"),
        ("2023 P02", {"calendar": FiscalCalendar.weekly("DEC", rule="fixed")}, "2023-01-29 2023-02-25"),
    ],
)
def test_a_label_and_its_days(label, description, span):
    assert labelled([label], **description) == [span]


def test_a_column_of_days_that_a_csv_file_turned_into_numbers():
    frame = pd.read_csv(io.StringIO("firm,fy,fye\na,2024,0930\nb,2024,0405\nc,2024,1231\n"))
    description = {"by": "firm", "period": "fy", "year_end": "fye"}
    assert spans(frame, **description) == ["2023-10-01 2024-09-30", "2023-04-06 2024-04-05", "2024-01-01 2024-12-31"]
    with refused("no_calendar", "row 1", "'5 April'"):
        spans(frame.iloc[[1]], **description)
    assert spans(frame.iloc[[1]].assign(fye="5 April"), **description) == ["2023-04-06 2024-04-05"]


@pytest.mark.parametrize(
    ("columns", "period", "year_end", "by_majority", "by_end"),
    [
        ({"fyear": 2020, "fyr": 3}, "fyear", "fyr", "2020-04-01 2021-03-31", "2019-04-01 2020-03-31"),
        ({"FYEAR": 2020.0, "FYR": 5.0}, "fyear", "fyr", "2020-06-01 2021-05-31", "2019-06-01 2020-05-31"),
        ({"Fyearq": 2020, "FQTR": 1}, ["Fyearq", "FQTR"], 1, "2020-02-01 2020-04-30", "2019-02-01 2019-04-30"),
        ({"datafqtr": "2020Q4"}, "datafqtr", "MAR", "2021-01-01 2021-03-31", "2020-01-01 2020-03-31"),
        ({"year": 2020, "fyr": 3}, "year", "fyr", "2020-04-01 2021-03-31", "2019-04-01 2020-03-31"),
        ({"year": 2020}, "year", "2 January", "2020-01-03 2021-01-02", "2019-01-03 2020-01-02"),
    ],
)
def test_years_that_are_probably_not_named_by_their_end(columns, period, year_end, by_majority, by_end):
    frame, description = pd.DataFrame(columns, [0]), {"period": period, "year_end": year_end}
    with doubted("year_naming", "row 0", "named_by='majority'", "named_by='end'"):
        assert spans(frame, **description) == [by_end]
    assert spans(frame, **description, named_by="majority") == [by_majority]
    assert spans(frame, **description, named_by="end") == [by_end]


def test_only_the_compustat_rows_that_would_move_are_flagged():
    frame = pd.DataFrame({"gvkey": [1, 2, 3], "fyear": 2020, "fyr": [6, 3, 12], "sale": 1.0})
    description = {"by": "gvkey", "period": "fyear", "year_end": "fyr"}
    assert spans(frame.drop(index=1), **description) == ["2019-07-01 2020-06-30", "2020-01-01 2020-12-31"]
    with doubted("year_naming", "row 1"):
        fit = frame.calendarize(**description).fit("M")
    assert len(pickle.loads(pickle.dumps(fit)).problems) == 1


@pytest.mark.parametrize(
    ("description", "problem"),
    [
        ({"named_by": "start"}, ("argument", "year_end=")),
        ({"named_by": "start", "calendar": NRF}, ("argument", "named_by=")),
        ({"named_by": "middle", "year_end": 3}, ("argument", "named_by='middle'")),
    ],
)
def test_named_by_is_refused_where_it_can_do_nothing(description, problem):
    with refused(*problem):
        labelled([2020], **description)


@pytest.mark.parametrize(
    ("labels", "description", "first"),
    [
        (["Jun-24A", "Jun-25E"], {"year_end": "JUN"}, "2023-07-01 2024-06-30"),
        (["Mar-24A", "Mar-26E"], {"year_end": "MAR", "named_by": "start"}, "2023-04-01 2024-03-31"),
        (["Jun-24A", "Dec-24E"], {"year_end": "JUN"}, "2024-01-01 2024-06-30"),
        (["Sep-24E", "Jun-24A"], {"year_end": "DEC"}, "2024-07-01 2024-09-30"),
        (["Jun-24A", "Jul-24F"], {"year_end": "MAR"}, "2024-06-01 2024-06-30"),
        (["Jan-24A", "Jan-25E"], {"calendar": NRF}, "2023-01-29 2024-02-03"),
        (["Apr-24A", "Apr-25E"], {"year_end": "5 April"}, "2023-04-06 2024-04-05"),
        (["March 2024", "April 2024"], {"calendar": BROADCAST}, "2024-02-26 2024-03-31"),
    ],
)
def test_the_spacing_of_months_says_what_ends_in_them(labels, description, first):
    assert labelled(labels, **description)[0] == first


def test_each_series_has_its_own_spacing_of_months():
    frame = pd.DataFrame({"k": list("aabb"), "label": ["Jun-23A", "Jun-24A", "Mar-24A", "Jun-24A"]})
    assert spans(frame, by="k", period="label", year_end="JUN")[1::2] == [
        "2023-07-01 2024-06-30",
        "2024-04-01 2024-06-30",
    ]


def test_a_month_that_could_end_several_spans_is_flagged():
    with doubted("month_label_length", "'FY24'"):
        assert labelled(["Jun-24A"], year_end="JUN") == ["2023-07-01 2024-06-30"]
    assert labelled(["FY24"], year_end="JUN") == ["2023-07-01 2024-06-30"]
    with doubted("month_label_length", "'Dec-23A'", "12"):
        labelled(["Dec-22A", "Dec-23A", "Mar-24A", "Jun-24A"], year_end="DEC")
    assert labelled(["FY22", "FY23", "Mar-24A", "Jun-24A"], year_end="DEC")[1:3] == [
        "2023-01-01 2023-12-31",
        "2024-01-01 2024-03-31",
    ]


@pytest.mark.parametrize(
    ("labels", "year_end"), [(["Jun-23A", "Jun-24A"], "DEC"), (["Jun-24A"], "DEC"), (["Apr-24", "May-24"], "5 April")]
)
def test_a_month_that_ends_no_known_span_is_refused(labels, year_end):
    with refused("month_ends_nothing", "row 0"):
        labelled(labels, year_end=year_end)


def test_marked_months_need_a_calendar_and_plain_ones_do_not():
    with refused("labels_without_calendar", "year_end="):
        labelled(["Jun-23A", "Jun-24A"])
    assert labelled(["Jun 2024", "Jul 2024"])[0] == "2024-06-01 2024-06-30"


@pytest.mark.parametrize("name", ["code", "period", "yearweek"])
@pytest.mark.parametrize("write", [int, float, str, lambda code: f"{code // 100}-{code % 100:02}"])
def test_week_codes(name, write):
    weeks = [(2020, 21), (2020, 52), (2020, 53), (2021, 1)]
    expected = [f"{dt.date.fromisocalendar(*week, 1)} {dt.date.fromisocalendar(*week, 7)}" for week in weeks]
    assert labelled([write(year * 100 + week) for year, week in weeks], name, calendar=ISO) == expected


@pytest.mark.parametrize(
    ("codes", "name", "description", "first"),
    [
        ([202312, 202401], "code", {"calendar": NRF}, "2023-12-31 2024-02-03"),
        ([202401, 202402], "period", {"calendar": NRF}, "2024-02-04 2024-03-02"),
        ([202401, 202402], "week", {"calendar": NRF}, "2024-02-04 2024-02-10"),
        ([202403, 202404], "yyyymm", {"calendar": BROADCAST}, "2024-02-26 2024-03-31"),
        ([20243, 20244], "code", {"year_end": "MAR"}, "2023-10-01 2023-12-31"),
        ([202304, 202401], "code", {"year_end": "MAR"}, "2023-01-01 2023-03-31"),
        ([202401, 202402], "quarter", {"year_end": "MAR"}, "2023-04-01 2023-06-30"),
        ([202405, 202406], "fiscal_period", {"year_end": "MAR"}, "2023-08-01 2023-08-31"),
        ([202403, 202406], "fiscal_period", {"year_end": "DEC"}, "2024-03-01 2024-03-31"),
        ([202405, 202406], "code", {"year_end": "DEC"}, "2024-05-01 2024-05-31"),
        ([202405, 202406], "period", {}, "2024-05-01 2024-05-31"),
    ],
)
def test_codes_of_periods_and_quarters(codes, name, description, first):
    assert labelled(codes, name, **description)[0] == first


@pytest.mark.parametrize(
    ("codes", "name", "description", "problem"),
    [
        ([202401, 202402], "code", {"calendar": NRF}, ("unclear_numbers", "'quarter'", "'fiscal_period'", "'week'")),
        ([202304, 202401], "period", {"calendar": NRF}, ("unclear_numbers", "'quarter'", "'fiscal_period'", "'week'")),
        (
            [202405, 202406],
            "period",
            {"year_end": "MAR"},
            ("calendar_or_fiscal_months", "year_end=", "'fiscal_period'"),
        ),
        (["2024-05", "2024-06"], "month", {"calendar": NRF}, ("calendar_or_fiscal_months",)),
        ([202403, 202406], "period", {}, ("spaced_months", "months=")),
        ([202152, 202153], "code", {"calendar": ISO}, ("no_such_period", "row 1")),
        ([202052, 202053], "code", {"year_end": "DEC"}, ("no_such_period",)),
        ([202052, 202053], "code", {}, ("labels_without_calendar",)),
        ([202401, 202402], "week", {}, ("labels_without_calendar",)),
        ([202401, 202402], "quarter", {}, ("labels_without_calendar", "year_end=")),
        ([20241, 20242], "code", {}, ("labels_without_calendar", "year_end=")),
    ],
)
def test_codes_that_do_not_show_what_they_count(codes, name, description, problem):
    with refused(*problem):
        labelled(codes, name, **description)


def test_codes_of_the_months_in_which_quarters_end():
    frame = pd.DataFrame({"code": [202403, 202406, 202409]})
    assert spans(frame, end="code")[1] == "2024-04-01 2024-06-30"


@pytest.mark.parametrize(
    ("rows", "description", "first"),
    [
        ([(2020, 1, 2020, 12)], {}, "2020-01-01 2020-12-31"),
        ([(2020, 7, 2021, 6), (2021, 7, 2022, 6)], {}, "2020-07-01 2021-06-30"),
        ([(2020, 1, 2020, 4), (2021, 1, 2021, 4)], {}, "2020-01-01 2020-12-31"),
        ([(2020, "Q2", 2021, "Q1")], {}, "2020-04-01 2021-03-31"),
        ([(2020, 7, 2021, 7)], {"closed": "left"}, "2020-07-01 2021-06-30"),
        ([(2020, 6, 2021, 6)], {"closed": "right"}, "2020-07-01 2021-06-30"),
        ([(2023, 1, 2023, 12), (2024, 1, 2024, 3)], {"calendar": NRF}, "2023-01-29 2024-02-03"),
    ],
)
def test_numbered_periods_that_read_one_way(rows, description, first):
    assert spans(benchmarks(*rows), **SIDES, **description)[0] == first


@pytest.mark.parametrize(
    ("rows", "date_format", "first"),
    [
        ([(2020, 4, 2021, 3), (2021, 4, 2022, 3)], "%Y-%m", "2020-04-01 2021-03-31"),
        ([(2020, 2, 2021, 1), (2021, 2, 2022, 1)], "%Y-%q", "2020-04-01 2021-03-31"),
        ([(2020, 1, 2020, 4)], "%Y-%q", "2020-01-01 2020-12-31"),
        ([(2020, 1, 2020, 1), (2021, 1, 2021, 1)], "%Y", "2020-01-01 2020-12-31"),
        ([(2020, 1, 2020, 6), (2021, 1, 2021, 6)], "%Y-%m", "2020-01-01 2020-06-30"),
    ],
)
def test_numbered_periods_that_need_the_periods_in_a_year(rows, date_format, first):
    with refused("unclear_periods_per_year", date_format):
        spans(benchmarks(*rows), **SIDES)
    assert spans(benchmarks(*rows), **SIDES, date_format=date_format)[0] == first


@pytest.mark.parametrize(
    ("word", "calendar", "span"),
    [
        ("Month", None, "2020-02-01 2020-03-31"),
        ("Quarter", None, "2020-04-01 2020-09-30"),
        ("Week", ISO, "2020-01-06 2020-01-19"),
    ],
)
def test_the_columns_names_say_what_numbered_periods_are(word, calendar, span):
    frame = pd.DataFrame({"year": [2020], f"start{word}": 2, f"end{word}": 3})
    assert spans(frame, start=["year", f"start{word}"], end=["year", f"end{word}"], calendar=calendar) == [span]


def test_numbered_periods_are_fiscal_only_if_their_columns_say_so():
    frame = benchmarks((2021, 1, 2021, 6))
    with refused("calendar_or_fiscal_months", "year_end=", "'startFiscalYear'"):
        spans(frame, **SIDES, year_end="MAR")
    frame.columns = ["startFiscalYear", "startPeriod", "endFiscalYear", "endPeriod"]
    sides = {"start": list(frame)[:2], "end": list(frame)[2:]}
    assert spans(frame, **sides, year_end="MAR") == ["2020-04-01 2020-09-30"]


def test_a_wrong_numbered_period_names_its_row():
    with refused("no_such_period", "row 1", "'2021 5'"):
        spans(benchmarks((2020, 1, 2020, 4), (2021, 1, 2021, 5)), **SIDES, date_format="%Y-%q")


@pytest.mark.parametrize("empty", [[], ()])
@pytest.mark.parametrize("argument", ["period", "start", "end"])
def test_an_empty_list_of_columns_is_refused(argument, empty):
    with pytest.raises(CalendarizeError, match=f"{argument}="):
        spans(pd.DataFrame({"fy": [2020, 2021]}), **{argument: empty})
