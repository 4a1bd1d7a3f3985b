"""The seasonal autoregression of Cholette and Chhab (1988, section 4.1), for given coefficients."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.constraints.forecasts.past import Past, reversed_in_time
from pdcal.constraints.forecasts.rule import Rule
from pdcal.core.arrays import Bools, Floats, Ints, concatenated_ranges, find, is_run_end, is_run_start
from pdcal.core.ranges import Ranges, covered_length
from pdcal.core.totals import Totals
from pdcal.solver.knots import solve_on_knots

_MOST_YEARS_BACK = 5


@dataclass(frozen=True)
class SeasonalRule(Rule):
    """Eq. 4.2 and 4.3. Each coefficient has an entry for each series, which is NaN if it gets no forecast."""

    phi: Floats
    seasonal_phi: Floats
    steps: int = 1

    def _next(self, past: Past) -> Totals:
        last = past.last
        last = last[~np.isnan(self.phi + self.seasonal_phi)[past.spans.series[last]]]
        before, matched, years = _counterparts(past, last)
        found = self._repeat(past, last[matched], before[matched], years[matched])
        bundles = bundled(past, past.spans.series[last[~matched]])
        if len(bundles.spans):
            before, matched = bundles.a_year_before(bundles.last)
            found = found.join(
                self._repeat(bundles, bundles.last[matched], before[matched], years=np.ones(matched.sum()))
            )
        return found

    def _repeat(self, past: Past, last: Ints, before: Ints, years: Floats) -> Totals:
        spans = past.spans
        new = past.following(last, before + 1, spans.stop[last] - spans.stop[before])
        last_size, new_size = size_of(past, spans.take(last)), size_of(past, new)
        latest, earlier = past.rate(last) * last_size, past.rate(before) * last_size
        following = past.rate(before + 1) * new_size
        phi, seasonal_phi = self.phi[new.series, np.newaxis], self.seasonal_phi[new.series, np.newaxis]
        value = phi * latest + seasonal_phi ** years[:, np.newaxis] * (following - phi * earlier)
        # Where differences would take a positive series to 0 or below, repeat last year's ratio instead.
        by_ratio = following * np.divide(latest, earlier, out=np.zeros_like(latest), where=earlier > 0)
        value = np.where((value <= 0) & (np.minimum(np.minimum(latest, earlier), following) >= 0), by_ratio, value)
        return replace(new, values=value / new_size * past.pattern_total(new))


def _counterparts(past: Past, last: Ints) -> tuple[Ints, Bools, Floats]:
    """`Past.a_year_before`, and how many years back. If last year lacks that span or the next, an earlier serves."""
    spans, years = past.spans, np.ones(len(last))
    usual_gap = np.maximum(spans.start[last] - spans.stop[last - 1], 0)

    def has_next(before: Ints) -> Bools:
        gap = spans.start[np.minimum(before + 1, last)] - spans.stop[before]
        return gap <= usual_gap + (spans.length[last] + usual_gap) / 2

    before, matched = past.a_year_before(last)
    middle = (spans.start[last] + spans.stop[last]) // 2 - round(past.cells_per_year)
    is_gap = covered_length(spans, Ranges(spans.series[last], middle, middle + 1)) == 0
    is_gap &= (spans.length[last] > 1) | (past.cells_per_year <= 12)  # levels on single days have gaps by nature
    is_lacking = np.where(matched, ~has_next(before), is_gap)
    for back in range(2, _MOST_YEARS_BACK + 1 if is_lacking.any() else 0):
        earlier, serves = past.a_year_before(last, back)
        serves &= is_lacking & has_next(earlier)
        before[serves], matched[serves], years[serves], is_lacking[serves] = earlier[serves], True, back, False
    return before, matched, years


def size_of(past: Past, spans: Ranges) -> Ints:
    """What turns a rate into the equation's y.

    Without a pattern the paper's totals are used, as if a 53rd week had not lengthened one of a pair.
    """
    return np.where(past.is_flat[spans.series], spans.length, 1)[:, np.newaxis]


def bundled(past: Past, series: Ints, whole: bool = False) -> Past:
    """Some series as even bundles: four weeks long, or one step of a coarser grid.

    They cover the last year and a bit, or with `whole` as much of the series as they can.
    """
    size = max(round(28 * past.cells_per_year / DAY.per_year), 1)
    count = round(past.cells_per_year / size) + 1
    observed = past.spans.observed_range()
    observed = observed.take(find(series, observed.series)[1] & (observed.length >= count * size))
    if not len(observed):
        return replace(past, spans=past.spans.take(slice(0)))
    rows = past.spans.take(find(observed.series, past.spans.series)[1])
    last_row = rows.row[is_run_end(is_run_start(rows.series))]

    # The solver works in real time, and wants a range for every series number.
    rows = reversed_in_time(rows) if past.backward else rows
    real = past.in_real_time(observed)
    start, stop = np.zeros((2, int(observed.series[-1]) + 1), dtype=np.int64)
    start[real.series], stop[real.series] = real.start, real.stop
    path = solve_on_knots(rows, rows.values, None, past.weights, Ranges(np.arange(len(start)), start, stop))

    counts = observed.length // size if whole else np.full(len(observed), count)
    owner, number = concatenated_ranges(-counts, counts)
    first = observed.stop[owner] + number * size
    bundles = Ranges(observed.series[owner], first, first + size)
    spans = Totals(bundles.series, bundles.start, bundles.stop, path.sums(past.in_real_time(bundles)), last_row[owner])
    return replace(past, spans=spans.take(past.pattern_total(spans)[:, 0] > 0))
