"""`.calendarize` for Polars frames. Importing this module registers it.

A frame goes to pandas on its way in, and each result comes back as a flat Polars frame. All that lies between is the
pandas code, so the figures are the same.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pdcal import accessor
from pdcal.adjustment.result import SeasonalAdjustment
from pdcal.calendarizer import Calendarizer, refuse_options
from pdcal.calendars.dates import first_value, holds_time
from pdcal.calendars.periods import listed_periods, words_in
from pdcal.core.arguments import as_indexed
from pdcal.core.errors import CalendarizeError, MissingExtraError
from pdcal.core.names import without_midnight
from pdcal.reading.wide import is_period
from pdcal.results.calendarization import Calendarization
from pdcal.results.diagnostics import Diagnostics
from pdcal.results.labels import days_as_columns
from pdcal.trading_day.result import TradingDay

try:
    import polars as pl
    import pyarrow  # noqa: F401
except ImportError as error:
    raise MissingExtraError("pdcal.polars", "Polars and PyArrow", "polars") from error

__all__ = ["PolarsView", "calendarize"]

_VIEWED = Calendarizer, Calendarization, SeasonalAdjustment, TradingDay, Diagnostics


def _to_pandas(frame: pl.DataFrame | pl.LazyFrame) -> pd.DataFrame:
    """Integers beside a null stay integers, since floats would join keys that are large."""
    columns = frame.lazy().collect().get_columns()
    return pd.DataFrame(
        {
            own.name: own.to_pandas(use_pyarrow_extension_array=own.dtype.is_integer() and own.has_nulls())
            for own in columns
        }
    )


@as_indexed.register(pl.DataFrame)
@as_indexed.register(pl.LazyFrame)
def _indexed(given: pl.DataFrame | pl.LazyFrame) -> Any:
    """An indicator, temperatures, rates or periods as pandas has them: with the keys and the time in the index.

    The time is `start` and `end`, or the one column of dates or labels. Text is a key, and so are the first columns of
    integers if the rows cannot be told apart without them. The other numbers are the figures.
    """
    frame = _to_pandas(given)
    times = _time_columns(frame)
    if len(times) > 1 and sorted(map(words_in, times)) != ["end", "start"]:
        raise CalendarizeError(f"a Polars frame has the dates {times}. Keep one, or two called start and end.")
    figures = [name for name, dtype in given.collect_schema().items() if dtype.is_numeric()]
    keys = [name for name in frame if name not in times + figures]
    while times and len(figures) > 1 and frame[figures[0]].dtype.kind in "iu" and frame.duplicated(keys + times).any():
        keys.append(figures.pop(0))
    time: list[Any] = times
    if len(times) == 2:
        start, end = (pd.to_datetime(frame[name], format="ISO8601") for name in sorted(times, key=words_in)[::-1])
        time = [pd.IntervalIndex.from_arrays(start, end, "both")]
    frame = frame.set_index(keys + time)[figures] if keys + time else frame
    return frame.squeeze(axis=1) if figures else frame.index


def _time_columns(frame: pd.DataFrame) -> list[Any]:
    """Those of dates or, failing them, of text that is written as dates or periods."""
    dates = [name for name in frame if holds_time(frame[name])]
    return dates or [
        name for name in frame if isinstance(own := first_value(frame[name]), str) and is_period(own, None)
    ]


def _argument(given: Any, frame: pl.DataFrame) -> Any:
    """An expression that only picks columns stands for their names."""
    if isinstance(given, pl.Expr):
        picked = frame.select(given)
        if given.meta.is_column_selection():
            return picked.columns[0] if given.meta.is_column() else picked.columns
        given = picked.to_series() if picked.width == 1 else picked.get_columns()
    if isinstance(given, pl.Series):
        return _to_pandas(given.to_frame())[given.name]
    if isinstance(given, dict):
        return {name: _argument(own, frame) for name, own in given.items()}
    if type(given) in (list, tuple):
        return type(given)(_argument(own, frame) for own in given)
    return given._viewed if isinstance(given, PolarsView) else as_indexed(given)


def _column(values: pd.Series[Any] | pd.Index[Any], dtype: Any) -> pl.Series:
    """`dtype` is that of the user's column with the same name. Keys take it again."""
    if values.dtype == object:  # such as the labels of rows, which may be of several types
        labels = [str(own) if isinstance(own, tuple) else None if pd.isna(own) else own for own in values]
        column = pl.Series(labels, strict=False)
    else:
        column = pl.Series(pd.Series(values))
    if column.dtype == pl.Datetime and (column == column.dt.truncate("1d")).all():
        dtype = dtype if dtype == pl.Datetime else pl.Date
    return column if dtype is None else column.cast(dtype)


