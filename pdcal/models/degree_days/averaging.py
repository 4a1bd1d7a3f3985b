"""The estimates' errors, averaged over all the terms, bases and models of the noise that the bills allow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats
from pdcal.models.degree_days.search import (
    WEEKLY_CYCLE,
    WEEKLY_CYCLE_OVER_SIGMA,
    Fits,
    Meters,
    Search,
    fit_candidates,
    probabilities,
)
from pdcal.solver.autoregressive import AutoregressiveSums, Segments
from pdcal.solver.sums import Sums


class _Part(NamedTuple):
    """What one model of the noise adds to the squared errors. The arrays are weighted by its probability."""

    system: AutoregressiveSums
    noise: Floats
    """sigma**2, for each meter."""
    miss: Floats
    """For each sum, how far this model's mean is from the estimate."""
    exposure: Floats
    """How each sum moves with each coefficient, once the noise has made up the bills. Not weighted."""
    covariance: Floats
    """Of each meter's coefficients: the base load, a slope for each base, and the weekly waves."""


class MeanSquaredErrors:
    """Those of the wanted sums' `estimates`, in the units of `meters`."""

    def __init__(self, meters: Meters, search: Search, noise_weights: Floats, wanted: Sums, estimates: Floats) -> None:
        self._meters, self._search, self._weights = meters, search, noise_weights
        self._series, self._estimates = wanted.series, estimates
        self._segments = Segments(meters.cells, meters.bills, wanted)
        self._adding = self._segments.adding(wanted)

    def _parts(self) -> Iterator[_Part]:
        meters, series, candidates = self._meters, self._series, self._search.candidates(self._meters)
        systems = [AutoregressiveSums(self._segments, self._weights, noise) for noise in meters.noises()]
        all_fits = [fit_candidates(candidates, system) for system in systems]
        all_chances = probabilities([fits.log_weight for fits in all_fits])
        design = self._adding @ meters.design(candidates.bases, self._segments)
        waves = self._weekly_waves()
        design = np.hstack([design, self._adding @ waves])
        in_bills = np.column_stack([candidates.design, self._segments.in_rows @ waves, meters.values])
        for system, fits, chances in zip(systems, all_fits, all_chances, strict=True):
            chance = chances.sum(axis=(1, 2))
            noise, coefficients, covariance = _moments(fits, chances / np.maximum(chance, 1e-300)[:, None, None])
            weekly = np.minimum((WEEKLY_CYCLE * meters.average_use) ** 2, WEEKLY_CYCLE_OVER_SIGMA**2 * noise)
            added, own = (0, waves.shape[1]), coefficients.shape[1] + np.arange(waves.shape[1])
            coefficients = np.pad(coefficients, ((0, 0), added))
            covariance = np.pad(covariance, ((0, 0), added, added))
            covariance[:, own, own] = weekly[:, np.newaxis]
            expected = system.expected(self._adding, in_bills)
            exposure = design - expected[:, :-1]
            miss = expected[:, -1] + (exposure * coefficients[series]).sum(axis=1) - self._estimates
            yield _Part(
                system, chance * noise, np.sqrt(chance[series]) * miss, exposure, chance[:, None, None] * covariance
            )

    def _weekly_waves(self) -> Floats:
        """Each segment's totals of six waves that make up any weekly cycle, and whose squares add up to 1."""
        if self._meters.has_pattern:
            return np.zeros((len(self._segments.first), 0))
        angles = 2 * np.pi / 7 * np.outer(np.arange(7), [1, 2, 3])
        waves = np.hstack([np.cos(angles), np.sin(angles)]) / np.sqrt(3)
        return self._segments.totals(waves[self._meters.cells.position % 7] * self._weights[:, np.newaxis])

    def variances(self) -> Floats:
        total = np.zeros(len(self._series))
        edges = self._series.searchsorted(np.arange(len(self._meters) + 1))
        for part in self._parts():
            total += part.noise[self._series] * part.system.variances(self._adding) + part.miss**2
            for low, high, covariance in zip(edges[:-1], edges[1:], part.covariance, strict=True):
                total[low:high] += (part.exposure[low:high] @ covariance * part.exposure[low:high]).sum(axis=1)
        return np.maximum(total, 0)

    def covariance(self) -> Floats:
        """For one meter."""
        total = np.zeros((len(self._series), len(self._series)))
        for part in self._parts():
            total += part.noise[0] * part.system.covariance(self._adding) + np.outer(part.miss, part.miss)
            total += part.exposure @ part.covariance[0] @ part.exposure.T
        return total


def _moments(fits: Fits, chances: Floats) -> tuple[Floats, Floats, Floats]:
    """For each meter: the mean of sigma**2, and the mean and covariance of the base load and a slope for every base.

    A candidate has slopes of 0 for all bases but its own.
    """

    def by_base(heating: Floats, cooling: Floats) -> Floats:
        return np.hstack([(chances * heating).sum(axis=2), (chances * cooling).sum(axis=1)])

    slopes = by_base(fits.heating, fits.cooling)
    first_cooling = chances.shape[1]
    squares = by_base(
        fits.heating**2 + fits.noise * fits.heating_variance, fits.cooling**2 + fits.noise * fits.cooling_variance
    )
    identity = np.eye(slopes.shape[1])
    products = squares[:, :, np.newaxis] * identity
    across = chances * (fits.heating * fits.cooling + fits.noise * fits.slopes_covariance)
    products[:, :first_cooling, first_cooling:] = across
    products[:, first_cooling:, :first_cooling] = across.swapaxes(1, 2)

    # The base load is the bills' mean less the slopes times their degree days' means.
    noise = (chances * fits.noise).sum(axis=(1, 2))
    means = fits.means[:, :-1]
    from_slopes = np.concatenate([-means[:, np.newaxis], np.broadcast_to(identity, products.shape)], axis=1)
    covariance = (
        from_slopes @ (products - slopes[:, :, np.newaxis] * slopes[:, np.newaxis]) @ from_slopes.swapaxes(1, 2)
    )
    covariance[:, 0, 0] += noise * fits.mean_variance
    return noise, np.column_stack([fits.means[:, -1] - (means * slopes).sum(axis=1), slopes]), covariance
