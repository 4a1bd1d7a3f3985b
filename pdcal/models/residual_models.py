"""A regression's models of its residuals, and the rivals to them that `intervals="full"` averages over."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from pdcal.core.arrays import Floats
from pdcal.core.ranges import Ranges
from pdcal.models.averaged_errors import Rival, with_white_noise
from pdcal.models.data import ModelData, require_small
from pdcal.solver.differences import Differences, autoregression, quasi_difference
from pdcal.solver.sums import Cells, diagonal

# Each value has its prior weight. Bills say little about single days, so the prior matters: it favours a slow drift
# under much daily noise, and leaves the rest to data that insist. benchmarks/regression.py measures the outcome.
_DAYS_OF_MEMORY = {10: 0.05, 100: 1.0, 300: 1.0, 1000: 1.0}
"""The days in which an AR(1)'s correlation falls to 1/e."""
_NOISE_TO_DRIFT = {0: 0.01, 9: 1.0, 19: 1.0}
"""The variance of a day's noise over that of the AR(1)."""
_NOISE_TO_STEP = {0: 0.01, 500: 1.0, 2000: 1.0, 10000: 1.0}
"""The same over that of a walk's daily step. These span what the two above give for an AR(1)'s step."""
_RHO_OF_STEPS = {0.0: 1.0, 0.5: 1.0, 0.9: 1.0}


def modelled_range(data: ModelData, residuals: str) -> Ranges:
    """The cells that have a residual: a walk starts where the indicators do. Too many raise a `SeriesError`."""
    modelled = data.solved_range
    if residuals != "ar1" and data.regressors_start is not None:
        modelled = replace(modelled, start=np.minimum(modelled.start, data.regressors_start))
    require_small(modelled)
    return modelled


def residual_model(residuals: str, cells: Cells, rho: Floats) -> Differences:
    """Given each cell's rho. A random walk is Litterman's model with a rho of 0."""
    if residuals == "ar1":
        return autoregression(cells, rho)
    return Differences(quasi_difference(cells, rho) @ quasi_difference(cells, 1.0), diagonal(np.ones(len(cells))))


def rivals(residuals: str, cells: Cells, cells_per_year: float, bounds: tuple[float, float]) -> Iterator[Rival]:
    """Models of that kind with noise added, each with a rho within the bounds."""
    days = 365.25 / cells_per_year
    # Over a longer cell the noise averages out, and a walk's steps add up.
    if residuals == "ar1":
        rhos = {float(np.exp(-days / memory)): prior for memory, prior in _DAYS_OF_MEMORY.items()}
        noises = {ratio / days: prior for ratio, prior in _NOISE_TO_DRIFT.items()}
    else:
        rhos, noises = _RHO_OF_STEPS, {ratio / days**2: prior for ratio, prior in _NOISE_TO_STEP.items()}
    allowed: dict[float, float] = {}
    for rho, prior in rhos.items():
        nearest = min(max(rho, bounds[0]), bounds[1])
        allowed[nearest] = allowed.get(nearest, 0.0) + prior
    for (rho, of_rho), (ratio, of_noise) in product(allowed.items(), noises.items()):
        model = residual_model(residuals, cells, np.full(len(cells), rho))
        yield Rival(of_rho * of_noise, with_white_noise(model, ratio if residuals == "ar1" else ratio / (1 - rho**2)))
