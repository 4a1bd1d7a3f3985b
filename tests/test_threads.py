"""Threads that share the data, patterns, methods and holidays get the serial result, and change none of them."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import holidays
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pdcal

pytestmark = pytest.mark.usefixtures("frequent_switches")


def shared_objects(seed):
    """Simulated quarters with a gap in each series, and all else that a call may be given."""
    rng = np.random.default_rng(seed)
    quarters, months = pd.period_range("2015Q1", periods=12, freq="Q"), pd.period_range("2013", "2020", freq="M")
    values = rng.uniform(50, 150, (3, 12))
    values[np.arange(3), rng.integers(2, 10, 3)] = np.nan
    frame = pd.DataFrame({"v": values.ravel()}, pd.MultiIndex.from_product([list("abc"), quarters], names=["id", None]))
    indicator, closed = pd.Series(rng.uniform(1, 2, len(months)), months), holidays.US(years=2016)
    patterns = [
        pdcal.DailyPattern(holidays=closed),
        pdcal.SeasonalPattern(rng.uniform(1, 2, 12)) * pdcal.DailyPattern.business_days("DE"),
        indicator,
        None,
    ]
    methods = [
        pdcal.Denton(),
        pdcal.Denton(order=2),
        pdcal.Regression({"x": indicator**2}, rho=0.5),
        pdcal.Arima((0, 1, 1), (0, 0, 0), params=[0.3]),
        pdcal.LogDenton(),
    ]
    calls = [{"pattern": patterns[rng.integers(4)], "method": method} for method in methods]
    calls[2]["pattern"] = indicator  # a monthly indicator needs a monthly grid
    return frame.iloc[rng.permutation(len(frame))], indicator, closed, calls


@pytest.mark.parametrize("seed", range(3))
def test_threads_get_the_serial_result_and_change_nothing(seed):
    own_frame, _, _, own_calls = shared_objects(seed)
    serial = [own_frame.sort_index().calendarize.to("M", **call) for call in own_calls]

    frame, indicator, closed, calls = shared_objects(seed)
    described, before = frame.calendarize(), pickle.dumps((frame.to_dict(), indicator.to_dict(), dict(closed)))
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(lambda call: described.to("M", **call), [call for call in calls for _ in range(4)]))
    for number, result in enumerate(results):
        assert_frame_equal(result, serial[number // 4], check_exact=True)
        totals = result["v"].groupby([result.index.get_level_values(0), result.index.get_level_values(1).asfreq("Q")])
        # Each amount arrives, to rounding, and each gap stays one.
        np.testing.assert_allclose(totals.sum(min_count=1), frame["v"].sort_index(), rtol=1e-9)

    assert pickle.dumps((frame.to_dict(), indicator.to_dict(), dict(closed))) == before
    assert closed.years == {2016}
    assert [call["method"] for call in calls] == [call["method"] for call in own_calls]


@pytest.mark.parametrize("seed", range(2))
def test_threads_may_share_one_fit(seed):
    def views():
        frame, _, _, calls = shared_objects(seed)
        fit = frame.calendarize.fit("M", **calls[seed])
        return [fit.table, lambda: fit.interpolated, lambda: fit.params, partial(fit.covariance, series="b")]

    serial = [view() for view in views()]
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(lambda view: view(), [view for view in views() for _ in range(3)]))
    for number, result in enumerate(results):
        assert_frame_equal(result, serial[number // 3], check_exact=True)
