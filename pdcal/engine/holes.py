"""Values for the cells in which a pattern has none. Only a forecast may reach them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.calendars.frequency import Frequency
from pdcal.constraints.forecasts.base import cells_in_a_year
from pdcal.core.arrays import Bools, Floats, Ints, is_run_end, is_run_start, slice_sums
from pdcal.core.ranges import Ranges, panel_key

_LARGEST_GROWTH = 2.0
"""A pattern that has more than doubled or halved in a year, as a new business's may, is not taken to do so again."""


class _Side(NamedTuple):
    """For each hole, the unbroken run of values that comes before it, or the one that comes after it."""

    edge: Ints
    """The place of the run's value that is nearest to the hole."""
    distance: Ints
    length: Ints
    """0 where the hole's own series has no such run."""


def filled_with_nearest(weights: Floats, cells: Ranges) -> Floats:
    """This serves a forecast of the ratio to the pattern, which grows and shrinks with whatever is filled in."""
    holes, known = np.isnan(weights).nonzero()[0], (~np.isnan(weights)).nonzero()[0]
    if not len(known):
        return np.zeros_like(weights)
    place = panel_key(*cells.cells())
    following = np.minimum(known.searchsorted(holes), len(known) - 1)
    before, after = known[following - 1], known[following]
    before_is_nearer = np.abs(place[holes] - place[before]) < np.abs(place[holes] - place[after])
    filled = weights.copy()
    filled[holes] = weights[np.where(before_is_nearer, before, after)]
    return filled


def filled_with_season(weights: Floats, cells: Ranges, grid: Frequency) -> Floats:
    """A forecast of an amount is shared out by the pattern, so what is filled in must have the pattern's season.

    A hole takes the same part of the last year of values, times that year's growth. Before the values begin, time
    is reversed. With less than a year of values on either side, it takes the nearest.
    """
    filled, is_hole, year = filled_with_nearest(weights, cells), np.isnan(weights), cells_in_a_year(grid)
    if is_hole.all():
        return filled
    holes = is_hole.nonzero()[0]
    before, after = _sides(is_hole, cells.cells()[0])
    from_before = (before.length >= year) & ((after.length < year) | (before.distance <= after.distance))
    from_after = (after.length >= year) & ~from_before
    for side, chosen, direction in ((before, from_before, 1), (after, from_after, -1)):
        if not chosen.any():
            continue
        edge, distance, length = (each[chosen] for each in side)
        edges, first_hole, edge_of_hole = np.unique(edge, return_index=True, return_inverse=True)
        growth = _growth(np.abs(filled), edges, np.minimum(length[first_hole] - year, year), direction, year)
        same_time_of_year = edge - direction * (-distance % year)
        filled[holes[chosen]] = weights[same_time_of_year] * growth[edge_of_hole]
    return filled


def _sides(is_hole: Bools, series: Ints) -> tuple[_Side, _Side]:
    holes, known = is_hole.nonzero()[0], (~is_hole).nonzero()[0]
    starts_run = is_run_start(series[known]) | is_run_start(known - np.arange(len(known)))
    first, last = known[starts_run], known[is_run_end(starts_run)]
    length, following = last + 1 - first, first.searchsorted(holes)

    def side(run: Ints, edges: Ints) -> _Side:
        edge = edges.take(run, mode="clip")
        exists = (run >= 0) & (run < len(edges)) & (series[edge] == series[holes])
        return _Side(edge, np.abs(holes - edge), np.where(exists, length.take(run, mode="clip"), 0))

    return side(following - 1, last), side(following, first)


def _growth(sizes: Floats, edge: Ints, count: Ints, direction: int, year: int) -> Floats:
    """The total of `count` cells at each edge, over that of the same cells a year further from the holes."""
    growth, is_known = np.ones(len(edge)), count > 0
    edge, count = edge[is_known], count[is_known]
    start = edge + 1 - count if direction > 0 else edge
    further = start - direction * year
    near, far = slice_sums(sizes, start, start + count), slice_sums(sizes, further, further + count)
    growth[is_known] = np.divide(near, far, out=np.ones(len(edge)), where=far > 0)
    return np.clip(growth, 1 / _LARGEST_GROWTH, _LARGEST_GROWTH)
