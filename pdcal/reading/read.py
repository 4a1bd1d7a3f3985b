"""The first step of a conversion: a pandas object and its description become `Rows`.

A wrong argument raises at once. A wrong row becomes a problem, since the second step says whether that stops the call.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import holds_time, read_dates, read_day
from pdcal.calendars.days import EARLIEST, day_number, timestamps
from pdcal.calendars.periods import Panel, Times
from pdcal.core.arguments import is_number, near_matches, one_of, whole_number
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, has_value, mask_of
from pdcal.core.catalogue import CATALOGUE
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import FLOW, KINDS, MEAN, OPENING, PEAK, REGISTER, STOCK
from pdcal.core.limits import OUTPUT_VALUES, SPAN_YEARS
from pdcal.core.names import Names
from pdcal.core.problems import Problem
from pdcal.core.ranges import FAR, MISSING, Ranges
from pdcal.core.spans import Spans
from pdcal.reading import marks
from pdcal.reading.fields import Fields, find_fields
from pdcal.reading.fiscal import unmatched_years
from pdcal.reading.keys import read_keys
from pdcal.reading.meanings import assumed_flows, unlike_flows
from pdcal.reading.ratios import denominators_of, read_ratios
from pdcal.reading.rows import AS_OF, Published, Rows
from pdcal.reading.source import ARRAYS
from pdcal.reading.times import (
    holds_labels,
    read_calendars,
    read_times,
    register_times,
    snap,
    without_slips,
    year_to_date_times,
)
from pdcal.reading.values import cells_problem, on_one_basis, read_values

_YEAR_2101 = day_number(dt.date(2101, 1, 1))
_IS_LEVEL = np.array([kind.day is not None for kind in KINDS])
_IS_RUNNING = np.array([kind.running_total for kind in KINDS])


def read(obj: pd.Series[Any] | pd.DataFrame, description: Mapping[str, Any]) -> Rows:
    """`description` has the arguments of `calendarize`."""
    return read_fields(find_fields(obj, description))


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    """The plain settings, checked alone and against each other."""
    given = {"snap": 0, "true_up": False} | {
        name: ... if isinstance(own, ARRAYS[:4]) else own for name, own in given.items()
    }
    if (whole_number(given["snap"]) or 0) < 1 and given["snap"] != 0:
        raise CalendarizeError(f"snap={given['snap']!r} must be a whole number of days, such as 3.")
    if not isinstance(given["true_up"], bool | np.bool_):
        raise CalendarizeError(
            f"true_up={given['true_up']!r} must be True or False. Name the estimated rows with estimated=."
        )
    if "decimal" in given:
        one_of("decimal", given["decimal"], ".,")
    if "overlap" in given:
        one_of("overlap", given["overlap"], ("same", "add", "replace"))
    elif given.get("by") in ([], ()):  # which says that overlaps are meant
        given["overlap"] = "same"
    if "accept" in given:
        accept = given["accept"]
        given["accept"] = list(accept) if isinstance(accept, list | tuple | set) else [accept]
        doubts = [code for code, entry in CATALOGUE.items() if entry.level == "doubt"]
        for code in given["accept"]:
            if code not in doubts:
                raise CalendarizeError(
                    f"accept={code!r} is no problem that can be let pass. {near_matches(code, doubts)}"
                )
    return given


def _refuse_clashes(rows: Rows) -> None:
    """The arguments that do not go together, or with the table's kinds."""
    given, overlap = rows.given, rows.given.get("overlap")
    reason = None
    if overlap == "replace" and rows.vintage is None:
        reason = "overlap='replace' needs to know which rows are newer. Pass vintage= too."
    elif overlap in ("add", "replace") and _IS_RUNNING[rows.kinds].any():
        reason = (
            f"overlap={overlap!r} does not go with kind='cumulative', whose rows overlap by their nature. Leave it "
            "out; with vintage=, the newest figure for a date wins."
        )
    elif overlap == "add" and (rows.alterability is not None or rows.preference is not None):
        reason = (
            "overlap='add' keeps every row's amount, so alterability=, relative_error= and prefer= cannot go with it."
        )
    elif given["true_up"] and rows.estimated is None and "estimated" not in given:
        reason = "true_up=True needs to know which bills are estimates. Pass estimated= too."
    elif rows.rollover is not None and rows.series_count and not rows.is_kind(REGISTER).any():
        reason = "rollover= is for a meter's register, which is kind='cumulative' with no calendar= or year_end=."
    elif rows.ratios is not None and rows.is_kind(PEAK, REGISTER)[rows.ratios.denominator].any():
        reason = (
            "per= weights a ratio by an amount over its own days, so its denominator cannot be a peak or a register. "
            "For a register, convert the use, from .diff(), as a flow."
        )
    if reason:
        raise CalendarizeError(reason)


