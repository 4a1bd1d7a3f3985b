"""Spans from one date for each row, by the frequency that the dates have or follow."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from pdcal.calendars.ambiguity import Ambiguity, ambiguity_of_spans, side_in_name, warnings_of
from pdcal.calendars.clock import short_steps
from pdcal.calendars.dates import Column
from pdcal.calendars.days import MISSING, is_first_of_month, month_of, month_start, show
from pdcal.calendars.regular import Rhythm, find_rhythm, offset_of, resample_labels_by_start, spans_of_offset
from pdcal.calendars.row_dates import DAY_SECONDS, Dates, in_any_row, in_every_row
from pdcal.calendars.row_times import DistinctDates, Times, distinct_dates
from pdcal.calendars.uneven import DatedSpans, uneven_spans
from pdcal.core.arrays import Bools, Floats, Ints, changes
from pdcal.core.problems import Each, Problem, Reason

_AFTER_A_GAP = (
    "the period before it has no row, and is left as a gap. If this row covers that too, pass start= and end=."
)


def _show_oddest_step(all_series: Ints, all_days: Ints, series: int) -> str:
    """A series' dates around the step that is least like its others."""
    days = all_days[all_series == series]
    steps = np.diff(days)
    oddest = int(np.abs(steps - np.median(steps)).argmax()) if len(steps) else 0
    return ", ".join(show(day) for day in days[max(oddest - 1, 0) : oddest + 2])


def _irregular(known: DistinctDates, unread: Bools, argument: str) -> Problem:
    firsts = unread & changes(known.series)
    reason = Reason(
        "the dates of {argument} ({dates}) follow no frequency that says which days each row covers. Name the first "
        "and last days with start= and end=. If each date stands for the period in which it falls, convert them with "
        ".to_period('Q'), or 'Y', 'M' or 'D'. If each row runs from the one before and none is missing, pass them as "
        "end= alone.",
        argument=argument,
        dates=Each(partial(_show_oddest_step, known.series, known.day), known.series[firsts]),
    )
    return Problem(reason, known.row[firsts])


def _of_any_row(series: Ints, values: Floats, among: Bools) -> Floats:
    """For each row, the value of one marked row of its series."""
    chosen = np.zeros(int(series.max()) + 1)
    chosen[series[among]] = values[among]
    return chosen[series]


def _days_and_late_rows(column: Column, dates: Dates, series: Ints) -> tuple[Ints, Bools]:
    """Each row's day, and whether its series is dated late on months' last days.

    Moving those to midnight would make them a whole month later, which is right only if they were written in UTC.
    """
    if dates.moved is None:
        return dates.first, np.zeros(len(series), dtype=bool)
    forward = dates.moved_forward
    late = in_every_row(series, forward & is_first_of_month(dates.first), dates) & forward
    # Midnights elsewhere move by an hour in summer.
    clock = dates.moments() % DAY_SECONDS
    one_clock = ~in_any_row(series, late & (clock != _of_any_row(series, clock, late)))
    in_local_time = column.dtype.kind == "M" and str(getattr(column.dtype, "tz", None)) != "UTC"
    return dates.first - (late & one_clock & in_local_time), late


def _inferred(known: DistinctDates, rhythm: Rhythm, uneven: bool) -> DatedSpans:
    """The spans of an even rhythm or, with `uneven`, of a looser one. A series' ambiguity is that of its first date."""
    start, stop = rhythm.start.copy(), rhythm.stop.copy()
    ambiguity = np.zeros(len(start), dtype=np.int64)
    rest = (stop == MISSING).nonzero()[0]
    if uneven and len(rest):
        start[rest], stop[rest], ambiguity[rest] = uneven_spans(known.series[rest], known.day[rest])
    is_first = changes(known.series)
    firsts = is_first.nonzero()[0]
    of_spans = ambiguity_of_spans(known.day[firsts], start[firsts], stop[firsts])
    of_series = np.where(ambiguity[firsts] == Ambiguity.NONE, of_spans, ambiguity[firsts])
    return DatedSpans(start, stop, of_series.repeat(np.diff(firsts, append=len(start))))


