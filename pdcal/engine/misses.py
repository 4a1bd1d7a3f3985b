"""How far unlinked moving windows miss the reported values, where two windows share a span."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats, Ints, group_sums
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.engine.solution import Solution
from pdcal.solver.determined import determined

_ROUNDING = 1e-9
"""As a share of the series' mean value. The iterative methods stop at about this."""


class Misses(NamedTuple):
    """For each binding row."""

    series: Ints
    row: Ints
    value: Floats
    """In the user's units, for each column."""
    miss: Floats
    """What the interpolated values come to, less that."""

    def largest(self, series_count: int) -> Floats:
        """In size, for each series and column."""
        largest = np.zeros((series_count, self.miss.shape[1]))
        np.maximum.at(largest, self.series, np.abs(self.miss))
        return largest


def misses_of(solution: Solution) -> Misses | None:
    """None unless the method has unlinked windows."""
    window, data = solution.chunk.method.plan.window, solution.data
    if window is None or window.links:
        return None
    rows = data.reported.binding()
    # The values come from the resolved spans, so that what a conflict changed is not counted as a miss.
    known, value = determined(data.spans, rows) if len(data.spans.binding()) else (rows.row[:0], rows.values[:0])
    rows = rows.take(known)
    miss = solution.posterior.mean(Ranges(rows.series, rows.start, rows.stop)) - value
    size = group_sums(np.abs(data.spans.values), data.spans.series, len(data))
    size /= np.bincount(data.spans.series)[:, np.newaxis]
    miss[np.abs(miss) <= _ROUNDING * size[rows.series]] = 0.0
    cell_count = 1 if solution.block.kind.adds_up else rows.length[:, np.newaxis]
    return Misses(rows.series, rows.row, value / cell_count, miss / cell_count)


def _in_words(miss: float, value: float) -> str:
    amount = f"{miss:+,.0f}" if 1e3 <= abs(miss) < 1e15 else f"{miss:+.3g}"
    return f"{amount} ({100 * miss / abs(value):+.2g}%)" if value else amount


def missed_rows(solution: Solution) -> list[Problem]:
    """They are listed without a warning, since the user asked for such windows."""
    misses = misses_of(solution)
    if misses is None:
        return []
    at, columns = misses.miss.nonzero()
    return [
        Problem(
            "missed_by_windows",
            misses.series[at],
            misses.row[at],
            columns=columns,
            miss=np.array(list(map(_in_words, misses.miss[at, columns], misses.value[at, columns]))),
        )
    ]
