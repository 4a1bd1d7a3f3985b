"""`weights()`: Cholette and Baldwin's matrix P, found by moving each reported value in turn, many in one solve."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.constraints.constrained import ConstrainedPosterior
from pdcal.core.arrays import Floats, Ints, concatenated_ranges, has_value, is_run_start, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import REGISTER
from pdcal.core.spans import Spans
from pdcal.core.totals import Totals
from pdcal.engine.conversion import Conversion
from pdcal.engine.output import BATCH_SIZE, require_room
from pdcal.engine.solution import Solution
from pdcal.resolve.block import Block, ResolvedBlock
from pdcal.resolve.resolved import Resolved
from pdcal.results.estimates import long_index


class _Responses(NamedTuple):
    """The change in a period for a unit change in a row of its series."""

    period: Ints
    row: Ints
    weight: Floats


def _revalued(block: Block, traced: Resolved, rows: Spans, values: Floats) -> Block:
    """The block if its `rows` had other values, in as many columns. Every decision stays."""
    keys = (rows.series << 32) + rows.row
    order = keys.argsort()

    def revalue(own: Totals, spans: Spans) -> Totals:
        terms = spans.terms.tocoo()  # type: ignore[union-attr]
        place = order[keys[order].searchsorted((spans.series[terms.row] << 32) + terms.col)]
        return replace(
            own, values=sparse.csr_array((terms.data, (terms.row, place)), shape=(len(spans), len(rows))) @ values
        )

    sources = {"independent": traced.spans, "reported": traced.reported} | (
        traced.amounts._asdict() if traced.amounts else {}
    )
    parts = {name: revalue(own, sources[name]) for name, own in block.parts.items()}
    spans = block.spans if "reported" in parts else revalue(block.spans, traced.reported)
    return replace(block, spans=spans, parts=parts)


def _estimates_for(solution: Solution, column: int, block: Block, nonnegative: bool | None) -> Floats:
    """The estimates for a block with other values. Every parameter stays."""
    posterior, resolved = solution.posterior, ResolvedBlock.of(block)
    spans, reported = resolved.for_method
    data = replace(posterior.seen, spans=replace(spans, role=posterior.seen.spans.role), reported=reported)
    model = posterior.model.take(np.arange(len(block)), np.full(len(block), column))
    extension = posterior.extension.for_other_values(data)
    again = ConstrainedPosterior(model, data, extension, nonnegative, resolved.separate_amounts, block.grid)
    return replace(solution.before_raking(), posterior=again).estimates()


def _responses(conversion: Conversion, solution: Solution, column: int) -> _Responses:
    members = solution.block.members[:, column]
    traced, rows = conversion.traced(members, conversion.settings.conflicts), conversion.table.spans
    rows = rows.take(np.isin(rows.series, members))
    spans = replace(rows, series=members.searchsorted(rows.series))
    value, count, first = spans.value, np.bincount(spans.series), is_run_start(spans.series).nonzero()[0]
    size = np.maximum.reduceat(np.abs(value), first)[spans.series]
    size[size == 0] = 1.0
    bounded = solution.chunk.bound.changed[:, column].any()
    if solution.posterior.linear and not bounded:  # the response to a large step is then exact
        up, down = size, np.zeros(len(value))
    else:  # a derivative takes small steps either side, but none from 0 that would give the series another sign
        stays_below = solution.chunk.bound.sign[spans.series, column] < 0
        step = np.where(value == 0, 1e-9 * size, 1e-5 * np.abs(value))
        up, down = np.where((value == 0) & stays_below, 0.0, step), np.where((value == 0) & ~stays_below, 0.0, step)

    rank = np.arange(len(spans)) - first[spans.series]
    period, at = concatenated_ranges(first[solution.periods.series], count[solution.periods.series])
    change, longest = np.empty(len(at)), int(count.max())
    at_once = max(BATCH_SIZE // max(solution.chunk.cell_count, len(solution.periods)), 1)
    by_rank = stable_order(rank[at])
    edges = rank[at][by_rank].searchsorted(np.arange(0, longest + at_once, at_once))
    for batch, low in enumerate(range(0, longest, at_once)):
        # Column i moves each series' row `low + i` up, and column `width + i` moves it down.
        width = min(at_once, longest - low)
        own = ((rank >= low) & (rank < low + width)).nonzero()[0]
        moved = value[:, np.newaxis].repeat(2 * width, axis=1)
        moved[own, rank[own] - low] += up[own]
        moved[own, width + rank[own] - low] -= down[own]
        results = _estimates_for(
            solution, column, _revalued(solution.block, traced, rows, moved), nonnegative=None if bounded else False
        )
        own = by_rank[edges[batch] : edges[batch + 1]]
        moved_column = rank[at[own]] - low
        change[own] = results[period[own], moved_column] - results[period[own], width + moved_column]
    return _Responses(period, spans.row[at], change / (up + down)[at])


def _require_own_rows(conversion: Conversion) -> None:
    """Each estimate must follow from the values of its own series and column, as they were reported."""
    table = conversion.table
    if REGISTER in table.kinds_present:
        raise CalendarizeError(
            "weights() would be those of the use between reads, and not of a register's readings. Convert that use, "
            "from .diff(), as a flow."
        )
    if table.given["true_up"] or conversion.settings.has_followers:
        raise CalendarizeError(
            "weights() cannot follow a bill into its true-up, or one column into another's pattern. explain() shows "
            "what each span gives to each period."
        )
    if table.ratios is not None:
        raise CalendarizeError(
            "weights() would be those of a ratio's numerator, and not of the ratio. Fit the amounts without per=."
        )
    if conversion.settings.linking:
        raise CalendarizeError(
            "weights() gives what a series' own rows contribute, and with identities= or totals= other series' rows "
            "do too. Fit without them for the weights; table() shows how far each estimate was then moved."
        )


def weights(conversion: Conversion) -> pd.DataFrame:
    table = conversion.table
    _require_own_rows(conversion)
    rows, width = has_value(table.values).nonzero()[0], table.width
    require_room(len(conversion.rows) * width * len(rows) * 4, "weights(), with its working space,")
    matrix = np.zeros((len(conversion.rows), width, len(rows)))
    matrix[np.isnan(conversion.values)] = np.nan
    for solution in conversion.solutions():
        block, periods = solution.block, solution.periods
        if not len(periods):
            continue
        output_row = conversion.rows.rows_of(block, periods.series, periods.number)
        for column in range(block.width):
            found = _responses(conversion, solution, column)
            output_column = block.table_columns[periods.series[found.period], column]
            matrix[output_row[found.period], output_column, rows.searchsorted(found.row)] = found.weight
    labels, order = long_index(conversion)
    return pd.DataFrame(matrix.reshape(len(labels), len(rows))[order], labels, table.names.labels(rows))
