"""Putting a pattern, a regressor or another series' result on a batch's grid: from dates to a weight for each cell."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import Frequency
from pdcal.calendars.periods import count_in_series, first_in_series
from pdcal.core.arrays import ROUNDING_ERROR, Bools, Floats, Ints, divide, offsets, unit_for
from pdcal.core.limits import GRID_CELLS
from pdcal.core.problems import Problem, SeriesError, refuse
from pdcal.core.ranges import FAR, Ranges, interpolate, panel_key
from pdcal.core.spans import Spans
from pdcal.engine.batch import Batch
from pdcal.forecasts.forecast import cells_in_a_year
from pdcal.models.base import require_small
from pdcal.patterns.base import Pattern, Request, SeriesPattern, days_in_cells, one_range, weights_on
from pdcal.patterns.temperature import FEW_DAYS, Temperature
from pdcal.solver.sums import Cells
from pdcal.solver.weights import FLAT, PatternWeights, Weights, WeightTable

_LARGEST_GROWTH = 2.0
"""A pattern that has more than doubled or halved in a year, as a new business's may, is not taken to do so again."""


class Evaluated(NamedTuple):
    weights: Weights
    known: Ranges
    """For each series, the unbroken run of cells around its solved range in which the pattern has values."""
    unit: Floats
    """What each series' weights were divided by."""
    problems: list[Problem]


def _with_margins(cells: Ranges, batch: Batch) -> Ranges:
    """As far as a forecast may reach. Holes in that are filled from the two years beside them."""
    if not batch.forecast:
        return cells
    margin = math.ceil(
        batch.forecast.reach(batch.resolved.stretches) * batch.grid.per_year / 360
    ) + 2 * cells_in_a_year(batch.grid)
    return cells.moved(-margin, margin)


def evaluate(pattern: Pattern | None, argument: str, batch: Batch, solved: Ranges) -> Evaluated:
    """A series whose pattern has a hole in its solved range is refused.

    `argument` is what messages call the pattern.
    """
    grid, kind, count = batch.grid, batch.kind, len(batch)
    if pattern is None:
        return Evaluated(FLAT, solved.moved(-FAR, FAR), np.ones(count), [])
    keys = batch.keys if pattern._keyed else None
    cells = one_range(solved.start.min(), solved.stop.max())
    is_shared = not pattern._keyed and cells.length[0] <= GRID_CELLS  # it is then worked out once
    cells = _with_margins(cells if is_shared else require_small(solved), batch)
    values = weights_on(pattern, Request(grid, cells, kind.adds_up, keys, kind.day))
    own = solved.series * (not is_shared)
    shift = cells.shifts()[own]
    walls = np.concatenate([[-FAR], np.isnan(values).nonzero()[0], [len(values) + FAR]])
    hole = walls.searchsorted(solved.start + shift)
    known = Ranges(solved.series, walls[hole - 1] + 1 - shift, walls[hole] - shift)
    if (is_short := known.stop < solved.stop).any():
        refuse(
            "pattern_too_short",
            is_short,
            argument=argument,
            day=grid.first_day(np.minimum(known.stop, solved.stop)),
            days=grid.first_day(solved.sides.T),
        )
    table, unit = _table(values, cells, batch, in_units=argument == "pattern")
    first, stop = grid.first_day(np.array([solved.start.min(), solved.stop.max()]))
    problems = [Problem("holidays_incomplete", text=text) for text in pattern._warnings(first, stop)]
    if grid.in_months and isinstance(pattern, SeriesPattern):
        place, series, cell = _leaps(values, cells, round(grid.per_year))
        if is_shared:
            place, cell, series = *np.tile([place, cell], count), solved.series.repeat(len(cell))
        leaps = Problem("indicator_leaps", series, argument=argument, value=values[place], day=grid.first_day(cell))
        problems.append(leaps.take((solved.start[series] <= cell) & (cell < solved.stop[series])))
    if isinstance(pattern, Temperature):
        problems.append(_filled_temperatures(pattern, batch, solved))
    return Evaluated(PatternWeights(table, shift), known, unit[own], problems)


def _leaps(values: Floats, cells: Ranges, year: int) -> tuple[Ints, Ints, Ints]:
    """The place, range and cell of each value that is five times the one before, and that of a year before, too."""
    series, cell = cells.cells()
    before = np.array([np.roll(values, 1), np.roll(values, year)])
    is_large = values > 1.5 * (np.bincount(series, np.nan_to_num(values)) / cells.length)[series]
    is_leap = ((values > 5 * before) & (before > 0)).all(axis=0) & (cell >= cells.start[series] + year)
    at = np.flatnonzero(is_leap & is_large)
    return at, series[at], cell[at]


def _table(values: Floats, cells: Ranges, batch: Batch, in_units: bool) -> tuple[WeightTable, Floats]:
    """With a value in each hole, and in a unit for each range in which the weights can be squared."""
    if (is_hole := np.isnan(values)).any():
        series, cell = cells.cells()
        known = np.flatnonzero(~is_hole)
        nearest = interpolate(1.0 * panel_key(series, cell)[known], np.arange(len(known)), series, cell)
        filled = values[known[np.floor(nearest + 0.5).astype(np.int64)]]
        # That serves a forecast of the ratio to the pattern. An amount is shared out by it, so it needs the season.
        for first, stop in itertools.pairwise(offsets(cells.length) if batch.forecast.is_amount else ()):
            for step in (-1, 1):
                _carry_season_on(values[first:stop][::step], filled[first:stop][::step], cells_in_a_year(batch.grid))
        values = filled
    unit = unit_for(np.maximum.reduceat(np.abs(values), offsets(cells.length)[:-1]) * in_units)
    return WeightTable(values / unit.repeat(cells.length)), unit


