"""The search for whole numbers in one component.

A small one is solved exactly. Branch and bound on a two-way table with totals over time soon becomes too slow, so a
large one is rounded a window at a time, from one end to the other. Only the first half of each window is kept, so
that the next one is not left with a start that it cannot finish.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.solver.rounding.bidding import guess
from pdcal.solver.rounding.choices import Answer, Choices, graph, is_whole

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
    return choices.part((abs(choices.matrix) @ ~cells == 0).nonzero()[0], cells.nonzero()[0])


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
    rows = (abs(choices.matrix) @ cells > 0).nonzero()[0]
    matrix = choices.matrix[rows]
    fixed = matrix @ (up * ~cells * ~is_later)
    most, least = matrix.maximum(0) @ is_later, matrix.minimum(0) @ is_later
    lower, upper = choices.lower[rows] - fixed - most, choices.upper[rows] - fixed - least
    return Choices(matrix[:, cells.nonzero()[0]], lower, upper, choices.cost[cells])


def _in_window(window: Choices) -> Answer:
    up = guess(window)
    return window.solve(whole=True, gap=_GAP) if window.broken(up).any() else Answer(up.astype(float))
