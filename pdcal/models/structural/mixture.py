"""The average over kinds and events, for series whose spans lie alike.

Each kind is a Gaussian model of the spans' means. An event adds one more term to it: a one-off in one segment, a
shift of level at one knot, or a peak that comes back each year. Each set that is tried weighs as its evidence.

Arrays are by kind, then by span or event, and last by series, so that numpy's inner loops are long.
"""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import special

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.models.structural.kinds import SCALE_DEGREES, learned_kinds, twice_integrated

ONE_OFF, SHIFT, YEARLY_PEAK = range(3)
_EVENTS_A_YEAR = np.array([[0.004, 0.01, 0.04], [0.004, 0.004, 0.04], [0.6, 0.03, 0.1]])
"""By family and sort of event. A jump in a series of one sign often lasts or recurs, and a loss seldom does."""
_USUAL_EVENT = 0.4
"""The size of a shift, or of a one-off over a year, as a share of the level."""
_FURTHER_EVENTS_A_YEAR = 0.15
"""At least, of each sort, in a series that has had one."""
_ODDS_OF_A_STALE_REMAINDER = 3.0
_MOST_EVENTS = 8

_SURPRISING = 3.5
"""Events are tried where leaving one out gives a residual of so many standard errors."""
_LARGE, _TIMES_A_QUIET_CHANGE = 0.3, 5.0
"""They can hide each other. So they are also tried where it is this large, in itself and beside others."""
_HOPELESS = 9.0
"""No event is added to a set whose log weight is this far below the best."""

_UNSEEN = 1e-6
"""The curvature of an event that the spans cannot show, but for rounding."""
_RIDGE = 1e-14
"""Keeps the covariances positive definite, in spite of rounding, where two spans are almost the same."""


class Layout:
    """Spans in the model's time, and all that follows from their dates alone.

    Their starts and stops are the knots, which cut time into segments. The first and last segments have no end.
    """

    def __init__(self, start: Floats, stop: Floats) -> None:
        self.knots, self.sides, places = np.unique(np.append(start, stop), return_index=True, return_inverse=True)
        """`sides` has each knot's place among the starts and then the stops."""
        self.first_knot, self.last_knot = np.split(places, 2)
        self.times, self.lengths = (start, stop), stop - start
        segment = np.arange(len(self.knots) + 1)
        self.holds = (segment > self.first_knot[:, np.newaxis]) & (segment <= self.last_knot[:, np.newaxis])
        """By span and segment."""
        self.widths = np.concatenate([[0.0], np.diff(self.knots), [0.0]])
        at_knots = self.integrals(self.knots)
        self.between_spans = (at_knots[:, self.last_knot] - at_knots[:, self.first_knot]) / self.lengths[:, np.newaxis]
        self._factorise()
        self._list_events()

    def without_factors(self) -> Layout:
        """For keeping, since those take megabytes."""
        own = copy(self)
        del own.between_spans, own.precision, own.effects, own.event_loads, own.curvature
        return own

    def integrals(self, times: Floats) -> Floats:
        """By part, time and span. Its change over a stretch, per year, is the stretch's covariance with the span."""
        at_knots = twice_integrated(times[:, np.newaxis] - self.knots)
        return (at_knots[..., self.first_knot] - at_knots[..., self.last_knot]) / self.lengths

    def _factorise(self) -> None:
        """The level is free, so only the differences between spans have a likelihood."""
        identity = np.eye(len(self.lengths))
        ridge = _RIDGE * np.abs(self.between_spans).max(axis=(1, 2), keepdims=True) * identity
        differences = np.diff(identity, axis=0)
        by_part = differences @ (self.between_spans + ridge) @ differences.T
        by_kind = np.tensordot(learned_kinds().variances, by_part, axes=1)
        self.precision = differences.T @ np.linalg.inv(by_kind) @ differences
        self.log_determinant = np.linalg.slogdet(by_kind)[1]
        self.degrees = SCALE_DEGREES + len(differences)

    def _list_events(self) -> None:
        """A one-off for each covered segment, a shift between each two, and a peak for each season of a year."""
        covered = np.any(self.holds, axis=0).nonzero()[0]
        years = self.widths[covered]
        is_weekly = 0.01 < np.median(years) < 0.07  # weeks show a peak themselves, and their dates drift
        seasons = covered[(years > 0.07) & (years < 0.51) & (not is_weekly)]
        seasons = seasons[self.knots[seasons] > self.knots[seasons[-1:]] - 0.99]
        self.event_segment = np.concatenate([covered, covered[1:], seasons])
        self.event_sort = np.repeat([ONE_OFF, SHIFT, YEARLY_PEAK], [len(covered), len(covered) - 1, len(seasons)])
        self.event_span = self.holds.argmax(axis=0)[self.event_segment]
        self.event_years = np.concatenate([years, (years[:-1] + years[1:]) / 2, self.widths[seasons]])
        self.usual_variance = _USUAL_EVENT**2 / np.where(self.event_sort == SHIFT, 1, self.event_years)
        self._gap_starts = self.knots[covered[:-1]]
        self.effects = self.shapes(*self.times)
        """On the spans' means, by span and event."""
        self.event_loads = self.precision @ self.effects
        self.curvature = (self.event_loads * self.effects).sum(axis=1)

    def shapes(self, start: Floats, stop: Floats) -> Floats:
        """The mean of each event of size 1 over some stretches, by stretch and event. A gap has half of its shift."""
        times = np.array([start, stop])[..., np.newaxis]
        since, sort = times - self.knots[self.event_segment - 1], self.event_sort
        years_passed = np.floor(since) * (sort == YEARLY_PEAK)
        passed = years_passed * self.event_years + (since - years_passed).clip(0, self.event_years)
        passed[..., sort == SHIFT] = (since[..., sort == SHIFT].clip(0) + (times - self._gap_starts).clip(0)) / 2
        return (passed[1] - passed[0]) / (stop - start)[:, np.newaxis]


