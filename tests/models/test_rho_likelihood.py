"""The likelihood that the search for rho climbs, against dense matrices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdcal import Regression
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData
from pdcal.models.rho_likelihood import likelihood_by_spans, likelihood_on_grid, suits_span_likelihood
from pdcal.solver.weights import FLAT, PatternWeights, WeightTable
from tests import dense

RNG = np.random.default_rng(4)
PATTERN, INDICATOR = RNG.uniform(0.5, 2, 60) * (np.arange(60) % 7 != 6), RNG.normal(size=60)
WITH_GAPS = [(2, 7), (7, 8), (8, 20), (25, 31), (31, 40), (44, 60)]
UNBROKEN = [(0, 10), (10, 20), (20, 33), (33, 41), (41, 50)]
OVERLAPPING = [(0, 10), (10, 20), (15, 33), (33, 41), (41, 50)]
STOCKS = [(3, 4), (14, 15), (25, 26), (36, 37)]


def data_of(*series, variance=None):
    start, stop = np.concatenate(series).T
    number = np.repeat(np.arange(len(series)), [len(ranges) for ranges in series])
    values = 5 * (stop - start) + 9 * np.sin(start / 9)
    spans = Totals(number, start, stop, values[:, np.newaxis], np.arange(len(start)), variance)
    pattern, indicator = (PatternWeights(WeightTable(x), np.zeros(len(series), np.int64)) for x in (PATTERN, INDICATOR))
    return ModelData(spans, spans, spans.observed_range(), pattern, 365.25, {"intercept": FLAT, "x": indicator})


def dense_likelihood(spans, rho):
    sums = dense.sum_operator(list(zip(spans.start, spans.stop, strict=True)), 60) * PATTERN
    covariance = sums @ rho ** np.abs(np.subtract.outer(np.arange(60), np.arange(60))) @ sums.T
    root = np.linalg.cholesky(covariance + (0 if spans.variance is None else np.diag(spans.variance)))
    design = np.linalg.solve(root, sums @ np.column_stack([np.ones(60), INDICATOR]))
    squares = np.linalg.lstsq(design, np.linalg.solve(root, spans.values[:, 0]), rcond=None)[1][0]
    return -len(spans) * (np.log(2 * np.pi * squares / len(spans)) + 1) / 2 - np.log(np.diag(root)).sum()


@pytest.mark.parametrize("rho", [(0.0, 0.5), (-0.8, 0.0), (0.9999, 0.97)])
@pytest.mark.parametrize("variance", [None, np.arange(11) % 3 * 2.0])
def test_both_likelihoods_are_the_dense_one(rho, variance):
    data = data_of(WITH_GAPS, UNBROKEN, variance=variance)
    expected = [dense_likelihood(data.spans.take(data.spans.series == i), rho[i]) for i in range(2)]
    # At a rho of 0.9999 the covariance's condition number is about 1e5, which leaves some 11 digits.
    assert_allclose(likelihood_by_spans(data)(np.array(rho)), expected, rtol=1e-9)
    assert_allclose(likelihood_on_grid(data, "ar1")(np.array(rho)), expected, rtol=1e-9)


def test_series_that_take_either_way_are_fitted_together():
    data = data_of(OVERLAPPING, WITH_GAPS, STOCKS, UNBROKEN)
    assert suits_span_likelihood(data.spans, 4).tolist() == [False, True, False, True]
    for series, rho in enumerate(Regression(pd.Series(dtype=float)).fit(data).rho):
        spans = data.spans.take(data.spans.series == series)
        best_tried = max(dense_likelihood(spans, trial) for trial in np.linspace(0, 0.9999, 200))
        assert dense_likelihood(spans, rho) >= best_tried - 1e-8  # rounding, where the best is at a bound
