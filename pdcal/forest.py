"""What overlapping spans determine.

Take a series' boundaries as nodes and its spans as edges. A spanning forest keeps an independent
set of spans. Within a tree the running total is known at every node, so any stretch between two of
its nodes is known exactly, and each span left out of the forest either agrees with it or conflicts.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pdcal.ranges import Bools, Floats, Ints, Ranges, changes, find, mark, slice_sums
from pdcal.spans import Spans

ROUNDING_ERROR = 1e-11
"""The relative difference below which two sums of floats count as equal."""


class Forest:
    """A spanning forest of spans. `trust` lists them from most to least trusted: shortest first by default."""

    def __init__(self, spans: Spans, trust: Ints | None = None) -> None:
        self.spans = spans
        count = len(spans)
        keys = np.concatenate([spans.start_key, spans.stop_key])
        order = keys.argsort(kind="stable")
        new = changes(keys[order])
        node = np.empty(2 * count, dtype=np.int64)
        node[order] = new.cumsum() - 1
        self._source = order[new]
        self._keys, self._tail, self._head = keys[self._source], node[:count], node[count:]
        edges = self._choose(spans.length.argsort(kind="stable") if trust is None else trust)
        self.kept = mark(edges, count)
        self._grow(edges)

    def _graph(self, weights: Floats, tail: Ints, head: Ints) -> sparse.csr_array:
        size = len(self._keys) + 1  # one spare node, to hang all the trees from
        return sparse.csr_array((weights, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))

    def _choose(self, trust: Ints) -> Ints:
        rank = np.empty(len(trust), dtype=np.int64)
        rank[trust] = np.arange(len(trust))
        # The spans are sorted, so repeats stand together. A sparse matrix would add up their ranks.
        first = (changes(self._tail) | changes(self._head)).nonzero()[0]
        graph = self._graph(np.minimum.reduceat(rank, first) + 1.0, self._tail[first], self._head[first])
        return trust[csgraph.minimum_spanning_tree(graph).data.astype(np.int64) - 1]

    def _grow(self, edges: Ints) -> None:
        """Find each node's tree, its parent, and the running total from the tree's root."""
        top = len(self._keys)
        tail, head = self._tail[edges], self._head[edges]
        _, tree = csgraph.connected_components(self._graph(np.ones(len(edges)), tail, head), directed=False)
        self._tree = tree[:top]
        self._by_tree = self._tree.argsort(kind="stable")
        roots = self._by_tree[changes(self._tree[self._by_tree])]
        hung = self._graph(np.ones(top), np.append(tail, np.full(len(roots), top)), np.append(head, roots))
        parent = csgraph.breadth_first_order(hung, top, directed=False)[1].astype(np.int64)
        parent[top] = top
        forward = parent[head] == tail
        child = np.where(forward, head, tail)
        self._parent, self._edge = parent, np.full(top + 1, -1)
        self._edge[child] = edges
        running = np.zeros((top + 1, 2 * self.spans.values.shape[1]))
        running[child] = _split(self.spans)[edges] * np.where(forward, 1.0, -1.0)[:, np.newaxis]
        while (parent != top).any():  # each round doubles the length of path added up
            running += running.take(parent, axis=0)
            parent = parent[parent]
        self._running = running

    def _between(self, tail: Ints, head: Ints) -> Floats:
        coarse, fine = np.hsplit(self._running.take(head, axis=0) - self._running.take(tail, axis=0), 2)
        return coarse + fine

    def implied(self, which: Ints) -> Floats:
        """What the kept spans say that the given spans should hold."""
        return self._between(self._tail[which], self._head[which])

    def parts(self, which: Ints) -> Ints:
        """Into how many pieces the boundaries of their own tree cut the given spans."""
        place = np.empty(len(self._keys), dtype=np.int64)
        place[self._by_tree] = np.arange(len(place))
        return place[self._head[which]] - place[self._tail[which]]

    def cycle(self, span: int) -> list[int]:
        """The kept spans from which one span's value is implied."""
        path: set[int] = set()
        for node in (self._tail[span], self._head[span]):
            while self._edge[node] >= 0:
                path ^= {int(self._edge[node])}
                node = self._parent[node]
        return sorted(path)

    def totals(self, wanted: Ranges) -> tuple[Ints, Floats]:
        """Which of the wanted ranges the spans determine, and their totals."""
        tail, has_tail = find(self._keys, wanted.start_key)
        head, has_head = find(self._keys, wanted.stop_key)
        known = (has_tail & has_head & (self._tree[tail] == self._tree[head])).nonzero()[0]
        return known, self._between(tail[known], head[known])

    def differences(self) -> Spans:
        """Equivalent spans that run from each node to the next of its tree: year-to-date rows become quarters."""
        spans, nodes = self.spans, self._by_tree
        linked = self._tree[nodes[1:]] == self._tree[nodes[:-1]]
        tail, head = nodes[:-1][linked], nodes[1:][linked]
        position = np.concatenate([spans.start, spans.stop])[self._source]
        source = self._edge[head]
        values = self._between(tail, head)
        values[np.abs(values) < 1e-14 * np.abs(spans.values[source])] = 0.0  # 0.3 - 0.1 - 0.2 is no loss
        variance = None if spans.variance is None else np.zeros(len(tail))
        return Spans(spans.series[source], position[tail], position[head], values, spans.row[source], variance).sorted()


def _split(spans: Spans) -> Floats:
    """Each value as a coarse part, whose running totals are exact, beside a small remainder.

    Without this a small quarter late in a long series would lose digits to the years before it.
    """
    first = changes(spans.series)
    largest = np.maximum.reduceat(np.abs(spans.values), first.nonzero()[0], axis=0)
    unit = np.ldexp(1.0, np.frexp(largest)[1] - 30)[first.cumsum() - 1]
    coarse = np.rint(spans.values / unit) * unit
    return np.hstack([coarse, spans.values - coarse])


def determined(spans: Spans, wanted: Ranges) -> tuple[Ints, Floats]:
    """Which of the wanted ranges follow from binding spans by adding and subtracting, and their totals."""
    spans = spans.binding()
    if len(spans.overlapping()):
        return Forest(spans).totals(wanted)
    first, starts_there = find(spans.start_key, wanted.start_key)
    known = starts_there.nonzero()[0]
    if not len(known):
        return known, spans.values[:0]
    last, stops_there = find(spans.stop_key, wanted.stop_key[known])
    first = first[known]
    gaps_before = np.append(0, (spans.start[1:] != spans.stop[:-1]).cumsum())
    whole: Bools = stops_there & (gaps_before[first] == gaps_before[last])
    return known[whole], slice_sums(spans.values, first[whole], last[whole] + 1)
