"""The values to convert, as a matrix of floats."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arguments import near_matches, one_of
from pdcal.core.arrays import Bools, Floats, Ints, has_value
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Problem
from pdcal.reading.default_values import default_positions
from pdcal.reading.names import names_cells, shown
from pdcal.reading.number_column import read_column
from pdcal.reading.numbers.cells import Numbers
from pdcal.reading.numbers.decimal_marks import thousands_taken_for_decimals
from pdcal.reading.source import Source

_FEW_COLUMNS = 3
"""Up to so many columns are quicker to fetch one by one than as a frame."""


@dataclass(frozen=True)
class Values:
    """The columns to convert. `single` says that the result is a Series."""

    array: Floats
    """A row for each of the user's rows, in their order, and a column for each of `columns`."""
    columns: pd.Index[Any] | list[Hashable]
    single: bool
    invalid_rows: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    percent_rows: dict[int, Ints] = field(default_factory=dict)
    """By the place of a column, its rows that were written with a % sign."""

    @cached_property
    def filled(self) -> Bools:
        """Which rows have a value."""
        return has_value(self.array)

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


def to_floats(column: Column, argument: str) -> Floats:
    """A fresh array of floats, with NaN for missing values. Text must have just one reading."""
    numbers = read_column(column, argument, None, None)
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
        numbers = read_column(column, argument, self._decimal, self._series)
        if numbers.has_decimal_comma and names_cells(self._source.index):  # some columns were read as floats
            floats = np.array([cell if isinstance(cell, float) else np.nan for cell in column.tolist()])
            self.problems.append(thousands_taken_for_decimals(floats))
        matrix = numbers.array[:, np.newaxis]
        return Values(
            matrix,
            [column.name],
            single=True,
            invalid_rows=numbers.invalid_rows,
            problems=self.problems,
            percent_rows=_percent_rows([numbers]),
        )

    def column_at(self, position: int) -> Numbers:
        if position not in self._read:
            column = self._source.column_at(position)
            self._read[position] = read_column(column, f"column {column.name!r}", self._decimal, self._series)
        return self._read[position]

    def several(self, frame: pd.DataFrame, positions: list[int]) -> Values:
        is_all = positions == list(range(frame.shape[1]))
        labels = frame.columns.view() if is_all else frame.columns.take(positions)
        if len(positions) > _FEW_COLUMNS:
            chosen = frame if is_all else frame.iloc[:, positions]
            dtypes = self._source.dtypes if is_all else chosen.dtypes.tolist()
            if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(dtypes)):
                matrix = np.array(chosen.to_numpy(), dtype=float, order="C")
                return Values(matrix, labels, single=False, problems=self.problems)

        columns = [self.column_at(position) for position in positions]
        has_decimal_comma = any(column.has_decimal_comma for column in columns)
        invalid_rows = []
        for place, column in enumerate(columns):
            invalid_rows += [_in_column(problem, place) for problem in column.invalid_rows]
            if has_decimal_comma and self._source.dtypes[positions[place]].kind == "f":
                self.problems.append(_in_column(thousands_taken_for_decimals(column.array), place))
        matrix = np.column_stack([column.array for column in columns])
        return Values(
            matrix,
            labels,
            single=False,
            invalid_rows=invalid_rows,
            problems=self.problems,
            percent_rows=_percent_rows(columns),
        )


def _percent_rows(columns: list[Numbers]) -> dict[int, Ints]:
    return {place: column.percent_rows for place, column in enumerate(columns) if column.percent_rows is not None}


def _in_column(problem: Problem, place: int) -> Problem:
    return replace(problem, columns=np.full(len(problem), place))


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
        positions, warnings = default_positions(source, stop, reader.column_at)
        reader.problems += warnings
    elif isinstance(values, list | tuple | pd.Index) and not source.has(values) and any(map(source.has, values[:50])):
        positions = _listed_positions(source, values)
    else:
        positions = source.positions(values)
        if len(positions) <= 1:
            column = _single_column(source, values)
            return reader.single(column, f"values={column.name!r}")
    source.taken_columns.update(positions)
    return reader.several(obj, positions)
