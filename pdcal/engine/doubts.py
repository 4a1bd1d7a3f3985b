"""What is doubtful in a fit's estimates, whatever its model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdcal.core.arrays import Floats, divide, greatest, is_run_end, is_run_start, mask_of
from pdcal.core.problems import Problem, flagged
from pdcal.core.ranges import FAR, Ranges, covered_length
from pdcal.core.spans import Spans
from pdcal.engine.fit import Fit
from pdcal.models.base import ModelData
from pdcal.solver.determined import determined
from pdcal.solver.weights import FLAT

_WEEK = 7
_CATCH_UP = 0.05
"""By how much the ratio of a year's last steps may differ from the year's own."""


def doubts(fit: Fit) -> Iterator[Problem]:
    batch, settings, data = fit.batch, fit.batch.settings, fit.data
    yield from fit.problems
    if settings.incomplete == "drop" and settings.min_coverage == 0.9 and fit.kind.adds_up:  # the defaults
        yield from _made_up_days(fit)
    if settings.incomplete == "extrapolate" and data.weights is not FLAT:
        yield _carried_catch_up(data)
    if settings.incomplete in ("estimate", "extrapolate") and fit.bounded.any():
        # An uncovered period that the bound brings to 0 would look like a reported 0, unless it is closed anyway.
        pieces = fit.periods.pieces
        is_zero = (
            (fit.own_totals == 0)
            & (covered_length(fit.spans.union(), pieces) < pieces.length)
            & (data.weights.total(pieces) != 0)
        )
        yield flagged("estimated_as_zero", mask_of(pieces.series[is_zero], len(batch)) & fit.bounded)
    if data.weights.has_negatives and batch.method.plan.pattern_power and batch.leaders is None:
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
    plan, data = fit.batch.method.plan, fit.data
    if not plan.window or plan.links:
        return None
    # The values come from the resolved spans, so that what a conflict changed is not counted as a miss.
    known, value = determined(data.spans, data.reported.binding())
    rows = data.reported.binding().take(known)
    miss = fit.path.mean(rows) - value
    miss[np.abs(miss) <= 1e-9 * greatest(np.abs(data.spans.value), data.spans.series, len(data))[rows.series]] = 0.0
    unit = data.unit[rows.series] / (1 if fit.kind.adds_up else rows.length)
    return replace(rows, value=value * unit), miss * unit


def _made_up_days(fit: Fit) -> Iterator[Problem]:
    """Periods that are filled up from a lone span, or from one over a week shorter than those between its series' ends.

    A regular series that covers nine tenths of its first year may well go on before it. A grant that starts on
    20 January does not, and estimating its whole year would add to it.
    """
    spans, is_first = fit.batch.resolved.spans, is_run_start(fit.batch.resolved.spans.series)
    length, is_last = spans.length, is_run_end(is_first)
    if np.ptp(length) <= _WEEK and not (is_first & is_last).any():
        return
    firsts, lasts, lives = is_first.nonzero()[0], is_last.nonzero()[0], fit.batch.lives
    inner = np.minimum.reduceat(np.where(is_first | is_last, FAR, length), firsts)
    days = Ranges(fit.periods.series, *fit.batch.target.days(fit.periods.number))
    observed = spans.observed_range()
    wanted = observed.widened(days.within(lives) if lives else days)
    for at, other, beyond in (
        (firsts, lasts, observed.start - wanted.start),
        (lasts, firsts, wanted.stop - observed.stop),
    ):
        usual = np.where(lasts - firsts == 1, length[other], inner)
        yield spans.take(at).problem("days_made_up", (length[at] + _WEEK < usual) & (beyond > _WEEK), days=beyond)


def _carried_catch_up(data: ModelData) -> Problem:
    """Each series' last row, where frozen single steps within it leave the rest of it a ratio far from its own."""
    rows, count = data.reported, len(data)
    rest = data.spans.take(is_run_end(is_run_start(data.spans.series))).take(rows.series)
    follows_frozen = mask_of(rows.series[(rows.length == 1) & (rows.stop == rest.start)], count)
    follows_frozen &= ~mask_of(rows.series[(rows.stop == rest.stop) & (rows.start == rest.start)], count)
    whole, left = (divide(own.value, data.weights.total(own).clip(0), np.nan) for own in (rows, rest))
    holds_rest = (rows.stop == rest.stop) & (rows.start < rest.start) & (data.solved.stop[rows.series] > rest.stop)
    is_far = np.abs(left - whole) > _CATCH_UP * np.abs(whole)
    return rows.problem(
        "catch_up_carried_on", holds_rest & follows_frozen[rows.series] & is_far, whole=whole, rest=left
    )
