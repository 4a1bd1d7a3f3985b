"""Step 1: a pandas object and its description, read once into a `Table`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.row_times import Times
from pdcal.core.errors import CalendarizeError
from pdcal.reading.amounts import Amounts, has_amount
from pdcal.reading.arguments import Arguments, read_arguments
from pdcal.reading.bounds import OVERLONG
from pdcal.reading.checks import invalid_settings, invalid_spans, invalid_values
from pdcal.reading.cumulative import Cumulative, days_of_reads
from pdcal.reading.keys import read_keys
from pdcal.reading.kinds import BY_SERIES, read_kinds
from pdcal.reading.names import Names
from pdcal.reading.overlap import read_overlap
from pdcal.reading.ratios import among_columns, among_series, column_pairs, names_columns, read_per, series_pairs
from pdcal.reading.source import Source
from pdcal.reading.table import AS_OF, Description, Original, PublishedRows, Table
from pdcal.reading.time_reader import TimeReader
from pdcal.reading.unused_marks import UnusedMarks
from pdcal.reading.usable import usable_spans, with_gaps
from pdcal.reading.values import read_values
from pdcal.reading.wide import as_long
from pdcal.reading.year_totals import possible_year_totals


def read(obj: pd.Series[Any] | pd.DataFrame, values: object, description: Description, *, whole: bool = True) -> Table:
    """Read an object. Wrong arguments raise at once; wrong rows are recorded. A partition is not `whole`."""
    if not isinstance(obj, pd.Series | pd.DataFrame):
        raise CalendarizeError(f"calendarize takes a pandas Series or DataFrame, not a {type(obj).__name__}.")
    obj, values, description = as_long(obj, values, description)
    if description.get("vintage") is not None:  # the table then keeps the object, for as_of
        obj = obj.copy(deep=int(pd.__version__[0]) < 3)  # from pandas 3 on, a shallow copy never sees later changes
    return read_rows(Original(obj, values), description, None, whole)


def _may_hide_years(arguments: Arguments, times: Times) -> bool:
    """Whether rows have only their last days, and some are estimates or unlike the others in length."""
    if arguments.estimated.flags is None and not any(problem.code == OVERLONG for problem in times.problems if problem):
        return False
    return (
        arguments.calendars is None
        and arguments.time.start is None
        and arguments.time.goes_by_neighbours(has_calendar=False)
    )


def read_rows(original: Original, description: Description, selection: PublishedRows | None, whole: bool) -> Table:
    """Read all the rows of a long table, or a selection as if there were no others."""
    positions = None if selection is None else selection.rows
    source = Source(original.obj, positions)
    arguments, date_format = read_arguments(source, description), description.get("date_format")
    if arguments.kind is not None and isinstance(description.get("kind"), Mapping):
        description = description | Description(kind=arguments.kind)  # for as_of, by when a label may not have appeared
    as_of_key = [selection.moments.take(selection.moment).rename(AS_OF)] if selection and selection.is_key else []
    series, keys = read_keys([*arguments.keys, *as_of_key], len(source))
    series_count = 1 if keys is None else len(keys)

    per = read_per(description.get("per"))
    ratio_to = series_pairs(per, keys, source, whole) if per and not names_columns(per, source) else None
    kinds = read_kinds(description.get("kind", "flow"), arguments.kind, series, series_count, ratio_to)
    overlap = read_overlap(description, arguments.alterability, "cumulative" in kinds.named)
    reader = TimeReader(
        arguments.time, series, arguments.calendars, description.get("closed"), date_format, arguments.snap
    )
    times = reader.for_kinds(kinds)

    values = read_values(source, original.values, times.stop, description.get("decimal"), series)
    column_kinds, ratios = values.for_each(kinds.by_column, "kind", "flow"), None
    if ratio_to is not None:
        vintage, estimated, preference = arguments.vintages.rank, arguments.estimated.flags, arguments.preference.rank
        ratios = among_series(ratio_to, series, times, values, vintage, estimated, preference)
    elif per:
        denominator_of = column_pairs(per, values, source)
        # A ratio is of its denominator's kind.
        column_kinds = [column_kinds[denominator_of.get(column, column)] for column in range(len(column_kinds))]
        ratios = among_columns(denominator_of, values, series_count)

    checks, cumulative = invalid_spans(times, values), None
    if "cumulative" in kinds.named:
        running = np.isin(column_kinds, ["cumulative", BY_SERIES])
        is_register, read_on = arguments.calendars is None, None
        if is_register and arguments.active is not None:
            read_on = days_of_reads(arguments.time, times.stop, date_format)
        cumulative = Cumulative(running, times.start, times.stop, is_register, arguments.rollover, read_on)
        if not running.all():  # the other columns read the same time in the ordinary way
            times = reader.ordinary({"cumulative", *column_kinds})
            checks += invalid_spans(times, values)
    checks += invalid_values(values) + invalid_settings(arguments, kinds, values)
    figures = values.array if ratios is None else values.array * ratios.by_row
    lives = None
    if arguments.active is not None:
        counts = has_amount(values, column_kinds, kinds.by_series, series, cumulative)
        amounts = Amounts(figures, counts, overlap, arguments.vintages.rank)
        lives, invalid_lives = arguments.active.lives(series, series_count, times, amounts, date_format)
        checks += invalid_lives

    invalid_rows = [problem for problem in checks if len(problem)]
    problems = times.problems + values.problems + arguments.preference.problems
    if cumulative is None and _may_hide_years(arguments, times):
        kind = np.array(column_kinds) if kinds.by_series is None else kinds.by_series[series, np.newaxis]
        flows = np.where(kind == "flow", values.array, np.nan)
        problems = [possible_year_totals(series, times, flows, arguments.estimated.flags), *problems]
    may_have_marks = arguments.estimated.flags is None and description.get("estimated") is None
    column_names = None if values.single else values.columns
    row_labels = source.whole.index.view()  # the user may rename the index itself later
    gaps = None
    if invalid_rows:
        by_neighbours = arguments.time.goes_by_neighbours(has_calendar=arguments.calendars is not None)
        gaps = with_gaps(series, times, figures, invalid_rows, by_neighbours)
    return Table(
        spans=usable_spans(series, times, figures, invalid_rows),
        with_gaps=gaps,
        values=values,
        kinds=["flow" if name == "cumulative" else name for name in column_kinds] if cumulative else column_kinds,
        series_kinds=kinds.by_series,
        cumulative=cumulative,
        names=Names(row_labels, series, times.start, times.stop, keys, column_names, positions),
        alterability=arguments.alterability,
        overlap=overlap,
        vintage=arguments.vintages.rank,
        vintages=arguments.vintages.labels,
        description=description,
        snap=arguments.snap,
        unused_key=source.unused_text() if keys is None and description.get("by") is None else None,
        unused_marks=UnusedMarks(source) if may_have_marks and source.has_spare_columns else None,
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
