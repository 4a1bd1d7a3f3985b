"""From a `Rows` to a `TradingDay`: one monthly flow or stock is checked, fitted and labelled.

Equations are those of Dagum and Quenneville (1989).
"""

from __future__ import annotations

import datetime as dt
import numbers
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pdcal.adjustment.x11 import FEWEST_MONTHS, preliminary_irregular
from pdcal.calendars.days import month_of
from pdcal.calendars.frequency import MONTH
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Bools, Floats, Ints, divide
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, REGISTER
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import MISSING
from pdcal.patterns.base import Pattern
from pdcal.patterns.effects import MOST_EASTER_DAYS, USUAL_EASTER_DAYS
from pdcal.reading.rows import Rows
from pdcal.resolve.resolve import Rules, resolve
from pdcal.trading_day.irregular import Regressors, allow_for_filter, find_outliers, regression_of, regressors
from pdcal.trading_day.kalman import WEEKDAYS, Model, estimate
from pdcal.trading_day.patterns import EasterPattern, TradingDayPattern
from pdcal.trading_day.result import Options, TradingDay

ModelName: TypeAlias = Literal["auto", "fixed", "random_walk", "quadratic"]
OutliersLike: TypeAlias = Literal["auto", "none"] | Iterable[Any] | None

_ORDERS = {"fixed": 1, "random_walk": 1, "quadratic": 2}
"""Which difference of the coefficients is white noise. Fixed weights are a random walk whose steps are 0."""

_COLUMNS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun", "easter"]
_FEWEST_RAW, _FEWEST_IRREGULAR = 36, 24
_CRITICAL_T = 1.645  # One-sided, at 5%: a variance cannot be negative.
_WITH_SUNDAY = np.vstack([np.eye(WEEKDAYS), -np.ones(WEEKDAYS)])  # Eq. 2.2
_FREQUENCIES = pd.Index(np.arange(91) / 180, name="frequency")
"""In cycles a month."""


def _read_easter(given: object) -> int | None:
    if given is None or isinstance(given, bool | np.bool_):
        return USUAL_EASTER_DAYS if given else None
    if not isinstance(given, numbers.Integral) or not 1 <= int(given) <= MOST_EASTER_DAYS:
        raise CalendarizeError(
            f"easter={given!r} must be the number of days before Easter that it affects, from 1 to "
            f"{MOST_EASTER_DAYS}; or True for {USUAL_EASTER_DAYS} days, or False for no Easter effect."
        )
    return int(given)


def read_options(model: str, irregular: object, procedure: str, extremes: object, easter: object) -> Options:
    one_of("model", model, ["auto", *_ORDERS])
    one_of("procedure", procedure, ["diffuse", "paper"])
    if not isinstance(irregular, bool | np.bool_):
        raise CalendarizeError(f"irregular={irregular!r} must be True or False. It says what the series itself is.")
    if not isinstance(extremes, bool | np.bool_):
        raise CalendarizeError(f"extremes={extremes!r} must be True or False. To name months, use outliers=.")
    if extremes and irregular:
        raise CalendarizeError(
            "extremes=True makes the irregular of a raw series, but irregular=True says that the series is one "
            "already. Leave one of them out."
        )
    return Options(model, procedure, raw=not irregular, extremes=bool(extremes), easter=_read_easter(easter))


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


def _read_months(table: Rows, raw: bool, log: Log) -> tuple[Ints, Floats]:
    """Every month from the first row to the last, with NaN for those that have no value."""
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


def _require_moving_easter(regressors: Regressors, used: Bools, days: int) -> None:
    """Unless some month's share of the days differs between years, Easter cannot be told from the season."""
    shares = pd.Series(regressors.columns[used, WEEKDAYS]).groupby(regressors.months[used] % 12)
    if (shares.max() - shares.min()).max() <= 1e-9:
        raise CalendarizeError(
            f"easter={days} cannot be told from the season: in the months in use, those days before Easter fall "
            "alike every year. Give more years, keep March and April out of outliers=, or leave easter= out."
        )


def _require_variety(model: Model, contrasts: Floats, name: str) -> None:
    """The months must determine the state, with two to spare, by the calendar's own contrasts as well as the design."""
    unfiltered = replace(model, design=contrasts)
    spare_months = model.seen[unfiltered.diffuse_end + 1 :].sum()
    if spare_months < 2 or model.diffuse_end == len(model.y):
        raise CalendarizeError(
            f"the {model.seen.sum()} months in use are too alike to tell the weekdays apart under model={name!r}. "
            "Give more months, list fewer outliers, or choose a simpler model."
        )


def _choose(models: pd.DataFrame, p_fixed: float) -> str:
    """Section 4.6: the AIC decides on the quadratic model, and the t-test between the other two."""
    if p_fixed > 0.05:  # In a raw series, the AIC and the t-test take filtered noise for movement.
        return "fixed"
    if models["aic"].idxmin() == "quadratic":
        return "quadratic"
    return "random_walk" if models["t"]["random_walk"] > _CRITICAL_T else "fixed"


