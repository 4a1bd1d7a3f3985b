"""`round_to=`: each estimate goes up or down to a multiple, so that totals and round spans still add up."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Log, Problem
from pdcal.engine.options import Settings
from pdcal.engine.output import OutputRows
from pdcal.engine.totals.keep_sums import note_not_kept
from pdcal.engine.totals.links import Links
from pdcal.engine.totals.periods import ResultSheet
from pdcal.reading.rows import Rows
from pdcal.solver.conditions import Conditions
from pdcal.solver.rounding.controlled import round_controlled
from pdcal.solver.sums import diagonal


def rounded(
    values: Floats, sheet: ResultSheet, sums: Links, rows: OutputRows, table: Rows, settings: Settings, log: Log
) -> Floats:
    """`values` has a row for each of `rows`, and a column for each of the table's. `sums` are those that were found."""
    units = np.array([np.nan if unit is None else unit for unit in settings.round_to])
    flat, unit = values.ravel(), np.tile(units, len(values))
    in_units = flat / unit
    is_unrounded = np.isnan(in_units)
    equations, spans = sheet.equations(flat, sums), sheet.spans(flat)
    spans = _in_units(spans.take(_all_rounded(spans, is_unrounded)), unit)
    spans = replace(spans, right=np.rint(spans.right)).take(_is_whole(spans.right))
    usable = _all_rounded(equations.conditions, is_unrounded)
    across, in_units = _in_units(equations.conditions.take(usable), unit), np.nan_to_num(in_units)

    # Where the reported values miss an equation by their rounding, that miss is one more figure to round.
    miss = across.misses(in_units)
    missing = (np.abs(miss) > 1e-9 * across.sizes(in_units)).nonzero()[0]
    found = round_controlled(np.append(in_units, miss[missing]), _with_remainders(across.join(spans), missing))
    whole, failed = found.values[: len(flat)], found.failed[: len(flat)]

    report = partial(_first_of_each_series, rows=rows, table=table, settings=settings)
    verdict = np.where(found.gave_up[: len(flat)][failed], "a long search found no way", "there is no way")
    problem = report("cannot_round", failed.nonzero()[0], unit=unit[failed], verdict=verdict)
    if (in_the_way := np.isin(sums.head // table.width, np.asarray(problem.series) // table.width)).any():
        note_not_kept(sums.take(in_the_way), "no rounding keeps it", table, log)
        return rounded(values, sheet, sums.take(~in_the_way), rows, table, settings, log)
    if len(problem) and settings.errors == "raise":
        raise CalendarizeError(problem.sentence(table.names), problem.code)
    log.add(problem)
    still_missed = missing[(found.values[len(flat) :] != 0) & (equations.origin[usable][missing] >= 0)]
    names = np.array(settings.linking.names(), dtype=object)[equations.origin[usable][still_missed]]
    log.add(report("rounded_total_missed", equations.head[usable][still_missed], equation=names))

    multiples = np.column_stack(
        [_times(own, each) for own, each in zip(whole.reshape(values.shape).T, units, strict=True)]
    )
    return np.where((is_unrounded | failed).reshape(values.shape), values, multiples)


def _with_remainders(conditions: Conditions, rows: Ints) -> Conditions:
    """With one more unknown for each of these rows, which takes up its miss."""
    count = len(rows)
    remainders = sparse.csr_array((-np.ones(count), (rows, np.arange(count))), shape=(len(conditions), count))
    return replace(conditions, matrix=sparse.csr_array(sparse.hstack([conditions.matrix, remainders])))


def _all_rounded(conditions: Conditions, is_unrounded: Bools) -> Bools:
    return abs(conditions.matrix) @ is_unrounded.astype(float) == 0


def _in_units(conditions: Conditions, unit: Floats) -> Conditions:
    """For values that count units, with each row's largest factor brought to 1."""
    if not len(conditions):
        return conditions
    matrix = sparse.csr_array(conditions.matrix @ diagonal(np.nan_to_num(unit)))
    largest = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    matrix.data /= largest.repeat(np.diff(matrix.indptr))
    return replace(conditions, matrix=matrix, right=conditions.right / largest)


def _is_whole(values: Floats) -> Bools:
    return np.abs(values - np.rint(values)) <= 1e-9 + 1e-13 * np.abs(values)


def _times(whole: Floats, unit: float) -> Floats:
    """So that 3 tenths give 0.3, and not 0.30000000000000004. Adding 0 turns -0.0 into 0.0."""
    if np.isnan(unit):
        return whole
    exponent = int(Decimal(str(unit)).as_tuple().exponent)
    return (np.round(whole * unit, -exponent) if -16 < exponent < 0 else whole * unit) + 0.0


def _first_of_each_series(
    code: str, places: Ints, rows: OutputRows, table: Rows, settings: Settings, **details: np.ndarray
) -> Problem:
    """A problem that names, for each column of each series, the period of its first place."""
    width = table.width
    row, column = np.divmod(places, width)
    series = rows.edges.searchsorted(row, side="right") - 1
    period = row - rows.edges[series] + rows.first_period[series]
    first = np.unique(series * width + column, return_index=True)[1]
    labels = np.array([str(label) for label in settings.target.labels(period[first])], dtype=object)
    return Problem(
        code, (series * width + column)[first], period=labels, **{name: own[first] for name, own in details.items()}
    )
