"""Periods, Intervals and regular dates as half-open spans of days."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, distinct, first_value, from_arrow, read_dates
from pdcal.calendars.days import MISSING
from pdcal.calendars.frequency import MONTH
from pdcal.calendars.regular import find_rhythm
from pdcal.calendars.row_dates import Dates
from pdcal.calendars.row_times import Times, distinct_dates
from pdcal.calendars.sides import from_intervals
from pdcal.calendars.single_dates import from_single_dates
from pdcal.core.arrays import Ints, changes
from pdcal.core.errors import CalendarizeError, warn
from pdcal.core.problems import Problem, Reason

__all__ = ["Times", "holds_time", "read_times", "require_whole"]


def holds_time(column: Column) -> bool:
    """Whether the values are Periods, dates or Intervals of dates by their type."""
    dtype = from_arrow(column).dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return holds_time(dtype.categories)
    if isinstance(dtype, pd.IntervalDtype):
        return getattr(dtype.subtype, "kind", None) == "M"
    if dtype == np.dtype(object):
        sample = first_value(column)
        return hasattr(sample, "year") or hasattr(getattr(sample, "left", None), "year")
    return isinstance(dtype, pd.PeriodDtype) or dtype.kind == "M"


def _from_intervals(column: Column, series: Ints, argument: str, closed: str | None) -> Times:
    try:
        index = pd.IntervalIndex(column.array)  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        raise CalendarizeError(
            f"{argument} has Intervals of different kinds. Close them all on the same side."
        ) from error
    sides: dict[str, Column] = {f"the left end of {argument}": index.left, f"the right end of {argument}": index.right}
    left, right = read_dates(sides, round_times=True)
    return from_intervals(left, right, series, index.closed, closed)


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
    column = from_arrow(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Index(column.to_numpy(object), name=column.name)
    sample = first_value(column) if column.dtype == object else None
    if isinstance(column.dtype, pd.IntervalDtype) or isinstance(sample, pd.Interval):
        return _from_intervals(column, series, argument, closed)
    if closed not in (None, "both"):
        raise CalendarizeError(
            f"closed={closed!r} is for Intervals or start= and end=, but the time is in {argument}. Leave it out."
        )
    (dates,) = read_dates({argument: column}, date_format, round_times=True)
    several_days = dates.last > dates.first
    if several_days.any() or isinstance(column.dtype, pd.PeriodDtype) or isinstance(sample, pd.Period):
        if column.dtype == object and not several_days.all():
            _refuse_mixture(column, argument)
        invalid_rows = list(dates.invalid_rows)
        if not holes and not holds_time(column):
            invalid_rows.append(_spaced_months(dates, series, argument))
        return Times(dates.first, dates.closing(True), invalid_rows, dates.problems)
    return from_single_dates(column, dates, series, argument, points, holes)


def _refuse_mixture(column: Column, argument: str) -> None:
    _, values = distinct(column)
    others = [value for value in values if not isinstance(value, pd.Period)]
    if 0 < len(others) < len(values):
        raise CalendarizeError(
            f"{argument} mixes Periods with other values, such as {others[-1]!r}. Use Periods only or, if the others "
            "are fiscal labels, pass year_end=."
        )


def _first_entry(problem: Problem, argument: str) -> str:
    assert problem.rows is not None
    return f"entry {problem.rows[0]} of {argument}: {problem.explain(0)}"


def require_whole(times: Times, argument: str) -> tuple[Ints, Ints]:
    """The spans of a target, pattern or history, in which every entry must be readable. Warns of ambiguous ones."""
    problems = [problem for problem in times.invalid_rows if len(problem)]
    if problems:
        raise CalendarizeError(_first_entry(problems[0], argument))
    empty = (times.start == MISSING) | (times.stop <= times.start)
    if empty.any():
        raise CalendarizeError(f"entry {empty.argmax()} of {argument} is missing or covers no day. Correct or drop it.")
    warnings = [problem for problem in times.problems if len(problem) and problem.warn]
    if warnings:
        warn("\n".join(_first_entry(problem, argument) for problem in warnings))
    return times.start, times.stop
