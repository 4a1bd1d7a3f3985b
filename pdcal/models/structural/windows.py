"""From spans on a grid to the model's own time: windows of spans, in batches that share a layout.

The model's cost is cubic in the spans, and nearly all of it depends on their dates alone. So a long series is estimated
a stretch at a time, and dates that are nearly whole months apart are taken to be so. Years of 52 or 53 weeks, quarters
of 13 or 14, and monthly bills then share their factorisations, whenever they start.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import (
    Bools,
    Floats,
    Ints,
    concatenated_ranges,
    is_run_end,
    next_of,
    offsets,
    previous_of,
    slice_sums,
)
from pdcal.core.ranges import FAR, Ranges
from pdcal.models.structural.mixture import Layout


@dataclass(frozen=True)
class Observed(Ranges):
    """Spans as the model takes them."""

    value: Floats
    pattern_total: Floats
    row: Ints
    is_remainder: Bools
    """Whether it is what an estimate leaves over, which may be stale."""


_ZONE, _NEAR, _DISTANT = 48, 12, 24
"""A series of over two zones is cut into zones. Each sees some spans either side, and some months beyond those."""

_NEARLY = 0.2
"""Dates are moved to whole months if no segment's length changes by more than this share."""

_BATCH_SIZE = 8000
"""About how many spans are worked on at once, which keeps the arrays in the processor's cache."""


class Alike(NamedTuple):
    """A batch of windows that share a layout."""

    layout: Layout
    windows: Ints
    spans: Ints
    """Their places among the windows' spans, by window and span."""
    knots: Ints
    """The cell at each of the layout's knots, by window and knot."""


def step_length(cells_per_year: float) -> float:
    """The model estimates steps of about a month, or whole cells where those are longer. This is in cells."""
    return max(cells_per_year / 12, 1)


def as_last_steps(levels: Observed, cells_per_year: float) -> Observed:
    """A stock's level stands for the mean of the step that ends with it."""
    step, is_first = step_length(cells_per_year), levels.is_first
    since = np.where(is_first, next_of(levels.stop) - levels.stop, levels.stop - previous_of(levels.stop))
    since = np.where(is_first & is_run_end(is_first), step, np.maximum(since, 1))
    return replace(levels, start=levels.stop - np.rint(since / np.maximum(np.rint(since / step), 1)).astype(np.int64))


def cut_into_windows(spans: Observed, cells_per_year: float) -> tuple[Observed, Ranges]:
    """Each window's spans, as a series of their own; and its zone, the cells that take their estimates from it.

    Distant spans are joined into months, so that a window of days or weeks still sees the season.
    """
    count = np.bincount(spans.series)
    in_a_month = cells_per_year / 12 * count / spans.observed_range().length
    fewer = np.where(in_a_month < 0.15, 3, 1)  # a year has many steps, and shows no season
    zone_count, first = -(-count * fewer // _ZONE), offsets(count)[:-1]
    zone_count[zone_count == 2] = 1
    series, zone = concatenated_ranges(0 * count, zone_count)
    low, high = (count[series] * side // zone_count[series] for side in (zone, zone + 1))
    start = np.where(zone == 0, -FAR, spans.start[first[series] + low])
    zones = Ranges(series, start, np.where(high == count[series], FAR, next_of(start)))
    if len(zones) == len(count):
        return spans, zones

    low, high = low - _NEAR // fewer[series], high + _NEAR // fewer[series]
    window, cut = concatenated_ranges(low - _DISTANT, high - low + 2 * _DISTANT + 1)
    near, own = np.clip(cut, low[window], high[window]), series[window]
    distant = (cut - near) * np.where(in_a_month > 0.7, in_a_month.round(), in_a_month)[own]
    cut = first[own] + np.clip(near + distant.astype(np.int64), 0, count[own])
    at = np.flatnonzero((window[1:] == window[:-1]) & (cut[1:] > cut[:-1]))
    low, high = cut[at], cut[at + 1]
    value, pattern_total = (slice_sums(own, low, high) for own in (spans.value, spans.pattern_total))
    return replace(
        spans.take(high - 1), series=window[at], start=spans.start[low], value=value, pattern_total=pattern_total
    ), zones


def windows_alike(spans: Ranges, cells_per_year: float) -> Iterator[Alike]:
    counts = spans.counts()
    first = offsets(counts)
    for count in np.unique(counts):
        windows = np.flatnonzero(counts == count)
        places = first[windows, np.newaxis] + np.arange(count)
        cells = np.hstack([spans.start[places], spans.stop[places]])
        alike: dict[bytes, list[int]] = {}
        for number, times in enumerate(_model_times(cells, cells_per_year)):
            alike.setdefault(times.tobytes(), []).append(number)
        for key, numbers in alike.items():
            layout = Layout(*np.split(np.frombuffer(key), 2))
            knots = np.empty((len(numbers), len(layout.knots)), dtype=np.int64)
            knots[:, np.append(layout.first_knot, layout.last_knot)] = cells[numbers]
            at_once = _BATCH_SIZE // count
            for low in range(0, len(numbers), at_once):
                own = numbers[low : low + at_once]
                yield Alike(layout, windows[own], places[own], knots[low : low + at_once])


def _model_times(cells: Ints, cells_per_year: float) -> Floats:
    """Years since each row's last cell."""
    months = (cells - cells[:, -1:]) * (12 / cells_per_year)
    if cells_per_year > 24:
        in_order = np.sort(months, axis=1)
        lengths = np.diff(in_order, axis=1)
        is_near = (np.abs(np.diff(np.rint(in_order), axis=1) - lengths) <= _NEARLY * lengths).all(axis=1)
        months[is_near] = np.rint(months[is_near])
    return months / 12
