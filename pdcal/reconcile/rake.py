"""`pdcal.rake`: what `identities=`, `totals=` and `keep=` ask of a table's cells, and the table that meets that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from scipy import sparse

from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.periods import read_periods, require_whole
from pdcal.core.arrays import Bools, Floats, Ints, mask_of
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import error, warn
from pdcal.core.ranges import Ranges, panel_key
from pdcal.engine.links import Links
from pdcal.reading.fiscal import refuse_labels
from pdcal.reading.identities import Identity, read_identities
from pdcal.reading.totals import KeyTotals, SumsOfParts, combinations, find_sums, require_labels
from pdcal.reconcile.cells import Cells, as_levels, read_alterability
from pdcal.reconcile.conditions import Conditions, rounding_in_rows, times_columns, totals_over_time
from pdcal.reconcile.raking import rake_values
from pdcal.resolve.rounding import SINGLE_PRECISION
from pdcal.solver.sums import diagonal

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
    cells = Cells(frame, totals)
    frequency = None if keep is None else read_frequency(keep, "keep")
    links, fixed = _read_links(cells, identities)
    if not len(frame):
        return cast(Raked, frame.copy())
    size = cells.size
    conditions = Conditions(links.matrix(size), links.constant, links.is_inequality, np.zeros(len(links), dtype=bool))
    periods = None
    if frequency is not None:
        kept, periods = _kept_totals(cells, frequency)
        conditions = conditions.join(kept.take(kept.touches(mask_of(links.member, size))))

    used = mask_of(conditions.matrix.indices, size)
    cells.require_finite(used)
    values = np.where(used, cells.values.ravel(), 0.0)
    by_cell = read_alterability(cells, alterability, fixed)
    variance = by_cell / max(by_cell.max(), 1.0) * np.abs(values)  # only ratios matter, and this cannot overflow
    raked = rake_values(values, variance, conditions, cells.signs())
    _check(cells, links, conditions, variance > 0, raked, periods)

    result = cells.replaced(raked != values, raked)
    if isinstance(frame, pd.DataFrame):
        return cast(Raked, result)
    series = result.iloc[:, 0]
    series.name = frame.name
    return cast(Raked, series)


def _read_links(cells: Cells, identities: object) -> tuple[Links, Bools]:
    """The equations among the cells, and the cells that do not move unless `alterability` says so."""
    headings = cells.columns.get_level_values(0)
    names = (headings.unique() if cells.columns.nlevels > 1 else headings).tolist()
    found = []
    fixed = np.zeros(cells.size, dtype=bool)
    for identity in read_identities(identities, names):
        members = cells.numbers()[:, _columns_of_terms(cells, identity, names)].reshape(-1, len(identity.factors))
        found.append(Links.of_identity(identity, members, f"identities: {identity.text!r}"))
        left = np.isin(list(identity.factors), identity.left)
        if not identity.is_inequality and not left.all():  # in "a + b = 100" the total is the number
            fixed[members[:, left]] = True
    if cells.totals:
        cells.refuse_numbers_as_objects()
    for own in cells.totals:
        found.append(links := _totals(cells, own))
        is_subtotal = mask_of(links.member[links.factor < 0], len(fixed))[links.head]
        fixed[links.head[~is_subtotal]] = True
    if not found:
        raise CalendarizeError(
            "rake needs to know what must add up. Pass identities=['total = a + b'] for columns, or "
            "totals={'province': 'Canada'} for a level of the index."
        )
    return reduce(Links.join, found), fixed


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


def _totals(cells: Cells, totals: KeyTotals) -> Links:
    """Totals over a level of the index hold in each column, and those over a level of the columns in each row."""
    if in_index := totals.key in cells.index.names:
        cells.require_distinct_rows("totals")
    else:
        cells.require_distinct_columns()
    labels = cells.row_labels if in_index else as_levels(cells.columns)
    require_labels(totals, labels.unique(labels.names.index(totals.key)))
    sums = find_sums([totals], labels)
    if not len(sums.total):
        raise CalendarizeError(
            f"totals[{totals.key!r}] finds no total with parts that have the same labels in the other levels. Drop "
            "any level that only describes this one, such as its code or the row numbers, with droplevel."
        )
    if in_index and len(sums.part) > len(sums.total):
        # A column such as `year` holds numbers, and would be made to add up.
        total = cells.values[sums.total[sums.owner]]
        for column in cells.columns[((total == cells.values[sums.part]) & (total != 0)).all(axis=0)]:
            raise error("label_raked", column=column)
    if in_index and cells.time_levels:
        _refuse_absent_parts(cells, sums)
    members = cells.numbers() if in_index else cells.numbers().T
    return Links.of_sums(sums, members, f"totals: the sum over {totals.key!r}")


def _refuse_absent_parts(cells: Cells, sums: SumsOfParts) -> None:
    """A series that is part of a total at some times, and has no row at others, may be late and not 0."""
    series = cells.series
    time = combinations(cells.row_labels, cells.time_levels)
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


_USE_PERIODS = "Make one level of the index a PeriodIndex, such as pd.PeriodIndex(labels, freq='Q')."


def _kept_totals(cells: Cells, frequency: Frequency) -> tuple[Conditions, pd.Index[Any]]:
    """A condition for each series and each period that its rows fill; and the period that each row lies in."""
    spans = _spans(cells)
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
    in_period = sparse.csr_array((np.ones(len(rows)), (group[rows], rows)), shape=(group.max() + 1, len(group)))
    matrix = sparse.kron(in_period, diagonal(np.ones(len(cells.columns))), "csr")
    return totals_over_time(matrix, matrix @ cells.values.ravel()), frequency.labels(period)


def _spans(cells: Cells) -> Ranges:
    """The days that each row covers."""
    if len(cells.time_levels) != 1:
        raise CalendarizeError(
            f"keep= needs time in one level of the index, and finds {len(cells.time_levels) or 'no single one'}. "
            f"{_USE_PERIODS} If time is in a column use set_index, and if it runs across the columns use .T."
        )
    cells.require_distinct_rows("keep")
    labels = cells.index.get_level_values(cells.time_levels[0])
    try:
        refuse_labels(labels, "the index")
    except CalendarizeError:
        raise CalendarizeError(
            f"keep= needs to know the days that rows cover, and labels such as {str(labels[0])!r} do not say. "
            f"{_USE_PERIODS}"
        ) from None
    spans = Ranges(
        cells.series, *require_whole(read_periods(labels, cells.series, "the index", holes=True), "the index")
    )
    order = np.arange(len(spans))[spans.order()]
    overlaps = spans.take(order).overlaps_earlier()[1:]
    if overlaps.any():
        first, second = (cells.row_name(int(row)) for row in order[overlaps.argmax() :][:2])
        raise CalendarizeError(f"keep= needs rows that do not overlap, but {first} and {second} do. Drop one.")
    return spans


_ARITHMETIC = 2e-9
"""The relative miss that solving in floats may leave."""


def _check(
    cells: Cells, links: Links, conditions: Conditions, moves: Bools, raked: Floats, periods: pd.Index[Any] | None
) -> None:
    """Say where and why a raked table does not add up. The first `conditions` are those of the `links`."""
    rows = np.flatnonzero(conditions.is_missed(raked, _ARITHMETIC) & ~conditions.over_time)
    if not len(rows):
        return
    missed = conditions.take(rows)
    misses = np.abs(missed.misses(raked))

    def where(row: int) -> str:
        return f"{links.name[rows[row]]} for {cells.name(links.head[rows[row]])}"

    # Only the rounding of figures that are fixed, or part of a kept total, can cause a conflict.
    values = cells.values.ravel()
    is_kept = mask_of(conditions.matrix[conditions.over_time].indices, len(raked))
    limits = rounding_in_rows(times_columns(missed.matrix, ~moves & (values != 0)), values)
    limits += rounding_in_rows(times_columns(missed.matrix, moves & is_kept), values)
    limits[(limits == 0) & (missed.right == 0)] = limits.max()  # such a row takes a share of other rows' conflict
    beyond = misses > limits
    if not beyond.any():
        visible = misses * missed.is_missed(raked, SINGLE_PRECISION)
        if visible.any():
            warn("rake_still_misses", where=where(int(visible.argmax())), miss=visible.max())
        return

    stuck = beyond & ~missed.touches(moves)  # the plainest cause comes first
    row = int(np.argmax(misses * (stuck if stuck.any() else beyond)))
    movable = times_columns(missed.matrix[[row]], moves).indices
    if not len(movable):
        cause = (
            "Its cells are all fixed or 0, and a 0 never moves. Correct them, give a part a first estimate, or "
            "let a fixed cell move with alterability=."
        )
    elif not raked[movable].any():
        cause = (
            f"{cells.name(movable[0])} would have to change sign, and its series never does. Correct "
            "the fixed figures, or let them move with alterability=."
        )
    elif periods is not None and is_kept[movable].any():
        cause = (
            f"The totals that keep= holds for {periods[movable[0] // len(cells.columns)]} disagree with each other or "
            "with the fixed figures. Benchmark the series to annual or other totals that add up first, or leave out "
            "keep=."
        )
    else:
        cause = "The fixed figures disagree with each other. Correct them, or let some move with alterability=."
    others = f" In all, {beyond.sum():,} sums do." if beyond.sum() > 1 else ""
    raise CalendarizeError(
        f"{where(row)} cannot be met: at best it misses by {misses[row]:.6g}, which is more than "
        f"rounding.{others} {cause}"
    )
