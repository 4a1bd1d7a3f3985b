"""Which target periods each series gets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.frequency import Frequency
from pdcal.calendars.targets import Regular, for_series
from pdcal.core.arrays import Bools, Ints, mask_of, runs
from pdcal.core.ranges import Ranges, covered_length
from pdcal.engine.extrapolation import reach
from pdcal.engine.options import Settings
from pdcal.resolve.block import Block
from pdcal.solver.sums import Sums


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


def from_day(periods: Periods, first_day: Ints, grid: Frequency) -> Periods:
    """Without the periods that need a cell which begins before their series' `first_day`."""
    pieces = periods.pieces
    early = (grid.first_day(pieces.start) < first_day[pieces.series]).nonzero()[0]
    return periods.take(~mask_of(early if periods.owner is None else periods.owner[early], len(periods)))


def _periods_in(numbers: Ranges, block: Block, settings: Settings) -> tuple[Ints, Ranges]:
    count = numbers.length
    number = runs(numbers.start, count)
    return number, block.kind.days(Ranges(numbers.series.repeat(count), *settings.target.days(number)))


def candidates(block: Block, settings: Settings) -> tuple[Ints, Ranges]:
    """The numbers of the periods that a block's series may get, and the days that each one's value describes."""
    return _periods_in(for_series(settings.target, block.table_series).numbers(reach(block, settings)), block, settings)


def _is_enough(covered: Ints, length: Ints, settings: Settings) -> Bools:
    return covered > 0 if settings.incomplete == "partial" else covered >= settings.min_coverage * length - 1e-9


def _within_unbroken(cover: Ranges, settings: Settings) -> Ranges:
    """The numbers of a frequency's periods that have enough of one stretch. Only the first and last can lack it."""
    numbers = settings.target.numbers(cover)
    start, stop = settings.target.days(np.array([numbers.start, numbers.stop - 1]))
    covered = np.minimum(stop, cover.stop) - np.maximum(start, cover.start)
    drops_first, drops_last = ~_is_enough(covered, stop - start, settings)
    first = numbers.start + drops_first
    return Ranges(cover.series, first, np.maximum(numbers.stop - drops_last, first))


def _wanted(block: Block, settings: Settings) -> tuple[Ints, Ranges]:
    """The `candidates` that `incomplete` keeps."""
    cover = None if settings.estimates_all else block.cover()
    is_plain = isinstance(settings.target, Regular) and block.kind.day is None and block.lives is None
    if cover is not None and is_plain and len(cover) == len(block):
        return _periods_in(_within_unbroken(cover, settings), block, settings)
    number, days = candidates(block, settings)
    kept = np.ones(len(days), dtype=bool)
    if block.lives is not None and not block.kind.adds_up:  # only a flow has a value outside its life
        kept &= covered_length(block.lives.active, days) > 0
    if cover is not None:
        kept &= _is_enough(covered_length(cover, days), days.length, settings)
    return number[kept], days.take(kept)


def choose_periods(block: Block, settings: Settings) -> Periods:
    number, days = _wanted(block, settings)
    counted = block.kind.cover(block.spans) if settings.incomplete == "partial" else block.lives and block.lives.active
    if counted is None:
        return Periods(days.series, block.kind.cells(days, block.grid), None, number)
    owner, _, pieces = days.intersect(counted)
    periods = Periods(days.series, block.kind.cells(pieces, block.grid), owner, number)
    return periods if block.kind.adds_up else periods.take(mask_of(owner, len(periods)))
