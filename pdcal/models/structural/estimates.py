"""The structural model's estimates for a batch of windows: the ratio to the pattern in each step.

Each window is modelled in up to four variants: in levels or in logarithms, and with or without longer months holding
more. They are averaged by their evidence, as the kinds and events within each are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import Bools, Floats, Ints, expand, offsets
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Role
from pdcal.models.data import ModelData
from pdcal.models.structural.kinds import FAMILIES, learned_kinds
from pdcal.models.structural.mixture import Layout, average
from pdcal.models.structural.windows import Batch, Windows, step_length

_IN_LOGS, _COUNTS_DAYS = np.array([[False, True, False, True], [False, False, True, True]])
"""The four variants."""
_ODDS_OF_COUNTING_DAYS = 5.0
_LEAST_IN_LOGS = 1e-6
"""As a share of the level. A smaller value is as good as 0."""
_SLIGHT_SHORTFALL = 0.005


class Steps:
    """Each segment cut into equal steps, with more before and after them as far as the solved ranges reach."""

    def __init__(self, batch: Batch, solved: Ranges, data: ModelData) -> None:
        layout, length = batch.layout, step_length(data.cells_per_year)
        years = length / data.cells_per_year
        counts = np.rint(layout.widths / years).clip(1).astype(np.int64)
        # One spare step at each end gives the outermost the same slope, whatever is asked for.
        counts[0] = np.ceil((batch.knots[:, 0] - solved.start).max().clip(0) / length) + 1
        counts[-1] = np.ceil((solved.stop - batch.knots[:, -1]).max().clip(0) / length) + 1
        self.segment, number = expand(0 * counts, counts)

        segment, number = np.append(self.segment, self.segment[-1]), np.append(number, counts[-1])
        before, after = np.maximum(segment - 1, 0), np.minimum(segment, len(layout.knots) - 1)
        share, beyond = number / counts[segment], (before == after) * (number - counts[0] * (segment == 0))
        self.times = layout.knots[before] + share * layout.widths[segment] + beyond * years
        cells = share * (batch.knots[:, after] - batch.knots[:, before]) + beyond * length
        self.edges = batch.knots[:, before] + np.rint(cells).astype(np.int64)
        """In cells, by window."""

        self.in_span = layout.holds.T[self.segment].astype(float)
        """By step and span."""
        self.with_spans = np.diff(layout.integrals(self.times), axis=1) / np.diff(self.times)[:, np.newaxis]
        """The covariances, by part, step and span."""
        edges = self.edges.clip(solved.start[:, np.newaxis], solved.stop[:, np.newaxis])
        self.solved = Ranges(solved.series.repeat(len(self.segment)), edges[:, :-1].ravel(), edges[:, 1:].ravel())
        """The cells of each window's steps that may be asked about. Some have none."""
        self.pattern_totals = data.weights.total(self.solved).reshape(len(edges), -1)


class Estimates(NamedTuple):
    """Means over the variants, by window."""

    ratios: Floats
    """To the pattern, by step, in the data's units."""
    loads: Floats
    """By part and span. With the covariances, they give each part's path as a share of the level."""
    variances: Floats
    """By kind: its weight times its mean factor on the variances."""
    event_sizes: Floats
    event_chances: Floats
    in_logs: Floats
    """The weight of the variants in logarithms."""
    unit: Floats
    """The usual size of the ratio. It is negative where all the ratios are."""


def estimate(batch: Batch, steps: Steps, windows: Windows, data: ModelData, may_be: Bools) -> Estimates:
    """`may_be` says for each window whether it may be in levels, and whether in logarithms."""
    layout, (totals, pattern_totals) = batch.layout, windows.spans.values.T[:, batch.spans]
    ratios = totals / pattern_totals
    # The median keeps a write-off from setting the scale of the years around it.
    unit = np.maximum(np.median(np.abs(ratios), axis=1), 0.05 * np.abs(ratios).mean(axis=1))
    unit[(ratios < 0).all(axis=1)] *= -1
    ratios /= np.where(unit == 0, 1, unit)[:, np.newaxis]
    has_one_sign = (ratios > _LEAST_IN_LOGS).all(axis=1)
    ratios[~may_be[:, 0]] = ratios[~may_be[:, 0]].clip(np.finfo(float).tiny)

    allowed = np.column_stack([may_be[:, 0], may_be[:, 1] & (has_one_sign | ~may_be[:, 0])])[:, _IN_LOGS.astype(int)]
    allowed &= ~_COUNTS_DAYS | _may_count_days(layout, steps, data)[:, np.newaxis]
    window, variant = allowed.nonzero()
    in_logs, counts_days = _IN_LOGS[variant], _COUNTS_DAYS[variant]

    weights = (np.diff(steps.edges) if data.is_stock else steps.pattern_totals)[window].astype(float)
    ratios, days = ratios[window], np.ones((len(window), 1))
    if counts_days.any():
        days = np.where(counts_days[:, np.newaxis], np.diff(MONTH.first_day(steps.edges))[window] * (12 / 365.25), 1)
        days_in_spans = days @ steps.in_span / steps.in_span.sum(axis=0)
        ratios, weights = ratios / days_in_spans, weights * days

    family = np.where(
        in_logs, FAMILIES.index("logs"), np.where(has_one_sign[window], *map(FAMILIES.index, FAMILIES[1:]))
    )
    role = windows.spans.role
    is_remainder = np.zeros(ratios.shape, dtype=bool) if role is None else role[batch.spans[window]] == Role.ESTIMATE
    evidence, paths, *others = _estimate_variants(layout, steps, ratios, weights, family, is_remainder)

    # The evidence is for the model's own terms, so a change of terms brings its Jacobian. The level has none.
    slopes = np.where(in_logs[:, np.newaxis], ratios, 1) * (days_in_spans if counts_days.any() else 1)
    log_weights = np.full(allowed.shape, -np.inf)
    log_weights[allowed] = evidence - np.log(slopes).sum(axis=1) * (1 - 1 / ratios.shape[1])
    shares = special.softmax(log_weights + np.log(_ODDS_OF_COUNTING_DAYS) * _COUNTS_DAYS, axis=1)[allowed]
    mean = sparse.csr_array((shares, np.arange(len(window)), offsets(allowed.sum(axis=1))))
    paths, *others = (mean @ each for each in (paths * days, *others, in_logs))
    return Estimates(paths * unit[:, np.newaxis], *others, unit)


