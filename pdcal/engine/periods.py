"""Which target periods each series gets, and where they go in the result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.targets import Target
from pdcal.core.arrays import Bools, Ints, changes, expand, offsets
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.options import Settings
from pdcal.engine.plan import Block
from pdcal.solver.sums import Sums


class Layout:
    """A slot for each period that each series of the table may get."""

    def __init__(self, spans: Spans, target: Target, series_count: int) -> None:
        numbers = target.numbers(spans.observed_range()) if len(spans) else spans
        self.count, first = np.zeros((2, series_count), dtype=np.int64)
        self.count[numbers.series], first[numbers.series] = numbers.length, numbers.start
        self.edges = offsets(self.count)
        self.shift = self.edges[:-1] - first
        """Period number p of series i has the slot `p + shift[i]`."""

    def __len__(self) -> int:
        return int(self.edges[-1])

    def trimmed(self, filled: Bools) -> tuple[Ints, Ints]:
        """Each series' slots from its first filled one to its last, as (series, slot)."""
        at = filled.nonzero()[0]
        cuts = at.searchsorted(self.edges)
        present = (cuts[1:] > cuts[:-1]).nonzero()[0]
        first = at[cuts[present]]
        counts = at[cuts[present + 1] - 1] + 1 - first
        if counts.sum() == len(at):  # no series has a hole
            return present.repeat(counts), at
        owner, slot = expand(first, counts)
        return present[owner], slot


def covered_days(cover: Ranges, ranges: Ranges) -> Ints:
    """How many days of each range lie in the sorted, disjoint `cover`."""
    if changes(cover.series).all() and len(cover) > max(cover.series[-1], ranges.series.max(initial=0)):  # one each
        start, stop = np.maximum(ranges.start, cover.start[ranges.series]), cover.stop[ranges.series]
        return np.maximum(np.minimum(ranges.stop, stop) - start, 0)
    starts, length = cover.start_key, cover.length
    before = offsets(length)

    def up_to(key: Ints) -> Ints:
        at = np.maximum(starts.searchsorted(key, side="right") - 1, 0)
        return before[at] + np.clip(key - starts[at], 0, length[at])

    return up_to(ranges.stop_key) - up_to(ranges.start_key)


@dataclass(frozen=True)
class Periods(Sums):
    """The periods of a block that get an estimate. Under "partial", each covered stretch of one is a piece."""

    number: Ints


def candidates(block: Block, settings: Settings) -> tuple[Ints, Ranges]:
    """The numbers of the periods that a block's series may get, and the days that each one's value describes."""
    series, number = settings.target.numbers(block.spans.observed_range()).cells()
    return number, block.kind.days(Ranges(series, *settings.target.days(number)))


def choose_periods(block: Block, settings: Settings) -> Periods:
    number, days = candidates(block, settings)
    series = days.series
    owner = None
    if settings.incomplete != "estimate":
        cover = block.kind.cover(block.spans)
        covered = covered_days(cover, days)
        partial = settings.incomplete == "partial"
        chosen = (covered > 0 if partial else covered >= settings.min_coverage * days.length - 1e-9).nonzero()[0]
        if len(chosen) < len(number):
            number, days = number[chosen], days.take(chosen)
        series = days.series
        if partial:
            owner, _, days = days.intersect(cover)
    return Periods(series, block.kind.cells(days, block.grid), owner, number)
