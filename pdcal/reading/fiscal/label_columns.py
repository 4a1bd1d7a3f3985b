"""`Labels`: the labels in one column, or in a column of years and one of their parts."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from pdcal.calendars.counts import whole_number
from pdcal.calendars.dates import Column, as_text, distinct
from pdcal.calendars.fiscal import FiscalCalendar
from pdcal.calendars.labels import WHOLE_YEAR, Label, Part, Year, parse_code, parse_label, parse_part
from pdcal.calendars.layouts import Level
from pdcal.calendars.year_end import NamedBy
from pdcal.core.arrays import Ints
from pdcal.reading.fiscal.levels import level_of_codes

_NO_SUCH_PART = 0
_CALENDAR_MONTHS = [FiscalCalendar("DEC", named_by) for named_by in get_args(NamedBy)]


class Labels(NamedTuple):
    """The distinct labels of a column, or of a pair of columns."""

    place: Ints
    """Where each row's label stands among them, or -1."""
    texts: list[str]
    parsed: list[Label | None]
    periods: Mapping[int, pd.Period] = {}
    """The Periods among them, by their places. These have their own days under any calendar."""


def parse_column(column: Column) -> Labels:
    place, values = distinct(column)
    texts = [as_text(value) or str(value) for value in values]
    periods = {at: value for at, value in enumerate(values) if isinstance(value, pd.Period)}
    parsed = [None if at in periods else parse_label(text) for at, text in enumerate(texts)]
    return Labels(place, texts, parsed, periods)


def is_written_month(text: str) -> bool:
    """As pandas writes a month's Period: "2014-01"."""
    return re.fullmatch(r"(19|20|21)\d\d-(0[1-9]|1[0-2])", text) is not None


def with_months(labels: Labels, calendars: list[FiscalCalendar]) -> Labels:
    """Read "2014-01" as January where it stands among other labels, and the fiscal periods are the months anyway."""
    months = {at: text for at, text in enumerate(labels.texts) if is_written_month(text) and at not in labels.periods}
    has_others = any(label and not label.year.straddles for label in labels.parsed)
    if not months or not has_others or not all(calendar in _CALENDAR_MONTHS for calendar in calendars):
        return labels
    parsed = [None if at in months else label for at, label in enumerate(labels.parsed)]
    periods = {at: pd.Period(text, "M") for at, text in months.items()}
    return labels._replace(parsed=parsed, periods={**labels.periods, **periods})


def holds_codes(labels: Labels) -> bool:
    """Whether most of the labels can only be codes, such as 202405. Among those, 2001-02 is one too."""
    unread = [text for at, text in enumerate(labels.texts) if labels.parsed[at] is None and at not in labels.periods]
    return sum(parse_code(text) is not None for text in unread) > sum(label is not None for label in labels.parsed)


def with_codes(labels: Labels, name: object, calendars: list[FiscalCalendar], argument: str) -> Labels:
    """Read the codes, if that is what the labels are."""
    if not holds_codes(labels):
        return labels
    codes = [None if at in labels.periods else parse_code(text) for at, text in enumerate(labels.texts)]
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
