"""Credits and fees in a ledger. They change an amount, but do not show that their days were billed."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, group_sums, next_of, previous_of
from pdcal.core.ranges import Ranges, covered_length
from pdcal.resolve.disjoint import overlaps_earlier
from pdcal.resolve.mistyped import LONG, NEAR


def unbilled_days(rows: Ranges, is_adjustment: Bools) -> Ints:
    """For each credit or fee, how many of its days no bill covers. For a bill, 0."""
    adjustments, days = rows.take(is_adjustment), np.zeros(len(rows), dtype=np.int64)
    days[is_adjustment] = adjustments.length - covered_length(rows.take(~is_adjustment).union(), adjustments)
    return days


def credits_and_fees(rows: Ranges, flows: Floats) -> Bools:
    """The rows are sorted, and none is reversed. A blank flow is 0."""
    usual_sign = np.where(group_sums(np.sign(flows), rows.series, int(rows.series[-1]) + 1) < 0, -1, 1)
    has_amount = (flows != 0).any(axis=1)
    is_credit = has_amount & (flows * usual_sign[rows.series] <= 0).all(axis=1)
    is_partial = (flows == 0).any(axis=1)  # such as money with no use

    overlaps, overlaps_a_bill = _overlaps_another(rows), np.zeros(len(rows), dtype=bool)
    overlaps_a_bill[~is_partial] = _overlaps_another(rows.take(~is_partial))
    # A credit that is as long as a bill, and overlaps no row, is the bill for its days. So is one of use and money
    # that only fees overlap, as after too high an estimate.
    is_adjustment: Bools = is_credit & np.where(is_partial, overlaps | (rows.length < LONG), overlaps_a_bill)
    is_partial_charge, may_be_bill = is_partial & ~is_credit & overlaps, ~is_adjustment
    for flow in flows.T:  # a fee has no use, over days for which a bill has some
        suspects = (is_partial_charge & (flow == 0)).nonzero()[0]
        shared = covered_length(rows.take((flow != 0) & may_be_bill).union(), rows.take(suspects))
        is_empty_bill = ~has_amount[suspects] & (shared == rows.length[suspects])  # which may lie under a fee
        is_within_bills = (shared > NEAR) | (shared == rows.length[suspects])
        is_adjustment[suspects[is_within_bills & ~is_empty_bill]] = True
    return is_adjustment | (has_amount & is_partial & ~overlaps & _is_a_day_apart(rows, is_bill=~is_partial))


def _overlaps_another(rows: Ranges) -> Bools:
    overlaps = overlaps_earlier(rows)
    overlaps[:-1] |= rows.stop_key[:-1] > rows.start_key[1:]
    return overlaps


def _is_a_day_apart(rows: Ranges, is_bill: Bools) -> Bools:
    """Marks the rows of one day, in a series of long bills, that do not fill the space between two other rows."""
    count = int(rows.series[-1]) + 1
    billed_days, bills = (np.bincount(rows.series, each, count) for each in (rows.length * is_bill, is_bill))
    has_long_bills = (bills > 0) & (billed_days >= LONG * bills)
    meets_next = next_of(rows.start_key) == rows.stop_key
    return (rows.length == 1) & has_long_bills[rows.series] & ~(previous_of(meets_next) & meets_next)
