"""Refusing fiscal labels and codes that come without the calendar that would give them days."""

from __future__ import annotations

import re

from pdcal.calendars.dates import Column, as_text, distinct, first_value
from pdcal.calendars.labels import level_in_name, parse_code, parse_label
from pdcal.core.errors import CalendarizeError


def _refuse_codes(texts: list[str], name: object, argument: str) -> None:
    """Without a calendar 202405 is May, unless the column's name or its other codes rule that out."""
    codes = [code for code in map(parse_code, texts) if code]
    numbers = {code.number for code in codes}
    level = level_in_name(name)
    one_digit = all(code.digits == 1 for code in codes)  # or spreadsheets' serial numbers, from the 1950s
    looks_like_quarters = one_digit or (level == "quarter" and numbers != {3})
    if looks_like_quarters and numbers <= {1, 2, 3, 4}:
        raise CalendarizeError(
            f"{argument} holds codes of quarters, such as {texts[0]}. Pass year_end=, such as 'MAR', or 'DEC' for "
            "calendar quarters."
        )
    if (level == "week" and not one_digit) or len({number for number in numbers if 12 < number <= 53}) > 1:
        raise CalendarizeError(
            f"{argument} holds codes of weeks, such as {texts[0]}, which do not say which days they cover. Pass "
            "calendar=pdcal.FiscalCalendar.iso(), or .mmwr(), .nrf(), .broadcast() or .weekly(...)."
        )


def refuse_labels(column: Column, argument: str) -> None:
    """Raise if a column holds fiscal labels, for which no calendar was named."""
    sample = as_text(first_value(column)) or ""
    label = parse_label(sample)
    is_a_plain_month = label is not None and label.year.of_month and sample[-1].isdigit()
    if is_a_plain_month or (label is None and parse_code(sample) is None):
        return
    texts = [as_text(value) or "" for value in distinct(column)[1]]
    if label is None:
        _refuse_codes(texts, column.name, argument)
        return
    # 2001-02 is February 2001 among other months, and a fiscal year among other pairs of years.
    if any(re.fullmatch(r"\d{4}\D\d\d", text) and parse_label(text) is None for text in texts):
        return
    raise CalendarizeError(
        f"{argument} holds labels such as {sample!r}, which do not say which days they cover. Pass year_end= "
        "(such as 'MAR' or '5 April', or 'DEC' for calendar periods) or calendar=pdcal.FiscalCalendar(...), or "
        "convert them to Periods."
    )
