"""Where reported values break an equation by more than their rounding.

The links' members are the series of a `Converted` here. A stretch is a range of cells whose `series` is an equation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import ROUNDING_ERROR, Bools, Floats, Ints, is_run_start, occurrences, stable_order
from pdcal.core.ranges import Ranges, panel_key, series_of
from pdcal.engine.totals.converted import Converted
from pdcal.engine.totals.links import Links
from pdcal.resolve.rounding import as_printed, rounding_limits
from pdcal.solver.determined import determined

SUMS_OF_ROUNDED = 3
"""A quarter that was added up from rounded months can miss by so many times its own rounding."""
_SLIGHT_SHARE = 0.01
"""Of all an equation's terms together."""


class Breaches(NamedTuple):
    stretches: Ranges
    head_total: Floats
    miss: Floats
    """By how much the head is above what the equation's other members leave for it."""
    is_slight: Bools
    """Whether the figures could miss by that much if they are themselves sums of rounded ones."""

    def take(self, chosen: Bools) -> Breaches:
        return Breaches(self.stretches.take(chosen), self.head_total[chosen], self.miss[chosen], self.is_slight[chosen])


def between(keys: Ints) -> Ranges:
    """From each of some sorted points on the equations' line to the next."""
    equation = series_of(keys)
    cell, same = keys - panel_key(equation, np.zeros_like(equation)), equation[1:] == equation[:-1]
    return Ranges(equation[1:][same], cell[:-1][same], cell[1:][same])


def reported_breaches(converted: Converted, links: Links) -> Breaches:
    """Among the stretches for which all the members of an equation have reported totals."""
    spans = converted.spans.stack(links.member, np.zeros_like(links.member))  # a series for each term
    boundaries = np.unique(np.append(spans.start_key, spans.stop_key))
    term = series_of(boundaries)
    cell = boundaries - panel_key(term, np.zeros_like(term))
    keys, count = np.unique(panel_key(links.equation[term], cell), return_counts=True)
    stretches = between(keys[count == links.term_count[series_of(keys)]])
    if not len(stretches):
        return Breaches(stretches, np.empty(0), np.empty(0), np.empty(0, dtype=bool))

    term, stretch = occurrences(stretches.series, links.equation)
    known, totals = determined(spans, Ranges(term, stretches.start[stretch], stretches.stop[stretch]))
    term, stretch, amounts = term[known], stretch[known], links.factor[term[known]] * totals[:, 0]
    all_known = np.bincount(stretch, minlength=len(stretches)) == links.term_count[stretches.series]
    excess = np.bincount(stretch, amounts, len(stretches)) - links.constant[stretches.series] * stretches.length
    size = np.bincount(stretch, np.abs(amounts), len(stretches))
    missed = np.where(links.is_inequality[stretches.series], excess, np.abs(excess))
    broken = all_known & (missed > ROUNDING_ERROR * size)
    limits = np.full(len(stretches), np.inf)
    limits[broken] = rounding_within(stretches.take(broken), converted, links)

    head_term = links.first_term[stretches.series]
    head_amount = np.bincount(stretch, amounts * (term == head_term[stretch]), len(stretches))
    factor, is_slight = links.factor[head_term], missed <= np.minimum(SUMS_OF_ROUNDED * limits, _SLIGHT_SHARE * size)
    return Breaches(stretches, head_amount / factor, excess / factor, is_slight).take(missed > limits)


def cut_at_the_heads_spans(shared: Ranges, converted: Converted, links: Links) -> Ranges:
    """Sorted stretches that cover each equation's `shared` cells."""
    spans = converted.spans.stack(links.head, np.zeros_like(links.head))
    cuts = [
        panel_key(spans.series, np.clip(side, shared.start[spans.series], shared.stop[spans.series]))
        for side in (spans.start, spans.stop)
    ]
    return between(np.unique(np.concatenate([shared.start_key, shared.stop_key, *cuts])))


def rounding_within(stretches: Ranges, converted: Converted, links: Links) -> Floats:
    """How far the rounding of the rows that touch each of some sorted, disjoint stretches can make it miss."""
    limits, reported = np.zeros(len(stretches)), converted.reported
    _, terms = links.terms_of(np.unique(stretches.series))
    owner, row = occurrences(reported.series, links.member[terms])
    term = terms[owner]
    touching, stretch, _ = Ranges(links.equation[term], reported.start[row], reported.stop[row]).intersect(stretches)
    if len(stretch):
        order = stable_order(stretch)
        term, row, stretch = term[touching[order]], row[touching[order]], stretch[order]
        weight = np.abs(links.factor[term]) * converted.roundings[row]
        limits[stretch[is_run_start(stretch)]] = rounding_limits(as_printed(reported.values[row, 0]), weight, stretch)
    return limits
