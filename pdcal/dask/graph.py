# mypy: allow-untyped-calls
"""The graph of a conversion: gather each series, convert each partition, and check what needs them all."""

from __future__ import annotations

from functools import partial
from typing import Any

import dask.dataframe as dd
import pandas as pd
from dask.dataframe.utils import clear_known_categories

from pdcal.calendars.targets import TargetLike
from pdcal.convert import convert
from pdcal.core.errors import CalendarizeError
from pdcal.dask.forecasts import read_own_forecasts
from pdcal.dask.gather import gather
from pdcal.dask.job import Job
from pdcal.dask.keys import is_exact
from pdcal.dask.meta import Layout, read_meta, require_one_reading
from pdcal.dask.result import as_columns
from pdcal.dask.tallies import EMPTY_TALLY, check_tallies, tally
from pdcal.engine.links import read_linking
from pdcal.engine.options import Options, read_call
from pdcal.patterns.option import depends_on_other_series
from pdcal.reading.fields import Description
from pdcal.reading.source import Source


def lazy_conversion(
    frame: Any, values: object, description: Description, target: TargetLike, options: Options
) -> dd.DataFrame:
    _refuse_options_that_need_all_rows(options)
    layout = read_meta(frame._meta, {"values": values, **description})
    job = _plan(frame, layout, values, description | Description(by=layout.keys), target, options)
    gathered, checks = gather(frame, layout.needed, job)
    result = gathered.map_partitions(job.convert, meta=job.result_meta, enforce_metadata=False, clear_divisions=True)
    if job.one_partition:
        return result
    tallies = gathered.map_partitions(partial(tally, job=job), meta=EMPTY_TALLY, clear_divisions=True)
    tallies = dd.concat([tallies, *checks]).repartition(npartitions=1)
    last = tallies.map_partitions(partial(check_tallies, job=job), meta=job.result_meta, enforce_metadata=False)
    return dd.concat([result, last])


def _refuse_options_that_need_all_rows(options: Options) -> None:
    for name in ("pattern", "forecast"):
        if isinstance(options.get(name), dd.DataFrame | dd.Series):
            raise CalendarizeError(f"{name}= takes a pandas object. Call .compute() on it first.")
    if depends_on_other_series(options.get("pattern")):
        raise CalendarizeError(
            "pattern='peers' needs all the series at once. Learn it with pandas, from some of them, as "
            "sample.calendarize(...).seasonal_pattern(), and pass that as pattern=."
        )


def _plan(
    frame: Any, layout: Layout, values: object, description: Description, target: TargetLike, options: Options
) -> Job:
    """Converts the meta, so that wrong options raise now."""
    table = layout.table
    totals = read_linking(None, options.get("totals"), table, all_series=False).totals
    group_keys = [key for key in layout.keys if key not in [each.key for each in totals]]
    one_partition = not group_keys or frame.npartitions == 1
    if not one_partition:
        require_one_reading(frame._meta, {"values": values, **description}, [])

    own_forecasts, options_for_meta = None, options
    if isinstance(options.get("forecast"), pd.Series | pd.DataFrame):
        own_forecasts = read_own_forecasts(target, options, table, one_partition)
        options_for_meta = options | Options(forecast=None)
    no_rows = convert(*read_call(target, options_for_meta, table, all_series=False))
    return Job(
        values=values,
        description=description,
        keys=layout.keys,
        group_keys=group_keys,
        value_columns=list(table.names.columns),
        target=target,
        options=options if own_forecasts is None else options_for_meta,
        own_forecasts=own_forecasts,
        totals=totals,
        result_meta=_with_key_dtypes(as_columns(no_rows), frame._meta, layout),
        one_partition=one_partition,
    )


def _with_key_dtypes(result: pd.DataFrame, meta: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    for key in layout.keys:
        column = Source(meta).get(key, "by")
        result[key] = column.array
        if isinstance(column.dtype, pd.CategoricalDtype) and not is_exact(column):
            result = clear_known_categories(result, cols=[key])
    return result
