"""A meter's register: from its reads to what was used between them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.days import month_of, show
from pdcal.core.arrays import Bools, Floats, changes, mark
from pdcal.core.kinds import KINDS
from pdcal.core.log import Log
from pdcal.core.problems import Each, Problem, Reason, SeriesError
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block
from pdcal.resolve.conflicts import refuse_rivals
from pdcal.resolve.repeats import without_repeats
from pdcal.resolve.rules import Rules
from pdcal.resolve.true_ups import correctable_reads

_OUT_OF_RANGE = (
    "it reads {reading:.15g}, and rollover={rollover:.15g} allows only 0 to just below that. Correct either."
)
_YEARLY = (
    "the total falls about once a year, as one that starts again each year does. Pass year_end=, the month in which "
    "it is largest; or, if the register returns to 0 at some reading, pass that as rollover=."
)
_NEW_METER = (
    "the register falls from {before:.15g} to {after:.15g}, which is taken for a new meter, so the days since {since} "
    "are a gap. If it passed its limit and returned to 0, pass rollover=; if it starts again each year, year_end=."
)
_TOO_MUCH = (
    "the register falls from {before:.15g} to {after:.15g}, which by rollover= is a use of {use:.15g}, far above the "
    "usual. If it is a new meter, pass rollover= as a column that is NaN in this row."
)
_AFTER_ESTIMATE = "the register falls from {before:.15g}, which is an estimate, to {after:.15g}, "
_AS_NEW_METER = "so the days since {since} are a gap, as for a new meter. "
_AS_ROLLOVER = "which by rollover= is a use of {use:.15g}. "
_TRUE_UP = "If the estimate was too high, pass true_up=True, which leaves it out."
_NO_TRUE_UP = (
    "If the estimate was too high, correct or drop it; true_up=True leaves out only an estimate that has a read before "
    "it and an actual one after it."
)
_OR_ROLLOVER = " If the register passed its limit and returned to 0, pass rollover=."
_ONE_READ = "no two reads of the same meter follow each other, so there is no result. It takes a second read."


def use_between_reads(block: Block, table: Table, log: Log) -> Block:
    """The block has one column, and a span of one day for each read. The result may have no series left."""
    reads, problems = without_repeats(block.spans, table)
    refuse_rivals(reads, Rules(table, conflicts="raise", averaged=False, in_days=False))
    readings, limits = reads.values[:, 0], _rollover_limits(reads, table)

    later = (~changes(reads.series)).nonzero()[0]
    before, after = readings[later - 1], readings[later]
    falls = after < before
    use = after - before + np.where(falls, limits[later], 0.0)
    spans = replace(reads.take(later), start=reads.stop[later - 1], values=use[:, np.newaxis])
    new_meter = np.isnan(use)  # it falls, and has no limit to pass

    # A fall may also undo an estimate that was too high, if it stays above the last actual read.
    estimated = np.zeros(len(reads), dtype=bool) if table.estimated is None else table.estimated[reads.row]
    after_estimate = estimated[later - 1]
    overshot = falls & after_estimate & (after >= _last_firm_readings(reads, estimated)[later - 1])
    _refuse_yearly_falls(spans, new_meter & ~overshot)
    too_much = ~new_meter & (overshot | (falls & (use > 10 * _usual_use(spans, ~falls))))
    curable = correctable_reads(reads, estimated)[later - 1]

    def fall(template: str, chosen: Bools) -> Problem:
        reason = Reason(template, before=before, after=after, use=use, since=Each(show, spans.start))
        return Problem(reason, spans.row, spans.series, action="kept").take(chosen.nonzero()[0])

    no_span = ~mark(spans.series[~new_meter], len(block))
    for cure, chosen in ((_TRUE_UP, curable), (_NO_TRUE_UP, after_estimate & ~curable)):
        problems += [
            fall(_AFTER_ESTIMATE + _AS_NEW_METER + cure + _OR_ROLLOVER, new_meter & chosen),
            fall(_AFTER_ESTIMATE + _AS_ROLLOVER + cure, too_much & chosen),
        ]
    problems += [
        fall(_NEW_METER, new_meter & ~after_estimate),
        fall(_TOO_MUCH, too_much & ~after_estimate),
        Problem(_ONE_READ, series=no_span.nonzero()[0], action="empty"),
    ]
    block.report(problems, log)
    return replace(block, spans=spans.take(~new_meter), kind=KINDS["flow"]).of_series(~no_span)


def _rollover_limits(reads: Spans, table: Table) -> Floats:
    """For each read, the reading at which its register returns to 0, or NaN. A read beyond that is refused."""
    assert table.cumulative is not None
    if table.cumulative.rollover is None:
        return np.full(len(reads), np.nan)
    readings, limits = reads.values[:, 0], table.cumulative.rollover[reads.row]
    wrong = ~np.isnan(limits) & ((readings < 0) | (readings >= limits))
    if wrong.any():
        reason = Reason(_OUT_OF_RANGE, reading=readings[wrong], rollover=limits[wrong])
        raise SeriesError(reason, reads.series[wrong], reads.row[wrong])
    return limits


def _last_firm_readings(reads: Spans, estimated: Bools) -> Floats:
    """For each read, the latest actual reading so far or, if there is none, the series' first."""
    firm = ~estimated | changes(reads.series)
    return reads.values[firm, 0][firm.cumsum() - 1]


def _usual_use(spans: Spans, ordinary: Bools) -> Floats:
    """What each span would hold at the highest rate among its series' ordinary ones. NaN where there are none."""
    highest = np.full(int(spans.series.max(initial=0)) + 1, np.nan)
    np.fmax.at(highest, spans.series[ordinary], (spans.values[:, 0] / spans.length)[ordinary])
    return highest[spans.series] * spans.length


def _refuse_yearly_falls(spans: Spans, falls: Bools) -> None:
    """A series that falls every nine to fifteen months is a total for the year so far, and no register."""
    fallen = spans.take(falls)
    follows = (~changes(fallen.series)).nonzero()[0]
    months_apart = month_of(fallen.stop[follows] - 1) - month_of(fallen.stop[follows - 1] - 1)
    count = int(spans.series.max(initial=0)) + 1
    falls_again = fallen.series[follows]
    yearly = mark(falls_again, count) & ~mark(falls_again[np.abs(months_apart - 12) > 3], count)
    first_falls = fallen.take(yearly[fallen.series] & changes(fallen.series))
    if len(first_falls):
        raise SeriesError(_YEARLY, first_falls.series, first_falls.row)
