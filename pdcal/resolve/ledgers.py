"""Ledgers of bills: reversals, credits and fees under ``overlap="add"``, and estimated bills with their true-ups."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.periods import LONG, count_in_series
from pdcal.core.arrays import (
    ROUNDING_ERROR,
    Bools,
    Floats,
    Ints,
    greatest,
    group_sums,
    has_value,
    is_run_end,
    is_run_start,
    mask_of,
    next_of,
    previous_of,
)
from pdcal.core.kinds import FLOW, Kind
from pdcal.core.problems import Log
from pdcal.core.ranges import MISSING, Ranges, covered_length
from pdcal.core.spans import Spans
from pdcal.reading.rows import Rows
from pdcal.reading.times import NEAR
from pdcal.resolve.overlaps import Sizes, span_numbers

_LIKE_SIZE = 0.25
"""Of an estimate and an actual for the same days, one that is at most this share of the other is an extra charge."""
_ONE_OFF = 3
"""A bill's fees are one-offs if they are over so many times those of its series' usual bill."""


class Marks(NamedTuple):
    """What each of the user's rows is, which only its columns together can show."""

    is_reversed: Bools
    """The rows that have a mirror image, and those images."""
    is_surely_reversed: Bools
    """The same, but for a bill whose reversal would also fit another with a different peak."""
    is_repeat: Bools
    has_untouched_flow: Bools
    """Whether its bill has a flow that no row takes anything from, as the use is when only money is refunded."""
    is_fee: Bools
    """Or a credit. It changes an amount, but does not show that its days were billed."""
    lies_on_top: Bools
    """A fee that is no part of any bill. No method sees it, so it is never carried into unbilled days."""


class Amounts(NamedTuple):
    """A ledger in which some rows are shared out over their own days, and not smoothed."""

    bills: Spans
    """What the method sees: the runs of rows that overlap, without the fees that lie on top."""
    shared_out: Spans
    """Those fees, and the bills that overlap each other."""
    smoothed: Spans
    """The other bills, which keep the method's path."""


def _numbered(*keys: Ints | Floats) -> Ints:
    """One number for the rows that agree in every key. A key may have several columns."""
    table = pd.DataFrame(np.column_stack(keys))
    return np.asarray(table.groupby(list(table), sort=False).ngroup(), dtype=np.int64)


def _sum_of_group(values: Floats, group: Ints) -> Floats:
    """For each row of a matrix, the sum of those with its number. The numbers are sorted."""
    return group_sums(values, group, group[-1] + 1)[group]


def _paired(group: Ints, sign: Floats) -> Bools:
    """In each group, as many positive rows as negative ones, the first of each."""
    pairs = np.minimum(np.bincount(group, sign > 0), np.bincount(group, sign < 0))
    return (sign != 0) & (pd.Series(sign).groupby([group, sign]).cumcount().to_numpy() < pairs[group])


def _reversals(bill: Ints, flows: Floats, figures: Floats) -> tuple[Bools, Bools, Bools]:
    """The first three `Marks`.

    A reversal has its bill's flows with the other sign. It may show a peak with either sign, or not at all.
    """
    amounts = np.where(flows.any(axis=1, keepdims=True), flows, figures)
    sign = np.sign(amounts[np.arange(len(bill)), (amounts != 0).argmax(axis=1)])
    alike = _numbered(bill, amounts * sign[:, np.newaxis])
    is_mirrored = _paired(_numbered(alike, np.abs(figures)), sign)
    is_reversed = is_mirrored | _paired(alike, sign * ~is_mirrored)
    is_sure = is_mirrored | (is_reversed & (sign != np.sign(np.bincount(alike, sign))[alike]))
    is_repeat = pd.DataFrame(np.column_stack([bill, is_reversed, figures])).duplicated().to_numpy()
    return is_reversed, is_sure, is_repeat & ~is_reversed & (sign != 0)


