"""What a description names in a wide table: columns, arrays, and levels of the index or of the columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.calendars.year_end import month_number
from pdcal.reading.active import read_active
from pdcal.reading.kinds import KIND_NAMES
from pdcal.reading.source import Source, plain
from pdcal.reading.table import Description

ACROSS = "columns"
"""The value of `period=` that says that a table is wide."""
_ONE_COLUMN = ("kind", "vintage", "estimated", "year_end", "calendar", "alterability", "relative_error", "rollover")


class Field(NamedTuple):
    """What an argument stands for: an entry for each of the table's rows or, if `across`, for each column."""

    argument: str
    entries: Column
    across: bool = False


class WideArguments:
    """The columns, index levels, levels of the columns and arrays that a description names."""

    def __init__(self, frame: pd.DataFrame, description: Description) -> None:
        self.source, self._columns = Source(frame), frame.columns
        self.taken_levels: set[int] = set()
        self.fields: list[Field] = []
        by, prefer = description.get("by"), description.get("prefer")
        listed = list(by) if isinstance(by, list | tuple) else [by]
        if any(self._level_named(name) is not None for name in listed[:50]):
            self.fields += [self._field(name, "by") for name in listed]
        elif by is not None:
            self.fields += [Field("by", column) for column in self.source.several(by, "by")]
        for argument in _ONE_COLUMN:
            if self._is_column(argument, spec := description.get(argument)):
                self.fields.append(self._field(spec, argument))
        for name in prefer if isinstance(prefer, Mapping) else ():
            field = self._field(name, "prefer")
            self.fields.append(field._replace(entries=field.entries.rename(name)))

        self.active = read_active(self.source, description.get("active"))

    def _level_named(self, name: object) -> int | None:
        names = [plain(own) for own in self._columns.names] if self._columns.nlevels > 1 else []
        return names.index(plain(name)) if isinstance(name, str) and plain(name) in names else None

    def _is_column(self, argument: str, spec: object) -> bool:
        """Otherwise it is one setting for all rows."""
        if spec is None or isinstance(spec, Mapping | type):
            return False
        if not isinstance(spec, str):
            return hasattr(spec, "__len__") or (argument == "vintage" and self.source.has(spec))
        if (argument == "kind" and spec in KIND_NAMES) or (argument == "year_end" and month_number(spec)):
            return False
        is_known = self.source.has(spec) or self._level_named(spec) is not None
        return is_known or argument not in ("kind", "year_end", "calendar")

    def _field(self, spec: object, argument: str) -> Field:
        level = self._level_named(spec)
        if level is None or self.source.has(spec):
            return Field(argument, self.source.get(spec, argument))
        self.taken_levels.add(level)
        return Field(argument, self._columns.get_level_values(level), across=True)

    def by_row(self, *arguments: str) -> list[Column]:
        return [field.entries for field in self.fields if field.argument in arguments and not field.across]
