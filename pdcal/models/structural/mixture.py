"""The average over kinds and events, for series whose spans lie alike.

Each kind is a Gaussian model of the spans' means. An event adds one more term to it: a one-off in one segment, a
shift of level at one knot, or a peak that comes back each year. Every combination that is tried weighs as its prior times its marginal likelihood.

Arrays are by series, then by kind, and then by span or event.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.models.structural.kinds import SCALE_DEGREES, learned_kinds, twice_integrated

ONE_OFF, SHIFT, PEAK = range(3)
_EVENTS_A_YEAR = np.array([[0.004, 0.01, 0.04], [0.004, 0.004, 0.04], [0.6, 0.03, 0.1]])
"""By family and sort of event. A jump in a series of one sign often lasts or recurs, and a loss seldom does."""
_USUAL_EVENT = 0.4
"""The size of a shift, or of a one-off over a year, as a share of the level."""
_ODDS_OF_A_STALE_REMAINDER = 3.0
_MOST_EVENTS = 8

_SURPRISING_RESIDUAL, _LARGE_RESIDUAL = 3.0, 0.5
"""Events are tried where leaving one out gives so many standard errors, or so large a share of the level."""
_HOPELESS = 9.0
"""No event is added to a set whose log weight is this far below the best."""

_RIDGE = 1e-14
"""Keeps the covariances positive definite, in spite of rounding, where two spans are almost the same."""


class Layout:
    """Spans in the model's time, and all that follows from their dates alone.

    Their starts and stops are the knots, which cut time into segments. The first and last segments have no end.
    """

    def __init__(self, start: Floats, stop: Floats) -> None:
        self.knots, places = np.unique(np.append(start, stop), return_inverse=True)
        self.first_knot, self.last_knot = np.split(places, 2)
        self.lengths = stop - start
        segment = np.arange(len(self.knots) + 1)
        self.holds = (segment > self.first_knot[:, np.newaxis]) & (segment <= self.last_knot[:, np.newaxis])
        """By span and segment."""
        self.widths = np.concatenate([[0.0], np.diff(self.knots), [0.0]])
        at_knots = self.integrals(self.knots)
        self.between_spans = (at_knots[:, self.last_knot] - at_knots[:, self.first_knot]) / self.lengths[:, np.newaxis]
        self._factorise()
        self._list_events()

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
        covered = self.holds.any(axis=0).nonzero()[0]
        years = self.widths[covered]
        seasons = covered[(years > 0.07) & (years < 0.51)]
        seasons = seasons[self.knots[seasons] > self.knots[seasons[-1:]] - 0.99]
        self.event_segment = np.concatenate([covered, covered[1:], seasons])
        self.event_sort = np.repeat([ONE_OFF, SHIFT, PEAK], [len(covered), len(covered) - 1, len(seasons)])
        self.event_span = self.holds.argmax(axis=0)[self.event_segment]
        self.event_years = np.concatenate([years, (years[:-1] + years[1:]) / 2, self.widths[seasons]])
        self.usual_variance = _USUAL_EVENT**2 / np.where(self.event_sort == SHIFT, 1, self.event_years)
        self._gap_starts = self.knots[covered[:-1]]
        self.effects = self.shapes(self.knots[self.first_knot], self.knots[self.last_knot])
        """On the spans' means, by span and event."""
        self.event_loads = self.precision @ self.effects
        self.curvature = (self.event_loads * self.effects).sum(axis=1)

    def shapes(self, start: Floats, stop: Floats) -> Floats:
        """The mean of each event of size 1 over some stretches, by stretch and event. A gap has half of its shift."""
        times = np.array([start, stop])[..., np.newaxis]
        since, sort = times - self.knots[self.event_segment - 1], self.event_sort
        years_passed = np.floor(since) * (sort == PEAK)
        passed = years_passed * self.event_years + (since - years_passed).clip(0, self.event_years)
        passed[..., sort == SHIFT] = (since[..., sort == SHIFT].clip(0) + (times - self._gap_starts).clip(0)) / 2
        return (passed[1] - passed[0]) / (stop - start)[:, np.newaxis]

    def loads(self, z: Floats) -> Floats:
        """Each kind's precision times the spans' means."""
        return (z @ self.precision.reshape(-1, z.shape[1]).T).reshape(len(z), -1, z.shape[1])


class Average(NamedTuple):
    """Means over some sets of events and all kinds. The three in the middle are each kind's share of a mean."""

    log_evidence: Floats
    weights: Floats
    squares: Floats
    """Of the residuals, with the prior's. Over the degrees of freedom, this is the factor on a kind's variances."""
    sizes: Floats
    """Of each event."""
    chances: Floats
    """By series and event."""


class _Events(NamedTuple):
    """Each kind, once some events have been added to it."""

    log_prior: Floats
    """With the determinant's part of the likelihood."""
    squares: Floats
    scores: Floats
    curvature: Floats
    """A further event's leave-one-out residual is its score over its curvature."""
    odds: Floats
    """By series and event; 0 for those that were added."""
    pivots: Floats
    """The Cholesky factor of the events' precision, with a last axis for those that were added."""
    best: Floats
    """The highest log evidence of any fewer events."""


