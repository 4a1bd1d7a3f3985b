"""What is read back equals what was saved, and converts in the same way. All data here are simulated."""

import datetime as dt
import inspect
import json
from decimal import Decimal

import holidays
import numpy as np
import pandas as pd
import pytest

import pdcal
from pdcal import CalendarizeError, DailyPattern, SeasonalPattern
from pdcal.patterns.base import Pattern
from tests.expect import warned

MONTHS = pd.period_range("2020-01", periods=60, freq="M")
SEASON = SeasonalPattern([1 / 3, 0.1 + 0.2, 1e-3, 0, *range(1, 9)])


def again(pattern):
    text = pattern.to_json()
    json.loads(text, parse_constant=pytest.fail)
    back = pdcal.read_pattern(text)
    assert back == pattern
    assert hash(back) == hash(pattern)
    assert back.to_json() == text
    return back


def edited():
    us = holidays.US(subdiv="TX", years=[2023, 2024], observed=False)
    us.pop("2024-07-04")
    us["2024-03-05"] = "Founder's Day"
    us.weekend = {4, 5}
    us.weekend_workdays.add(dt.date(2024, 3, 9))
    return us


def without_a_workday():
    china = holidays.CN(years=2024)
    china.weekend_workdays.remove(dt.date(2024, 2, 4))
    return china


def edited_sum():
    total = edited() + holidays.MX() + own_object()
    total["2024-08-06"] = "Picnic"
    total.weekend_workdays.add(dt.date(2024, 8, 10))
    return total


def own_object():
    days = holidays.HolidayBase()
    days.append({"2024-05-06": "Stocktaking"})
    return days


def learned():
    days = DailyPattern([6, 8, 10, 12, 18, 16, 0], "US", events={"Easter": {-1: 30}}).to_series("2021", "2023")
    return DailyPattern.fit(days * np.random.default_rng(0).lognormal(0, 0.05, len(days)), "US")


HOLIDAYS = {
    "codes": lambda: ["CA-ON", "NYSE"],
    "a subdivision's name": lambda: "US-California",
    "dates": lambda: ["2024-03-05", dt.date(2024, 3, 6), pd.Period("2024-08", "M")],
    "named dates": lambda: {"2024-03-05": 'Fête "du" =1+1 \ud800', "2024-03-06": "Eve (half day)"},
    "class": lambda: holidays.NYSE,
    "edited": edited,
    "without a workday": without_a_workday,
    "sum": edited_sum,
    "no country": own_object,
    "fixed years": lambda: holidays.CN(years=[2023, 2024], expand=False),
    "language": lambda: holidays.DE(subdiv="BY", language="uk", categories=("public", "catholic")),
    "switch": lambda: holidays.NO(include_sundays=True),
    "estimated": lambda: holidays.SA(islamic_show_estimated=False, years=2024),
    "preferred": lambda: holidays.HK(preferred_discretionary_holidays=("WINTER_SOLSTICE",)),
}
EVENTS = {"Easter": {1: 2, -1: 3}, "Thanksgiving": {1: 9}, "02-29": {0: 4}, ("2024-06-03", "2024-06-04"): {1: 5, 0: 6}}
PATTERNS = {
    "given": lambda: SEASON,
    "per day": lambda: SeasonalPattern([1, 2, 3, 4], per_day=True),
    "named": lambda: SeasonalPattern.named("US residential gas: Ohio"),
    "learned season": lambda: SeasonalPattern.fit(pd.Series(np.random.default_rng(0).uniform(1, 2, 60), MONTHS)),
    "plain": DailyPattern,
    "events": lambda: DailyPattern([1, 2, 3, 4, 5, 6, 0], "US", 0.3, True, EVENTS, categories="government"),
    "learned days": learned,
    "trading day": lambda: (
        pdcal.datasets.trading_day_irregulars()["nova_scotia"].calendarize.trading_day(irregular=True).pattern()
    ),
    "product": lambda: SEASON * (DailyPattern(range(1, 8)) * pd.Series(np.arange(1, 61) / 7, MONTHS, name=("a", 1))),
    **{name: lambda make=make: DailyPattern.business_days(make()) for name, make in HOLIDAYS.items()},
}


@pytest.mark.parametrize("name", PATTERNS)
def test_the_same_weights_and_conversions(name):
    pattern = PATTERNS[name]()
    back = again(pattern)
    pd.testing.assert_series_equal(back.to_series("2023", "2024"), pattern.to_series("2023", "2024"), check_exact=True)
    quarters = pd.Series([3.0, 5, 4, 6], pd.period_range("2024Q2", periods=4, freq="Q-JAN")).calendarize
    pd.testing.assert_series_equal(quarters.to("M", pattern=back), quarters.to("M", pattern=pattern), check_exact=True)


