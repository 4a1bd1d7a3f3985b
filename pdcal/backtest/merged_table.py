"""The table that the methods see in one phase: pairs of spans merged, and no trace of what is hidden."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdcal.backtest.phases import Phase
from pdcal.backtest.true_spans import TrueSpans
from pdcal.core.arrays import Ints
from pdcal.core.kinds import FLOW, KINDS, OPENING, REGISTER, STOCK, YEAR_TO_DATE
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.rows import Rows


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


def merged_table(table: Rows, truth: TrueSpans, phase: Phase) -> Rows:
    """It has the same keys and columns, and none of the options that told how to resolve the rows."""
    merged = _merge(truth, phase)
    key, column = np.divmod(merged.series, table.width)
    rows, row = distinct(Ranges(key, merged.start, merged.stop))
    values = np.full((len(rows), table.width), np.nan)
    values[row, column] = merged.value
    names = replace(table.names, index=pd.RangeIndex(len(rows)), key=rows.series, start=rows.start, stop=rows.stop)
    spans = Spans(merged.series, merged.start, merged.stop, merged.value, row)
    for level in (STOCK, OPENING):
        is_stock = table.is_kind(level)[spans.series]
        spans = level.stretch(spans.take(is_stock)).join(spans.take(~is_stock)).sorted()
    kinds = np.where(table.is_kind(YEAR_TO_DATE, REGISTER), KINDS.index(FLOW), table.kinds)
    given = {"overlap": "same", "true_up": False}
    return Rows(spans, kinds, names, values, [], given, table.percent[:0], lives=table.lives)
