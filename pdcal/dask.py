# mypy: allow-untyped-calls
"""`.calendarize` for Dask DataFrames. Importing this module registers it.

Each series is brought into one partition, and each partition goes through the pandas code. Whatever that code works
out from a whole table is either settled from the meta or refused, so that no partition reads its rows in its own way.
"""

from __future__ import annotations

import sys
import threading
import warnings
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Unpack

import numpy as np
import pandas as pd

from pdcal.accessor import _right_step
from pdcal.calendars.dates import Column, as_text, distinct
from pdcal.calendars.days import timestamps
from pdcal.calendars.fiscal import whole_number
from pdcal.calendars.labels import level_in_name
from pdcal.calendars.targets import Listed, TargetLike
from pdcal.calendars.text import _candidates, _with_format
from pdcal.errors import CalendarizeError, CalendarizeWarning, MissingExtraError, warn
from pdcal.pipeline.conversion import Conversion
from pdcal.pipeline.forecasting import _read_own
from pdcal.pipeline.log import Log
from pdcal.pipeline.options import Options, read_settings
from pdcal.reading.keys import default_keys
from pdcal.reading.source import Source
from pdcal.reading.table import Description, Table, read
from pdcal.reading.time import TimeColumns, find_time
from pdcal.spans import Spans

try:
    import dask.dataframe as dd
    from dask.dataframe.extensions import register_dataframe_accessor
    from dask.dataframe.utils import clear_known_categories, has_known_categories
except ImportError as error:
    raise MissingExtraError("pdcal.dask", "Dask", "dask") from error

__all__ = ["DaskCalendarizer", "calendarize"]

_HASH = "_pdcal_series"
_COLUMN_ARGUMENTS = ("by", "start", "end", "days", "period", "calendar", "year_end", "vintage", "alterability")
_RECORDING = threading.Lock()


def _refuse_arrays(meta: pd.DataFrame, values: object, description: Mapping[str, object]) -> None:
    """An array's entries cannot follow their rows from one partition to another."""
    source = Source(meta)
    for argument, spec in {"values": values, **{name: description.get(name) for name in _COLUMN_ARGUMENTS}}.items():
        names: Any = list | tuple | pd.Index if argument == "values" else list | tuple
        items = list(spec) if isinstance(spec, names) else [spec]
        arrays = any(getattr(item, "ndim", 0) or isinstance(item, range | list) for item in items)
        listed = isinstance(spec, list) and len(spec) > 1
        if arrays or (listed and not any(map(source.has, items[:50]))):
            raise CalendarizeError(
                f"{argument}= must name columns or the index of a Dask DataFrame, and an array will not do. Choose "
                f"from {list(meta.columns[:12])}, or add the column first with .assign(...)."
            )


def _find_time(source: Source, description: Description) -> TimeColumns:
    given = description.get
    return find_time(source, given("start"), given("end"), given("days"), given("period"))


def _settle(meta: pd.DataFrame, values: object, description: Description) -> tuple[list[Hashable], list[Hashable]]:
    """The keys and the columns that are needed. Defaults that depend on the rows are refused."""
    source, given = Source(meta), description.get
    keys = None if given("by") is None else source.several(given("by"), "by")
    for argument in ("alterability", "vintage", "calendar", "year_end"):
        spec = given(argument)
        if source.has(spec) and (argument == "vintage" or isinstance(spec, str)):
            source.get(spec, argument)
    unnamed = all(given(argument) is None for argument in ("start", "end", "period"))
    if unnamed and meta.index.dtype == object and meta.index.nlevels == 1 and source.free_levels():
        raise CalendarizeError(
            "the index holds objects, which may or may not be the time. Name the time with period=, or with "
            "start= and end=."
        )
    time = _find_time(source, description)
    if keys is None:
        if not time.in_index and meta.index.nlevels == 1 and meta.index.name is not None and source.free_levels():
            raise CalendarizeError(
                f"by= is needed, since only the rows could show whether the index {meta.index.name!r} is a key. "
                f"Pass by={meta.index.name!r} if it is, or by=[] for a single series."
            )
        keys = default_keys(source, time.in_index)
    if any(key.name is None for key in keys):
        raise CalendarizeError("by= needs a name for each key, to make it a column. Name the index's levels.")
    if values is None:
        for position, (name, dtype) in enumerate(meta.dtypes.items()):
            if position not in source.taken_columns and (
                dtype == np.dtype(object) or str(name).startswith("Unnamed: ")
            ):
                raise CalendarizeError(
                    f"values= is needed, since column {name!r} could count as figures in some partitions and not in "
                    "others. Name the columns to convert."
                )
        return [key.name for key in keys], list(meta.columns)
    for name in values if isinstance(values, list | tuple | pd.Index) and not source.has(values) else [values]:
        source.taken_columns.update(source.positions(name))
    return [key.name for key in keys], [meta.columns[position] for position in sorted(source.taken_columns)]