def _times_by_kind(fields: Fields, key: Ints, kinds: Ints, lives: Ranges | None, distance: int) -> tuple[Times, Times]:
    """The rows' days for the ordinary kinds, and for running totals. `kinds` has a row for each key."""
    calendars, is_running = read_calendars(fields), _IS_RUNNING[kinds]
    found = []
    if not is_running.all() or not kinds.size:
        # Beside running totals, a calendar may be there only to say when their years start.
        for_labels = None if (is_running.any() or not kinds.size) and not holds_labels(fields) else calendars
        together = read_keys(fields.columns["spaced_by"], len(key))[0] if "spaced_by" in fields.columns else key
        found.append(read_times(fields, together, for_labels, points=bool((is_running | _IS_LEVEL[kinds]).all())))
    if is_running.any():
        found.append(year_to_date_times(fields, key, calendars) if calendars else register_times(fields, key, lives))
    if distance:
        found = [snap(times, key, distance) for times in found]
    if len(found) == 2:  # each reading's problems hold only for the keys that use it
        for times, uses in zip(found, (~is_running.all(axis=1), is_running.any(axis=1)), strict=True):
            times.panel.problems = [problem.take(np.take(uses, key[problem.rows])) for problem in times.panel.problems]
    return found[0], found[-1]


def _unusable_days(times: Times, is_filled: Bools) -> list[Problem]:
    """The rows whose dates are absent, backwards or too far apart, beside those that could not be read."""
    start, stop, panel, by_neighbours, _ = times
    length = stop - start
    if len(length) and (length.min() <= 0 or length.max() > SPAN_YEARS * 366):
        has_neither = (start == MISSING) & (stop == MISSING)
        has_both = (start != MISSING) & (stop != MISSING)
        is_reported = np.zeros_like(is_filled)
        for problem in panel.problems:
            is_reported[problem.rows] |= CATALOGUE[problem.code].level in ("unreadable", "refusal")
        panel.flag("no_date", has_neither & is_filled & ~is_reported)
        panel.flag("no_days", has_both & (length <= 0) & ~is_reported)
        panel.flag("too_long", has_both & (length > SPAN_YEARS * 366))
        # The next row would otherwise stretch over the days of one that is left out.
        panel.flag("lengths_unknown", has_neither & (is_filled | is_reported) & by_neighbours)
    return panel.problems


def _long_table(days: Ranges, order: Ints | slice, figures: Floats, key_count: int) -> Spans:
    """A span for each column of each row, sorted. `order` sorts the rows of `figures`, as it has their `days`."""
    row = np.arange(len(figures))[order]
    if (width := figures.shape[1]) == 1:
        return Spans(days.series, days.start, days.stop, figures[order, 0], row)
    count = np.bincount(days.series, minlength=key_count)
    series, at = concatenated_ranges((count.cumsum() - count).repeat(width), count.repeat(width))
    row = row[at]
    return Spans(series, days.start[at], days.stop[at], figures[row, series % width], row)


