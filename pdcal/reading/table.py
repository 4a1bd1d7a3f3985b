"""`Table`: the input as step 1 read it, and `Description`, the arguments that say how."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Ints
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.reading.alterability import Alterability
from pdcal.reading.cumulative import Cumulative
from pdcal.reading.names import Names
from pdcal.reading.ratios import Ratios
from pdcal.reading.unused_marks import UnusedMarks
from pdcal.reading.usable import WithGaps
from pdcal.reading.values import Values

Overlap: TypeAlias = Literal["same", "add", "replace"]


class Description(TypedDict, total=False):
    """The keywords of step 1, other than `values`."""

    by: object
    start: object
    end: object
    days: object
    period: object
    calendar: object
    year_end: object
    closed: Literal["both", "left", "right", "neither"] | None
    kind: object
    vintage: object
    alterability: object
    date_format: str | None
    snap: int
    named_by: Literal["end", "start", "majority"] | None
    decimal: Literal[".", ","] | None
    overlap: Overlap | None
    rollover: object
    relative_error: object
    per: Mapping[Any, Any] | None
    prefer: Mapping[Any, Any] | None
    estimated: object
    true_up: bool
    active: tuple[object, object] | None


AS_OF = "as_of"
"""The last key, where a table holds its series as they stood on several dates."""


class Original(NamedTuple):
    """What the user gave. A table with vintages keeps a copy, from which `as_of` reads fewer rows."""

    obj: pd.Series[Any] | pd.DataFrame
    values: object


class PublishedRows(NamedTuple):
    """The rows that were published by one date, or by each of several."""

    rows: Ints
    """Their positions, which may repeat."""
    moment: Ints
    """For each, the place of its date."""
    moments: pd.Index[Any]
    days: Ints | None
    """Each moment's day, if they are dates."""
    is_key: bool


@dataclass(frozen=True)
class Table:
    """The input as it was read. It shares no array with the user's object."""

    spans: Spans
    """In days, without the series that have invalid rows. A row with one known side covers just that day."""
    with_gaps: WithGaps | None
    values: Values
    kinds: list[str]
    """Of each column's result, which for a running total is a flow. All are `BY_SERIES` with `series_kinds`."""
    series_kinds: NDArray[np.str_] | None
    cumulative: Cumulative | None
    names: Names
    alterability: Alterability | None
    overlap: Overlap | None
    """None is "same", where the user has not said so."""
    vintage: Ints | None
    """Each row's rank, from oldest to newest."""
    vintages: pd.Index[Any] | None
    description: Description
    snap: int
    unused_key: str | None
    """A column of text that might have been meant for `by`, if that was not given."""
    unused_marks: UnusedMarks | None
    """None if the table has no spare column, or its estimates are known."""
    chained: bool
    """Whether one side of each span came from the neighbouring row, so that an edge row may lack it."""
    invalid_rows: list[Problem]
    """Rows that stop their series. Step 2 says whether they stop the others too."""
    problems: list[Problem]
    estimated: Bools | None
    """For each row. None if all are actuals."""
    preference: Ints | None
    """Each row's rank by `prefer`: the lower wins."""
    ratios: Ratios | None
    """`spans` has their numerators, and `values` the ratios themselves."""
    original: Original | None
    selection: PublishedRows | None
    lives: Ranges | None
    """By `active`, the days of each series."""
    true_up: bool

    @property
    def series_count(self) -> int:
        return self.names.series_count

    @property
    def own_keys(self) -> pd.MultiIndex | None:
        """The keys that the user named, without `AS_OF`."""
        keys = self.names.keys
        if keys is None or self.selection is None or not self.selection.is_key:
            return keys
        levels = [keys.get_level_values(level) for level in range(keys.nlevels - 1)]
        return pd.MultiIndex.from_arrays(levels) if levels else None

    @property
    def all_kinds(self) -> list[str]:
        return list(dict.fromkeys(kind for table in self.by_kind() for kind in table.kinds))

    def kind_of(self, series: int, column: int) -> str:
        """Of the result."""
        kind = self.kinds[column] if self.series_kinds is None else str(self.series_kinds[series])
        return "flow" if kind == "cumulative" else kind

    def is_cumulative(self, series: int, column: int) -> bool:
        if self.series_kinds is not None:
            return bool(self.series_kinds[series] == "cumulative")
        return self.cumulative is not None and bool(self.cumulative.columns[column])

    def is_ratio(self, members: Ints) -> Bools:
        """For members numbered as in `Ratios`."""
        return np.zeros(members.shape, dtype=bool) if self.ratios is None else np.isin(members, self.ratios.member)

    def is_peak(self) -> Bools:
        """By series and column."""
        kinds = np.array(self.kinds) if self.series_kinds is None else self.series_kinds[:, np.newaxis]
        return np.broadcast_to(kinds == "peak", (self.series_count, len(self.kinds)))

    def is_percent(self) -> Bools:
        """By series and column, whether the values were written with a % sign."""
        found = np.zeros((self.series_count, len(self.kinds)), dtype=bool)
        for column, rows in self.values.percent_rows.items():
            found[self.names.series[rows], column] = True
        return found

    def without_invalid_rows(self) -> Table:
        if self.with_gaps is None:
            return self
        spans, left_out, still_invalid = self.with_gaps
        problems = [replace(problem, action="dropped") for problem in left_out] + self.problems
        return replace(self, spans=spans, with_gaps=None, invalid_rows=still_invalid, problems=problems)

    def by_kind(self) -> Iterator[Table]:
        """Tables in which kinds go by column only. Each has all the keys, and the spans of one kind's series."""
        if self.series_kinds is None:
            yield self
            return
        for kind in dict.fromkeys(self.series_kinds.tolist()):
            yield replace(
                self,
                spans=self.spans.take((self.series_kinds == kind)[self.spans.series]),
                kinds=["flow" if kind == "cumulative" else kind] * len(self.kinds),
                series_kinds=None,
                cumulative=self.cumulative if kind == "cumulative" else None,
            )

    def all_spans(self) -> Spans:
        """The spans of every column. Running totals beside other kinds have days of their own."""
        if self.cumulative is None or self.cumulative.columns.all():
            return self.spans
        return self.spans.join(self.cumulative.of_rows(self.spans)).sorted()
