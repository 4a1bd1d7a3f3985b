"""One method's estimates of the spans that one phase hides."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.backtest.merged_table import distinct, merged_table
from pdcal.backtest.phases import Phase
from pdcal.backtest.true_spans import TrueSpans, settings_without_periods
from pdcal.calendars.frequency import DAY
from pdcal.convert import convert
from pdcal.core.arrays import Bools, Floats, mask_of, occurrences
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import Ranges
from pdcal.engine.options import Options
from pdcal.reading.rows import Rows
from pdcal.solver.sums import Sums

_GRID_TOO_COARSE = "its spans are not made of whole steps of the grid. Use grid='D', with a method that works on days."


def estimate_hidden(table: Rows, truth: TrueSpans, phase: Phase, options: Options, log: Log) -> Floats:
    """An estimate for each hidden span. Those of a series that the method refuses are NaN, and the log says why."""
    hidden = truth.take(phase.hidden)
    estimates, needs_days = _convert_back(merged_table(table, truth, phase), hidden, options, log)
    if not needs_days.any():
        return estimates

    # The engine chose the grid from the merged spans alone: two half-months, say, look like a month.
    on_days = options | Options(grid=options.get("grid") or "D")  # a grid that the user chose stands
    merged, wanted = merged_table(table, truth.weighed_by_days(), phase), hidden.weighed_by_days().take(needs_days)
    try:
        estimates[needs_days], misfits = _convert_back(merged, wanted, on_days, log)
        refused, reason = wanted.series[misfits], _GRID_TOO_COARSE
    except CalendarizeError as error:  # the method does not work on days
        refused, reason = wanted.series, str(error)
    log.add(Problem("backtest_grid", np.unique(refused), text=reason))
    return estimates


def _convert_back(merged: Rows, hidden: TrueSpans, options: Options, log: Log) -> tuple[Floats, Bools]:
    """The estimates, and which are missing because their series did not get a grid that suits it."""
    settings = settings_without_periods(options, merged)  # patterns are learned here, from the merged spans
    is_wanted = mask_of(hidden.series // merged.width, merged.key_count)
    merged = replace(merged, spans=merged.spans.take(is_wanted[merged.spans.series // merged.width]))
    estimates, misfits = np.full(len(hidden), np.nan), np.zeros(len(hidden), dtype=bool)
    for fit in convert(merged, settings, log).fits.of():
        series, at = occurrences(hidden.series, fit.batch.series)
        days, place = distinct(Ranges(series, hidden.start[at], hidden.stop[at]))
        if fit.forecast.own is not None and len(fit.kind.days(fit.forecast.own).intersect(days)[0]):
            raise CalendarizeError(
                "forecast covers days that were also reported, and so could give away the figures that are hidden. "
                "Keep only the forecasts that lie outside the spans."
            )
        estimates[at] = fit.values(Sums(days.series, fit.kind.cells(days, fit.batch.grid)))[place]
        misfits[at] = ~fit.kind.fits(days, fit.batch.grid)[place]
        if fit.batch.grid == DAY:  # means that were merged by their months do not add up on days
            misfits[at] |= hidden.is_mean[at] & (hidden.weight[at] != hidden.stop[at] - hidden.start[at])
    misfits = np.isin(hidden.series, hidden.series[misfits])
    estimates[misfits] = np.nan
    return estimates, misfits
