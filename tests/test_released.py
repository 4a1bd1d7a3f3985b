"""Programs written against release 0.1.0, and what they gave there.

This is a record of compatibility. The results in `released.json` were taken from the release's own output, so they
are no proof of correctness: the other tests are for that. A recorded result changes only where it was found wrong.
Then delete its line, record it again, and say in the commit what was wrong with it.

To record a new program, write a function under `@program` and run this from the root of the checkout:

    python -m tests.test_released

That adds the programs that have no result yet, and never overwrites one. So give a new fact a new program.

A later release may reword messages, and may add arguments, members, warnings, columns of tables, lines of summaries
and artists in plots. None of that fails here. Figures that are not from `pdcal.datasets` are simulated.
"""

import ast
import dataclasses
import functools
import inspect
import json
import pickle
import re
import warnings
import zlib
from decimal import Decimal
from pathlib import Path

import dask.dataframe as dd
import holidays
import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection

import pdcal
import pdcal.dask

RECORD = Path(__file__).with_name("released.json")

# A tolerance is a share of the largest number in the same column, so that a zero may carry rounding error.
# A closed form moves only with the order of its sums, far less than this. The record keeps 11 digits.
CLOSED_FORM = 1e-9
# Iterations that stop once a step is small: "log", "growth", robust fits, and older SciPy's far quantiles of t.
ITERATION = 1e-7
# A likelihood is flat at its top, so rounding moves the point that a search finds much more than the value there.
SEARCH = 1e-4

PROGRAMS = {}


def program(function=None, *, each=None, tolerance=CLOSED_FORM):
    """Register a program. With `each`, it runs and is recorded once for each of those values."""
    if function is None:
        return functools.partial(program, each=each, tolerance=tolerance)
    calls = {f"{function.__name__}[{value}]": functools.partial(function, value) for value in each or ()}
    for name, call in (calls or {function.__name__: function}).items():
        assert name not in PROGRAMS
        PROGRAMS[name] = call, tolerance
    return function


# What a program may pin, beside whole pandas objects and plain values.


def by_name(table):
    """A table's index and each of its columns, but not the absence of other columns."""
    return {"index": table.index, "data": {str(name): column(table[name]) for name in table}}


def problems(fit):
    """The table of problems, without the wording of the reasons."""
    return by_name(fit.problems.assign(reason=[isinstance(text, str) and text > "" for text in fit.problems["reason"]]))


def facts(summary):
    """A summary's title, and each line of its head by name."""
    title, *lines = summary.split("\n\n")[0].splitlines()
    return {"title": title, "is text": isinstance(summary, str)} | dict(re.split(r"  +", x, maxsplit=1) for x in lines)