def _carry_season_on(values: Floats, filled: Floats, year: int) -> None:
    """A hole takes the same part of the last whole year of values before it, times that year's growth."""
    for run in np.ma.clump_unmasked(np.ma.masked_invalid(values)):  # type: ignore[no-untyped-call]
        own, later = values[run], values[run.stop :]
        if len(own) >= year:
            size = np.abs(own[-2 * year :])
            growth = divide(size[year:].sum(), size[:-year].sum(), 1).clip(1 / _LARGEST_GROWTH, _LARGEST_GROWTH)
            np.copyto(filled[run.stop :], np.resize(own[-year:], len(later)) * growth, where=np.isnan(later))


def _filled_temperatures(temperature: Temperature, batch: Batch, wanted: Ranges) -> Problem:
    """The days whose temperatures are made up. A long hole among the days that matter is refused."""
    argument, stations = temperature.argument, temperature.stations(batch.keys, len(batch))
    refuse("no_station", stations < 0, argument=argument)

    def holes_in(days: Ranges) -> tuple[Ranges, Bools]:
        own, _, shared = days.renumbered(stations).intersect(temperature.holes)
        return replace(shared, series=days.series[own]), shared.length > FEW_DAYS

    holes, is_long = holes_in(batch.resolved.spans.union())
    if is_long.any():
        refusal = Problem("hole_in_temperatures", holes.series, argument=argument, days=holes.sides.T, few=FEW_DAYS)
        raise SeriesError(refusal.take(first_in_series(holes.series, is_long)))
    holes, is_long = holes_in(wanted)
    source = np.where(count_in_series(holes.series, is_long), "the station's usual weather", "the days nearby")
    count = holes.sum_by_series(holes.length).astype(int)[holes.series]
    filled = Problem(
        "temperatures_filled", holes.series, argument=argument, count=count, days=holes.sides.T, source=source
    )
    return filled.take(holes.is_first)


def as_pattern_of(values: Floats, batch: Batch, solved: Ranges) -> Evaluated:
    """From another series' result in each cell of the solved range. A forecast reaches beyond that, as past any end."""
    cells = Cells(_with_margins(solved, batch))
    padded = np.full(len(cells), np.nan)
    padded[cells.within(solved)[1]] = values
    table, unit = _table(padded, cells.ranges, batch, in_units=True)
    return Evaluated(PatternWeights(table, cells.ranges.shifts()), cells.ranges, unit, [])


def with_standing_charge(use: Floats, cells: Cells, bills: Spans, grid: Frequency) -> Floats:
    """Each cell's use, and the use that would cost as much as its days' standing charge.

    A bill is `price * (use + standing * days)`. With that added, one with next to no use has an ordinary price. Two
    neighbouring bills at one price give the charge exactly. The median over all such pairs ignores the few between
    which the price changed, and a pair counts for more the more its costs differ. One pair alone may be a change of
    price, so it takes a second that agrees.
    """
    count = len(cells.first)
    days = grid.first_day(bills.stop) - grid.first_day(bills.start)
    cost = bills.value / days * np.where(bills.sum_by_series(np.sign(bills.value)) < 0, -1, 1)[bills.series]
    series = bills.series[cost > 0]
    daily = (cells.sums(use, bills) / days)[cost > 0]
    cost = cost[cost > 0]
    contrast = np.abs(np.diff(cost)) / (cost[1:] + cost[:-1])
    at = np.flatnonzero((series[1:] == series[:-1]) & (contrast > ROUNDING_ERROR))
    charge = cost[at] * np.diff(daily)[at] / np.diff(cost)[at] - daily[at]
    charge[charge <= ROUNDING_ERROR * (daily[at] + daily[at + 1])] = 0.0
    pairs = pd.DataFrame({"series": series[at], "charge": charge, "weight": np.ceil(contrast[at] * 1e6)}).sort_values(
        "charge"
    )
    weights = pairs.groupby("series")["weight"]
    medians = pairs[2 * weights.cumsum() >= weights.transform("sum")].groupby("series")["charge"].first()
    standing = medians.reindex(range(count), fill_value=0.0).to_numpy(copy=True)
    standing *= np.bincount(series[at], np.isclose(charge, standing[series[at]], rtol=0.25), count) > 1
    standing[cells.series[use < 0]] = 0.0  # a meter that exports has no one tariff
    standing[np.bincount(cells.series, use != 0) == 0] = 1.0  # with no use at all, the whole cost goes by the day
    return use + standing[cells.series] * days_in_cells(grid, cells.position)


def open_where_needed(use: Floats, cells: Cells, bills: Spans) -> None:
    """A bill with no use may still cost something. Its days share that evenly, as if at the series' average price."""
    used, amount = cells.sums(np.abs(use), bills), np.abs(bills.value)
    is_unused = (used == 0) & (amount > 0)
    per_amount = divide(bills.sum_by_series(used), bills.sum_by_series(amount * ~is_unused), 1)
    bill, at = cells.within(bills.take(is_unused))
    use[at] = (amount * per_amount[bills.series] / bills.length)[is_unused][bill]
