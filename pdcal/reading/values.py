"""The values to convert, as a matrix of floats."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arguments import near_matches, one_of
from pdcal.core.arrays import Floats, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem, Reason
from pdcal.reading.column_contents import judge
from pdcal.reading.names import names_cells, shown
from pdcal.reading.number_column import Numbers, is_number, read_text, thousands_taken_for_decimals
from pdcal.reading.source import Source

_NUMBER_TYPES = ("decimal", "floating", "integer", "mixed-integer-float", "integer-na", "empty")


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
    inferred = pd.api.types.infer_dtype(column, skipna=True)
    return inferred in _NUMBER_TYPES or (inferred != "string" and all(map(is_number, column.dropna().array)))


def _read_column(column: Column, argument: str, decimal: str | None, series: Ints | None) -> Numbers:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return Numbers(column.to_numpy().astype(float), [])
    if column.dtype.kind in "iufb":  # pandas' nullable types, and Arrow's
        return Numbers(column.to_numpy(dtype=float, na_value=np.nan).astype(float), [])
    if _holds_numbers(column):
        return Numbers(column.astype(object).to_numpy(dtype=object, na_value=np.nan).astype(float), [])
    present = column.dropna()
    if not len(present):
        return Numbers(np.full(len(column), np.nan), [])
    if not any(isinstance(cell, str) or is_number(cell) for cell in present.array):
        raise CalendarizeError(f"{argument} holds {column.dtype} values, not numbers. Name a column of numbers.")
    return read_text(column, decimal, series)


def to_floats(column: Column, argument: str) -> Floats:
    """A fresh array of floats, with NaN for missing values. Text must have just one reading."""
    numbers = _read_column(column, argument, None, None)
    if numbers.invalid_rows:
        rows = numbers.invalid_rows[0].rows
        assert rows is not None
        row = int(rows[0])
        raise CalendarizeError(
            f"{argument} holds {shown(column.array[row])} at position {row}, which cannot be read for certain. "
            "Give it as numbers and not as text, with NaN for a gap."
        )
    return numbers.array


class _Reader:
    """Reads the source's columns, each at most once, and gathers the warnings about them."""

    def __init__(self, source: Source, decimal: str | None, series: Ints | None) -> None:
        self._source, self._decimal, self._series = source, decimal, series
        self._read: dict[int, Numbers] = {}
        self.problems: list[Problem] = []

    def single(self, column: Column, argument: str) -> Values:
        numbers = _read_column(column, argument, self._decimal, self._series)
        if numbers.has_decimal_comma and names_cells(self._source.index):  # some columns were read as floats
            floats = np.array([cell if isinstance(cell, float) else np.nan for cell in column.tolist()])
            self.problems.append(thousands_taken_for_decimals(floats))
        return Values(numbers.array[:, np.newaxis], [column.name], True, numbers.invalid_rows, self.problems)

    def column_at(self, position: int) -> Numbers:
        if position not in self._read:
            column = self._source.column_at(position)
            self._read[position] = _read_column(column, f"column {column.name!r}", self._decimal, self._series)
        return self._read[position]

    def several(self, frame: pd.DataFrame, positions: list[int]) -> Values:
        chosen = frame if positions == list(range(frame.shape[1])) else frame.iloc[:, positions]
        dtypes = chosen.dtypes.tolist()
        if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(dtypes)):
            matrix = np.array(chosen.to_numpy(), dtype=float, order="C")
            return Values(matrix, chosen.columns, single=False, problems=self.problems)

        columns = [self.column_at(position) for position in positions]
        has_decimal_comma = any(column.has_decimal_comma for column in columns)
        invalid_rows = []
        for place, column in enumerate(columns):
            invalid_rows += [_in_column(problem, place) for problem in column.invalid_rows]
            if has_decimal_comma and dtypes[place].kind == "f":
                self.problems.append(_in_column(thousands_taken_for_decimals(column.array), place))
        matrix = np.column_stack([column.array for column in columns])
        return Values(matrix, chosen.columns, single=False, invalid_rows=invalid_rows, problems=self.problems)


