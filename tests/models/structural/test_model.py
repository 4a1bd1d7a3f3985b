"""The structural model as a user meets it."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest

import pdcal
from tests.cases import years
from tests.expect import refused
from tests.models.structural.dense import regular, simulated, spans_of, totals

ROUNDING = 1e-9
"""For what holds exactly but for the rounding of a few linear solves."""


def quarters(values, freq="Q-JAN"):
    return pd.Series(values, pd.period_range("2015Q1", periods=len(values), freq=freq), dtype=float)


def fit(data, target="M", **options):
    return data.calendarize.fit(target, **{"method": "structural", "incomplete": "estimate", **options})


SALES = quarters(simulated(12, 4))


def test_apples_holiday_quarter_is_not_taken_for_a_trend():
    calendar = pdcal.FiscalCalendar.weekly("SEP", "SAT", "last", weeks=(5, 4, 4), extra_week_in=3)
    values = [88293, 61137, 53265, 62900, 84310, 58015, 53809, 64040, 91819, 274515, 365817, 394328]
    revenue = pd.Series(values, calendar.quarters(2018, 2020)[:9].append(calendar.years(2020, 2022)))
    row = fit(revenue, "Y").table().loc["2020"]
    assert row["estimate"] == pytest.approx(297_400, rel=0.015)  # from the quarters that Apple later reported
    assert row["lower"] < 297_400 < row["upper"]


def test_a_write_off_stays_in_its_own_year():
    profit = years([10, 10, -500, 10, 10, 10], "2015", "Y-JUN")
    # These years lie between two 10s. Smoothing leaks 69 into the first; allow 3% of the write-off.
    assert fit(profit, "Y").estimates[["2015", "2018", "2019"]].to_numpy() == pytest.approx(10, abs=15)


@pytest.mark.parametrize("kind", ["flow", "mean", "stock", "opening"])
@pytest.mark.parametrize(
    "values",
    [SALES.tolist(), [5, -3, 8, -20, 4, 6], [-5, -8, -6, -7], [5, 0, 4, 7, 0, 3], [7], [7, 9]],
    ids=["positive", "losses", "all losses", "zeros", "one span", "two spans"],
)
@pytest.mark.filterwarnings("ignore:.*is estimated as 0")  # beside a stock of 0
def test_every_kind_meets_its_values(kind, values):
    months = pd.period_range("2014-02", periods=3 * len(values), freq="M")
    found = quarters(values).calendarize(kind=kind).fit(months, method="structural", incomplete="estimate")
    cells, table = found.estimates.to_numpy().reshape(-1, 3), found.table()
    again = {"flow": cells.sum(axis=1), "mean": cells.mean(axis=1), "stock": cells[:, 2], "opening": cells[:, 0]}
    assert again[kind] == pytest.approx(values, abs=ROUNDING)
    assert found.params["log"].item() == (min(values) > 0 or max(values) < 0)
    assert ((table["lower"] <= table["estimate"]) & (table["estimate"] <= table["upper"])).all()
    assert min(values) < 0 or cells.min() >= 0


def test_all_zeros():
    found = fit(quarters([0] * 6))
    assert (found.table()[["estimate", "std_error", "lower", "upper"]] == 0).all(axis=None)
    assert (found.params[["trend", "season", "noise"]] == 0).all(axis=None)


@pytest.mark.parametrize(
    ("grid", "per_year", "length"), [("Q", 4, 2), ("M", 12, 3), ("W", 52.18, 13), ("D", 365.25, 91)]
)
def test_every_grid_meets_the_spans_and_repeats_the_season(grid, per_year, length):
    count, bounds = round(4 * per_year / length), regular(round(4 * per_year / length) + 2, length)
    cells = pd.period_range("2015-01-05", periods=bounds[-1][1], freq=grid)
    values = totals(100 + 30 * np.sin(2 * np.pi * (np.arange(len(cells)) + 0.5) / per_year + 0.5), bounds)
    described = spans_of(cells, bounds[:count], values[:count]).calendarize(values="value")
    found = totals(described.to(cells, method="structural", grid=grid, incomplete="estimate").to_numpy(), bounds)
    assert found[:count] == pytest.approx(values[:count], rel=ROUNDING)
    assert found[count:] == pytest.approx(values[count:], rel=0.02)  # a level path would be out by over 20%


@pytest.mark.parametrize("shift", [0, -100])
def test_closed_days_get_nothing(shift):
    days = fit(SALES + shift, "D", pattern=pdcal.DailyPattern([1, 1, 1, 1, 2, 2, 0]))
    table = days.table()
    assert (table.loc[table.index.day_of_week == 6, ["estimate", "std_error", "lower", "upper"]] == 0).all(axis=None)
    assert (table.loc[table.index.day_of_week < 6, "std_error"] > 0).all()
    sums = days.estimates.groupby(table.index.asfreq("Q-JAN")).sum()
    assert sums.to_numpy() == pytest.approx(SALES + shift, rel=ROUNDING)


def test_a_closed_month_gets_nothing():
    months = fit(SALES, pattern=pdcal.SeasonalPattern([1] * 7 + [0] + [1] * 4)).estimates
    assert ((months == 0) == (months.index.month == 8)).all()
    assert months.to_numpy().reshape(-1, 3).sum(axis=1) == pytest.approx(SALES, rel=ROUNDING)


def test_a_forecast_acts_as_one_more_span():
    target = pd.period_range("2014Q2", "2016Q4", freq="Q")
    found = fit(SALES.iloc[:-1], target, forecast=SALES.iloc[-1:]).estimates
    assert found.to_numpy() == pytest.approx(fit(SALES, target).estimates.to_numpy(), rel=ROUNDING)


@pytest.mark.parametrize("rule", ["auto", "trend", "seasonal"])
def test_a_forecast_rule_keeps_the_totals(rule):
    months = fit(SALES, forecast=rule).estimates.to_numpy()
    assert months.reshape(-1, 3).sum(axis=1) == pytest.approx(SALES, rel=ROUNDING)


def test_a_series_does_not_depend_on_its_neighbours():
    days, rolling = pd.period_range("2010-01-01", periods=4000, freq="D"), [(30 * i, 30 * i + 360) for i in range(30)]
    cells = simulated(4000, 365)
    cases = {
        "plain": (regular(12, 91), cells),
        "same dates": (regular(12, 91), 1e9 * cells[::-1]),
        "same dates, losses": (regular(12, 91), cells - 105),
        "other dates": (regular(12, 84, 17), cells),
        "windows": (regular(130, 30), cells),
        "one span": ([(3, 368)], cells),
        "rolling": (rolling, cells),
        "rolling, a jump": (rolling, cells * np.where(np.arange(4000) < 600, 1, 100)),
    }
    frames = {key: spans_of(days, bounds, totals(own, bounds)) for key, (bounds, own) in cases.items()}
    options = {"method": "structural", "incomplete": "estimate"}
    panel = pd.concat([frame.assign(key=key) for key, frame in frames.items()], ignore_index=True)
    together = panel.calendarize(values="value", by="key").fit("Q", **options).table()
    for key, frame in frames.items():
        alone = frame.calendarize(values="value").fit("Q", **options).table()
        for column in ("estimate", "std_error", "lower", "upper"):
            assert together.loc[key, column].to_numpy() == pytest.approx(alone[column].to_numpy(), rel=1e-6), key


@cache
def scaled_figures(factor, shift, grid):
    table = fit((SALES + shift) * factor, "Q", grid=grid).table()
    return table[["estimate", "std_error", "lower", "upper"]].to_numpy()


@pytest.mark.parametrize("factor", [1e-200, 0.001, 1e200])
@pytest.mark.parametrize("shift", [0, -100])
@pytest.mark.parametrize("grid", ["M", "D"])
def test_scaling_the_values_scales_the_result(factor, shift, grid):
    plain, scaled = scaled_figures(1, shift, grid), scaled_figures(factor, shift, grid)
    assert scaled / factor == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize("shift", [0, -100])
def test_weights_are_the_derivatives(shift):
    values = SALES + shift
    found, nudge = fit(values, "Q"), 1e-3 * (np.arange(12) == 5)
    slope = (fit(values + nudge, "Q").estimates - fit(values - nudge, "Q").estimates) / 2e-3
    weights = found.weights().to_numpy()
    # Both are finite differences.
    assert weights[:, 5] == pytest.approx(slope.to_numpy(), abs=1e-4)
    assert weights @ values.to_numpy() == pytest.approx(found.estimates.to_numpy(), rel=1e-4)


def test_revisions_are_the_results_of_the_spans_so_far():
    revisions = fit(SALES, "Q").revisions()
    earlier = fit(SALES.iloc[:8], "Q").estimates.iloc[:8]
    assert revisions.iloc[:8, 7].to_numpy() == pytest.approx(earlier.to_numpy(), rel=ROUNDING)


def test_the_plot_draws_the_path():
    found = fit(SALES, "Q")
    drawn = np.concatenate([line.get_ydata() for line in found.plot().lines])
    assert np.isin(found.interpolated.to_numpy().round(6), drawn.round(6)).all()


def test_pickling():
    found = fit(SALES, "Q", method=pdcal.Structural(log=False))
    table = found.table()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(found)).table(), table)


@pytest.mark.parametrize(("trend", "season", "noise"), [(0.1, 0.2, 0.02), (-0.05, 0.05, 0.05), (0.0, 0.1, 0.01)])
def test_params_recover_what_was_simulated(trend, season, noise):
    time = np.arange(96)[:, None] / 12
    logs = np.log1p(trend) * time + season * np.sqrt(2) * np.cos(2 * np.pi * time)
    values = np.exp(logs + np.random.default_rng(0).normal(0, noise, (96, 20)))
    months = pd.period_range("2010-01", periods=96, freq="M")
    found = fit(pd.DataFrame(values, months).mul(months.days_in_month, axis=0), "Y").params
    # Means of 20 series, whose sampling errors are a few percent. The rest is for the few kinds.
    assert found["trend"].mean() == pytest.approx(trend, abs=0.01)
    assert found["season"].mean() == pytest.approx(season, rel=0.12)
    assert found["noise"].mean() == pytest.approx(noise, rel=0.18)


def test_refusals():
    with refused("argument", "log='yes'", "'auto'"):
        pdcal.Structural(log="yes")
    with refused("not_positive", "log=True"):
        fit(quarters([4, 5, -1, 6]), method=pdcal.Structural(log=True))
    with refused("model_takes_exact"):
        SALES.calendarize(alterability=1).to("M", method="structural")
    with refused("negative_pattern"):
        fit(SALES, pattern=pd.Series(np.arange(36.0) - 1, pd.period_range("2014-02", periods=36, freq="M")))


def test_a_series_is_not_changed_by_a_longer_one_with_as_many_spans():
    quarters = pd.period_range("2020Q1", periods=8, freq="Q")
    short = pd.Series([9.0, 11, 10, 15, 10, 12, 14], quarters[:7])
    together = pd.concat({"short": short, "long": short.set_axis(quarters.delete(3))})
    found = together.calendarize.to("M", method="structural")["short"]
    assert found.to_numpy() == pytest.approx(short.calendarize.to("M", method="structural").to_numpy(), rel=1e-10)
