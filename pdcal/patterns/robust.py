"""Penalised least squares that a few wild values cannot pull."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import circulant

from pdcal.core.arrays import Floats
from pdcal.solver.linear import SparseLU
from pdcal.solver.sums import diagonal

_LEAST_NOISE = 0.002
"""In a history with no noise, the slightest misfit of a real effect would otherwise pass for an outlier."""


def spread(residuals: Floats, least: float = 1e-9) -> Floats:
    """For each row, a standard deviation that outliers do not inflate."""
    return np.maximum(1.4826 * np.median(np.abs(residuals), axis=-1, keepdims=True), least)


def robust_weights(residuals: Floats, limit: float = 2.0, least_spread: float = 1e-9) -> Floats:
    """1 within `limit` robust standard deviations, and then falling with the square of the distance."""
    bound = limit * spread(residuals, least_spread)
    return (bound / np.maximum(np.abs(residuals), bound)) ** 2


def robust_fit(design: sparse.csr_array, values: Floats, penalty: sparse.csr_array, sizes: Floats) -> Floats:
    """Minimise the weighted squared residuals plus `|penalty @ x|**2`, by reweighting.

    Each coefficient is also drawn towards 0 as one of the size in `sizes` would be, given the noise. One that proves
    large is let go: otherwise a shrunken effect would leave large residuals, which would then pass for outliers.
    """
    weights: Floats = np.ones(len(values))
    ridge = (0.01 / sizes) ** 2
    for step in range(12):
        weighted = design.T @ diagonal(weights)
        solution = SparseLU(weighted @ design + penalty.T @ penalty + diagonal(ridge)).solve(weighted @ values)
        residuals = values - design @ solution
        ridge = spread(residuals, _LEAST_NOISE) ** 2 / (sizes**2 + solution**2)
        if step > 0:
            weights = robust_weights(residuals, least_spread=_LEAST_NOISE)
    return solution


def cyclic_curvature(size: int) -> Floats:
    """Second differences round a circle."""
    column = np.zeros(size)
    column[[-1, 0, 1]] = 1, -2, 1
    return circulant(column)
