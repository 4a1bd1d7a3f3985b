"""Step 1: a pandas object and its description, read once into a `Table`."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from pdcal.calendars.days import MISSING, show
from pdcal.calendars.fiscal import whole_number
from pdcal.calendars.times import Times
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Bools, Floats, Ints, has_value, mark, places
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import SPAN_YEARS
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.spans import Spans
from pdcal.reading.keys import default_keys, read_keys
from pdcal.reading.labels import read_calendars
from pdcal.reading.names import Names
from pdcal.reading.snap import snap_times
from pdcal.reading.source import Source
from pdcal.reading.time_columns import find_time
from pdcal.reading.values import Values, read_values, to_floats
from pdcal.reading.vintage import Vintages, read_vintage

KindName: TypeAlias = Literal["flow", "mean", "stock", "opening"]
Overlap: TypeAlias = Literal["same", "add", "replace"]
KINDS = ("flow", "mean", "stock", "opening")


class Description(TypedDict, total=False):
    """The keywords of step 1, other than `values`."""

    by: object
    start: object
    end: object
    days: object
    period: object
    calendar: object
    year_end: object
    closed: Literal["both", "left", "right", "neither"] | None
    kind: KindName | Mapping[Any, KindName]
    vintage: object
    alterability: object
    date_format: str | None
    snap: int
    named_by: Literal["end", "start", "majority"] | None
    decimal: Literal[".", ","] | None
    overlap: Overlap | None
    rollover: object
    relative_error: object


@dataclass(frozen=True)
class Table:
    """The input as it was read. It shares no array with the user's object."""

    spans: Spans
    """In days, without the series that have invalid rows. A row with one known side covers just that day."""
    values: Values
    kinds: list[str]
    names: Names
    alterability: Floats | None
    vintage: Ints | None
    """Each row's rank, from oldest to newest."""
    vintages: pd.Index[Any] | None
    description: Description
    snap: int
    unused_key: str | None
    """A column of text that might have been meant for `by`, if that was not given."""
    chained: bool
    """Whether one side of each span came from the neighbouring row, so that an edge row may lack it."""
    invalid_rows: list[Problem]
    """Rows that stop their series. Step 2 says whether they stop the others too."""
    problems: list[Problem]

    @property
    def series_count(self) -> int:
        return self.names.series_count


def _read_alterability(source: Source, given: object) -> Floats | None:
    if isinstance(given, numbers.Real):
        if not 0 <= float(given) < np.inf:
            raise CalendarizeError(f"alterability={given!r} must be 0, which binds the values, or above.")
        return np.full(len(source), float(given)) if given else None
    return None if given is None else to_floats(source.get(given, "alterability"), "alterability")


def _read_snap(given: object) -> int:
    snap = whole_number(given)
    if snap is None or snap < 0:
        raise CalendarizeError(f"snap={given!r} must be a whole number of days, such as 3.")
    return snap


def _check_kind(kind: object) -> None:
    names = kind.values() if isinstance(kind, Mapping) else [kind]
    for name in names:
        one_of("kind", name, KINDS)


def _invalid_spans(times: Times, filled: Bools) -> list[Problem]:
    """Rows whose dates are absent, backwards or too far apart. `filled` marks the rows that have a value."""
    start, stop = times.start, times.stop
    empty = (stop <= start).nonzero()[0]
    dateless = empty[(start[empty] == MISSING) & filled[empty]]
    for unreadable in times.invalid_rows:
        dateless = np.setdiff1d(dateless, unreadable.rows)  # type: ignore[arg-type]

    backward = empty[stop[empty] != MISSING]
    backward_reason = Reason(
        "its last day, {last}, is before its first, {first}. Correct the dates, and check start=, end= and closed=.",
        last=Each(show, stop[backward] - 1),
        first=Each(show, start[backward]),
    )
    long = (stop - start > SPAN_YEARS * 366).nonzero()[0]
    long_reason = Reason(
        "it is longer than the limit of {years} years. Replace a placeholder date with the true one.", years=SPAN_YEARS
    )
    return [
        Problem("it has a value but no date. Give it one, or drop it if it is a total or a footnote.", dateless),
        Problem(backward_reason, backward),
        Problem(long_reason, long[start[long] != MISSING]),
    ]


