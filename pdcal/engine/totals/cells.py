"""Raking the converted cells of some groups, so that their equations hold and every series keeps its spans."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints, locate, mask_of, occurrences
from pdcal.core.ranges import Ranges, panel_key
from pdcal.engine.totals.breaches import SUMS_OF_ROUNDED, Breaches, cut_at_the_heads_spans, rounding_within
from pdcal.engine.totals.converted import Converted
from pdcal.engine.totals.links import Links
from pdcal.solver.conditions import Conditions
from pdcal.solver.raking.values import rake_values
from pdcal.solver.sums import Cells, Sums

_ARITHMETIC = 1e-9
"""A miss below this share of its terms' size is none."""
_LEAK = 2 * SUMS_OF_ROUNDED
"""Rounding in one equation spreads to those that cross it, so each may miss by more than its own."""
_LEAST_VARIANCE = 1e-3
"""Of a cell that may leave 0, as a share of its series' mean size."""


class Attempt(IntEnum):
    """What is tried for a group, in order, until its equations hold."""

    IN_PROPORTION = 0
    """Each cell moves in proportion to its size."""
    FROM_ZERO = 1
    """Cells that the method left at 0 move too."""
    ANY_SIGN = 2


class Raked(NamedTuple):
    places: Ints
    """Of the cells, among those of the `Converted`."""
    values: Floats
    breaches: Breaches


def rake_cells(converted: Converted, links: Links, attempt: Attempt) -> Raked:
    """The links' members are series of `converted`, and make up whole groups."""
    series, term_series = np.unique(links.member, return_inverse=True)
    renumbered = replace(links, member=term_series)
    cells = Cells(replace(converted.solved_range.take(series), series=np.arange(len(series))))
    places = converted.place(series[cells.series], cells.position)
    values, sign = converted.values[places], converted.sign[series]

    shared = links.shared(converted.solved_range, converted.zero_before, converted.zero_after)
    rows = _rows(shared, converted, links)
    across = _across_series(rows, cells, renumbered)
    conditions = across.join(_over_time(cells, converted, series))

    variance = np.abs(values)
    if attempt >= Attempt.FROM_ZERO:
        size = np.bincount(cells.series, variance) / cells.solved_range.length
        floor = _LEAST_VARIANCE * np.where(size > 0, size, _size_of_partners(size, renumbered))
        variance = np.maximum(variance, floor[cells.series] * converted.has_weight[places])
    if attempt >= Attempt.ANY_SIGN:
        sign = sign * converted.sign_is_required[series]
    raked = rake_values(values, variance, conditions, sign[cells.series])

    stretches = cut_at_the_heads_spans(shared, converted, links)
    misses = _Misses(rows, across.misses(raked), across.sizes(np.maximum(np.abs(raked), variance)))
    return Raked(places, raked, _beyond_rounding(misses, stretches, converted, links))


def _rows(shared: Ranges, converted: Converted, links: Links) -> Ranges:
    """Each equation holds in every cell that all its members have in the result."""
    equation, cell = shared.cells()
    rows = Ranges(equation, cell, cell + 1)
    if converted.in_result.all():
        return rows
    row, term = links.terms_within(equation, cell, converted.solved_range)
    return rows.take(~mask_of(row[~converted.in_result[converted.place(links.member[term], cell[row])]], len(rows)))


def _across_series(rows: Ranges, cells: Cells, links: Links) -> Conditions:
    row, term = links.terms_within(rows.series, rows.start, cells.solved_range)
    where = row, cells.index(links.member[term], rows.start[row])
    matrix = sparse.csr_array((links.factor[term], where), shape=(len(rows), len(cells)))
    return Conditions(matrix, links.constant[rows.series], links.is_inequality[rows.series], np.zeros(len(rows), bool))


def _over_time(cells: Cells, converted: Converted, series: Ints) -> Conditions:
    own, at = occurrences(converted.spans.series, series)
    spans = replace(converted.spans.take(at), series=own)
    matrix = cells.operator(Sums(own, spans, None), np.ones(len(cells)))
    return Conditions(matrix, spans.values[:, 0], np.zeros(len(spans), dtype=bool), np.ones(len(spans), dtype=bool))


def _size_of_partners(size: Floats, links: Links) -> Floats:
    """For each series, the largest size in any of its equations."""
    largest = np.zeros_like(size)
    np.maximum.at(largest, links.member, np.maximum.reduceat(size[links.member], links.first_term)[links.equation])
    return largest


class _Misses(NamedTuple):
    rows: Ranges
    miss: Floats
    size: Floats


def _beyond_rounding(misses: _Misses, stretches: Ranges, converted: Converted, links: Links) -> Breaches:
    stretch = locate(stretches.start_key, panel_key(misses.rows.series, misses.rows.start))

    def total(values: Floats) -> Floats:
        return np.bincount(stretch, values, len(stretches)).astype(float)

    missed = total(np.abs(misses.miss))
    broken: Bools = missed > _ARITHMETIC * total(misses.size)
    broken[broken] = missed[broken] > _LEAK * rounding_within(stretches.take(broken), converted, links)
    return Breaches(stretches, np.full(len(missed), np.nan), missed, is_slight=~broken).take(broken)
