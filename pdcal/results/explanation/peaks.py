"""The lines that explain peaks: each row that touches a period, of which the largest decides it."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import is_run_start, mask_of
from pdcal.core.ranges import touching
from pdcal.engine.conversion import Conversion
from pdcal.engine.solution import Solution
from pdcal.results.explanation.lines import NO_ROW, Lines

_LOWER = "It is lower, or as high."
_LARGEST = "The largest that touches the period."
_UNTOUCHED = "No row touches it, so it takes the nearest."


def peak_lines(solution: Solution, conversion: Conversion) -> Lines:
    """The deciding line has the estimate as its amount, and the others have none."""
    block, periods, spans = solution.block, solution.periods, solution.data.spans
    piece, span = touching(periods.pieces, spans)
    touched = periods.owner_of(piece)
    untouched = (~mask_of(touched, len(periods))).nonzero()[0]
    period, span = np.append(touched, untouched), np.append(span, np.full(len(untouched), -1))
    order = np.lexsort((-spans.values[span, 0], period))
    period, span = period[order], span[order]

    has_row, decides, series = span >= 0, is_run_start(period), periods.series[period]
    first, stop = conversion.settings.target.days(periods.number[period])
    start = np.where(has_row, block.grid.first_day(spans.start[span]), first)
    end = np.where(has_row, block.grid.first_day(spans.stop[span]), stop)
    estimates = conversion.values[conversion.rows.places(block, series, periods.number[period])][:, 0]
    amount = np.where(decides, estimates, np.nan)
    return Lines(
        series=block.table_series[series],
        column=block.table_columns[series, 0],
        period=periods.number[period],
        row=np.where(has_row, spans.row[span], NO_ROW),
        start=start,
        stop=end,
        value=np.where(has_row, spans.values[span, 0], np.nan),
        days_inside=np.minimum(end, stop) - np.maximum(start, first),
        amount=amount,
        prorata=amount,
        estimated=has_row & (False if block.estimated is None else block.estimated[spans.row[span]]),
        note=np.select([~has_row, decides], [_UNTOUCHED, _LARGEST], _LOWER).astype(object),
    )
