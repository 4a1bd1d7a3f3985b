import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.autoregressive import AutoregressiveSums, Noise, Segments
from pdcal.solver.sums import Cells, Sums


def ranges(*rows):
    return Ranges(*np.array(rows).T)


def test_crossing_rows_gaps_and_closed_days_match_the_dense_covariance(rng):
    cells = Cells(ranges((0, -5, 60), (1, 10, 50)))
    rows = ranges((0, 0, 10), (0, 10, 11), (0, 20, 40), (0, 30, 55), (1, 10, 45), (1, 12, 20), (1, 45, 50))
    rows = Spans(rows.series, rows.start, rows.stop, np.zeros(len(rows)), np.arange(len(rows)))
    pieces = ranges((0, -5, 3), (0, 8, 25), (0, 50, 60), (1, 11, 12), (1, 15, 48))
    wanted = Sums(np.array([0, 0, 1, 1]), pieces, np.array([0, 1, 1, 2, 3]))
    weights = rng.uniform(0.5, 2, len(cells)) * (cells.position % 7 != 5)
    noise, totals = Noise(np.array([0.998, 0.6]), np.array([0.1, 0.7])), rng.normal(size=(len(rows), 2))
    lags = [np.abs(np.subtract.outer(np.arange(n), np.arange(n))) for n in (65, 40)]
    each = [(1 - white) * rho**lag + white * (lag == 0) for lag, rho, white in zip(lags, *noise, strict=True)]
    days = block_diag(*each) * np.outer(weights, weights)
    ones = np.ones(len(cells))
    j, g = cells.operator(Sums(rows.series, rows, None), ones).toarray(), cells.operator(wanted, ones).toarray()
    covariance = j @ days @ j.T
    gain = days @ j.T @ np.linalg.inv(covariance)
    left = g @ (days - gain @ j @ days) @ g.T

    segments = Segments(cells, rows, wanted)
    system, adding = AutoregressiveSums(segments, weights, noise), segments.adding(wanted)
    close = {"rtol": 1e-8, "atol": 1e-9}  # both are exact but for rounding, which rho = 0.998 magnifies
    assert_allclose(system.solve(totals)[1], np.linalg.solve(covariance, totals), **close)
    assert_allclose(system.path(totals[:, 0]), gain @ totals[:, 0], **close)
    assert_allclose(system.expected(adding, totals), g @ gain @ totals, **close)
    assert_allclose(system.covariance(adding), left, **close)
    assert_allclose(system.variances(adding), np.diag(left), **close)
    blocks = covariance[:4, :4], covariance[4:, 4:]
    assert_allclose(system.log_determinants(), [np.linalg.slogdet(block)[1] for block in blocks], **close)
