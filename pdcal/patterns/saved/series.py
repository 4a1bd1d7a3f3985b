"""The saved form of a Series that serves as a pattern."""

from __future__ import annotations

import numpy as np

from pdcal.core.names import show_day
from pdcal.core.spans import Spans
from pdcal.patterns.indicator import Indicator, indicator_of
from pdcal.patterns.saved.labels import read_keys, saved_labels
from pdcal.patterns.saved.node import Node, Saved


def saved_indicator(indicator: Indicator) -> Saved:
    names, keys = ((), [()]) if indicator.keys is None else (indicator.keys.names, indicator.keys.labels())
    series: list[Saved] = [{"key": saved_labels(key), "values": []} for key in keys]
    columns = (indicator.series, indicator.start, indicator.stop, indicator.values)
    for number, start, stop, value in zip(*(column.array.tolist() for column in columns), strict=True):
        series[number]["values"].append({"first": show_day(start), "last": show_day(stop - 1), "value": value})
    return {"key_names": saved_labels(names), "series": series}


def read_saved_indicator(key_names: Node, series: Node) -> Indicator:
    is_keyed = bool(key_names.items())
    parts = [part.fields("key", "values") for part in (series.some_items() if is_keyed else series.items(1))]
    rows: list[tuple[int, int, int, float]] = []
    for number, (key, values) in enumerate(parts):
        key.items(len(key_names.value))
        stop = None
        for row in values.items():
            first, last, value = row.fields("first", "last", "value")
            start = first.day()
            if stop is not None and start < stop:
                raise first.is_not("after the last day of the value before it")
            stop = last.day() + 1
            if stop <= start:
                raise last.is_not("no earlier than the first day")
            rows.append((number, start, stop, value.number()))
    if not rows:
        raise series.error("has no values")
    numbers, starts, stops, amounts = map(np.array, zip(*rows, strict=True))
    spans = Spans(numbers, starts, stops, amounts, row=np.arange(len(rows)))
    return indicator_of(spans, read_keys(key_names, [key for key, _ in parts]) if is_keyed else None, "pattern")
