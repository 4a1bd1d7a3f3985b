"""Periods that are filled up from a lone span or a stub.

A regular series that covers nine tenths of its first year may well go on before it. A grant that starts on
20 January does not, and estimating its whole year would add to it.
"""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Ints, is_run_end, is_run_start, mask_of
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges
from pdcal.engine.options import DEFAULTS, Settings
from pdcal.engine.solution import Solution

_WEEK = 7


def made_up_days(solution: Solution, settings: Settings) -> list[Problem]:
    if settings.incomplete != "drop" or settings.min_coverage != DEFAULTS["min_coverage"]:
        return []
    spans, periods, grid = solution.data.spans, solution.periods, solution.block.grid
    if not solution.block.kind.adds_up or not len(periods):
        return []
    first = is_run_start(spans.series)
    length = grid.first_day(spans.stop) - grid.first_day(spans.start)
    firsts, lasts = first.nonzero()[0], is_run_end(first).nonzero()[0]
    if length.max() - length.min() <= _WEEK and (lasts > firsts).all():
        return []
    problems = []
    for is_start, at in ((True, firsts), (False, lasts)):
        at = at[_is_lone_or_short(length, firsts, lasts, at)]
        if not len(at):
            continue
        own = periods.take(mask_of(spans.series[at], len(solution.data))[periods.series])
        days, observed = Ranges(own.series, *settings.target.days(own.number)), solution.block.spans.observed_range()
        if solution.block.lives is not None:
            life = solution.block.lives.active.take(days.series)
            days = Ranges(days.series, np.maximum(days.start, life.start), np.minimum(days.stop, life.stop))
        beyond = observed.start[days.series] - days.start if is_start else days.stop - observed.stop[days.series]
        most = np.zeros(len(solution.data), dtype=np.int64)
        np.maximum.at(most, days.series, beyond)
        at = at[most[spans.series[at]] > _WEEK]
        problems.append(Problem("days_made_up", spans.series[at], spans.row[at], days=most[spans.series[at]]))
    return problems


def _is_lone_or_short(length: Ints, firsts: Ints, lasts: Ints, at: Ints) -> Bools:
    """Whether one span of each series is its only one, or over a week shorter than all those between its ends."""
    others = length.astype(float)
    others[at] = np.inf
    has_inner = lasts - firsts > 1  # the far end may be a stub too
    others[firsts[has_inner]] = others[lasts[has_inner]] = np.inf
    return length[at] + _WEEK < np.minimum.reduceat(others, firsts)
