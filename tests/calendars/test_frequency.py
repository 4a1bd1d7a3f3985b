import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pdcal.calendars.days import EARLIEST, LATEST, MONTH_NAMES, WEEKDAY_NAMES, month_of
from pdcal.calendars.frequency import find_frequency
from pdcal.calendars.targets import Regular

NAMES = ["D", "M", *(f"W-{day[:3].upper()}" for day in WEEKDAY_NAMES)]
NAMES += [f"{letter}-{month[:3].upper()}" for letter in "QY" for month in MONTH_NAMES]


@pytest.mark.parametrize("name", NAMES)
def test_periods_are_numbered_as_pandas_numbers_them(name):
    days = np.arange(-800, 800)
    periods, frequency = pd.DatetimeIndex(days.astype("M8[D]")).to_period(name), find_frequency(name)
    assert frequency.labels(frequency.period_of(days)).equals(periods)
    assert_array_equal(frequency.first_day(periods.asi8), periods.asfreq("D", "start").asi8)


def test_months_agree_with_numpy_over_ten_thousand_years():
    days = np.arange(EARLIEST, LATEST + 1)
    assert_array_equal(month_of(days), days.astype("M8[D]").astype("M8[M]").astype(np.int64))


@pytest.mark.parametrize("name", ["M", "Q-NOV", "Y-JUN", "W-SAT"])
def test_a_panels_many_periods_have_the_days_that_pandas_gives_them(name, rng):
    target = Regular(find_frequency(name))
    number = rng.integers(-40, 40, 6000)
    start, stop = target.days(number)
    periods = target.labels(number)
    assert_array_equal(start, periods.asfreq("D", "start").asi8)
    assert_array_equal(stop, periods.asfreq("D", "end").asi8 + 1)
