"""Codes, classes, sums, half days and swapped days. Expected dates come from the holidays package."""

import datetime as dt
import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from holidays.countries import Germany, UnitedStates
from holidays.registry import FINANCIAL

from pdcal import DailyPattern
from tests.expect import refused, warned
from tests.patterns.marked import marked

WITH_HALF = ("public", "half_day")


def listed(entity):
    return sorted(str(date) for date in entity if date.year == 2024)


class Shop(UnitedStates):
    def __init__(self, stocktaking):
        self.stocktaking = stocktaking
        super().__init__(subdiv="TX")

    def _populate(self, year):
        super()._populate(year)
        self[dt.date(year, *self.stocktaking)] = "Stocktaking"


class Works(Germany):
    def __init__(self):
        super().__init__(subdiv="BY", language="de")

    def _populate(self, year):
        super()._populate(year)
        if year > 1990:
            self.pop_named("Neujahr")


class Company(holidays.HolidayBase):
    def _populate(self, year):
        self[dt.date(year, 8, 8)] = "Founder's Day"


@pytest.mark.parametrize("entry", FINANCIAL.values(), ids=list(FINANCIAL))
def test_every_code_of_an_exchange_has_its_own_closed_days(entry):
    for code in entry[1:]:
        year = max(2024, holidays.financial_holidays(code).start_year)
        expected = sorted(map(str, holidays.financial_holidays(code, years=year)))
        assert marked(DailyPattern(holidays=code), 0, str(year), str(year)) == expected


@pytest.mark.skipif(not hasattr(holidays, "XOSL"), reason="this version of holidays has no XOSL")
def test_oslo_is_closed_on_twelve_days():
    assert len(marked(DailyPattern(holidays="xosl"), 0)) == 12
    with refused("holidays_unknown", "1990", "holidays=", "'XOSL'"):
        DailyPattern(holidays="XOSL").to_series("1990", "1990")


@pytest.mark.parametrize("entity_class", [holidays.US, holidays.NYSE, Germany, Works, Company])
def test_a_class_stands_for_its_object(entity_class):
    entity = entity_class()
    entity.get("2024-01-01")
    assert marked(DailyPattern(holidays=entity_class), 0) == listed(entity)
    assert DailyPattern(holidays=[entity_class]) == DailyPattern(holidays=entity)


def test_a_class_takes_categories_and_one_that_needs_arguments_says_so():
    expected = listed(holidays.AT(years=2024, categories=("public", "bank")))
    assert marked(DailyPattern(holidays=holidays.AT, categories="bank"), 0) == expected
    with refused("argument", "holidays"):
        DailyPattern(holidays=Shop)


@pytest.mark.parametrize(
    ("entity", "name", "day"),
    [
        (Shop((3, 5)), "Stocktaking", "2024-03-05"),
        (Shop((3, 5)) + holidays.MX(), "Thanksgiving", "2024-11-28"),
        (Works(), "Fronleichnam", "2024-05-30"),
        (Works(), "Easter", "2024-03-31"),
        (Company(), "Founder's Day", "2024-08-08"),
    ],
)
def test_a_subclass_may_have_its_own_init(entity, name, day):
    pattern = DailyPattern(holidays=entity, events={name: {0: 9}})
    copied = pickle.loads(pickle.dumps(pattern))
    assert copied == pattern
    assert marked(copied, 9) == [day]
    history = DailyPattern(holidays=entity).to_series("2023", "2024")
    assert marked(DailyPattern.fit(history, entity), 0) == marked(DailyPattern(holidays=entity), 0)


@pytest.mark.parametrize("codes", [["SA", "EG"], ["SA", "US"], ["CN", "TW"], ["IL", "BD", "QA"], ["CN", "CN"]])
@pytest.mark.parametrize("year", ["2012", "2024"])
def test_a_sum_works_on_the_days_that_all_of_its_terms_do(codes, year):
    terms = [holidays.country_holidays(code) for code in codes]
    total = DailyPattern.business_days(sum(holidays.country_holidays(code) for code in codes))
    days = pd.date_range(year, f"{year}-12-31")
    expected = [all(term.is_working_day(day) and day not in term for term in terms) for day in days.date]
    assert total.to_series(year, year).tolist() == expected
    assert DailyPattern.business_days(codes).to_series(year, year).tolist() == expected


