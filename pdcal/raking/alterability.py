"""`alterability=` of `rake`: how freely each cell moves."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.raking.cells import Cells, label_of


def read_alterability(cells: Cells, given: object, fixed: Bools) -> Floats:
    """For each cell. Where nothing is given, it is 0 for the `fixed` ones and 1 for the others."""
    stated = np.broadcast_to(_stated(cells, given), cells.values.shape).ravel()
    invalid = (stated < 0) | np.isinf(stated)
    if invalid.any():
        cell = int(invalid.argmax())
        raise CalendarizeError(
            f"alterability is {stated[cell]:g} for {cells.name(cell)}. Use 0 to fix a cell, or a finite number above 0."
        )
    return np.where(np.isnan(stated), ~fixed, stated)


def _stated(cells: Cells, given: object) -> Floats:
    """Numbers that broadcast over the table, with NaN where none is given."""
    if given is None or isinstance(given, numbers.Real):
        return np.array(np.nan if given is None else float(given))
    if isinstance(given, pd.Series) and not cells.is_series and _names_columns(given.index, cells):
        return _numbers(given)[_places(given.index, cells.columns, "columns of figures")]
    if isinstance(given, pd.Series):
        return _numbers(given)[_places(given.index, cells.index, "rows"), None]
    if isinstance(given, pd.DataFrame):
        given = given.drop(columns=given.columns.intersection(cells.other_columns()))
        rows = _places(given.index, cells.index, "rows")
        return _numbers(given)[rows][:, _places(given.columns, cells.columns, "columns of figures")]
    if isinstance(given, Mapping):
        return _by_column(cells, given)
    raise CalendarizeError(
        f"alterability= takes a number, a dict by column, or a Series or DataFrame, not a {type(given).__name__}."
    )


def _names_columns(labels: pd.Index[Any], cells: Cells) -> bool:
    """Whether a Series runs along the columns. Labels that could be either are the rows'."""
    if labels.names[0] is not None and labels.names[0] in [*cells.index.names, *cells.columns.names]:
        return labels.names[0] not in cells.index.names
    listed = set(labels.tolist())
    return listed.isdisjoint(cells.index.tolist()) and not listed.isdisjoint(cells.columns.tolist())


def _by_column(cells: Cells, given: Mapping[Any, Any]) -> Floats:
    """Where columns have several levels, a heading stands for all under it, and a whole label overrides that."""
    if not all(isinstance(number, numbers.Real) for number in given.values()):
        raise CalendarizeError("alterability= takes one number for each column. For single cells, pass a DataFrame.")
    labels, headings = cells.columns.tolist(), cells.columns.get_level_values(0).tolist()
    known = dict.fromkeys([*headings, *labels])
    for name in given:
        if name not in known:
            advice = "For rows, pass a Series with their labels." if cells.is_series else near_matches(name, known)
            raise CalendarizeError(f"alterability names {name!r}, which is not a column of figures. {advice}")
    pairs = zip(labels, headings, strict=True)
    return np.array([given.get(label, given.get(heading, np.nan)) for label, heading in pairs], dtype=float)


def _numbers(given: pd.Series[Any] | pd.DataFrame) -> Floats:
    """With one more NaN at the end of each axis, for the place -1."""
    try:
        values = given.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise CalendarizeError("alterability holds something that is not a number. Use NaN for the default.") from None
    return np.pad(values, (0, 1), constant_values=np.nan)


def _places(given: pd.Index[Any], table: pd.Index[Any], what: str) -> Ints:
    """Where each of the table's labels stands among the given ones, or -1. These may have only some of its levels."""
    names = list(given.names)
    if given.equals(table) and (names == list(table.names) or None in names):
        return np.arange(len(table))
    if None not in names and all(list(table.names).count(name) == 1 for name in names):
        levels = [table.get_level_values(list(table.names).index(name)) for name in names]
        table = pd.MultiIndex.from_arrays(levels) if isinstance(given, pd.MultiIndex) else levels[0]
    if given.has_duplicates:
        repeated = label_of(given, int(given.duplicated().argmax()))
        raise CalendarizeError(f"alterability has the label {repeated} twice. Drop one.")
    places = given.get_indexer(table) if given.nlevels == table.nlevels else np.full(len(table), -1)
    unused = np.setdiff1d(np.arange(len(given)), places)
    if len(unused):
        raise CalendarizeError(
            f"alterability has the label {label_of(given, int(unused[0]))}, which is not among the table's {what}. "
            "Use the table's own labels, and its names for their levels."
        )
    return np.asarray(places, dtype=np.int64)
