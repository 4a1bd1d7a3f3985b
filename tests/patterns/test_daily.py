import os
import pickle
import subprocess
import sys

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal import DailyPattern
from tests.cases import years

WEEK = [60, 80, 100, 120, 180, 160, 0]


def marked(pattern, weight, first="2024", last="2024"):
    days = pattern.to_series(first, last)
    return days.index[days == weight].strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize("monday", ["1985-04-01", "2018-03-26", "2021-03-29", "2024-03-25"])
def test_the_easter_week_moves_with_easter_across_a_months_end_too(monday):
    shop = DailyPattern(WEEK, events={"Easter": {-6: 70, -5: 100, -4: 130, -3: 200, -2: 0, -1: 200}})
    first = pd.Timestamp(monday) - pd.Timedelta(7, "D")
    assert shop.to_series(first, first + pd.Timedelta(20, "D")).tolist() == [*WEEK, 70, 100, 130, 200, 0, 200, 0, *WEEK]


@pytest.mark.parametrize(
    ("country", "anchor", "expected"),
    [
        (None, "Orthodox Easter", ["2024-05-05"]),
        ("DE", "easter", ["2024-03-31"]),
        ("US", "Thanksgiving", ["2024-11-28"]),
        ("CA-ON", "Labour Day", ["2024-09-02"]),
        ("DE", "Christi Himmelfahrt", ["2024-05-09"]),
        ("CN", "Lunar New Year", ["2024-02-10"]),
        ("KR", "Lunar New Year", ["2024-02-10"]),
        ("TR", "Eid al-Fitr", ["2024-04-10"]),
        (holidays.US() + holidays.MX(), "Thanksgiving Day", ["2024-11-28"]),
        ({"2024-07-16": "Prime Day"}, "Prime Day", ["2024-07-16"]),
        (None, "12-24", ["2024-12-24"]),
        (None, "2024-08-08", ["2024-08-08"]),
        (None, (pd.Timestamp("2024-01-05"), "2024-03-01"), ["2024-01-05", "2024-03-01"]),
    ],
)
def test_every_kind_of_anchor(country, anchor, expected):
    assert marked(DailyPattern(holidays=country, events={anchor: {0: 9}}), 9) == expected


def test_an_event_sits_on_the_holiday_and_not_on_the_day_it_is_observed():
    assert marked(DailyPattern(holidays="US", events={"Christmas": {0: 9}}), 9, "2021", "2021") == ["2021-12-25"]


def test_an_event_reaches_across_new_year_and_29_february_comes_every_fourth_year():
    assert marked(DailyPattern(events={"01-01": {-2: 9}}), 9) == ["2024-12-30"]
    assert marked(DailyPattern(events={"02-29": {0: 9}}), 9, "2021", "2025") == ["2024-02-29"]


@pytest.mark.parametrize(
    ("arguments", "closed", "opened"),
    [
        ({"holidays": "CA-ON"}, "2024-02-19", "2024-06-24"),
        ({"holidays": "canada-quebec"}, "2024-06-24", "2024-02-19"),
        ({"holidays": "NYSE"}, "2024-03-29", "2024-11-11"),
        ({"holidays": "AT", "categories": ("public", "bank")}, "2024-12-24", "2024-12-23"),
        ({"holidays": holidays.country_holidays("AT", categories="bank")}, "2024-12-24", "2024-12-25"),
        ({"holidays": ["US", "2024-11-29"]}, "2024-11-29", "2024-11-27"),
        ({"holidays": pd.to_datetime(["2024-05-02"])}, "2024-05-02", "2024-12-25"),
        ({"holidays": "2024-05-02"}, "2024-05-02", "2024-12-25"),
    ],
)
def test_every_source_of_holidays(arguments, closed, opened):
    days = pickle.loads(pickle.dumps(DailyPattern(**arguments))).to_series("2024", "2024")
    assert (days[closed], days[opened]) == (0, 1)


def test_a_holidays_object_is_left_empty_and_keeps_its_additions():
    empty, added = holidays.US(), holidays.US()
    added["2024-11-29"] = "Stocktaking"
    assert "2024-07-04" in marked(DailyPattern(holidays=empty), 0)
    assert not empty
    assert "2024-11-29" in marked(DailyPattern(holidays=added), 0)


def test_a_holiday_observed_in_the_year_before_counts():
    assert DailyPattern(holidays="US").to_series("2021-12-31", "2021-12-31").tolist() == [0]


