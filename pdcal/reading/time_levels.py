"""Which index levels hold time, when no argument says where it is."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from pdcal.calendars.dates import first_value
from pdcal.calendars.labels import level_in_name, parse_part
from pdcal.calendars.times import holds_time
from pdcal.core.errors import CalendarizeError
from pdcal.reading.source import Source, plain


def _level_values(source: Source, level: int) -> pd.Index[Any]:
    return source.index.levels[level] if isinstance(source.index, pd.MultiIndex) else source.index


def timed_level(source: Source) -> int | None:
    """The index level that holds time by its type, unless it is one of a pair called start and end."""
    timed = [level for level in source.free_levels() if holds_time(_level_values(source, level))]
    if not timed:
        return None
    names = [plain(source.index.names[level]) for level in timed]
    if {"start", "end"} & set(names) and source.has("start") and source.has("end"):
        return None
    if len(timed) == 1:
        return timed[0]
    if "period" not in names:
        raise CalendarizeError(
            f"several index levels hold time ({', '.join(map(repr, names))}). Name the right one with period=, "
            "or two with start= and end=."
        )
    return timed[names.index("period")]


def holds_written_time(source: Source, level: int) -> bool:
    """Whether an index level starts with text or a number that could be a date or a label."""
    values = _level_values(source, level)
    if values.dtype.kind in "iuf":
        return bool(values.min() >= 1000)
    sample = first_value(values)
    return sample is not None and re.search(r"\d\d", str(sample)) is not None


def holds_parts(source: Source, level: int) -> bool:
    """Whether an index level counts the parts of a year, as groupby(["fy", "quarter"]) leaves it."""
    values = _level_values(source, level).dropna()
    if values.dtype.kind in "iuf":
        return level_in_name(source.index.names[level]) is not None and bool(values.max() <= 53)
    return 0 < len(values) <= 60 and all(parse_part(str(value)) for value in values)
