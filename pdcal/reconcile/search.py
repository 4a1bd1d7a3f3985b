"""The search for whole numbers in one component.

A small one is solved exactly. Branch and bound on a two-way table with totals over time soon becomes too slow, so a
large one is rounded a window at a time, from one end to the other. Only the first half of each window is kept, so
that the next one is not left with a start that it cannot finish.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components, dijkstra

from pdcal.core.arrays import Bools, Floats, Ints

SAMPLE = 3000
"""A component with more cells than this has its linear program tried on about this many first."""
_SMALL = 200
_STAGE_CELLS, _STAGE_LINKS = 200, 5
"""Half a window has at least this many cells, and reaches at least this many rows farther."""
_RETREATS = 4
"""How many times a window that fails may take back more of what was kept."""
_GAP = 0.2
"""In a window, proving that a rounding is the cheapest would take far longer than finding it."""


def search(choices: Choices) -> Answer:
    count = len(choices.cost)
    if count <= SAMPLE or _is_promising(choices):
        relaxed = choices.solve(whole=False)
        if relaxed.up is None or is_whole(relaxed.up).all():
            return relaxed
    return choices.solve(whole=True) if count <= _SMALL else _roll(choices)


def _distances(choices: Choices) -> Ints:
    """How many rows lie between the first cell and each cell."""
    rows = len(choices.lower)
    links = dijkstra(graph(choices.matrix), directed=False, indices=rows, unweighted=True)
    return np.asarray(links[rows:] // 2, dtype=np.int64)


def _is_promising(choices: Choices) -> bool:
    """Whether the linear program may settle it. On a large three-way table it is slow, and does not."""
    distances = _distances(choices)
    near = _within(choices, distances <= np.sort(distances)[SAMPLE]).solve(whole=False).up
    return near is None or bool(is_whole(near).all())


def _within(choices: Choices, cells: Bools) -> Choices:
    """The rows that have no other cells. If these cannot be met, neither can the whole."""
    return choices.part(np.flatnonzero(abs(choices.matrix) @ ~cells == 0), cells.nonzero()[0])


def _stages(distances: Ints) -> Ints:
    """The half window that each cell is in."""
    stage_at, stage, cells, links = [], 0, 0, 0
    for count in np.bincount(distances):
        if cells >= _STAGE_CELLS and links >= _STAGE_LINKS:
            stage, cells, links = stage + 1, 0, 0
        stage_at.append(stage)
        cells, links = cells + count, links + 1
    return np.array(stage_at)[distances]


def _roll(choices: Choices) -> Answer:
    stage, up = _stages(_distances(choices)), np.zeros(len(choices.cost))
    for last in range(1, max(stage.max(), 1) + 1):
        windows = [(first <= stage) & (stage <= last) for first in range(last - 1, -1, -1)[: _RETREATS + 1]]
        for cells in windows:
            found = _in_window(_window(choices, up, cells, stage > last))
            if found.up is not None:
                up[cells] = found.up > 0.5
                break
            if _within(choices, cells)._replace(cost=np.zeros(cells.sum())).solve(whole=True).is_impossible:
                return Answer(None, is_impossible=True)
        else:
            return Answer(None)
    return Answer(up)


def _window(choices: Choices, up: Floats, cells: Bools, is_later: Bools) -> Choices:
    """What is asked of these cells, with the earlier ones as in `up`, and the later ones free to suit each row."""
    rows = np.flatnonzero(abs(choices.matrix) @ cells > 0)
    matrix = choices.matrix[rows]
    fixed = matrix @ (up * ~cells * ~is_later)
    most, least = matrix.maximum(0) @ is_later, matrix.minimum(0) @ is_later
    lower = choices.lower[rows] - fixed - most
    upper = choices.upper[rows] - fixed - least
    return Choices(matrix[:, cells.nonzero()[0]], lower, upper, choices.cost[cells])


def _in_window(window: Choices) -> Answer:
    up = guess(window)
    return window.solve(whole=True, gap=_GAP) if window.broken(up).any() else Answer(up.astype(float))


_MOST_NODES = 1000


class Answer(NamedTuple):
    up: Floats | None
    """None where nothing was found."""
    is_impossible: bool = False


class Choices(NamedTuple):
    """Find `up`, of zeros and ones, with `lower <= matrix @ up <= upper` and the least `cost @ up`."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    cost: Floats

    def part(self, rows: Ints | slice, cells: Ints | slice) -> Choices:
        return Choices(self.matrix[rows][:, cells], self.lower[rows], self.upper[rows], self.cost[cells])

    def broken(self, up: Floats | Bools) -> Bools:
        sums = self.matrix @ up
        return np.asarray((sums < self.lower) | (sums > self.upper))

    def solve(self, whole: bool, gap: float = 0.0) -> Answer:
        """Unless `whole`, cells may lie between 0 and 1. The cost may exceed the least by the share `gap`."""
        matrix = sparse.csc_array(self.matrix)
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)  # for HiGHS
        found = milp(
            self.cost,
            integrality=whole,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix, self.lower, self.upper),
            # On a total of many parts, presolving a linear program takes hundreds of times as long as solving it.
            options={"node_limit": _MOST_NODES, "mip_rel_gap": gap, "presolve": whole},
        )
        return Answer(found.x, is_impossible=found.status == 2)


