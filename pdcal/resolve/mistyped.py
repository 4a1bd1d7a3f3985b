"""Boundaries that lie a few days apart, as mistyped dates do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.days import show_span
from pdcal.core.arrays import Bools, mark
from pdcal.core.problems import Action, Each, Problem, Reason
from pdcal.core.ranges import line, series_of
from pdcal.core.spans import Spans
from pdcal.reading.snap import snapped_days
from pdcal.resolve.forest import Forest

NEAR = 3
"""Without `snap`, boundaries this close are reported."""
_LONG = 20
"""Spans shorter than this may well have neighbours a few days off, as weeks without weekends do."""

_CURE = "If a date is mistyped, pass snap={near}."
_SPIKE = "other rows cover {days}, and beside them it would leave a spike of a few days, so it is left out. " + _CURE
_USED = "its neighbours suggest {days}, but it is used as it stands. " + _CURE


def near_misses(spans: Spans) -> Bools:
    """The series in which two boundaries of spans of days nearly meet."""
    keys = np.sort(np.concatenate([spans.start_key, spans.stop_key]), kind="stable")
    apart = np.diff(keys)
    return mark(series_of(keys[1:][(apart > 0) & (apart <= NEAR)]), int(spans.series[-1]) + 1)


def mistyped(spans: Spans, strict: bool) -> tuple[Bools, list[Problem]]:
    """Find the rows of one column that are a few days off, and mark those that would cause a spike.

    Such a row repeats what others say but for those few days, and leaves them a value far from the usual rate:
    0 when the figure is the same. In a series with losses any other value may be real, unless `strict`.
    """
    start, stop = snapped_days(spans.series, spans.start, spans.stop, NEAR)
    has_short = mark(spans.series[spans.length < _LONG], int(spans.series[-1]) + 1)[spans.series]
    short = spans.take(spans.length < _LONG)
    if has_short.any():  # a short span beside it makes a close boundary unremarkable
        taken = np.concatenate([line(short.series, side[spans.length < _LONG]) for side in (start, stop)])
        start = np.where(np.isin(line(spans.series, start), taken), spans.start, start)
        stop = np.where(np.isin(line(spans.series, stop), taken), spans.stop, stop)
    gross, net = np.abs(start - spans.start) + np.abs(stop - spans.stop), spans.length - (stop - start)
    spike = np.zeros(len(spans), dtype=bool)
    if not gross.any():
        return spike, []
    binds = spans.binds.nonzero()[0]
    if len(binds) and len(spans.overlapping()):
        snapped = replace(spans, start=start, stop=stop).take(binds)
        order = snapped.order()
        binds = binds[order]
        forest = Forest(snapped.take(order), np.lexsort((snapped.length[order], gross[binds] > 0)))
        spare = (~forest.kept & (gross[binds] > 0)).nonzero()[0]
        at, value = binds[spare], spans.values[binds[spare], 0]
        excess, rate = value - forest.implied(spare)[:, 0], value / spans.length[at]
        unusual = np.abs(excess - rate * net[at]) > 4 * np.abs(rate) * gross[at]
        unusual |= (np.abs(net[at]) == gross[at]) & (excess * net[at] * rate < 0)
        steady = strict | ~mark(spans.series[spans.values[:, 0] < 0], int(spans.series[-1]) + 1)[spans.series[at]]
        spike[at] = ((np.abs(excess) <= 1e-9 * np.abs(value)) & (value != 0)) | (unusual & steady)

    def problem(which: Bools, template: str, action: Action) -> Problem:
        reason = Reason(template, days=Each(show_span, start[which], stop[which]), near=NEAR)
        return Problem(reason, spans.row[which], spans.series[which], action=action)

    return spike, [problem(spike, _SPIKE, "dropped"), problem((gross > 0) & ~spike, _USED, "kept")]
