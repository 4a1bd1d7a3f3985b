"""The values to convert, as a matrix of floats."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.calendars.days import month_of
from pdcal.core.arguments import near_matches
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.reading.source import Source

_NUMBER_TYPES = ("decimal", "floating", "integer", "mixed-integer-float", "integer-na", "empty")
_MINUS = "-+\N{MINUS SIGN}\N{EN DASH}"
_NUMBER_AS_TEXT = re.compile(
    rf"[\s({_MINUS}]*(?:[A-Z]{{0,2}}[$€£¥₹]|(?:USD|EUR|GBP|CHF|JPY|CAD|AUD)\s)?[\s({_MINUS}]*"
    r"(?:\d+(?:[\s,.'\N{RIGHT SINGLE QUOTATION MARK}]\d{2,3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
    r"\s*(?:[%$€£¥*kKmMB]|bn|kr|EUR|USD)?[\s)-]*"
)
_CURE = (
    "Read the file with thousands= and decimal= (and na_values= for marks such as '-'), or convert the column "
    "with pd.to_numeric."
)


@dataclass(frozen=True)
class Values:
    """The columns to convert. `single` says that the result is a Series."""

    array: Floats
    """A row for each of the user's rows, in their order, and a column for each of `columns`."""
    columns: pd.Index[Any] | list[Hashable]
    single: bool
    invalid_rows: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def for_each(self, given: object, argument: str, default: object) -> list[Any]:
        """One setting for each column, from one for all or from a dict by column."""
        if not isinstance(given, Mapping):
            return [given] * len(self.columns)
        names = list(self.columns)
        known = set(names)
        unknown = [name for name in given if name not in known]
        if unknown:
            name = unknown[0]
            cure = "A dict goes by column: give a Series just one." if self.single else near_matches(name, names)
            raise CalendarizeError(f"{argument} names {name!r}, which is not a column being converted. {cure}")
        return [given.get(name, default) for name in names]


def _holds_numbers(column: Column) -> bool:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _holds_numbers(dtype.categories)
    if dtype.kind in "iuf" or "decimal" in dtype.name:
        return True
    if dtype != np.dtype(object):
        return False
    if pd.api.types.infer_dtype(column, skipna=True) in _NUMBER_TYPES:
        return True
    return all(
        hasattr(value, "__float__") and not isinstance(value, bool | np.bool_) for value in column.dropna().array
    )


def to_floats(column: Column, argument: str) -> Floats:
    """A fresh array of floats, with NaN for missing values."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return column.to_numpy().astype(float)
    if column.dtype.kind in "iufb":  # pandas' nullable types, and Arrow's
        return column.to_numpy(dtype=float, na_value=np.nan).astype(float)
    if _holds_numbers(column):
        return column.astype(object).to_numpy(dtype=object, na_value=np.nan).astype(float)
    cells = column.to_numpy(dtype=object)
    present = (~pd.isna(cells)).nonzero()[0]
    if not len(present):
        return np.full(len(cells), np.nan)
    if not any(isinstance(cell, str) for cell in cells[present]):
        raise CalendarizeError(f"{argument} holds {column.dtype} values, not numbers. Name a column of numbers.")
    raise CalendarizeError(f"{argument} holds text, {_culprit(column)}. {_CURE}")


def _culprit(column: Column) -> str:
    """The first entry that kept a column from being read as numbers."""
    texts = {row: cell for row, cell in enumerate(column.to_numpy(dtype=object)) if isinstance(cell, str)}
    not_numbers = (row for row, text in texts.items() if not re.fullmatch(r"-?[0-9]*\.?[0-9]+", text))
    row = next(not_numbers, min(texts))
    return f"such as {texts[row]!r} at position {row}"


def _numbers_as_text(column: pd.Series[Any], stop: Ints) -> bool:
    """Whether a column that would be passed over holds numbers written as text. A few hundred rows are tried."""
    not_text = pd.CategoricalDtype | pd.PeriodDtype | pd.IntervalDtype
    if column.dtype.kind not in "OU" or isinstance(column.dtype, not_text):
        return False
    rows = column.notna().to_numpy().nonzero()[0]
    rows = rows[:: max(len(rows) // 200, 1)]
    texts = [str(value).strip() for value in column.array.take(rows)]  # type: ignore[attr-defined]
    years = month_of(stop[rows] - 1) // 12 + 1970
    numbers = words = 0
    for text, year in zip(texts, years, strict=True):
        if _is_written_number(text, year):
            numbers += 1
        elif len(text) > 4:  # shorter ones may be marks for a gap, such as "n/a"
            words += 1
    return numbers > 0 and numbers >= words


def _is_written_number(text: str, year: int) -> bool:
    """A year near the row's own is a label, as in a column of fiscal years with one "TQ" in it."""
    if not _NUMBER_AS_TEXT.fullmatch(text):
        return False
    return not (text.isdecimal() and abs(int(text) - year) <= 1)


