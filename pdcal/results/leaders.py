"""What a column that follows another owes to that one: a cost is no surer than the use behind it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats, find
from pdcal.engine.conversion import Conversion
from pdcal.engine.solution import Solution


class Leader(NamedTuple):
    """For some of a follower's periods."""

    chosen: Bools
    solution: Solution
    """The leader's, with those periods in place of its own."""
    price: Floats
    """How far the follower's estimate moves for each unit of the leader's, in one column."""


def leaders_of(solution: Solution, conversion: Conversion) -> Iterator[Leader]:
    """Nothing, unless the solution's pattern is another column."""
    block, periods = solution.block, solution.periods
    column = conversion.settings.leader_of(block)
    if column is None or not len(periods):
        return
    price = solution.in_units(_per_unit_of_pattern(solution))
    for other in conversion.solutions(block.table_series):
        leaders = (other.block.table_columns[:, 0] == column).nonzero()[0]
        place, is_there = find(other.block.table_series[leaders], block.table_series)
        chosen = is_there[periods.series]
        if chosen.any():
            own, number_there = periods.take(chosen), leaders[place]
            pieces = replace(own.pieces, series=number_there[own.pieces.series])
            leader = replace(other, periods=replace(own, series=number_there[own.series], pieces=pieces))
            yield Leader(chosen, leader, price[chosen] / leader.in_units(np.ones((len(own), 1))))


def _per_unit_of_pattern(solution: Solution) -> Floats:
    """Each period's total over its pattern's. Where that is 0, its series' spans give the average."""
    periods, spans, weights = solution.periods, solution.posterior.seen.spans, solution.data.weights
    if solution.chunk.method.plan.pattern_power == 0:  # the pattern is added as it is
        return np.ones((len(periods), 1))
    paid, used = (np.bincount(spans.series, each) for each in (spans.values[:, 0], weights.total(spans)))
    average = np.divide(paid, used, out=np.zeros(len(used)), where=used != 0)
    pattern = periods.gather(weights.total(periods.pieces)[:, np.newaxis])
    has_fees = solution.chunk.resolved.separate_amounts is not None  # which do not move with the use
    totals = periods.gather(
        solution.posterior.unconstrained.mean(periods.pieces) if has_fees else solution.piece_totals
    )
    return np.divide(totals, pattern, out=average[periods.series, np.newaxis], where=pattern != 0)
