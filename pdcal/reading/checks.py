"""Rows that cannot be used as they are written."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.calendars.row_times import Times
from pdcal.core.arrays import Bools, places
from pdcal.core.limits import SPAN_YEARS
from pdcal.core.problems import Problem, Reason
from pdcal.reading.arguments import Arguments
from pdcal.reading.kinds import Kinds
from pdcal.reading.values import Values
from pdcal.reading.vintage import Vintages

_LONGEST_SPAN = SPAN_YEARS * 366


def among_rows(problem: Problem, chosen: Bools) -> Problem:
    """The cases of a problem that lie in the chosen rows."""
    return problem if problem.rows is None else problem.take(chosen[problem.rows].nonzero()[0])


def invalid_spans(times: Times, values: Values) -> list[Problem]:
    """Rows whose dates are unreadable, absent, backwards or too far apart."""
    start, stop = times.start, times.stop
    length = stop - start
    if not len(length) or (length.min() > 0 and length.max() <= _LONGEST_SPAN):
        return list(times.invalid_rows)
    empty = (length <= 0).nonzero()[0]
    dateless = empty[(start[empty] == MISSING) & values.filled[empty]]
    for unreadable in times.invalid_rows:
        dateless = np.setdiff1d(dateless, unreadable.rows)  # type: ignore[arg-type]

    # No day is quoted, because closed= or a shared day may have moved it from the one that was typed.
    backward = empty[stop[empty] != MISSING]
    backward_reason = "its last day is before its first. Correct the dates, and check start=, end= and closed=."
    long = (length > _LONGEST_SPAN).nonzero()[0]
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
    is_infinite = np.isinf(values.array)
    if not is_infinite.any():
        return values.invalid_rows
    rows, columns = places(is_infinite)
    reason = "the value is infinite. Replace it with the true value, or with NaN for a gap."
    return [*values.invalid_rows, Problem(reason, rows, columns=columns)]


def _invalid_vintages(vintages: Vintages, values: Values) -> list[Problem]:
    if vintages.rank is None or vintages.invalid_rows:
        return vintages.invalid_rows
    undated = ((vintages.rank < 0) & values.filled).nonzero()[0]
    return [Problem("its vintage is missing. Fill in when it was published.", undated)]


def invalid_settings(arguments: Arguments, kinds: Kinds, values: Values) -> list[Problem]:
    """Rows whose vintage, kind or the like cannot be used."""
    problems = _invalid_vintages(arguments.vintages, values) + arguments.estimated.invalid_rows
    problems += [among_rows(problem, values.filled) for problem in kinds.problems]
    if arguments.alterability is not None:
        problems.append(arguments.alterability.invalid_rows(values.filled))
    return problems
