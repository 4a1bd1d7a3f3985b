"""What overlapping spans determine.

Take a series' boundaries as nodes and its spans as edges. A spanning forest keeps an independent
set of spans. Within a tree the running total is known at every node, so any stretch between two of
its nodes is known exactly, and each span left out of the forest either agrees with it or conflicts.
The stretches from each node to the next of its tree are the differences, or pieces: year-to-date rows give quarters.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pdcal.core.arrays import (
    ROUNDING_ERROR,
    Bools,
    Floats,
    Ints,
    changes,
    find,
    group_sums,
    mark,
    stable_order,
)
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.resolve.disjoint import filled
from pdcal.resolve.trees import Edges, Paths, accumulate, spanning_trees, trees_in_order
from pdcal.solver.linear import SparseLU
from pdcal.solver.sums import diagonal


def _shortest_first(spans: Spans) -> Ints:
    return stable_order(spans.length)


class Forest:
    """A spanning forest of sorted spans.

    `priority` lists them in the order of keeping. A function that gives the list is called only if there is a choice.
    """

    def __init__(self, spans: Spans, priority: Ints | Callable[[Spans], Ints] = _shortest_first) -> None:
        self.spans = spans
        self._keys, self._edges = _graph_of(spans)
        trees = trees_in_order(self._edges)
        if trees is None:
            trees = spanning_trees(self._edges, priority(spans) if callable(priority) else priority)
        self._trees = trees
        self.kept = mark(trees.edge[trees.edge >= 0], len(spans))

        # These have a row for each node.
        self._position = np.empty_like(self._keys)
        self._position[self._edges.tail], self._position[self._edges.head] = spans.start, spans.stop
        self._largest = largest_in_series(spans).take(trees.edge, axis=0)
        steps = spans.values.take(trees.edge, axis=0) * trees.sign[:, np.newaxis]
        steps[trees.roots] = 0.0
        self._running = accumulate(_split(steps, self._largest), trees.parent)

    def _nodes(self, known: Ranges) -> tuple[Ints, Ints]:
        return self._keys.searchsorted(known.start_key), self._keys.searchsorted(known.stop_key)

    def _between(self, tail: Ints, head: Ints) -> Floats:
        parts, width = self._running.take(head, axis=0) - self._running.take(tail, axis=0), self.spans.values.shape[1]
        return parts[:, :width] + parts[:, width:]

    def implied(self, which: Ints | slice = slice(None)) -> Floats:
        """What the kept spans say that some of the spans, or all, should hold."""
        return self._between(self._edges.tail[which], self._edges.head[which])

    def implied_by(self, which: Ints) -> Paths:
        """The `terms` of some of the forest's own spans."""
        return self._trees.paths(self._edges.tail[which], self._edges.head[which])

    def terms(self, known: Ranges) -> Paths:
        """The kept spans that add up to each determined range, as (range, span, sign), sorted by range."""
        return self._trees.paths(*self._nodes(known))

    def totals(self, wanted: Ranges) -> tuple[Ints, Floats]:
        """Which of the wanted ranges the spans determine, and their totals."""
        tail, has_tail = find(self._keys, wanted.start_key)
        head, has_head = find(self._keys, wanted.stop_key)
        known = (has_tail & has_head & (self._trees.tree[tail] == self._trees.tree[head])).nonzero()[0]
        return known, self._between(tail[known], head[known])

    def _pieces(self, tail: Ints, head: Ints) -> Spans:
        spans, source = self.spans, self._trees.edge.take(head)
        start, stop = self._position.take(tail), self._position.take(head)
        variance = None if spans.variance is None else np.zeros(len(tail))
        return Spans(
            spans.series.take(source), start, stop, self._between(tail, head), spans.row.take(source), variance
        )

    def differences(self) -> Spans:
        """Equivalent spans that run from each node to the next of its tree: year-to-date rows become quarters."""
        spans, trees = self.spans, self._trees
        tail = (trees.following >= 0).nonzero()[0]
        head = trees.following.take(tail)
        pieces = self._pieces(tail, head)
        if spans.role is not None:  # a piece is no better than the worst of its terms
            piece, term, _ = trees.paths(tail, head)
            pieces = replace(pieces, role=np.maximum.reduceat(spans.role[term], changes(piece).nonzero()[0]))
        # 0.3 - 0.1 - 0.2 is not quite 0 in floats, and must not pass for a loss.
        values, largest = pieces.values, self._largest.take(head, axis=0)
        tiny = ((values != 0) & (np.abs(values) < ROUNDING_ERROR * largest)).any(axis=1).nonzero()[0]
        if len(tiny):
            piece, term, _ = trees.paths(tail[tiny], head[tiny])
            noise = 4e-15 * group_sums(np.abs(spans.values[term]), piece, len(tiny))
            values[tiny] = np.where(np.abs(values[tiny]) > noise, values[tiny], 0.0)
        return pieces

    def differences_using(self, chosen: Bools) -> tuple[Spans, Paths] | None:
        """Those of the `differences` that have a chosen span among their terms, and their terms. None if none has."""
        trees = self._trees
        part = trees.parts_without(chosen)
        tail = ((trees.following >= 0) & (part != part.take(trees.following))).nonzero()[0]
        head = trees.following[tail]
        return (self._pieces(tail, head), trees.paths(tail, head)) if len(tail) else None

    def overrule(self, pieces: Spans) -> None:
        """Give some of the `differences` other values, and leave the rest as they are."""
        following, width = self._trees.following, pieces.values.shape[1]
        tail = self._keys.searchsorted(pieces.start_key)
        change = np.zeros((len(following), width))
        head = following[tail]
        change[head] = pieces.values - self._between(tail, head)
        previous = np.empty_like(following)
        previous[following] = np.arange(len(following))
        previous[self._trees.roots] = len(following) - 1  # the spare node, at which `accumulate` stops
        self._running[:, width:] += accumulate(change, previous)

    def reconcile(self, spans: Spans) -> None:
        """Move the running totals so that they miss these spans least in squares. They must span whole trees."""
        tail, head = self._nodes(spans)
        nodes, place = np.unique(np.append(tail, head), return_inverse=True)
        incidence = sparse.csr_array((np.repeat([-1.0, 1.0], len(spans)), (np.tile(np.arange(len(spans)), 2), place)))
        held = diagonal((self._trees.edge[nodes] < 0).astype(float))  # each tree's root stays at 0
        misses = spans.values - self._between(tail, head)
        self._running[nodes, misses.shape[1] :] += SparseLU(incidence.T @ incidence + held).solve(incidence.T @ misses)


