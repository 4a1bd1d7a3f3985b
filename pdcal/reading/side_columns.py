"""What `start=`, `end=` and `days=` name."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct
from pdcal.calendars.times import holds_time
from pdcal.core.errors import CalendarizeError
from pdcal.reading.source import Source


def side_columns(source: Source, spec: object, argument: str) -> tuple[Column, Column | None]:
    """A column of dates and None, or a column of years and one of the periods in them."""
    columns = source.several(spec, argument)
    if len(columns) == 1:
        return columns[0], None
    if len(columns) == 3:
        return _join_dates(columns), None
    if len(columns) != 2 or any(holds_time(column) for column in columns):
        raise CalendarizeError(
            f"{argument}= takes one column of dates; or two, the year and the period in it; or three, the year, the "
            "month and the day."
        )
    return columns[0], columns[1]


def _join_dates(columns: list[Column]) -> Column:
    """Dates as text, from columns of years, months and days."""
    parts = []
    for column in columns:
        place, values = distinct(column)
        texts = [as_text(value) or str(value) for value in values]
        parts.append(np.array([*texts, ""], dtype=object)[place])
    joined = parts[0] + "-" + parts[1] + "-" + parts[2]
    return pd.Index(np.where(joined == "--", None, joined), dtype=object)  # type: ignore[call-overload]


def days_column(source: Source, days: object) -> Column | int | None:
    if days is None:
        return None
    if isinstance(days, int | np.integer) and not isinstance(days, bool):
        return int(days)
    return source.get(days, "days")
