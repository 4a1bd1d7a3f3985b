"""Totals, accruals and savings, on real meters cut into bills with their own dates, and on Australian retail.

python benchmarks/portfolio.py [totals | accruals | savings | speed]

A figure that misses its goal is marked. The gas meter b40 used a third of all the gas, and fell to a thirtieth of its
level in May 2018, so the accruals are also shown without it.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import simulated
import truth
from measure import peak_bytes
from weather import cut, seconds

import pdcal

SEEDS = range(10, 16)
METERS = {fuel: truth.meters(fuel) for fuel in ("gas", "electricity")}
METHODS = {"Plain call": "auto", "`DegreeDays`": pdcal.DegreeDays(truth.cambridge_temperature())}
QUARTER_ENDS = pd.date_range("2019", periods=4, freq="QE")


def described(bills):
    return bills.calendarize(values="use", by="meter")


def percent(share, least=0, most=1, digits=0):
    return f"{100 * share:.{digits}f}" + ("" if least <= share <= most else " (MISSED)")


def line(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def judged(fit, true_totals):
    """For each period: the total's error, and whether its interval holds; and one from adding the variances does."""
    total = fit.total(level=0.9).dropna(subset="estimate")
    miss = total["estimate"] - true_totals[total.index]
    by_hand = 1.645 * (fit.table()["std_error"] ** 2).groupby("period").sum()[total.index] ** 0.5
    holds = true_totals[total.index].between(total["lower"], total["upper"])
    return pd.DataFrame({"error": miss / true_totals[total.index], "holds": holds, "by hand": miss.abs() <= by_hand})


def fiscal_years(months, rng):
    ends = rng.choice(["Y-MAR", "Y-JUN", "Y-SEP", "Y-DEC"], months.shape[1])
    years = {name: truth.collapse(months[name], end) for name, end in zip(months, ends, strict=True)}
    return pd.concat({name: own.set_axis(own.index.astype(object)) for name, own in years.items()}, names=["series"])


def totals():
    line("Total", "Method", "Error, %", "In the 90% interval", "By adding variances")

    def report(name, method, found):
        mean = pd.concat(found).abs().mean()
        line(
            name, method, percent(mean["error"], digits=1), percent(mean["holds"], 0.8, 0.97), percent(mean["by hand"])
        )

    for fuel, use in METERS.items():
        months = use.sum(axis=1).groupby(use.index.to_period("M")).sum()
        for days in 30, 61, 91:
            for name, method in METHODS.items():
                fits = (
                    described(cut(use, days, np.random.default_rng(seed))).fit("M", method=method) for seed in SEEDS
                )
                report(f"{fuel.title()}, {days}-day bills", name, [judged(fit, months) for fit in fits])

    retail, runs = truth.monthly("Australian retail"), []
    for last in range(1992, 2019):
        months = retail[str(last - 9) : str(last)]
        spans = fiscal_years(months, np.random.default_rng([10, last]))
        fit = spans.calendarize.fit(pd.period_range(str(last - 8), str(last), freq="Y"), incomplete="estimate")
        runs.append(judged(fit, truth.collapse(months.sum(axis=1), "Y")))
    report("Retail, inner years", "Plain call", [run[:-1] for run in runs])
    report("Retail, newest year", "Plain call", [run[-1:] for run in runs])
    bias = np.array([run["error"].iloc[-1] for run in runs])
    print(f"\nThe newest year's bias is {bias.mean():+.1%}. It is low in {(bias < 0).sum()} runs of {len(bias)}.")


def accruals():
    line(
        "Gas bills", "Method", "Error, %", "Without b40", "Bias at each quarter's end, %", "Meters in the 90% interval"
    )
    use = METERS["gas"]
    passed = use.cumsum()
    for days in 30, 91:
        for (name, method), goal in zip({"Day count": "prorata", **METHODS}.items(), (1, 0.2, 0.12), strict=True):
            errors, holds = [], []
            for seed in SEEDS:
                bills = cut(use, days, np.random.default_rng(seed))
                for close in QUARTER_ENDS:
                    found = described(bills[bills["end"] <= close]).accrual(close, 0.9, method=method)
                    true = passed.loc[close] - [passed.at[found.at[meter, "billed_to"], meter] for meter in use]
                    both = pd.DataFrame({"estimate": found["estimate"], "true": true})
                    errors.append([own["estimate"].sum() / own["true"].sum() - 1 for own in (both, both.drop("b40"))])
                    holds += list(true[found.index].between(found["lower"], found["upper"])[found["days"] > 0])
            whole, without = np.abs(errors).mean(axis=0)
            bias = ", ".join(f"{100 * own:+.0f}" for own in np.reshape(errors, (-1, 4, 2))[..., 0].mean(axis=0))
            covered = "" if method == "prorata" else percent(np.mean(holds), 0.8)
            line(f"{days} days", name, percent(whole, most=goal), percent(without), bias, covered)


def savings():
    line("Meters", "Refused", "No saving: holds 0", "A saving of 30%: told from 0", "Median error of the year, %")
    for (fuel, use), goal in zip(METERS.items(), (0.067, 0.053), strict=True):
        runs = []
        for rng in map(np.random.default_rng, SEEDS):
            before, after = cut(use.loc["2018"], 30, rng), cut(use.loc["2019"], 30, rng)
            fit = described(before).fit("M", method=METHODS["`DegreeDays`"])
            same, less = (fit.savings(described(after.assign(use=share * after["use"])), 0.9) for share in (1, 0.7))
            error = (same["saved"] / same["actual"]).abs()
            run = {"refused": error.isna(), "holds": same["lower"] * same["upper"] <= 0, "told": less["lower"] > 0}
            runs.append(pd.DataFrame(run | {"error": error}))
        found = pd.concat(runs)
        shares = map(percent, found[["refused", "holds", "told"]].mean(), (0, 0.8, 2 / 3))
        line(fuel.title(), *shares, percent(found["error"].median().round(3), most=goal, digits=1))


def speed():
    line("Simulated meters", "Time of total() over table()'s", "Memory over table()'s", "Seconds")
    for count in 1000, 4000:
        fit = simulated.bills(count).calendarize(by="id").fit("M", errors="skip")
        own, other = seconds(fit.total), seconds(fit.table)
        line(count, f"{own / other:.2f}", f"{peak_bytes(fit.total) / peak_bytes(fit.table):.2f}", f"{own:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pdcal.CalendarizeWarning)
    for part in totals, accruals, savings, speed:
        if sys.argv[1:] in ([], [part.__name__]):
            part()
            print()
