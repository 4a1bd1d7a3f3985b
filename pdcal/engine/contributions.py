"""The papers' matrix P, found by moving each reported value in turn, all in one solve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdcal.core.arrays import Floats, Ints, changes, expand, has_value
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion, require_room
from pdcal.engine.estimating import Estimate
from pdcal.engine.run import Solved


def _responses(solved: Solved, column: int) -> tuple[Ints, Ints, Floats]:
    """The change in each period for a unit change in each row of its series, as (period, row, weight)."""
    block, estimate, spans = solved.block, solved.estimate, solved.block.spans
    settings, first = estimate.settings, changes(spans.series).nonzero()[0]
    value, count = spans.values[:, column], np.bincount(spans.series)
    size = np.maximum.reduceat(np.abs(value), first)[spans.series]
    size[size == 0] = 1.0
    bounded = estimate.bounded[:, column].any()
    linear = settings.method._is_linear and settings.forecast is None and not bounded
    # A linear method's response to a large step is exact. The others' derivative takes small central steps.
    up = size if linear else np.where(value == 0, 1e-9 * size, 1e-5 * np.abs(value))
    down = np.where(linear | (value == 0), 0.0, up)
    width, rank = int(count.max()), np.arange(len(spans)) - first[spans.series]
    moved = value[:, np.newaxis].repeat(2 * width, axis=1)
    moved[np.arange(len(spans)), rank] += up
    moved[np.arange(len(spans)), width + rank] -= down
    keys = (spans.series << 32) + spans.row
    order = keys.argsort()

    def lookup(rows: Spans) -> Spans:
        values = moved[order[keys[order].searchsorted((rows.series << 32) + rows.row)]]
        return replace(rows, values=values if block.kind.adds_up else values * rows.length[:, np.newaxis])

    data = replace(solved.data, spans=solved.replay(lookup), reported=lookup(solved.data.reported))
    own = estimate.own and replace(estimate.own, values=estimate.own.values.repeat(2 * width, axis=1))
    again = Estimate(data, replace(settings, nonnegative=None if bounded else False), own, estimate.months)
    results = replace(solved, data=data, estimate=again).estimates()
    period, at = expand(first[solved.periods.series], count[solved.periods.series])
    return period, spans.row[at], (results[period, rank[at]] - results[period, width + rank[at]]) / (up + down)[at]


def weights(conversion: Conversion) -> pd.DataFrame:
    table = conversion.table
    rows, width = has_value(table.values.array).nonzero()[0], len(table.kinds)
    require_room(len(conversion.slots) * width * len(rows) * 4, "weights(), with its working space,")
    index, order = conversion.long_index()
    matrix = np.zeros((len(conversion.slots), width, len(rows)))
    matrix[np.isnan(conversion.values)] = np.nan
    for solved in conversion.again():
        block, periods = solved.block, solved.periods
        at = conversion.slots.searchsorted(conversion.slots_of(block, periods.series, periods.number))
        for column in range(block.width if len(periods) else 0):
            period, row, weight = _responses(solved, column)
            matrix[at[period], block.columns[periods.series[period], column], rows.searchsorted(row)] = weight
    return pd.DataFrame(matrix.reshape(len(index), len(rows))[order], index, table.names.index.take(rows))
