"""The conditions on a result's own values: the equations in each period, and the spans that are whole periods."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.calendars.targets import Regular
from pdcal.core.arrays import Floats, Ints, is_run_start, mask_of
from pdcal.core.ranges import Ranges, covered_length
from pdcal.engine.options import Settings
from pdcal.engine.output import OutputRows
from pdcal.engine.solution import Solution
from pdcal.engine.totals.find_links import find_links
from pdcal.engine.totals.links import NO_LINKS, Links, members_of
from pdcal.reading.rows import Rows
from pdcal.solver.conditions import Conditions
from pdcal.solver.determined import follow_from
from pdcal.solver.raking.values import rake_values

_NONE = np.empty(0, dtype=np.int64)


class Equations(NamedTuple):
    conditions: Conditions
    head: Ints
    """For each row, the place of its total, or of its first term."""
    origin: Ints


class ResultSheet:
    """Learns of each solution as it passes. A place is one in the flattened array of `rows` by the table's columns."""

    def __init__(self, rows: OutputRows, table: Rows, settings: Settings) -> None:
        self._rows, self._table, self._settings, self._width = rows, table, settings, table.width
        self._size = len(rows) * self._width
        self._covered_days, self._sign = np.zeros(self._size, dtype=np.int64), np.zeros(self._size)
        self._is_exact, self._sums_cells = np.zeros(self._size, dtype=bool), np.ones(self._size, dtype=bool)
        self._zero_before, self._zero_after = np.zeros((2, table.key_count * self._width), dtype=bool)
        self._no_conditions = _sums(_NONE, _NONE, np.empty(0), self._size)
        self._spans = [self._no_conditions]

    def note(self, solution: Solution) -> None:
        block, periods = solution.block, solution.periods
        if not len(periods):
            return
        row = self._rows.rows_of(block, periods.series, periods.number)
        places = row[:, np.newaxis] * self._width + block.table_columns[periods.series]
        days = Ranges(periods.series, *self._settings.target.days(periods.number))
        if block.lives is not None and isinstance(self._settings.target, Regular):
            first, count = self._rows.first_period[block.table_series], self._rows.count[block.table_series]
            target = self._settings.target
            begins, ends = block.zero_beyond(target.days(first)[0], target.days(first + count - 1)[1])
            self._zero_before[members_of(block)], self._zero_after[members_of(block)] = begins[:, None], ends[:, None]
        if self._settings.incomplete == "partial":
            covered = covered_length(block.cover(), block.kind.days(days))
            self._covered_days[places] = covered[:, np.newaxis]
        if not solution.chunk.method.plan.sums_cells:
            self._sums_cells[places] = False
        if not all(method.plan.sums_cells for method in self._settings.methods):
            unknown = ~follow_from(solution.data.spans, periods.pieces)
            self._is_exact[places] = periods.gather(unknown[:, np.newaxis].astype(float)) == 0
            self._sign[places] = solution.chunk.bound.sign[periods.series]
        if block.kind.adds_up:
            self._note_spans(solution, days, places)

    def _note_spans(self, solution: Solution, periods: Ranges, places: Ints) -> None:
        """The rows as they were given, and as they were resolved. Periods that overlap make up no span."""
        order = periods.order()
        periods, places = periods.take(order), places[order]
        if len(periods.overlapping()):
            return
        grid, resolved = solution.block.grid, solution.data.spans
        resolved = replace(resolved, start=grid.first_day(resolved.start), stop=grid.first_day(resolved.stop))
        spans = solution.block.spans.join(resolved).sorted()
        is_repeat = ~spans.opens_a_span()
        is_repeat[1:] &= (spans.values[1:] == spans.values[:-1]).all(axis=1)
        spans = spans.take(~is_repeat)
        span, period, shared = spans.intersect(periods)
        lies_inside = shared.length == periods.length[period]
        is_whole = np.bincount(span, shared.length * lies_inside, len(spans)) == spans.length
        kept = is_whole[span]
        row = (is_whole.cumsum() - 1)[span[kept]]
        for column in range(solution.block.width):
            self._spans.append(_sums(row, places[period[kept], column], spans.values[is_whole, column], self._size))

    def spans(self, values: Floats) -> Conditions:
        """Those that the estimates meet. One that was restated, or may be altered, is not among them."""
        spans = Conditions.stacked(self._spans)
        return spans.take(np.abs(spans.misses(values)) <= 1e-9 * spans.sizes(values))

    def equations(self, values: Floats, found: Links = NO_LINKS) -> Equations:
        """For each period in which all the members have an estimate, and for the same days."""
        rows, width = self._rows, self._width
        links = find_links(self._settings.linking, self._table).join(found)
        if not len(links):
            return Equations(self._no_conditions, head=_NONE, origin=_NONE)
        first_period = rows.first_period.repeat(width)
        own = Ranges(np.arange(len(first_period)), first_period, first_period + rows.count.repeat(width))
        equation, period = links.shared(own, self._zero_before, self._zero_after).cells()
        row, term = links.terms_within(equation, period, own)
        present, row = np.unique(row, return_inverse=True)
        equation, period = equation[present], period[present]
        series, column = np.divmod(links.member[term], width)
        place = rows.row_of(series, period[row]) * width + column
        head = place[is_run_start(row)]
        covers_other_days = self._covered_days[place] != self._covered_days[head[row]]
        usable = ~mask_of(row[np.isnan(values[place]) | covers_other_days], len(head))
        matrix = sparse.csr_array((links.factor[term], (row, place)), shape=(len(head), self._size))
        across = Conditions(matrix, links.constant[equation], links.is_inequality[equation], np.zeros(len(head), bool))
        return Equations(across.take(usable), head[usable], links.origin[equation[usable]])

    def raked(self, values: Floats) -> Floats:
        """For a method whose periods are no sums of cells, which leaves only the periods to rake."""
        if self._sums_cells.all() or not self._settings.linking:
            return values
        known, across = np.nan_to_num(values), self.equations(values).conditions
        raked = rake_values(known, np.abs(known) * ~self._is_exact, across.join(self.spans(values)), self._sign)
        return np.where(np.isnan(values), np.nan, raked)


def _sums(row: Ints, place: Ints, totals: Floats, size: int) -> Conditions:
    matrix = sparse.csr_array((np.ones(len(row)), (row, place)), shape=(len(totals), size))
    return Conditions(matrix, totals, np.zeros(len(totals), dtype=bool), np.ones(len(totals), dtype=bool))
