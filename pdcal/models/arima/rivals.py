"""Other coefficients that the values allow, for `Arima(intervals="full")` to average over.

They are the nodes of a small quadrature rule for a prior times the square root of the likelihood. The prior is flat,
but for a seasonal moving average, where it falls in a straight line to 0 at 1. The likelihood often peaks there, at a
season that never changes, even for a series whose season does.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.models.arima.likelihood import Likelihood, roots_of
from pdcal.models.arima.sarima import KINDS, Sarima

_LIKELIHOOD_POWER = 0.5
"""Quarters speak of the coefficients as if the months within them followed the same model, which they do only roughly.

So the likelihood counts for half. That was chosen on retail and gas sales, as docs/accuracy.md describes.
"""
_POINTS = 48
"""At which the likelihood of one term is taken."""
_NODES = {"ma": 2, "seasonal_ma": 3}
"""To which those are condensed."""
_LONGEST_STEP = 1.0
"""Where the likelihood is flat. Coefficients are of about this size."""


class RivalCoefficients(NamedTuple):
    weight: float
    coefficients: Floats


class _Step(NamedTuple):
    weight: float
    change: Floats
    """From the estimates."""


def rival_coefficients(likelihood: Likelihood, estimates: Floats) -> list[RivalCoefficients]:
    """The weights add up to 1.

    A moving-average term that is alone of its kind is often estimated at or near 1, where the curvature says little.
    It is integrated from -1 to 1, with the others at their estimates. The rest are taken to be normal.
    """
    kinds, normal = np.repeat(KINDS, likelihood.model.counts), np.ones(len(estimates), dtype=bool)
    rules = []
    for kind in _NODES:
        if np.count_nonzero(kinds == kind) == 1:
            rules.append(_steps_of_one_term(likelihood, estimates, kinds == kind, kind))
            normal[kinds == kind] = False
    for kind in ("ar", "seasonal_ar"):  # next to a unit root there is no room to take the curvature
        normal[kinds == kind] = roots_of(estimates[kinds == kind]).max(initial=0) < 0.999
    if normal.any():
        rules.append(_normal_steps(likelihood, estimates, normal.nonzero()[0]))
    return [
        RivalCoefficients(math.prod(step.weight for step in steps), sum((step.change for step in steps), estimates))
        for steps in itertools.product(*rules)
    ]


def _steps_of_one_term(likelihood: Likelihood, estimates: Floats, term: Bools, kind: str) -> list[_Step]:
    """The likelihood is cheap and a rival's errors are not, so many points are condensed to a few."""
    points, widths = np.polynomial.legendre.leggauss(_POINTS)
    heights = np.array([likelihood(np.where(term, point, estimates)) for point in points])
    prior = 1 - points if kind == "seasonal_ma" else 1
    masses = widths * prior * np.exp(_LIKELIHOOD_POWER * (heights - heights.max()))
    nodes, weights = _gauss_rule(points, masses, _NODES[kind])
    return [
        _Step(weight, np.where(term, node - estimates, 0.0))
        for node, weight in zip(nodes, weights, strict=True)
        if weight > 0
    ]


def _gauss_rule(points: Floats, masses: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights with the first `2 * count - 1` moments of the masses, from their Jacobi matrix."""
    bordered = np.diag(np.append(0.0, points))
    bordered[0, 1:] = bordered[1:, 0] = np.sqrt(masses / masses.sum())
    leading = slice(1, count + 1)
    nodes, vectors = np.linalg.eigh(linalg.hessenberg(bordered)[leading, leading])
    return nodes, vectors[0] ** 2


def _normal_steps(likelihood: Likelihood, estimates: Floats, terms: Ints) -> list[_Step]:
    """One each way along each axis of the curvature. Together they have the covariance that it implies."""
    curvatures, axes = np.linalg.eigh(_LIKELIHOOD_POWER * likelihood.curvature(estimates, terms))
    lengths = 1 / np.sqrt(np.maximum(curvatures / len(terms), _LONGEST_STEP**-2))
    changes = np.zeros((len(terms), len(estimates)))
    changes[:, terms] = (axes * lengths).T
    return [
        _Step(1 / (2 * len(terms)), _shortened(likelihood.model, estimates, change))
        for change in np.vstack([changes, -changes])
    ]


def _shortened(model: Sarima, estimates: Floats, change: Floats) -> Floats:
    """Halved until the autoregressions are stationary, as the estimates are."""
    for share in 0.5 ** np.arange(20):
        ar, _, seasonal_ar, _ = model.split(estimates + share * change)
        if all(roots_of(part).max(initial=0) < 1 for part in (ar, seasonal_ar)):
            return share * change
    return np.zeros_like(change)
