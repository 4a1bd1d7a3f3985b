import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdcal import DailyPattern
from tests.expect import refused

WEEK = [60, 80, 100, 120, 180, 160, 0]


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


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({"holidays": "Germny"}, ("argument", "'Germany'")),
        ({"holidays": "CA-Ontaryo"}, ("argument", "'Ontario'")),
        ({"holidays": "US", "categories": "publik"}, ("argument", "'public'")),
        ({"holidays": "US", "events": {"Thanksgivin": {0: 0}}}, ("argument", "'Thanksgiving Day'")),
        ({"holidays": "TR", "events": {"Eid": {0: 0}}}, ("argument", "'Eid'")),
        ({"events": {"Thanksgiving": {0: 0}}}, ("argument", "holidays=")),
        ({"events": {"24-12": {0: 0}}}, ("argument", "'12-24'")),
        ({"events": {"Easter": [1, 2]}}, ("argument", "'Easter'")),
        ({"events": {"Easter": {0: -1}}}, ("argument", "'Easter'")),
        ({"holidays": ["2024-02-30"]}, ("bad_date", "entry 0")),
        ({"weekdays": [1] * 5}, ("argument", "Give 7", "Monday first")),
        ({"holiday_weight": -1}, ("argument", "holiday_weight")),
    ],
)
def test_a_wrong_argument_gets_the_near_matches(arguments, problem):
    with refused(*problem):
        DailyPattern(**arguments)
