"""Tables whose periods run across the columns. They are read as their long form, with a row for each filled cell."""

from __future__ import annotations

import datetime as dt
import itertools
import re
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import (
    A_DAY,
    A_MONTH,
    SERIAL_ZERO,
    YEAR_LAST,
    Column,
    as_text,
    distinct,
    read_dates,
    read_texts,
)
from pdcal.calendars.days import is_first_of_month
from pdcal.calendars.labels import parse_code, parse_label, parse_part
from pdcal.calendars.periods import side_in_name, words_in
from pdcal.core.arrays import Ints, is_run_start
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import CELL_LEVELS, Names, shown
from pdcal.core.problems import error
from pdcal.core.ranges import MISSING
from pdcal.reading.fiscal import level_in_name, month_ends
from pdcal.reading.keys import COMPANY, read_keys
from pdcal.reading.numbers import GAPS, contents_of
from pdcal.reading.source import Columns, Source, as_seen, plain

_MOST_CANDIDATES = 8
_VERSIONS = ("vintage", "estimated", "prefer", "year_end", "calendar", "alterability", "relative_error")
"""Rows of one series may differ in these."""


def is_period(label: Any, date_format: str | None) -> bool:
    """Whether a heading, or a label in the index, names a stretch of time."""
    if isinstance(getattr(label, "left", label), pd.Period | dt.date | np.datetime64):
        return not pd.isna(label)
    text = as_seen(as_text(label))
    if not re.search(r"\d\d", text):
        return False
    if date_format is not None and read_texts([text], "period", date_format).first[0] != MISSING:
        return True
    if text.isdecimal() and len(text) < 6:  # usually a code, unless a year or the serial number of a month's turn
        day = int(text) + SERIAL_ZERO
        return 1800 <= int(text[:4]) < 2200 or (0 < day < 30_000 and any(is_first_of_month(np.array([day, day + 1]))))
    is_date = any(re.match(form, text) for form in (A_DAY, YEAR_LAST, r"\[\d{4}-")) or re.fullmatch(A_MONTH, text)
    return bool(is_date or parse_label(text) or parse_code(text))


def _periods_in(labels: pd.Index[Any], date_format: str | None) -> list[Any]:
    """`pd.read_csv` calls a second "2024" "2024.1", which must not pass for January."""
    repeats = {
        label for label in labels if isinstance(label, str) and re.sub(r"\.\d+$|$", "", label) in set(labels) - {label}
    }
    known = {label for label in labels.unique() if is_period(label, date_format)} - repeats
    return [(as_seen(label) if isinstance(label, str) else label) if label in known else None for label in labels]


def _with_part(year: object, part: object, name: object) -> str | None:
    """One label from a year and its part, which is such as "Q1", or 1 in a level called quarter."""
    text, word = as_text(year) or str(year), as_text(part)
    word = (level_in_name(name) or "")[:1] + word if word.isdecimal() else word
    label = parse_part(word)
    if year is None or label is None:
        return None
    return text if label.level == "year" else f"{word} {'FY' * text[0].isdecimal()}{text}"


def _headings(source: Source, date_format: str | None) -> tuple[list[Any], list[int]]:
    """Each column's period as it is written, or None; and the levels of the columns that say something else."""
    columns = source.obj.columns
    levels = {level: columns.get_level_values(level) for level in range(columns.nlevels) if level not in source.across}
    periods = {level: _periods_in(labels, date_format) for level, labels in levels.items()}
    counts = {level: sum(period is not None for period in own) for level, own in periods.items()}
    level, *others = sorted(counts, key=lambda level: -counts[level])
    if others and counts[others[0]] == counts[level] > 0:
        raise error("periods_in_two_levels", first=level, second=others[0])
    for other in others:
        joined = [_with_part(*pair, columns.names[other]) for pair in zip(periods[level], levels[other], strict=True)]
        if 2 * (len(joined) - joined.count(None)) > counts[level]:
            return joined, sorted(set(others) - {other})
    return periods[level], sorted(others)


def _chosen(source: Source, values: Any) -> list[int]:
    """The columns that `values=` names. A year may be given as a number or as text."""
    positions: list[int] = []
    for name in values if pd.api.types.is_list_like(values) and not source.has(values) else [values]:
        if not (found := source.positions(name) or source.positions(as_text(name))):
            raise source.unknown(name, "values")
        positions += found
    return list(dict.fromkeys(positions))


