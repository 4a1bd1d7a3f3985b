"""From a `Table` to a `TradingDay`: one monthly flow is checked, fitted and labelled."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.days import month_of, month_start
from pdcal.calendars.frequency import MONTH
from pdcal.calendars.weekdays import weekday_counts
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Bools, Floats, Ints, has_value
from pdcal.core.errors import CalendarizeError
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.reading.table import Table
from pdcal.resolve.table import resolve_table, start_log
from pdcal.trading_day.fit import ORDERS, Fit, fit
from pdcal.trading_day.pattern import TradingDayPattern
from pdcal.trading_day.result import TradingDay
from pdcal.trading_day.spectrum import FREQUENCIES, parzen_spectrum

ModelName: TypeAlias = Literal["auto", "fixed", "random_walk", "quadratic"]
OutliersLike: TypeAlias = Literal["auto", "none"] | Iterable[Any] | None

_DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_FEWEST_RAW, _FEWEST_IRREGULAR = 36, 24


def _check_shape(table: Table) -> None:
    if table.series_count > 1:
        raise CalendarizeError(
            f"trading_day takes one series, but there are {table.series_count}. Select one, or loop over a groupby."
        )
    if len(table.kinds) > 1:
        raise CalendarizeError(
            f"trading_day takes one column, but there are {len(table.kinds)}. "
            f"Choose one, as in calendarize(values={table.values.columns[0]!r})."
        )
    if table.kinds != ["flow"]:
        raise CalendarizeError(
            f"trading_day takes a flow, not kind={table.kinds[0]!r}. Pass monthly totals, such as a daily mean "
            "times the days of its month."
        )


def _read_months(table: Table, raw: bool, log: Log) -> tuple[Ints, Floats]:
    """Every month from the first row to the last, with NaN for those that have no value."""
    spans = table.spans
    month = month_of(spans.start)
    is_a_month = (spans.start == month_start(month)) & (spans.stop == month_start(month + 1))
    reason = (
        "it is not a calendar month, and trading_day takes monthly figures. Index them by a monthly PeriodIndex, "
        "or sum days to months with to_calendar_month()."
    )
    log.fail(Problem(reason, spans.row[has_value(spans.values) & ~is_a_month]))
    month = month[is_a_month]
    months = np.arange(month.min(), month.max() + 1) if len(month) else month

    values = np.full(len(months), np.nan)
    for resolved in resolve_table(table, MONTH, log, alterable=False):
        rows = resolved.spans
        values[months.searchsorted(rows.start)] = rows.values[:, 0]
        if raw:
            reason = (
                "the value is not above 0, and trading-day effects are multiplicative. Replace it with NaN to leave "
                "the month out; or, if the series is already an irregular in days, pass irregular=True."
            )
            log.fail(Problem(reason, rows.row[rows.values[:, 0] <= 0]))
    return months, values


def _read_outliers(given: object, index: pd.PeriodIndex) -> Bools | None:
    """The months to leave out, or None to find them by the rule."""
    if isinstance(given, str) and given == "auto":
        return None
    listed = np.zeros(len(index), dtype=bool)
    if given is None or (isinstance(given, str) and given == "none"):
        return listed
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise CalendarizeError(f"outliers={given!r} must be 'auto', 'none' or a list of months, such as ['2020-04'].")
    for entry in given:
        try:
            period: Any = pd.Period(entry) if isinstance(entry, str) else entry  # type: ignore[call-overload]
        except ValueError:
            period = None
        if isinstance(period, dt.date | np.datetime64):
            period = pd.Period(str(period)[:7], "M")
        if not isinstance(period, pd.Period) or period.asfreq("M", "start") != period.asfreq("M", "end"):
            raise CalendarizeError(f"outliers holds {entry!r}, which is not a month. Write it like '2020-04'.")
        found = index == period.asfreq("M")
        if not found.any():
            raise CalendarizeError(f"outliers holds {entry!r}, which is outside the series' months. Remove it.")
        listed |= found
    return listed


def _models(fitted: Fit) -> pd.DataFrame:
    rows = []
    for one in fitted.estimates.values():
        loglik, sigma2 = one.run.likelihood()
        rows.append({"ratio": one.ratio, "sigma2": sigma2, "loglik": loglik, "aic": one.aic, "t": one.t, **one.steps})
    return pd.DataFrame(rows, pd.Index(list(fitted.estimates), name="model"))


def _spectrum(fitted: Fit) -> pd.DataFrame:
    columns = {"before": parzen_spectrum(fitted.y)}
    for name, weekdays in (("after", fitted.smoothed), ("after_filtered", fitted.filtered)):
        columns[name] = parzen_spectrum(fitted.y - (fitted.design * weekdays.coefficients[:, :6]).sum(axis=1))
    return pd.DataFrame(columns, pd.Index(FREQUENCIES, name="frequency"))


def trading_day(table: Table, model: str, irregular: bool, procedure: str, outliers: OutliersLike) -> TradingDay:
    one_of("model", model, ["auto", *ORDERS])
    one_of("procedure", procedure, ["diffuse", "paper"])
    if not isinstance(irregular, bool | np.bool_):
        raise CalendarizeError(f"irregular={irregular!r} must be True or False. It says what the series itself is.")
    _check_shape(table)
    raw, log = not irregular, start_log(table, skip=False)
    months, values = _read_months(table, raw, log)
    index = MONTH.labels(months)
    listed = _read_outliers(outliers, index)
    count = np.count_nonzero(~np.isnan(values if listed is None else values[~listed]))
    fewest = _FEWEST_RAW if raw else _FEWEST_IRREGULAR
    if count < fewest:
        raise CalendarizeError(
            f"trading_day needs at least {fewest} months with values, but has {count}. Give a longer series, or "
            "set the weights yourself with pdcal.DailyPattern."
        )
    counts = weekday_counts(month_start(months), month_start(months + 1)).astype(float)
    fitted = fit(values, counts, model=model, raw=raw, procedure=procedure, outliers=listed)

    days, in_days = counts.sum(axis=1), (counts * fitted.smoothed.coefficients).sum(axis=1)  # eq. 2.1
    factors = (days + in_days) / (np.where(days < 30, 28.25, days) if raw else days)
    if raw and (factors <= 0).any():
        raise CalendarizeError(
            f"the weekday weights leave no activity in {index[int(factors.argmin())]}: the series is too erratic "
            "for them. Check its values, list its extreme months in outliers=, or pass model='fixed'."
        )
    effects = values - values / factors if raw else in_days
    log.warn()
    name = table.values.columns[0]
    return TradingDay(
        model=fitted.model,
        ratio=fitted.estimates[fitted.model].ratio,
        coefficients=pd.DataFrame(fitted.smoothed.coefficients, index, _DAYS),
        std_errors=pd.DataFrame(fitted.smoothed.std_errors, index, _DAYS),
        filtered_coefficients=pd.DataFrame(fitted.filtered.coefficients, index, _DAYS),
        filtered_std_errors=pd.DataFrame(fitted.filtered.std_errors, index, _DAYS),
        effects=pd.Series(effects, index, name=name),
        factors=pd.Series(factors, index, name=name),
        adjusted=pd.Series(values - effects, index, name=name),
        outliers=index[fitted.outliers],
        models=_models(fitted),
        p_fixed=fitted.p_fixed,
        _procedure=procedure,
        _pattern=TradingDayPattern(int(months[0]), fitted.smoothed.coefficients),
        _spectrum=_spectrum(fitted),
    )
