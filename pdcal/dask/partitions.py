# mypy: allow-untyped-calls
"""The graph of a conversion: gather each series, convert each partition, and check what needs them all."""

from __future__ import annotations

import sys
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.utils import clear_known_categories, has_known_categories, make_meta  # type: ignore[attr-defined]

from pdcal.calendars.dates import Column, as_text
from pdcal.calendars.targets import TargetLike
from pdcal.convert import convert
from pdcal.core.arrays import runs
from pdcal.core.errors import CalendarizeError, CalendarizeWarning, warn_caller
from pdcal.core.problems import Log, error, warn
from pdcal.dask.meta import items_named, read_meta, require_one_reading
from pdcal.engine.conversion import Conversion
from pdcal.engine.links import held_labels, labels_to_hold, read_linking, require_held
from pdcal.engine.options import Options, read_call, read_settings, require_one_date
from pdcal.forecasts.forecast import aligned_keys, read_like
from pdcal.patterns.option import depends_on_other_series
from pdcal.reading.keys import require_items
from pdcal.reading.read import read
from pdcal.reading.rows import Rows
from pdcal.reading.source import Source, as_seen
from pdcal.reading.totals import require_labels
from pdcal.results.labels import days_as_columns, estimates

HASH = "_pdcal_series"
"""The column that rows are shuffled on."""

_SPLIT = (
    "by={name!r} has a key that is missing or lies outside its partition's divisions, so a series may be split. "
    "Call .clear_divisions() first."
)


def lazy_conversion(frame: Any, description: dict[str, Any], target: TargetLike, options: Options) -> dd.DataFrame:
    job = _Job(frame, description, target, options | Options(progress=False))  # Dask has its own bar
    convert_all = partial(dd.map_partitions, meta=job.result, enforce_metadata=False, clear_divisions=True)
    frame = frame[job.needed]
    if job.one_partition:
        return convert_all(job.convert, frame.repartition(npartitions=1))
    meta, divisions = make_meta(frame), frame.divisions
    # Dask takes divisions on trust, so they are checked against the rows.
    is_divided = (
        frame.known_divisions and len(set(divisions[:-1])) == len(divisions) - 1 and not pd.isna(list(divisions)).any()
    )
    if (
        is_divided
        and meta.index.name in job.group_keys
        and meta.index.name not in meta.columns
        and _is_exact(meta.index)
    ):
        frame = frame.map_partitions(job.within_division, divisions, meta=meta, enforce_metadata=False)
    else:
        frame = frame.map_partitions(
            job.with_hash, meta=meta.assign(**{HASH: np.int32(0)}), enforce_metadata=False
        ).shuffle(HASH)
    tallies = frame.map_partitions(
        job.tally, meta=pd.Series(dtype=object), enforce_metadata=False, clear_divisions=True
    )
    return dd.concat(
        [convert_all(job.convert, frame), convert_all(job.check_tallies, tallies.repartition(npartitions=1))]
    )


