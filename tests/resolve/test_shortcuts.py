"""Each shortcut in resolving gives what the long way gives."""

import numpy as np
from numpy.testing import assert_array_equal

from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.resolve.disjoint import filled
from pdcal.resolve.forest import Forest
from pdcal.resolve.rounding import beyond_rounding, rounding_limits
from pdcal.resolve.trees import Edges, spanning_trees, trees_in_order


def edges_of(start, stop):
    nodes, number = np.unique(np.append(start, stop), return_inverse=True)
    return Edges(number[: len(start)], number[len(start) :], len(nodes))


def spans_of(series, start, stop, rng):
    return Spans(series, start, stop, rng.integers(1, 1000, (len(start), 1)).astype(float), np.arange(len(start)))


def test_year_to_date_rows_give_the_trees_that_a_search_finds():
    stop = np.flatnonzero(np.random.default_rng(0).random(400) < 0.7) + 1
    edges = edges_of((stop - 1) // 4 * 4, stop)
    quick, searched = trees_in_order(edges), spanning_trees(edges, np.arange(len(stop)))
    for field in ("parent", "edge", "sign", "following"):
        assert_array_equal(getattr(quick, field), getattr(searched, field))
    roots = quick.roots[:-1]
    last_nodes = np.append(roots[1:], edges.node_count) - 1
    assert_array_equal(quick.paths(last_nodes, roots), searched.paths(last_nodes, roots))


def test_cycles_and_rolling_totals_need_the_search():
    assert trees_in_order(edges_of([0, 0, 1], [1, 2, 2])) is None
    assert trees_in_order(edges_of([0, 1, 2], [4, 5, 6])) is None


def test_the_differences_that_use_a_span_are_those_with_it_among_their_terms():
    rng = np.random.default_rng(0)
    start = rng.integers(0, 60, 200)
    spans = spans_of(rng.integers(0, 4, 200), start, start + rng.integers(1, 6, 200), rng).sorted()
    forest, chosen = Forest(spans), rng.random(200) < 0.1
    every = forest.differences()
    piece, term, _ = forest.terms(every)
    found, _ = forest.differences_using(chosen)
    assert_array_equal(found.start_key, every.start_key[np.unique(piece[chosen[term]])])


def test_disjoint_spans_fill_the_ranges_that_their_forest_determines():
    rng = np.random.default_rng(0)
    bounds = rng.integers(1, 5, (300, 8)).cumsum(axis=1) - 10
    spans = spans_of(np.arange(300).repeat(7), bounds[:, :-1].ravel(), bounds[:, 1:].ravel(), rng)
    spans = spans.take(rng.random(len(spans)) < 0.8)
    start = np.tile([0, -6, 0, 6], 300)
    wanted = Ranges(np.arange(300).repeat(4), start, start + np.tile([12, 6, 6, 6], 300))
    (known, totals), (expected_known, expected_totals) = filled(spans, wanted), Forest(spans).totals(wanted)
    assert len(known) > 20
    assert_array_equal(known, expected_known)
    assert_array_equal(totals, expected_totals)


def test_a_miss_is_beyond_rounding_just_when_it_is_above_the_limit():
    rng = np.random.default_rng(0)
    group = np.arange(1000).repeat(3)
    values = rng.integers(-2000, 2000, 3000) * 10.0 ** rng.integers(-3, 8, 1000)[group]
    weight, shuffled = rng.integers(1, 4, 3000).astype(float), rng.permutation(3000)
    limits = rounding_limits(values, weight, group)
    misses = limits * rng.choice([-0.99, 0.99, 1.01, -30, 3000], 1000)
    found = beyond_rounding(misses, values[shuffled], weight[shuffled], group[shuffled])
    assert_array_equal(found, np.abs(misses) > limits)
