"""Whether a table has its periods across the columns."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pdcal.calendars.dates import distinct
from pdcal.calendars.times import holds_time
from pdcal.core.errors import CalendarizeError
from pdcal.reading.source import Source
from pdcal.reading.table import Description
from pdcal.reading.time_columns import find_time
from pdcal.reading.wide.arguments import ACROSS, WideArguments
from pdcal.reading.wide.headings import chosen_positions, is_period, read_headings


def _rows_have_time(source: Source, date_format: str | None) -> bool:
    try:
        time = find_time(source, None, None, None, None)
    except CalendarizeError:
        return any(holds_time(source.index.get_level_values(level)) for level in source.free_levels())
    if time.period is None or len(time.period) > 1:
        return True
    # For want of anything else, a ticker such as "7203.T" is tried as time, and so is "Annual" under "Period".
    labels = distinct(time.period[0])[1]
    return not labels or any(not isinstance(label, str) or is_period(label, date_format) for label in labels)


def _plainly_long(frame: pd.DataFrame, description: Description) -> bool:
    """Whether a table without `by` has its time in one of the usual places, so that its labels need no reading."""
    columns = frame.columns
    has_sides = columns.nlevels == 1 and "start" in columns and "end" in columns and columns.is_unique
    return (has_sides and description.get("active") is None) or (frame.index.nlevels == 1 and holds_time(frame.index))


def is_wide(obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description) -> bool:
    """Whether the periods are said to run across the columns, or are to be found nowhere else."""
    period, date_format = description.get("period"), description.get("date_format")
    if period is not None:
        return isinstance(period, str) and period == ACROSS and not Source(obj).has(ACROSS)
    if isinstance(obj, pd.Series) or any(description.get(name) is not None for name in ("start", "end", "days")):
        return False
    if description.get("by") is None and _plainly_long(obj, description):
        return False
    all_labels = obj.columns.tolist()
    outer = all_labels[:30] + all_labels[30:][-30:]
    labels = [part for label in outer for part in (label if isinstance(label, tuple) else [label])]
    if not any(is_period(label, date_format) for label in labels):
        return False
    arguments = WideArguments(obj, description)
    if _rows_have_time(arguments.source, date_format):
        return False
    periods = read_headings(obj.columns, arguments.taken_levels, date_format).periods
    free = set(range(obj.shape[1])) - arguments.source.taken_columns
    return any(periods[at] is not None for at in (free if values is None else chosen_positions(Source(obj), values)))