def _is_exact(column: Column) -> bool:
    """Whether keys that Dask tells apart are sure to be different series. Text may be spelled in several ways."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.kind in "iufbMm" or isinstance(column.dtype, pd.PeriodDtype)
    return has_known_categories(column) and all(
        text == as_seen(text) for text in column.dtype.categories if isinstance(text, str)
    )


class _Job:
    """What the workers do to each partition. Making one converts the meta, so that wrong options raise at once."""

    def __init__(self, frame: Any, description: dict[str, Any], target: TargetLike, options: Options) -> None:
        for name in "pattern", "forecast":
            if isinstance(options.get(name), dd.DataFrame | dd.Series):
                raise CalendarizeError(f"{name}= takes a pandas object. Call .compute() on it first.")
        if depends_on_other_series(options.get("pattern")):
            raise CalendarizeError(
                "pattern='peers' needs all the series at once. Learn it with pandas, from some of them, as "
                "sample.calendarize(...).seasonal_pattern(), and pass that as pattern=."
            )
        description = description | items_named(description | options)
        table, self.keys, self.needed = read_meta(meta := make_meta(frame), description)
        self.description = description | {"by": self.keys}
        self.target = target
        self.options = options
        self.columns = list(table.names.columns)
        self.totals = read_linking({"totals": options.get("totals")}, table, all_series=False).totals
        together = [
            *(each.key for each in self.totals),
            *(self.keys[at] for at in [table.names.item_level] if at is not None),
        ]
        self.group_keys = [key for key in self.keys if key not in together]
        """Those that hold no items, and that no total runs over. Rows that share them must share a partition."""
        self.one_partition = not self.group_keys or frame.npartitions == 1
        if self.one_partition:
            self.description.pop("other_items", None)
        else:
            require_one_reading(meta, self.description, [])
        self.index_name = meta.index.name
        self.forecast: Any = None
        self.forecast_keys: Any = None
        if isinstance(figures := options.get("forecast"), pd.Series | pd.DataFrame):
            # They are read once, as if the table held just their series. One partition can read them itself.
            require_one_date(options)
            theirs, self.forecast_keys = read_like(figures, table).names.keys, table.names.keys
            if self.keys and (theirs is not None or not self.one_partition):
                self.forecast_keys = aligned_keys(theirs, self.forecast_keys)
            forecast = read_settings(
                target, options, replace(table, names=replace(table.names, keys=self.forecast_keys)), all_series=False
            ).forecast
            options = options | Options(forecast=None)
            if not self.one_partition:
                self.forecast, self.options = forecast, options
        self.result = _as_columns(convert(*read_call(target, options, table, all_series=False)))
        for key in self.keys:
            self.result[key] = (column := Source(meta).get(key, "by")).array
            if isinstance(column.dtype, pd.CategoricalDtype) and not _is_exact(column):
                self.result = clear_known_categories(self.result, cols=[key])

    def with_hash(self, part: pd.DataFrame) -> pd.DataFrame:
        """It is the same for all keys that pandas joins, or refuses as too much alike."""
        require_one_reading(part, self.description, self.columns)
        mixed = np.zeros(len(part), dtype=np.uint64)
        for column in (Source(part).get(name, "by") for name in self.group_keys):
            codes, values = pd.factorize(column)
            if column.dtype.kind in "iuf":  # a file with a missing key has floats where the others have integers
                tokens = np.asarray(values, dtype=float) + 0.0
            else:
                tokens = np.array(
                    [
                        (as_seen(own) if isinstance(own, str) else as_text(own) or str(own)).lower()
                        for own in values.tolist()
                    ],
                    dtype=object,
                )
            mixed = mixed * np.uint64(1_000_003) + np.append(pd.util.hash_array(tokens), np.uint64(0))[codes]
        return part.assign(**{HASH: (mixed >> np.uint64(33)).astype(np.int32)})

    def within_division(
        self, part: pd.DataFrame, divisions: tuple[Any, ...], partition_info: Any = None
    ) -> pd.DataFrame:
        """Divisions from Parquet statistics let a key straddle two files."""
        require_one_reading(part, self.description, self.columns)
        if len(part) and (
            part.index.hasnans
            or (part.index.max() in divisions[1:-1] and part.index.max() != partition_info["division"])
        ):
            raise CalendarizeError(_SPLIT.format(name=part.index.name))
        return part

    def _read(self, part: pd.DataFrame) -> Rows:
        try:
            return read(part.drop(columns=HASH, errors="ignore"), self.description)
        except CalendarizeError as cause:
            if cause.code != "labels_without_calendar":
                raise
            raise error("labels_on_dask") from cause

    def convert(self, part: pd.DataFrame) -> pd.DataFrame:
        if not len(part) and not self.one_partition:
            return self.result.copy()
        table = self._read(part)
        for name in set(table.names.columns) ^ set(self.columns):  # the meta has no rows to show that text is figures
            raise error("values_needed", name=name)
        table, settings = read_call(self.target, self.options, table, all_series=self.one_partition)
        if self.forecast:
            series = np.add.outer(self.forecast_keys.get_indexer(table.names.keys) * table.width, range(table.width))
            settings = replace(settings, forecast=self.forecast.take(series.ravel().clip(-1)))
        conversion = convert(table, settings)
        _warn(conversion.log)
        result = _as_columns(conversion)
        for name in self.keys:
            promised = self.result[name]
            is_unknown = isinstance(promised.dtype, pd.CategoricalDtype) and not has_known_categories(promised)
            result[name] = result[name].astype("category" if is_unknown else promised.dtype)
        return result

    def tally(self, part: pd.DataFrame) -> pd.Series[Any]:
        """What only all partitions together can judge: pairs of a subject and something of it that this one has."""
        found: list[Any] = (
            [("rows", None)] * len(part[:1])
            if HASH in part.columns
            else [("index", key) for key in part.index.unique()]
        )
        held = held_labels(self.options.get("hold"))
        if len(part) and (self.forecast or self.totals or held or self.description.get("other_items")):
            names = (rows := self._read(part)).names
            keys: Any = names.keys
            found += [("held", label) for own in labels_to_hold(rows) for label in set(own[own.isin(held)])]
            found += [("item", names.items[at]) for at in np.unique(names.item)]
            found += [("forecast", at) for at in (self.forecast_keys.get_indexer(keys) if self.forecast else ())]
            found += [((own.key,), label) for own in self.totals for label in keys.unique(self.keys.index(own.key))]
        return pd.Series(found, dtype=object)

    def check_tallies(self, tallies: pd.Series[Any]) -> pd.DataFrame:
        """Returns the result's last partition, which is empty."""
        counts = Counter(tallies)
        if any(subject == "index" and count > 1 for (subject, _), count in counts.items()):
            raise CalendarizeError(_SPLIT.format(name=self.index_name))
        for at, key in enumerate(self.forecast_keys if self.forecast else ()):
            if not counts["forecast", at]:
                raise CalendarizeError(f"forecast has the series {key}, and the data do not. Drop it.")
        for own in self.totals:
            require_labels(own, pd.Index([label for subject, label in counts if subject == (own.key,)]))
        if counts:
            require_held(self.options.get("hold"), [label for subject, label in counts if subject == "held"])
            items = [label for subject, label in counts if subject == "item"]
            require_items(self.description.get("other_items", ()), items, "the call")
        else:
            warn("no_rows")
        return self.result.copy()