def _coefficients(
    mean: Floats, covariance: Floats, noise_variances: Floats, index: pd.PeriodIndex
) -> list[pd.DataFrame]:
    """The coefficients and their standard errors, from the states of the last months. Earlier months are NaN.

    `noise_variances` has the unit of the state's variance for each column of the design.
    """
    width = len(noise_variances)
    reported = block_diag(_WITH_SUNDAY, np.eye(width - WEEKDAYS))
    scaled = reported * np.sqrt(noise_variances)
    variances = np.einsum("di,tij,dj->td", scaled, covariance[:, -width:, -width:], scaled)
    return [
        pd.DataFrame(own, index[-len(own) :], _COLUMNS[: width + 1]).reindex(index)
        for own in (mean[:, -width:] @ reported.T, np.sqrt(variances.clip(0)))
    ]


def _effect(coefficients: pd.DataFrame, design: Floats) -> Floats:
    """Eq. 2.1, in days."""
    return (design * coefficients.drop(columns="sun").to_numpy()).sum(axis=1)


def _parzen_spectrum(values: Floats) -> Floats:
    """The spectrum of the autocorrelations, whose mean is 2. A missing value counts as the mean of the others."""
    centred = np.nan_to_num(values - np.nanmean(values))
    lags = np.arange(len(values) - 3)  # The paper's tables use 117 lags of 120 months.
    covariances = np.correlate(centred, centred, "full")[len(values) - 1 + lags]
    share = lags / len(lags)
    parzen = np.where(share <= 0.5, 1 - 6 * share**2 * (1 - share), 2 * (1 - share) ** 3)
    terms = parzen * divide(covariances, covariances[0], np.nan)
    return 4 * np.cos(2 * np.pi * np.outer(_FREQUENCIES, lags)) @ terms - 2


def trading_day(table: Rows, options: Options, outliers: OutliersLike) -> TradingDay:
    log = table.start_log()
    months, values = _read_months(table, options.raw, log)
    index = MONTH.labels(months)
    left_out = _read_outliers(outliers, index)
    _require_months(values, index, left_out, options)
    if not options.raw and np.nanmin(values) > 0:
        log.add(Problem("irregular_not_in_days", median=np.nanmedian(values)))
    stock_day = None if table.is_kind(REGISTER).any() else KINDS[table.kinds[0]].day
    calendar = regressors(months, stock_day, options.easter)

    # The regression, without the outliers
    given = (preliminary_irregular(values, months) - 1) * calendar.days if options.extremes else values  # Eq. 5.1
    prepare = partial(regression_of, given, calendar, options.raw, options.extremes)
    seen = ~np.isnan(values)
    if left_out is None:
        left_out = find_outliers(prepare, seen, options.raw)
    used = seen & ~left_out
    if options.easter:
        _require_moving_easter(calendar, used, options.easter)
    y, design, _ = regression = prepare(used)

    # Each model, and the choice among them
    runs, rows = {}, {}
    for name in _ORDERS if options.model == "auto" else [options.model]:
        model = Model(np.where(used, y, np.nan), design, _ORDERS[name])
        _require_variety(model, calendar.columns, name)
        runs[name], rows[name] = estimate(model, name == "fixed", options.procedure == "paper", y)
    models = pd.DataFrame(rows.values(), pd.Index(list(rows), name="model"))
    inflation, p_fixed = allow_for_filter(regression, used) if options.raw else (np.ones(design.shape[1]), np.nan)
    chosen = _choose(models, p_fixed) if options.model == "auto" else options.model
    noise_variances = rows[chosen]["sigma2"] * inflation
    coefficients, std_errors = _coefficients(*runs[chosen].smoothed(), noise_variances, index)
    filtered, filtered_std_errors = _coefficients(*runs[chosen].filtered(), noise_variances, index)

    in_days = _effect(coefficients, calendar.columns)
    factors = (calendar.days + in_days) / (calendar.usual_days if options.raw else calendar.days)
    if options.raw and (factors <= 0).any():
        raise CalendarizeError(
            f"the weekday weights leave no activity in {index[int(factors.argmin())]}: the series is too erratic "
            "for them. Check its values, list its extreme months in outliers=, or pass model='fixed'."
        )
    effects = values - values / factors if options.raw else in_days
    log.warn()
    pattern: Pattern = TradingDayPattern(int(months[0]), np.maximum(1 + coefficients.to_numpy()[:, :7], 0))
    if options.easter:
        pattern *= EasterPattern(options.easter, float(coefficients["easter"].iloc[-1]))
    irregulars = {
        "before": y,
        "after": y - _effect(coefficients, design),
        "after_filtered": y - _effect(filtered, design),
    }

    def labelled(own: Floats) -> pd.Series[float]:
        return pd.Series(own, index, name=table.names.columns[0])

    return TradingDay(
        model=chosen,
        ratio=float(rows[chosen]["ratio"]),
        coefficients=coefficients,
        std_errors=std_errors,
        filtered_coefficients=filtered,
        filtered_std_errors=filtered_std_errors,
        effects=labelled(effects),
        factors=labelled(factors),
        adjusted=labelled(values - effects),
        irregular=labelled(given if options.extremes else y),
        outliers=index[left_out & seen],
        models=models,
        p_fixed=p_fixed,
        _options=options,
        _stock_day=stock_day,
        _pattern=None if stock_day and options.easter else pattern,
        _spectrum=pd.DataFrame({name: _parzen_spectrum(own) for name, own in irregulars.items()}, _FREQUENCIES),
    )
