"""Rake a simulated 50 by 50 table with its margins, keeping annual totals: python benchmarks/raking.py

Memory is the whole process's peak, since the sparse factors are not Python's. Time is processor time.
"""

import resource
import sys
import time

import numpy as np
import pandas as pd
from measure import ms, report

import pdcal

SIDE = 50
TOTALS = {"region": "All", "trade": "All"}


def simulated(years):
    """True margins, and parts whose errors cancel within each year, as benchmarking leaves them."""
    rng = np.random.default_rng(0)
    truth = rng.lognormal(5, 1, (SIDE, SIDE, 1, 1)) * rng.lognormal(0, 0.1, (SIDE, SIDE, years, 12))
    parts = truth * rng.lognormal(0, 0.05, truth.shape)
    parts *= truth.sum(axis=3, keepdims=True) / parts.sum(axis=3, keepdims=True)
    table = np.concatenate([truth, truth.sum(axis=0, keepdims=True)])
    table = np.concatenate([table, table.sum(axis=1, keepdims=True)], axis=1)
    table[:SIDE, :SIDE] = parts
    labels = [*map(str, range(SIDE)), "All"]
    months = pd.period_range("1920-01", periods=12 * years, freq="M")
    return pd.Series(table.ravel(), pd.MultiIndex.from_product([labels, labels, months], names=[*TOTALS, "period"]))


def seconds_to_rake(years):
    table = simulated(years)
    start = time.process_time()
    raked = pdcal.rake(table, totals=TOTALS, keep="Y")
    seconds = time.process_time() - start
    before, after = (each.to_numpy().reshape(SIDE + 1, SIDE + 1, years, 12) for each in (table, raked))
    np.testing.assert_allclose(after[:SIDE].sum(axis=0), before[SIDE], rtol=1e-11)
    np.testing.assert_allclose(after[:, :SIDE].sum(axis=1), before[:, SIDE], rtol=1e-11)
    np.testing.assert_allclose(after.sum(axis=3), before.sum(axis=3), rtol=1e-11)
    return seconds


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    short = min(seconds_to_rake(10) for _ in range(3))
    report("`rake`, 50 by 50 by 120 months with years kept: MB", peak_megabytes(), ms(short))
    long = seconds_to_rake(100)
    report("The same, 10 to 100 years: times the time", long / short, f"{ms(long)}, {ms(short)}")
