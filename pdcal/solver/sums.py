"""Sum operators: the papers' matrix J, over a grid's cells or over segments of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, slice_sums
from pdcal.core.ranges import Ranges


def mean_operator(rows: Ranges, segments: Ranges, pattern_total: Floats) -> tuple[sparse.csr_array, Floats]:
    """The matrix that averages segments over each row, weighted by their pattern totals; and each row's own."""
    row, segment, _ = rows.intersect(segments)
    row_pattern_total = np.bincount(row, pattern_total[segment], minlength=len(rows)).astype(float)
    shares = pattern_total[segment] / row_pattern_total[row]
    return sparse.csr_array((shares, (row, segment)), shape=(len(rows), len(segments))), row_pattern_total


def diagonal(values: Floats, offset: int = 0) -> sparse.csr_array:
    """A square matrix with `values` on one diagonal. This takes half the time of `sparse.diags_array`."""
    size, at = len(values) + abs(offset), np.arange(len(values))
    return sparse.csr_array((values, (at + max(-offset, 0), at + max(offset, 0))), shape=(size, size))


@dataclass(frozen=True)
class Sums:
    """Sums that are asked for, sorted by series: the papers' matrix G."""

    series: Ints
    pieces: Ranges
    """The cells to add up: a range for each sum, or several."""
    owner: Ints | None = None
    """The sum that each piece belongs to, where they are not one to one."""

    def __len__(self) -> int:
        return len(self.series)

    def take(self, chosen: Bools) -> Sums:
        if self.owner is None:
            return Sums(self.series[chosen], self.pieces.take(chosen))
        kept = chosen[self.owner]
        return Sums(self.series[chosen], self.pieces.take(kept), (chosen.cumsum() - 1)[self.owner[kept]])

    def owner_of(self, pieces: Ints) -> Ints:
        """The sum that each of some pieces belongs to."""
        return pieces if self.owner is None else self.owner[pieces]

    def gather(self, values: NDArray[Any]) -> Floats:
        """Add up values for the pieces into values for the sums."""
        return values if self.owner is None else np.bincount(self.owner, values, len(self)).astype(float)


class Cells:
    """The cells of one range for each series, laid end to end."""

    def __init__(self, ranges: Ranges) -> None:
        self.ranges = ranges
        self.series, self.position = ranges.cells()
        self._shift = ranges.shifts()
        self.first = self._shift + ranges.start

    def __len__(self) -> int:
        return len(self.series)

    def index(self, series: Ints, position: Ints) -> Ints:
        return position + self._shift[series]

    def as_ranges(self) -> Ranges:
        """Each cell as a range of its own."""
        return Ranges(self.series, self.position, self.position + 1)

    def sums(self, values: Floats, ranges: Ranges) -> Floats:
        """Add up the cells' `values` over each range."""
        return slice_sums(values, self.index(ranges.series, ranges.start), self.index(ranges.series, ranges.stop))

    def operator(self, wanted: Sums, weights: Floats) -> sparse.csr_array:
        """The matrix that gives the wanted sums of `weights * u`."""
        piece, position = wanted.pieces.cells()
        cell = self.index(wanted.pieces.series[piece], position)
        where = wanted.owner_of(piece), cell
        return sparse.csr_array((weights[cell], where), shape=(len(wanted), len(self)))

    def within(self, ranges: Ranges) -> tuple[Ints, Ints]:
        """Every cell of some ranges, as (range, index)."""
        return concatenated_ranges(self.index(ranges.series, ranges.start), ranges.length)


def graph(matrix: sparse.csr_array) -> sparse.csr_array:
    """A link from each row to each of its cells. The rows are numbered after the cells."""
    size = sum(matrix.shape)
    starts = np.append(np.zeros(matrix.shape[1]), matrix.indptr).astype(np.int32)
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices.astype(np.int32), starts), shape=(size, size))


def components(matrix: sparse.csr_array) -> tuple[int, Ints, Ints]:
    """The sets of cells that a matrix's rows link: their count, the set of each cell, and that of each row."""
    count, labels = connected_components(graph(matrix), directed=False)
    of_cell, of_row = np.split(labels.astype(np.int64), [matrix.shape[1]])
    return count, of_cell, of_row
