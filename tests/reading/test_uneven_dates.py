"""Dates with gaps, dates for which pandas has no frequency, and Periods that Arrow holds."""

import io

import pandas as pd
import pytest

from tests.expect import refused
from tests.reading.spans_read import dated, read


def spans_of(periods):
    return [f"{period.start_time:%Y-%m-%d} {period.end_time:%Y-%m-%d}" for period in periods]


@pytest.mark.parametrize("how", ["start", "end"])
@pytest.mark.parametrize("freq", ["Q", "M", "Y"])
def test_every_fourth_period_missing_leaves_a_gap(freq, how):
    periods = pd.period_range("2022-01", periods=11, freq=freq).delete([3, 7])
    sales = dated(periods.to_timestamp(how=how).normalize())
    assert read(sales) == (spans_of(periods), "")
    assert sales.calendarize.to(freq).dropna().tolist() == pytest.approx([100] * 9)


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize("freq", ["Q", "Y-MAR"])
def test_one_side_alone_leaves_missing_quarters_as_gaps(freq, side):
    periods = pd.period_range("2022-01", periods=11, freq=freq).delete([3, 7])
    frame = pd.DataFrame({side: periods.to_timestamp(how=side).normalize(), "value": 100.0})
    spans, warning = read(frame)
    assert (spans, warning) == (spans_of(periods), "")
    assert read(frame, period=side)[0] == spans
    assert read(frame.rename(columns={side: "date"}), period="date") == (spans, "")


def test_quarters_of_weeks_with_the_fourth_missing():
    ends = ["2021-12-25", "2022-03-26", "2022-06-25", "2022-12-24", "2023-04-01", "2023-07-01"]
    for spans, _ in (read(dated(ends)), read(pd.DataFrame({"end": ends, "value": 1.0}))):
        assert spans[2:5] == ["2022-03-27 2022-06-25", "2022-09-25 2022-12-24", "2022-12-25 2023-04-01"]


@pytest.mark.parametrize(
    ("dates", "first", "last"),
    [
        ("2024-01-15 2024-02-15 2024-03-15", "2024-01-01 2024-01-31", "2024-03-01 2024-03-31"),
        ("2024-01-16 2024-02-15 2024-04-16", "2024-01-01 2024-01-31", "2024-04-01 2024-04-30"),
        ("2024-02-15 2024-05-15 2024-08-15", "2024-01-01 2024-03-31", "2024-07-01 2024-09-30"),
        ("2024-01-31 2024-02-29 2024-03-28", "2024-01-01 2024-01-31", "2024-03-01 2024-03-31"),
        ("2024-01-02 2024-02-01 2024-03-01", "2024-01-01 2024-01-31", "2024-03-01 2024-03-31"),
        ("2024-01-15 2024-01-31 2024-02-15 2024-02-29", "2024-01-01 2024-01-15", "2024-02-16 2024-02-29"),
        ("2024-01-01 2024-01-16 2024-02-01 2024-02-16", "2024-01-01 2024-01-15", "2024-02-16 2024-02-29"),
        ("2024-01-01 2024-01-11 2024-01-21 2024-02-01", "2024-01-01 2024-01-10", "2024-02-01 2024-02-10"),
    ],
)
def test_dates_that_plainly_stand_for_periods(dates, first, last):
    spans, warning = read(dated(dates.split()))
    assert (spans[0], spans[-1], len(spans), warning) == (first, last, len(dates.split()), "")


@pytest.mark.parametrize(
    "dates",
    [
        "2024-01-06 2024-02-06 2024-03-06",
        "2024-03-15 2024-06-15 2024-09-15",
        "2024-01-03 2024-01-13 2024-01-23",
        "2024-01-27 2024-02-24 2024-03-30 2024-04-27",
    ],
)
def test_regular_dates_within_periods_are_refused_until_their_side_is_named(dates):
    with refused("first_or_last_day"):
        read(dated(dates.split()))
    assert [span[11:] for span in read(dated(dates.split(), "end"))[0]] == dates.split()


def test_working_days_stand_for_themselves():
    dates = ["2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"]
    assert read(dated(dates)) == ([f"{date} {date}" for date in dates], "")


def test_a_name_or_an_argument_makes_the_fifteenth_an_end():
    sales = dated(["2024-01-15", "2024-02-15", "2024-03-15"])
    expected = ["2023-12-16 2024-01-15", "2024-01-16 2024-02-15", "2024-02-16 2024-03-15"]
    assert read(sales.rename_axis("period_end")) == read(sales, end=sales.index) == (expected, "")


def test_a_stock_stays_on_its_day():
    assert read(dated(["2024-01-15", "2024-02-15", "2024-03-15"]), kind="stock")[0][0] == "2024-01-15 2024-01-15"


def test_each_series_is_judged_alone():
    parts = [dated(["2024-01-15", "2024-02-15", "2024-03-15"]), dated(["2023-06-30", "2023-09-30", "2024-03-31"])]
    assert read(pd.concat(parts, keys=["a", "b"])) == (read(parts[0])[0] + read(parts[1])[0], "")


@pytest.mark.parametrize("index", [[], ["period"]])
@pytest.mark.parametrize(
    "time",
    [
        pd.period_range("2020", periods=3, freq="Y-JUN"),
        pd.period_range("2020-01-04", periods=3, freq="W-SAT"),
        pd.interval_range(pd.Timestamp("2020-01-10"), periods=3, freq="10D", closed="left"),
    ],
    ids=["years", "weeks", "intervals"],
)
def test_periods_and_intervals_that_arrow_holds(time, index):
    frame = pd.DataFrame({"key": "a", "period": time, "value": [1.0, 2.0, 3.0]})
    back = pd.read_parquet(io.BytesIO(frame.to_parquet()), dtype_backend="pyarrow")
    assert read(back.set_index(index) if index else back, by="key") == read(frame, by="key")


def test_a_target_and_a_vintage_that_arrow_holds():
    months = pd.period_range("2024-01", periods=2, freq="M")
    frame = pd.DataFrame({"period": months[[0, 0]], "filed": months[::-1], "value": [2.0, 1.0]})
    back = pd.read_parquet(io.BytesIO(frame.to_parquet()), dtype_backend="pyarrow")
    assert back.calendarize(vintage="filed").to(back["period"][:1])["value"].tolist() == [2.0]
