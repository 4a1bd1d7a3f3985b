"""Refusals of methods, patterns, forecasts, totals, the other verbs and Dask, each with its cures.

The tables are level, so any method that works gives level figures.
"""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

import pdcal
import pdcal.dask
from pdcal import Arima, DailyPattern, DegreeDays, Denton, Regression, SeasonalTerm, TrendForecast
from tests.cures.cases import BILLS, FEB, JAN, MAR, NAN, TEN_A_DAY, case, rows, series, to

MONTHS = pd.period_range("2021-01", periods=48, freq="M")
YEARS, QUARTERS, LEVEL = series([1200.0] * 3), series([300.0] * 12, "2021Q1", "Q"), [100] * 36
FLAT = pd.Series(100.0, MONTHS)
WIGGLY = FLAT + np.random.default_rng(0).normal(size=48)
CLOSED = FLAT.where(MONTHS.year != 2021, 0)


def by(method, table=YEARS, target="M", description=(), **options):
    return to(target, table, {"method": method, **options}, **dict(description))


crossed = rows(("2023-01-01", "2023-09-30", 900), ("2023-04-01", "2023-06-30", 300))
loss, june = series([1200.0, -120, 1200]), series([120.0, 240], freq="Y-JUN")
over = pd.Series({"9M23": 330, "FY23": 300})
DECEMBER = {"year_end": "DEC"}
SIMPLE = Arima((0, 1, 0), (0, 0, 0))
METHODS = [
    case("too_few_for_arima", by("arima", WIGGLY[:14]), WIGGLY[:14], by(SIMPLE, WIGGLY[:14])),
    case(
        "too_coarse_for_arima",
        by("arima", series([300.0] * 24, "2021Q1", "Q")),
        LEVEL,
        by("auto", QUARTERS, pattern=FLAT),
    ),
    case("regressor_absorbed", by(Arima(regressors="AO2030-01"), WIGGLY), WIGGLY, by(Arima(), WIGGLY)),
    case(
        "no_calibration_factor",
        by(Denton(power=0, bias="calibrate"), pattern=FLAT * 0),
        LEVEL,
        by(Denton(power=0, bias="calibrate"), pattern=FLAT * 0 + 1),
        by(Denton(power=0), pattern=FLAT * 0),
    ),
    case(
        "grid_too_large",
        by("log", series([1.0] * 1500, "1000"), "Y", grid="D"),
        [1] * 1500,
        by("log", series([1.0] * 1500, "1000"), "Y", grid="M"),
    ),
    case(
        "seasonal_term_needs_positive",
        by("proportional", pattern=FLAT - 200, forecast=SeasonalTerm([1] * 12)),
        LEVEL,
        by("proportional", pattern=FLAT, forecast=SeasonalTerm([1] * 12)),
    ),
    case(
        "bias_unknown",
        by(Denton(bias="estimate", rho=0.9), series([1200.0, -1200]), "Y", pattern=FLAT * np.resize([1, -1], 48)),
        [1200, -1200],
        by(Denton(bias=1, rho=0.9), series([1200.0, -1200]), "Y", pattern=FLAT),
        by(Denton(bias=None, rho=0.9), series([1200.0, -1200]), "Y", pattern=FLAT),
    ),
    case("no_trend", by(Denton(order=2), crossed), [100] * 9, by(Denton(order=1), crossed)),
    case(
        "indicators_not_identified",
        by(Regression([WIGGLY.rename("a"), 2 * WIGGLY.rename("b")]), QUARTERS),
        LEVEL,
        by(Regression(WIGGLY), QUARTERS),
    ),
    case(
        "too_few_spans",
        by(Regression([WIGGLY.rename("a"), WIGGLY.rename("b") ** 2])),
        LEVEL,
        by(Regression(WIGGLY)),
        by("auto", pattern=FLAT),
    ),
    case("sigma_too_large", by(Denton(sigma=13.5), pattern=FLAT), LEVEL, by(Denton(sigma=0.135), pattern=FLAT)),
    case(
        "two_rows_for_a_year",
        by(pdcal.Nearest("MAR"), QUARTERS, "Y"),
        [1200] * 3,
        by(pdcal.Nearest("MAR"), YEARS, "Y"),
        by(pdcal.Nearest(), QUARTERS, "Y"),
    ),
    case(
        "value_on_closed_days",
        by("proportional", pattern=CLOSED),
        [1200] * 3,
        by("proportional", target="Y", pattern=CLOSED + 1),
        by("additive", target="Y", pattern=CLOSED),
    ),
    case(
        "all_days_closed",
        by("proportional", YEARS * 0, pattern=FLAT * 0),
        [0] * 36,
        by("proportional", YEARS * 0, pattern=FLAT),
        by("additive", YEARS * 0, pattern=FLAT * 0),
    ),
    case("too_extreme", by(Denton(sigma=1), YEARS * 1e200), LEVEL, by(Denton(sigma=1), YEARS * 1e200 * 1e-200)),
    case("model_takes_exact", by("structural", description={"relative_error": 0.1}), LEVEL, by("structural")),
    case("not_positive", by("log", loss, "Y"), loss, by("proportional", loss, "Y")),
    case(
        "no_positive_series",
        by(
            "log",
            rows(("2023-01-01", "2023-06-30", 1), ("2023-04-01", "2023-09-30", 100), ("2023-06-01", "2023-12-31", 1)),
            description={"overlap": "same"},
        ),
        [1],
        by(
            "proportional",
            rows(("2023-01-01", "2023-06-30", 1), ("2023-04-01", "2023-09-30", 100), ("2023-06-01", "2023-12-31", 1)),
            pdcal.FiscalCalendar("DEC")
            .quarters(2023)[:0]
            .append(
                pd.IntervalIndex.from_tuples([(pd.Timestamp("2023-01-01"), pd.Timestamp("2023-06-30"))], closed="both")
            ),
            {"overlap": "same"},
            nonnegative=False,
        ),
    ),
    case("negative_pattern", by("structural", pattern=FLAT - 200), LEVEL, by("additive", pattern=FLAT - 200)),
    case(
        "cannot_stay_above_zero",
        by("prorata", over, "Q", DECEMBER, nonnegative=True),
        [110, 110, 110, -30],
        by("prorata", over, "Q", DECEMBER),
    ),
    case(
        "off_the_grid",
        by("prorata", BILLS, grid="Q", target="Q"),
        [910],
        by("prorata", BILLS, "Q"),
        by("prorata", BILLS, "Q", grid="D"),
    ),
    case("method_refuses_kind", by("spline"), LEVEL, by("proportional")),
]

