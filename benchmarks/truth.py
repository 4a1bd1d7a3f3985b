"""Real monthly and daily series, collapsed to fiscal spans so that conversions can be compared with the truth."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(os.environ.get("PDCAL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
MONTHLY = {"US retail": "us_retail_sales", "Australian retail": "au_retail_turnover", "US gas": "us_residential_gas"}


def monthly(name):
    """The series with no missing month, before 2020."""
    frame = pd.read_csv(DATA / f"truth_monthly_{MONTHLY[name]}.csv", index_col="month").dropna(axis=1)
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))[:"2019-12"]


def collapse(months, freq):
    """The totals of the whole periods of a frequency."""
    groups = months.groupby(months.index.asfreq(freq))
    return groups.sum()[groups.size() == groups.size().max()]


def errors(estimates, truth):
    """Absolute percentage errors."""
    return np.abs((estimates / truth.loc[estimates.index] - 1) * 100).to_numpy()


def daily(file, column):
    return pd.read_csv(DATA / f"truth_daily_{file}.csv", index_col="date", parse_dates=True)[column]


def meters(fuel):
    """A column of daily use for each of Cambridge's buildings, in 2018 and 2019."""
    return daily(f"cambridge_{fuel}", slice(None))


def cambridge_temperature():
    return pd.read_csv(DATA / "weather_daily_cambridge.csv", index_col="date", parse_dates=True)["temp_c"]
