import numpy as np
from numpy.testing import assert_array_equal

from pdcal.calendars.days import weekday_counts, weekday_of


def test_the_counts_are_those_of_the_days_listed_one_by_one():
    start = np.array([-700_000, -3, 0, 19_754, 19_754])
    stop = start + np.array([365, 10, 1, 29, 0])
    expected = [np.bincount(weekday_of(np.arange(a, b)), minlength=7) for a, b in zip(start, stop, strict=True)]
    assert_array_equal(weekday_counts(start, stop), expected)
