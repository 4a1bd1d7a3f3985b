"""`Block`: resolved series that can be solved together, and how one bad series is kept from stopping the rest."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from pdcal.calendars.frequency import DAY, Frequency
from pdcal.core.arrays import Bools, Floats, Ints, group_sums, is_run_start, mask_of, occurrences
from pdcal.core.kinds import Kind
from pdcal.core.problems import Log, Problem, SeriesError
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.spans import Spans
from pdcal.core.totals import Totals
from pdcal.reading.rows import Rows
from pdcal.resolve.resolved import Resolved


class Lives(NamedTuple):
    """For `active=`. Both fields have a range of days for each of a block's series."""

    active: Ranges
    reported: Ranges
    """The observed range of its rows, before they were cut to its active days."""

    def take(self, series: Bools | Ints | slice) -> Lives:
        taken = [each.take(series) for each in self]
        return Lives(*(replace(each, series=np.arange(len(each))) for each in taken))


@dataclass(frozen=True)
class Block:
    """Series that share a kind, a method, a pattern and a grid. They are numbered from 0, and each has a span."""

    spans: Totals
    """The rows that stand, in days. A level answers for the time since the one before."""
    table_series: Ints
    """Each series' key in the table."""
    table_columns: Ints
    """For each series, the table's column behind each column of values."""
    table_width: int
    kind: Kind
    grid: Frequency = DAY
    estimated: Bools | None = None
    """For each of the table's rows, if any is an estimate."""
    lives: Lives | None = None
    parts: dict[str, Totals] = field(default_factory=dict)
    """The other spans of `Resolved`, where they differ: "independent", "reported", and those of its `Amounts`."""
    is_added: bool = False
    """Whether the rows are separate amounts, some of which overlap."""

    def __len__(self) -> int:
        return len(self.table_series)

    @property
    def width(self) -> int:
        return self.table_columns.shape[1]

    @property
    def members(self) -> Ints:
        """The table's number for each series and column."""
        return self.table_series[:, np.newaxis] * self.table_width + self.table_columns

    def reach(self) -> Ranges:
        """The days for whose periods each series gets a result."""
        return self.spans.observed_range() if self.lives is None else self.lives.reported

    def zero_beyond(self, start: Ints, stop: Ints) -> tuple[Bools, Bools]:
        """For each series, whether it is known to be 0 before its `start` day, and from its `stop` day on."""
        if self.lives is None or not self.kind.adds_up:
            return np.zeros(len(self), dtype=bool), np.zeros(len(self), dtype=bool)
        return start <= self.lives.active.start, stop >= self.lives.active.stop

    def cover(self) -> Ranges:
        """The days that the spans cover, and those outside each series' life, of which nothing need be known."""
        cover = self.kind.cover(self.spans)
        if self.lives is None:
            return cover
        life, far = self.lives.active, np.full(len(self), FAR)
        outside = Ranges(life.series, -far, life.start).join(Ranges(life.series, life.stop, far))
        return cover.join(outside.take(outside.length > 0)).sorted().union()

    def with_spans(self, change: Callable[[Totals], Totals], series: Bools | Ints | slice = slice(None)) -> Block:
        """Apply a change to all the spans, which leaves those of these series."""
        return replace(
            self,
            spans=change(self.spans),
            parts={name: change(own) for name, own in self.parts.items()},
            table_series=self.table_series[series],
            table_columns=self.table_columns[series],
            lives=self.lives and self.lives.take(series),
        )

    def of_series(self, chosen: Bools) -> Block:
        return self if chosen.all() else self.with_spans(lambda spans: spans.of_series(chosen), chosen)

    def stacked(self) -> Block:
        """Make each column of each series a series of its own."""
        if self.width == 1:
            return self
        series, column = np.divmod(np.arange(len(self) * self.width), self.width)
        stacked = self.with_spans(lambda spans: spans.stack(series, column), series)
        return replace(stacked, table_columns=self.table_columns.reshape(-1, 1))

    def chunks(self, cost: Floats, budget: float) -> list[Block]:
        """Runs of series that together cost about `budget` each."""
        spent = cost.cumsum()
        if spent[-1] <= budget:
            return [self]

        def chunk(first: int, stop: int) -> Block:
            def cut(spans: Totals) -> Totals:
                own = spans.take(slice(*spans.series.searchsorted([first, stop])))
                return replace(own, series=own.series - first)

            return self.with_spans(cut, slice(first, stop))

        cuts = np.append(is_run_start((spent - cost) // budget).nonzero()[0], len(self))
        return list(itertools.starmap(chunk, itertools.pairwise(cuts)))

    def in_table(self, problem: Problem) -> Problem:
        """A problem with this block's series, in the table's numbers. Without `columns` it holds for them all."""
        data = dict(problem.data)
        if (columns := data.pop("columns", None)) is not None:
            return Problem(problem.code, self.members[problem.series, columns], problem.rows, **data)
        cases, columns = np.divmod(np.arange(len(problem) * self.width), self.width)
        each = problem.take(cases)
        return Problem(each.code, self.members[each.series, columns], each.rows, **each.data)

    def report(self, problems: Iterable[Problem], log: Log) -> None:
        """Tell the log of some problems with this block's series."""
        log.add(*map(self.in_table, filter(len, problems)))


def _same_rows(spans: Spans, rows: Rows, columns: Ints) -> tuple[Ints, Ints]:
    """The columns that have a figure in the very same rows, and the places of their spans by row and column."""
    counts = np.bincount(spans.series, minlength=len(rows.kinds)).reshape(-1, rows.width)
    first, most = (counts.cumsum() - counts.ravel()).reshape(counts.shape), counts[:, columns].max(axis=1)
    columns = columns[(counts[:, columns] == most[:, np.newaxis]).all(axis=0)]
    key = np.arange(len(most)).repeat(most)
    places = first[:, columns][key] + (np.arange(len(key)) - (most.cumsum() - most)[key])[:, np.newaxis]
    is_same = (spans.row[places] == spans.row[places[:, :1]]).all(axis=0)
    return (columns, places) if is_same.all() else (columns[is_same], places[:, is_same])


def _block(resolved: Resolved, rows: Rows, alterable: bool) -> Block:
    """With one column."""
    kind, stretches = resolved.kind, resolved.stretches
    own = stretches
    if rows.lives is not None and kind.day is None:
        life = rows.lives.take(own.series // rows.width)
        own = replace(own, start=np.maximum(own.start, life.start), stop=np.minimum(own.stop, life.stop))
        own = own.take(own.length > 0).sorted()
    is_first = is_run_start(own.series)
    members = own.series[is_first]
    number = None if members[-1] == len(members) - 1 else mask_of(members, len(rows.kinds)).cumsum() - 1

    def as_totals(spans: Spans) -> Totals:
        series = spans.series if number is None else number[spans.series]
        variance = spans.variance if alterable else None
        return Totals(series, spans.start, spans.stop, spans.value[:, np.newaxis], spans.row, variance)

    parts = {"independent": resolved.spans, "reported": resolved.reported}
    parts |= resolved.amounts._asdict() if resolved.amounts else {}
    estimated, lives = None, None
    if resolved.reported.estimated is not None:
        estimated = mask_of(resolved.reported.row[resolved.reported.estimated], len(rows.values))
        estimated |= rows.estimated & ~mask_of(resolved.reported.row, len(rows.values))  # type: ignore[operator]
    key, column = np.divmod(members, rows.width)
    if rows.lives is not None:
        reach = stretches.observed_range()
        lives = Lives(rows.lives.take(key), reach.take(np.isin(reach.series, members))).take(slice(None))
    is_added = rows.given.get("overlap") == "add" and resolved.spans is not resolved.reported
    differing = {name: as_totals(spans) for name, spans in parts.items() if spans is not own}
    return Block(
        as_totals(own), key, column[:, np.newaxis], rows.width, kind, DAY, estimated, lives, differing, is_added
    )


def column_blocks(resolved: Resolved, rows: Rows, columns: Ints, *, together: bool, alterable: bool) -> Iterator[Block]:
    """Blocks for some columns. With `together`, those that have the same spans stay together, to share a solve."""
    is_plain = (
        rows.lives is None
        and resolved.spans is resolved.reported
        and resolved.spans.variance is None
        and rows.ratios is None
    )
    is_wanted = mask_of(columns, rows.width)
    if together and is_plain and len(columns) > 1 and not rows.given["true_up"] and rows.rollover is None:
        shared, places = _same_rows(resolved.spans, rows, columns)
        if (
            len(shared) > 1
            and len(places)
            and (resolved.kind.day is None or len(resolved.stretches) == len(resolved.spans))
        ):
            first = resolved.spans.take(places[:, 0])
            stretches = first if resolved.kind.day is None else resolved.stretches.take(places[:, 0])
            block = _block(Resolved(resolved.kind, first, first, stretches), rows, alterable)
            spans = replace(block.spans, values=resolved.spans.value[places])
            yield replace(block, spans=spans, parts={}, table_columns=np.tile(shared, (len(block), 1)))
            is_wanted[shared] = False
    if is_wanted.any():
        own = resolved if is_wanted.all() else resolved.of_series(np.tile(is_wanted, rows.key_count))
        if len(own.spans):
            yield _block(own, rows, alterable)


class Added(NamedTuple):
    spans: Totals
    netted: Totals


class SeparateAmounts(NamedTuple):
    """A ledger's `Amounts`, in cells."""

    everything: Added
    bills: Added
    shared_out: Totals
    smoothed: Totals


@dataclass(frozen=True)
class ResolvedBlock:
    """A block on its grid."""

    block: Block
    spans: Totals
    """Totals over the grid's cells. The binding ones are independent, and disjoint unless they cross."""
    reported: Totals
    """The rows that stand, also in cells, before any was subtracted from another."""
    problems: list[Problem]
    """In the block's numbers."""
    separate_amounts: SeparateAmounts | None = None

    @staticmethod
    def of(block: Block, problems: list[Problem] | None = None) -> ResolvedBlock:
        cells = {name: block.kind.totals(own, block.grid) for name, own in block.parts.items()}
        own = None if {"independent", "reported"} <= cells.keys() else block.kind.totals(block.spans, block.grid)
        spans, reported, amounts = cells.get("independent", own), cells.get("reported", own), None
        assert spans is not None
        assert reported is not None
        if block.is_added:
            opens = reported.opens_a_span()
            reported = replace(
                reported.take(opens), values=group_sums(reported.values, opens.cumsum() - 1, opens.sum())
            )
        if "bills" in cells:
            bills = Added(cells["bills"], cells["bills"])
            amounts = SeparateAmounts(Added(spans, reported), bills, cells["shared_out"], cells["smoothed"])
        # A total for the year so far may fall, and it is the fall that says whether the series has losses.
        return ResolvedBlock(block, spans, spans if block.kind.running_total else reported, problems or [], amounts)

    @property
    def for_method(self) -> Added:
        """The `spans` and the `reported` rows, without any that lie on top."""
        return Added(self.spans, self.reported) if self.separate_amounts is None else self.separate_amounts.bills

    def __len__(self) -> int:
        return len(self.block)

    @property
    def width(self) -> int:
        return self.block.width

    def in_table(self, problem: Problem) -> Problem:
        return self.block.in_table(problem)

    def of_series(self, chosen: Bools) -> ResolvedBlock:
        problems = []
        for problem in self.problems:
            cases, numbers = occurrences(chosen.nonzero()[0], problem.series)  # type: ignore[arg-type]
            own = problem.take(cases)
            problems.append(Problem(own.code, numbers, own.rows, **own.data))
        return ResolvedBlock.of(self.block.of_series(chosen), problems)

    def stacked(self) -> ResolvedBlock:
        return ResolvedBlock.of(self.block.stacked())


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
            refused = mask_of(error.series, len(block))
            if not refused.all():
                pending.append(block.of_series(~refused))
            if block.width > 1:  # try the columns one by one, to find which are at fault
                pending.append(block.of_series(refused).stacked())
            else:
                log.add(block.in_table(error.problem))
        else:
            yield result
