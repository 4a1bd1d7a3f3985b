"""Simulate a monthly flow and a stock, and record what X-13ARIMA-SEATS makes of them in this folder's two files.

    python tests/trading_day/x13/make.py PATH_TO_X13AS

The files came from the US Census Bureau's version 1.1 build 61 (`x13as_ascii` in conda-forge's `x13as`). Nothing here
uses pdcal. Both series have a trend, a season, weekdays, Easter and noise, and `spiked` is the flow with four outliers.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from dateutil.easter import easter

FOLDER = Path(__file__).parent
WEEK = np.array([-0.2, -0.1, 0.0, 0.1, 0.4, 0.5, -0.7])
# Whole years; parts of years at both ends, in the fewest months; and a smooth series, whose trend takes 9 terms.
B13_CASES = {
    "b13_whole": ("spiked", "2005-01", "2016-12"),
    "b13_short": ("spiked", "2007-04", "2013-03"),
    "b13_stock": ("stock", "2005-09", "2015-02"),
}
REGRESSIONS = {"flow": "td easter[8]", "stock": "tdstock[31] easterstock[8]"}


def simulate():
    rng = np.random.default_rng(0)
    days = pd.date_range("2005-01-01", "2016-12-31")
    until_easter = np.array([(easter(day.year) - day.date()).days for day in days])
    before_easter = (until_easter >= 1) & (until_easter <= 8)
    daily = pd.DataFrame({"weekday": WEEK[days.day_of_week], "easter": before_easter}, days.to_period("M"))
    months = daily.groupby(level=0)
    t = np.arange(144)
    level = 100 * np.exp(0.004 * t + 0.1 * np.sin(t * np.pi / 6))
    flow = (months.size() + months["weekday"].sum() + 0.25 * months["easter"].sum()) * level
    stock = (1 + months["weekday"].last() / 200 + 0.002 * months["easter"].sum() * (t % 12 == 2)) * level
    table = pd.DataFrame({"flow": flow * np.exp(rng.normal(0, 0.004, 144))})
    table["stock"] = stock * np.exp(rng.normal(0, 0.0005, 144))
    table["spiked"] = table["flow"]
    table.iloc[[1, 40, 77, 141], -1] *= [1.1, 0.8, 1.15, 0.9]
    return table.round(3).rename_axis("month")


def x13(series, spec, table):
    """The text of one saved table."""
    first, data = series.index[0], "\n".join(map(str, series))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.spc").write_text(f"series{{start={first.year}.{first.month} data=(\n{data})}}\n{spec}\n")
        subprocess.run([sys.argv[1], "a"], cwd=folder, check=True, capture_output=True)
        return Path(folder, f"a.{table}").read_text()


def columns(text):
    return np.loadtxt(text.splitlines()[2:])[:, 1:]


def main():
    table, estimates = simulate(), []
    for case, (name, first, last) in B13_CASES.items():
        series = table.loc[first:last, name]
        table[case] = pd.Series(columns(x13(series, "x11{save=(b13)}", "b13"))[:, 0], series.index)
    for name, variables in REGRESSIONS.items():
        spec = (
            f"transform{{function=log}}\nregression{{variables=({variables}) save=(rmx)}}\n"
            "arima{model=(0 1 1)(0 1 1)}\nestimate{save=(est)}\nforecast{maxlead=0}"
        )
        names = ["mon", "tue", "wed", "thu", "fri", "sat", "easter"]
        table[[f"{name}_{each}" for each in names]] = columns(x13(table[name], spec, "rmx"))
        regression = x13(table[name], spec, "est").split("$arima")[0]
        rows = re.findall(r"\t([-+]\d\S+)\t([-+]\d\S+)", regression)
        estimates += [(name, each, *map(float, row)) for each, row in zip(names, rows, strict=True)]
    table.to_csv(FOLDER / "months.csv", float_format="%.11g")
    estimates = pd.DataFrame(estimates, columns=["series", "variable", "estimate", "std_error"])
    estimates.to_csv(FOLDER / "regarima.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    main()
