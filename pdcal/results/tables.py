"""The plain tables of a fit: `spans`, `problems`, `params`, `interpolated` and `benchmark_ratios()`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.calendars.frequency import MONTH, Frequency
from pdcal.calendars.targets import Regular
from pdcal.core.arrays import Bools, Floats, divide, greatest, lots, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import MISSING, Ranges, panel_key
from pdcal.engine.batch import Batch
from pdcal.engine.conversion import Conversion, Output, require_room
from pdcal.engine.doubts import window_misses
from pdcal.engine.fit import Fit
from pdcal.models.auto import methods_chosen
from pdcal.reading.rows import Rows
from pdcal.results.labels import as_pandas, days_as_columns, long_index, period_level, row_labels, with_labels
from pdcal.solver.sums import Sums

_CELLS_AT_ONCE = 500_000


def is_used(conversion: Conversion) -> Bools:
    """For each of the user's rows and columns."""
    names = conversion.rows.names
    used = ~np.isnan(conversion.rows.values) & names.is_dated[:, np.newaxis]
    for problem, action, _ in conversion.log.lines:
        if action == "dropped":
            used[problem.rows, slice(None) if problem.series is None else problem.series % names.width] = False
    return used & ~conversion.log.skipped[names.key]


def spans_table(rows: Rows, **more: NDArray[Any]) -> pd.DataFrame:
    """`more` are further columns, by the user's rows and columns."""
    names, values = rows.names, rows.values
    row, column = np.divmod(np.arange(values.size), names.width)
    rest = {
        **days_as_columns(names.start[row], names.stop[row]),
        "value": values.ravel(),
        **{name: own.ravel() for name, own in more.items()},
    }
    return with_labels(names, names.key[row], column, rest).set_axis(names.labels(row))


