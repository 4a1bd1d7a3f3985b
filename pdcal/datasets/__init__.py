"""The tables that were published with pdcal's methods, to try it on and to check it against.

The figures are Statistics Canada's, from four working papers of its Time Series Research and Analysis
Division. Each function names its source and returns a fresh DataFrame.

AAPL.json and WMT.json, beside this file, hold a few dozen of the SEC's facts for the manual's examples.
"""

from __future__ import annotations

from importlib import resources

import pandas as pd

__all__ = [
    "fiscal_quarter_weights",
    "fiscal_year_weights",
    "retail_calendar_years",
    "retail_fiscal_years",
    "trading_day_irregulars",
    "weekly_bundles",
    "weekly_daily_pattern",
    "weekly_months",
]


def _load(name: str, *dates: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, parse_dates=list(dates))


def retail_fiscal_years() -> pd.DataFrame:
    """Sales of four kinds of Canadian store over four fiscal years, each kind with its own year end.

    From Table 2 of Cholette and Baldwin (1989), "Converting Fiscal Year Data into Calendar Year Values".

    Examples
    --------
    >>> retail_fiscal_years().head(2)
                  series      start        end  sales
    0  department_stores 1980-05-01 1981-04-30   9675
    1  department_stores 1981-05-01 1982-04-30  10184
    """
    return _load("retail_fiscal_years", "start", "end")


def retail_calendar_years() -> pd.DataFrame:
    """The true calendar years of `retail_fiscal_years`, and the three estimates in the same table.

    Examples
    --------
    >>> list(retail_calendar_years())
    ['series', 'year', 'true', 'proportional', 'additive', 'traditional']
    """
    return _load("retail_calendar_years")


def fiscal_year_weights() -> pd.DataFrame:
    """What four fiscal years contribute to five calendar years: Table 1 of Cholette and Baldwin (1989).

    Examples
    --------
    >>> list(fiscal_year_weights())
    ['year_end', 'calendar_year', 'fy1', 'fy2', 'fy3', 'fy4']
    """
    return _load("fiscal_year_weights")


def fiscal_quarter_weights() -> pd.DataFrame:
    """What two to four fiscal quarters, the first from February to April, contribute to each month.

    Table 1 (a) of Statistics Canada's paper on converting fiscal quarters into calendar quarters.

    Examples
    --------
    >>> list(fiscal_quarter_weights())
    ['quarters', 'month', 'fq1', 'fq2', 'fq3', 'fq4']
    """
    return _load("fiscal_quarter_weights")


def trading_day_irregulars() -> pd.DataFrame:
    """The irregulars, in days, of retail sales in Nova Scotia and of Canada's department stores, 1977 to 1986.

    Tables 1A and 1B of Dagum and Quenneville (1989), "A General Stochastic Model for Trading-Day Variations".

    Examples
    --------
    >>> trading_day_irregulars().loc["1977-01"].to_dict()
    {'nova_scotia': 0.161, 'dept_stores': -0.225}
    """
    table = _load("trading_day_irregulars")
    return table.set_index(pd.PeriodIndex(table.pop("month"), freq="M"))


def weekly_bundles() -> pd.DataFrame:
    """Four bundles of four weeks, an illustration and not a survey's figures.

    From Figure 1 of Cholette and Chhab (1988), "Converting Sets of Weekly Data into Seasonal Monthly
    Values". The paper gives no year; 1985 fits its weekdays and its Good Friday.

    Examples
    --------
    >>> weekly_bundles()["sales"].tolist()
    [9000, 5000, 9500, 7000]
    """
    return _load("weekly_bundles", "start", "end")


def weekly_daily_pattern() -> pd.DataFrame:
    """The daily weights that Cholette and Chhab (1988) use with `weekly_bundles`.

    Examples
    --------
    >>> weekly_daily_pattern()["weight"].head(7).tolist()
    [60.0, 80.0, 100.0, 120.0, 180.0, 160.0, 0.001]
    """
    return _load("weekly_daily_pattern", "date")


def weekly_months() -> pd.DataFrame:
    """The months that Cholette and Chhab (1988) get from `weekly_bundles`.

    Their section 5.2 swaps the two methods' results; here each stands under its own method.

    Examples
    --------
    >>> weekly_months()["proportional"].tolist()
    [7525, 7625, 9626]
    """
    return _load("weekly_months")
