"""`Solution`: a chunk's posterior, summed over its periods. `FittedChunk` is what must be kept of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdcal.constraints.bounds import BoundRecord
from pdcal.constraints.constrained import ConstrainedPosterior
from pdcal.core.arrays import Bools, Floats, Ints, group_sums, is_run_start, slice_sums
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, covered_length
from pdcal.core.totals import Totals
from pdcal.engine.methods import Method
from pdcal.engine.periods import Periods
from pdcal.models.base import Params
from pdcal.models.data import ModelData
from pdcal.resolve.block import Block, ResolvedBlock
from pdcal.solver.determined import determined
from pdcal.solver.sums import Sums
from pdcal.solver.weights import Weights


class Denominators(NamedTuple):
    """For a chunk with one column, in which some series are the numerators of ratios."""

    is_ratio: Bools
    """For each series."""
    cells: Floats
    """For each cell of the solved ranges. Those of the other series mean nothing."""
    spans: Totals
    """Each series' denominator's, so that a ratio which was reported comes back free of rounding."""

    def of_series(self, chosen: Bools, chosen_cells: Bools) -> Denominators:
        return Denominators(self.is_ratio[chosen], self.cells[chosen_cells], self.spans.of_series(chosen))


@dataclass(frozen=True)
class FittedChunk:
    """All that must be kept of a chunk to have its solution again without resolving or estimating anything."""

    whole_block: Block
    resolved: ResolvedBlock
    method: Method
    params: Params
    bound: BoundRecord
    cell_count: int
    """Of all its series' solved ranges."""
    raked: Floats | None = None
    """Each of those cells' values, where `identities` or `totals` have moved any. The chunk then has one column."""
    moved_by_estimates: Bools | None = None
    """Which of those cells were moved on days for which their group has an estimated row."""
    moves: Totals | None = None
    """What is added to some stretches of cells, after any raking, to keep the sums that were found."""
    denominators: Denominators | None = None
    followed: Weights | None = None
    """The pattern, where that is another column's result."""

    @property
    def is_moved(self) -> bool:
        return self.raked is not None or self.moves is not None

    def of_series(self, chosen: Bools, solved_range: Ranges) -> FittedChunk:
        cells, denominators = chosen.repeat(solved_range.length), self.denominators
        return replace(
            self,
            resolved=self.resolved.of_series(chosen),
            params=self.params.take(chosen.nonzero()[0]),
            bound=BoundRecord(self.bound.sign[chosen], self.bound.changed[chosen]),
            cell_count=int(solved_range.length[chosen].sum()),
            raked=None if self.raked is None else self.raked[cells],
            moved_by_estimates=None if self.moved_by_estimates is None else self.moved_by_estimates[cells],
            moves=self.moves and (self.moves.of_series(chosen) or None),
            denominators=denominators and denominators.of_series(chosen, cells),
            followed=self.followed and self.followed.of_series(chosen.nonzero()[0]),
        )


