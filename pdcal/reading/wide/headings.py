"""Which columns of a wide table are periods, by their headings."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import as_text
from pdcal.calendars.labels import level_in_name, parse_code, parse_label, parse_part
from pdcal.calendars.text import possible_readings, read_with_format
from pdcal.core.errors import CalendarizeError
from pdcal.reading.characters import as_seen
from pdcal.reading.names import shown
from pdcal.reading.numbers.contents import holds_any_figure
from pdcal.reading.source import Source


class Headings(NamedTuple):
    periods: list[Any]
    """For each column, its period as it is written, or None if it has none."""
    levels: list[int]
    """The levels of the columns that say so."""


def is_period(label: object, date_format: str | None) -> bool:
    if isinstance(label, str) and label.isalpha():  # most labels, and quick to see
        return False
    if isinstance(label, pd.Interval):
        label = label.left
    if isinstance(label, pd.Period | dt.date | np.datetime64):
        return not pd.isna(label)
    text = as_seen(as_text(label) or "")
    if not re.search(r"\d\d", text):
        return False
    if date_format is not None and read_with_format(text, date_format):
        return True
    if text.isdecimal() and len(text) < 6 and not 1800 <= int(text[:4]) < 2200:  # such numbers are usually codes
        return False
    return bool(parse_label(text) or parse_code(text) or any(possible_readings(text).values()))


def _repeated_heading(label: object, labels: pd.Index[Any]) -> str | None:
    """`pd.read_csv` calls a second "2024" "2024.1", which would pass for January."""
    match = re.fullmatch(r"(.+)\.\d+", label) if isinstance(label, str) else None
    return match[1] if match and match[1] in labels else None


def _periods_in(labels: pd.Index[Any], date_format: str | None) -> list[Any]:
    known = {label for label in labels.unique() if is_period(label, date_format)}
    known -= {label for label in known if _repeated_heading(label, labels)}
    return [(as_seen(label) if isinstance(label, str) else label) if label in known else None for label in labels]


def _parts_in(labels: pd.Index[Any]) -> list[str | None]:
    """Parts of a year: "Q1", or 1 in a level called quarter."""
    letter = (level_in_name(labels.name) or "")[:1]
    texts = [as_text(label) or "" for label in labels]
    texts = [letter + text if text.isdecimal() else text for text in texts]
    return [text if parse_part(text) else None for text in texts]


def _with_part(year: object, part: str | None) -> str | None:
    if year is None or part is None:
        return None
    text = as_text(year) or str(year)
    if part.upper() in ("FY", "Y", "YEAR"):
        return text
    joined = f"{part} FY{text}" if text[0].isdecimal() else f"{part} {text}"
    return joined if parse_label(joined) else None


def read_headings(columns: pd.Index[Any], taken_levels: set[int], date_format: str | None) -> Headings:
    """The time is in the level with most periods, and in a level of quarters or months if there is one."""
    levels = {level: columns.get_level_values(level) for level in range(columns.nlevels) if level not in taken_levels}
    periods = {level: _periods_in(labels, date_format) for level, labels in levels.items()}
    counts = {level: len(columns) - own.count(None) for level, own in periods.items()}
    most = max(counts.values(), default=0)
    if not most:
        return Headings([None] * len(columns), [])
    level, *tied = [level for level, count in counts.items() if count == most]
    if tied:
        raise CalendarizeError(
            f"levels {level} and {tied[0]} of the columns both hold periods. Drop one with .droplevel(..., axis=1), "
            "or give it a name and pass that as by= or vintage=."
        )
    for other in sorted(levels.keys() - {level}):
        joined = list(map(_with_part, periods[level], _parts_in(levels[other])))
        if 2 * (len(joined) - joined.count(None)) > most:
            return Headings(joined, [level, other])
    return Headings(periods[level], [level])


def chosen_positions(source: Source, values: object) -> list[int]:
    """The columns that `values=` names."""
    is_list = isinstance(values, list | tuple | range | pd.Index | np.ndarray) and not source.has(values)
    positions: list[int] = []
    for name in values if is_list else [values]:  # type: ignore[attr-defined]
        found = source.positions(name) or source.positions(as_text(name))
        if not found:
            raise source.unknown(name, "values")
        positions += found
    return list(dict.fromkeys(positions))


def _no_period(columns: pd.Index[Any], position: int, cure: str) -> CalendarizeError:
    label = columns[position]
    if (first := _repeated_heading(label, columns)) is not None:
        cure = f"It is pandas' name for a second column {first!r}. {cure}"
    elif label == "Unnamed: 0":
        cure = f"If it is a saved index, read the file with index_col=0. {cure}"
    return CalendarizeError(
        f"column {shown(label)} holds figures, but its label is not a period such as 'FY24', 'Q3 2024' or "
        f"'2024-09-30'. {cure}"
    )


def period_positions(source: Source, headings: Headings, values: object) -> list[int]:
    """The columns to convert. Only `values=` can leave out a column of figures."""
    assert source.columns is not None
    if values is not None:
        positions = chosen_positions(source, values)
        for position in positions:
            if headings.periods[position] is None:
                raise _no_period(source.columns, position, "Rename it, or take it out of values=.")
    else:
        free = [position for position in range(len(source.columns)) if position not in source.taken_columns]
        positions = [position for position in free if headings.periods[position] is not None]
        for position in free if positions else []:
            if headings.periods[position] is None and holds_any_figure(source.column_at(position)):
                cure = "Rename it, drop it, add it to by= if it is a key, or list the periods to convert in values=."
                raise _no_period(source.columns, position, cure)
    if not positions:
        cure = source.misread() or "Label them as 'FY24', 'Q3 2024' or '2024-09-30', or pass date_format=."
        raise CalendarizeError(
            f"period='columns' found no period to convert among the columns {source.columns[:12].tolist()}. {cure}"
        )
    return positions
