"""The second step of a conversion: which rows count, and the independent spans that they come to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdcal.calendars.days import month_of
from pdcal.core.arrays import Bools, Floats, Ints, greatest, mask_of
from pdcal.core.forest import Graph
from pdcal.core.kinds import FLOW, KINDS, MEAN, REGISTER, Kind
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.rows import Rows
from pdcal.resolve import ledgers, unexplained  # noqa: F401 (its check joins the list)
from pdcal.resolve.checks import CHECKS
from pdcal.resolve.overlaps import Conflicts, Sizes, history_of, refuse_rivals, span_numbers, subtract
from pdcal.resolve.registers import use_between_reads
from pdcal.resolve.resolved import Resolved
from pdcal.resolve.rounding import as_printed, beyond_rounding


@dataclass(frozen=True)
class Rules:
    """What resolving needs to know of the conversion."""

    conflicts: Conflicts | None = None
    """By default "raise". With vintages a restated total wins, and otherwise the shorter rows."""
    alterable: Bools | bool = True
    """For each series, whether its method can weigh values that may be altered. Otherwise they must all be met."""
    by_months: Callable[[Spans], Bools] | None = None
    """Given rows of means, the series whose grid is made of months. Those weigh months alike, and the others days."""
    may_cross: Bools | bool = False
    """For each series, whether the user lets it cross 0."""
    trace: bool = False
    """Whether the spans are to have their `terms`."""


def _sizes(spans: Spans, kind: Kind, rules: Rules) -> Sizes:
    if kind != MEAN:
        return lambda own: np.ones(len(own))
    by_months = None if rules.by_months is None else rules.by_months(spans)

    def months_or_days(own: Ranges) -> Floats:
        is_monthly = False if by_months is None else by_months[own.series]
        return np.where(is_monthly, month_of(own.stop) - month_of(own.start), own.length).astype(float)

    return months_or_days


def _newest(spans: Spans, rows: Rows, log: Log) -> Spans:
    """Without repeats and restated rows."""
    history = history_of(spans, rows.vintage, log)
    return history.entries.take(history.stands)


def _within_lives(spans: Spans, lives: Ranges, rows: Rows, log: Log) -> Spans:
    """``active=``: a row that reaches outside its series' life describes only the days inside."""
    inside = spans.within(lives.take(np.arange(rows.series_count) // rows.width))
    outside = spans.take(inside.length <= 0)
    if rows.vintage is not None and rows.given.get("overlap") != "add":
        outside = _newest(outside, rows, log)
    log.add(
        outside.problem("outside_active_days", outside.value != 0),
        outside.problem("zero_outside_active_days", outside.value == 0),
    )
    return inside.nonempty().sorted()


def _follow_from(spans: Spans, better: Bools, kind: Kind) -> Bools:
    """Which spans are given by the better ones, directly or by subtraction. No peak follows from a subtraction."""
    return spans.is_among(spans.take(better)) if kind.is_peak else Graph(spans.take(better)).knows(spans)


def _disagree(spans: Spans, first: Bools, second: Bools, vintage: Ints | None) -> Bools:
    """For each span: whether two sources both give its very days, and their newest values differ beyond rounding."""
    days = span_numbers(spans)
    order = np.lexsort((spans.value, np.zeros_like(days) if vintage is None else vintage[spans.row]))
    newest = np.full((2, days[-1] + 1), np.nan)
    for source, is_own in enumerate((first, second)):
        newest[source, days[order[is_own[order]]]] = spans.value[order[is_own[order]]]
    differ = np.abs(newest[0] - newest[1]) > 0
    values, pair = newest[:, differ], np.tile(np.arange(differ.sum()), 2)
    differ[differ] = beyond_rounding(values[0] - values[1], as_printed(values.ravel()), np.ones(len(pair)), pair)
    return differ[days]


def _without_outranked(spans: Spans, kind: Kind, rows: Rows, log: Log) -> Spans:
    """Leave out each row whose total follows from rows of a better rank.

    But where two sources disagree on a year and only the lesser has its parts, that one's year is taken too. Their
    difference would otherwise land in the last quarter.
    """
    is_estimate = spans.marked("estimated")
    rank = np.zeros_like(spans.row) if rows.preference is None else rows.preference[spans.row]
    rank = rank + is_estimate * (int(rank.max()) + 1)
    outranked, has_no_parts = np.zeros((2, len(spans)), dtype=bool)
    for level in np.unique(rank)[1:]:
        own, better = rank == level, (rank < level) & ~outranked
        outranked |= own & _follow_from(spans, better, kind)
        if kind.day is None and not kind.is_peak and not is_estimate[own].any():
            meets_parts = spans.take(own & ~outranked).meets(spans)
            disputed = _disagree(spans, better, own, rows.vintage)
            has_no_parts |= disputed & meets_parts & better
            outranked = (outranked & ~(disputed & meets_parts & own)) | has_no_parts
            is_mixed = (
                better & meets_parts & ~spans.is_among(spans.take(own)) & np.isin(spans.series, spans.series[disputed])
            )
            log.add(spans.problem("mixed_sources", is_mixed))
    by_actuals = is_estimate & _follow_from(spans, ~is_estimate, kind)
    log.add(
        spans.problem("actuals_win", by_actuals),
        spans.problem("source_lacks_parts", has_no_parts),
        spans.problem("preferred_source_wins", outranked & ~by_actuals & ~has_no_parts),
    )
    return spans.take(~outranked)


def _without_replaced(spans: Spans, vintage: Ints, log: Log) -> Spans:
    """``overlap="replace"``: leave out the rows that a newer one overlaps.

    Those that it merely restates stay for now.
    """
    segments, rank = spans.segments(), vintage[spans.row]
    span, segment, _ = spans.intersect(segments)
    newest_in_segment = greatest(rank[span], segment, len(segments), -1)
    is_newest = rank == greatest(newest_in_segment[segment], span, len(spans), -1)
    days = span_numbers(spans)
    replaced = np.bincount(days, is_newest)[days] == 0
    leaves_gap = replaced & ~spans.take(~replaced).covers(spans)
    log.add(spans.problem("replaced", replaced & ~leaves_gap), spans.problem("partly_replaced", leaves_gap))
    return spans.take(~replaced)


def _rows_that_count(spans: Spans, kind: Kind, rows: Rows, marks: ledgers.Marks | None, log: Log) -> Spans:
    """Without the rows that give way or cancel, and with estimated bills joined to their true-ups."""
    if marks is not None and kind.day is None:  # a stock that adds up to 0 is a level like any other
        if kind.is_peak:
            return ledgers.largest_peaks(spans, marks, log)
        spans = ledgers.without_cancelled(spans, kind, marks, rows.given["true_up"], log)
    elif marks is None and (rows.estimated is not None or rows.preference is not None) and len(spans.overlapping()):
        spans = _without_outranked(spans, kind, rows, log)
    if rows.given.get("overlap") == "replace" and rows.vintage is not None:
        spans = _without_replaced(spans, rows.vintage, log)
    if kind == REGISTER:
        reads = _newest(spans, rows, log)
        refuse_rivals(reads, rows, log)
        return use_between_reads(reads.take(reads.opens_a_span()), rows, log)
    if kind == FLOW and rows.given["true_up"] and spans.estimated is not None:
        if marks is None:
            spans = _newest(spans, rows, log)
        is_apart = ~spans.opens_a_span() if marks is None else marks.lies_on_top[spans.row]
        spans = ledgers.with_true_ups(spans.take(~is_apart), log).join(spans.take(is_apart)).sorted()
    return spans


def _resolve_kind(
    written: Spans, kind: Kind, rows: Rows, rules: Rules, marks: ledgers.Marks | None, log: Log
) -> Resolved:
    spans = written if kind.day is None else kind.days(written).sorted()
    spans = _rows_that_count(spans.traced(len(rows.values)) if rules.trace else spans, kind, rows, marks, log)
    if kind == REGISTER:
        kind, written = FLOW, spans
    stretches = spans if kind.day is None and marks is None else written  # a fee's days are asked for too
    if rows.lives is not None and kind.day is None:
        spans = _within_lives(spans, rows.lives, rows, log)
    if rows.alterability is not None:
        amount = rows.alterability[spans.row] * np.broadcast_to(rules.alterable, rows.series_count)[spans.series]
        variance = (amount * spans.value) ** 2 if "relative_error" in rows.given else amount * np.abs(spans.value)
        spans = replace(spans, variance=variance)

    on_top = ledgers.lie_on_top(spans, marks) if marks and kind.adds_up else np.zeros(len(spans), dtype=bool)
    if not len(spans.overlapping()) and not on_top.any():
        return Resolved(kind, spans, spans, stretches)
    if kind.is_peak:  # which are never subtracted
        spans = _newest(spans, rows, log)
        refuse_rivals(spans, rows, log)
        return Resolved(kind, spans, spans, stretches)
    sizes = _sizes(spans, kind, rules)
    if marks is not None:
        amounts = ledgers.separate_amounts(spans, on_top, sizes)
        return Resolved(kind, ledgers.added_up(spans, ~spans.overlaps_earlier(), sizes), spans, stretches, amounts)
    history = history_of(spans, rows.vintage, log)
    found = subtract(history, rows, sizes, rules.conflicts, rules.may_cross, log)
    return Resolved(kind, *found, stretches, history=history)


def resolve(rows: Rows, rules: Rules, log: Log) -> list[Resolved]:
    """The spans of each kind. The log is told what became of the rows, and the series that it skips are left out."""
    marks = ledgers.read_marks(rows) if rows.given.get("overlap") == "add" else None
    found = []
    for kind in rows.kinds_present:
        is_wanted = (rows.kinds == KINDS.index(kind)) & ~log.skipped.ravel()
        written = rows.spans if is_wanted.all() else rows.spans.take(is_wanted[rows.spans.series])
        if not len(written):
            continue
        resolved = _resolve_kind(written, kind, rows, rules, marks, log)
        for check in CHECKS if len(resolved.spans) else ():
            log.add(*check(resolved, rows))
        if resolved.spans is not written:
            is_emptied = mask_of(written.series, len(is_wanted)) & ~mask_of(resolved.spans.series, len(is_wanted))
            log.add(Problem("no_row_left", is_emptied.nonzero()[0]))
        if log.skipped.any():
            resolved = resolved.changed(lambda spans: spans.take(~log.skipped.ravel()[spans.series]))
        if len(resolved.spans):
            found.append(resolved)
    return found
