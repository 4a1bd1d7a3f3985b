"""The seasonal term at either end and past the spans, against a dense solution of Cholette and Chhab's eq. B.1."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import pdcal
from pdcal import SeasonalTerm
from tests import dense
from tests.cases import years
from tests.expect import refused, warned

APRIL = [1, 1, 1, 2, 1, 1, 1, 1, 1, 1, 1, 1]
TO_MARCH = years([280.0, 310, 290, 300], "2023Q2", "Q")


@pytest.mark.parametrize(
    ("placing", "pairs"),
    [
        ({"ends": "first"}, [(2, 3)]),
        ({"ends": "both"}, [(2, 3), (5, 6)]),
        ({"ends": "both", "months": 4}, [(2, 3), (3, 4), (4, 5), (5, 6)]),
        ({"beyond": 1}, [(5, 6), (6, 7)]),
        ({"ends": "both", "months": 1, "beyond": 1}, [(1, 2), (6, 7)]),
    ],
    ids=str,
)
def test_each_placing_ties_its_pairs_of_months_once(rng, placing, pairs):
    """The bundles run from 18 February to 9 June."""
    first_month, last_month = min(pairs[0][0], 2), max(pairs[-1][1], 6)
    days = pd.period_range(f"1985-{first_month}-01", f"1985-{last_month + 1}-01", freq="D")[:-1]
    factors, x, bundles = rng.uniform(0.7, 1.3, 12), rng.uniform(0.5, 2, len(days)), pdcal.datasets.weekly_bundles()
    first = days.get_loc("1985-02-18")
    sums = dense.sum_operator([(first + 28 * i, first + 28 * i + 28) for i in range(4)], len(days))

    def ratio(month):  # eq. 4.4
        inside = days.month == month
        return inside / (factors[month - 1] / factors.mean() * x[inside].mean())

    design = np.vstack([np.diff(np.diag(1 / x), axis=0), *(ratio(b) - ratio(a) for a, b in pairs)])
    particular, free = np.linalg.lstsq(sums, bundles["sales"], rcond=None)[0], null_space(sums)
    expected = particular - free @ np.linalg.lstsq(design @ free, design @ particular, rcond=None)[0]
    term = SeasonalTerm(factors, **placing)
    result = bundles.calendarize.to(
        days, pattern=pd.Series(x, days), forecast=term, incomplete="estimate", nonnegative=False
    )
    assert_allclose(result["sales"], expected, rtol=1e-8)  # the dense solution's accuracy


@pytest.mark.parametrize("grid", ["M", "D"])
@pytest.mark.parametrize("kind", ["flow", "mean", "stock"])
def test_months_further_out_follow_their_factors_and_move_no_other(grid, kind):
    """Step 2 of section 4.2. What is left of smoothness there has a weight of 1e-10, and so an effect near 1e-8."""
    factors = np.array([1.1, 0.8, 1, 2, 0.7, 1.3, 1, 1, 1, 1, 1, 1.5])
    months = pd.period_range("2023-01", "2024-06", freq="M")
    options = {"forecast": SeasonalTerm(factors, ends="both"), "incomplete": "estimate", "grid": grid}
    result = TO_MARCH.calendarize(kind=kind).to(months, **options).to_numpy()
    first = 5 if kind == "stock" else 3  # the first level is June's
    ratios = result / factors[months.month - 1]
    assert_allclose(ratios[:first], ratios[first], rtol=1e-6)
    assert_allclose(ratios[15:], ratios[14], rtol=1e-6)
    assert_allclose(result[first:15], TO_MARCH.calendarize(kind=kind).to(months[first:15], **options), rtol=1e-6)


@pytest.mark.parametrize("grid", ["M", "D"])
def test_a_month_beyond_the_spans_follows_its_factor_on_any_grid(grid):
    months = pd.period_range("2024-01", "2024-04", freq="M")
    result = TO_MARCH.calendarize.to(months, forecast=SeasonalTerm(APRIL, beyond=1), incomplete="estimate", grid=grid)
    assert result.iloc[3] / result.iloc[2] == pytest.approx(2, rel=1e-3)  # the term outweighs smoothness 10,000 times
    assert result.iloc[:3].sum() == pytest.approx(300)


def test_equal_factors_leave_a_constant_mean_alone():
    result = (TO_MARCH * 0 + 7).calendarize(kind="mean").to("M", forecast=SeasonalTerm([1] * 12), grid="D")
    assert_allclose(result, 7, rtol=1e-9)


def test_days_stay_at_or_above_zero_in_months_that_only_follow():
    term = SeasonalTerm([1, 1, 1, 3, 0.05, 3, 1, 1, 1, 1, 1, 1])
    days = pd.period_range("2024-03-01", "2024-06-30", freq="D")
    with warned("estimated_as_zero"):
        fit = TO_MARCH.calendarize.fit(days, forecast=term, incomplete="estimate")
    months = fit.estimates.groupby(days.month).sum()
    assert fit.params["bounded"].item()
    assert fit.estimates.min() == 0
    assert_allclose(months / months[3], [1, 3, 0.05, 3], rtol=1e-6)  # as above


def test_with_a_window_the_first_months_are_final():
    data = years(np.linspace(280, 400, 9), "2023Q2", "Q")
    options = {"forecast": SeasonalTerm(APRIL, ends="both"), "method": pdcal.Denton(window=5), "grid": "D"}
    early, late = (data[:count].calendarize.to("M", **options) for count in (6, 9))
    assert_allclose(early[:9], late[:9], rtol=1e-10)
    assert late["2023-04"] / late["2023-05"] == pytest.approx(2, rel=1e-3)  # as above


@pytest.mark.parametrize("wrong", [{"ends": "start"}, {"beyond": -1}, {"months": 1}])
def test_a_wrong_placing_is_named(wrong):
    with refused("argument", next(iter(wrong))):
        SeasonalTerm(APRIL, **wrong)
