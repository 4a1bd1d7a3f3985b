"""`identities=None`: finding the sums that hold in every row of a key's columns, and keeping them. It refuses nothing.

A column may be the sum of any two others, which covers differences too, or the total of a run of columns around it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import MONTH
from pdcal.core.arrays import (
    Bools,
    Floats,
    Ints,
    concatenated_ranges,
    divide,
    greatest,
    has_value,
    is_run_end,
    is_run_start,
    locate,
    lots,
    mask_of,
    offsets,
    previous_of,
)
from pdcal.core.kinds import PEAK
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, joined
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion
from pdcal.engine.fit import Fit
from pdcal.engine.links import NO_LINKS, Links
from pdcal.reading.rows import Rows
from pdcal.reconcile.pieces import across, always, in_lots, over_time
from pdcal.reconcile.raking import rake_values
from pdcal.resolve.rounding import beyond_rounding, rounding_limits

_MOST_COLUMNS = 250

_LEAST_ROWS = 3

_CANDIDATES_AT_ONCE = 300_000

_LARGEST_MISS = 0.1
"""Beside the third largest term. Otherwise any small column would make a sum with two that are nearly alike."""

_VALUES_AT_ONCE = 15_000

_TIMES_THE_ROUNDING = 3
"""A smooth path may miss by so many times as much as its rows do, and is then left as it is."""


class _Figures(NamedTuple):
    """The table's figures side by side, by company."""

    key: Ints
    values: Floats


def keep_found_sums(conversion: Conversion, asked: Links) -> Links:
    """Among the columns of each kind that are left to "auto". `asked` are the links that hold by now, and must stay."""
    rows, fits, sums = conversion.rows, conversion.fits, NO_LINKS
    if (
        (width := len(rows.names.items)) < 3
        or not conversion.settings.linking.finds_sums
        or len(rows.spans) < _LEAST_ROWS
    ):
        return sums
    is_auto = np.array([method.name == "auto" for method in conversion.settings.methods])
    kinds = greatest(rows.kinds, rows.names.item, width)
    alike = [np.flatnonzero(is_auto & (kinds == kind)) for kind in np.unique(kinds)]
    if alike := [columns for columns in alike if 3 <= len(columns) <= _MOST_COLUMNS]:
        figures = _by_company(rows)
        sums = reduce(Links.join, (found for columns in alike for found in _among(columns, figures)), sums)
    if not len(sums):
        return sums
    among_items, sums = sums, replace(sums, member=rows.names.series_with(*np.divmod(sums.member, width)))
    is_usable = ~sums.any_member(
        rows.is_ratio | rows.is_kind(PEAK) | (fits.owner < 0) | (rows.kinds != kinds[rows.names.item])
    )
    sums = sums.take(is_usable)
    misses, *_, equation = _row_misses(among_items.take(is_usable), figures, len(figures.key))
    links = sums.join(asked.take(~asked.any_member(fits.owner < 0)))
    # The constant carries how far the rows themselves miss. Any miss of the other links has been judged already.
    rounding = np.append(greatest(np.abs(misses), equation, len(sums)), np.full(len(links) - len(sums), np.inf))
    grid = np.array([hash(batch.grid) for batch, _ in fits.batches])[fits.owner[links.member]]
    is_apart = np.bincount(links.equation, grid != grid[links.first_term[links.equation]]) > 0
    note_not_kept(links.take(is_apart), "their other rows, grids or signs rule it out", conversion)
    cost = np.bincount(rows.spans.series, minlength=rows.series_count)
    found = [
        _keep(own, conversion)
        for own in in_lots(replace(links, constant=rounding).take(~is_apart), cost, _VALUES_AT_ONCE)
    ]
    fits.moves += [joined(found).sorted()] if any(found) else []
    return sums


def note_not_kept(links: Links, cause: str, conversion: Conversion) -> None:
    names = np.array([repr(name) for name in conversion.rows.names.items])[conversion.rows.names.item[links.member]]
    parts = pd.Series(names[links.factor < 0]).groupby(links.equation[links.factor < 0]).agg(" + ".join)
    conversion.log.add(Problem("sum_not_kept", links.member[links.factor > 0], parts=parts.to_numpy(), cause=cause))


def _by_company(rows: Rows) -> _Figures:
    names, spans = rows.names, rows.spans
    days = Ranges(names.company[names.key], names.start, names.stop)
    first: Ints = np.arange(len(days))
    line: Any = first
    if names.item_level is not None:  # items stand side by side if they have the same days and marks
        marks = [own for own in (days.series, days.start, days.stop, rows.vintage, rows.estimated) if own is not None]
        repeat = pd.Series(line).groupby([names.key, *marks]).cumcount()
        line = repeat.groupby([repeat, *marks]).ngroup().to_numpy()
        first = np.unique(line, return_index=True)[1].astype(np.int64)
    values = np.full((len(first), len(names.items)), np.nan)
    values[line[spans.row], names.item[spans.series]] = spans.value
    filled = has_value(values).nonzero()[0]
    filled = filled[days.take(first[filled]).order()]
    return _Figures(days.series[first[filled]], values[filled])


