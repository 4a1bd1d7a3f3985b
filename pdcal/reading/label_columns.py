"""`Labels`: the labels in one column, or in a column of years and one of their parts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.calendars.counts import whole_number
from pdcal.calendars.dates import Column, as_text, distinct
from pdcal.calendars.fiscal import FiscalCalendar, Level
from pdcal.calendars.labels import WHOLE_YEAR, Label, Part, Year, parse_code, parse_label, parse_part
from pdcal.core.arrays import Ints
from pdcal.reading.levels import level_of_codes

_NO_SUCH_PART = 0


class Labels(NamedTuple):
    """The distinct labels of a column, or of a pair of columns."""

    place: Ints
    """Where each row's label stands among them, or -1."""
    texts: list[str]
    parsed: list[Label | None]


def parse_column(column: Column) -> Labels:
    place, values = distinct(column)
    texts = [as_text(value) or str(value) for value in values]
    return Labels(place, texts, [parse_label(text) for text in texts])


def holds_codes(labels: Labels) -> bool:
    """Whether most of the labels can only be codes, such as 202405. Among those, 2001-02 is one too."""
    unread = [text for text, label in zip(labels.texts, labels.parsed, strict=True) if label is None]
    return sum(parse_code(text) is not None for text in unread) > len(labels.texts) - len(unread)


def with_codes(labels: Labels, name: object, calendars: list[FiscalCalendar], argument: str) -> Labels:
    """Read the codes, if that is what the labels are."""
    if not holds_codes(labels):
        return labels
    codes = [parse_code(text) for text in labels.texts]
    level = level_of_codes([code for code in codes if code], name, calendars, argument)
    parsed = [
        Label(Year(code.year), Part(level, code.number)) if code else label
        for code, label in zip(codes, labels.parsed, strict=True)
    ]
    return labels._replace(parsed=parsed)


def plain_numbers(column: Column) -> list[int]:
    """A column's distinct whole numbers."""
    numbers = [whole_number(value) for value in distinct(column)[1]]
    return [number for number in numbers if number is not None]


def _read_part(value: object, level: Level) -> Part | None:
    number = whole_number(value)
    if number is None:
        return parse_part(str(value))
    return Part(level, number if 0 < number < 100 else _NO_SUCH_PART)


def with_parts(years: Labels, column: Column, level: Level) -> Labels:
    """Put years together with a column of their parts, in which plain numbers count parts of this level."""
    part_place, values = distinct(column)
    parts = [_read_part(value, level) for value in values]
    known = (years.place >= 0) & (part_place >= 0)
    pair_of_row = years.place * len(parts) + part_place
    pairs, inverse = np.unique(pair_of_row[known], return_inverse=True)
    place = np.full(len(known), -1)
    place[known] = inverse

    texts: list[str] = []
    parsed: list[Label | None] = []
    for pair in pairs.tolist():
        year_at, part_at = divmod(pair, len(parts))
        label, part = years.parsed[year_at], parts[part_at]
        texts.append(f"{years.texts[year_at]} {as_text(values[part_at]) or values[part_at]}")
        parsed.append(label._replace(part=part) if label and label.part == WHOLE_YEAR and part else None)
    return Labels(place, texts, parsed)
