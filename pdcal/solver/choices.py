"""`Choices`: rounding as a problem in zeros and ones. Each cell either stays at its floor or goes up by one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from pdcal.core.arrays import Bools, Floats, Ints

_MOST_NODES = 2000
_GAP = 1e-4
"""A search stops once its cost is within this share of the least possible."""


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

    def solve(self, whole: Bools | bool) -> Answer:
        """The cells that are not marked `whole` may lie anywhere between 0 and 1."""
        matrix = sparse.csc_array(self.matrix)
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)  # for HiGHS
        found = milp(
            self.cost,
            integrality=whole,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix, self.lower, self.upper),
            options={"node_limit": _MOST_NODES, "mip_rel_gap": _GAP},
        )
        return Answer(found.x, is_impossible=found.status == 2)


def components(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    """A number for each row and for each cell, which is the same for all those that are linked."""
    rows, cells = matrix.shape
    starts = np.append(matrix.indptr, np.full(cells, matrix.nnz))
    links = sparse.csr_array((np.ones(matrix.nnz), matrix.indices + rows, starts), shape=(rows + cells, rows + cells))
    labels = connected_components(links, directed=False)[1].astype(np.int64)
    return labels[:rows], labels[rows:]


def is_whole(up: Floats) -> Bools:
    """To the solver's own tolerance."""
    return np.asarray(np.abs(up - np.rint(up)) < 1e-6)
