"""Both solver paths against a dense solution, and so against each other.

The dense solution is good to about 1e-12 of the largest value (1e-9 with second differences, whose
condition number is the square); the tolerances leave a factor of a hundred or more.
"""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pdcal
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.solver.grid import GridSystem, differences
from pdcal.solver.knots import KnotSolution
from pdcal.solver.sums import Cells
from pdcal.solver.weights import PatternWeights, WeightTable
from tests import dense
from tests.cases import cases, years

pytestmark = pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")


def ranges(bounds):
    start, stop = np.array(bounds, dtype=np.int64).T
    return Ranges(np.zeros_like(start), start, stop)


def independent(case):
    """The solvers' own precondition: each row adds something, on the cells that have weight."""
    kept = []
    for i in range(len(case.bounds)):
        if np.linalg.matrix_rank((case.sums * (case.pattern > 0))[[*kept, i]]) > len(kept):
            kept.append(i)
    rows = ranges([case.bounds[i] for i in kept])
    return Spans(rows.series, rows.start, rows.stop, case.values[kept], np.array(kept))


@given(cases())
def test_the_knots_and_the_grid_agree_with_the_dense_solution(case):
    size, rows = len(case.grid), independent(case)
    expected = dense.denton(case.sums, case.values, case.pattern)
    extent, weights = ranges([(0, size)]), PatternWeights(WeightTable(case.pattern), np.zeros(1, dtype=np.int64))
    path, cells = KnotSolution(rows, weights).path, Cells(extent)
    on_grid = GridSystem(cells, differences(cells), rows, case.pattern).solve(rows.value)[0] * case.pattern
    everything = [(a, b) for a in range(0, size, 3) for b in range(a + 1, size + 1, 5)] + [
        (a, a + 1) for a in range(size)
    ]
    tolerance = {"rtol": 0, "atol": 1e-9 * np.abs(expected).sum()}
    assert_allclose(on_grid, expected, **tolerance)
    assert_allclose(path.sums(ranges(everything)), dense.sum_operator(everything, size) @ expected, **tolerance)


@given(
    cases(),
    st.sampled_from([0, 0.5, 1]),
    st.sampled_from([(1, 1), (1, 2), (0.9, 1), (0, 1)]),
    st.sampled_from([None, 2.5]),
    st.booleans(),
)
def test_every_option_of_denton_agrees_with_the_dense_solution(case, power, model, bias, alterable):
    rho, order = model
    alterability = np.resize([0, 0.5, 0, 3.0], len(case.bounds)) * alterable
    pattern = case.pattern if bias is None else case.pattern + bias if power == 0 else case.pattern * bias
    rows = case.sums * np.abs(pattern) ** power
    assume(order == 1 or np.linalg.matrix_rank(rows @ np.vander(np.arange(len(pattern)), 2), tol=1e-4) == 2)
    variance = alterability * np.abs(case.values)
    expected = dense.denton(case.sums, case.values, pattern, power, rho, order, variance)
    result = case.described(alterability=alterability).to(
        case.grid,
        method=pdcal.Denton(power, rho, order, bias),
        pattern=case.indicator,
        incomplete="estimate",
        nonnegative=False,
    )
    assert_allclose(result, expected, rtol=0, atol=(1e-7 if order == 2 else 1e-9) * np.abs(expected).max())


@given(cases(zeros=False), st.sampled_from([1, 0.7]))
def test_a_pattern_that_changes_sign_scales_by_its_size(case, rho):
    case.pattern[::3] *= -1
    result = case.described().to(
        case.grid, method=pdcal.Denton(rho=rho), pattern=case.indicator, incomplete="estimate", nonnegative=False
    )
    expected = dense.denton(case.sums, case.values, case.pattern, rho=rho)
    assert_allclose(result, expected, rtol=0, atol=1e-9 * np.abs(expected).max())


@given(st.integers(0, 1000))
def test_moments_keep_their_digits_in_a_pattern_that_grows_a_trillion_fold(seed):
    rng = np.random.default_rng(seed)
    weights = np.geomspace(1e12, 1, 700) * (rng.random(700) > 0.2)
    start, stop = np.sort(rng.integers(0, 701, (2, 30)), axis=0)
    tails = [np.cumsum(weights[a:b][::-1]) for a, b in zip(start, stop, strict=True)]
    expected = [(h[-1] if len(h) else 0, h.sum(), (h * h).sum()) for h in tails]
    assert_allclose(np.transpose(WeightTable(weights).moments(start, stop)), expected, rtol=1e-13)


def test_the_default_method_never_builds_the_grid(monkeypatch):
    monkeypatch.setattr(Cells, "__init__", lambda *_: pytest.fail("the grid was built"))
    assert len(years([1.0, 2, 3]).calendarize.to_calendar_year(grid="D")) == 2


def test_the_factors_of_the_grid_system_do_not_grow_with_a_spans_length():
    def entries_a_cell(length):
        cells, rows = Cells(ranges([(0, 7300)])), ranges([(a, a + length) for a in range(0, 7300, length)])
        factors = GridSystem(cells, differences(cells, order=2), rows, np.ones(7300)).factors._factors
        return (factors.L.nnz + factors.U.nnz) / 7300

    assert entries_a_cell(3650) < 1.5 * entries_a_cell(20)
