"""What `identities=` and `totals=` ask of a table's cells."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.core.arrays import Bools, Floats, Ints, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import warn
from pdcal.raking.cells import Cells, as_levels
from pdcal.raking.series import RowKeys
from pdcal.reading.identities import Identity, read_identities
from pdcal.reading.totals import KeyTotals, SumsOfParts, find_sums, read_totals, require_labels
from pdcal.solver.conditions import Conditions


class Rule(NamedTuple):
    """One identity, or the totals over one key, wherever in the table it applies."""

    name: str
    conditions: Conditions
    named_cell: Ints
    """For each condition, the cell by which an error says where it is."""
    fixed: Ints
    """The cells that do not move unless `alterability` says so."""


def read_key_totals(cells: Cells, given: object) -> list[KeyTotals]:
    names = [*cells.index.names, *cells.columns.names]
    how = "set_index(..., append=True)"
    if cells.has_row_numbers:
        how = "set_index, together with all others that tell rows apart"
    cure = f"Keys are the levels of the index or of the columns: move a column there with {how}."
    totals = read_totals(given, names, cure)
    for own in totals:
        if names.count(own.key) > 1:
            raise CalendarizeError(f"totals names {own.key!r}, and two levels are called that. Use rename_axis.")
    return totals


def read_rules(cells: Cells, identities: object, totals: list[KeyTotals], keys: RowKeys) -> list[Rule]:
    headings = cells.columns.get_level_values(0)
    names = (headings.unique() if cells.columns.nlevels > 1 else headings).tolist()
    rules = [_identity(cells, identity, names) for identity in read_identities(identities, names)]
    if totals:
        cells.refuse_numbers_as_objects()
    rules += [_totals(cells, own, keys) for own in totals]
    if not rules:
        raise CalendarizeError(
            "rake needs to know what must add up. Pass identities=['total = a + b'] for columns, or "
            "totals={'province': 'Canada'} for a level of the index."
        )
    return rules


def _identity(cells: Cells, identity: Identity, names: list[Any]) -> Rule:
    terms = list(identity.factors)
    columns = _columns_of_terms(cells, identity, names)
    cell = cells.numbers()[:, columns].reshape(-1, len(terms))  # a row for each condition, and a column for each term
    row = np.arange(len(cell)).repeat(len(terms))
    factors = np.tile(list(identity.factors.values()), len(cell))
    conditions = _conditions(cells, row, cell.ravel(), factors, identity.constant, identity.is_inequality)
    left: Bools = np.isin(terms, identity.left)
    fixed = left & (not identity.is_inequality and not left.all())  # in "a + b = 100" the total is the number
    return Rule(f"identities: {identity.text!r}", conditions, cell[:, left.argmax()], cell[:, fixed].ravel())


def _columns_of_terms(cells: Cells, identity: Identity, names: list[Any]) -> Ints:
    """A column for each term. Where columns have several levels, a row for each combination of the lower ones."""
    if cells.columns.nlevels == 1:
        return np.array([list(identity.factors)])
    cells.require_distinct_columns()
    headings, lower = cells.columns.get_level_values(0), as_levels(cells.columns).droplevel(0)
    under = [np.flatnonzero(headings == names[term]) for term in identity.factors]
    wanted = lower[np.concatenate(under)].unique()
    found = [lower[places].get_indexer(wanted) for places in under]
    for term, at in zip(identity.factors, found, strict=True):
        if (at < 0).any():
            raise CalendarizeError(
                f"identities: {identity.text!r} needs a column of figures for {wanted[int(at.argmin())]!r} under "
                f"{names[term]!r}. Add it, or drop the others."
            )
    return np.column_stack([places[at] for places, at in zip(under, found, strict=True)])


def _totals(cells: Cells, totals: KeyTotals, keys: RowKeys) -> Rule:
    """Totals over a level of the index hold in each column, and those over a level of the columns in each row."""
    numbers = cells.numbers()
    if totals.key in cells.index.names:
        cells.require_distinct_rows("totals")
        labels = as_levels(cells.index)
    else:
        cells.require_distinct_columns()
        labels, numbers = as_levels(cells.columns), numbers.T
    require_labels(totals, labels.unique(labels.names.index(totals.key)))
    sums = find_sums([totals], labels)
    if not len(sums.total):
        raise CalendarizeError(
            f"totals[{totals.key!r}] finds no total with parts that have the same labels in the other levels. Drop "
            "any level that only describes this one, such as its code or the row numbers, with droplevel."
        )
    if totals.key in cells.index.names and len(sums.part) > len(sums.total):
        _warn_of_labels(cells, sums.total[sums.owner], sums.part)
    if totals.key in cells.index.names and keys.time_levels:
        _warn_of_absent_parts(cells, keys, sums)
    total, part = numbers[sums.total].ravel(), numbers[sums.part].ravel()
    row = np.arange(len(total)).reshape(len(sums.total), -1)
    factors = np.append(np.ones(len(total)), -np.ones(len(part)))
    conditions = _conditions(cells, np.append(row, row[sums.owner]), np.append(total, part), factors)
    is_subtotal = mask_of(part, cells.values.size)[total]
    return Rule(f"totals: the sum over {totals.key!r}", conditions, total, total[~is_subtotal])


def _warn_of_labels(cells: Cells, total_rows: Ints, part_rows: Ints) -> None:
    """A column such as `year` holds numbers, and would be made to add up."""
    totals, parts = cells.values[total_rows], cells.values[part_rows]
    for column in cells.columns[((totals == parts) & (totals != 0)).all(axis=0)]:
        warn("label_raked", column=column)


def _warn_of_absent_parts(cells: Cells, keys: RowKeys, sums: SumsOfParts) -> None:
    """A series that is part of a total at some times, and has no row at others, may be late and not 0."""
    index, series = as_levels(cells.index), keys.number
    time, _ = pd.MultiIndex.from_arrays([index.codes[level] for level in keys.time_levels]).factorize()
    is_lowest = ~mask_of(series[sums.total], len(series))[series[sums.part]]  # a subtotal's parts stand in for it
    parts = pd.DataFrame({"of": series[sums.total[sums.owner]], "part": series[sums.part], "part_row": sums.part})
    totals = pd.DataFrame({"of": series[sums.total], "total_row": sums.total})
    wanted = totals.merge(parts[is_lowest].drop_duplicates(["of", "part"]), on="of")
    is_there = np.isin(wanted["part"] * len(series) + time[wanted["total_row"]], series * len(series) + time)
    if not is_there.all():
        first = wanted[~is_there].iloc[0]
        warn(
            "part_absent",
            total=cells.row_name(first["total_row"]),
            part=cells.row_name(first["part_row"]),
            count=(~is_there).sum(),
        )


def _conditions(
    cells: Cells, row: Ints, cell: Ints, factors: Floats, constant: float = 0.0, is_inequality: bool = False
) -> Conditions:
    count = int(row.max(initial=-1)) + 1
    matrix = sparse.csr_array((factors, (row, cell)), shape=(count, cells.values.size))
    return Conditions(matrix, np.full(count, constant), np.full(count, is_inequality), over_time=np.full(count, False))
