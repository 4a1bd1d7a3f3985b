"""`Structural`, and its posterior in the data's units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np

from pdcal.core.arrays import Bools, Floats, divide, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, joined
from pdcal.models.base import NAMED, Errors, Model, ModelData, Params, Plan, Posterior
from pdcal.models.structural.errors import Fitted, covariance, errors
from pdcal.models.structural.estimates import Steps, estimate
from pdcal.models.structural.kinds import NOISE, PARTS, SEASON, TREND, learned_kinds
from pdcal.models.structural.mixture import YEARLY_PEAK
from pdcal.models.structural.windows import Observed, as_last_steps, cut_into_windows, windows_alike
from pdcal.solver.knots import KnotSolution
from pdcal.solver.path import Path, Tiles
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


@dataclass(frozen=True)
class Structural(Model):
    """Learn from the spans how much of a series is trend, season and noise, and estimate each.

    Smoothing takes every movement for a trend, so a holiday quarter spills into the years after it, and a write-off
    into those around it. This model repeats a season, and keeps a one-off or a shift of level where it is. It averages
    over kinds of series that were learned from real ones, and its intervals allow for not knowing the kind.
    `fit(...).params` gives the `trend` (growth in a year at the end), the `season` and the `noise` (in a month) as
    shares of the level.

    Parameters
    ----------
    log : "auto" or bool, default "auto"
        Model the logarithms, so that the parts multiply. By default both ways are averaged, by how well each fits, for
        a series whose values have one sign and whose spans do not cross.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([100, 100, 100, 160] * 3, pd.period_range("2022Q1", periods=12, freq="Q-JUN"))
    >>> quarters = pd.period_range("2024Q3", periods=4, freq="Q")
    >>> sales.calendarize.to(quarters, method="structural", incomplete="estimate").round(-1).tolist()
    [100.0, 100.0, 100.0, 160.0]
    """

    log: bool | Literal["auto"] = "auto"

    def __post_init__(self) -> None:
        if not isinstance(self.log, bool | np.bool_) and not (isinstance(self.log, str) and self.log == "auto"):
            raise CalendarizeError(f"log={self.log!r} must be True, False or 'auto'.")

    def plan(self) -> Plan:
        return Plan(batch_by="spans")

    def condition(self, data: ModelData, params: Params) -> Posterior:
        """There is nothing for `fit` to estimate, since the variances are averaged over and not chosen."""
        data = data.in_proportion("structural", exact=True)
        log = None if self.log == "auto" else bool(self.log)
        data.spans.require((data.spans.value > 0) | (not log), "not_positive", argument="log=True")
        return StructuralPosterior(data, log)


class StructuralPosterior(Posterior):
    """Every span must have some weight. Series that are `asked_within` no span keep only the steps that none covers."""

    def __init__(self, data: ModelData, log: bool | None = None, asked_within: Bools | bool = True) -> None:
        super().__init__(data)
        own, per_year = data.spans, data.grid.per_year
        crosses = mask_of(own.overlapping(), len(data))
        asked_within = crosses | asked_within | bool(data.kind.day)
        is_remainder = (
            own.marked("estimated") if own.estimated is None else own.estimated & ~own.is_among(data.reported)
        )
        spans = Observed(own.series, own.start, own.stop, own.value, data.weights.total(own), own.row, is_remainder)
        spans, zones = cut_into_windows(as_last_steps(spans, per_year) if data.kind.day else spans, per_year)
        if len(zones) > len(data):
            asked = zones.within(data.solved)
            needed = np.flatnonzero(asked_within[zones.series] | ~own.covers(asked))
            spans, zones = spans.of_series(needed), zones.take(needed)
        self._zones, self._fits, tiles = zones, [], []
        for alike in windows_alike(spans, per_year):
            zone = zones.take(alike.windows)
            steps = Steps(alike, zone, data)
            # The difference of two crossing spans may be a loss, which has no logarithm.
            found = estimate(alike, steps, spans, data, ~crosses[zone.series] & (log is None), must=bool(log))
            tiles.append(_tiles_through(found.ratios, steps, zone, data, asked_within[zone.series]))
            self._fits.append(
                Fitted(alike._replace(layout=alike.layout.without_factors()), found._replace(ratios=np.empty(0)))
            )
        self._paths = [Path(joined(tiles).sorted(), data.weights)]
        if crosses.any():  # such spans cannot each be met on their own, so the smoothest path makes up what they miss
            misses, is_crossing = np.zeros(len(own)), crosses[own.series]
            misses[is_crossing] = own.value[is_crossing] - self.mean(own.take(is_crossing))
            self._paths.append(KnotSolution(replace(own, value=misses), data.weights).path)
        self.problems.append(self._events(spans))

    def mean(self, wanted: Ranges) -> Floats:
        return reduce(np.add, [path.sums(wanted) for path in self._paths])

    def local_minima(self) -> Ranges:
        return self._paths[0].local_minima() if len(self._paths) == 1 else self.data.solved

    def above_zero(self, scale: Weights) -> tuple[Posterior, Bools]:
        return self.clipped(scale)

    def errors(self, wanted: Sums) -> Errors:
        return errors(self, self._zones, self._fits, wanted)

    def covariance(self, wanted: Sums) -> Floats:
        return covariance(self, self._zones, self._fits, wanted)

    def parameters(self) -> Params:
        """From each series' last window. All three sizes are shares of the level."""
        found = np.zeros((4, len(self._zones)))
        for alike, estimates in self._fits:
            layout, years = alike.layout, max(np.ceil(alike.layout.widths.sum()), 2)
            months = layout.knots[-1] + np.arange(-12 * years, 1) / 12
            loads = estimates.loads.reshape(len(alike.windows), len(PARTS), -1)
            parts = 12 * np.diff(layout.integrals(months), axis=1) @ loads.transpose(1, 2, 0)
            peaks = (
                layout.shapes(months[:-1], months[1:]) * (layout.event_sort == YEARLY_PEAK) @ estimates.event_sizes.T
            )
            trend = parts[TREND].sum(axis=0)
            season = parts[SEASON].sum(axis=0) + peaks
            growth = trend[-1] - trend[-13]
            noise = estimates.variances @ learned_kinds().variances[:, NOISE]
            found[:, alike.windows] = [
                growth + estimates.in_logs * (np.expm1(growth.clip(max=200)) - growth),
                season.std(axis=0),
                np.sqrt(noise.sum(axis=1)) * (estimates.unit != 0),
                estimates.in_logs,
            ]
        trend, season, noise, in_logs = found[:, self._zones.is_last]
        return {"trend": trend, "season": season, "noise": noise, "log": in_logs > 0.5}

    def _events(self, spans: Observed) -> Problem:
        found = []
        for (layout, _, places, _), estimates in self._fits:
            window, event = ((estimates.event_chances > 0.5) & (np.abs(estimates.event_sizes) > _LEAST_NOTED)).nonzero()
            found.append([places[window, layout.event_span[event]], layout.event_sort[event]])
        at, sort = np.hstack(found)
        events = spans.take(at)
        zone = self._zones.take(events.series)
        own = (events.start >= zone.start) & (events.start < zone.stop) & (sort != YEARLY_PEAK)
        return Problem("event", zone.series[own], events.row[own], event=_EVENTS[sort[own]])


