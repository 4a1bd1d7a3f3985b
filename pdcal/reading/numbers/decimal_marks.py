"""Whether a column has decimal points or decimal commas."""

from __future__ import annotations

import numpy as np

from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.core.problems import Problem, Reason
from pdcal.reading.numbers.cells import Cells, Numbers, quoted


def by_given_mark(cells: Cells, decimal: str) -> Numbers:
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


def by_own_mark(cells: Cells) -> Numbers:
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


def _two_readings(cells: Cells, rows: Ints) -> Problem:
    reason = Reason(
        "{cell} reads two ways. Pass decimal='.' if it is {point:.15g}, or decimal=',' if it is {comma:.15g}.",
        cell=cells.quoted(rows),
        point=cells.with_point[rows],
        comma=cells.with_comma[rows],
    )
    return Problem(reason, rows)


def _with_both_marks(cells: Cells, needs_point: Bools, needs_comma: Bools, fits_both: Bools) -> Numbers:
    """The rows with the rarer mark are invalid, and so are those that either mark would read."""
    if needs_point.sum() >= needs_comma.sum():
        array, usual, rare = cells.with_point, needs_point, needs_comma
    else:
        array, usual, rare = cells.with_comma, needs_comma, needs_point
    rows = rare.nonzero()[0]
    reason = Reason(
        "{cell} and {usual}, in the same column, need different decimal marks, so no decimal= fits. Write them alike.",
        cell=cells.quoted(rows),
        usual=quoted(cells.cell[usual.argmax()]),
    )
    problems = [Problem(reason, rows), _two_readings(cells, fits_both.nonzero()[0])]
    return Numbers(np.where(fits_both, np.nan, array), problems)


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
