"""Easter and stocks, on simulated series, against X-13's regressors and estimates and a dense solution."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused
from tests.trading_day.simulated import TRUTH, X13, flow, x13_months, x13_regressors

each_kind = pytest.mark.parametrize("kind", ["flow", "stock"])


@cache
def fitted(kind):
    return x13_months()[kind].calendarize(kind=kind).trading_day("fixed", easter=True, outliers="none")


def free(table):
    return table.drop(columns="sun").to_numpy()


@each_kind
def test_estimates_agree_with_x13s_regarima(kind):
    expected = pd.read_csv(X13 / "regarima.csv").query("series == @kind")
    # X-13's coefficients are in logs, and its Easter is for all 8 days.
    unit = (365.25 / 12 if kind == "flow" else 1) / np.array([1, 1, 1, 1, 1, 1, 8])
    estimate, std_error = expected["estimate"].to_numpy() * unit, expected["std_error"].to_numpy() * unit
    # An ARIMA model and a filter weigh the same noise differently. With standard errors up to 30% above
    # X-13's, the difference has 0.83 of one as its own, since 1.3**2 - 1 = 0.83**2. This allows nearly twice that.
    assert (np.abs(free(fitted(kind).coefficients)[0] - estimate) < 1.5 * std_error).all()
    assert_allclose(free(fitted(kind).std_errors)[0], std_error, rtol=0.3)


@each_kind
def test_factors_follow_from_x13s_regressors(kind):
    fit, series = fitted(kind), x13_months()[kind]
    days = series.index.days_in_month.to_numpy() if kind == "flow" else np.ones(144)
    usual = np.where((days == 28) | (days == 29), 28.25, days)
    factors = (days + x13_regressors(kind) @ free(fit.coefficients)[0]) / usual
    assert_allclose(fit.factors, factors, rtol=1e-10)  # X-13's regressors are exact in three decimals
    assert_allclose(fit.adjusted, series / factors, rtol=1e-10)


def dense(y, design, ratio, order):
    """Penalised least squares for each month's six weekdays and one Easter coefficient, with variances over sigma2."""
    count = len(y)
    rows = np.column_stack([(np.eye(count)[:, :, None] * design[:, :6]).reshape(count, -1), design[:, 6]])
    changes = np.pad(np.kron(np.diff(np.eye(count), order, axis=0), np.eye(6)), ((0, 0), (0, 1)))
    covariance = np.linalg.inv(rows.T @ rows + changes.T @ changes / ratio)
    both = covariance @ rows.T @ y, covariance.diagonal()
    return [np.column_stack([each[:-1].reshape(count, 6), np.full(count, each[-1])]) for each in both]


@pytest.mark.parametrize(("kind", "model", "order"), [("flow", "quadratic", 2), ("stock", "random_walk", 1)])
def test_moving_weekdays_and_a_constant_easter_match_a_dense_solution(rng, kind, model, order):
    design = x13_regressors(kind)[:60]
    weekdays = 0.3 * np.sin(np.arange(60)[:, np.newaxis] / 10 + np.arange(6))
    y = (design[:, :6] * weekdays).sum(axis=1) + 0.2 * design[:, 6] + rng.normal(0, 0.05, 60)
    described = pd.Series(y, x13_months().index[:60]).calendarize(kind=kind)
    fit = described.trading_day(model, irregular=True, outliers="none", easter=8)
    sigma2 = fit.models["sigma2"].item()
    # The dense matrix's condition number leaves it about six digits.
    mean, variance = dense(y, design, fit.ratio, order)
    assert_allclose(free(fit.coefficients), mean, rtol=0, atol=1e-6)
    assert_allclose(free(fit.std_errors), np.sqrt(sigma2 * variance), rtol=1e-6)
    mean, variance = dense(y[:45], design[:45], fit.ratio, order)
    assert_allclose(free(fit.filtered_coefficients)[44], mean[-1], rtol=0, atol=1e-6)
    assert_allclose(free(fit.filtered_std_errors)[44], np.sqrt(sigma2 * variance[-1]), rtol=1e-6)


def test_the_papers_procedure_finds_easter(rng):
    design, truth = x13_regressors("flow")[:48], [*TRUTH[:6], 0.25]
    irregular = pd.Series(design @ truth + rng.normal(0, 0.05, 48), x13_months().index[:48])
    fit = irregular.calendarize.trading_day("quadratic", True, procedure="paper", outliers="none", easter=8)
    # Easter's standard error is about 0.05 / 12, and a weekday's up to 0.04 at the ends. These are three of each.
    assert_allclose(fit.coefficients["easter"], 0.25, rtol=0, atol=0.013)
    assert_allclose(free(fit.coefficients), np.tile(truth, (48, 1)), rtol=0, atol=0.12)


