import pandas as pd
import pytest
from pandas.testing import assert_series_equal

import pdcal
from pdcal import FiscalCalendar
from tests.cases import years
from tests.expect import refused
from tests.reading.test_time import days_read, series

YEAR, Q3, H1 = ("2023-04-01", "2024-03-31"), ("2023-10-01", "2023-12-31"), ("2023-04-01", "2023-09-30")
FORMS = {
    YEAR: [
        "FY24",
        "FY 2024",
        "fy2024",
        "2024A",
        "2024E",
        "2023-24",
        "2023/24",
        "2023\N{EN DASH}2024",
        2024,
        2024.0,
        " FY'24 ",
        "FY2023-24",
        "23/24",
        "F24",
        "FY24E",
    ],
    Q3: [
        "Q3 FY24",
        "3Q24",
        "2024-Q3",
        "2024Q3",
        "Q3 2024",
        "FY24Q3",
        "Q3'24",
        "3QFY24",
        "Q3 2023-24",
        "Q324",
        "q3-2024",
        "3Q24E",
        "CY2023Q4",
    ],
    H1: ["H1 2024", "1H24", "2024H1", "6M24"],
    ("2023-10-01", "2023-10-31"): ["FY24 P07", "2024 P7", "P07 2024", "2024M07", "Period 7 FY24"],
    ("2023-04-01", "2023-12-31"): ["9M24", "9M FY2024"],
}


@pytest.mark.parametrize(("label", "span"), [(label, span) for span, labels in FORMS.items() for label in labels])
def test_every_form_of_label(label, span):
    assert days_read(series([label]).calendarize(year_end="MAR")) == [span]


@pytest.mark.parametrize(
    ("label", "calendar", "span"),
    [
        ("FY2023", FiscalCalendar.weekly("JAN", "SUN", "nearest", named_by="start"), ("2023-01-30", "2024-01-28")),
        ("FY2023", FiscalCalendar("JAN"), ("2022-02-01", "2023-01-31")),
        ("FY2023", FiscalCalendar("MAR", named_by="start"), YEAR),
        ("2023-24", FiscalCalendar("MAR", named_by="start"), YEAR),
        ("FY99", FiscalCalendar("DEC"), ("1999-01-01", "1999-12-31")),
        ("2024-W05", FiscalCalendar.iso(), ("2024-01-29", "2024-02-04")),
        ("2024-W05", FiscalCalendar.mmwr(), ("2024-01-28", "2024-02-03")),
        ("FY23 P12", FiscalCalendar.nrf(), ("2023-12-31", "2024-02-03")),
    ],
)
def test_the_calendar_decides_what_a_label_means(label, calendar, span):
    assert days_read(series([label]).calendarize(calendar=calendar)) == [span]


def test_2001_02_is_a_year_among_pairs_of_years_and_a_month_among_months():
    pairs = series(["2001-02", "2002-03"])
    assert days_read(pairs.calendarize(year_end=6))[0] == ("2001-07-01", "2002-06-30")
    with refused("labels_without_calendar", "'2001-02'", "year_end="):
        pairs.calendarize.to("Y")
    assert days_read(series(["2001-02", "2001-03"]).calendarize)[0] == ("2001-02-01", "2001-02-28")


@pytest.mark.parametrize("index", [["FY24"], ["2024Q1"], [2023, 2024], pd.RangeIndex(2020, 2024)])
def test_a_label_without_a_calendar_is_an_error(index):
    with refused("labels_without_calendar", "year_end="):
        series(index).calendarize.to("Y")


@pytest.mark.parametrize(
    ("name", "parts", "level"),
    [
        ("period", range(1, 13), "periods"),
        ("number", range(1, 13), "periods"),
        ("FiscalQuarter", range(1, 5), "quarters"),
        ("n", range(1, 5), "quarters"),
        ("fp", ["Q1", "Q2", "Q3", "Q4"], "quarters"),
        ("wk", range(1, 53), "weeks"),
    ],
)
def test_a_year_and_a_number(name, parts, level):
    frame = series(pd.MultiIndex.from_product([[2021, 2022], parts], names=["fy", name])).reset_index(name="sales")
    expected = frame["sales"].set_axis(getattr(FiscalCalendar.nrf(), level)(2021, 2022)).calendarize.to("M")
    result = frame.calendarize(period=["fy", name], calendar=FiscalCalendar.nrf()).to("M")
    assert list(result) == ["sales"]
    assert_series_equal(result["sales"], expected)