bills = rows(*((day, day + pd.Timedelta(days=49), 500) for day in pd.date_range("2021-01-01", periods=20, freq="50D")))
uneven = pd.concat([series([100.0] * 12, "2021-01", "M"), YEARS[1:]])
with_parts = pd.concat([YEARS[:2], FLAT[12:25]])
SEASON = [1] * 11 + [3]
FORECASTS = [
    case(
        "forecast_of_unlike_spans",
        by("auto", uneven, forecast=Arima()),
        LEVEL,
        by("auto", uneven, forecast="auto"),
        by("auto", uneven, forecast=pdcal.SeasonalForecast()),
    ),
    case(
        "forecast_needs_positive",
        by("auto", loss, "Y", forecast=Arima(log=True)),
        loss,
        by("auto", loss, "Y", forecast=Arima()),
    ),
    case(
        "forecast_without_rhythm",
        by("auto", bills, "Y", forecast=Arima()),
        [3650] * 2,
        by("auto", bills, "Y", forecast=Arima(seasonal_order=(0, 0, 0))),
        by("auto", bills, "Y", forecast="auto"),
    ),
    case(
        "growth_never_seen",
        by("auto", target="Y", forecast=TrendForecast(growth=3)),
        [1200] * 3,
        by("auto", target="Y", forecast=TrendForecast(growth=0.03)),
    ),
    case(
        "growth_of_parts",
        by("auto", with_parts, forecast=TrendForecast(growth=0)),
        LEVEL[:25],
        by("auto", with_parts, forecast=YEARS[2:]),
        by("auto", with_parts, forecast=FLAT[25:26]),
    ),
    case(
        "season_counted_twice",
        by("auto", QUARTERS, "Y", pattern=pdcal.SeasonalPattern(SEASON), forecast=SeasonalTerm(SEASON)),
        [1200] * 3,
        by("auto", QUARTERS, "Y", pattern=pdcal.SeasonalPattern(SEASON)),
        by("auto", QUARTERS, "Y", pattern=pdcal.SeasonalPattern(SEASON), forecast=SeasonalTerm([1] * 12)),
    ),
]

