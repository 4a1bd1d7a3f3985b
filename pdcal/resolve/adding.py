"""With `overlap="add"`: rows are added up by span, and then by run of spans that overlap."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, group_sums, mark
from pdcal.core.spans import Spans
from pdcal.resolve.block import Adjustments
from pdcal.resolve.disjoint import overlaps_earlier


class Added(NamedTuple):
    spans: Spans
    """Disjoint totals: a row, or a run of rows that overlap."""
    netted: Spans
    """One row for each span that was given."""


class SeparateAmounts(NamedTuple):
    """A ledger in which some rows are shared out over their own days, and not smoothed."""

    everything: Added
    bills: Added
    """What the method sees: all but the credits and fees that have dates of their own."""
    shared_out: Spans
    """Those credits and fees, and the bills that overlap each other."""
    smoothed: Spans
    """The other bills, which keep the method's path."""

    def of_series(self, chosen: Bools) -> SeparateAmounts:
        everything, bills = (Added(*(own.of_series(chosen) for own in each)) for each in (self.everything, self.bills))
        return SeparateAmounts(everything, bills, self.shared_out.of_series(chosen), self.smoothed.of_series(chosen))


def add_up(rows: Spans) -> Added:
    opens = rows.opens_a_span()
    netted = replace(rows.take(opens), values=group_sums(rows.values, opens.cumsum() - 1, int(opens.sum())))
    if not len(netted.overlapping()):
        return Added(netted, netted)
    opens_run = ~overlaps_earlier(netted)
    first = opens_run.nonzero()[0]
    totals = group_sums(netted.values, opens_run.cumsum() - 1, len(first))
    return Added(replace(netted.take(first), stop=np.maximum.reduceat(netted.stop, first), values=totals), netted)


def lie_on_top(rows: Spans, adjustments: Adjustments | None) -> Bools:
    """Marks the credits and fees with dates of their own. In a series with nothing else, they are the bills."""
    if adjustments is None:
        return np.zeros(len(rows), dtype=bool)
    apart = adjustments.apart[rows.row]
    return apart & mark(rows.series[~apart], int(rows.series[-1]) + 1)[rows.series]


def separate_amounts(rows: Spans, everything: Added, adjustments: Adjustments | None) -> SeparateAmounts | None:
    """`everything` is the rows added up. None if the method's path is the whole result."""
    on_top = lie_on_top(rows, adjustments)
    bills = add_up(rows.take(~on_top)) if on_top.any() else everything
    run = (~overlaps_earlier(bills.netted)).cumsum() - 1
    overlap = np.bincount(run)[run] > 1
    shared_out = bills.netted.take(overlap).join(rows.take(on_top)).sorted()
    return SeparateAmounts(everything, bills, shared_out, bills.netted.take(~overlap)) if len(shared_out) else None
