"""`weights()`: Cholette and Baldwin's matrix P, found by moving each reported value in turn in a copy of its series."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.core.arrays import Floats, Ints, greatest, has_value, lots
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import REGISTER
from pdcal.core.spans import Spans
from pdcal.engine.conversion import Conversion, require_room
from pdcal.engine.fit import Fit
from pdcal.engine.planning import CHUNK_SIZE
from pdcal.models.base import take_params
from pdcal.results.labels import long_labels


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
