"""What `fit` can tell beyond the estimates. Each is worked out on request, by solving again."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.calendars.frequency import Frequency
from pdcal.core.arguments import require_count
from pdcal.core.arrays import Bools, Floats
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges, line, series_of
from pdcal.engine.conversion import Conversion, require_room
from pdcal.engine.periods import candidates, covered_days
from pdcal.engine.run import Solved
from pdcal.resolve.forest import determined
from pdcal.results.diagnostics import Diagnostics
from pdcal.results.labels import to_pandas, with_keys
from pdcal.results.tables import Trust, by_series, trust_table


def _exact(solved: Solved) -> Bools:
    """Which periods the reported values determine."""
    periods, unknown = solved.periods, np.ones((len(solved.periods.pieces), 1))
    unknown[determined(solved.data.spans, periods.pieces)[0]] = 0
    return periods.gather(unknown)[:, 0] == 0


def _std_errors(solved: Solved, exact: Bools) -> tuple[Floats, Floats]:
    """Each period's standard error, and its degrees of freedom."""
    periods, data, width = solved.periods, solved.data, solved.block.width
    errors, freedom = np.full((2, len(periods), width), np.nan)
    found = solved.estimate.settings.method._uncertainty(data, periods.take(~exact))
    if found is not None:
        errors[~exact] = np.sqrt(np.maximum(found.variances, 0))
        freedom[:] = found.freedom[periods.series, np.newaxis]
    if not solved.block.kind.adds_up:
        errors /= periods.cell_count
    errors[exact] = 0.0
    spans = data.spans.binding()
    for column in (solved.estimate.bounded.any(axis=0) & (spans.values == 0).any(axis=0)).nonzero()[0]:
        zeros = spans.take((spans.values[:, column] == 0) & solved.estimate.bounded[spans.series, column])
        if len(zeros):  # at or above 0, every part of a span of 0 is known
            inside = periods.gather(covered_days(zeros.union(), periods.pieces)[:, np.newaxis] * 1.0)
            errors[(inside == periods.cell_count)[:, 0], column] = 0.0
    return errors, freedom


def table(conversion: Conversion, level: float) -> pd.DataFrame:
    shape = (len(conversion.layout), len(conversion.table.kinds))
    errors, freedom, floor = np.full((3, *shape), np.nan)
    coverage, exact = np.zeros((2, *shape))
    for solved in conversion.again():
        block, periods, known = solved.block, solved.periods, _exact(solved)
        lowest = np.where(solved.estimate.may_dip, np.nan, 0.0)[periods.series]
        for into, values in zip(
            (errors, freedom, floor, exact), (*_std_errors(solved, known), lowest, known[:, np.newaxis]), strict=True
        ):
            conversion.place(into, block, periods.series, periods.number, values)
        number, days = candidates(block, conversion.settings)
        share = covered_days(block.kind.cover(block.spans), days) / days.length
        conversion.place(coverage, block, days.series, number, share[:, np.newaxis])
    start, stop = conversion.settings.target.days(conversion.numbers)
    if len(conversion.slots) < shape[0]:
        errors, freedom, floor, coverage, exact = (
            part.take(conversion.slots, axis=0) for part in (errors, freedom, floor, coverage, exact)
        )
    trust = Trust(conversion.values, errors, freedom, floor, coverage, exact, timestamps(start), timestamps(stop - 1))
    return trust_table(trust, conversion.long_index(), level, conversion.settings.incomplete == "partial")


def interpolated(conversion: Conversion) -> pd.Series[float] | pd.DataFrame:
    figures, keys = conversion.table.values, conversion.table.names.keys
    solves = list(conversion.again())
    require_room(
        sum(int(solved.data.solved_range.length.sum()) for solved in solves) * len(figures.columns), "interpolated"
    )
    grids: list[Frequency] = list(dict.fromkeys(solved.block.grid for solved in solves))
    parts = []
    for solved in solves:
        block, (series, cell) = solved.block, solved.data.solved_range.cells()
        key = line(block.origin[series], block.grid.first_day(cell)) * len(grids) + grids.index(block.grid)
        parts.append((key, block.columns[series], solved.totals(Ranges(series, cell, cell + 1))))
    steps = np.unique(np.concatenate([np.empty(0, dtype=np.int64), *(key for key, _, _ in parts)]))
    values = np.full((len(steps), len(figures.columns)), np.nan)
    for key, columns, totals in parts:
        values[steps.searchsorted(key)[:, np.newaxis], columns] = totals
    series = series_of(steps // max(len(grids), 1))
    distinct, codes = np.unique(steps - line(series, 0 * series) * len(grids), return_inverse=True)
    day, grid_of = np.divmod(distinct, max(len(grids), 1))
    labels: pd.Index[Any]
    if len(grids) == 1:
        labels = grids[0].labels(grids[0].period_of(day))
    else:  # series on different grids share a level of mixed Periods
        mixed = np.empty(len(day), dtype=object)
        for number, grid in enumerate(grids):
            mixed[grid_of == number] = grid.labels(grid.period_of(day[grid_of == number])).to_numpy(object)
        labels = pd.Index(mixed, dtype=object, name="period")
    index = labels.take(codes) if keys is None else with_keys(keys, series, [labels], [codes])
    return to_pandas(values, index, figures.columns, figures.single)


def params(conversion: Conversion) -> pd.DataFrame:
    frames = []
    for solved in conversion.again():
        block, data, method = solved.block, solved.data, conversion.settings.method
        found = method._uncertainty(data, solved.periods.take(np.zeros(len(solved.periods), dtype=bool)))
        entries = {
            "series": block.origin[:, np.newaxis],
            "column": block.columns,
            "grid": np.array(block.grid.name, dtype=object),
            "spans": np.bincount(data.spans.series)[:, np.newaxis],
            "sigma": np.nan if found is None else np.sqrt(found.scale),
            **method._params(data),
            "bounded": solved.estimate.bounded,
        }
        frames.append(
            pd.DataFrame({name: np.broadcast_to(v, block.columns.shape).ravel() for name, v in entries.items()})
        )
    return by_series(
        frames, conversion.table.names.keys, conversion.table.values.columns, conversion.table.values.single
    )


def covariance(conversion: Conversion) -> pd.DataFrame:
    """For a conversion of one column of one series."""
    (solved,), count = conversion.again(), len(conversion.slots)
    require_room(count * count * 4, "covariance(), with its working space,")
    periods, exact = solved.periods, _exact(solved)
    found = conversion.settings.method._covariance(solved.data, periods)
    if not solved.block.kind.adds_up:
        found /= periods.cell_count * periods.cell_count.T
    found[exact], found[:, exact] = 0.0, 0.0
    at, matrix = (
        conversion.slots.searchsorted(conversion.slots_of(solved.block, periods.series, periods.number)),
        np.full((count, count), np.nan),
    )
    matrix[np.ix_(at, at)] = found
    labels = conversion.settings.target.labels(conversion.numbers)
    return pd.DataFrame(matrix, labels, labels)


def diagnostics(conversion: Conversion, lags: int | None, title: str) -> Diagnostics:
    """For a conversion of one column of one series."""
    (solved,) = conversion.again()
    found = conversion.settings.method._residuals(solved.data)
    if found is None:
        raise CalendarizeError("diagnostics() checks a time-series model. Fit one with method=pdcal.Arima(...).")
    cell, errors, estimated = found
    lags = 2 * round(solved.data.year) if lags is None else require_count("lags", lags, 1)
    return Diagnostics(pd.Series(errors, solved.block.grid.labels(cell), name="residual"), lags, estimated, title)