def _decided_by_name(spans: DatedSpans, day: Ints, rhythm: Rhythm, side: str) -> DatedSpans:
    """Read ambiguous dates as the side of their spans that their name gives."""
    start, stop, ambiguity = (part.copy() for part in spans)
    is_ambiguous = (ambiguity != Ambiguity.NONE) & (ambiguity != Ambiguity.SINGLE_DAYS)
    unlabelled = rhythm.stop == MISSING
    if side == "start":
        weeks = ambiguity == Ambiguity.ENDS_OF_WEEKS
        after = np.where(weeks, day + stop - start, rhythm.after)
        decided = (is_ambiguous | unlabelled) & (after != MISSING)
        start[decided], stop[decided] = day[decided], after[decided]
    else:
        month, first_months = month_of(day), ambiguity == Ambiguity.FIRST_MONTHS
        last_month = first_months & (month % 3 == 2)  # any other first may be the day after an end
        months = month_of(stop) - month_of(start)
        start[last_month] = month_start(month + 1 - months)[last_month]
        stop[last_month] = month_start(month + 1)[last_month]
        last_day = unlabelled & (rhythm.before != MISSING)
        start[last_day], stop[last_day] = rhythm.before[last_day] + 1, day[last_day] + 1
        decided = last_month | last_day | (ambiguity == Ambiguity.ENDS_OF_WEEKS)
        ambiguity[(start == day) & (stop > day + 1)] = Ambiguity.FIRST_MONTHS  # the name contradicts this reading
    ambiguity[decided] = Ambiguity.NONE
    return DatedSpans(start, stop, ambiguity)


def _from_offset(column: Column, dates: Dates, argument: str, points: bool, holes: bool) -> Times | None:
    """The spans of an index that still has a frequency, if that says enough."""
    offset, side = offset_of(column), side_in_name(column.name)
    if offset is None or dates.invalid_rows:
        return None
    assert isinstance(column, pd.DatetimeIndex)
    # Calendar offsets go by the day as it was written, and the others by the moment.
    by_moment = isinstance(offset, pd.offsets.Day | pd.offsets.Tick)
    day = dates.first if by_moment else dates.written_days(dates.first, slice(None))
    two_ways = resample_labels_by_start(offset)
    by_start = side == "start" and (two_ways or isinstance(offset, pd.offsets.Week))
    spans = spans_of_offset(column, day, by_start)
    if spans is None:
        return None
    start, stop = spans
    problems = list(dates.problems)
    if two_ways and side is None and (holes or not points):
        ambiguity, first_row = np.array([Ambiguity.LABELS_OF_RESAMPLE]), np.array([0])
        problems += warnings_of(ambiguity, (stop - start)[:1], first_row, argument, _has_arguments(column, holes))
    return Times(start, stop, [], problems)


def from_single_dates(column: Column, dates: Dates, series: Ints, argument: str, points: bool, holes: bool) -> Times:
    """With `points`, irregular dates stand for their own day. With `holes`, regular ones may skip any steps."""
    too_short = short_steps(dates, series)
    if not too_short and (times := _from_offset(column, dates, argument, points, holes)):
        return times
    day, late = _days_and_late_rows(column, dates, series)
    for problem in too_short:  # the other rows of those series would only be called irregular
        day = np.where(np.isin(series, series[problem.rows]), MISSING, day)
    invalid_rows = [*dates.invalid_rows, *too_short]
    known = distinct_dates(series, day)
    if not len(known.day):
        return Times(day, day, invalid_rows)

    stocks = points and not holes
    rhythm = find_rhythm(known.series, known.day, holes)
    spans = _inferred(known, rhythm, uneven=not stocks)
    if side := side_in_name(column.name):
        spans = _decided_by_name(spans, known.day, rhythm, side)
    start, stop, ambiguity = spans
    if stocks:  # a level is that of its day, whichever week the day belongs to
        ambiguity[ambiguity == Ambiguity.ENDS_OF_WEEKS] = Ambiguity.NONE
    unread = stop == MISSING
    if points:
        start[unread], stop[unread] = known.day[unread], known.day[unread] + 1
    elif unread.any():
        invalid_rows.append(_irregular(known, unread, argument))

    is_first = changes(known.series)
    rows = known.row[is_first]
    of_series = np.where(late[rows], Ambiguity.LATE_IN_MONTHS, ambiguity[is_first])
    length = stop[is_first] - start[is_first]
    problems = dates.problems + warnings_of(of_series, length, rows, argument, _has_arguments(column, holes))
    if not points:
        after_gap = ~is_first[1:] & (start[1:] > stop[:-1])
        problems.append(Problem(_AFTER_A_GAP, known.row[1:][after_gap], action="kept", warn=False))
    return Times(known.by_row(start), known.by_row(stop), invalid_rows, problems)


def _has_arguments(column: Column, holes: bool) -> bool:
    """Whether `start=` and `end=` could name the dates. They cannot for a pattern, or for a wide table's headings."""
    return not holes and column.name != "columns"
