"""What overlapping spans determine.

Take a series' boundaries as nodes and its spans as edges. A spanning forest keeps an independent set of spans. The
stretch between any two nodes of a tree is the sum of the spans on the path between them, so it is known exactly, and
each span left out of the forest either agrees with that sum or conflicts with it.

The stretches from each node to the next of its tree are the pieces: year-to-date rows give quarters.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pdcal.core.arrays import Bools, Floats, Ints, find, is_run_start, mask_of, stable_order
from pdcal.core.ranges import Ranges


class Terms(NamedTuple):
    """The spans that add up to some ranges, sorted by range."""

    owner: Ints
    span: Ints
    sign: Floats


def _matrix(tail: Ints, head: Ints, weights: Floats | None, size: int) -> sparse.csr_array:
    weights = np.ones(len(tail)) if weights is None else weights
    return sparse.csr_array((weights, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))


class Graph:
    """The boundaries of some spans, and which of them the spans connect."""

    def __init__(self, spans: Ranges) -> None:
        boundaries = np.concatenate([spans.start_key, spans.stop_key])
        order = boundaries.argsort(kind="stable")
        is_new, node = is_run_start(boundaries[order]), np.empty_like(order)
        node[order] = is_new.cumsum() - 1
        self._keys = boundaries[order[is_new]]
        self._tail = node[: len(spans)]
        self._head = node[len(spans) :]
        self._tree = csgraph.connected_components(_matrix(self._tail, self._head, None, len(self._keys)), False)[1]

    def knows(self, wanted: Ranges) -> Bools:
        """Which ranges follow from the spans by adding and subtracting."""
        tail, has_tail = find(self._keys, wanted.start_key)
        head, has_head = find(self._keys, wanted.stop_key)
        return has_tail & has_head & (self._tree[tail] == self._tree[head]) if len(self._keys) else has_tail


class Forest(Graph):
    """A spanning forest of sorted spans. `priority` lists them in the order of keeping, by default shortest first."""

    def __init__(self, spans: Ranges, priority: Ints | None = None) -> None:
        super().__init__(spans)
        priority = stable_order(spans.length) if priority is None else priority
        top, rank = len(self._keys), np.empty(len(spans))
        rank[priority] = np.arange(1, len(spans) + 1)
        first = spans.opens_a_span().nonzero()[0]  # of several edges between two nodes, a matrix holds only the best
        best = _matrix(self._tail[first], self._head[first], np.minimum.reduceat(rank, first), top)
        kept = priority[csgraph.minimum_spanning_tree(best).data.astype(np.int64) - 1]
        self.kept = mask_of(kept, len(spans))

        # The roots hang from one spare node, `top`, so that one search serves all the trees.
        by_tree = self._tree.argsort(kind="stable")
        is_root = is_run_start(self._tree[by_tree])
        tail = self._tail[kept]
        head = self._head[kept]
        roots = by_tree[is_root]
        hung = _matrix(np.append(tail, np.full(len(roots), top)), np.append(head, roots), None, top + 1)
        visits, self._parent = csgraph.breadth_first_order(hung, top, directed=False)
        self._visited_at = np.empty(top + 1, dtype=np.int64)
        self._visited_at[visits] = np.arange(top + 1)
        is_forward = self._parent[head] == tail
        self._edge, self._sign = np.zeros(top, dtype=np.int64), np.ones(top)  # from each node's parent to the node
        self._edge[np.where(is_forward, head, tail)] = kept
        self._sign[tail[~is_forward]] = -1.0

        day = np.empty(top, dtype=np.int64)
        day[self._tail], day[self._head] = spans.start, spans.stop
        ends, starts = by_tree[~is_root], by_tree[:-1][~is_root[1:]]
        self.source = self._edge[ends]
        """For each piece, a span that ends or starts where it ends."""
        self.pieces = Ranges(spans.series[self.source], day[starts], day[ends])
        """By tree and then by time, so each span is a run of them."""
        self._pieces_before = np.empty(top, dtype=np.int64)
        self._pieces_before[by_tree] = (~is_root).cumsum()

    def pieces_in(self, spans: Ints) -> tuple[Ints, Ints]:
        """For some of the forest's own spans, the first of their pieces and the one after the last."""
        return self._pieces_before[self._tail[spans]], self._pieces_before[self._head[spans]]

    def terms(self, known: Ranges) -> Terms:
        """The kept spans that add up to ranges which the forest `knows`. There must be at least one."""
        start = self._keys.searchsorted(known.start_key)
        end = self._keys.searchsorted(known.stop_key)
        owner = np.arange(len(known))
        direction = np.ones(len(known))
        steps = []
        while len(owner):  # whichever node is further from the root becomes `end` and climbs, until the two meet
            swap = np.flatnonzero(self._visited_at[start] > self._visited_at[end])
            start[swap], end[swap], direction[swap] = end[swap], start[swap], -direction[swap]
            steps.append((owner, self._edge[end], self._sign[end] * direction))
            end = self._parent[end]
            apart = np.flatnonzero(start != end)
            owner = owner[apart]
            start = start[apart]
            end = end[apart]
            direction = direction[apart]
        terms = Terms(*map(np.concatenate, zip(*steps, strict=True)))
        order = terms.owner.argsort(kind="stable")
        return Terms(terms.owner[order], terms.span[order], terms.sign[order])
