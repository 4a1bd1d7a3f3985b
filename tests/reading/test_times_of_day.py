"""A time of day moves to the nearest midnight."""

import pandas as pd
import pytest

import pdcal
from tests.expect import refused
from tests.reading.spans_read import between, dated, read

FIRSTS = pd.date_range("2024-02-01", periods=4, freq="MS")
LASTS = FIRSTS[1:] - pd.Timedelta(1, "D")
MONTHS = ["2024-02-01 2024-02-29", "2024-03-01 2024-03-31", "2024-04-01 2024-04-30"]
READS = pd.to_datetime(["2024-01-06", "2024-02-06", "2024-03-07", "2024-04-08"])
BILLS = ["2024-01-06 2024-02-05", "2024-02-06 2024-03-06", "2024-03-07 2024-04-07"]
ZONES = ["America/New_York", "Europe/London", "Europe/Berlin", "Asia/Kolkata", "Australia/Sydney"]


def at(dates, clock):
    return dates + pd.Timedelta(clock)


def in_utc(dates, zone):
    return dates.tz_localize(zone).tz_convert("UTC")


def moved(obj, **description):
    spans, warning = read(obj, **description)
    assert not warning
    return spans


@pytest.mark.parametrize("as_text", [False, True])
def test_reads_in_the_morning(as_text):
    reads = at(READS, "10:30:00").astype(str) if as_text else at(READS, "10:30:00")
    assert moved(between(reads[:-1], reads[1:])) == BILLS
    assert moved(between(reads[:-1], reads[1:]), closed="left") == BILLS
    assert moved(between(reads[:1], reads[1:2])) == BILLS[:1]


def test_reads_at_any_hour_neither_overlap_nor_skip_a_day():
    reads = READS + pd.to_timedelta([9, 15, 11, 18], unit="h")
    assert moved(between(reads[:-1], reads[1:])) == [
        "2024-01-06 2024-02-06",
        "2024-02-07 2024-03-06",
        "2024-03-07 2024-04-08",
    ]
    next_days = at(READS[:-1], "1D")
    expected = ["2024-01-07 2024-02-06", "2024-02-07 2024-03-07", "2024-03-08 2024-04-08"]
    assert moved(between(next_days, reads[1:])) == expected
    assert moved(pd.DataFrame({"end": reads[1:], "value": 1.0}), days=[31, 30, 32]) == expected
    assert moved(pd.DataFrame({"end": reads, "value": [None, 1, 1, 1]})) == expected


@pytest.mark.parametrize("end", ["06:00:00", "05:59:59", "05:59:00"])
@pytest.mark.parametrize("rows", [1, 3])
def test_gas_months(end, rows):
    assert moved(between(at(FIRSTS[:-1], "6h"), at(FIRSTS[1:], end))[:rows]) == MONTHS[:rows]


def test_gas_months_by_one_side_or_as_intervals():
    breaks = at(FIRSTS, "6h")
    assert moved(pd.DataFrame({"end": breaks[1:], "value": 1.0})) == MONTHS
    assert moved(pd.DataFrame({"start": breaks[:-1], "value": 1.0})) == MONTHS
    assert moved(pd.Series(1.0, breaks[:-1])) == MONTHS
    assert moved(pd.Series(1.0, pd.IntervalIndex.from_breaks(breaks))) == MONTHS


def test_a_missing_gas_day_stays_a_gap():
    starts = pd.date_range("2024-01-05 06:00", periods=6).delete(3)
    expected = [f"{day:%Y-%m-%d} {day:%Y-%m-%d}" for day in starts]
    assert moved(between(starts, at(starts, "1D"))) == expected
    assert moved(pd.Series(1.0, pd.IntervalIndex.from_arrays(starts, at(starts, "1D")))) == expected


@pytest.mark.parametrize("zone", ZONES)
def test_local_midnights_written_in_utc(zone):
    starts = in_utc(FIRSTS[:-1], zone)
    for ends in (FIRSTS[1:], LASTS, at(LASTS, "23:59:59")):
        assert moved(between(starts, in_utc(ends, zone))) == MONTHS
        assert moved(between(starts, in_utc(ends, zone))[2:]) == MONTHS[2:]
        assert moved(pd.DataFrame({"end": in_utc(ends, zone), "value": 1.0})) == MONTHS
    for labels in (FIRSTS[:-1], LASTS, at(LASTS, "23:59:59")):
        dated_in_utc = pd.Series(1.0, in_utc(labels, zone))
        if zone in ZONES[3:] and labels[0] == FIRSTS[0]:  # one time of day on each month's last day
            with refused("late_in_months"):
                moved(dated_in_utc)
        else:
            assert moved(dated_in_utc) == MONTHS
    bills = between(in_utc(READS[:-1], zone), in_utc(at(READS[1:], "-1D"), zone))
    assert moved(bills) == moved(bills, closed="both") == BILLS
    local = bills.assign(start=bills["start"].dt.tz_convert(zone), end=bills["end"].dt.tz_convert(zone))
    assert read(local) == (BILLS, "")


@pytest.mark.parametrize("clock", ["16:00:00", "23:59:00"])
def test_the_close_of_a_months_last_day_ends_that_month(clock):
    assert moved(dated(at(LASTS, clock))) == MONTHS
    assert moved(between(at(FIRSTS[:-1], "9h"), at(LASTS, clock))) == MONTHS
    assert moved(between(at(FIRSTS[:-1], "9h"), at(LASTS, clock)), closed="both") == MONTHS


@pytest.mark.parametrize("freq", ["15min", "h", "12h"])
def test_rows_shorter_than_a_day_are_refused_with_the_cure(freq):
    times = pd.date_range("2024-01-01", "2024-01-04", freq=freq, inclusive="left")
    use = pd.Series(1.0, times)
    frame = between(times, times.shift(1))
    intervals = pd.Series(1.0, pd.IntervalIndex.from_breaks(times))
    for short in (use, frame, frame.drop(columns="start"), frame.drop(columns="end"), intervals):
        with refused("shorter_than_a_day", "'D'"):
            short.calendarize.to("D")
    assert use.resample("D").sum().calendarize.to("D").tolist() == pytest.approx([len(times) / 3] * 3)


def test_patterns_and_targets_move_too():
    months = pd.Series([290.0, 310.0, 300.0], LASTS)
    pattern = pd.Series(range(1, 91), pd.date_range("2024-02-01", periods=90), dtype=float)
    result = months.calendarize.to("D", pattern=pattern.shift(6, freq="h"))
    assert result.equals(months.calendarize.to("D", pattern=pattern))
    with refused("shorter_than_a_day"):
        months.calendarize.to("D", pattern=pattern.resample("h").ffill())
    result = months.calendarize.to(pd.IntervalIndex.from_breaks(at(FIRSTS, "6h")))
    assert result.tolist() == pytest.approx([290, 310, 300])
    with refused("time_of_day"):
        pdcal.last_twelve_months("2024-03-31 15:00")


def test_vintages_keep_their_times():
    frame = between(["2024-02-01"] * 2, ["2024-02-29"] * 2).assign(value=[2.0, 1.0])
    described = frame.calendarize(vintage=["2024-03-05 10:00", "2024-03-05 09:00"])
    assert described.to("M")["value"].tolist() == [2.0]
