"""How far each period of a solution can be trusted."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdcal.core.arrays import Bools, Floats
from pdcal.core.errors import CalendarizeError
from pdcal.core.ranges import Ranges, covered_length
from pdcal.engine.conversion import Conversion
from pdcal.engine.solution import Solution
from pdcal.resolve.block import Block
from pdcal.results.evidence import Evidence, evidence_for
from pdcal.results.leaders import leaders_of


class Uncertainty(NamedTuple):
    """A row for each period, and a column for each column."""

    std_error: Floats
    lower: Floats
    upper: Floats
    evidence: Evidence

    @property
    def exact(self) -> Bools:
        return self.evidence.exact


def read_level(level: float) -> float:
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise CalendarizeError(f"level={level!r} must be a probability between 0 and 1, such as 0.9.")
    return level


def _within_zero_spans(solution: Solution) -> Bools:
    """The periods that lie within spans of 0. In a series that keeps to one side of 0, they must be 0 too."""
    periods, bounded, spans = solution.periods, solution.chunk.bound.changed, solution.data.spans.binding()
    within = np.zeros((len(periods), solution.data.width), dtype=bool)
    for column in np.flatnonzero(bounded.any(axis=0)):
        zeros = spans.take((spans.values[:, column] == 0) & bounded[spans.series, column])
        if len(zeros):
            inside = covered_length(zeros.union(), periods.pieces).astype(float)
            within[:, column] = periods.gather(inside) == periods.cell_count[:, 0]
    return within


def uncertainty(solution: Solution, conversion: Conversion, estimates: Floats, level: float) -> Uncertainty:
    """The standard errors of the solution's `estimates`, and their intervals of that probability."""
    periods, evidence = solution.periods, evidence_for(solution)
    modelled = ~evidence.exact & ~evidence.unknown_error
    errors = solution.posterior.errors(periods.take(modelled))
    known_to_be_zero = _within_zero_spans(solution)

    def for_all_periods(of_modelled: Floats) -> Floats:
        values = np.zeros_like(estimates)
        values[modelled] = of_modelled
        values[known_to_be_zero] = 0.0
        values[evidence.unknown_error] = np.nan
        return solution.in_units(values)

    lower = estimates + for_all_periods(errors.quantile((1 - level) / 2))
    upper = estimates + for_all_periods(errors.quantile((1 + level) / 2))
    std_error = for_all_periods(errors.std)
    for leader in leaders_of(replace(solution, periods=periods.take(modelled)), conversion):
        at, use = modelled.nonzero()[0][leader.chosen], leader.solution.estimates()
        theirs = uncertainty(leader.solution, conversion, use, level)
        # The errors in the use and in the price are independent, so their squares add.
        below, above = np.sort([leader.price * (theirs.lower - use), leader.price * (theirs.upper - use)], axis=0)
        lower[at] = estimates[at] - np.hypot(lower[at] - estimates[at], below)
        upper[at] = estimates[at] + np.hypot(upper[at] - estimates[at], above)
        std_error[at] = np.hypot(std_error[at], leader.price * theirs.std_error)
    if solution.chunk.is_moved:  # the method's errors are around its own estimate, which may be the better
        moved = solution.estimates() - solution.before_raking().estimates()
        lower, upper, std_error = lower - np.maximum(moved, 0), upper - np.minimum(moved, 0), np.hypot(std_error, moved)
    sign = solution.chunk.bound.sign[periods.series] * ~solution.is_ratio(periods.series)[:, np.newaxis]
    lower[(lower < 0) & (sign > 0)] = 0.0
    upper[(upper > 0) & (sign < 0)] = 0.0
    return Uncertainty(std_error, lower, upper, evidence)


def coverage(block: Block, periods: Ranges) -> Floats:
    """The share of each period's days that its series' spans cover. For a stock, only its one day counts."""
    days = block.kind.days(periods)
    return covered_length(block.cover(), days) / days.length


def is_extrapolated(covered_share: Floats, incomplete: str) -> Bools:
    """Under "partial", the uncovered days are no part of the estimate."""
    return covered_share == 0 if incomplete == "partial" else covered_share < 1
