"""McElroy and Monsell's experiment: keep quarter ends and then five years of months, and recover the rest.

python benchmarks/mixed.py
"""

import numpy as np
import pandas as pd
import truth

import pdcal


def inventories():
    """Fourteen years from 1992, as in the paper. The retail total is in both files, and is taken once."""
    files = ("us_business_inventories", "us_retail_inventories")
    business, retail = (pd.read_csv(truth.DATA / f"truth_stock_{name}.csv", index_col="month")[:168] for name in files)
    frame = business.join(
        retail.drop(columns=retail.columns[(retail.iloc[0] == business["total_retail_trade"].iloc[0])])
    )
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))


def measure(full):
    hidden = (full.index.month % 3 != 0) & (np.arange(len(full)) < len(full) - 60)
    mixed, method = full.mask(hidden), pdcal.Arima(log=True)
    hidden[:2] = False  # before the first quarter end, a straight line has nothing to go by
    table = mixed.calendarize(kind="stock").fit(full.index, method=method, incomplete="estimate").table()[hidden]
    adjusted, whole = (
        data.calendarize(kind="stock").seasonal_adjust(method, 9).table()["adjusted"] for data in (mixed, full)
    )
    distance = truth.errors(adjusted, whole)
    return [
        truth.errors(table["estimate"], full).mean(),
        truth.errors(mixed.interpolate()[hidden], full).mean(),
        100 * full[hidden].between(table["lower"], table["upper"]).mean(),
        distance[:-60].mean(),
        distance[-60:].mean(),
    ]


if __name__ == "__main__":
    print(
        "| Inventories | `Arima` | Linear | In the 95% interval | Adjusted, quarterly years | Adjusted, monthly years |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    rows = {name.replace("_", " ").capitalize(): measure(series) for name, series in inventories().items()}
    for name, (a, b, held, early, late) in (rows | {"**Mean**": np.mean(list(rows.values()), axis=0)}).items():
        print(f"| {name} | {a:.2f} | {b:.2f} | {held:.0f} | {early:.2f} | {late:.2f} |")
