"""Rows that cannot be used as they are written."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.calendars.times import Times
from pdcal.core.arrays import Bools, places
from pdcal.core.limits import SPAN_YEARS
from pdcal.core.problems import Problem, Reason
from pdcal.reading.values import Values
from pdcal.reading.vintage import Vintages


def invalid_spans(times: Times, filled: Bools) -> list[Problem]:
    """Rows whose dates are unreadable, absent, backwards or too far apart. `filled` marks those that have a value."""
    start, stop = times.start, times.stop
    empty = (stop <= start).nonzero()[0]
    dateless = empty[(start[empty] == MISSING) & filled[empty]]
    for unreadable in times.invalid_rows:
        dateless = np.setdiff1d(dateless, unreadable.rows)  # type: ignore[arg-type]

    # No day is quoted, because closed= or a shared day may have moved it from the one that was typed.
    backward = empty[stop[empty] != MISSING]
    backward_reason = "its last day is before its first. Correct the dates, and check start=, end= and closed=."
    long = (stop - start > SPAN_YEARS * 366).nonzero()[0]
    long_reason = Reason(
        "it is longer than the limit of {years} years. Replace a placeholder date with the true one.", years=SPAN_YEARS
    )
    return [
        *times.invalid_rows,
        Problem("it has a value but no date. Give it one, or drop it if it is a total or a footnote.", dateless),
        Problem(backward_reason, backward),
        Problem(long_reason, long[start[long] != MISSING]),
    ]


def invalid_values(values: Values) -> list[Problem]:
    rows, columns = places(np.isinf(values.array))
    reason = "the value is infinite. Replace it with the true value, or with NaN for a gap."
    return [*values.invalid_rows, Problem(reason, rows, columns=columns)]


def invalid_vintages(vintages: Vintages, filled: Bools) -> list[Problem]:
    if vintages.rank is None or vintages.invalid_rows:
        return vintages.invalid_rows
    undated = ((vintages.rank < 0) & filled).nonzero()[0]
    return [Problem("its vintage is missing. Fill in when it was published.", undated)]
