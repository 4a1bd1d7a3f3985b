"""`Links`: the change from each short span of a series to the next, which is what shows its season."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.days import month_of
from pdcal.core.arrays import Floats, is_run_end, is_run_start
from pdcal.core.kinds import Kind
from pdcal.core.ranges import Ranges, panel_key
from pdcal.core.spans import Spans
from pdcal.patterns.learning.peers import HALF_YEAR, month_shares
from pdcal.patterns.own import part_of_month

_SHORTEST_BUNDLE = 20
"""In days. Less than this says more about the weekdays in it than about its month."""
_LONGEST_GAP = 16
"""In days. A longer gap between two spans could hide a peak of its own."""
_YEARS_USED = 10


@dataclass(frozen=True)
class Bundles(Ranges):
    """Spans, with those whose middles fall in one month put together, as days and weeks do."""

    rate: Floats
    """The value for one day."""
    shares: Floats
    """How much each of the twelve factors counts in that rate."""


@dataclass(frozen=True)
class Links(Ranges):
    """Each runs from the middle of one bundle to the middle of the next."""

    rate_before: Floats
    rate_after: Floats
    shares_before: Floats
    shares_after: Floats
    age: Floats
    """In years before the series' last link."""


def _factor_shares(spans: Spans, kind: Kind) -> Floats:
    shares = month_shares(spans)
    if kind.day is None:
        return shares
    passed = part_of_month(spans.start)[:, np.newaxis]
    return passed * shares + (1 - passed) * np.roll(shares, -1, axis=1)


def _bundles(spans: Spans, kind: Kind) -> Bundles:
    month = panel_key(spans.series, month_of((spans.start + spans.stop - 1) // 2))
    order = month.argsort(kind="stable")
    spans, first = spans.take(order), is_run_start(month[order]).nonzero()[0]
    days = np.add.reduceat(spans.length, first)
    shares = np.add.reduceat(_factor_shares(spans, kind) * spans.length[:, np.newaxis], first)
    bundles = Bundles(
        series=spans.series[first],
        start=np.minimum.reduceat(spans.start, first),
        stop=np.maximum.reduceat(spans.stop, first),
        rate=np.add.reduceat(spans.value, first) / days,
        shares=shares / days[:, np.newaxis],
    )
    return bundles.take(bundles.length >= _SHORTEST_BUNDLE) if kind.day is None else bundles


def find_links(spans: Spans, kind: Kind) -> Links | None:
    """The recent links among resolved spans of one column, on a grid of days. None if there are none."""
    spans = spans.take(spans.length <= HALF_YEAR)
    if not len(spans):
        return None
    bundles = _bundles(spans, kind)
    before, after = bundles.take(slice(None, -1)), bundles.take(slice(1, None))
    longest_gap = _LONGEST_GAP if kind.day is None else HALF_YEAR  # a stock's span is a single day
    linked = (before.series == after.series) & (after.start - before.stop <= longest_gap)
    if not linked.any():
        return None
    before, after = before.take(linked), after.take(linked)
    start, stop = (before.start + before.stop - 1) // 2, (after.start + after.stop - 1) // 2
    first = is_run_start(after.series)
    age = (stop[is_run_end(first)][first.cumsum() - 1] - stop) / 365.25
    links = Links(after.series, start, stop, before.rate, after.rate, before.shares, after.shares, age)
    return links.take((age < _YEARS_USED) & (stop > start))
