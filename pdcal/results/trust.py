"""How far each estimate can be trusted: what it rests on, its errors, and `table()`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pdcal.core.arguments import require_number
from pdcal.core.arrays import Bools, Floats, Ints, divide, is_run_end, is_run_start, mask_of, runs
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import MEAN
from pdcal.core.limits import TABLE_ROWS
from pdcal.core.ranges import FAR, covered_length, interpolate, joined_ranges, touching, widen
from pdcal.core.spans import Spans
from pdcal.engine.batch import Batch
from pdcal.engine.conversion import Conversion
from pdcal.engine.fit import Fit
from pdcal.models.base import Posterior
from pdcal.results.labels import days_as_columns, long_labels
from pdcal.solver.determined import determined, follow_from
from pdcal.solver.sums import Sums

STATUSES = ["exact", "interpolated", "extrapolated", "estimated"]
EXACT, INTERPOLATED, EXTRAPOLATED, ESTIMATED = np.arange(4, dtype=np.int8)
_MOST_PARTS = 12


class Evidence(NamedTuple):
    """A flag for each of some sums."""

    exact: Bools
    """Actuals determine it."""
    estimated: Bools
    """Rows determine it, but some are estimates."""
    unknown_error: Bools
    """The model cannot say how wrong it may be: it is determined and yet not exact, or is a ratio."""


def evidence_for(fit: Fit, wanted: Sums) -> Evidence:
    spans, pieces, is_ratio = fit.spans, wanted.pieces, fit.batch.denominators is not None
    if fit.kind.is_peak:  # it is known if spans cover its period and the largest lies inside
        piece, span = touching(pieces, spans)
        owner = wanted.owner_of(piece)
        is_inside = (spans.start[span] >= pieces.start[piece]) & (spans.stop[span] <= pieces.stop[piece])
        is_known = mask_of(owner[is_inside & (spans.value[span] == fit.values(wanted)[owner])], len(wanted))
        is_known &= wanted.gather(~spans.covers(pieces)) == 0
        has_estimate = mask_of(owner[spans.marked("estimated")[span]], len(wanted))
        return Evidence(is_known & ~has_estimate, is_known & has_estimate, ~is_known | has_estimate)
    rows = spans if fit.batch.is_added else fit.cells.reported
    is_determined = by_actuals = exact = follow_from(spans, pieces)
    if rows.estimated is not None:
        by_actuals = exact = is_determined & follow_from(rows.take(~rows.estimated), pieces)
    if rows is not spans and fit.batch.rows.vintage is not None and fit.batch.settings.conflicts is None:
        known, totals = determined(spans, rows)
        is_moved = mask_of(known[~np.isclose(totals, rows.value[known])], len(rows))  # to share a restatement
        exact = exact & (follow_from(rows.take(~is_moved), pieces) | ~np.isin(pieces.series, rows.series[is_moved]))
    if fit.kind == MEAN and rows is not spans and not is_ratio:
        # A year's margin less three quarters' is not the fourth's, and no table says how its means were weighted.
        exact = exact & (
            pieces.is_among(rows.binding()) | follow_from(spans.take(spans.is_among(rows.binding())), pieces)
        )
    exact, is_determined, by_actuals = (wanted.gather(~flags) == 0 for flags in (exact, is_determined, by_actuals))
    return Evidence(exact, is_determined & ~by_actuals, (is_determined | is_ratio) & ~exact)


def shortest_over_segments(spans: Spans, ties: Bools | None = None) -> Ints:
    """For each of the spans' `segments`, the shortest span that covers it. In a tie, one that is not marked."""
    span, segment, _ = spans.intersect(spans.segments())
    order = np.lexsort((span if ties is None else ties[span], spans.length[span], segment))
    return span[order[is_run_start(segment[order])]]


