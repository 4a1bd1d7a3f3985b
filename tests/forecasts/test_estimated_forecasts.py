"""Anticipations, estimated coefficients and ARIMA forecasts. All but X-13's series are simulated."""

import pickle

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import pdcal.dask
from pdcal import Arima, CalendarizeWarning, SeasonalForecast, TrendForecast
from tests import dense
from tests.cases import years
from tests.expect import doubted, refused, warned
from tests.forecasts.test_forecasts import check

FIT = SeasonalForecast("fit", "fit")
REPEAT = Arima((0, 1, 0), (0, 1, 0))
FOUR_WEEKS = pdcal.FiscalCalendar.weekly("JAN", "SAT", "nearest", 4)


def simulated(index, season, seed=0):
    rng, steps = np.random.default_rng(seed), np.arange(len(index))
    level = 100 * 1.04 ** (steps / season) + rng.normal(0, 2, len(index)).cumsum()
    return pd.Series(level * rng.uniform(0.7, 1.3, season)[steps % season] + rng.normal(0, 1, len(index)), index)


def quarters(count=16, seed=0):
    return simulated(pd.period_range("2019Q1", periods=count, freq="Q-JAN"), 4, seed)


def bills(lengths):
    edges = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.cumsum([0, *lengths]), unit="D")
    rates = 10 + np.sin(2 * np.pi * np.cumsum(lengths) / 365) + np.random.default_rng(0).uniform(0, 1, len(lengths))
    return pd.Series(np.array(lengths) * rates, pd.IntervalIndex.from_breaks(edges, "left"))


def over(data, index, forecast, **options):
    return data.calendarize.to(
        index, method="proportional", forecast=forecast, incomplete="estimate", **options
    ).to_numpy()


def fitted_by_scipy(y, season, phi="fit", seasonal_phi="fit"):
    """Least squares on eq. 4.1, from a start in each of its two valleys."""

    def pair(free):
        return [free[i] if given == "fit" else given for i, given in enumerate((phi, seasonal_phi))]

    def errors(free):
        a, b = pair(free)
        change = y[1:] - a * y[:-1]
        return change[season:] - b * change[:-season]

    fits = [least_squares(errors, start, bounds=(0, 2), xtol=1e-14, ftol=1e-14) for start in ([1, 0.5], [0.5, 1])]
    return pair(min(fits, key=lambda fit: fit.cost).x)


# Anticipations.


@pytest.mark.parametrize("growth", [0.1, 0, -0.2])
def test_an_anticipation_is_one_more_bundle_whatever_the_pattern(growth):
    """The three examples of section 4.1."""
    data, pattern = bills([28, 35, 28]), pdcal.SeasonalPattern([1, 1, 1, 2] * 3)
    longer = bills([28, 35, 28, 28])
    longer[:] = [*data, data.iloc[-1] * (1 + growth)]
    months = pd.period_range("2020-01", "2020-04", freq="M")
    found = over(data, months, TrendForecast(growth=growth), pattern=pattern)
    assert_allclose(found, over(longer, months, None, pattern=pattern), rtol=1e-9)


@pytest.mark.parametrize("kind", ["flow", "mean", "stock"])
def test_each_series_has_its_own_anticipation_or_none(kind):
    panel = pd.concat({firm: years([100.0, 100]) for firm in "abc"}, names=["firm", "year"])
    forecast = TrendForecast(growth={"c": -0.5, "b": None, "a": 0.1, "absent": 1}, steps=2)
    found = panel.calendarize(kind=kind).to(years([0] * 4).index[2:], forecast=forecast, incomplete="estimate")
    assert_allclose(found, [110, 121, 100, 100, 50, 25])


def test_an_anticipation_belongs_to_the_latest_span_alone():
    data, options = years([100.0, 120, 110, 130]), {"method": "proportional", "incomplete": "estimate"}
    plain = data.calendarize.fit("Y", **options).revisions()
    fit = data.calendarize.fit("Y", forecast=TrendForecast(growth=0.3), **options)
    assert_allclose(fit.revisions().iloc[:, :-1], plain.iloc[:, :-1])
    assert_allclose(fit.revisions().iloc[:, -1], fit.estimates)


