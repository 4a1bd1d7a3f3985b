"""The way in: rows that repeat, overlap or contradict each other are reduced to an independent set.

This works on the cells of a block's grid, because how means add up depends on it: twelve monthly means weigh alike
on a grid of months, and by their days on a grid of days.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Bools, mark
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block, apply_to_good_series
from pdcal.resolve.conflicts import refuse_rivals, settle_conflicts
from pdcal.resolve.far_dates import far_dates
from pdcal.resolve.forest import Forest, shortest_then_newest
from pdcal.resolve.ledgers import add_up
from pdcal.resolve.mistyped import NEAR, mistyped, near_misses
from pdcal.resolve.repeats import drop_repeats
from pdcal.resolve.resolved import Derivation, ResolvedBlock
from pdcal.resolve.restatements import like_for_like
from pdcal.resolve.rules import Conflicts, Rules, require_one_column
from pdcal.resolve.suspects import crossing_rows, negations, odd_remainders, rescalings


def resolve(block: Block, table: Table, conflicts: Conflicts, log: Log) -> Iterator[ResolvedBlock]:
    """Resolve the series of a block, in one piece or several. The log is told of those that cannot be resolved."""
    kind = block.kind
    rules = Rules(
        table, conflicts, averaged=not (kind.adds_up or kind.is_peak), in_days=block.grid == DAY and kind.day is None
    )
    return apply_to_good_series(lambda own: _resolve(own, replace(rules, columns=own.table_columns[:, 0])), block, log)


def _resolve(block: Block, rules: Rules) -> ResolvedBlock:
    spans, problems = block.kind.totals(block.spans, block.grid), far_dates(block.spans, block.kind)
    gap = spans.start[1:] - spans.stop[:-1]
    uneven = ((spans.series[1:] == spans.series[:-1]) & (gap != 0)).nonzero()[0]
    if not len(uneven):
        return _unchanged(block, spans, problems)
    series, gap = spans.series[uneven], gap[uneven]
    overlapping = mark(series[gap < 0], len(block))
    if rules.check_dates:
        problems += _check_dates(spans, mark(series[gap <= NEAR], len(block)) & ~overlapping, rules)[1]
    if not overlapping.any():
        return _unchanged(block, spans, problems)
    if block.kind.is_peak:
        return _resolve_peaks(block, spans, rules, problems)
    if rules.table.overlap == "add":
        added = add_up(spans)
        return ResolvedBlock(
            block, added.spans, added.netted, Derivation(spans, added=True), problems, added.overlapping
        )
    resolved = _resolve_overlapping(block, spans.take(overlapping[spans.series]), rules, problems)
    resolved = _beside(resolved, spans.take(~overlapping[spans.series]))
    # A total for the year so far may fall, and it is the fall that says whether the series has losses.
    return replace(resolved, reported=resolved.spans) if block.kind.running_total else resolved


def _resolve_overlapping(block: Block, spans: Spans, rules: Rules, problems: list[Problem]) -> ResolvedBlock:
    """Drop repeats and mistyped rows, check that the rest agree, and turn them into their differences."""
    table = rules.table
    spans, entry, history, repeats = drop_repeats(spans, table.vintage, table.names)
    problems = problems + repeats
    if history is not None:
        problems.append(rescalings(history, rules))
        if table.overlap != "same":
            problems.append(negations(history, rules))
    if rules.check_dates:
        spike, typos = _check_dates(spans, near_misses(spans), rules)
        spans, entry = spans.take(~spike), entry[~spike]
        problems += typos
    binds = spans.binds
    rows = spans.take(binds)
    if not len(rows.overlapping()):
        return _unchanged(block, spans, problems)

    refuse_rivals(rows, rules)
    forest = Forest(rows, shortest_then_newest(rows, table.vintage, table.estimated))
    if history is not None and table.estimated is not None:
        # The newest estimate is the one to subtract actuals from, however long ago those were published.
        history = replace(history, restates=history.restates & ~table.estimated[history.spans.row])
    rolled_back = None if history is None else like_for_like(forest, entry[binds], history)
    evidence = rows if rolled_back is None else rolled_back.put_in(forest)
    given_up, conflicts = settle_conflicts(forest, evidence, rules)
    pieces = forest.differences()
    if table.overlap is None:
        problems.append(crossing_rows(pieces, rules))
        if table.vintage is not None and rules.in_days and not block.kind.running_total:
            problems.append(odd_remainders(pieces, rules))
    derivation = Derivation(
        rows.take(slice(0)), rows, rolled_back, table.vintage, rules.conflicts == "reconcile", estimated=table.estimated
    )
    resolved = ResolvedBlock(block, pieces, rows.take(~given_up), derivation, problems + conflicts)
    return _beside(resolved, spans.take(~binds))


def _resolve_peaks(block: Block, spans: Spans, rules: Rules, problems: list[Problem]) -> ResolvedBlock:
    """Peaks are never subtracted, so only rows for the very same days need settling."""
    if rules.table.overlap == "add":
        return _unchanged(block, add_up(spans).netted, problems)
    spans, _, _, repeats = drop_repeats(spans, rules.table.vintage, rules.table.names)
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
    spike, chosen = np.zeros(len(spans), dtype=bool), suspect_series[spans.series]
    if not chosen.any():
        return spike, []
    rows = spans.take(chosen)
    require_one_column(rows, rows.overlapping())
    spike[chosen], problems = mistyped(rows, strict=rules.table.vintage is not None)
    return spike, problems
