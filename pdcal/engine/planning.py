"""Planning the work: resolved series into batches, each on its grid and of a size that stays in the cache."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import DAY, MONTH, YEAR, Frequency, are_periods
from pdcal.calendars.targets import Listed, OwnPeriods
from pdcal.core.arrays import Bools, Ints, lots, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import MEAN, PEAK, REGISTER
from pdcal.core.problems import Log, refuse
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.spans import Spans
from pdcal.engine.batch import Batch, without_refused
from pdcal.engine.links import Links
from pdcal.engine.options import PEAKS, Settings
from pdcal.forecasts.forecast import Forecast
from pdcal.patterns.base import PatternsByKey, Product
from pdcal.reading.rows import Rows
from pdcal.resolve.resolve import Rules
from pdcal.resolve.resolved import Resolved

CHUNK_SIZE = 150_000
"""About how many spans and periods go into one solve."""


def rules_of(rows: Rows, settings: Settings) -> Rules:
    def by_months(means: Spans) -> Bools:
        found = batches([Resolved(MEAN, means, means, means)], rows, settings, Log(rows.names, "skip"))
        return mask_of(
            np.hstack([means.row[:0], *(own.series for own in found if own.grid.in_months)]), rows.series_count
        )

    may_cross = rows.estimated is not None and np.take([own is False for own in settings.nonnegative], rows.names.item)
    if rows.alterability is None:
        return Rules(settings.conflicts, True, by_months, may_cross)
    alterable = np.take([method.plan.alterable for method in settings.methods], rows.names.item) & ~rows.is_kind(PEAK)
    return Rules(settings.conflicts, alterable, by_months, may_cross)


def batches(kinds: list[Resolved], rows: Rows, settings: Settings, log: Log) -> list[Batch]:
    """The log is told of the series that the options cannot serve, whatever their values."""
    found = [
        batch
        for resolved in kinds
        for whole in _alike(resolved, rows, settings)
        for alike in _by_pattern(whole)
        for accepted in without_refused(_accepted, alike, log)
        for batch in _on_grids(accepted, settings.grid, log)
    ]
    if len({batch.grid for batch in found}) > 1 and (settings.linking or rows.ratios or settings.has_followers):
        return list(_on_common_grids(found, log))
    return found


def _alike(resolved: Resolved, rows: Rows, settings: Settings) -> Iterator[Batch]:
    series = resolved.spans.series[resolved.spans.is_first]
    traits: list[list[Any]] = [
        settings.methods,
        list(map(id, settings.patterns)),
        settings.nonnegative,
        settings.leaders,
    ]
    if settings.linking:
        traits.append(list(map(settings.linking.has_column, range(len(settings.methods)))))
    groups = [series]
    if rows.ratios or any(own[1:] != own[:-1] for own in traits):
        group = (
            2 * pd.factorize(pd.Series(zip(*traits, strict=True)))[0][rows.names.item[series]] + rows.is_ratio[series]
        )
        groups = [series[group == number] for number in np.unique(group)]
    for own in groups:
        column = rows.names.item[own[0]]
        of_own = resolved.changed(partial(Spans.of_series, series=own))
        if resolved.kind.is_peak:
            yield Batch(rows, settings, own, of_own, PEAKS, None, False, Forecast())
            continue
        leaders = None
        if (leader := settings.leaders[column]) is not None:
            leaders = rows.names.series_with(rows.names.company[own // rows.width], leader)
            leaders = np.where(leaders < 0, own, leaders)  # which has no result to follow, and so is refused

        yield Batch(
            rows,
            settings,
            own,
            of_own,
            settings.methods[column],
            settings.patterns[column],
            settings.nonnegative[column],
            settings.forecast.take(own),
            leaders,
        )


def _by_pattern(batch: Batch) -> Iterator[Batch]:
    """One series' pattern must not decide another's grid."""
    if (is_spared := batch.settings.is_spared[batch.series]).any():
        yield replace(batch.where(is_spared), pattern=None)
        batch = batch.where(~is_spared)
    if type(batch.pattern) is not PatternsByKey:
        yield batch
        return
    for pattern, has_it in batch.pattern._by_frequency(batch.keys):
        yield replace(batch.where(has_it), pattern=pattern)


def _accepted(batch: Batch) -> Batch:
    """A kind that the model refuses stops only its own series. Anything else stops the call."""
    for feature, message in batch.plan.refusals.items():
        refuse("method_refuses_kind", np.full(len(batch), feature == batch.kind.name), text=message)
        has_it = feature in batch.rows.given or (
            feature == "totals" and batch.settings.linking.has_column(batch.column)
        )
        if feature == "other targets":
            has_it = not are_periods(YEAR, *batch.target.days(batch.target.numbers(batch.reach()).cells()[1]))
        if has_it:
            raise CalendarizeError(message)
    if known := batch.indicator_days():
        refuse("no_indicator", known.stop == FAR, subject="this series")
    return batch


def _on_grids(batch: Batch, asked: Frequency | None, log: Log) -> Iterator[Batch]:
    """Each series takes the first grid that its spans, the target, the forecast and the patterns all fit."""
    plan = batch.plan
    # A model with grids of its own sums the pattern up to them.
    guides = [own for own in (None if plan.grids else batch.pattern, *plan.regressors.values()) if own is not None]
    if asked and plan.grids and asked.per_year not in [grid.per_year for grid in plan.grids]:
        raise CalendarizeError(f"grid={asked.name!r} does not suit the method. {plan.off_grid}")
    own = reduce(Product, guides)._frequency if guides else None
    *preferred, last_resort = (
        [asked] if asked else plan.grids or ([DAY] if own == DAY else dict.fromkeys([own or MONTH, MONTH, DAY]))
    )
    for grid in preferred:
        if all(guide._fits(grid) for guide in guides) and (fits := target_fits(batch, grid)).any():
            fits &= ~mask_of(_misfits(batch, grid).series, len(batch))
            if fits.any() and not guides and not plan.grids:
                fits &= ~_are_bills(batch)
            if fits.any():
                yield replace(batch.where(fits), grid=grid)
            if fits.all():
                return
            batch = batch.where(~fits)
    yield from without_refused(_require_fit, replace(batch, grid=last_resort), log)


def _are_bills(batch: Batch) -> Bools:
    """No accounts run by pairs of months, or on a register. So these go by days, even in whole months."""
    spans = batch.resolved.spans
    longest = np.maximum.reduceat(spans.length, spans.firsts)
    return (longest > 31) & batch.kind.adds_up & ((longest <= 62) | batch.rows.is_kind(REGISTER)[batch.series])


def target_fits(batch: Batch, grid: Frequency) -> Bools:
    """For each series, with its forecast."""
    kind, target, forecast = batch.kind, batch.target, batch.forecast
    fits = np.full(
        len(batch), target.fits(grid, kind.starts, kind.stops) and (not forecast.term or grid.nests_in(MONTH))
    )
    if forecast.own is not None:
        fits[forecast.own.series[~kind.fits(forecast.own, grid)]] = False
    return fits & target.series_that_fit(grid, kind) if isinstance(target, OwnPeriods) else fits


def _misfits(batch: Batch, grid: Frequency) -> Spans:
    """Some rows of each series that is not made of whole steps."""
    kind, _, rows, *_ = batch.resolved
    if len(batch) > 1:  # most series that miss do so in their first row, which saves looking at the rest
        is_first = rows.is_first
        rows = rows.take(is_first | kind.fits(rows.take(is_first), grid)[rows.series])
    fits = kind.fits(rows, grid)
    for side in (batch.lives.start, batch.lives.stop) if batch.lives and not kind.day else ():
        fits &= (grid.has_boundary(side * (np.abs(side) < FAR)) | (np.abs(side) == FAR))[rows.series]
    return rows.take(~fits)


def _require_fit(batch: Batch) -> Batch:
    grid, cure = batch.grid, batch.plan.off_grid
    if grid != DAY:
        if not target_fits(batch, grid).all():
            raise CalendarizeError(
                f"the target's periods, or the forecast's, are not made of whole steps of grid={grid.name!r}. {cure}"
            )
        misfits = _misfits(batch, grid)
        misfits.require(misfits.series < 0, "off_the_grid", grid=grid.name, cure=cure)
    return batch


def _on_common_grids(found: list[Batch], log: Log) -> Iterator[Batch]:
    """Series that are raked, divided or followed need one grid: months if all are made of those, or days."""
    rows, count = found[0].rows, len(found[0].rows.kinds)
    links = found[0].settings.linking.links(rows)
    for batch in found:
        for others in (own for own in (batch.leaders, batch.denominators) if own is not None):
            links = links.join(
                Links.of(np.arange(len(batch)).repeat(2), np.column_stack([batch.series, others]).ravel(), 1)
            )
    group, grids = links.groups(count), {batch.grid for batch in found}
    has_grid = {
        grid: mask_of(group[np.hstack([own.series for own in found if own.grid == grid])], count) for grid in grids
    }
    is_mixed = np.sum(list(has_grid.values()), axis=0) > 1
    needs_days = np.any([flags & (not grid.in_months) for grid, flags in has_grid.items()], axis=0)
    for batch in found:
        own = group[batch.series]
        for grid, moves in (None, ~is_mixed), (DAY, is_mixed & needs_days), (MONTH, is_mixed & ~needs_days):
            if moves[own].any():
                yield from _on_grids(batch.where(moves[own]), grid, log) if grid else [batch.where(moves[own])]


def chunks(batch: Batch) -> list[Ints]:
    """The batch's series in lots. A series is never cut in time."""
    plan, pattern = batch.plan, batch.pattern
    if plan.batch_by == "series" or len(batch) == 1:
        return list(np.arange(len(batch))[:, np.newaxis])
    days, target = batch.reach(), batch.target
    cost = batch.resolved.spans.counts() + target.numbers(days).length
    if (
        plan.batch_by == "cells"
        or plan.window
        or batch.leaders is not None
        or batch.forecast.term
        or batch.rates
        or (pattern is not None and pattern._keyed)
    ):
        if isinstance(target, Listed) and len(target.index) and batch.settings.incomplete == "estimate":
            days = Ranges(days.series, days.start.clip(max=target.start.min()), days.stop.clip(target.stop.max()))
        cost += 2 * (batch.grid.period_of(days.stop) - batch.grid.period_of(days.start))
    return lots(cost, CHUNK_SIZE)
