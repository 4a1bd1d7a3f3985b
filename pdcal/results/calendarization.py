"""The result of `fit`."""

from __future__ import annotations

import os
from functools import cached_property
from typing import IO, Any, Generic, Literal, TypeVar

import pandas as pd

from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import FAR
from pdcal.engine.conversion import Conversion, require_room
from pdcal.results import plots
from pdcal.results.choice import chosen_periods, chosen_series, one_fit
from pdcal.results.diagnostics import Diagnostics, diagnostics
from pdcal.results.display import as_html, as_text
from pdcal.results.explanation import labelled, lines_of
from pdcal.results.labels import estimates
from pdcal.results.prediction import prediction, savings
from pdcal.results.revisions import revisions
from pdcal.results.summary import facts_and_rows
from pdcal.results.tables import benchmark_ratios, interpolated, is_used, params_table, problems_table, spans_table
from pdcal.results.total import total
from pdcal.results.trust import covariance_of, estimates_table, read_level
from pdcal.results.weights import weights
from pdcal.results.workbook import write_workbook

Result = TypeVar("Result", "pd.Series[float]", pd.DataFrame)


class Calendarization(Generic[Result]):
    """A conversion, with what is needed to judge it. `fit` makes one.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([120.0, 120.0], pd.period_range("2021", periods=2, freq="Y-JUN"))
    >>> sales.calendarize.fit("Y").estimates
    period
    2021    120.0
    Freq: Y-DEC, dtype: float64
    """

    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion

    @property
    def estimates(self) -> Result:
        """What `to` returns."""
        return estimates(self._conversion).copy()

    @property
    def spans(self) -> pd.DataFrame:
        """The input as it was read, under its own index: keys, `start`, `end`, `value` and `used`.

        Where the result is a DataFrame, each row comes once for each `column`.
        """
        return spans_table(self._conversion.rows, used=is_used(self._conversion))

    @property
    def problems(self) -> pd.DataFrame:
        """Each row or series that was dropped, changed, skipped or doubted, with the `action` and its `reason`."""
        return problems_table(self._conversion)

    @property
    def interpolated(self) -> Result:
        """The values on the grid, over each series' spans, its gaps and the periods of the result."""
        return interpolated(self._conversion)

    @property
    def params(self) -> pd.DataFrame:
        """For each series: its `grid`, independent `spans`, `sigma`, `method` and that method's own."""
        return self._params.copy()

    @cached_property
    def _params(self) -> pd.DataFrame:
        return params_table(self._conversion)

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """The estimates, with how far each can be trusted.

        Parameters
        ----------
        level : float, default 0.95
            The probability of the intervals.

        Returns
        -------
        DataFrame
            A row for each series, column and period: `estimate`, `std_error`, `lower`, `upper`, `coverage` (the
            share of its days that spans cover), `status` ("exact", "interpolated" or "extrapolated"), `start`
            and `end`, `estimated_share` (how much of it comes from rows that are estimates), and `filled` (the amount
            of a flow that falls on days with no span). A period that estimates determine has the status "estimated".
            The standard error is NaN for those, for ratios, for a method with no error model, and for a single span
            under a named method of smoothing. With `identities`, `totals` or `round_to`, `moved` is how far they took
            each estimate from its method's.

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.weekly_bundles().calendarize(values="sales").fit("M")
        >>> fit.table()[["estimate", "std_error"]].round()
                 estimate  std_error
        period
        1985-03    7371.0     1924.0
        1985-04    7842.0     1884.0
        1985-05    9330.0     2009.0
        """
        return estimates_table(self._conversion, read_level(level))

    def total(self, by: object = None, weights: object = None, level: float = 0.95) -> pd.DataFrame:
        """Sums over the series, with errors that allow for series that miss together.

        A series with no estimate for a period makes that sum NaN, unless `active` says that it did not exist then.
        Ratios and peaks are left out, and so is a series that `totals` makes the sum of others in the same total.

        Parameters
        ----------
        by : key or list of keys, optional
            Which of the fit's keys stay apart, such as "site". Columns, items and `as_of` dates always do.
        weights : dict, Series or key, optional
            What each series is multiplied by, such as a survey's weights: by key, or the name of a key that holds them.
            The errors are those of converting, and not of sampling.
        level : float, default 0.95
            The probability of the intervals.

        Returns
        -------
        DataFrame
            A row for each label of `by`, column and period: `estimate`, `std_error`, `lower`, `upper` and `filled`.

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.retail_fiscal_years().calendarize(values="sales", by="series").fit("Y")
        >>> list(fit.total().columns)
        ['estimate', 'std_error', 'lower', 'upper', 'filled']
        """
        return total(self._conversion, by, weights, read_level(level))

    def weights(self) -> pd.DataFrame:
        """What each reported value contributes to each period.

        The rows are those of `table`, and the columns are the input's rows that have a value. Weights times values
        give the estimates, unless a pattern or your own forecast adds a part of its own.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([508, 452, 493, 529], pd.period_range("1981", periods=4, freq="Y-JUN"))
        >>> sales.calendarize.fit("Y").weights().round(3)
                 1981   1982   1983   1984
        period
        1981    0.474  0.633 -0.133  0.026
        1982   -0.093  0.593  0.593 -0.093
        1983    0.026 -0.133  0.633  0.474
        """
        return weights(self._conversion)

    def explain(self, series: object = None, period: object = None) -> pd.DataFrame:
        """Where each estimate comes from: a row for each reported row that feeds a period.

        For a flow the amounts add up to the estimate, with pro rata's beside them, and uncovered days get a row of
        their own. For a stock, the rows are those that decide it.

        Parameters
        ----------
        series : key or list of keys, optional
            A label of any one key, or a tuple of the first keys' labels. By default all.
        period : period or list of periods, optional
            As in the result's index, or as text such as "2024". By default all.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([120.0, 240.0], pd.period_range("2021", periods=2, freq="Y-MAR"))
        >>> sales.calendarize.fit("Y", method="prorata").explain(period="2021")["amount"].tolist()
        [30.0, 180.0]
        """
        conversion = self._conversion
        chosen = None if series is None else chosen_series(conversion.rows.names, conversion.output.count > 0, series)
        periods = (
            None if period is None else chosen_periods(conversion, slice(None) if chosen is None else chosen, period)
        )
        return labelled(lines_of(conversion, chosen, periods), conversion)

    def benchmark_ratios(self) -> pd.DataFrame:
        """The result over the pattern, by grid step and by span: the benchmark-to-indicator ratios.

        A ratio that jumps from one span to the next shows a break in the indicator, or a wrong benchmark.
        ``plot(view="ratios")`` draws them.

        Returns
        -------
        DataFrame
            A row for each series, column and step of the grid: the `pattern`, the `result` as in `interpolated`, and
            their `ratio`. `span_ratio` is the reported value over the pattern for the shortest span that holds the
            step, from `span_start` to `span_end`; these three are missing where no span does. A stock's span is one
            step. Ratios are NaN where the pattern is 0, and in a column that has no pattern.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> indicator = pd.Series([20, 30, 20, 30] * 2, pd.period_range("2023Q1", periods=8, freq="Q"))
        >>> sales = pd.Series([100, 120], pd.period_range("2023", periods=2, freq="Y"))
        >>> ratios = sales.calendarize.fit("Q", pattern=indicator).benchmark_ratios()
        >>> ratios.loc["2023Q3":"2024Q2", ["pattern", "result", "ratio", "span_ratio"]].round(2)
                pattern  result  ratio  span_ratio
        period
        2023Q3     20.0   20.12   1.01         1.0
        2023Q4     30.0   31.70   1.06         1.0
        2024Q1     20.0   22.58   1.13         1.2
        2024Q2     30.0   35.61   1.19         1.2
        """
        return benchmark_ratios(self._conversion)

    def predict(self, indicators: object, target: object = None) -> Result:
        """What a fitted `Regression` or `DegreeDays` gives for other indicators, such as normal weather.

        This is the pattern times the regression, with no residuals, so it does not meet the reported values.

        Parameters
        ----------
        indicators : Series, DataFrame or dict
            As the method was given them, for any dates.
        target : str, PeriodIndex or IntervalIndex, optional
            By default the fit's. A frequency gives each period that the indicators cover whole. "LTM" and "NTM"
            are each series' own, as in `fit`.

        Returns
        -------
        Series or DataFrame
            Indexed as `estimates` is, with the columns that have a regression.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> months = pd.period_range("2023-01", "2023-12", freq="M")
        >>> cold = pd.Series([900, 700, 500, 200, 50, 0, 0, 0, 100, 300, 600, 800], months)
        >>> gas = pd.Series([450.0, 80, 50, 370], pd.period_range("2023Q1", periods=4, freq="Q"))
        >>> gas.calendarize.fit("M", method=pdcal.Regression(cold, rho=0.5)).predict(cold / 2, "Y").round().tolist()
        [535.0]
        """
        return prediction(self._conversion, indicators, target)

    def savings(self, later: Any, level: float = 0.95) -> pd.DataFrame:
        """How much less each series used after a change than this fit, its baseline, would have expected.

        The method is `DegreeDays` or a `Regression`, whose indicators reach the later bills. Outlying bills are left
        out of the baseline. The interval allows for a building's drift from one year to the next.

        Parameters
        ----------
        later : Calendarizer
            The bills after the change, described with the same keys and columns.
        level : float, default 0.95
            The probability of the intervals.

        Returns
        -------
        DataFrame
            A row for each series and column that has a regression: `expected` and `actual` over the days of its later
            bills, their difference `saved`, and that one's `lower` and `upper`. If a baseline is too short, lacks the
            later weather or has a break in level, its row is NaN, with a warning and a further column, `reason`.
            If all are so, that is an error.

        Examples
        --------
        >>> import numpy as np, pandas as pd, pdcal
        >>> days = pd.date_range("2022-01-01", "2023-12-31")
        >>> temperature = pd.Series(11 - 9 * np.cos(np.arange(730) / 58), days)
        >>> simulated = (5 + 2 * (14 - temperature).clip(lower=0)).groupby(days.to_period("M")).sum()
        >>> baseline = simulated["2022"].calendarize.fit("M", method=pdcal.DegreeDays(temperature))
        >>> saved = baseline.savings((0.7 * simulated["2023"]).calendarize())
        >>> round((saved["saved"] / saved["expected"]).item(), 2)
        0.3
        """
        if not hasattr(later, "_read"):
            raise CalendarizeError("later= takes described bills. Pass table.calendarize(...), as for the baseline.")
        return savings(self._conversion, later._read(), read_level(level))

    def to_excel(self, path: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write a workbook of the estimates, their explanation, the spans, the problems and the settings.

        The estimates are formulas in the spans' values. Needs the extra ``pdcal[excel]``.
        If writing fails, a file that was there stays as it was.

        The formulas follow a model, a forecast or a bound to first order only. A series of over 30 spans takes the
        weights of smoothing, and a formula keeps its largest terms, up to 8,000 characters. Beyond 4,000 spans a series
        has plain values.
        """
        write_workbook(self._conversion, path)

    def revisions(self) -> pd.DataFrame:
        """Each period's estimate as each new span arrived.

        The rows are those of `table`. Each column is what the same call would have given with the spans up to that
        day or, with `vintage`, the rows published by then.

        Examples
        --------
        >>> import pandas as pd, pdcal
        >>> sales = pd.Series([508, 452, 493, 529], pd.period_range("1981", periods=4, freq="Y-JUN"))
        >>> sales.calendarize.fit("Y").revisions().loc["1981"].round().tolist()
        [nan, 480.0, 475.0, 475.0]
        """
        return revisions(self._conversion)

    def covariance(self, *, series: object = None, column: object = None) -> pd.DataFrame:
        """The covariance of one series' errors, between all its periods. `series` and `column` choose among several.

        Examples
        --------
        >>> import pdcal
        >>> pdcal.datasets.weekly_bundles().calendarize.fit("M").covariance().shape
        (3, 3)
        """
        fit, _ = one_fit(self._conversion, series, column)
        number, target = fit.periods.number, fit.batch.target
        _, shown = self._conversion.output.numbers().take(fit.batch.series).cells()
        if not target.keeps_all:
            shown = shown[(shown >= number.min(initial=FAR)) & (shown <= number.max(initial=-FAR))]
        require_room(len(shown) ** 2 * 4, "covariance(), with its working space,")
        found = pd.DataFrame(covariance_of(fit, fit.periods), number, number).reindex(index=shown, columns=shown)
        return found.set_axis(target.labels(shown)).set_axis(target.labels(shown), axis=1)

    def diagnostics(self, *, series: object = None, column: object = None, lags: int | None = None) -> Diagnostics:
        """One series' standardised residuals under `Arima` or a regression, with their tests up to `lags`."""
        return diagnostics(*one_fit(self._conversion, series, column), lags)

    def summary(self) -> str:
        """The settings, the counts, and the first and last rows of `table`, as text.

        Examples
        --------
        >>> import pdcal
        >>> pdcal.datasets.weekly_bundles().calendarize.fit("M").summary().splitlines()[2]
        'Method    proportional'
        """
        facts, rows = facts_and_rows(self._conversion)
        return as_text("Calendarization", facts, rows.drop(columns=["start", "end"], errors="ignore"))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return as_html("Calendarization", *facts_and_rows(self._conversion))

    def plot(
        self,
        ax: Any = None,
        *,
        series: object = None,
        column: object = None,
        level: float = 0.95,
        view: Literal["path", "totals", "ratios", "temperature"] = "path",
        start: object = None,
        end: object = None,
    ) -> Any:
        """Draw the estimates with their intervals, beside the reported figures. Needs matplotlib.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            One for each series and column, or one for them all. By default a new figure has a panel for each.
        series : key or list of keys, optional
            Which series to draw: a label of any one key, or a tuple of the first keys' labels. At most eight
            panels are drawn.
        column : name or list of names, optional
            Which columns to draw.
        level : float, default 0.95
            The probability of the intervals.
        view : {"path", "totals", "ratios", "temperature"}, default "path"
            "path" has the interpolated path, with flows as averages per step. "totals" has each period's figure as
            it is in `estimates`. "ratios" takes three axes for each series: the pattern and the result, their
            `benchmark_ratios`, and the gap between their growth rates. "temperature", for `DegreeDays`, has each
            bill's use against its mean temperature.
        start, end : date, Period or text such as "2022", optional
            Show from the first day of `start` to the last day of `end`. The y axis fits what is shown.

        Returns
        -------
        Axes or array of Axes

        Examples
        --------
        >>> import pdcal
        >>> fit = pdcal.datasets.retail_fiscal_years().calendarize(by="series").fit("Y", incomplete="estimate")
        >>> fit.plot(series="used_cars").get_title()
        'used_cars, sales'
        """
        return plots.plot(self._conversion, ax, series, column, level, view, start, end)

    def plot_revisions(
        self, ax: Any = None, *, series: object = None, column: object = None, periods: int | None = 6
    ) -> Any:
        """Draw how the latest `periods` estimates were revised, or all with None. Other arguments are as for `plot`.

        Examples
        --------
        >>> import pdcal
        >>> len(pdcal.datasets.weekly_bundles().calendarize.fit("M").plot_revisions().lines)
        3
        """
        return plots.plot_revisions(self._conversion, ax, series, column, periods)
