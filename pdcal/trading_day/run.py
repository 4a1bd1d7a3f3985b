"""From a `Rows` to a `TradingDay`: one monthly flow or stock is checked, fitted and labelled."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.adjustment.x11 import FEWEST_MONTHS
from pdcal.calendars.days import month_of
from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, REGISTER
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import MISSING
from pdcal.patterns.base import Pattern
from pdcal.reading.rows import Rows
from pdcal.resolve.resolve import Rules, resolve
from pdcal.trading_day.fit import Fit, fit
from pdcal.trading_day.irregular import regressors
from pdcal.trading_day.options import Options, OutliersLike, read_outliers
from pdcal.trading_day.patterns import EasterPattern, TradingDayPattern
from pdcal.trading_day.result import TradingDay

_DAY_COLUMNS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_FEWEST_RAW, _FEWEST_IRREGULAR = 36, 24


def _check_shape(table: Rows) -> None:
    if table.key_count > 1:
        raise CalendarizeError(
            f"trading_day takes one series, but there are {table.key_count}. Select one, or loop over a groupby."
        )
    if table.width > 1:
        raise CalendarizeError(
            f"trading_day takes one column, but there are {table.width}. "
            f"Choose one, as in calendarize(values={table.names.columns[0]!r})."
        )
    if KINDS[table.kinds[0]].name not in ("flow", "stock", "opening"):
        raise CalendarizeError(
            f"trading_day takes a flow or a stock, not kind={KINDS[table.kinds[0]].name!r}. Pass monthly totals, such "
            "as a daily mean times the days of its month."
        )


def _read_months(table: Rows, raw: bool, log: Log) -> tuple[Ints, Floats]:
    """Every month from the first row to the last, with NaN for those that have no value."""
    written = month_of(np.maximum(table.names.start, table.names.stop - 1)[table.names.stop != MISSING])
    for resolved in resolve(table, Rules(alterable=False), log):
        spans, kind = resolved.spans, resolved.kind
        month = month_of(spans.start)
        log.add(spans.problem("not_a_month", ~kind.fits(spans, MONTH) | (month_of(spans.stop - 1) != month)))
        log.add(spans.problem("trading_day_needs_positive", (spans.value <= 0) & raw))
        months = np.arange(min(month[0], written.min(initial=month[0])), written.max(initial=month[-1]) + 1)
        return months, pd.Series(spans.value, month).reindex(months).to_numpy(copy=True)
    return written[:0], np.empty(0)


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
    weekdays = TradingDayPattern(first_month, np.maximum(1 + coefficients[:, : len(_DAY_COLUMNS)], 0))
    if easter is None:
        return weekdays
    return None if stock_day else weekdays * EasterPattern(easter, float(coefficients[-1, -1]))


def trading_day(table: Rows, options: Options, outliers: OutliersLike) -> TradingDay:
    _check_shape(table)
    log = table.start_log()
    stock_day = None if table.is_kind(REGISTER).any() else KINDS[table.kinds[0]].day
    months, values = _read_months(table, options.raw, log)
    index = MONTH.labels(months)
    listed = read_outliers(outliers, index)
    _require_months(values, index, listed, options)
    if not options.raw and np.nanmin(values) > 0:
        log.add(Problem("irregular_not_in_days", median=np.nanmedian(values)))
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
    name = table.names.columns[0]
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


FREQUENCIES = np.arange(91) / 180
"""In cycles a month."""


def parzen_spectrum(values: Floats) -> Floats:
    """The spectrum of the autocorrelations, whose mean is 2. A missing value counts as the mean of the others."""
    count = len(values)
    centred = np.nan_to_num(values - np.nanmean(values))
    window = count - 3  # The paper's tables use 117 lags of 120 months.
    periodogram = np.abs(np.fft.rfft(centred, 2 * count)) ** 2  # padded, so that the lags do not wrap round
    covariances = np.fft.irfft(periodogram)[:window]
    if not covariances[0]:
        return np.full(len(FREQUENCIES), np.nan)
    lag = np.arange(window) / window
    parzen = np.where(lag <= 0.5, 1 - 6 * lag**2 * (1 - lag), 2 * (1 - lag) ** 3)
    terms = parzen * covariances / covariances[0]
    # A sum of cosines of multiple angles is a Chebyshev series.
    return 4 * np.polynomial.chebyshev.chebval(np.cos(2 * np.pi * FREQUENCIES), terms) - 2
