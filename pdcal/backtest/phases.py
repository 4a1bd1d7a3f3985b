"""Which spans are hidden in each phase."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.backtest.true_spans import TrueSpans
from pdcal.calendars.days import month_of
from pdcal.core.arrays import Bools, Ints

_FEWEST_SPANS = 3
"""Two would be merged into one, which leaves a method nothing to learn from."""
_DAYS_IN_MONTH = 365.25 / 12
_WEEK = 7


@dataclass(frozen=True)
class Phase:
    """One of the two ways to pair neighbours."""

    opens_pair: Bools
    """For each span, whether it is merged with the next."""
    hidden: Bools
    """Both spans of each pair, or every second level of a stock."""
    shown: Bools
    """Those that the methods see as they are. The rest are withheld, and not scored."""


def phases(truth: TrueSpans) -> list[Phase]:
    """Those that hide anything. A level is hidden only between two others, so that it is never extrapolated."""
    has_next = np.roll(truth.follows, -1)  # the very first span follows none, so the last has no next
    long_enough = np.bincount(truth.series)[truth.series] >= _FEWEST_SPANS
    is_even = _numbers(truth) % 2 == 0
    found = []
    for has_turn in (is_even, ~is_even):
        chosen = has_turn & has_next & long_enough
        opens_pair = chosen & ~truth.is_stock
        hidden_level = chosen & truth.is_stock & truth.follows
        hidden = opens_pair | np.roll(opens_pair, 1) | hidden_level
        found.append(Phase(opens_pair, hidden, _shown(truth, opens_pair, hidden_level) & ~hidden))
    return [phase for phase in found if phase.hidden.any()]


def _shown(truth: TrueSpans, opens_pair: Bools, hidden_level: Bools) -> Bools:
    """The levels beside hidden ones, and the spans of a series that has only one pair, and so nothing else to go by.

    Other spans without a partner are withheld. One lone quarter among half-years would show a seasonal model how
    every year's half is split, and a real conversion gets no such hint.
    """
    has_one_pair = np.bincount(truth.series, opens_pair)[truth.series] == 1
    return np.roll(hidden_level, 1) | np.roll(hidden_level, -1) | has_one_pair


def _numbers(truth: TrueSpans) -> Ints:
    """Count along each unbroken run of spans, from a number that goes by the calendar.

    Runs with the same periods are then paired alike, wherever they begin. Otherwise one run's January to June and
    another's April to September would together give away the season of the quarters.
    """
    first = np.flatnonzero(~truth.follows)
    start = truth.start[first]
    days = np.maximum(np.roll(truth.start, -1)[first] - start, 1)
    months = np.rint(days / _DAYS_IN_MONTH).astype(np.int64)
    by_months = month_of(start + _WEEK) // np.maximum(months, 1)  # a fiscal quarter may start some days early
    first_number = np.where(months > 0, by_months, start // days)
    run = np.cumsum(~truth.follows) - 1
    return first_number[run] + np.arange(len(truth)) - first[run]
