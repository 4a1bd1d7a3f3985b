"""The paper's two irregulars, against statsmodels, the published tables and a dense solution."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdcal import datasets

MODELS = {1: "random_walk", 2: "quadratic"}
each_series = pytest.mark.parametrize("series", ["nova_scotia", "dept_stores"])
each_rule = pytest.mark.parametrize("outliers", ["kept", "dropped"])


@pytest.fixture
def reference(shared):
    return lambda name: pd.read_csv(shared / "reference" / "trading_day" / f"td_{name}.csv")


def fitted(series, model, outliers="dropped", procedure="diffuse"):
    """One model's fit. The one that "auto" chooses is not fitted a second time."""
    if outliers == "dropped" and (auto := _fitted(series, "auto", outliers, procedure)).model == model:
        return auto
    return _fitted(series, model, outliers, procedure)


@cache
def _fitted(series, model, outliers, procedure):
    rule = "auto" if outliers == "dropped" else "none"
    return datasets.trading_day_irregulars()[series].calendarize.trading_day(
        model, irregular=True, procedure=procedure, outliers=rule
    )


@each_series
def test_the_rule_finds_the_outliers(reference, series):
    expected = reference("input").query("series == @series and outlier == 1")["month"]
    assert list(fitted(series, "fixed").outliers.astype(str)) == list(expected)


@each_series
@each_rule
def test_fixed_weights_are_least_squares(reference, series, outliers):
    expected = reference("ols").query("series == @series and outliers == @outliers")
    fit = fitted(series, "fixed", outliers)
    # The file has ten digits.
    assert_allclose(fit.coefficients, np.tile(expected["coef"], (120, 1)), rtol=0, atol=1e-9)
    assert_allclose(fit.std_errors, np.tile(expected["se"], (120, 1)), rtol=0, atol=1e-9)


@each_series
@each_rule
@pytest.mark.parametrize("k", MODELS)
def test_diffuse_maximum_likelihood(reference, series, outliers, k):
    expected = reference("diffuse_ml").query("series == @series and outliers == @outliers and k == @k").iloc[0]
    found = fitted(series, "auto" if outliers == "dropped" else MODELS[k], outliers).models.loc[MODELS[k]]
    # The file has eight digits. The peak is flat, so an optimiser places it to about half as many. 0 must be exact.
    assert_allclose(found["loglik"], expected["loglik"], rtol=1e-7)
    assert_allclose([found["ratio"], found["sigma2"]], [expected["ratio"], expected["sigma2"]], rtol=1e-4)


def test_smoothed_coefficients(reference):
    expected, fit = reference("diffuse_smoothed_nova_scotia_k1"), fitted("nova_scotia", "random_walk")
    found = np.hstack([fit.coefficients.iloc[:, :6], fit.std_errors.iloc[:, :6]])
    assert_allclose(found, expected.iloc[:, 1:], rtol=0, atol=1e-6)  # six decimals


@pytest.mark.parametrize("procedure", ["diffuse", "paper"])
def test_only_nova_scotia_moves(procedure):
    assert fitted("nova_scotia", "auto", procedure=procedure).model == "random_walk"
    assert fitted("dept_stores", "auto", procedure=procedure).model == "fixed"


# A value agrees with Table 2 if it rounds to what is printed, so the tolerance is half of the last digit's unit.
LAST_PRINTED_DIGIT = {
    ("nova_scotia", 1): {"step1": 1e-4, "step3": 1e-4, "step4": 1e-4, "aic": 1, "t": 0.01},
    ("nova_scotia", 2): {"step1": 1e-5, "step3": 1e-6, "step4": 1e-6, "aic": 1, "t": 0.01},
    ("dept_stores", 1): {"step1": 1e-5, "step3": 1e-5, "step4": np.nan, "aic": 1, "t": 0.001},
    ("dept_stores", 2): {"step1": 1e-5, "step3": 1e-6, "step4": 1e-6, "aic": 1, "t": 0.01},
}
# The seven of the twenty entries that do not agree, as pdcal's value less the printed one.
GAPS_FROM_TABLE_2 = {
    # Step 4 is run to convergence here, and the paper may have stopped sooner. The gaps are 2% and 4%.
    ("nova_scotia", 1, "step4"): -0.00018,
    ("dept_stores", 2, "step4"): -0.0000019,
    # These are under 1%, and change no conclusion. Their cause is not known.
    ("nova_scotia", 1, "t"): -0.0090,
    ("nova_scotia", 2, "t"): -0.016,
    ("dept_stores", 2, "t"): -0.010,
    ("dept_stores", 2, "aic"): 0.56,
    # A misprint: .049 for .49.
    ("dept_stores", 1, "t"): 0.44,
}


