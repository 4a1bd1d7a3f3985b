"""`rake`, from a table to the table that adds up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from pdcal.calendars.frequency import read_frequency
from pdcal.core.arrays import mask_of
from pdcal.raking.alterability import read_alterability
from pdcal.raking.cells import Cells
from pdcal.raking.keep import kept_totals
from pdcal.raking.misses import Outcome
from pdcal.raking.rules import read_key_totals, read_rules
from pdcal.raking.series import read_row_keys, signs
from pdcal.solver.conditions import Conditions
from pdcal.solver.raking.values import rake_values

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
