import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil import easter

from pdcal import DailyPattern
from pdcal.calendars.days import to_date
from pdcal.patterns.anchors import ORTHODOX, WESTERN
from tests.expect import refused
from tests.patterns.marked import marked


def test_the_two_easters_of_2024_and_2025():
    assert [str(to_date(day)) for day in WESTERN.days([2024, 2025])] == ["2024-03-31", "2025-04-20"]
    assert [str(to_date(day)) for day in ORTHODOX.days([2024, 2025])] == ["2024-05-05", "2025-04-20"]


@pytest.mark.parametrize(
    "place", ["RO", "GR", "BG", "CY", "RS", "RU", "UA", "ET", "EG", "GE", holidays.MD(), ["GR", "CY", "2024-01-09"]]
)
def test_an_orthodox_country_has_its_own_easter(place):
    assert marked(DailyPattern(holidays=place, events={"Easter": {0: 9}}), 9) == ["2024-05-05"]
    assert marked(DailyPattern(holidays=place, events={"Western Easter": {0: 9}}), 9) == ["2024-03-31"]


@pytest.mark.parametrize("place", [None, "US", "DE", "NYSE", "AM", "JP", ["2024-01-09"]])
def test_other_places_have_the_western_easter(place):
    assert marked(DailyPattern(holidays=place, events={"Easter Sunday": {0: 9}}), 9) == ["2024-03-31"]


@pytest.mark.parametrize("place", ["LB", "AL", ["DE", "GR"], holidays.US() + holidays.RO()])
def test_where_both_easters_are_kept_the_error_says_how_to_choose(place):
    with refused("two_easters", "'Western Easter'", "'Orthodox Easter'"):
        DailyPattern(holidays=place, events={"Easter": {0: 9}})
    assert marked(DailyPattern(holidays=place, events={"Western Easter": {0: 9}}), 9) == ["2024-03-31"]
    assert marked(DailyPattern(holidays=place, events={"Orthodox Easter": {0: 9}}), 9) == ["2024-05-05"]


@pytest.mark.parametrize("country", ["GR", "RU", "LB"])
def test_the_days_before_the_orthodox_easter_are_learned(country):
    days = pd.date_range("2015", "2023-12-31")
    history = pd.Series(np.random.default_rng(0).normal(100, 1, len(days)), days)
    for year in range(2015, 2024):
        history[pd.Timestamp(easter.easter(year, easter.EASTER_ORTHODOX)) - pd.Timedelta(6, "D")] *= 2
    weights = DailyPattern.fit(history, holidays=country).to_series("2024", "2024")
    assert weights["2024-04-29"] / weights["2024-04-15"] == pytest.approx(2, rel=0.1)
    assert weights["2024-03-25"] / weights["2024-03-04"] == pytest.approx(1, rel=0.1)
