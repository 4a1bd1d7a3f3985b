"""A solution in closed form, from which sums over any cells follow without a value for each cell."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, Floats, Ints, locate, places, slice_sums
from pdcal.core.ranges import Ranges
from pdcal.solver.weights import Moments, Weights


class Ends(NamedTuple):
    """For each series, where its tiles start and stop, and the level at which `u` stays before and after them."""

    start: Ints
    stop: Ints
    before: Floats
    after: Floats


@dataclass(frozen=True)
class Path:
    """A solution in closed form. Its tiles are the segments and the gaps between them.

    `u` is `level` in the cell before a tile, and steps by `slope + bend * h[j]` into its cell j, where `h[j]` is the
    weight of the cells from j to the tile's end.
    """

    tiles: Ranges
    weights: Weights
    pattern_total: Floats
    """Each tile's sum of the weights."""
    level: Floats
    slope: Floats
    bend: Floats
    total: Floats
    """Each tile's sum of the weights times `u`."""
    ends: Ends | None = field(default=None, kw_only=True)
    """None where the tiles cover all that may be asked for."""

    @staticmethod
    def joined(paths: list[Path]) -> Path:
        """The tiles of several paths in order, without the empty ones."""
        tiles = reduce(Ranges.join, (path.tiles for path in paths))
        order = tiles.start_key.argsort(kind="stable")
        real = tiles.stop > tiles.start
        if not real.all():
            order = order[real[order]]
        parts = zip(*(path._values() for path in paths), strict=True)
        return Path(tiles.take(order), paths[0].weights, *(np.concatenate(part).take(order, axis=0) for part in parts))

    @cached_property
    def _start_keys(self) -> Ints:
        return self.tiles.start_key

    def _values(self) -> tuple[Floats, ...]:
        return self.pattern_total, self.level, self.slope, self.bend, self.total

    def local_minima(self) -> Ranges:
        """Single cells among which, if any is below 0, is each series' lowest.

        In a dip, `u` lies above the tangents at its tile's two ends. So only tiles where both pass 0 are searched.
        """
        entering = self.slope + self.bend * self.pattern_total[:, np.newaxis]
        tile, column = places(self.level + np.minimum(entering, 0) * self.tiles.length[:, np.newaxis] < 0)
        if len(tile):
            tile, column = self._low_from_the_end_too(tile, column)
        if not len(tile):
            return Ranges(tile, tile, tile)
        falling, rising = -entering[tile, column], self.slope[tile, column]
        share = np.divide(
            falling, falling + rising, out=np.zeros(len(tile)), where=(falling > 0) & (falling + rising > 0)
        )
        tiles = self.tiles.take(tile)
        # The slope grows with the weight passed. If it never turns up, the lowest cell is the last with weight.
        cell = tiles.start + self.weights.cells_short_of(tiles, np.minimum(share, 1) * self.pattern_total[tile])
        never_up = (rising <= 0).nonzero()[0]
        closed = self.weights.cells_short_of(tiles.take(never_up), np.zeros(len(never_up)), from_end=True)
        cell[never_up] = tiles.stop[never_up] - 1 - closed
        minima = Ranges(tiles.series, cell, cell + 1)
        if self.level.shape[1] == 1:
            return minima
        return minima.take(np.unique(minima.start_key, return_index=True)[1])  # columns may share a cell

    def _low_from_the_end_too(self, tile: Ints, column: Ints) -> tuple[Ints, Ints]:
        """Those of some tiles and columns that start below 0, or whose last tangent passes it."""
        tiles, level, slope = self.tiles.take(tile), self.level[tile, column], self.slope[tile, column]
        curve = self.bend[tile, column] * self.weights.moments(tiles).first
        lowest = level + np.minimum(slope, 0) * tiles.length + curve
        is_low = (level < 0) | (lowest < ROUNDING_ERROR * (level + np.abs(curve)))
        return tile[is_low], column[is_low]

    def sums(self, wanted: Ranges) -> Floats:
        """The weighted sum of `u` over each range."""
        if self.ends is None:
            return self._sums_on_tiles(wanted)
        start, stop = self.ends.start[wanted.series], self.ends.stop[wanted.series]
        early, late = (wanted.start < start).nonzero()[0], (wanted.stop > stop).nonzero()[0]
        if not len(early) and not len(late):
            return self._sums_on_tiles(wanted)
        inside, beyond = Ranges(wanted.series, wanted.start.copy(), wanted.stop.copy()), np.concatenate([early, late])
        for side in (inside.start, inside.stop):
            side[beyond] = np.minimum(np.maximum(side[beyond], start[beyond]), stop[beyond])
        result = self._sums_on_tiles(inside)
        if len(early):
            part = Ranges(wanted.series[early], wanted.start[early], np.minimum(wanted.stop[early], start[early]))
            result[early] += self.ends.before[part.series] * self.weights.total(part)[:, np.newaxis]
        if len(late):
            part = Ranges(wanted.series[late], np.maximum(wanted.start[late], stop[late]), wanted.stop[late])
            result[late] += self.ends.after[part.series] * self.weights.total(part)[:, np.newaxis]
        return result

    def _sums_on_tiles(self, wanted: Ranges) -> Floats:
        """Each range is part of a tile, whole tiles, and the head of another."""
        tiles, starts = self.tiles, self._start_keys
        first = locate(starts, wanted.start_key)
        tile_stop = tiles.stop[first]
        part = Ranges(wanted.series, wanted.start, np.minimum(wanted.stop, tile_stop))
        result = self._sum(first, self.weights.moments_of_part(part, tiles.start[first], self.pattern_total[first]))

        goes_on = wanted.stop > tile_stop
        count = np.count_nonzero(goes_on)
        if not count:
            return result
        # Where most go on, it is quicker to give the others an empty head than to pick them out.
        chosen = slice(None) if 2 * count > len(wanted) else goes_on.nonzero()[0]
        head = Ranges(wanted.series, tile_stop, np.maximum(wanted.stop, tile_stop)).take(chosen)
        last = first[chosen] + goes_on[chosen]
        spanning = (head.stop > tiles.stop[last]).nonzero()[0]
        second = last[spanning]
        if len(spanning):
            last[spanning] = starts.searchsorted(head.take(spanning).stop_key) - 1
            head.start[spanning] = tiles.start[last[spanning]]
        total, by_slope, by_bend = self.weights.moments(head)
        more = self._sum(last, Moments(total, by_slope, by_bend + (self.pattern_total[last] - total) * by_slope))
        if len(spanning):
            more[spanning] += slice_sums(self.total, second, last[spanning])
        result[chosen] += more
        return result

    def _sum(self, tile: Ints, moments: Moments) -> Floats:
        """The weighted sum of `u` over a part of each tile, given `Weights.moments_of_part`."""
        result = self.level.take(tile, axis=0)
        result *= moments.total[:, np.newaxis]
        for state, factor in ((self.slope, moments.first), (self.bend, moments.second)):
            term = state.take(tile, axis=0)
            term *= factor[:, np.newaxis]
            result += term
        return result
