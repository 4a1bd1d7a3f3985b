"""A column of numbers held as text, read by one convention."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.problems import Each, Problem, Reason
from pdcal.reading.characters import as_seen
from pdcal.reading.names import shown
from pdcal.reading.number_layouts import read_numbers
from pdcal.reading.number_styles import Written, read_number

Objects: TypeAlias = "np.ndarray[Any, Any]"

SCALE = r"(?i:k|m|mm|mn|mio|mln|mrd|b|bn|tn|thousands?|millions?|billions?|lakhs?|crores?)"
_DIGIT = re.compile("[0-9]")
_SCALED = re.compile(rf"[0-9] ?{SCALE}\b")


class Numbers(NamedTuple):
    array: Floats
    """NaN for gaps, and for the text that could not be read."""
    invalid_rows: list[Problem]
    has_decimal_comma: bool = False


@dataclass(frozen=True)
class _Cells:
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
        return Each(_quoted, self.cell[rows])


def _quoted(cell: object) -> str:
    return shown(cell) if not isinstance(cell, str) or len(cell) <= 60 else f"{cell[:60]!r}..."


def is_number(cell: object) -> bool:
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


def _distinct(column: Column) -> tuple[Ints, list[str], list[Any]]:
    """Each row's place among the distinct texts and, after them, the other cells. A missing cell has the place -1."""
    if column.dtype != np.dtype(object):
        codes, found = pd.factorize(column)
        places, texts, others = _distinct(pd.Index(found.tolist(), dtype=object, tupleize_cols=False))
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


def _read_cells(column: Column) -> _Cells:
    codes, texts, others = _distinct(column)
    read = read_numbers(texts)
    is_real = np.array([type(cell) is float or is_number(cell) for cell in others], dtype=bool)
    reals = [float(cell) if real else np.nan for cell, real in zip(others, is_real.tolist(), strict=True)]
    styles = [*read.styles, Written("number"), Written("unreadable"), Written("gap")]
    style = np.concatenate([read.style, np.where(is_real, -3, -2), [-1]])[codes]  # the last is for the place -1
    units = sorted({each.unit for each in styles})
    return _Cells(
        cell=np.fromiter([*texts, *others, None], dtype=object)[codes],
        with_point=np.concatenate([read.with_point, reals, [np.nan]])[codes],
        with_comma=np.concatenate([read.with_comma, reals, [np.nan]])[codes],
        unit=np.array([units.index(each.unit) for each in styles])[style],
        units=units,
        suggests_point=np.array([each.suggests_point for each in styles])[style],
        is_dash=np.array([each.what == "dash" for each in styles])[style],
        is_unreadable=np.array([each.what == "unreadable" for each in styles])[style],
    )


def _by_given_mark(cells: _Cells, decimal: str) -> Numbers:
    array, other = (cells.with_point, cells.with_comma) if decimal == "." else (cells.with_comma, cells.with_point)
    rows = (np.isnan(array) & ~np.isnan(other)).nonzero()[0]
    reason = Reason(
        "{cell} is not a number with decimal={decimal!r}. Correct it or, if the whole column is written so, pass "
        "decimal={other!r}.",
        cell=cells.quoted(rows),
        decimal=decimal,
        other="," if decimal == "." else ".",
    )
    return Numbers(array, [Problem(reason, rows)], has_decimal_comma=decimal == ",")


def _by_own_mark(cells: _Cells) -> Numbers:
    """Read by the only decimal mark that fits the column."""
    fits_point, fits_comma = ~np.isnan(cells.with_point), ~np.isnan(cells.with_comma)
    needs_point, needs_comma = fits_point & ~fits_comma, fits_comma & ~fits_point
    fits_both = fits_point & fits_comma & (cells.with_point != cells.with_comma)
    if needs_point.any() and needs_comma.any():
        return _with_both_marks(cells, needs_point, needs_comma, fits_both)
    if needs_comma.any():
        return Numbers(cells.with_comma, [], has_decimal_comma=True)
    if needs_point.any() or cells.suggests_point.any():
        return Numbers(cells.with_point, [])
    return Numbers(np.where(fits_both, np.nan, cells.with_point), [_two_readings(cells, fits_both.nonzero()[0])])


def _two_readings(cells: _Cells, rows: Ints) -> Problem:
    reason = Reason(
        "{cell} reads two ways. Pass decimal='.' if it is {point:.15g}, or decimal=',' if it is {comma:.15g}.",
        cell=cells.quoted(rows),
        point=cells.with_point[rows],
        comma=cells.with_comma[rows],
    )
    return Problem(reason, rows)