def _among(columns: Ints, figures: _Figures) -> Iterator[Links]:
    values = figures.values[:, columns]
    edges = offsets(np.bincount(figures.key))
    is_known = np.abs(values) > 0
    keys = np.flatnonzero(np.diff(edges) >= _LEAST_ROWS)

    def fullest_rows(counts: Ints) -> Ints:
        return np.lexsort((-counts, figures.key))[edges[:-1]] if np.ptp(counts) else edges[:-1]

    # Sums are sought in one row, and in a second for the columns that it lacks. They are then checked in all.
    probes = [fullest_rows(is_known.sum(axis=1))]
    if (others := (is_known & ~is_known[probes[0][figures.key]]).sum(axis=1)).any():
        probes.append(fullest_rows(others * len(columns) + is_known.sum(axis=1)))
    for own in (keys[lot] for lot in lots(np.full(len(keys), len(columns) ** 2), _CANDIDATES_AT_ONCE)):
        candidates = np.vstack([_candidates(values[rows[own]]) for rows in probes])
        candidates = candidates[np.unique(candidates @ _MOST_COLUMNS ** np.arange(5)[::-1], return_index=True)[1]]
        place, total, first, last, is_run = candidates.T
        equation, column = concatenated_ranges(first, np.where(is_run, last - first + 1, 3))
        column = np.where(is_run[equation], column, candidates[equation, 1 + (column - first[equation]).clip(max=2)])
        links = Links.of(
            equation,
            own[place[equation]] * figures.values.shape[1] + columns[column],
            np.where(column == total[equation], 1, -1),
        )
        links = links.take(~_check(links, figures, most_rows=2)[0])  # most fail at once
        fails, is_shown = _check(links, figures, most_rows=len(values))
        yield links.take(~fails & is_shown)


def _candidates(rows: Floats) -> Ints:
    """The sums that roughly hold in a row, as (row, total, first column, last column, whether it is a run)."""
    is_blank, values = np.isnan(rows), np.nan_to_num(rows)
    limits = rounding_limits(values.ravel(), np.ones(values.size), np.arange(values.size)).reshape(values.shape)
    unit = np.abs(values).sum(axis=1, keepdims=True).clip(1e-300)
    values, limits = values / unit, limits / unit + 1e-10
    first, last = np.triu_indices(values.shape[1], 1)

    def over_runs(each: Floats) -> Floats:
        passed = each.cumsum(axis=1)
        return (passed[:, last] - passed[:, first] + each[:, first])[:, last - first > 2]

    # A run's total is half of the run, since it lies inside it. One search serves all rows, each in its own stretch.
    wanted = np.hstack([values[:, first] + values[:, last], over_runs(values) / 2])
    slack = np.hstack([3 * np.maximum(limits[:, first], limits[:, last]), over_runs(limits)])
    is_usable = np.hstack([~is_blank[:, first] & ~is_blank[:, last], over_runs(1.0 * is_blank) == 0]) & (wanted != 0)
    row, case = is_usable.nonzero()
    keys = (values + 4 * np.arange(len(rows))[:, np.newaxis]).ravel()
    wanted = wanted[row, case] + 4 * row
    order = keys.argsort()
    low, high = (keys[order].searchsorted(wanted + sign * slack[row, case]) for sign in (-1, 1))
    match, place = concatenated_ranges(low, high - low)
    row, case, total, is_run = row[match], case[match], order[place] % rows.shape[1], case[match] >= len(first)
    first, last = (np.append(side, side[last - first > 2])[case] for side in (first, last))
    is_sum = np.where(is_run, (first <= total) & (total <= last), (total != first) & (total != last))
    return np.column_stack([row, total, first, last, is_run])[is_sum & ~is_blank[row, total]]


