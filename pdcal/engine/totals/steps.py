"""Steps that raking leaves in the newest periods under ``incomplete="extrapolate"``, which would pass for news."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Floats, Ints, changes, slice_sums
from pdcal.core.problems import Problem, Reason
from pdcal.core.ranges import FAR
from pdcal.engine.totals.converted import Converted
from pdcal.engine.totals.links import Links

_MATERIAL = 0.02
"""As a share of the series' level."""

_ENDS_FIRST = (
    "it ends before other series of {equation}, so their later periods are not made to add up, and may jump. Carry its "
    "indicator on, or cut the others to the same end."
)
_LAPSES = (
    "to add up, it is moved by {before:+.1%} in its group's last reported span, and by {after:+.1%} after that, so "
    "the group has a step there. Give every series a value for that span, and make those agree with pdcal.rake."
)


def ending_first(converted: Converted, links: Links, names: NDArray[np.object_]) -> Problem:
    """The series that stop while another of their equation goes on past its own spans. `names` are the equations'."""
    stop, member = converted.solved_range.stop, links.member
    extrapolated_to = np.where(stop > _last_reported_stops(converted), stop, -FAR)
    furthest = np.maximum.reduceat(extrapolated_to[member], links.first_term)[links.equation]
    term = ((stop[member] < furthest) & ~converted.zero_after[member]).nonzero()[0]
    term = term[np.unique(member[term], return_index=True)[1]]
    reason = Reason(_ENDS_FIRST, equation=names[links.origin[links.equation[term]]])
    return Problem(reason, series=member[term], action="kept")


def lapsing_moves(converted: Converted, raked: Floats, group: Ints) -> Problem:
    """The series whose level was moved to meet others' values, and goes back once those end."""
    spans, solved_range = converted.reported, converted.solved_range
    order = np.lexsort((spans.start, -spans.stop, group[spans.series]))
    latest = order[changes(group[spans.series[order]])]  # in each group, the longest of the spans that end last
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
    return Problem(Reason(_LAPSES, before=before[found], after=after[found]), series=series[found], action="kept")


def _last_reported_stops(converted: Converted) -> Ints:
    stops = np.full(len(converted), -FAR)
    np.maximum.at(stops, converted.reported.series, converted.reported.stop)
    return stops
