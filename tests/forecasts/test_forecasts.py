"""Forecasts and the seasonal term. A rule is checked by adding its span by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import pdcal
from tests import dense
from tests.cases import years
from tests.expect import refused, warned


def check(data, index, before, after, forecast, target="M", **options):
    """The forecast must act as the spans `index[0]` and `index[-1]` would, with these values."""
    result = data.calendarize(**options).to(target, incomplete="estimate", forecast=forecast)
    longer = (
        pd.Series([before, *data, after], index)
        .calendarize(**options)
        .to(result.index, method="proportional", incomplete="estimate")
    )
    assert_allclose(result, longer, rtol=1e-9)
    assert result.index.equals(data.calendarize(**options).to(target, incomplete="estimate").index)


@pytest.mark.parametrize(
    ("index", "season"),
    [
        (pd.period_range("2020Q1", periods=11, freq="Q-JAN"), 4),
        (pdcal.FiscalCalendar.nrf().periods(2019, 2021), 12),
        (pdcal.FiscalCalendar.weekly("JAN", "SAT", "nearest", 4).periods(2020, 2022), 13),
    ],
    ids=["quarters", "4-5-4", "four weeks"],
)
@pytest.mark.parametrize(
    ("forecast", "phi", "big_phi"), [("auto", 1, 1), (pdcal.SeasonalForecast(0.8, 1.05), 0.8, 1.05)]
)
def test_the_papers_seasonal_rules_at_both_ends(rng, index, season, forecast, phi, big_phi):
    y = rng.uniform(90, 120, len(index) - 2)
    before, after = (phi * x[-1] + big_phi * x[-season] - phi * big_phi * x[-season - 1] for x in (y[::-1], y))
    check(pd.Series(y, index[1:-1]), index, before, after, forecast)


@pytest.mark.parametrize("kind", ["flow", "mean", "stock"])
@pytest.mark.parametrize("values", [100 * 1.1 ** np.arange(6), np.arange(6) * 10.0 - 25], ids=["growth", "losses"])
def test_a_trend_carries_on_at_both_ends(values, kind):
    whole = years(values)
    check(whole[1:-1], whole.index, values[0], values[-1], pdcal.TrendForecast(damping=1), "Y", kind=kind)


def test_irregular_bundles_are_forecast_through_four_week_bundles(rng):
    edges = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.cumsum([0, *[50, 20, 35, 41] * 4, 75]), unit="D")
    data = pd.Series(
        np.diff(edges).astype("m8[D]").astype(float) * rng.uniform(9, 11, 17),
        pd.IntervalIndex.from_breaks(edges, "left"),
    )
    weeks = pd.to_timedelta(28 * np.arange(-1, 15), unit="D")
    early, late = (pd.IntervalIndex.from_breaks(days, "left") for days in (edges[0] + weeks, (edges[-1] - weeks)[::-1]))
    a, b = (data.calendarize.to(each, method="proportional").to_numpy() for each in (early[1:], late[:-1]))
    check(data, early[:1].append([data.index, late[-1:]]), a[0] + a[12] - a[13], b[-1] + b[-13] - b[-14], "auto")


def test_with_a_pattern_the_ratio_to_it_is_forecast_even_past_its_end(rng):
    pattern = pd.Series(rng.uniform(1, 2, 48), pd.period_range("2019-04", periods=48, freq="M"))
    data = years(3 * pattern.to_numpy().reshape(4, 12).sum(axis=1))
    assert_allclose(data.calendarize.to("M", pattern=pattern, forecast="auto"), 3 * pattern)


def test_a_series_too_short_to_forecast_is_listed():
    short = years([5.0, 6, 7], "2020Q1", "Q-JAN")
    fit = short.calendarize.fit("M", forecast="auto")
    assert fit.estimates.equals(short.calendarize.to("M"))
    assert "too short" in fit.problems["reason"].item()
    with warned("too_short_to_forecast"):
        short.calendarize.to("M", forecast="seasonal")


@pytest.mark.parametrize("method", ["proportional", "log", "prorata"])
def test_a_forecast_never_takes_a_positive_series_below_zero(method):
    data = years([100.0, 10, 50, 50, 20], "2020Q1", "Q-JAN")
    assert data.calendarize.to("Q", method=method, forecast="auto", incomplete="estimate").min() > 0


def test_own_figures_may_overlap_the_last_span_and_never_count_as_coverage():
    actual = years([10.0, 12, 11, 13, 14, 15], "2023Q1", "Q-JAN")
    fit = actual.calendarize.fit("Q", forecast=years([65.0], "2024", "Y-JAN"), incomplete="estimate")
    both = pd.concat([actual, years([65.0], "2024", "Y-JAN")])
    assert_allclose(
        fit.estimates, both.calendarize.to(fit.estimates.index, method="proportional", incomplete="estimate")
    )
    assert fit.table().iloc[-1][["coverage", "status"]].tolist() == [31 / 92, "extrapolated"]
    assert len(actual.calendarize.to("Q", forecast=years([65.0], "2024", "Y-JAN"))) == len(fit.estimates) - 2


def test_own_figures_for_a_panel_are_read_as_the_data_are():
    rows = pd.DataFrame(
        {"firm": list("aaabbb"), "fy": ["FY21", "FY22", "FY23"] * 2, "x": [1.0, 2, 4, 5, 6, 9], "y": 7.0}
    )
    description, own = {"by": "firm", "period": "fy", "year_end": "JUN"}, rows.iloc[[5], :3]
    result = rows.query("fy < 'FY23'").calendarize(**description).to("Y", forecast=own)
    assert result.loc["b", "x"].item() == pytest.approx(
        rows.calendarize(**description).to("Y", method="proportional").loc[("b", "2021"), "x"]
    )
    assert result.loc["a"].iloc[0].tolist() == pytest.approx([1.5, 7])


def test_a_forecast_of_what_is_already_reported_is_left_out_with_a_warning():
    with warned("forecast_redundant"):
        assert years([1.0, 2]).calendarize.to("Y-MAR", forecast=years([9.0], "2021")).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("forecast", "problem"),
    [
        ("holt", ("argument", "'auto'")),
        (pdcal.Arima, ("argument", "pdcal.Arima()")),
        (pd.Series([1.0]), ("no_time",)),
        (pd.concat({"z": years([1.0])}), ("argument", "keys")),
        (years([np.inf]), ("infinite_value", "row 2020")),
    ],
)
def test_a_wrong_forecast_says_why(forecast, problem):
    with refused(*problem):
        years([1.0, 2]).calendarize.to("Y", forecast=forecast)


@pytest.mark.parametrize("months", [2, 3])
@pytest.mark.parametrize("per_day", [False, True])
def test_the_seasonal_term_agrees_with_appendix_b(rng, months, per_day):
    days, factors = pd.period_range("1985-02-01", "1985-06-30", freq="D"), rng.uniform(0.7, 1.3, 12)
    x, bundles = rng.uniform(0.5, 2, len(days)), pdcal.datasets.weekly_bundles()
    sums = dense.sum_operator([(17 + 28 * i, 45 + 28 * i) for i in range(4)], len(days))
    last = np.arange(7 - months, 7)
    by_month = (days.month.to_numpy() == last[:, None]) * 1.0
    sizes = factors * (pd.period_range("1985-01", periods=12, freq="M").days_in_month if per_day else 1)
    xi = (np.asarray(sizes) / np.mean(sizes))[last - 1] * (by_month @ x) / by_month.sum(axis=1)  # eq. 4.4
    design = np.vstack([np.diff(np.diag(1 / x), axis=0), np.diff(by_month / xi[:, None], axis=0)])  # eq. B.1
    particular, free = np.linalg.lstsq(sums, bundles["sales"], rcond=None)[0], null_space(sums)
    expected = particular - free @ np.linalg.lstsq(design @ free, design @ particular, rcond=None)[0]
    term = pdcal.SeasonalTerm(pdcal.SeasonalPattern(factors, per_day=per_day), months)
    result = bundles.calendarize.to(
        days, pattern=pd.Series(x, days), forecast=term, incomplete="estimate", nonnegative=False
    )
    assert_allclose(result["sales"], expected, rtol=1e-8)  # the dense solution's accuracy
