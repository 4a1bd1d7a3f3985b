"""What each row gives to each period, as the matrix of `weights()` or as a spreadsheet's formulas.

This is Cholette and Baldwin's matrix P, found by moving each reported value in turn in a copy of its series.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.calendars.frequency import DAY
from pdcal.core.arrays import Bools, Floats, Ints, greatest, has_value, lots
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import REGISTER
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion, require_room
from pdcal.engine.fit import Fit
from pdcal.engine.options import Method
from pdcal.engine.planning import CHUNK_SIZE
from pdcal.forecasts.forecast import Forecast
from pdcal.models.base import take_params
from pdcal.results.labels import long_labels

_LONGEST_FORMULA = 8_000
"""Excel allows 8,192 characters."""
_MOST_SPANS, _MOST_UNLESS_LINEAR = 4_000, 30
"""Each weight takes a solve of its series."""


def weights(conversion: Conversion) -> pd.DataFrame:
    rows, settings, output = conversion.rows, conversion.settings, conversion.output
    obstacles = {
        "a register's readings. Convert the use between them, from .diff(), as a flow": REGISTER in rows.kinds_present,
        "a column that follows another. explain() shows what each span gives": settings.has_followers,
        "a ratio. Fit the amounts without per=": rows.ratios is not None,
        "identities= or totals=. Fit without them; table() shows how far they move each estimate": settings.linking,
    }
    for obstacle in itertools.compress(obstacles, obstacles.values()):
        raise CalendarizeError(
            f"weights() gives what each of a series' own rows adds to its periods, and so cannot allow for {obstacle}."
        )
    columns = has_value(rows.values).nonzero()[0]
    require_room(output.values.size * len(columns) * 4, "weights(), with its working space,")
    matrix = np.outer(0.0 * output.values + 0.0, np.ones(len(columns)))
    for fit in conversion.fits.of():
        for series, number, row, weight in responses(conversion, fit):
            matrix[output.place(series, number), columns.searchsorted(row)] = weight
    return pd.DataFrame(matrix[output.long_order()], long_labels(conversion), rows.names.labels(columns))


def responses(conversion: Conversion, fit: Fit) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
    """The change in each period for a unit change in each row of its series. Every decision and parameter stays."""
    traced = conversion.traced(fit.batch, conversion.settings.conflicts).changed(
        lambda own: own.of_series(fit.batch.series)
    )
    figures = conversion.rows.spans.of_series(fit.batch.series)
    terms = sparse.coo_array(traced.spans.terms)
    figures = figures.take(
        np.isin((figures.series << 32) + figures.row, (traced.spans.series[terms.row] << 32) + terms.col)
    )
    value, size = figures.value, greatest(np.abs(figures.value), figures.series, len(fit.batch))[figures.series]
    size[size == 0] = 1.0
    up, down = size, 0 * size  # where the estimates are linear, the response to a large step is exact
    if not fit.is_linear.all():  # a derivative takes small steps either side, but none from 0 to the wrong sign
        step = np.where(value == 0, 1e-9 * size, 1e-5 * np.abs(value))
        stays_below = fit.sign[figures.series] < 0
        up = step * ((value != 0) | ~stays_below)
        down = step * ((value != 0) | stays_below)
    batch = replace(fit.batch, resolved=traced, nonnegative=None if fit.bounded.any() else False)
    cost = (
        fit.solved.length[figures.series]
        if batch.method.plan.batch_by != "series"
        else np.full(len(figures), CHUNK_SIZE)
    )
    for lot in lots(cost, CHUNK_SIZE):
        copies, row = batch.take(figures.series[lot]), figures.row[lot]

        def moved(step: Floats, own: Spans, row: Ints = row) -> Spans:
            share = (
                0 if own.terms is None or not len(own) else np.ravel(own.terms[np.arange(len(own)), row[own.series]])
            )
            return replace(own, value=own.value + share * step[own.series], terms=None)

        params = take_params(fit.params, figures.series[lot])
        above, below = (
            Fit(replace(copies, resolved=copies.resolved.changed(partial(moved, step[lot]))), fit.fits, params)
            for step in (up, -down)
        )
        periods = above.periods
        change = above.results(periods, moves=0) - below.results(below.periods, moves=0)
        yield (
            copies.series[periods.series],
            periods.number,
            row[periods.series],
            change / (up + down)[lot][periods.series],
        )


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