def estimated_shares(fit: Fit) -> Floats:
    """For each period, the share that comes from estimates: by size for a flow, and otherwise by time.

    Each day goes with the shortest span that covers it, or else the nearest. A stock leans on the levels either side.
    """
    periods, spans, count = fit.periods, fit.spans, len(fit.periods)
    if fit.batch.rows.estimated is None:
        return np.zeros(count)
    segments, is_estimate = spans.segments(), spans.marked("estimated")
    is_estimate = is_estimate[shortest_over_segments(spans, is_estimate)]
    if fit.kind.day:
        shares = interpolate(1.0 * segments.start_key, is_estimate, periods.pieces.series, periods.pieces.start)
    else:
        piece, tile, parts = periods.pieces.intersect(widen(segments, fit.solved))
        total = partial(np.bincount, periods.owner_of(piece), minlength=count)
        shares = np.zeros(count)
        for sizes in [parts.length, np.abs(fit.totals(parts))][
            : 1 + (fit.kind.adds_up and fit.batch.denominators is None)
        ]:
            shares = divide(total(sizes * is_estimate[tile]), total(sizes), shares)
    return np.maximum(shares, share_moved_by_estimates(fit, periods)) * ~evidence_for(fit, periods).exact


def share_moved_by_estimates(fit: Fit, periods: Sums) -> Floats:
    """For each period, the share of its cells that raking moved to meet another series' estimate."""
    moved = joined_ranges(own.take(own.marked("estimated")) for own in fit.fits.moves).of_series(fit.batch.series)
    return divide(periods.gather(covered_length(moved, periods.pieces)), periods.gather(periods.pieces.length))


def _distance(fit: Fit, centre: Posterior, wanted: Sums) -> Floats:
    """From the centre of the errors to the estimates, where that is another model's."""
    if centre is fit.unconstrained or not len(wanted.pieces):
        return np.zeros(len(wanted))
    return wanted.gather(fit.path.mean(wanted.pieces) - centre.mean(wanted.pieces))


def _leaders(fit: Fit, wanted: Sums) -> Iterator[tuple[Fit, Bools, Sums, Floats]]:
    """A cost is no surer than the use behind it. This gives `Fits.each` for the columns that some sums follow, and how
    far each sum moves for a unit of its leader's.
    """
    batch, data = fit.batch, fit.data
    if batch.leaders is None or batch.settings.leaders[batch.column] is None or not len(wanted):
        return
    price = np.ones(len(wanted))
    if batch.method.plan.pattern_power:  # otherwise the pattern is added as it is
        average = divide(
            *(np.bincount(data.spans.series, own) for own in (data.spans.value, data.weights.total(data.spans)))
        )
        paid, used = (wanted.gather(own(wanted.pieces)) for own in (fit.path.mean, data.weights.total))
        price = divide(paid, used, average[wanted.series]) * (data.unit / data.pattern_unit)[wanted.series]
    price /= fit.divisors(wanted)
    for leader, chosen, own in fit.fits.each(
        Sums(batch.leaders[wanted.series], wanted.pieces.renumbered(batch.leaders), wanted.owner)
    ):
        yield leader, chosen, own, price[chosen] * leader.divisors(own)


def _moved(fit: Fit, wanted: Sums) -> Floats:
    return fit.values(wanted) - fit.values(wanted, moves=0) if fit.fits.moves else np.zeros(len(wanted))


def _rates_and_timing(fit: Fit, wanted: Sums) -> tuple[Floats, Floats]:
    """Each sum's mean rate; and its error from not knowing when its amounts fell, and so at which rates.

    That adds up the errors of a few parts, each times its rate's distance from the mean.
    """
    pieces = wanted.pieces
    rate = divide(wanted.gather(fit.rates(pieces) * pieces.length), wanted.gather(1.0 * pieces.length))
    piece, parts = fit.at_one_rate(pieces)
    share = (np.arange(len(piece)) - piece.searchsorted(piece)) / np.bincount(piece)[piece]
    opens = is_run_start(np.floor((piece + share) * _MOST_PARTS + 1e-6))
    owner = wanted.owner_of(piece[opens])
    parts = replace(parts.take(opens), stop=parts.stop[is_run_end(opens)])
    distance = fit.rates(parts) - rate[owner]
    differs = np.abs(distance) > 1e-9 * np.abs(rate[owner])
    own = Sums(parts.series, parts).take(differs)
    errors = _own_uncertainty(fit, own, fit.values(own), 0.5)[0][0] * fit.divisors(own) * distance[differs]
    return rate, np.sqrt(np.bincount(owner[differs], errors**2, len(wanted))) / np.abs(fit.divisors(wanted))


