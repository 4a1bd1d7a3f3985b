"""Overlapping and restated rows that can be converted as they stand, but probably mean something else."""

from __future__ import annotations

from functools import partial

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints, changes, ends_of, mark
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.spans import Spans
from pdcal.resolve.mistyped import NEAR
from pdcal.resolve.repeats import History, name_row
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
_NEGATES = (
    "it is {other} with the sign changed, and takes its place. If it reverses that row, pass overlap='add'. "
    "Otherwise overlap='same' confirms this reading."
)
_RESCALED = (
    "it restates {before:.15g} as {after:.15g}, which looks like a change of units or a stock split, but other rows "
    "have not changed with it. Put all the rows in the same units; or, if it is a true restatement, drop {other}."
)


def _is_usual_length(days: Ints) -> Bools:
    """Whole months, or four or more whole weeks."""
    months = np.maximum(np.rint(days / 30.44), 1)
    return (np.abs(days - 30.44 * months) <= 3.5) | ((days % 7 == 0) & (days >= 28))


def crossing_rows(pieces: Spans, rules: Rules) -> Problem:
    """Pieces that still overlap after all that can be subtracted has been."""
    furthest = np.maximum.accumulate(pieces.stop_key)
    later = (pieces.start_key[1:] < furthest[:-1]).nonzero()[0] + 1
    if rules.table.unused_key is not None:
        reason = Reason(_FORGOTTEN_KEY, column=rules.table.unused_key)
        return Problem(reason, series=np.unique(pieces.series[later]), action="kept")
    earlier = furthest.searchsorted(furthest[later - 1])
    if len(later):
        own, other = pieces.take(later), pieces.take(earlier)
        # A month in the middle of its quarter, or a quarter in the middle of its year, is an ordinary part.
        ordinary = own.stop <= other.stop
        if rules.in_days:
            ordinary &= _is_usual_length(own.length) & _is_usual_length(other.length)
        if rules.check_dates:  # such an overlap is reported as a mistyped date
            ordinary |= (other.stop - own.start <= NEAR) & (own.length > NEAR)
        ordinary |= _is_rolling(pieces, rules)[own.series]
        later, earlier = later[~ordinary], earlier[~ordinary]
    reason = Reason(_CROSSES, other=Each(partial(name_row, rules.table.names), pieces.row[earlier]))
    return Problem(reason, pieces.row[later], pieces.series[later], action="kept")


def _is_rolling(pieces: Spans, rules: Rules) -> Bools:
    """For each series, whether it is three or more windows of one length at even steps, as rolling years are."""
    slack, first = NEAR if rules.in_days else 0, changes(pieces.series)
    steps = np.diff(pieces.start, prepend=0)
    same_length = np.abs(np.diff(pieces.length, prepend=0)) <= slack
    same_step = np.abs(np.diff(steps, prepend=0)) <= slack
    regular = first | (same_length & (np.roll(first, 1) | same_step))
    return (np.bincount(pieces.series, ~regular) == 0) & (np.bincount(pieces.series) >= 3)


def odd_remainders(pieces: Spans, rules: Rules) -> Problem:
    """A rebill to another read date is shaped like a year-to-date row, but leaves no whole months or weeks over."""
    names = rules.table.names
    odd = pieces.take(~_is_usual_length(pieces.length) & (pieces.length > NEAR))
    odd = odd.take((odd.start != names.start[odd.row]) | (odd.stop != names.stop[odd.row]))
    return Problem(Reason(_ODD_REMAINDER, days=odd.length), odd.row, odd.series, action="kept")


def _restating(history: History, at: Ints, template: str, rules: Rules) -> Problem:
    spans = history.spans
    values = spans.values[:, 0] / (spans.length if rules.averaged else 1)
    other = Each(partial(name_row, rules.table.names), spans.row[at - 1])
    reason = Reason(template, before=values[at - 1], after=values[at], other=other)
    return Problem(reason, spans.row[at], spans.series[at], action="kept")


def negations(history: History, rules: Rules) -> Problem:
    values, at = history.spans.values[:, 0], history.restates.nonzero()[0]
    return _restating(history, at[values[at] == -values[at - 1]], _NEGATES, rules)


def _is_rescaling(before: Floats, after: Floats, splits: bool) -> Bools:
    """Whether a value changed by a power of ten from 100, or by a split's factor: 1.5, 2, 3 and so on up to 50."""
    alike = before * after > 0
    lesser = np.where(alike, np.minimum(np.abs(before), np.abs(after)), 1.0)
    factor = np.where(alike, np.maximum(np.abs(before), np.abs(after)), 1.0) / lesser
    powers = np.log10(factor)
    in_units = (powers > 1.9) & (np.abs(powers - np.rint(powers)) < 0.05)
    split = np.where(factor < 1.75, 1.5, np.rint(factor))
    to_the_cent = np.minimum(0.005 / lesser, 0.1) + 0.002
    return in_units | (splits & (factor <= 51) & (np.abs(factor / split - 1) <= to_the_cent))


def rescalings(history: History, rules: Rules) -> Problem:
    """Restatements by a round factor that leave a series in two units. If all its rows changed alike, all is well."""
    spans, values, at = history.spans, history.spans.values[:, 0], history.restates.nonzero()[0]
    at = at[_is_rescaling(values[at - 1], values[at], splits=rules.table.overlap != "replace")]
    if not len(at):
        return _restating(history, at, _RESCALED, rules)
    span_number = (~history.restates).cumsum() - 1
    others = (ends_of(~history.restates) & ~mark(span_number[at], len(spans))[span_number]).nonzero()[0]
    count = int(spans.series[-1]) + 1
    at = at[mark(spans.series[others], count)[spans.series[at]]]

    # One alone may be the correction of a slip. It is suspect if it moves away from the nearest row that stayed.
    following = np.minimum(others.searchsorted(at), len(others) - 1)
    previous = others[following - 1] if len(others) else at
    is_own = (previous < at) & (spans.series[previous] == spans.series[at])
    neighbour = np.where(is_own, previous, others[following] if len(others) else at)
    sizes = np.log(np.maximum(np.abs(values) / spans.length, 1e-300))
    moves_away = np.abs(sizes[at] - sizes[neighbour]) > np.abs(sizes[at - 1] - sizes[neighbour])
    # Several are suspect if a row that stayed was last published before them.
    oldest_other = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(oldest_other, spans.series[others], history.until[others])
    several = np.bincount(spans.series[at], minlength=count)[spans.series[at]] > 1
    leaves_older = oldest_other[spans.series[at]] < history.since[at]
    return _restating(history, at[moves_away | (several & leaves_older)], _RESCALED, rules)