ADD = {"overlap": "add"}
costs = rows((*JAN, 310, 31), (*FEB, 290, 29), (*MAR, NAN, 31), columns=("kwh", "cost"))
sunday = rows((*JAN, 310), ("2024-01-07", "2024-01-07", -5))
credit = rows((*JAN, 310), ("2024-01-20", "2024-01-20", -50))
SHOP = DailyPattern([1] * 6 + [0])
frozen = pd.concat([FLAT[:35], series([1200.0, 1200, 1176])])
dipping, leaping = FLAT.mask(MONTHS == "2022-06", -50), FLAT.mask(MONTHS == "2024-12", 1000)
EXTRAPOLATE = {"incomplete": "extrapolate"}
PATTERNS = [
    case(
        "amount_on_closed_days",
        by("prorata", sunday, description=ADD, pattern=SHOP),
        [305],
        by("prorata", sunday, description=ADD, pattern=DailyPattern([2] * 6 + [1])),
    ),
    case(
        "credit_below_zero",
        by("prorata", credit, description=ADD, nonnegative=True),
        [260],
        by("prorata", credit, description=ADD),
    ),
    case(
        "two_easters",
        lambda: DailyPattern(holidays="LB", events={"Easter": {0: 9}}),
        [9, 1],
        lambda: DailyPattern(holidays="LB", holiday_weight=1, events={"Western Easter": {0: 9}}).to_series(
            "2024", "2024"
        )[["2024-03-31", "2024-05-05"]],
        lambda: DailyPattern(holidays="LB", holiday_weight=1, events={"Orthodox Easter": {0: 9}}).to_series(
            "2024", "2024"
        )[["2024-05-05", "2024-03-31"]],
    ),
    case(
        "holidays_unknown",
        lambda: DailyPattern(holidays="MU").to_series("2040-11-03", "2040-11-04"),
        [1, 0],
        lambda: DailyPattern(holidays=["MU", "2040-11-04"]).to_series("2040-11-03", "2040-11-04"),
    ),
    case(
        "pattern_too_short",
        by("auto", pattern=FLAT[:24]),
        LEVEL,
        by("auto", pattern=FLAT),
        (by("auto", YEARS[:2], pattern=FLAT[:24]), LEVEL[:24]),
    ),
    case(
        "indicator_leaps",
        by("auto", pattern=leaping, **EXTRAPOLATE),
        [100] * 48,
        by("auto", pattern=FLAT, **EXTRAPOLATE),
    ),
    case(
        "no_indicator",
        by("auto", **EXTRAPOLATE),
        [100] * 48,
        by("auto", pattern=FLAT, **EXTRAPOLATE),
        by("auto", target=MONTHS, incomplete="estimate"),
    ),
    case(
        "pattern_column_too_short",
        by("prorata", costs, pattern={"cost": "kwh"}, grid="D"),
        [310, 31, 290, 29, 310, 31],
        by("prorata", costs.fillna(310), pattern={"cost": "kwh"}, grid="D"),
        (by("prorata", costs, pattern={"cost": None}), [310, 31, 290, 29, NAN, 31]),
    ),
    case(
        "catch_up_carried_on",
        by("auto", frozen, pattern=FLAT, **EXTRAPOLATE),
        [100] * 48,
        by("auto", YEARS, pattern=FLAT, **EXTRAPOLATE),
    ),
    case(
        "pattern_changes_sign",
        by("auto", pattern=dipping),
        [1200] * 3,
        by("additive", target="Y", pattern=dipping),
        by("proportional", target="Y", pattern=dipping, nonnegative=False),
        by(Regression(dipping), target="Y"),
        by("auto", target="Y", pattern=FLAT),
    ),
]

DAYS = pd.date_range("2023-01-01", "2023-12-31")
CELSIUS = pd.Series(11 - 9 * np.cos(np.arange(365) / 58), DAYS)
USE = (5 + 2 * (14 - CELSIUS).clip(lower=0)).groupby(DAYS.to_period("M")).sum()
WINTER = (CELSIUS * 1.8 + 32)[:"2023-02"].clip(upper=44)
meters = pd.concat({"a": USE, "b": USE}, names=["id"])
holed = CELSIUS.drop(DAYS[40:60])
priced = pd.DataFrame({"kwh": USE, "price": 0.1})
WEATHER_MODEL = DegreeDays(CELSIUS, heating=14, cooling=None)


