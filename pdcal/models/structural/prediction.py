"""What each draw predicts of the wanted sums, as means of z that are weighted by the pattern.

A sum is predicted by the windows whose zones it touches, as if their errors were independent. A sum that takes part of
a step has the noise within that step as well.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Floats, Ints, changes, expand, mark
from pdcal.models.structural.priors import DRAWS, NOISE, variance_draws
from pdcal.models.structural.series import Batch, StructuralSeries
from pdcal.solver.sums import Sums

_SUMS_AT_ONCE = 256


class Predictions(NamedTuple):
    """A row for each sum, and a column for each draw."""

    weights: Floats
    centres: Floats
    scales: Floats
    degrees_of_freedom: Ints


class _Parts:
    """The wanted sums, each cut into a part for every zone that it touches. The parts are in order of window."""

    def __init__(self, series: StructuralSeries, wanted: Sums) -> None:
        piece, step, shared = wanted.pieces.intersect(series.steps)
        owner = wanted.owner_of(piece)
        held = series.data.weights.total(shared)
        whole = np.bincount(owner, held, len(wanted))
        per_unit = np.divide(1.0, whole, out=np.zeros(len(wanted)), where=whole > 0)[owner]
        window = series.windows.zone.start.searchsorted(step, side="right") - 1
        keys, part = np.unique(window * len(wanted) + owner, return_inverse=True)
        self.window, self.owner = np.divmod(keys, len(wanted))
        self.means = sparse.csr_array((held * per_unit, (part, step)), shape=(len(keys), len(series.steps)))

        step_total = series.pattern_totals[step]
        share = np.divide(held, step_total, out=np.zeros(len(held)), where=step_total > 0)
        within = share * np.maximum(1 - share, 0) * (step_total * per_unit) ** 2 * series.noise[step]
        self.noise_within_steps = np.bincount(part, within)

    def of_window(self, window: np.int64) -> Ints:
        return np.arange(*self.window.searchsorted([window, window + 1]))

    def dense(self, parts: Ints, first_step: int, step_count: int) -> Floats:
        """The weights of some parts of one window, by step and part."""
        column, entry = expand(self.means.indptr[parts], np.diff(self.means.indptr)[parts])
        means = np.zeros((step_count, len(parts)))
        means[self.means.indices[entry] - first_step, column] = self.means.data[entry]
        return means


def _predict_window(batch: Batch, layout: int, member: int, means: Floats) -> tuple[Floats, Floats]:
    """Each draw's mean and variance, by part and draw."""
    pieces = np.array_split(means, -(-means.shape[1] // _SUMS_AT_ONCE), axis=1)
    mixture = batch.mixture.of_one(layout, member)
    found = [mixture.predict(piece[np.newaxis]) for piece in pieces]
    centres = np.hstack([centre[0, :, :, 0] for centre, _ in found])
    return centres.T, np.hstack([variance[0] for _, variance in found]).T


def predictions(series: StructuralSeries, wanted: Sums) -> Predictions:
    parts = _Parts(series, wanted)
    weights, centres, variances = np.zeros((3, len(parts.owner), DRAWS))
    degrees = np.zeros(len(parts.owner), dtype=np.int64)
    for batch in series.batches(mark(parts.window, len(series.windows.zone))):
        mixture = batch.mixture
        for (layout, member), window in np.ndenumerate(batch.windows):
            own = parts.of_window(window)
            means = parts.dense(own, batch.steps[layout, 0, member], batch.steps.shape[1])
            predicted, variance = _predict_window(batch, layout, member, means)
            variance += np.outer(parts.noise_within_steps[own], variance_draws()[:, NOISE])
            weights[own], degrees[own] = mixture.weights[layout, :, member], mixture.degrees_of_freedom
            centres[own] = predicted - (predicted * weights[own]).sum(axis=1, keepdims=True)
            variances[own] = variance * mixture.scale[layout, :, member]

    # The largest part of each sum gives its distribution's shape. The other parts add their variance.
    of_t = (degrees / (degrees - 2))[:, np.newaxis]
    whole_variance = (weights * (centres**2 + of_t * variances)).sum(axis=1)
    order = np.lexsort((-whole_variance, parts.owner))
    main = order[changes(parts.owner[order])]
    others = np.bincount(parts.owner, whole_variance) - whole_variance[main]
    scales = np.sqrt(variances[main] + np.maximum(others, 0)[:, np.newaxis] / of_t[main])
    return Predictions(weights[main], centres[main], scales, degrees[main])


def covariance(series: StructuralSeries, wanted: Sums) -> Floats:
    """For one series. The noise within a step is counted in each sum's own variance only."""
    parts, found = _Parts(series, wanted), np.zeros((len(wanted), len(wanted)))
    for batch in series.batches(mark(parts.window, len(series.windows.zone))):
        for (layout, member), window in np.ndenumerate(batch.windows):
            own, mixture = parts.of_window(window), batch.mixture.of_one(layout, member)
            means = parts.dense(own, batch.steps[layout, 0, member], batch.steps.shape[1])
            within = np.diag(parts.noise_within_steps[own]) * mixture.mean_variances()[0, NOISE, 0]
            found[np.ix_(parts.owner[own], parts.owner[own])] += mixture.covariance(means[np.newaxis]) + within
    return found
