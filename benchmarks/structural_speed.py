"""The structural model's speed on simulated quarters, beside fitting statsmodels' `UnobservedComponents`.

The peer fits a local linear trend and a season to the logarithms of one series at a time, so a sample of the series is
timed. It stops at the fitted model, while pdcal goes on to calendar quarters. Times are the processor's.

python benchmarks/structural_speed.py
"""

import time
import warnings

import numpy as np
import pandas as pd
import simulated
from measure import HEADING, ms, peak_bytes, report
from statsmodels.tsa.statespace.structural import UnobservedComponents

import pdcal

SERIES, QUARTERS, SAMPLE = 1000, 40, 20


def best_processor_times(*jobs, rounds=3):
    """The shortest time of each job. They take turns, so that a busy moment hurts them all alike."""
    times = np.empty((rounds, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = time.process_time()
        jobs[job]()
        times[turn, job] = time.process_time() - start
    return times.min(axis=0)


def seasonal_values(series, length):
    rng = np.random.default_rng(0)
    season = np.resize(rng.normal(0, 0.1, (4, series)), (length, series)).T
    return simulated._levels(rng, series, length) * np.exp(season + rng.normal(0, 0.02, season.shape))


def own_dates(series, length=QUARTERS):
    """Quarters of 13 weeks, with a 14th every 23 quarters. No two series start on the same day."""
    rng = np.random.default_rng(0)
    weeks = 13 + ((np.arange(length + 1) + rng.integers(0, 23, (series, 1))) % 23 == 0)
    edges = rng.choice(15_000, (series, 1), replace=False) + 7 * weeks.cumsum(axis=1)
    return simulated._frame(edges, seasonal_values(series, length))


def odd_dates(series):
    """Spans of 50 to 130 days, which no two series share and which are not nearly whole months."""
    edges = np.random.default_rng(0).integers(50, 131, (series, QUARTERS + 1)).cumsum(axis=1)
    return simulated._frame(edges, seasonal_values(series, QUARTERS))


def shared_dates(series):
    quarters = pd.period_range("2001Q1", periods=QUARTERS, freq="Q-JAN")
    return pd.DataFrame(seasonal_values(series, QUARTERS).T, quarters)


def one_long_series(length):
    return simulated.monthly_bills(length).assign(id=0)


def convert(frame):
    described = {"values": "v", "by": "id"} if "id" in frame else {}
    return lambda: frame.calendarize(**described).to("Q", method="structural")


def peer():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of searches that do not converge
        for values in seasonal_values(SERIES, QUARTERS)[:SAMPLE]:
            UnobservedComponents(np.log(values), "local linear trend", seasonal=4).fit(disp=False)


def against_peer(name, frame):
    ours, theirs = best_processor_times(convert(frame), peer) / [SERIES, SAMPLE]
    name = f"{SERIES:,} series of {QUARTERS} quarters, {name}: times as fast as `UnobservedComponents`"
    report(name, theirs / ours, f"{ms(ours)}, {ms(theirs)} a series")


def growth(name, small, large):
    less, more = best_processor_times(convert(small), convert(large))
    report(f"{name}: times the time", more / less, f"{ms(less)}, {ms(more)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pdcal.CalendarizeWarning)
    print(HEADING)
    against_peer("own dates", own_dates(SERIES))
    against_peer("shared dates", shared_dates(SERIES))
    against_peer("lengths at random", odd_dates(SERIES))
    report("The same: extra peak memory, MB", peak_bytes(convert(odd_dates(SERIES))) / 1e6)
    growth("From 100 to 1,000 series, own dates", own_dates(100), own_dates(1000))
    growth("From 1,000 to 10,000 series, shared dates", shared_dates(1000), shared_dates(10_000))
    growth("From 40 to 400 quarters in 1,000 series, own dates", own_dates(1000), own_dates(1000, 400))
    growth("From 200 to 2,000 monthly bills", one_long_series(200), one_long_series(2000))