def _tiles_through(ratios: Floats, steps: Steps, zone: Ranges, data: ModelData, within: Bools) -> Tiles:
    """A straight line in each step, so that nothing overshoots beside a jump. Only the zone's steps are kept.

    A stock's lines join its levels. Any other line keeps its step's total, and has the harmonic mean of the slopes
    towards its neighbours, or none at a peak or a trough (van Leer's limiter).
    """
    tiles = steps.solved
    start = steps.edges[:, :-1]
    length = np.diff(steps.edges)
    in_zone = (start >= zone.start[:, np.newaxis]) & (start < zone.stop[:, np.newaxis])
    in_zone &= within[:, np.newaxis] | ~steps.is_covered
    at = np.flatnonzero(in_zone.ravel() & (tiles.stop > tiles.start))
    tiles = tiles.take(at)
    ratio = ratios.take(at)
    start = start.take(at)
    length = length.take(at)
    pattern_total, moment, _ = data.weights.moments(tiles)

    # The spare steps at the ends are never kept, so each of these has both its neighbours.
    rise = ratio - ratios.take(at - 1)
    next_rise = ratios.take(at + 1) - ratio
    if data.kind.day:
        slope, centre = rise / length, length
    else:
        is_covered = steps.is_covered[at % ratios.shape[1]]
        centre = divide(moment, pattern_total * is_covered, (length + 1) / 2)
        is_steady = np.sign(rise) * np.sign(next_rise) > 0
        share = divide(next_rise, (rise + next_rise) * is_steady)
        slope = rise * share / np.maximum(centre, length + 1 - centre)
    level = ratio + slope * (tiles.start - start - centre)
    total = level * pattern_total + slope * moment
    return Tiles(tiles.series, tiles.start, tiles.stop, pattern_total, level, slope, 0 * slope, total)


NAMED["structural"] = Structural()