def fields(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def drawn(returned):
    """What a plot returned, with the titles, labels and data on each of its axes."""
    return {"type": type(returned).__name__, "axes": [panel(ax) for ax in np.ravel(returned)]}


def panel(ax):
    def artist(label, points):
        x, y = np.transpose(points)
        return {"label": "" if label.startswith("_") else label.strip(), "x": brief(x, 4), "y": brief(y, 4)}

    artists = [artist(line.get_label(), line.get_xydata()) for line in ax.lines]
    for group in ax.collections:
        points = np.vstack([path.vertices for path in group.get_paths()])
        if not isinstance(group, LineCollection):  # a band: matplotlib may change how it walks round the outline
            points = [np.nanmin(points, axis=0), np.nanmax(points, axis=0)]
        artists.append(artist(group.get_label(), points))
    artists += [artist("", [(bar.get_center()[0], bar.get_height()) for bar in bars]) for bars in ax.containers]
    legend = [text.get_text().strip() for text in ax.get_legend().get_texts()] if ax.get_legend() else []
    texts = {"title": ax.get_title(), "xlabel": ax.get_xlabel(), "ylabel": ax.get_ylabel()}
    return {name: text for name, text in texts.items() if text} | {
        "legend": {"at least": legend},
        "artists": {"at least": artists},
    }


def new_axes(count=1):
    return plt.subplots(count)[1]


# Inputs. Each call gives a new object.

SEASON = [8, 7, 8, 9, 9, 10, 10, 9, 10, 11, 13, 16]
WEEK = [60, 80, 100, 120, 180, 160, 20]


def noise(count):
    """Simulated noise, by a formula that no random generator's version can change."""
    return np.sin(np.arange(1.0, count + 1) ** 2)


def series(values, first, freq):
    return pd.Series(values, pd.period_range(first, periods=len(values), freq=freq), name="sales")


def years():
    return series([508, 452, 493, 529], "2021", "Y-JUN")


def quarters():
    """February 2022 to January 2024."""
    return series([250, 290, 310, 400, 270, 300, 335, 440], "2023Q1", "Q-JAN")


def months(count=60):
    """From January 2019, with a season and a drift."""
    return series(np.resize(SEASON, count) * (10 + 0.1 * noise(count).cumsum()) + noise(2 * count)[count:], "2019", "M")


def survey():
    """One year of quarters, and then five of months."""
    truth = months(72)
    return pd.concat([truth[:12].groupby(truth.index[:12].asfreq("Q")).sum(), truth[12:]])


def indicator():
    """Follows `quarters` loosely, in the same units."""
    return series(np.resize(SEASON, 27) * 10 + 3 * noise(27), "2022-01", "M").rename("orders")


def daily_history():
    days = pdcal.DailyPattern(WEEK, "US", 0.3).to_series("2021-01-01", "2023-12-31")
    return days * np.take(SEASON, days.index.month - 1) * (1 + 0.02 * noise(len(days)))


def rows(*records, columns="start end sales"):
    return pd.DataFrame(list(records), columns=columns.split())


def bills():
    return rows(
        ("2023-12-30", "2024-01-28", 30, 600),
        ("2024-01-29", "2024-02-26", 29, 550),
        ("2024-02-27", "2024-04-02", 36, 790),
        ("2024-04-03", "2024-05-03", 31, 500),
        columns="start end days kwh",
    )


def firms():
    return rows(
        ("B", "2021-07-01", "2022-06-30", 50, 8),
        ("B", "2022-07-01", "2023-06-30", 70, 9),
        ("B", "2023-07-01", "2024-06-30", 65, 12),
        ("A", "2021-04-01", "2022-03-31", 100, 20),
        ("A", "2022-04-01", "2023-03-31", 120, 26),
        ("A", "2023-04-01", "2024-03-31", 150, 25),
        columns="firm start end sales staff",
    )


def halves_that_miss_their_year():
    return rows(("2023-01-01", "2023-06-30", 200), ("2023-07-01", "2023-12-31", 260), ("2023-01-01", "2023-12-31", 520))


def filings():
    return rows(
        ("2023-01-01", "2023-09-30", 330, "2023-11-01"),
        ("2023-01-01", "2023-12-31", 460, "2024-02-01"),
        ("2023-01-01", "2023-12-31", 400, "2026-02-01"),
        columns="start end sales filed",
    ).astype({"filed": "M8[s]"})


def peers():
    """In each of two industries, three firms whose quarters end in different months."""
    parts = []
    for industry, monthly in {"toys": months(48), "ice": 250 - months(48)}.items():
        totals = monthly.rolling(3).sum().dropna()
        ends = totals.index
        keys = {"industry": industry, "firm": ends.month % 3}
        parts.append(pd.DataFrame(keys | {"start": ends - 2, "end": ends, "sales": totals.to_numpy()}))
    return pd.concat(parts, ignore_index=True)


def airline(**options):
    """With fixed coefficients, so that nothing is searched for."""
    return pdcal.Arima(params=(0.4, 0.6), **options)


# Describing the data.


@program
def three_ways_to_start():
    return [pdcal.calendarize(obj=years()).to("Y"), years().calendarize().to("Y"), years().calendarize.to(target="Y")]


@program
def classes_of_results():
    fit = months().calendarize.fit("M", method=airline())
    return [
        isinstance(pdcal.calendarize(years()), pdcal.Calendarizer),
        isinstance(years().calendarize, pdcal.Calendarizer),
        isinstance(fit, pdcal.Calendarization),
        isinstance(fit.diagnostics(), pdcal.Diagnostics),
        isinstance(months().calendarize.seasonal_adjust(airline()), pdcal.SeasonalAdjustment),
        isinstance(nova_scotia(), pdcal.TradingDay),
        isinstance(pdcal.dask.calendarize(lazy(firms()), by="firm"), pdcal.dask.DaskCalendarizer),
        issubclass(pdcal.CalendarizeError, ValueError),
        issubclass(pdcal.CalendarizeWarning, UserWarning),
    ]


@program(each=[None, "sales", ["staff"], " SALES "])
def values(names):
    return firms().calendarize(values=names, by="firm").to("Y")


@program
def several_keys():
    return firms().assign(region=[2, 2, 2, 7, 7, 7]).calendarize(values="sales", by=["region", "firm"]).to("Y")


@program
def keys_in_the_index():
    return pd.concat({"b": years(), "a": 2 * years()}, names=["firm", "year"]).calendarize.to("Y")


@program
def categorical_keys():
    return firms().astype({"firm": pd.CategoricalDtype(["B", "A"])}).calendarize(values="sales", by="firm").to("Y")


@program
def missing_and_padded_keys():
    return firms().assign(firm=[None, None, None, "A", "A ", " A"]).calendarize(values="sales", by="firm").to("Y")


@program
def arrays_for_columns():
    table = firms()
    return pdcal.calendarize(table["sales"], by=table["firm"], start=list(table["start"]), end=table["end"]).to("Y")


@program(each=["start end", "start days", "end days", "start", "end"])
def bounds(given):
    names = given.split()
    return bills()[[*names, "kwh"]].calendarize(**{name: name for name in names}).to("M")


@program
def one_length_for_all_rows():
    return pdcal.datasets.weekly_bundles().calendarize(values="sales", end="end", days=28).to("M")


@program
def dates_in_three_columns():
    table = rows((2022, 6, 30, 50), (2023, 6, 30, 70), (2024, 6, 30, 65), columns="year month day sales")
    return table.calendarize(end=["year", "month", "day"]).to("Y")


@program
def forms_of_dates():
    ends = pd.to_datetime(bills()["end"])
    forms = {
        "date": ends.dt.date,
        "zone": ends.dt.tz_localize("Asia/Tokyo"),
        "last second": ends + pd.Timedelta(seconds=86399),
        "period": ends.dt.to_period("D"),
        "integer": [20240128, 20240226, 20240402, 20240503],
        "serial": [45319, 45348, 45384, 45415],
        "words": ["28 Jan 2024", "26 Feb 2024", "2 Apr 2024", "3 May 2024"],
    }
    return {
        name: bills().calendarize(values="kwh", end=end, days="days").to("M").tolist() for name, end in forms.items()
    }


@program(each=["%d/%m/%Y", "%m/%d/%Y"])
def date_format(layout):
    table = rows(("02/03/2024", "04/05/2024", 90))
    return by_name(table.calendarize(date_format=layout).fit("M", incomplete="partial").spans)


@program(each=["both", "left", "right", "neither"])
def closed(side):
    table = rows(("2024-01-10", "2024-02-09", 300), ("2024-02-15", "2024-03-15", 360))
    return table.calendarize(values="sales", closed=side).to("M", incomplete="partial")


@program
def bills_that_share_a_day():
    table = bills().assign(end=["2024-01-29", "2024-02-27", "2024-04-03", "2024-05-04"])
    return table.calendarize(values="kwh").to("M")


@program(each=["YE-MAR", "YS-APR", "QE-JAN", "MS", "ME", "W-SAT", "7D"])
def dates_with_a_frequency(freq):
    sales = pd.Series([70, 84, 77], pd.date_range("2024-01-01", periods=3, freq=freq))
    return sales.calendarize.fit("M", incomplete="partial").spans[["start", "end"]].astype(str).to_numpy()


@program(each=["left", "right", "both"])
def intervals_in_the_index(side):
    starts = pd.to_datetime(["2024-01-10", "2024-02-12", "2024-03-09"])
    ends = pd.to_datetime(["2024-02-12", "2024-03-09", "2024-04-12"]) - pd.Timedelta(days=int(side == "both"))
    return pd.Series([330, 290, 400], pd.IntervalIndex.from_arrays(starts, ends, side)).calendarize.to("M")


@program
def a_column_of_periods():
    return years().rename_axis("fiscal").reset_index().calendarize(period="fiscal").to("Y")


@program
def a_result_as_input():
    return firms().calendarize(values="sales", by="firm").to("Q").calendarize.to("Y")


@program
def forms_of_labels():
    labels = "2024|FY24|FY 2024|2024A|2025E|2023-24|2023/24|H1 2024|2H24|Q3 FY24|3Q24|2024-Q3|Q3 2023-24|FY24 P07"
    labels = [*labels.split("|"), "2024M07", "6M24", "9M FY2024", "CY2024", "CY2024Q1"]
    fits = {label: pd.Series({label: 1}).calendarize(year_end="MAR").fit("M") for label in labels}
    return {label: fit.spans[["start", "end"]].iloc[0].tolist() for label, fit in fits.items()}


@program
def year_end_by_row():
    table = firms()[["firm", "sales"]].assign(fy=["FY22", "FY23", "FY24"] * 2, month=[6, 6, 6, 3, 3, 3])
    return table.calendarize(by="firm", period="fy", year_end="month").to("Y")


@program
def calendar_by_row():
    calendars = [pdcal.FiscalCalendar.nrf()] * 3 + [pdcal.FiscalCalendar("MAR", "start")] * 3
    table = firms()[["firm", "sales"]].assign(fy=[2021, 2022, 2023] * 2, own=calendars)
    return table.calendarize(by="firm", period="fy", calendar="own").to("Y")


@program(each=["quarter", "period", "week"])
def year_and_number(part):
    table = pd.DataFrame({"fy": 2023, part: [1, 2, 3], "sales": [28, 35, 30]})
    return table.calendarize(period=["fy", part], calendar=pdcal.FiscalCalendar.nrf()).to("Q", incomplete="partial")


@program(each=["flow", "mean", "stock", "opening"])
def kind(name):
    fit = years().calendarize(kind=name).fit("Y", incomplete="estimate", pattern=pdcal.SeasonalPattern(SEASON))
    return by_name(fit.table())


@program
def kind_by_column():
    return firms().calendarize(by="firm", kind={"sales": "flow", "staff": "stock"}).to("Y")


@program
def stocks_on_irregular_dates():
    levels = pd.Series([10, 40, 25], pd.to_datetime(["2024-01-10", "2024-03-05", "2024-04-20"]))
    return levels.calendarize(kind="stock").to("M")


@program
def types_of_numbers():
    table = pd.DataFrame({"nullable": years().astype("Int64"), "arrow": years().astype("int64[pyarrow]")})
    return table.assign(decimal=years().map(Decimal)).calendarize.to("Y")


@program(each=[0.01, [0, 0.5, 0, 0]])
def alterability(amount):
    return years().calendarize(alterability=amount).to("Y-JUN")


@program
def inputs_stay_as_they_were():
    table, pattern = firms(), months(72)
    table.calendarize(by="firm").fit("Y", pattern=pattern).table()
    return [table.equals(firms()), pattern.equals(months(72))]


# Untidy data.


@program
def year_to_date_rows():
    table = rows(("2023-01", "2023-03", 20), ("2023-01", "2023-09", 75), ("2023-01", "2023-12", 110))
    return by_name(table.calendarize(values="sales").fit("Q", method="proportional").table())


@program(each=["shortest", "reconcile"])
def conflicts(rule):
    fit = halves_that_miss_their_year().calendarize(values="sales").fit("Q", method="proportional", conflicts=rule)
    return [fit.estimates, problems(fit), by_name(fit.spans)]


@program(each=[None, "reconcile"])
def vintage(rule):
    fit = filings().calendarize(values="sales", vintage="filed").fit("Q", method="proportional", conflicts=rule)
    return [fit.estimates, problems(fit), fit.revisions()]


@program
def rounding_is_no_conflict():
    table = halves_that_miss_their_year().assign(sales=[201, 262, 464])
    fit = table.calendarize(values="sales").fit("Y", method="proportional", conflicts="raise")
    return [fit.estimates, problems(fit)]


@program
def a_repeated_row():
    fit = firms().iloc[[0, 1, 1, 2]].reset_index(drop=True).calendarize(values="sales", by="firm").fit("Y")
    return [fit.estimates, problems(fit), fit.spans["used"]]


@program(each=[0, 3])
def snap(days):
    table = rows(("2023-02-01", "2023-04-30", 90), ("2023-05-01", "2023-07-31", 120), ("2023-04-30", "2023-07-31", 120))
    fit = table.calendarize(values="sales", snap=days).fit("Q")
    return [fit.estimates, problems(fit), by_name(fit.spans)]


@program
def skipping_a_bad_series():
    table = firms().replace({"2023-06-30": "2022-01-31"})
    fit = table.calendarize(values="sales", by="firm").fit("Y", errors="skip")
    return [fit.estimates, problems(fit), fit.spans["used"]]


@program
def a_series_with_no_whole_period():
    fit = years()[:1].calendarize.fit("Y")
    return [fit.estimates, problems(fit)]


# Targets and options.


@program
def calendar_years_quarters_and_months():
    described, options = quarters()[:5].calendarize, {"method": "prorata"}
    return [
        described.to_calendar_year(**options),
        described.to_calendar_quarter(**options),
        described.to_calendar_month(**options),
    ]


@program(each=["Y", "YE", "Y-JUN", "Q", "QS-FEB", "M", "W-SAT", "D"])
def target(freq):
    return quarters().calendarize.fit(target=freq).estimates


@program
def listed_periods():
    return years().calendarize.to(pd.PeriodIndex(["2023Q2", "2021Q1", "2030Q1"], freq="Q"))


@program
def another_calendar_as_target():
    return quarters().calendarize.to(pdcal.FiscalCalendar.nrf().quarters(2022))


@program
def twelve_months():
    last, following = pdcal.last_twelve_months(["2023-09-30", "2024-02-29"]), pdcal.next_twelve_months("2022-03-15")
    named = pdcal.last_twelve_months(dates=pd.Period("2023Q2")), pdcal.next_twelve_months(dates=years().index)
    return [years().calendarize.to(last), years().calendarize.to(following), *named]


@program(each=["drop", "estimate", "partial"])
def incomplete(how):
    return series([120, 150, None, 240, 200], "2021", "Y-MAR").calendarize.to("Y", incomplete=how)


@program(each=[0.5, 1])
def min_coverage(share):
    return quarters().calendarize.to("Q", min_coverage=share)


@program(each=["Q", "M", "D"])
def grid(steps):
    fit = years().calendarize.fit("Y", grid=steps)
    return [fit.estimates, fit.interpolated, by_name(fit.params)]


@program
def weekly_grid():
    return series([100, 140, 120], "2024-01-06", "W-SAT").calendarize.fit("W-SAT", grid="W-SAT").interpolated


@program(each=[None, True, False])
def nonnegative(bound):
    fit = series([10, 1000, 2000, 500], "2023Q1", "Q").calendarize.fit("M", nonnegative=bound)
    return [fit.estimates, by_name(fit.params), fit.table()["lower"].to_numpy()]


@program
def profits_and_losses():
    return series([10, -40, 25, 5], "2021", "Y-JUN").calendarize.to("Y")


@program
def losses_alone():
    return series([-10, -1000, -2000, -500], "2023Q1", "Q").calendarize.to("M", nonnegative=False)


# Methods.


def by_method(method, **options):
    """Enough of a fit to tell methods apart, and their errors too."""
    fit = quarters().calendarize.fit("Q", method=method, incomplete="estimate", **options)
    table = fit.table()
    return [table["estimate"].to_numpy(), table["std_error"].to_numpy(), by_name(fit.params)]


@program(each=["proportional", "additive", "prorata", "nearest"])
def method(name):
    return [by_method(name), by_method(name, pattern=indicator())]


@program(each=["log", "growth"], tolerance=ITERATION)
def nonlinear_method(name):
    return [by_method(name), by_method(name, pattern=indicator())]


@program(each=["power", "rho", "order", "bias", "estimated bias", "window", "positional"])
def denton(case):
    methods = {
        "power": pdcal.Denton(power=0.5),
        "rho": pdcal.Denton(rho=0.9),
        "order": pdcal.Denton(order=2),
        "bias": pdcal.Denton(power=0, rho=0.9, bias=5),
        "estimated bias": pdcal.Denton(rho=0.9, bias="estimate"),
        "window": pdcal.Denton(window=4),
        "positional": pdcal.Denton(0.5, 0.8, 1, 1.1, 5),
    }
    return by_method(methods[case], pattern=indicator())


@program(tolerance=ITERATION)
def log_denton():
    return [by_method(method) for method in (pdcal.LogDenton(), pdcal.LogDenton(3), pdcal.LogDenton(window=5))]


@program(each=["ar1", "random_walk", "litterman"], tolerance=SEARCH)
def regression(model):
    return by_method(pdcal.Regression(indicators=indicator(), residuals=model))


@program(tolerance=SEARCH)
def regression_with_lasting_residuals():
    sales = months().groupby(lambda month: month.asfreq("Q")).sum()
    return by_name(sales.calendarize.fit("M", method=pdcal.Regression(series(SEASON * 5, "2019", "M"))).params)


@program(tolerance=SEARCH)
def regression_with_bounds_on_rho():
    return by_method(pdcal.Regression(indicator(), rho=(-0.5, 0.3)))


@program
def regression_by_position():
    return by_method(pdcal.Regression(indicator(), "litterman", 0.5, False))


@program(each=["frame", "list", "dict"])
def regression_on_several_indicators(form):
    both = pd.DataFrame({"orders": indicator(), "trend": np.arange(27.0)})
    forms = {"frame": both, "list": [both["orders"], both["trend"]], "dict": {"x": pdcal.SeasonalPattern(SEASON)}}
    return by_method(pdcal.Regression(forms[form], rho=0.5, intercept=form != "list"))


def by_arima(method, sales=None, kind="flow"):
    """The first months of the survey, which are imputed, and a forecast."""
    wanted = pd.PeriodIndex(["2019-01", "2019-02", "2019-12", "2025-01", "2025-06"], freq="M")
    described = (survey() if sales is None else sales).calendarize(kind=kind)
    fit = described.fit(wanted, method=method, incomplete="estimate")
    return [fit.estimates.to_numpy(), fit.table()["std_error"].to_numpy(), by_name(fit.params)]


@program(tolerance=SEARCH)
def arima_by_name():
    return by_arima("arima")


@program(tolerance=SEARCH)
def arima_orders():
    return by_arima(pdcal.Arima(order=(1, 1, 0), seasonal_order=(0, 1, 0), log=True, progress=True))


@program
def arima_by_position():
    return by_arima(pdcal.Arima((1, 1, 0), (0, 1, 1), True, "leap_year", {"ar1": 0.3, "seasonal_ma1": 0.5}))


@program(each=["constant", "trading_day", "leap_year", "easter", "easter[15]", "AO2021-04", "LS2021-04", "TC2021-04"])
def arima_regressor(name):
    return by_arima(pdcal.Arima(regressors=name, params=(0.4, 0.6)))


@program
def arima_with_own_regressor():
    return by_arima(airline(regressors=["constant", series(noise(84), "2019", "M").rename("price")]))


@program
def arima_for_a_stock():
    return by_arima(airline(log=True, regressors=["easter"]), months(72)[3:], "stock")


@program
def fields_of_methods():
    denton, arima = "power rho order bias window", "order seasonal_order log regressors params progress"
    return [
        fields(pdcal.Denton(), denton),
        fields(pdcal.Denton(0.5, 0.8, 1, "estimate", 5), denton),
        fields(pdcal.LogDenton(), "window"),
        fields(pdcal.Regression(indicator()[:2]), "indicators residuals rho intercept"),
        fields(pdcal.Arima(), arima),
        fields(pdcal.Arima((1, 1, 0), (0, 1, 1), True, "easter", (0.3, 0.5), progress=True), arima),
    ]


@program
def methods_and_calendars_are_values():
    things = [pdcal.Denton(rho=0.9), pdcal.LogDenton(4), pdcal.TrendForecast(0.2)]
    things += [pdcal.SeasonalForecast(0.5), pdcal.FiscalCalendar("MAR"), pdcal.FiscalCalendar.nrf()]
    copies = pickle.loads(pickle.dumps(things))
    return [copies == things, len({*things, *copies}), dataclasses.replace(things[0], power=0) == pdcal.Denton(0, 0.9)]


# Forecasts.


def with_forecast(sales, forecast):
    return sales.calendarize.to(sales.index.freqstr[0], forecast=forecast, incomplete="estimate")


@program(each=["auto", "trend", "seasonal"])
def forecast(name):
    return [with_forecast(years(), name), with_forecast(quarters(), name)]


@program
def trend_forecast():
    rules = pdcal.TrendForecast(memory=0.9, damping=0.4, steps=2), pdcal.TrendForecast(0.1, 1, 3)
    return [with_forecast(years(), rule) for rule in rules]


@program
def seasonal_forecast():
    rules = pdcal.SeasonalForecast(phi=0.8, seasonal_phi=1.05, steps=2), pdcal.SeasonalForecast(0.5, 0.9, 3)
    return [with_forecast(quarters(), rule) for rule in rules]


@program
def seasonal_term():
    terms = pdcal.SeasonalTerm(seasonal=SEASON, months=3), pdcal.SeasonalTerm(pdcal.SeasonalPattern(SEASON), 2)
    return [bills().calendarize(values="kwh").to("M", forecast=term, incomplete="estimate") for term in terms]


@program
def own_forecast():
    return with_forecast(years(), series([600], "2025", "Y-JUN"))


@program
def own_forecast_laid_out_like_the_data():
    guidance = rows(("A", "2024-04-01", "2025-03-31", 200), columns="firm start end sales")
    return firms().calendarize(values="sales", by="firm").to("Y", forecast=guidance, incomplete="estimate")


@program
def too_short_to_forecast():
    fit = quarters()[:3].calendarize.fit("Q", forecast="auto")
    return [fit.estimates, problems(fit)]


@program
def fields_of_forecasts():
    term = pdcal.SeasonalTerm(pdcal.SeasonalPattern(SEASON))
    return [
        fields(pdcal.TrendForecast(), "memory damping steps"),
        fields(pdcal.SeasonalForecast(), "phi seasonal_phi steps"),
        [term.months, term.seasonal.factors],
    ]


# Patterns.


def with_pattern(pattern):
    return quarters()[:2].calendarize.to("M", pattern=pattern)


@program(each=[False, True])
def seasonal_pattern(daily):
    pattern = pdcal.SeasonalPattern(factors=SEASON, per_day=daily)
    return [fields(pattern, "factors per_day"), pattern.to_series(start="2024", end="2024"), with_pattern(pattern)]


@program
def quarterly_factors():
    pattern = pdcal.SeasonalPattern([90, 100, 100, 130])
    return [repr(pattern), pattern.to_series("2024-03-30", "2024-04-02"), with_pattern(pattern)]


@program(tolerance=ITERATION)
def learned_season():
    histories = [months(), series([80, 100, 105, 120, 85, 103, 104, 131] * 2, "2021Q1", "Q")]
    pooled = pdcal.SeasonalPattern.fit(history=pd.DataFrame({"a": months(), "b": months() + 50}))
    return [fields(pattern, "factors per_day") for pattern in [*map(pdcal.SeasonalPattern.fit, histories), pooled]]


@program
def daily_pattern():
    events = {"Easter": {-2: 0, -1: 200}}
    shop = pdcal.DailyPattern(weekdays=WEEK, holidays="US", holiday_weight=0.25, make_up=True, events=events)
    return [shop.to_series("2024-03-28", "2024-03-31"), shop.to_series("2024-07-01", "2024-07-07"), with_pattern(shop)]


@program
def daily_pattern_by_position():
    return pdcal.DailyPattern(WEEK, "US", 0.5, True, {"07-05": {0: 7}}).to_series("2024-07-01", "2024-07-07")


@program
def flat_daily_pattern():
    return pdcal.DailyPattern().to_series("2024-02", "2024-02")


def days_of_weight(pattern, weight):
    days = pattern.to_series("2023", "2023")
    return " ".join(days.index[days == weight].strftime("%m-%d"))


@program
def forms_of_holidays():
    forms = {
        "country": "US",
        "subdivision": "CA-ON",
        "exchange": "NYSE",
        "object": holidays.US(observed=False),
        "dates": ["2023-05-02", pd.Timestamp("2023-08-09")],
        "named dates": {"2023-05-02": "Stocktaking"},
        "several": ["US", "2023-11-24"],
    }
    return {name: days_of_weight(pdcal.DailyPattern(holidays=form), 0) for name, form in forms.items()}


@program
def categories_of_holidays():
    return days_of_weight(pdcal.DailyPattern(holidays="AT", categories=("public", "bank")), 0)


@program(each=["Easter", "Orthodox Easter", "12-24", "2023-06-07", ("2023-02-01", "2023-09-01"), "Thanksgiving"])
def event(anchor):
    return days_of_weight(pdcal.DailyPattern(holidays="US", events={anchor: {-1: 9, 2: 9}}), 9)


@program
def business_days():
    patterns = [
        pdcal.DailyPattern.business_days(),
        pdcal.DailyPattern.business_days("CN"),
        pdcal.DailyPattern.business_days(holidays="AT", categories="bank"),
        pdcal.DailyPattern("business", "US"),
    ]
    return [pattern.to_series("2023", "2023").resample("MS").sum().tolist() for pattern in patterns]


@program
def holidays_of_unknown_years():
    with pytest.raises(pdcal.CalendarizeError) as refusal:
        pdcal.DailyPattern(holidays="DE").to_series("1980-12-24", "1980-12-26")
    return refusal.value.code


@program(tolerance=ITERATION)
def learned_days():
    pattern = pdcal.DailyPattern.fit(daily_history(), "US")
    return [isinstance(pattern, pdcal.DailyPattern), pattern.to_series("2024", "2024"), with_pattern(pattern)]


@program(tolerance=ITERATION)
def learned_days_without_a_season():
    pattern = pdcal.DailyPattern.fit(history=daily_history(), holidays="AT", categories="bank", season=False)
    return pattern.to_series("2024-12-22", "2025-01-02")


@program
def products_of_patterns():
    season, shop = pdcal.SeasonalPattern(SEASON), pdcal.DailyPattern(WEEK)
    products = [season * shop, shop * indicator(), indicator() * season * shop]
    return [[product.to_series("2023-01-30", "2023-02-02"), with_pattern(product)] for product in products]


@program
def sides_of_a_product():
    season, shop = pdcal.SeasonalPattern(SEASON), pdcal.DailyPattern(WEEK)
    product = season * shop
    return [product.left is season, product.right is shop]


@program
def a_daily_indicator():
    weights = pdcal.datasets.weekly_daily_pattern().set_index("date")["weight"]
    return pdcal.datasets.weekly_bundles().calendarize.to("M", pattern=weights)


@program
def an_indicator_for_each_series():
    pattern = pd.concat({"A": months(72), "B": 250 - months(72)}, names=["firm", "month"])
    return firms().calendarize(values="sales", by="firm").to("Y", pattern=pattern)


@program
def a_pattern_for_each_column():
    patterns = {"sales": pdcal.SeasonalPattern(SEASON), "staff": None}, pd.DataFrame({"staff": months(72)})
    return [firms().calendarize(by="firm").to("Y", pattern=pattern) for pattern in patterns]


@program(tolerance=ITERATION)
def pooled_pattern():
    pattern = peers().calendarize(values="sales", by=["industry", "firm"]).seasonal_pattern()
    return [isinstance(pattern, pdcal.SeasonalPattern), fields(pattern, "factors per_day")]


@program(tolerance=ITERATION)
def pooled_from_two_phases():
    return peers().query("firm > 0").calendarize(values="sales", by=["industry", "firm"]).seasonal_pattern().factors


@program(tolerance=ITERATION)
def pooled_for_each_column():
    described = peers().eval("costs = sales + 100").calendarize(by=["industry", "firm"])
    return [[name, pattern.factors] for name, pattern in described.seasonal_pattern().items()]


@program(tolerance=ITERATION)
def grouped_pattern():
    described = peers().calendarize(values="sales", by=["industry", "firm"])
    pattern = described.seasonal_pattern(within="industry")
    converted = [described.to("Y", pattern=form) for form in (pattern, pattern * pdcal.DailyPattern(WEEK))]
    return [pattern.factors, pattern["toys"].factors, isinstance(pattern["ice"], pdcal.SeasonalPattern), *converted]


def grouped():
    return peers().calendarize(values="sales", by=["industry", "firm"]).seasonal_pattern(["industry"])


# Calendars.

CALENDARS = {
    "months": lambda: pdcal.FiscalCalendar(3),
    "months by name": lambda: pdcal.FiscalCalendar(year_end="March", named_by="start"),
    "months by position": lambda: pdcal.FiscalCalendar("SEP", "end"),
    "nrf": lambda: pdcal.FiscalCalendar.nrf(),
    "iso": lambda: pdcal.FiscalCalendar.iso(),
    "mmwr": lambda: pdcal.FiscalCalendar.mmwr(),
    "weeks": lambda: pdcal.FiscalCalendar.weekly("JUN"),
    "weeks by position": lambda: pdcal.FiscalCalendar.weekly("SEP", "SAT", "last", (5, 4, 4), 3),
    "weeks by name": lambda: pdcal.FiscalCalendar.weekly(
        year_end=8, weekday=6, rule="nearest", weeks=(12, 12, 12, 16), extra_week_in=1, named_by="start"
    ),
    "thirteen periods": lambda: pdcal.FiscalCalendar.weekly("DEC", "SUN", weeks=4, periods_per_quarter=(4, 3, 3, 3)),
}


@program(each=CALENDARS)
def calendar(name):
    made = CALENDARS[name]()
    return [fields(made, "year_end named_by"), made.years(2023), made.quarters(2018, 2026), made.periods(2018, 2026)]


@program
def spans_of_a_calendar():
    nrf = pdcal.FiscalCalendar.nrf()
    named = [nrf.years(first=2022, last=2023), nrf.quarters(first=2023, last=2023), nrf.periods(first=2023, last=None)]
    return [
        *named,
        nrf.years(2016, 2017),
        nrf.weeks(2022, 2023),
        pdcal.FiscalCalendar.iso().weeks(first=2020, last=None),
    ]


# What a fit holds.


def small_fit():
    return years().calendarize.fit("Y", incomplete="estimate")


def panel_fit():
    return firms().calendarize(by="firm").fit("Y")


@program(each=["one series", "a panel"])
def members_of_a_fit(case):
    fit = small_fit() if case == "one series" else panel_fit()
    tables = {"table": by_name(fit.table()), "params": by_name(fit.params), "spans": by_name(fit.spans)}
    whole = {"estimates": fit.estimates, "interpolated": fit.interpolated}
    return tables | whole | {"problems": problems(fit), "weights": fit.weights(), "revisions": fit.revisions()}


@program(tolerance=ITERATION)
def level_of_intervals():
    return [small_fit().table(0.5)[["lower", "upper"]], small_fit().table(level=0.99)[["lower", "upper"]]]


@program
def covariance():
    return [small_fit().covariance(), panel_fit().covariance(series="B", column="staff")]


@program(each=["prorata", "nearest", "log"], tolerance=ITERATION)
def weights(name):
    return years().calendarize.fit("Y", method=name).weights()


@program
def revisions_within_a_window():
    return quarters().calendarize.fit("Y", method=pdcal.Denton(window=3)).revisions()


def shown(result):
    """The facts of a result's summary, and whether a prompt and a notebook show it."""
    summary = result.summary()
    return [facts(summary), repr(result) == repr(summary) == summary, "<table" in result._repr_html_()]


@program
def summary_of_a_fit():
    return [shown(small_fit()), shown(panel_fit()), "475.1" in small_fit().summary()]


@program
def diagnostics():
    checks = survey().calendarize.fit("M", method=airline()).diagnostics()
    return [checks.residuals, checks.autocorrelations, by_name(checks.ljung_box), facts(repr(checks))]


def two_surveys():
    table = pd.DataFrame({"sales": months(), "costs": months() ** 0.5})
    return pd.concat({"A": table, "B": table + 3 * noise(60)[:, np.newaxis]}, names=["firm", "month"])


@program(tolerance=SEARCH)
def diagnostics_of_a_chosen_series():
    fit = two_surveys().calendarize.fit("M", method=pdcal.Arima((1, 1, 0), (0, 1, 0)))
    return by_name(fit.diagnostics(series="B", column="costs", lags=4).ljung_box)


# Seasonal adjustment.


@program(tolerance=SEARCH)
def seasonal_adjustment():
    adjustment = survey().calendarize.seasonal_adjust()
    return [by_name(adjustment.table()), by_name(adjustment.params), shown(adjustment)]


@program
def adjustment_in_logarithms():
    model = airline(log=True, regressors=["leap_year", "LS2021-04", "AO2022-02"])
    return by_name(survey().calendarize.seasonal_adjust(model, 9, seasonal=(3, 9)).table())


@program(tolerance=SEARCH)
def adjustment_of_quarters():
    sales = months(72).groupby(lambda month: month.asfreq("Q")).sum()
    return by_name(sales.calendarize.seasonal_adjust(method="arima", henderson=5, grid="Q").table())


@program
def adjustment_of_a_panel():
    adjustment = two_surveys().calendarize.seasonal_adjust(airline())
    return [by_name(adjustment.table()), adjustment.params.index]


@program(each=["shortest", "reconcile"])
def adjustment_with_a_conflict(rule):
    sales = pd.concat([months(), series([300], "2020Q1", "Q")])
    return sales.calendarize.seasonal_adjust(airline(), conflicts=rule).table()["adjusted"]


@program
def adjustment_that_skips_a_series():
    sales = pd.concat({"long": months(), "short": months(5)}, names=["firm", "month"])
    return sales.calendarize.seasonal_adjust(airline(), errors="skip").table()["adjusted"]


# Trading days.


def irregulars():
    return pdcal.datasets.trading_day_irregulars()["nova_scotia"]


@functools.cache
def nova_scotia():
    return irregulars().calendarize.trading_day(irregular=True)


def weekday_effects(fit):
    last = [fit.coefficients.iloc[-1].to_numpy(), fit.std_errors.iloc[-1].to_numpy()]
    return [fields(fit, "model ratio p_fixed outliers"), by_name(fit.models), *last]


@program(each=["coefficients", "std_errors", "filtered_coefficients", "filtered_std_errors"], tolerance=SEARCH)
def trading_day_table(name):
    return getattr(nova_scotia(), name)


@program(tolerance=SEARCH)
def trading_day():
    fit = nova_scotia()
    return [weekday_effects(fit), fit.effects, fit.adjusted, fit.factors, by_name(fit.spectrum()), shown(fit)]


@program(each=["auto", "fixed", "random_walk", "quadratic"], tolerance=SEARCH)
def trading_day_as_in_the_paper(name):
    return weekday_effects(irregulars().calendarize.trading_day(name, True, procedure="paper"))


@program(each=["auto", "none", ["1980-02", "1981-07"]])
def trading_day_outliers(months):
    described = irregulars().calendarize
    return weekday_effects(described.trading_day(model="fixed", irregular=True, procedure="diffuse", outliers=months))


@program(tolerance=SEARCH)
def trading_day_of_a_raw_series():
    sales = pdcal.DailyPattern(WEEK).to_series("2019", "2023").resample("MS").sum() * (1 + 0.005 * noise(60))
    fit = sales.calendarize.trading_day()
    return [weekday_effects(fit), fit.effects, fit.adjusted, fit.factors]


@program(tolerance=SEARCH)
def trading_day_pattern():
    pattern = nova_scotia().pattern()
    product = pattern * pdcal.DailyPattern(holidays="US")
    return [pattern.to_series("1980-01-28", "1980-02-03"), with_pattern(pattern), with_pattern(product)]


# Plots. Dates on an axis are matplotlib's numbers: days since 1970.


@program(each=["flow", "mean", "stock", "opening"])
def plot(name):
    return drawn(years().calendarize(kind=name).fit("Y", incomplete="estimate").plot())


@program
def plot_of_a_panel():
    axes = panel_fit().plot()
    return [type(axes).__name__, [ax.get_title() for ax in axes], drawn(axes[-1])]


@program
def plot_of_a_chosen_series():
    ax = new_axes()
    return [panel_fit().plot(ax=ax, series="B", column="staff", level=0.5) is ax, drawn(ax)]


@program
def plot_of_several_series_on_one_axes():
    return drawn(panel_fit().plot(new_axes(), series=["A", "B"], column=["sales"]))


@program
def plot_revisions():
    chosen = panel_fit().plot_revisions(ax=new_axes(), series="A", column="sales", periods=1)
    return [drawn(small_fit().plot_revisions()), drawn(chosen)]


@program
def plot_of_diagnostics():
    return drawn(survey().calendarize.fit("M", method=airline()).diagnostics(lags=6).plot())


@program
def plot_of_an_adjustment():
    adjustment = two_surveys().calendarize.seasonal_adjust(airline())
    return drawn(adjustment.plot(ax=new_axes(3), series="B", column="costs"))


@program(each=["coefficients", "adjusted", "spectrum"], tolerance=SEARCH)
def plot_of_trading_days(what):
    return drawn(nova_scotia().plot(what))


@program(each=["coefficients", "spectrum"], tolerance=SEARCH)
def plot_of_filtered_trading_days(name):
    return drawn(nova_scotia().plot(what=name, ax=new_axes(), filtered=True))


@program(tolerance=ITERATION)
def plots_of_seasonal_patterns():
    axes = [pdcal.SeasonalPattern(SEASON).plot(), pdcal.SeasonalPattern([9, 10, 10, 13]).plot(), grouped().plot()]
    return [[drawn(ax), [label.get_text() for label in ax.get_xticklabels()]] for ax in axes]


@program(tolerance=SEARCH)
def plots_of_daily_patterns():
    shop = pdcal.DailyPattern(WEEK)
    patterns = [shop, shop * pdcal.SeasonalPattern(SEASON), nova_scotia().pattern()]
    return [drawn(pattern.plot(start="2024-03", end="2024-04")) for pattern in patterns]


@program
def a_daily_pattern_plots_one_whole_year():
    days = mdates.num2date(pdcal.DailyPattern(WEEK).plot().lines[0].get_xydata()[:, 0])
    return [f"{days[0]:%m-%d}", f"{days[-1]:%m-%d}", days[0].year == days[-1].year]


@program
def plots_return_the_axes_given():
    fit = months().calendarize.fit("M", method=airline())
    season, shop = pdcal.SeasonalPattern(SEASON), pdcal.DailyPattern()
    plots = [(thing.plot, 1) for thing in (small_fit(), season, shop, season * shop, grouped())]
    plots += [(small_fit().plot_revisions, 1), (fit.diagnostics().plot, 2)]
    plots += [(months().calendarize.seasonal_adjust(airline()).plot, 3)]
    calls = [(draw, new_axes(count)) for draw, count in plots]
    return [np.array_equal(draw(ax), ax) and np.array_equal(draw(ax=ax), ax) for draw, ax in calls]


# Dask.


def lazy(table):
    return dd.from_pandas(table, npartitions=2)


def computed(result):
    """Dask promises no order of rows across partitions."""
    assert isinstance(result, dd.DataFrame)
    table = result.compute(scheduler="sync")
    return table.sort_values(list(table.columns[:2])).reset_index(drop=True)


@program
def dask_calendar_periods():
    described = lazy(firms()).calendarize(values="sales", by="firm")
    results = [described.to_calendar_year(), described.to_calendar_quarter(), described.to_calendar_month(grid="D")]
    return [computed(result) for result in results]


@program
def dask_function_with_options():
    described = pdcal.dask.calendarize(frame=lazy(firms()), by="firm", start="start", end="end", kind={"staff": "mean"})
    return computed(described.to(target="Y-SEP", pattern=pdcal.SeasonalPattern(SEASON), forecast="trend"))


@program
def dask_without_a_description():
    return computed(lazy(years().to_frame()).calendarize.to("Y", method="prorata", incomplete="partial"))


@program
def dask_with_intervals():
    return computed(pdcal.dask.calendarize(lazy(firms()), by="firm").to(pdcal.last_twelve_months("2023-09-30")))


@program
def dask_skipping_a_bad_series():
    table = firms().replace({"2023-06-30": "2022-01-31"})
    return computed(lazy(table).calendarize(values="sales", by="firm").to("Y", errors="skip"))


# Data sets.

DATASETS = [
    "fiscal_quarter_weights",
    "fiscal_year_weights",
    "retail_calendar_years",
    "retail_fiscal_years",
    "trading_day_irregulars",
    "weekly_bundles",
    "weekly_daily_pattern",
    "weekly_months",
]


@program(each=DATASETS)
def dataset(name):
    table = getattr(pdcal.datasets, name)()
    return table.astype(dict.fromkeys(table.select_dtypes("datetime"), "M8[s]"))  # pandas' version picks the unit


# Bad input, and the class of error that it gets.

REFUSED = {
    "not a pandas object": lambda: pdcal.calendarize([1, 2]).to("Y"),
    "no time": lambda: pd.Series([1.0, 2.0]).calendarize.to("Y"),
    "an unknown column": lambda: firms().calendarize(values="profit", by="firm").to("Y"),
    "an unknown key": lambda: firms().calendarize(by="sector").to("Y"),
    "an unknown kind": lambda: years().calendarize(kind="wrong").to("Y"),
    "an unknown side": lambda: bills().calendarize(closed="wrong").to("M"),
    "a negative alterability": lambda: years().calendarize(alterability=-1).to("Y"),
    "a negative snap": lambda: bills().calendarize(snap=-1).to("M"),
    "a label without a calendar": lambda: pd.Series({"FY23": 1, "FY24": 2}).calendarize.to("Y"),
    "an ambiguous date": lambda: rows(("02/03/2024", "04/05/2024", 90)).calendarize.to("M"),
    "an impossible date": lambda: rows(("2024-01-01", "2024-02-31", 90)).calendarize.to("M"),
    "an end before its start": lambda: rows(("2024-03-01", "2024-01-31", 90)).calendarize.to("M", errors="raise"),
    "an infinite value": lambda: (years() * np.inf).calendarize.to("Y"),
    "words for values": lambda: firms().calendarize(values="firm").to("Y"),
    "keys that differ in case": lambda: firms().assign(firm=list("aaAAAA")).calendarize(by="firm").to("Y"),
    "a conflict": lambda: halves_that_miss_their_year().calendarize.to("Q"),
    "a conflict in spite of vintages": lambda: filings().calendarize(vintage="filed").to("Q", conflicts="raise"),
    "an option in the description": lambda: years().calendarize(method="log"),
    "a description among the options": lambda: years().calendarize.to("Y", kind="stock"),
    **{
        f"an unknown {name}": lambda name=name: years().calendarize.to(**{"target": "Y", name: "wrong"})
        for name in ("target", "method", "pattern", "grid", "incomplete", "min_coverage", "nonnegative", "forecast")
    },
    "an unknown rule for conflicts": lambda: years().calendarize.to("Y", conflicts="wrong"),
    "an unknown rule for errors": lambda: years().calendarize.to("Y", errors="wrong"),
    "a class for a method": lambda: years().calendarize.to("Y", method=pdcal.Denton),
    "a grid that is too coarse": lambda: bills().calendarize.to("M", grid="Q"),
    "a pattern that is too short": lambda: years().calendarize.to("Y", pattern=months(24)),
    "the logarithm of a loss": lambda: (years() - 500).calendarize.to("Y", method="log"),
    "a loss with a bound at 0": lambda: (years() - 500).calendarize.to("Y", nonnegative=True),
    "a model of months for bills": lambda: bills().calendarize.to("M", method="arima"),
    "a rho above 1": lambda: pdcal.Denton(rho=2),
    "second differences that fade": lambda: pdcal.Denton(rho=0.5, order=2),
    "an unknown bias": lambda: pdcal.Denton(bias="wrong"),
    "a window of 0": lambda: pdcal.LogDenton(window=0),
    "unknown residuals": lambda: pdcal.Regression(indicator(), residuals="wrong"),
    "an order of two numbers": lambda: pdcal.Arima(order=(1, 1)),
    "an unknown regressor": lambda: by_arima(airline(regressors="wrong")),
    "a negative memory": lambda: pdcal.TrendForecast(memory=-1),
    "no steps": lambda: pdcal.SeasonalForecast(steps=0),
    "a term of three factors": lambda: pdcal.SeasonalTerm([1, 2, 3]),
    "five seasonal factors": lambda: pdcal.SeasonalPattern([1] * 5),
    "a short history": lambda: pdcal.SeasonalPattern.fit(months(6)),
    "six weekdays": lambda: pdcal.DailyPattern([1] * 6),
    "an unknown country": lambda: pdcal.DailyPattern(holidays="Atlantis"),
    "an unknown event": lambda: pdcal.DailyPattern(events={"wrong": {0: 1}}),
    "days in reverse": lambda: pdcal.DailyPattern().to_series("2024-02", "2024-01"),
    "peers in one phase": lambda: peers().query("firm == 0").calendarize(by=["industry", "firm"]).seasonal_pattern(),
    "an unknown group": lambda: grouped()["wrong"],
    "the days of a grouped pattern": lambda: grouped().to_series("2024", "2024"),
    "an unknown month": lambda: pdcal.FiscalCalendar("wrong"),
    "an unknown way to name years": lambda: pdcal.FiscalCalendar("MAR", "wrong"),
    "an unknown rule for the year's end": lambda: pdcal.FiscalCalendar.weekly("JAN", rule="wrong"),
    "weeks that make no year": lambda: pdcal.FiscalCalendar.weekly("JAN", weeks=(5, 5, 5)),
    "twelve months to no date": lambda: pdcal.last_twelve_months("wrong"),
    "a level of 95": lambda: small_fit().table(95),
    "the covariance of several series": lambda: panel_fit().covariance(),
    "a plot of an unknown series": lambda: panel_fit().plot(series="wrong"),
    "too few axes": lambda: panel_fit().plot(new_axes(2)),
    "diagnostics without a model": lambda: small_fit().diagnostics(),
    "an even Henderson filter": lambda: months().calendarize.seasonal_adjust(henderson=12),
    "an unknown model of trading days": lambda: months().calendarize.trading_day("wrong"),
    "an unknown procedure": lambda: months().calendarize.trading_day(procedure="wrong"),
    "trading days of one year": lambda: months(12).calendarize.trading_day(),
    "an unknown plot": lambda: nova_scotia().plot("wrong"),
    "pandas for Dask": lambda: pdcal.dask.calendarize(firms()),
    "an array on Dask": lambda: lazy(firms()).calendarize(by=firms()["firm"].to_numpy()),
    "fit on Dask": lambda: lazy(firms()).calendarize.fit("Y"),
    "seasonal_adjust on Dask": lambda: lazy(firms()).calendarize.seasonal_adjust(),
    "seasonal_pattern on Dask": lambda: lazy(firms()).calendarize.seasonal_pattern(),
    "trading_day on Dask": lambda: lazy(firms()).calendarize.trading_day(),
}
MISSPELLED = {
    "in the description": lambda: years().calendarize(wrong=1),
    "among the options": lambda: years().calendarize.to("Y", wrong=1),
    "in the description on Dask": lambda: lazy(firms()).calendarize(wrong=1),
    "among the options on Dask": lambda: lazy(firms()).calendarize(by="firm").to("Y", wrong=1),
}


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@pytest.mark.parametrize("name", REFUSED)
def test_bad_input_is_still_refused(name):
    with pytest.raises(pdcal.CalendarizeError):
        REFUSED[name]()


@pytest.mark.parametrize("name", MISSPELLED)
def test_an_unknown_keyword_is_still_a_type_error(name):
    with pytest.raises(TypeError):
        MISSPELLED[name]()


# The release's surface. A call lists its arguments, with "*" before those that go by name only.

DESCRIPTION = "values by start end days period calendar year_end closed kind vintage alterability date_format snap"
OPTIONS = "method pattern grid incomplete min_coverage nonnegative forecast conflicts errors"
VERBS = {"to": f"target * {OPTIONS}"} | {f"to_calendar_{unit}": f"* {OPTIONS}" for unit in ("year", "quarter", "month")}
DAILY = {"to_series": "start end", "plot": "ax * start end"}
CALLS = {
    "pdcal": {
        "calendarize": f"obj * {DESCRIPTION}",
        "Denton": "power rho order bias window",
        "LogDenton": "window",
        "Regression": "indicators residuals rho intercept",
        "Arima": "order seasonal_order log regressors params * progress",
        "TrendForecast": "memory damping steps",
        "SeasonalForecast": "phi seasonal_phi steps",
        "SeasonalTerm": "seasonal months",
        "SeasonalPattern": "factors * per_day",
        "DailyPattern": "weekdays holidays holiday_weight make_up events * categories",
        "FiscalCalendar": "year_end named_by",
        "last_twelve_months": "dates",
        "next_twelve_months": "dates",
    },
    "pdcal.datasets": dict.fromkeys(DATASETS, ""),
    "pdcal.dask": {"calendarize": f"frame * {DESCRIPTION}"},
    "Calendarizer": VERBS
    | {
        "fit": f"target * {OPTIONS}",
        "seasonal_pattern": "within",
        "seasonal_adjust": "method henderson * seasonal grid conflicts errors",
        "trading_day": "model irregular * procedure outliers",
    },
    "DaskCalendarizer": VERBS | dict.fromkeys(["fit", "seasonal_pattern", "seasonal_adjust", "trading_day"], ""),
    "Calendarization": {
        "table": "level",
        "weights": "",
        "revisions": "",
        "covariance": "* series column",
        "diagnostics": "* series column lags",
        "summary": "",
        "plot": "ax * series column level",
        "plot_revisions": "ax * series column periods",
    },
    "Diagnostics": {"plot": "ax"},
    "SeasonalAdjustment": {"table": "", "summary": "", "plot": "ax * series column"},
    "TradingDay": {"pattern": "", "spectrum": "", "summary": "", "plot": "what * ax filtered"},
    "SeasonalPattern": {"fit": "history", "to_series": "start end", "plot": "ax"},
    "DailyPattern": DAILY | {"fit": "history holidays * categories season", "business_days": "holidays * categories"},
    "a product of patterns": DAILY,
    "a trading-day pattern": DAILY,
    "a grouped pattern": {"to_series": "start end", "plot": "ax"},
    "FiscalCalendar": {
        "weekly": "year_end weekday rule weeks extra_week_in * named_by periods_per_quarter",
        **dict.fromkeys(["nrf", "iso", "mmwr"], ""),
        **dict.fromkeys(["years", "quarters", "periods", "weeks"], "first last"),
    },
}
ATTRIBUTES = {
    "pdcal": "Calendarizer Calendarization Diagnostics SeasonalAdjustment TradingDay CalendarizeError "
    "CalendarizeWarning datasets",
    "pdcal.dask": "DaskCalendarizer",
    "Calendarization": "estimates interpolated params problems spans",
    "Diagnostics": "residuals autocorrelations ljung_box",
    "SeasonalAdjustment": "params",
    "TradingDay": "model ratio coefficients std_errors filtered_coefficients filtered_std_errors effects factors "
    "adjusted outliers models p_fixed",
    "SeasonalPattern": "factors per_day",
    "a product of patterns": "left right",
    "a grouped pattern": "factors",
    "FiscalCalendar": "year_end named_by",
    "Denton": "power rho order bias window",
    "LogDenton": "window",
    "Regression": "indicators residuals rho intercept",
    "Arima": "order seasonal_order log regressors params progress",
    "TrendForecast": "memory damping steps",
    "SeasonalForecast": "phi seasonal_phi steps",
    "SeasonalTerm": "seasonal months",
}
OWNERS = {
    "pdcal": lambda: pdcal,
    "pdcal.datasets": lambda: pdcal.datasets,
    "pdcal.dask": lambda: pdcal.dask,
    "Calendarizer": lambda: years().calendarize(),
    "DaskCalendarizer": lambda: lazy(firms()).calendarize(by="firm"),
    "Calendarization": small_fit,
    "Diagnostics": lambda: months().calendarize.fit("M", method=airline()).diagnostics(),
    "SeasonalAdjustment": lambda: months().calendarize.seasonal_adjust(airline()),
    "TradingDay": nova_scotia,
    "SeasonalPattern": lambda: pdcal.SeasonalPattern(SEASON),
    "DailyPattern": pdcal.DailyPattern,
    "a product of patterns": lambda: pdcal.DailyPattern() * pdcal.SeasonalPattern(SEASON),
    "a trading-day pattern": lambda: nova_scotia().pattern(),
    "a grouped pattern": grouped,
    "FiscalCalendar": pdcal.FiscalCalendar.nrf,
    "Denton": pdcal.Denton,
    "LogDenton": pdcal.LogDenton,
    "Regression": lambda: pdcal.Regression(indicator()),
    "Arima": pdcal.Arima,
    "TrendForecast": pdcal.TrendForecast,
    "SeasonalForecast": pdcal.SeasonalForecast,
    "SeasonalTerm": lambda: pdcal.SeasonalTerm(SEASON),
}


@functools.cache
def words_in_the_programs():
    """The attributes, keywords and quoted words of this file, down to the list of the surface."""
    source = Path(__file__).read_text("utf-8").split("\n# The release's surface.")[0]
    words = set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Attribute(attr=word) | ast.keyword(arg=word):
                words.add(word)
            case ast.Constant(value=str(text)) if "." not in text:  # not a docstring
                words.update(text.split())
    return words


@pytest.mark.filterwarnings("ignore::pdcal.CalendarizeWarning")
@pytest.mark.parametrize("owner", sorted({*CALLS, *ATTRIBUTES}))
def test_the_surface_is_still_there_and_the_programs_name_all_of_it(owner):
    thing, calls = OWNERS[owner](), CALLS.get(owner, {})
    names = [*calls, *ATTRIBUTES.get(owner, "").split()]
    assert [name for name in names if not hasattr(thing, name)] == []
    assert not inspect.ismodule(thing) or set(names) <= set(thing.__all__)
    for name, arguments in calls.items():
        positional, _, by_name_only = (part.split() for part in arguments.partition("*"))
        signature = inspect.signature(getattr(thing, name))
        assert list(signature.parameters)[: len(positional)] == positional, name
        signature.bind(*positional, **dict.fromkeys(by_name_only))
        signature.bind(**dict.fromkeys(positional + by_name_only))
        names += positional + by_name_only
    assert set(names) - words_in_the_programs() == set()


# Writing results down, and comparing them.


def brief(values, limit=12):
    """A short list in full. Of a long one, its length, a sample, and a checksum that every item and its place move."""
    values = [plain(value) for value in values]
    if len(values) <= limit:
        return values
    if all(isinstance(value, int | float | None) for value in values):
        roots = np.sqrt(np.arange(1, len(values) + 1))
        numbers = np.array(values, dtype=float)
        checksum = {"missing": int(np.isnan(numbers).sum()), "weighted": plain(np.nansum(roots * abs(numbers)))}
    else:
        checksum = {"crc": zlib.crc32(json.dumps(values).encode())}
    return {"length": len(values), "sample": [values[0], values[len(values) // 2], values[-1]]} | checksum


def column(values):
    """The dtype and the values. Text is objects in pandas 2 and strings in pandas 3, which count as the same."""
    dtype = str(values.dtype)
    return ["object" if dtype in ("str", "string") else dtype, brief(values)]


def plain(value):
    """A result as JSON holds it."""
    match value:
        case pd.DataFrame():
            return plain(by_name(value) | {"columns": value.columns})
        case pd.Series():
            return {"name": plain(value.name), "index": plain(value.index), "values": column(value)}
        case pd.Index():
            levels = [value.get_level_values(level) for level in range(value.nlevels)]
            frequency = [value.freqstr] if isinstance(value, pd.DatetimeIndex) else []
            return [[plain(level.name), *column(level), *frequency] for level in levels]
        case dict():
            return {key: plain(item) for key, item in value.items()}
        case list() | tuple() | np.ndarray():
            return [plain(item) for item in value]
        case pd.Interval():
            return f"{plain(value.left)}/{plain(value.right)}"
        case _ if pd.isna(value):
            return None
        case pd.Timestamp() | pd.Period():
            return str(value).removesuffix(" 00:00:00")
        case np.generic():
            return plain(value.item())
        case float():
            return float(f"{value:.11g}")
        case str() | int():
            return value
    raise TypeError(f"a {type(value).__name__} cannot be recorded")


def differences(found, recorded, tolerance, where="", scale=0):
    """Where a result departs from its record. Keys that are not in the record are free, and so are extra artists."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, item in recorded.items():
            if key not in found:
                yield f"{where}/{key} is missing"
            elif key == "at least":
                lost = (one for one in item if all(any(differences(other, one, tolerance)) for other in found[key]))
                yield from (f"{where} lacks {one}" for one in lost)
            else:
                yield from differences(found[key], item, tolerance, f"{where}/{key}")
    elif isinstance(recorded, list) and isinstance(found, list) and len(found) == len(recorded):
        largest = max((abs(item) for item in recorded if isinstance(item, float)), default=0)
        for place, pair in enumerate(zip(found, recorded, strict=True)):
            yield from differences(*pair, tolerance, f"{where}/{place}", largest)
    elif isinstance(recorded, float) and isinstance(found, float):
        if found != pytest.approx(recorded, rel=tolerance, abs=max(tolerance * scale, 1e-12)):
            yield f"{where} is {found}, and was {recorded}"
    elif found != recorded:
        yield f"{where} is {found!r}, and was {recorded!r}"


def run(name):
    """A program's result, and that it warns, if it does. Any warning but pdcal's own is an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", pdcal.CalendarizeWarning)
        result = plain(PROGRAMS[name][0]())
    return {"result": result} | ({"warns": True} if caught else {})


@functools.cache
def read_record():
    return json.loads(RECORD.read_text("utf-8"))


# The release had no standard errors for these methods, and gave NaN. Every figure that it did give must stand.
GAINED_ERRORS = {"nonlinear_method[log]", "nonlinear_method[growth]", "log_denton"}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_gives_what_it_gave(name):
    assert name in read_record(), "This program has no result yet. Record it: python -m tests.test_released"
    found = list(differences(run(name), read_record()[name], PROGRAMS[name][1]))
    if name in GAINED_ERRORS:
        found = [line for line in found if not line.endswith("and was None")]
    assert not found, "\n".join(found)


def test_no_recorded_program_was_removed():
    assert read_record().keys() - PROGRAMS.keys() == set()


def record_missing_programs():
    plt.switch_backend("agg")
    results = dict(read_record())
    for name in PROGRAMS:
        if name not in results:
            results[name] = run(name)
            plt.close("all")
            print("recorded", name)
    lines = [f"{json.dumps(name)}:{json.dumps(result, separators=(',', ':'))}" for name, result in results.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record_missing_programs()
