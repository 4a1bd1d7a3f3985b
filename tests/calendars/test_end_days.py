import numpy as np
import pytest

from pdcal.calendars.end_days import meetings
from pdcal.core.ranges import Ranges


@pytest.mark.parametrize("count", [0, 1, 40, 4000])
@pytest.mark.parametrize("shift", [-1, 0, 1])
def test_meetings_are_counted_among_nested_repeated_and_empty_spans(count, shift):
    rng = np.random.default_rng(count)
    series, start = rng.integers(0, 5, count), rng.integers(0, count // 2 + 1, count)
    stop = start + rng.integers(-1, 6, count)
    starts = set(zip(series, start, strict=True))
    expected = np.zeros(5, dtype=int)
    for own, first, day in zip(series, start, stop + shift, strict=True):
        expected[own] += day > first and (own, day) in starts
    assert meetings(Ranges(series, start, stop).sorted(), shift, 5).tolist() == expected.tolist()