def _usable(spans: Spans, kinds: Ints, by_neighbours: bool, is_statements: bool) -> tuple[Spans, list[Problem]]:
    """The figures that have a value and the dates that their kind needs.

    A level answers for the time since the last. Statements come every year, so there a longer time is a gap.
    """
    problems = []
    if len(spans) and min(spans.start.min(), spans.stop.min()) == MISSING:
        has_start = spans.start != MISSING
        has_stop = spans.stop != MISSING
        needs_start, needs_stop = np.array([(own.starts, own.stops) for own in KINDS]).T.take(
            kinds[spans.series], axis=1
        )
        lacks = ((needs_start & ~has_start) | (needs_stop & ~has_stop)) & (has_start | has_stop)
        code = "unknown_side" if by_neighbours else "missing_side"
        problems.append(spans.problem(code, lacks & ~np.isnan(spans.value), side=np.where(has_start, "end", "start")))
        spans = replace(
            spans,
            start=np.where(has_start, spans.start, spans.stop - 1),
            stop=np.where(has_stop, spans.stop, spans.start + 1),
        )
        spans = spans.take((has_start | has_stop) & ~lacks).sorted()
    for level in (STOCK, OPENING):
        if (is_level := kinds == KINDS.index(level)).any():
            is_level = is_level[spans.series]
            spans = (
                level.stretch(spans.take(is_level), 380 if is_statements else 2 * FAR)
                .join(spans.take(~is_level))
                .sorted()
            )
    return spans.take(~np.isnan(spans.value)), problems


