"""`total()`: sums over series, with errors that allow for series that miss together.

Where errors of sizes s have one correlation r, their total has the variance `(1 - r) * sum(s**2) + r * sum(s)**2`. So
it takes two sums for each period, and no matrix.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.periods import words_in
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, divide, greatest, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import KINDS, OPENING, PEAK, STOCK
from pdcal.core.names import Names
from pdcal.core.problems import Log, Problem, error
from pdcal.core.ranges import FAR, Ranges, panel_key, series_of
from pdcal.engine.conversion import Conversion, require_room
from pdcal.engine.residuals import surprises
from pdcal.reading.keys import name_of_each_key, read_keys
from pdcal.reading.rows import Rows
from pdcal.reading.totals import find_sums
from pdcal.results.choice import as_list
from pdcal.results.labels import long_index, period_level, period_names
from pdcal.results.trust import estimates_table
from pdcal.solver.sums import Cells

_COLUMNS = ["estimate", "std_error", "lower", "upper", "filled"]
_USUAL_CORRELATION, _WORTH_PAIRS = 0.5, 3
"""What is assumed where the spans show nothing, and how many pairs of spans that counts for."""
_LOOKS_AT_A_SPAN = 4
_STAGGERED, _STAGGERED_IN_THE_MODEL = 0.65, 0.14
"""What is left of the correlation within spans whose dates differ, as chosen on real meters. The dates alone leave
about a half, and a wrong line adds to that. But the structural model's errors within bills are twice the real ones.
"""


def total(conversion: Conversion, by: object, weights: object, level: float) -> pd.DataFrame:
    rows, target, own = conversion.rows, conversion.settings.target, conversion.output.numbers()
    names, group = _groups(rows, by)
    weight = _of_parts(conversion, group, _read_weights(weights, rows))

    # Each total has all the periods of its series, or of the table if they have none. Each series is looked up in all.
    present = own.take(weight != 0).renumbered(group).nonempty()
    count = names.key_count * rows.width
    sides = np.array([greatest(side, present.series, count, -FAR) for side in (-present.start, present.stop)])
    is_empty = mask_of(group[weight != 0], count) & (sides[1] == -FAR)
    first, stop = np.where(is_empty, sides.max(axis=1, initial=-FAR, keepdims=True), sides)
    periods = Cells(Ranges.numbered(-first, np.maximum(stop, -first)))
    counts = periods.ranges.length[group] * (weight != 0)
    require_room(counts.sum() * len(_COLUMNS), "total(), with its working space,")
    series, number = concatenated_ranges(periods.ranges.start[group], counts)
    row = np.where((own.start[series] <= number) & (number < own.stop[series]), own.shifts()[series] + number, -1)
    table = estimates_table(conversion, level)[[*_COLUMNS, "coverage"]].reset_index(drop=True)
    *figures, covered = table.reindex(row).to_numpy().T
    place = periods.index(group[series], number)
    add_up = partial(np.bincount, place, minlength=len(periods))

    # A blank adds nothing outside its series' life, or under "partial" beside a series that has something to add.
    is_blank = np.isnan(figures[0])
    share = _shares_alive(rows, Ranges(series, *target.days(number)))
    is_billed_only = rows.is_flow & ~conversion.log.skipped.ravel() & (conversion.settings.incomplete == "partial")
    is_nothing = is_blank & ((share == 0) | (is_billed_only[series] & (add_up(~is_blank) > 0)[place]))
    estimate, std, lower, upper, filled = np.where(is_nothing, 0.0, figures) * weight[series] * share

    correlation = _correlations(conversion, group, weight)[1 * (covered < 1), series]

    def combined(errors: Floats) -> Floats:
        found = add_up(correlation**0.5 * np.abs(errors)).astype(float)
        np.hypot.at(found, place, (1 - correlation) ** 0.5 * errors)  # which squares nothing, and so cannot overflow
        return found

    # Each end of the intervals is combined on its own, which keeps their long tails, and a lone series' own interval.
    below, above = np.sort([lower, upper], axis=0) - estimate
    sums = add_up(estimate)
    columns = sums, combined(std), sums - combined(below), sums + combined(above), add_up(filled)

    has_a_total = mask_of(periods.series[~np.isnan(sums)], len(periods.ranges))
    at = np.flatnonzero(np.isnan(estimate) & ~has_a_total[group[series]])
    at = at[np.unique(series[at], return_index=True)[1]]
    log = Log(rows.names)
    log.add(Problem("no_total", series[at], period=period_names(target, number[at])))
    log.warn()
    index = long_index(names, periods.ranges.series, periods.ranges.length, period_level(periods.ranges, target))
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), index, dtype=float)


def _groups(rows: Rows, by: object) -> tuple[Names, Ints]:
    """The totals' names, and each series' number among them. Items and `as_of` dates are never added to each other."""
    keys: Any = rows.names.keys
    known = [] if keys is None else list(keys.names)
    wanted = [] if by is None else as_list(by, "by")
    for name in wanted:
        if not pd.api.types.is_hashable(name) or name not in known:
            raise CalendarizeError(
                f"by={name!r} is not a key of the fit. {near_matches(name, known)} To add up by another column, name "
                "it in .calendarize(by=[...]) too."
            )
    levels = [*map(known.index, wanted), rows.names.item_level, len(known) - 1 if rows.own_keys is not keys else None]
    key, found = read_keys(
        [keys.get_level_values(at) for at in dict.fromkeys(levels) if at is not None], rows.key_count
    )
    return replace(rows.names, keys=found), np.add.outer(key * rows.width, range(rows.width)).ravel()


def _read_weights(given: Any, rows: Rows) -> Floats:
    """For each series."""
    keys: Any = rows.names.keys
    if given is None:
        return np.ones(rows.series_count)
    if keys is not None and isinstance(given, str) and given in keys.names:
        found = pd.Series(keys.get_level_values(given))
    elif (
        keys is not None
        and isinstance(given, Mapping | pd.Series)
        and not (own := pd.Series(given)).index.has_duplicates
    ):
        levels = list(own.index.names)
        theirs = keys.to_frame()[levels] if None not in levels and {*levels} <= {*keys.names} else keys.to_frame()
        found = own.reset_index(drop=True).reindex(
            name_of_each_key(own.index.tolist(), pd.MultiIndex.from_frame(theirs), "weights")
        )
    else:
        raise CalendarizeError(
            "weights= takes a dict, or a Series with each key once, such as table.groupby('firm')['weight'].first(). "
            "It may also name one of the keys in .calendarize(by=[...])."
        )
    return pd.to_numeric(found, errors="coerce").to_numpy(float, na_value=np.nan).repeat(rows.width)


def _of_parts(conversion: Conversion, group: Ints, weights: Floats) -> Floats:
    """The weights, with 0 for ratios and peaks, which do not add up, and for a total of `totals=` beside its parts."""
    rows, keys = conversion.rows, conversion.rows.names.keys
    counts = ~(rows.is_ratio | rows.is_kind(PEAK) | mask_of(rows.percent, len(group)))
    counts &= (rows.measure != "rate") & (rows.measure != "per share")
    if len(counts) and not counts.any():
        raise CalendarizeError("total() adds up amounts, and this fit has only ratios or peaks. Convert the amounts.")
    counts &= (weights != 0) & rows.exists
    if keys is not None:
        sums = find_sums(conversion.settings.linking.totals, keys)
        head, part = (np.add.outer(own * rows.width, range(rows.width)) for own in (sums.total[sums.owner], sums.part))
        counts[head[(group[head] == group[part]) & counts[part]]] = False
        _refuse_a_total_row(rows, keys, group, counts)
    for series in np.flatnonzero(counts & ~np.isfinite(weights)).tolist():
        raise CalendarizeError(f"weights= has no number for {rows.names.subject(series)}. Give one; 0 leaves it out.")
    sorts = pd.Series(np.array([kind.name for kind in KINDS])[rows.kinds])
    if (units := rows.fields.columns.get("unit")) and not conversion.settings.rates:
        of_key = pd.Series(units[0].to_numpy()).groupby(rows.names.key).first()
        sorts += " in " + of_key.astype(str).to_numpy().repeat(rows.width)
    usual = sorts[counts].groupby(group[counts]).transform("first")
    for series in usual.index[usual != sorts[counts]]:
        raise CalendarizeError(
            f"total() would add {rows.names.subject(series)}, a {sorts[series]}, to a {usual[series]}. Keep them apart "
            "with by=, or bring them to one unit with multiply_by=."
        )
    return np.where(counts, weights, 0)


def _refuse_a_total_row(rows: Rows, keys: Any, group: Ints, counts: Bools) -> None:
    """An export's last row may be called Total. So is an oil company, but that is not the size of all the rest."""
    size = np.bincount(rows.spans.series, rows.spans.value, len(group)) * counts
    for series in np.flatnonzero(np.abs(2 * size - np.bincount(group, size)[group]) < 0.02 * np.abs(size)):
        for name, label in zip(keys.names, keys[series // rows.width], strict=True):
            if name is None or not re.search(r"\btotal\b|^all\b", words_in(label)):
                continue
            is_other = (keys.get_level_values(name) != label).repeat(rows.width)
            if (counts & is_other)[group == group[series]].any():
                raise error("total_among_parts", label=label, totals={name: label})


def _shares_alive(rows: Rows, days: Ranges) -> Floats:
    """How much of each figure counts: none outside its series' life. A mean is of the days within it alone."""
    if not rows.lives:
        return np.ones(len(days))
    start = np.where(rows.is_kind(STOCK)[days.series], days.stop - 1, days.start)
    stop = np.where(rows.is_kind(OPENING)[days.series], days.start + 1, days.stop)
    share = Ranges(days.series // rows.width, start, stop).within(rows.lives).length / (stop - start)
    return np.where(rows.is_flow[days.series], share > 0, share)


def _correlations(conversion: Conversion, group: Ints, weight: Floats) -> Floats:
    """Two rows with an entry for each series: the correlation of its total's errors within spans, and beyond them.

    The second is how far the series' surprises agree in sign on the same day. Within spans the errors agree less,
    unless the spans also start and stop together.
    """
    found: list[Any] = [np.empty((4, 0))]
    staggered = np.full(len(group), _STAGGERED)
    for fit in conversion.fits.of(weight.nonzero()[0], or_more=True):
        spans = surprises(fit)
        # A large series counts for more, but by the root of its size, so that one alone does not decide.
        sizes = spans.value / spans.length * weight[fit.batch.series[spans.series]]
        usual = divide(np.bincount(spans.series, np.abs(sizes)), np.bincount(spans.series))
        days = fit.batch.days_in(spans).renumbered(fit.batch.series)
        found.append([group[days.series], days.start, days.stop, divide(sizes, usual[spans.series] ** 0.5)])
        if fit.batch.method.name in ("auto", "structural"):
            staggered[fit.batch.series] = _STAGGERED_IN_THE_MODEL
    of_group, start, stop, size = np.hstack(found)
    of_group = of_group.astype(np.int64)
    step = (divide(np.bincount(of_group, stop - start), np.bincount(of_group)) / _LOOKS_AT_A_SPAN).clip(1)[of_group]
    first, last = np.ceil([start / step, stop / step]).astype(np.int64)
    span, look = concatenated_ranges(first, (last - first) * (size != 0))
    moment, moments = pd.factorize(panel_key(of_group[span], look))

    def over_pairs(values: Floats) -> Floats:
        """For each series' total, the sum of the products of two series' values at the same moment."""
        products = np.bincount(moment, values) ** 2 - np.bincount(moment, values**2)
        return np.bincount(series_of(moments), products, len(group))[group] / 2

    pairs = over_pairs(size[span] ** 0)
    seen = divide(over_pairs(size[span]), over_pairs(np.abs(size[span])))
    beyond = (seen + (_USUAL_CORRELATION - seen) * _WORTH_PAIRS / (_WORTH_PAIRS + pairs / _LOOKS_AT_A_SPAN)).clip(0, 1)
    phase = 2 * np.pi * (look * step[span] - start[span]) / (stop - start)[span]
    in_step = divide(over_pairs(np.cos(phase)) + over_pairs(np.sin(phase)), pairs, 1).clip(0, 1)
    return np.array([beyond * (staggered + (1 - staggered) * in_step), beyond])
