"""Linked series cut into common pieces, and the equations that hold among the pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Ints, find, mask_of, next_of, occurrences
from pdcal.core.ranges import FAR, Ranges, joined, panel_key, series_of
from pdcal.core.spans import Spans
from pdcal.engine.fit import Fit, Fits
from pdcal.engine.links import Links
from pdcal.reconcile.conditions import Conditions, totals_over_time


def spans_of(fits: Fits, series: Ints, which: Callable[[Fit], Spans]) -> Spans:
    """Some spans of the listed series, sorted, in the table's numbers."""
    return joined([which(fit).renumbered(fit.batch.series) for fit in fits.of(series)]).sorted()


def between(keys: Ints) -> Ranges:
    """From each of some sorted `panel_key`s to the next of its series."""
    series = series_of(keys)
    position = keys - panel_key(series, 0)
    return Ranges(series, position, next_of(position)).take(next_of(series, -1) == series)


def across(links: Links, entries: Ranges, alive: Ranges) -> tuple[Conditions, Ranges, Ints]:
    """An equation holds in each stretch for which every member has one of the sorted entries, or is known to be 0.

    Each series is 0 outside its `alive` range. Also returns each row's stretch, by equation, and its first entry.
    """
    term, at = occurrences(entries.series, links.member)
    first = np.unique(panel_key(links.equation[term], entries.start[at]), return_index=True)[1]
    rows = Ranges(links.equation[term[first]], entries.start[at[first]], entries.stop[at[first]])
    row, term = links.terms_of(rows.series)
    cells = replace(rows.take(row), series=links.member[term])
    entry, is_there = find(entries.start_key, cells.start_key)
    matrix = sparse.csr_array(
        (links.factor[term[is_there]], (row[is_there], entry[is_there])), shape=(len(rows), len(entries))
    )
    conditions = Conditions(matrix, links.constant[rows.series], links.is_inequality[rows.series], rows.series < 0)
    is_whole = ~mask_of(row[~is_there & (cells.within(alive).length > 0)], len(rows))
    return conditions.take(is_whole), rows.take(is_whole), at[first][is_whole]


def over_time(spans: Spans, entries: Ranges) -> Conditions:
    """The spans that are made of whole entries keep their totals."""
    span, entry, shared = spans.intersect(entries)
    matrix = sparse.csr_array((np.ones(len(span)), (span, entry)), shape=(len(spans), len(entries)))
    is_whole = np.bincount(span, shared.length * (shared.length == entries.length[entry]), len(spans)) == spans.length
    return totals_over_time(matrix, spans.value).take(is_whole)


def alive_in(fit: Fit, solved: Ranges, days: Callable[[Ints], Ints], alive: Ranges) -> None:
    """By `active=`, a flow whose life starts or ends within its solved range is 0 beyond that. Note it in `alive`."""
    if (lives := fit.batch.lives) and fit.kind.adds_up:
        alive.start[fit.batch.series] = np.where(days(solved.start) <= lives.start, solved.start, -FAR)
        alive.stop[fit.batch.series] = np.where(days(solved.stop) >= lives.stop, solved.stop, FAR)


def always(count: int) -> Ranges:
    return Ranges.numbered(np.full(count, -FAR), np.full(count, FAR))


def in_lots(links: Links, cost: Ints, budget: int) -> Iterator[Links]:
    """Whole groups of linked series, given a cost for each series."""
    group = links.groups(len(cost))
    total = np.bincount(group, cost * mask_of(links.member, len(cost)))
    lot = ((total.cumsum() - total) // budget)[group[links.head]]
    return (links.take(lot == number) for number in np.unique(lot))
