"""Variances from the banded factors, against the dense inverse."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import pdcal
from pdcal.solver import takahashi
from pdcal.solver.linear import SparseLU
from tests import dense
from tests.cases import cases


@given(st.integers(0, 2**32 - 1), st.integers(2, 150), st.sampled_from([1, 3, 16, 96]))
def test_any_forms_in_any_symmetric_matrix(seed, size, block_size):
    """A zero diagonal forces pivoting, a few entries lie far from it, and the unknowns come in any order."""
    rng = np.random.default_rng(seed)
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    matrix = np.triu(rng.normal(size=(size, size)) * ((distance <= 3) | (rng.random((size, size)) < 0.01)), 1)
    time = rng.permutation(size)
    matrix = (matrix + matrix.T)[np.ix_(time, time)]
    loads = rng.normal(size=(12, size)) * (rng.random((12, size)) < rng.random((12, 1)) ** 3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(takahashi, "BLOCK_SIZE", block_size)
        found = SparseLU(sparse.csr_array(matrix)).inverse_forms(sparse.csr_array(loads), time)
    inverse = np.linalg.inv(matrix)
    # Both lose digits in proportion to the condition number.
    tolerance = 1e-13 * np.linalg.cond(matrix) * np.abs(inverse).max() * size
    assert_allclose(found, np.diag(loads @ inverse @ loads.T), rtol=0, atol=tolerance)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@given(cases(zeros=False, least=4), st.sampled_from([{}, {"rho": 0.9}, {"order": 2}]))
def test_standard_errors_do_not_depend_on_where_the_blocks_are_cut(case, arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(takahashi, "BLOCK_SIZE", 5)
        options = {"pattern": case.indicator, "incomplete": "estimate", "nonnegative": False}
        found = case.described().fit(case.grid, method=pdcal.Denton(**arguments), **options).table()["std_error"]
    expected = np.diag(dense.covariance(case.sums, case.values, case.pattern, **arguments))
    # The dense formula goes through a null space and a pseudo-inverse, which leaves about eight digits.
    assert_allclose(found**2, expected, rtol=0, atol=1e-7 * expected.max() + 1e-12)


@pytest.mark.parametrize("method", [pdcal.Denton(order=2), pdcal.Denton(rho=0.999999)], ids=str)
def test_ten_years_of_days_keep_their_digits(method):
    """`covariance()` solves for each period in turn with refinement, and shares no step with the recursion."""
    years = pd.Series(1000 + 100 * np.sin(np.arange(10.0)), pd.period_range("2010", periods=10, freq="Y-JUN"))
    fit = years.calendarize.fit("M", method=method, grid="D")
    assert_allclose(fit.table()["std_error"] ** 2, np.diag(fit.covariance()), rtol=1e-6)
