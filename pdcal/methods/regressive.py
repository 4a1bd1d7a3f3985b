"""What the methods share that regress on indicators and then smooth the residuals: Regression and Arima."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pdcal.errors import Fault
from pdcal.methods.base import CellValues, Method, Problem, Solution, Uncertainty
from pdcal.methods.nonnegative import Combined
from pdcal.ranges import Bools, Floats, Ranges
from pdcal.solver.bounds import solve_above_floor
from pdcal.solver.gls import Gls
from pdcal.solver.grid import Differences, GridSystem
from pdcal.solver.sums import Cells, Sums
from pdcal.solver.weights import FLAT


def design_of(problem: Problem, ranges: Ranges) -> Floats:
    """Each regressor's total over each range."""
    return np.column_stack(
        [np.empty((len(ranges), 0)), *(weights.mass(ranges) for weights in problem.regressors.values())]
    )


@dataclass(frozen=True)
class Regressed:
    """A solution for one column: the regression's fitted values, and the path through its residuals."""

    problem: Problem
    cells: Cells
    model: Differences
    system: GridSystem
    gls: Gls

    def fitted(self, wanted: Ranges) -> Floats:
        return (design_of(self.problem, wanted) * self.gls.coefficients[wanted.series]).sum(axis=1, keepdims=True)

    def unexplained(self, wanted: Ranges) -> tuple[Floats, Floats]:
        """Each regressor's total less what smoothing its own sums would give; and the same smoothing of the values."""
        smoothed = self.cells.sums(self.gls.smoothed, wanted)
        return design_of(self.problem, wanted) - smoothed[:, :-1], smoothed[:, -1:]

    def sums(self, wanted: Ranges) -> Floats:
        design, smoothed = self.unexplained(wanted)
        return smoothed + (design * self.gls.coefficients[wanted.series]).sum(axis=1, keepdims=True)

    def errors(self, wanted: Sums, slopes: Floats) -> tuple[sparse.csr_array, Floats]:
        """The wanted sums of `slopes` times the path, as an operator on `u` and as multiples of the coefficients."""
        operator, cells = self.cells.operator(wanted, slopes), self.cells
        used = np.unique(operator.indices)
        design = np.zeros((len(cells), len(self.problem.regressors)))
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
    def _model(self, problem: Problem, parameters: Floats) -> tuple[Cells, Differences]:
        """The grid, and the residuals' model for a row of parameters for each series."""

    @abstractmethod
    def _freedom(self, problem: Problem) -> tuple[Floats, Floats]:
        """For each series, what to divide the sum of squares by; and the degrees of freedom of the result."""

    def _regress(self, problem: Problem, parameters: Floats | None = None) -> Regressed:
        parameters = problem.settled if parameters is None else parameters
        assert parameters is not None
        (cells, model), spans = self._model(problem, parameters), problem.spans
        system = GridSystem(cells, model, spans, np.ones(len(cells)), spans.variance)
        gls = Gls(system, spans, spans.values[:, 0], design_of(problem, spans), len(problem.extent))
        if not gls.identified.all():
            reason = (
                f"over the reported spans, the effects of {', '.join(problem.regressors)} cannot be told apart, from "
                "each other or from the model's own level, trend and season. Leave one out."
            )
            raise Fault(reason, (~gls.identified).nonzero()[0])
        return Regressed(problem, cells, model, system, gls)

    def _in_units(self, problem: Problem, fit: Regressed) -> Solution:
        return fit

    def _slopes(self, problem: Problem, fit: Regressed) -> Floats:
        """How much the result moves with the modelled path, in each cell."""
        return np.ones(len(fit.cells))

    def _solve(self, problem: Problem) -> Solution:
        spans = problem.spans
        if spans.values.shape[1] == 1:
            return self._in_units(problem, self._regress(problem))
        # Only the weights ask for several columns: variants of one series, under the same parameters.
        return _SideBySide(
            [
                self._solve(replace(problem, spans=replace(spans, values=column[:, np.newaxis])))
                for column in spans.values.T
            ]
        )

    def _solve_nonnegative(self, problem: Problem) -> tuple[Solution, Bools]:
        """The coefficients stay as they were estimated without the bound."""

        def solve(part: Problem) -> tuple[Solution, Bools]:
            fit, spans = self._regress(part), part.spans
            cells, floor = fit.cells, np.zeros(len(fit.cells))
            shown = (cells.position >= part.extent.start[cells.series]) & (
                cells.position < part.extent.stop[cells.series]
            )
            floor[shown] = -fit.fitted(Ranges(cells.series, cells.position, cells.position + 1).take(shown))[:, 0]
            above, worked = solve_above_floor(
                cells, fit.model, spans, shown * 1.0, spans.values[:, 0], spans.variance, floor
            )
            return CellValues(cells, above[:, np.newaxis]), worked

        combined = Combined(problem)
        combined.attempt(problem.attainable(FLAT), solve)
        return combined, combined.solved

    def _uncertainty(self, problem: Problem, wanted: Sums) -> Uncertainty:
        fit, (divisor, freedom) = self._regress(problem), self._freedom(problem)
        noise = (fit.gls.squares / divisor)[:, np.newaxis]
        operator, design = fit.errors(wanted, self._slopes(problem, fit))
        unit = fit.system.factors.inverse_forms(operator, wanted.series)
        unit += np.einsum("ti,tij,tj->t", design, fit.gls.covariance[wanted.series], design)
        return Uncertainty(unit[:, np.newaxis] * noise[wanted.series], noise, freedom)

    def _covariance(self, problem: Problem, wanted: Sums) -> Floats:
        fit = self._regress(problem)
        operator, design = fit.errors(wanted, self._slopes(problem, fit))
        unit = fit.system.factors.inverse_between(operator) + design @ fit.gls.covariance[0] @ design.T
        return unit * fit.gls.squares[0] / self._freedom(problem)[0][0]

    def _coefficients(self, problem: Problem, gls: Gls) -> dict[str, Floats]:
        noise = (gls.squares / self._freedom(problem)[0])[:, np.newaxis]
        errors = np.sqrt(np.einsum("sii->si", gls.covariance) * noise)
        found: dict[str, Floats] = {}
        for i, name in enumerate(problem.regressors):
            found |= {name: gls.coefficients[:, [i]], f"{name}_std_error": errors[:, [i]]}
        return found
