"""Where a period's amounts come from: reported rows, and pieces derived from them by subtraction."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pdcal.core.arrays import Bools, Floats, Ints, changes, find, group_sums, occurrences
from pdcal.core.spans import Spans
from pdcal.engine.periods import Periods
from pdcal.engine.solution import Solution
from pdcal.reading.table import Table
from pdcal.resolve.forest import Forest, shortest_then_newest
from pdcal.resolve.resolved import Derivation


class Sources(NamedTuple):
    """How to show some spans. `value` and `note` have a column for each of the block's."""

    row: Ints
    """The table's row or, for a derived piece, the row that it is a part of."""
    value: Floats
    estimated: Bools
    note: NDArray[Any]


class _Terms(NamedTuple):
    """The rows that add up to some pieces, by piece, with those that are subtracted last."""

    piece: Ints
    rows: Spans
    sign: Floats
    is_superseded: Bools


def source_spans(solution: Solution) -> Spans:
    """In cells: a ledger's own rows, and otherwise the spans that the model saw."""
    derivation = solution.chunk.resolved.derivation
    return derivation.unchanged if derivation.added else solution.data.spans


def describe(spans: Spans, solution: Solution, table: Table) -> Sources:
    """For some of the `source_spans`, in their order."""
    block = solution.block
    row, value = spans.row.copy(), _as_reported(spans, solution, table)
    estimated = np.zeros(len(spans), dtype=bool) if block.estimated is None else block.estimated[row]
    note = np.full(value.shape, "", dtype=object)
    note[~spans.binds] = "It may be altered, so its amounts need not add up to its value."
    if table.cumulative is not None and table.cumulative.is_register:
        note[table.cumulative.columns[block.table_columns[spans.series]] & block.kind.adds_up] = (
            "The use between the read before and this one."
        )
    if (
        table.true_up
        and block.kind.adds_up
        and not table.is_cumulative(block.table_series[0], block.table_columns[0, 0])
    ):
        joins_estimates = block.grid.first_day(spans.start) < table.names.start[row]
        note[joins_estimates] = "With the estimated bills before it, which it corrects."
    terms = _terms(spans, solution.chunk.resolved.derivation)
    if terms is None:
        return Sources(row, value, estimated, note)

    first = changes(terms.piece).nonzero()[0]
    pieces = terms.piece[first]
    row[pieces], value[pieces] = terms.rows.row[first], _as_reported(terms.rows.take(first), solution, table)
    if table.estimated is not None:
        estimated[pieces] = np.logical_or.reduceat(table.estimated[terms.rows.row], first)
    signed = terms.rows.values * terms.sign[:, np.newaxis]
    missed = np.abs(group_sums(signed, terms.piece, len(spans)) - spans.values)[pieces]
    is_reconciled = missed > 1e-9 * group_sums(np.abs(signed), terms.piece, len(spans))[pieces]

    is_derived = np.bincount(terms.piece, minlength=len(spans)) > 1
    if is_derived.any():
        derived = spans.take(is_derived)
        value[is_derived] = _in_units(derived, solution)
        note[is_derived] = _derivations(terms, is_derived[terms.piece], solution, table)
    reconciled = "Reconciled with rows that contradict it."
    note[pieces] = np.where(is_reconciled, joined(note[pieces], reconciled), note[pieces])
    return Sources(row, value, estimated, note)


def joined(notes: NDArray[Any], sentence: str) -> NDArray[Any]:
    return np.where(notes == "", sentence, notes + " " + sentence)


def _in_units(spans: Spans, solution: Solution) -> Floats:
    return replace(solution, periods=Periods(spans.series, spans, None, spans.row)).in_units(spans.values).copy()


def _as_reported(rows: Spans, solution: Solution, table: Table) -> Floats:
    """A flow's span has the reported value, or the use between two reads. Those of means and ratios have totals."""
    is_flow = solution.block.kind.adds_up & ~solution.is_ratio(rows.series)
    reported = table.values.array[rows.row[:, np.newaxis], solution.block.table_columns[rows.series]]
    return np.where(is_flow[:, np.newaxis], rows.values, reported)


def _terms(spans: Spans, derivation: Derivation) -> _Terms | None:
    """For those of the spans that came out of overlapping rows."""
    rows = derivation.overlapping
    if rows is None:
        return None
    pieces = (spans.binds & np.isin(spans.series, rows.series)).nonzero()[0]
    if not len(pieces):
        return None
    rows = rows.take(np.isin(rows.series, spans.series))
    forest = Forest(rows, shortest_then_newest(rows, derivation.vintage, derivation.estimated))
    which, term, sign = forest.terms(spans.take(pieces))
    piece, found = pieces[which], rows.take(term)
    if (filed := derivation.like_for_like) is not None:
        at, is_there = find(filed.pieces.start_key, spans.start_key[pieces])
        rolled_back = is_there & filed.rolled_back[at]
        own, old = occurrences(filed.piece, at[rolled_back])
        kept = ~rolled_back[which]
        piece, sign = np.append(piece[kept], pieces[rolled_back][own]), np.append(sign[kept], filed.sign[old])
        found = found.take(kept).join(filed.terms.take(old))
    holds_piece = (found.start <= spans.start[piece]) & (found.stop >= spans.stop[piece])
    order = np.lexsort((found.start, ~holds_piece, -sign, piece))
    return _Terms(piece[order], found.take(order), sign[order], ~np.isin(found.row[order], rows.row))


def _derivations(terms: _Terms, chosen: Bools, solution: Solution, table: Table) -> NDArray[Any]:
    """Such as "Derived: 460 (row 3) - 330 (row 2).", for each piece that has chosen terms."""
    rows, opens = terms.rows.take(chosen), changes(terms.piece[chosen])
    is_flow = solution.block.kind.adds_up & ~solution.is_ratio(rows.series)
    opening = np.where(is_flow, "Derived: ", "Derived from the totals behind them: ")
    before = np.where(opens, opening, np.where(terms.sign[chosen] > 0, " + ", " - ")).astype(object)
    after = " (row " + _as_text(table.names.labels(rows.row))
    after += np.where(terms.is_superseded[chosen], ", before its restatement)", ")").astype(object)
    values = _as_reported(rows, solution, table)
    numbers = np.frompyfunc("{:,.12g}".format, 1, 1)(values)
    words = before[:, np.newaxis] + numbers + after[:, np.newaxis]
    return np.add.reduceat(words, opens.nonzero()[0], axis=0) + "."  # type: ignore[no-any-return]


def _as_text(labels: pd.Index[Any]) -> NDArray[Any]:
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    text, *others = (level.astype(str).fillna("").to_numpy(object) for level in levels)
    for other in others:
        text = text + " " + other
    return text
