"""A respondent's anticipation of the next span, as a percentage (Cholette and Chhab 1988, section 4.1)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.constraints.forecasts.base import Forecast
from pdcal.constraints.forecasts.past import YEAR_TOLERANCE, Past
from pdcal.constraints.forecasts.rule import Rule, RuleForecast
from pdcal.core.arguments import is_number
from pdcal.core.arrays import Bools, Floats, Ints, is_run_end, is_run_start, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.core.ranges import FAR
from pdcal.core.totals import Totals
from pdcal.models.data import ModelData
from pdcal.patterns.frozen import FrozenArray
from pdcal.patterns.keys import Keys
from pdcal.reading.keys import name_of_each_key
from pdcal.reading.rows import AS_OF, Rows
from pdcal.resolve.block import Block

_LIMIT = 5
"""A growth of this size is likelier to be a percentage than a sixfold rise."""
_DOUBTFUL = 0.8
"""From here on a growth may be a factor (0.97 for a fall of 3%, 1.03 for a rise) or a percentage (3)."""


@dataclass(frozen=True, repr=False)
class GrowthByKey:
    """A frozen copy of the user's dict or Series."""

    keys: Keys
    growth: FrozenArray

    def __repr__(self) -> str:
        return "<one for each key>"


def read_growth(given: object) -> float | GrowthByKey:
    if isinstance(given, GrowthByKey):
        return given
    if not isinstance(given, Mapping | pd.Series):
        return _checked(given, "growth")
    by_key = pd.Series(dict(given), dtype=object) if isinstance(given, Mapping) else given
    if by_key.index.has_duplicates:
        raise CalendarizeError(f"growth has {by_key.index[by_key.index.duplicated()][0]!r} twice. Keep one entry.")
    growth = [np.nan if pd.isna(each) is True else _checked(each, f"growth[{key!r}]") for key, each in by_key.items()]
    keys = by_key.index
    if not isinstance(keys, pd.MultiIndex):  # labels and whole keys may be mixed, and then cannot be sorted
        levels: list[Any] = [keys]
        keys = pd.MultiIndex(levels=levels, codes=[range(len(keys))], names=[keys.name])
    return GrowthByKey(Keys(keys), FrozenArray.of(np.array(growth, dtype=float)))


def _checked(growth: object, name: str) -> float:
    if not is_number(growth) or not -1 <= float(growth) < _LIMIT:  # type: ignore[arg-type]
        raise CalendarizeError(
            f"{name}={growth!r} must be a share of at least -1 and below {_LIMIT}, such as 0.1 for a rise of 10%. "
            "For a larger rise, pass the figure itself as forecast=."
        )
    return float(growth)  # type: ignore[arg-type]


def read_anticipation(given: object, steps: int, description: str, table: Rows) -> Anticipation:
    growth, keys = read_growth(given), table.names.keys
    if keys is not None and AS_OF in keys.names:
        raise CalendarizeError("forecast= has a growth, which belongs to one date, and as_of lists several. Pass one.")
    by_series = _by_series(growth, keys) if isinstance(growth, GrowthByKey) else np.full(table.key_count, growth)
    return Anticipation(description=description, rule=_Grow(by_series, steps))


def _by_series(given: GrowthByKey, keys: pd.MultiIndex | None) -> Floats:
    """Every series needs an entry. So a mistyped key is found, though a partition sees only its own series."""
    if keys is None:
        raise CalendarizeError("growth is by key, but the data have no keys. Pass one number, or name the keys in by=.")
    places = _places(given.keys, keys)
    if (places < 0).any():
        key = keys[int(places.argmin())]
        raise CalendarizeError(
            f"growth has no entry for the series {key if len(key) > 1 else key[0]!r}. Add one, with NaN if it has no "
            "anticipation."
        )
    return given.growth.array[places]


def _places(given: Keys, keys: pd.MultiIndex) -> Ints:
    """For each series, its entry or -1. As in `pattern=`, a name may be a whole key or a label of any one level."""
    if given.names == (None,) and keys.nlevels > 1:
        return name_of_each_key([name for (name,) in given.labels()], keys, "growth")
    try:
        return given.positions(keys, "growth")
    except CalendarizeError:
        named_by = f"keys of {len(given.names)} labels" if None in given.names else list(given.names)
        raise CalendarizeError(
            f"growth is by {named_by}, but the series are told apart by {list(keys.names)}. Use the labels of one of "
            "those, or whole keys as tuples, or pass one number."
        ) from None


