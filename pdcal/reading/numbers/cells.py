"""The cells of a column of text, each with what it could mean."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.problems import Each, Problem
from pdcal.reading.names import shown
from pdcal.reading.numbers.layouts import read_numbers
from pdcal.reading.numbers.styles import Written, read_number

Objects: TypeAlias = "np.ndarray[Any, Any]"

_DIGIT = re.compile("[0-9]")


class Numbers(NamedTuple):
    array: Floats
    """NaN for gaps, and for the text that could not be read."""
    invalid_rows: list[Problem]
    has_decimal_comma: bool = False
    percent_rows: Ints | None = None
    """The rows that were written with a % sign. None if there are none."""


@dataclass(frozen=True)
class Cells:
    """For each row, its cell and the fields of `Written`."""

    cell: Objects
    with_point: Floats
    with_comma: Floats
    unit: Ints
    """A place in `units`, where 0 stands for no unit."""
    units: list[str]
    suggests_point: Bools
    is_dash: Bools
    is_unreadable: Bools

    def quoted(self, rows: Ints) -> Each:
        return Each(quoted, self.cell[rows])


def quoted(cell: object) -> str:
    return shown(cell) if not isinstance(cell, str) or len(cell) <= 60 else f"{cell[:60]!r}..."


def is_numeric(cell: object) -> bool:
    not_numbers = (str, bytes, bool, np.bool_, complex, np.datetime64, np.timedelta64)
    return hasattr(cell, "__float__") and not isinstance(cell, not_numbers)


def is_gap(column: pd.Series[Any]) -> Bools:
    """Which cells are missing, blank, or marked as gaps by text such as "n/a"."""
    gaps = column.isna().to_numpy(copy=True)
    if column.dtype.kind not in "OU":
        return gaps
    if isinstance(column.dtype, pd.StringDtype):
        wordy = ~column.str.contains("[0-9]", na=True).to_numpy(bool)
    else:
        wordy = np.array([isinstance(cell, str) and not _DIGIT.search(cell) for cell in column.tolist()], dtype=bool)
    codes, words = pd.factorize(column.array[wordy].to_numpy(object))
    gaps[wordy] = np.array([read_number(word).what == "gap" for word in words], dtype=bool)[codes]
    return gaps


def distinct_cells(column: Column) -> tuple[Ints, list[str], list[Any]]:
    """Each row's place among the distinct texts and, after them, the other cells. A missing cell has the place -1."""
    if column.dtype != np.dtype(object):
        codes, found = pd.factorize(column)
        places, texts, others = distinct_cells(pd.Index(found.tolist(), dtype=object, tupleize_cols=False))
        return np.append(places, -1)[codes], texts, others
    # Only text is hashed: True would pass for 1, and a list has no hash.
    objects = column.to_numpy()
    is_text = np.array([isinstance(cell, str) for cell in objects.tolist()], dtype=bool)
    is_other = ~is_text
    is_other[~is_text] = ~pd.isna(objects[~is_text])
    codes = np.full(len(objects), -1)
    codes[is_text], distinct = pd.factorize(objects[is_text])
    codes[is_other] = len(distinct) + np.arange(is_other.sum())
    return codes, distinct.tolist(), objects[is_other].tolist()


def read_cells(column: Column) -> Cells:
    codes, texts, others = distinct_cells(column)
    read = read_numbers(texts)
    is_real = np.array([type(cell) is float or is_numeric(cell) for cell in others], dtype=bool)
    reals = [float(cell) if real else np.nan for cell, real in zip(others, is_real.tolist(), strict=True)]
    styles = [*read.styles, Written("number"), Written("unreadable"), Written("gap")]
    number, unreadable, gap = range(len(read.styles), len(styles))
    # In each list the texts come first, then the other cells, and last an entry for the place -1.
    style = np.concatenate([read.style, np.where(is_real, number, unreadable), [gap]])[codes]
    units = sorted({each.unit for each in styles})
    return Cells(
        cell=np.fromiter([*texts, *others, None], dtype=object)[codes],
        with_point=np.concatenate([read.with_point, reals, [np.nan]])[codes],
        with_comma=np.concatenate([read.with_comma, reals, [np.nan]])[codes],
        unit=np.array([units.index(each.unit) for each in styles])[style],
        units=units,
        suggests_point=np.array([each.suggests_point for each in styles])[style],
        is_dash=np.array([each.what == "dash" for each in styles])[style],
        is_unreadable=np.array([each.what == "unreadable" for each in styles])[style],
    )