class Average(NamedTuple):
    """Means over all kinds and sets of events. These alone have a row for each series."""

    log_evidence: Floats
    variances: Floats
    """By kind: its weight times its mean factor on the variances."""
    loads: Floats
    """By part and span, on one axis. With the covariances, they give each part's path."""
    event_sizes: Floats
    event_chances: Floats


class _Shares(NamedTuple):
    """An average over some sets of events. The three in the middle are each kind's share of a mean."""

    log_evidence: Floats
    weights: Floats
    squares: Floats
    """Of the residuals, with the prior's. Over the degrees of freedom, this is the factor on a kind's variances."""
    sizes: Floats
    """Of each event."""
    chances: Floats
    """By event and series."""


class _Events(NamedTuple):
    """Each kind, once some events have been added to it."""

    log_prior: Floats
    """With the determinant's part of the likelihood."""
    squares: Floats
    scores: Floats
    curvature: Floats
    """A further event's leave-one-out residual is its score over its curvature."""
    odds: Floats
    """By event and series; 0 for those that were added."""
    pivots: Floats
    """The Cholesky factor of the events' precision, with a first axis for those that were added."""
    best: Floats
    """The highest log evidence of any fewer events."""
    large: Floats
    """The size of a residual that calls for an event."""


def average(layout: Layout, means: Floats, family: Ints, is_remainder: Bools) -> Average:
    """Given the spans' means in each row, and which spans an estimate leaves over. Those may well be stale."""
    z = np.ascontiguousarray(means.T - means[:, 0])  # so that a flat series has loads of exactly 0
    loads = (layout.precision.reshape(-1, len(z)) @ z).reshape(-1, *z.shape)
    squares = SCALE_DEGREES + np.maximum(np.einsum("kns,ns->ks", loads, z), 0)
    log_prior = (learned_kinds().log_weights - layout.log_determinant / 2).T[:, family]
    evidence, weights = _normalised(log_prior - layout.degrees / 2 * np.log(squares))

    odds = (_EVENTS_A_YEAR[:, layout.event_sort] * layout.event_years).T[:, family]
    odds[(is_remainder[:, layout.event_span] & (layout.event_sort == ONE_OFF)).T] = _ODDS_OF_A_STALE_REMAINDER
    quiet_change = np.sort(np.abs(np.diff(means)))[:, (len(z) - 2) // 3] if len(z) > 1 else 0 * evidence
    large = np.maximum(_LARGE, _TIMES_A_QUIET_CHANGE * quiet_change)
    kind, series = weights.argmax(axis=0), np.arange(len(means))
    scores = loads[kind, :, series] @ layout.effects
    curvature = layout.curvature[kind]
    tried = _calls_for_an_event(layout, scores.T, curvature.T, squares[kind, series], odds, large).nonzero()[0]

    scores = layout.effects.T @ loads[..., tried]
    sizes, chances = np.zeros((2, *odds.shape))
    found = _Shares(evidence[tried], weights[:, tried], (weights * squares)[:, tried], 0 * scores, chances[:, tried])
    if len(tried):
        of_kinds = log_prior[:, tried], squares[:, tried], scores, layout.curvature[..., np.newaxis]
        none = _Events(*of_kinds, odds[:, tried], np.empty((0, *scores.shape)), evidence[tried], large[tried])
        _merge(found, slice(None), _with_more_events(layout, none))
    squares *= weights
    evidence[tried], weights[:, tried], squares[:, tried], sizes_by_kind, chances[:, tried] = found
    sizes[:, tried] = sizes_by_kind.sum(axis=0)
    loads *= weights[:, np.newaxis]
    loads[..., tried] -= layout.event_loads @ sizes_by_kind
    by_part = np.tensordot(learned_kinds().variances, loads, axes=(0, 0)).reshape(-1, len(means))
    return Average(evidence, squares.T / (layout.degrees - 2), by_part.T, sizes.T, chances.T)


def _calls_for_an_event(
    layout: Layout, scores: Floats, curvature: Floats, squares: Floats, odds: Floats, large: Floats
) -> Bools:
    """For each series, by its likeliest kind: whether some event is expected, or has a large leave-one-out residual."""
    is_surprising = scores**2 * (1 + (layout.degrees - 1) / _SURPRISING**2) > curvature * squares
    is_large = np.abs(scores) > large * curvature
    stands_out = (is_surprising | is_large) & (curvature > _UNSEEN) & (odds > 0)
    return (stands_out | (odds == _ODDS_OF_A_STALE_REMAINDER)).any(axis=0)


def _with_more_events(layout: Layout, events: _Events) -> _Shares:
    """Try every further event. Then add the most promising, and go on from there in the series that call for it."""
    # An event's variance follows its own residual, at a cost in odds. That gives sizes a tail like Cauchy's.
    curvature = np.maximum(events.curvature, _UNSEEN)
    usual_variance = layout.usual_variance[:, np.newaxis]
    variance = usual_variance + (events.scores / curvature) ** 2
    precision = curvature + 1 / variance
    sizes = events.scores / precision
    squares = np.maximum(events.squares[:, np.newaxis] - events.scores * sizes, SCALE_DEGREES)
    with np.errstate(divide="ignore"):
        log_odds = np.log(events.odds * np.sqrt(usual_variance))
    log_prior = events.log_prior[:, np.newaxis] + log_odds - np.log(variance * variance * precision) / 2
    evidence, weights = _normalised(log_prior - layout.degrees / 2 * np.log(squares))
    found = _Shares(
        evidence, weights.sum(axis=1), (weights * squares).sum(axis=1), weights * sizes, weights.sum(axis=0)
    )
    if len(events.pivots) + 1 >= min(_MOST_EVENTS, len(layout.lengths) - 1):
        return found

    # A likely event that explains nothing leads nowhere. The slope keeps rounding from deciding between equals.
    numbers = np.arange(len(usual_variance))[:, np.newaxis]
    series = np.arange(len(evidence))
    promise = (found.sizes * events.scores / squares).sum(axis=0)
    event = (promise * (1 + numbers / 500) - (events.odds == 0)).argmax(axis=0)
    own = ..., event, series
    column = layout.effects.T @ layout.event_loads[..., event]
    column -= np.einsum("akes,aks->kes", events.pivots, events.pivots[own])
    pivot = column / np.sqrt(precision[own])[:, np.newaxis]
    scores = events.scores - column * sizes[own][:, np.newaxis]
    curvature = curvature - pivot**2
    odds = np.maximum(events.odds, _FURTHER_EVENTS_A_YEAR * layout.event_years[:, np.newaxis])
    odds = odds * (events.odds > 0) * (numbers != event)
    kind = weights[own].argmax(axis=0)
    goes_on = (evidence > events.best - _HOPELESS) & _calls_for_an_event(
        layout,
        scores[kind, :, series].T,
        curvature[kind, :, series].T,
        squares[kind, event, series],
        odds,
        events.large,
    )
    if goes_on.any():
        pivots = np.concatenate([events.pivots, [pivot]])
        best = np.maximum(events.best, evidence)
        added = log_prior[own], squares[own], scores, curvature, odds, pivots, best, events.large
        more = _with_more_events(layout, _Events(*(field.compress(goes_on, axis=-1) for field in added)))
        # The added event's size gives way to whatever the later ones explain.
        explained = (column[..., goes_on] * more.sizes).sum(axis=1) / precision[own][:, goes_on]
        there = ..., event[goes_on], np.arange(goes_on.sum())
        more.sizes[there], more.chances[there] = sizes[own][:, goes_on] * more.weights - explained, 1.0
        _merge(found, goes_on, more)
    return found


def _normalised(log_weights: Floats) -> tuple[Floats, Floats]:
    """For each series, the logarithm of its weights' total; and their shares of it."""
    axes = tuple(range(log_weights.ndim - 1))
    top = log_weights.max(axis=axes)
    weights = np.exp(np.maximum(log_weights - top, -100))  # smaller numbers would only slow the arithmetic
    total = weights.sum(axis=axes)
    return top + np.log(total), weights / total


def _merge(found: _Shares, chosen: Bools | slice, other: _Shares) -> None:
    """Take another average, of the chosen series, into the one that was found."""
    share = special.expit(other.log_evidence - found.log_evidence[chosen])
    found.log_evidence[chosen] = np.logaddexp(found.log_evidence[chosen], other.log_evidence)
    for own, theirs in zip(found[1:], other[1:], strict=True):
        own[..., chosen] += (theirs - own[..., chosen]) * share
