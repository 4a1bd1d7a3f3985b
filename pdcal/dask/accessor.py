# mypy: allow-untyped-calls
"""The verbs on a Dask DataFrame. They build the graph, and compute nothing."""

from __future__ import annotations

from typing import Any, NoReturn, Unpack

import dask.dataframe as dd
from dask.dataframe.extensions import register_dataframe_accessor
from dask.dataframe.utils import make_meta  # type: ignore[attr-defined]

from pdcal.calendarizer import refuse_options, require_options
from pdcal.calendars.targets import TargetLike
from pdcal.core.arguments import type_name
from pdcal.core.errors import CalendarizeError
from pdcal.dask.meta import read_meta
from pdcal.dask.partitions import lazy_conversion
from pdcal.engine.options import Options
from pdcal.reading.fields import Description


class DaskCalendarizer:
    """A Dask DataFrame that has been described, ready to convert. `frame.calendarize(...)` makes one.

    Examples
    --------
    >>> import dask.dataframe as dd, pdcal.dask
    >>> retail = dd.from_pandas(pdcal.datasets.retail_fiscal_years(), npartitions=2)
    >>> list(retail.calendarize(by="series").to_calendar_year().columns)
    ['series', 'period', 'sales']
    """

    def __init__(self, frame: Any, description: dict[str, Any]) -> None:
        self._frame, self._description = frame, description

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
        require_options("to", options)
        return lazy_conversion(self._frame, self._description, target, options)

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
        raise CalendarizeError(
            "fit(), accrual(), backtest(), seasonal_adjust(), seasonal_pattern() and trading_day() need pandas. Select "
            "the series you want and call .compute() first, or use .to(...) on Dask."
        )

    accrual = backtest = seasonal_adjust = seasonal_pattern = trading_day = fit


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
            f"pdcal.dask.calendarize takes a Dask DataFrame, not a {type_name(frame)}. For a Dask Series call "
            ".to_frame() first, and for pandas use pdcal.calendarize."
        )
    refuse_options(description)
    for name in description.keys() - Description.__annotations__.keys():
        raise TypeError(f"calendarize() got an unexpected keyword argument {name!r}")
    read_meta(make_meta(frame), {"values": values, **description})  # wrong arguments raise now
    return DaskCalendarizer(frame.copy(), {"values": values, **description})


@register_dataframe_accessor("calendarize")
class _Accessor(DaskCalendarizer):
    """Convert reported figures to calendar periods, lazily. See `pdcal.dask.calendarize`."""

    def __init__(self, frame: dd.DataFrame) -> None:
        super().__init__(frame, {})

    def __call__(self, *, values: object = None, **description: Unpack[Description]) -> DaskCalendarizer:
        return calendarize(self._frame, values=values, **description)

    __call__.__doc__ = calendarize.__doc__
