"""Cutting a table into blocks: series that share a kind, a pattern and a grid, and so one solve."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from pdcal.calendars.days import MISSING
from pdcal.calendars.frequency import DAY, MONTH, QUARTER_PHASES, Frequency
from pdcal.core.arrays import Bools, Floats, Ints, changes, expand, has_value, mark
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, Kind
from pdcal.core.log import Log
from pdcal.core.problems import Problem
from pdcal.core.spans import Spans
from pdcal.engine.forecasting import SeasonalTerm
from pdcal.engine.options import Settings
from pdcal.patterns.base import Pattern, Product
from pdcal.reading.table import Table


@dataclass(frozen=True)
class Block:
    """Spans in days, with no missing value. The series are numbered from 0, and each has a span."""

    spans: Spans
    origin: Ints
    """Each series' number in the table."""
    columns: Ints
    """For each series, the table's column behind each column of values."""
    kind: Kind
    pattern: Pattern | None
    grid: Frequency = DAY

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def width(self) -> int:
        return self.columns.shape[1]

    def forecasts(self, settings: Settings) -> Spans | None:
        """The user's own forecasts for this block, which has one column if there are any."""
        if not isinstance(settings.forecast, Spans):
            return None
        spans = settings.forecast.stack(self.origin, self.columns[:, 0])
        return spans.take(has_value(spans.values))

    def of_series(self, chosen: Bools) -> Block:
        if chosen.all():
            return self
        return replace(
            self, spans=self.spans.of_series(chosen), origin=self.origin[chosen], columns=self.columns[chosen]
        )

    def stacked(self) -> Block:
        """Make each column of each series a series of its own."""
        if self.width == 1:
            return self
        series, column = expand(np.zeros(len(self), dtype=np.int64), np.full(len(self), self.width))
        spans = self.spans.stack(series, column)
        return replace(self, spans=spans, origin=self.origin[series], columns=self.columns.reshape(-1, 1))

    def without(self, rows: Bools) -> Block:
        """Leave out some spans, and the series that then have none."""
        if not rows.any():
            return self
        spans = self.spans.take(~rows)
        return replace(self, spans=spans).of_series(mark(spans.series, len(self)))

    def chunks(self, cost: Floats, budget: float) -> Iterator[Block]:
        """Runs of series that cost about `budget` each. Arrays of that size stay in the processor's cache."""
        spent = cost.cumsum()
        if spent[-1] <= budget:
            yield self
            return
        cuts = np.append(changes((spent - cost) // budget).nonzero()[0], len(self))
        for (first, stop), rows in zip(
            itertools.pairwise(cuts), itertools.pairwise(self.spans.series.searchsorted(cuts)), strict=True
        ):
            spans = self.spans.take(slice(*rows))
            spans = replace(spans, series=spans.series - first)
            yield replace(self, spans=spans, origin=self.origin[first:stop], columns=self.columns[first:stop])

    def located(self, problem: Problem, table_width: int) -> Problem:
        """A problem on this block's series, in the table's numbers. It names columns unless it holds for them all."""
        assert problem.series is not None
        if problem.columns is not None or self.width == 1:
            columns = self.columns[problem.series, 0 if problem.columns is None else problem.columns]
            return replace(problem, series=self.origin[problem.series], columns=columns)
        if self.width == table_width:
            return replace(problem, series=self.origin[problem.series])
        case = np.arange(len(problem)).repeat(self.width)
        rows = None if problem.rows is None else problem.rows[case]
        reason = problem.reason if isinstance(problem.reason, str) else lambda i: problem.explain(i // self.width)
        return replace(
            problem,
            reason=reason,
            rows=rows,
            series=self.origin[problem.series[case]],
            columns=self.columns[problem.series].ravel(),
        )


def _bounded(spans: Spans, columns: Ints, table: Table, kind: Kind, log: Log) -> Spans:
    """Leave out the rows that lack a side which this kind needs."""
    names = table.names
    sides = [(names.start, "start", "stock", "first")] * kind.starts + [
        (names.stop, "end", "opening", "last")
    ] * kind.stops
    for days, side, level, edge in sides:
        if days.min(initial=0) != MISSING:
            continue
        loose = days[spans.row] == MISSING
        lost, column = (loose[:, np.newaxis] & ~np.isnan(spans.values)).nonzero()
        if table.chained:
            reason = (
                f"it is its series' {edge} row and the dates are not regular, so its {side} is unknown. "
                f"Pass days= or {side}= to use it."
            )
            log.add(Problem(reason, spans.row[lost], None, columns[column], action="dropped"))
        else:
            reason = (
                f"its {side} or length is missing. Fill it in or, for levels such as inventories, convert those rows "
                f"on their own with kind={level!r}."
            )
            log.fail(Problem(reason, spans.row[lost], None, columns[column]))
            loose |= mark(spans.series[lost], table.series_count)[spans.series]
        spans = spans.take(~loose)
    return spans


def _block(spans: Spans, columns: Ints, kind: Kind, pattern: Pattern | None) -> Block:
    first = changes(spans.series)
    origin = spans.series[first]
    if origin[-1] != len(origin) - 1:
        spans = replace(spans, series=first.cumsum() - 1)
    return Block(spans, origin, np.broadcast_to(columns, (len(origin), len(columns))), kind, pattern)


def _by_columns(table: Table, settings: Settings, log: Log) -> Iterator[Block]:
    """Columns share a factorisation when they share their spans. The others become series of their own."""
    groups: dict[tuple[str, int], list[int]] = {}
    for column, (name, pattern) in enumerate(zip(table.kinds, settings.patterns, strict=True)):
        groups.setdefault((name, id(pattern)), []).append(column)
    alterability = table.alterability if settings.method._alters else None
    by_value = settings.method._by_column or table.vintage is not None or isinstance(settings.forecast, Spans)
    for (name, _), listed in groups.items():
        kind, pattern, columns = KINDS[name], settings.patterns[listed[0]], np.array(listed)
        spans = table.spans if len(groups) == 1 else replace(table.spans, values=table.spans.values[:, columns])
        spans = kind.stretch(_bounded(spans, columns, table, kind, log))
        missing = np.isnan(spans.values)
        if missing.any():
            spans = spans.take(has_value(spans.values))
            missing = np.isnan(spans.values)
        if not len(spans):
            continue
        apart = missing.any(axis=0) | (alterability is not None or (by_value and len(columns) > 1))
        if not apart.any():
            yield _block(spans, columns, kind, pattern)
            continue
        if not apart.all():
            yield _block(replace(spans, values=spans.values[:, ~apart]), columns[~apart], kind, pattern)
        block = _block(replace(spans, values=spans.values[:, apart]), columns[apart], kind, pattern).stacked()
        block = block.without(np.isnan(block.spans.values[:, 0]))
        if alterability is not None and len(block):
            variance = alterability[block.spans.row] * np.abs(block.spans.values[:, 0])
            block = replace(block, spans=replace(block.spans, variance=variance))
        if len(block):
            yield block


def _serves(grid: Frequency, kind: Kind, settings: Settings) -> bool:
    fits_months = grid.nests_in(MONTH) or not isinstance(settings.forecast, SeasonalTerm)
    return fits_months and settings.target.fits(grid, kind.starts, kind.stops)


def _by_grid(block: Block, settings: Settings) -> Iterator[Block]:
    """Give each series the first grid that its spans, the target and the pattern all fit."""
    guides = [pattern for pattern in (block.pattern, *settings.regressors.values()) if pattern is not None]
    kind, pattern = block.kind, reduce(Product, guides) if guides else None
    seasonal = settings.method._seasonal_grid
    if seasonal and not (
        (settings.grid or MONTH).per_year in (4, 12) and _serves(settings.grid or MONTH, kind, settings)
    ):
        raise CalendarizeError("Arima works on months or quarters, so the target and grid must be made of whole ones.")
    if settings.grid is not None:
        own_figures = block.forecasts(settings)
        if not _serves(settings.grid, kind, settings) or (
            own_figures and not kind.fits(own_figures, settings.grid).all()
        ):
            raise CalendarizeError(
                f"the target's periods, or the forecast's, are not made of whole steps of grid={settings.grid.name!r}. "
                "Leave grid out, or pass grid='D'."
            )
        yield replace(block, grid=settings.grid)
        return
    own = None if pattern is None else pattern._frequency
    for grid in QUARTER_PHASES if seasonal else dict.fromkeys([own or MONTH, MONTH]):
        if grid == DAY:
            break
        if _serves(grid, kind, settings) and (pattern is None or pattern._fits(grid)):
            spans = block.spans
            if len(spans) > 1000:  # a series' first span usually settles it
                spans = spans.take(kind.fits(spans.take(changes(spans.series)), grid)[spans.series])
            fitting = mark(spans.series, len(block))
            fitting[spans.series[~kind.fits(spans, grid)]] = False
            if (own_figures := block.forecasts(settings)) is not None:
                fitting[own_figures.series[~kind.fits(own_figures, grid)]] = False
            if fitting.any():
                yield replace(block.of_series(fitting), grid=grid)
            if fitting.all():
                return
            block = block.of_series(~fitting)
    yield replace(block, grid=MONTH) if seasonal else block


def blocks(table: Table, settings: Settings, log: Log) -> Iterator[Block]:
    for block in _by_columns(table, settings, log):
        yield from _by_grid(block, settings)
