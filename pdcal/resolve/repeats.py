"""Rows that cover the same days: duplicates, and restatements told apart by their vintage."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, ends_of
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.spans import Spans
from pdcal.reading.names import Names
from pdcal.reading.table import Table

_RESTATED = "it is restated by {winner}, which has a newer vintage."
_DUPLICATE = "it is a duplicate; {winner} stands for these days."


@dataclass(frozen=True)
class History:
    """An entry for each successive value of every span, with the first and last vintages that reported it."""

    rows: Spans
    newest: Ints
    """For each entry, the place among the rows of the newest one with its value."""
    since: Ints
    until: Ints
    restates: Bools
    """Whether the entry before is an earlier value of the same span."""

    def spans(self, entries: Ints | slice = slice(None)) -> Spans:
        """The newest row of each entry."""
        return self.rows.take(self.newest[entries])

    def values(self, entries: Ints) -> Floats:
        return self.rows.values[:, 0][self.newest[entries]]


class Newest(NamedTuple):
    spans: Spans
    """The rows that stand."""
    entry: Ints
    """Each one's place in the history."""
    history: History | None
    """None if nothing was restated."""
    problems: list[Problem]


def _claims(spans: Spans) -> Floats:
    """All that must be equal for one row to be a duplicate of another."""
    return spans.values if spans.variance is None else np.column_stack([spans.values, spans.variance])


def _name_row(names: Names, row: int) -> str:
    return names.rows([row])


def row_names(rows: Ints, table: Table) -> Each:
    """For the reason of a problem in which each case refers to another row."""
    return Each(partial(_name_row, table.names), rows)


def drop_repeats(spans: Spans, table: Table) -> Newest:
    """Keep each span's newest vintage, and each of its values once."""
    first = spans.opens_a_span()
    if first.all():
        return Newest(spans, np.arange(len(spans)), None, [])
    group, stands = first.cumsum() - 1, ends_of(first)
    rank = np.zeros_like(group) if table.vintage is None else table.vintage[spans.row]
    # Only the rows of each span change places, and numpy's stable sort is quick where so few do.
    order = (group * (int(rank.max()) + 1) + rank).argsort(kind="stable")
    rank, claims = rank[order], _claims(spans).take(order, axis=0)

    older = (~stands).nonzero()[0]
    newest = stands.nonzero()[0][group[older]]
    differs = (claims.take(older, axis=0) != claims.take(newest, axis=0)).any(axis=1)
    restated = differs & (rank[older] < rank[newest])
    rivals = older[differs & ~restated]
    if len(rivals):  # one row stands for each of the other values with the newest vintage
        _, distinct = np.unique(np.column_stack([group[rivals], claims[rivals]]), axis=0, return_index=True)
        stands[rivals[distinct]] = True

    def dropped(which: Bools, template: str) -> Problem:
        losers, winners = order[older[which]], order[newest[which]]
        reason = Reason(template, winner=row_names(spans.row[winners], table))
        return Problem(reason, spans.row[losers], spans.series[losers], action="dropped", warn=False)

    problems = [dropped(restated, _RESTATED), dropped(~stands[older] & ~restated, _DUPLICATE)]
    opens_entry, history = first | changes(claims[:, 0]), None
    if restated.any():
        earliest, latest = opens_entry.nonzero()[0], ends_of(opens_entry).nonzero()[0]
        history = History(spans, order[latest], since=rank[earliest], until=rank[latest], restates=~first[earliest])
    standing = stands.nonzero()[0]
    return Newest(spans.take(order[standing]), opens_entry.cumsum()[standing] - 1, history, problems)


def without_repeats(spans: Spans, table: Table) -> tuple[Spans, list[Problem]]:
    """`drop_repeats`, for a caller that needs no history."""
    newest = drop_repeats(spans, table)
    return newest.spans, newest.problems
