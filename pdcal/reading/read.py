"""Step 1: a pandas object and its description, read once into a `Table`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.core.arguments import one_of
from pdcal.core.arrays import Bools, Ints, has_value
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.reading.active import Amounts
from pdcal.reading.alterability import Alterability
from pdcal.reading.arguments import Arguments, read_arguments
from pdcal.reading.checks import invalid_spans, invalid_values, invalid_vintages
from pdcal.reading.cumulative import Cumulative, days_of_reads
from pdcal.reading.keys import read_keys
from pdcal.reading.kinds import BY_SERIES, Kinds, read_kinds
from pdcal.reading.names import Names
from pdcal.reading.ratios import (
    among_columns,
    among_series,
    column_pairs,
    names_columns,
    read_per,
    series_pairs,
)
from pdcal.reading.source import Source
from pdcal.reading.table import AS_OF, Description, Original, Overlap, Selection, Table
from pdcal.reading.time_reader import TimeReader
from pdcal.reading.usable import usable_spans, with_gaps
from pdcal.reading.values import Values, read_values
from pdcal.reading.wide import as_long


def _read_overlap(description: Description, alterability: Alterability | None, is_cumulative: bool) -> Overlap | None:
    overlap = description.get("overlap")
    if overlap is None:
        by = description.get("by")
        return "same" if isinstance(by, list | tuple) and not by else None  # by=[] says that overlaps are meant
    one_of("overlap", overlap, get_args(Overlap))
    if overlap == "replace" and description.get("vintage") is None:
        raise CalendarizeError("overlap='replace' needs to know which rows are newer. Pass vintage= too.")
    if overlap != "same" and is_cumulative:
        raise CalendarizeError(
            f"overlap={overlap!r} does not go with kind='cumulative', whose rows overlap by their nature. Leave it "
            "out; with vintage=, the newest figure for a date wins."
        )
    if overlap == "add" and alterability is not None:
        raise CalendarizeError(
            f"overlap='add' keeps every row's amount, so {alterability.argument}= cannot go with it."
        )
    if overlap == "add" and description.get("prefer") is not None:
        raise CalendarizeError("overlap='add' keeps every row's amount, so prefer= cannot go with it.")
    return overlap


def _has_amount(
    values: Values, kinds: list[str], series_kinds: NDArray[np.str_] | None, series: Ints, cumulative: Cumulative | None
) -> Bools:
    """The figures other than 0 that describe a stretch of time, as a level or a meter's read does not."""
    on_one_day = ["stock", "opening", *(["cumulative"] if cumulative and cumulative.is_register else [])]
    own = np.array(kinds) if series_kinds is None else series_kinds[series, np.newaxis]
    return np.logical_and(np.nan_to_num(values.array) != 0, ~np.isin(own, on_one_day))


def read(obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description, *, whole: bool = True) -> Table:
    """Read an object. Wrong arguments raise at once; wrong rows are recorded. A partition is not `whole`."""
    if not isinstance(obj, pd.Series | pd.DataFrame):
        raise CalendarizeError(f"calendarize takes a pandas Series or DataFrame, not a {type(obj).__name__}.")
    obj, values, description = as_long(obj, values, description)
    if description.get("vintage") is not None and int(pd.__version__[0]) < 3:
        obj = obj.copy()  # from pandas 3 on, the shallow copy that is kept never sees later changes
    return read_rows(Original(obj.copy(deep=False), values), description, None, whole)