def _codes(columns: list[Column], rows: Ints) -> pd.DataFrame:
    return pd.DataFrame({place: distinct(column)[0][rows] for place, column in enumerate(columns)}, rows)


def _row_keys(source: Source, spare: list[int], rows: Ints) -> list[Column]:
    """The index, and as few columns of text as tell apart the `rows` that have figures, if there is one such choice."""
    levels = [source.index.get_level_values(level) for level in source.free_levels]
    keys: list[Column] = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    if keys and not _codes(keys, rows).duplicated().any():
        return keys
    texts: list[Column] = [
        column.rename(column.name[0]) if isinstance(column.name, tuple) else column
        for column in map(source.column_at, spare)
        if column.dtype.kind in "OU" and column.take(rows).notna().all()
    ]
    if not keys and not texts and len(source.index) > 1:
        return list(levels)
    if not texts or len(keys + texts) == 1 or len(rows) <= 1:
        return keys + texts
    codes, choices = _codes(texts + keys, rows), list[set[int]]()
    for count in range(1, len(texts) + 1) if len(texts) <= _MOST_CANDIDATES else ():
        for choice in map(set, itertools.combinations(range(len(texts)), count)):
            if (
                not any(fewer <= choice for fewer in choices)
                and not codes.duplicated([*choice, *codes.columns[len(texts) :]]).any()
            ):
                choices.append(choice)
    if len(choices) != 1:
        raise error("keys_needed", names=[column.name for column in keys + texts])
    return keys + [texts[place] for place in sorted(choices[0])]


def _refuse_repeated_rows(source: Source, keys: list[Column], versions: list[Column], rows: Ints) -> None:
    codes = _codes(versions, rows).assign(key=read_keys([key.take(rows) for key in keys], len(rows))[0])
    for row in rows[codes.duplicated()]:
        pair = rows[(codes == codes.loc[row]).all(axis=1)][:2]
        names = Names(source.index, rows, rows, rows, None, [], single=True)
        labels = ", ".join(shown(key.array[row]) for key in keys)
        raise error("repeated_keys", rows_named=names.of_rows(pair.tolist()), keys=labels)


def _spacing(
    filled: Ints, headings: pd.Index[Any], keys: list[Column], count: int, given: dict[str, Any]
) -> tuple[Ints, Columns]:
    """Where the headings give only last days: the cells to read, and which rows' dates are spaced together.

    If some row has figures under neighbouring headings, those give every row's length and a blank is a gap. But a whole
    company that has only every second or fourth is in doubt. Otherwise each company goes by its own figures.
    """
    has_calendar = bool(given.keys() & {"year_end", "calendar"})
    if ends := month_ends(headings, np.zeros(len(headings), dtype=np.int64)):
        day = ends[0]
    elif has_calendar or isinstance(headings[0], pd.Period | pd.Interval):
        return filled, {}
    else:
        day = read_dates(headings, "period", given.get("date_format"))[0].last
    days, heading = np.unique(day, return_inverse=True)
    if days[0] == MISSING or len(days) < 2:
        return filled, {}
    row, place = np.divmod(filled, len(headings))
    has_figure = np.zeros((count, len(days)), dtype=bool)
    shortest = 1.5 * np.diff(days).min()
    has_figure[row, heading[place]] = True
    is_step = np.diff(days) < shortest
    is_blank = has_figure.sum(axis=0) == 0
    is_full = (has_figure[:, 1:] & has_figure[:, :-1] & is_step).any(axis=1)

    firms = [key for key in keys if re.search(COMPANY, words_in(key.name))] or keys[:-1]
    company = read_keys(firms, count)[0] if firms or is_full.any() else np.arange(count)
    own, at = np.divmod(np.unique(company[row] * len(days) + heading[place]), len(days))
    apart = pd.Series(days[at]).diff().where(~is_run_start(own)).groupby(own).agg(["min", "max"]).reindex(company)
    is_sparse = np.asarray((apart["min"] > shortest) & (apart["max"] < 1.25 * apart["min"]))
    is_doubtful = is_sparse & ~(has_calendar & np.asarray(apart["min"] > 350))
    is_doubtful &= is_full.any() or (is_step.all() and is_blank[1:-1].any())
    if is_full.any():  # a column that is all blank counts too
        filled = np.union1d(filled, is_full.argmax() * len(headings) + is_blank[heading].nonzero()[0])
        company = np.where(is_sparse, company, -1)
    return filled, {"spaced_by": [pd.Index(company)], "blank_columns": [pd.Index(is_doubtful)]}


