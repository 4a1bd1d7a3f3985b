"""Periods, Intervals and regular dates as half-open spans of days."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, Dates, distinct, read_dates
from pdcal.calendars.days import MISSING, show
from pdcal.calendars.frequency import MONTH
from pdcal.calendars.regular import find_rhythm, spans_of_offset
from pdcal.core.arrays import Bools, Ints, changes, find, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, line

CLOSED = {"both": (True, True), "left": (True, False), "right": (False, True), "neither": (False, False)}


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
        sample = column.dropna().array[:1]
        return len(sample) > 0 and (hasattr(sample[0], "year") or hasattr(getattr(sample[0], "left", None), "year"))
    return isinstance(dtype, pd.PeriodDtype) or dtype.kind == "M"


def meetings(spans: Ranges, shift: int) -> Ints:
    """How many of each series' sorted spans are followed by one that starts `shift` days after their stop."""
    met = find(spans.start_key, spans.stop_key + shift)[1] & (spans.stop + shift > spans.start)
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

        from_firsts = every(MONTH.has_boundary(left.first))
        spans = Ranges(series, start, stop).sorted()
        touching, skipping = meetings(spans, 0), meetings(spans, 1)
        both = (skipping > touching)[series] | (from_firsts & every(MONTH.has_boundary(stop))) | every(start >= stop)
        whole_months = from_firsts & every(MONTH.has_boundary(right.first)) & ~both
        start = np.where(both | whole_months, left.opening(True), start)
        stop = np.where(whole_months, right.closing(False), stop)
    return Times(start, stop, left.invalid_rows + right.invalid_rows)


def distinct_dates(series: Ints, day: Ints) -> tuple[Ints, Ints, Ints]:
    """Each series' known dates, sorted and once each, as (series, day, each row's place or -1)."""
    known = (day != MISSING).nonzero()[0]
    key = line(series[known], day[known])
    order = stable_order(key)
    new = changes(key[order])
    place = np.full(len(day), -1)
    place[known[order]] = new.cumsum() - 1
    rows = known[order[new]]
    return series[rows], day[rows], place


def _from_dates(dates: Dates, series: Ints, argument: str, points: bool, holes: bool) -> Times:
    own_series, day, place = distinct_dates(series, dates.first)
    if not len(day):
        return Times(dates.first, dates.first, dates.invalid_rows)
    rhythm = find_rhythm(own_series, day, holes)
    start, stop = (np.append(side, MISSING)[place] for side in (rhythm.start, rhythm.stop))
    irregular = ((stop == MISSING) & (place >= 0)).nonzero()[0]
    if points:
        start[irregular], stop[irregular] = dates.first[irregular], dates.first[irregular] + 1
    if points or not len(irregular):
        return Times(start, stop, dates.invalid_rows)
    rows = irregular[np.unique(series[irregular], return_index=True)[1]]

    def explain(case: int) -> str:
        own = day[own_series == series[rows[case]]]
        steps = np.diff(own)
        odd = int(np.abs(steps - np.median(steps)).argmax()) if len(steps) else 0
        return (
            f"the dates of {argument} ({', '.join(map(show, own[max(odd - 1, 0) : odd + 2]))}) follow no frequency "
            "that says which days each row covers. Name the first and last days with start= and end=; pass the "
            "dates as end= alone if each row runs from the one before; or, if some periods are simply absent, "
            "convert the "
            "dates with .to_period('D') or .to_period('M')."
        )

    return Times(start, stop, [*dates.invalid_rows, Problem(explain, rows)])


def _spaced_months(dates: Dates, series: Ints, argument: str) -> Problem:
    """Months written as text and evenly spaced, such as "Mar 2023" and "Mar 2024", usually name where spans end."""
    own_series, day, place = distinct_dates(series, np.where(dates.last - dates.first < 31, dates.first, MISSING))
    rows = np.empty(0, dtype=np.int64)
    if len(day):
        rhythm = find_rhythm(own_series, day)
        spaced = changes(own_series) & (rhythm.stop - rhythm.start > 80) & MONTH.has_boundary(day)
        rows = (np.append(spaced, False)[place] & (dates.last - dates.first >= 27)).nonzero()[0]
    reason = (
        f"{argument} names months that are a quarter or more apart. If they are the months in which spans end, pass "
        "them as end=; if each stands for itself, convert them with pd.PeriodIndex(..., freq='M')."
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
    sample = column.dropna().array[:1] if column.dtype == object else []
    if isinstance(column.dtype, pd.IntervalDtype) or (len(sample) and isinstance(sample[0], pd.Interval)):
        return _from_intervals(column, series, argument, closed)
    if closed not in (None, "both"):
        raise CalendarizeError(
            f"closed={closed!r} is for Intervals or start= and end=, but the time is in {argument}. Leave it out."
        )
    (dates,) = read_dates({argument: column}, date_format)
    wide = dates.last > dates.first
    if wide.any() or isinstance(column.dtype, pd.PeriodDtype) or (len(sample) and isinstance(sample[0], pd.Period)):
        if column.dtype == object and not wide.all():
            _refuse_mixture(column, argument)
        written = not holes and not holds_time(column)
        return Times(
            dates.first, dates.closing(True), dates.invalid_rows + [_spaced_months(dates, series, argument)] * written
        )
    if (
        isinstance(column, pd.DatetimeIndex)
        and not dates.invalid_rows
        and (spans := spans_of_offset(column, dates.first))
    ):
        return Times(*spans)
    return _from_dates(dates, series, argument, points, holes)


def _refuse_mixture(column: Column, argument: str) -> None:
    kinds = {isinstance(value, pd.Period): value for value in distinct(column)[1]}
    if len(kinds) > 1:
        raise CalendarizeError(
            f"{argument} mixes Periods with other values, such as {kinds[False]!r}. Use Periods only."
        )


def require_whole(times: Times, argument: str) -> tuple[Ints, Ints]:
    """The spans of a target, pattern or history, in which every entry must be readable."""
    for invalid in filter(len, times.invalid_rows):
        assert invalid.rows is not None
        raise CalendarizeError(f"entry {invalid.rows[0]} of {argument}: {invalid.explain(0)}")
    empty = (times.start == MISSING) | (times.stop <= times.start)
    if empty.any():
        raise CalendarizeError(f"entry {empty.argmax()} of {argument} is missing or covers no day. Correct or drop it.")
    return times.start, times.stop
