"""Overlapping rows that can be converted as they stand, but probably mean something else."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Ints, changes
from pdcal.core.problems import Problem, Reason
from pdcal.core.spans import Spans
from pdcal.resolve.disjoint import overlaps_earlier
from pdcal.resolve.mistyped import LONG, NEAR
from pdcal.resolve.repeats import row_names
from pdcal.resolve.rules import Rules

_CURES = (
    "If they are separate amounts, such as contracts, pass overlap='add'. If the newer one replaces the older, pass "
    "overlap='replace' with vintage=. Otherwise overlap='same' confirms this reading."
)
_CROSSES = "it overlaps {other}, and the days that they share are counted once. " + _CURES
_FORGOTTEN_KEY = (
    "rows overlap without being parts of each other, and are taken as one series. If column {column} or another tells "
    "series apart, name it in by=. " + _CURES
)
_ODD_REMAINDER = "subtracting a row that it overlaps leaves {days} days, which is no usual period. " + _CURES


def _is_usual_length(days: Ints) -> Bools:
    """Whole months, or four or more whole weeks."""
    months = np.maximum(np.rint(days / 30.44), 1)
    return (np.abs(days - 30.44 * months) <= 3.5) | ((days % 7 == 0) & (days >= 28))


def crossing_rows(pieces: Spans, rules: Rules) -> list[Problem]:
    """Pieces that still overlap after all that can be subtracted has been."""
    if not len(pieces.overlapping()):
        return []
    later = overlaps_earlier(pieces).nonzero()[0]
    if rules.table.unused_key is not None:
        reason = Reason(_FORGOTTEN_KEY, column=rules.table.unused_key)
        return [Problem(reason, series=np.unique(pieces.series[later]), action="kept")]
    furthest = np.maximum.accumulate(pieces.stop_key)
    earlier = furthest.searchsorted(furthest[later - 1])  # of the pieces before it, the one that reaches furthest
    own, other = pieces.take(later), pieces.take(earlier)
    # A month in the middle of its quarter, or a quarter in the middle of its year, is an ordinary part.
    ordinary = own.stop <= other.stop
    if rules.in_days:
        ordinary &= _is_usual_length(own.length) & _is_usual_length(other.length)
    if rules.check_dates:  # such an overlap is reported as a mistyped date
        ordinary |= (other.stop - own.start <= NEAR) & (np.minimum(own.length, other.length) >= LONG)
    ordinary |= _is_rolling(pieces, rules)[own.series]
    reason = Reason(_CROSSES, other=row_names(other.row[~ordinary], rules.table))
    return [Problem(reason, own.row[~ordinary], own.series[~ordinary], action="kept")]


def _is_rolling(pieces: Spans, rules: Rules) -> Bools:
    """For each series, whether it is three or more windows of one length at even steps, as rolling years are."""
    slack, first = NEAR if rules.in_days else 0, changes(pieces.series)
    steps = np.diff(pieces.start, prepend=0)
    same_length = np.abs(np.diff(pieces.length, prepend=0)) <= slack
    same_step = np.abs(np.diff(steps, prepend=0)) <= slack
    regular = first | (same_length & (np.roll(first, 1) | same_step))
    return (np.bincount(pieces.series, ~regular) == 0) & (np.bincount(pieces.series) >= 3)


def odd_remainders(pieces: Spans, rules: Rules) -> list[Problem]:
    """A rebill to another read date is shaped like a year-to-date row, but leaves no whole months or weeks over."""
    names, length = rules.table.names, pieces.length
    every_length = np.arange(length.max() + 1)  # usually far fewer than the pieces
    odd = pieces.take((~_is_usual_length(every_length) & (every_length > NEAR))[length])
    odd = odd.take((odd.start != names.start[odd.row]) | (odd.stop != names.stop[odd.row]))
    return [Problem(Reason(_ODD_REMAINDER, days=odd.length), odd.row, odd.series, action="kept")]
