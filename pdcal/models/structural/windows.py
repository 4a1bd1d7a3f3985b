"""The structural model's windows of spans, and its estimates in each: the ratio to the pattern in each step.

The model's cost is cubic in the spans, and nearly all of it depends on their dates alone. So a long series is estimated
a stretch at a time, and dates that are nearly whole months apart are taken to be so. Years of 52 or 53 weeks, quarters
of 13 or 14, and monthly bills then share their factorisations, whenever they start.

Each window is modelled in up to four variants: in levels or in logarithms, and with or without longer months holding
more. They are averaged by their evidence, as the kinds and events within each are.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import (
    Bools,
    Floats,
    Ints,
    concatenated_ranges,
    next_of,
    previous_of,
    slice_sums,
)
from pdcal.core.ranges import FAR, Ranges
from pdcal.models.base import ModelData
from pdcal.models.structural.kinds import LEVELS, LOGS, SIGNED
from pdcal.models.structural.mixture import Average, Layout, average


@dataclass(frozen=True)
class Observed(Ranges):
    """Spans as the model takes them."""

    value: Floats
    pattern_total: Floats
    row: Ints
    is_remainder: Bools
    """Whether it is what an estimate leaves over, which may be stale."""


_ZONE, _NEAR, _DISTANT = 48, 12, 24
"""A series of over two zones is cut into zones. Each sees some spans either side, and some months beyond those."""

_NEARLY = 0.2
"""Dates are moved to whole months if no segment's length changes by more than this share."""

_BATCH_SIZE = 8000
"""About how many spans are worked on at once, which keeps the arrays in the processor's cache."""
_IN_LOGS, _COUNTS_DAYS = np.array([[False, True, False, True], [False, False, True, True]])
"""The four variants."""
_ODDS_OF_COUNTING_DAYS = 5.0
_LEAST_IN_LOGS = 1e-6
"""As a share of the level. A smaller value is as good as 0."""
_SLIGHT_SHORTFALL = 0.005


class Alike(NamedTuple):
    """A batch of windows that share a layout."""

    layout: Layout
    windows: Ints
    spans: Ints
    """Their places among the windows' spans, by window and span."""
    knots: Ints
    """The cell at each of the layout's knots, by window and knot."""


def step_length(cells_per_year: float) -> float:
    """The model estimates steps of about a month, or whole cells where those are longer. This is in cells."""
    return max(cells_per_year / 12, 1)


def as_last_steps(levels: Observed, cells_per_year: float) -> Observed:
    """A stock's level stands for the mean of the step that ends with it."""
    step, is_first = step_length(cells_per_year), levels.is_first
    since = np.where(is_first, next_of(levels.stop) - levels.stop, levels.stop - previous_of(levels.stop))
    since = np.where(is_first & levels.is_last, step, np.maximum(since, 1))
    return replace(levels, start=levels.stop - np.rint(since / np.maximum(np.rint(since / step), 1)).astype(np.int64))


