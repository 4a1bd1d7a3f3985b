"""The papers' moving implementations, as a revision policy (Cholette and Chhab 1988, section 6).

The first window of spans makes all but its last few final. From then on each span becomes final once, from the spans
just after it and from the last final value, which enters as a span of one cell. So totals hold, the path has no step,
and later spans change nothing that is final.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Ints, expand, offsets
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.models.base import Window
from pdcal.models.data import ModelData
from pdcal.models.posterior import CellPosterior, Posterior
from pdcal.solver.weights import Weights


class Stretch(NamedTuple):
    """What is solved at one time: whole series, or a moving window of each."""

    data: ModelData
    series: Ints
    """Each series' number in the whole."""
    is_first: Bools
    """Whether it starts where its series does."""
    is_last: Bools

    @staticmethod
    def whole(data: ModelData) -> Stretch:
        everywhere = np.ones(len(data), dtype=bool)
        return Stretch(data, np.arange(len(data)), everywhere, everywhere)


def _links(path: CellPosterior, final: Ranges, scale: Weights, count: int) -> Spans:
    """The last `count` final cells that have weight, for each series."""
    spans = path.data.spans
    links = spans.take(slice(0))
    for _ in range(count):
        final = final.take(final.length > 0)
        cell = final.stop - 1 - scale.cells_short_of(final, np.zeros(len(final)), from_end=True)
        values, row = (
            path.values[path.cells.index(final.series, cell)],
            spans.row[spans.series.searchsorted(final.series)],
        )
        found = Spans(final.series, cell, cell + 1, values, row)
        links = links.join(found.take(scale.at(final.series, cell) > 0))
        final = replace(final, stop=cell)
    return links


def solve_in_windows(
    data: ModelData, window: Window, scale: Weights, solve: Callable[[Stretch], Posterior]
) -> Posterior:
    """Make each series final span by span, all series at once. Spans that cross count as one, called a group."""
    spans, solved_range, cells = data.spans, data.solved_range, data.cells()
    opens_group = np.ones(len(spans), dtype=bool)
    opens_group[1:] = spans.start_key[1:] >= np.maximum.accumulate(spans.stop_key)[:-1]
    group_edges = np.append(opens_group.nonzero()[0], len(spans))
    group_stops = np.maximum.reduceat(spans.stop, group_edges[:-1])
    group_count = np.bincount(spans.series[opens_group])
    first_group, ahead = offsets(group_count)[:-1], (window.spans - 1) // 2

    path = CellPosterior(data, cells, np.zeros((len(cells), data.width)))
    final_groups, final_stop = np.zeros_like(group_count), solved_range.start.copy()
    series = np.arange(len(data))
    while len(series):
        is_first = final_groups[series] == 0
        seen = np.where(is_first, window.spans, final_groups[series] + 1 + ahead)
        is_last = seen > group_count[series]  # too few spans to make any more final: estimate all the rest, for now
        seen = np.minimum(seen, group_count[series])
        low, high = group_edges[first_group[series] + final_groups[series]], group_edges[first_group[series] + seen]
        rows = spans.take(expand(low, high - low)[1])
        links = _links(path, Ranges(series, solved_range.start[series], final_stop[series]), scale, window.links)
        linked = rows.join(links).sorted()

        new_stop = solved_range.stop[series]
        new_stop[~is_last] = group_stops[(first_group[series] + seen - ahead - 1)[~is_last]]
        wanted = Ranges(np.arange(len(series)), final_stop[series], new_stop)
        linked = replace(linked, series=series.searchsorted(linked.series))
        rows = replace(rows, series=series.searchsorted(rows.series))
        part = data.with_series(series, linked, rows, linked.observed_range().widened(wanted))
        try:
            posterior = solve(Stretch(part, series, is_first, is_last))
        except SeriesError as error:
            raise SeriesError(error.problem.reason, series[error.series], error.problem.rows) from None
        owner, cell = wanted.cells()
        path.values[cells.index(series[owner], cell)] = posterior.mean(Ranges(owner, cell, cell + 1))

        final_groups[series], final_stop[series] = seen - ahead, new_stop
        series = series[~is_last]
    return path
