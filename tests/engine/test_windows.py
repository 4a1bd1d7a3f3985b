"""Moving windows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pdcal
from tests import dense
from tests.cases import cases, table, years


@pytest.mark.parametrize(
    "method",
    [
        pdcal.Denton(window=4),
        pdcal.Denton(window=5),
        pdcal.Denton(order=2, window=5),
        pdcal.LogDenton(window=4),
        pdcal.Denton(rho=0.9, bias="estimate", window=3),
    ],
    ids=str,
)
@pytest.mark.parametrize("forecast", [None, "auto"])
def test_with_a_window_appending_spans_never_changes_a_final_estimate(method, forecast):
    data = years(np.random.default_rng(1).lognormal(5, 1.2, 10))
    whole = data.calendarize.to("M", method=method, forecast=forecast).to_numpy()
    assert_allclose(whole.reshape(-1, 12).sum(axis=1), data, rtol=1e-10)
    for count in range(method.window, 10):
        final = 12 * (count - (method.window - 1) // 2)
        early = data[:count].calendarize.to("M", method=method, forecast=forecast).to_numpy()
        assert_array_equal(early[:final], whole[:final])
        assert not np.allclose(early[final:], whole[final : len(early)])


def test_the_window_is_the_papers_linked_bundles(rng):
    values, expected = rng.uniform(90, 110, 8), []
    ones = np.ones(140)
    expected += list(
        dense.denton(dense.sum_operator([(28 * i, 28 * i + 28) for i in range(5)], 140), values[:5], ones)[:84]
    )
    for first in range(3, 6):
        sums = dense.sum_operator([(0, 1)] + [(1 + 28 * i, 29 + 28 * i) for i in range(3)], 85)
        expected += list(
            dense.denton(sums, [expected[-1], *values[first : first + 3]], ones[:85])[1 : 85 if first == 5 else 29]
        )
    data = pd.Series(values, pd.period_range("2024-01-07", periods=8, freq="4W"))
    assert_allclose(data.calendarize.to("D", method=pdcal.Denton(window=5)), expected, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@given(cases(), st.sampled_from([None, 3, 4]), st.sampled_from([None, "auto", "trend"]))
def test_totals_hold_with_windows_and_forecasts_on_any_spans(case, window, forecast):
    panel = pd.concat({"a": case.frame, "b": case.frame[:1]}, names=["key", None])
    options = {"method": pdcal.Denton(window=window), "pattern": case.indicator, "incomplete": "estimate"}
    result = case.described(panel).to(case.grid, forecast=forecast, **options)["a"]
    assert_allclose(case.sums @ result, case.values, rtol=0, atol=1e-9 * np.abs(case.truth).sum())
    assert_allclose(
        result, case.described().to(case.grid, forecast=forecast, **options), atol=1e-9 * np.abs(result).max()
    )


def test_a_later_loss_does_not_unsettle_final_estimates():
    rows = [(f"{2010 + i}-01-01", f"{2010 + i}-12-31", v) for i, v in enumerate([900.0, 5, 900, 800, 700, -50])]
    early, late = (table(*part).calendarize.to("M", method=pdcal.Denton(window=3)) for part in (rows[:5], rows))
    assert_array_equal(early[:48], late[:48])