def average(layout: Layout, z: Floats, family: Ints, is_remainder: Bools) -> Average:
    """`z` has the spans' means. `is_remainder` marks those that an estimate leaves over, which may well be stale."""
    loads = layout.loads(z)
    squares = SCALE_DEGREES + np.maximum(np.einsum("skn,sn->sk", loads, z), 0)
    log_prior = learned_kinds().log_weights[family] - layout.log_determinant / 2
    evidence, weights = _normalised(log_prior - layout.degrees / 2 * np.log(squares))
    is_stale = is_remainder[:, layout.event_span] & (layout.event_sort == ONE_OFF)
    odds = _EVENTS_A_YEAR[family][:, layout.event_sort] * layout.event_years
    odds[is_stale] = _ODDS_OF_A_STALE_REMAINDER
    found = Average(evidence, weights, weights * squares, np.zeros((*weights.shape, odds.shape[1])), 0 * odds)

    likeliest = np.arange(len(z)), weights.argmax(axis=1)
    scores, curvature = loads[likeliest] @ layout.effects, layout.curvature[likeliest[1]]
    tried = (_stands_out(scores, curvature, squares[likeliest], layout) | is_stale).any(axis=1)
    if z.shape[1] > 1 and tried.any():
        scores = loads[tried] @ layout.effects
        curvature, no_pivots = np.broadcast_to(layout.curvature, scores.shape), np.empty((*scores.shape, 0))
        none = _Events(log_prior[tried], squares[tried], scores, curvature, odds[tried], no_pivots, evidence[tried])
        _merge(found, tried, _with_more_events(layout, none))
    return found


def _stands_out(scores: Floats, curvature: Floats, squares: Floats, layout: Layout) -> Bools:
    """For one kind of each series: which events have a large leave-one-out residual."""
    is_surprising = (
        scores**2 * (1 + (layout.degrees - 1) / _SURPRISING_RESIDUAL**2) > curvature * squares[:, np.newaxis]
    )
    return is_surprising | (np.abs(scores) > _LARGE_RESIDUAL * curvature)


def _with_more_events(layout: Layout, events: _Events) -> Average:
    """Try every further event. Then add the most promising, and go on from there in the series that call for it."""
    # An event's variance follows its own residual, at a cost in odds. That gives sizes a tail like Cauchy's.
    curvature = np.maximum(events.curvature, 1e-12)
    variance = layout.usual_variance + (events.scores / curvature) ** 2
    precision = curvature + 1 / variance
    sizes = events.scores / precision
    squares = np.maximum(events.squares[..., np.newaxis] - events.scores * sizes, SCALE_DEGREES)
    with np.errstate(divide="ignore"):
        log_odds = np.log(events.odds * np.sqrt(layout.usual_variance))[:, np.newaxis]
    log_prior = events.log_prior[..., np.newaxis] + log_odds - np.log(variance * variance * precision) / 2
    evidence, weights = _normalised(log_prior - layout.degrees / 2 * np.log(squares))
    found = Average(
        evidence, weights.sum(axis=2), (weights * squares).sum(axis=2), weights * sizes, weights.sum(axis=1)
    )
    if events.pivots.shape[-1] + 1 >= min(_MOST_EVENTS, len(layout.lengths) - 1):
        return found

    # A likely event that explains nothing leads nowhere. The slope keeps rounding from deciding between equals.
    promise = (found.sizes * events.scores / squares).sum(axis=1)
    event = (promise * (1 + 1e-4 * np.arange(len(layout.event_sort))) - (events.odds == 0)).argmax(axis=1)
    own = np.arange(len(event)), slice(None), event
    column = layout.event_loads[:, :, event].transpose(2, 0, 1) @ layout.effects
    column -= np.einsum("skea,ska->ske", events.pivots, events.pivots[own])
    pivot = column / np.sqrt(precision[own])[..., np.newaxis]
    added = _Events(
        log_prior[own],
        squares[own],
        events.scores - column * sizes[own][..., np.newaxis],
        curvature - pivot**2,
        events.odds * (np.arange(len(layout.event_sort)) != event[:, np.newaxis]),
        np.concatenate([events.pivots, pivot[..., np.newaxis]], axis=3),
        np.maximum(events.best, evidence),
    )
    likeliest = own[0], weights[own].argmax(axis=1)
    stands_out = _stands_out(added.scores[likeliest], added.curvature[likeliest], added.squares[likeliest], layout)
    goes_on = (stands_out & (added.odds > 0) | (added.odds == _ODDS_OF_A_STALE_REMAINDER)).any(axis=1)
    goes_on &= evidence > events.best - _HOPELESS
    if goes_on.any():
        more = _with_more_events(layout, _Events(*(field[goes_on] for field in added)))
        # The added event's size gives way to whatever the later ones explain.
        explained = (column[goes_on] * more.sizes).sum(axis=2) / precision[own][goes_on]
        series = np.arange(len(explained))
        more.sizes[series, :, event[goes_on]] = sizes[own][goes_on] * more.weights - explained
        more.chances[series, event[goes_on]] = 1.0
        _merge(found, goes_on, more)
    return found


def _normalised(log_weights: Floats) -> tuple[Floats, Floats]:
    """For each series, the logarithm of its weights' total; and their shares of it."""
    axes = tuple(range(1, log_weights.ndim))
    top = log_weights.max(axis=axes, keepdims=True)
    weights = np.exp(np.maximum(log_weights - top, -100))  # smaller numbers would only slow the arithmetic
    total = weights.sum(axis=axes, keepdims=True)
    return (top + np.log(total)).ravel(), weights / total


def _merge(found: Average, chosen: Bools, other: Average) -> None:
    """Take another average, of the chosen series, into the one that was found."""
    share = special.expit(other.log_evidence - found.log_evidence[chosen])
    found.log_evidence[chosen] = np.logaddexp(found.log_evidence[chosen], other.log_evidence)
    for own, theirs in zip(found[1:], other[1:], strict=True):
        own[chosen] += ((theirs - own[chosen]).T * share).T
