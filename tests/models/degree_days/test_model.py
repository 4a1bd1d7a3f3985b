import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from tests.expect import refused, warned
from tests.models.degree_days.simulated import DAYS, TEMPERATURE, bills, bills_over, panel, use

MODEL = pdcal.DegreeDays(TEMPERATURE)
LINE = ["base_load", "heating", "heating_base", "cooling", "cooling_base"]
ROUNDING = 1e-8  # for results that are the same but for rounding


def line_of(frame, model=MODEL, **options):
    return frame.calendarize.fit("M", method=model, **options).params.iloc[0][LINE].to_numpy(dtype=float)


def days_of(frame, kind="flow", **options):
    days = frame.calendarize(kind=kind, values="use").to("D", method=MODEL, incomplete="estimate", **options)
    return days.to_timestamp()


def summed_back(days, frame, how="sum"):
    return [days[row.start : row.end].agg(how) for row in frame.itertuples()]


@pytest.mark.parametrize("truth", [(20, 3, 12.3, 5, 21.6), (5, 1, 17.4, 0, np.nan), (50, 0, np.nan, 2, 16.8)])
def test_a_line_without_noise_is_recovered(truth):
    assert_allclose(line_of(bills(use(*np.nan_to_num(truth), noise=0))), truth, rtol=1e-6)  # the bases are on the grid


def test_a_base_between_whole_degrees_brings_no_cooling():
    frames = {seed: bills(use(40, 22, 15.5, noise=0.01, seed=seed), first=seed) for seed in range(20)}
    params = panel(frames).calendarize(values="use", by="meter").fit("M", method=MODEL).params
    assert (params["model"] == "base load + heating").mean() >= 0.85


def test_noisy_bases_and_slopes_are_recovered():
    frames = {seed: bills(use(20, 3, 13, 4, 21, seed=seed), first=seed) for seed in range(20)}
    params = panel(frames).calendarize(values="use", by="meter").fit("M", method=MODEL).params
    # Daily noise of 5% is about 1% of a bill. Half a degree moves a season's degree days by several times that.
    assert (params[["heating_base", "cooling_base"]] - [13, 21]).abs().mean().max() < 0.5
    assert_allclose(params[["base_load", "heating", "cooling"]].mean(), [20, 3, 4], rtol=0.05)


def test_terms_that_are_absent_or_negative_are_dropped_without_a_problem():
    frames = {seed: bills(use(heating=0, seed=seed)) for seed in range(40)}
    frames[40] = bills(use(100, -2, 14, -2, 20))
    fit = panel(frames).calendarize(values="use", by="meter").fit("M", method=MODEL)
    assert (fit.params["model"] == "base load").mean() >= 0.85  # two tests, each wrong at most 1 time in 20, and luck
    assert_allclose(fit.params.loc[40, LINE[1:]].astype(float), [0, np.nan, 0, np.nan])
    assert fit.problems.empty


def test_given_bases_are_kept_and_none_leaves_a_term_out():
    frame = bills(use(cooling=4))
    assert line_of(frame, pdcal.DegreeDays(TEMPERATURE, 13.37, 22))[[2, 4]].tolist() == [13.37, 22]
    assert line_of(frame, pdcal.DegreeDays(TEMPERATURE, cooling=None))[3] == 0
    assert line_of(frame, pdcal.DegreeDays(TEMPERATURE, cooling=12))[2] <= 12


@pytest.mark.parametrize(("degree", "freezing", "name"), [(1.8, 32, "Fahrenheit"), (1, 273.15, "kelvin")])
@pytest.mark.parametrize("count", [5, 11])
def test_the_unit_changes_only_the_params(degree, freezing, name, count):
    described = bills(use(cooling=4), count, 91).calendarize
    celsius = described.fit("M", method=MODEL)
    other = described.fit("M", method=pdcal.DegreeDays(TEMPERATURE * degree + freezing))
    assert_allclose(other.table()[["estimate", "upper"]], celsius.table()[["estimate", "upper"]], rtol=ROUNDING)
    expected = celsius.params[LINE] * [1, 1 / degree, degree, 1 / degree, degree] + [0, 0, freezing, 0, freezing]
    assert_allclose(other.params[LINE], expected, rtol=ROUNDING)
    assert other.params["temperature_unit"].item() == name


def test_short_meters_fall_back_and_are_named():
    frames = {count: bills(use(noise=0.01), count, 70) for count in (1, 2, 3, 4)}
    with warned("too_few_bills"):
        fit = panel(frames).calendarize(values="use", by="meter").fit("M", method=MODEL)
    assert fit.params["model"].tolist() == ["base load"] * 2 + ["base load + heating"] * 2
    assert len(fit.problems) == 3
    assert_allclose(fit.table().loc[1, "estimate"].dropna(), frames[1]["use"] * 28 / 70)
    assert fit.table().loc[1, "std_error"].isna().all()


def odd_meters():
    daily = use(cooling=2)
    return {
        "plain": bills(daily),
        "gap": bills(daily).drop(index=[4, 5]),
        "crossing": bills_over(use(0.01), [(i * 50, i * 50 + 70) for i in range(14)]),
        "nested": pd.concat([bills(daily, 11, 90), bills(daily, 1, 30, first=130)]),
        "idle in summer": bills(use(0, heating_base=8)),
        "shut for a month": bills(daily.mask(DAYS.isin(DAYS[40:70]), 0)),
        "all zero": bills(daily * 0),
        "constant": bills(daily * 0 + 3),
        "tiny": bills(daily * 1e-200),
        "daily reads": bills(daily, 1000, 1),
    }


