"""Many small dense systems at once."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np

from pdcal.core.arrays import Floats

_FEW_COLUMNS = 2
"""With no more than these, a product for each matrix costs more to start than to work out."""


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
        vars(taken).pop("_stack_last", None)
        taken._lower, taken._diagonal = self._lower[which], self._diagonal[which]
        return taken

    def log_determinants(self) -> Floats:
        return 2 * np.log(self._diagonal).sum(axis=-1)

    def forward(self, right: Floats) -> Floats:
        """`L^-1 right`. The right sides are broadcast over the stack."""
        if right.shape[-1] <= _FEW_COLUMNS:
            return self._across_the_stack(right, backward=False)
        solution = np.empty((*self._diagonal.shape, right.shape[-1]))
        for row in range(solution.shape[-2]):
            known = self._lower[..., row : row + 1, :row] @ solution[..., :row, :]
            solution[..., row, :] = (right[..., row, :] - known[..., 0, :]) / self._diagonal[..., row, np.newaxis]
        return solution

    def backward(self, right: Floats) -> Floats:
        """`L'^-1 right`."""
        if right.shape[-1] <= _FEW_COLUMNS:
            return self._across_the_stack(right, backward=True)
        solution, upper = np.empty_like(right), self._lower.swapaxes(-2, -1)
        for row in reversed(range(solution.shape[-2])):
            known = upper[..., row : row + 1, row + 1 :] @ solution[..., row + 1 :, :]
            solution[..., row, :] = (right[..., row, :] - known[..., 0, :]) / self._diagonal[..., row, np.newaxis]
        return solution

    @cached_property
    def _stack_last(self) -> Floats:
        """The factors by row, column and matrix. Their upper triangles are not filled in."""
        size = self._lower.shape[-1]
        flat = self._lower.reshape(-1, size, size)
        lower = np.empty((size, size, len(flat)))
        for row in range(size):
            lower[row, : row + 1] = flat[:, row, : row + 1].T
        return lower

    def _across_the_stack(self, right: Floats, backward: bool) -> Floats:
        """The same solves, with the stack as the innermost loop."""
        lower, shape = self._stack_last, (*self._diagonal.shape, right.shape[-1])
        solution = np.broadcast_to(right, shape).reshape(-1, *shape[-2:]).T.copy()
        for row in reversed(range(len(lower))) if backward else range(len(lower)):
            known = slice(row + 1, None) if backward else slice(row)
            factors = lower[known, row] if backward else lower[row, known]
            solution[:, row] -= np.einsum("km,ckm->cm", factors, solution[:, known])
            solution[:, row] /= lower[row, row]
        return solution.T.reshape(shape)
