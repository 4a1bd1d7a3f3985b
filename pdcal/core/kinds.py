"""Flows, means and stocks, all put as totals over cells so that one sum operator serves them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pdcal.core.arrays import Bools, Ints
from pdcal.core.ranges import FAR, R, Ranges, panel_key
from pdcal.core.spans import Spans


class Grid(Protocol):
    """What a kind needs of a `Frequency`."""

    @property
    def in_months(self) -> bool: ...
    @property
    def length(self) -> int: ...
    def period_of(self, day: Ints) -> Ints: ...
    def has_boundary(self, day: Ints) -> Bools: ...


@dataclass(frozen=True)
class Kind:
    """`starts` and `stops` say which sides of a span matter. A flow's values add up; the others are levels."""

    name: str
    """That of the result."""
    starts: bool
    stops: bool
    adds_up: bool = False
    running_total: bool = False
    """Whether the rows are running totals, so that their differences are the figures of interest."""
    is_peak: bool = False
    """Whether a value is the largest in its span. It is then no total, and stays as it is."""

    @property
    def day(self) -> str | None:
        """Which day of its span a stock is taken on."""
        if self.starts and self.stops:
            return None
        return "last" if self.stops else "first"

    def days(self, ranges: R) -> R:
        """The days that a value describes: all of them, or the last or the first."""
        if not self.starts:
            return replace(ranges, start=ranges.stop - 1)
        return ranges if self.stops else replace(ranges, stop=ranges.start + 1)

    def cells(self, ranges: R, grid: Grid) -> R:
        """The cells that those days fall in."""
        days = self.days(ranges)
        if grid.length == 1 and not grid.in_months:
            return days
        return replace(days, start=grid.period_of(days.start), stop=grid.period_of(days.stop - 1) + 1)

    def fits(self, ranges: Ranges, grid: Grid) -> Bools:
        """Which ranges have the sides that matter on the grid's boundaries."""
        fit = grid.has_boundary(ranges.start if self.starts else ranges.stop)
        return fit & grid.has_boundary(ranges.stop) if self.starts and self.stops else fit

    def totals(self, spans: Spans, grid: Grid) -> Spans:
        """Spans in days as totals over cells: a mean is multiplied by its number of cells."""
        cells = self.cells(spans, grid)
        if self.adds_up or self.is_peak:
            return cells
        variance = None if cells.variance is None else cells.variance * cells.length**2
        return replace(cells, value=cells.value * cells.length, variance=variance).sorted()

    def stretch(self, spans: R, longest: int = 2 * FAR) -> R:
        """Let a level given for a single day answer for the time since the row before (or until the next).

        It does not where that is `longest` days away or more, as another series' rows always are.
        """
        if (self.starts and self.stops) or not len(spans):
            return spans
        side = spans.stop if self.stops else spans.start
        keys = panel_key(spans.series, side)
        ordered = np.sort(keys)
        at = ordered.searchsorted(keys) - 1 if self.stops else ordered.searchsorted(keys, side="right")
        distance = ordered.take(at, mode="clip") - keys
        reaches = (spans.length == 1) & (distance != 0) & (np.abs(distance) < longest)
        if self.stops:
            return replace(spans, start=np.where(reaches, side + distance, spans.start)).sorted()
        return replace(spans, stop=np.where(reaches, side + distance, spans.stop)).sorted()

    def cover(self, spans: Ranges) -> Ranges:
        """The days that the spans cover. For a stock, only those between its first and last levels."""
        union = spans.union()
        if self.starts and self.stops:
            return union
        days, first = self.days(spans), spans.firsts
        start = np.maximum(union.start, np.minimum.reduceat(days.start, first)[union.series])
        return Ranges(union.series, start, np.minimum(union.stop, np.maximum.reduceat(days.stop, first)[union.series]))


FLOW = Kind("flow", starts=True, stops=True, adds_up=True)
MEAN = Kind("mean", starts=True, stops=True)
PEAK = Kind("peak", starts=True, stops=True, is_peak=True)
STOCK = Kind("stock", starts=False, stops=True)
OPENING = Kind("opening", starts=True, stops=False)
YEAR_TO_DATE = Kind("flow", starts=True, stops=True, adds_up=True, running_total=True)
REGISTER = Kind("flow", starts=False, stops=True, running_total=True)
"""A meter's readings. They are levels, whose differences are a `FLOW`."""

KINDS = (FLOW, MEAN, STOCK, OPENING, PEAK, YEAR_TO_DATE, REGISTER)