def test_lost_trade_is_made_up_within_the_week_wherever_the_request_begins():
    shop = DailyPattern(WEEK, "US", holiday_weight=0.25, make_up=True)
    expected = np.array(WEEK) * (1 + 90 / 580)
    expected[3] = 30
    assert_allclose(shop.to_series("2024-07-01", "2024-07-07"), expected)
    assert_allclose(shop.to_series("2024-07-05", "2024-07-05"), expected[4])


@pytest.mark.parametrize(
    ("country", "monday", "expected"),
    [
        (None, "2024-07-01", [1, 1, 1, 1, 1, 0, 0]),
        ("SA", "2012-03-05", [1, 1, 1, 0, 0, 1, 1]),
        ("SA", "2024-03-04", [1, 1, 1, 1, 0, 0, 1]),
        ("CN", "2024-02-12", [0, 0, 0, 0, 0, 0, 1]),
    ],
)
def test_business_days_follow_the_countrys_weekend_and_make_up_days(country, monday, expected):
    sunday = pd.Timestamp(monday) + pd.Timedelta(6, "D")
    assert DailyPattern.business_days(country).to_series(monday, sunday).tolist() == expected


def test_a_product_has_no_jump_at_a_months_end():
    season = pdcal.SeasonalPattern([70, 65, 80, 90, 100, 105, 100, 100, 95, 105, 125, 165])
    week = DailyPattern([1, 2, 3, 4, 5, 6, 7])
    factor = (season * week).to_series("2022", "2025") / week.to_series("2022", "2025")
    assert_allclose(factor, season.to_series("2022", "2025"))
    step = np.log(factor).diff().abs()
    beside = np.maximum(step.shift(), step.shift(-1))
    assert (step <= beside + 1e-4)[step.index.day == 1].iloc[1:].all()  # 1e-4 where leap and common years meet


def test_three_kinds_of_pattern_multiply_and_a_months_length_counts_once():
    monthly = pd.Series(2.0, pd.period_range("2023-01", periods=12, freq="M"))
    product = monthly * DailyPattern() * pdcal.SeasonalPattern([3] * 12)
    assert_allclose(product.to_series("2023", "2023").resample("ME").sum(), 6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"holidays": "Germny"}, "Did you mean 'Germany'"),
        ({"holidays": "CA-Ontaryo"}, "Did you mean 'Ontario'"),
        ({"holidays": "US", "categories": "publik"}, "Did you mean 'public'"),
        ({"holidays": "US", "events": {"Thanksgivin": {0: 0}}}, "Did you mean 'Thanksgiving Day'"),
        ({"holidays": "TR", "events": {"Eid": {0: 0}}}, "Eid al-Adha.*Eid al-Fitr"),
        ({"events": {"Thanksgiving": {0: 0}}}, "need holidays="),
        ({"events": {"24-12": {0: 0}}}, "'12-24'"),
        ({"events": {"Easter": [1, 2]}}, "whole days from the anchor"),
        ({"events": {"Easter": {0: -1}}}, "0 or more"),
        ({"holidays": ["2024-02-30"]}, "entry 0 of holidays"),
        ({"weekdays": [1] * 5}, "Give 7, with Monday first"),
        ({"holiday_weight": -1}, "holiday_weight"),
    ],
)
def test_a_wrong_argument_gets_the_near_matches(arguments, message):
    with pytest.raises(pdcal.CalendarizeError, match=message):
        DailyPattern(**arguments)


@pytest.mark.parametrize("source", ["DE", holidays.US(years=2024, expand=False)])
def test_years_without_holidays_get_a_warning(source):
    with pytest.warns(pdcal.CalendarizeWarning, match="none for .. in 1985"):
        years([1.0], "1985", "Y").calendarize.to("M", pattern=DailyPattern(holidays=source))
    with pytest.warns(pdcal.CalendarizeWarning, match="none for .. in 1985"):
        DailyPattern(holidays=source).to_series("1985", "1985")


def test_results_do_not_depend_on_the_locale():
    code = (
        "import holidays, pdcal\n"
        "for source in ('CA', holidays.CA()):\n"
        "    pattern = pdcal.DailyPattern(holidays=source, events={'Christmas': {0: 9}})\n"
        "    print(pattern.to_series('2024', '2024').idxmax())"
    )
    french = os.environ | {"LANGUAGE": "fr", "LANG": "fr_CA.UTF-8"}
    assert subprocess.check_output([sys.executable, "-c", code], text=True, env=french).count("2024-12-25") == 2
