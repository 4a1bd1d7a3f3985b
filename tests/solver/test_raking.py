"""`rake_values` on simulated two-way tables over time, against dense solutions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import lsq_linear

from pdcal.reconcile.conditions import Conditions
from pdcal.reconcile.raking import rake_values
from tests import dense

SEEDS = range(15)


def table(rng, rows=3, columns=3, months=9, sizes=1.0, zeros=0.0):
    """True values with margins, and their conditions. Each series keeps its quarters, which end in any month."""
    inner = rng.uniform(1, 10, (rows, columns, months)) * sizes * (rng.random((rows, columns, months)) >= zeros)
    inner = np.concatenate([inner, inner.sum(axis=0, keepdims=True)])
    truth = np.concatenate([inner, inner.sum(axis=1, keepdims=True)], axis=1).ravel()
    down = sparse.kron([[1.0] * rows + [-1.0]], sparse.identity((columns + 1) * months))
    across = sparse.kron(sparse.identity(rows + 1), sparse.kron([[1.0] * columns + [-1.0]], sparse.identity(months)))
    series, month = np.divmod(np.arange(len(truth)), months)
    quarter = np.unique(series * months + (month + rng.integers(3, size=series[-1] + 1)[series]) // 3, True, True)[2]
    spans = sparse.csr_array((np.ones(len(truth)), (quarter, np.arange(len(truth)))))
    matrix = sparse.csr_array(sparse.vstack([down, across, spans]))
    over_time = np.arange(matrix.shape[0]) >= down.shape[0] + across.shape[0]
    return truth, Conditions(matrix, np.where(over_time, matrix @ truth, 0.0), np.zeros_like(over_time), over_time)


def bounded_case(rng, **shape):
    """Far from the truth, with many true zeros, some fixed cells, some negative series and some inequalities."""
    truth, conditions = table(rng, zeros=0.4, **shape)
    values = np.where(rng.random(len(truth)) < 0.1, truth, (truth + 1) * rng.lognormal(0, 1, len(truth)))
    extra = sparse.csr_array(rng.normal(size=(12, len(truth))) * (rng.random((12, len(truth))) < 4 / len(truth)))
    yes = np.ones(12, dtype=bool)
    conditions = conditions.join(Conditions(extra, extra @ truth + rng.choice([0, 0.5], 12), yes, ~yes))
    flip = rng.choice([1.0, -1.0], len(truth))
    conditions = replace(conditions, matrix=sparse.csr_array(conditions.matrix * flip))
    return values * flip, values * (values != truth), conditions, flip * (rng.random(len(truth)) < 0.9)


def assert_met(conditions, raked):
    assert (np.abs(conditions.misses(raked)) <= 1e-12 * conditions.sizes(raked)).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_equations_give_the_dense_formula(seed):
    rng = np.random.default_rng(seed)
    truth, conditions = table(rng)
    fixed = rng.random(len(truth)) < 0.2
    values = np.where(fixed, truth, truth * rng.lognormal(0, 0.3, len(truth)))
    raked = rake_values(values, values * ~fixed, conditions, 0 * values)
    expected = dense.raked(values, values * ~fixed, conditions.matrix.toarray(), conditions.right)
    np.testing.assert_allclose(raked, expected, atol=1e-10)  # the SVD's rounding on values near 100
    assert_met(conditions, raked)
    assert (raked[fixed] == values[fixed]).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_signs_and_inequalities_give_the_quadratic_program(seed):
    values, variance, conditions, sign = bounded_case(np.random.default_rng(seed))
    raked = rake_values(values, variance, conditions, sign)
    matrix = conditions.matrix.toarray()
    expected = dense.raked_within_bounds(values, variance, matrix, conditions.right, conditions.is_inequality, sign)
    np.testing.assert_allclose(raked, expected, atol=1e-6)  # DAQP's bounds have 1e-10 of room, which rows magnify
    assert_met(conditions, raked)
    on_bound = (sign != 0) & (np.abs(expected) < 1e-8)
    assert on_bound.any()
    assert (raked[on_bound] == 0).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_series_of_very_different_sizes_all_add_up(seed):
    rng = np.random.default_rng(seed)
    truth, conditions = table(rng, months=36, sizes=rng.choice([1, 1e4, 1e9], (3, 3, 1)))
    values = truth * rng.lognormal(0, 0.3, len(truth))
    assert_met(conditions, rake_values(values, values, conditions, np.ones(len(truth))))


@pytest.mark.parametrize("seed", SEEDS)
def test_very_different_sizes_with_many_cells_on_their_bound(seed):
    rng = np.random.default_rng(seed)
    truth, conditions = table(rng, months=18, sizes=rng.choice([1, 1e4, 1e9], (3, 3, 1)), zeros=0.4)
    values = (truth + 1) * rng.lognormal(0, 1, len(truth))
    assert_met(conditions, rake_values(values, values, conditions, np.ones(len(truth))))


@pytest.mark.parametrize("too_large", [1e-9, 1e6, 1e12])
def test_values_in_the_wrong_unit_still_add_up(rng, too_large):
    truth, conditions = table(rng)
    values = too_large * truth * rng.lognormal(0, 0.3, len(truth))
    assert_met(conditions, rake_values(values, values, conditions, np.ones(len(truth))))


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(rng, unit):
    values, variance, conditions, sign = bounded_case(rng)
    scaled = rake_values(values * unit, variance * unit, replace(conditions, right=conditions.right * unit), sign)
    np.testing.assert_allclose(scaled / unit, rake_values(values, variance, conditions, sign), atol=1e-10)  # rounding


def conflicting(rng, miss, **shape):
    truth, conditions = table(rng, **shape)
    right = np.abs(conditions.right + conditions.over_time * rng.uniform(-miss, miss, len(conditions)))
    return (truth + 0.1) * rng.lognormal(0, 0.3, len(truth)), replace(conditions, right=right)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_conflict_keeps_totals_over_time_and_misses_the_rest_least(seed):
    values, conditions = conflicting(np.random.default_rng(seed), 0.5)
    raked = rake_values(values, values, conditions, 0 * values)
    kept, rest = conditions.take(conditions.over_time), conditions.take(~conditions.over_time)
    start = np.linalg.lstsq(kept.matrix.toarray(), kept.right, rcond=None)[0]
    free = null_space(kept.matrix.toarray())
    best = start + free @ np.linalg.lstsq(rest.matrix @ free, -rest.misses(start), rcond=1e-10)[0]
    expected = dense.raked(values, values, conditions.matrix.toarray(), conditions.matrix @ best)
    assert_met(kept, raked)
    np.testing.assert_allclose(raked, expected, atol=1e-7)  # misses are weighed 1e8 times as much as moves


@pytest.mark.parametrize("seed", range(8))
def test_a_conflict_with_signs_keeps_them_too(seed):
    values, conditions = conflicting(np.random.default_rng(seed), 20, zeros=0.5, rows=2, columns=2)
    raked = rake_values(values, values, conditions, np.ones(len(values)))
    weight = np.where(conditions.over_time, 1e4, 1.0)
    weighted = weight[:, None] * conditions.matrix.toarray()
    best = lsq_linear(weighted, weight * conditions.right, (0, np.inf), method="bvls", tol=1e-14).x
    assert_met(conditions.take(conditions.over_time), raked)
    assert raked.min() == 0
    np.testing.assert_allclose(conditions.misses(raked), conditions.misses(best), atol=1e-4)  # the weight is finite


def test_totals_over_time_that_conflict_give_finite_values():
    yes = np.ones(3, dtype=bool)
    conditions = Conditions(sparse.csr_array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]]), np.array([4.0, 6, -1]), ~yes, yes)
    raked = rake_values(np.ones(3), np.ones(3), conditions, np.ones(3))
    np.testing.assert_allclose(raked, [2.5, 2.5, 0], rtol=1e-2)  # no more than a rough compromise is promised


def test_components_do_not_touch_each_other(rng):
    truth, holding = table(rng)
    values, clashing = conflicting(rng, 0.5)
    large, variance, bounded, sign = bounded_case(rng)
    cases = [
        (truth, truth, holding, np.ones(len(truth))),
        (values, values, clashing, np.ones(len(values))),
        (large * 1e150, variance, replace(bounded, right=bounded.right * 1e150), sign),
    ]
    values, variance, sign = (np.concatenate([case[at] for case in cases]) for at in (0, 1, 3))
    together = Conditions(
        sparse.csr_array(sparse.block_diag([case[2].matrix for case in cases])),
        *(np.concatenate([getattr(c[2], name) for c in cases]) for name in ("right", "is_inequality", "over_time")),
    )
    raked = rake_values(values, variance, together, sign)
    assert (raked[: len(truth)] == truth).all()
    np.testing.assert_allclose(raked, np.concatenate([rake_values(*case) for case in cases]), rtol=1e-8)  # rounding


def test_many_small_components_are_each_prorated(rng):
    parts, totals = rng.uniform(1, 9, (40_000, 3)), rng.uniform(0, 30, 40_000).round()
    no = np.zeros(len(totals), dtype=bool)
    conditions = Conditions(sparse.csr_array(sparse.kron(sparse.identity(len(totals)), [[1.0, 1, 1]])), totals, no, no)
    raked = rake_values(parts.ravel(), parts.ravel(), conditions, np.ones(parts.size))
    np.testing.assert_allclose(raked, (parts * (totals / parts.sum(axis=1))[:, None]).ravel(), rtol=1e-12)


@pytest.mark.parametrize("rows", [0, 1])
def test_without_a_condition_to_meet_only_signs_act(rows):
    no = np.zeros(rows, dtype=bool)
    conditions = Conditions(sparse.csr_array(np.array([[0.0, 0, 1]])[:rows]), np.ones(rows), no, no)
    values = np.array([-1.0, 2, -3])
    assert rake_values(values, np.array([1.0, 1, 0]), conditions, np.ones(3)).tolist() == [0, 2, -3]
    assert rake_values(values, np.zeros(3), conditions, np.ones(3)).tolist() == [-1, 2, -3]
