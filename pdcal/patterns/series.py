"""A pandas Series that guides a conversion: reading its spans, and matching its keys with the table's."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import holds_time
from pdcal.calendars.periods import read_periods, require_whole
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import show_days
from pdcal.core.spans import Spans
from pdcal.reading.keys import read_keys
from pdcal.reading.numbers import to_floats
from pdcal.reading.rows import AS_OF

_LOOKUP = threading.Lock()
"""An index builds its hash tables on the first lookup, and pandas does not guard that against other threads."""


def read_series(series: pd.Series[Any], argument: str) -> tuple[Spans, pd.MultiIndex | None]:
    """The spans and keys of a Series indexed by time, or by keys and time. Missing values are left out."""
    time, levels = split_index(series.index)
    if not len(series) or (not holds_time(time) and time.dtype.kind in "iufb"):
        raise CalendarizeError(
            f"{argument} has no dates in its index. Give it a PeriodIndex or a DatetimeIndex; years become one with "
            "pd.PeriodIndex(years, freq='Y'). For twelve monthly factors, use pdcal.SeasonalPattern."
        )
    number, keys = read_keys(levels, len(series))
    try:
        start, stop = require_whole(
            read_periods(time, number, f"the index of {argument}", points=True, holes=True), argument
        )
    except CalendarizeError as cause:
        if "date_format=" not in str(cause):  # which describes the data, and not a pattern
            raise
        raise CalendarizeError(
            f"{re.split('[.] (?=[A-Z])', str(cause))[0]}. Convert the dates first, as pd.to_datetime(labels, "
            "format='%b-%y').to_period('M') does for 'Jan-22', or pattern.calendarize(year_end='DEC').to('Q') for "
            "'2022Q1'. Beside keys, dates that are text must be the last level of the index."
        ) from None
    values = to_floats(series, argument)
    spans = Spans(number, start, stop, values.copy(), np.arange(len(values))).take(~np.isnan(values)).sorted()
    return require_usable(spans, argument), keys


def require_usable(spans: Spans, argument: str) -> Spans:
    if not len(spans):
        raise CalendarizeError(f"{argument} holds only missing values. Check how it was lined up with its dates.")
    require_values(spans, ~np.isinf(spans.value), argument, "is infinite", "Replace that value.")
    cure = "Keep one or add them up. Where several series are allowed, put their keys in its index before the time."
    require_values(spans, ~spans.overlaps_earlier(), argument, "has more than one value", cure)
    return spans


def require_values(spans: Spans, holds: Bools, argument: str, fault: str, cure: str) -> None:
    for at in np.flatnonzero(~holds):
        raise CalendarizeError(f"{argument} {fault} for {show_days(spans.start[at], spans.stop[at])}. {cure}")


def split_index(index: pd.Index[Any]) -> tuple[pd.Index[Any], list[Any]]:
    """Each row's time, which is the last level that holds dates; and the other levels."""
    levels = list(map(index.get_level_values, range(index.nlevels)))
    return levels.pop(
        max((at for at, own in enumerate(getattr(index, "levels", ())) if holds_time(own)), default=-1)
    ), levels


def labels_of(keys: pd.MultiIndex) -> Iterator[tuple[Any, ...]]:
    """Each key's own labels, with None for a missing one.

    Iterating over it would make floats of the integers beside that.
    """
    return zip(
        *(
            [labels[code] for code in codes]
            for labels, codes in zip(([*level, None] for level in keys.levels), keys.codes, strict=True)
        ),
        strict=True,
    )


def key_positions(own: pd.MultiIndex | None, keys: pd.MultiIndex | None, count: int, argument: str = "pattern") -> Ints:
    """For each of `count` series, its place among a pattern's own keys, or -1. The series' keys may have more levels.

    Levels are matched by name, or by position where names are missing.
    """
    if own is None:
        return np.zeros(count, dtype=np.int64)
    theirs = [] if keys is None else list(keys.names)
    if None not in own.names and {*own.names} & {*theirs}:  # a level with one label, as SDMX's FREQ, is then no key
        names: Any = [name for name in own.names if name in theirs or len(own.unique(name)) > 1]
        own = pd.MultiIndex.from_arrays(list(map(own.get_level_values, names)))
    ours = list(own.names)
    levels = [theirs.index(name) for name in ours if name is not None and name in theirs]
    if len(levels) < len(ours):
        levels = list(range(len(theirs) - (len(theirs) > len(ours) and theirs[-1] == AS_OF)))
    if (
        keys is None
        or len(levels) != len(ours)
        or any(len({name, theirs[at]} - {None}) > 1 for name, at in zip(ours, levels, strict=True))
    ):
        raise CalendarizeError(
            f"{argument} has the index levels {ours} beside its time, but the series are told apart by {theirs}. "
            "Name its levels after the columns in by=, or index it by time alone."
        )
    with _LOOKUP:
        return own.get_indexer(pd.MultiIndex.from_arrays(list(map(keys.get_level_values, levels))))