DATES = pd.to_datetime(["2020-01-01 00:00", "2021-06-01 12:30"])
KEYS = {
    "text": ["b", "é"],
    "text and missing": ["b", None],
    "string": pd.array(["b", None], "string"),
    "integers": [2**60 + 1, -1],
    "small integers": np.array([3, 1], "uint8"),
    "nullable integers": pd.array([3, None], "Int64"),
    "floats": [0.1, np.nan],
    "float32": np.array([0.1, 0.2], "float32"),
    "booleans": [True, False],
    "timestamps": DATES,
    "seconds": DATES.as_unit("s"),
    "timestamps and missing": pd.to_datetime(["2020-01-01", None]),
    "zoned": DATES.tz_localize("America/New_York"),
    "utc": DATES.tz_localize("UTC"),
    "dates": DATES.date,
    "quarters": DATES.to_period("Q-JAN"),
    "years and missing": pd.PeriodIndex(["2020", None], freq="Y-JUN"),
    "weeks": DATES.to_period("W-SAT"),
    "durations": pd.to_timedelta([1, 2], unit="D"),
    "categories": pd.Categorical(["b", "a"], ["c", "b", "a"], ordered=True),
    "categories and missing": pd.Categorical([2, None]),
    "bands": pd.cut([1, 20], [0, 10, np.inf]),
    "decimals": [Decimal("1.10"), Decimal(2)],
    "mixed": [1, "a"],
}


@pytest.mark.parametrize("name", KEYS)
def test_keys_of_any_dtype(name):
    sales = np.random.default_rng(1).uniform(1, 2, 120)
    rows = pd.DataFrame({"group": pd.Series(KEYS[name]).repeat(60).array, "end": MONTHS.append(MONTHS), "sales": sales})
    rows = rows.assign(start=rows["end"] - 2, firm=rows["end"].dt.month % 3)
    peers = rows.calendarize(values="sales", by=["group", "firm"], start="start", end="end")
    indicator = rows.set_index(["group", "end"])["sales"]
    peers_later = rows[rows["end"] > MONTHS[2]].calendarize(
        values="sales", by=["group", "firm"], start="start", end="end"
    )
    for pattern in (peers.seasonal_pattern(within="group"), SeasonalPattern([1, 2, 3, 4]) * indicator):
        converted = [peers_later.to("Q", pattern=each) for each in (again(pattern), pattern)]
        assert converted[0].notna().to_numpy().all()
        assert converted[0].equals(converted[1])


def test_an_indicator_with_holes_and_a_key_without_values():
    values = pd.concat({"a": pd.Series([1, np.nan, -3], MONTHS[:3]), "b": pd.Series(np.nan, MONTHS[:3])})
    series = json.loads(again(SEASON * values).to_json())["pattern"]["right"]["series"]
    assert [[row["value"] for row in part["values"]] for part in series] == [[1, -3], []]


def test_every_class_of_pattern_has_a_saved_form():
    def below(kind):
        return {each for child in kind.__subclasses__() for each in (child, *below(child))}

    within_one_call = {"OwnSeasons", "PatternsByKey", "Weekday", "LeapYear", "EasterRun", "Outlier", "Temperature"}
    classes = {kind for kind in below(Pattern) if kind.__module__.startswith("pdcal.") and not inspect.isabstract(kind)}
    assert {kind.__name__ for kind in classes if "_saved" not in vars(kind)} == within_one_call


def test_what_is_code_or_unknown_is_refused():
    class Company(holidays.HolidayBase):
        def _populate(self, year):
            self[dt.date(year, 3, 5)] = "Founder's Day"

    class Mine(SeasonalPattern):
        pass

    changed = holidays.US()
    changed.special_public_holidays = {2024: (3, 5, "Picnic")}
    refused = {
        "Company.*of your own.*Pass its dates": DailyPattern(holidays=Company()),
        "attributes that you set": DailyPattern(holidays=changed),
        "a class of your own": SEASON * Mine([1, 2, 3, 4]),
        "which is a bytes": SEASON * pd.Series(1.0, MONTHS, name=b"x"),
    }
    for message, pattern in refused.items():
        with pytest.raises(CalendarizeError, match=message):
            pattern.to_json()
    cured = again(DailyPattern(holidays=dict(Company(years=range(2000, 2051)))))
    assert cured.to_series("2024-03-04", "2024-03-05").tolist() == [1, 0]


def test_a_change_in_the_holidays_package_is_followed_and_reported(monkeypatch):
    text = DailyPattern.business_days("US").to_json()
    country = holidays.countries.UnitedStates
    populate = country._populate

    def with_a_new_holiday(self, year):
        populate(self, year)
        if year == 2024 or year >= 2030:
            self._add_holiday_mar_5("Picnic Day")

    monkeypatch.setattr(country, "_populate", with_a_new_holiday)
    with warned("holidays_changed", "2024", "2030", "2050"):
        back = pdcal.read_pattern(text)
    assert back.to_series("2024-03-04", "2024-03-05").tolist() == [1, 0]
