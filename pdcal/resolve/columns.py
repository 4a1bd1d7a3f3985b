"""From a table's columns to blocks, without the rows that lack a value or a date."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.core.arrays import Ints, changes, has_value, mark
from pdcal.core.kinds import KINDS, Kind
from pdcal.core.log import Log
from pdcal.core.problems import Problem, Reason
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block, apply_to_good_series
from pdcal.resolve.ledgers import without_cancelled_rows, without_replaced_rows
from pdcal.resolve.lives import between_end_reads, within_lives
from pdcal.resolve.precedence import without_outranked_rows
from pdcal.resolve.registers import use_between_reads
from pdcal.resolve.true_ups import beside_estimated_reads, standing_estimates, with_true_ups, without_corrected_reads
from pdcal.resolve.whole_rows import WholeRows
from pdcal.resolve.year_to_date import other_year_ends

_UNKNOWN_SIDE = (
    "it is its series' {edge} row and the dates are not regular, so its {side} is unknown. "
    "Pass days= or {side}= to use it."
)
_MISSING_SIDE = (
    "its {side} or length is missing. Fill it in or, for levels such as inventories, convert those rows on their own "
    "with kind={kind!r}."
)


class _Side(NamedTuple):
    name: str
    days: Ints
    edge: str
    """Which of a series' rows has no neighbour on this side."""
    kind_without: str
    """The kind that does not need this side."""


def _with_both_dates(spans: Spans, columns: Ints, kind: Kind, table: Table, log: Log) -> Spans:
    """Leave out the rows that lack a side which this kind needs."""
    sides = []
    if kind.starts:
        sides.append(_Side("start", table.names.start, "first", "stock"))
    if kind.stops:
        sides.append(_Side("end", table.names.stop, "last", "opening"))
    for side in sides:
        if side.days.min(initial=0) != MISSING:
            continue
        undated = side.days[spans.row] == MISSING
        lost, column = (undated[:, np.newaxis] & ~np.isnan(spans.values)).nonzero()
        if table.chained:
            reason = Reason(_UNKNOWN_SIDE, edge=side.edge, side=side.name)
            log.add(Problem(reason, spans.row[lost], columns=columns[column], action="dropped"))
        else:
            reason = Reason(_MISSING_SIDE, side=side.name, kind=side.kind_without)
            log.fail(Problem(reason, spans.row[lost], columns=columns[column]))
            undated |= mark(spans.series[lost], table.series_count)[spans.series]
        spans = spans.take(~undated)
    return spans


def _block(spans: Spans, columns: Ints, kind: Kind, table: Table) -> Block:
    first = changes(spans.series)
    table_series = spans.series[first]
    if table_series[-1] != len(table_series) - 1:  # some series have no span here
        spans = replace(spans, series=first.cumsum() - 1)
    table_columns = columns[np.newaxis].repeat(len(table_series), axis=0)
    return Block(spans, table_series, table_columns, len(table.kinds), kind)


def column_blocks(
    table: Table, columns: Ints, whole_rows: WholeRows | None, log: Log, *, separately: bool, alterable: bool
) -> Iterator[Block]:
    """Blocks for some columns of one kind. Columns that share their spans stay together, to share a factorisation.

    `separately` makes every column a series of its own. Without `alterable`, every value binds.
    """
    for of_one_kind in table.by_kind():
        yield from _column_blocks(of_one_kind, columns, whole_rows, log, separately, alterable)


def _column_blocks(
    table: Table, columns: Ints, whole_rows: WholeRows | None, log: Log, separately: bool, alterable: bool
) -> Iterator[Block]:
    alterability = table.alterability if alterable else None
    separately = separately or alterability is not None or _depends_on_values(table, table.kinds[columns[0]])
    if table.cumulative is None:
        blocks = _ordinary_blocks(table, columns, log, separately)
    else:
        running = table.cumulative.columns[columns]
        blocks = _ordinary_blocks(table, columns[~running], log, separately)
        blocks += _cumulative_blocks(table, columns[running], log, separately)
    for block in filter(len, blocks):
        block = _rows_that_count(block, table, whole_rows, log)
        parts = [block]
        if len(block) and table.lives is not None:
            parts = list(apply_to_good_series(partial(within_lives, table=table, log=log), block, log))
        for part in filter(len, parts):
            if alterability is not None:
                variance = alterability.variance(part.spans.row, part.spans.values[:, 0])
                part = replace(part, spans=replace(part.spans, variance=variance))
            yield part


