"""Periods, Intervals and regular dates as half-open spans of days."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, Dates, distinct, first_value, read_dates
from pdcal.calendars.days import MISSING, show
from pdcal.calendars.frequency import MONTH
from pdcal.calendars.regular import find_rhythm, spans_of_offset
from pdcal.core.arrays import Bools, Ints, changes, find, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import Ranges, line

CLOSED = {"both": (True, True), "left": (True, False), "right": (False, True), "neither": (False, False)}
"""Whether a span includes its first date, and its last."""


@dataclass(frozen=True)
class Times:
    """Each row's span, in the rows' own order. `start` or `stop` is `MISSING` where it is not known."""

    start: Ints
    stop: Ints
    invalid_rows: list[Problem] = field(default_factory=list)
    """Rows that cannot be read."""
    problems: list[Problem] = field(default_factory=list)
    """Rows that were read in one of two possible ways."""


def holds_time(column: Column) -> bool:
    """Whether the values are Periods, dates or Intervals of dates by their type."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return holds_time(dtype.categories)
    if isinstance(dtype, pd.IntervalDtype):
        return getattr(dtype.subtype, "kind", None) == "M"
    if dtype == np.dtype(object):
        sample = first_value(column)
        return hasattr(sample, "year") or hasattr(getattr(sample, "left", None), "year")
    return isinstance(dtype, pd.PeriodDtype) or dtype.kind == "M"


def meetings(spans: Ranges, shift: int) -> Ints:
    """How many of each series' sorted spans are followed by one that starts `shift` days after their stop."""
    _, followed = find(spans.start_key, spans.stop_key + shift)
    met = followed & (spans.stop + shift > spans.start)  # a span does not follow itself
    return np.bincount(spans.series[met], minlength=int(spans.series.max(initial=0)) + 1)


def _from_intervals(column: Column, series: Ints, argument: str, closed: str | None) -> Times:
    try:
        index = pd.IntervalIndex(column.array)  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        raise CalendarizeError(
            f"{argument} has Intervals of different kinds. Close them all on the same side."
        ) from error
    left, right = read_dates({f"the left end of {argument}": index.left, f"the right end of {argument}": index.right})
    with_left, with_right = CLOSED[closed or index.closed]
    start, stop = left.opening(with_left), right.closing(with_right)
    if closed is None and index.closed == "right":
        # "right" is pandas' default, so it is often not meant. Two such slips can be told from the dates.
        def every(holds: Bools) -> Bools:
            return (np.bincount(series, ~holds & (stop != MISSING)) == 0)[series]

        spans = Ranges(series, start, stop).sorted()
        skip_days = (meetings(spans, 1) > meetings(spans, 0))[series]
        from_firsts = every(MONTH.has_boundary(left.first))
        to_month_ends = every(MONTH.has_boundary(stop))
        to_firsts = every(MONTH.has_boundary(right.first))
        meant_both = skip_days | (from_firsts & to_month_ends) | every(start >= stop)
        meant_left = from_firsts & to_firsts & ~meant_both
        start = np.where(meant_both | meant_left, left.opening(True), start)
        stop = np.where(meant_left, right.closing(False), stop)
    return Times(start, stop, left.invalid_rows + right.invalid_rows)


class DistinctDates(NamedTuple):
    """Each series' known dates, sorted and once each."""

    series: Ints
    day: Ints
    place: Ints
    """Where each row's date stands among them, or -1."""

    def by_row(self, days: Ints) -> Ints:
        """Spread a day for each distinct date over the rows. A row without a date gets `MISSING`."""
        return np.append(days, MISSING)[self.place]


def distinct_dates(series: Ints, day: Ints) -> DistinctDates:
    known = (day != MISSING).nonzero()[0]
    key = line(series[known], day[known])
    order = stable_order(key)
    new = changes(key[order])
    place = np.full(len(day), -1)
    place[known[order]] = new.cumsum() - 1
    rows = known[order[new]]
    return DistinctDates(series[rows], day[rows], place)


def _show_oddest_step(all_series: Ints, all_days: Ints, series: int) -> str:
    """A series' dates around the step that is least like its others."""
    days = all_days[all_series == series]
    steps = np.diff(days)
    oddest = int(np.abs(steps - np.median(steps)).argmax()) if len(steps) else 0
    return ", ".join(show(day) for day in days[max(oddest - 1, 0) : oddest + 2])


