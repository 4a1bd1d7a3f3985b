"""`Block`: series that can be worked on together, and how one bad series is kept from stopping the rest."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Bools, Floats, Ints, changes, mark
from pdcal.core.kinds import Kind
from pdcal.core.log import Log
from pdcal.core.problems import Problem, SeriesError
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.spans import Spans


class Lives(NamedTuple):
    """For `active=`. Both fields have a range of days for each of a block's series."""

    active: Ranges
    reported: Ranges
    """The observed range of its rows, before they were cut to its active days."""

    def take(self, series: Bools | Ints | slice) -> Lives:
        taken = [each.take(series) for each in self]
        return Lives(*(replace(each, series=np.arange(len(each))) for each in taken))


class Adjustments(NamedTuple):
    """A ledger's credits and fees. Both fields have a flag for each of the table's rows."""

    in_bills: Bools
    """Those that have the very days of a bill, and so are part of it."""
    apart: Bools
    """Those that have dates of their own. They lie on top of the bills, and no method sees them."""


@dataclass(frozen=True)
class Block:
    """Series that share a kind, a method, a pattern and a grid. They are numbered from 0, and each has a span."""

    spans: Spans
    """In days, with no missing value."""
    table_series: Ints
    """Each series' number in the table."""
    table_columns: Ints
    """For each series, the table's column behind each column of values."""
    table_width: int
    kind: Kind
    grid: Frequency = DAY
    estimated: Bools | None = None
    """For each of the table's rows, if any is an estimate."""
    lives: Lives | None = None
    adjustments: Adjustments | None = None
    """None unless the table is a ledger that has some."""

    def __len__(self) -> int:
        return len(self.table_series)

    @property
    def width(self) -> int:
        return self.table_columns.shape[1]

    def reach(self) -> Ranges:
        """The days for whose periods each series gets a result."""
        return self.spans.observed_range() if self.lives is None else self.lives.reported

    def zero_beyond(self, start: Ints, stop: Ints) -> tuple[Bools, Bools]:
        """For each series, whether it is known to be 0 before its `start` day, and from its `stop` day on."""
        if self.lives is None or not self.kind.adds_up:
            return np.zeros(len(self), dtype=bool), np.zeros(len(self), dtype=bool)
        return start <= self.lives.active.start, stop >= self.lives.active.stop

    def sorted_days(self) -> tuple[Spans, Ints]:
        """The spans, cut to the days that their values describe and sorted again; and each one's place in `spans`."""
        days = self.kind.days(self.spans)
        order = np.arange(len(days))[days.order()]
        return days.take(order), order

    def cover(self) -> Ranges:
        """The days that the spans cover, and those outside each series' life, of which nothing need be known."""
        cover = self.kind.cover(self.spans)
        if self.lives is None:
            return cover
        life, far = self.lives.active, np.full(len(self), FAR)
        outside = Ranges(life.series, -far, life.start).join(Ranges(life.series, life.stop, far))
        return cover.join(outside.take(outside.length > 0)).sorted().union()

    def _part(self, spans: Spans, series: Bools | slice) -> Block:
        return replace(
            self,
            spans=spans,
            table_series=self.table_series[series],
            table_columns=self.table_columns[series],
            lives=self.lives and self.lives.take(series),
        )

    def of_series(self, chosen: Bools) -> Block:
        return self if chosen.all() else self._part(self.spans.of_series(chosen), chosen)

    def pairs(self) -> tuple[Ints, Ints]:
        """Every (series, column) pair, in order."""
        return np.divmod(np.arange(len(self) * self.width), self.width)

    def stacked(self) -> Block:
        """Make each column of each series a series of its own."""
        if self.width == 1:
            return self
        series, column = self.pairs()
        return replace(
            self,
            spans=self.spans.stack(series, column),
            table_series=self.table_series[series],
            table_columns=self.table_columns.reshape(-1, 1),
            lives=self.lives and self.lives.take(series),
        )

    def without(self, rows: Bools) -> Block:
        """Leave out some spans, and the series that then have none."""
        if not rows.any():
            return self
        spans = self.spans.take(~rows)
        return replace(self, spans=spans).of_series(mark(spans.series, len(self)))

    def chunks(self, cost: Floats, budget: float) -> list[Block]:
        """Runs of series that together cost about `budget` each."""
        spent = cost.cumsum()
        if spent[-1] <= budget:
            return [self]
        cuts = np.append(changes((spent - cost) // budget).nonzero()[0], len(self))
        chunks = []
        for first, stop in itertools.pairwise(cuts):
            spans = self.spans.take(slice(*self.spans.series.searchsorted([first, stop])))
            chunks.append(self._part(replace(spans, series=spans.series - first), slice(first, stop)))
        return chunks

    def in_table(self, problem: Problem) -> Problem:
        """A problem with this block's series, in the table's numbers. It names columns unless it holds for them all."""
        if problem.columns is None and 1 < self.width < self.table_width:
            cases, columns = np.divmod(np.arange(len(problem) * self.width), self.width)
            problem = replace(problem.take(cases), columns=columns)
        assert problem.series is not None
        table_columns = None
        if problem.columns is not None:
            table_columns = self.table_columns[problem.series, problem.columns]
        elif self.width == 1:
            table_columns = self.table_columns[problem.series, 0]
        return replace(problem, series=self.table_series[problem.series], columns=table_columns)

    def report(self, problems: Iterable[Problem], log: Log) -> None:
        """Tell the log of some problems with this block's series."""
        for problem in filter(len, problems):
            log.add(self.in_table(problem))


class Divisible(Protocol):
    """A block, before or after it is resolved."""

    @property
    def width(self) -> int: ...
    def __len__(self) -> int: ...
    def of_series(self, chosen: Bools) -> Self: ...
    def stacked(self) -> Self: ...
    def in_table(self, problem: Problem) -> Problem: ...


B = TypeVar("B", bound=Divisible)
T = TypeVar("T")


def apply_to_good_series(step: Callable[[B], T], block: B, log: Log) -> Iterator[T]:
    """Apply a step to a block. If it refuses some series, report those and apply it to the others."""
    pending = [block]
    while pending:
        block = pending.pop()
        try:
            result = step(block)
        except SeriesError as error:
            refused = mark(error.series, len(block))
            if not refused.all():
                pending.append(block.of_series(~refused))
            if block.width > 1:  # try the columns one by one, to find which are at fault
                pending.append(block.of_series(refused).stacked())
            else:
                log.fail(block.in_table(error.problem))
        else:
            yield result