def predicted(use, weather=CELSIUS, target="Y", method=WEATHER_MODEL, **description):
    return lambda: use.calendarize(**description).fit("M", method=method).predict(weather, target)


TWO_YEARS = pd.concat([CELSIUS, CELSIUS.shift(365, "D")])
DEMAND = 5 + 2 * (14 - TWO_YEARS).clip(lower=0)
HALVED, HALF = DEMAND["2024"] / 2, [USE.sum() / 2]
BY_DAYS, BY_MONTHS = (
    DegreeDays(TWO_YEARS, 14, None),
    Regression(DEMAND.groupby(DEMAND.index.to_period("M")).sum(), rho=0),
)


def saved(before=USE, after=HALVED, description=(), method=BY_DAYS, **options):
    return lambda: (
        before.calendarize(**dict(description)).fit("M", method=method, **options).savings(after.calendarize)["saved"]
    )


WEATHER = [
    case("short_baseline", saved(USE[:8]), HALF, saved()),
    case("break_in_baseline", saved(USE.mask(USE.index < "2023-07", 3 * USE)), HALF, saved()),
    case("no_baseline", saved(description={"estimated": True}), HALF, saved()),
    case("no_later_bills", saved(after=pd.DataFrame({"gas": USE, "oil": USE})), HALF, saved()),
    case("later_overlaps_baseline", saved(after=USE), HALF, saved()),
    case(
        "later_off_the_grid",
        saved(after=HALVED[:31], method=BY_MONTHS),
        [USE.iloc[0] / 2],
        saved(after=HALVED[:31], method=BY_MONTHS, grid="D"),
    ),
    case(
        "no_station",
        lambda: meters.calendarize.to("M", method=DegreeDays(pd.concat({"a": CELSIUS}, names=["id"]))),
        [*USE, *USE],
        lambda: meters.calendarize.to("M", method=DegreeDays(pd.concat({"a": CELSIUS, "b": CELSIUS}, names=["id"]))),
    ),
    case("hole_in_temperatures", by(DegreeDays(holed), USE), USE, by(WEATHER_MODEL, USE)),
    case(
        "temperature_unit",
        lambda: DegreeDays(WINTER),
        USE[:2],
        by(DegreeDays(WINTER, heating=None, cooling=None, unit="F"), USE[:2]),
        by(DegreeDays(WINTER, heating=None, cooling=None, unit="C"), USE[:2]),
    ),
    case("temperatures_in_other_unit", predicted(USE, CELSIUS * 1.8 + 32), [USE.sum()], predicted(USE)),
    case(
        "prediction_of_a_ratio",
        predicted(priced, per={"price": "kwh"}),
        [USE.sum()],
        predicted(priced, method={"kwh": WEATHER_MODEL}, per={"price": "kwh"}),
    ),
    case("no_actual_row", predicted(USE, target="LTM", estimated=True), [USE.sum()], predicted(USE, estimated=True)),
    case("indicators_cover_no_period", predicted(USE, CELSIUS[:59]), USE[:2], predicted(USE, CELSIUS[:59], "M")),
    case(
        "bends_the_line",
        predicted(USE.mask(USE.index == "2023-02", USE * 10)),
        [USE.sum()],
        predicted(USE),
        predicted(USE.drop(USE.index[1])),
    ),
    case(
        "weather_not_in_baseline",
        predicted(USE[5:9]),
        [USE.sum()],
        predicted(USE),
        (predicted(USE[5:9], CELSIUS["2023-07"], "M"), USE[6:7]),
    ),
]

