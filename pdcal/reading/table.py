"""Step 1: a pandas object and its description, read once into a `Table`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.days import MISSING
from pdcal.calendars.fiscal import whole_number
from pdcal.calendars.times import Times
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Ints, has_value, mark
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.reading.alterability import Alterability, read_alterability
from pdcal.reading.checks import invalid_spans, invalid_values, invalid_vintages
from pdcal.reading.cumulative import Cumulative, holds_labels, read_rollover, register_times, year_to_date_times
from pdcal.reading.keys import default_keys, read_keys
from pdcal.reading.labels import read_calendars
from pdcal.reading.names import Names
from pdcal.reading.snap import snap_times
from pdcal.reading.source import Source
from pdcal.reading.time_columns import find_time
from pdcal.reading.values import Values, read_values
from pdcal.reading.vintage import read_vintage

KindName: TypeAlias = Literal["flow", "mean", "stock", "opening", "cumulative"]
Overlap: TypeAlias = Literal["same", "add", "replace"]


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
    """Of each column's result, which for a running total is a flow."""
    cumulative: Cumulative | None
    names: Names
    alterability: Alterability | None
    overlap: Overlap | None
    """None is "same", where the user has not said so."""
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

    def all_spans(self) -> Spans:
        """The spans of every column. Running totals beside other kinds have days of their own."""
        if self.cumulative is None or self.cumulative.columns.all():
            return self.spans
        return self.spans.join(self.cumulative.of_rows(self.spans)).sorted()


def _read_snap(given: object) -> int:
    snap = whole_number(given)
    if snap is None or snap < 0:
        raise CalendarizeError(f"snap={given!r} must be a whole number of days, such as 3.")
    return snap


def _kinds_named(kind: object) -> set[str]:
    names = kind.values() if isinstance(kind, Mapping) else [kind]
    return {str(one_of("kind", name, get_args(KindName))) for name in names}


def _read_overlap(description: Description, alterability: Alterability | None, is_cumulative: bool) -> Overlap | None:
    overlap = description.get("overlap")
    if overlap is None:
        by = description.get("by")
        return "same" if isinstance(by, list | tuple) and not by else None  # by=[] says that overlaps are meant
    one_of("overlap", overlap, get_args(Overlap))
    if overlap == "replace" and description.get("vintage") is None:
        raise CalendarizeError("overlap='replace' needs to know which rows are newer. Pass vintage= too.")
    if overlap != "same" and is_cumulative:
        raise CalendarizeError(
            f"overlap={overlap!r} does not go with kind='cumulative', whose rows overlap by their nature. Leave it "
            "out; with vintage=, the newest figure for a date wins."
        )
    if overlap == "add" and alterability is not None:
        raise CalendarizeError(
            f"overlap='add' keeps every row's amount, so {alterability.argument}= cannot go with it."
        )
    return overlap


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
    closed, date_format, kind = description.get("closed"), description.get("date_format"), given("kind", "flow")
    is_cumulative = "cumulative" in _kinds_named(kind)

    # The order matters: each step takes its columns and levels, and the default keys and values are what is left.
    key_columns = None if given("by") is None else source.several(given("by"), "by")
    alterability = read_alterability(source, given("alterability"), given("relative_error"))
    overlap = _read_overlap(description, alterability, is_cumulative)
    vintages = read_vintage(source, given("vintage"), date_format)
    snap = _read_snap(given("snap", 0))
    calendars = read_calendars(source, given("calendar"), given("year_end"), given("named_by"))
    rollover = read_rollover(source, given("rollover"), is_register=is_cumulative and calendars is None)
    time = find_time(source, given("start"), given("end"), given("days"), given("period"))
    if key_columns is None:
        key_columns = default_keys(source, time.in_index)
    series, keys = read_keys(key_columns, len(source))

    def snapped(times: Times) -> Times:
        return snap_times(times, series, snap) if snap else times

    if not is_cumulative:
        times = snapped(time.read(series, calendars, closed, date_format, all_stocks=kind in ("stock", "opening")))
    elif calendars is None:
        times = register_times(time, series, closed, date_format)
    else:
        times = snapped(year_to_date_times(time, series, calendars, closed, date_format))
    table_values = read_values(source, values, times.stop, given("decimal"), series)
    kinds, filled = table_values.for_each(kind, "kind", "flow"), has_value(table_values.array)
    checks, problems, cumulative = invalid_spans(times, filled), times.problems + table_values.problems, None
    if is_cumulative:
        running = np.array(kinds) == "cumulative"
        cumulative = Cumulative(running, times.start, times.stop, is_register=calendars is None, rollover=rollover)
        if not running.all():  # the other columns read the same time in the ordinary way
            all_stocks = set(kinds) <= {"cumulative", "stock", "opening"}
            times = snapped(
                time.read(series, calendars if holds_labels(time) else None, closed, date_format, all_stocks)
            )
            checks, problems = checks + invalid_spans(times, filled), times.problems + table_values.problems

    checks += invalid_values(table_values) + invalid_vintages(vintages, filled)
    if alterability is not None:
        checks.append(alterability.invalid_rows(filled))
    invalid_rows = [problem for problem in checks if len(problem)]
    column_names = None if table_values.single else table_values.columns
    return Table(
        spans=_usable_spans(series, times, table_values, invalid_rows),
        values=table_values,
        kinds=["flow" if name == "cumulative" else name for name in kinds] if is_cumulative else kinds,
        cumulative=cumulative,
        names=Names(source.index, series, times.start, times.stop, keys, column_names),
        alterability=alterability,
        overlap=overlap,
        vintage=vintages.rank,
        vintages=vintages.labels,
        description=description,
        snap=snap,
        unused_key=source.unused_text() if keys is None and given("by") is None else None,
        chained=time.chained,
        invalid_rows=invalid_rows,
        problems=problems,
    )
