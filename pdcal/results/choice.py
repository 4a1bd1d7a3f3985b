"""Which series and periods of a result the user asks to see."""

from __future__ import annotations

import datetime as dt
import itertools
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import holds_time
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.names import Names, without_midnight
from pdcal.core.problems import warn
from pdcal.core.ranges import FAR
from pdcal.engine.conversion import Conversion
from pdcal.engine.fit import Fit
from pdcal.reading.rows import AS_OF
from pdcal.results.labels import distinct_numbers

_MOST_PANELS = 8
_MOST_OFFERED = 1000
"""How many labels of a key are searched for one that is like a mistyped one."""


def as_list(given: Any, argument: str) -> list[Any]:
    """One choice or several. A tuple is one, since it is a key with several levels."""
    if isinstance(given, tuple) or not pd.api.types.is_list_like(given):
        return [given]
    if isinstance(given, Mapping | pd.DataFrame) or not (listed := list(given)):
        raise CalendarizeError(
            f"{argument}= takes a name or a list of them, and has an empty one or a table. Name one, or leave it out."
        )
    return listed


def _is_label(labels: Iterable[Any], label: object) -> Bools:
    return np.array([pd.api.types.is_hashable(label) and own in {label} for own in labels], dtype=bool)


def with_key(keys: pd.MultiIndex | None, key: object) -> Bools:
    """The keys that have a label in any one level or, for a tuple, those labels in their first levels."""
    if keys is None:
        raise CalendarizeError(f"series={key!r} is not in the data, which have no keys. Leave series out.")

    def has_label(level: int, label: object) -> Bools:
        own = keys.levels[level]
        is_label = _is_label(own, label) | (
            own.astype(str) == label if isinstance(label, str) and holds_time(own) else False
        )
        return np.append(is_label, pd.isna(label) is True)[keys.codes[level]]  # type: ignore[call-overload]

    if isinstance(key, tuple):
        found = (
            [np.all(list(itertools.starmap(has_label, enumerate(key))), axis=0)] if 0 < len(key) <= keys.nlevels else []
        )
    else:
        found = [has_label(level, key) for level in range(keys.nlevels)]
    matches = [own for own in found if own.any()]
    if not matches:
        known = [each for level in keys.levels for each in level[:_MOST_OFFERED]]
        unknown = (
            next((label for label in key if not _is_label(known, label).any()), None) if isinstance(key, tuple) else key
        )
        advice = f"Its keys are like {keys.tolist()[:1]}." if unknown is None else near_matches(unknown, known)
        raise CalendarizeError(f"series={key!r} is not in the data. {advice}")
    # The first level wins, as it does in `.loc`. Others that have the label must agree on the series.
    if not found[0].any() and (np.array(matches) != matches[0]).any():
        raise CalendarizeError(
            f"series={key!r} is in more than one of the keys, {list(keys.names)}. Write each key whole, as a tuple "
            f"such as {keys[matches[0]].tolist()[0]!r}."
        )
    return matches[0]


def chosen_series(names: Names, has_result: Bools, series: object, column: object = None) -> Ints:
    """The table's series that `series=` and `column=` name, among the keys that have a result."""
    columns = np.full(names.width, column is None)
    for name in () if column is None else as_list(column, "column"):
        if not (is_named := _is_label(names.columns, name)).any():
            raise CalendarizeError(f"column={name!r} is not in the result. {near_matches(name, names.columns)}")
        columns |= is_named
    keys = series is None or np.any([with_key(names.keys, key) for key in as_list(series, "series")], axis=0)
    if not (keys & has_result).any():
        subject = "the result is empty" if series is None else f"series={series!r} has no result"
        raise CalendarizeError(f"{subject}, so there is nothing to show. See .problems for the reason.")
    return np.flatnonzero(np.outer(keys & has_result, columns))


def panels_of(
    names: Names, has_result: Bools, series: object, column: object, only_one: bool = False
) -> dict[int, str]:
    """The first few of the chosen series, with their titles."""
    chosen, keys = chosen_series(names, has_result, series, column), names.keys
    if only_one and len(chosen) > 1:
        raise CalendarizeError(
            f"this is for one series at a time, and there are {len(chosen):,}. Choose with series= and column=."
            + ("" if keys is None or keys.nlevels == 1 else f" A tuple in series= names each of {list(keys.names)}.")
        )
    if len(chosen) > _MOST_PANELS:
        warn("too_many_panels", drawn=_MOST_PANELS, count=len(chosen))

    def title(number: int) -> str:
        parts = [*(() if keys is None else keys[number // names.width]), names.columns[number % names.width]]
        parts[-1] = parts[-1] if names.item_level is None else None
        if keys is not None and keys.names[-1] == AS_OF:
            parts[-2] = f"as of {without_midnight(parts[-2])}"
        return ", ".join(str(part) for part in parts if part is not None)

    return {number: title(number) for number in chosen[:_MOST_PANELS].tolist()}


def one_fit(conversion: Conversion, series: object, column: object) -> tuple[Fit, str]:
    ((number, title),) = panels_of(
        conversion.rows.names, conversion.output.count > 0, series, column, only_one=True
    ).items()
    for fit in conversion.fits.of(np.array([number])):
        return fit, title
    raise CalendarizeError(f"{title} has no result, so there is nothing to show. See .problems for the reason.")


def chosen_periods(conversion: Conversion, series: Ints | slice, period: object) -> Ints:
    """A period goes by its label.

    A day chooses those that hold it, and a longer time such as "2024" those within it.
    """
    target = conversion.settings.target
    known = distinct_numbers(conversion.output.numbers().take(series))
    labels = list(map(str, target.labels(known)))
    start, stop = target.days(known)
    chosen = known < -FAR
    for given in as_list(list(period) if isinstance(period, tuple) else period, "period"):
        text = str(given).strip().upper()
        matches = (np.char.upper(labels) == text) | (text == getattr(target, "name", None))
        with suppress(ValueError, OverflowError):
            if isinstance(given, dt.date | np.datetime64):
                time = pd.Period(text[:10], "D")
            else:
                time = given if isinstance(given, pd.Period) else pd.Period(text)
            first, last = time.asfreq("D", "start").ordinal, time.asfreq("D", "end").ordinal
            if text[:4].isdigit() and (not matches.any() or isinstance(given, pd.Period)):
                matches = (start <= first) & (first < stop) if first == last else (first <= start) & (stop <= last + 1)
        if not matches.any():
            raise CalendarizeError(
                f"period={given!r} is not in the result for these series. {near_matches(given, labels)}"
            )
        chosen |= matches
    return known[chosen]
