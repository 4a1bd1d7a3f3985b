import pandas as pd
import pytest

from tests.cases import table
from tests.expect import doubted, refused, warned
from tests.reading.spans_read import between, read
from tests.reading.test_time import days_read

BILLS = table(("2024-01-06", "2024-02-06", 44_160.0), ("2024-02-06", "2024-03-07", 30_000.0))
READS = table(
    ("2024-01-10", 32, 100.0), ("2024-02-12", 33, 500.0), ("2024-03-11", 28, 900.0), columns=("end", "days", "kwh")
)
SPANS = [("2023-12-10", "2024-01-10"), ("2024-01-11", "2024-02-12"), ("2024-02-13", "2024-03-11")]


def january(frame, **description):
    return round(frame.calendarize(**description).to("M", method="prorata", incomplete="partial")["value"].iloc[0])


def test_a_shared_read_date_counts_once_in_the_later_bill():
    assert january(BILLS) == 37_037
    assert [january(BILLS, closed="left"), january(BILLS, closed="right"), january(BILLS[:1])] == [
        37_037,
        35_613,
        35_880,
    ]


def test_each_meter_is_judged_by_its_own_dates():
    other = BILLS.assign(end=BILLS["end"] - pd.Timedelta(1, "D"))
    result = pd.concat({"a": BILLS, "b": other}, names=["meter", None]).calendarize.to("D")
    assert result.loc["a"].equals(result.loc["b"])


@pytest.mark.parametrize("days", ["days", READS["days"].to_numpy(), pd.to_timedelta(READS["days"], unit="D")])
def test_an_end_with_its_days(days):
    assert days_read(READS.calendarize(values="kwh", days=days)) == SPANS


def test_a_start_with_its_days():
    frame = READS.drop(columns="end").assign(first=[first for first, _ in SPANS])
    assert days_read(frame.calendarize(start="first", days="days")) == SPANS


def test_an_end_alone_loses_its_first_row_and_says_so():
    with warned("unknown_side", "row 0", "days="):
        assert days_read(READS[::-1].calendarize(values="kwh")) == SPANS[1:]


def test_an_opening_read_without_a_value_needs_no_warning():
    assert days_read(READS.assign(kwh=[None, 1.0, 2.0]).calendarize(values="kwh")) == SPANS[1:]


def test_a_start_alone_loses_its_last_row():
    frame = pd.DataFrame({"start": [first for first, _ in SPANS], "kwh": READS["kwh"]})
    with warned("unknown_side", "row 2"):
        assert days_read(frame.calendarize) == SPANS[:2]


@pytest.mark.parametrize(
    ("ends", "first"),
    [
        (["2024-01-15", "2024-02-15", "2024-03-15"], "2023-12-16"),
        (["2024-01-31", "2024-04-30", "2024-07-31"], "2023-11-01"),
        (["2024-01-30", "2024-02-29", "2024-03-30"], "2023-12-31"),
        (["2021-09-25", "2022-09-24", "2023-09-30"], "2020-09-27"),
    ],
)
def test_regular_ends_give_the_first_row_its_start(ends, first):
    assert days_read(READS.assign(end=ends).calendarize(values="kwh"))[0] == (first, ends[0])


@pytest.mark.parametrize("wrong", [0, -3, 30.5, None])
def test_a_wrong_day_count_names_its_row(wrong):
    with refused("missing_side" if wrong is None else "bad_length", "row 1"):
        READS.assign(days=[32, wrong, 28]).calendarize(days="days").to("M")


def test_a_row_that_may_have_swallowed_missing_ones_is_named():
    weeks = pd.DataFrame({"end": pd.date_range("2024-01-06", periods=12, freq="W-SAT"), "v": 7.0}).drop([5, 6])
    with doubted("missing_row", "row 7", "21", "days="):
        weeks.calendarize.to("M")


@pytest.mark.parametrize(("end", "last"), [("2024-02-01", "2024-01-31"), ("2025-01-01", "2024-12-31")])
def test_a_lone_row_from_a_first_to_a_first_is_whole_months(end, last):
    frame = between(pd.to_datetime(["2024-01-01"] * 2), pd.to_datetime([end] * 2)).assign(key=["a", "b"])
    spans, warning = read(frame, by="key")
    assert spans == [f"2024-01-01 {last}"] * 2
    assert not warning
    assert read(frame, by="key", closed="left") == (spans, "")
    assert read(frame, by="key", closed="both") == ([f"2024-01-01 {end}"] * 2, "")


def test_a_neighbour_shows_that_a_first_is_included():
    frame = between(["2024-01-01", "2024-02-02"], ["2024-02-01", "2024-03-01"])
    assert read(frame) == (["2024-01-01 2024-02-01", "2024-02-02 2024-03-01"], "")


def test_ends_alone_on_firsts_are_refused():
    frame = pd.DataFrame({"end": ["2024-02-01", "2024-03-01", "2024-04-01"], "value": 1.0})
    with doubted("ends_on_firsts", "row 0"):
        spans, _ = read(frame)
    assert spans[0] == "2024-01-02 2024-02-01"
    assert read(frame, closed="right") == (spans, "")
    assert read(frame, closed="left") == (
        ["2024-01-01 2024-01-31", "2024-02-01 2024-02-29", "2024-03-01 2024-03-31"],
        "",
    )


@pytest.mark.parametrize("months", [[1, 3, 5, 7, 8], [1, 2, 3, 4, 5]])
def test_one_coincidence_is_no_convention(months):
    periods = pd.PeriodIndex([f"2024-{month:02}" for month in months], freq="M")
    frame = between(periods.start_time, periods.end_time.normalize())
    frame.loc[4, "start"] = frame.loc[3, "end"]
    with warned("mistyped_date", "row 4", "snap="):
        assert january(frame) == 310
    assert frame.calendarize(snap=1).to("M")["value"].dropna().tolist() == pytest.approx([310] * 5)


def test_one_coincidence_among_scattered_rows_is_no_convention():
    starts = pd.to_datetime(["2024-01-10", "2024-02-10", "2024-03-10", "2024-03-19"])
    with doubted("overlap", "row 3"):
        spans, _ = read(between(starts, starts + pd.Timedelta(9, "D")))
    assert spans[0] == "2024-01-10 2024-01-19"


@pytest.mark.parametrize("days", [1_000_000, 50_000, 10**400], ids=["a million", "137 years", "no float"])
def test_too_many_days_are_called_too_many(days):
    with refused("bad_length", "2024-01-10", "100"):
        READS.calendarize(values="kwh", days=days).to("M")


@pytest.mark.parametrize("closed", [None, "left", "right", "neither"])
@pytest.mark.parametrize("end", ["2024-03-07", "2024-03-02"])
def test_a_row_that_covers_no_day_is_refused(end, closed):
    frame = pd.concat([BILLS, table(("2024-03-07", end, 5.0))], ignore_index=True)
    with refused("no_days", "row 2"):
        frame.calendarize(closed=closed).to("M")


@pytest.mark.parametrize("blank_rows", [0, 1, 2])
def test_blank_rows_do_not_change_how_firsts_of_months_are_read(blank_rows):
    bills = pd.DataFrame({"start": ["2020-01-01", "2020-03-01"], "end": ["2020-02-01", "2020-04-01"], "kwh": [31, 62]})
    months = bills.reindex(range(2 + blank_rows)).calendarize.to("M")["kwh"]
    assert months.dropna().tolist() == [31, 62]