def read_fields(fields: Fields, published: Published | None = None) -> Rows:
    """Read all the rows of a table or, as if there were no others, those that were `published`."""
    given, columns = _checked(fields.given), fields.columns
    key, keys = read_keys(columns["by"], len(fields))
    key_count = 1 if keys is None else len(keys)

    values = read_values(fields, key)
    is_filled, shape = has_value(values.matrix), (key_count, len(values.columns))

    marked = Panel(key)
    kinds = marks.read_kinds(fields, marked, shape, values.columns)
    denominator = None
    if given.get("per"):
        denominator = denominators_of(
            given["per"], values.columns, keys, is_whole=published is None and "other_items" not in given
        )
        kinds = np.where(denominator < 0, kinds, kinds[denominator])  # a ratio is of its denominator's kind

    lives = marks.read_lives(fields, marked, key_count) if "active" in given else None
    vintage = vintages = None
    if "vintage" in columns:
        vintage, vintages = marks.read_vintage(columns["vintage"][0], given.get("date_format"), marked)
    preference = marks.read_preference(fields, marked) if "prefer" in columns else None
    estimated = marks.read_estimated(fields, marked)
    alterability, relative_error, rollover = (
        marks.read_amount(fields, name) for name in ("alterability", "relative_error", "rollover")
    )
    if relative_error is not None:
        if alterability is not None:
            raise CalendarizeError("alterability= and relative_error= say the same thing twice. Pass one of them.")
        alterability, given["relative_error"] = relative_error, True
    else:
        given.pop("relative_error", None)
    if alterability is not None:
        marked.flag("bad_alterability", ~(alterability >= 0) | np.isinf(alterability))
    for column in columns.get("unit", []):
        marks.flag_changes_of_unit(column, marked)
    for column in columns.get("blank_columns", []):
        marked.flag("blank_columns", column.to_numpy() & ~(_IS_LEVEL | _IS_RUNNING)[kinds[key]])

    times, running = _times_by_kind(fields, key, kinds.reshape(shape), lives, given["snap"])
    is_mixed = running is not times
    days = Ranges(key, times.start, times.stop)
    order = days.order() if times.order is None else times.order
    days = days.take(order)
    may_slip = given.get("overlap") in ((None,) if vintage is None else (None, "same")) and not given["snap"]
    if may_slip and (kinds <= KINDS.index(MEAN)).any() and len(days.overlapping()):
        times = without_slips(times, key, days)
        days = Ranges(key, times.start, times.stop)
        days = days.take(order := days.order())
    problems = values.left_out + _unusable_days(times, is_filled)
    if is_mixed:
        problems += _unusable_days(running, is_filled)
    problems += values.problems + [problem.take(is_filled[problem.rows]) for problem in marked.problems]

    names = Names(
        fields.index,
        key,
        times.start,
        times.stop,
        keys,
        values.columns,
        fields.figures.ndim == 1,
        published and published.rows,
    )
    if "item" in given:
        if shape[1] > 1:
            raise CalendarizeError(
                f"item= puts the items in rows, so it needs one column of figures, and there are {shape[1]}. Choose "
                "one with values=, or .melt() them into one and add its key to by=."
            )
        names = replace(names, item_level=fields.item_level, item_labels=fields.items())
    if "basis" in columns and vintage is not None:
        adjusted, found = on_one_basis(values.matrix[:, 0], fields, names, vintage)
        values = values._replace(matrix=adjusted[:, np.newaxis])
        problems += found
    figures, ratios = values.matrix, None
    if denominator is not None:
        ratios = read_ratios(denominator, names, values.matrix, vintage, estimated, preference)
        figures = values.matrix * ratios.factor
        problems.append(cells_problem("no_denominator", np.isnan(figures) & ~np.isnan(values.matrix), key))
    problems = list(filter(len, problems))
    for problem in problems:
        if CATALOGUE[problem.code].level == "unreadable":
            figures = figures.copy() if figures is values.matrix else figures
            figures[problem.rows, slice(None) if problem.series is None else problem.series % shape[1]] = np.nan

    spans = _long_table(days, order, figures, key_count)
    if is_mixed:
        start, stop = np.where(
            _IS_RUNNING[kinds][spans.series], np.array(running[:2])[:, spans.row], [spans.start, spans.stop]
        )
        spans = replace(spans, start=start, stop=stop).sorted()
        start, stop = np.where(np.take(_IS_RUNNING[kinds].reshape(shape).all(axis=1), key), running[:2], times[:2])
        names = replace(names, start=start, stop=stop)
    spans, lacking = _usable(spans, kinds, times.by_neighbours, "measure" in columns)
    problems = [unmatched_years(own.rows, spans) if own.code == "thirteenth_period" else own for own in problems]  # type: ignore[arg-type]
    time = next(columns[argument][0] for argument in ("period", "end", "start") if columns.get(argument))
    if not holds_time(time) and spans.stop.max(initial=0) > _YEAR_2101:
        problems.append(spans.problem("other_era", spans.is_first & (spans.stop > _YEAR_2101)))
    is_assumed = assumed_flows(given, names) & (kinds == KINDS.index(FLOW))
    problems.append(unlike_flows(is_assumed, names, spans, values.percent, given))
    if estimated is not None:
        spans = replace(spans, estimated=estimated[spans.row])

    rows = Rows(
        spans,
        kinds,
        names,
        values.matrix,
        list(filter(len, problems + lacking)),
        given,
        values.percent,
        is_assumed,
        fields,
        times.by_neighbours,
        vintage=vintage,
        preference=preference,
        estimated=estimated,
        alterability=alterability,
        rollover=rollover,
        vintages=vintages,
        lives=lives,
        ratios=ratios,
        unused_marks=fields.unused_marks if estimated is None else None,
        published=published,
        measure=np.asarray(columns["measure"][0])[np.unique(key, return_index=True)[1]]
        if "measure" in columns
        else None,
    )
    _refuse_clashes(rows)
    return rows


def is_listed(as_of: object) -> bool:
    return isinstance(as_of, list | tuple | range | pd.Index | pd.Series | np.ndarray)