def test_an_anticipation_by_key_is_a_value():
    given = pd.Series({"a": 0.1, "b": np.nan})
    forecast = TrendForecast(growth=given)
    given["a"] = 0.2
    assert len({forecast, pickle.loads(pickle.dumps(forecast)), TrendForecast(growth={"a": 0.1, "b": None})}) == 1


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({"growth": 10}, ("argument", "0.1", "10%")),
        ({"growth": {"a": "10%"}}, ("argument", "'a'", "'10%'")),
        ({"growth": 0.1, "damping": 1}, ("argument", "Leave memory and damping out")),
        ({"growth": {"A": 0.1}}, ("argument", "'a'")),
        ({"growth": {("a", "x"): 0.1}}, ("argument", "'a'")),
        ({"growth": pd.Series(0.1, ["a", "a"])}, ("argument", "'a'")),
    ],
)
def test_a_wrong_anticipation_says_why(arguments, problem):
    with refused(*problem):
        pd.concat({"a": years([1.0, 2])}).calendarize.to("Y", forecast=TrendForecast(**arguments))


# Estimated coefficients.


@pytest.mark.parametrize("given", [("fit", "fit"), (1, "fit"), ("fit", 1)])
@pytest.mark.parametrize(
    ("index", "season"),
    [
        (quarters(18).index, 4),
        (pdcal.FiscalCalendar.nrf().periods(2018, 2022), 12),
        (FOUR_WEEKS.periods(2020, 2022), 13),
    ],
    ids=["quarters", "4-5-4", "four weeks"],
)
def test_coefficients_are_those_of_least_squares(index, season, given):
    data = simulated(index[1:-1], season)
    y = data.to_numpy()
    a, b = fitted_by_scipy(y, season, *given)
    expected = [a * x[-1] + b * x[-season] - a * b * x[-season - 1] for x in (y[::-1], y)]  # eq. 4.2 and 4.3
    assert_allclose(over(data, index[[0, -1]], SeasonalForecast(*given)), expected, rtol=1e-6)  # the search's precision


def test_irregular_spans_are_fitted_as_four_week_bundles():
    data = bills([50, 20, 35, 41, 66] * 5)
    edges = data.index.right[-1] + pd.to_timedelta(28 * np.arange(-37, 2), unit="D")
    index = pd.IntervalIndex.from_breaks(edges, "left")
    y = data.calendarize.to(index[:-1], method="proportional").to_numpy()
    a, b = fitted_by_scipy(y, 13)
    assert_allclose(over(data, index[-1:], FIT), a * y[-1] + b * y[-13] - a * b * y[-14], rtol=1e-6)  # as above


# ARIMA.


def test_the_airline_model_gives_x13s_forecast_and_backcast(shared):
    folder = shared / "reference" / "x13"
    for name, freq, ends in (("air", "M", ["1948-12", "1961-01"]), ("airq", "Q", ["1948Q4", "1961Q1"])):
        theirs = pd.read_csv(folder / f"{name}_x11.csv", index_col="period")["log_value"]
        values = np.exp(theirs[ends[0] : ends[1]].to_numpy())
        index = pd.period_range(*ends, freq=freq)
        found = over(pd.Series(values[1:-1], index[1:-1]), index[[0, -1]], Arima(log=True))
        assert_allclose(found, values[[0, -1]], rtol=1e-5)  # a difference of 1e-4 in theta moves a forecast that much


@pytest.mark.parametrize(
    ("index", "season"),
    [
        (pdcal.FiscalCalendar.nrf().periods(2015, 2019), 12),  # with a 53rd week
        (FOUR_WEEKS.periods(2020, 2022), 13),
        (quarters(22).index, 4),
        (years([0] * 12).index, 1),
    ],
    ids=["4-5-4", "four weeks", "quarters", "years"],
)
def test_any_regular_spans_with_a_gap_agree_with_a_dense_projection(index, season):
    """Rates per day, where spans are made of weeks. Years have no seasonal part."""
    size = (index.right - index.left).days.to_numpy() + 1 if season > 4 else np.ones(len(index))
    rates = simulated(index, season).to_numpy()
    known = np.delete(np.arange(len(index)), [0, len(index) - 4, -1])
    delta, ma = np.array([1.0, -1]), np.array([1, -0.4])
    if season > 1:
        delta, ma = (np.convolve(own, [1, *[0] * (season - 1), -c]) for own, c in ((delta, 1), (ma, 0.6)))
    autocovariances = np.append(np.correlate(ma, ma, "full")[len(ma) - 1 :], np.zeros(len(index)))
    projection = dense.arima(np.eye(len(index))[known], rates[known], delta, autocovariances)[1]
    found = over(pd.Series(rates * size, index).iloc[known], index[[0, -1]], Arima(params=[0.4, 0.6]))
    assert_allclose(found, (projection * size)[[0, -1]], rtol=1e-9)