def _depends_on_values(table: Table, kind: str) -> bool:
    """Whether the same rows may be resolved differently in two columns, by what restates, cancels or misses what."""
    is_ledger = table.overlap in ("add", "replace")
    return is_ledger or table.vintage is not None or table.ratios is not None or table.true_up or kind == "peak"


def _rows_that_count(block: Block, table: Table, whole_rows: WholeRows | None, log: Log) -> Block:
    """Without rows that are outranked or cancelled, and with estimated bills joined to their true-ups."""
    if block.estimated is None:
        block = replace(block, estimated=table.estimated)
    if table.overlap != "add" and (table.estimated is not None or table.preference is not None):
        block = without_outranked_rows(block, table, log)
    if table.overlap == "add" and table.estimated is not None:
        block = replace(block, estimated=standing_estimates(block.spans, table.estimated))
    if whole_rows is not None:
        if block.kind.adds_up:
            block = replace(block, adjustments=whole_rows.adjustments())
        block = without_cancelled_rows(block, whole_rows, log)
    if table.overlap == "replace":
        assert table.vintage is not None
        block = without_replaced_rows(block, table.vintage, log)
    is_register = table.cumulative is not None and table.cumulative.columns[block.table_columns].any()
    if len(block) and table.true_up and block.kind == KINDS["flow"] and not is_register:
        block = with_true_ups(block, table, log)
    return block


def _spans_of(table: Table, columns: Ints) -> Spans:
    spans = table.spans
    return spans if len(columns) == len(table.kinds) else replace(spans, values=spans.values[:, columns])


def _ordinary_blocks(table: Table, columns: Ints, log: Log, separately: bool) -> list[Block]:
    if not len(columns):
        return []
    kind = KINDS[table.kinds[columns[0]]]
    spans = kind.stretch(_with_both_dates(_spans_of(table, columns), columns, kind, table, log))
    return _with_values(spans, columns, kind, table, separately)


def _cumulative_blocks(table: Table, columns: Ints, log: Log, separately: bool) -> list[Block]:
    assert table.cumulative is not None
    if not len(columns):
        return []
    spans = table.cumulative.of_rows(_spans_of(table, columns))
    if not table.cumulative.is_register:
        to_date = _with_values(spans, columns, KINDS["year to date"], table, separately)
        for block in to_date:
            block.report(other_year_ends(block.spans), log)
        return to_date
    blocks: list[Block] = []
    for reads in _with_values(spans, columns, KINDS["stock"], table, separately=True):
        if table.estimated is not None and table.true_up:
            reads = without_corrected_reads(reads, table.estimated, log)
        if table.estimated is not None or table.preference is not None:
            reads = without_outranked_rows(reads, table, log)
        if table.estimated is not None:
            reads = replace(reads, estimated=beside_estimated_reads(reads.spans, table.estimated))
        if table.lives is not None and table.cumulative.read_on is not None:
            reads = between_end_reads(reads, table.lives, table.cumulative.read_on)
        blocks += apply_to_good_series(partial(use_between_reads, table=table, log=log), reads, log)
    return blocks


def _with_values(spans: Spans, columns: Ints, kind: Kind, table: Table, separately: bool) -> list[Block]:
    """One block for the columns that have every value, and one in which each of the others is a series of its own."""
    missing = np.isnan(spans.values)
    if missing.any():
        spans = spans.take(has_value(spans.values))
        missing = np.isnan(spans.values)
    if not len(spans):
        return []
    apart = missing.any(axis=0) | separately
    if len(columns) == 1 or not apart.any():
        return [_block(spans, columns, kind, table)]
    blocks = []
    if not apart.all():
        blocks.append(_block(replace(spans, values=spans.values[:, ~apart]), columns[~apart], kind, table))
    stacked = _block(replace(spans, values=spans.values[:, apart]), columns[apart], kind, table).stacked()
    stacked = stacked.without(np.isnan(stacked.spans.values[:, 0]))
    return [*blocks, stacked] if len(stacked) else blocks