def problems_table(conversion: Conversion) -> pd.DataFrame:
    names = conversion.rows.names
    cases = [
        (
            *(-1 if own is None else own[case] for own in (problem.series, problem.rows)),
            action,
            problem.code,
            problem.reason(case, names),
        )
        for problem, action, _ in conversion.log.shown()
        if problem.series is not None or problem.rows is not None
        for case in range(len(problem))
    ]
    columns = np.array(cases, dtype=object).reshape(-1, 5).T
    series, row = columns[:2].astype(np.int64)
    key = np.where(series < 0, np.append(names.key, 0)[row], series // names.width)
    column = np.where(series < 0, -1, series % names.width)
    days = days_as_columns(np.append(names.start, MISSING)[row], np.append(names.stop, MISSING)[row])
    rest = {"row": row_labels(names, row), **days, **dict(zip(("action", "code", "reason"), columns[2:], strict=True))}
    return with_labels(names, key, column, rest).take(np.lexsort((column, row, key))).reset_index(drop=True)


def params_table(conversion: Conversion) -> pd.DataFrame:
    frames = []
    for fit in conversion.fits.of():
        found: dict[str, Any] = {
            "grid": fit.batch.grid.name,
            "spans": fit.spans.counts(),
            "sigma": np.nan,
            "method": fit.batch.method.name,
        }
        found |= fit.unconstrained.parameters() | {name: own for name, own in fit.params.items() if name[0] != "_"}
        if misses := window_misses(fit):
            found["largest_miss"] = greatest(np.abs(misses[1]), misses[0].series, len(fit.batch))
        found |= {"bounded": fit.bounded, **methods_chosen(fit.params)}
        frames.append(
            pd.DataFrame({name: np.broadcast_to(own, len(fit.batch)) for name, own in found.items()}, fit.batch.series)
        )
    if not frames:
        return pd.DataFrame()
    frame = pd.concat(frames).infer_objects().sort_index()
    last = [name for name in ("bounded", "method", "reason") if name in frame]  # after every method's own
    return frame[[*frame.columns.drop(last), *last]].set_axis(
        long_index(conversion.rows.names, frame.index.to_numpy(), 1)
    )


def cell_values(fit: Fit) -> tuple[Ranges, Floats]:
    cells = fit.solved.single_cells()
    return cells, fit.results(Sums(cells.series, cells))


def _grid_by_grid(conversion: Conversion, table_of: Callable[[Frequency, Ranges], tuple[Any, Ranges]]) -> Any:
    """Join a table for each grid, given with the runs of cells that are its rows, in order of number and time."""
    fits, parts, order = conversion.fits, [], []
    grids = list(dict.fromkeys(batch.grid for batch, _ in fits.batches)) or [MONTH]
    for grid in grids:
        has_it = np.array([*(batch.grid == grid for batch, _ in fits.batches), False])[fits.owner]
        part, runs = table_of(grid, fits.solved.take(has_it))
        if len(grids) == 1:
            return part
        parts.append(part)
        cells = runs.single_cells()
        order.append(panel_key(cells.series, grid.first_day(cells.start)))
    # pandas would try to sort the periods of different grids.
    at, names = stable_order(np.concatenate(order)), parts[0].index.names
    labels = (
        pd.concat(part.index.get_level_values(level).to_series() for part in parts).iloc[at]
        for level in range(len(names))
    )
    codes, levels = zip(*map(pd.factorize, labels), strict=True)
    index = pd.MultiIndex(levels, codes, names=names)
    return pd.concat(parts, ignore_index=True).take(at).set_axis(index if len(names) > 1 else index.get_level_values(0))


def _in_lots(conversion: Conversion, solved: Ranges) -> Iterator[Fit]:
    for lot in lots(solved.length, _CELLS_AT_ONCE):
        yield from conversion.fits.of(solved.series[lot])


def interpolated(conversion: Conversion) -> Any:
    def on_one_grid(grid: Frequency, solved: Ranges) -> tuple[Any, Ranges]:
        output = Output.holding(solved, conversion.rows, "interpolated")
        for fit in _in_lots(conversion, solved):
            cells, values = cell_values(fit)
            output.values[output.place(fit.batch.series[cells.series], cells.start)] = values
        runs = Ranges.numbered(output.first, output.first + output.count)
        return as_pandas(output, conversion.rows.names, Regular(grid)), runs

    return _grid_by_grid(conversion, on_one_grid)


def has_pattern(batch: Batch) -> bool:
    """The pattern of a ratio by `per=` is that of its numerator, so it does not count."""
    return (batch.pattern is not None or batch.leaders is not None) and batch.denominators is None


def ratios_of(fit: Fit) -> pd.DataFrame:
    """The result over the pattern for each cell, and for the shortest row that holds it (the later, in a tie)."""
    (cells, result), rows, grid = cell_values(fit), fit.reported, fit.batch.grid

    def pattern_total(own: Ranges) -> Floats:
        return (
            fit.data.weights.total(own) * fit.data.pattern_unit[own.series] * (1 if has_pattern(fit.batch) else np.nan)
        )

    row, cell, _ = rows.intersect(cells)
    order = np.lexsort((row, -rows.length[row]))
    holder = np.full(len(cells), -1)
    holder[cell[order]] = row[order]
    days = days_as_columns(*(np.append(grid.first_day(side), MISSING)[holder] for side in (rows.start, rows.stop)))
    columns = {
        "pattern": pattern_total(cells),
        "result": result,
        "ratio": divide(result, pattern_total(cells) * fit.rates(cells), np.nan),
        "span_ratio": np.append(divide(rows.value, pattern_total(rows), np.nan), np.nan)[holder],
        "span_start": days["start"],
        "span_end": days["end"],
    }
    return pd.DataFrame(columns, fit.batch.series[cells.series])


def benchmark_ratios(conversion: Conversion) -> pd.DataFrame:
    if all(own is None for own in conversion.settings.patterns + conversion.settings.leaders):
        raise CalendarizeError(
            "benchmark_ratios() divides the result by the pattern, and this fit has none. Pass the indicator as "
            "pattern=. A regression's own indicators have coefficients instead, which are in params."
        )
    require_room(conversion.fits.solved.length.sum() * 18, "benchmark_ratios(), with its working space,")

    def on_one_grid(grid: Frequency, solved: Ranges) -> tuple[Any, Ranges]:
        frames = [ratios_of(fit) for fit in _in_lots(conversion, solved)]
        frame = pd.concat(
            frames or [pd.DataFrame(columns=["pattern", "result", "ratio", "span_ratio", "span_start", "span_end"])]
        ).sort_index(kind="stable")
        index = long_index(conversion.rows.names, solved.series, solved.length, period_level(solved, Regular(grid)))
        return frame.set_axis(index), solved

    return _grid_by_grid(conversion, on_one_grid)
