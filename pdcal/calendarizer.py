"""The second step of a call: which periods are wanted, or what else to learn from the described data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Generic, Literal, Unpack

import numpy as np
import pandas as pd

from pdcal.adjustment.result import SeasonalAdjustment, seasonal_adjust
from pdcal.calendars.targets import TargetLike
from pdcal.convert import convert
from pdcal.core.arguments import with_cures
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import OnError
from pdcal.engine.options import Incomplete, Options, read_call
from pdcal.engine.rates import RatesLike
from pdcal.forecasts.forecast import ForecastLike
from pdcal.models.arima.model import Arima
from pdcal.models.names import MethodLike
from pdcal.patterns.learn_seasons import seasonal_pattern
from pdcal.patterns.option import PatternLike
from pdcal.reading.fields import Description
from pdcal.reading.marks import KIND_NAMES
from pdcal.reading.rows import Rows
from pdcal.resolve.overlaps import Conflicts
from pdcal.results import display
from pdcal.results.accrual import accrual
from pdcal.results.backtest import MethodsLike, backtest
from pdcal.results.calendarization import Calendarization, Result
from pdcal.results.labels import estimates
from pdcal.results.revisions import changes_only_with_own_rows, history
from pdcal.results.summary import facts_as_read
from pdcal.results.tables import spans_table
from pdcal.results.trust import read_level
from pdcal.trading_day.result import TradingDay
from pdcal.trading_day.run import ModelName, OutliersLike, read_options, trading_day

_CONVERSION_CURES = {
    **dict.fromkeys(
        ["indicator", "indicators"], "Pass an indicator as pattern=, or several as method=pdcal.Regression(indicators)."
    ),
    **{name: f"Pass method=pdcal.Denton({name}=...)." for name in ("rho", "power", "bias", "sigma", "window")},
    "log": "Pass method='log', or method=pdcal.Arima(log=True).",
    "growth": "Pass forecast=pdcal.TrendForecast(growth=...).",
}
_ADJUSTMENT_CURES = {
    name: f"It belongs to the model: pass method=pdcal.Arima({name}=...)."
    for name in ("log", "order", "seasonal_order", "regressors", "params", "intervals")
}


def refuse_description(options: Mapping[str, object]) -> None:
    misplaced = [name for name in options if name == "values" or name in Description.__annotations__]
    if misplaced:
        raise CalendarizeError(f"{misplaced[0]}= describes the data, so it goes in .calendarize(...).")


def require_options(verb: str, options: Mapping[str, object]) -> None:
    """For a verb that takes them as `**options`, and does not hand them to `fit`."""
    refuse_description(options)
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"{verb}() got an unexpected keyword argument {name!r}")


def refuse_options(description: Mapping[str, object]) -> None:
    misplaced = [name for name in description if name in Options.__annotations__]
    if misplaced:
        raise CalendarizeError(f"{misplaced[0]}= is an option of the conversion, so it goes in .to(...).")


class Calendarizer(Generic[Result]):
    """Data that have been described, ready to convert. `obj.calendarize(...)` makes one.

    Its `repr` says in a few lines how the table was read, and `spans` has each row.
    """

    def __init__(self, table: Rows) -> None:
        self._table = table

    def _read(self) -> Rows:
        return self._table

    @property
    def spans(self) -> pd.DataFrame:
        """The input as it was read, by its index: keys, `start`, `end`, `value`, `kind`, `estimated` and any `unit`.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> pd.Series({"FY24E": 120}).calendarize(year_end="JUN").spans
                   start        end  value  kind  estimated
        FY24E 2023-07-01 2024-06-30  120.0  flow       True
        """
        rows = self._read()
        kinds = np.array([*KIND_NAMES, "cumulative"])[rows.kinds].reshape(-1, rows.width)[rows.names.key]
        estimated = np.zeros(len(kinds), dtype=bool) if rows.estimated is None else rows.estimated
        units = {"unit": own[0].to_numpy().repeat(rows.width)} if (own := rows.fields.columns.get("unit")) else {}
        return spans_table(rows, kind=kinds, estimated=estimated.repeat(rows.width), **units)

    def _facts(self) -> dict[str, str]:
        try:
            return facts_as_read(self._read())
        except CalendarizeError as refusal:  # the accessor has read nothing yet
            return {"Refused": str(refusal)}

    def __repr__(self) -> str:
        return str(display.as_text("Described data", self._facts()))

    def _repr_html_(self) -> str:
        return display.as_html("Described data", self._facts())

    @with_cures(_CONVERSION_CURES)
    def fit(
        self,
        target: TargetLike,
        *,
        method: MethodLike | Mapping[Any, MethodLike] = "auto",
        pattern: PatternLike = None,
        grid: str | None = None,
        incomplete: Incomplete = "drop",
        min_coverage: float = 0.9,
        nonnegative: bool | Mapping[Any, bool | None] | None = None,
        forecast: ForecastLike = None,
        conflicts: Conflicts | None = None,
        errors: OnError = "raise",
        identities: str | Sequence[str] | Literal[False] | None = None,
        totals: Mapping[Any, Any] | None = None,
        round_to: float | Mapping[Any, float | None] | None = None,
        as_of: object = None,
        multiply_by: RatesLike = None,
        hold: object = None,
        progress: bool | None = None,
    ) -> Calendarization[Result]:
        """Convert to the target's periods, and keep what is needed to judge the result.

        Parameters
        ----------
        target : str, PeriodIndex or IntervalIndex
            A frequency such as "Y", "HY", "Q", "M", "W-SAT", "D" or "Y-JUN", or the wanted periods. Listed periods
            may overlap, and all come back. "LTM" is each series' own twelve months to its last actual day, and "NTM"
            the twelve after `as_of`, or after that day.
        method : str, method object or dict by column, default "auto"
            "proportional", "structural", "additive", "log", "growth", "prorata", "nearest", "arima" or, for stocks,
            "spline"; or `Denton`, `Structural`, `LogDenton`, `Nearest`, `Regression`, `DegreeDays` or `Arima`. "auto"
            is "proportional" between calm spans of like length, and "structural" for other series, for days that no
            span covers, and for all errors. `params` says what each series got, and why.
        pattern : pattern object, Series, "own", "peers" or dict, optional
            The movement within spans: a pattern object, or a Series indexed by time or by keys and time. "own" is the
            season in each series' own spans, and "peers" that of `seasonal_pattern()`. A dict gives one for each
            column or each key, and a DataFrame one for each column. ``{"cost": "kwh"}`` makes one column follow
            another's result. Flat by default.
        grid : str, optional
            The steps to interpolate on: "Q", "M", "W-SAT" or "D". By default each series takes the first that
            its spans, the target and the pattern all fit: the pattern's own frequency, months, days. Bills take days.
        incomplete : {"drop", "estimate", "extrapolate", "partial"}, default "drop"
            For periods that the spans do not cover. "drop" leaves them out at the ends and gives NaN inside,
            "estimate" estimates them whole, and "partial" gives only the covered part. "extrapolate" is "estimate",
            but ends each series with the last whole period that its indicator reaches: a Series in `pattern`, or a
            regression's. It also leaves out first periods that begin before the indicator. It needs a frequency as the
            target.
        min_coverage : float, default 0.9
            Under "drop", the share of a period's days from which it is still estimated whole.
        nonnegative : bool or dict by column, optional
            Keep every step of the grid at or above 0, with all totals kept. By default this holds for each series
            that has no negative value, and one for which it is impossible is reported; with True that is an error.
            Also by default, a series with no positive value stays at or below 0. False turns off both.
        forecast : str, rule, Arima, Series or DataFrame, optional
            Extend each series first, to steady its ends: "auto", "seasonal", "trend" or "arima"; a `SeasonalForecast`,
            `TrendForecast`, `SeasonalTerm` or `Arima`; or your own figures. A forecast never counts as coverage.
        conflicts : {"raise", "shortest", "reconcile"}, optional
            For rows that contradict each other by more than rounding: raise an error, let the shorter spans win,
            or share out the difference by least squares. By default "raise". With `vintage`, a restated total
            wins and its parts share the difference, and otherwise the shorter spans win.
        errors : {"raise", "skip", "skip_rows"}, default "raise"
            "skip" leaves out a series that cannot be converted, with one warning and a row in `problems`.
            "skip_rows" does too, but first leaves out as gaps the rows that cannot be read.
        identities : str, list of str or False, optional
            Equations among columns that the result must keep, such as "profit = revenue - cost" or
            "cars + trucks <= 0.95 * `all types`". Every reported value is still kept. By default "auto" keeps the sums
            that hold in every row of a series. False keeps none.
        totals : dict, optional
            ``{"province": "Canada"}`` makes the series with that key the sum of those that differ from it in that key
            alone. ``{"province": {"Canada": ["East", "West"], "East": ["ON", "QC"]}}`` gives a hierarchy.
        round_to : float or dict by column, optional
            Round each estimate up or down to a multiple of this, so that identities, totals and round spans that are
            made of whole periods still add up.
        as_of : date or list of dates, optional
            With `vintage`: use only the rows that were published by then. A list adds an `as_of` level to the result.
            "NTM" counts from it, and needs no `vintage`.
        multiply_by : Series, number or dict by key or column, optional
            Rates by date, such as exchange rates or carbon factors. A flow is multiplied step by step before it is
            summed, and a stock on its day. Weekends and holidays take the last rate, and any other hole is refused.
            Ratios and the readers' share counts stay as they are, unless a dict names them.
        hold : column, label or list of them, optional
            With `identities` or `totals`: the series that must not move, by column, by a label of any key, or by a
            whole key as a tuple. The others move in proportion to their error variances, where their spans show those.
        progress : bool, optional
            Whether to show a bar that counts the series. It needs the extra ``pdcal[progress]``. By default one appears
            in a terminal or a notebook, once the conversion or its `table()` has taken three seconds.

        Returns
        -------
        Calendarization

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.retail_fiscal_years().calendarize(by="series").fit("Y")
        >>> fit.estimates.loc["used_cars", "sales"].round().tolist()
        [475.0, 464.0, 516.0]
        """
        options: Any = {name: own for name, own in locals().items() if name in Options.__annotations__}
        conversion = convert(*read_call(target, options, self._read()))
        conversion.log.warn()
        return Calendarization(conversion)

    def seasonal_pattern(self, within: object = None) -> Any:
        """Pool a monthly seasonal pattern from peers whose fiscal quarters end in different months.

        No monthly data are needed. Peers whose quarters all end in the same months cannot identify a pattern, and
        that is an error; two of the three phases give a warning.

        Parameters
        ----------
        within : key or list of keys, optional
            Which of `by`'s keys make a group of peers, such as "industry". By default all series are one group.

        Returns
        -------
        pattern
            For `pattern=`: a `SeasonalPattern`, or with `within` one for each group (`pattern[group]`,
            `pattern.factors`). For several columns, a dict of those.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> season = [8, 8, 8, 9, 9, 10, 10, 10, 10, 11, 13, 14]
        >>> months = pd.Series(season * 4, pd.period_range("2020-01", periods=48, freq="M"))
        >>> rows = pd.DataFrame({"sales": months.rolling(3).sum(), "firm": months.index.month % 3}).dropna()
        >>> peers = rows.calendarize(by="firm", start=rows.index - 2, end=rows.index)
        >>> factors = peers.seasonal_pattern().factors
        >>> round(sum(factors[9:]) / 12 * 120)
        38
        """
        return seasonal_pattern(self._read(), within)

    def to(self, target: TargetLike, **options: Unpack[Options]) -> Result:
        """Convert to the target's periods.

        Parameters
        ----------
        target : str, PeriodIndex or IntervalIndex
            A frequency such as "Y-JUN" or "W-SAT", or the wanted periods.
        **options
            `method`, `pattern`, `grid`, `incomplete` and the other options of `fit`.

        Returns
        -------
        Series or DataFrame
            Floats, indexed by the keys (if any) and then by `period`.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([120.0, 240.0], pd.period_range("2021", periods=2, freq="Y-MAR"))
        >>> sales.calendarize.to("Y-JUN", method="prorata")
        period
        2021    150.0
        Freq: Y-JUN, dtype: float64
        """
        refuse_description(options)
        if "as_of" in options and options.keys() <= Options.__annotations__.keys():
            table = self._read()
            if changes_only_with_own_rows(target, options, table):
                return history(target, options, table)
        return estimates(self.fit(target, **options)._conversion)

    def to_calendar_year(self, **options: Unpack[Options]) -> Result:
        """Convert to years from January to December.

        Parameters
        ----------
        **options
            `method`, `pattern`, `grid`, `incomplete` and the other options of `fit`.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([508, 452, 493, 529], pd.period_range("1981", periods=4, freq="Y-JUN"))
        >>> sales.calendarize.to_calendar_year().round()
        period
        1981    475.0
        1982    464.0
        1983    516.0
        Freq: Y-DEC, dtype: float64
        """
        return self.to("Y", **options)

    def to_calendar_quarter(self, **options: Unpack[Options]) -> Result:
        """Convert to quarters that end in March, June, September and December.

        Parameters
        ----------
        **options
            `method`, `pattern`, `grid`, `incomplete` and the other options of `fit`.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([300, 600], pd.period_range("2025Q1", periods=2, freq="Q-JAN"))
        >>> sales.calendarize.to_calendar_quarter(method="prorata")
        period
        2024Q2    500.0
        Freq: Q-DEC, dtype: float64
        """
        return self.to("Q", **options)

    def to_calendar_month(self, **options: Unpack[Options]) -> Result:
        """Convert to months.

        Parameters
        ----------
        **options
            `method`, `pattern`, `grid`, `incomplete` and the other options of `fit`.

        Examples
        --------
        >>> import pdcal
        >>> pdcal.datasets.weekly_bundles().calendarize(values="sales").to_calendar_month(method="prorata").round()
        period
        1985-03    7964.0
        1985-04    7929.0
        1985-05    8821.0
        Freq: M, Name: sales, dtype: float64
        """
        return self.to("M", **options)

    def accrual(self, date: object, level: float = 0.95, **options: Unpack[Options]) -> pd.DataFrame:
        """What each flow has run up between its last bill and a date.

        Every bill in the table counts as booked, so a series that is billed past the date accrues nothing. For the
        books as they stood, leave the later bills out, or pass `as_of`.

        Parameters
        ----------
        date : date-like or Period
            The last day to accrue. A Period stands for its last day.
        level : float, default 0.95
            The probability of the intervals.
        **options
            `method`, `pattern`, `multiply_by` and the other options of `fit`, apart from those for whole periods.

        Returns
        -------
        DataFrame
            A row for each series and column that is a flow: `billed_to`, the unbilled `days`, and their `estimate`,
            `lower` and `upper`.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> bills = pd.DataFrame({"start": ["2024-01-10", "2024-02-09"], "end": ["2024-02-08", "2024-03-09"]})
        >>> accrued = bills.assign(kwh=300).calendarize.accrual("2024-03-31", method="prorata")
        >>> accrued[["billed_to", "days", "estimate"]]
                billed_to  days  estimate
        column
        kwh    2024-03-09    22     220.0
        """
        require_options("accrual", options)
        return accrual(self._read(), date, read_level(level), options)

    def backtest(self, methods: MethodsLike = None) -> pd.DataFrame:
        """Merge the data's own spans in pairs, convert back, and give each method's error beside pro rata's.

        Neighbours that touch are paired in both possible ways. Of a stock, every second level is hidden. All methods
        are scored on the same spans, and one warning names the series that are too short or that a method refuses.

        Merging into years would hide the whole season, and all methods would look alike. So that nothing gives the
        answer away, series with the same periods are paired alike, a span without a partner is withheld too, and a
        method learns from the merged spans alone. Overlaps are resolved first, and every value is taken as exact.

        It cannot see movement within the shortest spans: quarters say nothing of how well months are estimated. Nor
        does it test the ends, that is, estimates before a series' first span or after its last.

        Parameters
        ----------
        methods : str, method object, list or dict, optional
            What `fit` takes as `method`, or a list of those. A dict maps labels of your own to methods, or to dicts
            of `method`, `pattern`, `forecast`, `grid` and `nonnegative`. By default "proportional" and "structural".
            Plain "prorata" always comes first.

        Returns
        -------
        DataFrame
            A row for each method. Each column of each series counts as one series.

            - `error_percent`: a series' absolute misses in percent of its absolute values, averaged over the series.
            - `ratio_to_prorata`: that error over pro rata's. Below 1 is better.
            - `share_won`: the share of series in which its error is the lowest. A tie is shared.
            - `series`, `spans`: how many were tested.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([100, 120, 140, 160], pd.period_range("2024Q1", periods=4, freq="Q"))
        >>> sales.calendarize.backtest("proportional")["share_won"]
        method
        prorata         0.0
        proportional    1.0
        Name: share_won, dtype: float64
        """
        return backtest(self._read(), methods)

    @with_cures(_ADJUSTMENT_CURES)
    def seasonal_adjust(
        self,
        method: Arima | Literal["arima"] | None = None,
        henderson: int = 13,
        *,
        seasonal: tuple[int, int] = (3, 5),
        grid: str | None = None,
        conflicts: Conflicts | None = None,
        errors: OnError = "raise",
    ) -> SeasonalAdjustment:
        """Adjust series of one frequency or several: project each with a model, then apply the linear X-11 filters.

        Unlike X-13, this does not replace extreme values. Give them to the model as outliers.

        Parameters
        ----------
        method : Arima, default Arima()
            The model that fills in and extends the series. With ``log=True`` the adjustment is multiplicative. With
            ``intervals="full"`` the standard errors allow for the estimated coefficients.
        henderson : int, default 13
            The length of the trend filter. X-13 usually takes 9 or 13 for months, and 5 or 7 for quarters. The
            default is the same for both, so pass 5 for quarters.
        seasonal : (int, int), default (3, 5)
            The seasonal averages of X-11's two passes: 3x3 and then 3x5.
        grid : str, optional
            "M", or quarters such as "Q" or "Q-MAR": the periods to adjust. By default they are quarters if the spans
            allow, and otherwise months. Given quarters, a series that has single months is modelled in months, and
            the quarterly filters are applied to the quarters of its projection.
        conflicts, errors
            As for `fit`.

        Returns
        -------
        SeasonalAdjustment

        Examples
        --------
        >>> import numpy as np, pandas as pd, pdcal
        >>> simulated = 100 + np.tile([-9, 0, 2, 7], 8) + np.random.default_rng(0).normal(0, 0.1, 32).cumsum()
        >>> sales = pd.Series(simulated, pd.period_range("2015Q1", periods=32, freq="Q"))
        >>> sales.calendarize.seasonal_adjust(henderson=5).table()["seasonal"].tail(2).round().tolist()
        [2.0, 7.0]
        """
        return seasonal_adjust(
            self._read(), method, henderson, seasonal, Options(grid=grid, conflicts=conflicts, errors=errors)
        )

    def trading_day(
        self,
        model: ModelName = "auto",
        irregular: bool = False,
        *,
        procedure: Literal["diffuse", "paper"] = "diffuse",
        outliers: OutliersLike = "auto",
        extremes: bool = False,
        easter: bool | int = False,
    ) -> TradingDay:
        """Estimate what each day of the week adds to one monthly flow or stock (Dagum and Quenneville 1989).

        Parameters
        ----------
        model : {"auto", "fixed", "random_walk", "quadratic"}, default "auto"
            How the weekday coefficients move. "auto" chooses by the AIC and the t-test, and for a raw series
            keeps fixed weights unless the result's `p_fixed` is 0.05 or less.
        irregular : bool, default False
            Whether the series is already an irregular in days, ``(I / 100 - 1) * days``. Otherwise it must be
            above 0, and linear X-11 filters remove its trend and season.
        procedure : {"diffuse", "paper"}, default "diffuse"
            Exact maximum likelihood with an unknown start, or the paper's five steps.
        outliers : "auto", "none" or list of months, default "auto"
            The months to treat as missing. "auto" takes those over 2.5 standard deviations from fixed weights. For
            a raw series, the standard deviation is that of the seven years around each month.
        extremes : bool, default False
            Take the irregular of a raw series from X-11's table B13, as the paper does, so that extreme values do
            not distort the season. It needs 72 months or more, with no gap.
        easter : bool or int, default False
            Also estimate a constant effect of this many days before Western Easter, from 1 to 25. True is 8.

        Returns
        -------
        TradingDay

        Examples
        --------
        >>> import pdcal
        >>> pdcal.datasets.trading_day_irregulars()["nova_scotia"].calendarize.trading_day(irregular=True).model
        'random_walk'
        """
        return trading_day(self._read(), read_options(model, irregular, procedure, extremes, easter), outliers)
