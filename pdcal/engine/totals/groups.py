"""The order of raking a conversion: collect the linked series, refuse groups that conflict, and rake the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pdcal.constraints.bounds import BoundRecord
from pdcal.core.arrays import Bools, Ints, is_run_start, locate, mask_of
from pdcal.core.problems import Log, Problem
from pdcal.core.ranges import panel_key
from pdcal.engine.block_solver import BlockSolver
from pdcal.engine.options import Settings
from pdcal.engine.solution import Solution
from pdcal.engine.totals.breaches import Breaches, reported_breaches
from pdcal.engine.totals.cells import Attempt, rake_cells
from pdcal.engine.totals.converted import converted_series
from pdcal.engine.totals.find_links import find_links
from pdcal.engine.totals.links import Links
from pdcal.engine.totals.steps import ending_first, lapsing_moves
from pdcal.reading.rows import Rows

_CELLS_AT_ONCE = 1_000_000


def raked_solutions(solutions: Iterable[Solution], table: Rows, settings: Settings, log: Log) -> Iterator[Solution]:
    """The same solutions. Those of linked columns come last, since each depends on the others."""
    linked = []
    for solution in solutions:
        if settings.linking.has_column(solution.block.table_columns[0, 0]):
            linked.append(solution)
        else:
            yield solution
    if linked:
        raking = _Raking(linked, table, settings, log)
        raking.run()
        yield from raking.solutions()


class _Raking:
    """From here on the links' members are the series of `converted`."""

    def __init__(self, solutions: list[Solution], table: Rows, settings: Settings, log: Log) -> None:
        self._solutions, self._table, self._settings, self._log = solutions, table, settings, log
        self._names = np.array(settings.linking.names(), dtype=object)
        self._converted = converted = converted_series(solutions, settings)
        self._links = self._among_converted(find_links(settings.linking, table))
        self._group = self._links.groups(len(converted))
        self._values, self._left_out = converted.values.copy(), np.zeros(len(converted), dtype=bool)

    def run(self) -> None:
        converted, links = self._converted, self._links
        if len(links):
            breaches = reported_breaches(converted, links)
            self._refuse(breaches.take(~breaches.is_slight), links, "total_broken")
            breaches = breaches.take(~self._left_out[links.head[breaches.stretches.series]])
            self._log.add(self._in_words(breaches, links, "total_slightly_missed"))

        # A group with a method whose periods are no sums of cells is raked in the result; see periods.py.
        links = links.take(~self._with_their_groups(self._left_out | ~converted.sums_cells)[links.head])
        cells_in_group = np.bincount(self._group, converted.solved_range.length).astype(np.int64)
        batch = ((cells_in_group.cumsum() - cells_in_group) // _CELLS_AT_ONCE)[self._group[links.head]]
        for number in np.unique(batch):
            self._rake(links.take(batch == number))
        if self._settings.incomplete == "extrapolate" and len(links):
            for steps in (
                ending_first(converted, links, self._names),
                lapsing_moves(converted, self._values, self._group),
            ):
                assert steps.series is not None
                self._log.add(self._problem(steps.code, steps.series, **steps.data))

    def _with_their_groups(self, flags: Bools) -> Bools:
        return mask_of(self._group[flags], len(flags))[self._group]

    def _problem(self, code: str, series: Ints, rows: Ints | None = None, **data: object) -> Problem:
        return Problem(code, self._converted.member[series], rows, **data)

    def _among_converted(self, links: Links) -> Links:
        """Without the equations that lack a member. That is reported, unless they lack them all, or the total."""
        width = self._table.width
        place = np.full(self._table.key_count * width, -1)
        place[self._converted.member] = np.arange(len(self._converted))
        is_total = links.origin >= len(self._settings.linking.identities)
        matters = np.where(is_total, place[links.head] >= 0, links.any_member(place >= 0))
        term = ((place[links.member] < 0) & matters[links.equation]).nonzero()[0]
        self._log.add(
            Problem("no_result_to_add_up", links.member[term], equation=self._names[links.origin[links.equation[term]]])
        )
        links = links.take(~links.any_member(place < 0))
        return replace(links, member=place[links.member])

    def _rake(self, links: Links) -> None:
        for attempt in Attempt:
            raked = rake_cells(self._converted, links, attempt)
            self._values[raked.places] = raked.values
            if not len(raked.breaches.stretches):
                return
            if attempt == max(Attempt):
                self._refuse(raked.breaches, links, "total_cannot_hold")
            failed = self._with_their_groups(mask_of(links.head[raked.breaches.stretches.series], len(self._converted)))
            links = links.take(failed[links.head])

    def _refuse(self, breaches: Breaches, links: Links, code: str) -> None:
        self._log.add(self._in_words(breaches, links, code))
        is_head = mask_of(links.head[breaches.stretches.series], len(self._converted))
        self._log.add(self._problem("left_out_with_group", (self._with_their_groups(is_head) & ~is_head).nonzero()[0]))
        self._left_out |= self._with_their_groups(is_head)

    def _in_words(self, breaches: Breaches, links: Links, code: str) -> Problem:
        """Each equation's first breach is named, with the head's row in which it starts."""
        converted, first = self._converted, is_run_start(breaches.stretches.series)
        stretches = breaches.stretches.take(first)
        head = links.head[stretches.series]
        bounds = zip(head, stretches.start, stretches.stop, strict=True)
        days = np.array([converted.grids[series].first_day(np.array([start, stop])) for series, start, stop in bounds])
        per_value = np.where(converted.adds_up[head], 1, stretches.length)
        value, miss = breaches.head_total[first] / per_value, breaches.miss[first] / per_value
        reported, rows = converted.reported, None
        if code != "total_cannot_hold":  # where the head may have no row
            rows = reported.row[locate(reported.start_key, panel_key(head, stretches.start))]
        equation = self._names[links.origin[stretches.series]]
        return self._problem(
            code,
            head,
            rows,
            equation=equation,
            days=days.reshape(-1, 2),
            value=value,
            implied=value - miss,
            miss=np.abs(miss),
        )

    def _moved_by_estimates(self) -> Bools | None:
        """The cells that moved while some series of their group has an estimate for the same time."""
        converted, estimated = self._converted, self._table.estimated
        if estimated is None:
            return None
        estimates = converted.reported.take(estimated[converted.reported.row])
        span, their_cell = estimates.cells()
        series, cell = converted.solved_range.cells()
        has_estimate = np.isin(
            panel_key(self._group[series], cell), panel_key(self._group[estimates.series[span]], their_cell)
        )
        return has_estimate & ~np.isclose(self._values, converted.values, rtol=1e-9, atol=0)

    def solutions(self) -> Iterator[Solution]:
        converted, first_cell = self._converted, self._converted.first_cell
        wrong_side = self._values * converted.sign.repeat(converted.solved_range.length) < 0
        changed_sign = np.logical_or.reduceat(wrong_side, first_cell[:-1]) & ~self._left_out
        self._log.add(self._problem("sign_changed_to_add_up", changed_sign.nonzero()[0]))
        first, by_estimates = 0, self._moved_by_estimates()
        for solution in self._solutions:
            series = slice(first, first + len(solution.block))
            cells, chunk = slice(first_cell[series.start], first_cell[series.stop]), solution.chunk
            first = series.stop
            if not np.array_equal(self._values[cells], converted.values[cells]):
                bound = BoundRecord(chunk.bound.sign * ~changed_sign[series, np.newaxis], chunk.bound.changed)
                moved = None if by_estimates is None else by_estimates[cells]
                chunk = replace(chunk, raked=self._values[cells], moved_by_estimates=moved, bound=bound)
            kept = ~self._left_out[series]
            if kept.all():
                yield replace(solution, chunk=chunk)
            elif kept.any():
                chunk = chunk.of_series(kept, solution.data.solved_range)
                yield BlockSolver(chunk.whole_block, self._table, self._settings).rebuild(chunk)