@dataclass(frozen=True)
class Solution:
    chunk: FittedChunk
    periods: Periods
    posterior: ConstrainedPosterior

    @property
    def block(self) -> Block:
        """The chunk's own series."""
        return self.chunk.resolved.block

    @property
    def data(self) -> ModelData:
        return self.posterior.data

    def totals(self, wanted: Ranges) -> Floats:
        """Totals over cells. Those that reported values determine are taken from them, free of rounding."""
        if self.block.kind.is_peak:
            return self.posterior.mean(wanted)
        known, exact = determined(self.data.spans, wanted)
        if len(known) == len(wanted):
            return exact
        totals = self._before_moves(wanted)
        if self.chunk.moves is not None:
            totals = self._with_moves(totals, wanted, self.chunk.moves)
        totals[known] = exact
        return totals

    def _before_moves(self, wanted: Ranges) -> Floats:
        return self.posterior.mean(wanted) if self.chunk.raked is None else self._sums(self.chunk.raked, wanted)

    def _with_moves(self, totals: Floats, wanted: Ranges, moves: Totals) -> Floats:
        """Part of a stretch takes its share of the move by its days or, if it must keep its sign, by its amount."""
        owner, move, parts = wanted.intersect(moves)
        shares, sign = (parts.length / moves.length[move])[:, np.newaxis], self.chunk.bound.sign
        if (shares < 1).any():
            whole = self._before_moves(moves)[move]
            by_amount = (sign[parts.series] != 0) & (whole != 0)
            shares = np.divide(self._before_moves(parts), whole, out=shares + 0 * whole, where=by_amount)
        totals = totals + group_sums(shares * moves.values[move], owner, len(wanted))
        return np.where(totals * sign[wanted.series] < 0, 0.0, totals)  # by rounding

    def _sums(self, cells: Floats, wanted: Ranges) -> Floats:
        shift = self.data.solved_range.shifts()[wanted.series]
        return slice_sums(cells[:, np.newaxis], wanted.start + shift, wanted.stop + shift)

    def before_raking(self) -> Solution:
        return replace(self, chunk=replace(self.chunk, raked=None, moved_by_estimates=None, moves=None))

    def share_moved_by_estimates(self) -> Floats:
        """For each period, in one column: the share of its cells that raking moved to meet an estimate."""
        periods, moved = self.periods, self.chunk.moved_by_estimates
        if moved is None:
            return np.zeros((len(periods), 1))
        return periods.gather(self._sums(moved.astype(float), periods.pieces)) / np.maximum(periods.cell_count, 1)

    def in_units(self, totals: Floats) -> Floats:
        """From the periods' totals to the user's kind: a mean or a stock is a total over its number of cells.

        A ratio is a total over its denominator's.
        """
        if self.chunk.denominators is not None:
            return totals / self._divisors(self.periods)
        return totals if self.block.kind.adds_up or self.block.kind.is_peak else totals / self.periods.cell_count

    def cell_values(self, cells: Ranges) -> Floats:
        """For single cells, in the user's units."""
        totals = self.totals(cells)
        return totals if self.chunk.denominators is None else totals / self._divisors(Sums(cells.series, cells, None))

    def is_ratio(self, series: Ints) -> Bools:
        denominators = self.chunk.denominators
        return np.zeros(len(series), dtype=bool) if denominators is None else denominators.is_ratio[series]

    def _divisors(self, wanted: Sums) -> Floats:
        """A ratio to a total of 0 is NaN."""
        assert self.chunk.denominators is not None
        totals = self._sums(self.chunk.denominators.cells, wanted.pieces)
        known, exact = determined(self.chunk.denominators.spans, wanted.pieces)
        totals[known] = exact
        denominators = wanted.gather(totals)
        denominators[denominators == 0] = np.nan
        others = 1.0 if self.block.kind.adds_up else wanted.cell_count
        return np.where(self.is_ratio(wanted.series)[:, np.newaxis], denominators, others)

    @cached_property
    def piece_totals(self) -> Floats:
        return self.totals(self.periods.pieces)

    def estimates(self) -> Floats:
        """A row for each period, and a column for each of the block's."""
        if self.block.kind.is_peak and self.periods.owner is not None and len(self.periods):
            return np.maximum.reduceat(self.piece_totals, is_run_start(self.periods.owner).nonzero()[0])
        return self.in_units(self.periods.gather(self.piece_totals))

    def estimated_as_zero(self) -> Problem:
        """Series in which the bound brings a period with uncovered days to 0, which would look like a reported 0."""
        zero = np.zeros_like(self.chunk.bound.changed)
        if self.chunk.bound.changed.any():
            pieces = self.periods.pieces
            is_uncovered = covered_length(self.data.spans.union(), pieces) < pieces.length
            pieces = pieces.take(is_uncovered & (self.data.weights.total(pieces) != 0))  # closed days are 0 anyway
            if len(pieces):
                rows, columns = (self.posterior.mean(pieces) == 0).nonzero()
                zero[pieces.series[rows], columns] = True
        series, columns = (zero & self.chunk.bound.changed).nonzero()
        return Problem("estimated_as_zero", series, columns=columns)