def _require_year_first(column: Column, argument: str, date_format: str | None) -> None:
    """pandas picks the layout that fits most of a table's text, and one partition's choice may not be another's."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype | pd.IntervalDtype):
        return
    texts = [text for text in map(as_text, distinct(column)[1]) if text]
    if date_format is not None and all(_with_format(text, date_format) for text in texts):
        return
    for text in texts:
        if any(reading for layout, reading in _candidates(text).items() if layout != "ymd"):
            raise CalendarizeError(
                f"{argument} has dates such as {text!r}, which partitions could read in different ways. Pass a "
                "date_format= that fits them, such as '%d/%m/%Y', or convert them with dask.dataframe.to_datetime."
            )


def _require_one_reading(part: pd.DataFrame, description: Description) -> None:
    """Refuse time that could mean something else in this partition than in the whole table."""
    source, given = Source(part), description.get
    source.several(given("by"), "by")
    date_format = description.get("date_format")
    if given("vintage") is not None:
        vintage = source.get(given("vintage"), "vintage")
        if vintage.dtype.kind not in "iufb" and not getattr(vintage.dtype, "ordered", False):
            _require_year_first(vintage, "vintage", date_format)
    time = _find_time(source, description)
    period = time.period or []
    if len(period) == 2 and level_in_name(period[1].name) is None:
        numbers = period[1].dtype.kind in "iuf" or any(whole_number(v) is not None for v in distinct(period[1])[1])
        if numbers:
            raise CalendarizeError(
                f"period: the numbers in {period[1].name!r} could count quarters in one partition and weeks in "
                "another. Call the column 'quarter', 'period' or 'week', or write them as 'Q1', 'P1' or 'W1'."
            )
    if period and isinstance(period[0], pd.DatetimeIndex) and period[0].freq is not None:
        raise CalendarizeError(
            "the index has a frequency, which is lost when rows change partitions. Convert it to Periods, or name "
            "each span's days with start= and end=."
        )
    labelled = given("calendar") is not None or given("year_end") is not None
    dated = {"start": time.start, "end": time.end, "period": period[0] if period and not labelled else None}
    for argument, column in dated.items():
        if column is not None and date_format is None:
            _require_year_first(column, argument, None)


def _tidy(value: object) -> str:
    """A key as text that is the same for all keys that pandas joins, or refuses as too much alike."""
    return (value.strip().strip("\0") if isinstance(value, str) else as_text(value) or str(value)).lower()


def _hash_keys(part: pd.DataFrame, keys: list[Hashable]) -> np.ndarray[Any, Any]:
    source, mixed = Source(part), np.zeros(len(part), dtype=np.uint64)
    for name in keys:
        column = source.get(name, "by")
        codes, values = pd.factorize(column)
        if column.dtype.kind in "iuf":  # a file with a missing key has floats where the others have integers
            tokens = np.asarray(values, dtype=float) + 0.0
        else:
            tokens = np.array([_tidy(value) for value in values.tolist()], dtype=object)
        mixed = mixed * np.uint64(1_000_003) + np.append(pd.util.hash_array(tokens), np.uint64(0))[codes]
    return (mixed >> np.uint64(33)).astype(np.int32)


def _is_exact(column: Column) -> bool:
    """Whether keys that Dask tells apart are sure to be different series. Text may hide spaces."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.kind in "iufbMm" or isinstance(column.dtype, pd.PeriodDtype)
    texts = (value for value in column.dtype.categories if isinstance(value, str))
    return bool(has_known_categories(column)) and all(text == text.strip().strip("\0") for text in texts)


def _warn(log: Log) -> None:
    """Give a partition's warning. From a cluster's worker it goes to the client, where the user can see it."""
    worker = None
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            worker = distributed.get_worker()
    if distributed is None or worker is None or not (log.notes or log.remarks):
        log.warn()
        return
    with _RECORDING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CalendarizeWarning)
        log.warn()
    for each in caught:
        distributed.warn(str(each.message), each.category)


