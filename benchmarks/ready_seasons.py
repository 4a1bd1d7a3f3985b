"""What a ready US season gains on Australian retail, which had no part in learning it.

Six years of fiscal quarters that end in January or February become calendar quarters. Every such stretch in the data's
last ten years before 2020 is used, one starting in each year. The figures are mean absolute percentage errors.

python benchmarks/ready_seasons.py
"""

import numpy as np
import truth

import pdcal

TRADES = {
    "Clothing": ("clothing_retailing", "clothing stores"),
    "Department stores": ("department_stores", "department stores"),
    "Electrical goods": ("electrical_and_electronic_goods_retailing", "electronics and appliance stores"),
    "Liquor": ("liquor_retailing", "beer wine and liquor stores"),
    "Supermarkets": ("supermarket_and_grocery_stores", "supermarkets and other grocery except convenience stores"),
    # The Australian class holds sport and camping goods, entertainment media, and toys and games.
    "Recreational goods": (
        "other_recreational_goods_retailing",
        "sporting goods hobby musical instrument and book stores",
    ),
}
"""The Australian trade, and the US one that means the same."""
QUARTERS = 24


def errors(months, **options):
    """One for each series and calendar quarter of each stretch."""
    calendar_quarters, found = truth.collapse(months, "Q"), []
    for freq in ("Q-JAN", "Q-FEB"):
        fiscal = truth.collapse(months, freq)
        for first in range(0, len(fiscal) - QUARTERS + 1, 4):
            result = fiscal.iloc[first : first + QUARTERS].calendarize.to("Q", **options)
            found.append(truth.errors(result, calendar_quarters).ravel())
    return np.concatenate(found)


def row(name, count, prorata, ready):
    print(f"| {name} | {count} | {prorata.mean():.2f} | {ready.mean():.2f} | {ready.mean() / prorata.mean():.2f} |")


if __name__ == "__main__":
    print("| Trade | Series | Pro rata | Plain call, ready season | Ratio |\n|---|--:|--:|--:|--:|")
    retail = truth.monthly("Australian retail").iloc[-120:]
    count, prorata, ready = 0, [], []
    for name, (australian, american) in TRADES.items():
        months = retail.loc[:, retail.columns.str.endswith(f"__{australian}")]
        count += months.shape[1]
        prorata.append(errors(months, method="prorata"))
        ready.append(errors(months, pattern=pdcal.SeasonalPattern.named(f"US retail: {american}")))
        row(name, months.shape[1], prorata[-1], ready[-1])
    row("Together", count, np.concatenate(prorata), np.concatenate(ready))
