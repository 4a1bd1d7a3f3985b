"""An event sits on its holiday's own day in every year, or there is a warning."""

import datetime as dt

import holidays
import pytest

from pdcal import DailyPattern
from tests.expect import warned
from tests.patterns.marked import marked


def anchors(place, name, first, last, **arguments):
    return marked(DailyPattern(holidays=place, events={name: {0: 9}}, **arguments), 9, str(first), str(last))


def require(code):
    if not hasattr(holidays, code):
        pytest.skip(f"this version of holidays has no {code}")


@pytest.mark.parametrize("code", ["NYSE", "HK", "IFEU", "XLON", "XETR", "XOSL", "XTSE", "XCME", "XASX", "XSES"])
def test_christmas_is_found_when_it_is_observed_moved_or_left_out(code):
    require(code)
    assert anchors(code, "Christmas Day", 2019, 2024) == [f"{year}-12-25" for year in range(2019, 2025)]


@pytest.mark.parametrize("place", ["NYSE", holidays.NYSE(), holidays.NYSE(years=range(2020, 2024), expand=False)])
@pytest.mark.parametrize(("name", "day"), [("Independence Day", "07-04"), ("New Year's Day", "01-01")])
def test_other_holidays_that_are_listed_only_as_observed(place, name, day):
    assert anchors(place, name, 2020, 2023) == [f"{year}-{day}" for year in range(2020, 2024)]


@pytest.mark.parametrize("code", ["HK", "MO", "CN", "SG", "KR", "XHKG", "XSES", "XKRX"])
def test_lunar_new_year_is_found_when_it_falls_on_a_weekend(code):
    require(code)
    assert anchors(code, "Lunar New Year", 2021, 2024) == ["2021-02-12", "2022-02-01", "2023-01-22", "2024-02-10"]


def test_lunar_new_year_in_hong_kongs_earlier_years():
    assert anchors("HK", "Chinese New Year", 2010, 2013) == ["2010-02-14", "2011-02-03", "2012-01-23", "2013-02-10"]


@pytest.mark.parametrize("code", ["SA", "AE", "TR", "EG"])
def test_the_eids_are_the_feasts_themselves(code):
    assert anchors(code, "Eid al-Fitr", 2023, 2024) == ["2023-04-21", "2024-04-10"]
    assert anchors(code, "Eid al-Adha", 2024, 2024) == ["2024-06-16"]


def test_a_name_works_with_and_without_the_word_holiday():
    assert anchors("SA", "National Day", 2024, 2024) == ["2024-09-23"]
    first_day_off = min(holidays.SA(years=2024, language="en_US").get_named("Eid al-Fitr Holiday"))
    assert anchors("SA", "Eid al-Fitr Holiday", 2024, 2024) == [str(first_day_off)]


@pytest.mark.parametrize(("name", "day"), [("Eid al-Fitr", "2024-04-10"), ("Republic Day", "2024-10-29")])
def test_the_afternoon_before_a_holiday_is_not_its_anchor(name, day):
    assert anchors("TR", name, 2024, 2024, categories=("public", "half_day")) == [day]


def test_a_country_that_moves_the_feast_itself_is_followed():
    assert anchors("NL", "King's Day", 2025, 2025) == ["2025-04-26"]


@pytest.mark.parametrize(
    ("code", "name", "year"),
    [("JP", "Emperor's Birthday", 2019), ("TH", "Coronation Day", 2018), ("AU-NSW", "Queen's Birthday", 2024)],
)
def test_a_year_in_which_the_name_is_missing_or_changed_gets_a_warning(code, name, year):
    with warned("holidays_incomplete", year):
        assert anchors(code, name, year, year) == []
    assert anchors(code, (dt.date(year, 6, 10), dt.date(year + 1, 6, 9)), year, year) == [f"{year}-06-10"]


def test_years_before_a_holiday_began_get_no_warning():
    assert anchors("US", "Juneteenth National Independence Day", 2010, 2022) == ["2021-06-19", "2022-06-19"]
    assert anchors({"2024-07-16": "Prime Day"}, "Prime Day", 2020, 2025) == ["2024-07-16"]