@pytest.mark.parametrize(("kind", "day"), [("stock", "end"), ("opening", "start")])
def test_a_stock_depends_on_the_weekday_on_which_it_is_taken(kind, day):
    months = flow(4).index
    dates = months.to_timestamp(how=day).normalize()
    smooth = 100 * np.exp(0.004 * np.arange(48) + 0.1 * (months.month == 11))
    levels = pd.Series(smooth * (1 + TRUTH[dates.day_of_week] / 10), dates)
    fit = levels.calendarize(kind=kind).trading_day("fixed")
    # Without noise, only what four rounds leave of log(1 + x) - x remains: under 0.07**5.
    assert_allclose(fit.coefficients.iloc[0], TRUTH / 10, rtol=0, atol=2e-6)
    assert_allclose(fit.adjusted, smooth, rtol=2e-6)
    assert_allclose(fit.pattern().to_series("2024-01-01", "2024-01-07"), 1 + TRUTH / 10, rtol=2e-6)
    assert f"taken on the {'last' if kind == 'stock' else 'first'} day" in fit.summary()


def test_a_stock_in_the_middle_of_a_month_is_refused():
    rows = pd.DataFrame({"day": pd.date_range("2020-01-15", periods=40, freq="30D"), "level": 1.0})
    with refused("not_a_month", "row 0"):
        rows.calendarize(start="day", end="day", kind="stock").trading_day()


def test_the_pattern_has_the_weekdays_and_easter():
    fit = fitted("flow")
    coefficients, days = fit.coefficients.iloc[-1], pd.date_range("2024-03-01", "2024-05-31")
    in_run = (days >= "2024-03-23") & (days <= "2024-03-30")
    usual = days.month.map({3: 8 * 0.382 / 31, 4: 8 * 0.618 / 30, 5: 0}).to_numpy()  # X-13's means for easter[8]
    expected = (1 + coefficients.to_numpy()[days.day_of_week]) * (1 + coefficients["easter"] * (in_run - usual))
    assert_allclose(fit.pattern().to_series(days[0], days[-1]), expected, rtol=1e-12)  # rounding
    assert pdcal.read_pattern(fit.pattern().to_json()) == fit.pattern()


def test_a_saved_easter_pattern_adds_to_one_month_what_it_takes_from_the_other():
    pattern = pdcal.read_pattern(Path(__file__).parents[1] / "patterns" / "saved" / "version_1" / "easter_run.json")
    march = pd.Series([31.0], pd.period_range("2024-03", periods=1, freq="M"))
    moved = 0.25 * 8 * 0.618  # All 8 days were in March, where on average 38.2% are.
    months = pattern.to_series("2024-02", "2024-05").resample("MS").sum()
    assert_allclose(months, [29, 31 + moved, 30 - moved, 31], rtol=1e-12)  # rounding, here and below
    days = march.calendarize.to("D", pattern=pattern)
    assert_allclose(days["2024-03-30"] - days["2024-03-31"], 0.25 * 31 / (31 + moved), rtol=1e-12)


def test_a_stock_with_easter_has_no_pattern():
    with refused("argument", "easter="):
        fitted("stock").pattern()


def test_easter_before_the_gregorian_calendar_is_refused(rng):
    sales = pd.Series(rng.uniform(100, 102, 60), pd.period_range("1580-01", periods=60, freq="M"))
    with refused("argument", "1580", "1583"):
        sales.calendarize.trading_day("fixed", easter=8)


def test_the_spectrum_after_adjustment_is_without_easter(rng):
    design = x13_regressors("flow")
    noise = rng.normal(0, 0.1, 144)
    noise -= design @ np.linalg.lstsq(design, noise, rcond=None)[0]  # so that it is exactly what the fit leaves

    def spectrum(values):
        irregular = pd.Series(values, x13_months().index)
        return irregular.calendarize.trading_day("fixed", True, outliers="none", easter=8).spectrum()

    assert_allclose(spectrum(noise + design[:, 6])["after"], spectrum(noise)["before"], rtol=1e-9)  # rounding


def test_the_summary_and_the_plot_show_easter():
    fit = fitted("flow")
    assert "8-day run before Easter" in fit.summary()
    assert "<th>easter</th>" in fit._repr_html_()
    panel = fit.plot()[7]
    assert panel.get_title() == "Days before Easter"
    assert_allclose(panel.lines[0].get_ydata(), fit.coefficients["easter"])
