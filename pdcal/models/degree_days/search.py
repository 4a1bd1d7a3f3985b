"""Choosing each meter's terms, bases and noise, by generalised least squares for every pair of bases at once."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from pdcal.core.arrays import Floats, Ints, divide, greatest, offsets
from pdcal.models.base import ModelData, Params
from pdcal.patterns.temperature import Unit
from pdcal.solver.autoregressive import AutoregressiveSums, Noise, Segments
from pdcal.solver.shift import level_shifts
from pdcal.solver.weights import FLAT

HEATING_BASES = np.arange(8.0, 23.0)
COOLING_BASES = np.arange(12.0, 27.0)
FINE_STEPS = np.arange(-5, 6) / 10
"""Around the best of those."""

USUAL_BASES = 15.5, 19.0
"""For heating and for cooling."""
BASE_SPREAD = 2.0
"""The standard deviation of bases around the usual ones."""

NEGATIVE_BASE_LOAD_ODDS = 0.02
"""For a meter with no negative bill."""
FEWEST_DEGREE_DAYS = 10.0
"""With fewer in all its bills, a term's slope would rest on a day or two."""

SHIFT_EVIDENCE = 8.0
"""The logarithm of how many times likelier a shift of level must make the bills."""

NOISES = ((0.99, 0.9), (0.998, 0.8), (0.8, 0.3))
"""Pairs of the AR(1)'s rho and white noise's share of the variance: a level that wanders over months, one that
wanders over years, and spells of a few days. The first serves for a first fit."""
NOISES_WITH_A_PATTERN = ((0.99, 0.7), (0.998, 0.4), (0.8, 0.3))
"""A pattern explains part of what changes from day to day."""
NOISE_CHANCES = (1.0, 2.0, 0.35)
STEADY_SHARE = 0.2
"""Of the noise's size at a meter's average use. The rest is in proportion to the day's expected use."""

WEEKLY_CYCLE = 0.07
"""Without a pattern: the standard deviation of the weekdays' effects, as a share of average use. Bills hardly show
them, so they only widen the intervals."""
WEEKLY_CYCLE_OVER_SIGMA = 3.0
"""The most that it is taken to be, so that a meter which follows its line closely keeps narrow intervals."""


_ROUNDING = 1e-12
"""A sum of squares below this share of the uncentred one is rounding error."""

_TOLD_APART = 1e-6
"""The least share of the cooling degree days' variance that the heating degree days must leave unexplained."""


class Bases(NamedTuple):
    """In Celsius, with a row for each meter and a column for each base. NaN stands for leaving the term out."""

    heating: Floats
    cooling: Floats


