"""The parts that make up a series, and the kinds of series: how large each part is in each.

Every part is a Gaussian process in continuous time whose covariance `k(h)` depends on the lag alone, but for a level
that the spans settle. With `G'' = k`, the means over two stretches `[a, b)` and `[c, d)` have the covariance

    (G(b - c) - G(b - d) - G(a - c) + G(a - d)) / ((b - a) * (d - c))

So no sum over days is ever taken. Time is in years, and sizes are shares of the series' level.
"""

from __future__ import annotations

from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Floats

PARTS = ("slope", "bend", "walk", "cycle", "noise", "smooth_season", "rough_season", "moving_season")
TREND, NOISE, SEASON = slice(0, 3), slice(3, 5), slice(5, 8)
"""Places among the parts."""

LOGS, LEVELS, SIGNED = range(3)
"""The families. A series of one sign is modelled both in logarithms and in levels. Any other is signed."""

SCALE_DEGREES = 4
"""One more factor scales all of a kind's variances. Its prior is an inverse chi-square of so many degrees."""

_BEND_MEMORY, _CYCLE_MEMORY, _SEASON_MEMORY = 5.0, 0.25, 3.0
"""The years in which a correlation falls to 1/e."""


class Kinds(NamedTuple):
    variances: Floats
    """By kind and part."""
    log_weights: Floats
    """The prior, by family and kind."""


@cache
def learned_kinds() -> Kinds:
    """The head of `kinds.csv` credits the data that they were learned from."""
    lines = resources.files(__package__).joinpath("kinds.csv").read_text(encoding="utf-8").splitlines()
    _heading, *rows = (line for line in lines if not line.startswith("#"))
    sizes, weights = np.hsplit(np.loadtxt(rows, delimiter=","), [len(PARTS)])
    return Kinds(sizes**2, np.log(weights.T))


def twice_integrated(lag: Floats) -> Floats:
    """`G(lag)` for each part at a size of 1, along a new first axis."""
    h = np.abs(lag)
    square = h * h
    cube = square * h
    phase = h - np.floor(h)
    u = phase * (1 - phase)  # the seasons are Bernoulli's polynomials in the phase
    wave = u * u / 2

    def fading(memory: float) -> Floats:
        """Where `k(h) = exp(-h / memory)`."""
        return memory * (h + memory * np.expm1(h / -memory))

    return np.array(
        [
            square * square / -24,  # a straight line
            _BEND_MEMORY**2 * (square / 2 - fading(_BEND_MEMORY)) - cube * (_BEND_MEMORY / 6),  # growth that fades
            cube / -12,  # a random walk, of variance 1 in a year
            fading(_CYCLE_MEMORY),
            h / 24,  # white noise, of variance 1 in a month
            wave + 2 * wave * u,  # yearly waves, the n-th with a variance of 1 / n**4
            u / 24,  # white noise that repeats each year
            (wave + u / 24 - (1 / 60 + 1 / 144)) * np.exp(h / -_SEASON_MEMORY),  # both sorts of season, fading
        ]
    )


def covariances(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Between the means over `[a, b)` and `[c, d)`, by part. The arguments are broadcast."""
    corners = twice_integrated(b - c) - twice_integrated(b - d) - twice_integrated(a - c) + twice_integrated(a - d)
    return corners / ((b - a) * (d - c))
