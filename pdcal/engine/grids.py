"""Choosing each series' grid: the first that its spans, the target, the forecast and the pattern all fit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from pdcal.calendars.frequency import DAY, MONTH, Frequency
from pdcal.calendars.targets import OwnPeriods
from pdcal.core.arrays import Bools, is_run_start, mask_of, occurrences
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Log, SeriesError
from pdcal.core.ranges import FAR, Ranges
from pdcal.engine.options import Settings
from pdcal.models.base import Grids
from pdcal.patterns.base import Pattern, Product
from pdcal.resolve.block import Block, apply_to_good_series


def split_by_grid(block: Block, settings: Settings, log: Log) -> Iterator[Block]:
    """Blocks that each have their grid. The log is told of series that miss a grid which they must use."""
    guide = _guide(block, settings)
    *preferred, last_resort = _choices(guide, settings.method_of(block).plan.grids, settings)
    for grid in preferred:
        if not _target_fits(block, grid, settings) or (guide is not None and not guide._fits(grid)):
            continue
        fitting = (
            _series_that_fit(block, grid)
            & _forecasts_fit(block, grid, settings)
            & _own_periods_fit(block, grid, settings)
        )
        if fitting.any():
            yield replace(block.of_series(fitting), grid=grid)
        if fitting.all():
            return
        block = block.of_series(~fitting)
    block = replace(block, grid=last_resort)
    if last_resort == DAY:  # which everything fits
        yield block
    else:
        yield from apply_to_good_series(partial(_require_fit, settings=settings), block, log)


def _guide(block: Block, settings: Settings) -> Pattern | None:
    """All that the grid should be fine enough to show. A model with grids of its own sums the pattern up to them.

    The product is never evaluated. It only says which grids all its factors fit.
    """
    plan = settings.method_of(block).plan
    patterns = list(plan.regressors.values())
    if plan.grids is None:
        patterns.insert(0, settings.pattern_of(block))
    given = [pattern for pattern in patterns if pattern is not None]
    return reduce(Product, given) if given else None


def _choices(guide: Pattern | None, allowed: Grids | None, settings: Settings) -> list[Frequency]:
    if settings.grid is not None:
        if allowed is not None and settings.grid.per_year not in {grid.per_year for grid in allowed.choices}:
            raise CalendarizeError(allowed.if_target_misfits)
        return [settings.grid]
    if allowed is not None:
        return list(allowed.choices)
    own = None if guide is None else guide._frequency
    if own == DAY:
        return [DAY]
    return [MONTH, DAY] if own in (None, MONTH) else [own, MONTH, DAY]  # type: ignore[list-item]


def _target_fits(block: Block, grid: Frequency, settings: Settings) -> bool:
    return settings.target.fits(grid, block.kind.starts, block.kind.stops)


def _own_periods_fit(block: Block, grid: Frequency, settings: Settings) -> Bools:
    if not isinstance(settings.target, OwnPeriods):
        return np.ones(len(block), dtype=bool)
    return settings.target.for_series(block.table_series).series_that_fit(grid, block.kind)


def _series_that_fit(block: Block, grid: Frequency) -> Bools:
    spans, kind = Ranges(block.spans.series, block.spans.start, block.spans.stop), block.kind
    if len(spans) > 1000:  # most series that miss do so in their first span, which saves looking at the rest
        firsts = spans.take(is_run_start(spans.series))
        likely = kind.fits(firsts, grid)
        if not likely.all():
            spans = spans.take(occurrences(spans.series, firsts.series[likely])[1])
    fitting = mask_of(spans.series, len(block))
    fitting[spans.series[~kind.fits(spans, grid)]] = False
    return fitting & _lives_fit(block, grid)


def _lives_fit(block: Block, grid: Frequency) -> Bools:
    fitting = np.ones(len(block), dtype=bool)
    if block.lives is not None and block.kind.day is None:
        for side in (block.lives.active.start, block.lives.active.stop):
            known = np.abs(side) < FAR
            fitting[known] &= grid.has_boundary(side[known])
    return fitting


def _forecasts_fit(block: Block, grid: Frequency, settings: Settings) -> Bools:
    dated = settings.forecast.dated(block)
    misfits = block.spans.series[:0] if dated is None else dated.series[~block.kind.fits(dated, grid)]
    return ~mask_of(misfits, len(block))


def _require_fit(block: Block, settings: Settings) -> Block:
    """For a grid that the user or the model insists on."""
    grid, allowed = block.grid, settings.method_of(block).plan.grids
    target_fits = _target_fits(block, grid, settings) and _own_periods_fit(block, grid, settings).all()
    if allowed is not None and not target_fits:
        raise CalendarizeError(allowed.if_target_misfits)
    if not target_fits or not _forecasts_fit(block, grid, settings).all():
        cure = "Leave grid out, or pass grid='D'." if allowed is None else "This method has no finer grid: change them."
        raise CalendarizeError(
            f"the target's periods, or the forecast's, are not made of whole steps of grid={grid.name!r}. {cure}"
        )
    misfit = ~block.kind.fits(block.spans, grid) | (
        is_run_start(block.spans.series) & ~_lives_fit(block, grid)[block.spans.series]
    )
    if misfit.any():
        cure = "Leave grid out, or pass grid='D'." if allowed is None else allowed.if_span_misfits
        raise SeriesError(
            "off_the_grid", block.spans.series[misfit], block.spans.row[misfit], grid=grid.name, cure=cure
        )
    return block
