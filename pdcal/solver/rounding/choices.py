"""`Choices`: rounding as a problem in zeros and ones. Each cell either stays at its floor or goes up by one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from pdcal.core.arrays import Bools, Floats, Ints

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
            options={"node_limit": _MOST_NODES, "mip_rel_gap": gap},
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
