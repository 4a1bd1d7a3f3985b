"""The saved form of `holidays=`. A country is saved by its code, with checksums that show if its dates have changed."""

from __future__ import annotations

import re
import zlib

import numpy as np

from pdcal.core.names import show_day
from pdcal.core.problems import warn
from pdcal.patterns.holidays.codes import read_place
from pdcal.patterns.holidays.combined import Holidays
from pdcal.patterns.holidays.place import Place
from pdcal.patterns.holidays.snapshot import Snapshot
from pdcal.patterns.holidays.source import NamedDay
from pdcal.patterns.saved.entities import OBJECT_FIELDS, read_snapshot, saved_snapshot
from pdcal.patterns.saved.node import Node, Saved

_CHECKED_YEARS = range(1990, 2051)
_CHECKSUM = re.compile(r"[0-9a-f]{8}")


def saved_holidays(holidays: Holidays) -> Saved:
    return {
        "sources": [_saved_source(source) for source in holidays.sources],
        "dates": [{"date": show_day(day), "name": name} for day, name in holidays.own_days],
    }


def read_saved_holidays(node: Node) -> Holidays:
    sources, dates = node.fields("sources", "dates")
    rows = [row.fields("date", "name") for row in dates.items()]
    own_days = sorted(NamedDay(date.day(), name.text()) for date, name in rows)
    dates.require_distinct([own.day for own in own_days], "date")
    return Holidays(tuple(map(_read_source, sources.items())), tuple(own_days))


def _saved_source(source: Place | Snapshot) -> Saved:
    if isinstance(source, Place):
        code = source.entity_class.__name__
        if source.subdivision and source.new_entity().subdivisions:
            code += f"-{source.subdivision}"
        saved = {"type": "code", "code": code, "categories": list(source.categories)}
    else:
        saved = {"type": "object", **saved_snapshot(source)}
    checksums = [_checksum(source, year) for year in _CHECKED_YEARS]
    return saved | {"when_saved": {"holidays_version": _version(), "checksums": checksums}}


def _read_source(node: Node) -> Place | Snapshot:
    source: Place | Snapshot
    if node.type(("code", "object")) == "code":
        _, code, categories, when_saved = node.fields("type", "code", "categories", "when_saved")
        name, chosen = code.text(), tuple(category.text() for category in categories.some_items())
        with node.blamed():
            source = read_place(name, chosen)
    else:
        *_, when_saved = node.fields("type", *OBJECT_FIELDS, "when_saved")
        source = read_snapshot(node)
    _warn_of_changes(source, when_saved)
    return source


def _warn_of_changes(source: Place | Snapshot, when_saved: Node) -> None:
    version, checksums = when_saved.fields("holidays_version", "checksums")
    old_version, changed = version.text(), []
    for year, checksum in zip(_CHECKED_YEARS, checksums.items(len(_CHECKED_YEARS)), strict=True):
        if not _CHECKSUM.fullmatch(checksum.text()):
            raise checksum.is_not("eight hexadecimal digits")
        if checksum.value != _checksum(source, year):
            changed.append(year)
    if changed:
        places = " + ".join(place.code or "the holidays object" for place in source.places)
        warn(
            "holidays_changed",
            places=places,
            years=_runs(changed),
            source=when_saved.source,
            old=old_version,
            new=_version(),
        )


def _checksum(source: Place | Snapshot, year: int) -> str:
    """Of all that a year's weights take from the package: the holidays, their English names and the weekends."""
    lines = [show_day(day) for day in sorted(source.year(year).days)]
    for place in source.places:
        lines += [f"{show_day(day)} {name}" for day, name in sorted(place.in_english.year(year).names)]
    lines.append("".join(np.where(source.weekdays(year), "1", "0")))
    text = "\n".join(lines)
    return f"{zlib.crc32(text.encode('utf-8')):08x}"


def _runs(years: list[int]) -> str:
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _version() -> str:
    import holidays

    return str(holidays.__version__)  # type: ignore[attr-defined]