parts = pd.DataFrame({"a": YEARS, "b": YEARS, "total": 2 * YEARS + [0, 240, 0]})
SUM = {"identities": "total = a + b"}
profits = pd.concat(
    [pd.DataFrame({"revenue": [1.0] * 6 + [9] * 6, "cost": 4.0}, MONTHS[:12]), series([12.0]).to_frame("profit")]
)
PROFIT = {"identities": "profit = revenue - cost"}
regions = (
    pd.DataFrame({"East": 50.0, "West": 40.0, "All": 90.0}, QUARTERS.index[:2]).rename_axis(columns="region").stack()
)
labelled = pd.DataFrame({"year": 2024, "sales": [10, 10, 30]}, pd.Index(["East", "West", "All"], name="region"))
ALL = {"totals": {"region": "All"}}
margins = pd.DataFrame({"revenue": loss, "margin": 0.1})
TOTALS = [
    case(
        "total_broken",
        by("auto", parts, "Y", **SUM),
        [1200, 1200, 2400] * 3,
        by("auto", parts.assign(total=2400.0), "Y", **SUM),
        (
            lambda: pdcal.rake(parts, **SUM).calendarize.to("Y", **SUM),
            [1200, 1200, 2400, 1320, 1320, 2640, 1200, 1200, 2400],
        ),
    ),
    case(
        "left_out_with_group",
        by("auto", parts, "Y", errors="skip", **SUM),
        [1200, 1200, 2400] * 3,
        by("auto", parts.assign(total=2400.0), "Y", **SUM),
    ),
    case(
        "total_cannot_hold",
        by("auto", profits, "HY", nonnegative=True, **PROFIT),
        [6, 24, -18, 54, 24, 30],
        by("auto", profits, "HY", nonnegative=False, **PROFIT),
    ),
    case(
        "part_absent",
        lambda: pdcal.rake(regions.drop(regions.index[1]), **ALL),
        regions,
        lambda: pdcal.rake(regions, **ALL),
        (lambda: pdcal.rake(regions[3:], **ALL), regions[3:]),
    ),
    case(
        "label_raked",
        lambda: pdcal.rake(labelled, **ALL),
        [15, 15, 30],
        lambda: pdcal.rake(labelled.set_index("year", append=True), **ALL),
    ),
    case(
        "denominator_has_no_result",
        by({"revenue": "log"}, margins, "Y", {"per": {"margin": "revenue"}}, errors="skip"),
        margins,
        by("auto", margins, "Y", {"per": {"margin": "revenue"}}),
    ),
]

LONG = pd.Series(
    100 + np.random.default_rng(1).normal(size=120).cumsum(), pd.period_range("2010-01", periods=120, freq="M")
)
FISCAL = LONG[1:-2].groupby(LONG.index[1:-2].asfreq("Q-JAN")).sum()
IN_DAYS = pdcal.datasets.trading_day_irregulars()["nova_scotia"]
days = pd.period_range(LONG.index[0].start_time, LONG.index[-1].end_time, freq="D")
daily = (LONG / LONG.index.days_in_month)[days.asfreq("M")].set_axis(days)


def adjusted(table, **options):
    return lambda: table.calendarize.seasonal_adjust(henderson=5, **options).table()["series"]


def weekdays(table, **options):
    """How many weekdays get a coefficient."""
    return lambda: [table.calendarize.trading_day("fixed", **options).coefficients.shape[-1]]


halves = pd.Series(
    np.diff(pd.date_range("2024-01-01", periods=9, freq="SMS")).astype("m8[D]").astype(float),
    pd.date_range("2024-01-01", periods=8, freq="SMS"),
)
VERBS = [
    case(
        "no_rate",
        to("M", BILLS, {"multiply_by": series([1.0, 1.0], "2024-01", "M")}),
        TEN_A_DAY,
        to("M", BILLS, {"multiply_by": series([1.0], "2024")}),
        (
            to(
                pd.period_range("2024-01", "2024-02", freq="M"),
                BILLS,
                {"multiply_by": series([1.0, 1.0], "2024-01", "M")},
            ),
            [310, 290],
        ),
    ),
    case("too_short_to_adjust", adjusted(LONG[1:5], method=SIMPLE, grid="Q"), LONG, adjusted(LONG)),
    case(
        "too_few_single_months",
        adjusted(FISCAL, grid="Q"),
        FISCAL,
        adjusted(FISCAL),
        (
            adjusted(FISCAL.calendarize.to("Q", method="prorata"), grid="Q"),
            (2 * FISCAL.to_numpy()[1:] + FISCAL.to_numpy()[:-1]) / 3,
        ),
    ),
    case(
        "trading_day_needs_positive",
        weekdays(IN_DAYS),
        [7],
        weekdays(IN_DAYS, irregular=True),
        weekdays(LONG.mask(LONG.index == "2015-01")),
    ),
    case("not_a_month", weekdays(daily), [7], weekdays(daily.calendarize.to_calendar_month())),
    case(
        "irregular_not_in_days",
        weekdays(100 * (1 + IN_DAYS / IN_DAYS.index.days_in_month), irregular=True),
        [7],
        weekdays(IN_DAYS, irregular=True),
        weekdays(LONG),
    ),
    case(
        "backtest_grid",
        lambda: halves.calendarize.backtest({"own": {"grid": "M"}}),
        [0, 0],
        lambda: halves.calendarize.backtest({"own": {"grid": "D", "method": "prorata"}})["error_percent"],
    ),
]

