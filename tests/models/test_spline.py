"""The spline for stocks, against scipy's. Both solve directly, so they differ by rounding alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from tests import dense
from tests.expect import refused, warned
from tests.peers import Peer

ROUNDING = 1e-11
MONTHS = pd.period_range("2019-01", "2023-12", freq="M")
INDICATOR = pd.Series(100 + 10 * np.sin(np.arange(60) / 2) + np.arange(60), MONTHS)
AT = np.array([5, 17, 20, 44, 50])  # uneven, with a gap of two years
LEVELS = pd.Series([120.0, 150, 131, 190, 170], MONTHS[AT])


def clamped(at, levels, pattern):
    pattern = np.asarray(pattern)
    ratio = CubicSpline(at, np.asarray(levels) / pattern[at], bc_type="clamped")
    return pattern * ratio(np.clip(np.arange(len(pattern)), at[0], at[-1]))


def fit(levels=LEVELS, kind="stock", pattern=INDICATOR, nonnegative=None, **description):
    described = levels.calendarize(kind=kind, **description)
    return described.fit(MONTHS, method="spline", pattern=pattern, nonnegative=nonnegative, incomplete="estimate")


@pytest.mark.parametrize("kind", ["stock", "opening"])
def test_the_ratio_is_a_clamped_spline_and_constant_beyond_the_levels(kind):
    assert_allclose(fit(kind=kind).estimates, clamped(AT, LEVELS, INDICATOR), rtol=ROUNDING)


def test_without_a_pattern_it_runs_through_the_levels_on_days():
    days, at = pd.period_range("2024-01-01", periods=90, freq="D"), np.array([0, 24, 61, 89])
    levels = pd.Series([5.0, 9, 7, 8], days[at])
    result = levels.calendarize(kind="stock").to("D", method="spline", incomplete="estimate")
    assert_allclose(result, clamped(at, levels, np.ones(90)), rtol=ROUNDING)


def test_each_series_and_column_of_a_panel_has_its_own_spline():
    panel = pd.concat({"one": LEVELS[:1], "five": LEVELS, "two": LEVELS[3:]}).to_frame("a").eval("b = a ** 2")
    result = fit(panel).estimates
    assert_allclose(result.loc["one", "a"], INDICATOR * 120 / INDICATOR.iloc[5], rtol=ROUNDING)
    assert_allclose(result.loc["five", "b"], clamped(AT, LEVELS**2, INDICATOR), rtol=ROUNDING)
    assert_allclose(result.loc["two", "a"], clamped(AT[3:], LEVELS[3:], INDICATOR), rtol=ROUNDING)


def test_it_agrees_with_g_series_denton_at_and_beyond_the_levels_and_has_none_of_its_kinks(shared):
    peer = Peer(shared / "reference" / "peers" / "gs_stock_denton_prop")
    ends, pattern = pd.read_csv(peer.folder / "spans.csv"), peer.pattern()
    levels = pd.Series(ends["value"].to_numpy(), pd.PeriodIndex(ends["end"], freq="M")).sort_index()
    options = {"method": "spline", "pattern": pattern, "incomplete": "estimate"}
    ours = (levels.calendarize(kind="stock").to(peer.grid, **options) / pattern).to_numpy()
    theirs = pd.read_csv(peer.folder / "expected.csv")["value"].to_numpy() / pattern.to_numpy()
    at = peer.grid.get_indexer(levels.index)
    same = np.r_[: at[0], at, at[-1] : len(ours)]
    assert_allclose(ours[same], theirs[same], **peer.case["tolerance"])
    # Straight lines turn in one month. The spline spreads each turn over the twelve around it.
    assert np.abs(np.diff(ours, 2)).max() < np.abs(np.diff(theirs, 2)).max() / 2


def test_a_closed_step_is_zero_and_no_knot():
    pattern = INDICATOR.mask(MONTHS == "2020-09", 0)
    expected = clamped(np.delete(AT, 2), LEVELS.drop("2020-09"), pattern)
    assert_allclose(fit(LEVELS.mask(LEVELS == 131, 0), pattern=pattern).estimates, expected, rtol=ROUNDING)


def test_the_bound_at_zero_keeps_the_levels():
    levels = pd.Series([200.0, 2, 1, 3, 300], MONTHS[AT])
    free = clamped(AT, levels, INDICATOR)
    assert free.min() < -10
    assert_allclose(fit(levels, nonnegative=False).estimates, free, atol=1e-9)  # rounding, beside values near 0
    with warned("estimated_as_zero"):
        bounded = fit(levels)
    assert bounded.estimates.min() == 0
    assert bounded.params["bounded"].item()
    assert bounded.estimates.iloc[AT].tolist() == levels.tolist()


def test_a_level_that_may_be_altered_is_where_denton_leaves_it():
    alterability = np.array([0, 0, 500.0, 0, 0])
    sums = dense.sum_operator(zip(AT, AT + 1, strict=True), 60)
    altered = dense.denton(sums, LEVELS, INDICATOR.to_numpy(), variance=alterability * LEVELS)[AT]
    assert abs(altered[2] - 131) > 1
    result = fit(LEVELS.to_frame("x").assign(alter=alterability), values="x", alterability="alter").estimates
    assert_allclose(result, clamped(AT, altered, INDICATOR), rtol=1e-9)  # the dense solution is by least squares


def test_the_errors_are_dentons_with_the_distance_from_it_added():
    sums, pattern = dense.sum_operator(zip(AT, AT + 1, strict=True), 60), INDICATOR.to_numpy()
    distance = clamped(AT, LEVELS, pattern) - dense.denton(sums, LEVELS, pattern)
    expected = dense.covariance(sums, LEVELS.to_numpy(), pattern) + np.outer(distance, distance)
    fitted = fit()
    table = fitted.table()
    assert_allclose(fitted.covariance(), expected, atol=1e-7)  # the dense inverse's rounding, on entries up to 1,000
    assert_allclose(table["std_error"] ** 2, np.diag(expected), atol=1e-7)
    # Student's t for 95% with 4 degrees of freedom, to its printed digits.
    assert_allclose(table["upper"] - table["estimate"], 2.776 * table["std_error"], rtol=2e-4)


def test_weights_explanation_and_plot_show_the_spline():
    fitted, expected = fit(), clamped(AT, LEVELS, INDICATOR)
    unit_splines = np.column_stack([clamped(AT, unit, INDICATOR) for unit in np.eye(5)])
    assert_allclose(fitted.weights(), unit_splines, atol=ROUNDING)
    assert fitted.explain(period="2021-06")["amount"].sum() == pytest.approx(expected[29], rel=ROUNDING)
    assert_allclose(fitted.plot().lines[0].get_ydata()[5:51], expected[5:51], rtol=ROUNDING)


def test_a_dict_gives_it_to_the_stocks_alone():
    frame = pd.DataFrame({"inventory": LEVELS, "sales": LEVELS})
    described = frame.calendarize(kind={"inventory": "stock"})
    result = described.fit(MONTHS, method={"inventory": "spline"}, incomplete="estimate")
    assert result.params["method"].tolist() == ["spline", "proportional"]
    assert_allclose(result.estimates["inventory"], clamped(AT, LEVELS, np.ones(60)), rtol=ROUNDING)
    with refused("method_refuses_kind", "'sales'"):
        described.to("M", method="spline")


@pytest.mark.parametrize("kind", ["flow", "mean"])
def test_flows_and_means_are_refused(kind):
    with refused("method_refuses_kind", "kind='stock'", kind):
        fit(kind=kind)


def test_a_negative_pattern_is_refused():
    with refused("negative_pattern", "method='spline'"):
        fit(pattern=INDICATOR - 110)
