"""Random walks in `z = log(result / pattern)`: the variant of Cholette's fiscal-quarter paper, and the true minimum."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdcal.core.arrays import Bools, Floats, divide
from pdcal.core.problems import refuse
from pdcal.core.ranges import Ranges
from pdcal.models.base import NAMED, Errors, Model, ModelData, Params, Plan, Posterior
from pdcal.models.denton import checked_window
from pdcal.models.linear import KnotsPosterior
from pdcal.solver.grid import GridSystem, differences
from pdcal.solver.knots import KnotSolution
from pdcal.solver.sums import Sums
from pdcal.solver.weights import FLAT, as_weights

_ROUNDS = 300
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class LogDenton(Model):
    """Apply the additive variant to logarithms, which keeps the pattern's growth rates and stays above 0.

    The result is ``s * exp(z)``, where ``z`` is the smoothest path with given sums over the spans, and those
    sums are such that the result adds up to the reported values. The paper reaches that point by iterating
    its equations 4.1 to 4.3; Newton's method reaches it in a few rounds. Values must be above 0.

    Standard errors take ``z`` for a random walk, and ``params["sigma"]`` is the size of its steps.

    Parameters
    ----------
    window : int, optional
        A revision policy, as for `Denton`.
    linked : bool, default True
        False estimates each moving window on its own, as section 5.2 of the paper does; see `Denton`.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> stock = pd.Series([100.0, 400.0], pd.period_range("2021", periods=2, freq="Y-JUN"))
    >>> stock.calendarize(kind="stock").to_calendar_year(method=pdcal.LogDenton()).round(6).tolist()
    [200.0]
    """

    window: int | None = None
    linked: bool = True

    _name = "log"

    def __post_init__(self) -> None:
        self.plan()

    def plan(self) -> Plan:
        return checked_window(Plan(window=self.window, links=1), self.linked)

    def condition(self, data: ModelData, params: Params) -> Posterior:
        data = data.in_proportion(self._name)
        data.spans.require(data.spans.value > 0, "not_positive", argument=f"method={self._name!r}")
        problem = _Problem(data)
        return _LogPosterior(problem, *self._solve(problem), self._name)

    def _solve(self, problem: _Problem) -> tuple[Floats, Bools]:
        """`z` by Newton's method, and which series converged. Each stops on its own, and owes nothing to the others."""
        z = problem.first_guess()
        converged = np.zeros(len(problem.data), dtype=bool)
        for _ in range(_ROUNDS):
            # A span's multiplier acts evenly on its cells, since the variant is additive in the logarithms.
            step = problem.newton_step(z, spread=np.ones(len(z)))[0]
            largest = problem.largest(step)
            z += step * (~converged / np.maximum(largest / _LONGEST_STEP, 1))[problem.cells.series]
            converged |= largest < 1e-8  # the totals then miss by about the step's square
            if converged.all():
                break
        return z, converged


@dataclass(frozen=True)
class Growth(LogDenton):
    """The least `|diff(z)|**2`, of which the logarithmic variant is an approximation. The minimum is a local one.

    Each round solves the problem with the misses made linear and their curvature moved into the objective, and then
    shortens the step until it lowers an exact penalty function (sequential quadratic programming).
    """

    _name = "growth"

    def _solve(self, problem: _Problem) -> tuple[Floats, Bools]:
        z, spans, series = problem.first_guess(), problem.data.spans, problem.cells.series
        span, cell = problem.cells.within(spans)
        multipliers, penalty = np.zeros((2, len(spans)))
        converged, is_bold = np.zeros((2, len(problem.data)), dtype=bool)
        for _ in range(_ROUNDS):
            result, totals = problem.result(z)
            curvature: Any = np.bincount(cell, (multipliers / totals)[span] * result[cell], len(z))
            # Negative curvature speeds up the last rounds, but may point uphill. So it counts only after a full step.
            curvature = np.where(is_bold[series], curvature, curvature.clip(0))
            step, proposed, system = problem.newton_step(z, curvature=curvature)
            # A correction of the second order for what the step adds to the misses.
            first, second = (problem.cells.sums(result * step**power, spans) for power in (1, 2))
            correction = system.solve((first**2 / totals - second) / 2)[0]
            largest = problem.largest(step)
            bending = problem.roughness(step) + np.bincount(series, curvature * step**2)
            usable = ~converged & ~(is_bold & (bending < 0) & (largest > 1e-9))
            needed = 3 * np.abs(proposed)
            penalty = np.where(usable[spans.series], np.maximum(needed, (penalty + needed) / 2), penalty)
            length = usable / np.maximum(largest / _LONGEST_STEP, 1)
            before = problem.objective(z, penalty)
            for _halving in range(30):  # Armijo's rule
                trial = z + length[series] * step + length[series] ** 2 * correction
                too_long = problem.objective(trial, penalty) > before - 2e-4 * length * bending.clip(0) + 1e-13 * (
                    2 + before
                )
                if not too_long.any():
                    break
                length /= 1 + too_long
            z, is_bold = trial, length == 1
            multipliers = np.where(usable[spans.series], proposed, multipliers)
            converged |= largest < 1e-9
            if converged.all():
                break
        return z, converged


