"""Rows whose year seems mistyped: a date or a length far from those of the series' other rows."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, changes, ends_of
from pdcal.core.kinds import Kind
from pdcal.core.problems import Problem, Reason
from pdcal.core.spans import Spans

_TWO_YEARS = 731
_TOO_FAR = (
    "it lies {years:.0f} years from the series' other rows. If a year is mistyped, correct it; if not, give the row a "
    "key of its own in by=."
)
_TOO_LONG = (
    "it is {days:,} days long, and the rows beside it are {usual:,} or less. If a year is mistyped, correct it; if "
    "not, give the row a key of its own in by=."
)


def far_dates(spans: Spans, kind: Kind) -> list[Problem]:
    """The spans are in days."""
    if kind.day is not None:
        return _far_rows(kind.days(spans).sorted())
    return _far_rows(spans) + _long_rows(spans, kind)


def _far_rows(spans: Spans) -> list[Problem]:
    """One or two rows at a series' end, beyond a gap of years that is eight times any step near it."""
    gap = spans.start[1:] - spans.stop[:-1]
    after = (gap > _TWO_YEARS).nonzero()[0] + 1  # the rows that come after such a gap
    after = after[spans.series[after] == spans.series[after - 1]]
    if not len(after):
        return []
    first = changes(spans.series)
    steps = np.append(np.where(first, 0, np.diff(spans.stop, prepend=0)), 0)
    nearby = np.max([steps[after - 1], steps[after + 1], spans.length[after - 1], spans.length[after]], axis=0)
    rows_before = after - spans.series.searchsorted(spans.series[after])
    rows_after = spans.series.searchsorted(spans.series[after], side="right") - after
    lone = (np.minimum(rows_before, rows_after) <= 2) & (rows_before != rows_after)
    suspect = lone & (gap[after - 1] > 8 * nearby)
    at = np.where(rows_before < rows_after, after - 1, after)[suspect]
    reason = Reason(_TOO_FAR, years=gap[after[suspect] - 1] / 365.25)
    return [Problem(reason, spans.row[at], spans.series[at], action="kept")]


def _beside(values: Floats, first: Bools) -> tuple[Floats, Floats]:
    """The values of each row's two neighbours in its series, or NaN."""
    return np.where(first, np.nan, np.roll(values, 1)), np.where(ends_of(first), np.nan, np.roll(values, -1))


def _long_rows(spans: Spans, kind: Kind) -> list[Problem]:
    """A year among months is usual. One that holds no more than a few of them is not, and nor is a span of years."""
    length = spans.length
    if length.max() < max(6 * length.min(), 180):
        return []
    first = changes(spans.series)
    usual = np.fmax(*_beside(length.astype(float), first))
    suspect = (length > _TWO_YEARS) & (length > 24 * usual)
    if kind.adds_up and not kind.running_total:
        rate = np.where(spans.values < 0, np.nan, spans.values).sum(axis=1) / length
        suspect |= (length >= 180) & (length >= 6 * usual) & (4 * rate < np.fmin(*_beside(rate, first)))
    reason = Reason(_TOO_LONG, days=length[suspect], usual=usual[suspect].astype(np.int64))
    return [Problem(reason, spans.row[suspect], spans.series[suspect], action="kept")]
