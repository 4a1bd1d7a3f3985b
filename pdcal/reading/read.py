"""Step 1: a pandas object and its description, read once into a `Table`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.calendars.fiscal import whole_number
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Bools, Ints, has_value
from pdcal.core.errors import CalendarizeError
from pdcal.reading.active import read_active, rows_outside
from pdcal.reading.alterability import Alterability, read_alterability
from pdcal.reading.checks import invalid_spans, invalid_values, invalid_vintages
from pdcal.reading.cumulative import Cumulative, read_rollover
from pdcal.reading.keys import default_keys, read_keys
from pdcal.reading.kinds import BY_SERIES, column_by_labels, is_column, kinds_named, read_series_kinds
from pdcal.reading.labels import read_calendars
from pdcal.reading.names import Names
from pdcal.reading.precedence import estimated_by_labels, read_estimated, read_prefer
from pdcal.reading.ratios import among_columns, among_series, column_pairs, names_columns, read_per, series_pairs
from pdcal.reading.source import Source
from pdcal.reading.table import AS_OF, Description, Original, Overlap, Selection, Table
from pdcal.reading.time_columns import find_time
from pdcal.reading.time_reader import TimeReader, row_by_row
from pdcal.reading.usable import usable_spans, with_gaps
from pdcal.reading.values import Values, read_values
from pdcal.reading.vintage import read_vintage
from pdcal.reading.wide import as_long


def _read_snap(given: object) -> int:
    snap = whole_number(given)
    if snap is None or snap < 0:
        raise CalendarizeError(f"snap={given!r} must be a whole number of days, such as 3.")
    return snap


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


def _read_true_up(description: Description, estimated: Bools | None) -> bool:
    true_up = description.get("true_up", False)
    if not isinstance(true_up, bool | np.bool_):
        raise CalendarizeError(f"true_up={true_up!r} must be True or False. Name the estimated rows with estimated=.")
    if true_up and estimated is None and description.get("estimated") is None:
        raise CalendarizeError("true_up=True needs to know which bills are estimates. Pass estimated= too.")
    return bool(true_up) and estimated is not None


def _has_amount(
    values: Values, kinds: list[str], series_kinds: NDArray[np.str_] | None, series: Ints, cumulative: Cumulative | None
) -> Bools:
    """The rows with a figure other than 0 that describes a stretch of time, as a level or a meter's read does not."""
    on_one_day = ["stock", "opening", *(["cumulative"] if cumulative and cumulative.is_register else [])]
    own = np.array(kinds) if series_kinds is None else series_kinds[series, np.newaxis]
    return np.logical_or.reduce((np.nan_to_num(values.array) != 0) & ~np.isin(own, on_one_day), axis=1)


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
    source, given = Source(original.obj, None if selection is None else selection.rows), description.get
    date_format, kind, per = description.get("date_format"), given("kind", "flow"), read_per(given("per"))

    # The order matters: each step takes its columns and levels, and the default keys and values are what is left.
    key_columns = None if given("by") is None else source.several(given("by"), "by")
    kind_column = source.get(kind, "kind") if is_column(kind, source) else None
    alterability = read_alterability(source, given("alterability"), given("relative_error"))
    vintages = read_vintage(source, given("vintage"), date_format)
    preference = read_prefer(source, given("prefer"))
    estimated = None if given("estimated") is None else read_estimated(source, given("estimated"))
    active = read_active(source, given("active"))
    snap = _read_snap(given("snap", 0))
    calendars = read_calendars(source, given("calendar"), given("year_end"), given("named_by"))
    may_be_register = calendars is None and (kind_column is not None or "cumulative" in kinds_named(kind))
    rollover = read_rollover(source, given("rollover"), may_be_register)
    time = find_time(source, given("start"), given("end"), given("days"), given("period"))
    estimated = estimated or estimated_by_labels(time)
    if key_columns is None:
        key_columns = default_keys(source, time.in_index)
    if kind_column is None and (kind_column := column_by_labels(kind, key_columns, source)) is not None:
        description = description | Description(kind=kind_column)  # for as_of, by when a label may not have appeared
    if selection is not None and selection.is_key:
        key_columns = [*key_columns, selection.moments.take(selection.moment).rename(AS_OF)]
    series, keys = read_keys(key_columns, len(source))
    series_count = 1 if keys is None else len(keys)

    # A ratio is of the kind that its denominator is.
    pairs = series_pairs(per, keys, source, whole) if per and not names_columns(per, source) else None
    by_series = None if kind_column is None else read_series_kinds(kind_column, series, series_count)
    series_kinds = None if by_series is None else by_series.names
    if series_kinds is not None and pairs is not None:
        series_kinds = np.where(pairs >= 0, series_kinds[pairs], series_kinds)
    if series_kinds is not None and len(set(series_kinds)) <= 1:
        kind, series_kinds = str(next(iter(series_kinds), "flow")), None
    named = kinds_named(kind) if series_kinds is None else set(series_kinds.tolist())
    overlap = _read_overlap(description, alterability, "cumulative" in named)

    reader = TimeReader(time, series, calendars, description.get("closed"), date_format, snap)
    times = (
        reader.running()
        if "cumulative" in named
        else reader.ordinary(named | ({"flow"} if isinstance(kind, Mapping) else set()))
    )
    if "cumulative" in named and series_kinds is not None:
        times = row_by_row(series_kinds[series] == "cumulative", times, reader.ordinary(named))
    values = read_values(source, original.values, times.stop, given("decimal"), series)
    kinds = values.for_each(kind if series_kinds is None else BY_SERIES, "kind", "flow")
    ratios = None if pairs is None else among_series(pairs, series, times, values, vintages.rank, estimated.flags)
    if per and pairs is None:
        columns = column_pairs(per, values, source)
        kinds, ratios = (
            [kinds[columns.get(at, at)] for at in range(len(kinds))],
            among_columns(columns, values, series_count),
        )

    filled = has_value(values.array)
    checks, cumulative = invalid_spans(times, filled), None
    if series_kinds is not None and "cumulative" in named:
        cumulative = Cumulative(np.ones(len(kinds), dtype=bool), times.start, times.stop, calendars is None, rollover)
    elif "cumulative" in named:
        cumulative = Cumulative(np.array(kinds) == "cumulative", times.start, times.stop, calendars is None, rollover)
        if not cumulative.columns.all():  # the other columns read the same time in the ordinary way
            times = reader.ordinary({"cumulative", *kinds})
            checks += invalid_spans(times, filled)

    checks += invalid_values(values) + invalid_vintages(vintages, filled) + estimated.invalid_rows
    checks += [] if by_series is None else by_series.invalid_rows(filled)
    checks += [] if alterability is None else [alterability.invalid_rows(filled)]
    lives = None
    if active is not None:
        lives, invalid_lives = active.lives(series, series_count, date_format)
        checks += invalid_lives + rows_outside(
            lives, series, times, _has_amount(values, kinds, series_kinds, series, cumulative)
        )
    invalid_rows = [problem for problem in checks if len(problem)]
    problems = (
        times.problems + values.problems + preference.problems + ([] if ratios is None else [ratios.problem(values)])
    )
    column_names, positions = None if values.single else values.columns, None if selection is None else selection.rows
    figures = values.array if ratios is None else values.array * ratios.by_row
    return Table(
        spans=usable_spans(series, times, figures, invalid_rows),
        with_gaps=with_gaps(series, times, figures, invalid_rows, time.chained) if invalid_rows else None,
        values=values,
        kinds=["flow" if name == "cumulative" else name for name in kinds] if cumulative else kinds,
        series_kinds=series_kinds,
        cumulative=cumulative,
        names=Names(source.whole.index, series, times.start, times.stop, keys, column_names, positions),
        alterability=alterability,
        overlap=overlap,
        vintage=vintages.rank,
        vintages=vintages.labels,
        description=description,
        snap=snap,
        unused_key=source.unused_text() if keys is None and given("by") is None else None,
        chained=time.chained,
        invalid_rows=invalid_rows,
        problems=problems,
        estimated=estimated.flags,
        preference=preference.rank,
        ratios=ratios,
        original=None if vintages.rank is None else original,
        selection=selection,
        lives=lives,
        true_up=_read_true_up(description, estimated.flags),
    )
