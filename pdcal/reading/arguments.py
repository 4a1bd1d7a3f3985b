"""`Arguments`: the columns and settings that a description names, apart from the values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pdcal.calendars.counts import whole_number
from pdcal.calendars.dates import Column
from pdcal.core.arrays import Bools, Floats
from pdcal.core.errors import CalendarizeError
from pdcal.reading.active import Active, read_active
from pdcal.reading.alterability import Alterability, read_alterability
from pdcal.reading.cumulative import read_rollover
from pdcal.reading.fiscal.row_calendars import Calendars, read_calendars
from pdcal.reading.keys import default_keys
from pdcal.reading.kinds import column_by_labels, is_column, kinds_named
from pdcal.reading.precedence import Estimated, Preference, estimated_by_labels, read_estimated, read_prefer
from pdcal.reading.source import Source
from pdcal.reading.table import Description
from pdcal.reading.time_columns import TimeColumns, find_time
from pdcal.reading.vintage import Vintages, read_vintage


class Arguments(NamedTuple):
    keys: list[Column]
    kind: Column | None
    """Each row's, if kinds do not go by column."""
    time: TimeColumns
    calendars: Calendars | None
    snap: int
    rollover: Floats | None
    vintages: Vintages
    alterability: Alterability | None
    preference: Preference
    estimated: Estimated
    true_up: bool
    active: Active | None


def read_arguments(source: Source, description: Description) -> Arguments:
    """The order matters: each step takes its columns and levels, and the default keys and values are what is left."""
    given, kind = description.get, description.get("kind", "flow")
    keys = None if given("by") is None else source.several(given("by"), "by")
    kind_column = source.get(kind, "kind") if is_column(kind, source) else None
    alterability = read_alterability(source, given("alterability"), given("relative_error"))
    vintages = read_vintage(source, given("vintage"), description.get("date_format"))
    preference = read_prefer(source, given("prefer"))
    of_bills = given("true_up") is True or given("true_up") is np.True_
    estimated = None if given("estimated") is None else read_estimated(source, given("estimated"), of_bills)
    active = read_active(source, given("active"))
    calendar, year_end = given("calendar"), given("year_end")
    has_calendar = calendar is not None or year_end is not None
    needs_keys = isinstance(calendar, Mapping) or isinstance(year_end, Mapping)  # a dict takes no column, and can wait
    calendars = None if needs_keys else read_calendars(source, calendar, year_end, given("named_by"), keys=[])
    may_be_register = not has_calendar and (kind_column is not None or "cumulative" in kinds_named(kind))
    rollover = read_rollover(source, given("rollover"), may_be_register)
    time = find_time(source, given("start"), given("end"), given("days"), given("period"))
    if estimated is None:
        estimated = estimated_by_labels(time, has_calendar)
    if keys is None:
        keys = default_keys(source, time.in_index)
    if needs_keys:
        calendars = read_calendars(source, calendar, year_end, given("named_by"), keys)
    return Arguments(
        keys=keys,
        kind=column_by_labels(kind, keys, source) if kind_column is None else kind_column,
        time=time,
        calendars=calendars,
        snap=_read_snap(given("snap", 0)),
        rollover=rollover,
        vintages=vintages,
        alterability=alterability,
        preference=preference,
        estimated=estimated,
        true_up=_read_true_up(description, estimated.flags),
        active=active,
    )


def _read_snap(given: object) -> int:
    snap = whole_number(given)
    if snap is None or snap < 0:
        raise CalendarizeError(f"snap={given!r} must be a whole number of days, such as 3.")
    return snap


def _read_true_up(description: Description, estimated: Bools | None) -> bool:
    true_up = description.get("true_up", False)
    if not isinstance(true_up, bool | np.bool_):
        raise CalendarizeError(f"true_up={true_up!r} must be True or False. Name the estimated rows with estimated=.")
    if true_up and estimated is None and description.get("estimated") is None:
        raise CalendarizeError("true_up=True needs to know which bills are estimates. Pass estimated= too.")
    return bool(true_up) and estimated is not None
