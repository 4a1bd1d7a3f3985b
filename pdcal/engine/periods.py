"""Which target periods each series gets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.targets import for_series
from pdcal.core.arrays import Bools, Ints, changes, mark, offsets
from pdcal.core.ranges import Ranges
from pdcal.engine.options import Settings
from pdcal.resolve.block import Block
from pdcal.solver.sums import Sums


def covered_length(cover: Ranges, ranges: Ranges) -> Ints:
    """How many days, or cells, of each range lie in the sorted, disjoint `cover`."""
    one_for_each_series = changes(cover.series).all() and len(cover) > max(
        cover.series[-1], ranges.series.max(initial=0)
    )
    if one_for_each_series:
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
    """The periods of a block that get an estimate. Under "partial", each covered stretch of one is a piece.

    With `active`, only the days of a series' life are, so a flow may have a period with no piece, which is 0.
    """

    number: Ints
    """Each period's number in the target."""

    def take(self, chosen: Bools) -> Periods:
        sums = super().take(chosen)
        return Periods(sums.series, sums.pieces, sums.owner, self.number[chosen])


def candidates(block: Block, settings: Settings) -> tuple[Ints, Ranges]:
    """The numbers of the periods that a block's series may get, and the days that each one's value describes."""
    series, number = for_series(settings.target, block.table_series).numbers(block.reach()).cells()
    return number, block.kind.days(Ranges(series, *settings.target.days(number)))


def choose_periods(block: Block, settings: Settings) -> Periods:
    number, days = candidates(block, settings)
    if block.lives is not None and not block.kind.adds_up:  # only a flow has a value outside its life
        alive = covered_length(block.lives.active, days) > 0
        number, days = number[alive], days.take(alive)
    if settings.incomplete != "estimate":
        covered = covered_length(block.cover(), days)
        enough = (
            covered > 0 if settings.incomplete == "partial" else covered >= settings.min_coverage * days.length - 1e-9
        )
        if not enough.all():
            chosen = enough.nonzero()[0]
            number, days = number[chosen], days.take(chosen)
    counted = block.kind.cover(block.spans) if settings.incomplete == "partial" else block.lives and block.lives.active
    if counted is None:
        return Periods(days.series, block.kind.cells(days, block.grid), None, number)
    owner, _, pieces = days.intersect(counted)
    periods = Periods(days.series, block.kind.cells(pieces, block.grid), owner, number)
    return periods if block.kind.adds_up else periods.take(mark(owner, len(periods)))
