"""Which rows become spans. An invalid row stops its series or, with ``errors="skip_rows"``, leaves a gap."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Bools, Floats, Ints, mark
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans


class WithGaps(NamedTuple):
    """A table's spans if its invalid rows are left out."""

    spans: Spans
    left_out: list[Problem]
    still_invalid: list[Problem]


def usable_spans(
    series: Ints, times: Times, values: Floats, invalid_rows: list[Problem], kept: Bools | None = None
) -> Spans:
    """The rows that have a date, in the series that have no invalid row."""
    spans = Spans(series, times.start, times.stop, values, np.arange(len(series)))
    lacks_a_date = len(spans) and min(times.start.min(), times.stop.min()) == MISSING
    if not lacks_a_date and not invalid_rows and kept is None:
        return spans.sorted() if times.order is None else spans.take(times.order)

    usable = np.maximum(times.start, times.stop) != MISSING
    if kept is not None:
        usable &= kept
    for problem in invalid_rows:
        stopped = mark(series[problem.rows], int(series.max()) + 1)
        usable &= ~stopped[series]
    start = np.where(times.start == MISSING, times.stop - 1, times.start)
    stop = np.where(times.stop == MISSING, times.start + 1, times.stop)
    return replace(spans, start=start, stop=stop).take(usable).sorted()


def with_gaps(series: Ints, times: Times, values: Floats, invalid_rows: list[Problem], chained: bool) -> WithGaps:
    """Where spans reach to the neighbouring row, one without its date still stops its series.

    The next row would otherwise stretch over its days.
    """
    values, kept, left_out, still_invalid = values.copy(), np.ones(len(series), dtype=bool), [], []
    for problem in invalid_rows:
        assert problem.rows is not None
        if chained and (np.maximum(times.start, times.stop)[problem.rows] == MISSING).any():
            still_invalid.append(problem)
            continue
        if problem.columns is None:
            kept[problem.rows] = False
        else:
            values[problem.rows, problem.columns] = np.nan
        left_out.append(problem)
    return WithGaps(usable_spans(series, times, values, still_invalid, kept), left_out, still_invalid)