class Meters:
    """Bills, pattern and temperatures in units of an ordinary size."""

    def __init__(self, data: ModelData, unit: Unit, shift: Floats | None = None) -> None:
        """`shift` has each meter's first day at a new level, and that level over the old. It joins the pattern."""
        self.cells = cells = data.cells()
        spans = data.spans
        is_reported, is_estimate = ~spans.marked("is_forecast"), spans.marked("estimated")
        self.has_actuals = spans.any_by_series(is_reported & ~is_estimate, len(data))
        self.is_left_out = is_reported & is_estimate & self.has_actuals[spans.series]
        self.bills = bills = spans.take(is_reported & ~self.is_left_out)
        """The spans that the line is fitted to: a meter's actuals, or its estimates if it has nothing else."""
        self.segments = Segments(cells, bills)
        self.bill_count = bills.counts()

        self.celsius = unit.to_celsius(data.regressors["temperature"].at(cells.series, cells.position))
        self.has_pattern = data.weights is not FLAT
        billed_days = bills.sum_by_series(bills.length)
        pattern = data.weights.at(cells.series, cells.position)
        if shift is not None and (shift[:, 1] != 1).any():
            day, factor = shift[cells.series].T
            pattern = np.where(cells.position < day, pattern / factor, pattern)
        self.pattern_unit = bills.sum_by_series(cells.sums(pattern, bills)) / billed_days
        self.pattern = pattern / self.pattern_unit[cells.series]
        """It averages 1 over a meter's bills."""
        largest = greatest(np.abs(bills.value), bills.series, len(data))
        self.unit = np.where(bills.sum_by_series(bills.value > 0), largest, -largest) + (largest == 0)
        """A negative unit mirrors a meter that has no positive bill, such as costs with a minus sign."""
        self.values = bills.value / self.unit[bills.series]
        self.average_use = bills.sum_by_series(self.values) / billed_days
        self.never_negative = bills.sum_by_series(self.values < 0) == 0

    def __len__(self) -> int:
        return len(self.bill_count)

    def design(self, bases: Bases, segments: Segments | None = None) -> Floats:
        """Totals of pattern times each of `terms`, for each bill or else for each of these segments."""
        cut = segments or self.segments
        totals = np.add.reduceat(self.daily(bases) * self.pattern, cut.first, axis=1)
        return totals.T if segments else cut.in_rows @ totals.T

    def daily(self, bases: Bases) -> Floats:
        return terms(self.celsius, self.cells.ranges.length, bases)

    def products(self, left: Floats, right: Floats) -> Floats:
        """`left.T @ right` over each meter's bills, with the meters on the last axis."""
        edges = offsets(self.bill_count)
        return np.dstack([left[low:high].T @ right[low:high] for low, high in itertools.pairwise(edges)])

    def noises(self) -> list[Noise]:
        pairs = NOISES_WITH_A_PATTERN if self.has_pattern else NOISES
        return [Noise(np.full(len(self), rho), np.full(len(self), white_share)) for rho, white_share in pairs]

    def noise_weights(self, params: Params) -> Floats:
        """The noise's size on each day, by a first fit."""
        line = self.daily(as_bases(params["_first_bases"])) * params["_first_line"].T[:, self.cells.series]
        return self.pattern * (STEADY_SHARE + (1 - STEADY_SHARE) * line.sum(axis=0).clip(0))


def terms(celsius: Floats, days: Ints, bases: Bases) -> Floats:
    """A row of 1s, and a row of degree days for each heating and then each cooling base. Each meter has its `days`."""
    rows = np.hstack([np.ones((len(days), 1)), *bases]).T.repeat(days, axis=1)
    heating, cooling = np.split(rows[1:], [bases.heating.shape[1]])
    heating -= celsius
    np.subtract(celsius, cooling, out=cooling)
    return np.fmax(rows, 0.0, out=rows)


class Candidates:
    """Pairs of bases. Arrays are by pair and meter, after an axis for heating and cooling where they have one."""

    def __init__(self, meters: Meters, bases: Bases) -> None:
        self.meters, self.bases, self.design = meters, bases, meters.design(bases)
        in_a_row, first_cooling = np.hstack(bases).T, bases.heating.shape[1]
        self.places = np.mgrid[:first_cooling, first_cooling : len(in_a_row)].reshape(2, -1)
        """Of each pair's two bases, among the heating bases and then the cooling bases."""
        self.pairs = heating, cooling = in_a_row[self.places]
        self.has_term = ~np.isnan(self.pairs)
        terms = self.has_term.sum(axis=0)
        self.degrees = meters.bill_count - 1 - terms
        is_enough = np.add.reduceat(self.design, meters.bills.firsts).T[1:] >= FEWEST_DEGREE_DAYS
        self.allowed = (is_enough[self.places] | ~self.has_term).all(axis=0)
        self.allowed &= ~(heating > cooling + 1e-9) & ((self.degrees > 0) | (terms == 0))
        of_bases = np.hstack(list(map(_log_prior, bases, USUAL_BASES))).T
        # Each slope pays for its freedom, as under Schwarz's criterion.
        self.log_prior = of_bases[self.places].sum(axis=0) - terms * np.log(meters.bill_count) / 2


