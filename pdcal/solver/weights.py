"""Weights on a grid's cells, and their sums over any range in constant time.

For a range, let `h[j]` be the sum of the weights from cell j to the range's end. The knots path needs
three moments of it: `total = h[0]`, `first = sum(h)` and `second = sum(h**2)`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, offsets
from pdcal.core.ranges import Ranges


class Moments(NamedTuple):
    total: Floats
    first: Floats
    second: Floats


class Shares(NamedTuple):
    """A range's total, and sums over its cells, where `w[j] = h[j] / total`."""

    total: Floats
    entering: Floats
    """The sum of `w**2`."""
    cross: Floats
    """The sum of `w * (1 - w)`."""
    trailing: Floats
    """The sum of `(1 - w)**2`."""


def _joined(earlier: Floats, cells: Floats | int, later: Floats) -> Moments:
    """The moments of two ranges end to end, given how many `cells` the earlier has."""
    lifted = earlier[1] + cells * later[0]
    return Moments(earlier[0] + later[0], lifted + later[1], earlier[2] + later[0] * (earlier[1] + lifted) + later[2])


class _BlockMoments(NamedTuple):
    """A row for each moment, and a column for each level and cell."""

    levels: int
    tails: Floats
    """Of the cells from this one to the end of its block."""
    heads: Floats
    """Of the cells of its block that come before this one."""