def uncertainty(fit: Fit, wanted: Sums, estimates: Floats, level: float) -> tuple[Floats, Evidence]:
    """Rows with the standard errors of some `estimates`, and the lower and upper ends of their intervals."""
    if fit.batch.rates is None:
        return _own_uncertainty(fit, wanted, estimates, level)
    (rate, timing), own = _rates_and_timing(fit, wanted), fit.values(wanted)
    (std, *ends), evidence = _own_uncertainty(fit, wanted, own, level)
    below, above = np.hypot(np.sort(rate * (ends - own), axis=0), timing * special.ndtri((1 + level) / 2))
    found = np.array([np.hypot(rate * std, timing), estimates - below, estimates + above])
    return found, evidence._replace(exact=evidence.exact & (timing == 0))


def _own_uncertainty(fit: Fit, wanted: Sums, estimates: Floats, level: float) -> tuple[Floats, Evidence]:
    """The same before `multiply_by=`."""
    evidence, found = evidence_for(fit, wanted), np.zeros((3, len(wanted)))
    is_modelled = ~evidence.exact & ~evidence.unknown_error
    if is_modelled.any():
        own = wanted.take(is_modelled)
        centre, *others = fit.unconstrained.error_models()
        errors = centre.errors(own)
        added = [_distance(fit, centre, own), *(np.nan_to_num(other.errors(own).std) for other in others)]
        errors = replace(errors, std=reduce(np.hypot, [errors.std, *filter(np.any, added)]))
        spread = np.array([errors.std, errors.quantile((1 - level) / 2), errors.quantile((1 + level) / 2)])
        # In a series that keeps to one side of 0, a period within spans of 0 must be 0 too.
        if zeros := fit.spans.take((fit.spans.value == 0) & fit.spans.binds & fit.bounded[fit.spans.series]):
            spread[:, own.gather(~zeros.covers(own.pieces)) == 0] = 0.0
        spread *= fit.data.unit[own.series] / fit.divisors(own)
        for leader, chosen, theirs, price in _leaders(fit, own):  # the errors in use and in price are independent
            use = leader.values(theirs)
            std, *ends = _own_uncertainty(leader, theirs, use, level)[0]
            spread[:, chosen] = np.hypot(spread[:, chosen], [price * std, *np.sort(price * (ends - use), axis=0)])
            spread[1, chosen] *= -1
        found[:, is_modelled] = spread
    found[:, evidence.unknown_error] = np.nan
    moved = _moved(fit, wanted)  # the method's errors are around its own estimate, which may be the better
    std = np.hypot(found[0], moved)
    lower = estimates + found[1] - moved.clip(0)
    upper = estimates + found[2] - moved.clip(max=0)
    sign = fit.sign[wanted.series] * (fit.batch.denominators is None)
    return np.array(
        [std, np.where((lower < 0) & (sign > 0), 0, lower), np.where((upper > 0) & (sign < 0), 0, upper)]
    ), evidence


def covariance_of(fit: Fit, wanted: Sums) -> Floats:
    """For a fit of one series. It allows for all that the standard errors do."""
    if fit.batch.rates is None:
        return _own_covariance(fit, wanted)
    rate, timing = _rates_and_timing(fit, wanted)
    return _own_covariance(fit, wanted) * np.outer(rate, rate) + np.diag(timing**2)


def _own_covariance(fit: Fit, wanted: Sums) -> Floats:
    centre, *others = fit.unconstrained.error_models()
    distance, moved = _distance(fit, centre, wanted), _moved(fit, wanted)
    found = sum(
        (np.nan_to_num(other.covariance(wanted)) for other in others),
        centre.covariance(wanted) + np.outer(distance, distance),
    )
    scale = np.ones(len(wanted)) * fit.data.unit / fit.divisors(wanted)
    with np.errstate(over="ignore"):  # a square that no float can hold is infinite
        found = (found * scale).T * scale + np.outer(moved, moved)
    for leader, _, theirs, price in _leaders(fit, wanted):
        found += _own_covariance(leader, theirs) * np.outer(price, price)
    exact, _, unknown = evidence_for(fit, wanted)
    found[np.logical_or.outer(unknown, unknown)] = np.nan
    found[np.logical_or.outer(exact, exact)] = 0.0
    return found


