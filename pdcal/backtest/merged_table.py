"""The table that the methods see in one phase: pairs of spans merged, and no trace of what is hidden."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdcal.backtest.phases import Phase
from pdcal.backtest.true_spans import TrueSpans
from pdcal.core.arrays import Ints
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.table import Table


def distinct(ranges: Ranges) -> tuple[Ranges, Ints]:
    """The ranges sorted and without repeats, and where each of the given ones stands among them."""
    order = ranges.order()
    ordered = ranges.take(order)
    is_new = ordered.opens_a_span()
    place = np.empty(len(ranges), dtype=np.int64)
    place[order] = is_new.cumsum() - 1
    return ordered.take(is_new), place


def _merge(truth: TrueSpans, phase: Phase) -> TrueSpans:
    """Each pair as one span, and those that are shown as they are."""
    first = np.flatnonzero(phase.opens_pair)
    second = first + 1
    stop, value, weight = truth.stop.copy(), truth.value.copy(), truth.weight.copy()
    stop[first] = stop[second]
    total = value[first] * weight[first] + value[second] * weight[second]
    weight[first] = np.where(truth.is_mean[first], weight[first] + weight[second], 1)
    value[first] = total / weight[first]
    return replace(truth, stop=stop, value=value, weight=weight).take(phase.opens_pair | phase.shown)


def merged_table(table: Table, truth: TrueSpans, phase: Phase) -> Table:
    """It has the same keys and columns, and none of the options that told how to resolve the rows."""
    merged, width = _merge(truth, phase), len(table.kinds)
    series, column = np.divmod(merged.series, width)
    rows, row = distinct(Ranges(series, merged.start, merged.stop))
    values = np.full((len(rows), width), np.nan)
    values[row, column] = merged.value
    kinds = table.series_kinds
    return replace(
        table,
        spans=Spans(rows.series, rows.start, rows.stop, values, np.arange(len(rows))),
        values=replace(table.values, array=values),
        names=replace(
            table.names, index=pd.RangeIndex(len(rows)), series=rows.series, start=rows.start, stop=rows.stop
        ),
        cumulative=None,
        series_kinds=None if kinds is None else np.where(kinds == "cumulative", "flow", kinds),
        estimated=None,
        preference=None,
        ratios=None,
        true_up=False,
        alterability=None,
        overlap="same",
        vintage=None,
        vintages=None,
        invalid_rows=[],
        problems=[],
    )
