"""Learn the ready seasons from two US government monthly files, and write them to pdcal/patterns/ready.csv.

python scripts/ready_seasons.py FOLDER

The folder holds the files, each with a column `month` and one for each series, not seasonally adjusted.
"""

import calendar
import sys
from pathlib import Path

import pandas as pd

import pdcal

FIRST, LAST = "2015-01", "2019-12"
LEAST_YEARS = 3
"""Of the five years, a series needs this many values for every month."""

CREDIT = """\
# Monthly factors with a mean of 1, learned from 2015 to 2019 by scripts/ready_seasons.py.
# US retail: from the US Census Bureau's Monthly Retail Trade Survey, sales not seasonally adjusted.
# US residential gas: from the US Energy Information Administration's natural gas consumption by state.
"""

SPELLED_OUT = {
    "acc": "accessories",
    "access": "accessories",
    "dept": "department",
    "equip": "equipment",
    "excl": "excluding",
    "furn": "furnishings",
    "gen": "general",
    "mat": "materials",
    "mens": "men's",
    "womens": "women's",
}


def trade(column):
    if column == "gafo_1":
        return "general merchandise apparel furniture and other (GAFO)"
    return " ".join(SPELLED_OUT.get(word, word) for word in column.split("_"))


def state(column):
    return "United States" if column == "u_s" else column.replace("_", " ").title().replace(" Of ", " of ")


SOURCES = [
    ("US retail", "truth_monthly_us_retail_sales.csv", trade),
    ("US residential gas", "truth_monthly_us_residential_gas.csv", state),
]


def learn(folder):
    """A row of factors for each name."""
    factors = {}
    for family, file, name_of in SOURCES:
        frame = pd.read_csv(Path(folder) / file, index_col="month")
        frame = frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))[FIRST:LAST]
        for column, months in frame.items():
            if months.groupby(months.index.month).count().min() >= LEAST_YEARS:
                factors[f"{family}: {name_of(column)}"] = pdcal.SeasonalPattern.fit(months).factors
    return pd.DataFrame.from_dict(factors, orient="index", columns=calendar.month_abbr[1:]).rename_axis("name")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    table = learn(sys.argv[1]).to_csv(float_format="%.4f", lineterminator="\n")
    (Path(__file__).resolve().parents[1] / "pdcal" / "patterns" / "ready.csv").write_text(CREDIT + table, "utf-8")
