"""The steps that the model works on: cells, or on a finer grid months, cut again wherever a span starts or ends."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import month_of, month_start
from pdcal.core.arrays import Ints, expand
from pdcal.core.ranges import Ranges, line, series_of

_WEEKS_IN_A_STEP = 4


def _regular_cuts(solved_range: Ranges, cells_per_year: float) -> tuple[Ints, Ints]:
    """The cells inside each range at which a month starts, as (series, cell)."""
    if cells_per_year > 100:
        first = month_of(solved_range.start) + 1
        series, month = expand(first, month_of(solved_range.stop - 1) + 1 - first)
        return series, month_start(month)
    first = solved_range.start // _WEEKS_IN_A_STEP + 1
    series, number = expand(first, (solved_range.stop - 1) // _WEEKS_IN_A_STEP + 1 - first)
    return series, number * _WEEKS_IN_A_STEP


def cut_into_steps(spans: Ranges, solved_range: Ranges, cells_per_year: float) -> Ranges:
    """Sorted steps that cover each series' solved range, and of which every span holds a whole number."""
    if cells_per_year <= 12:
        series, cell = solved_range.cells()
        return Ranges(series, cell, cell + 1)
    regular = line(*_regular_cuts(solved_range, cells_per_year))
    cuts = np.unique(
        np.concatenate([regular, spans.start_key, spans.stop_key, solved_range.start_key, solved_range.stop_key])
    )
    series = series_of(cuts)
    cell, within = cuts - line(series, np.zeros_like(series)), series[:-1] == series[1:]
    return Ranges(series[:-1][within], cell[:-1][within], cell[1:][within])


def in_steps(ranges: Ranges, steps: Ranges) -> Ranges:
    """Ranges of whole steps, as ranges of places among all the steps."""
    first = steps.start_key.searchsorted(ranges.start_key)
    return Ranges(ranges.series, first, steps.start_key.searchsorted(ranges.stop_key))
