"""Rows that cover the same days: duplicates, and restatements told apart by their vintage."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, ends_of, stable_order
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.spans import Spans
from pdcal.reading.names import Names


@dataclass(frozen=True)
class History:
    """The successive values of every span, each with the first and last vintages that reported it."""

    spans: Spans
    """The newest row with each value."""
    since: Ints
    until: Ints
    restates: Bools
    """Whether the entry before is an earlier value of the same span."""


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


def name_row(names: Names, row: int) -> str:
    return names.rows([row])


def drop_repeats(spans: Spans, vintage: Ints | None, names: Names) -> Newest:
    """Keep each span's newest vintage, and each of its values once."""
    first = spans.opens_a_span()
    if first.all():
        return Newest(spans, np.arange(len(spans)), None, [])
    group, last = first.cumsum() - 1, ends_of(first)
    rank = np.zeros_like(group) if vintage is None else vintage[spans.row]
    order = stable_order(group * (int(rank.max()) + 1) + rank)
    spans, rank = spans.take(order), rank[order]

    claims, newest = _claims(spans), last.nonzero()[0][group]
    differs = (claims != claims[newest]).any(axis=1)
    restated = differs & (rank < rank[newest])
    stands = last.copy()
    rivals = (differs & ~restated).nonzero()[0]
    if len(rivals):  # one row stands for each of the other values with the newest vintage
        _, distinct = np.unique(np.column_stack([group[rivals], claims[rivals]]), axis=0, return_index=True)
        stands[rivals[distinct]] = True

    def dropped(which: Bools, template: str) -> Problem:
        reason = Reason(template, winner=Each(partial(name_row, names), spans.row[newest[which]]))
        return Problem(reason, spans.row[which], spans.series[which], action="dropped", warn=False)

    problems = [
        dropped(restated, "it is restated by {winner}, which has a newer vintage."),
        dropped(~stands & ~restated, "it is a duplicate; {winner} stands for these days."),
    ]
    new_value = first | changes(spans.values[:, 0])
    history = None
    if restated.any():
        history = History(spans.take(ends_of(new_value)), rank[new_value], rank[ends_of(new_value)], ~first[new_value])
    return Newest(spans.take(stands), (new_value.cumsum() - 1)[stands], history, problems)
