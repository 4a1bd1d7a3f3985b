"""The linear conditions that raking and rounding must meet."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints, greatest, offsets, stable_order
from pdcal.resolve.rounding import rounding_limits
from pdcal.solver.sums import diagonal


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

    def take(self, rows: Bools | Ints) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            matrix=self.matrix[rows],
            right=self.right[rows],
            is_inequality=self.is_inequality[rows],
            over_time=self.over_time[rows],
        )

    def join(self, other: Conditions) -> Conditions:
        return Conditions(
            sparse.vstack([self.matrix, other.matrix], "csr"),
            np.append(self.right, other.right),
            np.append(self.is_inequality, other.is_inequality),
            np.append(self.over_time, other.over_time),
        )

    def misses(self, values: Floats) -> Floats:
        """By how much each row's left side is above its right. An inequality that holds misses by 0."""
        excess = self.matrix @ values - self.right
        return np.where(self.is_inequality, excess.clip(0), excess)

    def sizes(self, values: Floats) -> Floats:
        """The size of each row's terms, beside which its miss is judged."""
        return abs(self.matrix) @ np.abs(values) + np.abs(self.right)

    def is_missed(self, values: Floats, share: float = 1e-9) -> Bools:
        """Which rows miss by more than a share of their size."""
        return np.abs(self.misses(values)) > share * self.sizes(values)

    def touches(self, cells: Bools) -> Bools:
        """Which rows have any of these cells."""
        return abs(self.matrix) @ cells > 0

    def with_slack(self, rows: Bools, factor: float = 1) -> Self:
        """Give each of some rows one more cell. These come after the others."""
        if not rows.any():
            return self
        return replace(self, matrix=sparse.hstack([self.matrix, diagonal(factor * rows)[:, rows]], "csr"))

    def in_units(self, unit: Floats | Bools) -> tuple[Conditions, Floats]:
        """For cells that count their `unit`, with each row divided by its largest factor; and that factor."""
        matrix = times_columns(self.matrix, unit)
        row = matrix.tocoo().row
        largest = greatest(np.abs(matrix.data), row, len(self))
        largest[largest == 0] = 1
        matrix.data /= largest[row]
        return replace(self, matrix=matrix, right=self.right / largest), largest


def totals_over_time(matrix: sparse.csr_array, totals: Floats) -> Conditions:
    yes = np.ones(len(totals), dtype=bool)
    return Conditions(matrix, totals, is_inequality=~yes, over_time=yes)


def times_columns(matrix: sparse.csr_array, factors: Floats | Bools) -> sparse.csr_array:
    """A factor of 0 leaves its column empty."""
    matrix = matrix.astype(float)
    matrix.sum_duplicates()
    matrix.data *= factors[matrix.indices]
    matrix.eliminate_zeros()
    return matrix


def rounding_in_rows(matrix: sparse.csr_array, values: Floats) -> Floats:
    """The most that the rounding of the values can move each row's sum."""
    limits = np.zeros(matrix.shape[0])
    if matrix.nnz:
        rows, group = np.unique(matrix.tocoo().row, return_inverse=True)
        limits[rows] = rounding_limits(values[matrix.indices], np.abs(matrix.data), group)
    return limits


def by_component(component: Ints, chosen: Bools) -> tuple[Ints, Ints]:
    """The members of the chosen components in order of component, and where each one's begin."""
    members = np.flatnonzero(chosen[component])
    counts = np.bincount(component, minlength=len(chosen))[chosen]
    return members[stable_order(component[members])], offsets(counts)
