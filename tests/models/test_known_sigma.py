"""`Denton(sigma=)`, against equations 3.5 and 3.6 of Cholette and Baldwin (1989)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pdcal
from tests import dense
from tests.cases import years
from tests.expect import refused

VALUES = np.array([508.0, 452, 493])
MONTHS = pd.period_range("2020-01", periods=48, freq="M")
PATTERN = pd.Series(np.random.default_rng(0).uniform(0.7, 1.4, 48), MONTHS)
CALENDAR_YEARS = dense.sum_operator([(start, start + 12) for start in range(0, 48, 12)], 48)


def fiscal_years(count):
    return dense.sum_operator([(3 + 12 * i, 15 + 12 * i) for i in range(count)], 48)


def equation_3_6(count, sigma, scale, variance=1e-7, **differences):
    """The paper takes the limit as the values' variance goes to 0. At 1e-7 that, and rounding, leave about 1e-6."""
    steps, sums = dense.difference_matrix(48, **differences) / scale, fiscal_years(count)
    of_months = np.linalg.inv(steps.T @ steps / sigma**2 + sums.T @ (sums / np.reshape(variance, (-1, 1))))
    return (CALENDAR_YEARS @ of_months @ CALENDAR_YEARS.T)[: count + 1, : count + 1]


@pytest.mark.parametrize(
    ("count", "options", "scale"),
    [
        (1, {"power": 0}, 1),
        (3, {"power": 0}, 1),
        (1, {}, PATTERN),
        (1, {"rho": 0.9, "bias": 40}, 40 * PATTERN),
        (3, {"order": 2}, PATTERN),
    ],
)
def test_errors_are_those_of_equation_3_6_with_normal_intervals(count, options, scale):
    method = pdcal.Denton(sigma=0.05, **options)
    fit = years(VALUES[:count], "2021").calendarize.fit("Y", method=method, pattern=PATTERN, incomplete="estimate")
    expected = equation_3_6(count, 0.05, np.asarray(scale), rho=method.rho, order=method.order)
    assert_allclose(fit.covariance(), expected, rtol=0, atol=1e-5 * expected.max())
    found = fit.table(level=0.9)
    assert_allclose(found["upper"] - found["estimate"], stats.norm.ppf(0.95) * np.diag(expected) ** 0.5, rtol=1e-4)
    assert fit.params["sigma"].item() == pytest.approx(0.05, rel=1e-12)


def test_a_known_sigma_is_weighed_against_known_errors_of_the_values():
    described = years(VALUES, "2021").calendarize(relative_error=0.02)
    fit = described.fit("Y", method=pdcal.Denton(sigma=0.5), incomplete="estimate")
    # The engine finds sigma by bisection, to about 1e-8.
    assert_allclose(fit.covariance(), equation_3_6(3, 0.5, 1.0, (0.02 * VALUES) ** 2), rtol=1e-6)


def test_one_span_leaves_a_trend_unknown_whatever_sigma_is():
    fit = years([508.0]).calendarize.fit("Y", method=pdcal.Denton(order=2, sigma=1), incomplete="estimate")
    assert fit.table()["std_error"].isna().all()


def test_what_cannot_work_says_why():
    for sigma in (0, -1, "1", np.nan):
        with refused("argument", "sigma="):
            pdcal.Denton(sigma=sigma)
    with refused("too_extreme"):
        years(VALUES * 1e200).calendarize.to("Y", method=pdcal.Denton(sigma=1))
