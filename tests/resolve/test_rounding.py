import numpy as np
from numpy.testing import assert_array_equal

from pdcal.resolve.rounding import beyond_rounding, rounding_limits


def test_a_miss_is_beyond_rounding_just_when_it_is_above_the_limit():
    rng = np.random.default_rng(0)
    group = np.arange(1000).repeat(3)
    values = rng.integers(-2000, 2000, 3000) * 10.0 ** rng.integers(-3, 8, 1000)[group]
    weight, shuffled = rng.integers(1, 4, 3000).astype(float), rng.permutation(3000)
    limits = rounding_limits(values, weight, group)
    misses = limits * rng.choice([-0.99, 0.99, 1.01, -30, 3000], 1000)
    found = beyond_rounding(misses, values[shuffled], weight[shuffled], group[shuffled])
    assert_array_equal(found, np.abs(misses) > limits)
