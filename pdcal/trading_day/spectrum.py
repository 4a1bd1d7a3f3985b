"""The spectrum of Dagum and Quenneville (1989), Table 3."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Floats

FREQUENCIES = np.arange(91) / 180
"""In cycles a month."""


def parzen_spectrum(values: Floats) -> Floats:
    """The spectrum of the autocorrelations, whose mean is 2. A missing value counts as the mean of the others."""
    count = len(values)
    centred = np.nan_to_num(values - np.nanmean(values))
    window = count - 3  # The paper's tables use 117 lags of 120 months.
    periodogram = np.abs(np.fft.rfft(centred, 2 * count)) ** 2  # padded, so that the lags do not wrap round
    covariances = np.fft.irfft(periodogram)[:window]
    if not covariances[0]:
        return np.full(len(FREQUENCIES), np.nan)
    lag = np.arange(window) / window
    parzen = np.where(lag <= 0.5, 1 - 6 * lag**2 * (1 - lag), 2 * (1 - lag) ** 3)
    terms = parzen * covariances / covariances[0]
    # A sum of cosines of multiple angles is a Chebyshev series.
    return 4 * np.polynomial.chebyshev.chebval(np.cos(2 * np.pi * FREQUENCIES), terms) - 2
