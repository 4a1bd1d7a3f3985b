"""What is shown of one column of one series. It is read from the solution that gave the estimates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pdcal.core.arguments import require_count
from pdcal.core.arrays import Floats
from pdcal.core.errors import CalendarizeError
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import require_room
from pdcal.engine.solution import Solution
from pdcal.results.diagnostics import Diagnostics, lags_for_spans
from pdcal.results.evidence import evidence_for
from pdcal.results.leaders import leaders_of
from pdcal.results.panels import Panel, panels_of


@dataclass(frozen=True)
class Place:
    """Where a panel's series and column stand in a solution."""

    panel: Panel
    series: int
    column: int


def find_solutions(conversion: Conversion, panels: list[Panel]) -> Iterator[tuple[Solution, list[Place]]]:
    """Each solution that holds some of the panels, with the periods of their series only."""
    for solution in conversion.solutions(np.array([panel.series for panel in panels])):
        block, places = solution.block, []
        for panel in panels:
            matches = (block.table_series[:, np.newaxis] == panel.series) & (block.table_columns == panel.column)
            places += [Place(panel, series, column) for series, column in np.argwhere(matches).tolist()]
        if places:
            wanted = np.isin(solution.periods.series, [place.series for place in places])
            yield replace(solution, periods=solution.periods.take(wanted)), places


def _find_one(conversion: Conversion, series: object, column: object) -> tuple[Solution, Place]:
    (panel,) = panels_of(conversion, series, column, only_one=True)
    found = next(find_solutions(conversion, [panel]), None)
    if found is None:
        raise CalendarizeError(
            f"{panel.title} has no result, so there is nothing to show. See .problems for the reason."
        )
    solution, places = found
    return solution, places[0]


def covariance(conversion: Conversion, series: object, column: object) -> pd.DataFrame:
    solution, place = _find_one(conversion, series, column)
    periods, target = solution.periods, conversion.settings.target
    if target.keeps_all:
        numbers = np.arange(conversion.rows.count[place.panel.series])
    else:
        numbers = np.arange(periods.number.min(), periods.number.max() + 1) if len(periods) else periods.number
    require_room(len(numbers) ** 2 * 4, "covariance(), with its working space,")
    found = _between_periods(solution, conversion, place.series, place.column)
    matrix, at = np.full((len(numbers), len(numbers)), np.nan), numbers.searchsorted(periods.number)
    matrix[np.ix_(at, at)] = found
    return pd.DataFrame(matrix, target.labels(numbers), target.labels(numbers))


def _between_periods(solution: Solution, conversion: Conversion, series: int, column: int) -> Floats:
    """For a solution that has one series' periods. It allows for all that the standard errors do."""
    found = solution.posterior.alone(series, column).covariance(solution.periods.of_one_series(series))
    if (distance := solution.posterior.distance(solution.periods)) is not None:
        found = found + np.outer(distance[:, column], distance[:, column])
    found = solution.in_units(solution.in_units(found).T)
    for leader in leaders_of(solution, conversion):
        theirs = _between_periods(leader.solution, conversion, leader.solution.periods.series[0], column=0)
        found = found + leader.price * theirs * leader.price.T
    if solution.chunk.is_moved:
        moved = (solution.estimates() - solution.before_raking().estimates())[:, column]
        found = found + np.outer(moved, moved)
    evidence = evidence_for(solution)
    unknown, exact = evidence.unknown_error, evidence.exact
    found[unknown], found[:, unknown] = np.nan, np.nan
    found[exact], found[:, exact] = 0.0, 0.0
    return found


def diagnostics(conversion: Conversion, series: object, column: object, lags: int | None) -> Diagnostics:
    solution, place = _find_one(conversion, series, column)
    residuals, grid = solution.posterior.alone(place.series, place.column).residuals(), solution.block.grid
    if residuals is None:
        raise CalendarizeError(
            "diagnostics() checks a time-series model. Fit one with pdcal.Arima, Regression or DegreeDays."
        )
    if lags is None:
        is_regression = solution.chunk.method.plan.other_regressors is not None
        lags = lags_for_spans(residuals.cell, grid.per_year) if is_regression else 2 * round(grid.per_year)
    lags = require_count("lags", lags, 1)
    labelled = pd.Series(residuals.values, grid.labels(residuals.cell), name="residual")
    return Diagnostics(labelled, lags, residuals.estimated_terms, place.panel.title)
