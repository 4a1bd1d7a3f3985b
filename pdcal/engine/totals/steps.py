"""Steps that raking leaves in the newest periods under ``incomplete="extrapolate"``, which would pass for news."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Floats, Ints, is_run_start, slice_sums
from pdcal.core.problems import Problem
from pdcal.core.ranges import FAR
from pdcal.engine.totals.converted import Converted
from pdcal.engine.totals.links import Links

_MATERIAL = 0.02
"""As a share of the series' level."""


def ending_first(converted: Converted, links: Links, names: NDArray[np.object_]) -> Problem:
    """The series that stop while another of their equation goes on past its own spans. `names` are the equations'."""
    stop, member = converted.solved_range.stop, links.member
    extrapolated_to = np.where(stop > _last_reported_stops(converted), stop, -FAR)
    furthest = np.maximum.reduceat(extrapolated_to[member], links.first_term)[links.equation]
    term = ((stop[member] < furthest) & ~converted.zero_after[member]).nonzero()[0]
    term = term[np.unique(member[term], return_index=True)[1]]
    return Problem("ends_before_its_group", member[term], equation=names[links.origin[links.equation[term]]])


def lapsing_moves(converted: Converted, raked: Floats, group: Ints) -> Problem:
    """The series whose level was moved to meet others' values, and goes back once those end."""
    spans, solved_range = converted.reported, converted.solved_range
    order = np.lexsort((spans.start, -spans.stop, group[spans.series]))
    latest = order[is_run_start(group[spans.series[order]])]  # in each group, the longest of the spans that end last
    since, until = np.full((2, len(converted)), FAR)
    since[group[spans.series[latest]]], until[group[spans.series[latest]]] = spans.start[latest], spans.stop[latest]
    series = ((solved_range.start <= since[group]) & (solved_range.stop > until[group])).nonzero()[0]
    since, until = since[group[series]], until[group[series]]

    def share_moved(start: Ints, stop: Ints) -> Floats:
        first, last = converted.place(series, start), converted.place(series, stop)
        size = slice_sums(np.abs(converted.values), first, last)
        return slice_sums(raked - converted.values, first, last) / np.where(size > 0, size, np.inf)

    before, after = share_moved(since, until), share_moved(until, solved_range.stop[series])
    found = (np.abs(before) > _MATERIAL) & (np.abs(after - before) > np.abs(before) / 4)
    return Problem("step_after_totals", series[found], before=before[found], after=after[found])


def _last_reported_stops(converted: Converted) -> Ints:
    stops = np.full(len(converted), -FAR)
    np.maximum.at(stops, converted.reported.series, converted.reported.stop)
    return stops
