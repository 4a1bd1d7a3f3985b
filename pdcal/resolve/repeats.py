"""Rows that cover the same days: duplicates, and restatements told apart by their vintage."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, ends_of, expand, group_sums, stable_order
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.reading.names import Names
from pdcal.resolve.forest import Forest


@dataclass(frozen=True)
class History:
    """The successive values of every span, each with the first and last vintages that reported it."""

    spans: Spans
    """The newest row with each value."""
    since: Ints
    until: Ints
    restates: Bools
    """Whether the entry before is an earlier value of the same span."""


def _figures(spans: Spans) -> Floats:
    return spans.values if spans.variance is None else np.column_stack([spans.values, spans.variance])


def drop_repeats(spans: Spans, vintage: Ints | None, names: Names) -> tuple[Spans, Ints, History | None, list[Problem]]:
    """Keep each span's newest vintage, and each of its values once.

    Returns the rows that stand and their entries in the history, which is None if nothing was restated.
    """
    first = changes(spans.start_key) | changes(spans.stop)
    if first.all():
        return spans, np.arange(len(spans)), None, []
    group, last = first.cumsum() - 1, ends_of(first)
    rank = np.zeros_like(group) if vintage is None else vintage[spans.row]
    order = stable_order(group * (int(rank.max()) + 1) + rank)
    spans, rank = spans.take(order), rank[order]
    figures, newest = _figures(spans), last.nonzero()[0][group]
    differs = (figures != figures[newest]).any(axis=1)
    stands, rivals = last.copy(), (differs & (rank == rank[newest])).nonzero()[0]
    if len(rivals):
        stands[rivals[np.unique(np.column_stack([group[rivals], figures[rivals]]), axis=0, return_index=True)[1]]] = (
            True
        )
    older = differs & (rank < rank[newest])

    def problem(which: Bools, reason: str) -> Problem:
        winners = spans.row[newest[which]]
        return Problem(
            lambda case: reason.format(names.rows([winners[case]])),
            spans.row[which],
            spans.series[which],
            action="dropped",
            warn=False,
        )

    problems = [
        problem(older, "it is restated by {}, which has a newer vintage."),
        problem(~stands & ~older, "it is a duplicate; {} stands for these days."),
    ]
    new_value = first | changes(spans.values[:, 0])
    history = None
    if older.any():
        history = History(spans.take(ends_of(new_value)), rank[new_value], rank[ends_of(new_value)], ~first[new_value])
    return spans.take(stands), (new_value.cumsum() - 1)[stands], history, problems


@dataclass(frozen=True)
class Derived:
    """Spans that are sums and differences of reported rows, some of them from before a restatement."""

    pieces: Spans
    rolled_back: Bools
    piece: Ints
    sign: Floats
    terms: Spans

    def spans(self, revalue: Callable[[Spans], Spans] = lambda spans: spans) -> Spans:
        terms = revalue(self.terms).values * self.sign[:, np.newaxis]
        return replace(self.pieces, values=group_sums(terms, self.piece, len(self.pieces)))


def like_for_like(forest: Forest, entry: Ints, history: History) -> Derived:
    """The spans that are derived from several rows, each from figures on the same side of any restatement.

    A year that was restated, less nine months that were not, would put the whole restatement into the fourth
    quarter. So a restated term is rolled back while an overlapping term has been neither published since, nor
    restated in the same stretch of time.
    """
    rows, pieces = forest.spans, forest.differences()
    piece, term, sign = forest.terms(pieces)
    entry = entry[term]
    count = np.bincount(piece, minlength=len(pieces))
    restated = (history.restates[entry] & (count[piece] > 1)).nonzero()[0]
    owner, other = expand(piece.searchsorted(piece[restated]), count[piece[restated]])
    own = restated[owner]
    overlap = (rows.start[term[own]] < rows.stop[term[other]]) & (rows.start[term[other]] < rows.stop[term[own]])
    own, other = own[overlap], other[overlap]
    rolled = np.zeros(len(pieces), dtype=bool)
    while True:
        a, b = entry[own], entry[other]
        together = history.restates[b] & (history.since[b] > history.until[a - 1])
        stale = np.unique(own[history.restates[a] & (history.until[b] < history.since[a]) & ~together])
        if not len(stale):
            break
        entry[stale] -= 1
        rolled[piece[stale]] = True
    several = count > 1
    kept = several[piece]
    piece = (several.cumsum() - 1)[piece[kept]]
    return Derived(pieces.take(several), rolled[several], piece, sign[kept], history.spans.take(entry[kept]))
