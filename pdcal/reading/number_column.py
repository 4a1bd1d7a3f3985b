"""A column of numbers, of any type, as floats. Text is read by one convention for the whole column."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arrays import Ints
from pdcal.core.errors import CalendarizeError
from pdcal.reading.numbers.cells import Numbers, distinct_cells, is_numeric, read_cells
from pdcal.reading.numbers.checks import mixed_units, not_numbers
from pdcal.reading.numbers.decimal_marks import by_given_mark, by_own_mark
from pdcal.reading.numbers.styles import read_number

_NUMBER_TYPES = ("decimal", "floating", "integer", "mixed-integer-float", "integer-na", "empty")


def holds_numbers(column: Column) -> bool:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return holds_numbers(dtype.categories)
    if dtype.kind in "iuf" or "decimal" in dtype.name:
        return True
    if dtype != np.dtype(object):
        return False
    inferred = pd.api.types.infer_dtype(column, skipna=True)
    return inferred in _NUMBER_TYPES or (inferred != "string" and all(map(is_numeric, column.dropna().array)))


def read_column(column: Column, argument: str, decimal: str | None, series: Ints | None) -> Numbers:
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "iufb":
        return Numbers(column.to_numpy(dtype=float, copy=True), [])
    if dtype.kind in "iufb":  # pandas' nullable types, and Arrow's
        return Numbers(column.to_numpy(dtype=float, na_value=np.nan).astype(float), [])
    if holds_numbers(column):
        return Numbers(column.astype(object).to_numpy(dtype=object, na_value=np.nan).astype(float), [])
    present = column.dropna()
    if not len(present):
        return Numbers(np.full(len(column), np.nan), [])
    if not any(isinstance(cell, str) or is_numeric(cell) for cell in present.array):
        raise CalendarizeError(f"{argument} holds {column.dtype} values, not numbers. Name a column of numbers.")
    return read_text(column, decimal, series)


def read_text(column: Column, decimal: str | None, series: Ints | None = None) -> Numbers:
    """Read a column of text, with or without real numbers among it. Each of the `series` may have its own unit."""
    cells = read_cells(column)
    read = by_own_mark(cells) if decimal is None else by_given_mark(cells, decimal)
    if series is None:
        series = np.zeros(len(read.array), dtype=np.int64)
    problems = [*read.invalid_rows, *not_numbers(cells), *mixed_units(cells, read.array, series)]
    percent_rows = np.flatnonzero(cells.unit == cells.units.index("%")) if "%" in cells.units else None
    return Numbers(read.array, [problem for problem in problems if len(problem)], read.has_decimal_comma, percent_rows)


def text_needing_decimal(column: Column) -> str | None:
    """A number in the column that is written with a point or a comma, or None if there is none.

    Parts of such a column, if read apart and without `decimal`, could each settle on another decimal mark.
    """
    if column.dtype.kind not in "OU":
        return None
    _, texts, _ = distinct_cells(column)
    for cell in texts:
        if ("." in cell or "," in cell) and read_number(cell).what == "number":
            return cell
    return None
