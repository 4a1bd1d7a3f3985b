# mypy: allow-untyped-calls
"""The verbs on a Dask DataFrame. They build the graph, and compute nothing."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NoReturn, Unpack

import dask.dataframe as dd
import pandas as pd
from dask.dataframe.extensions import register_dataframe_accessor
from dask.dataframe.utils import clear_known_categories

from pdcal.calendarizer import refuse_description, refuse_options
from pdcal.calendars.targets import TargetLike
from pdcal.core.errors import CalendarizeError
from pdcal.dask.gather import gather
from pdcal.dask.guards import refuse_arrays, require_one_reading, settle
from pdcal.dask.keys import is_exact
from pdcal.dask.partitions import NO_TALLY, Job, OwnForecasts, as_columns, with_forecast_keys
from pdcal.engine.conversion import Conversion
from pdcal.engine.options import Options, read_call, read_settings, require_one_date
from pdcal.engine.totals.links import read_linking
from pdcal.patterns.option import depends_on_other_series
from pdcal.reading.ratios import names_columns, read_per
from pdcal.reading.read import read
from pdcal.reading.source import Source
from pdcal.reading.table import Description, Table


def _needs_pandas(verb: str) -> NoReturn:
    raise CalendarizeError(
        f"{verb}() needs pandas. Select the series you want and call .compute() first, or use .to(...) on Dask."
    )


class DaskCalendarizer:
    """A Dask DataFrame that has been described, ready to convert. `frame.calendarize(...)` makes one.

    Examples
    --------
    >>> import dask.dataframe as dd, pdcal.dask
    >>> retail = dd.from_pandas(pdcal.datasets.retail_fiscal_years(), npartitions=2)
    >>> list(retail.calendarize(by="series").to_calendar_year().columns)
    ['series', 'period', 'sales']
    """

    def __init__(self, frame: Any, values: object, description: Description) -> None:
        self._frame, self._values, self._description = frame, values, description

    def _read(self) -> tuple[Table, list[Hashable], list[Hashable]]:
        meta = self._frame._meta
        refuse_arrays(meta, self._values, self._description)
        per = read_per(self._description.get("per"))
        if per and not names_columns(per, Source(meta)):
            raise CalendarizeError(
                f"per names {next(iter(per))!r}, which is no column. On Dask, a ratio and its denominator must be "
                "columns of the same rows: pivot the table, or use pandas."
            )
        keys, needed = settle(meta, self._values, self._description)
        return read(meta, self._values, self._description | Description(by=keys)), keys, needed

    def to(self, target: TargetLike, **options: Unpack[Options]) -> dd.DataFrame:
        """Convert to the target's periods, lazily.

        Parameters
        ----------
        target : str, PeriodIndex or IntervalIndex
            A frequency such as "Y-JUN" or "W-SAT", or the wanted periods.
        **options
            `method`, `pattern`, `grid`, `incomplete` and the other options of `pdcal.Calendarizer.fit`.

        Returns
        -------
        dask.dataframe.DataFrame
            Columns for the keys, `period` and the values. Rows are sorted within each partition only. Where the
            target lists Intervals, `start` and `end` hold each one's first and last day in place of `period`.

        Examples
        --------
        >>> import dask.dataframe as dd, pandas as pd, pdcal.dask
        >>> sales = pd.DataFrame({"sales": [120, 240]}, pd.period_range("2021", periods=2, freq="Y-MAR"))
        >>> dd.from_pandas(sales, npartitions=2).calendarize.to("Y-JUN", method="prorata").compute()
          period  sales
        0   2021  150.0
        """
        refuse_description(options)
        for name in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"to() got an unexpected keyword argument {name!r}")
        for name in ("pattern", "forecast"):
            if isinstance(options.get(name), dd.DataFrame | dd.Series):
                raise CalendarizeError(f"{name}= takes a pandas object. Call .compute() on it first.")
        if depends_on_other_series(options.get("pattern")):
            raise CalendarizeError(
                "pattern='peers' needs all the series at once. Learn it with pandas, from some of them, as "
                "sample.calendarize(...).seasonal_pattern(), and pass that as pattern=."
            )
        table, keys, needed = self._read()
        description = self._description | Description(by=keys)
        totals = read_linking(None, options.get("totals"), table, all_series=False).totals
        group_keys = [key for key in keys if key not in [own.key for own in totals]]
        whole = not group_keys or self._frame.npartitions == 1
        if not whole:
            require_one_reading(self._frame._meta, description)
        forecast, own = options.get("forecast"), None
        own_figures = isinstance(forecast, pd.Series | pd.DataFrame)
        if isinstance(forecast, pd.Series | pd.DataFrame):
            require_one_date(options)
            theirs = with_forecast_keys(table, forecast, whole)
            settings = read_settings(target, options, theirs, all_series=False)
            if not whole:
                assert theirs.names.keys is not None
                own, options = OwnForecasts(theirs.names.keys, settings.forecast), options | Options(forecast=None)
        no_rows = read_call(
            target, options | Options(forecast=None) if own_figures else options, table, all_series=False
        )
        meta = as_columns(Conversion(*no_rows))
        for key in keys:
            column = Source(self._frame._meta).get(key, "by")
            meta[key] = column.array
            if isinstance(column.dtype, pd.CategoricalDtype) and not is_exact(column):
                meta = clear_known_categories(meta, cols=[key])
        figures = list(table.values.columns)
        job = Job(self._values, description, keys, group_keys, figures, target, options, own, totals, meta, whole)
        gathered, checks = gather(self._frame, needed, job)
        result = gathered.map_partitions(job.convert, meta=meta, enforce_metadata=False, clear_divisions=True)
        if whole:
            return result
        tallies = gathered.map_partitions(job.tally, meta=NO_TALLY, clear_divisions=True)
        tallies = dd.concat([tallies, *checks]).repartition(npartitions=1)
        closing = tallies.map_partitions(job.close, meta=meta, enforce_metadata=False)
        return dd.concat([result, closing])

    def to_calendar_year(self, **options: Unpack[Options]) -> dd.DataFrame:
        """Convert to years from January to December, lazily.

        Parameters
        ----------
        **options
            As for `to`.

        Examples
        --------
        >>> import dask.dataframe as dd, pdcal.dask
        >>> retail = dd.from_pandas(pdcal.datasets.retail_fiscal_years(), npartitions=2)
        >>> retail.calendarize(by="series").to_calendar_year()["period"].dtype
        period[Y-DEC]
        """
        return self.to("Y", **options)

    def to_calendar_quarter(self, **options: Unpack[Options]) -> dd.DataFrame:
        """Convert to quarters that end in March, June, September and December, lazily.

        Parameters
        ----------
        **options
            As for `to`.

        Examples
        --------
        >>> import dask.dataframe as dd, pdcal.dask
        >>> retail = dd.from_pandas(pdcal.datasets.retail_fiscal_years(), npartitions=2)
        >>> retail.calendarize(by="series").to_calendar_quarter()["period"].dtype
        period[Q-DEC]
        """
        return self.to("Q", **options)

    def to_calendar_month(self, **options: Unpack[Options]) -> dd.DataFrame:
        """Convert to months, lazily.

        Parameters
        ----------
        **options
            As for `to`.

        Examples
        --------
        >>> import dask.dataframe as dd, pdcal.dask
        >>> retail = dd.from_pandas(pdcal.datasets.retail_fiscal_years(), npartitions=2)
        >>> retail.calendarize(by="series").to_calendar_month()["period"].dtype
        period[M]
        """
        return self.to("M", **options)

    def fit(self, *args: object, **options: object) -> NoReturn:
        """Raise `CalendarizeError`: this needs pandas."""
        _needs_pandas("fit")

    def backtest(self, *args: object, **options: object) -> NoReturn:
        """Raise `CalendarizeError`: this needs pandas."""
        _needs_pandas("backtest")

    def seasonal_adjust(self, *args: object, **options: object) -> NoReturn:
        """Raise `CalendarizeError`: this needs pandas."""
        _needs_pandas("seasonal_adjust")

    def seasonal_pattern(self, *args: object, **options: object) -> NoReturn:
        """Raise `CalendarizeError`: this needs pandas."""
        _needs_pandas("seasonal_pattern")

    def trading_day(self, *args: object, **options: object) -> NoReturn:
        """Raise `CalendarizeError`: this needs pandas."""
        _needs_pandas("trading_day")


def calendarize(frame: dd.DataFrame, *, values: object = None, **description: Unpack[Description]) -> DaskCalendarizer:
    """Say what the data are. This is `frame.calendarize(...)`, in a form that type checkers can follow.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        The reported figures, with a series' rows in any partitions.
    values : column or list of columns, optional
        What to convert. By default, the numeric columns that no other argument names.
    **description
        `by`, `start`, `end` and the other keywords of `pdcal.calendarize`. Columns go by name, never as arrays.

    Returns
    -------
    DaskCalendarizer
        With `to_calendar_year`, `to_calendar_quarter`, `to_calendar_month` and `to`.

    Examples
    --------
    >>> import dask.dataframe as dd, pdcal.dask
    >>> retail = dd.from_pandas(pdcal.datasets.retail_fiscal_years(), npartitions=2)
    >>> years = pdcal.dask.calendarize(retail, by="series").to_calendar_year().compute()
    >>> years.loc[years["series"] == "used_cars", "sales"].round().tolist()
    [475.0, 464.0, 516.0]
    """
    if not isinstance(frame, dd.DataFrame):
        raise CalendarizeError(
            f"pdcal.dask.calendarize takes a Dask DataFrame, not a {type(frame).__name__}. For a Dask Series call "
            ".to_frame() first, and for pandas use pdcal.calendarize."
        )
    refuse_options(description)
    for name in description.keys() - Description.__annotations__.keys():
        raise TypeError(f"calendarize() got an unexpected keyword argument {name!r}")
    described = DaskCalendarizer(frame.copy(), values, description)
    described._read()  # wrong arguments raise now
    return described


@register_dataframe_accessor("calendarize")
class _Accessor(DaskCalendarizer):
    """Convert reported figures to calendar periods, lazily. See `pdcal.dask.calendarize`."""

    def __init__(self, frame: dd.DataFrame) -> None:
        super().__init__(frame, None, {})

    def __call__(self, *, values: object = None, **description: Unpack[Description]) -> DaskCalendarizer:
        return calendarize(self._frame, values=values, **description)

    __call__.__doc__ = calendarize.__doc__
