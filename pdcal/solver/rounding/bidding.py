"""A quick guess at a rounding that is too large to search, by passing prices between rows and cells.

Each row tells each of its cells what going up would cost the row's other cells. This is min-sum belief propagation,
with a limit on each row's bids that rises while the row is broken. Only rows of 1 and -1 take part.
"""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.solver.rounding.choices import Choices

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
        self.cells, self.signs = choices.matrix.indices[entries].astype(np.int64), choices.matrix.data[entries]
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
    """The cells that go up, in the round that broke the fewest rows."""
    lengths = np.diff(choices.matrix.indptr)
    is_plain = (abs(choices.matrix) == 1).sum(axis=1) == lengths
    groups = [_Rows(choices, (is_plain & (lengths == n)).nonzero()[0], n) for n in np.unique(lengths[is_plain]) if n]
    cost = choices.cost / np.abs(choices.cost).max()
    prices, best, limits = cost, cost < 0, np.ones(len(lengths))
    fewest, idle = choices.broken(best)[is_plain].sum(), 0
    while fewest and idle < _PATIENCE:
        prices = cost + sum(group.bid(prices, limits) for group in groups)
        broken = choices.broken(prices < 0) & is_plain
        limits += _RISE * broken - _DECAY * (limits - 1)
        idle += 1
        if broken.sum() < fewest:
            best, fewest, idle = prices < 0, broken.sum(), 0
    return best
