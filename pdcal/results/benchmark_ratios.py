"""`benchmark_ratios()`: the result over the pattern, for each step of the grid and for the span that holds it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.days import timestamps
from pdcal.core.arrays import Bools, Floats, Ints, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import require_room
from pdcal.engine.solution import Solution
from pdcal.plotting.ratios import Ratios
from pdcal.results.interpolated import Steps, solved_cells
from pdcal.results.labels import column_level, with_keys
from pdcal.results.one_series import find_solutions
from pdcal.results.panels import Panel

_COLUMNS = ["pattern", "result", "ratio", "span_ratio", "span_start", "span_end"]


def benchmark_ratios(conversion: Conversion) -> pd.DataFrame:
    settings = conversion.settings
    if all(pattern is None for pattern in settings.patterns) and not settings.has_followers:
        raise CalendarizeError(
            "benchmark_ratios() divides the result by the pattern, and this fit has none. Pass the indicator as "
            "pattern=. A regression's own indicators have coefficients instead, which are in params."
        )
    if not conversion.chunks:
        return pd.DataFrame(columns=_COLUMNS)
    row_count = sum(chunk.cell_count * chunk.resolved.width for chunk in conversion.chunks)
    require_room(row_count * len(_COLUMNS) * 3, "benchmark_ratios(), with its working space,")
    steps, parts = Steps(solved_cells(conversion)), []
    for solution in conversion.solutions():
        block = solution.block
        part = _ratios(conversion, solution, np.arange(len(block)))
        series, column, cell = (part.pop(name).to_numpy() for name in ("series", "column", "cell"))
        part["series"], part["column"] = block.table_series[series], block.table_columns[series, column]
        part["step"] = steps.codes(cell, block.grid)
        parts.append(part)
    rows = pd.concat(parts).sort_values(["series", "column", "step"])
    return rows[_COLUMNS].set_axis(_index(conversion, rows, steps.level))


def _index(conversion: Conversion, rows: pd.DataFrame, steps: pd.Index[Any]) -> pd.Index[Any]:
    """As in `table()`: the keys, the column where the result is a DataFrame, and the period."""
    keys, values = conversion.table.names.keys, conversion.table.names
    levels, codes = [steps], [rows["step"].to_numpy()]
    if not values.single:
        names, code_of = column_level(values.columns)
        levels, codes = [names, *levels], [code_of[rows["column"].to_numpy()], *codes]
    if keys is None and values.single:
        return steps.take(codes[0])
    return with_keys(keys, rows["series"].to_numpy(), levels, codes)


def ratio_pictures(conversion: Conversion, panels: list[Panel]) -> list[Ratios]:
    """What ``plot(view="ratios")`` draws, for each panel that was converted."""
    found = {}
    for solution, places in find_solutions(conversion, panels):
        for place in places:
            series = np.array([place.series])
            if not _has_pattern(conversion, solution, series)[0]:
                raise CalendarizeError(
                    f"view='ratios' divides the result by the pattern, and {place.panel.title or 'this series'} has "
                    "none. Pass its indicator as pattern=, or choose others with series= and column=."
                )
            rows = _ratios(conversion, solution, series)
            rows = rows[rows["column"] == place.column]
            steps = rows[_COLUMNS].set_axis(solution.block.grid.labels(rows["cell"].to_numpy()))
            found[place.panel] = Ratios(place.panel.title, steps, solution.block.kind.day)
    if not found:
        raise CalendarizeError("these series have no result, so there is nothing to show. See .problems for why.")
    return [found.get(panel, Ratios(panel.title, None, None)) for panel in panels]


def _has_pattern(conversion: Conversion, solution: Solution, series: Ints) -> Bools:
    """The pattern of a ratio by `per=` is that of its numerator, so it does not count."""
    settings, block = conversion.settings, solution.block
    was_given = settings.pattern_of(block) is not None or settings.leader_of(block) is not None
    return was_given & ~solution.is_ratio(series)


def _ratios(conversion: Conversion, solution: Solution, chosen: Ints) -> pd.DataFrame:
    """A row for each cell and column of some of a chunk's series, with their numbers in the chunk."""
    data, grid, solved = solution.data, solution.block.grid, solution.data.solved_range.take(chosen)
    owner, cell = solved.cells()
    series = chosen[owner]
    has_pattern = _has_pattern(conversion, solution, series)
    pattern = np.where(has_pattern, data.weights.at(series, cell), np.nan)
    result = solution.cell_values(Ranges(series, cell, cell + 1))

    # A year beside some of its months is solved as what they leave of it, but its own ratio is the one of interest.
    spans = data.reported.take(np.isin(data.reported.series, chosen))
    span = _shortest_span(spans, Ranges(series, cell, cell + 1))
    is_held = span >= 0
    span_ratio = _divided(spans.values, data.weights.total(spans))[span]
    span_ratio[~(is_held & has_pattern)] = np.nan
    start, end = timestamps(grid.first_day(spans.start)), timestamps(grid.first_day(spans.stop) - 1)

    row, column = np.divmod(np.arange(result.size), data.width)
    return pd.DataFrame(
        {
            "series": series[row],
            "column": column,
            "cell": cell[row],
            "pattern": pattern[row],
            "result": result.ravel(),
            "ratio": _divided(result, pattern).ravel(),
            "span_ratio": span_ratio.ravel(),
            "span_start": start.take(span[row]).where(is_held[row]),
            "span_end": end.take(span[row]).where(is_held[row]),
        }
    )


def _shortest_span(spans: Totals, cells: Ranges) -> Ints:
    """For each single cell, in order: the shortest span that holds it (the later, in a tie), or -1."""
    span, cell, _ = spans.intersect(cells)
    order = np.lexsort((-span, spans.length[span], cell))
    best = order[is_run_start(cell[order])]
    shortest = np.full(len(cells), -1)
    shortest[cell[best]] = span[best]
    return shortest


def _divided(values: Floats, pattern: Floats) -> Floats:
    return values / np.where(pattern == 0, np.nan, pattern)[:, np.newaxis]
