"""The linear conditions that raking and rounding must meet, and their components: the sets of cells that they link."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pdcal.core.arrays import Bools, Floats, Ints, greatest, is_run_start, offsets, stable_order


@dataclass(frozen=True)
class Conditions:
    """`matrix @ x == right`, or `<=` in the rows that are inequalities. Rows may repeat what others imply."""

    matrix: sparse.csr_array
    right: Floats
    is_inequality: Bools
    over_time: Bools
    """The rows that keep one series' own total over some time. Where rows conflict, these win."""

    def __len__(self) -> int:
        return len(self.right)

    def take(self, chosen: Bools) -> Conditions:
        rows = chosen.nonzero()[0]
        return Conditions(self.matrix[rows], self.right[rows], self.is_inequality[rows], self.over_time[rows])

    def join(self, other: Conditions) -> Conditions:
        return Conditions.stacked([self, other])

    @staticmethod
    def stacked(parts: list[Conditions]) -> Conditions:
        return Conditions(
            sparse.csr_array(sparse.vstack([part.matrix for part in parts], format="csr")),
            np.concatenate([part.right for part in parts]),
            np.concatenate([part.is_inequality for part in parts]),
            np.concatenate([part.over_time for part in parts]),
        )

    def misses(self, values: Floats) -> Floats:
        """By how much each row's left side is above its right. An inequality that holds misses by 0."""
        excess = self.matrix @ values - self.right
        return np.where(self.is_inequality, np.maximum(excess, 0.0), excess)

    def sizes(self, values: Floats) -> Floats:
        """The size of each row's terms, beside which its miss is judged."""
        return abs(self.matrix) @ np.abs(values) + np.abs(self.right)


_BATCH = 50_000
"""Entries of the matrix that are solved at once, unless one component has more."""


@dataclass(frozen=True)
class RakingProblem:
    """Every cell can move, and every row has a cell. Fixed cells have gone over to the right side."""

    values: Floats
    variance: Floats
    sign: Floats
    conditions: Conditions
    fixed_size: Floats
    """For each row, the size of the terms that make up its right side."""
    cell_component: Ints
    row_component: Ints
    count: int

    @classmethod
    def of(cls, values: Floats, variance: Floats, conditions: Conditions, sign: Floats) -> RakingProblem:
        """The problem of the cells whose variance is above 0."""
        cells = np.flatnonzero(variance > 0)
        fixed = np.where(variance > 0, 0.0, values)
        matrix = sparse.csr_array(conditions.matrix[:, cells], dtype=float)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        used = np.diff(matrix.indptr) > 0
        own = replace(conditions, matrix=matrix, right=conditions.right - conditions.matrix @ fixed).take(used)
        count, cell_component, row_component = _components(own.matrix)
        fixed_size = conditions.sizes(fixed)[used]
        return cls(values[cells], variance[cells], sign[cells], own, fixed_size, cell_component, row_component, count)

    def with_rows(self, chosen: Bools) -> RakingProblem:
        return replace(
            self,
            conditions=self.conditions.take(chosen),
            fixed_size=self.fixed_size[chosen],
            row_component=self.row_component[chosen],
        )

    def batches(self, chosen: Bools) -> Iterator[tuple[Ints, RakingProblem]]:
        """The chosen components that have rows, a few at a time: the places of their cells, and their problem."""
        entries = np.bincount(self.row_component, np.diff(self.conditions.matrix.indptr), self.count).astype(np.int64)
        chosen = chosen & (entries > 0)
        if not chosen.any():
            return
        number = chosen.cumsum() - 1
        cells, cell_start = _grouped(self.cell_component, chosen)
        rows, row_start = _grouped(self.row_component, chosen)
        place = np.zeros(len(self.values), dtype=np.int64)
        place[cells] = np.arange(len(cells))
        cuts = np.append(is_run_start(offsets(entries[chosen])[:-1] // _BATCH).nonzero()[0], chosen.sum())
        whole = self.conditions
        for first, stop in pairwise(cuts):
            own = cells[cell_start[first] : cell_start[stop]]
            row = rows[row_start[first] : row_start[stop]]
            taken = whole.matrix[row]
            columns = place[taken.indices] - cell_start[first]
            matrix = sparse.csr_array((taken.data, columns, taken.indptr), shape=(len(row), len(own)))
            batch = RakingProblem(
                self.values[own],
                self.variance[own],
                self.sign[own],
                Conditions(matrix, whole.right[row], whole.is_inequality[row], whole.over_time[row]),
                self.fixed_size[row],
                number[self.cell_component[own]] - first,
                number[self.row_component[row]] - first,
                int(stop - first),
            )
            yield own, batch

    def sizes(self, point: Floats) -> Floats:
        return abs(self.conditions.matrix) @ np.abs(point) + self.fixed_size

    def errors(self, point: Floats) -> Floats:
        """Each component's largest miss, as a share of its row's size."""
        return self._largest_share(point, self.sizes(point))

    def rough_errors(self, point: Floats) -> Floats:
        """The same, but cells that have shrunk count at their first size, on which their rounding depends."""
        return self._largest_share(point, self.sizes(np.maximum(np.abs(point), self.cell_sizes())))

    def cell_sizes(self) -> Floats:
        """In units in which the largest value and variance are near 1. A cell of 0 is as large as its variance."""
        return np.where(self.values == 0, self.variance, np.abs(self.values))

    def _largest_share(self, point: Floats, size: Floats) -> Floats:
        return self.largest_by_rows(np.abs(self.conditions.misses(point)) / np.where(size > 0, size, 1.0))

    def breaks_signs(self, point: Floats) -> Bools:
        return np.bincount(self.cell_component[self.sign * point < 0], minlength=self.count) > 0

    def largest_by_rows(self, sizes: Floats) -> Floats:
        return greatest(sizes, self.row_component, self.count)

    def largest_by_cells(self, sizes: Floats) -> Floats:
        return greatest(sizes, self.cell_component, self.count)


def _components(matrix: sparse.csr_array) -> tuple[int, Ints, Ints]:
    """Their count, and the component of each cell and of each row."""
    first, cells = matrix.indices[matrix.indptr[:-1]], matrix.shape[1]
    ends = (first.repeat(np.diff(matrix.indptr)).astype(np.int32), matrix.indices.astype(np.int32))
    links = sparse.csr_array((np.ones(matrix.nnz), ends), shape=(cells, cells))
    count, component = connected_components(links, directed=False)
    return count, component.astype(np.int64), component[first].astype(np.int64)


def _grouped(component: Ints, chosen: Bools) -> tuple[Ints, Ints]:
    """The members of the chosen components in order of component, and where each one's begin."""
    members = chosen[component].nonzero()[0]
    counts = np.bincount(component, minlength=len(chosen))[chosen]
    return members[stable_order(component[members])], offsets(counts)