KEYED = BILLS.assign(id="a")


def lazily(table, **description):
    def call():
        lazy = dd.from_pandas(table, npartitions=2, sort=False).calendarize(**description).to("M", method="prorata")
        return lazy.compute(scheduler="synchronous").sort_values("period").iloc[:, -1]

    return call


across = pd.DataFrame({"id": ["a", "b"], "CY2024M01": [310, 310]})
texts = KEYED.assign(start=["01/01/2024", "01/02/2024", "01/03/2024"], end=["31/01/2024", "29/02/2024", "31/03/2024"])
numbered = pd.DataFrame({"id": "a", "fy": 2024, "n": [1, 2, 3], "kwh": TEN_A_DAY})
spare = KEYED.assign(kwh=["310", "290", "310"])
month_ends = KEYED[["id", "kwh"]].set_axis(pd.date_range("2024-01-31", periods=3, freq="ME"))
objects = KEYED[["id", "kwh"]].set_axis(pd.Index(month_ends.index.date, name="day"))
mixed = pd.DataFrame({"id": ["a", "b"], "period": [pd.Period("2024", "Y-MAR"), pd.Period("2024", "Y-JUN")], "v": 120})


def with_objects_kept():
    with dask.config.set({"dataframe.convert-string": False}):
        return lazily(mixed, by="id", values="v")()


DASK = [
    case(
        "labels_on_dask", lazily(mixed, by="id"), [10] * 24, with_objects_kept, lazily(mixed, by="id", year_end="JUN")
    ),
    case(
        "wide_on_dask",
        lazily(across, by="id"),
        [310, 310],
        to("M", across, by="id"),
        lazily(across.melt(id_vars=["id"], var_name="label"), by="id", period="label", values="value"),
    ),
    case(
        "index_may_be_time",
        lambda: dd.from_pandas(KEYED).map_partitions(lambda _: objects, meta=objects[:0]).calendarize(by="id"),
        TEN_A_DAY,
        lazily(objects, by="id", period="day"),
        lazily(objects, by="id", end="day"),
    ),
    case(
        "index_may_be_key",
        lazily(KEYED.set_index("id")),
        TEN_A_DAY,
        lazily(KEYED.set_index("id"), by="id"),
        lazily(KEYED.set_index("id"), by=[]),
    ),
    case("values_needed", lazily(spare.assign(cost=1), by="id"), TEN_A_DAY, lazily(spare, by="id", values="kwh")),
    case("dates_by_partition", lazily(texts, by="id"), TEN_A_DAY, lazily(texts, by="id", date_format="%d/%m/%Y")),
    case(
        "numbers_by_partition",
        lazily(numbered, by="id", period=["fy", "n"], **DECEMBER),
        TEN_A_DAY,
        lazily(numbered.rename(columns={"n": "fiscal_period"}), by="id", period=["fy", "fiscal_period"], **DECEMBER),
    ),
    case(
        "decimals_by_partition",
        lazily(KEYED.assign(kwh="1,310"), by="id", values="kwh"),
        [1310] * 3,
        lazily(KEYED.assign(kwh="1,310"), by="id", values="kwh", decimal="."),
        (lazily(KEYED.assign(kwh="1,310"), by="id", values="kwh", decimal=","), [1.31] * 3),
    ),
    case("frequency_on_dask", lazily(month_ends, by="id"), TEN_A_DAY, lazily(month_ends.to_period("M"), by="id")),
]

CASES = METHODS + FORECASTS + PATTERNS + WEATHER + TOTALS + VERBS + DASK
