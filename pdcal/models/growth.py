"""The least squared change in log(result / pattern)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.core.arrays import Bools, Floats
from pdcal.core.totals import Totals
from pdcal.models.log_posterior import relative_variance
from pdcal.models.logarithmic import LogDenton, first_guess
from pdcal.solver.growth import GrowthProblem
from pdcal.solver.sums import Cells

_PATIENCE = 20
"""The rounds in which a step must fall by a third. A slower fall could not converge in the rounds allowed."""


@dataclass(frozen=True)
class Growth(LogDenton):
    """The true minimum, of which the logarithmic variant is an approximation.

    The two differ only in how a span's multiplier acts on its cells: evenly there, and here in proportion to the
    result. With that, each round of the shared iteration is a Gauss-Newton step. Those steps overshoot where
    neighbouring values differ many times over, and such a series is solved again with a line search.
    """

    _name = "growth"

    def _spread(self, result: Floats) -> Floats | None:
        """None is least squares' own spread, in proportion to the result."""
        return None

    def _gives_up(self, steps: list[Floats]) -> Bools:
        if len(steps) < 2 * _PATIENCE:
            return super()._gives_up(steps)
        return np.min(steps[-_PATIENCE:], axis=0) > np.min(steps[:-_PATIENCE], axis=0) * 2 / 3

    def _logarithms(self, cells: Cells, pattern: Floats, spans: Totals) -> tuple[Floats, Bools]:
        z, converged = super()._logarithms(cells, pattern, spans)
        if converged.all():
            return z, converged
        rest = ~converged
        in_rest, spans = rest[cells.series], spans.of_series(rest)
        cells = Cells(replace(cells.solved_range.take(rest), series=np.arange(rest.sum())))
        problem = GrowthProblem(cells, pattern[in_rest], spans, spans.values[:, 0], relative_variance(spans))
        z[in_rest, 0], converged[rest] = problem.minimise(first_guess(cells, pattern[in_rest], spans)[:, 0])
        return z, converged