def _default_positions(source: Source, frame: pd.DataFrame, stop: Ints) -> list[int]:
    positions = []
    for position, dtype in enumerate(frame.dtypes.tolist()):
        if position in source.taken_columns or isinstance(dtype, pd.CategoricalDtype):
            continue
        if dtype.kind in "iuf" or _holds_numbers(source.column_at(position)):
            positions.append(position)
        elif _numbers_as_text(source.column_at(position), stop):
            raise CalendarizeError(
                f"column {frame.columns[position]!r} holds numbers as text, {_culprit(source.column_at(position))}. "
                f"{_CURE} If it is not a figure, name the columns to convert with values=."
            )
    # pd.read_csv calls a column without a heading "Unnamed: 0". A separator at each line's end makes an empty one.
    for position in {*positions[:1], *positions[-20:]}:
        name = frame.columns[position]
        if not str(name).startswith("Unnamed: "):
            continue
        if source.column_at(position).isna().all():
            positions.remove(position)
        elif position == 0:
            raise CalendarizeError(
                f"column {name!r} looks like a saved index, and not a figure. Read the file with index_col=0, or "
                "name the columns to convert with values=."
            )
    if not positions:
        raise CalendarizeError(
            f"no column of numbers is left to convert among {list(frame.columns)}. Name one with values=."
        )
    return positions


def _listed_positions(source: Source, names: Iterable[object]) -> list[int]:
    positions = []
    for name in names:
        found = source.positions(name)
        if not found:
            raise source.unknown(name, "values")
        positions += found
    return positions


def _single_column(source: Source, given: object) -> Values:
    """One column by its name, or an array with a number for each row."""
    if isinstance(given, list) and (len(given) != len(source) or any(isinstance(name, str) for name in given)):
        raise source.unknown(given[0] if given else given, "values")
    column = source.get(given, "values")
    return Values(to_floats(column, f"values={column.name!r}")[:, np.newaxis], [column.name], single=True)


def read_values(source: Source, values: object, stop: Ints, decimal: object) -> Values:
    """Read the named columns or, by default, the numeric ones that no other argument has taken."""
    obj = source.obj
    if isinstance(obj, pd.Series):
        if values is not None and not (isinstance(values, Hashable) and values == obj.name):
            raise CalendarizeError("values= picks columns of a DataFrame. For a Series, leave it out.")
        return Values(to_floats(obj, "the Series")[:, np.newaxis], [obj.name], single=True)
    if values is None:
        positions = _default_positions(source, obj, stop)
    elif isinstance(values, list | tuple | pd.Index) and not source.has(values) and any(map(source.has, values[:50])):
        positions = _listed_positions(source, values)
    else:
        positions = source.positions(values)
        if len(positions) <= 1:
            return _single_column(source, values)
    source.taken_columns.update(positions)
    chosen = obj if positions == list(range(obj.shape[1])) else obj.iloc[:, positions]
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(chosen.dtypes.tolist())):
        matrix = np.array(chosen.to_numpy(), dtype=float, order="C")
    else:
        matrix = np.column_stack([to_floats(source.column_at(i), f"column {obj.columns[i]!r}") for i in positions])
    return Values(matrix, chosen.columns, single=False)