def graph(matrix: sparse.csr_array) -> sparse.csr_array:
    """A link from each row to each of its cells. The cells are numbered after the rows."""
    rows, cells = matrix.shape
    starts = np.append(matrix.indptr, np.full(cells, matrix.nnz)).astype(np.int32)
    ends = (matrix.indices + rows).astype(np.int32)
    return sparse.csr_array((np.ones(matrix.nnz), ends, starts), shape=(rows + cells, rows + cells))


def components(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    """A number for each row and for each cell, which is the same for all those that are linked."""
    labels = connected_components(graph(matrix), directed=False)[1].astype(np.int64)
    return labels[: matrix.shape[0]], labels[matrix.shape[0] :]


def is_whole(up: Floats) -> Bools:
    """To the solver's own tolerance."""
    return np.asarray(np.abs(up - np.rint(up)) < 1e-6)


_PATIENCE = 600
"""How many rounds may pass without a better guess."""
_RISE, _DECAY = 0.5, 0.003
"""What a round adds to a broken row's limit, and the share of all such additions that it takes back."""
_FORBIDDEN = 1e12
"""A price far above any cost."""


class _Rows:
    """Rows with the same number of cells, one to a column. A cell is chosen if it gives the more to its row."""

    def __init__(self, choices: Choices, rows: Ints, length: int) -> None:
        entries = choices.matrix.indptr[rows] + np.arange(length)[:, np.newaxis]
        self.cells = choices.matrix.indices[entries].astype(np.int64)
        self.signs = choices.matrix.data[entries]
        negatives = (self.signs < 0).sum(axis=0)
        self.fewest = np.clip(choices.lower[rows] + negatives, 0, length).astype(np.int64)
        self.most = np.clip(choices.upper[rows] + negatives, 0, length).astype(np.int64)
        self.rows, self.bids = rows, np.zeros(entries.shape)

    def bid(self, prices: Floats, limits: Floats) -> Floats:
        """Each cell's sum of these rows' new bids."""
        asked = (prices[self.cells] - self.bids) * self.signs
        each = np.arange(asked.shape[1])
        edge = np.full((1, len(each)), _FORBIDDEN)
        ranked = np.concatenate([-edge, np.sort(asked, axis=0), edge])

        def among_the_others(rank: Ints) -> Floats:
            return np.where(asked <= ranked[rank, each], ranked[rank + 1, each], ranked[rank, each])

        displaced = np.minimum(np.maximum(among_the_others(self.fewest), 0), among_the_others(self.most))
        displaced = np.clip(displaced, -limits[self.rows], limits[self.rows])
        self.bids = (self.bids - displaced * self.signs) / 2  # half steps stop the bids from swinging
        return np.asarray(np.bincount(self.cells.ravel(), self.bids.ravel(), len(prices)), dtype=float)


def guess(choices: Choices) -> Bools:
    """A quick guess at the cells that go up, by passing prices between the rows of 1 and -1 and their cells.

    Each row tells each cell what going up would cost its other cells. This is min-sum belief propagation, with a limit
    on each row's bids that rises while the row is broken. The round that broke the fewest rows wins.
    """
    lengths = np.diff(choices.matrix.indptr)
    is_plain = (abs(choices.matrix) == 1).sum(axis=1) == lengths
    groups = [_Rows(choices, np.flatnonzero(is_plain & (lengths == n)), n) for n in np.unique(lengths[is_plain]) if n]
    cost = choices.cost / np.abs(choices.cost).max()
    prices = cost
    best = cost < 0
    limits = np.ones(len(lengths))
    fewest, idle = choices.broken(best)[is_plain].sum(), 0
    while fewest and idle < _PATIENCE:
        prices = cost + sum(group.bid(prices, limits) for group in groups)
        broken = choices.broken(prices < 0) & is_plain
        limits += _RISE * broken - _DECAY * (limits - 1)
        idle += 1
        if broken.sum() < fewest:
            best = prices < 0
            fewest = broken.sum()
            idle = 0
    return best