def _log_prior(bases: Floats, usual: float) -> Floats:
    """Leaving the term out has a weight of 1, and so have its bases together."""
    density = np.exp(-np.minimum(((bases - usual) / BASE_SPREAD) ** 2 / 2, 100))
    total = np.maximum(np.nansum(density, axis=1, keepdims=True), 1e-300)
    return np.nan_to_num(np.log(density / total))


class Fits(NamedTuple):
    """For each candidate, under one model of the noise. Variances are for noise of variance 1."""

    log_weight: Floats
    """Of prior times likelihood. A candidate with a slope that is not positive has no weight."""
    coefficients: Floats
    """The base load and the two slopes."""
    noise: Floats
    """sigma**2."""
    variances: Floats
    covariance: Floats
    """These two are of the slopes."""
    means: Floats
    """For each meter: the weighted mean for a day of each base's degree days, and last of the bills."""
    information: Floats
    """1 over the variance of that last mean."""


def fit_candidates(candidates: Candidates, system: AutoregressiveSums) -> Fits:
    """The base load is taken out first, which leaves two equations for the slopes."""
    meters, places, degrees = candidates.meters, candidates.places, candidates.degrees
    columns = np.column_stack([candidates.design, meters.values])
    products = meters.products(columns, system.solve(columns)[1])
    information = products[0, 0]
    means = products[0, 1:] / information
    centred = products[1:, 1:] - means[:, np.newaxis] * products[0, 1:]
    floor = _ROUNDING * products.diagonal().T[1:] + 1e-100
    squares = np.maximum(centred.diagonal().T, floor)
    varies = squares > 100 * floor

    # Centred sums of products, in which x is the heating (h) and the cooling (c) degree days, and y the bills.
    xx = hh, cc = squares[places]
    xy = centred[places, -1]
    hc = centred[*places]
    yy = squares[-1]
    unexplained = 1 - hc**2 / (hh * cc)
    determinant = hh * cc * np.maximum(unexplained, _TOLD_APART)
    variances = candidates.has_term * xx[::-1] / determinant
    covariance = -hc / determinant
    slopes = variances * xy + covariance * xy[::-1]
    left = np.maximum(yy - (slopes * xy).sum(axis=0), floor[-1])
    base_load = means[-1] - (slopes * means[places]).sum(axis=0)

    is_positive = (slopes > 0) & varies[places] & varies[-1]
    valid = candidates.allowed & (unexplained > _TOLD_APART) & (is_positive | ~candidates.has_term).all(axis=0)
    of_base_load_alone = system.log_determinants() + np.log(information) + (meters.bill_count - 1) * np.log(yy)
    log_weight = candidates.log_prior - (of_base_load_alone + degrees * np.log(left / yy)) / 2
    log_weight += np.log(NEGATIVE_BASE_LOAD_ODDS) * ((base_load < 0) & meters.never_negative)
    log_weight[~valid] = -np.inf
    return Fits(
        log_weight, np.array([base_load, *slopes]), left / degrees.clip(1), variances, covariance, means, information
    )


def probabilities(log_weights: list[Floats]) -> Floats:
    """By model of the noise, pair and meter, given one model or all. Each meter's add up to 1."""
    of_noise = np.log(NOISE_CHANCES[: len(log_weights)]).reshape(-1, 1, 1)
    return special.softmax(np.array(log_weights) + of_noise, axis=(0, 1))


class Search(NamedTuple):
    """The bases to try, in Celsius: a grid, one that was given, or none."""

    heating: Floats
    cooling: Floats
    unit: Unit

    def candidates(self, meters: Meters) -> Candidates:
        heating, cooling = (np.tile(np.append(np.nan, own), (len(meters), 1)) for own in (self.heating, self.cooling))
        return Candidates(meters, Bases(heating, cooling))

    def around(self, bases: Bases) -> Bases:
        """Finer steps for the bases that are fitted. A term that only made up for a coarse step may now drop out."""
        heating, cooling = (
            np.append(np.nan, FINE_STEPS if len(own) > 1 else 0.0) for own in (self.heating, self.cooling)
        )
        return Bases(bases.heating + heating, bases.cooling + cooling)


