"""The structural model's posterior, in the data's units."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, is_run_end, is_run_start, mask_of
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, covered_length
from pdcal.models.data import ModelData
from pdcal.models.errors import Errors
from pdcal.models.posterior import Posterior, Spliced
from pdcal.models.structural.errors import Fitted, covariance, errors
from pdcal.models.structural.estimates import Steps, estimate
from pdcal.models.structural.kinds import NOISE, PARTS, SEASON, TREND, learned_kinds
from pdcal.models.structural.mixture import PEAK
from pdcal.models.structural.windows import as_last_steps, batches, cut_into_windows
from pdcal.solver.knots import solve_on_knots
from pdcal.solver.path import Path
from pdcal.solver.sums import Sums
from pdcal.solver.weights import Weights

_EVENTS = np.array(
    [
        "it stands apart from the rest of its series, and is taken to hold a one-off, which is not repeated.",
        "the series is taken to move to a new level here, at once and not gradually.",
    ]
)
_LEAST_NOTED = 0.05
"""An event is noted if it is more likely than not, and its size is over this share of the level."""


class _Solved(NamedTuple):
    path: Path
    fits: list[Fitted]


class StructuralPosterior(Posterior):
    """For one column, in which every span has some weight.

    Series that are `asked_within` no span keep only the steps that no span covers. With `stops_at_zero`, steps below 0
    are raised to it, and the rest of their spans make up for that.
    """

    def __init__(
        self, data: ModelData, log: bool | None = None, asked_within: Bools | None = None, stops_at_zero: bool = False
    ) -> None:
        super().__init__(data)
        self._log, self._stops_at_zero = log, stops_at_zero
        self._crosses = mask_of(data.spans.overlapping(), len(data))
        self._asked_within = self._crosses | (True if asked_within is None or data.is_stock else asked_within)
        spans = replace(data.spans, values=np.column_stack([data.spans.values, data.weights.total(data.spans)]))
        if spans.role is not None:  # only what an estimate leaves over is in doubt
            spans = replace(spans, role=spans.role * ~spans.is_among(data.reported))
        spans = as_last_steps(spans, data.cells_per_year) if data.is_stock else spans
        spans, zones = cut_into_windows(spans, data.cells_per_year)
        if len(zones) > len(data):
            _, _, asked = zones.intersect(data.solved_range)
            is_needed = self._asked_within[zones.series] | (covered_length(data.spans.union(), asked) < asked.length)
            spans, zones = spans.of_series(is_needed), zones.take(is_needed)
        self._spans, self._zones = spans, zones

    @cached_property
    def _solved(self) -> _Solved:
        data, spans, zones = self.data, self._spans, self._zones
        paths, fits = [], []
        for batch in batches(spans, data.cells_per_year):
            zone = zones.take(batch.windows)
            steps = Steps(batch, zone, data)
            # The difference of two crossing spans may be a loss, which has no logarithm.
            may_be_logs = ~self._crosses[zone.series] & (self._log is None)
            found = estimate(batch, steps, spans, data, may_be_logs, must=bool(self._log))
            ratios = found.ratios
            if self._stops_at_zero:
                ratios = _raised_to_zero(ratios, steps, spans.values[batch.spans, 0] != 0)
            paths.append(_path_through(ratios, steps, zone, data, self._asked_within[zone.series]))
            fits.append(
                Fitted(batch._replace(layout=batch.layout.without_factors()), found._replace(ratios=np.empty(0)))
            )
        return _Solved(Path.joined(paths), fits)

    @cached_property
    def _correction(self) -> Path | None:
        """Spans that cross cannot each be met on their own, so the smoothest path makes up what they still miss."""
        if not self._crosses.any():
            return None
        spans = self.data.spans
        crossing, misses = self._crosses[spans.series], np.zeros_like(spans.values)
        misses[crossing] = spans.values[crossing] - self._solved.path.sums(spans.take(crossing))
        return solve_on_knots(spans, misses, None, self.data.weights, self.data.solved_range)

    def mean(self, wanted: Ranges) -> Floats:
        totals = self._solved.path.sums(wanted)
        return totals if self._correction is None else totals + self._correction.sums(wanted)

    def local_minima(self) -> Ranges:
        return self._solved.path.local_minima() if self._correction is None else self.data.solved_range

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        raised = StructuralPosterior(self.data, self._log, self._asked_within, stops_at_zero=True)
        crosses, worked = self._crosses, np.ones(len(self.data), dtype=bool)
        if not crosses.any():
            return raised, worked
        own, series = self.data.of_series(crosses), crosses.nonzero()[0]
        own = replace(own, solved_range=own.spans.observed_range())
        inside = StructuralPosterior(own, self._log, stops_at_zero=True)
        inside_bounded, worked[crosses] = Posterior.above_zero(inside, scale.of_series(series))
        raised._correction = None
        return Spliced(raised, inside_bounded, series, 0 * series, own.solved_range), worked

    def errors(self, wanted: Sums) -> Errors:
        return errors(self, self._zones, self._solved.fits, wanted)

    def covariance(self, wanted: Sums) -> Floats:
        return covariance(self, self._zones, self._solved.fits, wanted)

    def parameters(self) -> dict[str, NDArray[Any]]:
        """From each series' last window. All three sizes are shares of the level."""
        found = np.zeros((4, len(self._zones), 1))
        for batch, estimates in self._solved.fits:
            layout, years = batch.layout, max(np.ceil(batch.layout.widths.sum()), 2)
            months = layout.knots[-1] + np.arange(-12 * years, 1) / 12
            loads = estimates.loads.reshape(len(batch.windows), len(PARTS), -1)
            parts = 12 * np.diff(layout.integrals(months), axis=1) @ loads.transpose(1, 2, 0)
            peaks = layout.shapes(months[:-1], months[1:]) * (layout.event_sort == PEAK) @ estimates.event_sizes.T
            trend, season = parts[TREND].sum(axis=0), parts[SEASON].sum(axis=0) + peaks
            growth, noise = trend[-1] - trend[-13], estimates.variances @ learned_kinds().variances[:, NOISE]
            found[:, batch.windows, 0] = [
                growth + estimates.in_logs * (np.expm1(growth.clip(max=200)) - growth),
                season.std(axis=0),
                np.sqrt(noise.sum(axis=1)) * (estimates.unit != 0),
                estimates.in_logs,
            ]
        trend, season, noise, in_logs = found[:, is_run_end(is_run_start(self._zones.series))]
        return {"trend": trend, "season": season, "noise": noise, "log": in_logs > 0.5}

    def problems(self) -> list[Problem]:
        found = []
        for (layout, _, spans, _), estimates in self._solved.fits:
            is_noted = (estimates.event_chances > 0.5) & (np.abs(estimates.event_sizes) > _LEAST_NOTED)
            window, event = is_noted.nonzero()
            found.append([spans[window, layout.event_span[event]], layout.event_sort[event]])
        at, sort = np.hstack(found)
        events = self._spans.take(at)
        zone = self._zones.take(events.series)
        own = (events.start >= zone.start) & (events.start < zone.stop) & (sort != PEAK)
        return [Problem("event", zone.series[own], events.row[own], event=_EVENTS[sort[own]])]