def _warn(log: Log) -> None:
    """Give a partition's warning. From a cluster's worker it goes to the client, where the user can see it."""
    distributed, warning = sys.modules.get("distributed"), log.warning()
    if warning is None:
        return
    if distributed is not None:
        with suppress(ValueError):  # this is no worker
            distributed.get_worker()
            distributed.warn(warning, CalendarizeWarning)
            return
    warn_caller(warning)


def _as_columns(conversion: Conversion) -> pd.DataFrame:
    """The estimates as plain columns, since Dask has no MultiIndex."""
    frame, target, output = pd.DataFrame(estimates(conversion)), conversion.settings.target, conversion.output
    labels = frame.iloc[:, :0].reset_index(allow_duplicates=True)
    # Dask can neither filter nor write a column of Intervals, and Parquet has no type for mixed Periods.
    if not isinstance(target.labels(output.first[:0]), pd.PeriodIndex):
        days = pd.DataFrame(days_as_columns(*target.days(runs(output.first, output.count))))
        labels = pd.concat([labels.iloc[:, :-1], days], axis=1)
    frame = pd.concat([labels, frame.reset_index(drop=True)], axis=1)
    for name in frame.columns[frame.columns.duplicated()]:
        raise CalendarizeError(f"the result would have two columns called {name!r}. Rename the one in by= or values=.")
    return frame
