"""The days that each row covers: from Periods, from Intervals, from two dates, or from one."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import DAY_SECONDS, Column, Dates, first_value, from_arrow, holds_time, read_dates
from pdcal.calendars.days import is_first_of_month, month_of, month_start
from pdcal.calendars.spacing import FIRST, LAST, Spacing, spacing_of, steps_since
from pdcal.core.arrays import Bools, Ints, is_run_start
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, error
from pdcal.core.ranges import MISSING, Ranges, panel_key

LONG = 20
"""Spans with fewer days may well leave a few between them, as weeks without weekends do."""

_SHORTEST_DAY = 20 * 3600  # clocks change, and a daily read may come a few hours early
_SIDE_NAMES = {
    FIRST: r"\b(week|wk|month|quarter|qtr|year|fy|period)?(start|begin|beginn|commenc)(s|ed|ing|date|dt)?\b|\bw ?c\b",
    LAST: r"\b(week|wk|month|quarter|qtr|year|fy|period)?end(s|ed|ing|date|dt)?\b|\bw ?e\b|\bfye\b",
}
_LABELLED_EITHER_WAY = r"FY5253|SemiMonthEnd|HalfYearEnd|CustomBusinessMonthEnd|LastWeekOfMonth"
"""Frequencies of last days, which `resample` nevertheless gives as the first days of its spans."""


@dataclass
class Panel:
    """The series of each of a table's rows, and the problems that reading has so far found in them."""

    series: Ints
    problems: list[Problem] = field(default_factory=list)

    def count(self, holds: Bools) -> Ints:
        return count_in_series(self.series, holds)

    def any(self, holds: Bools) -> Bools:
        """For each row, whether something holds in any row of its series."""
        return self.count(holds) > 0

    def flag(self, code: str, holds: Bools, **data: Any) -> None:
        """Note a problem with the rows in which something holds. An array in `data` has an entry for every row."""
        if holds.any():
            self.problems.append(Problem(code, None, np.arange(len(holds)), **data).take(holds))

    def flag_first(self, code: str, holds: Bools, **data: Any) -> None:
        """Note a problem with whole series, at the first row of each in which something holds."""
        self.problems.append(Problem(code, None, first_in_series(self.series, holds), **data))

    def read_dates(self, column: Column, argument: str, date_format: str | None = None, *beside: Column) -> Dates:
        dates, unreadable = read_dates(column, argument, date_format, *beside)
        self.problems += unreadable
        return dates


class Times(NamedTuple):
    """Each row's span, in the rows' own order. `start` or `stop` is `MISSING` where it is not known."""

    start: Ints
    stop: Ints
    panel: Panel
    by_neighbours: bool = False
    """Whether a row's days depend on the other rows' dates, as those of a Period or of "FY24" do not."""
    order: Ints | slice | None = None
    """`Ranges.order` of these very spans, if reading them took a sort."""


@lru_cache(maxsize=10_000, typed=True)
def words_in(name: Hashable) -> str:
    """A column's name as words in lower case: "startYear" and "START_YEAR" both give "start year"."""
    return " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()))


def side_in_name(name: object) -> int | None:
    """The side of their spans that dates mark, if they are called something like week_start or PeriodEnding."""
    return next((side for side, words in _SIDE_NAMES.items() if re.search(words, words_in(name))), None)


def lies_after(side: str, closed: str | None) -> bool:
    """Whether a span's "start" or "end" is the midnight after its date. By default it includes both its dates."""
    return closed in ("right", "neither") if side == "start" else closed not in ("left", "neither")


def count_in_series(series: Ints, holds: Bools) -> Ints:
    """For each row, in how many rows of its series something holds."""
    return np.bincount(series[holds], minlength=int(series.max(initial=0)) + 1)[series]


def first_in_series(series: Ints, holds: Bools) -> Ints:
    """Each series' first row in which something holds."""
    rows = holds.nonzero()[0]
    return rows[np.unique(series[rows], return_index=True)[1]]


