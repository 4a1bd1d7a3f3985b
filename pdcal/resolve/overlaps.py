"""The way in: rows that repeat, overlap or contradict each other are reduced to an independent set.

This works on the cells of a block's grid, because how means add up depends on it: twelve monthly means weigh alike
on a grid of months, and by their days on a grid of days.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Bools, Ints, mark
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.adding import add_up, lie_on_top, separate_amounts
from pdcal.resolve.block import Block, apply_to_good_series
from pdcal.resolve.conflicts import refuse_rivals, resolve_conflicts
from pdcal.resolve.far_dates import far_dates
from pdcal.resolve.forest import Forest, shortest_then_newest
from pdcal.resolve.ledgers import largest_peaks
from pdcal.resolve.mistyped import NEAR, mistyped, near_misses
from pdcal.resolve.odd_restatements import odd_restatements
from pdcal.resolve.repeats import History, drop_repeats, without_repeats
from pdcal.resolve.resolved import Derivation, ResolvedBlock
from pdcal.resolve.restatements import like_for_like
from pdcal.resolve.rules import Conflicts, Rules, require_one_column
from pdcal.resolve.suspects import crossing_rows, odd_remainders


def resolve(block: Block, table: Table, conflicts: Conflicts, log: Log) -> Iterator[ResolvedBlock]:
    """Resolve the series of a block, in one part or several. The log is told of those that cannot be resolved."""
    kind = block.kind
    averaged, in_days = not (kind.adds_up or kind.is_peak), block.grid == DAY and kind.day is None

    def resolve_part(part: Block) -> ResolvedBlock:
        return _resolve(part, Rules(table, conflicts, averaged, in_days, columns=part.table_columns[:, 0]))

    return apply_to_good_series(resolve_part, block, log)


def _resolve(block: Block, rules: Rules) -> ResolvedBlock:
    spans, problems = block.kind.totals(block.spans, block.grid), far_dates(block.spans, block.kind)
    gap = spans.start[1:] - spans.stop[:-1]
    uneven = (spans.series[1:] == spans.series[:-1]) & (gap != 0)
    has_fees = block.adjustments is not None and lie_on_top(spans, block.adjustments).any()
    if not uneven.any() and not has_fees:
        return _unchanged(block, spans, problems)
    overlapping = mark(spans.overlapping(), len(block))
    if rules.check_dates and not overlapping.all():
        nearly_meet = mark(spans.series[1:][uneven & (gap <= NEAR)], len(block))
        problems += _check_dates(spans, nearly_meet & ~overlapping, rules)[1]
    if not overlapping.any() and not has_fees:
        return _unchanged(block, spans, problems)
    if block.kind.is_peak:
        return _resolve_peaks(block, spans, rules, problems)
    if rules.table.overlap == "add":
        added = add_up(spans)
        separate = separate_amounts(spans, added, block.adjustments)
        return ResolvedBlock(block, added.spans, added.netted, Derivation(spans, added=True), problems, separate)
    needs_resolving = overlapping[spans.series]
    resolved = _resolve_overlapping(block, spans.take(needs_resolving), rules, problems)
    resolved = _beside(resolved, spans.take(~needs_resolving))
    # A total for the year so far may fall, and it is the fall that says whether the series has losses.
    return replace(resolved, reported=resolved.spans) if block.kind.running_total else resolved


def _resolve_overlapping(block: Block, spans: Spans, rules: Rules, problems: list[Problem]) -> ResolvedBlock:
    """Drop repeats and mistyped rows, and subtract those that still overlap."""
    spans, entry, history, repeats = drop_repeats(spans, rules.table)
    problems = problems + repeats
    if history is not None:
        problems += odd_restatements(history, rules)
    if rules.check_dates:
        spike, typos = _check_dates(spans, near_misses(spans), rules)
        if spike.any():
            spans, entry = spans.take(~spike), entry[~spike]
        problems += typos
    rows = spans.binding()
    if not len(rows.overlapping()):
        return _unchanged(block, spans, problems)
    resolved = _subtract(block, rows, entry[spans.binds], history, rules)
    return _beside(replace(resolved, problems=problems + resolved.problems), spans.take(~spans.binds))


def _subtract(block: Block, rows: Spans, entry: Ints, history: History | None, rules: Rules) -> ResolvedBlock:
    """Check that binding rows agree, and turn them into their differences. `entry` is their places in the history."""
    table, reconcile = rules.table, rules.conflicts == "reconcile"
    refuse_rivals(rows, rules)
    forest = Forest(rows, partial(shortest_then_newest, vintage=table.vintage, estimated=table.estimated))
    if history is not None and table.estimated is not None:
        # The newest estimate is the one to subtract actuals from, however long ago those were published.
        history = replace(history, restates=history.restates & ~table.estimated[history.spans().row])
    rolled_back = None if history is None else like_for_like(forest, entry, history, reconcile)
    if rolled_back is not None:
        rolled_back.put_in(forest)
    given_up, conflicts = resolve_conflicts(forest, rolled_back, rules)

    pieces, problems = forest.differences(), list[Problem]()
    if table.overlap is None:
        problems += crossing_rows(pieces, rules)
        if table.vintage is not None and rules.in_days and not block.kind.running_total:
            problems += odd_remainders(pieces, rules)
    derivation = Derivation(
        unchanged=rows.take(slice(0)),
        overlapping=rows,
        like_for_like=rolled_back,
        vintage=table.vintage,
        reconcile=reconcile,
        estimated=table.estimated,
    )
    return ResolvedBlock(block, pieces, rows.take(~given_up), derivation, problems + conflicts)


def _resolve_peaks(block: Block, spans: Spans, rules: Rules, problems: list[Problem]) -> ResolvedBlock:
    """Peaks are never subtracted, so only rows for the very same days need resolving."""
    if rules.table.overlap == "add":
        spans, others = largest_peaks(spans)
        return _unchanged(block, spans, problems + others)
    spans, repeats = without_repeats(spans, rules.table)
    refuse_rivals(spans, replace(rules, conflicts="raise"))
    return _unchanged(block, spans, problems + repeats)


def _unchanged(block: Block, spans: Spans, problems: list[Problem]) -> ResolvedBlock:
    return ResolvedBlock(block, spans, spans, Derivation(spans), problems)


def _beside(resolved: ResolvedBlock, rows: Spans) -> ResolvedBlock:
    """Add rows that needed no resolving."""
    if not len(rows):
        return resolved
    return replace(
        resolved,
        spans=resolved.spans.join(rows).sorted(),
        reported=resolved.reported.join(rows).sorted(),
        derivation=replace(resolved.derivation, unchanged=resolved.derivation.unchanged.join(rows).sorted()),
    )


def _check_dates(spans: Spans, suspect_series: Bools, rules: Rules) -> tuple[Bools, list[Problem]]:
    """Which rows to leave out because their dates seem mistyped."""
    spike = np.zeros(len(spans), dtype=bool)
    if not suspect_series.any():
        return spike, []
    chosen = suspect_series[spans.series]
    rows = spans.take(chosen)
    require_one_column(rows, rows.overlapping())
    spike[chosen], problems = mistyped(rows, strict=rules.table.vintage is not None, adds_up=not rules.averaged)
    return spike, problems
