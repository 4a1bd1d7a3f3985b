"""The spanning forest against dense linear algebra."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from pdcal.core.forest import Forest
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.determined import determined

DAYS = 40


def indicators(ranges):
    """A row for each range, with 1 on its days. Each series has days of its own."""
    day = np.arange(3 * DAYS)
    first, stop = (side[:, np.newaxis] + DAYS * ranges.series[:, np.newaxis] for side in (ranges.start, ranges.stop))
    return 1.0 * ((day >= first) & (day < stop))


def random_ranges(rng, count):
    start = rng.integers(0, DAYS - 6, count)
    return Ranges(rng.integers(0, 3, count), start, start + rng.integers(1, 7, count)).sorted()


def test_the_kept_spans_are_a_basis_and_the_terms_add_up_to_each_piece(rng):
    spans = random_ranges(rng, 120)
    forest, matrix = Forest(spans), indicators(spans)
    assert np.linalg.matrix_rank(matrix[forest.kept]) == forest.kept.sum() == np.linalg.matrix_rank(matrix) < 120
    owner, span, sign = forest.terms(forest.pieces)
    sums = np.zeros((len(forest.pieces), matrix.shape[1]))
    np.add.at(sums, owner, sign[:, np.newaxis] * matrix[span])
    assert_array_equal(sums, indicators(forest.pieces))
    for row, first, stop in zip(matrix, *forest.pieces_in(np.arange(len(spans))), strict=True):
        assert_array_equal(sums[first:stop].sum(axis=0), row)


def test_a_range_is_determined_just_when_it_is_a_combination_of_the_spans(rng):
    daily, wanted = rng.normal(size=3 * DAYS), random_ranges(rng, 200)
    overlapping = random_ranges(rng, 70)
    for ranges in (overlapping, overlapping.segments()):
        matrix = indicators(ranges)
        spans = Spans(ranges.series, ranges.start, ranges.stop, matrix @ daily, np.arange(len(ranges)))
        left_over = indicators(wanted) @ (np.eye(3 * DAYS) - np.linalg.pinv(matrix) @ matrix)
        known, totals = determined(spans, wanted)
        assert 20 < len(known) < 200
        assert_array_equal(known, np.flatnonzero(np.abs(left_over).max(axis=1) < 1e-8))
        assert_allclose(totals, indicators(wanted)[known] @ daily, atol=1e-12)
