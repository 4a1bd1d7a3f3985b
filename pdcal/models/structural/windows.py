"""Windows of spans, and batches of those that can be worked on together.

The cost of a series is cubic in its spans. So a long one is estimated a stretch at a time, each from the spans in and
around it. Windows with the same dates and pattern have the same covariances, and share their factorisations.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats, Ints, changes, expand, offsets
from pdcal.core.problems import Reason, SeriesError
from pdcal.core.ranges import Ranges

MOST_SPANS = 96
"""In one window. A series with no more than this is estimated whole."""
MOST_STEPS = 3000
_BATCH_SIZE = 1_000_000
"""About how many numbers a batch's largest array holds."""


class Windows(NamedTuple):
    """All three are ranges of places, with an entry for each window."""

    spans: Ranges
    steps: Ranges
    """Those that its spans or its zone hold."""
    zone: Ranges
    """The steps that take their estimates from it. The zones cover all steps, and do not overlap."""


def choose_windows(spans: Ranges, step_counts: Ints) -> Windows:
    """`spans` are ranges of places among the steps."""
    count, zone_size = np.bincount(spans.series), MOST_SPANS // 2
    zones = np.where(count <= MOST_SPANS, 1, -(-count // zone_size))
    series, number = expand(np.zeros_like(zones), zones)
    count, first_span, step_edges = count[series], offsets(count)[series], offsets(step_counts)
    low = first_span + np.clip(number * zone_size - zone_size // 2, 0, np.maximum(count - MOST_SPANS, 0))
    high = low + np.minimum(count, MOST_SPANS)
    zone_start = np.where(number == 0, step_edges[series], spans.start[first_span + number * zone_size])
    zone_stop = np.append(zone_start[1:], step_edges[-1])
    window, span = expand(low, high - low)
    last_stop = np.maximum.reduceat(spans.stop[span], changes(window).nonzero()[0])
    steps = Ranges(series, np.minimum(zone_start, spans.start[low]), np.maximum(zone_stop, last_stop))
    too_long = np.unique(series[steps.length > MOST_STEPS])
    if len(too_long):
        template = "the structural model reaches over at most {years} years at a time. Check the dates and the target."
        raise SeriesError(Reason(template, years=MOST_STEPS // 12), too_long)
    return Windows(Ranges(series, low, high), steps, Ranges(series, zone_start, zone_stop))


def batches(windows: Windows, spans: Ranges, describe_steps: Floats, draws: int) -> Iterator[Ints]:
    """Matrices of window numbers. The windows in a row are alike, and all in a matrix have as many spans.

    Windows are alike if their spans hold the same steps, and `describe_steps` has the same rows for those.
    """
    layouts: dict[bytes, list[int]] = {}
    bounds = np.column_stack([spans.start, spans.stop])
    listed = zip(windows.spans.start, windows.spans.stop, windows.steps.start, windows.steps.stop, strict=True)
    for window, (low, high, first, stop) in enumerate(listed):
        key = (bounds[low:high] - first).tobytes() + describe_steps[first:stop].tobytes()
        layouts.setdefault(key, []).append(window)

    span_counts, step_counts = windows.spans.length, windows.steps.length
    by_shape: dict[tuple[int, int, int], list[list[int]]] = {}
    for alike in layouts.values():
        padded_steps = 1 << int(step_counts[alike[0]]).bit_length()
        by_shape.setdefault((span_counts[alike[0]], len(alike), padded_steps), []).append(alike)
    for (span_count, sharing, padded_steps), rows in by_shape.items():
        size = max(draws * span_count * max(span_count, sharing), padded_steps**2)
        at_once = max(_BATCH_SIZE // size, 1)
        for first in range(0, len(rows), at_once):
            yield np.array(rows[first : first + at_once])