def _fees(entries: Ranges, bill: Ints, flows: Floats, is_reversed: Bools) -> tuple[Bools, Bools]:
    """The credits and fees, and those of them that lie on top.

    A fee lacks a flow that its series has, such as the use. It falls on days that have some, or is short among long
    bills and fills no space between them. A credit may also have every flow, if it falls on another bill's days.
    """
    series = entries.series
    is_used = _sum_of_group(np.abs(flows), series) > 0
    usual_sign = np.where(_sum_of_group(np.sign(flows), series) < 0, -1, 1)
    stands, lacks = flows.any(axis=1) & ~is_reversed, (flows == 0) & is_used
    is_credit = (flows * usual_sign <= 0).all(axis=1)
    is_whole = stands & ~lacks.any(axis=1)

    def lies_within(others: Bools) -> Bools:
        return covered_length(entries.take(others).union(), entries) > np.minimum(NEAR, entries.length - 1)

    meets_next = next_of(entries.start_key) == entries.stop_key
    has_long_bills = 2 * count_in_series(series, is_whole & (entries.length >= LONG)) > count_in_series(
        series, is_whole
    )
    is_fee = (
        (entries.length < LONG) & (is_credit | has_long_bills) & ~(meets_next & previous_of(meets_next)) & ~is_whole
    )
    for flow, is_lacking in zip(flows.T, lacks.T, strict=True):
        is_fee |= is_lacking & lies_within(flow != 0)
    is_fee = stands & (is_fee | (is_credit & (~is_whole | lies_within(is_whole & ~is_credit))))
    # A year with no use, among bills of a few months or less, is a yearly charge.
    longest = greatest(entries.length * is_whole, series, series[-1] + 1)[series]
    is_fee |= ~is_whole & ~is_reversed & (longest > 0) & (entries.length > np.maximum(3 * longest, 360))
    # A row of zeros that reaches beyond the bills on its days is what is left of a fee when only the use is converted.
    is_fee |= ~flows.any(axis=1) & lies_within(stands) & ~entries.take(stands).covers(entries)

    # With a bill's own dates it is part of that bill, unless it is a one-off.
    is_there = _sum_of_group(np.abs(flows) * ~(is_fee & is_whole)[:, np.newaxis], bill) > 0
    has_every_flow = (is_there | ~is_used).all(axis=1)
    has_a_bill = count_in_series(bill, is_whole & ~is_fee) > 0
    fees = pd.Series(np.bincount(bill, np.abs(flows).sum(axis=1) * (is_fee & ~is_whole))[bill])
    usual = fees.where(has_a_bill & is_run_start(bill)).groupby(series).transform("quantile", 0.5, "lower")
    is_one_off = has_a_bill & ~is_whole & (fees > _ONE_OFF * usual).to_numpy()
    return is_fee, is_fee & (is_one_off | ~(has_every_flow | (count_in_series(bill, ~stands & ~is_reversed) > 0)))


def read_marks(rows: Rows) -> Marks:
    names, spans = rows.names, rows.spans
    figures = np.full(rows.values.shape, np.nan)
    figures[spans.row, spans.series % rows.width] = spans.value
    marks = np.zeros((len(Marks._fields), len(figures)), dtype=bool)
    row = np.flatnonzero(has_value(figures) & (names.start != MISSING) & (names.stop != MISSING))
    if not len(row):
        return Marks(*marks)
    # Of several rows that a reversal fits, it takes an estimate first. The order of the table does not matter.
    is_actual = np.ones(len(figures), dtype=bool) if rows.estimated is None else ~rows.estimated
    figures = np.nan_to_num(figures)
    row = row[np.lexsort([own[row] for own in (*figures.T, is_actual, names.stop, names.start, names.key)])]
    entries = Ranges(names.key, names.start, names.stop).take(row)
    figures = figures[row]
    flows = figures * rows.is_kind(FLOW).reshape(-1, rows.width)[entries.series]
    bill = span_numbers(entries)

    is_reversed, *others = _reversals(bill, flows, figures)
    left = flows * ~is_reversed[:, np.newaxis]
    is_untouched = np.abs(_sum_of_group(left, bill)) > (1 - ROUNDING_ERROR) * _sum_of_group(np.abs(left), bill)
    marks[:, row] = is_reversed, *others, is_untouched.any(axis=1), *_fees(entries, bill, flows, is_reversed)
    return Marks(*marks)


def _without(spans: Spans, which: Bools, code: str, log: Log) -> Spans:
    log.add(spans.problem(code, which))
    return spans.take(~which)


def largest_peaks(spans: Spans, marks: Marks, log: Log) -> Spans:
    """Peaks are not added. Of the rows for the same days that no reversal takes away, the largest counts."""
    spans = _without(spans, marks.is_surely_reversed[spans.row], "reversed_peak", log)
    bill = span_numbers(spans)
    order = np.lexsort((-spans.value, bill))
    largest = order[is_run_start(bill[order])]
    differs = (spans.value != spans.value[largest][bill]) & (spans.value != 0)
    log.add(spans.problem("same_peak", ~mask_of(largest, len(spans)) & ~differs), spans.problem("lower_peak", differs))
    return spans.take(largest)