def _with_end_days_by_habit(start: Ints, ends: Dates, panel: Panel) -> Times:
    """Whether a row includes its end date, where `closed=` does not say, goes by how most of its series' rows meet.

    One bill may end on the day that the next starts, on the day before, or on the day before that.
    """
    series = panel.series
    stop = ends.midnight(after=True)
    rows = Ranges(series, start, stop)
    order = rows.order()
    spans = rows.take(order)
    same_series = spans.series[1:] == spans.series[:-1]
    gap = spans.start[1:] - spans.stop[:-1]
    meets = np.concatenate([[False], same_series & (gap == 0), [False]])
    if ends.seconds is None and (meets[1:] | meets[:-1]).all() and not (same_series & (gap < 0)).any():
        return Times(start, stop, panel, order=order)

    # A time of day leaves it open: 1 February 06:00 ends January's gas, but 31 January 05:00 UTC starts a last day.
    is_open = (ends.first == ends.last) & (stop != MISSING)
    is_timed = np.zeros(len(stop), dtype=bool)
    if ends.seconds is not None:
        is_open &= ~ends.ends_a_day
        is_timed = is_open & panel.any(ends.seconds > 0)
        stop = np.where(is_timed, ends.midnight(after=False), stop)
    starts = np.append(spans.start_key, np.iinfo(np.int64).max >> 1)
    gap = starts[starts.searchsorted(panel_key(series, np.maximum(stop - 1, start + 1)))] - panel_key(series, stop)
    shared, adjacent, skipping = (panel.count((gap == days) & (stop > start)) for days in (-1, 0, 1))
    from_first = is_first_of_month(start)
    whole_months = panel.count(from_first & is_first_of_month(stop))

    # One shared day among many rows, or among whole months, is a slip and no habit.
    shares = (shared > adjacent) & (shared >= whole_months) & ((shared > 1) | (np.bincount(series)[series] <= 3))
    first_to_first = from_first & is_first_of_month(stop - 1) & (stop - 1 > start) & (adjacent + whole_months == 0)
    skips_one = (gap == 1) & (stop - start >= LONG)
    skips = skips_one & (skipping > np.maximum(adjacent + shared, 1))
    is_alone = (adjacent + skipping == 0) & ((from_first & is_first_of_month(stop + 1)) | (stop == start))
    later = np.where(is_timed, (skipping > adjacent) | is_alone | skips_one, skips)
    earlier = ~is_timed & (shares | first_to_first)
    panel.flag("end_day_left_out", is_open & earlier)
    panel.flag("day_between_covered", is_open & later & ~is_timed)
    return Times(start, stop + is_open * (later.astype(np.int64) - earlier), panel)


def between(starts: Dates, ends: Dates, panel: Panel, closed: str | None) -> Times:
    """The spans of a first and a last date. A time of day moves to the nearest midnight."""
    start = starts.midnight(lies_after("start", closed))
    are_days = starts.seconds is None and ends.seconds is None
    if are_days and not closed:
        return _with_end_days_by_habit(start, ends, panel)
    stop = ends.midnight(lies_after("end", closed))
    if not closed or (closed == "both" and ends.seconds is not None):  # a time of day leaves the last day open
        by_habit = _with_end_days_by_habit(start, ends, Panel(panel.series)).stop
        stop = np.where(not closed or panel.any(ends.seconds > 0), by_habit, stop)  # type: ignore[operator, arg-type]
    if not are_days:
        elapsed = ends.moment - starts.moment
        panel.flag("shorter_than_a_day", (elapsed > 0) & (elapsed < _SHORTEST_DAY) & (ends.first == ends.last))
    return Times(start, stop, panel)


def _from_intervals(index: pd.IntervalIndex[Any], panel: Panel, argument: str, closed: str | None) -> Times:
    """Closing on the right is pandas' default, so it is often not meant. The dates can show that."""
    left = panel.read_dates(index.left, argument)
    right = panel.read_dates(index.right, argument)
    times = between(left, right, panel, closed or index.closed)
    if closed is not None or index.closed != "right":
        return times
    start, stop, *_ = between(left, right, Panel(panel.series), None)
    whole_months = ~panel.any(~is_first_of_month(start) | ~is_first_of_month(stop))
    meets = np.isin(panel_key(panel.series, stop), panel_key(panel.series, start)) & (stop == times.stop)
    are_moments = (right.seconds is not None) & ~is_first_of_month(left.first + 1)
    is_slip = whole_months | panel.any(meets | (times.stop == times.start) | are_moments)
    return Times(np.where(is_slip, start, times.start), np.where(is_slip, stop, times.stop), panel)


