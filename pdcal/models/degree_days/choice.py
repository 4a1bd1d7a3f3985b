"""Choosing each meter's terms, bases and noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats, Ints
from pdcal.models.base import Params
from pdcal.models.degree_days import priors
from pdcal.models.degree_days.meters import Bases, Meters
from pdcal.models.degree_days.search import Candidates, fit_candidates, probabilities
from pdcal.patterns.weather.units import Unit
from pdcal.solver.autoregressive import AutoregressiveSums, Noise


class Search(NamedTuple):
    """The bases to try, in Celsius: a grid, one that was given, or none."""

    heating: Floats
    cooling: Floats
    unit: Unit

    def candidates(self, meters: Meters) -> Candidates:
        heating, cooling = (np.tile(np.append(np.nan, own), (len(meters), 1)) for own in (self.heating, self.cooling))
        return Candidates(meters, Bases(heating, cooling))

    def around(self, bases: Bases) -> Bases:
        """Finer steps for the bases that are fitted."""
        heating, cooling = (priors.FINE_STEPS if len(own) > 1 else 0.0 for own in (self.heating, self.cooling))
        return Bases(bases.heating + heating, bases.cooling + cooling)


@dataclass(frozen=True)
class DegreeDaysParams(Params):
    """The slopes follow from these in closed form."""

    bases: Floats
    """For heating and for cooling, in Celsius. NaN for a term that is dropped."""
    noise: Floats
    """rho and white noise's share."""
    first_bases: Floats
    first_line: Floats
    """A first fit's base load and slopes, over the meter's average use. They give the noise's size on each day."""

    def noise_weights(self, meters: Meters) -> Floats:
        return _noise_weights(meters, as_bases(self.first_bases), self.first_line)


def as_bases(pairs: Floats) -> Bases:
    return Bases(pairs[:, :1], pairs[:, 1:])


def noises(meters: Meters) -> list[Noise]:
    pairs = priors.NOISES_WITH_A_PATTERN if meters.has_pattern else priors.NOISES
    return [Noise(np.full(len(meters), rho), np.full(len(meters), white_share)) for rho, white_share in pairs]


def choose(meters: Meters, search: Search) -> DegreeDaysParams:
    candidates, each = search.candidates(meters), np.arange(len(meters))
    first = fit_candidates(candidates, AutoregressiveSums(meters.segments, meters.pattern, noises(meters)[0]))
    _, heating, cooling = _central(candidates, probabilities([first.log_weight]))
    first_bases = _bases_at(candidates, heating, cooling)
    line = np.column_stack([own[each, heating, cooling] for own in (first.base_load, first.heating, first.cooling)])
    line = _over_average_use(meters, line)
    weights = _noise_weights(meters, first_bases, line)

    def log_weight(among: Candidates, noise: Noise) -> Floats:
        return fit_candidates(among, AutoregressiveSums(meters.segments, weights, noise)).log_weight

    chances = probabilities([log_weight(candidates, noise) for noise in noises(meters)])
    likeliest, heating, cooling = _central(candidates, chances)
    bases, noise = _bases_at(candidates, heating, cooling), np.array(noises(meters))[likeliest, :, each]
    fine = Candidates(meters, search.around(bases))
    _, heating, cooling = _central(fine, probabilities([log_weight(fine, Noise(*noise.T))]))
    return DegreeDaysParams(np.hstack(_bases_at(fine, heating, cooling)), noise, np.hstack(first_bases), line)


def _central(candidates: Candidates, chances: Floats) -> tuple[Ints, Ints, Ints]:
    """For each meter's likeliest set of terms: the likeliest noise, and the pair of bases nearest to their mean."""
    which_terms = candidates.has_heating + 2 * candidates.has_cooling
    of_pairs = chances.sum(axis=0)
    likeliest = np.argmax([(of_pairs * (which_terms == own)).sum(axis=(1, 2)) for own in range(4)], axis=0)
    chances = chances * (which_terms == likeliest[:, np.newaxis, np.newaxis])
    noise, of_pairs = chances.sum(axis=(2, 3)).argmax(axis=0), chances.sum(axis=0)
    of_pairs /= of_pairs.sum(axis=(1, 2), keepdims=True)
    distance = np.zeros_like(of_pairs)
    for bases in np.nan_to_num(candidates.heating), np.nan_to_num(candidates.cooling):
        distance += (bases - (of_pairs * bases).sum(axis=(1, 2), keepdims=True)) ** 2
    distance[chances[noise, np.arange(len(noise))] == 0] = np.inf
    # Rounding makes a tie go the same way in any unit.
    heating, cooling = np.divmod(distance.round(8).reshape(len(noise), -1).argmin(axis=1), distance.shape[2])
    return noise, heating, cooling


def _bases_at(candidates: Candidates, heating: Ints, cooling: Ints) -> Bases:
    each, bases = np.arange(len(heating)), candidates.bases
    return Bases(bases.heating[each, heating, np.newaxis], bases.cooling[each, cooling, np.newaxis])


def _over_average_use(meters: Meters, line: Floats) -> Floats:
    """The noise has one size on all days where a bill is negative, or all are 0."""
    average = meters.by_meter(meters.values[:, 0]) / meters.billed_days
    grows = (np.minimum.reduceat(meters.values[:, 0], meters.first_bill) >= 0) & (average > 0)
    return np.where(grows[:, np.newaxis], line / np.where(grows, average, 1.0)[:, np.newaxis], [1.0, 0.0, 0.0])


def _noise_weights(meters: Meters, bases: Bases, line: Floats) -> Floats:
    use = np.maximum((meters.daily(bases) * line.T[:, meters.cells.series]).sum(axis=0), 0)
    return meters.pattern * (priors.STEADY_SHARE + (1 - priors.STEADY_SHARE) * use)
