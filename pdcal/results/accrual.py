"""`accrual()`: what each flow has run up since its last bill."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdcal.calendars.days import intervals, timestamps
from pdcal.calendars.targets import NO_PERIODS, OwnPeriods, whole_days
from pdcal.convert import convert
from pdcal.core.arrays import Ints, greatest
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Log, flagged
from pdcal.core.ranges import FAR, MISSING, Ranges, joined_ranges
from pdcal.engine.options import Options, Settings, read_call
from pdcal.engine.planning import batches, rules_of
from pdcal.reading.rows import Rows
from pdcal.resolve.resolve import resolve
from pdcal.results.labels import long_index
from pdcal.results.trust import uncertainty
from pdcal.solver.sums import Sums


def accrual(table: Rows, date: object, level: float, options: Options) -> pd.DataFrame:
    for name in options.keys() & {"incomplete", "min_coverage", "round_to"}:
        raise CalendarizeError(f"{name}= is for whole periods, and accrual() has none. Leave it out.")
    _, stop = whole_days(date, "date")
    if len(stop) != 1:
        raise CalendarizeError(f"date= takes one day, and has {len(stop)}. Call accrual() for each.")
    rows, settings = read_call("D", options | {"incomplete": "estimate"}, table)
    is_flow = rows.is_flow
    if rows.series_count and not is_flow.any():
        raise CalendarizeError("accrual() adds up days, so it needs a flow. For a level, use .to(...).")
    billed_to = _billed_to(rows, replace(settings, target=NO_PERIODS), stop[0])
    unbilled = Ranges.numbered(billed_to, np.maximum(billed_to, stop))
    if rows.lives:
        unbilled = unbilled.within(rows.lives.take(unbilled.series // rows.width))
    is_open = is_flow & (billed_to > MISSING) & (unbilled.length > 0)

    # A company's items share one period, from the earliest of their days, so that they can follow each other.
    company = rows.names.company
    first = -greatest(-unbilled.start[is_open], company.repeat(rows.width)[is_open], rows.key_count, -FAR)[company]
    starts = np.unique(first[first < FAR])
    stops = stop.repeat(len(starts))
    target = OwnPeriods(intervals(starts, stops), starts, stops, "", pd.Index(starts).get_indexer(first))
    conversion = convert(rows, replace(settings, target=target))

    found = np.full((3, rows.series_count), np.nan)
    found[:, (conversion.fits.owner >= 0) & (billed_to > MISSING)] = 0.0
    for fit in conversion.fits.of(is_open.nonzero()[0]):
        cells = fit.kind.cells(unbilled.of_series(fit.batch.series), fit.batch.grid)
        wanted = Sums(cells.series, cells)
        estimates = fit.filled(wanted)
        found[:, fit.batch.series] = [estimates, *uncertainty(fit, wanted, estimates, level)[0][1:]]
    conversion.log.add(flagged("nothing_billed", is_flow & (conversion.fits.owner >= 0) & (billed_to == MISSING)))
    conversion.log.warn()
    columns = {
        "billed_to": timestamps(np.maximum(billed_to - 1, MISSING)),
        "days": unbilled.length * is_open,
        **dict(zip(("estimate", "lower", "upper"), found, strict=True)),
    }
    return pd.DataFrame(columns, long_index(rows.names, unbilled.series, 1))[is_flow & rows.exists]


def _billed_to(rows: Rows, settings: Settings, stop: int) -> Ints:
    """For each series, where the last unbroken run of bills that begins by the date stops. A fee alone is no bill."""
    log = Log(rows.names, "skip", CATALOGUE)  # the conversion reports what is wrong
    planned = batches(resolve(rows, rules_of(rows, settings), log), rows, settings, log)
    runs = joined_ranges(batch.covered().renumbered(batch.series) for batch in planned)
    runs = runs.take(runs.start < stop)
    return greatest(runs.stop, runs.series, rows.series_count, MISSING)
