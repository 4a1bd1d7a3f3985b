"""The posterior of a random walk, at a cost that follows the spans and not the cells.

It is the `GridPosterior` of first differences with no regressors: `result = baseline + scale * u`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats
from pdcal.core.ranges import Ranges
from pdcal.models.baseline import Baseline
from pdcal.models.calibration import CalibratedPattern
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors, noise_variance, student_errors
from pdcal.models.grid_posterior import GridPosterior
from pdcal.models.posterior import Posterior
from pdcal.solver.active_set import solve_above_zero
from pdcal.solver.differences import differences
from pdcal.solver.knots import KnotSolution
from pdcal.solver.path import Path
from pdcal.solver.sums import Sums
from pdcal.solver.variance import variances_on_knots
from pdcal.solver.weights import Weights

_CELLS_AT_ONCE = 60_000


class PathPosterior(Posterior):
    """A mean in closed form."""

    def __init__(self, data: ModelData, path: Path) -> None:
        super().__init__(data)
        self.path = path

    def mean(self, wanted: Ranges) -> Floats:
        return self.path.sums(wanted)

    def local_minima(self) -> Ranges:
        return self.path.local_minima()


class KnotsPosterior(Posterior):
    """Every span of the data must have some weight in `scale`; see `open_spans`.

    `known_noise` is the variance of a step, for each series and column, where it is given and not estimated.
    """

    def __init__(
        self,
        data: ModelData,
        scale: Weights,
        baseline: Baseline | CalibratedPattern | None,
        known_noise: Floats | None = None,
    ) -> None:
        super().__init__(data)
        self._known_noise = known_noise
        self._scale, self._baseline, spans = scale, baseline, data.spans
        totals = spans.values if baseline is None else spans.values - baseline.sums(spans)
        self._solution = KnotSolution(spans, totals, spans.variance, scale, len(data))

    @cached_property
    def _path(self) -> Path:
        """The system is factorised and solved here, on first use."""
        return self._solution.path()

    @property
    def linear(self) -> bool:
        return True

    def mean(self, wanted: Ranges) -> Floats:
        correction = self._path.sums(wanted)
        return correction if self._baseline is None else self._baseline.sums(wanted) + correction

    def local_minima(self) -> Ranges:
        return self._path.local_minima() if self._baseline is None else self.data.solved_range

    @property
    def _degrees_of_freedom(self) -> NDArray[np.int64]:
        return np.bincount(self.data.spans.series) - 1

    @cached_property
    def _noise(self) -> Floats:
        """The variance of a step, estimated as JDemetra+ does: the objective over the spans less one."""
        if self._known_noise is not None:
            return self._known_noise
        return noise_variance(self._solution.objective(), self._degrees_of_freedom)

    def errors(self, wanted: Sums) -> Errors:
        variances = variances_on_knots(self._solution, wanted)
        degrees_of_freedom = self._degrees_of_freedom if self._known_noise is None else None
        return student_errors(variances, self._noise, degrees_of_freedom, wanted.series)

    def covariance(self, wanted: Sums) -> Floats:
        return self._on_grid(np.ones(len(self.data), dtype=bool)).covariance(wanted)

    def parameters(self) -> dict[str, NDArray[Any]]:
        return {"sigma": np.sqrt(self._noise)}

    def _on_grid(self, chosen: Bools) -> GridPosterior:
        data, series = self.data.of_series(chosen), chosen.nonzero()[0]
        cells, scale = data.cells(), self._scale.of_series(series)
        baseline = None if self._baseline is None else self._baseline.of_series(series)
        noise = None if self._known_noise is None else self._known_noise[series]
        return GridPosterior(
            data, cells, differences(cells), unknowns=1, scale=scale, baseline=baseline, known_noise=noise
        )

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        """On the knots where the spans are disjoint and that converges, and otherwise on the grid."""
        parts = _Parts(self.data)
        disjoint = ~self._solution.in_overlaps
        if self._baseline is None and disjoint.any():
            own, own_scale = self.data.of_series(disjoint), scale.of_series(disjoint.nonzero()[0])
            path, converged = solve_above_zero(own.spans, own.spans.values, own_scale, len(own))
            parts.add(disjoint, PathPosterior(own, path), converged)
        rest = ~parts.solved
        # The chunk was sized by its spans, and may have too many cells for one system.
        batch = (self.data.solved_range.length * rest).cumsum() // _CELLS_AT_ONCE
        for number in np.unique(batch[rest]):
            own_series = rest & (batch == number)
            parts.add(own_series, *self._on_grid(own_series).above_zero(scale.of_series(own_series.nonzero()[0])))
        return parts, parts.solved


class _Parts(Posterior):
    """One column whose series come from different posteriors. It is NaN for a series that has none."""

    def __init__(self, data: ModelData) -> None:
        super().__init__(data)
        self._posteriors: list[Posterior] = []
        self._which = np.full(len(data), -1)
        self._number_there = np.full(len(data), -1)

    @property
    def solved(self) -> Bools:
        return self._which >= 0

    def add(self, tried: Bools, posterior: Posterior, worked: Bools) -> None:
        """`posterior` holds the tried series, and `worked` says which of those to take from it."""
        series = tried.nonzero()[0][worked]
        self._which[series], self._number_there[series] = len(self._posteriors), worked.nonzero()[0]
        self._posteriors.append(posterior)

    def mean(self, wanted: Ranges) -> Floats:
        result = np.full((len(wanted), 1), np.nan)
        for which, posterior in enumerate(self._posteriors):
            chosen = self._which[wanted.series] == which
            if chosen.any():
                own = wanted.take(chosen)
                result[chosen] = posterior.mean(replace(own, series=self._number_there[own.series]))
        return result
