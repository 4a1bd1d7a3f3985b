"""Which figures are hidden in each phase, and the table that the methods see in their place."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pdcal.backtest.figures import Figures
from pdcal.calendars.days import month_of
from pdcal.core.arrays import Bools, Ints
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.table import Table

_FEWEST_FIGURES = 3
"""Two would be merged into one, which leaves a method nothing to learn from."""
_DAYS_IN_MONTH = 365.25 / 12
_WEEK = 7


@dataclass(frozen=True)
class Phase:
    """One of the two ways to pair neighbours."""

    opens_pair: Bools
    """For each figure, whether it is merged with the next."""
    hidden: Bools
    """Both spans of each pair, or every second level of a stock."""
    shown: Bools
    """Those that the methods see as they are. The rest are withheld, and not scored."""


def phases(figures: Figures) -> list[Phase]:
    """Those that hide anything. A level is hidden only between two others, so that it is never extrapolated."""
    has_next = np.roll(figures.follows, -1)  # the very first figure follows none, so the last has no next
    long_enough = np.bincount(figures.series)[figures.series] >= _FEWEST_FIGURES
    is_even = _numbers(figures) % 2 == 0
    found = []
    for has_turn in (is_even, ~is_even):
        chosen = has_turn & has_next & long_enough
        opens_pair = chosen & ~figures.is_stock
        hidden_level = chosen & figures.is_stock & figures.follows
        hidden = opens_pair | np.roll(opens_pair, 1) | hidden_level
        found.append(Phase(opens_pair, hidden, _shown(figures, opens_pair, hidden_level) & ~hidden))
    return [phase for phase in found if phase.hidden.any()]


def _shown(figures: Figures, opens_pair: Bools, hidden_level: Bools) -> Bools:
    """The levels beside hidden ones, and the spans of a series that has only one pair, and so nothing else to go by.

    Other spans without a partner are withheld. One lone quarter among half-years would show a seasonal model how
    every year's half is split, and a real conversion gets no such hint.
    """
    has_one_pair = np.bincount(figures.series, opens_pair)[figures.series] == 1
    return np.roll(hidden_level, 1) | np.roll(hidden_level, -1) | has_one_pair


def _numbers(figures: Figures) -> Ints:
    """Count along each unbroken run of figures, from a number that goes by the calendar.

    Runs with the same periods are then paired alike, wherever they begin. Otherwise one run's January to June and
    another's April to September would together give away the season of the quarters.
    """
    first = np.flatnonzero(~figures.follows)
    start = figures.start[first]
    days = np.maximum(np.roll(figures.start, -1)[first] - start, 1)
    months = np.rint(days / _DAYS_IN_MONTH).astype(np.int64)
    by_months = month_of(start + _WEEK) // np.maximum(months, 1)  # a fiscal quarter may start some days early
    first_number = np.where(months > 0, by_months, start // days)
    run = np.cumsum(~figures.follows) - 1
    return first_number[run] + np.arange(len(figures)) - first[run]


def distinct(ranges: Ranges) -> tuple[Ranges, Ints]:
    """The ranges sorted and without repeats, and where each of the given ones stands among them."""
    order = ranges.order()
    ordered = ranges.take(order)
    is_new = ordered.opens_a_span()
    place = np.empty(len(ranges), dtype=np.int64)
    place[order] = is_new.cumsum() - 1
    return ordered.take(is_new), place


def _merge(figures: Figures, phase: Phase) -> Figures:
    """Each pair as one figure, and those that are shown as they are."""
    first = np.flatnonzero(phase.opens_pair)
    second = first + 1
    stop, value, weight = figures.stop.copy(), figures.value.copy(), figures.weight.copy()
    stop[first] = stop[second]
    total = value[first] * weight[first] + value[second] * weight[second]
    weight[first] = np.where(figures.is_mean[first], weight[first] + weight[second], 1)
    value[first] = total / weight[first]
    return replace(figures, stop=stop, value=value, weight=weight).take(phase.opens_pair | phase.shown)


def merged_table(table: Table, figures: Figures, phase: Phase) -> Table:
    """A table with the same keys and columns, which holds no trace of the hidden figures."""
    merged, width = _merge(figures, phase), len(table.kinds)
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
