"""A solution in closed form, from which sums over any cells follow without a value for each cell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, Floats, Ints, divide, locate, slice_sums
from pdcal.core.ranges import Ranges
from pdcal.solver.weights import Moments, Weights


@dataclass(frozen=True)
class Tiles(Ranges):
    """Stretches in each of which `u` is one curve.

    It is `level` in the cell before a tile, and steps by `slope + bend * h[j]` into its cell j, where `h[j]` is the
    weight of the cells from j to the tile's end.
    """

    pattern_total: Floats
    level: Floats
    slope: Floats
    bend: Floats
    total: Floats
    """The sum of the weights times `u`."""


def straight_tiles(ranges: Ranges, weights: Weights, level: Floats, slope: Floats) -> Tiles:
    pattern_total, moment, _ = weights.moments(ranges)
    total = level * pattern_total + slope * moment
    return Tiles(ranges.series, ranges.start, ranges.stop, pattern_total, level, slope, 0 * slope, total)


class Ends(NamedTuple):
    """For each series, where its tiles start and stop, and the level at which `u` stays before and after them."""

    start: Ints
    stop: Ints
    before: Floats
    after: Floats


@dataclass(frozen=True)
class Path:
    """Sorted tiles, none empty. Without `ends`, they cover all that may be asked for."""

    tiles: Tiles
    weights: Weights
    ends: Ends | None = None

    def local_minima(self) -> Ranges:
        """Single cells among which, if any is below 0, is each series' lowest.

        In a dip, `u` lies above the tangents at its tile's two ends. So only tiles where both pass 0 are searched.
        """
        tiles, weights = self.tiles, self.weights
        entering = tiles.slope + tiles.bend * tiles.pattern_total
        tiles = tiles.take(tiles.level + np.minimum(entering, 0) * tiles.length < 0)
        if not len(tiles):
            return tiles
        curve = tiles.bend * weights.moments(tiles).first
        lowest = tiles.level + np.minimum(tiles.slope, 0) * tiles.length + curve
        tiles = tiles.take((tiles.level < 0) | (lowest < ROUNDING_ERROR * (tiles.level + np.abs(curve))))
        # The slope grows with the weight passed. If it never turns up, the lowest cell is the last with weight.
        turn = tiles.pattern_total + divide(tiles.slope, np.minimum(tiles.bend, 0), -np.inf)
        lowest_cell = tiles.start + weights.cells_short_of(tiles, turn.clip(0))
        last_open = tiles.stop - 1 - weights.cells_short_of(tiles, np.zeros(len(tiles)), from_end=True)
        cell = np.where(tiles.slope > 0, lowest_cell, last_open)
        return Ranges(tiles.series, cell, cell + 1)

    def sums(self, wanted: Ranges) -> Floats:
        """The weighted sum of `u` over each range."""
        if self.ends is None:
            return self._sums_on_tiles(wanted)
        start = self.ends.start[wanted.series]
        stop = self.ends.stop[wanted.series]
        beyond = np.flatnonzero((wanted.start < start) | (wanted.stop > stop))
        if not len(beyond):
            return self._sums_on_tiles(wanted)
        result = self._sums_on_tiles(
            Ranges(wanted.series, wanted.start.clip(start, stop), wanted.stop.clip(start, stop))
        )
        own = wanted.take(beyond)
        early = Ranges(own.series, own.start, start[beyond].clip(own.start, own.stop))
        late = Ranges(own.series, stop[beyond].clip(own.start, own.stop), own.stop)
        result[beyond] += self.ends.before[own.series] * self.weights.total(early)
        result[beyond] += self.ends.after[own.series] * self.weights.total(late)
        return result

    def _sums_on_tiles(self, wanted: Ranges) -> Floats:
        """Each range is part of a tile, whole tiles, and the head of another."""
        tiles, starts = self.tiles, self.tiles.start_key

        def sum_within(tile: Ints, moments: Moments) -> Floats:
            """Given `Weights.moments_of_part`."""
            return (
                tiles.level[tile] * moments.total
                + tiles.slope[tile] * moments.first
                + tiles.bend[tile] * moments.second
            )

        first = locate(starts, wanted.start_key)
        tile_stop = tiles.stop[first]
        part = Ranges(wanted.series, wanted.start, np.minimum(wanted.stop, tile_stop))
        result = sum_within(first, self.weights.moments_of_part(part, tiles.start[first], tiles.pattern_total[first]))
        goes_on = wanted.stop > tile_stop
        if not goes_on.any():
            return result
        # Where most go on, it is quicker to give the others an empty head than to pick them out.
        chosen = slice(None) if goes_on.mean() > 0.5 else goes_on.nonzero()[0]
        head = Ranges(wanted.series, tile_stop, np.maximum(wanted.stop, tile_stop)).take(chosen)
        last = first[chosen] + goes_on[chosen]
        spanning = np.flatnonzero(head.stop > tiles.stop[last])
        second = last[spanning]
        last[spanning] = starts.searchsorted(head.take(spanning).stop_key) - 1
        head.start[spanning] = tiles.start[last[spanning]]
        total, by_slope, by_bend = self.weights.moments(head)
        more = sum_within(last, Moments(total, by_slope, by_bend + (tiles.pattern_total[last] - total) * by_slope))
        more[spanning] += slice_sums(tiles.total, second, last[spanning])
        result[chosen] += more
        return result
