"""Warnings for fiscal years that were taken to be named by their end, where that is likely to be a year out."""

from __future__ import annotations

import numpy as np

from pdcal.calendars.labels import Label, words_in_name
from pdcal.core.arrays import Bools
from pdcal.core.problems import Problem, Reason
from pdcal.reading.fiscal.label_columns import Labels
from pdcal.reading.fiscal.row_calendars import Calendars

_COMPUSTAT = {"fyear", "fyearq", "fyr", "fyrc", "fqtr", "datafqtr"}


def _is_a_fiscal_years_number(label: Label | None) -> bool:
    return label is not None and not (label.year.straddles or label.year.is_calendar or label.year.of_month)


def _is_compustats(name: object) -> bool:
    return not _COMPUSTAT.isdisjoint(words_in_name(str(name).lower()))


def year_name_warnings(labels: Labels, names: list[object], calendars: Calendars) -> list[Problem]:
    """The rows that `named_by="majority"` would move, where the columns' names or the year's end suggest that rule."""
    if not calendars.naming_assumed:
        return []
    ends = [calendar._layout.end for calendar in calendars.calendars]
    telling_names = [name for name in (*names, calendars.column_name) if _is_compustats(name)]
    if telling_names:
        is_suspect = [end.lag("majority") == 1 for end in ends]
        why = f"{telling_names[0]!r} is a Compustat column, and there a year that ends from January to May"
    else:
        is_suspect = [end.month == 1 and (end.day or 31) <= 7 for end in ends]
        why = "a year that ends in the first days of January usually"
    if not any(is_suspect):
        return []
    numbered: Bools = np.array([*map(_is_a_fiscal_years_number, labels.parsed), False])[labels.place]
    rows = (numbered & np.array([*is_suspect, False])[calendars.places(len(numbered))]).nonzero()[0]
    reason = Reason(
        "the fiscal year is taken to be named by its end, but {why} bears the number of the year before. "
        "Pass named_by='majority' for that, or named_by='end' to keep these dates.",
        why=why,
    )
    return [Problem(reason, rows, action="kept")]
