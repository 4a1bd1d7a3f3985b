"""Finding where a table keeps its time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.calendars.times import CLOSED, Times, holds_time, read_times
from pdcal.errors import CalendarizeError, one_of
from pdcal.ranges import Ints
from pdcal.reading.bounds import read_bounds
from pdcal.reading.source import Source, plain


@dataclass(frozen=True)
class TimeColumns:
    """Either `period`, or some of `start`, `end` and `days`."""

    period: list[Column] | None = None
    start: Column | None = None
    end: Column | None = None
    days: Column | int | None = None
    argument: str = "period"
    in_index: bool = False

    @property
    def chained(self) -> bool:
        """Whether one side of each span comes from the neighbouring row."""
        return self.days is None and (self.start is None or self.end is None)

    def read(self, series: Ints, closed: str | None, date_format: str | None, levels: bool) -> Times:
        if closed is not None:
            one_of("closed", closed, CLOSED)
        if self.period is None:
            return read_bounds(self.start, self.end, self.days, series, closed, date_format, levels)
        return read_times(self.period[0], series, self.argument, closed, date_format, points=levels)


def _level_values(source: Source, level: int) -> pd.Index[Any]:
    return source.index.levels[level] if isinstance(source.index, pd.MultiIndex) else source.index


def _timed_level(source: Source) -> int | None:
    """The index level that holds time by its type, unless it is one of a pair called start and end."""
    timed = [level for level in source.free_levels() if holds_time(_level_values(source, level))]
    names = [plain(source.index.names[level]) for level in timed]
    if {"start", "end"} & set(names) and source.has("start") and source.has("end"):
        return None
    if len(timed) > 1 and "period" not in names:
        raise CalendarizeError(
            f"several index levels hold time ({', '.join(map(repr, names))}). Name the right one with period=, "
            "or two with start= and end=."
        )
    return None if not timed else timed[names.index("period") if len(timed) > 1 else 0]


def _no_time(source: Source) -> CalendarizeError:
    columns = [] if source.columns is None else list(source.columns)
    return CalendarizeError(
        f"found no time in the index{f', and no start and end among the columns {columns[:12]}' if columns else ''}. "
        "Name each row's first and last days with start= and end=, or its period with period=, or use a "
        "PeriodIndex such as pd.period_range('2020', periods=5, freq='Y-MAR')."
    )


def find_time(source: Source, start: object, end: object, days: object, period: object) -> TimeColumns:
    """Take the columns that the arguments name or, failing that, the index or columns with the usual names."""
    if period is not None:
        if any(other is not None for other in (start, end, days)):
            raise CalendarizeError("period= gives the whole span, so start=, end= and days= cannot go with it.")
        return TimeColumns(source.several(period, "period"))
    if start is None and end is None and (level := _timed_level(source)) is not None:
        if days is not None:
            raise CalendarizeError(
                "days= needs to know which day the index gives. Pass end=df.index or start=df.index."
            )
        return TimeColumns([source.level(level)], argument="the index", in_index=True)
    # Beside one named side, a column with the other side's name still counts; beside days= it is not needed.
    if days is None or (start is None and end is None):
        free = [
            name
            for name in ("start", "end")
            if source.has(name) and not any(plain(x) == name for x in (start, end) if isinstance(x, str))
        ]
        start = "start" if start is None and "start" in free else start
        end = "end" if end is None and "end" in free else end
    if start is None and end is None:
        if days is None and source.has("period"):
            return TimeColumns([source.get("period", "period")], in_index=not source.positions("period"))
        levels = source.free_levels()
        if days is not None or not levels or (isinstance(source.index, pd.RangeIndex) and source.index.start < 1000):
            raise _no_time(source)
        labels = _level_values(source, levels[-1])
        if labels.dtype.kind in "iuf" and not (labels.dropna() >= 1000).all():
            raise _no_time(source)
        return TimeColumns([source.level(levels[-1])], argument="the index", in_index=True)
    first, last = (None if spec is None else source.get(spec, name) for spec, name in ((start, "start"), (end, "end")))
    if isinstance(days, int | np.integer) and not isinstance(days, bool):
        return TimeColumns(None, first, last, int(days))
    return TimeColumns(None, first, last, None if days is None else source.get(days, "days"))