def _may_count_days(layout: Layout, steps: Steps, data: ModelData) -> Bools:
    """For each window. Whole years cannot show it, and a pattern that is not flat has the months' lengths in it."""
    if not data.adds_up or data.cells_per_year != 12 or layout.lengths.min() > 0.99:
        return np.zeros(len(steps.edges), dtype=bool)
    covered = steps.pattern_totals[:, steps.in_span.any(axis=1)]
    return np.ptp(covered, axis=1) <= 1e-9 * covered[:, 0]


def _estimate_variants(
    layout: Layout, steps: Steps, ratios: Floats, weights: Floats, family: Ints, is_remainder: Bools
) -> tuple[Floats, ...]:
    """The log evidence, the steps' ratios, and the next four fields of `Estimates`. Each row is a variant.

    A span's ratio is a mean of its steps' by their `weights`, and not of their logarithms. So the model is given the
    spans' means with the shortfall made up, as in equations 4.1 to 4.3 of the fiscal-quarter paper.
    """
    in_logs, variances = family == FAMILIES.index("logs"), learned_kinds().variances
    span_weights, even = weights @ steps.in_span, np.diff(steps.times)[:, np.newaxis] * steps.in_span / layout.lengths
    with_spans = steps.with_spans.swapaxes(1, 2).reshape(-1, len(steps.segment))

    def own_terms(values: Floats, rows: Bools | slice) -> Floats:
        return np.log(values, out=values.copy(), where=in_logs[rows, np.newaxis])

    def smoothed(z: Floats, kind_loads: Floats, of_events: Floats) -> tuple[Floats, Floats]:
        loads = (variances.T @ kind_loads).reshape(len(z), -1)
        path = loads @ with_spans + of_events
        return path + (z - path @ even).mean(axis=1, keepdims=True), loads

    def as_ratios(path: Floats, rows: Bools | slice) -> tuple[Floats, Floats]:
        """And each span's shortfall."""
        found = np.exp(path.clip(-200, 200), out=path.copy(), where=in_logs[rows, np.newaxis])
        return found, observed[rows] - own_terms((found * weights[rows]) @ steps.in_span / span_weights[rows], rows)

    def modelled(z: Floats, rows: Bools | slice) -> list[Floats]:
        found = average(layout, z - z[:, :1], family[rows], is_remainder[rows])
        kind_loads = layout.loads(z - z[:, :1]) * found.weights[..., np.newaxis]
        has_events = found.chances.any(axis=1)
        kind_loads[has_events] -= (layout.event_loads @ found.sizes[has_events].transpose(1, 2, 0)).transpose(2, 0, 1)
        sizes = found.sizes.sum(axis=1)
        path, loads = smoothed(z, kind_loads, sizes @ layout.shapes(steps.times[:-1], steps.times[1:]).T)
        return [
            found.log_evidence,
            path,
            loads,
            found.squares / (layout.degrees - 2),
            sizes,
            found.chances,
            found.weights,
        ]

    every = slice(None)
    observed = own_terms(ratios, every)
    results = modelled(observed, every)
    found, shortfall = as_ratios(results[1], every)
    again = np.abs(shortfall).max(axis=1) > _SLIGHT_SHORTFALL
    if again.any():
        for result, new in zip(results, modelled((observed + shortfall)[again], again), strict=True):
            result[again] = new
        _, left = as_ratios(results[1][again], again)
        correction, _ = smoothed(left, layout.loads(left) * results[-1][again][..., np.newaxis], 0 * results[1][again])
        found[again], shortfall[again] = as_ratios(results[1][again] + correction, again)

    # What is left is made up within each span.
    spread = shortfall @ (steps.in_span.T / steps.in_span.sum(axis=1).clip(1))
    found = np.where(in_logs[:, np.newaxis], found * np.exp(spread * in_logs[:, np.newaxis]), found + spread)
    return results[0], found, *results[2:-1]
