"""The order of raking a conversion: collect the linked series, refuse groups that conflict, and rake the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pdcal.calendars.days import show_known
from pdcal.constraints.bounds import BoundRecord
from pdcal.core.arrays import Bools, Ints, changes, locate, mark
from pdcal.core.log import Log
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import line
from pdcal.engine.block_solver import BlockSolver
from pdcal.engine.options import Settings
from pdcal.engine.solution import Solution
from pdcal.engine.totals.breaches import Breaches, reported_breaches
from pdcal.engine.totals.cells import Attempt, rake_cells
from pdcal.engine.totals.converted import converted_series
from pdcal.engine.totals.find_links import find_links
from pdcal.engine.totals.links import Links
from pdcal.engine.totals.steps import ending_first, lapsing_moves
from pdcal.reading.table import Table

_CELLS_AT_ONCE = 1_000_000

_BROKEN = (
    "{equation} fails for {days}: this series has {value:.12g} and the others imply {implied:.12g}, a miss of "
    "{miss:.6g}. Correct the values, add the part that is missing, or make them agree first with pdcal.rake."
)
_SLIGHT = (
    "{equation} misses by {miss:.6g} for {days}, as figures can that are sums of rounded ones. They are kept, so the "
    "result misses it by as much. Make them agree first with pdcal.rake."
)
_CANNOT_HOLD = (
    "{equation} cannot hold for {days} while all the reported values of its group are kept, and misses by {miss:.6g}. "
    "Check those values, and that the patterns and nonnegative=True leave room for them."
)
_WITH_ITS_GROUP = "it is left out with its group, whose reported values do not add up."
_NO_PARTNER = "it has no result, so {equation} is not applied. Give it values, with 0 where there was nothing."
_CHANGED_SIGN = "it goes past 0, since its group could not add up otherwise. nonnegative=False accepts that."


def raked_solutions(solutions: Iterable[Solution], table: Table, settings: Settings, log: Log) -> Iterator[Solution]:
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

    def __init__(self, solutions: list[Solution], table: Table, settings: Settings, log: Log) -> None:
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
            self._refuse(breaches.take(~breaches.is_slight), links, _BROKEN)
            breaches = breaches.take(~self._left_out[links.head[breaches.stretches.series]])
            self._log.add(replace(self._in_words(breaches, links, _SLIGHT), action="kept"))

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
                self._log.add(replace(self._problem(steps.reason, steps.series), action="kept"))

    def _with_their_groups(self, flags: Bools) -> Bools:
        return mark(self._group[flags], len(flags))[self._group]

    def _problem(self, reason: str | Reason, series: Ints) -> Problem:
        table_series, columns = np.divmod(self._converted.member[series], len(self._table.kinds))
        return Problem(reason, series=table_series, columns=columns)

    def _among_converted(self, links: Links) -> Links:
        """Without the equations that lack a member. That is reported, unless they lack them all, or the total."""
        width = len(self._table.kinds)
        place = np.full(self._table.series_count * width, -1)
        place[self._converted.member] = np.arange(len(self._converted))
        is_total = links.origin >= len(self._settings.linking.identities)
        matters = np.where(is_total, place[links.head] >= 0, links.any_member(place >= 0))
        term = ((place[links.member] < 0) & matters[links.equation]).nonzero()[0]
        series, columns = np.divmod(links.member[term], width)
        reason = Reason(_NO_PARTNER, equation=self._names[links.origin[links.equation[term]]])
        self._log.add(Problem(reason, series=series, columns=columns, action="empty"))
        links = links.take(~links.any_member(place < 0))
        return replace(links, member=place[links.member])

    def _rake(self, links: Links) -> None:
        for attempt in Attempt:
            raked = rake_cells(self._converted, links, attempt)
            self._values[raked.places] = raked.values
            if not len(raked.breaches.stretches):
                return
            if attempt == max(Attempt):
                self._refuse(raked.breaches, links, _CANNOT_HOLD)
            failed = self._with_their_groups(mark(links.head[raked.breaches.stretches.series], len(self._converted)))
            links = links.take(failed[links.head])

    def _refuse(self, breaches: Breaches, links: Links, template: str) -> None:
        self._log.fail(self._in_words(breaches, links, template))
        is_head = mark(links.head[breaches.stretches.series], len(self._converted))
        self._log.add(self._problem(_WITH_ITS_GROUP, (self._with_their_groups(is_head) & ~is_head).nonzero()[0]))
        self._left_out |= self._with_their_groups(is_head)

    def _in_words(self, breaches: Breaches, links: Links, template: str) -> Problem:
        """Each equation's first breach is named, with the head's row in which it starts."""
        converted, first = self._converted, changes(breaches.stretches.series)
        stretches = breaches.stretches.take(first)
        head = links.head[stretches.series]
        bounds = zip(head, stretches.start, stretches.stop, strict=True)
        days = np.array([converted.grids[series].first_day(np.array([start, stop])) for series, start, stop in bounds])
        per_value = np.where(converted.adds_up[head], 1, stretches.length)
        value, miss = breaches.head_total[first] / per_value, breaches.miss[first] / per_value
        reason = Reason(
            template,
            equation=self._names[links.origin[stretches.series]],
            days=Each(show_known, *days.reshape(-1, 2).T),
            value=value,
            implied=value - miss,
            miss=np.abs(miss),
        )
        problem, reported = self._problem(reason, head), converted.reported
        if template == _CANNOT_HOLD:  # the head may have no row there
            return problem
        return replace(problem, rows=reported.row[locate(reported.start_key, line(head, stretches.start))])

    def _moved_by_estimates(self) -> Bools | None:
        """The cells that moved while some series of their group has an estimate for the same time."""
        converted, estimated = self._converted, self._table.estimated
        if estimated is None:
            return None
        estimates = converted.reported.take(estimated[converted.reported.row])
        span, their_cell = estimates.cells()
        series, cell = converted.solved_range.cells()
        has_estimate = np.isin(line(self._group[series], cell), line(self._group[estimates.series[span]], their_cell))
        return has_estimate & ~np.isclose(self._values, converted.values, rtol=1e-9, atol=0)

    def solutions(self) -> Iterator[Solution]:
        converted, first_cell = self._converted, self._converted.first_cell
        wrong_side = self._values * converted.sign.repeat(converted.solved_range.length) < 0
        changed_sign = np.logical_or.reduceat(wrong_side, first_cell[:-1]) & ~self._left_out
        self._log.add(replace(self._problem(_CHANGED_SIGN, changed_sign.nonzero()[0]), action="kept"))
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
