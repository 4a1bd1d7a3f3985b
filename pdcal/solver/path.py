"""A solution in closed form, from which sums over any cells follow without a value for each cell."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from pdcal.core.arrays import Floats, Ints, locate, places, slice_sums
from pdcal.core.ranges import Ranges, line
from pdcal.solver.weights import Weights


@dataclass(frozen=True)
class Path:
    """A solution in closed form. Its tiles are the segments and the gaps around them, and cover each solved range.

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

    @staticmethod
    def joined(paths: list[Path]) -> Path:
        """The tiles of several paths in order, without the empty ones."""
        tiles = reduce(Ranges.join, (path.tiles for path in paths))
        order = tiles.start_key.argsort(kind="stable")
        real = tiles.stop > tiles.start
        if not real.all():
            order = order[real[order]]
        parts = zip(
            *((path.pattern_total, path.level, path.slope, path.bend, path.total) for path in paths), strict=True
        )
        return Path(tiles.take(order), paths[0].weights, *(np.concatenate(part).take(order, axis=0) for part in parts))

    def local_minima(self) -> Ranges:
        """Single cells among which, if any is below 0, is each series' lowest."""
        entering = self.slope + self.bend * self.pattern_total[:, np.newaxis]
        tile, column = places(self.level + np.minimum(entering, 0) * self.tiles.length[:, np.newaxis] < 0)
        falling, rising = -entering[tile, column], self.slope[tile, column]
        share = np.divide(
            falling, falling + rising, out=np.zeros(len(tile)), where=(falling > 0) & (falling + rising > 0)
        )
        tiles = self.tiles.take(tile)
        # The slope grows with the weight passed. If it never turns up, the lowest cell is the last with weight.
        cell = tiles.start + self.weights.cells_short_of(tiles, np.minimum(share, 1) * self.pattern_total[tile])
        cell = np.where(
            rising <= 0, tiles.stop - 1 - self.weights.cells_short_of(tiles, np.zeros(len(tiles)), from_end=True), cell
        )
        once = np.unique(line(tiles.series, cell), return_index=True)[1]
        return Ranges(tiles.series[once], cell[once], cell[once] + 1)

    def sums(self, wanted: Ranges) -> Floats:
        """The weighted sum of `u` over each range: part of a tile, whole tiles, and the head of another."""
        tiles, starts = self.tiles, self.tiles.start_key
        first = locate(starts, wanted.start_key)
        tile_stop = tiles.stop[first]
        result = self._within(first, Ranges(wanted.series, wanted.start, np.minimum(wanted.stop, tile_stop)))
        longer = (wanted.stop > tile_stop).nonzero()[0]
        if len(longer):
            rest, first = wanted.take(longer), first[longer]
            last = first + 1
            spanning = (rest.stop > tiles.stop[last]).nonzero()[0]
            last[spanning] = starts.searchsorted(rest.take(spanning).stop_key) - 1
            more = self._within(last, Ranges(rest.series, tiles.start[last], rest.stop), from_start=True)
            more[spanning] += slice_sums(self.total, first[spanning] + 1, last[spanning])
            result[longer] += more
        return result

    def _within(self, tile: Ints, part: Ranges, from_start: bool = False) -> Floats:
        """The weighted sum of `u` over a part of each tile."""
        pattern_total, first, second = self.weights.moments(part)
        ahead = self.pattern_total[tile]
        by_slope, by_bend = first, second
        if not from_start:
            passed = Ranges(part.series, self.tiles.start[tile], part.start)
            passed_pattern_total, passed_first, _ = self.weights.moments(passed)
            steps = passed.length
            ahead -= passed_pattern_total
            by_slope = first + pattern_total * steps
            by_bend = second + pattern_total * (passed_first + steps * ahead)
        by_bend += (ahead - pattern_total) * first
        result = self.level.take(tile, axis=0)
        result *= pattern_total[:, np.newaxis]
        for state, factor in ((self.slope, by_slope), (self.bend, by_bend)):
            term = state.take(tile, axis=0)
            term *= factor[:, np.newaxis]
            result += term
        return result
