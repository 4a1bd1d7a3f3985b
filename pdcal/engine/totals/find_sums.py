"""`identities=None`: finding the sums that hold in every row of a series' columns.

A column may be the sum of any two others, which covers differences too, or the total of a run of columns around it.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, has_value, mask_of, offsets
from pdcal.core.kinds import PEAK
from pdcal.core.totals import Totals
from pdcal.engine.options import Settings
from pdcal.engine.totals.links import NO_LINKS, Links
from pdcal.reading.rows import Rows
from pdcal.resolve.rounding import beyond_rounding, rounding_limits

_MOST_COLUMNS = 100
_LEAST_ROWS = 3
_CANDIDATES_AT_ONCE = 300_000
_LARGEST_MISS = 0.1
"""Beside the third largest term. Otherwise any small column would make a sum with two that are nearly alike."""


def by_row(table: Rows) -> Totals:
    """The table's figures side by side again, by key."""
    spans, names = table.spans, table.names
    values = np.full(table.values.shape, np.nan)
    values[spans.row, spans.series % table.width] = spans.value
    return Totals(names.key, names.start, names.stop, values, np.arange(len(values))).take(has_value(values)).sorted()


def find_sums(table: Rows, settings: Settings) -> Links:
    """Among the columns of each kind that are left to "auto"."""
    width, found = table.width, [NO_LINKS]
    if width < 3 or not settings.linking.finds_sums or len(table.spans) < _LEAST_ROWS:
        return NO_LINKS
    is_auto, kinds = np.array([not method.was_named for method in settings.methods]), table.kinds[:width]
    for kind in np.unique(kinds):
        columns = (is_auto & (kinds == kind)).nonzero()[0]
        if 3 <= len(columns) <= _MOST_COLUMNS:
            found += _among(columns, by_row(table))
    links = reduce(Links.join, found)
    return links.take(~links.any_member(table.is_ratio(np.arange(table.key_count * width)) | table.is_kind(PEAK)))


def _among(columns: Ints, spans: Totals) -> Iterator[Links]:
    values, edges = spans.values[:, columns], offsets(np.bincount(spans.series))
    is_known, series = np.abs(values) > 0, (np.diff(edges) >= _LEAST_ROWS).nonzero()[0]

    def fullest_rows(counts: Ints) -> Ints:
        return np.lexsort((-counts, spans.series))[edges[:-1]] if np.ptp(counts) else edges[:-1]

    # Sums are sought in one row, and in a second for the columns that it lacks. They are then checked in all.
    probes = [fullest_rows(is_known.sum(axis=1))]
    if (others := (is_known & ~is_known[probes[0][spans.series]]).sum(axis=1)).any():
        probes.append(fullest_rows(others * len(columns) + is_known.sum(axis=1)))
    at_once = _CANDIDATES_AT_ONCE // len(columns) ** 2
    for low in range(0, len(series), at_once):
        own = series[low : low + at_once]
        candidates = np.vstack([_candidates(values[rows[own]]) for rows in probes])
        if len(probes) > 1:
            candidates = candidates[np.unique(candidates @ _MOST_COLUMNS ** np.arange(5)[::-1], return_index=True)[1]]
        place, total, first, last, is_run = candidates.T
        equation, column = concatenated_ranges(first, np.where(is_run, last - first + 1, 3))
        listed = np.column_stack([total, first, last])[equation, (column - first[equation]).clip(max=2)]
        column = np.where(is_run[equation], column, listed)
        member = own[place[equation]] * spans.values.shape[1] + columns[column]
        zeros = np.zeros(len(total), dtype=np.int64)
        links = Links(
            equation, member, np.where(column == total[equation], 1.0, -1.0), 1.0 * zeros, zeros > 0, zeros - 1
        )
        links = links.take(~_check(links, spans, most_rows=2)[0])  # most fail at once
        fails, is_shown = _check(links, spans, most_rows=len(values))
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
    keys, wanted = (values + 4 * np.arange(len(rows))[:, np.newaxis]).ravel(), wanted[row, case] + 4 * row
    order = keys.argsort()
    low, high = (keys[order].searchsorted(wanted + sign * slack[row, case]) for sign in (-1, 1))
    match, place = concatenated_ranges(low, high - low)
    row, case, total, is_run = row[match], case[match], order[place] % rows.shape[1], case[match] >= len(first)
    first, last = (np.append(side, side[last - first > 2])[case] for side in (first, last))
    is_sum = np.where(is_run, (first <= total) & (total <= last), (total != first) & (total != last))
    return np.column_stack([row, total, first, last, is_run])[is_sum & ~is_blank[row, total]]


def row_misses(links: Links, spans: Totals, most_rows: int) -> tuple[Any, ...]:
    """In each equation's first rows: the miss; and then each term's amount, term and row, and each row's equation.

    A row that lacks a term counts as a row of zeros.
    """
    first, stop = spans.series.searchsorted(links.head // spans.values.shape[1] + [[0], [1]])
    equation, row = concatenated_ranges(first, np.minimum(stop - first, most_rows))
    place, term = links.terms_of(equation)
    amounts = spans.values[row[place], links.member[term] % spans.values.shape[1]] * links.factor[term]
    amounts[mask_of(place[np.isnan(amounts)], len(row))[place]] = 0.0
    return np.bincount(place, amounts, len(row)), amounts, term, place, equation


def _check(links: Links, spans: Totals, most_rows: int) -> tuple[Bools, Bools]:
    """For each equation: whether a row misses it by more than rounding, and whether enough rows show it."""
    if not len(links):
        return links.is_inequality, links.is_inequality
    misses, amounts, term, place, equation = row_misses(links, spans, most_rows)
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
