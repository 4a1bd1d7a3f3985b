"""`Structural`, and its posterior in the data's units.

The error of a sum is each kind's variance, averaged by the kinds' weights. A sum is cut at the knots, and its whole
spans are known. Each part that is left errs by its amount times the error in the model's mean over its time. Parts that
different windows estimate are taken to err independently.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, divide, group_sums, is_run_start, mask_of, occurrences
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.core.ranges import FAR, Ranges, joined
from pdcal.models.base import NAMED, Errors, Model, ModelData, Params, Plan, Posterior
from pdcal.models.structural.kinds import NOISE, PARTS, SEASON, TREND, covariances, learned_kinds
from pdcal.models.structural.mixture import SHIFT, YEARLY_PEAK, Layout
from pdcal.models.structural.windows import (
    Alike,
    Estimates,
    Observed,
    Steps,
    as_last_steps,
    cut_into_windows,
    estimate,
    step_length,
    windows_alike,
)
from pdcal.solver.knots import KnotSolution
from pdcal.solver.path import Path, Tiles
from pdcal.solver.sums import Sums

_EVENTS = np.array(
    [
        "it stands apart from the rest of its series, and is taken to hold a one-off, which is not repeated.",
        "the series is taken to move to a new level here, at once and not gradually.",
    ]
)

_LEAST_NOTED = 0.05
"""An event is noted if it is more likely than not, and its size is over this share of the level."""
_CAUTION = 1.3
"""The factor on all variances. Real seasons are more peaked than Gaussian ones, as December shows."""
_NUMBERS_AT_ONCE = 60_000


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

    above_zero = Posterior.clipped

    def __init__(self, data: ModelData, log: bool | None = None, asked_within: Bools | bool = True) -> None:
        super().__init__(data)
        own, per_year = data.spans, data.grid.per_year
        crosses = mask_of(own.overlapping(), len(data))
        asked_within = crosses | asked_within | bool(data.kind.day)
        is_remainder = own.marked("estimated")
        if is_remainder.any():
            is_remainder = is_remainder & ~own.is_among(data.reported)
        spans = Observed(own.series, own.start, own.stop, own.value, data.weights.total(own), own.row, is_remainder)
        spans, zones = cut_into_windows(as_last_steps(spans, per_year) if data.kind.day else spans, per_year)
        if len(zones) > len(data):
            needed = np.flatnonzero(asked_within[zones.series] | ~own.covers(zones.within(data.solved)))
            spans, zones = spans.of_series(needed), zones.take(needed)
        self._zones, self._fits, tiles = zones, [], []
        for alike in windows_alike(spans, per_year):
            zone = zones.take(alike.windows)
            steps = Steps(alike, zone, data)
            # The difference of two crossing spans may be a loss, which has no logarithm.
            found = estimate(alike, steps, spans, data, ~crosses[zone.series] & (log is None), must=bool(log))
            tiles.append(_tiles_through(found.ratios, steps, zone, data, asked_within[zone.series]))
            self._fits.append(
                (alike._replace(layout=alike.layout.without_factors()), found._replace(ratios=np.empty(0)))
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

    def errors(self, wanted: Sums) -> Errors:
        variances, amounts, in_logs = np.zeros((3, len(wanted)))
        degrees = np.full(len(wanted), 3)
        for layout, estimates, parts in self._parts(wanted):
            degrees[parts.owner] = layout.degrees
            in_logs[parts.owner] = estimates.in_logs[parts.series]
            np.add.at(amounts, parts.owner, parts.amount)
            firsts = np.flatnonzero(parts.is_first | is_run_start(parts.owner))
            cuts = firsts[is_run_start(firsts * layout.degrees // _NUMBERS_AT_ONCE)]
            for own in np.split(np.arange(len(parts)), cuts)[1:]:
                groups = _Groups(layout, estimates, parts.take(own))
                every = np.arange(len(groups.owner))
                np.add.at(variances, groups.owner, groups.covariances(every, every).clip(0))
        std = np.sqrt(variances)
        return Errors(std, degrees, is_exact_std=True, in_logs=in_logs, relative=divide(std, amounts))

    def covariance(self, wanted: Sums) -> Floats:
        found = np.zeros((len(wanted), len(wanted)))
        for layout, estimates, parts in self._parts(wanted):
            for window in np.unique(parts.series):
                groups = _Groups(layout, estimates, parts.take(parts.series == window))
                every = np.arange(len(groups.owner))
                found[np.ix_(groups.owner, groups.owner)] += [
                    groups.covariances(0 * every + one, every) for one in every
                ]
        return found

    def _parts(self, wanted: Sums) -> Iterator[tuple[Layout, Estimates, _Parts]]:
        """For each batch of windows."""
        piece, window, pieces = wanted.pieces.intersect(self._zones)
        order = window.argsort(kind="stable")
        window = window[order]
        for alike, estimates in self._fits:
            layout = Layout(*alike.layout.times)
            row, at = occurrences(window, alike.windows)
            own = replace(pieces.take(order[at]), series=row)
            yield layout, estimates, self._in_segments(alike, estimates, own, wanted.owner_of(piece[order[at]]))

    def _in_segments(self, alike: Alike, estimates: Estimates, pieces: Ranges, owner: Ints) -> _Parts:
        layout, windows, _, knots = alike
        data = self.data
        edges = np.pad(knots, [(0, 0), (1, 1)], constant_values=(-FAR, FAR))
        segments = Ranges(np.arange(len(edges)).repeat(len(layout.widths)), edges[:, :-1].ravel(), edges[:, 1:].ravel())
        piece, place, parts = pieces.intersect(segments)
        segment, whole = place % len(layout.widths), segments.take(place)
        is_span = np.isin(segment, layout.last_knot[layout.last_knot - layout.first_knot == 1]) & (not data.kind.day)

        def amounts(cells: Ranges) -> Floats:
            in_logs = estimates.in_logs[cells.series]
            unit = estimates.unit[cells.series]
            cells = cells.renumbered(self._zones.series[windows])
            return in_logs * self.mean(cells) + (1 - in_logs) * unit * data.weights.total(cells)

        # The errors within a span cancel, also where its amount is spread unevenly over its time.
        amount, total = amounts(parts), amounts(whole.take(is_span))
        even_rest = total * (1 - parts.length / whole.length)[is_span]
        amount[is_span] *= divide(total - amount[is_span], even_rest)

        knot, width = np.maximum(segment - 1, 0), layout.widths[segment]
        years_a_cell = np.where(width > 0, width / whole.length, 1 / data.grid.per_year)
        start, stop = layout.knots[knot] + ([parts.start, parts.stop] - knots[parts.series, knot]) * years_a_cell
        if data.kind.day:
            step = step_length(data.grid.per_year) / data.grid.per_year
            start = stop - np.where(width > 0, width / np.rint(width / step).clip(1), step)
        return _Parts(parts.series, start, stop, owner[piece], segment, amount).take(amount != 0)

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


@dataclass(frozen=True)
class _Parts(Ranges):
    """In order of window and sum. `series` is the window's row in its batch, and time is the model's."""

    start: Any
    stop: Any
    owner: Ints
    segment: Ints
    amount: Floats
    """What an error of 1 in the model's mean comes to."""


