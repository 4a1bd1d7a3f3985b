"""What `plot()` draws. It is read from the solution that gave the estimates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.dates import read_day
from pdcal.calendars.days import show, show_span, timestamps
from pdcal.core.arrays import Bools
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion
from pdcal.engine.solution import Solution
from pdcal.plotting.picture import DateRange, Picture
from pdcal.results.evidence import estimated_segments, estimated_shares
from pdcal.results.one_series import Place, find_solutions
from pdcal.results.panels import Panel
from pdcal.results.rows import used_spans
from pdcal.results.uncertainty import coverage, is_extrapolated, uncertainty


def read_range(start: object, end: object) -> DateRange:
    """From the first day of `start` to the last day of `end`."""
    first = None if start is None else read_day(start, "start")[0]
    last = None if end is None else read_day(end, "end")[1]
    if first is not None and last is not None and last < first:
        raise CalendarizeError(f"start={start!r} is after end={end!r}. Swap them.")
    return DateRange(*(None if day is None else np.datetime64(show(day), "s") for day in (first, last)))


def require_something_in(dates: DateRange, found: list[Picture]) -> None:
    figures = [(picture, own) for picture in found for own in (picture.spans, picture.periods) if len(own)]
    if figures and not any(len(picture.within(own, dates)) for picture, own in figures):
        first, last = min(own["start"].min() for _, own in figures), max(own["end"].max() for _, own in figures)
        raise CalendarizeError(
            f"start= and end= leave nothing to draw. Choose dates from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
        )


def _in_days(solution: Solution, spans: Spans, **columns: object) -> pd.DataFrame:
    grid = solution.block.grid
    start, end = timestamps(grid.first_day(spans.start)), timestamps(grid.first_day(spans.stop) - 1)
    return pd.DataFrame({"start": start, "end": end, **columns})


def _independent_spans(solution: Solution, place: Place) -> pd.DataFrame:
    """What is left once restated rows are gone, and rows to date are replaced by their differences."""
    spans, rows = (own.take(own.series == place.series) for own in (solution.data.spans, solution.data.reported))
    estimated = np.zeros(len(spans), dtype=bool)
    if solution.block.estimated is not None:
        segments, is_estimate = estimated_segments(solution)
        estimated[spans.intersect(segments.take(is_estimate))[0]] = True
    derived = ~pd.MultiIndex.from_arrays([spans.start, spans.stop]).isin(list(zip(rows.start, rows.stop, strict=True)))
    kind = solution.block.kind
    values = spans.values[:, place.column] / (1 if kind.adds_up or kind.is_peak else spans.length)
    return _in_days(solution, spans, value=values, estimated=estimated, derived=derived)


def _add_days(rows: Spans) -> Bools:
    """Which rows have a day that no shorter one has."""
    first = rows.start.min()
    covered, adds = np.zeros(rows.stop.max() - first, dtype=bool), np.zeros(len(rows), dtype=bool)
    for row in np.argsort(rows.length, kind="stable"):
        own = slice(rows.start[row] - first, rows.stop[row] - first)
        adds[row], covered[own] = not covered[own].all(), True
    return adds


def _shortest_rows(conversion: Conversion, solution: Solution, place: Place, is_ratio: bool) -> pd.DataFrame:
    """For means and ratios, which cannot be subtracted from each other."""
    table, rows = conversion.table, solution.data.reported
    rows = rows.take(rows.series == place.series)
    rows = rows.take(_add_days(rows))
    values = (
        table.values.array[rows.row, place.panel.column] if is_ratio else rows.values[:, place.column] / rows.length
    )
    estimated = False if table.estimated is None else table.estimated[rows.row]
    return _in_days(solution, rows, value=values, estimated=estimated, derived=False)


def _used_rows(conversion: Conversion, panel: Panel, kind: str) -> pd.DataFrame:
    """The rows as they were given. One is an actual if an actual has its day and its value."""
    table, names = conversion.table, conversion.table.names
    rows = used_spans(conversion, panel.series, panel.column).assign(estimated=False, derived=False)
    if table.estimated is not None:
        side, days = ("start", names.start) if kind == "opening" else ("end", names.stop - 1)
        actual = (names.series == panel.series) & ~table.estimated
        actuals = set(zip(days[actual].tolist(), table.values.array[actual, panel.column].tolist(), strict=True))
        own_days = rows[side].to_numpy().astype("M8[D]").astype(np.int64).tolist()
        rows["estimated"] = np.array([pair not in actuals for pair in zip(own_days, rows["value"], strict=True)], bool)
    return rows


def _reported(conversion: Conversion, solution: Solution, place: Place, kind: str, view: str) -> pd.DataFrame:
    """Averages of overlapping rows can lie along one path. Their totals, side by side, would count days twice."""
    table, (series, column, _) = conversion.table, place.panel
    is_joined = table.overlap == "add" or table.true_up or table.lives is not None  # or cut to a life
    if kind != "ratio" and (table.is_cumulative(series, column) or (is_joined and kind in ("flow", "peak"))):
        return _independent_spans(solution, place)
    if view == "path":
        return _used_rows(conversion, place.panel, kind)
    if kind in ("mean", "ratio"):
        return _shortest_rows(conversion, solution, place, kind == "ratio")
    return _independent_spans(solution, place)


def pictures(conversion: Conversion, panels: list[Panel], level: float, view: str) -> dict[Panel, Picture]:
    """For each panel that was converted."""
    settings, found = conversion.settings, {}
    partial = settings.incomplete == "partial"
    for solution, places in find_solutions(conversion, panels):
        block, periods = solution.block, solution.periods
        estimates = conversion.values[conversion.rows.places(block, periods.series, periods.number)]
        intervals, shares = uncertainty(solution, estimates, level), estimated_shares(solution)
        start, stop = settings.target.days(periods.number)
        covered = coverage(block, Ranges(periods.series, start, stop))
        extrapolated = is_extrapolated(covered, settings.incomplete) & ~intervals.exact
        for place in places:
            own, column = periods.series == place.series, place.column
            _, cell = solution.data.solved_range.take(np.array([place.series])).cells()
            path = solution.cell_values(Ranges(np.full(len(cell), place.series), cell, cell + 1))[:, column]
            labels = settings.target.labels(periods.number[own])
            names = (
                labels.astype(str)
                if isinstance(labels, pd.PeriodIndex)
                else list(map(show_span, start[own], stop[own]))
            )
            table = {
                "start": timestamps(start[own]),
                "end": timestamps(stop[own] - 1),
                "name": names,
                "estimate": estimates[own, column],
                "lower": intervals.lower[own, column],
                "upper": intervals.upper[own, column],
                "extrapolated": extrapolated[own],
                "leans": shares[own, column] > 0,
                # An average per step is not lowered by the days that it lacks, as a total is.
                "partial": (partial and view == "totals") & (covered[own] < 1) & ~extrapolated[own],
            }
            is_ratio = solution.is_ratio(np.array([place.series]))[0]
            kind = "ratio" if is_ratio else conversion.table.kind_of(place.panel.series, place.panel.column)
            found[place.panel] = Picture(
                spans=_reported(conversion, solution, place, kind, view),
                path=pd.Series(path, block.grid.labels(cell)),
                periods=pd.DataFrame(table),
                kind=kind,
                level=level,
                partial=partial,
            )
    return found