def _as_columns(conversion: Conversion) -> pd.DataFrame:
    estimates = pd.DataFrame(conversion.estimates())
    target, sides = conversion.settings.target, {}
    # Dask can neither filter nor write a column of Intervals, and Parquet has no type for mixed Periods.
    if isinstance(target, Listed) and not isinstance(target.index, pd.PeriodIndex):
        first, last = timestamps(target.start), timestamps(target.stop - 1)
        sides = {"start": first.take(conversion.numbers), "end": last.take(conversion.numbers)}
    keys = estimates.index.names[:-1]
    names = [*keys, *(sides or ["period"]), *estimates.columns]
    for name in (name for name in names if names.count(name) > 1):
        raise CalendarizeError(f"the result would have two columns called {name!r}. Rename the one in by= or values=.")
    if not sides:
        return estimates.reset_index()
    result = estimates.droplevel(-1).reset_index() if keys else estimates.reset_index(drop=True)
    for place, (name, days) in enumerate(sides.items(), len(keys)):
        result.insert(place, name, days)
    return result


@dataclass(frozen=True, eq=False)
class _Own:
    """The user's own forecasts, read once. The spans' series numbers are places in `keys`."""

    keys: pd.MultiIndex
    spans: Spans

    def places(self, table: Table) -> np.ndarray[Any, Any]:
        assert table.names.keys is not None
        return table.names.keys.get_indexer(self.keys)

    def of(self, table: Table) -> Spans | None:
        series = self.places(table)[self.spans.series]
        return replace(self.spans, series=series).take(series >= 0).sorted() if (series >= 0).any() else None


@dataclass(frozen=True, eq=False)
class _Job:
    """What the workers do to each partition."""

    values: object
    description: Description
    keys: list[Hashable]
    target: TargetLike
    options: Options
    own: _Own | None
    meta: pd.DataFrame
    whole: bool
    """Whether one partition holds all the rows."""
    divisions: tuple[Any, ...] = ()

    def label(self, part: pd.DataFrame) -> pd.DataFrame:
        _require_one_reading(part, self.description)
        return part.assign(**{_HASH: _hash_keys(part, self.keys)})

    def check(self, part: pd.DataFrame, partition_info: Any = None) -> pd.DataFrame:
        """Vet a partition that stays as it is. Divisions from Parquet statistics let a key straddle two files."""
        _require_one_reading(part, self.description)
        if self.divisions and len(part):
            last = part.index.max()
            if part.index.hasnans or (last in self.divisions[1:-1] and last != partition_info["division"]):
                raise CalendarizeError(
                    f"by={part.index.name!r} has a key that is missing or lies outside its partition's divisions, "
                    "so a series may be split. Call .clear_divisions() first."
                )
        return part

    def convert(self, part: pd.DataFrame) -> pd.DataFrame:
        if not len(part) and not self.whole:
            return self.meta.copy()
        table = read(part.drop(columns=_HASH, errors="ignore"), self.values, self.description)
        settings = read_settings(self.target, self.options, table)
        if self.own is not None:
            settings = replace(settings, forecast=self.own.of(table))
        conversion = Conversion(table, settings)
        _warn(conversion.log)
        result = _as_columns(conversion)
        if list(result.columns) != list(self.meta.columns):
            raise CalendarizeError(
                f"a partition gives the columns {list(result.columns)}, but Dask's meta promises "
                f"{list(self.meta.columns)}. Name the columns to convert with values=, or correct the meta."
            )
        for name in self.keys:
            promised = self.meta[name]
            unknown = isinstance(promised.dtype, pd.CategoricalDtype) and not has_known_categories(promised)
            result[name] = result[name].astype("category" if unknown else promised.dtype)
        return result

    def tally(self, part: pd.DataFrame) -> pd.DataFrame:
        """The places of the forecasts' series that are in a partition, and -1 if it has any rows."""
        found = [-1] if len(part) else []
        if self.own is not None and len(part):
            table = read(part.drop(columns=_HASH, errors="ignore"), self.values, self.description)
            found += (self.own.places(table) >= 0).nonzero()[0].tolist()
        return pd.DataFrame({"found": np.array(found, dtype=np.int64)})

    def close(self, tallies: pd.DataFrame) -> pd.DataFrame:
        """Say what only all partitions together can show. This makes the result's last, empty partition."""
        if self.own is not None and len(absent := np.setdiff1d(np.arange(len(self.own.keys)), tallies["found"])):
            raise CalendarizeError(f"forecast has the series {self.own.keys[absent[0]]}, and the data do not. Drop it.")
        if not len(tallies):
            warn("the input has no rows with dates, so the result is empty.")
        return self.meta.copy()


