"""McElroy and Monsell's experiment: keep quarter ends and then five years of months, and recover the rest.

python benchmarks/mixed.py
python benchmarks/mixed.py later  # the same inventories from 2006 to 2016
python benchmarks/mixed.py sales  # the intervals alone, on series like those on which intervals="full" was chosen

How those intervals weigh other coefficients was chosen among fifteen rules, on the first table and on retail and gas
sales, so as to leave no case below 75%. Those figures flatter it. The later inventories played no part.
"""

import sys

import numpy as np
import pandas as pd
import truth

import pdcal


def inventories(months):
    """The retail total is in both files, and is taken once."""
    files = ("us_business_inventories", "us_retail_inventories")
    business, retail = (pd.read_csv(truth.DATA / f"truth_stock_{name}.csv", index_col="month") for name in files)
    frame = business.join(
        retail.drop(columns=retail.columns[(retail.iloc[0] == business["total_retail_trade"].iloc[0])])
    )
    frame = frame.dropna()[months]
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))


def coverages(described, full, hidden):
    """The percentage of hidden months in the "model" and in the "full" 95% intervals, and the ratio of their widths."""
    model, wide = (
        described.fit(full.index, method=pdcal.Arima(log=True, intervals=intervals), incomplete="estimate").table()
        for intervals in ("model", "full")
    )
    held = [100 * full.between(table["lower"], table["upper"])[hidden].mean() for table in (model, wide)]
    return [*held, (wide["std_error"] / model["std_error"])[hidden].mean()]


def measure(full):
    hidden = (full.index.month % 3 != 0) & (np.arange(len(full)) < len(full) - 60)
    mixed, method = full.mask(hidden), pdcal.Arima(log=True)
    hidden[:2] = False  # before the first quarter end, a straight line has nothing to go by
    described = mixed.calendarize(kind="stock")
    estimates = described.to(full.index, method=method, incomplete="estimate")[hidden]
    adjusted, whole = (
        data.calendarize(kind="stock").seasonal_adjust(method, 9).table()["adjusted"] for data in (mixed, full)
    )
    distance = truth.errors(adjusted, whole)
    return [
        truth.errors(estimates, full).mean(),
        truth.errors(mixed.interpolate()[hidden], full).mean(),
        *coverages(described, full, hidden),
        distance[:-60].mean(),
        distance[-60:].mean(),
    ]


def measure_sales(full):
    """The last fourteen years, of which the first nine are summed to quarters."""
    full = full[-168:]
    mixed = pd.concat([truth.collapse(full[:-60], "Q"), full[-60:]])
    return coverages(mixed.calendarize, full, np.arange(len(full)) < len(full) - 60)


def print_inventories(months):
    print(
        "| Inventories | `Arima` | Linear | In the 95% interval | In the full interval | Its relative width "
        "| Adjusted, quarterly years | Adjusted, monthly years |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    rows = {name.replace("_", " ").capitalize(): measure(series) for name, series in inventories(months).items()}
    for name, row in (rows | {"**Mean**": np.mean(list(rows.values()), axis=0)}).items():
        print("| {} | {:.2f} | {:.2f} | {:.0f} | {:.0f} | {:.2f} | {:.2f} | {:.2f} |".format(name, *row))


def print_sales():
    print("| Sales | Series | In the 95% interval | Lowest | In the full interval | Lowest | Its relative width |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in truth.MONTHLY:
        model, full, width = np.transpose([measure_sales(series) for _, series in truth.monthly(name).items()])
        held = " | ".join(f"{share.mean():.0f} | {share.min():.0f}" for share in (model, full))
        print(f"| {name} | {len(width)} | {held} | {width.mean():.2f} |")


if __name__ == "__main__":
    if sys.argv[1:] == ["sales"]:
        print_sales()
    else:  # the paper takes fourteen years from 1992
        print_inventories(slice(168, None) if sys.argv[1:] == ["later"] else slice(168))
