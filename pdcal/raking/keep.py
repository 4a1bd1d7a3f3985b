"""`keep=` of `rake`: each series' totals over whole periods, as conditions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.calendars.frequency import Frequency
from pdcal.calendars.periods import read_periods, require_whole
from pdcal.core.arrays import Bools, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.core.ranges import Ranges, panel_key
from pdcal.raking.cells import Cells
from pdcal.raking.series import RowKeys
from pdcal.reading.fiscal import refuse_labels
from pdcal.solver.conditions import Conditions

_USE_PERIODS = "Make one level of the index a PeriodIndex, such as pd.PeriodIndex(labels, freq='Q')."


class Kept(NamedTuple):
    conditions: Conditions
    periods: pd.Index[Any]
    """The period that each row of the table lies in."""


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
    group = np.unique(panel_key(spans.series, period), return_inverse=True)[1]
    rows = (np.bincount(group, spans.length)[group] == stop - start).nonzero()[0]
    if not len(rows):
        warn("nothing_to_keep", frequency=frequency.name)
    width = len(cells.columns)
    condition = (group[rows, np.newaxis] * width + np.arange(width)).ravel()
    cell = cells.numbers()[rows].ravel()
    shape = ((int(group.max()) + 1) * width, cells.values.size)
    matrix = sparse.csr_array((np.ones(len(cell)), (condition, cell)), shape=shape)
    matrix = matrix[np.flatnonzero(matrix @ used.astype(float))]
    count, totals = matrix.shape[0], matrix @ cells.values.ravel()
    conditions = Conditions(matrix, totals, is_inequality=np.full(count, False), over_time=np.full(count, True))
    return Kept(conditions, frequency.labels(period))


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
    spans = Ranges(keys.number, *require_whole(read_periods(labels, keys.number, "the index", holes=True), "the index"))
    order = np.arange(len(spans))[spans.order()]
    ordered = spans.take(order)
    overlaps = ~is_run_start(ordered.series)[1:] & (ordered.start[1:] < ordered.stop[:-1])
    if overlaps.any():
        first, second = (cells.row_name(int(row)) for row in order[overlaps.argmax() :][:2])
        raise CalendarizeError(f"keep= needs rows that do not overlap, but {first} and {second} do. Drop one.")
    return spans
