"""`multiply_by=`: exchange rates, carbon factors and prices. The estimates are made first, and then multiplied."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pdcal.core.arguments import is_number
from pdcal.core.arrays import Floats, Ints, next_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, SeriesError, flagged
from pdcal.core.ranges import FAR, Ranges, joined, outside
from pdcal.core.spans import Spans
from pdcal.patterns.option import goes_by_key
from pdcal.patterns.series import key_positions, read_series
from pdcal.reading.keys import name_of_each_key, require_items
from pdcal.reading.rows import Rows

RatesLike: TypeAlias = "pd.Series[Any] | pd.DataFrame | float | Mapping[Any, pd.Series[Any] | float] | None"

_LONGEST_HOLIDAY = 7
_LONG_WEEKEND = 4


class Rates(NamedTuple):
    spans: Spans
    """Some numbered series of rates, in days."""
    number: Ints
    """For each of the series that are multiplied, the number of its rates."""

    def of_series(self, series: Ints) -> Rates:
        return Rates(self.spans, self.number[series])

    def at_one_rate(self, days: Ranges) -> tuple[Ints, Floats, Ranges]:
        """Some ranges cut wherever the rate changes, as (range, rate, part). Days with no rate are left out."""
        owner, at, parts = days.renumbered(self.number).intersect(self.spans)
        return owner, self.spans.value[at], replace(parts, series=days.series[owner])

    def mean(self, days: Ranges) -> Floats:
        """NaN where a day has no rate."""
        owner, rate, parts = self.at_one_rate(days)
        means = np.bincount(owner, rate * (parts.length / days.length[owner]), len(days))
        return np.where(np.bincount(owner, parts.length, len(days)) == days.length, means, np.nan)

    def require(self, days: Ranges) -> None:
        """Refuse each series that lacks a rate for any of its days."""
        owner, _, lacking = days.renumbered(self.number).intersect(outside(self.spans, self.spans.series[-1] + 2))
        lacking = replace(lacking, series=days.series[owner]).take(lacking.length > 0).sorted().union()
        if first := lacking.take(lacking.is_first):
            raise SeriesError(Problem("no_rate", first.series, days=first.sides.T, others=lacking.counts() - 1))


def _over_holidays(spans: Spans) -> Spans:
    """A day's rate lasts until the next, unless that is far off. The first and last also serve a long weekend."""
    is_a_day = spans.length == 1
    gap = np.where(spans.is_last, _LONG_WEEKEND, next_of(spans.start) - spans.stop)
    return spans.moved(-_LONG_WEEKEND * (spans.is_first & is_a_day), gap * (is_a_day & (gap <= _LONGEST_HOLIDAY)))


def _read_one(given: object, argument: str) -> tuple[Spans, pd.MultiIndex | None]:
    if isinstance(given, pd.Series):
        spans, keys = read_series(given, argument)
        return _over_holidays(spans), keys
    if not is_number(given):
        raise CalendarizeError(
            f"{argument} must be a Series of rates indexed by time, a number, or a dict of those by key or column."
        )
    number, start, stop = np.array([[0], [-FAR], [FAR]])
    return Spans(number, start, stop, np.array([given], dtype=float), number), None


def read_rates(given: Any, rows: Rows, all_series: bool) -> tuple[Rates | None, list[Problem]]:
    """Also returns the series that a dict leaves out. Ratios and counts are multiplied only if it names them."""
    if given is None:
        return None, []
    names, key = rows.names, np.arange(rows.key_count).repeat(rows.width)
    if isinstance(given, pd.DataFrame):  # a download may have one column, under the currency's name
        given = given.iloc[:, 0] if given.shape[1] == 1 and given.columns[0] not in names.items else dict(given.items())
    entries, is_named, problems = {"multiply_by": given}, key < 0, []
    entry = 0 * key
    if isinstance(given, Mapping):
        entries = {f"multiply_by[{name!r}]": own for name, own in given.items()}
        entry = pd.Index(list(given), tupleize_cols=False).get_indexer(pd.Index(names.items))[names.item]
        is_named = entry >= 0
        if goes_by_key(given, rows, "multiply_by", all_series):
            entry = name_of_each_key(list(given), rows.own_keys, "multiply_by")[key]  # type: ignore[arg-type]
        else:
            require_items(given, names.items, "multiply_by")
        if not is_named.any():  # to name some columns is to mean only those
            problems.append(flagged("left_out_of_rates", entry < 0))
    is_plain = rows.is_ratio | (rows.measure == "shares") | (rows.measure == "rate")
    found, number = [_read_one(1, "")[0]], 0 * key
    for argument, own in {id(own): (argument, own) for argument, own in entries.items()}.values():
        spans, keys = _read_one(1 if own is None else own, argument)
        at = key_positions(keys, names.keys, rows.key_count, argument)[key]
        first = found[-1].series[-1] + 1
        chosen = np.array([*(each is own for each in entries.values()), False])[entry] & (is_named | ~is_plain)
        number[chosen] = np.where(np.isin(at, spans.series), first + at, -1)[chosen]
        found.append(replace(spans, series=spans.series + first))
    number[number < 0] = found[-1].series[-1] + 1  # which has no rates
    return Rates(joined(found), number), problems
