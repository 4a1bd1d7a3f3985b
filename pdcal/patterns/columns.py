"""The entries of a dict of patterns that name another column, as in `{"cost": "kwh"}`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pdcal.core.errors import CalendarizeError
from pdcal.reading.rows import Rows


def split_off_columns(given: Any, table: Rows) -> tuple[list[int | None], Any]:
    """For each column, the one whose result is its pattern, if any; and `pattern=` with None in those entries."""
    columns = list(table.names.columns) if isinstance(given, Mapping) else []
    named = {name: given[name] for name in columns if name in given and isinstance(given[name], str)}
    named = {name: leader for name, leader in named.items() if leader in columns}
    if not named:
        return [None] * table.width, given
    keys = table.own_keys
    for name, leader in named.items():
        if leader in named:
            raise CalendarizeError(
                f"pattern[{name!r}] is the column {leader!r}, which itself follows a column. Name one that does not."
            )
        if leader in ("own", "peers") or (keys is not None and any(leader in level for level in keys.levels)):
            raise CalendarizeError(
                f"pattern[{name!r}] is {leader!r}, which is a column, and a key or a pattern too. Rename the column."
            )
    leaders = [columns.index(named[name]) if name in named else None for name in columns]
    return leaders, {name: None if name in named else each for name, each in given.items()}
