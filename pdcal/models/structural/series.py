"""Series in the structural model's own terms, and the mixtures that their windows give."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, expand, slice_sums
from pdcal.models.data import ModelData
from pdcal.models.structural.covariances import Covariances
from pdcal.models.structural.mixture import Mixture
from pdcal.models.structural.one_offs import one_off_sizes
from pdcal.models.structural.priors import DRAWS, PRIORS
from pdcal.models.structural.steps import cut_into_steps, in_steps
from pdcal.models.structural.windows import Windows, batches, choose_windows


class Batch(NamedTuple):
    windows: Ints
    """By layout and series."""
    steps: Ints
    """The places of the windows' steps, by layout, step and series. A shorter window repeats its last."""
    is_step: Bools
    """False for such a repeat, by layout and step."""
    spans: Ints
    """The places of the windows' spans, by layout, span and series."""
    means: Floats
    """The weights of each span's mean, by layout, step and span."""
    mixture: Mixture


class StructuralSeries:
    """One column, in which every span has some weight. The model is of `z`, the ratio to the pattern.

    That ratio is divided by the series' `unit`, and then taken in logarithms where `in_logs` says so.
    """

    def __init__(self, data: ModelData, in_logs: Bools, is_mirrored: Bools) -> None:
        self.data, self.in_logs, spans = data, in_logs, data.spans
        self.steps = cut_into_steps(spans, data.solved_range, data.cells_per_year)
        self.pattern_totals = data.weights.total(self.steps)
        self.spans = in_steps(spans, self.steps)
        self.windows = choose_windows(self.spans, np.bincount(self.steps.series))

        ratio = spans.values[:, 0] / slice_sums(self.pattern_totals, self.spans.start, self.spans.stop)
        mean_size = np.bincount(spans.series, np.abs(ratio)) / np.bincount(spans.series)
        self.unit = np.where(is_mirrored, -mean_size, mean_size)
        """A negative unit mirrors a series whose values are all below 0, so that it has logarithms."""
        ratio /= np.where(self.unit != 0, self.unit, 1.0)[spans.series]
        self.observed = np.log(ratio, out=ratio, where=in_logs[spans.series])

        # The noise has a variance of 1 over a month or, where every span is one cell as a stock's is, over a cell.
        all_single = np.maximum.reduceat(spans.length, changes(spans.series).nonzero()[0]) == 1
        unit_length = np.where(all_single & (data.cells_per_year > 12), 1, data.cells_per_year / 12)
        self.noise = unit_length[self.steps.series] / self.steps.length
        self.one_offs = one_off_sizes(spans, self.observed, data.cells_per_year)
        span, step = expand(self.spans.start, self.spans.length * (self.one_offs > 0))
        usual_variance = PRIORS["noise"].median ** 2 * unit_length[spans.series[span]] / spans.length[span]
        self.noise[step] *= self.one_offs[span] ** 2 / usual_variance

    def batches(self, wanted: Bools | None = None) -> Iterator[Batch]:
        """Of all the windows, or of those wanted."""
        numbers = np.arange(len(self.windows.zone)) if wanted is None else wanted.nonzero()[0]
        chosen = Windows(*(ranges.take(numbers) for ranges in self.windows))
        description = np.column_stack([self.steps.start, self.steps.stop, self.pattern_totals, self.noise])
        for batch in batches(chosen, self.spans, description, DRAWS):
            yield self._batch(numbers[batch])

    def _batch(self, windows: Ints) -> Batch:
        own_steps, own_spans = self.windows.steps, self.windows.spans
        step_count = (own_steps.stop[windows] - own_steps.start[windows])[:, :1]
        number = np.arange(step_count.max())
        steps = own_steps.start[windows][:, np.newaxis] + np.minimum(number, step_count - 1)[:, :, np.newaxis]
        span_count = own_spans.stop[windows[0, 0]] - own_spans.start[windows[0, 0]]
        spans = own_spans.start[windows][:, np.newaxis] + np.arange(span_count)[:, np.newaxis]

        # The first series of each layout stands for the rest.
        step, span, is_step = steps[:, :, :1], spans[:, np.newaxis, :, 0], number < step_count
        inside = (step >= self.spans.start[span]) & (step < self.spans.stop[span]) & is_step[:, :, np.newaxis]
        means = inside * self.pattern_totals[step]
        means /= means.sum(axis=1, keepdims=True)
        step = step[:, :, 0]
        middle = (self.steps.start[step] + self.steps.stop[step]) / 2
        time = (middle - self.data.spans.start[span[:, :, 0]]) / self.data.cells_per_year
        covariances = Covariances(time, self.noise[step], self.data.cells_per_year)
        return Batch(windows, steps, is_step, spans, means, Mixture(covariances, means, self.observed[spans]))
