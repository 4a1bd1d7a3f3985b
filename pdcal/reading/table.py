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
from pdcal.core.arrays import Bools, Floats, Ints, has_value, mark
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import SPAN_YEARS
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.reading.keys import default_keys, read_keys
from pdcal.reading.labels import read_calendars
from pdcal.reading.names import Names
from pdcal.reading.snap import snap_times
from pdcal.reading.source import Source
from pdcal.reading.time import find_time
from pdcal.reading.values import Values, read_values, to_floats
from pdcal.reading.vintage import read_vintage

KindName: TypeAlias = Literal["flow", "mean", "stock", "opening"]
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


@dataclass(frozen=True)
class Table:
    """The input as it was read. It shares no array with the user's object."""

    spans: Spans
    """In days, without the series that have invalid_rows. A row with one known side covers just that day."""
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


def _row_flaws(times: Times, figures: Values, alterability: Floats | None, filled: Bools) -> list[Problem]:
    start, stop = times.start, times.stop
    invalid_rows = list(times.invalid_rows)
    backward = (stop <= start).nonzero()[0]
    dateless = backward[(start[backward] == MISSING) & filled[backward]]
    backward = backward[stop[backward] != MISSING]
    for invalid in invalid_rows:
        dateless = np.setdiff1d(dateless, invalid.rows)  # type: ignore[arg-type]
    invalid_rows.append(
        Problem("it has a value but no date. Give it one, or drop it if it is a total or a footnote.", dateless)
    )

    def explain(case: int) -> str:
        row = backward[case]
        return (
            f"its last day, {show(stop[row] - 1)}, is before its first, {show(start[row])}. "
            "Correct the dates, and check start=, end= and closed=."
        )

    invalid_rows.append(Problem(explain, backward))
    long = (stop - start > SPAN_YEARS * 366).nonzero()[0]
    reason = f"it is longer than the limit of {SPAN_YEARS} years. Replace a placeholder date with the true one."
    invalid_rows.append(Problem(reason, long[start[long] != MISSING]))
    infinite = np.isinf(figures.array)
    if infinite.any():
        rows, columns = infinite.nonzero()
        invalid_rows.append(
            Problem(
                "the value is infinite. Replace it with the true value, or with NaN for a gap.",
                rows,
                None,
                columns,
            )
        )
    if alterability is not None:
        wrong = (~((alterability >= 0) & np.isfinite(alterability)) & filled).nonzero()[0]
        invalid_rows.append(
            Problem("alterability is missing or negative. Use 0 to bind the value, or a number above 0.", wrong)
        )
    return [invalid for invalid in invalid_rows if len(invalid)]


def read(obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description) -> Table:
    """Read an object. Wrong arguments raise at once; wrong rows are recorded."""
    if not isinstance(obj, pd.Series | pd.DataFrame):
        raise CalendarizeError(f"calendarize takes a pandas Series or DataFrame, not a {type(obj).__name__}.")
    source, given = Source(obj), description.get
    key_columns = None if given("by") is None else source.several(given("by"), "by")
    alterability = _read_alterability(source, given("alterability"))
    vintage, vintages, unranked = read_vintage(source, given("vintage"), description.get("date_format"))
    snap = whole_number(given("snap", 0))
    if snap is None or snap < 0:
        raise CalendarizeError(f"snap={given('snap')!r} must be a whole number of days, such as 3.")
    calendars = read_calendars(source, given("calendar"), given("year_end"))
    time = find_time(source, given("start"), given("end"), given("days"), given("period"))
    if key_columns is None:
        key_columns = default_keys(source, time.in_index)
    series, keys = read_keys(key_columns, len(source))

    kind = given("kind", "flow")
    named = [one_of("kind", name, KINDS) for name in (kind.values() if isinstance(kind, Mapping) else [kind])]
    levels = set(named) <= {"stock", "opening"} and not isinstance(kind, Mapping)
    times = time.read(series, calendars, description.get("closed"), description.get("date_format"), levels)
    if snap:
        times = snap_times(times, series, snap)
    figures = read_values(source, values, times.stop)
    filled = has_value(figures.array)
    invalid_rows = _row_flaws(times, figures, alterability, filled) + unranked
    if vintage is not None and not unranked and len(undated := ((vintage < 0) & filled).nonzero()[0]):
        invalid_rows.append(Problem("its vintage is missing. Fill in when it was published.", undated))

    start, stop = times.start, times.stop
    usable = np.maximum(start, stop) != MISSING
    for invalid in invalid_rows:
        usable &= ~mark(series[invalid.rows], int(series.max()) + 1)[series]
    if len(start) and min(start.min(), stop.min()) == MISSING:
        start, stop = np.where(start == MISSING, stop - 1, start), np.where(stop == MISSING, start + 1, stop)
    spans = Spans(series, start, stop, figures.array, np.arange(len(series))).take(usable).sorted()
    names = Names(source.index, series, times.start, times.stop, keys, None if figures.single else figures.columns)
    kinds = figures.for_each(kind, "kind", "flow")
    unused = None if keys is not None or given("by") is not None else source.unused_text()
    return Table(
        spans,
        figures,
        kinds,
        names,
        alterability,
        vintage,
        vintages,
        description,
        snap,
        unused,
        time.chained,
        invalid_rows,
        times.problems,
    )
