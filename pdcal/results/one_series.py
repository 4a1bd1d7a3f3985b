"""What is shown of one column of one series. It is read from the solution that gave the estimates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.core.arguments import require_count
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import require_room
from pdcal.engine.solution import Solution
from pdcal.plotting.conversion import Picture
from pdcal.results.diagnostics import Diagnostics
from pdcal.results.evidence import evidence_for
from pdcal.results.panels import Panel
from pdcal.results.rows import used_spans
from pdcal.results.uncertainty import coverage, is_extrapolated, uncertainty


@dataclass(frozen=True)
class _Place:
    """Where a panel's series and column stand in a solution."""

    panel: Panel
    series: int
    column: int


def _find(conversion: Conversion, panels: list[Panel]) -> Iterator[tuple[Solution, list[_Place]]]:
    """Each solution that holds some of the panels, with the periods of their series only."""
    for solution in conversion.solutions(np.array([panel.series for panel in panels])):
        block, places = solution.block, []
        for panel in panels:
            matches = (block.table_series[:, np.newaxis] == panel.series) & (block.table_columns == panel.column)
            places += [_Place(panel, series, column) for series, column in np.argwhere(matches).tolist()]
        if places:
            wanted = np.isin(solution.periods.series, [place.series for place in places])
            yield replace(solution, periods=solution.periods.take(wanted)), places


def _find_one(conversion: Conversion, panel: Panel) -> tuple[Solution, _Place]:
    found = next(_find(conversion, [panel]), None)
    if found is None:
        raise CalendarizeError(
            f"{panel.title} has no result, so there is nothing to show. See .problems for the reason."
        )
    return found[0], found[1][0]


def covariance(conversion: Conversion, panel: Panel) -> pd.DataFrame:
    solution, place = _find_one(conversion, panel)
    periods, target = solution.periods, conversion.settings.target
    if target.keeps_all:
        numbers = np.arange(conversion.rows.count[panel.series])
    else:
        numbers = np.arange(periods.number.min(), periods.number.max() + 1) if len(periods) else periods.number
    require_room(len(numbers) ** 2 * 4, "covariance(), with its working space,")
    found = solution.posterior.alone(place.series, place.column).covariance(periods.of_one_series(place.series))
    found = solution.in_units(solution.in_units(found).T)
    if solution.chunk.raked is not None:  # as in the standard errors
        moved = (solution.estimates() - solution.before_raking().estimates())[:, 0]
        found = found + np.outer(moved, moved)
    evidence = evidence_for(solution)
    unknown, exact = evidence.unknown_error, evidence.exact
    found[unknown], found[:, unknown] = np.nan, np.nan
    found[exact], found[:, exact] = 0.0, 0.0
    matrix, at = np.full((len(numbers), len(numbers)), np.nan), numbers.searchsorted(periods.number)
    matrix[np.ix_(at, at)] = found
    return pd.DataFrame(matrix, target.labels(numbers), target.labels(numbers))


def diagnostics(conversion: Conversion, panel: Panel, lags: int | None) -> Diagnostics:
    solution, place = _find_one(conversion, panel)
    residuals, grid = solution.posterior.alone(place.series, place.column).residuals(), solution.block.grid
    if residuals is None:
        raise CalendarizeError("diagnostics() checks a time-series model. Fit one with method=pdcal.Arima(...).")
    lags = 2 * round(grid.per_year) if lags is None else require_count("lags", lags, 1)
    labelled = pd.Series(residuals.values, grid.labels(residuals.cell), name="residual")
    return Diagnostics(labelled, lags, residuals.estimated_terms, panel.title)


def _drawn_spans(conversion: Conversion, solution: Solution, place: _Place) -> pd.DataFrame:
    """The rows as they were given, unless only their differences or sums can be set beside the path."""
    table = conversion.table
    is_running = table.is_cumulative(place.panel.series, place.panel.column)
    if not (is_running or (table.overlap == "add" and solution.block.kind.adds_up)):
        return used_spans(conversion, place.panel.series, place.panel.column)
    spans, grid = solution.data.spans.take(solution.data.spans.series == place.series), solution.block.grid
    start, end = timestamps(grid.first_day(spans.start)), timestamps(grid.first_day(spans.stop) - 1)
    return pd.DataFrame({"start": start, "end": end, "value": spans.values[:, place.column]})


def _kind_to_draw(conversion: Conversion, solution: Solution, place: _Place) -> str:
    kind = conversion.table.kind_of(place.panel.series, place.panel.column)
    return "mean" if kind == "flow" and solution.is_ratio(np.array([place.series]))[0] else kind


def pictures(conversion: Conversion, panels: list[Panel], level: float) -> dict[Panel, Picture]:
    """What `plot()` draws, for each panel that was converted."""
    settings, found = conversion.settings, {}
    for solution, places in _find(conversion, panels):
        block, periods = solution.block, solution.periods
        estimates = conversion.values[conversion.rows.places(block, periods.series, periods.number)]
        intervals = uncertainty(solution, estimates, level)
        start, stop = settings.target.days(periods.number)
        covered = coverage(block, Ranges(periods.series, start, stop))
        extrapolated = is_extrapolated(covered, settings.incomplete) & ~intervals.exact
        for place in places:
            own, column = periods.series == place.series, place.column
            _, cell = solution.data.solved_range.take(np.array([place.series])).cells()
            path = solution.cell_values(Ranges(np.full(len(cell), place.series), cell, cell + 1))[:, column]
            table = {
                "start": timestamps(start[own]),
                "end": timestamps(stop[own] - 1),
                "estimate": estimates[own, column],
                "lower": intervals.lower[own, column],
                "upper": intervals.upper[own, column],
                "extrapolated": extrapolated[own],
            }
            found[place.panel] = Picture(
                spans=_drawn_spans(conversion, solution, place),
                path=pd.Series(path, block.grid.labels(cell)),
                periods=pd.DataFrame(table),
                kind=_kind_to_draw(conversion, solution, place),
                level=level,
                partial=settings.incomplete == "partial",
            )
    return found
