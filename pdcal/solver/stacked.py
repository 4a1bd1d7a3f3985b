"""Many small dense systems at once."""

from __future__ import annotations

import copy

import numpy as np

from pdcal.core.arrays import Floats


class StackedCholesky:
    """The factors `L L'` of a stack of positive definite matrices.

    numpy factorises a stack in one call, but has no triangular solve for one. So these go a row at a time, through
    the whole stack together.
    """

    def __init__(self, matrices: Floats) -> None:
        self._lower = np.linalg.cholesky(matrices)
        self._diagonal = np.diagonal(self._lower, axis1=-2, axis2=-1)

    def take(self, which: slice) -> StackedCholesky:
        """Some of the stack, along its first axis."""
        taken = copy.copy(self)
        taken._lower, taken._diagonal = self._lower[which], self._diagonal[which]
        return taken

    def log_determinants(self) -> Floats:
        return 2 * np.log(self._diagonal).sum(axis=-1)

    def forward(self, right: Floats) -> Floats:
        """`L^-1 right`. The right sides are broadcast over the stack."""
        solution = np.empty((*self._diagonal.shape, right.shape[-1]))
        for row in range(solution.shape[-2]):
            known = self._lower[..., row : row + 1, :row] @ solution[..., :row, :]
            solution[..., row, :] = (right[..., row, :] - known[..., 0, :]) / self._diagonal[..., row, np.newaxis]
        return solution

    def backward(self, right: Floats) -> Floats:
        """`L'^-1 right`."""
        solution, upper = np.empty_like(right), self._lower.swapaxes(-2, -1)
        for row in reversed(range(solution.shape[-2])):
            known = upper[..., row : row + 1, row + 1 :] @ solution[..., row + 1 :, :]
            solution[..., row, :] = (right[..., row, :] - known[..., 0, :]) / self._diagonal[..., row, np.newaxis]
        return solution