def _raised_to_zero(ratios: Floats, steps: Steps, has_a_total: Bools) -> Floats:
    raised = np.maximum(ratios, 0)
    before, after = ((each * steps.pattern_totals) @ steps.in_span for each in (ratios, raised))
    excess = 1 - np.divide(before * has_a_total, after, out=np.ones_like(after), where=after > 0).clip(0, 1)
    return raised * (1 - excess @ steps.in_span.T).clip(0)


def _path_through(ratios: Floats, steps: Steps, zone: Ranges, data: ModelData, within: Bools) -> Path:
    """A straight line in each step, so that nothing overshoots beside a jump. Only the zone's steps are kept.

    A stock's lines join its levels. Any other line keeps its step's total, and has the harmonic mean of the slopes
    towards its neighbours, or none at a peak or a trough (van Leer's limiter).
    """
    tiles, start, length = steps.solved, steps.edges[:, :-1], np.diff(steps.edges)
    in_zone = (start >= zone.start[:, np.newaxis]) & (start < zone.stop[:, np.newaxis])
    in_zone &= within[:, np.newaxis] | ~steps.is_covered
    at = (in_zone.ravel() & (tiles.stop > tiles.start)).nonzero()[0]
    tiles, ratio, start, length = tiles.take(at), ratios.take(at), start.take(at), length.take(at)
    pattern_total, moment, _ = data.weights.moments(tiles)

    # The spare steps at the ends are never kept, so each of these has both its neighbours.
    rise, next_rise = ratio - ratios.take(at - 1), ratios.take(at + 1) - ratio
    if data.is_stock:
        slope, centre = rise / length, length
    else:
        is_weighed = steps.is_covered[at % ratios.shape[1]] & (pattern_total > 0)
        centre = np.divide(moment, pattern_total, out=(length + 1) / 2, where=is_weighed)
        is_steady = np.sign(rise) * np.sign(next_rise) > 0
        share = np.divide(next_rise, rise + next_rise, out=np.zeros(len(at)), where=is_steady)
        slope = rise * share / np.maximum(centre, length + 1 - centre)
    level = ratio + slope * (tiles.start - start - centre)
    columns = [level, slope, 0 * slope, level * pattern_total + slope * moment]
    return Path(tiles, data.weights, pattern_total, *(column[:, np.newaxis] for column in columns))
