"""The graph behind a `Forest`: numbered nodes, and edges that each run from a tail to a head."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pdcal.core.arrays import Bools, Floats, Ints, changes, ends_of


class Edges(NamedTuple):
    """Those between the same two nodes stand together."""

    tail: Ints
    head: Ints
    node_count: int

    def take(self, which: Ints) -> Edges:
        return Edges(self.tail[which], self.head[which], self.node_count)

    def matrix(self, weights: Floats | None = None) -> sparse.csr_array:
        weights = np.ones(len(self.head)) if weights is None else weights
        places = self.tail.astype(np.int32), self.head.astype(np.int32)
        return sparse.csr_array((weights, places), shape=(self.node_count, self.node_count))


class Paths(NamedTuple):
    """The steps of several paths, sorted by path."""

    path: Ints
    edge: Ints
    sign: Floats
    """1 for a step from its edge's tail to its head, and -1 for a step back."""


@dataclass(frozen=True)
class Trees:
    """Edges that make no cycle, with an entry in each array for each node. A tree's root is its first node.

    The roots hang from one spare node, the last, so that one pass serves all the trees.
    """

    parent: Ints
    edge: Ints
    """The edge between the node and its parent, or -1 at a root."""
    sign: Floats
    """1 if that edge leads from the parent to the node, and otherwise -1."""
    tree: Ints
    """A number that the nodes of one tree share."""
    following: Ints
    """The next node of that tree, or -1."""
    visited_at: Ints
    """Puts the nodes of each tree in the order of a breadth-first search, and so each after its parent."""

    @cached_property
    def roots(self) -> Ints:
        """With the spare node."""
        return (self.edge < 0).nonzero()[0]

    def parts_without(self, chosen: Bools) -> Ints:
        """The trees fall into parts without the chosen edges. For each node, the top node of its part."""
        tops = np.append(self.roots, chosen.take(self.edge).nonzero()[0])
        above = self.parent.copy()
        above[tops] = tops
        while True:  # each round doubles the distance climbed
            higher = above.take(above)
            if (higher == above).all():
                return above
            above = higher

    def paths(self, start: Ints, end: Ints) -> Paths:
        """The paths between pairs of different nodes of the same tree."""
        path, rounds = np.arange(len(start)), []
        start, end, direction = start.copy(), end.copy(), np.ones(len(start))
        while len(path):  # whichever node is further from the root becomes `end` and climbs, until the two meet
            swap = (self.visited_at[start] > self.visited_at[end]).nonzero()[0]
            start[swap], end[swap], direction[swap] = end[swap], start[swap], -direction[swap]
            rounds.append((path, self.edge[end], self.sign[end] * direction))
            end = self.parent[end]
            apart = (start != end).nonzero()[0]
            path, start, end, direction = path[apart], start[apart], end[apart], direction[apart]
        path, edge, sign = (np.concatenate(part) for part in zip(*rounds, strict=True))
        order = path.argsort(kind="stable")
        return Paths(path[order], edge[order], sign[order])


def trees_in_order(edges: Edges) -> Trees | None:
    """The trees, if they need no search: each edge ends later than the one before, as year-to-date rows do.

    Such edges make no cycle, because two of them would end at its last node.
    """
    tail, head, top = edges
    if not ((head[1:] > head[:-1]).all() and (tail < head).all()):
        return None
    nodes, parent, edge = np.arange(top + 1), np.full(top + 1, top), np.full(top + 1, -1)
    parent[head], edge[head] = tail, nodes[: len(head)]
    tree = (edge < 0).cumsum()
    if (tree.take(tail) != tree.take(head)).any():  # one tree begins before another has ended
        return None
    following = nodes + 1
    following[ends_of(edge < 0)] = -1
    return Trees(parent, edge, np.ones(top + 1), tree, following, visited_at=nodes)


def spanning_trees(edges: Edges, priority: Ints) -> Trees:
    """The trees of the edges that close no cycle when they are taken in the given order."""
    kept = _without_cycles(edges, priority)
    branches = edges.take(kept)
    tail, head, top = branches
    count, tree = csgraph.connected_components(branches.matrix(), directed=False)
    tree = np.append(tree.astype(np.int64), count)
    by_tree = tree.argsort(kind="stable")
    opens_tree = changes(tree[by_tree])
    following = np.full(top + 1, -1)
    following[by_tree[:-1]] = np.where(opens_tree[1:], -1, by_tree[1:])

    roots = by_tree[opens_tree][:-1]
    hung = Edges(np.append(tail, np.full(len(roots), top)), np.append(head, roots), top + 1)
    visits, parent = csgraph.breadth_first_order(hung.matrix(), top, directed=False)
    visits, parent = visits.astype(np.int64), parent.astype(np.int64)
    parent[top] = top
    visited_at, edge, sign = np.empty_like(visits), np.full(top + 1, -1), np.ones(top + 1)
    visited_at[visits] = np.arange(top + 1)
    forward = parent[head] == tail
    edge[np.where(forward, head, tail)] = kept
    sign[tail[~forward]] = -1.0
    return Trees(parent, edge, sign, tree, following, visited_at)


def _without_cycles(edges: Edges, priority: Ints) -> Ints:
    rank = np.empty(len(priority))
    rank[priority] = np.arange(1, len(priority) + 1)
    # Of several edges between the same nodes, a matrix can hold only the best.
    first = (changes(edges.tail) | changes(edges.head)).nonzero()[0]
    tree = csgraph.minimum_spanning_tree(edges.take(first).matrix(np.minimum.reduceat(rank, first)))
    return priority[tree.data.astype(np.int64) - 1]


def accumulate(steps: Floats, parent: Ints) -> Floats:
    """Add up the steps from each node to the last one, which is its own parent and has a step of 0."""
    while parent.min() < len(parent) - 1:  # each round doubles the length of path added up
        steps += steps.take(parent, axis=0)
        parent = parent.take(parent)
    return steps
