"""Raw series, all simulated: what is recovered, what is refused, and what the result offers."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal.trading_day.result import TradingDay
from tests.expect import refused
from tests.trading_day.simulated import TRUTH, flow

LATER = np.array([-0.2, -0.1, 0, 0, 0.1, 0.2, 0])


@pytest.fixture(scope="module")
def moving():
    return flow(20, 0.003, last=LATER).rename("<b>$x^$").calendarize.trading_day()


@pytest.mark.parametrize("years", [3, 12])
def test_known_weights_are_not_shrunk(years):
    fit = flow(years).calendarize.trading_day()
    assert isinstance(fit, TradingDay)
    assert fit.model == "fixed"
    # Without noise, only the extension's ridge of 1e-8 is left, times up to 31 days.
    assert_allclose(fit.coefficients, np.tile(TRUTH, (12 * years, 1)), rtol=0, atol=1e-6)
    # Leap years and weekdays gone, each month is the same multiple of the month a year before.
    assert_allclose(np.log(fit.adjusted).diff(12).dropna(), 0.048, rtol=0, atol=1e-6)
    assert_allclose(fit.adjusted + fit.effects, flow(years))


def test_noise_neither_biases_the_weights_nor_passes_for_movement():
    fits = [flow(12, 0.01, seed).calendarize.trading_day("fixed", outliers=None) for seed in range(100)]
    errors = np.array([fit.coefficients.iloc[0] - TRUTH for fit in fits])
    # Each bound is about three standard errors of the simulation.
    assert abs(errors.mean(axis=0) @ TRUTH / (TRUTH @ TRUTH)) < 0.02
    assert 0.88 < errors.std() / np.mean([fit.std_errors.iloc[0] for fit in fits]) < 1.12
    assert sum(fit.p_fixed <= 0.05 for fit in fits) <= 11


def test_moving_weights_are_followed(moving):
    assert moving.model != "fixed"
    errors = moving.coefficients - np.linspace(TRUTH, LATER, 240)
    assert (errors.abs() < 3 * moving.std_errors).all(axis=None)


def test_outliers_are_treated_as_missing():
    sales = flow(12, 0.005)
    sales.iloc[40] *= 2
    assert sales.index[40] in sales.calendarize.trading_day("fixed").outliers
    listed = sales.calendarize.trading_day("fixed", outliers=["2003-05", pd.Timestamp("2005-01-31")])
    absent = sales.drop(listed.outliers).calendarize.trading_day("fixed", outliers="none")
    assert_allclose(listed.coefficients, absent.coefficients)
    assert listed.adjusted.notna().all()
    assert absent.adjusted.isna().sum() == 2


def test_a_month_of_the_year_may_always_be_missing():
    sales = flow()
    fit = sales[sales.index.month != 8].calendarize.trading_day("fixed")
    assert_allclose(fit.coefficients.iloc[0], TRUTH, rtol=0, atol=1e-6)  # as without gaps


def test_the_newest_vintage_wins():
    rows = flow().rename_axis("month").reset_index().assign(seen=2)
    rows = pd.concat([rows, rows.head(20).assign(x=1.0, seen=1)], ignore_index=True)
    fit = rows.calendarize(values="x", period="month", vintage="seen").trading_day("fixed")
    assert_allclose(fit.adjusted + fit.effects, flow())


def test_the_pattern_moves_and_holds_outside_the_sample(moving):
    for monday, month in [("1990-01-01", 0), ("2010-03-01", 122), ("2030-01-07", -1)]:
        week = moving.pattern().to_series(monday, pd.Period(monday, "D") + 6)
        assert_allclose(week, 1 + moving.coefficients.iloc[month])


def test_the_pattern_is_never_negative():
    irregular = 3 * pdcal.datasets.trading_day_irregulars()["dept_stores"]
    assert irregular.calendarize.trading_day("fixed", True).pattern().to_series("1980-01", "1980-02").min() == 0


def test_the_pattern_multiplies_and_converts(moving):
    pattern = moving.pattern() * pdcal.DailyPattern(holidays=["2010-03-02"])
    month = pd.Series([100.0], pd.period_range("2010-03", periods=1, freq="M"))
    weights = moving.pattern().to_series("2010-03-01", "2010-03-31").to_numpy() * (np.arange(31) != 1)
    assert_allclose(month.calendarize.to("D", pattern=pattern), 100 * weights / weights.sum(), atol=1e-9)


@pytest.mark.parametrize("what", ["coefficients", "adjusted", "spectrum"])
@pytest.mark.parametrize("filtered", [False, True])
def test_plots_draw_names_as_text(moving, what, filtered):
    ax = plt.subplots()[1] if filtered else None  # The title is the figure's own, or that of the axes given.
    figure = np.ravel(moving.plot(what, ax=ax, filtered=filtered))[0].figure
    figure.canvas.draw()  # "$x^$" is not valid mathtext, so this raises if the name is parsed
    titles = figure.findobj(lambda artist: hasattr(artist, "get_text") and "<b>$x^$" in artist.get_text())
    assert len(titles) == 1
    assert titles[0].get_text().startswith("Trading-day effects: <b>$x^$")
    assert not titles[0].get_parse_math()


def test_displays_show_names_as_text(moving):
    assert "<b>" not in moving._repr_html_()
    assert "<b>$x^$" in moving.summary()


@pytest.mark.parametrize(
    ("change", "options", "cure"),
    [
        (lambda x: pd.concat({"a": x, "b": x}), {}, ("argument", "Select one")),
        (lambda x: x.to_frame().assign(y=1.0), {}, ("argument", "values='x'")),
        (lambda x: x.set_axis(pd.period_range("2000", periods=len(x), freq="Q")), {}, ("not_a_month",)),
        (lambda x: x.mask(x.index == "2001-01", 0), {}, ("trading_day_needs_positive", "2001-01", "irregular=True")),
        (lambda x: x.mask(x.index == "2001-01", np.inf), {}, ("infinite_value",)),
        (lambda x: x.head(35), {}, ("argument", "36")),
        (lambda x: x.head(23), {"irregular": True}, ("argument", "24")),
        (lambda x: pd.concat([x, x.head(1) + 1]), {}, ("rival_values", "vintage=")),
        (lambda x: x, {"model": "walk"}, ("argument", "model='walk'")),
        (lambda x: x, {"procedure": "exact"}, ("argument", "procedure='exact'")),
        (lambda x: x, {"irregular": "no"}, ("argument", "irregular='no'")),
        (lambda x: x, {"outliers": "2003-05"}, ("argument", "outliers='2003-05'")),
        (lambda x: x, {"outliers": ["2003"]}, ("argument", "'2020-04'")),
        (lambda x: x, {"outliers": [3]}, ("argument", "'2020-04'")),
        (lambda x: x, {"outliers": [pd.NaT]}, ("argument", "'2020-04'")),
        (lambda x: x, {"outliers": ["1990-01"]}, ("argument", "'1990-01'")),
        (lambda x: x, {"extremes": "yes"}, ("argument", "extremes='yes'")),
        (lambda x: x, {"extremes": True, "irregular": True}, ("argument", "extremes=True")),
        (lambda x: x.drop(x.index[14]), {"extremes": True}, ("argument", "2001-03")),
        (lambda x: x.head(71), {"extremes": True}, ("argument", "72")),
        (lambda x: x, {"easter": 0}, ("argument", "25")),
        (lambda x: x, {"easter": 26}, ("argument", "25")),
        (lambda x: x, {"easter": 8.5}, ("argument", "25")),
        (lambda x: x["2009":], {"easter": 1}, ("argument", "easter=1")),  # Easter was after 1 April in all three years
    ],
)
def test_errors_name_the_cure(change, options, cure):
    with refused(*cure):
        change(flow()).calendarize.trading_day(**options)


def test_means_are_refused():
    with refused("argument", "kind='mean'"):
        flow().calendarize(kind="mean").trading_day()


def test_months_that_are_all_alike_are_refused():
    sales = flow(40)
    with refused("argument", "30", "model='fixed'"):
        sales[sales.index.days_in_month == 28].calendarize(accept="irregular_not_in_days").trading_day(irregular=True)
