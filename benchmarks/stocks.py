"""The spline against the proportional method, on real month-end inventories of which only some levels are kept.

The levels are a year or a quarter apart, in every phase, and the months between them are scored. The indicator is
another real series: a part's total, or for a total its largest part.

python benchmarks/stocks.py
"""

import warnings

import numpy as np
import pandas as pd
import truth

import pdcal

TOTALS = {"retail": ("retail_trade", "retail_trade_ex_auto"), "business": ("total_business", "total_manufacturers")}


def inventories(name):
    frame = pd.read_csv(truth.DATA / f"truth_stock_us_{name}_inventories.csv", index_col="month")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))


def indicators(months, total, largest_part):
    return {column: months[largest_part if column == total else total] for column in months}


def measure(months, apart, **options):
    """The mean error of levels in percent and of monthly growth in points, and the share in the 90% interval."""
    levels, growth, held = [], [], []
    for phase in range(apart):
        fit = months.iloc[phase::apart].calendarize(kind="stock").fit("M", incomplete="estimate", **options)
        estimates, table = fit.estimates, fit.table(level=0.9)
        true, hidden = months.loc[estimates.index], np.arange(len(estimates)) % apart > 0
        levels.append(truth.errors(estimates, months)[hidden].mean())
        growth.append(100 * (estimates.pct_change() - true.pct_change()).abs().mean(axis=None))
        inside = true.unstack().between(table["lower"].to_numpy(), table["upper"].to_numpy())
        held.append(inside[(table["status"] != "exact").to_numpy()].mean())
    return np.mean(levels), np.mean(growth), 100 * np.mean(held)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Some columns add up", pdcal.CalendarizeWarning)  # each is scored alone
    print("| Inventories | Levels | Indicator | Level, % error | Growth, error in points | In the 90% interval, % |")
    print("|---|---|---|--:|--:|--:|")
    for name, (total, largest_part) in TOTALS.items():
        months = inventories(name)
        for levels, apart in {"Yearly": 12, "Quarterly": 3}.items():
            for label, pattern in {"None": None, "Related": indicators(months, total, largest_part)}.items():
                both = [measure(months, apart, method=method, pattern=pattern) for method in ("proportional", "spline")]
                cells = [f"{a:.{n}f}, {b:.{n}f}" for a, b, n in zip(*both, (2, 2, 0), strict=True)]
                print(f"| US {name}, {months.shape[1]} series | {levels} | {label} | {' | '.join(cells)} |")