class WeightTable:
    """An array of weights, with the moments of the heads and tails of its blocks of 1, 2, 4, ... cells.

    Any range is the tail of one block and the head of the next (a disjoint sparse table). Joining the
    two only adds, so no digits cancel, however long or uneven the array is.
    """

    def __init__(self, values: Floats) -> None:
        self.values = values
        self.has_negatives = bool((values < 0).any())
        self._blocks = _BlockMoments(0, np.empty((3, 0)), np.empty((3, 0)))

    def _block_moments(self, levels: int) -> _BlockMoments:
        """Each level's blocks are pairs of those of the level before."""
        size = ((len(self.values) >> levels) + 1) << levels
        tails, heads = np.zeros((2, 3, levels, size))
        tails[:, 0, : len(self.values)] = self.values, self.values, self.values**2
        for level in range(1, levels):
            width = 1 << level - 1
            # By moment, half, cell of the half and block. Taken in that order, numpy's inner loops are long.
            tail, head, new_tail, new_head = (
                own[:, at].reshape(3, -1, 2, width).transpose(0, 2, 3, 1)
                for at in (level - 1, level)
                for own in (tails, heads)
            )
            tails[:, level] = tails[:, level - 1]
            heads[:, level] = heads[:, level - 1]
            new_tail[:, 0] = _joined(
                np.ascontiguousarray(tail[:, 0]), np.arange(width, 0, -1.0)[:, np.newaxis], tail[:, 1, :1].copy()
            )
            new_head[:, 1] = _joined(tail[:, 0, :1].copy(), width, np.ascontiguousarray(head[:, 1]))
        return _BlockMoments(levels, tails.reshape(3, -1), heads.reshape(3, -1))

    def _tail_and_head(self, start: Ints, stop: Ints) -> tuple[Ints, Ints, Ints]:
        """The columns of each range's two parts, and their level."""
        length = stop - start
        # The level at which exactly one block boundary falls in (start, stop].
        level = np.frexp(np.minimum((start ^ stop) >> 1, np.maximum(length - 1, 0)))[1].astype(np.int64)
        needed = int(level.max(initial=0)) + 1
        if needed > self._blocks.levels:
            self._blocks = self._block_moments(needed)
        first = level * (self._blocks.tails.shape[1] // self._blocks.levels)
        # After the table's last cell comes a zero, which stands in for the tail of an empty range.
        return np.where(length, first + start, len(self.values)), first + stop, level

    def _laid_out(self, start: Ints, stop: Ints) -> Floats | None:
        """A column of each range's weights from its end, unless the ranges hold far more cells than the table does."""
        back = np.arange(1, (stop - start).max(initial=1) + 1)[:, np.newaxis]
        if len(back) * len(start) > 2 * len(self.values):
            return None
        return np.where(back <= stop - start, self.values.take(stop - back, mode="clip"), 0)

    def total(self, start: Ints, stop: Ints) -> Floats:
        if (cells := self._laid_out(start, stop)) is not None:
            return cells.sum(axis=0)
        tail, head, _ = self._tail_and_head(start, stop)
        return self._blocks.tails[0].take(tail) + self._blocks.heads[0].take(head)

    def moments(self, start: Ints, stop: Ints) -> Moments:
        if (cells := self._laid_out(start, stop)) is not None:
            h = cells.cumsum(axis=0) * (np.arange(len(cells))[:, np.newaxis] < stop - start)
            return Moments(cells.sum(axis=0), h.sum(axis=0), (h * h).sum(axis=0))
        tail, head, level = self._tail_and_head(start, stop)
        in_tail = (((stop >> level) << level) - start).astype(float)
        return _joined(self._blocks.tails.take(tail, axis=1), in_tail, self._blocks.heads.take(head, axis=1))


class Weights:
    """The interface, and the flat pattern, in which every cell weighs 1."""

    has_negatives = False

    def moments(self, ranges: Ranges) -> Moments:
        n = ranges.length.astype(float)
        first = n + 1
        first *= n
        first *= 0.5
        second = n + 0.5
        second *= first
        second /= 1.5
        return Moments(n, first, second)

    def moments_of_part(self, part: Ranges, whole_start: Ints, whole_total: Floats) -> Moments:
        """Over a part of each of some ranges: the weighted sums of 1, of the cells passed, and of the `h` passed.

        A cell has passed itself and the earlier cells of its range. For a whole range these are its own moments.
        """
        n = part.length.astype(float)
        middle = (n + 1) * 0.5 + (part.start - whole_start)
        # Cell j has passed j * (whole_total + (1 - j) / 2), and the part's j have variance (n**2 - 1) / 12.
        passed = middle * (whole_total + (1 - middle) * 0.5) - (n * n - 1) / 24
        return Moments(n, n * middle, n * passed)

    def shares(self, ranges: Ranges) -> Shares:
        """No range may have a total of 0."""
        n = ranges.length.astype(float)
        cross = (n - 1 / n) / 6
        trailing = (n - 1) / 2 - cross
        return Shares(n, trailing + 1, cross, trailing)

    def total(self, ranges: Ranges) -> Floats:
        return ranges.length.astype(float)

    def at(self, series: Ints, cell: Ints) -> Floats:
        return np.ones(len(cell))

    def cells_short_of(self, ranges: Ranges, total: Floats, from_end: bool = False) -> Ints:
        """How many of each range's first (or last) cells weigh 0, or less than `total`, together. Never all."""
        return np.minimum(np.maximum(np.ceil(total), 1), ranges.length).astype(np.int64) - 1

    def open_cells(self, ranges: Ranges) -> Ranges:
        """The same ranges on a grid from which cells of weight 0 are removed."""
        return ranges

    def to_power(self, power: float) -> Weights:
        return self

    def of_series(self, series: Ints) -> Weights:
        """The weights of the listed series, numbered in that order."""
        return self


FLAT = Weights()


class PatternWeights(Weights):
    """Cell t of series i weighs `table.values[t + shift[i]]`. Series may share a stretch of the table."""

    def __init__(self, table: WeightTable, shift: Ints) -> None:
        self.table = table
        self.shift = shift
        self.has_negatives = table.has_negatives

    def moments(self, ranges: Ranges) -> Moments:
        shift = self.shift[ranges.series]
        return self.table.moments(ranges.start + shift, ranges.stop + shift)

    def total(self, ranges: Ranges) -> Floats:
        shift = self.shift[ranges.series]
        return self.table.total(ranges.start + shift, ranges.stop + shift)

    def moments_of_part(self, part: Ranges, whole_start: Ints, whole_total: Floats) -> Moments:
        total, first, second = self.moments(part)
        before = Ranges(part.series, whole_start, part.start)
        total_before, first_before, _ = self.moments(before)
        cells_before, ahead = before.length, whole_total - total_before
        second = second + total * (first_before + cells_before * ahead) + (ahead - total) * first
        return Moments(total, first + total * cells_before, second)

    def shares(self, ranges: Ranges) -> Shares:
        total, first, second = self.moments(ranges)
        sum_of_w, entering = first / total, second / (total * total)
        cross = sum_of_w - entering
        return Shares(total, entering, cross, ranges.length - sum_of_w - cross)

    def cells_short_of(self, ranges: Ranges, total: Floats, from_end: bool = False) -> Ints:
        count = np.zeros(len(ranges), dtype=np.int64)
        most = ranges.length - 1
        limit = np.minimum(total, self.total(ranges) * (1 - 1e-13))
        for bit in reversed(range(int(most.max(initial=0)).bit_length())):
            trial = np.minimum(count + (1 << bit), most)
            part = (ranges.stop - trial, ranges.stop) if from_end else (ranges.start, ranges.start + trial)
            weight = self.total(Ranges(ranges.series, *part))
            count = np.where((weight < limit) | (weight == 0), trial, count)
        return count

    def at(self, series: Ints, cell: Ints) -> Floats:
        return self.table.values[cell + self.shift[series]]

    def of_series(self, series: Ints) -> Weights:
        return PatternWeights(self.table, self.shift[series])

    def open_cells(self, ranges: Ranges) -> Ranges:
        if self.table.values.all():
            return ranges
        before = offsets(1 * (self.table.values != 0))
        shift = self.shift[ranges.series]
        return Ranges(ranges.series, before[ranges.start + shift], before[ranges.stop + shift])

    def to_power(self, power: float) -> Weights:
        if power == 1 and not self.has_negatives:
            return self
        return FLAT if power == 0 else PatternWeights(WeightTable(np.abs(self.table.values) ** power), self.shift)

    def flat_for(self, chosen: Bools) -> Weights:
        """With 1 in every cell of the chosen series."""
        values = self.table.values
        return PatternWeights(WeightTable(np.append(values, np.ones(len(values)))), self.shift + chosen * len(values))


def as_weights(values: Floats, cells: Ranges) -> PatternWeights:
    """From a value for each cell of one range for each series."""
    return PatternWeights(WeightTable(values), cells.shifts())
