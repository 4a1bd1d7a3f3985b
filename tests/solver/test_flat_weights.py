"""The flat pattern's closed forms, against sums over the cells."""

import numpy as np
from numpy.testing import assert_allclose

from pdcal.core.ranges import Ranges
from pdcal.solver.weights import FLAT


def test_shares_are_those_of_the_cells():
    lengths = np.array([1, 2, 3, 31, 365, 20_000])
    expected = []
    for length in lengths:
        w = np.arange(length, 0, -1) / length
        expected.append([length, (w * w).sum(), (w * (1 - w)).sum(), ((1 - w) ** 2).sum()])
    found = FLAT.shares(Ranges(0 * lengths, 0 * lengths - 5, lengths - 5))
    assert_allclose(np.transpose(found), expected, rtol=1e-12)  # rounding in sums of up to 20,000 terms