def read_rows(original: Original, description: Description, selection: Selection | None, whole: bool) -> Table:
    """Read all the rows of a long table, or a selection as if there were no others."""
    source = Source(original.obj, None if selection is None else selection.rows)
    arguments, date_format = read_arguments(source, description), description.get("date_format")
    if arguments.kind is not None and isinstance(description.get("kind"), Mapping):
        description = description | Description(kind=arguments.kind)  # for as_of, by when a label may not have appeared
    dates = [selection.moments.take(selection.moment).rename(AS_OF)] if selection and selection.is_key else []
    series, keys = read_keys([*arguments.keys, *dates], len(source))
    series_count = 1 if keys is None else len(keys)

    per = read_per(description.get("per"))
    ratio_to = series_pairs(per, keys, source, whole) if per and not names_columns(per, source) else None
    kinds = read_kinds(description.get("kind", "flow"), arguments.kind, series, series_count, ratio_to)
    overlap = _read_overlap(description, arguments.alterability, "cumulative" in kinds.named)
    reader = TimeReader(
        arguments.time, series, arguments.calendars, description.get("closed"), date_format, arguments.snap
    )
    times = reader.for_kinds(kinds)

    values = read_values(source, original.values, times.stop, description.get("decimal"), series)
    column_kinds, ratios = values.for_each(kinds.by_column, "kind", "flow"), None
    if ratio_to is not None:
        ratios = among_series(
            ratio_to,
            series,
            times,
            values,
            arguments.vintages.rank,
            arguments.estimated.flags,
            arguments.preference.rank,
        )
    elif per:
        columns = column_pairs(per, values, source)
        column_kinds = [column_kinds[columns.get(at, at)] for at in range(len(column_kinds))]  # a denominator's kind
        ratios = among_columns(columns, values, series_count)

    filled = has_value(values.array)
    checks, cumulative = invalid_spans(times, filled), None
    if "cumulative" in kinds.named:
        running = np.isin(column_kinds, ["cumulative", BY_SERIES])
        is_register, read_on = arguments.calendars is None, None
        if is_register and arguments.active is not None:
            read_on = days_of_reads(arguments.time, times.stop, date_format)
        cumulative = Cumulative(running, times.start, times.stop, is_register, arguments.rollover, read_on)
        if not running.all():  # the other columns read the same time in the ordinary way
            times = reader.ordinary({"cumulative", *column_kinds})
            checks += invalid_spans(times, filled)
    checks += invalid_values(values) + _invalid_settings(arguments, kinds, filled)
    figures = values.array if ratios is None else values.array * ratios.by_row
    lives = None
    if arguments.active is not None:
        has_amount = _has_amount(values, column_kinds, kinds.by_series, series, cumulative)
        amounts = Amounts(figures, has_amount, overlap, arguments.vintages.rank)
        lives, invalid_lives = arguments.active.lives(series, series_count, times, amounts, date_format)
        checks += invalid_lives

    invalid_rows = [problem for problem in checks if len(problem)]
    problems = times.problems + values.problems + arguments.preference.problems
    column_names, positions = None if values.single else values.columns, None if selection is None else selection.rows
    return Table(
        spans=usable_spans(series, times, figures, invalid_rows),
        with_gaps=with_gaps(series, times, figures, invalid_rows, arguments.time.chained) if invalid_rows else None,
        values=values,
        kinds=["flow" if name == "cumulative" else name for name in column_kinds] if cumulative else column_kinds,
        series_kinds=kinds.by_series,
        cumulative=cumulative,
        names=Names(source.whole.index, series, times.start, times.stop, keys, column_names, positions),
        alterability=arguments.alterability,
        overlap=overlap,
        vintage=arguments.vintages.rank,
        vintages=arguments.vintages.labels,
        description=description,
        snap=arguments.snap,
        unused_key=source.unused_text() if keys is None and description.get("by") is None else None,
        chained=arguments.time.chained,
        invalid_rows=invalid_rows,
        problems=problems if ratios is None else [*problems, ratios.problem(values)],
        estimated=arguments.estimated.flags,
        preference=arguments.preference.rank,
        ratios=ratios,
        original=None if arguments.vintages.rank is None else original,
        selection=selection,
        lives=lives,
        true_up=arguments.true_up,
    )


def _invalid_settings(arguments: Arguments, kinds: Kinds, filled: Bools) -> list[Problem]:
    """Rows whose vintage, kind or the like cannot be used. `filled` marks those that have a value."""
    problems = (
        invalid_vintages(arguments.vintages, filled) + arguments.estimated.invalid_rows + kinds.invalid_rows(filled)
    )
    return problems if arguments.alterability is None else [*problems, arguments.alterability.invalid_rows(filled)]