def flag_within_days(dates: Dates, panel: Panel) -> None:
    """The rows that have one date each, and come only hours after another."""
    if dates.seconds is None:
        return
    order = np.lexsort((dates.moment, panel.series))
    order = order[dates.first[order] != MISSING]
    elapsed = np.diff(dates.moment[order], prepend=0)
    is_soon = ~is_run_start(dates.midnight(after=False)[order]) | (elapsed < DAY_SECONDS / 4)
    rows = order[~is_run_start(panel.series[order]) & (elapsed > 0) & is_soon]
    panel.problems.append(Problem("shorter_than_a_day", rows=rows))


def regular_spacing(column: Column, day: Ints, series: Ints, any_gaps: bool = False) -> tuple[Spacing, str]:
    """The spacing of some dates, and the name of their frequency if they are an index that has one."""
    offset: Any = getattr(column, "freq", None)
    if not isinstance(column, pd.DatetimeIndex) or not len(column) or not getattr(offset, "n", 0):
        return spacing_of(series, day, any_gaps), ""
    # A few more steps on each side let even one date show the frequency.
    step = offset if offset.n > 0 else -offset
    written = column.tz_localize(None)
    more = pd.DatetimeIndex([written.min() - step, written.max() + step])
    days = np.append(day, read_dates(more, "")[0].first + (day.min() - read_dates(written, "")[0].first.min()))
    spacing = Spacing._make(own[: len(day)] for own in spacing_of(0 * days, days, any_gaps=True))
    if not series.any():
        return spacing, type(offset).__name__
    own = spacing_of(series, day, any_gaps)  # series may take turns in one index
    spacing = Spacing._make(np.where(own.stop == MISSING, *fields) for fields in zip(spacing, own, strict=True))
    return spacing._replace(previous=own.previous, following=own.following), type(offset).__name__


def _days_of_dates(column: Column, dates: Dates, panel: Panel, argument: str) -> Ints:
    """The day that each date stands for: that of its nearest midnight, unless its series is late on months' last days.

    Those may be the close of business. But they may also be the first midnights of months further east.
    """
    if dates.seconds is None:
        return dates.first
    day = dates.midnight(after=False) - dates.ends_a_day * (dates.first != MISSING)
    is_late = ~panel.any((day != MISSING) & ~((day > dates.first) & is_first_of_month(day)))
    clocks = pd.Series(dates.seconds).where(day != MISSING).groupby(panel.series).transform("nunique").to_numpy()
    stays = is_late & (clocks == 1) & (day != MISSING)  # midnights elsewhere move by an hour in summer
    in_utc = str(getattr(column.dtype, "tz", "")) == "UTC" or re.search(r"(Z|UTC|\+00:?00)$", str(first_value(column)))
    flag_within_days(dates, panel)
    panel.flag_first("late_in_months", stays & bool(in_utc), argument=argument)
    return day - stays


def _from_single_dates(column: Column, dates: Dates, panel: Panel, argument: str, points: bool, holes: bool) -> Times:
    day = _days_of_dates(column, dates, panel, argument)
    spacing, frequency = regular_spacing(column, day, panel.series, holes)
    start, stop, is_sure = spacing.start, spacing.stop, spacing.is_sure
    side = side_in_name(column.name)
    if re.search(_LABELLED_EITHER_WAY, frequency):
        is_sure = np.zeros_like(is_sure)
    elif frequency in ("Day", "Hour") and not is_sure.all():
        side = FIRST if side is None else side
    elif frequency:
        is_sure = is_sure | (side != FIRST) | spacing.is_month_edge

    is_inside = (start < day) & (stop > day + 1) & ~spacing.is_month_edge
    is_open = (stop != MISSING) & (~is_sure | (is_inside & (side is not None)))
    names_a_month = is_open & spacing.is_month_edge & (day < start + 7)
    if side == FIRST:
        start = np.where(is_open, day, start)
        stop = np.where(is_open, spacing.after, stop)
    elif side == LAST:
        months, after = month_of(stop) - month_of(start), month_of(day) + 1
        start = np.where(is_open, spacing.before + 1, start)
        stop = np.where(is_open, day + 1, stop)
        # "Quarter ending 1 March" names the quarter's last month.
        start, stop = np.where(names_a_month, month_start(np.array([after - months, after])), [start, stop])
    unread = (stop == MISSING) & (day != MISSING)

    if points:  # a level is that of its own day, unless its series names whole months without a gap
        has_gaps = panel.any((spacing.previous != MISSING) & (spacing.previous < start - 31))
        is_own = unread if holes else (day != MISSING) & (unread | ~spacing.is_month_edge | has_gaps) & (not frequency)
        start = np.where(is_own, day, start)
        stop = np.where(is_own, day + 1, stop)
        is_open &= holes or names_a_month & ~is_own
    else:
        panel.flag_first("irregular_dates", unread, argument=argument)
        panel.flag("gap_before", (spacing.previous != MISSING) & (spacing.previous < spacing.before - 3) & ~unread)
        if side == LAST:
            panel.flag_first("ends_on_firsts", (start == day) & (stop > day + 80))
    if side is None:
        panel.flag_first("first_or_last_month", is_open & names_a_month, argument=argument)
        panel.flag_first("first_or_last_day", is_open & ~names_a_month, argument=argument)
    return Times(start, stop, panel, by_neighbours=True)


