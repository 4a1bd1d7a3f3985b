"""Weights that repeat, as a week's do. Their moments need no pass over the cells."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdcal.core.arrays import Floats, Ints
from pdcal.core.ranges import Ranges
from pdcal.solver.magnitudes import has_extremes
from pdcal.solver.weights import FLAT, Moments, UnevenWeights, Weights

_LENGTHS = 400
"""Ranges shorter than this, as a year of days is, are looked up."""


class CycleTable:
    """Rows of weights, none negative, that each repeat for ever; and the moments of ranges of them.

    Those depend only on a range's length and on where in the cycle it stops, so a small table serves them all.
    """

    def __init__(self, cycles: Floats) -> None:
        self.cycles, self.period = cycles, cycles.shape[1]

    @cached_property
    def is_extreme(self) -> bool:
        return has_extremes(self.cycles)

    @cached_property
    def has_closed_cells(self) -> bool:
        return not self.cycles.all()

    @cached_property
    def open_before(self) -> Ints:
        """For each cycle, how many cells before each of its places have weight; and then how many in all."""
        counts = np.zeros((len(self.cycles), self.period + 1), dtype=np.int64)
        counts[:, 1:] = (self.cycles != 0).cumsum(axis=1)
        return counts

    @cached_property
    def _table(self) -> Floats:
        """A row for each moment, and a column for each length, cycle and stop."""
        back = (np.arange(self.period) - np.arange(1, _LENGTHS)[:, np.newaxis]) % self.period
        table = np.zeros((3, _LENGTHS, *self.cycles.shape))
        with np.errstate(over="ignore"):  # huge weights have a total, though not a square
            table[0, 1:] = h = self.cycles[:, back].swapaxes(0, 1).cumsum(axis=0)
            table[1, 1:], table[2, 1:] = h.cumsum(axis=0), (h * h).cumsum(axis=0)
        return table.reshape(3, -1)

    def moments(self, cycle: Ints | int, length: Ints, stop: Ints) -> Moments:
        phase = stop % self.period + cycle * self.period
        if length.max(initial=0) < _LENGTHS:
            return self._looked_up(length, phase)
        # A long range is a short one and then whole cycles, each of which lifts the `h` before it by its total.
        whole = np.where(length < _LENGTHS, 0, length // self.period)
        rest = length - whole * self.period
        short, one = self._looked_up(rest, phase), self._looked_up(np.minimum(whole, 1) * self.period, phase)
        lifts = whole * (whole - 1) / 2
        squared_lifts = lifts * (2 * whole - 1) / 3
        with np.errstate(over="ignore", invalid="ignore"):
            total = whole * one.total
            first = whole * one.first + self.period * one.total * lifts
            second = whole * one.second + one.total * (2 * one.first * lifts + self.period * one.total * squared_lifts)
            lifted = short.first + rest * total
            return Moments(short.total + total, lifted + first, short.second + total * (short.first + lifted) + second)

    def _looked_up(self, length: Ints, phase: Ints) -> Moments:
        return Moments(*self._table.take(length * self.cycles.size + phase, axis=1))


@dataclass(frozen=True)
class RepeatingWeights(UnevenWeights):
    """Cell t of series i weighs `table.cycles[cycle[i], t % table.period]`."""

    table: CycleTable
    cycle: Ints | None = None
    """None where the table has only one."""

    def _cycle_of(self, series: Ints) -> Ints | int:
        return 0 if self.cycle is None else self.cycle[series]

    @property
    def is_extreme(self) -> bool:  # type: ignore[override]
        return self.table.is_extreme

    def moments(self, ranges: Ranges) -> Moments:
        return self.table.moments(self._cycle_of(ranges.series), ranges.length, ranges.stop)

    def at(self, series: Ints, cell: Ints) -> Floats:
        return self.table.cycles[self._cycle_of(series), cell % self.table.period]

    def open_cells(self, ranges: Ranges) -> Ranges:
        if not self.table.has_closed_cells:
            return ranges
        open_before, cycle = self.table.open_before, self._cycle_of(ranges.series)

        def squeezed(cell: Ints) -> Ints:
            whole_cycles = cell // self.table.period
            return whole_cycles * open_before[cycle, -1] + open_before[cycle, cell - whole_cycles * self.table.period]

        return Ranges(ranges.series, squeezed(ranges.start), squeezed(ranges.stop))

    def to_power(self, power: float) -> Weights:
        if power in (0, 1):
            return self if power == 1 else FLAT
        with np.errstate(over="ignore"):  # a model sees such weights only in other units
            return replace(self, table=CycleTable(self.table.cycles**power))

    def in_units(self, unit: Floats) -> Weights:
        units, which = np.unique(unit, return_inverse=True)
        with np.errstate(over="ignore"):  # each series reads only the copy that is in its own unit
            copies = self.table.cycles / units[:, np.newaxis, np.newaxis]
        cycle = which * len(self.table.cycles) + self._cycle_of(np.arange(len(unit)))
        return RepeatingWeights(CycleTable(copies.reshape(-1, self.table.period)), cycle)

    def of_series(self, series: Ints) -> Weights:
        return self if self.cycle is None else RepeatingWeights(self.table, self.cycle[series])
