"""Factorise and solve. Every linear system in pdcal passes through here."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from pdcal.ranges import Floats


class Tridiagonal:
    """The factors of a symmetric positive definite tridiagonal matrix.

    `beside[i]` joins unknowns i and i + 1. It is as long as the diagonal; its last entry is not used.
    """

    def __init__(self, diagonal: Floats, beside: Floats) -> None:
        self.diagonal, self.beside = diagonal, beside
        used = max(len(diagonal) - 1, 1)  # LAPACK's wrapper refuses an empty array
        self.pivots, self._multipliers, failed = lapack.dpttrf(diagonal, beside[:used])
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")

    def solve(self, right: Floats) -> Floats:
        """Solve for each column of `right`."""
        return np.ascontiguousarray(lapack.dpttrs(self.pivots, self._multipliers, right)[0])


class SparseLU:
    """The factors of a sparse square matrix, such as a saddle-point system."""

    def __init__(self, matrix: sparse.sparray) -> None:
        self._matrix = sparse.csc_array(matrix)
        try:
            # These systems are thin chains: wide panels and padded supernodes only cost time.
            self._factors = splu(self._matrix, relax=1, panel_size=1)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error

    def solve(self, right: Floats) -> Floats:
        """Solve for each column of `right`.

        One round of refinement wins back the digits that pivoting loses when rows differ in scale.
        """
        solution = self._factors.solve(right)
        return solution + self._factors.solve(right - self._matrix @ solution)