@pytest.mark.parametrize(
    ("name", "fy", "numbers"), [("n", 2024, [1, 2]), ("period", [2023, 2024], [4, 1]), ("month", 2024, [1, 12])]
)
def test_numbers_that_could_count_several_things_are_refused(name, fy, numbers):
    with pytest.raises(pdcal.CalendarizeError, match="fiscal_period"):
        pd.DataFrame({"fy": fy, name: numbers, "v": 1.0}).calendarize(period=["fy", name], year_end="MAR")


def test_each_row_may_have_its_own_year_end_or_calendar():
    frame = pd.DataFrame(
        {"firm": list("aabb"), "fy": ["FY21", "FY22"] * 2, "month": ["Mar", 3, "6", "JUNE"], "v": [1.0, 2, 3, 4]}
    )
    expected = pd.concat(
        {"a": years([1.0, 2], "2021").calendarize.to("Q"), "b": years([3.0, 4], "2021", "Y-JUN").calendarize.to("Q")}
    )
    assert frame.calendarize(by="firm", period="fy", year_end="month").to("Q")["v"].equals(expected)
    frame["month"] = frame["month"].map(FiscalCalendar)
    assert frame.calendarize(by="firm", period="fy", calendar="month").to("Q")["v"].equals(expected)


@pytest.mark.parametrize(
    ("label", "description", "problem"),
    [
        ("2015-W53", {"calendar": FiscalCalendar.mmwr()}, ("no_such_period", "row 1", "'2015-W53'")),
        ("Q5 2024", {"year_end": 3}, ("no_such_period", "row 1")),
        ("2024-W05", {"year_end": 3}, ("no_such_period", "row 1")),
        ("2023-24", {"year_end": 12}, ("no_such_period", "row 1")),
        ("2023-25", {"year_end": 3}, ("bad_label", "row 1")),
        ("TTM", {"year_end": 3}, ("bad_label", "row 1")),
        ("FY24", {"year_end": [3, None]}, ("no_calendar", "row 1")),
        ("FY24", {"calendar": "NRF"}, ("argument", "year_end='MAR'")),
        ("FY24", {"calendar": FiscalCalendar(3), "year_end": 3}, ("argument", "calendar=")),
    ],
)
def test_a_wrong_label_names_its_row(label, description, problem):
    with refused(*problem):
        pd.DataFrame({"fy": ["FY10", label], "v": 1.0}).calendarize(period="fy", **description).to("Y")


def test_a_calendar_cannot_reinterpret_periods():
    with refused("calendar_for_dates"):
        years([1.0], freq="Y").calendarize(year_end="MAR")


def test_periods_across_the_columns_get_a_hint():
    with refused("no_time", "period='columns'"):
        pd.DataFrame({"cap": [1.0], "FY24": [2.0]}, ["AAPL"]).calendarize(values="cap", year_end=9)


@pytest.mark.parametrize(("name", "parts"), [("fq", ["Q1", "Q2", "Q3", "Q4"]), ("quarter", [1, 2, 3, 4])])
def test_a_year_and_a_part_in_the_index_are_not_taken_for_keys(name, parts):
    index = pd.MultiIndex.from_product([["A"], [2023, 2024], parts], names=["firm", "fy", name])
    assert pd.Series(100.0, index).calendarize(year_end="JUN").to("Y").to_dict() == {("A", pd.Period("2023")): 400}


def test_months_by_name_and_calendar_labels_without_a_calendar():
    frame = pd.DataFrame({"fy": 2024, "month": ["Apr", "March"], "v": [1.0, 2.0]})
    spans = days_read(frame.calendarize(period=["fy", "month"], year_end="MAR"))
    assert spans == [("2023-04-01", "2023-04-30"), ("2024-03-01", "2024-03-31")]
    assert days_read(series(["CY2024Q1"]).calendarize) == [("2024-01-01", "2024-03-31")]


@pytest.mark.parametrize("months", [["2023-03", "2023-06", "2023-09"], ["Mar 2022", "Mar 2023"]])
def test_evenly_spaced_months_are_not_taken_for_single_months(months):
    with refused("spaced_months", "months="):
        series(months).calendarize.to("Y", incomplete="estimate")