def without_cancelled(spans: Spans, kind: Kind, marks: Marks, true_up: bool, log: Log) -> Spans:
    """A reversed bill does not say that nothing was used, so its days are a gap. Nor does a fee's 0."""
    spans = _without(spans, marks.is_fee[spans.row] & (spans.value == 0), "empty_fee", log)
    bill, stands = span_numbers(spans), ~marks.is_reversed[spans.row]

    def of_bill(values: Floats | Bools) -> Floats:
        return np.bincount(bill, values)[bill]  # type: ignore[return-value]

    gross = of_bill(np.abs(spans.value))
    is_truly_zero = (of_bill(stands) > 0) & (
        (of_bill(stands * np.abs(spans.value)) == 0) | marks.has_untouched_flow[spans.row]
    )
    cancels = (np.abs(of_bill(spans.value)) <= ROUNDING_ERROR * gross) & (gross > 0) & ~is_truly_zero
    log.add(spans.problem("reversed", cancels))

    is_bill = stands & ~marks.is_fee[spans.row] & ~cancels
    is_rebilled = np.zeros_like(cancels)
    if spans.estimated is not None:
        spans = replace(spans, estimated=spans.estimated & stands)
        is_estimate, is_actual = is_bill & spans.estimated, is_bill & ~spans.estimated  # type: ignore[operator]
        estimate = of_bill(spans.value * is_estimate)
        actual = of_bill(spans.value * is_actual)
        is_rebilled = is_estimate & (actual * estimate > _LIKE_SIZE * np.maximum(actual**2, estimate**2))
        log.add(spans.problem("estimate_rebilled", is_rebilled))
        if true_up:
            shared = covered_length(spans.take(is_actual).union(), spans)
            log.add(spans.problem("estimate_overlaps_actual", is_estimate & (actual == 0) & (shared > NEAR)))
    if kind.adds_up:
        # Two equal deliveries are ordinary. Two equal bills, in a run of bills that meet, are not.
        is_repeat = marks.is_repeat[spans.row] & ~cancels
        if is_repeat.any():
            is_in_a_run = (np.isin(spans.start_key, spans.stop_key) | np.isin(spans.stop_key, spans.start_key)) & (
                spans.length > 1
            )
            log.add(
                spans.problem("bill_twice", is_repeat & is_in_a_run),
                spans.problem("amount_twice", is_repeat & ~is_in_a_run),
            )
        moved = np.abs(spans.start_key - previous_of(spans.start_key)) + np.abs(spans.stop - previous_of(spans.stop))
        is_same = (spans.value == previous_of(spans.value)) & (spans.value != 0) & ~spans.is_first
        is_same &= is_bill & previous_of(is_bill) & ~is_repeat & ~is_rebilled & (spans.length >= LONG) & (moved <= NEAR)
        is_usual = 2 * count_in_series(spans.series, is_same) > count_in_series(spans.series, spans.opens_a_span())
        log.add(spans.problem("figure_twice", is_same & (is_usual | (moved > 0)), value=spans.value))
        on_top = lie_on_top(spans, marks) & ~cancels
        unbilled = spans.length - covered_length(spans.take(~on_top & ~cancels).union(), spans)
        log.add(spans.problem("fee_on_unbilled_days", on_top & (unbilled > 0), days=unbilled))
    return spans.take(~cancels & ~is_rebilled)


def lie_on_top(spans: Spans, marks: Marks) -> Bools:
    """In a series with nothing else, the fees are the bills."""
    on_top = marks.lies_on_top[spans.row]
    return on_top & (count_in_series(spans.series, ~on_top) > 0)


def added_up(spans: Spans, opens: Bools, sizes: Sizes = lambda own: np.ones(len(own))) -> Spans:
    """One span for each run of spans, where `opens` marks the first of each. It goes by that one's row."""
    first, run = opens.nonzero()[0], opens.cumsum() - 1
    like = replace(spans.take(first), stop=np.maximum.reduceat(spans.stop, first))
    return spans.combined(like, run, np.arange(len(spans)), sizes(spans) / sizes(like)[run])


def separate_amounts(spans: Spans, on_top: Bools, sizes: Sizes) -> Amounts | None:
    """None if the method's path is the whole result."""
    bills = spans.take(~on_top)
    netted = added_up(bills, bills.opens_a_span(), sizes)
    overlap = netted.overlaps_another()
    shared_out = netted.take(overlap).join(spans.take(on_top)).sorted()
    return (
        Amounts(added_up(netted, ~netted.overlaps_earlier(), sizes), shared_out, netted.take(~overlap))
        if shared_out
        else None
    )


def with_true_ups(spans: Spans, log: Log) -> Spans:
    """A run of estimated bills and the actual one that follows it without a gap count as one.

    Only that was measured.
    """
    assert spans.estimated is not None
    bill = span_numbers(spans)
    is_estimate = np.bincount(bill, spans.estimated) > 0
    opens_run = ~spans.take(is_run_start(bill)).meets_previous() | ~previous_of(is_estimate)
    run = (opens_run.cumsum() - 1)[bill]
    is_trued_up = (~is_estimate & ~opens_run)[is_run_end(opens_run)][run]  # by the run's last bill
    log.add(spans.problem("trued_up", is_trued_up & spans.estimated))

    parts, opens = spans.take(is_trued_up), is_run_start(run[is_trued_up])
    actuals = replace(parts.take(is_run_end(opens)), start=parts.start[opens])
    joined = parts.combined(actuals, opens.cumsum() - 1, np.arange(len(parts)))
    return spans.take(~is_trued_up).join(replace(joined, estimated=actuals.estimated)).sorted()