class _Problem:
    """A span's miss is the logarithm of its total over its value."""

    def __init__(self, data: ModelData) -> None:
        self.data, self.cells = data, data.cells()
        self._steps = differences(self.cells)
        self._pattern = data.weights.at(self.cells.series, self.cells.position)
        self.variance = 0.0 if data.spans.variance is None else data.spans.variance / data.spans.value**2
        """Of each miss."""

    def first_guess(self) -> Floats:
        """Equation 4.2: the smoothest `z` whose mean over each span is the logarithm of its discrepancy."""
        spans = self.data.spans
        sums: Any = np.log(spans.value / self.data.weights.total(spans)) * spans.length
        own = replace(spans, value=sums, variance=self.variance * spans.length**2)
        return KnotSolution(own, FLAT).path.sums(self.cells.as_ranges())

    def result(self, z: Floats) -> tuple[Floats, Floats]:
        """In each cell, and over each span."""
        result = self._pattern * np.exp(z.clip(-300, 300))
        return result, self.cells.sums(result, self.data.spans)

    def largest(self, step: Floats) -> Floats:
        return np.maximum.reduceat(np.abs(step), self.cells.first)

    def roughness(self, z: Floats) -> Floats:
        steps = np.diff(z, prepend=0)
        steps[self.cells.first] = 0
        return np.add.reduceat(steps**2, self.cells.first)

    def objective(self, z: Floats, penalty: Floats | float = 0.0) -> Floats:
        """For each series, with a penalty for missing the spans that bind."""
        misses = np.log(self.result(z)[1] / self.data.spans.value)
        return self.roughness(z) + self.data.spans.sum_by_series(
            divide(misses**2, self.variance, penalty * np.abs(misses))
        )

    def newton_step(
        self, z: Floats, spread: Floats | None = None, curvature: Floats | None = None
    ) -> tuple[Floats, Floats, GridSystem]:
        """The step, the spans' multipliers, and the system that gave them."""
        spans, (result, totals) = self.data.spans, self.result(z)
        system = GridSystem(self.cells, self._steps, spans, result, self.variance * totals**2, spread, curvature)
        wanted = self.cells.sums(result * z, spans) + totals * np.log(spans.value / totals)
        new, weighed = system.solve(wanted, None if curvature is None else curvature * z)
        return new - z, -weighed * totals, system


class _LogPosterior(KnotsPosterior):
    """A small change in `z` moves a total by `sum(result * change)`.

    So the errors are those of the proportional method with the result as its pattern (the delta method).
    """

    is_linear = False

    def __init__(self, problem: _Problem, z: Floats, converged: Bools, method: str) -> None:
        self._cells, self._converged, self._method = problem.cells, converged, method
        z = np.where(converged[problem.cells.series], z, 0.0)
        # A whole series may have no solution, though its moving windows have.
        self._squares = np.where(converged, problem.objective(z), np.nan)
        self._result, totals = problem.result(z)
        data = problem.data.with_spans(variance=problem.variance * totals**2)
        super().__init__(data, as_weights(self._result, data.solved))
        self.unit = np.ones(len(data))

    def mean(self, wanted: Ranges) -> Floats:
        refuse("no_positive_series", ~self._converged, method=self._method)
        return self._cells.sums(self._result, wanted)

    def squares(self) -> Floats:
        return self._squares

    def errors(self, wanted: Sums) -> Errors:
        errors = super().errors(wanted)
        return replace(
            errors,
            in_logs=1.0,
            relative=divide(errors.std, wanted.gather(self._cells.sums(self._result, wanted.pieces))),
        )

    def local_minima(self) -> Ranges:
        return self.data.solved.take(slice(0))


NAMED["log"] = LogDenton()
NAMED["growth"] = Growth()