def _with_forecast_keys(table: Table, figures: pd.Series[Any] | pd.DataFrame, whole: bool) -> Table:
    """The meta's table, as if it held just the series of the user's own forecasts."""
    try:
        theirs, ours = _read_own(figures, table).names.keys, table.names.keys
    except CalendarizeError as error:
        raise CalendarizeError(f"forecast: {error}") from error
    if ours is None or (theirs is None and whole):
        return table
    if theirs is None or theirs.nlevels != ours.nlevels:
        raise CalendarizeError(
            f"forecast must have the data's keys, {list(ours.names)}, as index levels before its time."
        )
    if set(theirs.names) == set(ours.names):
        theirs = theirs.reorder_levels(list(ours.names))
    return replace(table, names=replace(table.names, keys=theirs))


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
        _refuse_arrays(meta, self._values, self._description)
        keys, needed = _settle(meta, self._values, self._description)
        return read(meta, self._values, self._description | Description(by=keys)), keys, needed

    def _gather(self, job: _Job, needed: list[Hashable]) -> Any:
        """The needed columns, with each series in one partition."""
        meta, frame = self._frame._meta, self._frame[needed]
        if job.whole:
            return frame if frame.npartitions == 1 else frame.repartition(npartitions=1)
        source = Source(meta)
        exact = [key for key in job.keys if _is_exact(source.get(key, "by"))]
        columns = {meta.columns[position] for key in exact for position in source.positions(key)}
        shuffles = getattr(self._frame.expr, "unique_partition_mapping_columns_from_shuffle", ())
        if any(isinstance(on, tuple) and on and set(on) <= columns for on in shuffles):
            return frame.map_partitions(job.check, meta=frame._meta, enforce_metadata=False)
        if meta.index.nlevels == 1 and any(not source.positions(key) for key in exact) and frame.known_divisions:
            divisions = frame.divisions
            if len(set(divisions[:-1])) == frame.npartitions and not pd.isna(list(divisions)).any():
                check = replace(job, divisions=divisions).check
                return frame.map_partitions(check, meta=frame._meta, enforce_metadata=False)
        hashed = frame._meta.assign(**{_HASH: np.empty(0, dtype=np.int32)})
        return frame.map_partitions(job.label, meta=hashed, enforce_metadata=False).shuffle(_HASH)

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
        _right_step(
            options, {"values", *Description.__annotations__}, "describes the data, so it goes in .calendarize(...)"
        )
        for name in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"to() got an unexpected keyword argument {name!r}")
        for name in ("pattern", "forecast"):
            if isinstance(options.get(name), dd.DataFrame | dd.Series):
                raise CalendarizeError(f"{name}= takes a pandas object. Call .compute() on it first.")
        table, keys, needed = self._read()
        description = self._description | Description(by=keys)
        whole = not keys or self._frame.npartitions == 1
        if not whole:
            _require_one_reading(self._frame._meta, description)
        figures, own = options.get("forecast"), None
        if isinstance(figures, pd.Series | pd.DataFrame):
            theirs = _with_forecast_keys(table, figures, whole)
            settings = read_settings(target, options, theirs)
            if not whole:
                assert theirs.names.keys is not None
                assert isinstance(settings.forecast, Spans)
                own, options = _Own(theirs.names.keys, settings.forecast), options | Options(forecast=None)
        else:
            settings = read_settings(target, options, table)
        meta = _as_columns(Conversion(table, replace(settings, forecast=None)))
        for key in keys:
            column = Source(self._frame._meta).get(key, "by")
            meta[key] = column.array
            if isinstance(column.dtype, pd.CategoricalDtype) and not _is_exact(column):
                meta = clear_known_categories(meta, cols=[key])
        job = _Job(self._values, description, keys, target, options, own, meta, whole)
        gathered = self._gather(job, needed)
        result = gathered.map_partitions(job.convert, meta=meta, enforce_metadata=False, clear_divisions=True)
        if whole:
            return result
        tallies = gathered.map_partitions(job.tally, meta={"found": "int64"}, clear_divisions=True)
        closing = tallies.repartition(npartitions=1).map_partitions(job.close, meta=meta, enforce_metadata=False)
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
    _right_step(description, set(Options.__annotations__), "is an option of the conversion, so it goes in .to(...)")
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
