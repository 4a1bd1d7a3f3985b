"""What overlapping spans determine.

Take a series' boundaries as nodes and its spans as edges. A spanning forest keeps an independent
set of spans. Within a tree the running total is known at every node, so any stretch between two of
its nodes is known exactly, and each span left out of the forest either agrees with it or conflicts.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pdcal.core.arrays import (
    ROUNDING_ERROR,
    Bools,
    Floats,
    Ints,
    changes,
    find,
    group_sums,
    mark,
    occurrences,
    slice_sums,
    stable_order,
)
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.linear import SparseLU
from pdcal.solver.sums import diagonal


class Forest:
    """A spanning forest of spans. `priority` lists them in the order of keeping: shortest first by default."""

    def __init__(self, spans: Spans, priority: Ints | None = None) -> None:
        self.spans, self._largest = spans, largest_in_series(spans)
        count = len(spans)
        keys = np.concatenate([spans.start_key, spans.stop_key])
        order = keys.argsort(kind="stable")
        new = changes(keys[order])
        node = np.empty(2 * count, dtype=np.int64)
        node[order] = new.cumsum() - 1
        self._source = order[new]
        self._keys, self._tail, self._head = keys[self._source], node[:count], node[count:]
        edges = self._choose(stable_order(spans.length) if priority is None else priority)
        self.kept = mark(edges, count)
        self._grow(edges)

    def _graph(self, weights: Floats, tail: Ints, head: Ints) -> sparse.csr_array:
        size = len(self._keys) + 1  # one spare node, to hang all the trees from
        return sparse.csr_array((weights, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))

    def _choose(self, priority: Ints) -> Ints:
        rank = np.empty(len(priority), dtype=np.int64)
        rank[priority] = np.arange(len(priority))
        # The spans are sorted, so repeats stand together. A sparse matrix would add up their ranks.
        first = (changes(self._tail) | changes(self._head)).nonzero()[0]
        graph = self._graph(np.minimum.reduceat(rank, first) + 1.0, self._tail[first], self._head[first])
        return priority[csgraph.minimum_spanning_tree(graph).data.astype(np.int64) - 1]

    def _grow(self, edges: Ints) -> None:
        """Find each node's tree, its parent, and the running total from the tree's root."""
        top = len(self._keys)
        tail, head = self._tail[edges], self._head[edges]
        _, tree = csgraph.connected_components(self._graph(np.ones(len(edges)), tail, head), directed=False)
        self._tree = tree[:top]
        self._by_tree = self._tree.argsort(kind="stable")
        roots = self._by_tree[changes(self._tree[self._by_tree])]
        hung = self._graph(np.ones(top), np.append(tail, np.full(len(roots), top)), np.append(head, roots))
        visits, parent = csgraph.breadth_first_order(hung, top, directed=False)
        visits, parent = visits.astype(np.int64), parent.astype(np.int64)
        self._reached = np.empty_like(visits)
        self._reached[visits] = np.arange(len(visits))
        parent[top] = top
        forward = parent[head] == tail
        child = np.where(forward, head, tail)
        self._parent, self._edge = parent, np.full(top + 1, -1)
        self._edge[child] = edges
        running = np.zeros((top + 1, 2 * self.spans.values.shape[1]))
        running[child] = _split(self.spans.values, self._largest)[edges] * np.where(forward, 1.0, -1.0)[:, np.newaxis]
        self._running = _accumulate(running, parent)

    def _between(self, tail: Ints, head: Ints) -> Floats:
        coarse, fine = np.hsplit(self._running.take(head, axis=0) - self._running.take(tail, axis=0), 2)
        return coarse + fine

    def implied(self, which: Ints) -> Floats:
        """What the kept spans say that the given spans should hold."""
        return self._between(self._tail[which], self._head[which])

    def terms(self, known: Ranges) -> tuple[Ints, Ints, Floats]:
        """The kept spans that add up to each determined range, as (range, span, sign), sorted by range."""
        ends = np.array(self._nodes(known))
        which, found = np.arange(len(known)), []
        while len(which):  # the end that is further from the root climbs, until the two meet
            side, at = (self._reached[ends[1]] > self._reached[ends[0]]).astype(np.int64), np.arange(len(which))
            node = ends[side, at]
            span = self._edge[node]
            found.append((which, span, np.where((self._head[span] == node) == side, 1.0, -1.0)))
            ends[side, at] = self._parent[node]
            apart = ends[0] != ends[1]
            which, ends = which[apart], ends[:, apart]
        which, span, sign = (np.concatenate(part) for part in zip(*found, strict=True))
        order = stable_order(which)
        return which[order], span[order], sign[order]

    def _nodes(self, known: Ranges) -> tuple[Ints, Ints]:
        return self._keys.searchsorted(known.start_key), self._keys.searchsorted(known.stop_key)

    def overrule(self, pieces: Spans) -> None:
        """Give some of the `differences` other values, and leave the rest as they are."""
        tail, head = self._nodes(pieces)
        top, width = len(self._keys), pieces.values.shape[1]
        change, previous = np.zeros((top + 1, width)), np.full(top + 1, top)
        change[head] = pieces.values - self._between(tail, head)
        earlier, later = self._links()
        previous[later] = earlier
        self._running[:, width:] += _accumulate(change, previous)

    def reconcile(self, spans: Spans) -> None:
        """Move the running totals so that they miss these spans least in squares. They must span whole trees."""
        tail, head = self._nodes(spans)
        nodes, place = np.unique(np.append(tail, head), return_inverse=True)
        incidence = sparse.csr_array((np.repeat([-1.0, 1.0], len(spans)), (np.tile(np.arange(len(spans)), 2), place)))
        held = diagonal((self._edge[nodes] < 0).astype(float))  # each tree's root stays at 0
        misses = spans.values - self._between(tail, head)
        self._running[nodes, misses.shape[1] :] += SparseLU(incidence.T @ incidence + held).solve(incidence.T @ misses)

    def _links(self) -> tuple[Ints, Ints]:
        """Each node that has a next one in its tree, and that next one."""
        nodes = self._by_tree
        linked = self._tree[nodes[1:]] == self._tree[nodes[:-1]]
        return nodes[:-1][linked], nodes[1:][linked]

    def totals(self, wanted: Ranges) -> tuple[Ints, Floats]:
        """Which of the wanted ranges the spans determine, and their totals."""
        tail, has_tail = find(self._keys, wanted.start_key)
        head, has_head = find(self._keys, wanted.stop_key)
        known = (has_tail & has_head & (self._tree[tail] == self._tree[head])).nonzero()[0]
        return known, self._between(tail[known], head[known])

    def differences(self) -> Spans:
        """Equivalent spans that run from each node to the next of its tree: year-to-date rows become quarters."""
        spans = self.spans
        tail, head = self._links()
        position = np.concatenate([spans.start, spans.stop])[self._source]
        source, values = self._edge[head], self._between(tail, head)
        variance = None if spans.variance is None else np.zeros(len(tail))
        pieces = Spans(spans.series[source], position[tail], position[head], values, spans.row[source], variance)
        if spans.role is not None:  # a piece is no better than the worst of its terms
            piece, term, _ = self.terms(pieces)
            pieces = replace(pieces, role=np.maximum.reduceat(spans.role[term], changes(piece).nonzero()[0]))
        # 0.3 - 0.1 - 0.2 is not quite 0 in floats, and must not pass for a loss.
        tiny = ((values != 0) & (np.abs(values) < ROUNDING_ERROR * self._largest[source])).any(axis=1).nonzero()[0]
        if len(tiny):
            piece, term, _ = self.terms(pieces.take(tiny))
            noise = 4e-15 * group_sums(np.abs(spans.values[term]), piece, len(tiny))
            values[tiny] = np.where(np.abs(values[tiny]) > noise, values[tiny], 0.0)
        return pieces.sorted()


def shortest_then_newest(spans: Spans, vintage: Ints | None, estimated: Bools | None) -> Ints:
    """The priority of reported rows. All actuals come before all estimates."""
    length = spans.length if estimated is None else spans.length + estimated[spans.row] * int(spans.length.max())
    if vintage is None:
        return stable_order(length)
    rank = vintage[spans.row]
    return stable_order(length * (int(rank.max()) + 1) - rank)


def open_to_reconciling(forest: Forest, evidence: Spans, estimated: Bools | None) -> Spans:
    """The evidence, which starts with the forest's spans, without the estimates that others imply.

    The remaining estimates close no circle of rows, so they can neither move an actual nor be moved.
    """
    if estimated is None:
        return evidence
    implied = estimated[forest.spans.row] & ~forest.kept
    return evidence.take(~np.pad(implied, (0, len(evidence) - len(implied))))


def _accumulate(steps: Floats, parent: Ints) -> Floats:
    """Add up the steps from each node to the last one, which is its own parent and has a step of 0."""
    while parent.min() < len(parent) - 1:  # each round doubles the length of path added up
        steps += steps.take(parent, axis=0)
        parent = parent[parent]
    return steps


def largest_in_series(spans: Spans) -> Floats:
    """Beside each value, the size of the largest in its series."""
    first = changes(spans.series)
    return np.maximum.reduceat(np.abs(spans.values), first.nonzero()[0], axis=0)[first.cumsum() - 1]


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
    if len(spans.overlapping()):
        return Forest(spans).totals(wanted)
    # Few fiscal spans start where any period does, so only their series are searched.
    likely = spans.series[np.isin(spans.start, wanted.start, kind="table")]
    known = occurrences(wanted.series, likely[changes(likely)])[1]
    if not len(known):
        return known, spans.values[:0]
    first, starts_there = find(spans.start_key, wanted.take(known).start_key)
    known, first = known[starts_there], first[starts_there]
    last, stops_there = find(spans.stop_key, wanted.take(known).stop_key)
    gaps = (spans.start[1:] != spans.stop[:-1]).nonzero()[0]
    whole: Bools = stops_there & (gaps.searchsorted(first) == gaps.searchsorted(last))
    return known[whole], slice_sums(spans.values, first[whole], last[whole] + 1)


def follow_from(spans: Spans, wanted: Ranges) -> Bools:
    """Marks the wanted ranges that are `determined`."""
    return mark(determined(spans, wanted)[0], len(wanted)) if len(spans) else np.zeros(len(wanted), dtype=bool)