def read_periods(
    column: Column,
    series: Ints,
    argument: str,
    closed: str | None = None,
    date_format: str | None = None,
    points: bool = False,
    holes: bool = False,
) -> Times:
    """Read one column or index that gives each row's span.

    With `points`, irregular dates stand for their own day. With `holes`, regular ones may skip any number of steps.
    """
    panel = Panel(series)
    column = from_arrow(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Index(column.to_numpy(object), name=column.name)
    sample = first_value(column) if column.dtype == object else None
    if isinstance(column.dtype, pd.IntervalDtype) or isinstance(sample, pd.Interval):
        try:
            index = pd.IntervalIndex(column.array)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise error("mixed_periods", argument=argument) from None
        return _from_intervals(index, panel, argument, closed)
    if closed not in (None, "both"):
        raise CalendarizeError(
            f"closed={closed!r} is for Intervals or start= and end=, but the time is in {argument}. Leave it out."
        )

    dates = panel.read_dates(column, argument, date_format)
    if not isinstance(column.dtype, pd.PeriodDtype):
        is_long = dates.last > dates.first
        if not is_long.any() and not isinstance(sample, pd.Period):
            return _from_single_dates(column, dates, panel, argument, points, holes)
        is_short = ~is_long & (dates.first != MISSING) & (date_format is None)  # a week may be cut to a day
        if not all(isinstance(value, pd.Period) for value in column.array[is_short]):
            raise error("mixed_periods", argument=argument)
        if not holes and not holds_time(column):  # "Mar 2023" and "Mar 2024" usually name where years end
            is_month = is_first_of_month(dates.first) & (np.abs(dates.last - dates.first - 29) <= 2)
            apart = steps_since(series, np.where(is_month, month_of(dates.first), MISSING))
            is_usual = np.isin(apart, (3, 6, 12))
            is_spaced = is_usual & (2 * panel.count(is_usual) >= panel.count(apart > 0))
            panel.flag_first("spaced_months", is_spaced & ~panel.any((apart == 1) | (apart == 2)), argument=argument)
    return Times(dates.first, dates.midnight(after=True), panel)


def require_whole(times: Times, argument: str) -> tuple[Ints, Ints]:
    """The spans of a target, pattern or history, in which every entry must be read for certain."""
    times.panel.flag("no_days", (times.start == MISSING) | (times.stop <= times.start))
    for problem in filter(len, times.panel.problems):
        if problem.rows is not None and CATALOGUE[problem.code].level not in ("convention", "note"):
            raise CalendarizeError(f"entry {problem.rows[0]} of {argument}: {problem.reason()}", problem.code)
    return times.start, times.stop


def listed_periods(given: Any, argument: str) -> tuple[pd.Index[Any], Ints, Ints]:
    """One or more Periods or Intervals of dates as an index, with their first days and the days after their last."""
    index = pd.Index(given if pd.api.types.is_list_like(given) else [given], tupleize_cols=False)
    sample = first_value(from_arrow(index))
    if not len(index):
        return index, *np.zeros((2, 0), dtype=np.int64)  # type: ignore[return-value]
    if not holds_time(index) or not (sample is None or isinstance(sample, pd.Period | pd.Interval)):
        raise CalendarizeError(
            f"{argument} holds {index[0]!r}, which does not say which days are meant. Pass a PeriodIndex, or an "
            "IntervalIndex of dates such as calendar.quarters(2024). For single days, use pd.PeriodIndex(dates, "
            "freq='D')."
        )
    return index, *require_whole(read_periods(index, np.zeros(len(index), dtype=np.int64), argument), argument)
