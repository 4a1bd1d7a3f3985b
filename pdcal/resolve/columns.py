"""From a table's columns to blocks, without the rows that lack a value or a date."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.core.arrays import Ints, changes, has_value, mark
from pdcal.core.kinds import KINDS, Kind
from pdcal.core.log import Log
from pdcal.core.problems import Problem, Reason
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.block import Block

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
    table_columns = np.broadcast_to(columns, (len(table_series), len(columns)))
    return Block(spans, table_series, table_columns, len(table.kinds), kind)


def column_blocks(table: Table, columns: Ints, log: Log, *, separately: bool, alterable: bool) -> Iterator[Block]:
    """Blocks for some columns of one kind. Columns that share their spans stay together, to share a factorisation.

    `separately` makes every column a series of its own. Without `alterable`, every value binds.
    """
    kind, spans = KINDS[table.kinds[columns[0]]], table.spans
    if len(columns) < len(table.kinds):
        spans = replace(spans, values=spans.values[:, columns])
    spans = kind.stretch(_with_both_dates(spans, columns, kind, table, log))
    missing = np.isnan(spans.values)
    if missing.any():
        spans = spans.take(has_value(spans.values))
        missing = np.isnan(spans.values)
    if not len(spans):
        return

    alterability = table.alterability if alterable else None
    # Which row restates which, and how far a value may be altered, both depend on the column's values.
    separately = len(columns) > 1 and (separately or table.vintage is not None)
    apart = missing.any(axis=0) | (separately or alterability is not None)
    if not apart.any():
        yield _block(spans, columns, kind, table)
        return
    if not apart.all():
        yield _block(replace(spans, values=spans.values[:, ~apart]), columns[~apart], kind, table)
    block = _block(replace(spans, values=spans.values[:, apart]), columns[apart], kind, table).stacked()
    block = block.without(np.isnan(block.spans.values[:, 0]))
    if alterability is not None:
        variance = alterability[block.spans.row] * np.abs(block.spans.values[:, 0])
        block = replace(block, spans=replace(block.spans, variance=variance))
    if len(block):
        yield block