def as_bases(pairs: Floats) -> Bases:
    return Bases(pairs[:, :1], pairs[:, 1:])


def _first_fit(meters: Meters, search: Search) -> tuple[Candidates, Fits]:
    candidates = search.candidates(meters)
    return candidates, fit_candidates(
        candidates, AutoregressiveSums(meters.segments, meters.pattern, meters.noises()[0])
    )


def _shifts(data: ModelData, meters: Meters, search: Search) -> Floats:
    """As `Meters` takes them. The usual bases suggest one, and it is kept if it makes the bills far likelier."""
    usual = np.tile(USUAL_BASES, (len(meters), 1))
    days = meters.bills.length
    at, factor = level_shifts(meters.bills.series, meters.design(as_bases(usual)) / days[:, None], meters.values / days)
    shift = np.column_stack([meters.bills.start[at], factor])
    if len(tried := np.flatnonzero(factor != 1)):
        level, shifted = (
            special.logsumexp(_first_fit(Meters(data.take(tried), search.unit, own), search)[1].log_weight, axis=0)
            for own in (None, shift[tried])
        )
        shift[tried[shifted - level < SHIFT_EVIDENCE], 1] = 1.0
    return shift


def choose(data: ModelData, search: Search) -> Params:
    """Any shift; the bases in Celsius, with NaN for a term that is dropped; and the noise. The slopes follow."""
    meters = Meters(data, search.unit)
    shift = _shifts(data, meters, search)
    if (shift[:, 1] != 1).any():
        meters = Meters(data, search.unit, shift)
    each = np.arange(len(meters))
    noises = meters.noises()
    candidates, first = _first_fit(meters, search)
    _, pair, bases = _central(candidates, [first.log_weight])
    line = first.coefficients[:, pair, each].T
    # The noise has one size on all days where a bill is negative, or all are 0.
    line = divide(line, (meters.average_use * meters.never_negative)[:, np.newaxis], [1.0, 0.0, 0.0])
    params = {"_shift": shift, "_first_bases": bases, "_first_line": line}
    weights = meters.noise_weights(params)

    def log_weight(among: Candidates, noise: Noise) -> Floats:
        return fit_candidates(among, AutoregressiveSums(meters.segments, weights, noise)).log_weight

    likeliest, _, bases = _central(candidates, [log_weight(candidates, noise) for noise in noises])
    noise = np.array(noises)[likeliest, :, each]
    fine = Candidates(meters, search.around(as_bases(bases)))
    return params | {"_noise": noise, "_bases": _central(fine, [log_weight(fine, Noise(*noise.T))])[2]}


def _central(candidates: Candidates, log_weights: list[Floats]) -> tuple[Ints, Ints, Floats]:
    """For each meter's likeliest terms: the likeliest noise, and the place and bases of the most central pair."""
    chances = probabilities(log_weights)
    which_terms = np.tensordot([1, 2], candidates.has_term, 1)
    chances *= which_terms == np.argmax([(chances * (which_terms == own)).sum(axis=(0, 1)) for own in range(4)], axis=0)
    noise = chances.sum(axis=1).argmax(axis=0)
    each = np.arange(len(noise))
    bases, of_pairs = np.nan_to_num(candidates.pairs), chances.sum(axis=0)
    centre = (of_pairs * bases).sum(axis=1, keepdims=True) / of_pairs.sum(axis=0)
    distance = ((bases - centre) ** 2).sum(axis=0)
    distance[chances[noise, :, each].T == 0] = np.inf
    pair = distance.round(8).argmin(axis=0)  # rounding makes a tie go the same way in any unit
    return noise, pair, candidates.pairs[:, pair, each].T
