"""The search for rho, against the likelihood from dense matrices."""

import numpy as np
import pandas as pd
import pytest

from pdcal import Regression
from tests import dense

RNG = np.random.default_rng(4)
DAYS = pd.date_range("2024-01-01", periods=480)
PATTERN, INDICATOR = RNG.uniform(0.5, 2, 480) * (np.arange(480) % 7 != 6), RNG.normal(size=480)
LAGS = np.abs(np.subtract.outer(np.arange(480), np.arange(480)))
SPANS = {
    "with gaps": [(2, 7), (7, 9), (9, 20), (25, 31), (31, 40), (44, 60)],
    "unbroken": [(0, 10), (10, 20), (20, 33), (33, 41), (41, 50)],
    "overlapping": [(0, 10), (10, 20), (15, 33), (33, 41), (41, 50)],
}


def dense_likelihood(bounds, values, variance, rho):
    sums = dense.sum_operator(list(bounds), 480) * PATTERN
    root = np.linalg.cholesky(sums @ (rho ** np.arange(480))[LAGS] @ sums.T + np.diag(variance))
    design = np.linalg.solve(root, sums @ np.column_stack([np.ones(480), INDICATOR]))
    squares = np.linalg.lstsq(design, np.linalg.solve(root, values), rcond=None)[1][0]
    return -len(values) * (np.log(2 * np.pi * squares / len(values)) + 1) / 2 - np.log(np.diag(root)).sum()


@pytest.mark.parametrize("alterability", [0, 0.1])
@pytest.mark.parametrize("stretch", [1, 8], ids=["searched on the grid", "searched by sums"])
def test_each_series_gets_the_rho_of_the_highest_likelihood(stretch, alterability):
    start, stop = np.concatenate(list(SPANS.values())).T * stretch
    bills = pd.DataFrame({"id": np.repeat(list(SPANS), [6, 5, 5]), "start": DAYS[start], "end": DAYS[stop - 1]})
    bills["use"] = 5 * (stop - start) + 9 * np.sin(start / 9 / stretch)
    loose = np.arange(16) % 3 * alterability
    described = bills.calendarize(by="id", alterability=loose, overlap="same")
    method, pattern = Regression(pd.Series(INDICATOR, DAYS)), pd.Series(PATTERN, DAYS)
    params = described.fit("D", method=method, pattern=pattern).params
    for name, own in bills.groupby("id"):
        given = np.multiply(SPANS[name], stretch), own["use"], loose[own.index] * own["use"]
        found = dense_likelihood(*given, params.loc[name, "rho"].item())
        # At a rho of 0.9999 the covariance's condition number is about 1e5, which leaves some 11 digits.
        assert params.loc[name, "log_likelihood"].item() == pytest.approx(found, rel=1e-9)
        assert found >= max(dense_likelihood(*given, rho) for rho in 1 - np.geomspace(1, 1e-4, 60)) - 1e-8
