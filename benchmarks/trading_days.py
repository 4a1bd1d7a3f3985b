"""How often trading_day() flags outliers, and how well it recovers known weights.

python benchmarks/trading_days.py

The constants of the rule for outliers were chosen on other data: simulations, and the Australian retail series.
"""

from unittest import mock

import numpy as np
import pandas as pd
from truth import DATA, monthly

import pdcal
from pdcal.trading_day import irregular

WEEK = np.array([0.8, 0.9, 1.0, 1.1, 1.4, 1.5, 0.3])


def fixed(series, **options):
    return series.calendarize.trading_day("fixed", **options)


def flagged(frame, **options):
    """The mean and the largest share of a series' months, in percent."""
    shares = [100 * len(fixed(frame[name], **options).outliers) / len(frame) for name in frame]
    return f"{np.mean(shares):.1f}% (at most {max(shares):.1f}%)"


def planted(frame, size):
    """The share of planted outliers that are found: three in each series, up or down by a factor of 1 + size."""
    rng, found = np.random.default_rng(0), []
    for name in frame:
        series = frame[name].astype(float)
        months = rng.choice(len(series), 3, replace=False)
        series.iloc[months] *= (1 + size) ** rng.choice([-1, 1], 3)
        found += list(series.index[months].isin(fixed(series).outliers))
    return f"{np.mean(found):.0%}"


def april_2020():
    """Of the series that were over 20% off their level of a year before, those in which the month is flagged."""
    frame = pd.read_csv(DATA / "truth_monthly_us_retail_sales.csv", index_col="month").dropna(axis=1)
    frame.index = pd.PeriodIndex(frame.index, freq="M")
    moved = frame.columns[(frame.loc["2020-04"] / frame.loc["2019-04"] - 1).abs() > 0.2]
    return f"{sum('2020-04' in fixed(frame[name]).outliers for name in moved)} of {len(moved)}"


def simulated(count):
    """Twelve years of fixed weights, with 1% of normal noise."""
    days = pdcal.DailyPattern(WEEK).to_series("2000", "2011")
    months = days.groupby(days.index.to_period("M")).sum()
    noise = np.random.default_rng(0).normal(0, 0.01, (len(months), count))
    return pd.DataFrame(np.exp(noise), months.index).mul(months, axis=0)


def outlier_rules():
    us = monthly("US retail")
    rows = {}
    for name, rule in {"the paper's rule": irregular.paper_rule, "the rule for raw series": irregular.raw_rule}.items():
        with mock.patch.object(irregular, "raw_rule", rule):
            rows[name] = {
                "US retail": flagged(us),
                "simulated": flagged(simulated(100)),
                "April 2020": april_2020(),
                "planted, 10%": planted(us, 0.1),
                "planted, 25%": planted(us, 0.25),
            }
    print(pd.DataFrame(rows).to_string())
    print("US retail, extremes=True:", flagged(us, extremes=True))


def recovery():
    frame, truth = simulated(100), WEEK - 1
    linear = [fixed(frame[name]) for name in frame]
    x11 = [fixed(frame[name], extremes=True) for name in frame]
    paper = [fixed(each.irregular, irregular=True) for each in x11]
    for name, fits in {"default": linear, "extremes=True": x11, "table B13 as irregular=True": paper}.items():
        errors = np.array([each.coefficients.iloc[0] for each in fits]) - truth
        covered = np.abs(errors) < 1.96 * np.array([each.std_errors.iloc[0] for each in fits])
        print(
            f"{name}: bias in scale {errors.mean(axis=0) @ truth / (truth @ truth):+.0%}, "
            f"root mean square error {np.sqrt(np.mean(errors**2)):.3f}, 95% intervals cover {covered.mean():.0%}"
        )


if __name__ == "__main__":
    outlier_rules()
    recovery()
