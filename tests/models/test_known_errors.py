"""`relative_error=`, against a dense solution of Paule and Mandel's equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import pdcal
from tests import dense
from tests.cases import years
from tests.expect import refused

VALUES = np.array([400.0, 440, 520, 480])
INDICATOR = years(2 + np.sin(np.arange(48) / 5), "2019-04", "M", "x")


@pytest.mark.parametrize("share", [0.01, 0.08])
def test_the_step_size_is_the_one_that_the_misses_and_steps_bear_out(share):
    sums, variance = dense.sum_operator([(i, i + 12) for i in range(0, 48, 12)], 48), (share * VALUES) ** 2

    def solve(sigma):
        return dense.denton(sums, VALUES, np.ones(48), variance=variance / sigma**2)

    def excess(sigma):
        months = solve(sigma)
        return np.sum(np.diff(months) ** 2) / sigma**2 + np.sum((sums @ months - VALUES) ** 2 / variance) - 3

    sigma = optimize.brentq(excess, 1e-3, 100, xtol=1e-12)
    fit = years(VALUES).calendarize(relative_error=share).fit("M")
    # The bisection leaves sigma within 5e-9 of itself.
    assert_allclose(fit.estimates, solve(sigma), rtol=1e-8)
    assert fit.params["sigma"].item() == pytest.approx(sigma, rel=1e-7)
    assert "Method    proportional" in fit.summary()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pattern": INDICATOR},
        {"method": pdcal.Denton(rho=0.9, bias="estimate")},
        {"method": pdcal.Regression(INDICATOR)},
    ],
    ids=["default", "pattern", "ar1", "regression"],
)
def test_the_result_does_not_depend_on_the_units(options):
    small, large = (years(VALUES * unit).calendarize(relative_error=0.03).to("Y-MAR", **options) for unit in (1, 1e6))
    assert_allclose(large, small * 1e6, rtol=1e-6)  # the search for rho is the least precise step
    assert 0 < np.abs(small / VALUES - 1).max() < 0.06


def test_a_share_of_zero_binds_its_value_and_a_lone_value_is_kept():
    found = years(VALUES).calendarize(relative_error=np.array([0, 0.1, 0, 0.1])).to("Y-MAR")
    assert (found == VALUES).tolist() == [True, False, True, False]
    assert years([400.0]).calendarize(relative_error=0.1).to("Y-MAR").tolist() == pytest.approx([400])


def test_alterability_keeps_the_meaning_that_g_series_gives_it():
    sums = dense.sum_operator([(i, i + 12) for i in range(0, 48, 12)], 48)
    for values in (VALUES, VALUES * 1000):
        expected = sums @ dense.denton(sums, values, np.ones(48), variance=0.01 * values)
        assert_allclose(years(values).calendarize(alterability=0.01).to("Y-MAR"), expected, rtol=1e-9)


def test_what_cannot_work_says_why():
    with refused("argument", "alterability=", "relative_error="):
        years(VALUES).calendarize(relative_error=0.01, alterability=1)
    with refused("argument", "relative_error=", "bias='calibrate'"):
        years(VALUES).calendarize(relative_error=0.01).to("Y", method=pdcal.Denton(power=0, bias="calibrate"))
