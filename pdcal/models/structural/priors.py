"""The seven parts of a series, and the variances of theirs that are averaged over."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from pdcal.core.arrays import Floats


class Prior(NamedTuple):
    """A log-normal distribution of a part's standard deviation."""

    median: float
    spread: float
    """The standard deviation of its logarithm."""


PRIORS = {
    "slope": Prior(0.05, 0.7),
    "random_walk": Prior(0.02, 1.0),
    "integrated_walk": Prior(0.01, 1.0),
    "noise": Prior(0.02, 1.2),
    "smooth_season": Prior(0.1, 1.2),
    "rough_season": Prior(0.04, 1.0),
    "moving_season": Prior(0.01, 1.0),
}
TREND, NOISE, SEASON = slice(0, 3), 3, slice(4, 7)
"""Places among the parts."""

DRAWS = 64

SCALE_DEGREES = 3
"""One more factor scales all the variances. Its prior is an inverse chi-square of so many degrees of freedom."""


@cache
def variance_draws() -> Floats:
    """A row for each draw and a column for each part. Sobol's points spread them evenly, and never change."""
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(len(PRIORS), scramble=False).random(DRAWS) + 0.5 / DRAWS
    median, spread = np.array(list(PRIORS.values())).T
    draws = (median * np.exp(spread * special.ndtri(points))) ** 2
    draws.flags.writeable = False
    return draws