@pytest.mark.parametrize("given", [holidays.SA() + holidays.EG(), holidays.SA() + Company(), ["SA", Company()]])
def test_friday_and_saturday_are_the_weekend_of_a_sum_with_saudi_arabia(given):
    assert DailyPattern.business_days(given).to_series("2024-03-04", "2024-03-10").tolist() == [1, 1, 1, 1, 0, 0, 1]


def test_a_weekend_that_is_set_on_a_sum_is_kept():
    total = holidays.US() + holidays.MX()
    total.weekend = {6}
    assert DailyPattern.business_days(total).to_series("2024-03-08", "2024-03-10").tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("arguments", "half", "whole"),
    [
        ({"holidays": "IS", "categories": WITH_HALF}, "2024-12-24", "2024-12-25"),
        ({"holidays": "GR", "categories": WITH_HALF}, "2024-12-31", "2024-12-25"),
        ({"holidays": holidays.CN(categories=WITH_HALF)}, "2024-03-08", "2024-10-01"),
        ({"holidays": holidays.GR(years=2024, expand=False, categories=WITH_HALF)}, "2024-12-24", "2024-12-25"),
        ({"holidays": holidays.GR(categories="half_day") + holidays.DE()}, "2024-12-24", "2024-12-25"),
        ({"holidays": "LU", "categories": ("public", "bank")}, "2024-12-24", "2024-12-25"),
        ({"holidays": holidays.AD(categories=("public", "government"), language="ca")}, "2024-12-24", "2024-12-25"),
        ({"holidays": [holidays.GR(categories="half_day"), "CZ"]}, "2024-12-31", "2024-12-24"),
        ({"holidays": [holidays.GR(categories="half_day"), "2024-12-31"]}, "2024-12-24", "2024-12-31"),
        ({"holidays": {"2024-05-02": "Fair (half day)", "2024-05-03": "Half-term"}}, "2024-05-02", "2024-05-03"),
    ],
)
def test_a_half_day_loses_half_of_what_a_holiday_does(arguments, half, whole):
    days = DailyPattern.business_days(**arguments).to_series("2024", "2024")
    assert (days[half], days[whole]) == (0.5, 0)
    days = DailyPattern(holiday_weight=0.5, **arguments).to_series("2024", "2024")
    assert (days[half], days[whole]) == (0.75, 0.5)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_half_day_is_learned_apart_from_the_holiday_whose_name_it_has(noise):
    turkey = {"holidays": "TR", "categories": WITH_HALF}
    history = DailyPattern(**turkey).to_series("2015", "2023")
    history *= np.random.default_rng(0).normal(1, noise, len(history))
    days = DailyPattern.fit(history, **turkey).to_series("2024-04-08", "2024-04-10")
    assert days.tolist() == pytest.approx([1, 0.5, 0], abs=0.05)


@pytest.mark.parametrize("code", ["CN", "HU", "BY"])
def test_years_after_the_last_known_swaps_get_a_warning_until_they_are_given(code):
    entity = holidays.country_holidays(code, years=range(2020, 2040))
    last = max(entity.weekend_workdays).year
    DailyPattern.business_days(code).to_series("2020", str(last))
    for pattern in (DailyPattern.business_days(code), DailyPattern(holidays=entity)):
        with warned("holidays_incomplete", "2040", last):
            pattern.to_series("2040", "2040")
    entity.append([dt.date(2040, 7, 13)])
    entity.weekend_workdays.update([dt.date(2040, 7, 14)])
    assert DailyPattern.business_days(entity).to_series("2040-07-12", "2040-07-15").tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize("code", ["US", "BG"])
def test_a_country_that_swaps_no_days_gets_no_such_warning(code):
    DailyPattern.business_days(code).to_series("2040", "2040")
