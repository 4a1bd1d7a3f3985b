"""Where a period's amounts come from: reported rows, and pieces derived from them by subtraction."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, Ints, is_run_start
from pdcal.core.kinds import FLOW, REGISTER
from pdcal.core.ranges import panel_key
from pdcal.core.totals import Totals
from pdcal.engine.conversion import Conversion
from pdcal.engine.periods import Periods
from pdcal.engine.solution import Solution
from pdcal.reading.rows import Rows


class Sources(NamedTuple):
    """How to show some spans. `value` and `note` have a column for each of the block's."""

    row: Ints
    """The table's row or, for a derived piece, the row that it is a part of."""
    value: Floats
    estimated: Bools
    note: NDArray[Any]


def source_spans(solution: Solution) -> Totals:
    """In cells: a ledger's own rows, and otherwise the spans that the model saw."""
    block = solution.block
    return (
        block.kind.totals(block.parts.get("reported", block.spans), block.grid)
        if block.is_added
        else solution.data.spans
    )


def describe(spans: Totals, solution: Solution, conversion: Conversion) -> Sources:
    """For some of the `source_spans`, in their order."""
    block, table = solution.block, conversion.table
    row, value = spans.row.copy(), _as_reported(spans, solution, table)
    estimated = np.zeros(len(spans), dtype=bool) if block.estimated is None else block.estimated[row]
    note = np.full(value.shape, "", dtype=object)
    note[~spans.binds] = "It may be altered, so its amounts need not add up to its value."
    note[table.is_kind(REGISTER)[block.members[spans.series]]] = "The use between the read before and this one."
    if table.given["true_up"] and block.kind == FLOW:
        joins_estimates = (block.grid.first_day(spans.start) < table.names.start[row]) & (note[:, 0] == "")
        note[joins_estimates] = "With the estimated bills before it, which it corrects."
    if "independent" not in block.parts or block.is_added or block.width > 1 or not len(spans):
        return Sources(row, value, estimated, note)

    members, names = block.members[spans.series, 0], table.names
    traced = conversion.traced(np.unique(members), "shortest")
    pieces = traced.spans if traced.spans.variance is None else traced.spans.take(traced.spans.variance == 0)
    own = spans.binds.nonzero()[0]
    pieces = pieces.take(
        block.kind.cells(pieces, block.grid).start_key.searchsorted(panel_key(members, spans.start)[own])
    )
    terms = pieces.terms.tocoo()  # type: ignore[union-attr]
    holds_piece = (names.start[terms.col] <= pieces.start[terms.row]) & (
        names.stop[terms.col] >= pieces.stop[terms.row]
    )
    order = np.lexsort((names.start[terms.col], ~holds_piece, terms.data < 0, terms.row))
    piece, term, is_added = own[terms.row[order]], terms.col[order], terms.data[order] > 0
    is_first, is_derived = is_run_start(piece), np.bincount(piece, minlength=len(spans)) > 1
    row[own] = term[is_first]
    if pieces.estimated is not None:
        estimated[own] = pieces.estimated
    if is_derived.any():
        value[is_derived] = _in_units(spans.take(is_derived), solution)
        assert traced.history is not None
        old = traced.history.entries.take(~traced.history.stands)
        is_superseded = np.isin((members[piece] << 32) + term, (old.series << 32) + old.row)
        is_flow = block.kind.adds_up & ~solution.is_ratio(spans.series[piece])
        opening = np.where(is_flow, "Derived: ", "Derived from the totals behind them: ")
        words = np.where(is_first, opening, np.where(is_added, " + ", " - ")).astype(object)
        words += np.frompyfunc("{:,.12g}".format, 1, 1)(table.values[term, members[piece] % table.width])
        words += (
            " (row "
            + _as_text(names.labels(term))
            + np.where(is_superseded, ", before its restatement)", ")").astype(object)
        )
        note[is_derived, 0] = (np.add.reduceat(words, is_first.nonzero()[0]) + ".")[is_derived[own]]
    totals = pieces.value * (1 if block.kind.adds_up or block.kind.is_peak else spans.length[own])
    reconciled = own[~np.isclose(totals, spans.values[own, 0], rtol=1e-9, atol=0)]
    as_given = reconciled[~is_derived[reconciled]]
    value[as_given, 0] = table.values[row[as_given], members[as_given] % table.width]
    note[reconciled] = joined(note[reconciled], "Reconciled with rows that contradict it.")
    return Sources(row, value, estimated, note)


def joined(notes: NDArray[Any], sentence: str) -> NDArray[Any]:
    return np.where(notes == "", sentence, notes + " " + sentence)


def _in_units(spans: Totals, solution: Solution) -> Floats:
    return replace(solution, periods=Periods(spans.series, spans, None, spans.row)).in_units(spans.values).copy()


def _as_reported(rows: Totals, solution: Solution, table: Rows) -> Floats:
    """A flow's span has the reported value, or the use between two reads. Those of means and ratios have totals."""
    is_flow = solution.block.kind.adds_up & ~solution.is_ratio(rows.series)
    reported = table.values[rows.row[:, np.newaxis], solution.block.table_columns[rows.series]]
    return np.where(is_flow[:, np.newaxis], rows.values, reported)


def _as_text(labels: pd.Index[Any]) -> NDArray[Any]:
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    text, *others = (level.astype(str).fillna("").to_numpy(object) for level in levels)
    for other in others:
        text = text + " " + other
    return text
