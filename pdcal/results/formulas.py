"""Each estimate as a spreadsheet's formula in the user's rows: their weights times their values, and a constant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Bools, Floats
from pdcal.engine.conversion import Conversion
from pdcal.engine.fit import Fit
from pdcal.engine.options import Method
from pdcal.forecasts.forecast import Forecast
from pdcal.results.weights import responses

_LONGEST_FORMULA = 8_000
"""Excel allows 8,192 characters."""
_MOST_SPANS, _MOST_UNLESS_LINEAR = 4_000, 30
"""Each weight takes a solve of its series."""


def _to_weigh(conversion: Conversion, is_approximate: Bools) -> Iterator[Fit]:
    """The fits whose weights are wanted. Plain smoothing's stand in where they would be slow, and not exact."""
    for fit in conversion.fits.of():
        batch, is_live = fit.batch, fit.spans.counts() <= _MOST_SPANS
        is_approximate[batch.series] |= ~fit.is_linear | ~is_live | (batch.leaders is not None)
        is_slow = (~fit.is_linear & (fit.spans.counts() > _MOST_UNLESS_LINEAR)) | (fit.bounded & (batch.grid == DAY))
        is_slow &= is_live & (not fit.kind.is_peak)
        is_own = is_live & ~is_slow
        yield from [fit] if is_own.all() else conversion.fits.of(batch.series[is_own])
        if is_slow.any():
            plain = replace(batch, method=Method.of("proportional"), forecast=Forecast(), nonnegative=False)
            yield Fit(plain.where(is_slow), fit.fits)


def formulas(conversion: Conversion, estimates: Floats, column: str) -> tuple[dict[int, str], Bools]:
    """By their places among the `estimates` of `table()`; and the series that they follow only approximately.

    `column` is where the values of `spans` stand, from the second row on, as in "Spans!$F".
    """
    rows, settings = conversion.rows, conversion.settings
    is_approximate = rows.is_ratio | np.take([bool(unit) for unit in settings.round_to], rows.names.item)
    for moved in (settings.linking.links(rows).member, *(own.series for own in conversion.fits.moves)):
        is_approximate[moved] = True
    shift = conversion.output.numbers().shifts()
    terms = defaultdict[int, list[tuple[float, int]]](list)
    for fit in _to_weigh(conversion, is_approximate):
        for series, number, row, weight in responses(conversion, fit):
            cell = row * rows.width + series % rows.width
            place = shift[series] + number
            weight *= 1 if rows.ratios is None else rows.ratios.factor.ravel()[cell]
            for at in np.flatnonzero(np.abs(weight) > 1e-14 * np.abs(weight).max(initial=0)).tolist():
                terms[place[at]].append((float(f"{weight[at]:.10G}"), cell[at]))
    found, values = {}, rows.values.ravel()
    for at, own in enumerate(conversion.output.numbers().cells()[0]):
        text = ""
        rest = estimates[at]
        largest_first = sorted(terms[at], key=lambda term: -abs(term[0]))
        for factor, source in largest_first:
            if abs(factor / largest_first[0][0]) < (1e-5 if is_approximate[own] else 1e-11):
                break
            if len(text) > _LONGEST_FORMULA:
                is_approximate[own] = True
                break
            text += {1.0: "+", -1.0: "-"}.get(factor, f"{factor:+.10G}*") + f"{column}${source + 2}"
            rest -= factor * values[source]
        if text and np.isfinite(rest):
            found[at] = "=" + text.lstrip("+") + f"{rest:+.15G}" * bool(abs(rest) > 1e-10 * abs(estimates[at]))
    return found, is_approximate