def _row_misses(links: Links, figures: _Figures, most_rows: int) -> tuple[Any, ...]:
    """In each equation's first rows: the miss; and then each term's amount, term and row, and each row's equation.

    A row that lacks a term counts as a row of zeros.
    """
    first, stop = figures.key.searchsorted(links.head // figures.values.shape[1] + [[0], [1]])
    equation, row = concatenated_ranges(first, np.minimum(stop - first, most_rows))
    place, term = links.terms_of(equation)
    amounts = figures.values[row[place], links.member[term] % figures.values.shape[1]] * links.factor[term]
    amounts[mask_of(place[np.isnan(amounts)], len(row))[place]] = 0.0
    return np.bincount(place, amounts, len(row)), amounts, term, place, equation


def _check(links: Links, figures: _Figures, most_rows: int) -> tuple[Bools, Bools]:
    """For each equation: whether a row misses it by more than rounding, and whether enough rows show it."""
    if not len(links):
        return links.is_inequality, links.is_inequality
    misses, amounts, term, place, equation = _row_misses(links, figures, most_rows)
    row_sizes = np.bincount(place, np.abs(amounts))
    fails = np.abs(misses) > 1e-12 * row_sizes
    if fails.any():
        own = fails[place]
        fails[fails] = beyond_rounding(
            misses[fails], amounts[own], np.ones(own.sum()), (fails.cumsum() - 1)[place[own]]
        )
    sizes = np.bincount(term, np.abs(amounts))
    third_largest = sizes[np.lexsort((-sizes, links.equation))[links.first_term + 2]]
    is_clear = np.bincount(equation, np.abs(misses)) < _LARGEST_MISS * third_largest
    return mask_of(equation[fails], len(links)), is_clear & (np.bincount(equation, row_sizes > 0) >= _LEAST_ROWS)


def _keep(links: Links, conversion: Conversion) -> Spans:
    """The moves that mend some whole groups, where the model or the bound at 0 has broken them.

    Time is cut at every span, period and month, and those pieces are raked. A piece moves in proportion to its span's
    rate, so further cuts change nothing, and neither does the target. Days that no span covers give way to the others.
    """
    fits = list(conversion.fits.of(links.member, or_more=True))
    count = len(conversion.fits.owner)
    pieces, entries = _pieces(fits, links.groups(count))
    variance, sign, days, is_covered, opens, closes = entries
    variance *= ~conversion.settings.linking.is_held[pieces.series]
    equations, rows, _ = across(replace(links, constant=np.zeros(len(links))), pieces, always(count))
    matrix, equation = equations.matrix, rows.series
    # Over a stretch of whole spans the miss is the rows' own, so it stays, spread evenly.
    in_spans, opens, closes = (~equations.touches(flags == 0) for flags in (is_covered, opens, closes))
    is_first = opens | is_run_start(equation) | is_run_start(in_spans) | previous_of(closes)
    total = partial(np.bincount, stretch := is_first.cumsum() - 1)
    rate = (opens[is_first] & closes[is_run_end(is_first)]) * total(matrix @ pieces.value) / total(rows.length)
    allowed = (
        _TIMES_THE_ROUNDING
        * links.constant[equation[is_first]]
        * total(abs(matrix) @ days / links.term_count[equation]).clip(1)
    )

    def is_missed(values: Floats, chosen: Bools | bool) -> Bools:
        misses = total(np.abs(matrix @ values) * chosen)
        sizes = total(equations.sizes(values) * chosen)
        return mask_of(equation[is_first][misses > allowed + 1e-10 * sizes], len(links))

    values = pieces.value
    for covered in (True, False):
        if (is_off := is_missed(values, in_spans == covered)[equation]).any():
            own = over_time(joined([fit.spans.renumbered(fit.batch.series) for fit in fits]), pieces)
            wanted = replace(equations, right=np.where(is_off, rate[stretch] * rows.length, matrix @ values))
            conditions = wanted.take(in_spans == covered).join(replace(own, right=own.matrix @ values))
            values = rake_values(values, variance * (is_covered == covered), conditions, sign)
    note_not_kept(links.take(is_missed(values, True)), "their other rows, grids or signs rule it out", conversion)
    return replace(pieces, value=values - pieces.value).take(values != pieces.value)


def _pieces(fits: list[Fit], group: Ints) -> tuple[Spans, Floats]:
    """Also returns rows with each piece's variance; its sign; its cells, unless it is a flow; and three flags: whether
    a span covers it, starts with it and stops with it.
    """
    cuts, found, entries = [], [], []
    for fit in fits:
        grid, solved = fit.batch.grid, fit.solved
        first, last = (MONTH.period_of(grid.first_day(side)) for side in (solved.start, solved.stop - 1))
        series, month = concatenated_ranges(first + 1, last - first)
        cell = grid.period_of(MONTH.first_day(month))
        own = Ranges(series, cell, cell).join(solved, fit.spans, fit.periods.pieces)
        cuts.append(own.renumbered(group[fit.batch.series]))
    common = joined(cuts).segments()
    for fit in fits:
        spans, scale = fit.spans, fit.data.weights.to_power(1)
        series, _, cells = fit.solved.renumbered(group[fit.batch.series]).intersect(common)
        cells = replace(cells, series=series)
        span = np.maximum(locate(spans.start_key, cells.start_key), spans.series.searchsorted(series))
        rates = divide(np.abs(spans.value), scale.total(spans))
        least = 1e-3 * np.bincount(spans.series, rates) / spans.counts()
        found.append(Spans(fit.batch.series[series], cells.start, cells.stop, fit.totals(cells), series))
        is_covered = (spans.observed_range() if fit.kind.day else spans).meets(cells)
        variance = (rates[span] + least[series]) * scale.total(cells)
        entries.append(
            [
                variance,
                fit.sign[series],
                cells.length * (not fit.kind.adds_up),
                is_covered,
                cells.start == spans.start[span],
                cells.stop == spans.stop[span],
            ]
        )
    pieces = joined(found)
    return pieces.sorted(), np.hstack(entries)[:, pieces.order()]
