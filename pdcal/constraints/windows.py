"""The papers' moving implementations, as a revision policy (Cholette and Chhab 1988, section 6).

The first window of spans settles all but its last few. From then on each span is settled once, from the spans just
after it and from the last value already settled, which enters as a span of one cell. So totals hold, the path has no
step, and later spans change nothing that was settled.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, expand, offsets
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.models.base import CellValues, ModelData, Solution
from pdcal.solver.sums import Cells
from pdcal.solver.weights import Weights

Solve = Callable[[ModelData, Ints, Bools, Bools], Solution]
"""Solves a window, given each of its series' number in the whole, and whether the window is its first and last."""


def _links(cells: Cells, values: Floats, settled: Ranges, scale: Weights, depth: int, like: Spans) -> Spans:
    """The last `depth` settled cells that have weight, for each series."""
    links = like.take(slice(0))
    for _ in range(depth):
        settled = settled.take(settled.length > 0)
        cell = settled.stop - 1 - scale.cells_short_of(settled, np.zeros(len(settled)), from_end=True)
        row = like.row[like.series.searchsorted(settled.series)]
        variance = None if like.variance is None else np.zeros(len(cell))
        found = Spans(settled.series, cell, cell + 1, values[cells.index(settled.series, cell)], row, variance)
        links, settled = links.join(found.take(scale.at(settled.series, cell) > 0)), replace(settled, stop=cell)
    return links


def solve_moving(data: ModelData, window: int, scale: Weights, depth: int, solve: Solve) -> Solution:
    """Settle each series span by span, all series at once. Spans that cross count as one."""
    spans, solved_range, cells = data.spans, data.solved_range, data.cells()
    opens = np.ones(len(spans), dtype=bool)
    opens[1:] = spans.start_key[1:] >= np.maximum.accumulate(spans.stop_key)[:-1]
    edges = np.append(opens.nonzero()[0], len(spans))
    stops, count = np.maximum.reduceat(spans.stop, edges[:-1]), np.bincount(spans.series[opens])
    first, ahead = offsets(count)[:-1], (window - 1) // 2
    values = np.zeros((len(cells), spans.values.shape[1]))
    done, reached = np.zeros_like(count), solved_range.start.copy()
    pending = np.ones(len(count), dtype=bool)
    while pending.any():
        series = pending.nonzero()[0]
        opening = done[series] == 0
        upto = np.where(opening, window, done[series] + 1 + ahead)
        closing = upto > count[series]  # too few spans to settle any more: estimate all the rest, for now
        upto, base = np.minimum(upto, count[series]), first[series]
        low = edges[base + done[series]]
        rows = spans.take(expand(low, edges[base + upto] - low)[1])
        linked = Ranges(series, solved_range.start[series], reached[series])
        zone = Ranges(
            series,
            reached[series],
            np.where(closing, solved_range.stop[series], stops[base + upto - 1 - ahead * ~closing]),
        )
        own = rows.join(_links(cells, values, linked, scale, depth, spans)).sorted()
        local = np.arange(len(series))
        own, rows = (replace(part, series=series.searchsorted(part.series)) for part in (own, rows))
        wanted = replace(zone, series=local)
        pattern = None if data.pattern is None else data.pattern.of_series(series)
        part = replace(
            data, spans=own, reported=rows, solved_range=own.observed_range().widened(wanted), pattern=pattern
        )
        try:
            solution = solve(part, series, opening, closing)
        except SeriesError as fault:
            raise SeriesError(fault.problem.reason, series[fault.series], fault.problem.rows) from None
        owner, cell = zone.cells()
        values[cells.index(series[owner], cell)] = solution.sums(Ranges(local[owner], cell, cell + 1))
        done[series], reached[series], pending[series] = upto - ahead, zone.stop, ~closing
    return CellValues(cells, values)