def _graph_of(spans: Spans) -> tuple[Ints, Edges]:
    """The spans' distinct boundaries, in order and as keys, and the spans as edges between them."""
    keys = np.concatenate([spans.start_key, spans.stop_key])
    order = keys.argsort(kind="stable")
    keys = keys.take(order)
    is_new = changes(keys)
    node = np.empty_like(order)
    node[order] = is_new.cumsum() - 1
    keys = keys.compress(is_new)
    return keys, Edges(node[: len(spans)], node[len(spans) :], len(keys))


def shortest_then_newest(spans: Spans, vintage: Ints | None, estimated: Bools | None) -> Ints:
    """The priority of reported rows. All actuals come before all estimates."""
    length = spans.length if estimated is None else spans.length + estimated[spans.row] * int(spans.length.max())
    if vintage is None:
        return stable_order(length)
    rank = vintage[spans.row]
    return stable_order(length * (int(rank.max()) + 1) - rank)


def largest_in_series(spans: Spans) -> Floats:
    """Beside each value, the size of the largest in its series."""
    first = changes(spans.series).nonzero()[0]
    return np.maximum.reduceat(np.abs(spans.values), first, axis=0).repeat(np.diff(first, append=len(spans)), axis=0)


def _split(values: Floats, largest: Floats) -> Floats:
    """Each value as a coarse part, whose running totals are exact, beside a small remainder.

    Without this a small quarter late in a long series would lose digits to the years before it.
    """
    unit = np.ldexp(1.0, np.frexp(largest)[1] - 30)
    coarse = np.rint(values / unit) * unit
    return np.hstack([coarse, values - coarse])


def determined(spans: Spans, wanted: Ranges) -> tuple[Ints, Floats]:
    """Which of the wanted ranges follow from binding spans by adding and subtracting, and their totals.

    The wanted ranges are in order of series.
    """
    spans = spans.binding()
    return Forest(spans).totals(wanted) if len(spans.overlapping()) else filled(spans, wanted)


def follow_from(spans: Spans, wanted: Ranges) -> Bools:
    """Marks the wanted ranges that are `determined`."""
    return mark(determined(spans, wanted)[0], len(wanted)) if len(spans) else np.zeros(len(wanted), dtype=bool)