class _Groups:
    """The parts of each sum in each window, and the covariances between the errors of such groups."""

    def __init__(self, layout: Layout, estimates: Estimates, parts: _Parts) -> None:
        variances = learned_kinds().variances
        is_first = parts.is_first | is_run_start(parts.owner)
        self.owner = parts.owner[is_first]
        by_kind = estimates.variances[parts.series[is_first]]
        self._parts, self._group = parts, is_first.cumsum() - 1
        self._amount = np.bincount(self._group, parts.amount)
        self._by_part = by_kind @ variances

        # The level drops out of a sum less its amount times the last span's mean, so the covariances are of that.
        times, place = np.unique(np.append(parts.start, parts.stop), return_inverse=True)
        at_start, at_stop = np.split(layout.integrals(times).transpose(1, 2, 0)[place], 2)
        of_parts = ((at_stop - at_start).T * parts.amount / parts.length).T
        with_spans = group_sums(of_parts, self._group, len(self.owner))
        of_last_span = np.multiply.outer(self._amount, layout.between_spans[:, -1].T)
        self._level = ((with_spans - of_last_span / 2)[:, -1] * self._by_part).sum(axis=1)
        self._with_spans = np.tensordot(variances, with_spans - of_last_span, axes=(1, 2))
        """By kind, group and span."""
        self._loads = self._with_spans @ layout.precision * by_kind.T[..., np.newaxis]

        # An event is in doubt where no span settles it. A one-off or a peak may lie anywhere in its segment.
        sizes = estimates.event_sizes[parts.series]
        chances = estimates.event_chances[parts.series].clip(1e-9, 1)
        squares = sizes**2 / (chances + sizes**2 * estimates.in_logs[parts.series, np.newaxis])  # at most 1 in logs
        shapes = layout.shapes(parts.start, parts.stop)
        is_covered = np.any(layout.holds, axis=0)[parts.segment]
        doubts = (shapes * np.sqrt(squares * (1 - chances))).T * parts.amount * ~is_covered
        self._doubts = group_sums(doubts.T, self._group, len(self.owner))
        self._width = layout.widths[parts.segment]
        is_within = (layout.event_sort != SHIFT) & (layout.event_years > self._width[:, np.newaxis] / 2)
        self._spread = (shapes * is_within * squares).sum(axis=1) * is_covered / 2

    def covariances(self, one: Ints, other: Ints) -> Floats:
        """Of some pairs of groups, each pair in one window."""
        pair, first = occurrences(self._group, one)
        again, second = occurrences(self._group, other[pair])
        pair, first = pair[again], first[again]
        a, b = self._parts.take(first), self._parts.take(second)
        prior = np.einsum("pi,ip->i", covariances(a.start, a.stop, b.start, b.stop), self._by_part[one[pair]])
        overlap = (np.minimum(a.stop, b.stop) - np.maximum(a.start, b.start)).clip(0)
        prior += (
            self._spread[first] * (a.segment == b.segment) * (self._width[first] * overlap / a.length / b.length - 1)
        )
        return _CAUTION * (
            np.bincount(pair, prior * a.amount * b.amount)
            - self._amount[one] * self._level[other]
            - self._amount[other] * self._level[one]
            - np.einsum("kgn,kgn->g", self._loads[:, one], self._with_spans[:, other])
            + (self._doubts[one] * self._doubts[other]).sum(axis=1)
        )


NAMED["structural"] = Structural()
