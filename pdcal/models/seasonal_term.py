"""The term of Denton's objective that holds months to their seasonal factors."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import is_run_start
from pdcal.core.ranges import Ranges
from pdcal.models.data import SeasonalFactors
from pdcal.solver.differences import Differences
from pdcal.solver.sums import Cells, Sums, diagonal
from pdcal.solver.weights import Weights

_FAINT = 1e-5
"""Differences of this weight still shape the cells within a month, but move no month's total."""


def with_seasonal_term(model: Differences, cells: Cells, months: SeasonalFactors, scale: Weights) -> Differences:
    """Cholette and Chhab 1988, eq. 4.4 and B.1: each month's total over its factor times the pattern's mean."""
    model = _faint_within(model, cells, months.take(months.only_follows))
    months = months.take(scale.total(months.figures) > 0)
    figures = months.figures
    totals = cells.operator(Sums(months.series, figures, None), scale.at(cells.series, cells.position))
    ratios = diagonal(figures.length / (months.factor * scale.total(figures))) @ totals
    later = (~is_run_start(months.series) & ~is_run_start(months.at_last_end)).nonzero()[0]
    weight = np.maximum(months.weight[later], months.weight[later - 1])
    return model.with_rows(diagonal(weight) @ (ratios[later] - ratios[later - 1]))


def _faint_within(model: Differences, cells: Cells, months: Ranges) -> Differences:
    """At full weight, the season's swings in these months would be made smaller by lowering the level before them."""
    if not len(months):
        return model
    month, position = months.cells()
    inside = np.zeros(len(cells))
    inside[cells.index(months.series[month], position)] = 1
    touches = abs(model.operator) @ inside > 0
    return Differences(diagonal(np.where(touches, _FAINT, 1.0)) @ model.operator, model.covariance)
