"""`as_of=`: the table as it stood on a date, or on each of several.

The rows that were published by then are read afresh, so that a later one cannot even lend them a start or a format.
"""

from __future__ import annotations

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_dates, read_day
from pdcal.calendars.days import MISSING, day_number, timestamps
from pdcal.core.arguments import is_number
from pdcal.core.arrays import Ints, mark
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import OUTPUT_VALUES
from pdcal.reading.read import read_rows
from pdcal.reading.table import AS_OF, PublishedRows, Table


def is_listed(as_of: object) -> bool:
    return isinstance(as_of, list | tuple | range | pd.Index | pd.Series | np.ndarray)


def as_known(table: Table, as_of: object, only_changes: bool = False) -> Table:
    """With `only_changes`, a series is left out at each date by which it has no new row."""
    if as_of is None:
        return table
    if table.original is None or table.vintage is None or table.vintages is None:
        raise CalendarizeError(
            "as_of= needs to know when each row was published. Name that column with vintage= in .calendarize(...). "
            "For the twelve months from or to a date, by all the rows, leave it out and make the target "
            "pdcal.next_twelve_months(date) or pdcal.last_twelve_months(date)."
        )
    is_key = is_listed(as_of)
    listed = list(as_of) if is_key else [as_of]  # type: ignore[call-overload]
    if not listed:
        raise CalendarizeError("as_of lists no date. Pass at least one, or leave it out.")
    if is_key and table.names.keys is not None and AS_OF in table.names.keys.names:
        raise CalendarizeError(f"the result would have two levels called {AS_OF!r}. Rename the one in by=.")

    moments, days, is_published = _moments(listed, table.vintages)
    # A row with no vintage is invalid at every moment, and must not vanish in silence.
    is_published = np.column_stack([is_published, np.ones(len(moments), dtype=bool)])
    vintage_count = is_published.shape[1]  # the last serves the rank -1
    rows_by_vintage = np.bincount(table.vintage % vintage_count, minlength=vintage_count)
    size = int((is_published @ rows_by_vintage).sum())
    if size * len(table.kinds) > OUTPUT_VALUES // 10:
        raise CalendarizeError(
            f"as_of would convert {size:,} rows over all its dates, and the limit is "
            f"{OUTPUT_VALUES // 10 // len(table.kinds):,}. Pass fewer dates, or fewer series, at a time."
        )
    rows, earlier = [], np.zeros(len(table.vintage), dtype=bool)
    for vintages in is_published:
        known = vintages[table.vintage]
        changed = mark(table.names.series[known & ~earlier], table.series_count)[table.names.series]
        rows.append((known & changed if only_changes else known).nonzero()[0])
        earlier = known
    moment = np.arange(len(rows)).repeat([len(own) for own in rows])
    selection = PublishedRows(np.concatenate(rows), moment, moments, days, is_key)
    return read_rows(table.original, table.description, selection, whole=False)


def _moments(listed: list[Any], vintages: pd.Index[Any]) -> tuple[pd.Index[Any], Ints | None, Any]:
    """The distinct moments in order, their days if they are dates, and for each which vintages had appeared."""
    if isinstance(vintages.dtype, pd.CategoricalDtype):
        order = vintages.dtype.categories
        if (order.get_indexer(pd.Index(listed)) < 0).any():
            raise CalendarizeError(f"as_of must be among the vintages, which are {order[:12].tolist()}.")
        moments = pd.CategoricalIndex(listed, dtype=vintages.dtype).unique().sort_values()
        return moments, None, pd.CategoricalIndex(vintages).codes <= moments.codes[:, np.newaxis]
    if vintages.dtype.kind in "iufb" and all(map(is_number, listed)):
        numbers = np.unique(listed)
        return pd.Index(numbers), None, vintages.to_numpy(float) <= numbers[:, np.newaxis]

    days = np.unique([_last_day(each) for each in listed])
    (published,) = read_dates({"vintage": vintages}, any_time=True)
    if vintages.dtype.kind in "iufb" and (published.last == MISSING).any():
        raise CalendarizeError("as_of is a date, and the vintages are plain numbers. Pass one of those numbers.")
    return timestamps(days), days, published.last <= days[:, np.newaxis]


def _last_day(moment: object) -> int:
    """All of a day counts, whatever the time that was given with it."""
    if isinstance(moment, dt.datetime | np.datetime64) and not pd.isna(moment):
        return day_number(pd.Timestamp(moment).date())
    return read_day(moment, "as_of")[1]
