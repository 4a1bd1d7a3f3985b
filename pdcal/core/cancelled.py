"""Which rows other rows undo. The spans are sorted, and have one column."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, Bools, Ints, changes
from pdcal.core.spans import Spans


def reversed_rows(spans: Spans) -> Bools:
    """The rows for the same days that add up to 0, unless they are all 0."""
    group, values = spans.opens_a_span().cumsum() - 1, spans.values[:, 0]
    gross = np.bincount(group, np.abs(values))
    return ((np.abs(np.bincount(group, values)) <= ROUNDING_ERROR * gross) & (gross > 0))[group]


def replaced_rows(spans: Spans, vintage: Ints) -> Bools:
    """The rows that a newer one overlaps. Those that it merely restates are left for `drop_repeats`."""
    segments = spans.segments()
    row, segment, _ = spans.intersect(segments)
    newest_in_segment = np.full(len(segments), -1)
    np.maximum.at(newest_in_segment, segment, vintage[row])
    stands = vintage == np.maximum.reduceat(newest_in_segment[segment], changes(row).nonzero()[0])
    opens = spans.opens_a_span()
    return ~np.logical_or.reduceat(stands, opens.nonzero()[0])[opens.cumsum() - 1]


def restated_rows(spans: Spans, vintage: Ints) -> Bools:
    """The rows that have a newer one for the same days."""
    opens = spans.opens_a_span()
    return vintage < np.maximum.reduceat(vintage, opens.nonzero()[0])[opens.cumsum() - 1]
