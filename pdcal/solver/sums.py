"""Sum operators: the papers' matrix J, over a grid's cells or over segments of them."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pdcal.ranges import Floats, Ints, Ranges, offsets, slice_sums


def mean_operator(rows: Ranges, segments: Ranges, mass: Floats) -> tuple[sparse.csr_array, Floats]:
    """The matrix that averages segments over each row, weighted by their mass; and the rows' masses."""
    row, segment, _ = rows.intersect(segments)
    row_mass = np.bincount(row, mass[segment], minlength=len(rows)).astype(float)
    shares = mass[segment] / row_mass[row]
    return sparse.csr_array((shares, (row, segment)), shape=(len(rows), len(segments))), row_mass


def diagonal(values: Floats, offset: int = 0) -> sparse.csr_array:
    """A square matrix with `values` on one diagonal."""
    size, at = len(values) + abs(offset), np.arange(len(values))
    return sparse.csr_array((values, (at + max(-offset, 0), at + max(offset, 0))), shape=(size, size))


class Cells:
    """The cells of every series' extent, laid end to end. `extent` has one range for each series."""

    def __init__(self, extent: Ranges) -> None:
        self.extent = extent
        self.series, self.position = extent.cells()
        self.first = offsets(extent.length)[:-1]
        self._shift = self.first - extent.start

    def __len__(self) -> int:
        return len(self.series)

    def index(self, series: Ints, position: Ints) -> Ints:
        return position + self._shift[series]

    def sums(self, values: Floats, ranges: Ranges) -> Floats:
        """Add up a row of `values` for each cell over each range."""
        return slice_sums(values, self.index(ranges.series, ranges.start), self.index(ranges.series, ranges.stop))
