import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pdcal.core.arrays import locate
from pdcal.core.ranges import panel_key


@pytest.mark.parametrize("in_order", [True, False])
def test_locating_agrees_with_a_binary_search_across_ties_and_wide_gaps(in_order):
    rng = np.random.default_rng(0)
    series = np.append(rng.integers(0, 50, 20_000), rng.integers(0, 2**28, 10))
    ordered = np.sort(panel_key(series, rng.integers(-400, 400, len(series))))
    wanted = (ordered[:, np.newaxis] + [-1, 0, 1]).ravel()
    wanted = np.sort(wanted) if in_order else rng.permutation(wanted)
    assert_array_equal(locate(ordered, wanted), ordered.searchsorted(wanted, side="right") - 1)