def _from_dates(dates: Dates, series: Ints, argument: str, points: bool, holes: bool) -> Times:
    known = distinct_dates(series, dates.first)
    if not len(known.day):
        return Times(dates.first, dates.first, dates.invalid_rows)
    rhythm = find_rhythm(known.series, known.day, holes)
    start, stop = known.by_row(rhythm.start), known.by_row(rhythm.stop)
    irregular = ((stop == MISSING) & (known.place >= 0)).nonzero()[0]
    if points:
        start[irregular] = dates.first[irregular]
        stop[irregular] = dates.first[irregular] + 1
    if points or not len(irregular):
        return Times(start, stop, dates.invalid_rows)
    irregular_series, first_of_each = np.unique(series[irregular], return_index=True)
    reason = Reason(
        "the dates of {argument} ({dates}) follow no frequency that says which days each row covers. Name the first "
        "and last days with start= and end=; pass the dates as end= alone if each row runs from the one before; or, "
        "if some periods are simply absent, convert the dates with .to_period('D') or .to_period('M').",
        argument=argument,
        dates=Each(partial(_show_oddest_step, known.series, known.day), irregular_series),
    )
    return Times(start, stop, [*dates.invalid_rows, Problem(reason, irregular[first_of_each])])


def _spaced_months(dates: Dates, series: Ints, argument: str) -> Problem:
    """Months written as text and evenly spaced, such as "Mar 2023" and "Mar 2024", usually name where spans end."""
    length = dates.last - dates.first + 1
    known = distinct_dates(series, np.where(length <= 31, dates.first, MISSING))
    rows = np.empty(0, dtype=np.int64)
    if len(known.day):
        rhythm = find_rhythm(known.series, known.day)
        spaced = changes(known.series) & (rhythm.stop - rhythm.start > 80) & MONTH.has_boundary(known.day)
        rows = (np.append(spaced, False)[known.place] & (length >= 28)).nonzero()[0]
    reason = Reason(
        "{argument} names months that are a quarter or more apart. If they are the months in which spans end, pass "
        "them as end=; if each stands for itself, convert them with pd.PeriodIndex(..., freq='M').",
        argument=argument,
    )
    return Problem(reason, rows)


def read_times(
    column: Column,
    series: Ints,
    argument: str,
    closed: str | None = None,
    date_format: str | None = None,
    points: bool = False,
    holes: bool = False,
) -> Times:
    """Read one column or index that gives each row's span.

    With `points`, irregular dates stand for their own day. With `holes`, regular ones may skip steps.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Index(column.to_numpy(object))
    sample = first_value(column) if column.dtype == object else None
    if isinstance(column.dtype, pd.IntervalDtype) or isinstance(sample, pd.Interval):
        return _from_intervals(column, series, argument, closed)
    if closed not in (None, "both"):
        raise CalendarizeError(
            f"closed={closed!r} is for Intervals or start= and end=, but the time is in {argument}. Leave it out."
        )
    (dates,) = read_dates({argument: column}, date_format)
    several_days = dates.last > dates.first
    if several_days.any() or isinstance(column.dtype, pd.PeriodDtype) or isinstance(sample, pd.Period):
        if column.dtype == object and not several_days.all():
            _refuse_mixture(column, argument)
        invalid_rows = list(dates.invalid_rows)
        if not holes and not holds_time(column):
            invalid_rows.append(_spaced_months(dates, series, argument))
        return Times(dates.first, dates.closing(True), invalid_rows)
    if isinstance(column, pd.DatetimeIndex) and not dates.invalid_rows:
        spans = spans_of_offset(column, dates.first)
        if spans is not None:
            return Times(*spans)
    return _from_dates(dates, series, argument, points, holes)


def _refuse_mixture(column: Column, argument: str) -> None:
    _, values = distinct(column)
    others = [value for value in values if not isinstance(value, pd.Period)]
    if 0 < len(others) < len(values):
        raise CalendarizeError(f"{argument} mixes Periods with other values, such as {others[-1]!r}. Use Periods only.")


def require_whole(times: Times, argument: str) -> tuple[Ints, Ints]:
    """The spans of a target, pattern or history, in which every entry must be readable."""
    problems = [problem for problem in times.invalid_rows if len(problem)]
    if problems:
        first = problems[0]
        assert first.rows is not None
        raise CalendarizeError(f"entry {first.rows[0]} of {argument}: {first.explain(0)}")
    empty = (times.start == MISSING) | (times.stop <= times.start)
    if empty.any():
        raise CalendarizeError(f"entry {empty.argmax()} of {argument} is missing or covers no day. Correct or drop it.")
    return times.start, times.stop
