"""Checks for tables that can be converted as they stand, but probably do not mean that.

A check takes the resolved spans of one kind, and the rows that they came from. It yields what it finds. To add one,
write such a function here, under `@check` with its code's entry for the catalogue.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, month_of
from pdcal.calendars.periods import LONG, count_in_series, first_in_series
from pdcal.core.arrays import (
    Bools,
    Floats,
    Ints,
    concatenated_ranges,
    has_value,
    is_run_end,
    is_run_start,
    next_of,
    previous_of,
)
from pdcal.core.catalogue import CATALOGUE, Entry, doubt, warning
from pdcal.core.kinds import FLOW, YEAR_TO_DATE
from pdcal.core.problems import Problem
from pdcal.core.ranges import panel_key
from pdcal.reading.rows import Rows
from pdcal.reading.times import NEAR
from pdcal.resolve.resolved import Resolved

Check: TypeAlias = Callable[[Resolved, Rows], Iterator[Problem]]

CHECKS: list[Check] = []

_OVERLAP_CURES = (
    "If they are different series, add the column that tells them apart to by=. If they are separate amounts, such as "
    "contracts, pass overlap='add'. If the newer one replaces the older, pass overlap='replace' with vintage=. If they "
    "measure the same thing, pass overlap='same'."
)


def check(**entries: Entry) -> Callable[[Check], Check]:
    """Put a function on the list of checks, and its codes into the catalogue."""

    def register(function: Check) -> Check:
        CATALOGUE.update(entries)
        CHECKS.append(function)
        return function

    return register


def _beside(values: Floats | Ints, series: Ints) -> Floats:
    """Two rows, with the value before each and the value after it in its series, or NaN."""
    is_first = is_run_start(series)
    return np.where([is_first, is_run_end(is_first)], np.nan, [previous_of(values), next_of(values)])


def _is_usual_length(days: Ints) -> Bools:
    """Whole months, or four or more whole weeks."""
    return (np.abs(days - 30.44 * np.maximum(np.rint(days / 30.44), 1)) <= 3.5) | ((days % 7 == 0) & (days >= 28))


@check(
    near_gap=warning(
        "kept",
        "no row covers the {days} day(s) before it, so they are estimated. If a date is mistyped, correct it or pass "
        "snap=3.",
    ),
    far_date=doubt(
        "kept",
        "it lies {years:.0f} years from the series' other rows. If a year is mistyped, correct it; if not, give the "
        "row a key of its own in by=.",
    ),
)
def gaps(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """Gaps of a few days between long rows; and a row or two at an end, eight times as far off as the steps nearby."""
    spans = resolved.reported
    if not ((spans.start[1:] > spans.stop[:-1]) & (spans.series[1:] == spans.series[:-1])).any():
        return
    is_first, length = spans.is_first, spans.length
    gap = (spans.start_key - previous_of(np.maximum.accumulate(spans.stop_key))) * ~is_first
    yield spans.problem(
        "near_gap", (gap > 0) & (gap <= NEAR) & (np.minimum(length, previous_of(length)) >= LONG), days=gap
    )

    after = np.flatnonzero(gap > 731)
    steps = np.append(np.diff(spans.stop, prepend=0) * ~is_first, 0)
    nearby = np.max([steps[after - 1], steps[after + 1], length[after - 1], length[after]], axis=0)
    rows_before = after - spans.series.searchsorted(spans.series[after])
    rows_after = spans.series.searchsorted(spans.series[after], side="right") - after
    is_far = (np.minimum(rows_before, rows_after) <= 2) & (rows_before != rows_after) & (gap[after] > 8 * nearby)
    yield spans.take(after - (rows_before < rows_after)).problem("far_date", is_far, years=gap[after] / 365.25)


@check(
    blank_rows=doubt(
        "kept",
        "its column has a figure only every {months} month(s), and the rows between are other columns'. If each figure "
        "covers the time since the last, give each its own dates with .stack().dropna().",
    )
)
def columns_that_take_turns(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """Evenly spaced figures, under dates that other columns brought: pivoting firms with different year ends does that.

    Beside a full column a blank is a gap, unless it is eleven months of twelve.
    """
    spans = resolved.reported
    if rows.width == 1 or not rows.by_neighbours or resolved.kind.day is not None or len(spans) == rows.values.size:
        return
    series, key, is_later = spans.series, spans.series // rows.width, ~spans.is_first
    months = np.rint((spans.stop - previous_of(spans.stop)) / 30.44).astype(int)
    is_apart = (spans.start > previous_of(spans.stop) + 7) & ((months == previous_of(months)) | ~previous_of(is_later))
    is_sparse = count_in_series(series, is_later & ~is_apart) == 0
    is_sparse &= np.bincount(rows.names.key, has_value(rows.values))[key] > np.bincount(series)[series]
    is_sparse &= (count_in_series(key, spans.meets_previous()) == 0) | ((months == 12) & (spans.length < 40))
    at = first_in_series(series, is_sparse & is_later & (months > 0))
    yield spans.take(at).problem("blank_rows", months=months[at])


@check(
    long_row=doubt(
        "kept",
        "it is {days:,} days long, and the rows beside it are {usual:,.0f} or less. If a year is mistyped, correct "
        "it; if not, give the row a key of its own in by=.",
    )
)
def long_rows(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """A year among months is usual. One that holds no more than a few of them is not, and nor is a span of years."""
    spans = resolved.reported
    length = spans.length
    if length.max() < max(6 * length.min(), 372):
        return
    usual = np.fmax(*_beside(length, spans.series))
    is_long = (length > 731) & (length > 24 * usual)
    if resolved.kind == FLOW:
        rate = np.where(spans.value < 0, np.nan, spans.value) / length
        is_long |= (
            (length > 371)
            & (length >= 4 * usual)
            & (4 * rate < np.fmin(*_beside(rate, spans.series)))
            & (~spans.overlaps_another() | (np.abs(length - 365 - usual) < 5))
        )
    yield spans.problem("long_row", is_long, days=length, usual=usual)


@check(
    overlap=doubt(
        "kept", "it overlaps {other:rows}, so the days that they share would be counted once. " + _OVERLAP_CURES
    ),
    odd_remainder=doubt(
        "kept", "subtracting a row that it overlaps leaves {days} days, which is no usual period. " + _OVERLAP_CURES
    ),
)
def unexplained_overlaps(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """Overlaps that are unlike a year and its parts, and unlike rolling years, where `overlap=` does not say."""
    if resolved.history is None or "overlap" in rows.given or resolved.kind.day is not None:
        return
    spans = resolved.spans.binding()
    length = spans.length
    if rows.vintage is not None and resolved.kind != YEAR_TO_DATE:  # a rebill is shaped like a year so far
        is_derived = (spans.start != rows.names.start[spans.row]) | (spans.stop != rows.names.stop[spans.row])
        is_odd = ~_is_usual_length(np.arange(length.max(initial=0) + 1))[length] & (length > NEAR)
        yield spans.problem("odd_remainder", is_derived & is_odd & (rows.lives is None), days=length)
    if not len(spans.overlapping()):
        return
    furthest = np.maximum.accumulate(spans.stop_key)
    other = previous_of(furthest.searchsorted(furthest))  # of the spans before each, the one that reaches furthest
    is_a_part = (spans.stop <= spans.stop[other]) & _is_usual_length(length) & _is_usual_length(length[other])
    is_first, step = spans.is_first, np.diff(spans.start, prepend=0)
    is_regular = (np.abs(np.diff(length, prepend=0)) <= NEAR) & (
        previous_of(is_first) | (np.abs(np.diff(step, prepend=0)) <= NEAR)
    )
    is_rolling = (count_in_series(spans.series, ~is_first & ~is_regular) == 0) & (
        np.bincount(spans.series)[spans.series] > 2
    )
    yield spans.problem("overlap", spans.overlaps_earlier() & ~is_a_part & ~is_rolling, other=spans.row[other])


@check(
    restated_with_other_sign=doubt(
        "kept",
        "it is {other:rows} with the sign changed, and would take its place. If it reverses that row, pass "
        "overlap='add'. If it corrects it, pass overlap='same'.",
    ),
    restated_in_other_units=doubt(
        "kept",
        "it restates {before:.15g} as {after:.15g}, and other rows have not changed with it. Put all the rows in the "
        "same units; or, if it is a true restatement, drop {other:rows}.",
    ),
    stock_split=warning(
        "kept",
        "it restates {before:.15g} as {after:.15g}, as a stock split would, and older rows have not changed with it. "
        "Put all the rows on the same basis.",
    ),
)
def odd_restatements(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """Restatements that mean a reversal, or leave a series in two units. If all its rows changed alike, all is well."""
    if resolved.history is None or rows.vintage is None:
        return
    entries, since, until, restates, stands = resolved.history
    at = np.flatnonzero(restates & (since > previous_of(until)))
    new, before = entries.take(at), entries.value[at - 1]
    problem = partial(new.problem, other=entries.row[at - 1], before=before, after=new.value)
    yield problem(
        "restated_with_other_sign", stands[at] & (new.value == -before) & (rows.given.get("overlap") != "same")
    )

    with np.errstate(all="ignore"):
        powers = np.log10(new.value / before)
        size = np.log10(np.abs(entries.value) / entries.length)
        factor = 10 ** np.abs(powers)
        lesser = np.minimum(np.abs(before), np.abs(new.value))
        in_units = stands[at] & (np.abs(powers) > 1.9) & (np.abs(powers - np.rint(powers)) < 0.05)
        to_the_cent = np.minimum(0.005 / lesser, 0.1) + 0.002
        is_split = (factor <= 51) & (np.abs(factor / np.where(factor < 1.75, 1.5, np.rint(factor)) - 1) <= to_the_cent)
    is_split &= ~new.marked("estimated")
    is_split &= (count_in_series(new.series, is_split) > 1) & (rows.given.get("overlap") != "replace")
    if not (in_units | is_split).any():
        return
    standing = pd.DataFrame({"size": size, "until": until}, entries.series)[stands & np.isfinite(size)].groupby(level=0)
    least, most = (own.reindex(new.series) for own in (standing.min(), standing.max()))
    # One row alone may be the correction of a slip. Then no row that stands is as small, or as large, as it was.
    has_old_size = np.where(powers > 0, least["size"] < size[at - 1] + 0.7, most["size"] > size[at - 1] - 0.7)
    yield problem("restated_in_other_units", in_units & has_old_size)
    yield problem("stock_split", is_split & (least["until"].to_numpy() < since[at]))


@check(
    other_year_end=doubt(
        "kept",
        "its total drops after {month} year after year, and not when a new year begins, so the year seems to end in "
        "{month}. If it does, correct year_end= or calendar=. If the drops are losses, give start= and end= in place "
        "of kind='cumulative'.",
    ),
    starts_again=doubt(
        "kept",
        "its total drops after {month} year after year, as if it started again within the year. If it does, leave out "
        "kind= and the calendar, and give the months that each row covers with months=.",
    ),
)
def other_year_ends(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """Totals for the year so far that start again in another month than their calendar's year does.

    A total that starts again drops by over a third. It takes three signs, each such a drop in the same month or a rise
    into a new year, and three more for each step that speaks against them: a profit shows one or two by chance.
    """
    if resolved.kind != YEAR_TO_DATE:
        return
    spans = resolved.reported
    series = spans.series
    before = previous_of(spans.value)
    stop_before = previous_of(spans.stop)
    follows = ~is_run_start(series) & (spans.stop - stop_before <= 190)
    falls = follows & (spans.value < before)
    drops = follows & (spans.value < 2 / 3 * before)
    same_year = follows & (spans.start == previous_of(spans.start))
    month = month_of(stop_before - 7) % 12  # a week back, since a year of weeks may end early in the next month
    drops_by_month = np.bincount(12 * series + month, drops & same_year, 12 * rows.series_count).reshape(-1, 12)
    is_due = same_year & (month == drops_by_month.argmax(axis=1)[series])
    drops_when_due = count_in_series(series, is_due & drops)
    rises = count_in_series(series, follows & ~same_year & ~falls)
    against = count_in_series(series, np.where(is_due, ~drops, falls))
    is_suspect = (
        (drops_when_due + rises >= 3 * (1 + against)) & (rises > 0) & (count_in_series(series, spans.value < 0) == 0)
    )
    is_like_the_first = drops & (spans.value > 0.6 * spans.value[spans.start_key.searchsorted(spans.start_key)])
    starts_again = (drops_when_due > 1) & (count_in_series(series, is_due & ~is_like_the_first) == 0)
    for code, holds in ("other_year_end", is_suspect), ("starts_again", starts_again & ~is_suspect):
        at = first_in_series(series, is_due & drops & holds)
        yield spans.take(at - 1).problem(code, month=np.char.title(MONTH_NAMES)[month[at]])


@check(
    needs_true_up=doubt(
        "kept",
        "it is {value:.15g}, just after an estimate, so it seems to put that right. If so, pass true_up=True, which "
        "joins the two.",
    )
)
def corrected_estimates(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """An actual that is below 0 only after estimates."""
    spans = resolved.spans
    if resolved.kind == FLOW and spans.estimated is not None and not rows.given["true_up"]:
        corrects = (spans.value < 0) & ~spans.estimated & previous_of(spans.estimated) & spans.meets_previous()
        has_losses = count_in_series(spans.series, (spans.value < 0) & ~corrects) > 0
        yield spans.problem("needs_true_up", corrects & ~has_losses, value=spans.value)


@check(
    year_among_parts=doubt(
        "kept",
        "it is read as the {days} days since the row before, but beside the earlier rows {value:.15g} looks like a "
        "whole year's figure. Say which days each row covers with months=, or with both start= and end=.",
    )
)
def years_among_parts(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """Among last days alone: the first estimate, or the last row before whole years, if it is as large as a year."""
    spans = resolved.reported
    if resolved.kind != FLOW or not rows.by_neighbours or rows.given.keys() & {"start", "calendar", "year_end"}:
        return
    is_first = spans.is_first
    is_candidate = next_of(~is_first & (spans.length >= 364))
    if spans.estimated is not None:
        is_candidate |= ~is_first & spans.estimated & ~previous_of(spans.estimated)
    own = spans.take(is_candidate & (spans.length <= 280))
    # Each is compared with the earlier rows of the year that would end with it.
    first = spans.start_key.searchsorted(panel_key(own.series, own.stop - 371))
    candidate, earlier = concatenated_ranges(first, np.maximum(spans.start_key.searchsorted(own.start_key) - first, 0))
    days, amount = (np.bincount(candidate, each[earlier], len(own)) for each in (spans.length, spans.value))
    # At their rate, a year's figure holds the rest of the year, and is nearer by ratio to a year than to its own days.
    least = np.abs(amount) / np.maximum(days, 1) * np.maximum(365 - own.length, np.sqrt(365 * own.length))
    is_large = (own.value * np.sign(amount) > least) & (days >= (365 - own.length) / 2)
    yield own.problem("year_among_parts", is_large, days=own.length, value=own.value)


@check(
    old_denominator=doubt(
        "kept",
        "it is a ratio to {old:.12g}, and a later row makes that {new:.12g}. Its numerator would be kept, so the ratio "
        "would change. To keep the ratio, give it again beside that row.",
    )
)
def doubtful_ratios(resolved: Resolved, rows: Rows) -> Iterator[Problem]:
    """Ratios whose denominator has since changed by over 5%."""
    spans = resolved.reported
    if (
        rows.ratios is not None
        and (rows.vintage is not None or rows.estimated is not None)
        and rows.given.get("overlap") != "add"
    ):
        days = pd.DataFrame({"series": spans.series, "start": spans.start, "stop": spans.stop})
        theirs = days.assign(
            series=days["series"].map(pd.Series(rows.ratios.denominator, rows.ratios.series)).fillna(-1).astype(int)
        )
        new = theirs.merge(days.assign(value=spans.value).drop_duplicates(list(days)), "left")["value"].to_numpy()
        old = rows.ratios.factor[spans.row, spans.series % rows.width]
        is_own = spans.start == rows.names.start[spans.row]  # and not joined to an estimate
        yield spans.problem("old_denominator", is_own & (np.abs(new - old) > 0.05 * np.abs(old)), old=old, new=new)