def _with_both_marks(cells: _Cells, needs_point: Bools, needs_comma: Bools, fits_both: Bools) -> Numbers:
    """The rows with the rarer mark are invalid, and so are those that either mark would read."""
    if needs_point.sum() >= needs_comma.sum():
        array, usual, rare = cells.with_point, needs_point, needs_comma
    else:
        array, usual, rare = cells.with_comma, needs_comma, needs_point
    rows = rare.nonzero()[0]
    reason = Reason(
        "{cell} and {usual}, in the same column, need different decimal marks, so no decimal= fits. Write them alike.",
        cell=cells.quoted(rows),
        usual=_quoted(cells.cell[usual.argmax()]),
    )
    problems = [Problem(reason, rows), _two_readings(cells, fits_both.nonzero()[0])]
    return Numbers(np.where(fits_both, np.nan, array), problems)


def _cure(cell: object) -> str:
    if isinstance(cell, str) and _SCALED.search(as_seen(cell)):
        return "Write it out in full, in the units of the other rows."
    return (
        "Write the number alone, with no unit or footnote mark; put NaN for a gap; or drop the row if it is a heading."
    )


def _not_numbers(cells: _Cells) -> list[Problem]:
    dashes, others = cells.is_dash.nonzero()[0], cells.is_unreadable.nonzero()[0]
    dash = Reason(
        "{cell} can stand for 0 or for a gap. Say which, with .replace({cell}, '0') or .replace({cell}, 'NA').",
        cell=cells.quoted(dashes),
    )
    other = Reason(
        "{cell} is not a number. {cure} If the column holds no figures, name those that do with values=.",
        cell=cells.quoted(others),
        cure=Each(_cure, cells.cell[others]),
    )
    return [Problem(other, others), Problem(dash, dashes)]


def _mixed_units(cells: _Cells, array: Floats, series: Ints) -> list[Problem]:
    """Rows in another unit than their series' first. Statements give a currency once, but a % sign every time."""
    counts = ~np.isnan(array) & (array != 0)  # 0 is the same in any unit
    marked = (counts & (cells.unit > 0)).nonzero()[0]
    if not len(marked):
        return []
    with_unit, first = np.unique(series[marked], return_index=True)
    example_of_series = np.full(int(series.max()) + 1, -1)
    example_of_series[with_unit] = marked[first]
    example = example_of_series[series]
    differs = counts & (example >= 0) & (cells.unit != cells.unit[example])
    is_percent = np.array([unit == "%" for unit in cells.units])[cells.unit]

    bare = (differs & (cells.unit == 0) & is_percent[example]).nonzero()[0]
    bare_reason = Reason(
        "{cell} has no % sign, and {example} has, so it may be a percentage or a fraction. Give every value a % "
        "sign, or write them all as fractions.",
        cell=cells.quoted(bare),
        example=cells.quoted(example[bare]),
    )
    other = (differs & (cells.unit > 0)).nonzero()[0]
    other_reason = Reason(
        "{cell} and {example} are in different units. Put them in one unit, written one way, or convert them as "
        "separate series.",
        cell=cells.quoted(other),
        example=cells.quoted(example[other]),
    )
    return [Problem(bare_reason, bare), Problem(other_reason, other)]


def read_text(column: Column, decimal: str | None, series: Ints | None = None) -> Numbers:
    """Read a column of text, with or without real numbers among it. Each of the `series` may have its own unit."""
    cells = _read_cells(column)
    array, wrong_marks, has_decimal_comma = _by_own_mark(cells) if decimal is None else _by_given_mark(cells, decimal)
    if series is None:
        series = np.zeros(len(array), dtype=np.int64)
    problems = [*wrong_marks, *_not_numbers(cells), *_mixed_units(cells, array, series)]
    return Numbers(array, [problem for problem in problems if len(problem)], has_decimal_comma)


def thousands_taken_for_decimals(floats: Floats) -> Problem:
    """Where `pd.read_csv` may have made 44.16 of "44.160". Only worth asking of a table with decimal commas."""
    size = np.abs(floats[np.isfinite(floats)])
    could_be = ((size == 0) | (size >= 1)) & (size < 1000) & (size == size.round(3))
    rows = (np.isfinite(floats) & (floats != floats.round()) & could_be.all()).nonzero()[0]
    reason = Reason(
        "{value:g} may be {thousands:.0f}, written with a point for thousands, since another column has decimal "
        "commas. If so, read the file with dtype=str and pass decimal=','. If not, convert this column on its own.",
        value=floats[rows],
        thousands=floats[rows] * 1000,
    )
    return Problem(reason, rows, action="kept")


def text_needing_decimal(column: Column) -> str | None:
    """A number in the column that is written with a point or a comma, or None if there is none.

    Parts of such a column, if read apart and without `decimal`, could each settle on another decimal mark.
    """
    if column.dtype.kind not in "OU":
        return None
    for cell in _distinct(column)[1]:
        if ("." in cell or "," in cell) and read_number(cell).what == "number":
            return cell
    return None