@pytest.mark.parametrize("kind", ["flow", "mean", "stock"])
def test_the_degenerate_model_gives_the_fiscal_quarter_papers_forecast(kind):
    whole = quarters(12)
    y = whole.to_numpy()[1:-1]
    check(whole[1:-1], whole.index, y[0] + y[3] - y[4], y[-1] + y[-4] - y[-5], REPEAT, kind=kind)


def test_a_constant_is_the_mean_change_and_never_takes_a_series_past_zero():
    drift, index = Arima((0, 1, 0), regressors="constant"), years([0] * 6).index
    check(years([0, 10.0, 14, 13, 19])[1:], index, 7, 22, drift, "Y")
    for sign in (1, -1):
        assert_allclose(over(sign * years([0, 30.0, 21, 9, 3])[1:], index[-1:], drift), sign * 3)


@pytest.mark.parametrize(
    ("data", "forecast", "problem"),
    [
        (bills([30, 30, 95, 30, 30]), "arima", ("forecast_of_unlike_spans", "2020-03-01")),
        (bills([50] * 20), Arima(), ("forecast_without_rhythm", "seasonal_order=")),
        (years([1.0, -1, 2, 3]), Arima(log=True), ("forecast_needs_positive", "row 2021")),
        (quarters(), Arima(regressors="easter"), ("argument", "'constant'")),
        (quarters(), Arima(progress=True), ("argument", "forecast=Arima")),
    ],
)
def test_what_arima_cannot_forecast_is_refused(data, forecast, problem):
    with refused(*problem):
        data.calendarize.to("M", forecast=forecast)


# With the rest of pdcal.


@pytest.mark.parametrize(("forecast", "count"), [(FIT, 8), (Arima(), 7)])
def test_a_series_too_short_to_estimate_from_is_left_level_with_a_warning(forecast, count):
    with pytest.warns(CalendarizeWarning, match="left level"):
        assert (
            quarters(count)
            .calendarize.to("M", forecast=forecast)
            .equals(quarters(count).calendarize.to("M", method="proportional"))
        )


@pytest.mark.parametrize("forecast", [TrendForecast(growth={"a": 0.1, "b": -0.1}), FIT, Arima((0, 1, 0))])
def test_a_panel_gives_what_each_column_would_alone_and_so_does_dask(forecast):
    x, y = (pd.concat({"a": quarters(seed=seed), "b": quarters(12, seed + 1)}) for seed in (0, 2))
    frame = pd.DataFrame({"x": x, "y": y})
    rows, options = frame.rename_axis(["firm", "period"]).reset_index(), {"forecast": forecast, "method": "log"}
    together = rows.calendarize(by="firm").to("M", **options)
    alone = rows[rows["firm"] == "b"].calendarize(by="firm", values="y").to("M", **options)
    assert_allclose(together.loc["b", "y"], alone, rtol=1e-8)  # the log method iterates
    with dask.config.set({"scheduler": "sync", "dataframe.shuffle.method": "tasks"}):
        lazy = dd.from_pandas(rows, npartitions=2).calendarize(by="firm").to("M", **options).compute()
    assert_allclose(lazy.sort_values(["firm", "period"])[["x", "y"]], together, rtol=1e-8)


def test_weights_hold_the_coefficients_fixed():
    data, options = quarters(), {"incomplete": "estimate"}
    given = SeasonalForecast(*fitted_by_scipy(data.to_numpy(), 4))
    found, expected = (data.calendarize.fit("Y", forecast=own, **options).weights() for own in (FIT, given))
    assert_allclose(found, expected, atol=1e-5)  # the search's precision


