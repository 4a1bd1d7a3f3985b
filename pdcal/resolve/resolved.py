"""`ResolvedBlock`: a block whose vintages, repeats and overlaps are resolved. Every verb starts from these."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from pdcal.core.arrays import Bools, Ints, occurrences
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.resolve.adding import Added, SeparateAmounts, add_up, separate_amounts
from pdcal.resolve.block import Block
from pdcal.resolve.forest import Forest, shortest_then_newest
from pdcal.resolve.restatements import LikeForLike, evidence_to_reconcile

Revalue: TypeAlias = Callable[[Spans], Spans]
"""Gives the same rows with other values."""


@dataclass(frozen=True)
class Derivation:
    """The decisions that turned rows into independent spans, so that `weights()` can repeat them for other values."""

    unchanged: Spans
    """The rows that are used as they are."""
    overlapping: Spans | None = None
    """The rows that are replaced by their differences."""
    like_for_like: LikeForLike | None = None
    vintage: Ints | None = None
    reconcile: bool = False
    added: bool = False
    """Whether the unchanged rows are separate amounts, to be added up."""
    estimated: Bools | None = None

    def apply(self, revalue: Revalue) -> Spans:
        if self.overlapping is None or not len(self.overlapping):
            return revalue(self.unchanged)
        forest = Forest(revalue(self.overlapping), shortest_then_newest(self.overlapping, self.vintage, self.estimated))
        rolled_back = None if self.like_for_like is None else self.like_for_like.revalued(revalue)
        if rolled_back is not None:
            rolled_back.put_in(forest)
        if self.reconcile:
            forest.reconcile(evidence_to_reconcile(forest, rolled_back, self.estimated))
        return forest.differences().join(revalue(self.unchanged)).sorted()

    def of_series(self, chosen: Bools) -> Derivation:
        return replace(
            self,
            unchanged=self.unchanged.of_series(chosen),
            overlapping=None if self.overlapping is None else self.overlapping.of_series(chosen),
            like_for_like=None if self.like_for_like is None else self.like_for_like.of_series(chosen),
        )

    def stack(self, series: Ints, column: Ints) -> Derivation:
        assert self.like_for_like is None  # with a vintage, the columns were apart from the start
        overlapping = None if self.overlapping is None else self.overlapping.stack(series, column)
        return replace(self, unchanged=self.unchanged.stack(series, column), overlapping=overlapping)


@dataclass(frozen=True)
class ResolvedBlock:
    block: Block
    """The rows as they were given, in days."""
    spans: Spans
    """Totals over the grid's cells. The binding ones are independent, and disjoint unless they cross."""
    reported: Spans
    """The rows that stand, also in cells, before any was subtracted from another."""
    derivation: Derivation
    problems: list[Problem]
    """In the block's numbers. They are reported with the result, so a series that is skipped later has none."""
    separate_amounts: SeparateAmounts | None = None
    """With ``overlap="add"``, if rows overlap or lie on top of the bills. Each run of rows is one of the `spans`."""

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

    def revalued(self, revalue: Revalue) -> ResolvedBlock:
        """With the same decisions, for rows that are given other values."""
        spans = self.derivation.apply(revalue)
        if self.block.kind.is_peak:  # a ledger's rows for the same days are added, and no others
            netted = add_up(spans).netted
            return replace(self, spans=netted, reported=netted)
        if self.derivation.added:
            added = add_up(spans)
            separate = separate_amounts(spans, added, self.block.adjustments)
            return replace(self, spans=added.spans, reported=added.netted, separate_amounts=separate)
        return replace(self, spans=spans, reported=spans if self.block.kind.running_total else revalue(self.reported))

    def of_series(self, chosen: Bools) -> ResolvedBlock:
        return ResolvedBlock(
            self.block.of_series(chosen),
            self.spans.of_series(chosen),
            self.reported.of_series(chosen),
            self.derivation.of_series(chosen),
            self._problems_of(chosen.nonzero()[0]),
            None if self.separate_amounts is None else self.separate_amounts.of_series(chosen),
        )

    def stacked(self) -> ResolvedBlock:
        assert self.separate_amounts is None  # a ledger's columns were apart from the start
        series, column = self.block.pairs()
        return ResolvedBlock(
            self.block.stacked(),
            self.spans.stack(series, column),
            self.reported.stack(series, column),
            self.derivation.stack(series, column),
            self._problems_of(series),
        )

    def _problems_of(self, series: Ints) -> list[Problem]:
        """The problems of some sorted series, which may repeat, and are numbered in that order."""
        found = []
        for problem in self.problems:
            assert problem.series is not None
            cases, numbers = occurrences(series, problem.series)
            found.append(replace(problem.take(cases), series=numbers))
        return found
