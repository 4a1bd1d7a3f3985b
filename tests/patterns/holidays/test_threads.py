"""One pattern, shared by threads that take turns as often as they can."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import holidays
import pandas as pd
import pytest

from pdcal import DailyPattern

pytestmark = pytest.mark.usefixtures("frequent_switches")


@pytest.mark.parametrize(
    "build",
    [
        lambda: DailyPattern(holidays="US"),
        lambda: DailyPattern(holidays=holidays.US() + holidays.MX(), events={"Thanksgiving": {1: 3}}),
        lambda: DailyPattern.business_days("CN"),
    ],
    ids=["code", "object", "business days"],
)
def test_threads_get_the_serial_result(build):
    quarters = pd.Series(100.0, pd.period_range("1995Q1", periods=120, freq="Q"))

    def convert(pattern):
        return quarters.calendarize.to("M", pattern=pattern)

    serial = convert(build())
    with ThreadPoolExecutor(4) as threads:
        for _ in range(5):
            assert all(result.equals(serial) for result in threads.map(convert, [build()] * 4))


def test_threads_keep_their_own_warnings_and_leave_the_filters_alone():
    def work(task):
        DailyPattern(holidays="IN", events={"Christmas": {0: 2}})  # looks at years of which the package warns
        warnings.warn(f"task {task}", stacklevel=1)

    DailyPattern(holidays="IN")
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(4) as threads:
        warnings.simplefilter("always")
        filters = list(warnings.filters)
        list(threads.map(work, range(10)))
        assert warnings.filters == filters
    assert sorted(str(warning.message) for warning in caught) == [f"task {task}" for task in range(10)]


def test_the_package_still_warns_those_who_use_it_directly():
    DailyPattern(holidays="IN").to_series("2024", "2024")
    with pytest.warns(Warning, match="available only from"):
        holidays.IN(years=1995)