def long_form(
    source: Source, columns: Columns, given: dict[str, Any]
) -> tuple[Columns, pd.Series[Any], list[int], pd.MultiIndex] | None:
    """The columns, figures, positions and index of `Fields`. None if the table is not wide, and is not said to be."""
    frame, is_said = source.obj, "period" in given
    if isinstance(frame, pd.Series):
        if is_said:
            raise CalendarizeError("period='columns' is for a DataFrame. A Series has its periods in its index.")
        return None
    periods, spare_levels = _headings(source, given.get("date_format"))
    spare = [position for position in source.free_columns if periods[position] is None]
    chosen = _chosen(source, given["values"]) if "values" in given else sorted(set(source.free_columns) - set(spare))
    if all(periods[position] is None for position in chosen) and (not is_said or "values" not in given):
        if is_said:
            raise error("no_periods_across", columns=source.labels[:12], hint=source.misread())
        return None
    # Only values= can leave out a column of figures.
    for position in chosen if "values" in given else spare:
        if periods[position] is None and (
            "values" in given or contents_of(source.column_at(position), any_number=True) != "words"
        ):
            raise error("not_a_period", label=frame.columns[position])

    block = frame.iloc[:, chosen]
    if all(dtype.kind in "iuf" for dtype in block.dtypes):
        cells = block.to_numpy(dtype=float, na_value=np.nan).ravel()
        filled = np.flatnonzero(~np.isnan(cells))
    else:
        cells = block.astype(object).to_numpy().ravel()
        filled = np.flatnonzero(
            pd.notna(cells) & np.array([not isinstance(cell, str) or plain(cell) not in GAPS for cell in cells], bool)
        )
    rows = np.unique(filled // len(chosen))
    headings = pd.Index([periods[position] for position in chosen])

    def is_across(own: Column) -> bool:
        return any(own is level for level in source.across.values())

    keys = columns["by"] if "by" in columns else _row_keys(source, spare, rows)
    row_keys = [key for key in keys if not is_across(key)]
    if "overlap" not in given and (keys or "by" not in given):
        versions = [own for argument in _VERSIONS for own in columns.get(argument, []) if not is_across(own)]
        _refuse_repeated_rows(source, row_keys, versions, rows)
    spacing = Columns()
    if len(filled) < len(cells) and "months" not in given and len(rows):
        filled, spacing = _spacing(filled, headings, row_keys, len(frame), given)
    row, place = np.divmod(filled, len(chosen))
    column = np.array(chosen)[place]
    keys = keys + [source.across.setdefault(level, frame.columns.get_level_values(level)) for level in spare_levels]
    long: Columns = {
        argument: [own.take(column if is_across(own) else row) for own in listed]
        for argument, listed in (columns | spacing | {"by": keys}).items()
    }
    name = frame.columns.name if side_in_name(frame.columns.name) is not None else "columns"  # such as week_ending
    long["period"] = [headings.rename(name).take(place)]
    if source.is_by_heading(months := given.get("months", ())):
        if len(months) != len(chosen):
            raise CalendarizeError(f"months has {len(months)} entries. Give one for each of the {len(chosen)} periods.")
        long["months"] = [pd.Index(months).take(place)]

    by_label = frame.index.is_unique
    row_place, row_labels = pd.factorize(frame.index.to_flat_index() if by_label else pd.RangeIndex(len(frame)))
    column_place, column_labels = pd.factorize(frame.columns.to_flat_index())
    levels: Any = [row_labels, column_labels]
    codes: Any = [row_place[row], column_place[column]]
    index = pd.MultiIndex(levels, codes, names=CELL_LEVELS[not by_label], verify_integrity=False)
    return long, pd.Series(cells[filled], dtype=cells.dtype, name="value"), [], index
