"""What is doubtful in a fit's estimates, whatever its model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdcal.calendars.days import WEEK, is_first_of_month
from pdcal.calendars.periods import LONG
from pdcal.core.arrays import Bools, Floats, divide, greatest, next_of, previous_of
from pdcal.core.problems import Problem, flagged
from pdcal.core.ranges import Ranges
from pdcal.core.spans import Spans
from pdcal.engine.fit import Fit
from pdcal.models.base import ModelData
from pdcal.solver.determined import determined
from pdcal.solver.weights import FLAT

_CATCH_UP = 0.05
"""By how much the ratio of a year's last steps may differ from the year's own."""


def doubts(fit: Fit) -> Iterator[Problem]:
    batch, settings, data = fit.batch, fit.batch.settings, fit.data
    yield from fit.problems
    if settings.incomplete != "partial" and settings.min_coverage == 0.9 and fit.kind.adds_up:
        yield from _made_up_days(fit)
    if (has_indicator := batch.has_indicator).any():
        yield _last_benchmarks(data, has_indicator)
    if settings.incomplete == "extrapolate" and data.weights is not FLAT:
        yield _carried_catch_up(data)
    if settings.incomplete in ("estimate", "extrapolate") and fit.bounded.any():
        # An uncovered period that the bound brings to 0 would look like a reported 0, unless it is closed anyway.
        pieces = fit.periods.pieces
        is_zero = (fit.own_totals == 0) & ~fit.spans.covers(pieces) & (data.weights.total(pieces) != 0)
        yield flagged("estimated_as_zero", pieces.any_by_series(is_zero, len(batch)) & fit.bounded)
    if data.weights.has_negatives and batch.plan.pattern_power and batch.leaders is None:
        # No result is in proportion to such a pattern. Even a named method may surprise, if the bound bends it.
        series, cell = fit.solved.cells()
        changes_sign = data.has_negative_weights() & (np.bincount(series, data.weights.at(series, cell) > 0) > 0)
        yield flagged("pattern_changes_sign", changes_sign & (fit.bounded | (batch.method.name == "auto")))
    if misses := window_misses(fit):
        rows, miss = misses
        amounts = [f"{own:+,.0f}" if 1e3 <= abs(own) < 1e15 else f"{own:+.3g}" for own in miss]
        shares = [
            f" ({100 * own / abs(value):+.2g}%)" if value else "" for own, value in zip(miss, rows.value, strict=True)
        ]
        yield rows.problem("missed_by_windows", miss != 0, miss=np.char.add(amounts, shares) if len(rows) else miss)


def window_misses(fit: Fit) -> tuple[Spans, Floats] | None:
    """For unlinked windows: the binding rows, and by how much the estimates miss each, in the user's kind."""
    plan, data = fit.batch.plan, fit.data
    if not plan.window or plan.links:
        return None
    # The values come from the resolved spans, so that what a conflict changed is not counted as a miss.
    rows = data.reported.binding()
    known, value = determined(data.spans, rows)
    rows = rows.take(known)
    miss = fit.path.mean(rows) - value
    miss[np.abs(miss) <= 1e-9 * greatest(np.abs(data.spans.value), data.spans.series, len(data))[rows.series]] = 0.0
    unit = data.unit[rows.series] / (1 if fit.kind.adds_up else rows.length)
    return replace(rows, value=value * unit), miss * unit


def _made_up_days(fit: Fit) -> Iterator[Problem]:
    """Periods that are filled up from a lone span, or from a first or last one that is shorter than the next.

    A series of whole fiscal years may well go on before its first. A grant that starts on 20 January does not, nor a
    firm whose first year is short, and estimating their whole year would add to it. A meter's odd bill is only noted.
    """
    batch, by_default = fit.batch, fit.batch.settings.incomplete == "drop"
    spans, lives = batch.resolved.spans, batch.lives
    firsts, length = spans.firsts, spans.length
    lasts = next_of(firsts, len(spans)) - 1
    is_lone = firsts == lasts
    if length.max() - length.min() <= WEEK and not is_lone.any():
        return
    days = Ranges(fit.periods.series, *batch.target.days(fit.periods.number))
    observed = spans.observed_range()
    wanted = observed.widened(days.within(lives) if lives else days)
    before = observed.start - wanted.start
    after = wanted.stop - observed.stop
    first = spans.take(firsts)
    last = spans.take(lasts)
    second = length[np.minimum(firsts + 1, lasts)]
    opens_short = first.length + WEEK < second
    ends_short = last.length + WEEK < length[np.maximum(lasts - 1, firsts)]
    # What follows is a year, or else two halves or two calendar quarters.
    following = np.rint(np.array([second, length[np.minimum(firsts + 2, lasts)] * (lasts > firsts + 1)]) / 30.44)
    is_fiscal = (following == 6).all(axis=0) | ((following == 3).all(axis=0) & is_first_of_month(first.stop))
    is_fiscal |= (following[0] == 12) & np.isin(following[1], (0, 12))
    is_doubtful = opens_short & is_fiscal & (before > WEEK)
    yield first.problem("may_begin_here", is_doubtful, days=before, cure="")
    if by_default:
        is_odd = is_lone & (np.abs(first.length - 367) > 4) & (before + after > WEEK)
        yield first.problem(
            "may_begin_here", is_odd, days=before + after, cure="To estimate them, pass incomplete='estimate'."
        )
        yield first.problem("days_made_up", opens_short & ~is_doubtful & (before > WEEK), days=before)
        yield last.problem("days_made_up", ends_short & (after > WEEK), days=after)
    elif "overlap" not in batch.rows.given:
        is_fee = (last.value == 0) & (last.length < LONG) & ends_short & (after > 0) & (spans.value[lasts - 1] != 0)
        yield last.problem("fee_or_bill", is_fee & np.nan_to_num(batch.rows.values[last.row]).any(axis=1))


def _last_benchmarks(data: ModelData, has_indicator: Bools) -> Problem:
    """Those that move the ratio to the indicator by a quarter, where those before hardly moved it."""
    spans = data.spans
    ratios = divide(spans.value, data.weights.total(spans), np.nan)
    change = divide(ratios, previous_of(ratios), np.nan) - 1
    is_earlier = ~spans.is_first & ~spans.is_last
    usual = greatest(np.nan_to_num(np.abs(change), nan=1) * is_earlier, spans.series, len(data))[spans.series]
    stands_out = spans.is_last & previous_of(is_earlier) & (np.abs(change) > 0.25) & (usual < 0.08)
    is_long = spans.length > 0.2 * data.grid.per_year
    return spans.problem("last_benchmark_differs", stands_out & is_long & has_indicator[spans.series], change=change)


def _carried_catch_up(data: ModelData) -> Problem:
    """Each series' last row, where frozen single steps within it leave the rest of it a ratio far from its own."""
    rows, count = data.reported, len(data)
    rest = data.spans.take(data.spans.is_last).take(rows.series)
    ends_with_rest = rows.stop == rest.stop
    follows_frozen = rows.any_by_series((rows.length == 1) & (rows.stop == rest.start), count)
    follows_frozen &= ~rows.any_by_series(ends_with_rest & (rows.start == rest.start), count)
    whole, left = (divide(own.value, data.weights.total(own).clip(0), np.nan) for own in (rows, rest))
    holds_rest = ends_with_rest & (rows.start < rest.start) & (data.solved.stop[rows.series] > rest.stop)
    is_far = np.abs(left - whole) > _CATCH_UP * np.abs(whole)
    return rows.problem(
        "catch_up_carried_on", holds_rest & follows_frozen[rows.series] & is_far, whole=whole, rest=left
    )