def cut_into_windows(spans: Observed, cells_per_year: float) -> tuple[Observed, Ranges]:
    """Each window's spans, as a series of their own; and its zone, the cells that take their estimates from it.

    Distant spans are joined into months, so that a window of days or weeks still sees the season.
    """
    count = spans.counts()
    in_a_month = cells_per_year / 12 * count / spans.observed_range().length
    fewer = np.where(in_a_month < 0.15, 3, 1)  # a year has many steps, and shows no season
    first = spans.firsts
    zone_count = -(-count * fewer // _ZONE)
    zone_count[zone_count == 2] = 1
    series, zone = concatenated_ranges(0 * count, zone_count)
    low, high = (count[series] * side // zone_count[series] for side in (zone, zone + 1))
    start = np.where(zone == 0, -FAR, spans.start[first[series] + low])
    zones = Ranges(series, start, np.where(high == count[series], FAR, next_of(start)))
    if len(zones) == len(count):
        return spans, zones

    low, high = low - _NEAR // fewer[series], high + _NEAR // fewer[series]
    window, cut = concatenated_ranges(low - _DISTANT, high - low + 2 * _DISTANT + 1)
    near, own = np.clip(cut, low[window], high[window]), series[window]
    distant = (cut - near) * np.where(in_a_month > 0.7, in_a_month.round(), in_a_month)[own]
    cut = first[own] + np.clip(near + distant.astype(np.int64), 0, count[own])
    at = np.flatnonzero((window[1:] == window[:-1]) & (cut[1:] > cut[:-1]))
    low, high = cut[at], cut[at + 1]
    value, pattern_total = (slice_sums(own, low, high) for own in (spans.value, spans.pattern_total))
    return replace(
        spans.take(high - 1), series=window[at], start=spans.start[low], value=value, pattern_total=pattern_total
    ), zones


def windows_alike(spans: Ranges, cells_per_year: float) -> Iterator[Alike]:
    counts = spans.counts()
    first = spans.firsts
    for count in np.unique(counts):
        windows = np.flatnonzero(counts == count)
        places = first[windows, np.newaxis] + np.arange(count)
        cells = np.hstack([spans.start[places], spans.stop[places]])
        alike: dict[bytes, list[int]] = {}
        for number, times in enumerate(_model_times(cells, cells_per_year)):
            alike.setdefault(times.tobytes(), []).append(number)
        for key, numbers in alike.items():
            layout = Layout(*np.split(np.frombuffer(key), 2))
            at_once = _BATCH_SIZE // count
            for low in range(0, len(numbers), at_once):
                own = numbers[low : low + at_once]
                yield Alike(layout, windows[own], places[own], cells[own][:, layout.sides])


def _model_times(cells: Ints, cells_per_year: float) -> Floats:
    """Years since each row's last cell."""
    months = (cells - cells[:, -1:]) * (12 / cells_per_year)
    if cells_per_year > 24:
        in_order = np.sort(months, axis=1)
        lengths = np.diff(in_order, axis=1)
        is_near = (np.abs(np.diff(np.rint(in_order), axis=1) - lengths) <= _NEARLY * lengths).all(axis=1)
        months[is_near] = np.rint(months[is_near])
    return months / 12


class Steps:
    """Each segment cut into equal steps, with more before and after them as far as the zones are solved."""

    def __init__(self, alike: Alike, zone: Ranges, data: ModelData) -> None:
        solved = data.solved.take(zone.series)
        layout, length = alike.layout, step_length(data.grid.per_year)
        years = length / data.grid.per_year
        counts = np.rint(layout.widths / years).clip(1).astype(np.int64)
        # One spare step at each end gives the outermost the same slope, whatever is asked for.
        counts[0] = np.ceil((alike.knots[:, 0] - np.maximum(solved.start, zone.start)).max().clip(0) / length) + 1
        counts[-1] = np.ceil((np.minimum(solved.stop, zone.stop) - alike.knots[:, -1]).max().clip(0) / length) + 1
        self.segment, number = concatenated_ranges(0 * counts, counts)

        segment = np.append(self.segment, self.segment[-1])
        number = np.append(number, counts[-1])
        before = np.maximum(segment - 1, 0)
        after = np.minimum(segment, len(layout.knots) - 1)
        share = number / counts[segment]
        beyond = (before == after) * (number - counts[0] * (segment == 0))
        self.times = layout.knots[before] + share * layout.widths[segment] + beyond * years
        cells = share * (alike.knots[:, after] - alike.knots[:, before]) + beyond * length
        self.edges = alike.knots[:, before] + np.rint(cells).astype(np.int64)
        """In cells, by window."""

        self.in_span = layout.holds.T[self.segment].astype(float)
        """By step and span."""
        self.is_covered = np.any(self.in_span, axis=1)
        lengths = np.diff(self.times)
        with_spans = np.diff(layout.integrals(self.times), axis=1).swapaxes(1, 2).reshape(-1, len(lengths)) / lengths
        self.basis = np.vstack([with_spans, layout.shapes(self.times[:-1], self.times[1:]).T])
        """The steps' path for a 1 in each load and each event's size, with a level that leaves the spans' mean at 0."""
        self.basis -= self.basis @ (lengths * (self.in_span / layout.lengths).mean(axis=1))[:, np.newaxis]

        edges = self.edges.clip(solved.start[:, np.newaxis], solved.stop[:, np.newaxis])
        self.solved = Ranges(solved.series.repeat(len(self.segment)), edges[:, :-1].ravel(), edges[:, 1:].ravel())
        """The cells of each window's steps that may be asked about. Some have none."""
        self.pattern_totals = data.weights.total(self.solved).reshape(len(edges), -1)


class Estimates(NamedTuple):
    """Means over the variants, by window."""

    ratios: Floats
    """To the pattern, by step, in the data's units."""
    variances: Floats
    loads: Floats
    event_sizes: Floats
    event_chances: Floats
    """These four are as in `Average`."""
    in_logs: Floats
    """The weight of the variants in logarithms."""
    unit: Floats
    """The usual size of the ratio. It is negative where all the ratios are."""


def estimate(alike: Alike, steps: Steps, spans: Observed, data: ModelData, may_be_logs: Bools, must: bool) -> Estimates:
    """`spans` are those of all windows.

    Windows that `may_be_logs` are modelled in logarithms and in levels. With `must`, all are in logarithms alone.
    """
    layout = alike.layout
    ratios = spans.value[alike.spans] / spans.pattern_total[alike.spans]
    # The median keeps a write-off from setting the scale of the years around it.
    unit = np.maximum(np.median(np.abs(ratios), axis=1), 0.05 * np.abs(ratios).mean(axis=1))
    unit[(ratios < 0).all(axis=1)] *= -1
    ratios /= np.where(unit == 0, 1, unit)[:, np.newaxis]
    has_one_sign = np.all(ratios > _LEAST_IN_LOGS, axis=1)

    allowed = np.where(_IN_LOGS, (may_be_logs & has_one_sign | must)[:, np.newaxis], not must)
    allowed &= ~_COUNTS_DAYS | _may_count_days(ratios, layout, steps, data)
    window, variant = allowed.nonzero()
    in_logs = _IN_LOGS[variant]
    counts_days = _COUNTS_DAYS[variant, np.newaxis]
    family = np.where(in_logs, LOGS, np.where(has_one_sign[window], LEVELS, SIGNED))

    days = days_in_spans = np.ones((len(window), 1))
    if counts_days.any():
        days = np.where(counts_days, np.diff(MONTH.first_day(steps.edges))[window] * (12 / 365.25), 1)
        days_in_spans = days @ steps.in_span / steps.in_span.sum(axis=0)
    ratios = ratios[window] / days_in_spans
    weights = (np.diff(steps.edges) if data.kind.day else steps.pattern_totals)[window] * days
    is_remainder = spans.is_remainder[alike.spans[window]]
    paths, (evidence, *others) = _estimate_variants(layout, steps, ratios, weights, family, is_remainder)

    # The evidence is for the model's own terms, so a change of terms brings its Jacobian. The level has none.
    slopes = np.where(in_logs[:, np.newaxis], ratios, 1) * days_in_spans
    log_weights = np.full(allowed.shape, -np.inf)
    log_weights[allowed] = evidence - np.log(slopes).sum(axis=1) * (1 - 1 / ratios.shape[1])
    shares = special.softmax(log_weights + np.log(_ODDS_OF_COUNTING_DAYS) * _COUNTS_DAYS, axis=1)[allowed]
    mean = sparse.csr_array((shares, (window, np.arange(len(window)))))
    return Estimates._make(
        [mean @ (paths * days * unit[window, np.newaxis]), *(mean @ each for each in (*others, in_logs)), unit]
    )


def _may_count_days(ratios: Floats, layout: Layout, steps: Steps, data: ModelData) -> Bools | bool:
    """As a column. Whole years and equal values cannot show it, and a pattern that is not flat has it built in."""
    if not data.kind.adds_up or data.grid.per_year != 12 or layout.lengths.min() > 0.99:
        return False
    covered = steps.pattern_totals[:, steps.is_covered]
    return ((np.ptp(covered, axis=1) <= 1e-9 * covered[:, 0]) & (np.ptp(ratios, axis=1) > 1e-12))[:, np.newaxis]


def _estimate_variants(
    layout: Layout, steps: Steps, ratios: Floats, weights: Floats, family: Ints, is_remainder: Bools
) -> tuple[Floats, Average]:
    """The steps' ratios, and the average behind them. Each row is a variant.

    A span's ratio is a mean of its steps' by their `weights`, and not of their logarithms. So the model is given the
    spans' means again with the shortfall made up, as in equations 4.1 to 4.3 of the fiscal-quarter paper.
    """
    in_logs = (family == LOGS)[:, np.newaxis]
    span_weights = weights @ steps.in_span
    observed = np.log(ratios, out=ratios.copy(), where=in_logs)

    def as_ratios(z: Floats, result: Average, rows: Bools | slice) -> tuple[Floats, Floats]:
        """And each span's shortfall."""
        path = np.hstack([result.loads, result.event_sizes]) @ steps.basis + z.mean(axis=1, keepdims=True)
        found = np.where(in_logs[rows], np.exp(path.clip(-200, 200)), path)
        means = (found * weights[rows]) @ steps.in_span / span_weights[rows]
        return found, observed[rows] - np.log(means, out=means, where=in_logs[rows])

    result = average(layout, observed, family, is_remainder)
    found, shortfall = as_ratios(observed, result, slice(None))
    again = np.abs(shortfall).max(axis=1) > _SLIGHT_SHORTFALL
    if again.any():
        z = (observed + shortfall)[again]
        second = average(layout, z, family[again], is_remainder[again])
        for old, new in zip(result, second, strict=True):
            old[again] = new
        found[again], shortfall[again] = as_ratios(z, second, again)

    # What is left is made up within each span.
    spread = steps.in_span.T / steps.in_span.sum(axis=1).clip(1)
    found *= np.exp((shortfall * in_logs) @ spread)
    found += (shortfall * ~in_logs) @ spread
    return found, result
