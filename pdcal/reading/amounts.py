"""The amounts that lie outside the life that `active=` gives their series."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.calendars.days import MISSING
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Bools, Floats, Ints, mark
from pdcal.core.cancelled import replaced_rows, restated_rows, reversed_rows
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.cumulative import Cumulative
from pdcal.reading.values import Values


def has_amount(
    values: Values, kinds: list[str], series_kinds: NDArray[np.str_] | None, series: Ints, cumulative: Cumulative | None
) -> Bools:
    """The figures other than 0 that describe a stretch of time, as a level or a meter's read does not."""
    on_one_day = ["stock", "opening", *(["cumulative"] if cumulative and cumulative.is_register else [])]
    own = np.array(kinds) if series_kinds is None else series_kinds[series, np.newaxis]
    return np.logical_and(np.nan_to_num(values.array) != 0, ~np.isin(own, on_one_day))


class Amounts(NamedTuple):
    """A table's figures, and what says whether one row undoes another."""

    figures: Floats
    counts: Bools
    """Which figures are amounts, by `has_amount`."""
    overlap: str | None
    vintage: Ints | None

    def outside(self, lives: Ranges, series: Ints, times: Times) -> Ints:
        """The rows with an amount wholly outside their series' life, unless all of a series' are undone.

        Those that stand come first, to be named. The others follow, lest they stand once those are left out.
        """
        is_after = (times.start >= lives.stop[series]) & (times.stop != MISSING)
        is_before = (times.stop <= lives.start[series]) & (times.start != MISSING) & (times.stop != MISSING)
        suspect = self.counts & (is_before | is_after)[:, np.newaxis]
        is_outside = suspect.any(axis=1)
        if not is_outside.any() or (self.overlap != "add" and self.vintage is None):
            return is_outside.nonzero()[0]
        rows = Spans(series, times.start, times.stop, self.figures, np.arange(len(series)))
        is_dated = (times.start != MISSING) & (times.stop > times.start)
        rows = rows.take(is_dated & mark(series[is_outside], len(lives))[series]).sorted()
        for column in suspect.any(axis=0).nonzero()[0]:
            own = replace(rows, values=rows.values[:, [column]]).take(np.isfinite(rows.values[:, column]))
            if len(own):
                suspect[own.row[self._undone(own)], column] = False
        stands = suspect.any(axis=1)
        others = is_outside & ~stands & mark(series[stands], len(lives))[series]
        return np.concatenate([stands.nonzero()[0], others.nonzero()[0]])

    def _undone(self, spans: Spans) -> Bools:
        if self.overlap == "add":
            return reversed_rows(spans)
        assert self.vintage is not None
        vintage = self.vintage[spans.row]
        restated = restated_rows(spans, vintage)
        return restated | replaced_rows(spans, vintage) if self.overlap == "replace" else restated