def _flat(result: pd.Series[Any] | pd.DataFrame, keys: Mapping[str, Any]) -> pl.DataFrame:
    """The index becomes columns, in which periods are their first and last days."""
    frame = result.to_frame(result.name or "value") if isinstance(result, pd.Series) else result
    if "days_inside" in frame:  # an explanation has the days of rows beside those of periods
        frame = frame.rename(columns={"start": "row_start", "end": "row_end"})
    levels: list[Any] = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    columns: dict[Any, Any] = {}
    for own in levels + [column for _, column in frame.items()]:
        if isinstance(own.dtype, pd.PeriodDtype | pd.IntervalDtype):
            columns |= days_as_columns(*listed_periods(own, "period")[1:])
        elif own.name is not None:
            columns[own.name] = own
    return pl.DataFrame({without_midnight(name): _column(own, keys.get(name)) for name, own in columns.items()})


class PolarsView:
    """A `Calendarizer`, or one of its results, that takes and gives Polars frames. It has the same methods."""

    def __init__(self, viewed: Any, frame: pl.DataFrame, keys: Mapping[str, Any]) -> None:
        self._viewed, self._frame, self._keys = viewed, frame, keys

    def _result(self, found: Any) -> Any:
        if isinstance(found, pd.Series | pd.DataFrame):
            return _flat(found, self._keys)
        return PolarsView(found, self._frame, self._keys) if isinstance(found, _VIEWED) else found

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and name != "_repr_html_":
            raise AttributeError(name)
        member = getattr(self._viewed, name)
        if not hasattr(member, "__self__"):
            return self._result(member)

        def method(*arguments: Any, **options: Any) -> Any:
            return self._result(member(*_argument(arguments, self._frame), **_argument(options, self._frame)))

        method.__doc__ = member.__doc__
        return method

    def __dir__(self) -> list[str]:
        return dir(self._viewed)

    def __repr__(self) -> str:
        return repr(self._viewed)


def calendarize(frame: pl.DataFrame | pl.LazyFrame, **description: Any) -> PolarsView:
    """Say what the data are. This is `frame.calendarize(...)`, as a function.

    Parameters
    ----------
    frame : polars.DataFrame or polars.LazyFrame
        The reported figures. A lazy frame is collected.
    **description
        `values`, `by` and the other keywords of `pdcal.calendarize`. An expression may stand for a column.

    Examples
    --------
    >>> import polars as pl, pdcal.polars
    >>> sales = pl.DataFrame({"period": ["FY21", "FY22"], "sales": [120, 240]})
    >>> sales.calendarize(year_end="MAR").to_calendar_year(method="prorata").rows()
    [(datetime.date(2021, 1, 1), datetime.date(2021, 12, 31), 210.0)]
    """
    refuse_options(description)
    frame = frame.lazy().collect()
    table, description = _to_pandas(frame), _argument(description, frame)
    try:
        described = accessor.calendarize(table, **description)
    except CalendarizeError as refusal:
        dates = _time_columns(table)
        if refusal.code != "no_time" or len(dates) != 1:
            raise
        described = accessor.calendarize(table, **description | {"period": dates[0]})  # pandas has that in its index
    names = described._read().names
    keys = getattr(names.keys, "names", ())
    for name in {*keys, *names.columns} & {"start", "end"}:
        raise CalendarizeError(
            f"the result's dates are called start and end, and so is the column {name!r}. Rename it."
        )
    return PolarsView(described, frame, {name: dtype for name, dtype in frame.schema.items() if name in keys})


@pl.api.register_dataframe_namespace("calendarize")
@pl.api.register_lazyframe_namespace("calendarize")
class _Accessor:
    """Call it to describe the data, or go straight to a verb where the columns' names say it all."""

    def __init__(self, frame: pl.DataFrame | pl.LazyFrame) -> None:
        self._frame = frame

    def __call__(self, **description: Any) -> PolarsView:
        return calendarize(self._frame, **description)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self(), name)

    def __dir__(self) -> list[str]:
        return dir(Calendarizer)
