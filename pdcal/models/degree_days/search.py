"""Generalised least squares for every pair of bases at once, and how probable each pair is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from pdcal.core.arrays import Bools, Floats
from pdcal.models.degree_days import priors
from pdcal.models.degree_days.meters import Bases, Meters
from pdcal.solver.autoregressive import AutoregressiveSums

_ROUNDING = 1e-12
"""A sum of squares below this share of the uncentred one is rounding error."""
_TOLD_APART = 1e-6
"""The least share of the cooling degree days' variance that the heating degree days must leave unexplained."""


class Candidates:
    """Pairs of bases. Arrays have an axis for the meters, one for the heating bases and one for the cooling bases."""

    def __init__(self, meters: Meters, bases: Bases) -> None:
        self.meters, self.bases, self.design = meters, bases, meters.design(bases)
        self.heating, self.cooling = bases.heating[:, :, np.newaxis], bases.cooling[:, np.newaxis, :]
        self.has_heating, self.has_cooling = ~np.isnan(self.heating), ~np.isnan(self.cooling)
        self.terms = 1 * self.has_heating + self.has_cooling
        count = meters.bill_count[:, np.newaxis, np.newaxis]
        self.degrees_of_freedom = count - 1 - self.terms

        enough_heating, enough_cooling = self.split(meters.by_meter(self.design)[:, 1:] >= priors.FEWEST_DEGREE_DAYS)
        self.allowed: Bools = (enough_heating | ~self.has_heating) & (enough_cooling | ~self.has_cooling)
        self.allowed &= ~(self.heating > self.cooling + 1e-9) & ((self.degrees_of_freedom > 0) | (self.terms == 0))
        of_heating = _log_prior(bases.heating, priors.USUAL_HEATING_BASE)[:, :, np.newaxis]
        of_cooling = _log_prior(bases.cooling, priors.USUAL_COOLING_BASE)[:, np.newaxis, :]
        # Each slope pays for its freedom, as under Schwarz's criterion.
        self.log_prior = of_heating + of_cooling - self.terms * np.log(count) / 2

    def split(self, by_base: Floats | Bools) -> tuple[Floats, Floats]:
        """From a row for each meter, with the heating bases' entries and then the cooling bases'."""
        heating, cooling = np.split(by_base, [self.heating.shape[1]], axis=1)
        return heating[:, :, np.newaxis], cooling[:, np.newaxis, :]  # type: ignore[return-value]


def _log_prior(bases: Floats, usual: float) -> Floats:
    """Leaving the term out has a weight of 1, and so have its bases together."""
    density = np.exp(-np.minimum(((bases - usual) / priors.BASE_SPREAD) ** 2 / 2, 100))
    total = np.maximum(np.nansum(density, axis=1, keepdims=True), 1e-300)
    return np.nan_to_num(np.log(density / total))


class Fits(NamedTuple):
    """For each candidate, under one model of the noise. Variances are for noise of variance 1."""

    log_weight: Floats
    """Of prior times likelihood. A candidate with a slope that is not positive has no weight."""
    base_load: Floats
    heating: Floats
    cooling: Floats
    noise: Floats
    """sigma**2."""
    heating_variance: Floats
    cooling_variance: Floats
    slopes_covariance: Floats
    means: Floats
    """For each meter: the weighted mean for a day of each base's degree days, and last of the bills."""
    mean_variance: Floats
    """Of that last mean."""


def fit_candidates(candidates: Candidates, system: AutoregressiveSums) -> Fits:
    """The base load is taken out first, which leaves two equations for the slopes."""
    meters, has_heating, has_cooling = candidates.meters, candidates.has_heating, candidates.has_cooling
    columns = np.hstack([candidates.design, meters.values])
    products = meters.products(columns, system.solve(columns))
    information = products[:, :1, :1]
    means = products[:, 0, 1:] / information[:, 0]
    centred = products[:, 1:, 1:] - means[:, :, np.newaxis] * products[:, :1, 1:]
    floor = _ROUNDING * np.diagonal(products, axis1=1, axis2=2)[:, 1:] + 1e-100
    squares = np.maximum(np.diagonal(centred, axis1=1, axis2=2), floor)
    varies = squares > 100 * floor

    # Centred sums of products, in which h is the heating degree days, c the cooling degree days and y the bills.
    (hh, cc), (hy, cy) = candidates.split(squares[:, :-1]), candidates.split(centred[:, :-1, -1])
    hc, yy = centred[:, : hh.shape[1], hh.shape[1] : -1], squares[:, -1, np.newaxis, np.newaxis]
    unexplained = 1 - hc**2 / (hh * cc)
    determinant = hh * cc * np.maximum(unexplained, _TOLD_APART)
    heating_variance, cooling_variance = has_heating * cc / determinant, has_cooling * hh / determinant
    covariance = -hc / determinant
    heating, cooling = heating_variance * hy + covariance * cy, covariance * hy + cooling_variance * cy
    left = np.maximum(yy - heating * hy - cooling * cy, floor[:, -1, np.newaxis, np.newaxis])
    mean_heating, mean_cooling = candidates.split(means[:, :-1])
    base_load = means[:, -1, np.newaxis, np.newaxis] - heating * mean_heating - cooling * mean_cooling

    heating_varies, cooling_varies = candidates.split(varies[:, :-1] & varies[:, -1:])
    valid = candidates.allowed & (unexplained > _TOLD_APART)
    valid &= (~has_heating | (heating * heating_varies > 0)) & (~has_cooling | (cooling * cooling_varies > 0))
    degrees = candidates.degrees_of_freedom
    of_base_load_alone = system.log_determinants() + np.log(information[:, 0, 0])
    of_base_load_alone += (meters.bill_count - 1) * np.log(squares[:, -1])
    log_weight = (
        candidates.log_prior - (of_base_load_alone[:, np.newaxis, np.newaxis] + degrees * np.log(left / yy)) / 2
    )
    never_negative = np.minimum.reduceat(meters.values[:, 0], meters.first_bill) >= 0
    log_weight += np.log(priors.NEGATIVE_BASE_LOAD_ODDS) * ((base_load < 0) & never_negative[:, np.newaxis, np.newaxis])
    return Fits(
        np.where(valid, log_weight, -np.inf),
        base_load,
        heating,
        cooling,
        left / np.maximum(degrees, 1),
        heating_variance,
        cooling_variance,
        covariance,
        means,
        1 / information[:, 0, 0],
    )


def probabilities(log_weights: list[Floats]) -> Floats:
    """By model of the noise, meter, heating base and cooling base, given one model or all. Each meter's add up to 1."""
    of_noise = np.log(priors.NOISE_CHANCES[: len(log_weights)]).reshape(-1, 1, 1, 1)
    return special.softmax(np.array(log_weights) + of_noise, axis=(0, 2, 3))
