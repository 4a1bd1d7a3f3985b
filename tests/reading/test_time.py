"""Where spans come from. Each form must give the days that a plain table of first and last days gives."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import pdcal
from tests.cases import table, years
from tests.expect import refused

VALUES = [1200.0, 1500.0, 1320.0, 1410.0]
FIRSTS = pd.date_range("2019-04-01", periods=4, freq="YS-APR")
LASTS = pd.date_range("2020-03-31", periods=4, freq="YE-MAR")


def days_read(described):
    """The first and last day of each span, seen through the result: days are constant within a span pro rata."""
    days = described.to("D", method="prorata").squeeze().dropna()
    runs = days.index.to_series().groupby((~np.isclose(days, days.shift())).cumsum())
    return [(str(first), str(last)) for first, last in zip(runs.min(), runs.max(), strict=True)]


def series(index):
    return pd.Series(np.arange(1, len(index) + 1) ** 2 * 1000.0, index)


APRIL_TO_MARCH = [(f"{year}-04-01", f"{year + 1}-03-31") for year in range(2019, 2023)]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020", periods=4, freq="Y-MAR"),
        pd.period_range("2020", periods=4, freq="Y-MAR").astype(object),
        pd.CategoricalIndex(pd.period_range("2020", periods=4, freq="Y-MAR")),
        FIRSTS,
        LASTS,
        pd.DatetimeIndex(FIRSTS.to_numpy()),
        pd.DatetimeIndex(LASTS.to_numpy()),
        pd.date_range("2020-03-31", periods=4, freq="BYE-MAR"),
        LASTS.tz_localize("Australia/Sydney"),
        LASTS.as_unit("s"),
        LASTS + pd.Timedelta("23:59:59.999"),
        pd.Index(LASTS.date),
        pd.IntervalIndex.from_arrays(FIRSTS, LASTS, closed="both").astype(str),
        pd.Index(LASTS.strftime("%Y-%m-%d")),
        pd.IntervalIndex.from_arrays(FIRSTS, LASTS, closed="both"),
        pd.IntervalIndex.from_arrays(FIRSTS, LASTS),
        pd.IntervalIndex.from_arrays(FIRSTS, LASTS).astype(object),
        pd.IntervalIndex.from_breaks(pd.date_range("2019-03-31", periods=5, freq="YE-MAR")),
        pd.IntervalIndex.from_breaks(pd.date_range("2019-04-01", periods=5, freq="YS-APR"), closed="left"),
        pd.interval_range(pd.Timestamp("2019-04-01"), periods=4, freq="12MS"),
    ],
    ids=lambda index: f"{index.dtype}-{index[0]}",
)
def test_every_index_of_april_to_march_years(index):
    assert days_read(series(index).calendarize) == APRIL_TO_MARCH


@pytest.mark.parametrize(
    ("index", "first_span"),
    [
        (pd.period_range("2024Q1", periods=3, freq="Q-JAN"), ("2023-02-01", "2023-04-30")),
        (pd.period_range("2024-01-06", periods=3, freq="W-SAT"), ("2023-12-31", "2024-01-06")),
        (pd.period_range("2024-01-07", periods=3, freq="4W"), ("2024-01-01", "2024-01-28")),
        (pd.period_range("2024-01", periods=3, freq="6M"), ("2024-01-01", "2024-06-30")),
        (pd.period_range("1500", periods=3, freq="Y-SEP"), ("1499-10-01", "1500-09-30")),
        (pd.date_range("2024-01-01", periods=3, freq="7D"), ("2024-01-01", "2024-01-07")),
        (pd.date_range("2024-01-15", periods=3, freq="SME", name="end"), ("2024-01-01", "2024-01-15")),
        (
            pd.Index([pd.Period("2020", "Y-DEC"), pd.Period("2021Q1", "Q"), pd.Period("2022", "Y-MAR")]),
            ("2020-01-01", "2020-12-31"),
        ),
    ],
    ids=str,
)
def test_periods_and_frequencies_are_read_by_their_dates(index, first_span):
    assert next(tuple(day.zfill(10) for day in span) for span in days_read(series(index).calendarize)) == first_span


@pytest.mark.parametrize("lost", [False, True])
@pytest.mark.parametrize(
    ("first", "freq", "first_span"),
    [
        ("2024-03-31", "QE", ("2024-01-01", "2024-03-31")),
        ("2024-02-01", "QS-FEB", ("2024-02-01", "2024-04-30")),
        ("2024-02-01", "MS", ("2024-02-01", "2024-02-29")),
        ("2024-03-29", "BME", ("2024-03-01", "2024-03-31")),
        ("2024-06-03", "BMS", ("2024-06-01", "2024-06-30")),
        ("2024-01-06", "W-SAT", ("2023-12-31", "2024-01-06")),
        ("2024-01-06", "4W-SAT", ("2023-12-10", "2024-01-06")),
        ("2017-09-30", pd.offsets.FY5253(weekday=5, startingMonth=9, variation="last"), ("2016-09-25", "2017-09-30")),
        (
            "2018-02-03",
            pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest"),
            ("2017-01-29", "2018-02-03"),
        ),
    ],
    ids=str,
)
def test_regular_dates_imply_their_spans_with_or_without_the_frequency(first, freq, first_span, lost):
    index = pd.date_range(first, periods=7, freq=freq)
    dated = series(pd.DatetimeIndex(index.to_numpy()[::-1]) if lost else index)
    spans = days_read(dated.calendarize(accept=["first_or_last_day", "first_or_last_month"]))
    assert (spans[0], len(spans)) == (first_span, 7)


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-01-10", "2024-02-12", "2024-03-11"],
        ["2021-12-31", "2022-12-31", "2023-03-31", "2023-06-30", "2023-09-30"],  # years, and then quarters
        ["2022-06-30", "2022-12-31", "2023-06-30", "2023-09-30", "2023-12-31", "2024-03-31"],
        ["2020-06-30", "2021-06-30", "2021-12-31", "2022-12-31"],  # a change of year end
        ["2024-03-31"],
        ["2022-04-05", "2023-04-05", "2024-04-05"],
    ],
)
def test_irregular_dates_are_refused_with_the_cure(dates):
    with pytest.raises(pdcal.CalendarizeError, match="end="):
        series(pd.DatetimeIndex(dates)).calendarize.to("M")


def test_each_series_of_a_panel_has_its_own_rhythm():
    panel = pd.concat({"march": series(LASTS), "june": series(pd.date_range("2020-06-30", periods=9, freq="QE"))})
    result = panel.calendarize.to_calendar_year()
    assert_series_equal(result["march"], series(LASTS).calendarize.to_calendar_year())
    assert result["june"].tolist() == [(16 + 25 + 36 + 49) * 1000]


@pytest.mark.parametrize(
    "convert",
    [
        lambda dates: dates.as_unit("ms"),
        lambda dates: dates.date,
        lambda dates: dates.tz_localize("America/New_York"),
        lambda dates: dates.tz_localize("Australia/Sydney").astype(object),
        lambda dates: pd.Categorical(dates),
        lambda dates: pd.array(dates.date, dtype=pd.ArrowDtype(pa.date32())),
        lambda dates: pd.array(dates.tz_localize("Asia/Tokyo"), dtype=pd.ArrowDtype(pa.timestamp("us", "Asia/Tokyo"))),
        lambda dates: dates.to_period("M"),
        lambda dates: dates.strftime("%Y%m%d").astype(int),
        lambda dates: (dates - pd.Timestamp("1899-12-30")).days,
        *(
            lambda dates, layout=layout: dates.strftime(layout)
            for layout in (
                "%Y-%m-%d",
                "%d/%m/%Y",
                "%m/%d/%Y",
                "%d.%m.%Y",
                "%Y/%m/%d",
                "%d %B %Y",
                "%b %d, %Y",
                " %d-%b-%Y ",
                "%Y-%m-%dT00:00:00+10:00",
                "%Y-%m",
                "%b %Y",
                "%A, %B %d, %Y",
                "%m/%d/%Y 12:00 AM",
            )
        ),
    ],
)
def test_every_type_and_spelling_of_date_column(convert):
    frame = pd.DataFrame({"Start": convert(FIRSTS), " END": convert(LASTS), "value": VALUES})
    assert days_read(frame.calendarize) == APRIL_TO_MARCH


def test_a_day_whose_first_moment_is_one_oclock():
    start = pd.DatetimeIndex(["2017-10-15"]).tz_localize("America/Sao_Paulo", nonexistent="shift_forward")
    frame = pd.DataFrame({"start": start, "end": [dt.date(2017, 10, 20)], "value": 6.0})
    assert days_read(frame.calendarize) == [("2017-10-15", "2017-10-20")]


@pytest.mark.parametrize(
    ("closed", "expected"),
    [
        ("both", ("2024-01-10", "2024-01-20")),
        ("left", ("2024-01-10", "2024-01-19")),
        ("right", ("2024-01-11", "2024-01-20")),
    ],
)
def test_an_explicit_closed_always_wins(closed, expected):
    frame = table(("2024-01-10", "2024-01-20", 5.0))
    assert days_read(frame.calendarize(closed=closed)) == [expected]
    assert days_read(
        series(pd.IntervalIndex.from_arrays(frame.start, frame.end, "left")).calendarize(closed=closed)
    ) == [expected]


def test_time_may_be_named_as_columns_levels_or_arrays():
    frame = pd.DataFrame({"a": FIRSTS, "b": LASTS, "value": VALUES})
    expected = years(VALUES).to_frame("value").calendarize.to_calendar_year()
    for described in (
        frame.calendarize(start="a", end="b"),
        frame.set_index(["a", "b"]).calendarize(start="a", end="b"),
        frame.set_index(["a", "b"]).rename_axis(["start", "end"]).calendarize,
        frame[["value"]].calendarize(start=FIRSTS.to_numpy(), end=list(LASTS)),
        frame[::-1].calendarize(start=frame.a, end=frame.b),
        frame.assign(fy=LASTS.to_period("Y-MAR")).calendarize(period="fy"),
        frame.assign(period=LASTS.to_period("Y-MAR")).calendarize,
    ):
        assert_frame_equal(described.to_calendar_year(), expected)


@pytest.mark.parametrize(
    ("start", "end", "problem"),
    [
        ("2010-05-01", "2010-05-36", ("bad_date", "row 1", "'2010-05-36'")),
        ("2010-05-01", "2010-04-20", ("no_days", "row 1")),
        ("2010-05-01", "9999-12-31", ("placeholder_date", "row 1", "9999-12-31")),
        ("2010-05-01 09:30", "2010-05-01 17:00", ("shorter_than_a_day", "row 1")),
        ("2010-05-01", "2010-05-31 25:00", ("bad_date", "row 1", "'2010-05-31 25:00'")),
        ("2010-05-01", "soon", ("bad_date", "row 1", "'soon'", "date_format=")),
        (None, "2010-05-31", ("missing_side", "row 1", "kind='stock'")),
        (None, None, ("no_date", "row 1")),
    ],
)
def test_a_wrong_date_names_its_row(start, end, problem):
    frame = pd.DataFrame({"start": ["2010-04-01", start], "end": ["2010-04-30", end], "value": 1.0})
    with refused(*problem):
        frame.calendarize.to("M")


def test_day_first_or_month_first_is_never_guessed():
    frame = pd.DataFrame({"start": ["01/02/2024"], "end": ["03/04/2024"], "value": 1.0})
    with refused("day_or_month_first", "date_format='%d/%m/%Y'", "date_format='%m/%d/%Y'"):
        frame.calendarize.to("M")
    assert days_read(frame.calendarize(date_format="%d/%m/%Y")) == [("2024-02-01", "2024-04-03")]
    assert days_read(frame.calendarize(date_format="%m/%d/%Y")) == [("2024-01-02", "2024-03-04")]


@pytest.mark.parametrize(
    ("value", "problem"),
    [(2024, ("bad_date", "year_end=")), (17, ("bad_date", "date_format=")), ("31/03/24", ("bad_date",))],
)
def test_integers_are_never_nanoseconds_and_centuries_are_not_guessed(value, problem):
    with refused(*problem):
        pd.DataFrame({"start": [value], "end": [value], "value": 1.0}).calendarize.to("M")


def test_a_table_without_time_says_how_to_give_it():
    with refused("no_time", "start=", "end="):
        pd.Series(VALUES).calendarize.to("M")
    with refused("periods_within_days"):
        series(pd.period_range("2024-01-01", periods=3, freq="h")).calendarize.to("M")


@pytest.mark.parametrize("freq", ["7D", "W-MON"])
def test_dates_called_start_begin_their_weeks_in_any_order(freq):
    weeks = series(pd.date_range("2024-01-01", periods=4, freq=freq, name="week_start"))
    for order in ([0, 1, 2, 3], [2, 0, 3, 1]):
        assert days_read(weeks.iloc[order].calendarize)[0] == ("2024-01-01", "2024-01-07")


@pytest.mark.parametrize("freq", ["7D", "W-SAT"])
def test_dates_called_ending_end_their_weeks(freq):
    weeks = series(pd.date_range("2024-01-06", periods=4, freq=freq, name="week_ending"))
    assert days_read(weeks.calendarize)[0] == ("2023-12-31", "2024-01-06")


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["Jan 14, 2023 - Feb 17, 2023", "Feb 18, 2023 - Mar 22, 2023"], {}),
        (["14/01/2023\u201317/02/2023", "18/02/2023 \u2013 22/03/2023"], {}),
        (["2023-01-14 to 2023-02-17", "2023-02-18 TO 2023-03-22"], {}),
        (["01/14/23 - 02/17/23", "02/18/23 - 03/22/23"], {"date_format": "%m/%d/%y"}),
    ],
)
def test_two_dates_in_one_cell(cells, options):
    described = pd.DataFrame({"billed": cells, "kwh": [1, 2]}).calendarize(period="billed", **options)
    assert days_read(described) == [("2023-01-14", "2023-02-17"), ("2023-02-18", "2023-03-22")]


def test_a_reversed_index_keeps_its_frequencys_meaning():
    weeks = series(pd.date_range("2024-01-01", periods=4, freq="7D"))
    assert days_read(weeks[::-1].calendarize) == days_read(weeks.calendarize)