def coverage(batch: Batch, series: Ints, number: Ints) -> tuple[Floats, Ints, Bools]:
    """For some periods: the share of their days that spans cover, the status that this gives, and whether they have no
    figure, as outside a series' life only a flow has.
    """
    kind, lives = batch.resolved.kind, batch.lives
    days = batch.days_of(series, number)
    is_blank = np.zeros(len(days), dtype=bool)
    if lives and (not kind.adds_up or batch.denominators is not None):
        is_blank = days.within(lives).length == 0
    share = covered_length(batch.cover(), days) / days.length * ~is_blank
    # Under "partial", the uncovered days are no part of the estimate.
    return (
        share,
        np.where(share == 0 if batch.settings.incomplete == "partial" else share < 1, EXTRAPOLATED, INTERPOLATED),
        is_blank,
    )


def statuses(fit: Fit, evidence: Evidence) -> Ints:
    _, status, is_blank = coverage(fit.batch, fit.periods.series, fit.periods.number)
    return np.select([is_blank, evidence.exact, evidence.estimated], [status, EXACT, ESTIMATED], status)


def read_level(level: float) -> float:
    return require_number("level", level, 1e-9, 1 - 1e-15, "It is a probability, such as 0.9.")


def estimates_table(conversion: Conversion, level: float) -> pd.DataFrame:
    """Each column is made once and filled in place, since the largest table leaves no room for a copy."""
    output, settings, size = conversion.output, conversion.settings, conversion.output.values.size
    if size > TABLE_ROWS:
        raise CalendarizeError(
            f"table() would have {size:,} rows, and the limit is {TABLE_ROWS:,}. Use .estimates, choose a coarser "
            "target, or fit the series in batches.",
            "limit",
        )
    numbers, estimate = output.numbers(), output.values[output.long_order()]
    present = numbers.nonempty()
    earliest = present.start.min(initial=FAR)
    days = days_as_columns(*settings.target.days(np.arange(earliest, present.stop.max(initial=earliest))))
    sides = {name: own.array[runs(present.start - earliest, present.length)] for name, own in days.items()}
    shift, is_moved = numbers.shifts(), settings.linking or any(settings.round_to) or conversion.fits.moves
    spread = np.full((3, size), np.nan)
    filled = np.full(size, np.nan)
    covered, shares = np.zeros((2, size))
    status = np.full(size, EXTRAPOLATED)
    moved = {"moved": np.full(size, np.nan)} if is_moved else {}
    for fit in conversion.fits.of():
        series, periods = fit.batch.series, fit.periods
        own, number = numbers.take(series).cells()  # a period that got no estimate has a coverage too
        every = shift[series[own]] + number
        at = shift[series[periods.series]] + periods.number
        covered[every], status[every], is_blank = coverage(fit.batch, own, number)
        spread[:, at], evidence = uncertainty(fit, periods, estimate[at], level)
        spread[:, every[is_blank]] = np.nan
        status[at] = statuses(fit, evidence)
        shares[at] = estimated_shares(fit)
        filled[at] = fit.filled(periods)
        if moved:
            moved["moved"][at] = estimate[at] - fit.results(periods, moves=0)
    columns = {
        "estimate": estimate,
        **dict(zip(("std_error", "lower", "upper"), spread, strict=True)),
        "coverage": covered,
        "status": pd.Categorical.from_codes(status, STATUSES[: 3 + (conversion.rows.estimated is not None)]),  # type: ignore[call-overload]
        **sides,
        "estimated_share": shares,
        "filled": filled,
    }
    return pd.DataFrame(columns | moved, long_labels(conversion), copy=False)
