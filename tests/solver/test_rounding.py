"""Controlled rounding, against trying every floor and ceiling. All data are simulated."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from pdcal.reconcile import rounding
from pdcal.reconcile.conditions import Conditions
from pdcal.reconcile.rounding import round_controlled


def conditions(matrix, right, is_inequality=False):
    right = np.asarray(right, dtype=float)
    flags = np.zeros(len(right), dtype=bool)
    return Conditions(sparse.csr_array(matrix, dtype=float), right, flags | is_inequality, flags)


def least_change(values, given):
    """By brute force; None where no rounding meets the conditions."""
    tries = np.array(list(itertools.product(*[{np.floor(value), np.ceil(value)} for value in values])))
    excess = tries @ given.matrix.toarray().T - given.right
    # Factors have two decimals, so a true miss is at least 0.01.
    holds = (np.where(given.is_inequality, excess, np.abs(excess)) < 1e-6).all(axis=1)
    return np.abs(tries[holds] - values).sum(axis=1).min() if holds.any() else None


def small_case(rng):
    cells, rows = rng.integers(2, 10), rng.integers(1, 5)
    values = rng.uniform(-20, 20, cells).round(rng.choice([0, 1, 1, 8, 8]))
    factors = [0, 0, 1, 1, -1] + [0.95, 2] * (rng.random() < 0.3)
    matrix = rng.choice(factors, (rows, cells)).astype(float)
    matrix[:, 0] = 1  # one component
    right = matrix @ np.floor(values + rng.random(cells)) + (rng.random(rows) < 0.15)
    return values, conditions(matrix, right, rng.random(rows) < 0.3)


def table(rng, shape, months, year_ends=3):
    """Series by month with both margins, which all keep whole totals over quarters that start in mixed months."""
    rows, columns = shape
    grid = np.arange((rows + 1) * (columns + 1) * months).reshape(rows + 1, columns + 1, months)
    sums = [(line, [1] * rows + [-1]) for line in grid.transpose(1, 2, 0).reshape(-1, rows + 1)]
    sums += [(line, [1] * columns + [-1]) for line in grid.transpose(0, 2, 1).reshape(-1, columns + 1)]
    for series in grid.reshape(-1, months):
        sums += [(series[start : start + 3], [1] * 3) for start in range(rng.integers(year_ends), months - 2, 3)]
    cells, factors = zip(*sums, strict=True)
    starts = np.cumsum([0, *map(len, cells)])
    matrix = sparse.csr_array((np.concatenate(factors).astype(float), np.concatenate(cells), starts))
    truth = np.pad(rng.integers(50, 500, (rows, columns, months)), [(0, 1), (0, 1), (0, 0)])
    truth[-1] = truth.sum(axis=0)
    truth[:, -1] = truth.sum(axis=1)
    noise = rng.normal(0, 5, grid.size)
    noise -= sparse.linalg.lsqr(matrix, matrix @ noise, atol=1e-14, btol=1e-14)[0]
    return truth.ravel() + noise, conditions(matrix, matrix @ truth.ravel())


def assert_controlled(values, given, rounded):
    assert not rounded.failed.any()
    assert (rounded.values == np.rint(rounded.values)).all()
    assert (np.abs(rounded.values - values) < 1).all()
    assert np.abs(given.misses(rounded.values)).max() < 1e-9  # factors such as 0.95 leave float noise


@pytest.mark.parametrize("seed", range(4))
def test_the_change_is_the_least_and_failure_means_that_no_rounding_exists(seed):
    rng, outcomes = np.random.default_rng(seed), set()
    for _ in range(80):
        values, given = small_case(rng)
        least, rounded = least_change(values, given), round_controlled(values, given)
        outcomes.add(least is None)
        assert not rounded.gave_up.any()
        if least is None:
            assert (rounded.failed == given.matrix.toarray().any(axis=0)).all()
            assert (rounded.values == np.rint(values)).all()
        else:
            assert_controlled(values, given, rounded)
            # Remainders are compared to about a millionth, in each of at most nine cells.
            assert np.abs(rounded.values - values).sum() == pytest.approx(least, abs=3e-5)
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(3))
def test_a_component_is_rounded_the_same_alone_and_shuffled_among_others(seed):
    rng = np.random.default_rng(seed)
    cases = [small_case(rng) for _ in range(40)] + [table(rng, (2, 2), 7) for _ in range(5)]
    alone = [round_controlled(*case) for case in cases]
    for chosen in (range(len(cases)), [at for at, one in enumerate(alone) if not one.failed.any()]):
        values, givens = zip(*[cases[at] for at in chosen], strict=True)
        order = np.argsort(np.concatenate([np.sort(rng.random(len(own))) for own in values]))
        given = conditions(
            sparse.block_diag([own.matrix for own in givens], format="csr")[:, order],
            np.concatenate([own.right for own in givens]),
            np.concatenate([own.is_inequality for own in givens]),
        )
        together = round_controlled(np.concatenate(values)[order], given)
        assert (together.values == np.concatenate([alone[at].values for at in chosen])[order]).all()
        assert (together.failed == np.concatenate([alone[at].failed for at in chosen])[order]).all()


def test_equal_months_take_the_extra_units_in_turn_whatever_the_noise():
    values = 100 / 12 + np.random.default_rng(0).normal(0, 1e-13, 12 * 50)
    years = conditions(sparse.kron(sparse.eye(50), np.ones((1, 12))), [100] * 50)
    assert round_controlled(values, years).values.tolist() == [8, 9, 8] * 200


def test_noise_does_not_break_ties_among_linked_rows():
    rng = np.random.default_rng(0)
    months = np.kron([[1, 1, -1]], np.eye(12))
    given = conditions(np.vstack([months, np.kron(np.eye(3), np.ones(12))]), [0] * 12 + [100, 40, 140])
    values = np.repeat([100, 40, 140], 12) / 12
    exact = round_controlled(values, given)
    assert_controlled(values, given, exact)
    for _ in range(10):
        assert (round_controlled(values + rng.normal(0, 1e-13, 36), given).values == exact.values).all()


def test_halves_that_pair_off_in_a_triangle_have_no_rounding_and_spare_the_rest():
    matrix = sparse.block_diag([[[1, 1, 0], [0, 1, 1], [1, 0, 1]], [[1, 1, 1]]])
    rounded = round_controlled(np.array([0.5, 0.5, 0.5, 0.3, 0.4, 0.3]), conditions(matrix, [1, 1, 1, 1]))
    assert rounded.values.tolist() == [0, 0, 0, 0, 1, 0]
    assert rounded.failed.tolist() == [True] * 3 + [False] * 3
    assert not rounded.gave_up.any()


@pytest.mark.parametrize("whole", [3 + 1e-10, 3 - 1e-10, np.nextafter(1e12, 2e12)])
def test_a_whole_value_stays_even_if_the_row_then_fails(whole):
    for step in (-1, 2):
        rounded = round_controlled(np.array([whole, 0.4]), conditions([[1, 1]], [round(whole) + step]))
        assert rounded.values.tolist() == [round(whole), 0]
        assert rounded.failed.all()


def test_large_values_add_up_to_the_unit():
    values, given = np.full(3, (1e14 + 1) / 3), conditions([[1, 1, 1]], [1e14 + 1])
    assert_controlled(values, given, round_controlled(values, given))


def test_cells_in_no_row_go_to_the_nearest():
    values = np.array([1.4, -1.6, 2.5, 3.5, np.nan, np.inf])
    rounded = round_controlled(values, conditions(np.zeros((0, 6)), []))
    np.testing.assert_array_equal(rounded.values, [1, -2, 2, 4, np.nan, np.inf])
    assert not rounded.failed.any()
    assert not len(round_controlled(np.zeros(0), conditions(np.zeros((0, 0)), [])).values)


def lower_bound(values, given):
    """The least change if cells could stop between floor and ceiling."""
    floor = np.floor(values)
    found = linprog(1 - 2 * (values - floor), A_eq=given.matrix, b_eq=given.right - given.matrix @ floor, bounds=(0, 1))
    return found.fun + (values - floor).sum()


def test_a_long_series_with_crossing_spans_has_the_least_change():
    values = np.random.default_rng(0).uniform(0, 50, 3600)
    years = sparse.kron(sparse.eye(300), np.ones((1, 12)), format="csr")
    matrix = sparse.vstack([years, years[:-1] @ sparse.eye(3600, k=5)])
    right = matrix @ np.diff(np.rint(values.cumsum()), prepend=0)  # rounding the running total is one way
    given = conditions(matrix, right)
    rounded = round_controlled(values, given)
    assert_controlled(values, given, rounded)
    # Rows of consecutive cells make the bound attainable. Remainders are compared to about a millionth.
    assert np.abs(rounded.values - values).sum() == pytest.approx(lower_bound(values, given), abs=3600e-6)


@pytest.mark.parametrize(("shape", "months"), [((9, 16), 20), ((3, 4), 48)])
def test_a_two_way_table_with_mixed_year_ends_adds_up_every_way(shape, months):
    values, given = table(np.random.default_rng(7), shape, months)
    rounded = round_controlled(values, given)
    assert_controlled(values, given, rounded)
    # No rounding need reach the bound. A coin toss for each cell would be over 50% above it.
    assert np.abs(rounded.values - values).sum() < 1.15 * lower_bound(values, given)
    assert (round_controlled(values + 1e-13, given).values == rounded.values).all()


def test_a_long_chain_keeps_inequalities_with_other_factors():
    values, given = table(np.random.default_rng(1), (2, 2), 90)
    known = round_controlled(values - np.random.default_rng(2).uniform(0, 1, len(values)) * (values % 1), given).values
    caps = sparse.eye(90, len(values)) - 0.95 * sparse.eye(90, len(values), k=180)
    given = given.join(conditions(caps, caps @ known, is_inequality=True))
    assert_controlled(values, given, round_controlled(values, given))


def ring_beside_a_table():
    """Three halves that cannot pair off, tied to a late cell of a long table by a row that always holds."""
    values, given = table(np.random.default_rng(0), (2, 2), 90)
    matrix = sparse.block_diag([given.matrix, [[1, 1, 0], [0, 1, 1], [1, 0, 1], [1, 0, 0]]], format="lil")
    matrix[-1, 80] = 1
    right = np.append(given.right, [1, 1, 1, 1e6])
    return np.append(values, [0.5] * 3), conditions(matrix, right, right == 1e6)


def test_a_small_knot_proves_a_large_component_impossible():
    values, given = ring_beside_a_table()
    rounded = round_controlled(values, given)
    assert rounded.failed.all()
    assert not rounded.gave_up.any()
    assert (rounded.values == np.rint(values)).all()


def test_a_search_that_reaches_its_limit_does_not_claim_a_proof(monkeypatch):
    monkeypatch.setattr(rounding, "_MOST_NODES", 1)
    rng = np.random.default_rng(0)
    matrix = rng.integers(1, 100, (5, 36))  # a market split: it has an answer, which is famously hard to find
    rounded = round_controlled(np.full(36, 0.5), conditions(matrix, matrix @ rng.integers(0, 2, 36)))
    assert rounded.failed.all()
    assert rounded.gave_up.all()
