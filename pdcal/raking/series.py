"""A table's series through time: the signs that they keep, and their totals over the periods of `keep=`."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.calendars.frequency import Frequency
from pdcal.calendars.times import read_times, require_whole
from pdcal.core.arrays import Bools, Floats, Ints, changes
from pdcal.core.errors import CalendarizeError, warn
from pdcal.core.ranges import Ranges, line
from pdcal.raking.cells import Cells, as_levels
from pdcal.reading.labels import refuse_labels
from pdcal.reading.source import Source
from pdcal.reading.time_columns import find_time
from pdcal.solver.conditions import Conditions

_USE_PERIODS = "Make one level of the index a PeriodIndex, such as pd.PeriodIndex(labels, freq='Q')."


class RowKeys(NamedTuple):
    """A series is one column of the rows that have the same number."""

    number: Ints
    time_levels: list[int]


class Kept(NamedTuple):
    conditions: Conditions
    periods: pd.Index[Any]
    """The period that each row of the table lies in."""


def read_row_keys(cells: Cells, summed_keys: list[Hashable]) -> RowKeys:
    """Every level is a key, but for time and for plain row numbers."""
    index = cells.index
    source = Source(pd.DataFrame(index=index))
    summed = {level for level, name in enumerate(index.names) if name in summed_keys}
    source.taken_levels.update(summed)
    try:
        find_time(source, None, None, None, None)
    except CalendarizeError:  # only `keep` needs time, and it says so itself
        time_levels = []
    else:
        time_levels = sorted(source.taken_levels - summed)
    number = np.zeros(len(index), dtype=np.int64)
    if summed or index.name is not None or index.dtype.kind not in "iu":
        for level, codes in enumerate(as_levels(index).codes):
            if level not in time_levels:
                number = pd.factorize(number * (len(index) + 1) + pd.factorize(codes)[0])[0]
    return RowKeys(number, time_levels)


def signs(cells: Cells, keys: RowKeys) -> Floats:
    """For each cell, 1 if its series has no negative value, -1 if it has no positive one, and otherwise 0."""
    has_positive, has_negative = (
        pd.DataFrame(flags).groupby(keys.number).any().to_numpy(float) for flags in (cells.values > 0, cells.values < 0)
    )
    return np.ravel((has_positive - has_negative)[keys.number])


def kept_totals(cells: Cells, keys: RowKeys, frequency: Frequency, used: Bools) -> Kept:
    """A condition for each series and each period that its rows fill, if a rule uses one of those cells."""
    spans = _spans(cells, keys)
    period = frequency.period_of(spans.start)
    start, stop = frequency.first_day(period), frequency.first_day(period + 1)
    if (spans.stop > stop).any():
        raise CalendarizeError(
            f"keep={frequency.name!r}: {cells.row_name(int((spans.stop > stop).argmax()))} does not lie within one "
            "such period. Keep periods that are made of whole rows."
        )
    group = np.unique(line(spans.series, period), return_inverse=True)[1]
    rows = (np.bincount(group, spans.length)[group] == stop - start).nonzero()[0]
    if not len(rows):
        warn(f"keep={frequency.name!r} has no effect: no series has rows for the whole of any such period.")
    width = len(cells.columns)
    condition, cell = ((first[:, None] * width + np.arange(width)).ravel() for first in (group[rows], rows))
    shape = ((int(group.max()) + 1) * width, cells.values.size)
    matrix = sparse.csr_array((np.ones(len(cell)), (condition, cell)), shape=shape)
    matrix = matrix[np.flatnonzero(matrix @ used.astype(float))]
    yes = np.ones(matrix.shape[0], dtype=bool)
    return Kept(Conditions(matrix, matrix @ cells.values.ravel(), ~yes, yes), frequency.labels(period))


def _spans(cells: Cells, keys: RowKeys) -> Ranges:
    """The days that each row covers."""
    if len(keys.time_levels) != 1:
        raise CalendarizeError(
            f"keep= needs time in one level of the index, and finds {len(keys.time_levels) or 'no single one'}. "
            f"{_USE_PERIODS} If time is in a column use set_index, and if it runs across the columns use .T."
        )
    cells.require_distinct_rows("keep")
    labels = cells.index.get_level_values(keys.time_levels[0])
    try:
        refuse_labels(labels, "the index")
    except CalendarizeError:
        raise CalendarizeError(
            f"keep= needs to know the days that rows cover, and labels such as {str(labels[0])!r} do not say. "
            f"{_USE_PERIODS}"
        ) from None
    spans = Ranges(keys.number, *require_whole(read_times(labels, keys.number, "the index", holes=True), "the index"))
    order = np.arange(len(spans))[spans.order()]
    ordered = spans.take(order)
    overlaps = ~changes(ordered.series)[1:] & (ordered.start[1:] < ordered.stop[:-1])
    if overlaps.any():
        first, second = (cells.row_name(int(row)) for row in order[overlaps.argmax() :][:2])
        raise CalendarizeError(f"keep= needs rows that do not overlap, but {first} and {second} do. Drop one.")
    return spans