@each_series
@pytest.mark.parametrize("k", MODELS)
def test_table_2(reference, series, k):
    expected = reference("table2").query("series == @series and k == @k")
    found = fitted(series, MODELS[k], procedure="paper").models.loc[MODELS[k]]
    assert_allclose(found[expected["quantity"]], expected["reproduced"], rtol=1e-5)  # six digits

    for quantity, published in zip(expected["quantity"], expected["published"], strict=True):
        half_digit = LAST_PRINTED_DIGIT[series, k][quantity] / 2
        known_gap = GAPS_FROM_TABLE_2.get((series, k, quantity))
        if np.isnan(published):  # "Method of scoring leads to a negative estimate"
            assert np.isnan(found[quantity])
        elif known_gap is None:
            assert abs(found[quantity] - published) <= half_digit, quantity
        else:
            assert abs(found[quantity] - published) > half_digit, quantity
            assert found[quantity] - published == pytest.approx(known_gap, rel=0.05), quantity  # two digits


def test_the_t_of_049_in_table_2_is_a_misprint_for_49(reference):
    published = reference("table2").query("series == 'dept_stores' and k == 1 and quantity == 't'")["published"].item()
    found = fitted("dept_stores", "random_walk", procedure="paper").models.loc["random_walk", "t"]
    assert published == 0.049
    assert round(found, 2) == 0.49


@each_series
@pytest.mark.parametrize("column", ["Y", "Det", "Ka1", "Sm1", "Ka2", "Sm2"])
def test_table_3(reference, series, column):
    expected = reference("table3").query("series == @series and column == @column")
    model = MODELS[int(column[-1])] if column[-1].isdigit() else "fixed"
    name = {"Y": "before", "Ka": "after_filtered"}.get(column[:2], "after")
    found = fitted(series, model, procedure="paper").spectrum()[name].iloc[expected["freq_180ths"]]
    assert_allclose(found, expected["reproduced"], rtol=0, atol=5.1e-5)  # four decimals
    if column != "Sm2":  # which has its own test
        # The reference's own reproduction is up to 0.035 from print.
        assert_allclose(found, expected["published"], rtol=0, atol=0.035)


@pytest.mark.parametrize(("series", "least", "largest"), [("nova_scotia", 0.088, 5.408), ("dept_stores", 0.267, 4.849)])
def test_the_published_sm2_column_of_table_3_is_not_reproduced(reference, series, least, largest):
    """It does not follow from eq. 4.9, but is close to what that gives with G left out of the bracket."""
    expected = reference("table3").query("series == @series and column == 'Sm2'")
    found = fitted(series, "quadratic", procedure="paper").spectrum()["after"].iloc[expected["freq_180ths"]]
    gaps = np.abs(found.to_numpy() - expected["published"].to_numpy())
    assert gaps.min() > 0.035  # Every entry is further off than any in the other columns.
    assert_allclose([gaps.min(), gaps.max()], [least, largest], rtol=0, atol=5e-4)  # three decimals


def dense(y, ratio, k):
    """Penalised least squares for all months' coefficients at once, with their variances over sigma2."""
    counts = np.array([np.bincount(pd.date_range(m.start_time, m.end_time).day_of_week) for m in y.index])
    design = (np.eye(len(y))[:, :, None] * (counts[:, :6] - counts[:, 6:])).reshape(len(y), -1)[y.notna()]
    changes = np.kron(np.diff(np.eye(len(y)), k, axis=0), np.eye(6))
    covariance = np.linalg.inv(design.T @ design + changes.T @ changes / ratio)
    return (covariance @ design.T @ y.dropna().to_numpy()).reshape(-1, 6), covariance.diagonal().reshape(-1, 6)


@pytest.mark.parametrize("k", MODELS)
def test_gaps_and_filtered_estimates_match_a_dense_solution(k):
    y = datasets.trading_day_irregulars()["nova_scotia"].copy()
    y.iloc[[0, 3, 50, 51, 119]] = np.nan
    fit = y.calendarize.trading_day(MODELS[k], irregular=True, outliers=None)
    sigma2 = fit.models["sigma2"].iloc[0]
    # The dense matrix's condition number, up to 1e10, leaves it about six digits.
    mean, variance = dense(y, fit.ratio, k)
    assert_allclose(fit.coefficients.iloc[:, :6], mean, rtol=0, atol=1e-6)
    assert_allclose(fit.std_errors.iloc[:, :6], np.sqrt(sigma2 * variance), rtol=1e-6)
    for month in (30, 51, 90):
        mean, variance = dense(y.iloc[: month + 1], fit.ratio, k)
        assert_allclose(fit.filtered_coefficients.iloc[month, :6], mean[-1], rtol=0, atol=1e-6)
        assert_allclose(fit.filtered_std_errors.iloc[month, :6], np.sqrt(sigma2 * variance[-1]), rtol=1e-6)
    assert fit.filtered_coefficients.iloc[: 6 * k].isna().all(axis=None)
