"""Four jobs that need no outside data: each method's error, and how often the 90% intervals hold the truth.

Real months from 2010 to 2019 are cut into fiscal spans. `--earlier` takes 2000 to 2009, on which the structural model's
constants were chosen.

python benchmarks/jobs.py [--earlier]
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import truth

import pdcal

METHODS = ("prorata", "proportional", "structural", "auto")


class Case(NamedTuple):
    spans: pd.DataFrame
    periods: pd.PeriodIndex


def fiscal_years(months):
    return [truth.collapse(months, f"Y-{year_end}") for year_end in ("MAR", "JUN", "SEP")]


def inner_years(months):
    return [Case(years, truth.collapse(months, "Y").index[1:-1]) for years in fiscal_years(months)]


def last_year(months):
    return [Case(years, truth.collapse(months, "Y").index[-1:]) for years in fiscal_years(months)]


def quarters(months):
    months = months.iloc[-72:]
    return [Case(truth.collapse(months, f"Q-{end}"), truth.collapse(months, "Q").index[1:-1]) for end in ("JAN", "FEB")]


def quarters_then_years(months):
    """17, 18 or 19 fiscal quarters, and whole years from the fifth on. As in Apple's case, that year has both."""
    cases = []
    for years in fiscal_years(months):
        quarters = truth.collapse(months[years.index[0].asfreq("M", "start") :], "Q")
        for count in (17, 18, 19):
            cases.append(Case(pd.concat([quarters[:count], years[4:]]), truth.collapse(months, "Y").index[4:7]))
    return cases


def end_to_end(months):
    """The same, but the quarters stop where a fiscal year does. So two of the three years lie wholly among years."""
    cases = []
    for count, years in zip((17, 18, 19), fiscal_years(months), strict=True):
        spans = pd.concat([truth.collapse(months, "Q")[:count], years[4:]])
        cases.append(Case(spans, truth.collapse(months, "Y").index[4:7]))
    return cases


JOBS = {
    "Inner years": inner_years,
    "Last year": last_year,
    "Quarters": quarters,
    "Quarters, then years": quarters_then_years,
    "The same, end to end": end_to_end,
}


def measure(cases, months, method):
    """The mean error, and the share of true values within the 90% interval, both in percent."""
    errors, held = [], []
    for spans, periods in cases:
        fit = spans.calendarize.fit(periods, method=method, incomplete="estimate")
        true = truth.collapse(months, periods.freq)
        errors.append(truth.errors(fit.estimates, true).ravel())
        table, true = fit.table(level=0.9), true.loc[periods].to_numpy().ravel(order="F")
        held.append(((table["lower"] <= true) & (true <= table["upper"]))[table["status"] != "exact"])
    return np.concatenate(errors).mean(), 100 * np.concatenate(held).mean()


def apple():
    """Nine quarters from Q1 FY18 and then three years, in millions of dollars, from Apple's filings."""
    calendar = pdcal.FiscalCalendar.weekly("SEP", "SAT", "last", weeks=(5, 4, 4), extra_week_in=3)
    values = [88293, 61137, 53265, 62900, 84310, 58015, 53809, 64040, 91819, 274515, 365817, 394328]
    revenue = pd.Series(values, calendar.quarters(2018, 2020)[:9].append(calendar.years(2020, 2022)))
    estimate, lower, upper = revenue.calendarize.fit("Y").table().loc["2020", ["estimate", "lower", "upper"]]
    print(f"\nApple's 2020: {estimate:,.0f}, from {lower:,.0f} to {upper:,.0f}. Its later quarters give about 297,400.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pdcal.CalendarizeWarning)
    years = slice("2000-01", "2009-12") if "--earlier" in sys.argv else slice("2010-01", "2019-12")
    print("| Job | Data | Pro rata | Proportional | Structural | Plain call | Structural / pro rata | Covered, % |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for job, cut in JOBS.items():
        for name in truth.MONTHLY:
            months = truth.monthly(name)[years]
            found = {method: measure(cut(months), months, method) for method in METHODS}
            errors = " | ".join(f"{error:.2f}" for error, _ in found.values())
            error, covered = found["structural"]
            print(f"| {job} | {name} | {errors} | {error / found['prorata'][0]:.2f} | {covered:.0f} |", flush=True)
    apple()
