"""`pdcal.rake`: what `identities=`, `totals=` and `keep=` ask of a table's cells, and the table that meets that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.periods import read_periods, require_whole
from pdcal.core.arrays import Bools, Floats, Ints, is_run_start, mask_of, offsets
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import error, warn
from pdcal.core.ranges import Ranges, panel_key
from pdcal.reading.fiscal import refuse_labels
from pdcal.reading.identities import Identity, read_identities
from pdcal.reading.totals import KeyTotals, SumsOfParts, find_sums, read_totals, require_labels
from pdcal.reconcile.cells import Cells, RowKeys, as_levels, read_alterability, read_row_keys, signs
from pdcal.reconcile.conditions import Conditions
from pdcal.reconcile.raking import rake_values
from pdcal.resolve.rounding import SINGLE_PRECISION, rounding_limits

Raked = TypeVar("Raked", bound="pd.DataFrame | pd.Series[Any]")


def rake(
    frame: Raked,
    identities: str | Sequence[str] | None = None,
    totals: Mapping[Any, Any] | None = None,
    alterability: float | Mapping[Any, float] | pd.Series[Any] | pd.DataFrame | None = None,
    keep: str | pd.offsets.BaseOffset | None = None,
) -> Raked:
    """Change a table as little as possible, so that its parts add up to its totals.

    The result has the least ``sum(change**2 / (alterability * abs(value)))``, as in Statistics Canada's G-Series.
    So a 0 stays 0. A series with no negative value gets none, and one with no positive value gets none.

    Parameters
    ----------
    frame : DataFrame or Series
        Keys and time are levels of the index or of the columns.
    identities : str or list of str, optional
        Equations or inequalities among the columns, such as ``"profit = revenue - cost"`` or ``"a <= 0.9 * b"``.
    totals : dict, optional
        For each key, the label that stands for the sum of the others: ``{"province": "Canada"}``. A dict of parents
        to their parts gives a hierarchy: ``{"province": {"Canada": ["East", "West"], "East": [...], ...}}``.
    alterability : float, dict, Series or DataFrame, optional
        How freely cells move; 0 fixes them. One number for every cell, a dict by column, or a Series or DataFrame
        with the table's labels. Where it is absent or NaN, it is 0 for totals and the left sides of equations, and
        1 for parts and a hierarchy's subtotals.
    keep : str, optional
        A frequency such as ``"Y"`` or ``"Y-MAR"``. Each series keeps its total over each whole such period.

    Returns
    -------
    DataFrame or Series
        With the same shape and labels. Columns that change become floats.

    Raises
    ------
    CalendarizeError
        If a cell that is needed is missing, or if the fixed and kept figures disagree by more than their rounding.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.DataFrame({"cars": [30, 10], "vans": [10, 10], "total": [44, 18]})
    >>> pdcal.rake(sales, identities="total = cars + vans")
       cars  vans  total
    0  33.0  11.0     44
    1   9.0   9.0     18
    """
    cells = Cells.read(frame)
    frequency = None if keep is None else read_frequency(keep, "keep")
    key_totals = read_key_totals(cells, totals)
    keys = read_row_keys(cells, [own.key for own in key_totals])
    rules = read_rules(cells, identities, key_totals, keys)
    if not len(frame):
        return cast(Raked, frame.copy())
    size = cells.values.size
    conditions = reduce(Conditions.join, [rule.conditions for rule in rules])
    kept = None if frequency is None else kept_totals(cells, keys, frequency, mask_of(conditions.matrix.indices, size))
    all_conditions = conditions if kept is None else conditions.join(kept.conditions)

    used = mask_of(all_conditions.matrix.indices, size)
    cells.require_finite(used)
    values = np.where(used, cells.values.ravel(), 0.0)
    fixed = mask_of(np.concatenate([rule.fixed for rule in rules]), size)
    by_cell = read_alterability(cells, alterability, fixed)
    variance = by_cell / max(by_cell.max(), 1.0) * np.abs(values)  # only ratios matter, and this cannot overflow
    raked = rake_values(values, variance, all_conditions, signs(cells, keys))
    Outcome(cells, rules, conditions, kept, variance > 0, raked).check()

    result = cells.replaced(raked != values, raked)
    if isinstance(frame, pd.DataFrame):
        return cast(Raked, result)
    series = result.iloc[:, 0]
    series.name = frame.name
    return cast(Raked, series)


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
    headings = cells.columns.get_level_values(0)
    lower = as_levels(cells.columns).droplevel(0)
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
        _refuse_labels(cells, sums.total[sums.owner], sums.part)
    if totals.key in cells.index.names and keys.time_levels:
        _refuse_absent_parts(cells, keys, sums)
    total, part = numbers[sums.total].ravel(), numbers[sums.part].ravel()
    row = np.arange(len(total)).reshape(len(sums.total), -1)
    factors = np.append(np.ones(len(total)), -np.ones(len(part)))
    conditions = _conditions(cells, np.append(row, row[sums.owner]), np.append(total, part), factors)
    is_subtotal = mask_of(part, cells.values.size)[total]
    return Rule(f"totals: the sum over {totals.key!r}", conditions, total, total[~is_subtotal])


def _refuse_labels(cells: Cells, total_rows: Ints, part_rows: Ints) -> None:
    """A column such as `year` holds numbers, and would be made to add up."""
    totals, parts = cells.values[total_rows], cells.values[part_rows]
    has_several_parts = len(set(total_rows)) < len(total_rows)
    for column in cells.columns[((totals == parts) & (totals != 0)).all(axis=0) & has_several_parts]:
        raise error("label_raked", column=column)


def _refuse_absent_parts(cells: Cells, keys: RowKeys, sums: SumsOfParts) -> None:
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
        raise error(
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


_USE_PERIODS = "Make one level of the index a PeriodIndex, such as pd.PeriodIndex(labels, freq='Q')."


class Kept(NamedTuple):
    conditions: Conditions
    periods: pd.Index[Any]
    """The period that each row of the table lies in."""


def kept_totals(cells: Cells, keys: RowKeys, frequency: Frequency, used: Bools) -> Kept:
    """A condition for each series and each period that its rows fill, if a rule uses one of those cells."""
    spans = _spans(cells, keys)
    period = frequency.period_of(spans.start)
    start = frequency.first_day(period)
    stop = frequency.first_day(period + 1)
    if (spans.stop > stop).any():
        raise CalendarizeError(
            f"keep={frequency.name!r}: {cells.row_name(int((spans.stop > stop).argmax()))} does not lie within one "
            "such period. Keep periods that are made of whole rows."
        )
    group = np.unique(panel_key(spans.series, period), return_inverse=True)[1]
    rows = np.flatnonzero(np.bincount(group, spans.length)[group] == stop - start)
    if not len(rows):
        warn("nothing_to_keep", frequency=frequency.name)
    width = len(cells.columns)
    condition = (group[rows, np.newaxis] * width + np.arange(width)).ravel()
    cell = cells.numbers()[rows].ravel()
    shape = ((int(group.max()) + 1) * width, cells.values.size)
    matrix = sparse.csr_array((np.ones(len(cell)), (condition, cell)), shape=shape)
    matrix = matrix[np.flatnonzero(matrix @ used.astype(float))]
    count, totals = matrix.shape[0], matrix @ cells.values.ravel()
    conditions = Conditions(matrix, totals, is_inequality=np.full(count, False), over_time=np.full(count, True))
    return Kept(conditions, frequency.labels(period))


def _spans(cells: Cells, keys: RowKeys) -> Ranges:
    """The days that each row covers."""
    if len(keys.time_levels) != 1:
        raise CalendarizeError(
            f"keep= needs time in one level of the index, and finds {len(keys.time_levels) or 'no single one'}. "
            f"{_USE_PERIODS} If time is in a column use set_index, and if it runs across the columns use .T."
        )
    cells.require_distinct_rows("keep")
    labels = cells.index.get_level_values(keys.time_levels[0])
    try:
        refuse_labels(labels, "the index")
    except CalendarizeError:
        raise CalendarizeError(
            f"keep= needs to know the days that rows cover, and labels such as {str(labels[0])!r} do not say. "
            f"{_USE_PERIODS}"
        ) from None
    spans = Ranges(keys.number, *require_whole(read_periods(labels, keys.number, "the index", holes=True), "the index"))
    order = np.arange(len(spans))[spans.order()]
    ordered = spans.take(order)
    overlaps = ~ordered.is_first[1:] & (ordered.start[1:] < ordered.stop[:-1])
    if overlaps.any():
        first, second = (cells.row_name(int(row)) for row in order[overlaps.argmax() :][:2])
        raise CalendarizeError(f"keep= needs rows that do not overlap, but {first} and {second} do. Drop one.")
    return spans


_ARITHMETIC = 2e-9
"""The relative miss that solving in floats may leave."""


@dataclass(frozen=True)
class Outcome:
    """A raked table, with all that is needed to say where and why it does not add up."""

    cells: Cells
    rules: list[Rule]
    conditions: Conditions
    """Those of all the rules, in their order."""
    kept: Kept | None
    moves: Bools
    """Which cells may move."""
    raked: Floats

    def check(self) -> None:
        misses = np.abs(self.conditions.misses(self.raked))
        sizes = self.conditions.sizes(self.raked)
        rows = np.flatnonzero(misses > _ARITHMETIC * sizes)
        if not len(rows):
            return
        missed = self.conditions.take(mask_of(rows, len(misses)))
        beyond = misses[rows] > self._limits(missed)
        if beyond.any():
            stuck = beyond & (abs(missed.matrix) @ self.moves.astype(float) == 0)  # the plainest cause comes first
            row = int(rows[np.argmax(misses[rows] * (stuck if stuck.any() else beyond))])
            others = f" In all, {beyond.sum():,} sums do." if beyond.sum() > 1 else ""
            raise CalendarizeError(
                f"{self._where(row)} cannot be met: at best it misses by {misses[row]:.6g}, which is more than "
                f"rounding.{others} {self._cause(row)}"
            )
        visible = misses * (misses > SINGLE_PRECISION * sizes)
        if visible.any():
            row = int(visible.argmax())
            warn("rake_still_misses", where=self._where(row), miss=misses[row])

    def _is_kept(self) -> Bools:
        return mask_of(self.kept.conditions.matrix.indices, len(self.raked)) if self.kept else np.zeros_like(self.moves)

    def _limits(self, missed: Conditions) -> Floats:
        """Only the rounding of figures that are fixed, or part of a kept total, can cause a conflict."""
        values = self.cells.values.ravel()
        limits = _rounding(missed.matrix, values, ~self.moves & (values != 0))
        limits += _rounding(missed.matrix, values, self.moves & self._is_kept())
        only_shares = (limits == 0) & (missed.right == 0)  # it takes a share of other rows' conflict
        return np.where(only_shares, limits.max(), limits)

    def _where(self, row: int) -> str:
        starts = offsets(np.array([len(rule.conditions) for rule in self.rules]))
        number = int(starts.searchsorted(row, side="right")) - 1
        rule = self.rules[number]
        return f"{rule.name} for {self.cells.name(int(rule.named_cell[row - starts[number]]))}"

    def _cause(self, row: int) -> str:
        cell = self.conditions.matrix[[row]].indices
        movable = cell[self.moves[cell]]
        if not len(movable):
            return (
                "Its cells are all fixed or 0, and a 0 never moves. Correct them, give a part a first estimate, or "
                "let a fixed cell move with alterability=."
            )
        if (self.raked[movable] == 0).all():
            return (
                f"{self.cells.name(int(movable[0]))} would have to change sign, and its series never does. Correct "
                "the fixed figures, or let them move with alterability=."
            )
        if self.kept and self._is_kept()[movable].any():
            period = self.kept.periods[movable[0] // len(self.cells.columns)]
            return (
                f"The totals that keep= holds for {period} disagree with each other or with the fixed figures. "
                "Benchmark the series to annual or other totals that add up first, or leave out keep=."
            )
        return "The fixed figures disagree with each other. Correct them, or let some move with alterability=."


def _rounding(matrix: sparse.csr_array, values: Floats, counted: Bools) -> Floats:
    """The most that the rounding of the counted cells can move each row."""
    entries = counted[matrix.indices]
    row = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))[entries]
    limits, first = np.zeros(matrix.shape[0]), is_run_start(row)
    if len(row):
        weights = np.abs(matrix.data[entries])
        limits[row[first]] = rounding_limits(values[matrix.indices[entries]], weights, first.cumsum() - 1)
    return limits
