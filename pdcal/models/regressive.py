"""What the methods share that regress on indicators and then smooth the residuals: Regression and Arima."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pdcal.constraints.bounds import Combined
from pdcal.core.arrays import Bools, Floats
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.models.base import CellValues, Method, ModelData, Solution, Uncertainty
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.gls import Gls
from pdcal.solver.grid import Differences, GridSystem
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.weights import FLAT


def design_of(data: ModelData, ranges: Ranges) -> Floats:
    """Each regressor's total over each range."""
    return np.column_stack(
        [np.empty((len(ranges), 0)), *(weights.mass(ranges) for weights in data.regressors.values())]
    )


@dataclass(frozen=True)
class Regressed:
    """A solution for one column: the regression's fitted values, and the path through its residuals."""

    data: ModelData
    cells: Cells
    model: Differences
    system: GridSystem
    gls: Gls

    def fitted(self, wanted: Ranges) -> Floats:
        return (design_of(self.data, wanted) * self.gls.coefficients[wanted.series]).sum(axis=1, keepdims=True)

    def unexplained(self, wanted: Ranges) -> tuple[Floats, Floats]:
        """Each regressor's total less what smoothing its own sums would give; and the same smoothing of the values."""
        smoothed = self.cells.sums(self.gls.smoothed, wanted)
        return design_of(self.data, wanted) - smoothed[:, :-1], smoothed[:, -1:]

    def sums(self, wanted: Ranges) -> Floats:
        design, smoothed = self.unexplained(wanted)
        return smoothed + (design * self.gls.coefficients[wanted.series]).sum(axis=1, keepdims=True)

    def errors(self, wanted: Sums, slopes: Floats) -> tuple[sparse.csr_array, Floats]:
        """The wanted sums of `slopes` times the path, as an operator on `u` and as multiples of the coefficients."""
        operator, cells = self.cells.operator(wanted, slopes), self.cells
        used = np.unique(operator.indices)
        design = np.zeros((len(cells), len(self.data.regressors)))
        design[used] = self.unexplained(Ranges(cells.series[used], cells.position[used], cells.position[used] + 1))[0]
        return operator, operator @ design


@dataclass(frozen=True)
class _SideBySide:
    columns: list[Solution]

    def sums(self, wanted: Ranges) -> Floats:
        return np.hstack([column.sums(wanted) for column in self.columns])


class Regressive(Method):
    """A method whose parameters belong to one column, so that the pipeline gives it columns one by one."""

    _by_column = True
    _takes_pattern = False

    @abstractmethod
    def _model(self, data: ModelData, parameters: Floats) -> tuple[Cells, Differences]:
        """The grid, and the residuals' model for a row of parameters for each series."""

    @abstractmethod
    def _freedom(self, data: ModelData) -> tuple[Floats, Floats]:
        """For each series, what to divide the sum of squares by; and the degrees of freedom of the result."""

    def _regress(self, data: ModelData, parameters: Floats | None = None) -> Regressed:
        parameters = data.settled if parameters is None else parameters
        assert parameters is not None
        (cells, model), spans = self._model(data, parameters), data.spans
        system = GridSystem(cells, model, spans, np.ones(len(cells)), spans.variance)
        gls = Gls(system, spans, spans.values[:, 0], design_of(data, spans), len(data.solved_range))
        if not gls.identified.all():
            reason = (
                f"over the reported spans, the effects of {', '.join(data.regressors)} cannot be told apart, from "
                "each other or from the model's own level, trend and season. Leave one out."
            )
            raise SeriesError(reason, (~gls.identified).nonzero()[0])
        return Regressed(data, cells, model, system, gls)

    def _in_units(self, data: ModelData, fit: Regressed) -> Solution:
        return fit

    def _slopes(self, data: ModelData, fit: Regressed) -> Floats:
        """How much the result moves with the modelled path, in each cell."""
        return np.ones(len(fit.cells))

    def _solve(self, data: ModelData) -> Solution:
        spans = data.spans
        if spans.values.shape[1] == 1:
            return self._in_units(data, self._regress(data))
        # Only the weights ask for several columns: variants of one series, under the same parameters.
        return _SideBySide(
            [
                self._solve(replace(data, spans=replace(spans, values=column[:, np.newaxis])))
                for column in spans.values.T
            ]
        )

    def _solve_nonnegative(self, data: ModelData) -> tuple[Solution, Bools]:
        """The coefficients stay as they were estimated without the bound."""

        def solve(part: ModelData) -> tuple[Solution, Bools]:
            fit, spans = self._regress(part), part.spans
            cells, floor = fit.cells, np.zeros(len(fit.cells))
            shown = (cells.position >= part.solved_range.start[cells.series]) & (
                cells.position < part.solved_range.stop[cells.series]
            )
            floor[shown] = -fit.fitted(Ranges(cells.series, cells.position, cells.position + 1).take(shown))[:, 0]
            above, worked = solve_above_floor(
                cells, fit.model, spans, shown * 1.0, spans.values[:, 0], spans.variance, floor
            )
            return CellValues(cells, above[:, np.newaxis]), worked

        combined = Combined(data)
        combined.attempt(data.attainable(FLAT), solve)
        return combined, combined.solved

    def _uncertainty(self, data: ModelData, wanted: Sums) -> Uncertainty:
        fit, (divisor, freedom) = self._regress(data), self._freedom(data)
        noise = (fit.gls.squares / divisor)[:, np.newaxis]
        operator, design = fit.errors(wanted, self._slopes(data, fit))
        unit = fit.system.factors.inverse_forms(operator, wanted.series)
        unit += np.einsum("ti,tij,tj->t", design, fit.gls.covariance[wanted.series], design)
        return Uncertainty(unit[:, np.newaxis] * noise[wanted.series], noise, freedom)

    def _covariance(self, data: ModelData, wanted: Sums) -> Floats:
        fit = self._regress(data)
        operator, design = fit.errors(wanted, self._slopes(data, fit))
        unit = fit.system.factors.inverse_between(operator) + design @ fit.gls.covariance[0] @ design.T
        return unit * fit.gls.squares[0] / self._freedom(data)[0][0]

    def _coefficients(self, data: ModelData, gls: Gls) -> dict[str, Floats]:
        noise = (gls.squares / self._freedom(data)[0])[:, np.newaxis]
        errors = np.sqrt(np.einsum("sii->si", gls.covariance) * noise)
        found: dict[str, Floats] = {}
        for i, name in enumerate(data.regressors):
            found |= {name: gls.coefficients[:, [i]], f"{name}_std_error": errors[:, [i]]}
        return found
