"""`table()`: the estimates with their errors, intervals, coverage and status."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.calendars.days import timestamps
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import TABLE_ROWS
from pdcal.core.ranges import Ranges, covered_length
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import batches
from pdcal.engine.solution import Solution
from pdcal.resolve.block import Block
from pdcal.results.estimates import long_labels, long_places
from pdcal.results.evidence import estimated_shares, evidence_for
from pdcal.results.uncertainty import coverage, is_extrapolated, uncertainty

_STATUSES = ["exact", "interpolated", "extrapolated", "estimated"]
_EXACT, _INTERPOLATED, _EXTRAPOLATED, _ESTIMATED = np.arange(4, dtype=np.int8)


def _statuses(conversion: Conversion) -> list[str]:
    return _STATUSES[:-1] if conversion.table.estimated is None else _STATUSES


def estimates_table(conversion: Conversion, level: float) -> pd.DataFrame:
    """Each column is made once and filled in place, since the largest table leaves no room for a copy."""
    rows, settings, size = conversion.rows, conversion.settings, conversion.values.size
    if size > TABLE_ROWS:
        raise CalendarizeError(
            f"table() would have {size:,} rows, and the limit is {TABLE_ROWS:,}. Use .estimates, choose a coarser "
            "target, or fit the series in batches."
        )
    std_error, lower, upper = np.full((3, size), np.nan)
    is_moved = settings.linking or settings.rounds or any(chunk.is_moved for chunk in conversion.chunks)
    moved = np.full(size, np.nan) if is_moved else None
    shares = np.zeros(size)
    covered, status = np.zeros(size), np.full(size, _EXTRAPOLATED)
    for solution in conversion.solutions():
        block, periods = solution.block, solution.periods
        estimates = conversion.values[rows.places(block, periods.series, periods.number)]
        found = uncertainty(solution, conversion, estimates, level)
        places = _places(conversion, block, periods.series, periods.number)
        std_error[places], lower[places], upper[places] = found.std_error, found.lower, found.upper
        if moved is not None:
            moved[places] = estimates - solution.before_raking().estimates()
        # A period that got no estimate has a coverage too.
        series, number = concatenated_ranges(rows.first_period[block.table_series], rows.count[block.table_series])
        share = coverage(block, Ranges(series, *settings.target.days(number)))[:, np.newaxis]
        all_places = _places(conversion, block, series, number)
        covered[all_places], status[all_places] = share, _status_unless_exact(share, settings.incomplete)
        status[places[found.exact]], status[places[found.evidence.estimated]] = _EXACT, _ESTIMATED
        if block.lives is not None:
            blank = all_places[_has_no_figure(solution, Ranges(series, *settings.target.days(number)))]
            covered[blank], status[blank] = 0, _EXTRAPOLATED
            std_error[blank] = lower[blank] = upper[blank] = np.nan
        if block.estimated is not None:
            shares[places] = estimated_shares(solution)
    start, end = _first_and_last_days(conversion)
    columns = {
        "estimate": _estimates(conversion),
        "std_error": std_error,
        "lower": lower,
        "upper": upper,
        "coverage": covered,
        "status": pd.Categorical.from_codes(status, dtype=pd.CategoricalDtype(_statuses(conversion))),
        "start": start,
        "end": end,
        "estimated_share": shares,
        **({} if moved is None else {"moved": moved}),
    }
    return pd.DataFrame(columns, index=long_labels(conversion), copy=False)


def status_counts(conversion: Conversion) -> dict[str, int]:
    """How many estimates have each status, for a result of any size."""
    settings, counts = conversion.settings, np.zeros(len(_STATUSES), dtype=np.int64)
    for solution in conversion.solutions():
        periods = solution.periods
        share = coverage(solution.block, Ranges(periods.series, *settings.target.days(periods.number)))
        status, evidence = _status_unless_exact(share, settings.incomplete), evidence_for(solution)
        status[evidence.exact], status[evidence.estimated] = _EXACT, _ESTIMATED
        if solution.block.lives is not None:
            status = status[~_has_no_figure(solution, Ranges(periods.series, *settings.target.days(periods.number)))]
        counts += np.bincount(status, minlength=len(counts)) * solution.block.width
    return dict(zip(_statuses(conversion), counts.tolist(), strict=False))


def _has_no_figure(solution: Solution, periods: Ranges) -> Bools:
    """The periods outside a series' life, unless it is a flow, which is 0 there."""
    block = solution.block
    assert block.lives is not None
    is_outside = covered_length(block.lives.active, block.kind.days(periods)) == 0
    return is_outside & solution.is_ratio(periods.series) if block.kind.adds_up else is_outside


def _status_unless_exact(covered_share: Floats, incomplete: str) -> NDArray[np.int8]:
    return np.where(is_extrapolated(covered_share, incomplete), _EXTRAPOLATED, _INTERPOLATED)


def _places(conversion: Conversion, block: Block, series: Ints, periods: Ints) -> Ints:
    """The table's row for each column of some periods of a block's series."""
    return long_places(conversion, block.table_series[series], periods, block.table_columns[series])


def _in_batches(conversion: Conversion) -> Iterator[tuple[slice, Ints, Ints, Ints]]:
    """Runs of the table's rows, with the series, column and period of each row."""
    rows, width = conversion.rows, conversion.table.width
    first, count, done = rows.first_period.repeat(width), rows.count.repeat(width), 0
    for batch in batches(count):
        owner, period = concatenated_ranges(first[batch], count[batch])
        series, column = np.divmod(owner + batch.start, width)
        yield slice(done, done + len(period)), series, column, period
        done += len(period)


def _estimates(conversion: Conversion) -> Floats:
    if conversion.values.shape[1] == 1:
        return conversion.values.flatten()
    estimates = np.empty(conversion.values.size)
    for at, series, column, period in _in_batches(conversion):
        estimates[at] = conversion.values[conversion.rows.row_of(series, period), column]
    return estimates


def _first_and_last_days(conversion: Conversion) -> tuple[NDArray[Any], NDArray[Any]]:
    rows, present = conversion.rows, conversion.rows.count > 0
    first, stop = rows.first_period[present], (rows.first_period + rows.count)[present]
    earliest = int(first.min()) if len(first) else 0
    start_day, stop_day = conversion.settings.target.days(np.arange(earliest, stop.max(initial=earliest)))
    starts, ends = timestamps(start_day).to_numpy(), timestamps(stop_day - 1).to_numpy()
    start, end = np.empty(conversion.values.size, starts.dtype), np.empty(conversion.values.size, ends.dtype)
    for at, _, _, period in _in_batches(conversion):
        start[at], end[at] = starts[period - earliest], ends[period - earliest]
    return start, end
