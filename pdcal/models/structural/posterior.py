"""The structural model's posterior, in the data's units."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, expand, mark, offsets, slice_sums
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.models.errors import Errors
from pdcal.models.posterior import Posterior
from pdcal.models.structural.errors import MixtureErrors
from pdcal.models.structural.prediction import covariance, predictions
from pdcal.models.structural.priors import NOISE, SEASON, TREND
from pdcal.models.structural.series import StructuralSeries
from pdcal.solver.knots import solve_on_knots
from pdcal.solver.path import Path
from pdcal.solver.sums import Sums
from pdcal.solver.weights import PatternWeights, WeightTable

_MOST_OVERLAPPING_MISS = 0.02
_MOST_SMOOTHED_MISS = 0.1
"""Both are the logarithm of a span's value over its estimated total."""
_ONE_OFF = (
    "it stands far apart from the rows beside it and from its season in other years, so it is taken as a one-off. "
    "Its days keep all of it, and it is not repeated."
)


class _Estimates(NamedTuple):
    """For each step, in the model's own terms."""

    z: Floats
    trend: Floats
    season: Floats
    noise_variance: Floats


class StructuralPosterior(Posterior):
    """For one column, in which every span has some weight."""

    def __init__(self, series: StructuralSeries) -> None:
        super().__init__(series.data)
        self._series = series

    @cached_property
    def _estimates(self) -> _Estimates:
        series, zone = self._series, self._series.windows.zone
        found = _Estimates(*np.zeros((4, len(series.steps))))
        for batch in series.batches():
            mixture, windows = batch.mixture, batch.windows[:, np.newaxis]
            smoothed = mixture.smooth()
            in_logs = series.in_logs[zone.series[windows]]
            if in_logs.any():
                # The mean of the logarithms is below the logarithm of the mean. Make up the difference, as in
                # equations 4.1 to 4.3 of the fiscal-quarter paper.
                path, means = smoothed.path, batch.means.swapaxes(1, 2)
                shortfall = np.log(means @ np.exp(np.clip(path, -300, 300))) - means @ path
                smoothed = mixture.smooth(series.observed[batch.spans] - np.where(in_logs, shortfall, 0.0))
            noise = mixture.mean_variances()[:, NOISE]
            own = (batch.steps >= zone.start[windows]) & (batch.steps < zone.stop[windows])
            own &= batch.is_step[:, :, np.newaxis]
            steps = batch.steps[own]
            found.z[steps] = smoothed.path[own]
            found.trend[steps] = smoothed.parts[:, TREND].sum(axis=1)[own]
            found.season[steps] = smoothed.parts[:, SEASON].sum(axis=1)[own]
            found.noise_variance[steps] = np.broadcast_to(noise[:, np.newaxis], own.shape)[own]
        return found

    def _over_pattern(self) -> Floats:
        """Each step's ratio to the pattern, in its series' unit, before any correction."""
        z, series = self._estimates.z, self._series
        return np.where(series.in_logs[series.steps.series], np.exp(np.clip(z, -300, 300)), z)

    def _misses_in_logs(self) -> Floats:
        """The logarithm of each span's value over its total before any correction, or 0 if it is not in logarithms."""
        series, spans = self._series, self._series.spans
        both = np.column_stack([series.pattern_totals * self._over_pattern(), series.pattern_totals])
        estimated, pattern_total = slice_sums(both, spans.start, spans.stop).T
        in_logs = series.in_logs[spans.series]
        return np.where(in_logs, series.observed - np.log(np.where(in_logs, estimated / pattern_total, 1.0)), 0.0)

    def unsuited_to_logs(self) -> Bools:
        """The series whose spans overlap and are badly missed, as when their differences imply a spike or a loss.

        Such misses fall on the few steps in which two spans differ, so that correcting them would swamp those.
        """
        spans, count = self._series.spans, len(self.data)
        overlapping = mark(spans.overlapping(), count) & self._series.in_logs
        if not overlapping.any():
            return overlapping
        return overlapping & mark(spans.series[np.abs(self._misses_in_logs()) > _MOST_OVERLAPPING_MISS], count)

    @cached_property
    def _step_totals(self) -> Floats:
        """The smoothest correction removes what the spans are still missed by, such as where two windows meet."""
        series, owner = self._series, self._series.steps.series
        in_logs, ratios, log_misses = series.in_logs[owner], self._over_pattern(), self._misses_in_logs()
        # Smoothing a large miss would push the neighbours below 0, so most of it is removed within its own span.
        excess = log_misses - np.clip(log_misses, -_MOST_SMOOTHED_MISS, _MOST_SMOOTHED_MISS)
        far = excess.nonzero()[0]
        span, step = expand(series.spans.start[far], series.spans.length[far])
        ratios[step] *= np.exp(excess[far][span])
        totals = series.pattern_totals * series.unit[owner] * ratios
        misses = self.data.spans.values - slice_sums(totals, series.spans.start, series.spans.stop)[:, np.newaxis]

        # On a grid with one cell for each step, counted from each series' first.
        count = np.bincount(owner)
        first = offsets(count)[:-1]
        shift = first[series.spans.series]
        spans = Ranges(series.spans.series, series.spans.start - shift, series.spans.stop - shift)
        shares = np.where(in_logs, np.abs(totals), series.pattern_totals)
        weights = PatternWeights(WeightTable(shares / np.maximum.reduceat(shares, first)[owner]), first)
        whole = Ranges(np.arange(len(count)), np.zeros_like(count), count)
        _, step = whole.cells()
        return totals + solve_on_knots(spans, misses, None, weights, whole).sums(Ranges(owner, step, step + 1))[:, 0]

    @cached_property
    def _path(self) -> Path | None:
        """On a grid finer than the steps, the smoothest path through their totals."""
        if self.data.cells_per_year <= 12:
            return None
        is_open = self._series.pattern_totals > 0
        steps, totals = self._series.steps.take(is_open), self._step_totals[is_open, np.newaxis]
        return solve_on_knots(steps, totals, None, self.data.weights, self.data.solved_range)

    def mean(self, wanted: Ranges) -> Floats:
        if self._path is not None:
            return self._path.sums(wanted)
        shift = self.data.solved_range.shifts()[wanted.series]
        return slice_sums(self._step_totals[:, np.newaxis], wanted.start + shift, wanted.stop + shift)

    def local_minima(self) -> Ranges:
        return self._series.steps.take(self._step_totals < 0) if self._path is None else self._path.local_minima()

    def parameters(self) -> dict[str, NDArray[Any]]:
        """`trend` is the growth in a year at the series' end. All three are shares of the series' level."""
        series, found, observed = self._series, self._estimates, self._series.spans.observed_range()
        steps, last = series.steps, observed.stop - 1
        earlier = steps.stop_key.searchsorted(steps.stop_key[last] - self.data.cells_per_year)
        earlier = np.maximum(earlier, observed.start)
        middle = (steps.start + steps.stop) / 2 / self.data.cells_per_year
        years = np.where(earlier < last, middle[last] - middle[earlier], np.nan)
        growth = (found.trend[last] - found.trend[earlier]) / years

        def mean_over_spans(values: Floats) -> Floats:
            totals = slice_sums(np.column_stack([values * steps.length, steps.length]), observed.start, observed.stop)
            return totals[:, 0] / totals[:, 1]

        found_by_name = {
            "trend": np.where(series.in_logs, np.expm1(np.minimum(growth, 700)), growth),
            "season": np.sqrt(mean_over_spans(found.season**2)),
            "noise": np.where(series.unit != 0, np.sqrt(mean_over_spans(found.noise_variance)), 0.0),
            "log": series.in_logs,
        }
        return {name: values[:, np.newaxis] for name, values in found_by_name.items()}

    def problems(self) -> list[Problem]:
        spans = self.data.spans.take(self._series.one_offs > 0)
        return [Problem(_ONE_OFF, spans.row, spans.series, action="kept", warn=False)]

    def _unit(self, wanted: Sums) -> Floats:
        """What a change of 1 in a sum's mean of z comes to, in the data's units."""
        linear = wanted.gather(self.data.weights.total(wanted.pieces)) * self._series.unit[wanted.series]
        return np.where(self._series.in_logs[wanted.series], wanted.gather(self.mean(wanted.pieces))[:, 0], linear)

    def errors(self, wanted: Sums) -> Errors:
        if not len(wanted):
            return super().errors(wanted)
        found = predictions(self._series, wanted)
        return MixtureErrors(*found, unit=self._unit(wanted), in_logs=self._series.in_logs[wanted.series])

    def covariance(self, wanted: Sums) -> Floats:
        if not len(wanted):
            return super().covariance(wanted)
        unit = self._unit(wanted)
        return covariance(self._series, wanted) * np.outer(unit, unit)
