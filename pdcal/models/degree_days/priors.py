"""What is believed of a meter before its bills are seen. Temperatures are in Celsius."""

from __future__ import annotations

import numpy as np

HEATING_BASES = np.arange(8.0, 23.0)
COOLING_BASES = np.arange(12.0, 27.0)
FINE_STEPS = np.arange(-5, 6) / 10
"""Around the best of those."""

USUAL_HEATING_BASE = 15.5
USUAL_COOLING_BASE = 19.0
BASE_SPREAD = 2.0
"""The standard deviation of bases around the usual ones."""

NEGATIVE_BASE_LOAD_ODDS = 0.02
"""For a meter with no negative bill."""
FEWEST_DEGREE_DAYS = 10.0
"""With fewer in all its bills, a term's slope would rest on a day or two."""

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
