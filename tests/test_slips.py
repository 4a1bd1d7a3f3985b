"""Slips of units and of names, as made by someone who knows other programs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal import Arima, CalendarizeError, TrendForecast
from tests.cases import years
from tests.expect import doubted, refused, warned

MONTHS = pd.period_range("2020-01", periods=60, freq="M")
FACTORS = [6, 7, 8, 9, 9, 9, 9, 9, 10, 11, 13, 20]
SALES = pd.Series(np.tile(FACTORS, 5) * (100 + np.random.default_rng(0).normal(size=60)), MONTHS)
ANNUAL = pd.Series([12e4, 12.4e4], pd.period_range("2021", periods=2, freq="Y"))
QUARTERS = pd.Series([300.0, 310, 330, 500] * 2, pd.period_range("2022Q1", periods=8, freq="Q-JAN"))


@pytest.mark.parametrize("growth", [0.97, 1.03, 3])
def test_a_growth_given_as_a_factor_or_a_percentage(growth):
    with refused("growth_never_seen", "growth=", "0.03", growth, growth):
        ANNUAL.calendarize.to("Q", forecast=TrendForecast(growth=growth))


def test_a_series_that_has_doubled_before_may_do_so_again():
    assert years([10.0, 20]).calendarize.fit("Q", forecast=TrendForecast(growth=1)).problems.empty


@pytest.mark.parametrize("growth", [{"a": 0.1, "b": 0.2}, {("a", "x"): 0.1, "a": 0.5, "b": 0.2}])
def test_a_growth_may_go_by_the_labels_of_one_key(growth):
    panel = pd.concat({("a", "x"): ANNUAL, ("b", "x"): ANNUAL, ("b", "y"): ANNUAL}, names=["firm", "item", "year"])
    found = panel.calendarize.to(ANNUAL.index[1:] + 1, forecast=TrendForecast(growth=growth), incomplete="estimate")
    assert_allclose(found, 12.4e4 * np.array([1.1, 1.2, 1.2]))


@pytest.mark.parametrize("options", [{}, {"order": 2}, {"rho": 0.9}, {"window": 3}], ids=str)
def test_sigma_in_the_units_of_the_data_beside_a_pattern(options):
    pattern = pd.Series(1000.0, MONTHS)
    with refused("sigma_too_large", "13.5", "1,000"):
        ANNUAL[:1].calendarize.fit("M", pattern=pattern, method=pdcal.Denton(sigma=135, **options))
    assert ANNUAL.calendarize.fit("M", pattern=pattern, method=pdcal.Denton(sigma=0.135, **options)).problems.empty


@pytest.mark.parametrize("level", [1, 100])
def test_an_irregular_that_is_not_in_days(level):
    in_days = pdcal.datasets.trading_day_irregulars()["nova_scotia"]
    with refused("irregular_not_in_days", "100"):
        (level * (1 + in_days / 30)).calendarize.trading_day("fixed", irregular=True)


@pytest.mark.parametrize("pattern", [pdcal.SeasonalPattern(FACTORS), SALES], ids=["factors", "indicator"])
@pytest.mark.parametrize("grid", ["M", "D"])
def test_a_season_in_both_the_pattern_and_the_term(pattern, grid):
    with refused("season_counted_twice"):
        QUARTERS.calendarize.to("Q", pattern=pattern, forecast=pdcal.SeasonalTerm(FACTORS), grid=grid)


def test_weekdays_in_the_pattern_are_no_season():
    shop = pdcal.DailyPattern([1, 1, 1, 1, 2, 3, 0])
    assert QUARTERS.calendarize.fit("Q", pattern=shop, forecast=pdcal.SeasonalTerm(FACTORS)).problems.empty


def test_a_column_that_follows_another_gets_the_term_once():
    bills = pd.DataFrame({"kwh": QUARTERS, "cost": QUARTERS / 10})
    months = bills.calendarize.to("M", pattern={"cost": "kwh"}, forecast=pdcal.SeasonalTerm(FACTORS))
    assert_allclose(months["cost"], months["kwh"] / 10)


def test_td_lacks_the_leap_year_of_x13s():
    with warned("td_without_leap_year", "13"):
        short = Arima(regressors=["td"])
    assert short == Arima(regressors=["trading_day"])
    Arima(regressors=["td", "leap_year"])


def test_the_trend_filter_of_months_on_quarters():
    model = Arima(params=(0.4, 0.6))
    with warned("trend_filter_too_long", "henderson=13", "henderson=5"):
        SALES.calendarize.seasonal_adjust(model, grid="Q")
    assert "Pass henderson=5" in SALES.calendarize.to("Q").calendarize.seasonal_adjust(model).summary()


def test_an_adjustment_shows_all_its_regressors_and_its_season():
    strike = pd.Series((MONTHS == "2022-05") * 1.0, MONTHS, name="strike")
    model = Arima(regressors=["trading_day", "easter", strike], params=(0.4, 0.6))
    adjustment = SALES.calendarize.seasonal_adjust(model)
    lines = adjustment.summary().splitlines()
    assert lines[1].endswith("regressors=['trading_day', 'easter', <strike>])")
    assert {"mon", "tue", "wed", "thu", "fri", "sat", "easter", "strike"} <= {line.split(" ")[0] for line in lines}
    middle = adjustment.plot()[1]
    assert middle.get_title() == "Season"
    assert_allclose(middle.lines[0].get_ydata(), adjustment.table()["seasonal"])


def test_a_long_table_as_the_pattern():
    long = pd.concat({"a": SALES}, names=["firm", "month"]).reset_index(name="sales").astype({"month": str})
    with refused("argument", "'firm'", "'month'", "'sales'"):
        pd.concat({"a": ANNUAL}, names=["firm"]).calendarize.to("M", pattern=long)


@pytest.mark.parametrize(
    ("call", "error", "cure"),
    [
        (lambda: ANNUAL.calendarize.to("M", forecast=0.03), CalendarizeError, r"TrendForecast\(growth=0.03\)"),
        (lambda: ANNUAL.calendarize.to("M", indicator=SALES), TypeError, "'indicator'. Pass an indicator as pattern="),
        (lambda: ANNUAL.calendarize.fit("M", rho=0.9), TypeError, r"Denton\(rho="),
        (lambda: SALES.calendarize.seasonal_adjust(log=True), TypeError, r"Arima\(log="),
    ],
)
def test_an_argument_in_the_wrong_place_is_told_the_right_one(call, error, cure):
    with pytest.raises(error, match=cure):
        call()


@pytest.mark.parametrize("written", ["%b-%y", "%YM%m", "01/%m/%Y"])
def test_an_indicator_with_unclear_dates_gets_advice_that_applies_to_it(written):
    labels = MONTHS.strftime(written)
    with refused("argument", "format='%b-%y'", "'M'") as caught:
        ANNUAL.calendarize.to("M", pattern=pd.Series(1.0, labels))
    assert "date_format" not in str(caught.value)
    cured = pd.Series(1.0, pd.to_datetime(labels, format=written).to_period("M"))
    assert ANNUAL.calendarize.to("M", pattern=cured).sum() == pytest.approx(ANNUAL.sum())


def test_an_indicator_with_a_negative_month_is_flagged_and_the_advice_works():
    pattern = pd.Series(1e4, MONTHS)
    pattern.iloc[17] = -5000
    for method in ("auto", pdcal.Denton(rho=0.9)):
        with refused("pattern_changes_sign"):
            ANNUAL.calendarize.to("M", pattern=pattern, method=method)
    for cure in ({"method": "additive"}, {"method": "proportional", "nonnegative": False}):
        assert ANNUAL.calendarize.fit("M", pattern=pattern, **cure).problems.empty


WEEK_ENDS = pd.date_range("2024-01-06", periods=14, freq="7D")
SHOP = pdcal.DailyPattern([8, 8, 9, 10, 14, 21, 0])


def test_one_pattern_for_sales_and_inventory_leaves_the_inventory_alone():
    weeks = pd.DataFrame({"store": "a", "end": WEEK_ENDS, "sales": 700.0, "inventory": 5000.0})
    description = {"end": "end", "days": 7, "kind": {"inventory": "stock"}}
    wide = weeks.calendarize(by="store", **description)
    long = weeks.melt(["store", "end"], var_name="item").calendarize(by="item", values="value", **description)
    for described, pattern in ((wide, SHOP), (wide, {"a": SHOP}), (long, SHOP)):
        found = described.to("M", pattern=pattern)
        assert_allclose(found["inventory"], 5000)
        assert_allclose(found["sales"], wide.to("M", pattern={"sales": SHOP})["sales"])
    assert_allclose(wide.to("M", pattern={"sales": SHOP})["inventory"], 5000)
    assert_allclose(long.to("M", pattern={"sales": SHOP, "inventory": None})["inventory"], 5000)
    assert wide.to("D", pattern={"sales": SHOP, "inventory": SHOP}).loc[("a", "2024-03-31"), "inventory"] == 0


def test_a_holiday_that_the_history_never_has_is_flagged_and_the_advice_works():
    history = SHOP.to_series("2021-01-01", "2023-12-31")
    thanksgivings = pd.to_datetime(["2021-11-25", "2022-11-24", "2023-11-23"])
    with warned("holiday_not_in_history"):
        pdcal.DailyPattern.fit(history.drop(thanksgivings), "US")
    cured = pdcal.DailyPattern.fit(history.mask(history.index.isin(thanksgivings), 0), "US")
    assert cured.to_series("2024-11-28", "2024-11-28").item() == 0
    with_a_gap = pdcal.DailyPattern.fit(history.drop(thanksgivings[:2]), "US")
    assert with_a_gap.to_series("2024-11-28", "2024-11-28").item() == pytest.approx(1, rel=0.01)  # as it was simulated


@pytest.mark.parametrize(("name", "in_january"), [("week_ending", 310), ("week_start", 260)])
def test_the_name_of_a_wide_tables_headings_says_which_side_of_a_week_they_are(name, in_january):
    wide = pd.DataFrame(70, pd.Index([101], name="store"), WEEK_ENDS.strftime("%Y-%m-%d"))
    with doubted("first_or_last_day"):
        wide.calendarize.to("M")
    found = wide.rename_axis(columns=name).calendarize.to("M", incomplete="partial")
    assert found[101, "2024-01"] == pytest.approx(in_january)
