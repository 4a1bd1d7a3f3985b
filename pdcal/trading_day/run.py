"""From a `Table` to a `TradingDay`: one monthly flow or stock is checked, fitted and labelled."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.adjustment.preliminary import FEWEST_MONTHS
from pdcal.calendars.days import month_of, month_start
from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import Bools, Floats, Ints, has_value
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.patterns.base import Pattern
from pdcal.reading.table import Table
from pdcal.resolve.table import resolve_table, start_log
from pdcal.trading_day.easter import EasterPattern
from pdcal.trading_day.fit import Fit, fit
from pdcal.trading_day.options import Options, OutliersLike, read_outliers
from pdcal.trading_day.pattern import TradingDayPattern
from pdcal.trading_day.regressors import regressors
from pdcal.trading_day.result import TradingDay
from pdcal.trading_day.spectrum import FREQUENCIES, parzen_spectrum

_DAY_COLUMNS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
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
    if table.kinds[0] not in ("flow", "stock", "opening"):
        raise CalendarizeError(
            f"trading_day takes a flow or a stock, not kind={table.kinds[0]!r}. Pass monthly totals, such as a "
            "daily mean times the days of its month."
        )


def _read_months(table: Table, raw: bool, log: Log) -> tuple[Ints, Floats]:
    """Every month from the first row to the last, with NaN for those that have no value."""
    spans, kind = table.spans, KINDS[table.kinds[0]]
    month = month_of(spans.start)
    is_a_month = (spans.start == month_start(month)) & (spans.stop == month_start(month + 1))
    wanted = "a calendar month"
    if kind.day:
        is_a_month |= (spans.length == 1) & kind.fits(spans, MONTH)
        wanted += f" or the {kind.day} day of one"
    reason = (
        f"it is not {wanted}, and trading_day takes monthly figures. Index them by a monthly PeriodIndex, "
        "or turn days into months with to_calendar_month()."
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


def _require_months(values: Floats, index: pd.PeriodIndex, listed: Bools | None, options: Options) -> None:
    missing = np.isnan(values)
    count = np.count_nonzero(~missing if listed is None else ~missing & ~listed)
    fewest = _FEWEST_RAW if options.raw else _FEWEST_IRREGULAR
    if count < fewest:
        raise CalendarizeError(
            f"trading_day needs at least {fewest} months with values, but has {count}. Give a longer series, or "
            "set the weights yourself with pdcal.DailyPattern."
        )
    if options.extremes and missing.any():
        raise CalendarizeError(
            f"extremes=True needs a value in every month, but {index[int(missing.argmax())]} has none "
            f"({missing.sum()} missing in all). Give a stretch without gaps, or leave extremes= out."
        )
    if options.extremes and len(values) < FEWEST_MONTHS:
        raise CalendarizeError(
            f"extremes=True needs at least {FEWEST_MONTHS} months, but there are {len(values)}. "
            "Give a longer series, or leave extremes= out."
        )


def _not_in_days(values: Floats) -> str:
    return (
        f"irregular=True takes an irregular in days, which lies around 0, but these values are all above 0 and lie "
        f"around {np.nanmedian(values):,.3g}. For an irregular I around 100 pass (I / 100 - 1) * days, and for one "
        "around 1 pass (I - 1) * days, where days is the length of each month. For a raw series leave irregular= out."
    )


def _models(fitted: Fit) -> pd.DataFrame:
    rows = []
    for one in fitted.estimates.values():
        loglik, sigma2 = one.run.likelihood()
        rows.append({"ratio": one.ratio, "sigma2": sigma2, "loglik": loglik, "aic": one.aic, "t": one.t, **one.steps})
    return pd.DataFrame(rows, pd.Index(list(fitted.estimates), name="model"))


def _spectrum(fitted: Fit) -> pd.DataFrame:
    columns = {"before": parzen_spectrum(fitted.y)}
    for name, coefficients in (("after", fitted.smoothed), ("after_filtered", fitted.filtered)):
        columns[name] = parzen_spectrum(fitted.y - coefficients.effect(fitted.design))
    return pd.DataFrame(columns, pd.Index(FREQUENCIES, name="frequency"))


def _pattern(first_month: int, coefficients: Floats, stock_day: str | None, easter: int | None) -> Pattern | None:
    """None for a stock with an Easter effect, whose path within April is not known."""
    weekdays = TradingDayPattern(first_month, coefficients[:, : len(_DAY_COLUMNS)])
    if easter is None:
        return weekdays
    return None if stock_day else weekdays * EasterPattern(easter, float(coefficients[-1, -1]))


def trading_day(table: Table, options: Options, outliers: OutliersLike) -> TradingDay:
    _check_shape(table)
    log, stock_day = start_log(table, skip=False), KINDS[table.kinds[0]].day
    months, values = _read_months(table, options.raw, log)
    index = MONTH.labels(months)
    listed = read_outliers(outliers, index)
    _require_months(values, index, listed, options)
    if not options.raw and np.nanmin(values) > 0:
        log.warnings.append(_not_in_days(values))
    calendar = regressors(months, stock_day, options.easter)
    fitted = fit(values, calendar, options, listed)

    in_days = fitted.smoothed.effect(calendar.columns)
    factors = (calendar.days + in_days) / (calendar.usual_days if options.raw else calendar.days)
    if options.raw and (factors <= 0).any():
        raise CalendarizeError(
            f"the weekday weights leave no activity in {index[int(factors.argmin())]}: the series is too erratic "
            "for them. Check its values, list its extreme months in outliers=, or pass model='fixed'."
        )
    effects = values - values / factors if options.raw else in_days
    log.warn()
    name = table.values.columns[0]
    columns = [*_DAY_COLUMNS, "easter"] if options.easter else _DAY_COLUMNS
    return TradingDay(
        model=fitted.model,
        ratio=fitted.estimates[fitted.model].ratio,
        coefficients=pd.DataFrame(fitted.smoothed.values, index, columns),
        std_errors=pd.DataFrame(fitted.smoothed.std_errors, index, columns),
        filtered_coefficients=pd.DataFrame(fitted.filtered.values, index, columns),
        filtered_std_errors=pd.DataFrame(fitted.filtered.std_errors, index, columns),
        effects=pd.Series(effects, index, name=name),
        factors=pd.Series(factors, index, name=name),
        adjusted=pd.Series(values - effects, index, name=name),
        irregular=pd.Series(fitted.irregular, index, name=name),
        outliers=index[fitted.outliers],
        models=_models(fitted),
        p_fixed=fitted.p_fixed,
        _options=options,
        _stock_day=stock_day,
        _pattern=_pattern(int(months[0]), fitted.smoothed.values, stock_day, options.easter),
        _spectrum=_spectrum(fitted),
    )
