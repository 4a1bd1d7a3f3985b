"""Moving windows, which make figures final (Cholette and Chhab 1988, section 6).

The first window of spans makes all but its last few final. From then on each span becomes final once, from the spans
just after it and from the last final value, which enters as a span of one cell. So totals hold, the path has no step,
and later spans change nothing that is final.

Unlinked windows keep their full length and move on one span at a time, and each gives only its middle. For an odd
window that is a span. For an even one it is the calendar period that lies across its two middle spans (Cholette and
Baldwin 1989, section 6; Cholette's paper on fiscal quarters, section 5.2), so two windows share a span and miss its
total.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.calendars.frequency import MONTH, QUARTER, YEAR, Frequency
from pdcal.core.arrays import Bools, Ints, concatenated_ranges, offsets
from pdcal.core.problems import SeriesError
from pdcal.core.ranges import Ranges
from pdcal.core.totals import Totals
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


def _links(path: CellPosterior, final: Ranges, scale: Weights, count: int) -> Totals:
    """The last `count` final cells that have weight, for each series."""
    spans = path.data.spans
    links = spans.take(slice(0))
    for _ in range(count):
        final = final.take(final.length > 0)
        cell = final.stop - 1 - scale.cells_short_of(final, np.zeros(len(final)), from_end=True)
        values = path.values[path.cells.index(final.series, cell)]
        first_row = spans.row[spans.series.searchsorted(final.series)]
        found = Totals(final.series, cell, cell + 1, values, first_row)
        links = links.join(found.take(scale.at(final.series, cell) > 0))
        final = replace(final, stop=cell)
    return links


def _calendar_boundaries(stops: Ints, grid: Frequency) -> Ints:
    """The last cell up to each stop, and after the stop before it, that opens a year, or else a quarter or a month.

    Where there is none, it is the stop itself. The entry for a series' first run means nothing, and is never used.
    """
    boundaries, previous = stops, np.roll(stops, 1)
    for frequency in (MONTH, QUARTER, YEAR):
        cell = grid.period_of(frequency.first_day(frequency.period_of(grid.first_day(stops))))
        boundaries = np.where(cell > previous, cell, boundaries)
    return boundaries


class _Runs:
    """The spans as a window counts them: those that cross each other make one run, and any other is a run alone."""

    def __init__(self, spans: Totals) -> None:
        opens_run = np.ones(len(spans), dtype=bool)
        opens_run[1:] = spans.start_key[1:] >= np.maximum.accumulate(spans.stop_key)[:-1]
        self._spans, self._edges = spans, np.append(opens_run.nonzero()[0], len(spans))
        self.stop = np.maximum.reduceat(spans.stop, self._edges[:-1])
        """For each run."""
        self.count = np.bincount(spans.series[opens_run])
        self.first = offsets(self.count)[:-1]
        """For each series, the place of its first run."""

    def spans_in(self, series: Ints, start: Ints, stop: Ints) -> Totals:
        """The spans in a range of each listed series' runs, which count from its first."""
        low, high = self._edges[self.first[series] + start], self._edges[self.first[series] + stop]
        return self._spans.take(concatenated_ranges(low, high - low)[1])


def _window_data(data: ModelData, series: Ints, own_spans: Totals, links: Totals, wanted: Ranges) -> ModelData:
    """For the listed series, which are numbered from 0 again."""
    linked = own_spans.join(links).sorted()
    linked = replace(linked, series=series.searchsorted(linked.series))
    own_spans = replace(own_spans, series=series.searchsorted(own_spans.series))
    return data.with_series(series, linked, own_spans, linked.observed_range().widened(wanted))


def solve_in_windows(
    data: ModelData, window: Window, grid: Frequency, scale: Weights, solve: Callable[[Stretch], Posterior]
) -> Posterior:
    """Each round solves one window of every series that is not finished, and keeps the cells that become final."""
    runs, solved_range, cells = _Runs(data.spans), data.solved_range, data.cells()
    ahead = (window.spans - 1) // 2  # how many runs must follow one before it is final
    is_centred_on_periods = not window.links and window.spans % 2 == 0
    final_stop_of_run = _calendar_boundaries(runs.stop, grid) if is_centred_on_periods else runs.stop

    path = CellPosterior(data, cells, np.zeros((len(cells), data.width)))
    final_runs, final_stop = np.zeros_like(runs.count), solved_range.start.copy()
    series = np.arange(len(data))
    while len(series):
        is_first = final_runs[series] == 0
        seen = np.where(is_first, window.spans, final_runs[series] + 1 + ahead)
        is_last = seen > runs.count[series]  # too few spans to make any more final: estimate all the rest, for now
        seen = np.minimum(seen, runs.count[series])
        skipped = final_runs[series] if window.links else np.maximum(seen - window.spans, 0)

        last_final_run = runs.first[series] + seen - ahead - 1
        new_stop = solved_range.stop[series]
        new_stop[~is_last] = final_stop_of_run[last_final_run[~is_last]]
        wanted = Ranges(np.arange(len(series)), final_stop[series], new_stop)

        links = _links(path, Ranges(series, solved_range.start[series], final_stop[series]), scale, window.links)
        part = _window_data(data, series, runs.spans_in(series, skipped, seen), links, wanted)
        try:
            posterior = solve(Stretch(part, series, is_first, is_last))
        except SeriesError as error:
            raise SeriesError(
                error.problem.code, series[error.series], error.problem.rows, **error.problem.data
            ) from None
        owner, cell = wanted.cells()
        path.values[cells.index(series[owner], cell)] = posterior.mean(Ranges(owner, cell, cell + 1))

        final_runs[series], final_stop[series] = seen - ahead, new_stop
        series = series[~is_last]
    return path