def _to_grow_from(data: ModelData) -> Totals:
    """The spans, but with a last row that is a year kept whole, and not cut down by the rows inside it."""
    rows = data.reported
    if not len(rows.overlapping()):
        return data.spans
    order = np.lexsort((rows.length, -rows.stop, rows.series))
    last = rows.take(order[is_run_start(rows.series[order])])  # the shortest of those that end last
    years = last.take(_is_a_year(last, data) & mask_of(rows.overlapping(), len(data))[last.series])
    spans = data.spans
    year_starts = np.full(len(data), FAR)
    year_starts[years.series] = years.start
    return spans.take(spans.stop <= year_starts[spans.series]).join(years).sorted()


def _is_a_year(spans: Totals, data: ModelData) -> Bools:
    return spans.length >= (1 - YEAR_TOLERANCE) * data.cells_per_year


def _parts_of_years(growth: Floats, spans: Totals, data: ModelData) -> Problem:
    """The series that end on a shorter span, though they give years beside their parts. Either might be meant."""
    rows = data.reported
    is_mixed = mask_of(rows.overlapping(), len(data)) & mask_of(rows.series[_is_a_year(rows, data)], len(data))
    last = spans.take(is_run_end(is_run_start(spans.series)))
    last = last.take((is_mixed & ~np.isnan(growth))[last.series] & ~_is_a_year(last, data))
    return Problem("growth_of_parts", last.series)


def _never_seen(growth: Floats, spans: Totals) -> Problem:
    """The series whose growth looks like a slip of units, and is over twice their largest rise so far."""
    later = (~is_run_start(spans.series) & (growth[spans.series] >= _DOUBTFUL)).nonzero()[0]
    before, after = np.abs(spans.values[later - 1]), np.abs(spans.values[later])
    rose_as_much = (after > before * (1 + growth[spans.series[later], np.newaxis] / 2)).any(axis=1)
    series = ((growth >= _DOUBTFUL) & ~mask_of(spans.series[later[rose_as_much]], len(growth))).nonzero()[0]
    return Problem("growth_never_seen", series, growth=growth[series])


@dataclass(frozen=True)
class _Grow(Rule):
    growth: Floats
    """For each series. NaN adds no span."""
    steps: int

    def _next(self, past: Past) -> Totals:
        spans, last = past.spans, past.last
        has_spacing = (spans.length[last] > 1) | ~is_run_start(spans.series)[last]
        last = last[has_spacing & ~np.isnan(self.growth[spans.series[last]])]
        new = past.following(last, last, past.spacing(last))
        return replace(new, values=new.values * (1 + self.growth[new.series, np.newaxis]))


@dataclass(frozen=True, kw_only=True)
class Anticipation(RuleForecast):
    """Its rule has the table's series numbers, and after `fitted` those of a block."""

    rule: _Grow
    is_amount: bool = True
    too_short: str = "nothing_to_grow_from"
    doubts: list[Problem] = field(default_factory=list, compare=False)

    def fitted(self, block: Block, data: ModelData) -> Forecast:
        growth = self.rule.growth[block.table_series]
        spans = _to_grow_from(data)
        return replace(
            self._with_growth(growth), doubts=[_never_seen(growth, spans), _parts_of_years(growth, spans, data)]
        )

    def problems(self) -> list[Problem]:
        return self.doubts

    def is_expected(self, series: Ints, backward: bool) -> Bools:
        return ~np.isnan(self.rule.growth[series]) & (not backward)

    def from_data(self, data: ModelData, backward: bool) -> Totals:
        if backward:
            return data.spans.take(slice(0))
        return super().from_data(replace(data, spans=_to_grow_from(data)), backward)

    def renumbered(self, new_series: Ints) -> Forecast:
        present = new_series >= 0
        growth = np.full(new_series.max(initial=-1) + 1, np.nan)
        growth[new_series[present]] = self.rule.growth[present]
        return self._with_growth(growth)

    def _with_growth(self, growth: Floats) -> Anticipation:
        return replace(self, rule=replace(self.rule, growth=growth))