def _moments(listed: list[Any], vintages: pd.Index[Any]) -> tuple[pd.Index[Any], Ints | None, Bools]:
    """The distinct moments in order, their days if they are dates, and for each which vintages had appeared."""
    if isinstance(vintages.dtype, pd.CategoricalDtype):
        if not pd.Index(listed).isin(vintages.dtype.categories).all():
            raise CalendarizeError(
                f"as_of must be among the vintages, which are {vintages.dtype.categories[:12].tolist()}."
            )
        moments = pd.CategoricalIndex(listed, dtype=vintages.dtype).unique().sort_values()
        return moments, None, pd.CategoricalIndex(vintages).codes <= moments.codes[:, np.newaxis]
    if vintages.dtype.kind in "iufb" and all(map(is_number, listed)):
        numbers = np.unique(listed)
        return pd.Index(numbers), None, vintages.to_numpy(float) <= numbers[:, np.newaxis]
    days = np.unique([read_day(moment, "as_of")[1] for moment in listed])  # all of a day counts, whatever its time
    published = read_dates(vintages, "vintage")[0].last
    if (published == MISSING).any():
        raise CalendarizeError("as_of is a date, and the vintages are plain numbers. Pass one of those numbers.")
    return timestamps(days), days, published <= days[:, np.newaxis]


def as_known(rows: Rows, as_of: Any, only_changes: bool = False, is_ntm: bool = False) -> Rows:
    """`as_of=`: the table as it stood on a date, or on each of several.

    The rows that were published by then are read afresh, so that a later one cannot even lend them a start or a format.
    With `only_changes`, a company is left out at each date by which it has no new row. "NTM" needs a date to count
    from, even where the rows have no vintage. They were then always known.
    """
    vintage, vintages = rows.vintage, rows.vintages
    if vintage is None and is_ntm:
        vintage = 0 * rows.names.key
        vintages = timestamps(np.array([EARLIEST]))
    if vintage is None or vintages is None:
        raise CalendarizeError(
            "as_of= needs to know when each row was published. Name that column with vintage= in .calendarize(...). "
            "For the twelve months from or to a date, by all the rows, leave it out and make the target "
            "pdcal.next_twelve_months(date) or pdcal.last_twelve_months(date)."
        )
    is_key, key = is_listed(as_of), rows.names.company[rows.names.key]
    if is_key and not len(as_of):
        raise CalendarizeError("as_of lists no date. Pass at least one, or leave it out.")
    if is_key and rows.names.keys is not None and AS_OF in rows.names.keys.names:
        raise CalendarizeError(f"the result would have two levels called {AS_OF!r}. Rename the one in by=.")
    moments, days, is_published = _moments(list(as_of) if is_key else [as_of], vintages)
    # A row with no vintage, whose rank is -1, is at fault at every moment, and must not vanish in silence.
    is_published = np.column_stack([is_published, np.ones(len(moments), dtype=bool)])
    size = int(is_published.sum(axis=0)[vintage].sum())
    if size * rows.width > OUTPUT_VALUES // 10:
        raise CalendarizeError(
            f"as_of would convert {size:,} rows over all its dates, and the limit is "
            f"{OUTPUT_VALUES // 10 // rows.width:,}. Pass fewer dates, or fewer series, at a time.",
            "limit",
        )
    chosen, earlier = [], np.zeros(len(key), dtype=bool)
    for flags in is_published:
        known = flags[vintage]
        chosen.append(
            np.flatnonzero(known & mask_of(key[known & ~earlier], rows.key_count)[key] if only_changes else known)
        )
        earlier = known
    published = Published(
        np.concatenate(chosen), np.arange(len(chosen)).repeat(list(map(len, chosen))), moments, days, is_key
    )
    fields = rows.fields.take(published.rows)
    if is_key:
        for argument in fields.columns.keys() & {"by", "spaced_by"}:
            fields.columns[argument].append(moments.take(published.moment).rename(AS_OF))
    return read_fields(fields, published)
