"""Under `prefer=`, rows of two sources that are subtracted from each other although the sources disagree.

A year is 1,650 under the preferred concept and 1,790 under another, which alone has its nine months, 1,298. The last
quarter then comes to 352 where the other concept gives 492.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import show_known
from pdcal.core.arrays import Bools, Floats, Ints, ends_of
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import Ranges, touching
from pdcal.core.spans import Spans
from pdcal.reading.table import Table
from pdcal.resolve.repeats import row_names
from pdcal.resolve.rounding import as_printed, beyond_rounding

_MIXED = (
    "it overlaps {part}, which comes later in prefer=, and one is subtracted from the other. But their sources "
    "disagree: {preferred} and {other} both cover {days}, and differ by {share:.2%}. Such a difference lands in the "
    "days that are left over. Keep the rows of one source for these days, or list first the one with the shorter rows."
)


class _Twins(NamedTuple):
    """Rows of two ranks that cover the very same days, in pairs."""

    preferred: Spans
    other: Spans


def _newest(spans: Spans, table: Table) -> Spans:
    """One row for each span, in order. The value breaks a tie, so that the order of the rows does not."""
    if not len(spans):
        return spans
    vintage = np.zeros_like(spans.row) if table.vintage is None else table.vintage[spans.row]
    spans = spans.take(np.lexsort((spans.values[:, 0], vintage, spans.stop, spans.start_key)))
    return spans.take(ends_of(spans.opens_a_span()))


def _twins(preferred: Spans, other: Spans) -> _Twins:
    return _Twins(preferred.take(preferred.is_among(other)), other.take(other.is_among(preferred)))


def _disagree(first: Floats, second: Floats) -> Bools:
    """Whether each pair differs by more than rounding."""
    pair = np.tile(np.arange(len(first)), 2)
    return beyond_rounding(first - second, as_printed(np.append(first, second)), np.ones(len(pair)), pair)


def _nearest(rows: Ranges, among: Ranges) -> Ints:
    """For each row, the last of the others in its series that starts before it ends, or else the first that follows."""
    following = among.start_key.searchsorted(rows.stop_key)
    before = np.maximum(following - 1, 0)
    return np.where(among.series[before] == rows.series, before, following)


def _mixed(preferred: Spans, outranked: Spans, standing: Spans, table: Table) -> Problem | None:
    """The preferred rows that overlap standing rows of one lower rank, unless the two are seen to agree there."""
    twins = _twins(preferred, outranked)
    if not len(twins.other):
        return None
    differs = _disagree(twins.preferred.values[:, 0], twins.other.values[:, 0])
    best, other = twins.preferred.take(differs), twins.other.take(differs)
    in_doubt = np.isin(preferred.series, best.series) & ~preferred.is_among(twins.preferred.take(~differs))
    suspects = preferred.take(in_doubt)
    if not len(suspects):
        return None
    suspect, part = touching(suspects, standing)
    suspect, first = np.unique(suspect, return_index=True)
    suspects, parts = suspects.take(suspect), standing.take(part[first])
    example = _nearest(suspects, best)
    best, other = best.take(example), other.take(example)
    figures = np.column_stack([best.values[:, 0], other.values[:, 0]])
    reason = Reason(
        _MIXED,
        part=row_names(parts.row, table),
        preferred=row_names(best.row, table),
        other=row_names(other.row, table),
        days=Each(show_known, best.start, best.stop),
        share=np.ptp(figures, axis=1) / np.abs(figures).max(axis=1),
    )
    return Problem(reason, suspects.row, suspects.series, action="kept")


def mixed_sources(actuals: Spans, outranked: Bools, table: Table) -> list[Problem]:
    """`actuals` are sorted, and `outranked` marks those that gave way to rows earlier in `prefer`."""
    assert table.preference is not None
    rank, problems = table.preference[actuals.row], []
    for column in range(actuals.values.shape[1]):
        rows = replace(actuals, values=actuals.values[:, [column]])
        for level in np.intersect1d(rank[outranked], rank[~outranked]):
            problem = _mixed(
                preferred=_newest(rows.take((rank < level) & ~outranked), table),
                outranked=_newest(rows.take((rank == level) & outranked), table),
                standing=_newest(rows.take((rank == level) & ~outranked), table),
                table=table,
            )
            if problem is not None:
                problems.append(replace(problem, columns=np.full(len(problem), column)))
    return problems
