"""Factorise and solve. Every linear system in pdcal passes through here."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU, spilu, splu

from pdcal.core.arrays import Floats, Ints, stable_order
from pdcal.solver import takahashi

_MANY_ENTRIES = 500_000
"""`splu` reserves some 700 bytes for each entry of a matrix, which is ten times what these factors need."""

_VALUES_AT_ONCE = 2_000_000


class Tridiagonal:
    """The factors of a symmetric positive definite tridiagonal matrix.

    `beside[i]` joins unknowns i and i + 1. It is as long as the diagonal; its last entry is not used.
    """

    def __init__(self, diagonal: Floats, beside: Floats) -> None:
        self.diagonal, self.beside = diagonal, beside
        used = max(len(diagonal) - 1, 1)  # LAPACK's wrapper refuses an empty array
        self.pivots, self.multipliers, failed = lapack.dpttrf(diagonal, beside[:used])
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")

    def solve(self, right: Floats) -> Floats:
        return lapack.dpttrs(self.pivots, self.multipliers, right)[0]

    def inverse_diagonal(self) -> Floats:
        """From the pivots of eliminating forwards and backwards."""
        backward = Tridiagonal(self.diagonal[::-1], np.roll(self.beside[::-1], -1)).pivots[::-1]
        return 1 / (self.pivots + backward - self.diagonal)


def recurrence(factor: Floats, added: Floats) -> Floats:
    """`x[i] = factor[i] * x[i-1] + added[i]`, from `x[0] = added[0]`."""
    bands = np.ones((2, len(factor)), order="F")
    bands[1, :-1] = -factor[1:]
    return lapack.dtbtrs(bands, added[:, np.newaxis], uplo="L", diag="U")[0][:, 0]


class Banded:
    """A symmetric banded matrix whose entries, one of each mirrored pair, keep their places as their values change."""

    def __init__(self, row: Ints, column: Ints, size: int) -> None:
        self.size, self._width = size, int(np.abs(row - column).max())
        depth = 3 * self._width + 1  # LAPACK's layout, with room for the fill that pivoting causes
        self._places = [b * depth + 2 * self._width + a - b for a, b in ((row, column), (column, row))]

    def factorise(self, values: Floats) -> None:
        bands = np.zeros(self.size * (3 * self._width + 1))
        for places in self._places:
            bands[places] = values
        self._factors, self._swaps, failed = lapack.dgbtrf(
            bands.reshape(self.size, -1).T, self._width, self._width, overwrite_ab=True
        )
        if failed:
            raise np.linalg.LinAlgError("the matrix is singular")

    def solve(self, right: Floats) -> Floats:
        return lapack.dgbtrs(self._factors, self._width, self._width, right, self._swaps)[0]

    def log_determinant(self) -> float:
        return float(np.log(np.abs(self._factors[2 * self._width])).sum())


def _factorise(matrix: sparse.csc_array, ordering: str = "COLAMD") -> SuperLU:
    try:
        # These systems are thin chains: wide panels and padded supernodes only cost time.
        if matrix.nnz < _MANY_ENTRIES:
            return splu(matrix, permc_spec=ordering, relax=1, panel_size=1)
        # With nothing dropped and full row pivoting these are the complete factors, in room that grows as needed.
        complete = {"drop_tol": 0.0, "drop_rule": "basic", "diag_pivot_thresh": 1.0}
        return spilu(matrix, fill_factor=3, permc_spec=ordering, relax=1, panel_size=1, **complete)
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error


class SparseLU:
    """The factors of a sparse square matrix, such as a saddle-point system."""

    def __init__(self, matrix: sparse.sparray) -> None:
        self._matrix = sparse.csc_array(matrix)
        self._factors = _factorise(self._matrix)
        self.size: int = matrix.shape[0]

    def solve(self, right: Floats) -> Floats:
        """Solve for each column of `right`.

        One round of refinement wins back the digits that pivoting loses when rows differ in scale.
        """
        solution = self._factors.solve(right)
        return solution + self._factors.solve(right - self._matrix @ solution)

    def log_determinants(self, series: Ints) -> Floats:
        """log|det| of each series' own block, given the series of the first unknowns, which touch all the rest."""
        _, block = csgraph.connected_components(self._matrix, directed=False)
        series_of_block = np.zeros(block.max() + 1, dtype=np.int64)
        series_of_block[block[: len(series)]] = series
        pivots = np.abs(self._factors.U.diagonal())[self._factors.perm_c]
        return np.bincount(series_of_block[block], np.log(pivots)).astype(float)

    def inverse_between(self, loads: sparse.csr_array) -> Floats:
        """`A M^-1 A'` for the matrix A of `loads`, which is padded with zeros."""
        batch = max(_VALUES_AT_ONCE // self.size, 1)
        parts = [np.empty((loads.shape[0], 0))]
        for low in range(0, loads.shape[0], batch):
            right = np.pad(loads[low : low + batch].toarray().T, ((0, self.size - loads.shape[1]), (0, 0)))
            parts.append(loads @ self.solve(right)[: loads.shape[1]])
        result = np.hstack(parts)
        return (result + result.T) / 2

    def inverse_forms(self, loads: sparse.csr_array, time: Ints) -> Floats:
        """The diagonal of `inverse_between`, in linear time. In order of the unknowns' `time`, M is banded."""
        if not loads.nnz:
            return np.zeros(loads.shape[0])
        order = stable_order(time)
        banded = _factorise(self._matrix[order][:, order], ordering="NATURAL")
        entries = loads.tocoo()
        place_in_time = order.argsort()[entries.col]

        def reordered(pivots: Ints) -> sparse.coo_array:
            where = entries.row, pivots[place_in_time]
            return sparse.coo_array((entries.data, where), shape=(loads.shape[0], self.size))

        lower = sparse.coo_array(banded.L)
        upper = sparse.coo_array(banded.U)
        lower_loads = reordered(banded.perm_r)
        upper_loads = reordered(banded.perm_c)
        del banded  # its room is needed
        return takahashi.inverse_forms(lower, upper, lower_loads, upper_loads)
