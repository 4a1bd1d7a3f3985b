"""Every pattern is a frozen value."""

import copy
import datetime as dt
import itertools
import pickle

import holidays
import numpy as np
import pandas as pd
import pytest

from pdcal import DailyPattern, SeasonalPattern
from pdcal.patterns.base import as_pattern
from pdcal.patterns.effects import named_effects
from pdcal.patterns.seasonal import GroupPatterns
from pdcal.trading_day.patterns import TradingDayPattern


def monthly(value=1.0):
    return pd.Series(value, pd.period_range("2024-01", periods=12, freq="M"))


def learned(saturday):
    return DailyPattern.fit(DailyPattern([1, 1, 1, 1, 1, saturday, 0], "US").to_series("2024-05", "2024-09"), "US")


def grouped(*labels):
    return GroupPatterns(pd.MultiIndex.from_arrays([labels], names=["trade"]), [SeasonalPattern([1] * 12)] * 2)


def edited(change):
    entity = holidays.CN(years=2024)
    change(entity)
    return DailyPattern.business_days(entity)


BUILDERS = {
    "flat": DailyPattern,
    "weekdays": lambda: DailyPattern([1, 1, 1, 1, 1, 2, 0]),
    "business": DailyPattern.business_days,
    "code": lambda: DailyPattern(holidays="US"),
    "subdivision": lambda: DailyPattern(holidays="US-CA"),
    "categories": lambda: DailyPattern(holidays="US", categories="unofficial"),
    "holiday weight": lambda: DailyPattern(holidays="US", holiday_weight=0.5),
    "make up": lambda: DailyPattern(holidays="US", make_up=True),
    "object": lambda: DailyPattern(holidays=holidays.US()),
    "not observed": lambda: DailyPattern(holidays=holidays.US(observed=False)),
    "one year": lambda: DailyPattern(holidays=holidays.US(years=2024, expand=False)),
    "sum": lambda: DailyPattern(holidays=holidays.US() + holidays.MX()),
    "with sundays": lambda: DailyPattern(holidays=holidays.SE(include_sundays=True)),
    "without sundays": lambda: DailyPattern(holidays=holidays.SE(include_sundays=False)),
    "unedited": lambda: edited(len),
    "day added": lambda: edited(lambda entity: entity.append("2024-11-29")),
    "day removed": lambda: edited(lambda entity: entity.pop("2024-10-01")),
    "workday added": lambda: edited(lambda entity: entity.weekend_workdays.add(dt.date(2024, 3, 2))),
    "workday removed": lambda: edited(lambda entity: entity.weekend_workdays.remove(dt.date(2024, 2, 18))),
    "dates": lambda: DailyPattern(holidays=["2024-05-02"]),
    "dict": lambda: DailyPattern(holidays={"2024-05-02": "Fair"}),
    "easter": lambda: DailyPattern(events={"Easter": {0: 2}}),
    "named event": lambda: DailyPattern(holidays="US", events={"Thanksgiving": {1: 2}}),
    "learned": lambda: learned(2),
    "learned otherwise": lambda: learned(3),
    "seasonal": lambda: SeasonalPattern([1, 2, 3, 4]),
    "per day": lambda: SeasonalPattern([1, 2, 3, 4], per_day=True),
    "series": lambda: as_pattern(monthly()),
    "other series": lambda: as_pattern(monthly(2.0)),
    "keyed series": lambda: as_pattern(pd.concat({"a": monthly()})),
    "other keys": lambda: as_pattern(pd.concat({"b": monthly()})),
    "product": lambda: DailyPattern(holidays="US") * monthly(),
    "groups": lambda: grouped("a", "b"),
    "other groups": lambda: grouped("a", "c"),
    "trading day": lambda: TradingDayPattern(600, np.zeros((3, 7))),
    "other trading day": lambda: TradingDayPattern(600, np.eye(3, 7)),
    "monday": lambda: named_effects("td")["mon"],
    "leap year": lambda: named_effects("leap_year")["leap_year"],
    "easter run": lambda: named_effects("easter")["easter"],
    "outlier": lambda: named_effects("AO2020-04")["AO2020-04"],
}


@pytest.mark.parametrize("name", BUILDERS)
def test_rebuilt_copied_and_pickled_patterns_are_equal(name):
    pattern = BUILDERS[name]()
    for other in (BUILDERS[name](), copy.copy(pattern), copy.deepcopy(pattern), pickle.loads(pickle.dumps(pattern))):
        assert other == pattern
        assert hash(other) == hash(pattern)
        assert repr(other) == repr(pattern)


@pytest.mark.parametrize("name", BUILDERS)
def test_no_attribute_can_be_set(name):
    pattern = BUILDERS[name]()
    for attribute in [*vars(pattern), "new"]:
        with pytest.raises(AttributeError):
            setattr(pattern, attribute, 1)


def test_different_patterns_differ():
    patterns = {name: build() for name, build in BUILDERS.items()}
    assert [(a, b) for a, b in itertools.combinations(patterns, 2) if patterns[a] == patterns[b]] == []


@pytest.mark.parametrize("name", ["code", "object", "seasonal", "learned"])
def test_use_leaves_no_trace_in_a_pickle(name):
    pattern = BUILDERS[name]()
    before = pickle.dumps(pattern)
    pattern.to_series("2020", "2024")
    assert pickle.dumps(pattern) == before


@pytest.mark.parametrize("codes", ["US", "CA", "CN", "MY", "NYSE", "US MX"])
def test_a_holidays_object_that_has_filled_in_more_years_is_the_same(codes):
    entity = sum(getattr(holidays, code)() for code in codes.split())
    before = DailyPattern(holidays=entity)
    for year in (2024, 2011, 2012):
        entity.get(dt.date(year, 1, 1))
    assert len({before, DailyPattern(holidays=entity)}) == 1


def test_the_order_of_dicts_and_of_index_levels_does_not_count_where_it_has_no_effect():
    days = [("2024-05-02", "Fair"), ("2024-06-02", "Race")]
    assert DailyPattern(holidays=dict(days)) == DailyPattern(holidays=dict(days[::-1]))
    assert DailyPattern(events={"Easter": {0: 2, 1: 3}}) == DailyPattern(events={"Easter": {1: 3, 0: 2}})
    panel = pd.concat({"b": monthly(), "a": monthly(2.0)})
    assert as_pattern(panel) == as_pattern(panel.set_axis(pd.MultiIndex.from_tuples(list(panel.index))))


def test_the_callers_later_changes_have_no_effect():
    entity, series, events = holidays.US(), monthly(), {"Easter": {0: 2}}
    pattern = DailyPattern(holidays=entity, events=events) * series
    before = copy.deepcopy(pattern).to_series("2024", "2024")
    entity["2024-11-29"], series.iloc[0], events["Easter"][0] = "Stocktaking", 5, 9
    assert pattern.to_series("2024", "2024").equals(before)


def test_renaming_a_table_of_factors_leaves_the_groups_alone():
    groups = pd.MultiIndex.from_tuples([("a", 1)], names=["trade", "size"])
    pattern = GroupPatterns(groups, [SeasonalPattern([1] * 12)])
    groups.names = pattern.factors.index.names = ["x", "y"]
    assert pattern.factors.index.names == ["trade", "size"]
