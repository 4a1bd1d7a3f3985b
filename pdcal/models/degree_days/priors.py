"""What is believed of a meter before its bills are seen. Temperatures are in Celsius."""

from __future__ import annotations

import numpy as np

HEATING_BASES = np.arange(8.0, 23.0)
COOLING_BASES = np.arange(12.0, 27.0)
FINE_STEPS = np.arange(-5, 6) / 10
"""Around the best of those."""

USUAL_HEATING_BASE = 15.5
USUAL_COOLING_BASE = 19.0
BASE_SPREAD = 2.5
"""The standard deviation of bases around the usual ones."""

TERM_ODDS = 1.0
"""Of having a heating term, and likewise a cooling term."""
NEGATIVE_BASE_LOAD_ODDS = 0.02
"""For a meter with no negative bill."""
FEWEST_DEGREE_DAYS = 10.0
"""With fewer in all its bills, a term's slope would rest on a day or two."""

NOISES = ((0.95, 0.5), (0.5, 0.5), (0.8, 0.1), (0.99, 0.1), (0.99, 0.5), (0.99, 0.85))
"""Pairs of the AR(1)'s rho and white noise's share of the variance, all as likely. The first serves for a first fit."""
STEADY_SHARE = 0.2
"""Of the noise's size at a meter's average use. The rest is in proportion to the day's expected use."""