@pytest.mark.parametrize("forecast", [FIT, Arima((0, 1, 0))])
def test_later_spans_do_not_change_the_backcast_of_a_window(forecast):
    data, method = quarters(20), pdcal.Denton(window=10)
    early, late = (data[:count].calendarize.to("M", forecast=forecast, method=method) for count in (11, 20))
    assert_allclose(early[:18], late[:18], rtol=1e-10)
    assert abs(late.iloc[0] / data.calendarize.to("M", method=method).iloc[0] - 1) > 0.01
    with warned("window_too_short_to_forecast"):
        data.calendarize.to("M", forecast=forecast, method=pdcal.Denton(window=5))


def test_params_show_the_forecasts_coefficients(shared):
    fit = quarters().calendarize.fit("M", forecast=FIT)
    found = fit.params[["forecast_phi", "forecast_seasonal_phi"]].iloc[0]
    assert_allclose(found, fitted_by_scipy(quarters().to_numpy(), 4), atol=1e-5)  # the search's precision
    air = pd.read_csv(shared / "reference" / "x13" / "air_series.csv")["value"].to_numpy()
    fit = years(air, "1949-01", "M").calendarize.fit("Q", forecast=Arima(log=True))
    found = fit.params[["forecast_ma1", "forecast_seasonal_ma1"]].iloc[0]
    assert_allclose(found, [0.401823, 0.556936], atol=1e-4)  # X-13's, to the precision of pdcal's search


CHRISTMAS = pd.Series(np.tile([80.0] * 9 + [160] * 3, 4), pd.period_range("2021-01", "2024-12", freq="M"))


def beside_frozen_months(until):
    rows = pd.concat([CHRISTMAS[:until], years([1200.0] * 3, "2021", "Y")])
    return rows.calendarize.to("M", pattern=CHRISTMAS, forecast=TrendForecast(growth=0.03), incomplete="extrapolate")


@pytest.mark.parametrize("until", ["2022-12", "2023-09"])
def test_a_growth_beside_frozen_months_is_that_of_the_year(until):
    assert beside_frozen_months(until)["2024"].sum() == pytest.approx(1236)


def test_a_growth_from_a_month_beside_years_is_flagged():
    with doubted("growth_of_parts"):
        assert beside_frozen_months("2024-02")["2024-03"] == pytest.approx(80 * 1.03)


@pytest.mark.parametrize("missing", [["2022Q4"], ["2022Q3"], ["2022Q4", "2021Q3"]], ids=str)
@pytest.mark.parametrize("forecast", ["auto", "seasonal", FIT], ids=["auto", "seasonal", "fit"])
@pytest.mark.parametrize("kind", ["flow", "stock"])
def test_a_seasonal_forecast_steps_over_a_gap_in_last_year(missing, forecast, kind):
    quarters = pd.Series([300.0, 320, 310, 480] * 6, pd.period_range("2018Q1", periods=24, freq="Q"))
    described = quarters[:-1].drop(pd.PeriodIndex(missing, freq="Q")).calendarize(kind=kind)
    found = described.to(quarters.index[-1:], forecast=forecast, incomplete="estimate")
    assert_allclose(found, 480, rtol=1e-6)  # the search for the coefficients stops near 1


def test_a_seasonal_factor_compounds_over_the_years_that_it_steps_back():
    quarters = pd.Series(np.outer(1.1 ** np.arange(4), [300, 320, 310, 480]).ravel())
    quarters.index = pd.period_range("2020Q1", periods=16, freq="Q")
    described = quarters[:-1].drop(pd.Period("2022Q4")).calendarize
    found = described.to(quarters.index[-1:], forecast=SeasonalForecast(0, 1.1), incomplete="estimate")
    assert_allclose(found, quarters[-1:])


@pytest.mark.parametrize("forecast", ["trend", "seasonal", FIT, REPEAT], ids=["trend", "seasonal", "fit", "arima"])
def test_a_negative_pattern_in_one_series_changes_no_others_forecast(forecast):
    quarters = simulated(pd.period_range("2021Q2", periods=13, freq="Q-JAN"), 4)
    patterns = {"a": CHRISTMAS.reindex(pd.period_range("2020-01", "2024-12", freq="M")).bfill()}
    patterns["b"] = patterns["a"] - 90
    options = {"method": "additive", "forecast": forecast, "nonnegative": False}
    both = pd.concat({"a": quarters, "b": quarters}, names=["id"])
    found = both.calendarize.to("M", pattern=pd.concat(patterns, names=["id"]), **options)
    for name, pattern in patterns.items():
        assert_allclose(found[name], quarters.calendarize.to("M", pattern=pattern, **options))
