"""How good each kind of forecast makes the last calendar period, on runs of years, quarters and four-week bundles.

python benchmarks/ends.py
"""

import warnings

import numpy as np
import pandas as pd
import truth

import pdcal


def season_of(months):
    """Each calendar month's mean ratio to a centred average of twelve months."""
    ratios = months / months.rolling(12).mean().rolling(2).mean().shift(-6)
    return ratios.groupby(ratios.index.month).mean().to_numpy()


def forecasts(growth, season):
    """`growth` is by run, and `season` is None where the spans are years."""
    ways = {
        "Plain call": {},
        "Smoothing alone": {"method": "proportional"},
        '`"auto"`': {"forecast": "auto"},
        '`"fit"`': {"forecast": pdcal.SeasonalForecast("fit", "fit")},
        "`Arima()`": {"forecast": pdcal.Arima()},
        "`Arima(log=True)`": {"forecast": pdcal.Arima(log=True)},
        "`growth`": {"forecast": pdcal.TrendForecast(growth=growth)},
    }
    if season is not None:
        ways["Term"] = {"forecast": pdcal.SeasonalTerm(season), "grid": "D"}
        ways["Term, `beyond=1`"] = {"forecast": pdcal.SeasonalTerm(season, beyond=1), "grid": "D"}
    return ways


def last_period_errors(cuts, true, season, **options):
    """For each way, the error in the period in which each run ends. Each cut is a run and the span that followed it.

    The anticipation is simulated: it is that span's true growth, rounded to the nearest 10%.
    """
    panel = pd.concat({number: cut.iloc[:-1] for number, cut in enumerate(cuts)}, names=["run", "span"])
    growth = {number: min(round(cut.iloc[-1] / cut.iloc[-2] - 1, 1), 4.9) for number, cut in enumerate(cuts)}
    errors = {}
    for way, forecast in forecasts(growth, season).items():
        estimates = panel.calendarize(by="run").to(true.index.freqstr, incomplete="estimate", **options, **forecast)
        errors[way] = truth.errors(estimates.groupby("run").tail(1).droplevel("run"), true)
    return pd.DataFrame(errors)


def fiscal_years(months):
    """Twelve years that end in March, June or September of 2008, 2011, 2014 or 2017."""
    errors = []
    for year_end in ("MAR", "JUN", "SEP"):
        years = truth.collapse(months, f"Y-{year_end}")
        cuts = [years[years.index.year <= last + 1].iloc[-13:] for last in (2008, 2011, 2014, 2017)]
        errors.append(last_period_errors(cuts, truth.collapse(months, "Y"), season=None))
    return pd.concat(errors)


def fiscal_quarters(months):
    """Six years of quarters from February on, that end in each quarter of 2012 and 2018."""
    quarters = truth.collapse(months, "Q-JAN")
    ends = np.flatnonzero(quarters.index.end_time.year.isin([2012, 2018]))
    cuts = [quarters.iloc[end - 23 : end + 2] for end in ends]
    return last_period_errors(cuts, truth.collapse(months, "Q"), season_of(months["2006-01":"2010-12"]))


def bundles(days):
    """Five years of four-week bundles, that end at each bundle of 2012 to 2018, with a weekly pattern."""
    days = days["2006-01-02":"2019-06-30"]
    edges = pd.date_range(days.index[0], days.index[-1], freq="28D")
    totals = pd.Series(np.add.reduceat(days.to_numpy(float), days.index.searchsorted(edges))[:-1])
    totals.index = pd.IntervalIndex.from_breaks(edges, closed="left")
    ends = np.flatnonzero(edges[1:].year.isin(range(2012, 2019)))
    earlier, months = days[:"2010-12-31"], days.groupby(days.index.to_period("M")).sum()
    weekdays = pdcal.DailyPattern(earlier.groupby(earlier.index.day_of_week).mean().tolist())
    cuts = [totals.iloc[end - 64 : end + 2] for end in ends]
    return last_period_errors(cuts, months, season_of(months["2006-02":"2010-12"]), pattern=weekdays)


def every_forecast():
    """Every third monthly series is used, since an ARIMA model is fitted to each run."""
    errors = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pdcal.CalendarizeWarning)
        for spans, cut_up in (("Years", fiscal_years), ("Quarters", fiscal_quarters)):
            for name in truth.MONTHLY:
                errors[spans, name] = pd.concat(cut_up(own) for _, own in truth.monthly(name).iloc[:, ::3].items())
        errors["Bundles", "Chicago rail"] = bundles(truth.daily("chicago_transit", "rail_boardings"))
        errors["Bundles", "Chicago bus"] = bundles(truth.daily("chicago_transit", "bus"))
        errors["Bundles", "GB electricity"] = bundles(truth.daily("gb_electricity", "demand_mwh"))
    ways = list(errors["Bundles", "Chicago rail"])
    print(f"| Spans | Data | Runs | {' | '.join(ways)} |\n|---|---|{'--:|' * (len(ways) + 1)}")
    for (spans, name), own in errors.items():
        means = [f"{own[way].mean():.2f}" if way in own else "" for way in ways]
        print(f"| {spans} | {name} | {len(own)} | {' | '.join(means)} |")
    print(f"\n{len(caught)} calls gave a warning.", *(str(each.message)[:150] for each in caught), sep="\n")


if __name__ == "__main__":
    every_forecast()