def _in_column(problem: Problem, place: int) -> Problem:
    return replace(problem, columns=np.full(len(problem), place))


def _left_out(column: pd.Series[Any], row: int) -> Problem:
    reason = Reason(
        "column {name} is left out, though {cell} looks like a figure. Name the columns to convert with values=, "
        "with or without this one.",
        name=shown(column.name),
        cell=shown(column.iloc[row]),
    )
    return Problem(reason, np.array([row]), action="kept")


def _may_be_identifiers(column: pd.Series[Any], row: int) -> CalendarizeError:
    return CalendarizeError(
        f"column {column.name!r} holds text such as {shown(column.iloc[row])} at position {row}, which may be "
        "figures or labels. Name the columns to convert with values=, with or without this one."
    )


def _default_positions(source: Source, frame: pd.DataFrame, stop: Ints, reader: _Reader) -> list[int]:
    """The columns of figures that no argument has taken. Text that only may be figures is read if nothing else is."""
    positions, doubtful = [], {}
    for position, dtype in enumerate(frame.dtypes.tolist()):
        if position in source.taken_columns:
            continue
        is_categorical = isinstance(dtype, pd.CategoricalDtype)
        if dtype.kind in "iuf" or (not is_categorical and _holds_numbers(source.column_at(position))):
            positions.append(position)
            continue
        contents = judge(source.column_at(position), stop)
        if contents.what == "identifiers":
            raise _may_be_identifiers(source.column_at(position), contents.row)
        is_likely = contents.what == "likely figures" and not is_categorical
        if contents.what == "figures" or (is_likely and not reader.column_at(position).invalid_rows):
            positions.append(position)
        elif contents.what != "words":
            doubtful[position] = contents
    positions = _without_unnamed(source, frame, positions)
    if not positions and len(doubtful) == 1:
        return list(doubtful)
    for position, contents in doubtful.items():
        if contents.what == "digits" or not positions:
            raise _may_be_identifiers(source.column_at(position), contents.row)
        reader.problems.append(_left_out(source.column_at(position), contents.row))
    if not positions:
        raise CalendarizeError(
            f"no column of numbers is left to convert among {list(frame.columns)}. Name one with values=."
        )
    return positions


def _without_unnamed(source: Source, frame: pd.DataFrame, positions: list[int]) -> list[int]:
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
    return positions


def _listed_positions(source: Source, names: Iterable[object]) -> list[int]:
    positions = []
    for name in names:
        found = source.positions(name)
        if not found:
            raise source.unknown(name, "values")
        positions += found
    return positions


def _single_column(source: Source, given: object) -> Column:
    """One column by its name, or an array with a number for each row."""
    if isinstance(given, list) and (len(given) != len(source.whole) or any(isinstance(name, str) for name in given)):
        raise source.unknown(given[0] if given else given, "values")
    return source.get(given, "values")


def read_values(source: Source, values: object, stop: Ints, decimal: object, series: Ints | None = None) -> Values:
    """Read the named columns or, by default, those of figures that no other argument has taken.

    Given each row's `series`, text may be in one currency or unit for one series and in another for the next.
    """
    reader = _Reader(source, None if decimal is None else str(one_of("decimal", decimal, ".,")), series)
    obj = source.obj
    if isinstance(obj, pd.Series):
        if values is not None and not (isinstance(values, Hashable) and values == obj.name):
            raise CalendarizeError("values= picks columns of a DataFrame. For a Series, leave it out.")
        return reader.single(obj, "the Series")
    if values is None:
        positions = _default_positions(source, obj, stop, reader)
    elif isinstance(values, list | tuple | pd.Index) and not source.has(values) and any(map(source.has, values[:50])):
        positions = _listed_positions(source, values)
    else:
        positions = source.positions(values)
        if len(positions) <= 1:
            column = _single_column(source, values)
            return reader.single(column, f"values={column.name!r}")
    source.taken_columns.update(positions)
    return reader.several(obj, positions)
