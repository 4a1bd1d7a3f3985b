"""What `totals=` gains on Australian retail by state and industry.

The six states by six industry groups get margins, which are their sums. Each series is cut into fiscal quarters that
end in January, February or March, drawn at random, and converted to calendar quarters. Errors are mean absolute
percentages over five draws, for the series whose quarters are not the calendar's. The miss is the largest between a
total and its parts, in percent of that total.

Then the calendar years are benchmarks for monthly indicators, which are the true months with simulated noise: 0.2% in
the margins, and 3% in the cells.

python benchmarks/totals.py
"""

import numpy as np
import pandas as pd
import truth

import pdcal

STATES = ["NSW", "VIC", "QLD", "SA", "WA", "ACT"]
INDUSTRIES = [
    "cafes_restaurants_and_takeaway_food_services",
    "clothing_footwear_and_personal_accessory_retailing",
    "department_stores",
    "food_retailing",
    "household_goods_retailing",
    "other_retailing",
]
TOTALS = {"state": "Total", "industry": "Total"}


def with_margins(months):
    """A column for each state and industry, and for their totals."""
    table = pd.DataFrame({(state, own): months[f"{state}__{own}"] for state in STATES for own in INDUSTRIES})
    for state in STATES:
        table[state, "Total"] = table[state].sum(axis=1)
    for own in [*INDUSTRIES, "Total"]:
        table["Total", own] = table.xs(own, axis=1, level=1).sum(axis=1)
    return table.rename_axis(columns=list(TOTALS))


def largest_miss(quarters):
    misses = []
    for key in TOTALS:
        other = next(name for name in TOTALS if name != key)
        parts = quarters.drop(columns="Total", level=key).T.groupby(other).sum().T
        misses.append((parts / quarters.xs("Total", axis=1, level=key) - 1).abs().max(axis=None))
    return 100 * max(misses)


def measure(months, seed, **options):
    year_ends = np.random.default_rng(seed).choice(["Q-JAN", "Q-FEB", "Q-MAR"], months.shape[1])
    own = {key: truth.collapse(months[key], end) for key, end in zip(months, year_ends, strict=True)}
    spans = pd.concat({key: each.set_axis(each.index.astype(object)) for key, each in own.items()}, names=list(TOTALS))
    quarters = spans.calendarize.to("Q", **options).unstack(list(TOTALS)).dropna()[months.columns]
    errors = truth.errors(quarters, truth.collapse(months, "Q")).mean(axis=0)
    is_margin = np.array(["Total" in key for key in months])
    converted = year_ends != "Q-MAR"
    return errors[converted & ~is_margin].mean(), errors[converted & is_margin].mean(), largest_miss(quarters)


def with_indicators(months, seed, **options):
    """The cells' and the margins' errors."""
    is_margin = np.array(["Total" in key for key in months])
    noise = np.random.default_rng(seed).normal(size=months.shape) * np.where(is_margin, 0.002, 0.03)
    years = truth.collapse(months, "Y").unstack()
    found = years.calendarize.to("M", pattern=(months * (1 + noise)).unstack(), **options).unstack(list(TOTALS))
    errors = truth.errors(found[months.columns], months).mean(axis=0)
    return errors[~is_margin].mean(), errors[is_margin].mean()


if __name__ == "__main__":
    history = with_margins(truth.monthly("Australian retail"))
    months, before = history["2014":], history["2009":"2013"]
    seasons = {key: pdcal.SeasonalPattern.fit(before[key]) for key in before}
    print("| Pattern | `totals=` | Parts, % error | Totals, % error | Largest miss, % |")
    print("|---|---|--:|--:|--:|")
    for name, pattern in (("None", None), ("Each series' season from 2009 to 2013", seasons)):
        for totals in (None, TOTALS):
            found = np.array([measure(months, seed, pattern=pattern, totals=totals) for seed in range(5)])
            parts, margins, miss = found[:, 0].mean(), found[:, 1].mean(), found[:, 2].max()
            print(f"| {name} | {'With' if totals else 'Without'} | {parts:.2f} | {margins:.2f} | {miss:.2g} |")

    print("\n| Benchmark years | `totals=` | Cells, % error | Margins, % error |")
    print("|--:|---|--:|--:|")
    for years in 3, 4, 5, 10:
        for name, options in ("Without", {}), ("With", {"totals": TOTALS}):
            cells, sums = np.mean([with_indicators(history[-12 * years :], seed, **options) for seed in range(5)], 0)
            print(f"| {years} | {name} | {cells:.2f} | {sums:.2f} |")
