"""The structural model's estimates for a batch of windows: the ratio to the pattern in each step.

Each window is modelled in up to four variants: in levels or in logarithms, and with or without longer months holding
more. They are averaged by their evidence, as the kinds and events within each are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges
from pdcal.core.ranges import Ranges
from pdcal.models.base import ModelData
from pdcal.models.structural.kinds import LEVELS, LOGS, SIGNED
from pdcal.models.structural.mixture import Average, Layout, average
from pdcal.models.structural.windows import Alike, Observed, step_length

_IN_LOGS, _COUNTS_DAYS = np.array([[False, True, False, True], [False, False, True, True]])
"""The four variants."""
_ODDS_OF_COUNTING_DAYS = 5.0
_LEAST_IN_LOGS = 1e-6
"""As a share of the level. A smaller value is as good as 0."""
_SLIGHT_SHORTFALL = 0.005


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
