"""What `plot()` draws. It is read from the solution that gave the estimates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.calendars.targets import Target
from pdcal.core.arrays import Bools, Ints
from pdcal.core.kinds import KINDS
from pdcal.core.names import show_days
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.engine.conversion import Conversion
from pdcal.engine.solution import Solution
from pdcal.plotting.picture import Picture
from pdcal.results.evidence import estimated_shares, rest_on_estimates
from pdcal.results.one_series import Place, find_solutions
from pdcal.results.panels import Panel
from pdcal.results.rows import used_spans
from pdcal.results.uncertainty import coverage, is_extrapolated, uncertainty


def _in_days(solution: Solution, spans: Totals, **columns: object) -> pd.DataFrame:
    grid = solution.block.grid
    start, end = timestamps(grid.first_day(spans.start)), timestamps(grid.first_day(spans.stop) - 1)
    return pd.DataFrame({"start": start, "end": end, **columns})


def _independent_spans(solution: Solution, place: Place) -> pd.DataFrame:
    """What is left once restated rows are gone, and rows to date are replaced by their differences."""
    spans, rows = (own.take(own.series == place.series) for own in (solution.data.spans, solution.data.reported))
    estimated = rest_on_estimates(solution, spans)
    derived = ~spans.is_among(rows)
    kind = solution.block.kind
    values = spans.values[:, place.column] / (1 if kind.adds_up or kind.is_peak else spans.length)
    return _in_days(solution, spans, value=values, estimated=estimated, derived=derived)


def _have_own_days(rows: Totals) -> Bools:
    """Which rows have a day that no shorter one has."""
    first = rows.start.min()
    covered, has_own = np.zeros(rows.stop.max() - first, dtype=bool), np.zeros(len(rows), dtype=bool)
    for row in np.argsort(rows.length, kind="stable"):
        own = slice(rows.start[row] - first, rows.stop[row] - first)
        has_own[row], covered[own] = not covered[own].all(), True
    return has_own


def _shortest_rows(conversion: Conversion, solution: Solution, place: Place, is_ratio: bool) -> pd.DataFrame:
    """For means and ratios, which cannot be subtracted from each other."""
    table, rows = conversion.table, solution.data.reported
    rows = rows.take(rows.series == place.series)
    rows = rows.take(_have_own_days(rows))
    values = table.values[rows.row, place.panel.column] if is_ratio else rows.values[:, place.column] / rows.length
    estimated = False if table.estimated is None else table.estimated[rows.row]
    return _in_days(solution, rows, value=values, estimated=estimated, derived=False)


def _used_rows(conversion: Conversion, panel: Panel, kind: str) -> pd.DataFrame:
    """The rows as they were given. One is an actual if an actual has its day and its value."""
    table, names = conversion.table, conversion.table.names
    rows = used_spans(conversion, panel.series, panel.column).assign(estimated=False, derived=False)
    if table.estimated is not None:
        side, days = ("start", names.start) if kind == "opening" else ("end", names.stop - 1)
        actual = (names.key == panel.series) & ~table.estimated
        actuals = set(zip(days[actual].tolist(), table.values[actual, panel.column].tolist(), strict=True))
        own_days = rows[side].to_numpy().astype("M8[D]").astype(np.int64).tolist()
        rows["estimated"] = np.array([pair not in actuals for pair in zip(own_days, rows["value"], strict=True)], bool)
    return rows


def _reported(conversion: Conversion, solution: Solution, place: Place, kind: str, view: str) -> pd.DataFrame:
    """Averages of overlapping rows can lie along one path. Their totals, side by side, would count days twice."""
    table, (series, column, _) = conversion.table, place.panel
    is_joined = (
        table.given.get("overlap") == "add" or table.given["true_up"] or table.lives is not None
    )  # or cut to a life
    if kind != "ratio" and (
        KINDS[table.kinds[series * table.width + column]].running_total or (is_joined and kind in ("flow", "peak"))
    ):
        return _independent_spans(solution, place)
    if view == "path":
        return _used_rows(conversion, place.panel, kind)
    if kind in ("mean", "ratio"):
        return _shortest_rows(conversion, solution, place, kind == "ratio")
    return _independent_spans(solution, place)


def _path(solution: Solution, place: Place) -> pd.Series[float]:
    _, cell = solution.data.solved_range.take(np.array([place.series])).cells()
    values = solution.cell_values(Ranges(np.full(len(cell), place.series), cell, cell + 1))
    return pd.Series(values[:, place.column], solution.block.grid.labels(cell))


def _period_names(target: Target, numbers: Ints) -> pd.Index[str] | list[str]:
    labels = target.labels(numbers)
    return labels.astype(str) if isinstance(labels, pd.PeriodIndex) else list(map(show_days, *target.days(numbers)))


def pictures(conversion: Conversion, panels: list[Panel], level: float, view: str) -> dict[Panel, Picture]:
    """For each panel that was converted."""
    settings, found = conversion.settings, {}
    partial, is_percent = settings.incomplete == "partial", conversion.table.is_percent
    for solution, places in find_solutions(conversion, panels):
        block, periods = solution.block, solution.periods
        estimates = conversion.values[conversion.rows.places(block, periods.series, periods.number)]
        intervals, shares = uncertainty(solution, conversion, estimates, level), estimated_shares(solution)
        start, stop = settings.target.days(periods.number)
        covered = coverage(block, Ranges(periods.series, start, stop))
        extrapolated = is_extrapolated(covered, settings.incomplete) & ~intervals.exact
        for place in places:
            own, column = periods.series == place.series, place.column
            table = {
                "start": timestamps(start[own]),
                "end": timestamps(stop[own] - 1),
                "name": _period_names(settings.target, periods.number[own]),
                "estimate": estimates[own, column],
                "lower": intervals.lower[own, column],
                "upper": intervals.upper[own, column],
                "extrapolated": extrapolated[own],
                "leans": shares[own, column] > 0,
                # An average per step is not lowered by the days that it lacks, as a total is.
                "partial": (partial and view == "totals") & (covered[own] < 1) & ~extrapolated[own],
            }
            is_ratio = solution.is_ratio(np.array([place.series]))[0]
            kind = "ratio" if is_ratio else block.kind.name
            found[place.panel] = Picture(
                spans=_reported(conversion, solution, place, kind, view),
                path=_path(solution, place),
                periods=pd.DataFrame(table),
                kind=kind,
                level=level,
                partial=partial,
                table_has_estimates=conversion.table.estimated is not None,
                is_percent=bool(is_percent[place.panel.series, place.panel.column]),
            )
    return found