@pytest.mark.parametrize("name", odd_meters())
def test_every_bill_is_met_and_no_day_is_negative(name):
    frame = odd_meters()[name]
    days = days_of(frame)
    assert_allclose(summed_back(days, frame), frame["use"], rtol=ROUNDING, atol=ROUNDING * frame["use"].max())
    assert days.min() >= 0


def test_a_meter_does_not_depend_on_its_neighbours_and_has_its_own_station():
    frames = odd_meters()
    stations = {name: TEMPERATURE + number / 4 for number, name in enumerate(frames)}
    model = pdcal.DegreeDays(pd.concat(stations, names=["meter", "date"]))
    together = (
        panel(frames).calendarize(values="use", by="meter").fit("M", method=model).table()[["estimate", "std_error"]]
    )
    for name, frame in frames.items():
        alone = (
            frame.calendarize(values="use").fit("M", method=pdcal.DegreeDays(stations[name])).table()[together.columns]
        )
        # A standard error is the root of a difference of squares, so it keeps half the digits.
        assert_allclose(together.loc[name], alone, rtol=1e-6, atol=1e-6 * frame["use"].max())


def test_means_give_what_their_totals_give():
    frame = bills(use())
    assert_allclose(days_of(frame.assign(use=frame["use"] / 30), "mean"), days_of(frame), rtol=ROUNDING)


def test_closed_days_get_nothing_and_the_pattern_has_no_unit():
    pattern = pd.Series(1.0 * (DAYS.day_of_week < 5), DAYS)
    frame = bills(use(noise=0) * pattern)
    days = days_of(frame, pattern=pattern * 1e5)
    assert_allclose(days, (use(noise=0) * pattern)[days.index], rtol=1e-6)  # there is no noise
    assert_allclose(line_of(frame, pattern=pattern * 2)[:3], [10, 1.5, 14], rtol=1e-6)


def test_a_forecast_is_met_and_leaves_the_line_alone():
    months = use().groupby(DAYS.to_period("M")).sum()[:30]
    forecast = pd.Series([9000.0], pd.PeriodIndex(["2023Q3"], freq="Q"))
    fit = months.calendarize.fit("M", method=MODEL, forecast=forecast)
    ahead = months.calendarize.to(
        pd.period_range("2023-07", periods=3, freq="M"), method=MODEL, forecast=forecast, incomplete="estimate"
    )
    assert_allclose(ahead.sum(), 9000, rtol=ROUNDING)
    assert_allclose(fit.params[LINE].iloc[0], line_of(months), rtol=ROUNDING)


def test_the_regression_line_follows_other_weather():
    fitted = bills(use(noise=0), 30, 31).calendarize(values="use").fit("D", method=MODEL)
    found = fitted.predict(TEMPERATURE - 2).iloc[:365].sum()
    assert_allclose(found, use(heating_base=16, noise=0)[:365].sum(), rtol=1e-6)  # there is no noise


def test_intervals_cover_simulated_months():
    # A meter's months share its estimate of the noise, so it takes 100 meters to measure the cover to a point or two.
    uses = {seed: use(cooling=2, noise=0.1, seed=seed) for seed in range(100)}
    frames = {seed: bills(daily, 17, 61, first=seed % 55) for seed, daily in uses.items()}
    table = (
        panel(frames)
        .calendarize(values="use", by="meter")
        .fit("M", method=MODEL)
        .table(level=0.9)
        .dropna(subset="estimate")
    )
    truth = pd.concat({seed: daily.groupby(DAYS.to_period("M")).sum() for seed, daily in uses.items()})
    assert 0.8 <= truth.reindex(table.index).between(table["lower"], table["upper"]).mean() <= 0.97


def test_it_is_a_value():
    temperature = TEMPERATURE.copy()
    model = pdcal.DegreeDays(temperature)
    temperature.iloc[0] = 0
    assert model == MODEL == pickle.loads(pickle.dumps(model))
    assert hash(model) == hash(MODEL)
    assert pdcal.DegreeDays(temperature) != MODEL != pdcal.DegreeDays(TEMPERATURE, cooling=None)
    assert pickle.loads(pickle.dumps(model))._other_regressors(TEMPERATURE) == model.plan().regressors


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({"heating": "auto"}, ("argument", "heating='auto'", "'fit'")),
        ({"cooling": True}, ("argument", "cooling=True", "'fit'")),
        ({"heating": np.nan}, ("argument", "heating=nan", "'fit'")),
        ({"heating": 20, "cooling": 15}, ("argument", "heating=20", "cooling=15")),
        ({"heating": 65}, ("argument", "heating=65")),
        ({"temperature": TEMPERATURE + 273.15, "heating": 15}, ("argument", "heating=15")),
        ({"temperature": TEMPERATURE * 1.8 + 32, "heating": 15.5}, ("argument", "heating=15.5")),
        ({"progress": "yes"}, ("argument", "progress='yes'")),
    ],
)
def test_bad_arguments(arguments, problem):
    with refused(*problem):
        pdcal.DegreeDays(**{"temperature": TEMPERATURE, **arguments})


def test_it_needs_the_daily_grid():
    with refused("argument", "grid='D'"):
        bills(use()).calendarize.to("M", method=MODEL, grid="M")