def _invalid_numbers(values: Values, alterability: Floats | None, filled: Bools) -> list[Problem]:
    rows, columns = places(np.isinf(values.array))
    reason = "the value is infinite. Replace it with the true value, or with NaN for a gap."
    problems = [Problem(reason, rows, columns=columns)]
    if alterability is not None:
        valid = (alterability >= 0) & np.isfinite(alterability)
        reason = "alterability is missing or negative. Use 0 to bind the value, or a number above 0."
        problems.append(Problem(reason, (filled & ~valid).nonzero()[0]))
    return problems


def _invalid_vintages(vintages: Vintages, filled: Bools) -> list[Problem]:
    if vintages.rank is None or vintages.invalid_rows:
        return vintages.invalid_rows
    undated = ((vintages.rank < 0) & filled).nonzero()[0]
    return [Problem("its vintage is missing. Fill in when it was published.", undated)]


def _usable_spans(series: Ints, times: Times, values: Values, invalid_rows: list[Problem]) -> Spans:
    """The rows that have a date, in the series that have no invalid row."""
    start, stop = times.start, times.stop
    usable = np.maximum(start, stop) != MISSING
    for problem in invalid_rows:
        stopped = mark(series[problem.rows], int(series.max()) + 1)
        usable &= ~stopped[series]
    if len(start) and min(start.min(), stop.min()) == MISSING:
        start = np.where(times.start == MISSING, times.stop - 1, times.start)
        stop = np.where(times.stop == MISSING, times.start + 1, times.stop)
    return Spans(series, start, stop, values.array, np.arange(len(series))).take(usable).sorted()


def read(obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description) -> Table:
    """Read an object. Wrong arguments raise at once; wrong rows are recorded."""
    if not isinstance(obj, pd.Series | pd.DataFrame):
        raise CalendarizeError(f"calendarize takes a pandas Series or DataFrame, not a {type(obj).__name__}.")
    source = Source(obj)
    given = description.get
    date_format = description.get("date_format")

    # The order matters: each step takes its columns and levels, and the default keys and values are what is left.
    key_columns = None if given("by") is None else source.several(given("by"), "by")
    alterability = _read_alterability(source, given("alterability"))
    vintages = read_vintage(source, given("vintage"), date_format)
    snap = _read_snap(given("snap", 0))
    calendars = read_calendars(source, given("calendar"), given("year_end"), given("named_by"))
    time = find_time(source, given("start"), given("end"), given("days"), given("period"))
    if key_columns is None:
        key_columns = default_keys(source, time.in_index)
    series, keys = read_keys(key_columns, len(source))

    kind = given("kind", "flow")
    _check_kind(kind)
    all_stocks = kind in ("stock", "opening")
    times = time.read(series, calendars, description.get("closed"), date_format, all_stocks)
    if snap:
        times = snap_times(times, series, snap)
    table_values = read_values(source, values, times.stop, given("decimal"))

    filled = has_value(table_values.array)
    checks = [
        *times.invalid_rows,
        *_invalid_spans(times, filled),
        *table_values.invalid_rows,
        *_invalid_numbers(table_values, alterability, filled),
        *_invalid_vintages(vintages, filled),
    ]
    invalid_rows = [problem for problem in checks if len(problem)]
    column_names = None if table_values.single else table_values.columns
    return Table(
        spans=_usable_spans(series, times, table_values, invalid_rows),
        values=table_values,
        kinds=table_values.for_each(kind, "kind", "flow"),
        names=Names(source.index, series, times.start, times.stop, keys, column_names),
        alterability=alterability,
        vintage=vintages.rank,
        vintages=vintages.labels,
        description=description,
        snap=snap,
        unused_key=source.unused_text() if keys is None and given("by") is None else None,
        chained=time.chained,
        invalid_rows=invalid_rows,
        problems=times.problems + table_values.problems,
    )
